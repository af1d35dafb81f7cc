//! Reclaiming the garbage that is younger than the latest choice point.
//!
//! What is live is copied out and put back at the mark (Cheney). Older cells do not move, and the
//! trail names all of them that may point at younger ones.

use super::{Cell, Heap, Mark, Place};

/// The fewest young cells that are worth a collection. They fit in a processor's cache.
const NURSERY: usize = 1 << 15;

#[derive(Default)]
pub struct Collector {
    /// How many cells the last collection kept.
    kept: usize,
    base: usize,
    copies: Vec<Cell>,
    /// The places among the copies that may still point at originals.
    pending: Vec<u32>,
    /// For each young address, where the variable and the node there have gone, or 0. A variable
    /// may be the first part of a node.
    moved: Vec<[u32; 2]>,
    touched: Vec<u32>,
}

impl Collector {
    pub fn is_due(&self, heap: &Heap, mark: Mark) -> bool {
        heap.cells.len() - mark.address() > NURSERY + 2 * self.kept
    }

    /// Collects above `mark`, which is protected. No variable may be woken.
    pub fn collect<'r>(
        &mut self,
        heap: &mut Heap,
        mark: Mark,
        roots: impl Iterator<Item = &'r mut Cell>,
    ) {
        self.base = mark.address();
        self.moved.resize(self.moved.len().max(heap.cells.len() - self.base), [0; 2]);
        roots.for_each(|root| *root = self.copy(heap, *root));
        let changed = heap.tidy_trail(mark);
        let values: Vec<Cell> =
            changed.iter().map(|&address| self.copy(heap, heap.cells[address])).collect();
        while let Some(place) = self.pending.pop() {
            self.copies[place as usize] = self.copy(heap, self.copies[place as usize]);
        }
        changed.into_iter().zip(values).for_each(|(address, value)| heap.cells[address] = value);
        self.touched.drain(..).for_each(|address| self.moved[address as usize] = [0; 2]);
        self.kept = self.copies.len();
        heap.cells.truncate(self.base);
        heap.cells.append(&mut self.copies);
    }

    fn copy(&mut self, heap: &Heap, mut term: Cell) -> Cell {
        // No backtrack can undo the binding of a young variable and keep the variable.
        while term.is_variable()
            && term.address() >= self.base
            && heap.cells[term.address()] != term
        {
            term = heap.cells[term.address()];
        }
        if term.is_in(Place::Interned) || term.address() < self.base {
            return term;
        }
        let (address, is_node) = (term.address(), !term.is_variable());
        let moved = &mut self.moved[address - self.base][usize::from(is_node)];
        if *moved == 0 {
            // Unless they are bare, a node has a summary before it and a variable a list after it.
            let extra = usize::from(!term.is_in(Place::Bare));
            self.copies.extend(&heap.cells[address - if is_node { extra } else { 0 }..address]);
            let (place, width) =
                (self.copies.len(), if is_node { term.width() } else { 1 + extra });
            *moved = (self.base + place) as u32;
            self.touched.push((address - self.base) as u32);
            self.copies.extend(&heap.cells[address..address + width]);
            self.pending.extend((place + usize::from(!is_node)..place + width).map(|it| it as u32));
            if !is_node {
                self.copies[place] = term.at(*moved as usize);
            }
        }
        term.at(*moved as usize)
    }
}

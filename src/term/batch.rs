//! Interning several terms side by side.
//!
//! The successor of a state is mostly a new path to one change, with interned terms beside it. To
//! intern a node is to wait for memory, and its parent has to wait for that. A batch climbs all its
//! paths in step, so that the waits overlap.

use super::store::Pair;
use super::{Cell, Heap, Place, Store, Tag};

/// The most nodes of a path.
const LONGEST: usize = 64;
/// So many paths are enough to keep the memory busy.
const ENOUGH: usize = 32;

pub struct Batch {
    /// The nodes at each depth. None is at `deepest` or below.
    levels: Box<[Vec<Node>; LONGEST]>,
    deepest: usize,
}

#[derive(Clone, Copy)]
struct Node {
    /// The number of its path.
    number: usize,
    /// Its parts that are not interned are the next node of the path.
    pair: Pair,
}

impl Default for Batch {
    fn default() -> Batch {
        Batch { levels: Box::new([const { Vec::new() }; LONGEST]), deepest: 0 }
    }
}

impl Batch {
    pub fn clear(&mut self) {
        self.levels[..std::mem::take(&mut self.deepest)].iter_mut().for_each(Vec::clear);
    }

    pub fn is_full(&self) -> bool {
        self.levels[0].len() >= ENOUGH
    }

    /// Adds a working term under a number, if it is a short path of narrow constants. Says whether it is.
    #[inline(never)]
    pub fn add(&mut self, heap: &Heap, mut term: Cell, number: usize) -> bool {
        let mut depth = 0;
        while depth < LONGEST && term.is(Tag::Constant) {
            let (first, last) = match term.width() {
                1 => (heap.cells[term.address()], heap.cells[term.address()]),
                2 => (heap.cells[term.address()], heap.cells[term.address() + 1]),
                _ => break,
            };
            let (first, last) = (heap.follow(first), heap.follow(last));
            self.levels[depth].push(Node { number, pair: Pair::new(term.shape(), first, last) });
            depth += 1;
            term = match (first.is_in(Place::Interned), last.is_in(Place::Interned)) {
                (true, true) => {
                    self.deepest = self.deepest.max(depth);
                    return true;
                }
                (true, false) => last,
                (false, interned) if interned || first == last => first,
                _ => break,
            };
        }
        self.levels[..depth].iter_mut().for_each(|level| _ = level.pop());
        false
    }

    /// Interns the terms, and puts each at its number in `results`.
    pub fn finish(&mut self, store: &mut Store, results: &mut [Cell]) {
        for level in self.levels[..std::mem::take(&mut self.deepest)].iter_mut().rev() {
            for Node { number, pair } in level.iter_mut() {
                let below = results[*number];
                let part = |part: Cell| if part.is_in(Place::Interned) { part } else { below };
                (pair.first, pair.last) = (part(pair.first), part(pair.last));
                store.prefetch(pair);
            }
            for Node { number, pair } in level.iter() {
                results[*number] = store.intern_prefetched(pair);
            }
            level.clear();
        }
    }
}

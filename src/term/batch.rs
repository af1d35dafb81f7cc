//! Interning several terms side by side.
//!
//! The successor of a state is mostly a new path to one change, with interned terms beside it. To
//! intern a node is to wait for memory, and its parent has to wait for that. A batch climbs all its
//! paths in step, so that the waits overlap.

use super::{Cell, Heap, Place, Shape, Store, Tag};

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
    shape: Shape,
    hash: u32,
    /// Its first and its last part, of which it has at most two. One that is not interned is a *hole*
    /// for the next node of the path.
    parts: [Cell; 2],
    /// The numbers of the parts as the halves of a word, and a word with 1 in the half of each hole.
    numbers: u64,
    holes: u64,
}

impl Node {
    fn numbers(&self) -> [u32; 2] {
        [self.numbers as u32, (self.numbers >> 32) as u32]
    }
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
            let (shape, cells) = (term.shape(), &heap.cells[term.address()..]);
            let ((1, &[first @ last, ..]) | (2, &[first, last, ..])) = (shape.width(), cells)
            else {
                break;
            };
            let (first, last) = (heap.follow(first), heap.follow(last));
            let half = |part: Cell, shift: u32| part.number().map(|it| u64::from(it) << shift);
            let (numbers, holes, next) =
                match (first.is_in(Place::Interned), last.is_in(Place::Interned)) {
                    (true, false) => (half(first, 0), 1 << 32, last),
                    (true, true) => {
                        (half(first, 0).zip(half(last, 32)).map(|it| it.0 | it.1), 0, last)
                    }
                    (false, true) => (half(last, 32), 1, first),
                    (false, false) => ((first == last).then_some(0), 1 << 32 | 1, last),
                };
            let Some(numbers) = numbers else { break };
            self.levels[depth].push(Node {
                number,
                shape,
                hash: 0,
                parts: [first, last],
                numbers,
                holes,
            });
            (depth, term) = (depth + 1, next);
            if holes == 0 {
                self.deepest = self.deepest.max(depth);
                return true;
            }
        }
        self.levels[..depth].iter_mut().for_each(|level| _ = level.pop());
        false
    }

    /// Interns the terms, and puts each at its number in `results`.
    pub fn finish(&mut self, store: &mut Store, results: &mut [Cell]) {
        for level in self.levels[..std::mem::take(&mut self.deepest)].iter_mut().rev() {
            for node in level.iter_mut() {
                // The number of a node is its address.
                node.numbers |= node.holes * results[node.number].address() as u64;
                node.hash = store.prefetch(node.shape, node.numbers());
            }
            for node @ &Node { number, shape, hash, parts: [first, last], .. } in level.iter() {
                let result = &mut results[number];
                let part = |part: Cell| if part.is_in(Place::Interned) { part } else { *result };
                *result = store
                    .find_pair(shape, node.numbers(), hash)
                    .unwrap_or_else(|| store.intern_pair(shape, part(first), part(last)));
            }
            level.clear();
        }
    }
}

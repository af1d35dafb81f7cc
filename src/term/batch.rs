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

#[derive(Default)]
pub struct Batch {
    /// Each path from its root down.
    nodes: Vec<Node>,
    paths: Vec<Path>,
}

struct Path {
    /// Where its result goes.
    number: usize,
    first: usize,
    length: usize,
}

#[derive(Clone, Copy)]
struct Node {
    /// Its first and its last part, of which it has at most two.
    parts: [Cell; 2],
    shape: Shape,
}

impl Batch {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.paths.clear();
    }

    pub fn is_full(&self) -> bool {
        self.paths.len() >= ENOUGH
    }

    /// Adds a working term under a number, if it is a short path of narrow constants. Says whether it is.
    #[inline(never)]
    pub fn add(&mut self, heap: &Heap, mut term: Cell, number: usize) -> bool {
        let first = self.nodes.len();
        for length in 1..=LONGEST {
            let parts = match term.width() {
                width @ (1 | 2) if term.is(Tag::Constant) => {
                    [0, width - 1].map(|it| heap.follow(heap.cells[term.address() + it]))
                }
                _ => break,
            };
            self.nodes.push(Node { parts, shape: term.shape() });
            term = match parts.map(|part| part.is_in(Place::Interned)) {
                [true, true] => {
                    self.paths.push(Path { number, first, length });
                    return true;
                }
                [true, false] => parts[1],
                [false, interned] if interned || parts[0] == parts[1] => parts[0],
                _ => break,
            };
        }
        self.nodes.truncate(first);
        false
    }

    /// Interns the terms, and puts each at its number in `results`.
    pub fn finish(&mut self, store: &mut Store, results: &mut [Cell]) {
        self.paths.sort_unstable_by_key(|path| std::cmp::Reverse(path.length));
        let mut begun = 0;
        for depth in (0..self.paths.first().map_or(0, |path| path.length)).rev() {
            begun += self.paths[begun..].iter().take_while(|path| path.length > depth).count();
            for path in self.paths[..begun].iter().filter(|_| begun > 1 && store.is_large()) {
                let Node { parts, shape } = self.nodes[path.first + depth];
                store.prefetch(shape, parts);
            }
            for path in &self.paths[..begun] {
                let Node { parts: [first, last], shape } = self.nodes[path.first + depth];
                let node = store.intern_pair(shape, first, last);
                if depth == 0 {
                    results[path.number] = node;
                } else {
                    let parent = &mut self.nodes[path.first + depth - 1];
                    parent.parts =
                        parent.parts.map(|it| if it.is_in(Place::Interned) { it } else { node });
                }
            }
        }
        self.clear();
    }
}

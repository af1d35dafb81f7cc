//! Goals in a form that means the same to every worker.
//!
//! The workers' stores are copies of one, and grow apart. A term from before the copy is sent as its
//! cell, and an atom or a later one as its shape and its parts.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::term::{Cell, Shape, Terms};

/// The most words of a goal.
const LONGEST: usize = 1 << 15;
/// Follows the two halves of a cell. It is no shape.
const WHOLE: u32 = u32::MAX;

/// Terms in prefix order, to be read from the end.
pub type Encoded = Arc<[u32]>;

/// An encoded goal with its hash, so that a table can grow without reading its goals.
#[derive(PartialEq, Eq)]
pub struct Key {
    hash: u64,
    pub words: Encoded,
}

impl From<Encoded> for Key {
    fn from(words: Encoded) -> Key {
        Key { hash: FxBuildHasher.hash_one(&words), words }
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

/// Writes interned terms to `words`, unless they are too long. The first `common` cells of the store
/// are the same for all.
pub fn encode(
    terms: &mut Terms,
    common: usize,
    all: impl DoubleEndedIterator<Item = Cell>,
    words: &mut Vec<u32>,
) -> bool {
    let mut pending = std::mem::take(&mut terms.parts);
    let base = pending.len();
    pending.extend(all.rev());
    words.clear();
    while pending.len() > base
        && words.len() < LONGEST
        && let Some(term) = pending.pop()
    {
        words.push(term.shape().0);
        if term.width() > 0 && term.address() >= common {
            pending.extend(terms.parts_of(term).iter().rev());
        } else if term != Cell::atom(term.shape()) {
            words.extend([(term.0 >> 32) as u32, WHOLE]);
        }
    }
    pending.truncate(base);
    terms.parts = pending;
    words.len() < LONGEST
}

/// Fills `all` with the terms of an encoded goal.
pub fn decode(terms: &mut Terms, mut words: &[u32], all: &mut Vec<Cell>) {
    all.clear();
    loop {
        let term;
        (term, words) = match *words {
            [] => return all.reverse(),
            [ref rest @ .., low, high, WHOLE] => {
                (Cell(u64::from(high) << 32 | u64::from(low)), rest)
            }
            [ref rest @ .., shape] => {
                let first = all.len() - Shape(shape).width();
                all[first..].reverse();
                let node = terms.store.intern(Shape(shape), &all[first..]);
                all.truncate(first);
                (node, rest)
            }
        };
        all.push(term);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_encoding_means_the_same_in_stores_that_have_grown_apart() {
        let mut sender = Terms::new();
        let old = sender.store.intern(Shape::LAMBDA, &[Cell::bound(0)]);
        let (mut receiver, common) = (Terms::new(), sender.store.len());
        receiver.store = sender.store.clone();
        receiver.store.intern(Shape::LAMBDA, &[Cell::nominal(2)]);
        let goal = |terms: &mut Terms| {
            let body =
                terms.store.intern(Shape::apply(3), &[Cell::nominal(1), Cell::bound(0), old]);
            // The high half of this cell looks like the mark.
            let code = Cell::code(7, (1 << 30) - 1);
            vec![terms.store.intern(Shape::LAMBDA, &[body]), code, old, Cell::parameter(0)]
        };
        let (sent, mut words, mut received) = (goal(&mut sender), Vec::new(), Vec::new());
        assert!(encode(&mut sender, common, sent.iter().copied(), &mut words));
        decode(&mut receiver, &words, &mut received);
        assert_eq!(received, goal(&mut receiver));
        assert_ne!(received, sent);

        let mut back = Vec::new();
        assert!(encode(&mut receiver, common, received.into_iter(), &mut back));
        assert_eq!(back, words);
    }
}

//! Goals in a form that means the same to every worker.
//!
//! The workers' stores are copies of one, and grow apart. A term from before the copy is sent as its
//! cell, and a later one as its parts and its shape.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::term::{Cell, Place, Terms, hash_cells};

/// The most cells of a goal.
const LONGEST: usize = 1 << 14;

/// Terms in prefix order.
pub type Wire = Arc<[Cell]>;

/// A wire with its hash, so that a table can grow without reading its wires.
#[derive(PartialEq, Eq)]
pub struct Key {
    hash: u64,
    pub wire: Wire,
}

impl From<Wire> for Key {
    fn from(wire: Wire) -> Key {
        Key { hash: hash_cells(1, &wire), wire }
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

/// Writes interned terms to `wire`, unless they are too long. The first `common` cells of the store
/// are the same for all.
pub fn encode(
    terms: &mut Terms,
    common: usize,
    all: impl DoubleEndedIterator<Item = Cell>,
    wire: &mut Vec<Cell>,
) -> bool {
    let mut pending = std::mem::take(&mut terms.parts);
    let base = pending.len();
    pending.extend(all.rev());
    wire.clear();
    while pending.len() > base
        && wire.len() < LONGEST
        && let Some(term) = pending.pop()
    {
        if term.width() == 0 || term.address() < common {
            wire.push(term);
        } else {
            wire.push(Cell::new(term.shape(), Place::Bare, 0));
            pending.extend(terms.parts_of(term).iter().rev());
        }
    }
    pending.truncate(base);
    terms.parts = pending;
    wire.len() < LONGEST
}

/// Fills `all` with the terms of a wire.
pub fn decode(terms: &mut Terms, wire: &[Cell], all: &mut Vec<Cell>) {
    all.clear();
    for &cell in wire.iter().rev() {
        if cell.is_in(Place::Interned) {
            all.push(cell);
        } else {
            let first = all.len() - cell.width();
            all[first..].reverse();
            let term = terms.store.intern(cell.shape(), &all[first..]);
            all.truncate(first);
            all.push(term);
        }
    }
    all.reverse();
}

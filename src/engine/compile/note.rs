//! What a traced search records of its choices.

use crate::engine::mode::Time;
use crate::term::Cell;

/// One choice. Some come with terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    /// The clause of this index, with the values of its undetermined variables.
    Clause(u32),
    /// The second side of a disjunction, unless `FirstSide` follows.
    Disjunction,
    FirstSide,
    /// The value for an `exists`.
    Witness,
    /// The eigenvariable or the nominal for a `forall` or a `nabla`.
    Name,
    /// An inductive atom that is an instance of what its table found at this time.
    Tabled(Time),
    /// Some other atom that holds.
    Cited,
}

impl Note {
    /// The note as two atoms.
    pub fn encode(self) -> [Cell; 2] {
        let (kind, number) = match self {
            Note::Clause(index) => (0, index),
            Note::Disjunction => (1, 0),
            Note::FirstSide => (2, 0),
            Note::Witness => (3, 0),
            Note::Name => (4, 0),
            Note::Tabled(time) => (5, time),
            Note::Cited => (6, 0),
        };
        [Cell::code(kind, 0), Cell::of_u32(number)]
    }

    pub fn decode(kind: Cell, number: Cell) -> Note {
        let number = number.as_u32();
        let notes = [
            Note::Clause(number),
            Note::Disjunction,
            Note::FirstSide,
            Note::Witness,
            Note::Name,
            Note::Tabled(number),
            Note::Cited,
        ];
        notes[kind.payload() as usize]
    }
}

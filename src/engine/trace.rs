//! The choices behind one proof, in prefix order.
//!
//! A trace leaves out what is under an implication or a tabled call: those are asked about later,
//! each by itself. It is a list on the heap, so backtracking undoes it.

use super::machine::Machine;
use super::{Environment, Time};
use crate::spec::{Flavour, Symbol};
use crate::term::{Cell, Heap, Renaming, Shape, Terms};

/// The address of the latest note, on the heap of a query.
const LATEST: usize = 1;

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
    fn encode(self) -> [Cell; 2] {
        let (kind, number) = match self {
            Note::Clause(index) => (0, index),
            Note::Disjunction => (1, 0),
            Note::FirstSide => (2, 0),
            Note::Witness => (3, 0),
            Note::Name => (4, 0),
            Note::Tabled(time) => (5, time),
            Note::Cited => (6, 0),
        };
        [Cell::code(kind, 0), encode_number(number)]
    }

    fn decode(kind: Cell, number: Cell) -> Note {
        let number = decode_number(number);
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

pub fn encode_number(number: u32) -> Cell {
    Cell::code(number >> 16, number as usize & 0xffff)
}

pub fn decode_number(cell: Cell) -> u32 {
    cell.payload() << 16 | cell.address() as u32
}

/// Makes room for a trace, as the second cell of a heap.
pub fn begin(heap: &mut Heap) {
    heap.cells.push(Cell::TRUE);
}

/// The notes, the last one first, each with its frozen terms.
pub fn read(terms: &mut Terms, renaming: &mut Renaming) -> Vec<(Note, Cell)> {
    let (mut notes, first, mut link) = (Vec::new(), terms.parts.len(), terms.heap.cells[LATEST]);
    terms.parts.push(Cell::code(0, 0));
    while let &[kind, number, values, before] = terms.parts_of(link) {
        notes.push(Note::decode(kind, number));
        terms.parts.push(values);
        link = before;
    }
    // One traversal for all, since the terms share most of their parts.
    let all = terms.assemble(Shape::apply(terms.parts.len() - first));
    let all = terms.freeze(all, renaming);
    notes.into_iter().zip(terms.parts_of(all).iter().copied().skip(1)).collect()
}

impl Machine {
    /// Adds to the trace, if one is being made here. The terms become the arguments of a dummy.
    #[inline]
    pub fn note(&mut self, note: Note, values: &[Cell]) {
        if !self.context.is_traced() {
            return;
        }
        let (heap, [kind, number]) = (&mut self.terms.heap, note.encode());
        let mut terms = Cell::TRUE;
        if !values.is_empty() {
            terms = heap.node(Shape::apply(values.len() + 1), &[Cell::code(0, 0)]);
            heap.cells.extend_from_slice(values);
        }
        let link = heap.node(Shape::apply(4), &[kind, number, terms, heap.cells[LATEST]]);
        heap.assign(LATEST, link);
    }

    /// A coinductive atom is a row of a table in the certificate, whether or not it is tabled here.
    #[cold]
    pub fn trace_call(&mut self, outer: &Environment<'_>, predicate: Symbol) {
        if outer.spec[predicate]
            .definition
            .as_ref()
            .is_some_and(|it| it.flavour() == Flavour::Coinductive)
        {
            self.note(Note::Cited, &[]);
            self.context = self.context.untraced();
        }
    }
}

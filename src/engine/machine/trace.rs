//! The choices behind one proof, in prefix order.
//!
//! A trace leaves out what is under an implication or a tabled call: those are asked about later,
//! each by itself. It is a list on the heap, so backtracking undoes it.

use super::{Machine, TRACE};
use crate::engine::compile::Note;
use crate::spec::{Flavour, Spec, Symbol};
use crate::term::{Cell, Renaming, Shape};

impl Machine {
    /// The notes, the last one first, each with its frozen terms.
    pub fn trace(&mut self, renaming: &mut Renaming) -> Vec<(Note, Cell)> {
        let terms = &mut self.terms;
        let (mut notes, first, mut link) = (Vec::new(), terms.parts.len(), terms.heap.cells[TRACE]);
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
        let link = heap.node(Shape::apply(4), &[kind, number, terms, heap.cells[TRACE]]);
        heap.assign(TRACE, link);
    }

    /// A coinductive atom is a row of a table in the certificate, whether or not it is tabled here.
    #[cold]
    pub(super) fn trace_call(&mut self, spec: &Spec, predicate: Symbol) {
        if spec[predicate]
            .definition
            .as_ref()
            .is_some_and(|it| it.flavour() == Flavour::Coinductive)
        {
            self.note(Note::Cited, &[]);
            self.context = self.context.untraced();
        }
    }
}

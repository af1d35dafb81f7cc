//! The key of a call: its frozen arguments, and then its [`Signature`].

use super::signature::{Signature, Signatures};
use crate::engine::compile::Program;
use crate::engine::context::Context;
use crate::engine::machine::Machine;
use crate::spec::{Symbol, Traits};
use crate::term::{Cell, Renaming, Shape, Tag, Terms};

/// The key of one call at a time. Its memory serves the next.
#[derive(Default)]
pub struct Key {
    pub(super) row: Vec<Cell>,
    /// The variables and nominals of the call, which are the parameters of the key.
    pub(super) renaming: Renaming,
    signatures: Signatures,
}

impl Key {
    /// Freezes the current call. Gives its traits, and if it is open the number of its variables.
    #[inline(always)]
    pub(super) fn freeze(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        predicate: Symbol,
    ) -> (Traits, Option<usize>) {
        let (Key { row, renaming, signatures }, context, equivariant) =
            (self, machine.context(), machine.mode().equivariant);
        let (arguments, terms) = machine.arguments(program[predicate].arity);
        row.clear();
        renaming.restart(true);
        for &argument in arguments {
            row.push(terms.freeze(argument, renaming));
        }
        let (traits, atoms, left) =
            (traits(program, terms, predicate, row), renaming.atoms(), context.is_left());
        // A guard is decided like any goal, unless it can reach `forall` or `->`.
        let side = if traits.has(Traits::NEGATIVE) { context } else { Context::new(left, 0) };
        if atoms.is_empty() {
            row.push(Signature::canonical(terms, side, traits == Traits::NONE, atoms).0);
            return (traits, None);
        }
        let count = |tag| atoms.iter().filter(|atom| atom.is(tag)).count();
        let logic = count(Tag::Logic);
        let flexible = if left { count(Tag::Eigen) } else { logic };
        // A goal that reaches no `forall`, `->` or built-in means the same on both sides.
        let mirrored = left && logic == 0 && traits == Traits::NONE;
        let signature = if !equivariant && count(Tag::Nominal) > 0 {
            let level = atoms.iter().map(|atom| atom.level()).max().unwrap_or(0);
            Signature::exact(terms, side.side_at(level), atoms)
        } else {
            signatures.canonical(terms, side, mirrored, atoms)
        };
        row.push(signature.0);
        // On the left, a logic variable may block the search, which is recorded like an answer.
        (traits, (flexible + logic > 0).then_some(flexible))
    }

    /// If the current call is closed: its key as one term, and whether it is pure.
    pub fn closed_goal(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        predicate: Symbol,
    ) -> Option<(Cell, bool)> {
        let (traits, None) = self.freeze(machine, program, predicate) else { return None };
        self.row.insert(0, Cell::code(predicate.0, 0));
        let key = machine.terms_mut().store.intern(Shape::apply(self.row.len()), &self.row);
        Some((key, !traits.has(Traits::IMPURE)))
    }
}

/// What a goal may do, by its predicate and by the formulas among its frozen arguments.
#[inline(always)]
pub(super) fn traits(
    program: &Program,
    terms: &Terms,
    predicate: Symbol,
    arguments: &[Cell],
) -> Traits {
    let of_arguments = arguments.iter().map(|&argument| terms.store.summary(argument).traits());
    of_arguments.fold(program[predicate].traits, |all, traits| all | traits)
}

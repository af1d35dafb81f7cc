//! Calls that are spared the raising of their results.
//!
//! In `nabla x, step (P x) (Q x)` with `Q` unbound, each clause that is tried would abstract its
//! result over `x`, and raise its variables, though most of them then fail. A variable of the level of
//! `x` ranges over the same terms as `Q x`. So the call gets one, and `Q x` is unified with it after
//! each solution. The search is the same, provided that the call cannot reach `Q` in another way.
//!
//! That does not pay for a function, whose result would be built twice and kept until it is whole.

use smallvec::SmallVec;

use super::code::{Native, Operand};
use super::demands::{MOST_CLAUSES, clauses_of};
use super::machine::Machine;
use crate::spec::{Formula, Node, Spec, Term, Traits, TypeNode};
use crate::term::{Cell, Shape};

/// Whether an argument of a call may be replaced: no side effect can show it, and two clauses agree on
/// the roots of the other arguments.
pub fn takes_stand_in(spec: &Spec, call: Term<'_>, argument: usize) -> bool {
    let &Node::Symbol(callee) = call.label() else { return false };
    let (declaration, clauses) = (&spec[callee], clauses_of(spec, callee).unwrap_or_default());
    let props = declaration.ty.root().nodes().filter(|it| *it.label() == TypeNode::PROP).count();
    let differ = |one: &Node, other: &Node| match (one, other) {
        (Node::Symbol(one), Node::Symbol(other)) => one != other,
        (Node::Literal(one), Node::Literal(other)) => one != other,
        _ => false,
    };
    let overlap = |one: &Formula, other: &Formula| {
        let pairs = one.root().child(0).children().zip(other.root().child(0).children());
        !pairs
            .enumerate()
            .any(|(place, it)| place != argument && differ(it.0.label(), it.1.label()))
    };
    let mut some = clauses.iter().take(MOST_CLAUSES).enumerate();
    !declaration.traits.has(Traits::IMPURE)
        && props == 1
        && some.any(|(number, one)| clauses[..number].iter().any(|other| overlap(one, other)))
}

impl Machine {
    /// Runs `Instruction::Raised`.
    #[inline(never)]
    pub fn raised(&mut self, nominals: usize, registers: &[Operand]) -> Cell {
        let mut parts = SmallVec::<[Cell; 4]>::new();
        registers[..=nominals].iter().for_each(|&operand| parts.push(self.part(operand)));
        let (variable, application) = (parts[0], self.combine(Shape::apply(parts.len()), &parts));
        let sees_all = self.terms.heap.woken.is_empty()
            && variable.is_bare_variable(self.context.flexible())
            && variable.level() + nominals as u32 == self.context.level()
            && (variable.level() + 1..)
                .zip(&parts[1..])
                .all(|(level, &it)| it == Cell::nominal(level));
        let is_apart = |&operand: &Operand| {
            let other = self.part(operand);
            self.unifier.excludes(&self.terms, variable, other)
        };
        if !(sees_all && registers[nominals + 1..].iter().all(is_apart)) {
            return application;
        }
        let stand_in = self.terms.heap.variable(variable.tag(), self.context.level());
        self.continuation =
            self.native_frame(Native::Equate, &[application, stand_in], self.continuation);
        stand_in
    }
}

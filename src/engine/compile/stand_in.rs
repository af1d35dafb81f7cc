//! Which arguments of the form `Q x`, under `nabla x`, are worth replacing by a plain variable.
//! `machine/raising.rs` explains the replacement.

use super::select::{MOST_CLAUSES, clauses_of};
use crate::spec::{Formula, Node, Spec, Term, Traits, TypeNode};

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

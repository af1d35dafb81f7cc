//! Which arguments of the form `Q x`, under `nabla x`, are worth replacing by a plain variable.
//! `machine/raising.rs` explains the replacement.

use super::select::{MOST_CLAUSES, clauses_of};
use crate::spec::{Clauses, Node, Spec, Term, Traits, TypeNode};

/// Whether an argument of a call may be replaced: no side effect can show it, and two clauses agree on
/// the roots of the other arguments.
pub fn takes_stand_in(spec: &Spec, call: Term<'_>, argument: usize) -> bool {
    let &Node::Symbol(callee) = call.label() else { return false };
    let clauses = clauses_of(spec, callee).into_iter().flat_map(Clauses::iter);
    let (declaration, clauses) = (&spec[callee], Vec::from_iter(clauses.take(MOST_CLAUSES)));
    let props = declaration.ty.root().nodes().filter(|it| *it.label() == TypeNode::PROP).count();
    let mut some = clauses.iter().enumerate();
    !declaration.traits.has(Traits::IMPURE)
        && props == 1
        && some.any(|(number, one)| {
            clauses[..number].iter().any(|other| one.overlaps(other, Some(argument)))
        })
}

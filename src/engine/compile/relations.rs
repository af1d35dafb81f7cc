//! Which calls ask the memo first: those of a plain relation from a clause that has to do with a table.
//! There the same states come up again and again. All other calls keep the fast path.

use super::select::{MOST_CLAUSES, clauses_of};
use crate::spec::{Builtin, Clauses, Formula, Node, Spec, Symbol, Traits};

/// The memo takes no relation with more arguments.
const MOST_ARGUMENTS: usize = 32;

/// Whether a predicate is plain and pure, and more than a list of facts.
pub fn is_relation(spec: &Spec, predicate: Symbol) -> bool {
    let declaration = &spec[predicate];
    let clauses = clauses_of(spec, predicate).map_or(&[][..], Clauses::written);
    let is_fact = |clause: &Formula| clause.root().child(1).builtin() == Some(Builtin::True);
    declaration.definition.as_ref().is_some_and(|it| it.block_keyword.is_none())
        && !declaration.traits.has(Traits::IMPURE)
        && !spec.is_between(predicate)
        && declaration.ty.arity() <= MOST_ARGUMENTS
        && !clauses.iter().take(MOST_CLAUSES).all(|clause| is_fact(clause))
}

pub fn mentions_a_table(spec: &Spec, clause: &Formula) -> bool {
    clause.root().nodes().any(|node| match *node.label() {
        Node::Symbol(symbol) => spec[symbol].definition.as_ref().is_some_and(|it| it.tabled),
        _ => false,
    })
}

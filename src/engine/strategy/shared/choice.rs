//! Which calls of rank 0 are shared.

use crate::spec::{Builtin, Flavour, Node, Spec, Symbol, Term};

/// Whether an inductive block needs one of its goals for each case of an implication, as a game does. Assumed to
/// fail, the first of them ends the evaluation, so each would take a trip to its owner and back.
pub fn proves_one_by_one(spec: &Spec, predicate: Symbol) -> bool {
    let is_own = |node: Term<'_>| matches!(*node.label(), Node::Symbol(it) if spec.block_of(it) == spec.block_of(predicate));
    let definitions = spec.block(predicate).filter_map(|it| spec[it].definition.as_ref());
    let inductive = definitions.filter(|it| it.flavour() == Flavour::Inductive);
    inductive.flat_map(|it| it.written_clauses()).any(|clause| {
        let mut implications =
            clause.root().child(1).nodes().filter(|it| it.builtin() == Some(Builtin::Implies));
        implications.any(|it| it.child(1).nodes().any(is_own))
    })
}

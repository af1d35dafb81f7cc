//! Which calls ask the memo first: those of a plain relation from a clause that has to do with a table.
//! There the same states come up again and again. All other calls keep the fast path.

use super::select::{MOST_CLAUSES, clauses_of};
use crate::spec::{Builtin, Clauses, Formula, Node, Spec, Symbol, Term, Traits};

/// The memo takes no relation with more arguments.
const MOST_ARGUMENTS: usize = 32;
/// The most nodes of the clause of a game.
const LARGEST_GAME: usize = 1 << 10;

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

/// Whether a predicate is tabled and pure, and its one clause has the `->` of a challenge above the `exists` of a
/// response, above a tabled goal.
pub fn is_game(spec: &Spec, predicate: Symbol) -> bool {
    let declaration = &spec[predicate];
    let Some([clause]) = clauses_of(spec, predicate).map(Clauses::written) else { return false };
    let those =
        |builtin, formula| Term::nodes(formula).filter(move |it| it.builtin() == Some(builtin));
    declaration.definition.as_ref().is_some_and(|it| it.tabled)
        && !declaration.traits.has(Traits::IMPURE)
        && (1..=MOST_ARGUMENTS).contains(&declaration.ty.arity())
        && clause.root().nodes().nth(LARGEST_GAME).is_none()
        && those(Builtin::Implies, clause.root())
            .flat_map(|challenge| those(Builtin::Exists, challenge.child(1)))
            .any(|response| mentions_a_table(spec, response))
}

pub fn mentions_a_table(spec: &Spec, formula: Term<'_>) -> bool {
    formula.nodes().any(|node| match *node.label() {
        Node::Symbol(symbol) => spec[symbol].definition.as_ref().is_some_and(|it| it.tabled),
        _ => false,
    })
}

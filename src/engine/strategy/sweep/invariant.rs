//! Which predicates are worth a sweep.

use crate::spec::{Builtin, Flavour, Formula, Node, Spec, Symbol, Term};

/// Whether a predicate is coinductive and calls itself only for states that it has not chosen: those of its head
/// and of a `forall`. Then the failure of one is very likely the failure of all that lead to it.
pub fn is_invariant(spec: &Spec, predicate: Symbol) -> bool {
    spec[predicate].definition.as_ref().is_some_and(|definition| {
        definition.flavour() == Flavour::Coinductive
            && definition.recursive
            && definition.all_clauses().all(|clause| makes_no_choice(spec, predicate, &clause))
    })
}

fn makes_no_choice(spec: &Spec, predicate: Symbol, clause: &Formula) -> bool {
    let recurs = |goal: Term<'_>| {
        goal.nodes()
            .any(|it| matches!(*it.label(), Node::Symbol(it) if spec.block_of(it) == spec.block_of(predicate)))
    };
    let variables = |term: Term<'_>| Vec::from_iter(term.nodes().filter_map(Term::as_variable));
    let (mut given, mut goals) = (variables(clause.root().child(0)), vec![clause.root().child(1)]);
    while let Some(goal) = goals.pop() {
        match (goal.builtin(), goal.label()) {
            _ if !recurs(goal) => {}
            (Some(Builtin::Or), _) if goal.children().all(recurs) => return false,
            (Some(Builtin::And | Builtin::Or), _) => goals.extend(goal.children()),
            (Some(Builtin::Implies), _) => goals.push(goal.child(1)),
            (Some(Builtin::Forall), _) => {
                let &Node::Lambda(variable) = goal.child(0).label() else { return false };
                given.push(variable);
                goals.push(goal.child(0).child(0));
            }
            (None, &Node::Symbol(callee))
                if callee == predicate && variables(goal).iter().all(|it| given.contains(it)) => {}
            _ => return false,
        }
    }
    true
}

//! The clauses of a predicate: those of a `Define`, or the facts of a `#transitions`.

use std::sync::Arc;

use super::tree::Builder;
use super::{Builtin, Formula, Literal, Node, Symbol};
use crate::syntax::aut::{Aut, Transition};

/// The clauses of one predicate, in their order.
pub struct Clauses(Stored);

enum Stored {
    Written(Vec<Arc<Formula>>),
    /// A formula takes thirty times the room of a transition, so each is made when it is asked for.
    Transitions {
        predicate: Symbol,
        transitions: Vec<Transition>,
        labels: Vec<Arc<str>>,
    },
}

impl Clauses {
    pub(super) fn new(clauses: Vec<Arc<Formula>>) -> Clauses {
        Clauses(Stored::Written(clauses))
    }

    /// The fact `predicate FROM "LABEL" TO` for each transition.
    pub(super) fn of_transitions(predicate: Symbol, file: Aut) -> Clauses {
        let labels = file.texts().map(Arc::from).collect();
        Clauses(Stored::Transitions { predicate, transitions: file.transitions, labels })
    }

    /// The one fact `predicate STATE`.
    pub(super) fn of_state(predicate: Symbol, state: u32) -> Clauses {
        Clauses::new(vec![fact(predicate, [Literal::Number(state.into())])])
    }

    pub fn len(&self) -> usize {
        match &self.0 {
            Stored::Written(clauses) => clauses.len(),
            Stored::Transitions { transitions, .. } => transitions.len(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Arc<Formula>> {
        (0..self.len()).map(|number| match &self.0 {
            Stored::Written(clauses) => Arc::clone(&clauses[number]),
            Stored::Transitions { predicate, transitions, labels } => {
                let Transition { from, spelling, to } = transitions[number];
                let [from, to] = [from, to].map(|state| Literal::Number(state.into()));
                fact(*predicate, [from, Literal::Text(Arc::clone(&labels[spelling as usize])), to])
            }
        })
    }

    /// All but transitions, which hold only literals and have no body.
    pub fn written(&self) -> &[Arc<Formula>] {
        match &self.0 {
            Stored::Written(clauses) => clauses,
            Stored::Transitions { .. } => &[],
        }
    }
}

fn fact<const N: usize>(predicate: Symbol, arguments: [Literal; N]) -> Arc<Formula> {
    let mut tree = Builder::new();
    tree.push(Node::Clause, 2);
    tree.push(Node::Symbol(predicate), N);
    arguments.into_iter().for_each(|it| tree.push(Node::Literal(it), 0));
    tree.push(Node::Symbol(Builtin::True.symbol()), 0);
    let (variables, parameters, instances, specialised, guards, source) = Default::default();
    let tree = tree.finish();
    Arc::new(Formula { variables, tree, parameters, instances, specialised, guards, source })
}

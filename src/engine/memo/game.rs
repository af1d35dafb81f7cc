//! From the clause of a *game* to a [`Procedure`] that gives its [residual](super::residual).
//!
//! A game is a tabled predicate such as a bisimulation: for each challenge, some response must lead to other
//! tabled goals. With `L` for well-moded plain goals, and `p` for tabled ones, its body is a `G`:
//!
//! ```text
//! G ::= G /\ G | nabla x, G | forall xs, L -> G | R
//! R ::= exists x, R | nabla x, R | L /\ R | L | C
//! C ::= C /\ C | nabla x, C | forall x, C | p
//! ```

use super::moding::{Callees, Compiler, DEEPEST, State};
use super::procedure::{Binders, Deferred, Operation, Procedure};
use crate::engine::compile::relations::mentions_a_table;
use crate::engine::compile::select::clauses_of;
use crate::spec::{Builtin, Node, Spec, Symbol, Term};
use crate::term::Terms;

pub fn compile(
    spec: &Spec,
    terms: &mut Terms,
    predicate: Symbol,
    callees: Callees<'_>,
) -> Option<Procedure> {
    let [clause] = clauses_of(spec, predicate)?.written() else { return None };
    let (inputs, mut code) = (spec[predicate].ty.arity(), Vec::new());
    let mut compiler = Compiler::new(spec, terms, callees, clause, &mut code, inputs);
    let given = compiler.quote_arguments(clause.root().child(0));
    compiler.head(&given)?;
    compiler.challenges(clause.root().child(1), DEEPEST)?;
    code.push(Operation::Answer(Box::default()));
    let variables = inputs + clause.variables.len();
    Some(Procedure { code, variables, inputs, ..Procedure::default() })
}

/// The two sides of `forall xs, A -> B`.
fn implication(mut goal: Term<'_>) -> Option<[Term<'_>; 2]> {
    while goal.builtin() == Some(Builtin::Forall) {
        goal = Some(goal.child(0)).filter(|it| matches!(it.label(), Node::Lambda(_)))?.child(0);
    }
    (goal.builtin() == Some(Builtin::Implies)).then(|| [goal.child(0), goal.child(1)])
}

impl Compiler<'_> {
    /// Compiles a `G`.
    fn challenges(&mut self, goal: Term<'_>, room: usize) -> Option<()> {
        let room = room.checked_sub(1)?;
        self.require_closed(goal)?;
        match goal.builtin() {
            Some(Builtin::And) => goal.children().try_for_each(|it| self.challenges(it, room)),
            Some(Builtin::Nabla) => {
                let body = self.enter(goal, State::Name(self.depth))?;
                self.under_binder(|it| it.challenges(body, room))
            }
            _ if implication(goal).is_some() => self.spanning(Operation::Assume, |it| {
                let conclusion = it.premises(goal, room)?;
                it.code.push(Operation::Case);
                it.challenges(conclusion, room).map(|()| it.code.push(Operation::Fail))
            }),
            _ => self.spanning(Operation::Demand, |it| it.responses(goal, room)),
        }
    }

    /// Compiles the left sides of a chain of implications, and gives its end.
    fn premises<'t>(&mut self, mut goal: Term<'t>, room: usize) -> Option<Term<'t>> {
        while let Some([premise, conclusion]) = implication(goal) {
            while goal.builtin() == Some(Builtin::Forall) {
                goal = self.enter(goal, State::Unknown(self.depth))?;
            }
            self.goal(premise, room)?;
            goal = conclusion;
        }
        Some(goal)
    }

    /// Compiles an `R`.
    fn responses(&mut self, goal: Term<'_>, room: usize) -> Option<()> {
        let (room, mut calls) = (room.checked_sub(1)?, Vec::new());
        match goal.builtin() {
            _ if !mentions_a_table(self.spec, goal) => self.goal(goal, room)?,
            Some(Builtin::Exists) => {
                let body = self.enter(goal, State::Unknown(self.depth))?;
                return self.responses(body, room);
            }
            Some(Builtin::Nabla) => {
                let body = self.enter(goal, State::Name(self.depth))?;
                return self.under_binder(|it| it.responses(body, room));
            }
            Some(Builtin::And) if !mentions_a_table(self.spec, goal.child(0)) => {
                self.goal(goal.child(0), room)?;
                return self.responses(goal.child(1), room);
            }
            _ => self.calls(goal, 0, &mut calls, room)?,
        }
        self.code.push(Operation::Alternative(calls.into()));
        Some(())
    }

    /// Adds the calls of a `C`. `universal` has a bit for each `forall` around it.
    fn calls(
        &mut self,
        goal: Term<'_>,
        universal: u8,
        calls: &mut Vec<Deferred>,
        room: usize,
    ) -> Option<()> {
        let (room, bit) = (room.checked_sub(1)?, 1_u8.checked_shl(self.depth)?);
        match (goal.builtin(), goal.label()) {
            (Some(Builtin::And), _) => {
                goal.children().try_for_each(|it| self.calls(it, universal, calls, room))
            }
            (Some(quantifier @ (Builtin::Forall | Builtin::Nabla)), _) => {
                let universal = universal | if quantifier == Builtin::Forall { bit } else { 0 };
                let body = self.enter(goal, State::Name(self.depth))?;
                self.under_binder(|it| it.calls(body, universal, calls, room))
            }
            (None, &Node::Symbol(predicate)) => {
                self.spec[predicate].definition.as_ref().filter(|it| it.tabled)?;
                let arguments = Some(self.quote_arguments(goal)).filter(|it| !it.is_empty())?;
                let arguments = self.expressions(&arguments, DEEPEST)?;
                let binders = Binders { count: self.depth as u8, universal };
                calls.push(Deferred { predicate, arguments, binders });
                Some(())
            }
            _ => None,
        }
    }
}

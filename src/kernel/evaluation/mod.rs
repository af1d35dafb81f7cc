//! The rule `eval`, and the tables that it looks into. `docs/evaluation.md` states both.
//!
//! Evaluation computes all the solutions of a formula, as a database does for a query. A variable gets
//! a closed value, by matching. So there is no unification, and no choice: each clause is taken in turn.

mod calls;
mod formulas;
mod program;
mod rows;
mod scope;
mod store;
mod terms;

pub use rows::{Rows, hostile_priorities};
pub use store::{Id, Numbering, Root, Store};
pub use terms::DEEPEST;

use super::Refusal;
use crate::derivation::{Halt, Rank, Term};
use crate::spec::{Definition, Flavour, Spec};
use calls::Memo;
use program::Program;
use scope::Scope;
use terms::Terms;

/// Why an evaluation has ended early.
pub enum Stop {
    /// Whoever asked needs no more solutions.
    Enough,
    /// It needs the value of a variable that has none.
    Stuck,
    /// This call is to be evaluated first, with less on the stack.
    PutOff(Id),
    Refused(Box<Refusal>),
}

impl Stop {
    #[cold]
    pub fn refusal(why: &str) -> Stop {
        Stop::Refused(Box::new(why.to_owned()))
    }

    /// Takes [`Stop::Enough`] as the end of the solutions.
    fn settle(outcome: Result<(), Stop>) -> Result<(), Stop> {
        if let Err(Stop::Enough) = outcome { Ok(()) } else { outcome }
    }

    pub fn into_refusal(self) -> Refusal {
        match self {
            Stop::Refused(why) => *why,
            _ => {
                "the evaluation needs a value that it does not have, or cannot calculate".to_owned()
            }
        }
    }
}

impl From<Refusal> for Stop {
    fn from(why: Refusal) -> Stop {
        Stop::Refused(Box::new(why))
    }
}

/// Whoever answers the calls of recursive blocks with a keyword. For the kernel that is [`Rows`].
pub trait Tables: Sized {
    /// Leads to the answers to one call.
    type View: Copy;

    /// `call` has the nominals `N1`, `N2`, … in this order. It is marked if it stands in a clause of its own block.
    fn consult(
        evaluator: &mut Evaluator<'_, Self>,
        call: Id,
        is_marked: bool,
    ) -> Result<Self::View, Stop>;

    /// The answer of this index with its rank, or `None` after the last.
    fn answer(&self, view: Self::View, index: usize) -> Option<(Id, Rank)>;

    /// The rank of what rests on two things.
    fn both(&mut self, one: Rank, other: Rank) -> Rank {
        one.max(other)
    }

    /// The rank of what has two proofs.
    fn either(&mut self, one: Rank, other: Rank) -> Rank {
        one.min(other)
    }
}

pub struct Evaluator<'a, T> {
    pub spec: &'a Spec,
    pub terms: Terms<'a>,
    program: Program<'a>,
    pub tables: T,
    /// For each call without a row that has been evaluated, its place in `ranges`.
    memos: Numbering,
    ranges: Vec<Memo>,
    answers: Vec<Id>,
    /// The last place of each term in `answers`.
    places: Numbering,
    /// Whether such a call is under way, since the tables were last consulted.
    is_calling: bool,
}

impl<'a, T: Tables> Evaluator<'a, T> {
    pub fn new(spec: &'a Spec, halt: Halt<'a>, tables: T, fuel: u64) -> Evaluator<'a, T> {
        let (terms, program) = (Terms::new(spec, halt, fuel), Program::new(spec, halt));
        let (memos, ranges, answers, places) = Default::default();
        Evaluator {
            spec,
            terms,
            program,
            tables,
            memos,
            ranges,
            answers,
            places,
            is_calling: false,
        }
    }

    /// Whether a well-typed formula without eigenvariables holds. If not, its negation does.
    pub fn holds(&mut self, formula: &Term) -> Result<bool, Stop> {
        let formula = self.terms.store.import(formula, None)?;
        let scope = &mut Scope::new(0, self.terms.store.level(formula));
        Ok(self.decide(formula, scope)?.is_some())
    }

    /// Goes through the solutions of a formula whose unknowns are its loose indices. Each has a place for
    /// the value of each index, and a rank. No rule rests on this.
    pub fn solutions(
        &mut self,
        formula: &Term,
        visit: &mut dyn FnMut(Vec<Option<Term>>, Rank) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (count, formula) = (formula.loose(), self.terms.store.import(formula, None)?);
        let scope = &mut Scope::new(count as usize, self.terms.store.level(formula));
        self.solve(formula, scope, &mut |it, scope| {
            let values = (0..count).map(|index| Some(it.terms.store.export(scope.value(index)?)));
            visit(values.collect(), scope.rank)
        })
    }

    /// Whether some clause of a closed call has a solution.
    pub fn unfolds_to_true(&mut self, call: Id) -> Result<bool, Stop> {
        match self.unfold(call, &mut |_, _, _| Err(Stop::Enough)) {
            Err(Stop::Enough) => Ok(true),
            outcome => outcome.map(|()| false),
        }
    }

    /// The definition of the predicate of a call.
    pub fn definition(&self, call: Id) -> Option<&'a Definition> {
        let Root::Symbol(predicate) = self.terms.store.root(call) else { return None };
        self.spec[predicate].definition.as_ref()
    }

    /// Whether a call of a block with rows may have holes.
    fn admits_holes(&self, call: Id) -> bool {
        self.definition(call)
            .is_some_and(|it| it.flavour() == Flavour::Inductive && it.priority.is_none())
    }

    fn show(&mut self, call: Id) -> String {
        self.terms.store.export(call).show(self.spec)
    }
}

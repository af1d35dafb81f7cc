//! What the machine does next, or why it cannot go on.

use crate::engine::compile::Label;
use crate::spec::Symbol;
use crate::syntax::{Diagnostic, Fault};
use crate::term::Cell;

/// What the machine does next.
#[derive(Clone, Copy)]
pub enum Step {
    Run(Label),
    /// Calls a predicate with the arguments in the registers.
    Call(Symbol),
    /// Like `Call`, but from the memo if that can answer.
    Recall(Symbol),
    /// Like `Call`, but by the clauses even if there is a table.
    Unfold(Symbol),
    /// Runs a formula.
    Solve(Cell),
    /// The current goal holds: go on with the continuation.
    Proceed,
    /// Go back to the latest choice point.
    Fail,
    /// The search on the left needs the value of a logic variable.
    Blocked,
    /// The query is solved, unless goals still wait.
    Solved,
    /// The query has no more solutions.
    Exhausted,
}

/// Why a search ends without a verdict. It is boxed to keep a [`Flow`] small.
pub type Abort = Box<Diagnostic>;

/// The next step, or why the search cannot go on.
pub type Flow = Result<Step, Abort>;

/// Ends the search because a goal is outside the fragment.
pub fn outside(message: impl Into<String>) -> Abort {
    Box::new(Diagnostic::new(Fault::Fragment, message))
}

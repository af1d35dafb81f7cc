//! The one way out of the machine: whoever decides what a fixed point means.

use super::{Flow, Machine};
use crate::engine::runtime::Runtime;
use crate::spec::Symbol;
use crate::term::{Cell, Terms};

/// What a resolver keeps in a choice point of its own. The machine does not look at it.
#[derive(Clone, Copy, Default)]
pub struct Bookmark(pub [u32; 4]);

/// The search has come back to something that the resolver left behind.
#[derive(Clone, Copy)]
pub enum Event {
    /// This frame of [`Machine::push_frame`] has been taken off the continuation.
    Frame(Cell),
    /// The search has backtracked to a choice point of [`Machine::leave_bookmark`], which is still there.
    Choice(Bookmark),
    /// The goal of the current subsearch is solved. This frame holds its parameters.
    Solution(Cell),
    /// The current subsearch, on the left, needs the value of a logic variable of its caller.
    Blocked,
    /// A subsearch has run its course, and the machine is back at its caller.
    Exhausted,
}

/// Answers the calls of predicates that are marked `inductive` or `coinductive`.
pub trait Resolver {
    /// The machine is at a call of `predicate`. `Step::Unfold` tries its clauses, `Step::Proceed` says
    /// that it holds, and `Step::Fail` that it does not.
    fn call(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, predicate: Symbol)
    -> Flow;

    /// Goes on from an event. A resolver that leaves nothing behind gets none.
    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow;

    /// May save time: `calls` holds the arguments of one call after another, each of which needs one
    /// proof. Takes out those that are known to hold.
    fn drop_proved(&mut self, _machine: &mut Machine, _predicate: Symbol, _calls: &mut Vec<Cell>) {}

    /// May save time: a case of an implication is this call, under the bindings that stand. Says whether it
    /// takes the call to hold, so that the case need not be copied.
    fn assumes(&mut self, _terms: &Terms, _predicate: Symbol, _arguments: &[Cell]) -> bool {
        false
    }
}

//! The strategies, and where they part. `docs/strategies.md` shows how to add one.

use std::fmt;
use std::num::NonZeroUsize;

use super::Environment;
use super::branch::Bound;
use super::code::{Native, Program};
use super::machine::{Alternative, Flow, Machine, Step};
use super::waves::Role;
use crate::spec::{Flavour, Symbol};
use crate::term::Cell;

/// How the search goes about a goal. Strategies may differ in what they finish, never in a verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Depth first, with tables.
    #[default]
    Tabled,
    /// Depth first, without tables. A loop is noticed only on the current branch.
    Dfs,
    /// Like `Dfs`, to an ever greater depth, so that it is fair on infinite branches.
    Deepening,
    /// With tables, whose goals are taken in breadth-first order. Counterexamples are shortest.
    Breadth,
    /// `Tabled`, `Breadth` and `Deepening` at once. The first definite verdict wins.
    Portfolio,
}

impl Strategy {
    /// Every strategy, the default first.
    pub const ALL: &[Strategy] = &[
        Strategy::Tabled,
        Strategy::Dfs,
        Strategy::Deepening,
        Strategy::Breadth,
        Strategy::Portfolio,
    ];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["tabled", "dfs", "deepening", "breadth", "portfolio"][self as usize]
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How each query is searched.
#[derive(Clone, Copy)]
pub struct Options {
    pub strategy: Strategy,
    pub jobs: NonZeroUsize,
    /// Whether goals are tabled up to renaming of their nominals.
    pub equivariant: bool,
    /// Through how many theorems the search chains backwards, and forwards.
    pub freezing: u32,
    pub saturation: u32,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            strategy: Strategy::Tabled,
            jobs: NonZeroUsize::MIN,
            equivariant: true,
            freezing: 0,
            saturation: 0,
        }
    }
}

impl Machine {
    /// Begins a search whose first frame is `start`.
    pub fn launch(&mut self, start: Cell, jobs: usize) -> Step {
        self.bound =
            (self.strategy == Strategy::Deepening).then(|| Box::new(Bound::new(self.meter.steps)));
        self.role = match self.strategy {
            Strategy::Breadth => Role::Leader(jobs),
            Strategy::Tabled if jobs > 1 => Role::Leader(jobs),
            _ => Role::None,
        };
        // Below this choice point nothing is collected.
        self.choose(
            if self.bound.is_some() { Alternative::Deeper } else { Alternative::None },
            start,
        );
        self.continuation = start;
        Step::Proceed
    }

    /// A frame that proves an atom from its clauses.
    pub fn unfolding_frame(&mut self, atom: Cell) -> Cell {
        self.native_frame(Native::Unfold, &[atom], self.continuation)
    }

    /// Calls a predicate that is marked `inductive` or `coinductive`.
    #[inline(always)]
    pub fn call_fixed_point(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        predicate: Symbol,
        flavour: Flavour,
    ) -> Flow {
        match self.strategy {
            Strategy::Dfs | Strategy::Deepening => {
                self.call_on_branch(program, outer, predicate, Some(flavour))
            }
            _ => self.call_tabled(program, outer, predicate, flavour),
        }
    }
}

//! Iterative deepening: depth first without tables, in rounds, to a bound on the depth of calls that is
//! raised until no call meets it.

use rustc_hash::FxHashSet;

use super::branch::Branch;
use super::search::{Begin, Search, Workspace};
use super::tabled;
use crate::engine::machine::{Abort, Goal, Step};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::term::{Cell, Renaming};

/// Side effects happen once and in order, so a goal that may have any is left to the tables.
pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    if !mode.pure {
        return tabled::begin(goal, mode);
    }
    let (mode, (branch, solutions)) = (Mode { resolves_all: true, ..mode }, Default::default());
    Box::new(Deepening { goal, mode, branch, increment: 1, started: 0, work: 0, solutions })
}

struct Deepening {
    goal: Goal,
    mode: Mode,
    /// It has no bound before the first round.
    branch: Branch,
    /// By how much the bound was last raised.
    increment: u32,
    /// The step at which the current round began, and how many the round before took.
    started: u64,
    work: u64,
    /// The solutions of all rounds.
    solutions: FxHashSet<Vec<Cell>>,
}

impl Deepening {
    /// The bound for the round after one to `depth`, which has ended at this step. It aims at twice the work.
    fn raise(&mut self, depth: u32, step: u64) -> u32 {
        let work = step - self.started;
        self.increment = match work / std::mem::replace(&mut self.work, work).max(1) {
            0 | 1 => self.increment.saturating_mul(2).min(depth),
            2 | 3 => self.increment,
            _ => self.increment.div_ceil(2),
        };
        depth.saturating_add(self.increment)
    }
}

impl Search for Deepening {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let (machine, mut round_over) = (&mut workspace.machine, self.branch.bound.is_none());
        loop {
            let mut step = Step::Fail;
            if round_over {
                let now = machine.meter().steps();
                self.branch.bound =
                    Some(self.branch.bound.map_or(1, |depth| self.raise(depth, now)));
                let first = self.branch.bound == Some(1);
                (self.started, self.branch.cut_off) = (now, false);
                step = match first {
                    true => machine.pose(runtime.program, &self.goal, self.mode),
                    false => machine.pose_again(runtime.program, &self.goal),
                };
            }
            round_over = !machine.next_candidate(runtime, &mut self.branch, step)?;
            if round_over && !self.branch.cut_off {
                return machine.conclude_failure();
            }
            if !round_over
                && self.solutions.insert(machine.frozen_unknowns(&mut Renaming::default()))
            {
                return Ok(true);
            }
        }
    }

    /// The tables finish what ends without them, but may miss a proof behind an infinite branch.
    fn guide(&self, proved: bool) -> Option<Begin> {
        proved.then_some(begin)
    }
}

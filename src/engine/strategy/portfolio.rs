//! Several strategies at once, each in a workspace of its own. The winner stays, with its tables.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::search::{Begin, Search, Workspace};
use super::{breadth, deepening, tabled};
use crate::engine::machine::{Abort, Goal};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::term::Budget;

/// The strategies that race against the default one.
const RIVALS: [Begin; 2] = [breadth::begin, deepening::begin];
/// The steps that the default strategy gets alone, as most goals are not worth a thread.
const HEAD_START: u64 = 1 << 14;

/// Side effects happen once and in order, so a goal that may have any is left to the tables.
pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    if mode.pure {
        Box::new(Portfolio { race: Race { goal, mode }, winner: None })
    } else {
        tabled::begin(goal, mode)
    }
}

struct Race {
    goal: Goal,
    mode: Mode,
}

struct Portfolio {
    race: Race,
    /// The search that found the first solution, or that there is none. It goes on alone.
    winner: Option<Box<dyn Search>>,
}

/// A search, and whether it has found a solution.
type Finisher = (Box<dyn Search>, bool);

impl Race {
    /// Runs one strategy for up to so many steps, until it has a verdict or the race is `over`.
    fn run(
        &self,
        (begin, jobs): (Begin, usize),
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
        (over, steps): (&Arc<AtomicBool>, u64),
    ) -> Result<Finisher, Abort> {
        let mut search = begin(self.goal.clone(), Mode { jobs, ..self.mode });
        // A strategy that diverges leaves the others their memory.
        let share = runtime.limits.memory.map(|bytes| bytes / (2 * RIVALS.len() + 2));
        let limit = |workspace: &mut Workspace, bytes, flag, steps| {
            workspace.machine.terms_mut().budget.bytes = bytes;
            workspace.machine.meter_mut().cancel_on(flag);
            workspace.machine.meter_mut().grant(steps);
        };
        limit(workspace, share, Some(Arc::clone(over)), steps);
        let outcome = search.advance(workspace, runtime);
        limit(workspace, runtime.limits.memory, None, u64::MAX);
        over.fetch_or(outcome.is_ok(), Ordering::Relaxed);
        outcome.map(|found| (search, found))
    }

    fn finisher(
        &self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<Finisher, Abort> {
        let (own, over) =
            ((tabled::begin as Begin, self.mode.jobs), &Arc::new(AtomicBool::new(false)));
        if let Ok(finisher) = self.run(own, workspace, runtime, (over, HEAD_START)) {
            return Ok(finisher);
        }
        // The clock runs on, though the search begins anew.
        let budget = workspace.machine.terms().budget;
        workspace.finish();
        workspace.machine.terms_mut().budget = Budget { spent: false, ..budget };
        let (forks, in_runtime) =
            (RIVALS.map(|it| (it, workspace.fork(runtime.program))), runtime.for_threads());
        std::thread::scope(|scope| {
            let threads = forks.map(|(begin, mut fork)| {
                scope.spawn(move || {
                    let mut finisher = None;
                    in_runtime(&mut |runtime| {
                        finisher = self.run((begin, 1), &mut fork, runtime, (over, u64::MAX)).ok()
                    });
                    Some((finisher?, fork))
                })
            });
            self.run(own, workspace, runtime, (over, u64::MAX)).or_else(|fault| {
                let (finisher, fork) =
                    threads.into_iter().find_map(|thread| thread.join().ok()?).ok_or(fault)?;
                *workspace = fork;
                Ok(finisher)
            })
        })
    }
}

impl Search for Portfolio {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        if let Some(winner) = &mut self.winner {
            return winner.advance(workspace, runtime);
        }
        let (winner, found) = self.race.finisher(workspace, runtime)?;
        self.winner = Some(winner);
        Ok(found)
    }

    fn guide(&self, proved: bool) -> Option<Begin> {
        self.winner.as_ref()?.guide(proved)
    }
}

//! Depth first, with tables. An invariant is swept. With several jobs, the goals that gain from it are solved in waves.

use super::leader::{Leader, Policy};
use super::search::{Pending, Search, Workspace};
use crate::engine::machine::{Abort, Goal};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    let leader = Leader::new((mode.jobs > 1).then_some(Policy::WherePaying));
    Box::new(Tabled { goal: Pending::new(goal, mode), leader })
}

struct Tabled {
    goal: Pending,
    leader: Leader,
}

impl Search for Tabled {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let Workspace { machine, tables } = workspace;
        let step = self.goal.next_step(machine, runtime.program);
        machine.next_solution(runtime, &mut self.leader.over(tables), step)
    }
}

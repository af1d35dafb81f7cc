//! Depth first, without tables.

use super::branch::Branch;
use super::search::{Pending, Search, Workspace};
use crate::engine::machine::{Abort, Goal};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    Box::new(Dfs { goal: Pending::new(goal, mode), branch: Branch::default() })
}

struct Dfs {
    goal: Pending,
    branch: Branch,
}

impl Search for Dfs {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let step = self.goal.next_step(&mut workspace.machine, runtime.program);
        workspace.machine.next_solution(runtime, &mut self.branch, step)
    }
}

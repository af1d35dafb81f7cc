//! With tables, whose closed goals are solved in waves, and so breadth first.

use super::leader::{Leader, Policy};
use super::search::{Begin, Pending, Search, Workspace};
use crate::engine::machine::{Abort, Goal};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    Box::new(Breadth { goal: Pending::new(goal, mode), leader: Leader::new(Some(Policy::Always)) })
}

struct Breadth {
    goal: Pending,
    leader: Leader,
}

impl Search for Breadth {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let Workspace { machine, tables } = workspace;
        let step = self.goal.next_step(machine, runtime.program);
        machine.next_solution(runtime, &mut self.leader.over(tables), step)
    }

    fn guide(&self, _proved: bool) -> Option<Begin> {
        Some(begin)
    }
}

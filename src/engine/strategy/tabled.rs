//! Depth first, with tables. With several jobs, the goals that gain from it are solved in waves.

use super::search::{Pending, Search, Workspace};
use super::waves::{Leader, Policy};
use crate::engine::machine::{Abort, Goal};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    let leader = (mode.jobs > 1).then(|| Leader::new(Policy::WherePaying));
    Box::new(Tabled { goal: Pending::new(goal, mode), leader })
}

struct Tabled {
    goal: Pending,
    leader: Option<Leader>,
}

impl Search for Tabled {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let Workspace { machine, tables } = workspace;
        let step = self.goal.next_step(machine, runtime.program);
        match &mut self.leader {
            Some(leader) => machine.next_solution(runtime, &mut leader.over(tables), step),
            None => machine.next_solution(runtime, tables, step),
        }
    }
}

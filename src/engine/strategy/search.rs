//! What a strategy has to provide, and what it works with.

use super::peers::Peers;
use crate::engine::compile::Program;
use crate::engine::limits::Limits;
use crate::engine::machine::{Abort, Goal, Machine, Step};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::tables::Tables;
use crate::spec::Spec;

/// Makes a search for a goal. It does no work yet.
pub type Begin = fn(Goal, Mode) -> Box<dyn Search>;

/// One strategy at work on one goal.
pub trait Search: Send {
    /// Looks for the next solution, and says whether there is one. The machine of the workspace then
    /// holds it. A search that was cut short in any way must end with an error, and never with `false`.
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort>;

    /// A certificate is made by searching parts of the goal again. This is the strategy to try for that
    /// before the default one, which might not find a proof, or a failure, that this search has found.
    fn guide(&self, _proved: bool) -> Option<Begin> {
        None
    }
}

/// The goal of a search, until it is put on the machine.
pub struct Pending(Option<(Goal, Mode)>);

impl Pending {
    pub fn new(goal: Goal, mode: Mode) -> Pending {
        Pending(Some((goal, mode)))
    }

    /// The step that leads to the next solution: at first that of the goal, and then a backtrack.
    pub fn next_step(&mut self, machine: &mut Machine, program: &Program) -> Step {
        self.0.take().map_or(Step::Fail, |(goal, mode)| machine.pose(program, &goal, mode))
    }
}

/// What lasts from one search to the next. The keys of the tables are terms of the machine.
pub struct Workspace {
    pub machine: Machine,
    pub tables: Tables,
    /// Those of the last query, if it had any.
    pub peers: Option<Box<dyn Peers>>,
}

impl Workspace {
    pub fn new() -> Workspace {
        Workspace { machine: Machine::new(), tables: Tables::default(), peers: None }
    }

    /// A workspace for another thread, with the same terms and limits, and empty tables.
    pub fn fork(&self, program: &Program) -> Workspace {
        Workspace { machine: self.machine.fork(), tables: Tables::of(program), peers: None }
    }

    /// Starts the clock, and compiles what `spec` has gained.
    pub fn prepare(&mut self, program: &mut Program, spec: &Spec, limits: Limits) {
        self.machine.start_clock(spec, limits);
        program.extend(spec, self.machine.terms_mut());
        self.tables.extend(program);
    }

    /// Gives an entry to each goal that is known, for those who read the tables as a whole.
    pub fn unpack(&mut self) {
        self.tables.unpack(self.machine.terms_mut(), None);
    }

    /// Ends a search: frees its memory, and lifts its limits of time and memory. The tables keep only
    /// what is certain. To begin again within a query, use [`Tables::abandon`].
    pub fn finish(&mut self) {
        let bytes = self.tables.bytes();
        self.tables.finish();
        if self.machine.terms().budget.spent {
            self.tables.clear(None);
        }
        self.machine.finish(bytes);
    }
}

//! Many small questions to the engine, whose answers guide the making of a derivation.

use super::compile::{Note, Program};
use super::context::Context;
use super::environment::Environment;
use super::machine::{Goal, Start, Step};
use super::mode::{Mode, Snapshot, Time};
use super::queries::Engine;
use super::strategy::{Begin, Search, Strategy, Workspace};
use super::tables::{Justification, Settled};
use crate::spec::Symbol;
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Level, Renaming, Shape, Tag, Terms};

/// A goal on the right.
#[derive(Clone)]
pub struct Question {
    /// An interned formula.
    pub goal: Cell,
    /// The shape of the variable for each of its parameters.
    pub variables: Vec<Shape>,
    /// At least the level of all that it holds.
    pub level: Level,
    /// Whether the goal is an atom that must be proved from its clauses, and not by its table.
    pub unfold: bool,
    pub traced: bool,
    pub snapshot: Option<Snapshot>,
}

impl Question {
    fn goal(&self) -> Goal {
        let context = Context::new(false, self.level);
        Goal {
            start: match self.unfold && self.goal.is(Tag::Constant) {
                true => Start::Clauses(self.goal),
                false => Start::Formula(self.goal),
            },
            context: if self.traced { context.traced() } else { context },
            variables: self.variables.clone(),
            names: Vec::new(),
        }
    }
}

/// An engine that answers [`Question`]s, with the tables that its queries have filled. All questions
/// together get the time of one query, and have no side effects.
pub struct Oracle<'a> {
    program: &'a Program,
    workspace: &'a mut Workspace,
    env: Environment<'a>,
    begin: Begin,
    /// The search for the current question.
    search: Option<Box<dyn Search>>,
}

impl<'a> Oracle<'a> {
    /// An oracle with the default strategy.
    pub fn new(engine: &'a mut Engine, env: Environment<'a>) -> Oracle<'a> {
        Oracle::guided(engine, env, None)
    }

    /// An oracle with the strategy that [`Engine::guide`] gave, or else the default one.
    pub fn guided(
        engine: &'a mut Engine,
        env: Environment<'a>,
        guide: Option<Begin>,
    ) -> Oracle<'a> {
        let begin = guide.unwrap_or(Strategy::default().begin());
        let (program, workspace) = engine.lend(&env);
        Oracle { program, workspace, env, begin, search: None }
    }

    pub fn terms(&mut self) -> &mut Terms {
        self.workspace.machine.terms_mut()
    }

    /// The instance of a theorem that has settled a ground goal, if one has.
    pub fn justification(&self, goal: Cell) -> Option<Justification> {
        self.workspace.tables.justifications().get(&goal).cloned()
    }

    /// The settled goals of a predicate, unless any of its goals has had a variable.
    pub fn closed_goals(&self, predicate: Symbol) -> Option<Vec<Settled>> {
        self.workspace.tables.closed_goals(self.workspace.machine.terms(), predicate)
    }

    pub fn trusts_theorems(&self) -> bool {
        !self.workspace.tables.justifications().is_empty()
    }

    /// How many steps the engine has made so far.
    pub fn steps(&self) -> u64 {
        self.workspace.machine.meter().steps()
    }

    /// Counts a step of other work, and fails if a limit has been reached.
    pub fn count_step(&mut self) -> Result<(), Diagnostic> {
        self.workspace
            .machine
            .count_step(&mut self.env.runtime(self.program))
            .map_err(|fault| *fault)
    }

    /// Fails if a limit has been reached.
    pub fn check_limits(&mut self) -> Result<(), Diagnostic> {
        self.workspace
            .machine
            .check_limits(&mut self.env.runtime(self.program))
            .map_err(|fault| *fault)
    }

    fn mode(&self, question: &Question) -> Mode {
        let (equivariant, snapshot) = (self.env.options.equivariant, question.snapshot);
        Mode { equivariant, snapshot, muted: true, ..Mode::default() }
    }

    /// Drops the current question, and takes up another.
    pub fn pose(&mut self, question: &Question) {
        self.workspace.tables.abandon();
        self.search = Some((self.begin)(question.goal(), self.mode(question)));
    }

    /// Looks for the next solution of the current question, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        let Some(search) = &mut self.search else { return Ok(false) };
        search.advance(self.workspace, &mut self.env.runtime(self.program)).map_err(|fault| *fault)
    }

    /// Poses a question, and looks for its first solution. If none is certain, it takes the first for
    /// which goals still wait. These may well hold, with eigenvariables for what they wait for.
    pub fn best_solution(&mut self, question: &Question) -> Result<bool, Diagnostic> {
        self.pose(question);
        let floundered = match self.advance() {
            Err(fault) if fault.fault() == Fault::Fragment => fault,
            outcome => return outcome,
        };
        let mode = self.mode(question);
        let (Workspace { machine, tables, .. }, runtime) =
            (&mut *self.workspace, &mut self.env.runtime(self.program));
        tables.abandon();
        let step = machine.pose(runtime.program, &question.goal(), mode);
        match machine.search(runtime, tables, step).map_err(|fault| *fault)? {
            Step::Exhausted => Err(floundered),
            _ => Ok(true),
        }
    }

    /// Like [`Self::advance`], but gives `None` after about `patience` steps.
    pub fn advance_within(&mut self, patience: u64) -> Result<Option<bool>, Diagnostic> {
        self.workspace.machine.meter_mut().grant(patience);
        let outcome = self.advance();
        if self.workspace.machine.meter_mut().grant(u64::MAX) {
            Ok(None)
        } else {
            outcome.map(Some)
        }
    }

    /// Numbers the variables of the question first, whether or not they are bound.
    fn renaming(&self) -> Renaming {
        let (machine, mut renaming) = (&self.workspace.machine, Renaming::default());
        machine
            .unknowns()
            .iter()
            .for_each(|&it| _ = renaming.push(machine.terms().heap.follow(it)));
        renaming
    }

    /// The frozen values of the variables in the current solution. A parameter stands for the
    /// variable of its number, if the question has that many.
    pub fn values(&mut self) -> Vec<Cell> {
        let mut renaming = self.renaming();
        self.workspace.machine.frozen_unknowns(&mut renaming)
    }

    /// The frozen values of the variables in the current solution, and the shape of the variable for each
    /// of their parameters.
    pub fn solution(&mut self) -> (Vec<Cell>, Vec<Shape>) {
        let mut renaming = Renaming::default();
        let values = self.workspace.machine.frozen_unknowns(&mut renaming);
        (values, renaming.atoms().iter().map(|it| Shape::new(it.tag(), it.level())).collect())
    }

    /// The trace of the current solution, the last note first. The terms of a note are the parts
    /// after the first of its cell, frozen like [`Self::values`].
    pub fn trace(&mut self) -> Result<Vec<(Note, Cell)>, Diagnostic> {
        let (mut renaming, machine) = (self.renaming(), &mut self.workspace.machine);
        let notes = machine.trace(&mut renaming);
        machine
            .check_budget(&self.env.runtime(self.program))
            .map(|()| notes)
            .map_err(|fault| *fault)
    }

    /// When the table got the value of the atom in `question`, which has been asked before.
    pub fn time(&mut self, question: &Question) -> Option<Time> {
        let (mode, goal) =
            (self.mode(question), Goal { start: Start::Clauses(question.goal), ..question.goal() });
        let Workspace { machine, tables, .. } = &mut *self.workspace;
        tables.abandon();
        self.search = None;
        let Step::Unfold(predicate) = machine.pose(self.program, &goal, mode) else { return None };
        tables.time_of(machine, self.program, predicate)
    }
}

impl Drop for Oracle<'_> {
    fn drop(&mut self) {
        self.workspace.finish();
    }
}

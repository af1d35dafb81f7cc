//! Many small questions to the engine, whose answers guide the making of a derivation.

use super::context::Context;
use super::machine::{Machine, Step};
use super::waiting::Waiting;
use super::{Engine, Environment, Horizon, Justification, Note, Strategy, Time, trace};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Allowance, Cell, Level, Renaming, Shape, Tag, Terms};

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
    pub horizon: Option<Horizon>,
}

/// An engine that answers [`Question`]s, with the tables that its queries have filled.
pub struct Oracle<'a> {
    engine: &'a mut Engine,
    outer: Environment<'a>,
    /// The variables of the current question.
    variables: Vec<Cell>,
    step: Step,
}

impl<'a> Oracle<'a> {
    /// Starts the clock: all questions together get the time of one query. The strategy must be
    /// `Tabled`, `Breadth` or `Deepening`.
    pub fn new(engine: &'a mut Engine, outer: Environment<'a>) -> Oracle<'a> {
        engine.stop();
        let machine = &mut engine.machine;
        engine.tracing.learn(outer.spec, &mut machine.terms);
        machine.tables.learn(&engine.tracing);
        machine.tables.muted = Some(Vec::new());
        machine.meter.calls.resize(outer.spec.declarations().len(), 0);
        machine.terms.allowance = machine.meter.start(outer.limits);
        (machine.unifier.strict, machine.one_proof) = (false, true);
        (machine.strategy, machine.tables.unusual) = (outer.options.strategy, false);
        Oracle { engine, outer, variables: Vec::new(), step: Step::Exhausted }
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.engine.machine.terms
    }

    /// The instance of a theorem that has settled a ground goal, if one has.
    pub fn justification(&self, goal: Cell) -> Option<Justification> {
        self.engine.machine.tables.justifications.get(&goal).cloned()
    }

    pub fn trusts_theorems(&self) -> bool {
        !self.engine.machine.tables.justifications.is_empty()
    }

    /// How many steps the engine has made so far.
    pub fn steps(&self) -> u64 {
        self.engine.machine.meter.steps
    }

    /// Counts a step of other work, and fails if a limit has been reached.
    pub fn count_step(&mut self) -> Result<(), Diagnostic> {
        self.engine.machine.count_step(&mut self.outer).map_err(|fault| *fault)
    }

    /// Fails if a limit has been reached.
    pub fn check_limits(&mut self) -> Result<(), Diagnostic> {
        self.engine.machine.pulse(&mut self.outer).map_err(|fault| *fault)
    }

    /// Drops the current question, and takes up another.
    pub fn pose(&mut self, question: &Question) {
        let (program, machine) = (&self.engine.tracing, &mut self.engine.machine);
        machine.abandon_tasks();
        machine.reset(program);
        (machine.horizon, machine.meter.doubt) = (question.horizon, None);
        let context = Context::new(false, question.level);
        machine.context = if question.traced { context.traced() } else { context };
        self.variables.clear();
        self.variables.extend(
            question.variables.iter().map(|it| machine.terms.heap.variable(it.tag(), it.payload())),
        );
        let goal = machine.terms.thaw(question.goal, |_, parameter| self.variables[parameter]);
        machine.unknowns.extend(
            self.variables
                .iter()
                .filter(|_| machine.strategy == Strategy::Deepening)
                .map(|&it| ("_".into(), it)),
        );
        let start = match question.unfold && goal.is(Tag::Constant) {
            true => machine.unfolding_frame(goal),
            false => machine
                .solve_frame(Waiting { goal, context: machine.context }, machine.continuation),
        };
        self.step = machine.launch(start, 1);
    }

    /// Looks for the next solution of the current question, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        let step = std::mem::replace(&mut self.step, Step::Fail);
        self.engine
            .machine
            .next_solution(&self.engine.tracing, &mut self.outer, step)
            .map_err(|it| *it)
    }

    /// Poses a question, and looks for its first solution. If none is certain, it takes the first for
    /// which goals still wait. These may well hold, with eigenvariables for what they wait for.
    pub fn best_solution(&mut self, question: &Question) -> Result<bool, Diagnostic> {
        self.pose(question);
        let doubt = match self.advance() {
            Err(doubt) if doubt.fault() == Fault::Fragment => doubt,
            outcome => return outcome,
        };
        self.pose(question);
        let (machine, step) =
            (&mut self.engine.machine, std::mem::replace(&mut self.step, Step::Fail));
        let outcome = machine.search(&self.engine.tracing, &mut self.outer, step);
        machine.check_allowance(&self.outer).map_err(|fault| *fault)?;
        match outcome.map_err(|fault| *fault)? {
            Step::Exhausted => Err(doubt),
            _ => Ok(true),
        }
    }

    /// Like [`Self::advance`], but gives `None` after about `patience` steps.
    pub fn advance_within(&mut self, patience: u64) -> Result<Option<bool>, Diagnostic> {
        self.engine.machine.meter.grant(patience);
        let outcome = self.advance();
        if self.engine.machine.meter.grant(u64::MAX) { Ok(None) } else { outcome.map(Some) }
    }

    /// Numbers the variables of the question first, whether or not they are bound.
    fn renaming(&self) -> Renaming {
        let mut renaming = Renaming::default();
        self.variables
            .iter()
            .for_each(|&it| _ = renaming.push(self.engine.machine.terms.heap.follow(it)));
        renaming
    }

    /// The frozen values of the variables in the current solution. A parameter stands for the
    /// variable of its number, if the question has that many.
    pub fn values(&mut self) -> Vec<Cell> {
        let (mut renaming, terms) = (self.renaming(), &mut self.engine.machine.terms);
        self.variables.iter().map(|&variable| terms.freeze(variable, &mut renaming)).collect()
    }

    /// The trace of the current solution, the last note first. The terms of a note are the parts
    /// after the first of its cell, frozen like [`Self::values`].
    pub fn trace(&mut self) -> Result<Vec<(Note, Cell)>, Diagnostic> {
        let (mut renaming, machine) = (self.renaming(), &mut self.engine.machine);
        let notes = trace::read(&mut machine.terms, &mut renaming);
        machine.check_allowance(&self.outer).map(|()| notes).map_err(|fault| *fault)
    }

    /// When the table got the value of the atom in `question`, which has been asked before.
    pub fn time(&mut self, question: &Question) -> Option<Time> {
        self.pose(&Question { unfold: true, ..question.clone() });
        let machine = &mut self.engine.machine;
        let atom = machine.terms.part(machine.continuation, 1);
        machine.registers.load(machine.terms.parts_of(atom));
        machine.time_of(&self.engine.tracing, question.goal.shape().symbol())
    }
}

impl Drop for Oracle<'_> {
    fn drop(&mut self) {
        self.engine.machine.finish();
    }
}

impl Machine {
    pub(super) fn abandon_tasks(&mut self) {
        if !self.scheduler.is_empty() {
            std::mem::take(&mut self.scheduler).abandon(&mut self.tables);
        }
    }

    /// Ends a search, and frees its memory. The tables keep only what is certain.
    pub(super) fn finish(&mut self) {
        self.meter.peak = self.meter.peak.max(self.bytes());
        self.abandon_tasks();
        self.tables.unmute();
        if self.terms.allowance.spent {
            self.tables.clear(None);
        }
        (self.terms.heap, self.terms.allowance) = (Default::default(), Allowance::default());
        (self.choices, self.horizon) = (Vec::new(), None);
    }
}

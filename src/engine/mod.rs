//! Proof search: the compiler, the machine, the unifier and the tables.

mod branch;
mod builtins;
mod coalesce;
mod code;
mod columns;
mod compile;
mod context;
mod demands;
mod execute;
mod implication;
mod index;
mod limits;
mod machine;
mod oracle;
mod pattern;
mod portfolio;
mod raising;
mod registers;
mod shortcut;
mod sprint;
mod strategy;
mod streams;
mod switch;
mod table;
mod template;
mod trace;
mod unify;
mod waiting;
mod waves;

pub use limits::{Limits, Progress};
pub use oracle::{Oracle, Question};
pub use strategy::{Options, Strategy};
pub use streams::{Sentences, Streams};
pub use table::{Horizon, Justification, Listed, Time};
pub use trace::Note;

use code::{Label, Native, Program};
use context::Context;
use limits::Meter;
use machine::{Machine, Step};
use table::Tables;
use waiting::Waiting;

use crate::spec::{Formula, Literal, Spec, Symbol, Traits};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Printer, Shape, Tag};

/// The most waiting goals that a message shows.
const SHOWN_GOALS: usize = 5;

/// What a search uses besides its own state.
pub struct Environment<'a> {
    pub spec: &'a Spec,
    pub streams: &'a mut Streams,
    pub limits: Limits,
    pub options: Options,
    pub observer: &'a mut dyn FnMut(Progress),
}

/// What a query is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Its solutions, each as often as it has a proof.
    Every,
    /// Its first solution.
    First,
    /// Its first solution, within Bedwyr's fragment: a goal that would wait ends the search. The
    /// tables of other queries are not used.
    Strict,
}

/// The work done for one predicate, over all queries.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub calls: u64,
    /// The distinct tabled goals.
    pub entries: u64,
    /// The calls that found their goal in the table.
    pub hits: u64,
    /// The tabled goals that hold, and the answers of those with variables.
    pub answers: u64,
}

/// Answers one query after another, and keeps their tables.
pub struct Engine {
    program: Program,
    /// The same predicates for an [`Oracle`], compiled when one is first needed.
    tracing: Program,
    machine: Machine,
    query: Option<Query>,
}

/// The query under way.
struct Query {
    /// Where its code begins.
    code: usize,
    /// How to go on with it. `Solved` stands for a solution that has not been told of.
    step: Step,
    /// The tables that a strict query must not use.
    shelved: Option<Tables>,
}

impl Engine {
    pub fn new() -> Engine {
        Engine {
            program: Program::new(false),
            tracing: Program::new(true),
            machine: Machine::new(),
            query: None,
        }
    }

    /// Ends the query under way, and begins another.
    pub fn start(
        &mut self,
        outer: &mut Environment<'_>,
        goal: &Formula,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        self.stop();
        if let Some(hazard) = outer.spec.hazard(&[goal]) {
            return Err(Diagnostic::new(Fault::Fragment, hazard));
        }
        // Side effects happen once and in order, and the fragment is that of the default strategy.
        let (pure, jobs) = (!outer.spec.traits(goal).has(Traits::IMPURE), outer.options.jobs.get());
        let trusting = outer.options.freezing.max(outer.options.saturation) > 0;
        let (strategy, jobs) = match outer.options.strategy {
            _ if mode == Mode::Strict || trusting => (Strategy::Tabled, 1),
            Strategy::Deepening | Strategy::Portfolio if !pure => (Strategy::Tabled, jobs),
            Strategy::Portfolio => return self.race(outer, goal, mode),
            strategy => (strategy, jobs),
        };
        let (program, machine) = (&mut self.program, &mut self.machine);
        machine.meter.calls.resize(outer.spec.declarations().len(), 0);
        // Only a term that is too large for any search can spend this allowance.
        let allowance = machine.meter.start(outer.limits);
        machine.terms.allowance = crate::term::Allowance { deadline: None, ..allowance };
        program.learn(outer.spec, &mut machine.terms);
        let label = program.query(outer.spec, &mut machine.terms, goal);
        if let Err(fault) = machine.check_allowance(outer) {
            *self = Engine::new();
            return Err(*fault);
        }
        machine.terms.allowance = machine.meter.start(outer.limits);
        machine.unifier.strict = mode == Mode::Strict;
        let shelved = machine.unifier.strict.then(|| std::mem::take(&mut machine.tables));
        (machine.one_proof, machine.strategy) = (mode == Mode::First && pure, strategy);
        machine.tables.learn(program);
        machine.tables.literal = !outer.options.equivariant;
        machine.tables.unusual = trusting || outer.streams.debug.is_some();
        let start = machine.enter(program, goal, label);
        self.query =
            Some(Query { code: label as usize, step: machine.launch(start, jobs), shelved });
        Ok(())
    }

    /// Looks for the next solution, and says whether there is one. An error ends the query.
    pub fn advance(&mut self, outer: &mut Environment<'_>) -> Result<bool, Diagnostic> {
        let Some(query) = &mut self.query else { return Ok(false) };
        let step = std::mem::replace(&mut query.step, Step::Fail);
        let outcome = match step {
            Step::Solved => Ok(true),
            _ => self.machine.next_solution(&self.program, outer, step),
        };
        if !matches!(outcome, Ok(true)) {
            self.stop();
        }
        outcome.map_err(|fault| *fault)
    }

    /// The names of the variables of the query, with their values in the current solution.
    pub fn bindings(
        &mut self,
        outer: &Environment<'_>,
    ) -> Result<Vec<(String, String)>, Diagnostic> {
        let machine = &mut self.machine;
        let (mut printer, terms) = (machine.printer(outer.spec), &mut machine.terms);
        let print =
            |(name, value): &(Box<str>, Cell)| (name.to_string(), printer.print(terms, *value));
        let bindings = machine.unknowns.iter().map(print).collect();
        machine.check_allowance(outer).map(|()| bindings).map_err(|fault| *fault)
    }

    /// Ends the query under way. The tables keep only what is settled.
    pub fn stop(&mut self) {
        let Some(query) = self.query.take() else { return };
        self.program.code.truncate(query.code);
        self.program.shortcuts.truncate(query.code);

        self.machine.finish();
        self.machine.unifier.strict = false;
        if let Some(shelved) = query.shelved {
            self.machine.tables = shelved;
        }
    }

    /// Forgets the table of one predicate, or all tables.
    pub fn clear_tables(&mut self, predicate: Option<Symbol>) {
        self.stop();
        self.machine.tables.clear(predicate);
    }

    /// The settled goals of a predicate; or those of all, each with the goals that it calls.
    pub fn listing(&mut self, outer: Environment<'_>, predicate: Option<Symbol>) -> Vec<Listed> {
        let (streams, options) = (&mut Streams::muted(), Options::default());
        let outer = &mut Environment {
            spec: outer.spec,
            streams,
            limits: outer.limits,
            options,
            observer: outer.observer,
        };
        self.aside(outer, |machine, program, outer| machine.listing(program, outer, predicate))
    }

    /// Adds to the tables what the theorems draw from them, if that is asked for.
    pub fn saturate(&mut self, outer: &mut Environment<'_>) {
        if outer.options.saturation > 0 {
            _ = self.aside(outer, |machine, program, outer| {
                machine.saturate(program, outer, outer.options.saturation)
            });
        }
    }

    /// Works on the tables between two queries.
    fn aside<T>(
        &mut self,
        outer: &mut Environment<'_>,
        work: impl FnOnce(&mut Machine, &Program, &mut Environment<'_>) -> T,
    ) -> T {
        self.stop();
        let (program, machine) = (&mut self.program, &mut self.machine);
        program.learn(outer.spec, &mut machine.terms);
        machine.tables.learn(program);
        machine.meter.calls.resize(outer.spec.declarations().len(), 0);
        machine.terms.allowance = machine.meter.start(outer.limits);
        (machine.strategy, machine.bound, machine.role) =
            (Strategy::Tabled, None, waves::Role::None);
        (machine.tables.unusual, machine.tables.muted, machine.one_proof) =
            (true, Some(Vec::new()), true);
        machine.reset(program);
        let result = work(machine, program, outer);
        machine.finish();
        result
    }

    /// The indices of the theorems that the tables rest on.
    pub fn trusted(&self) -> std::collections::BTreeSet<usize> {
        self.machine.tables.justifications.values().map(|it| it.theorem).collect()
    }

    /// The steps of all queries, and the most memory that the engine has been seen to take.
    pub fn totals(&self) -> (u64, usize) {
        (self.machine.meter.steps, self.machine.meter.peak)
    }

    /// The strategy that found the last verdict.
    pub fn last_strategy(&self) -> Strategy {
        self.machine.strategy
    }

    /// The predicates that have been called, with the work done for each.
    pub fn counts(&self) -> impl Iterator<Item = (Symbol, Counts)> {
        let calls = (0..).map(Symbol).zip(&self.machine.meter.calls).filter(|it| *it.1 > 0);
        calls.map(|(symbol, &calls)| {
            (symbol, Counts { calls, ..self.machine.tables.counts(symbol) })
        })
    }
}

impl Machine {
    /// The frame that runs the code of a query, which begins at `label`.
    fn enter(&mut self, program: &Program, goal: &Formula, label: Label) -> Cell {
        self.reset(program);
        self.unknowns.extend(
            goal.named_variables()
                .map(|(_, name)| (name.into(), self.terms.heap.variable(Tag::Logic, 0))),
        );
        let values = self.unknowns.iter().map(|unknown| unknown.1);
        let parts: Vec<Cell> = [self.context.with(label)]
            .into_iter()
            .chain(values)
            .chain([self.continuation])
            .collect();
        self.terms.heap.node(Shape::apply(parts.len()), &parts)
    }

    /// Empties the machine, and makes a solution its continuation.
    fn reset(&mut self, program: &Program) {
        self.registers.reserve(program.registers);
        self.context = Context::default();
        self.choices.clear();
        self.unknowns.clear();
        self.terms.heap.clear();
        waiting::begin_scope(&mut self.terms.heap);
        trace::begin(&mut self.terms.heap);
        branch::begin(&mut self.terms.heap);
        self.continuation = self.native_frame(Native::Solution, &[], Cell::TRUE);
    }

    /// Searches on to a solution for which no goal still waits.
    fn next_solution(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        mut step: Step,
    ) -> Result<bool, Box<Diagnostic>> {
        loop {
            let outcome = self.search(program, outer, step);
            self.check_allowance(outer)?;
            if let Step::Exhausted = outcome? {
                return self
                    .meter
                    .doubt
                    .take()
                    .map_or(Ok(false), |(doubt, _)| Err(Box::new(doubt)));
            }
            let goals = waiting::remaining(&self.terms.heap);
            if goals.is_empty() && self.is_new_solution() {
                return Ok(true);
            }
            if !goals.is_empty() && self.meter.doubt.is_none() {
                let message = format!("the search ended {}", self.describe(outer.spec, &goals));
                self.meter.raise_doubt(Diagnostic::new(Fault::Fragment, message));
            }
            step = Step::Fail;
        }
    }

    /// A printer that knows the variables of the query, unless a table has taken over the heap.
    fn printer<'a>(&mut self, spec: &'a Spec) -> Printer<'a> {
        let mut printer = Printer::new(spec);
        for (name, variable) in self.unknowns.iter().filter(|_| self.scheduler.depth() == 0) {
            printer.christen(&mut self.terms, *variable, name);
        }
        printer
    }

    /// A clause of a message that shows what waits.
    fn describe(&mut self, spec: &Spec, goals: &[Waiting]) -> String {
        format!("while this still waits for a variable to be bound: {}", self.list(spec, goals))
    }

    fn list(&mut self, spec: &Spec, goals: &[Waiting]) -> String {
        let mut printer = self.printer(spec);
        let shown = goals.iter().rev().take(SHOWN_GOALS).map(|waiting| {
            match self.terms.store.as_literal(waiting.goal) {
                Some(Literal::Text(doubt)) => doubt.to_string(),
                _ => format!("`{}`", printer.excerpt(&mut self.terms, waiting.goal)),
            }
        });
        let more =
            (goals.len() > SHOWN_GOALS).then(|| format!("{} more", goals.len() - SHOWN_GOALS));
        shown.chain(more).collect::<Vec<_>>().join(", ")
    }
}

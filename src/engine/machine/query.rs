//! The goal of a whole search: putting it on the machine, and getting its solutions out.

use super::{Abort, Machine, Resolver, Step};
use crate::engine::compile::{Label, Program};
use crate::engine::context::Context;
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::unify::waiting;
use crate::spec::Spec;
use crate::term::{Cell, Printer, Renaming, Shape};

/// How many more steps a search gets to find a certain solution, after one that floundered.
const PATIENCE: u64 = 1 << 22;

/// How the search for a goal begins. A formula is interned, with a parameter for each variable.
#[derive(Clone, Copy)]
pub enum Start {
    /// With this code, which expects the variables in the first registers.
    Code(Label),
    Formula(Cell),
    /// With the clauses for this atom, even if it has a table.
    Clauses(Cell),
}

/// A goal that any machine with its terms can be given, any number of times.
#[derive(Clone)]
pub struct Goal {
    pub start: Start,
    pub context: Context,
    /// The kind and the level of each of its variables.
    pub variables: Vec<Shape>,
    /// Their names, if they have any.
    pub names: Vec<Box<str>>,
}

/// What the machine keeps of its goal.
#[derive(Default)]
pub struct Query {
    unknowns: Vec<Cell>,
    names: Vec<Box<str>>,
    /// Once a solution has *floundered*, that is, ended while goals still waited: the error that the
    /// search ends with unless it finds another, and the step at which to give up on that.
    floundered: Option<(Abort, u64)>,
}

impl Query {
    pub fn clear(&mut self) {
        self.unknowns.clear();
        self.names.clear();
        self.floundered = None;
    }

    /// Fails if the search has gone on for too long since it floundered.
    pub fn check_patience(&mut self, step: u64) -> Result<(), Abort> {
        self.floundered.take_if(|(_, last)| step > *last).map_or(Ok(()), |it| Err(it.0))
    }
}

impl Machine {
    /// Begins a search for `goal`, and gives its first step.
    pub fn pose(&mut self, program: &Program, goal: &Goal, mode: Mode) -> Step {
        self.reset(program, mode);
        self.context = goal.context;
        let (Query { unknowns, names, .. }, terms) = (&mut self.query, &mut self.terms);
        unknowns
            .extend(goal.variables.iter().map(|it| terms.heap.variable(it.tag(), it.payload())));
        names.clone_from(&goal.names);
        let step = match goal.start {
            Start::Code(label) => {
                self.continuation =
                    terms.heap.frame(&[goal.context.with(label)], unknowns, self.continuation);
                Step::Proceed
            }
            Start::Formula(formula) => {
                let formula = terms.thaw(formula, |_, parameter| unknowns[parameter]);
                self.push_goal(formula);
                Step::Proceed
            }
            Start::Clauses(atom) => {
                let atom = terms.thaw(atom, |_, parameter| unknowns[parameter]);
                self.registers.load(terms.parts_of(atom));
                Step::Unfold(atom.shape().symbol())
            }
        };
        self.begin();
        step
    }

    /// Searches from `step` on to a solution for which no goal still waits, and says whether there is
    /// one. The search for the next one begins with `Step::Fail`.
    pub fn next_solution(
        &mut self,
        runtime: &mut Runtime<'_>,
        resolver: &mut dyn Resolver,
        step: Step,
    ) -> Result<bool, Abort> {
        if self.next_candidate(runtime, resolver, step)? {
            Ok(true)
        } else {
            self.conclude_failure()
        }
    }

    /// Begins the search for the current goal anew. It remembers if it has floundered.
    pub fn pose_again(&mut self, program: &Program, goal: &Goal) -> Step {
        let floundered = self.query.floundered.take();
        let step = self.pose(program, goal, self.mode);
        self.query.floundered = floundered;
        step
    }

    /// The outcome of a search that has no more solutions: `false`, unless it has floundered.
    pub fn conclude_failure(&mut self) -> Result<bool, Abort> {
        self.query.floundered.take().map_or(Ok(false), |it| Err(it.0))
    }

    /// Like [`Self::next_solution`], but `false` is no verdict yet: see [`Self::conclude_failure`].
    pub fn next_candidate(
        &mut self,
        runtime: &mut Runtime<'_>,
        resolver: &mut dyn Resolver,
        mut step: Step,
    ) -> Result<bool, Abort> {
        loop {
            let outcome = self.search(runtime, resolver, step);
            self.check_budget(runtime)?;
            if let Step::Exhausted = outcome? {
                return Ok(false);
            }
            let goals = waiting::remaining(&self.terms.heap);
            if goals.is_empty() {
                return Ok(true);
            }
            if self.query.floundered.is_none() {
                self.query.floundered =
                    Some((self.flounder(runtime, &goals), self.meter.steps() + PATIENCE));
            }
            step = Step::Fail;
        }
    }

    /// The variables of the goal.
    pub fn unknowns(&self) -> &[Cell] {
        &self.query.unknowns
    }

    /// Their frozen values.
    pub fn frozen_unknowns(&mut self, renaming: &mut Renaming) -> Vec<Cell> {
        self.query.unknowns.iter().map(|&it| self.terms.freeze(it, renaming)).collect()
    }

    /// Their names, with their values as text.
    pub fn bindings(&mut self, runtime: &Runtime<'_>) -> Result<Vec<(String, String)>, Abort> {
        let mut printer = self.printer(runtime.spec);
        let named = self.query.names.iter().zip(&self.query.unknowns);
        let bindings = named
            .map(|(name, &value)| (name.to_string(), printer.print(&mut self.terms, value)))
            .collect();
        self.check_budget(runtime).map(|()| bindings)
    }

    /// A printer that knows the variables of the goal, unless a subsearch has taken over the heap.
    pub(super) fn printer<'a>(&mut self, spec: &'a Spec) -> Printer<'a> {
        let mut printer = Printer::new(spec);
        let named = self.query.names.iter().zip(&self.query.unknowns);
        for (name, &variable) in named.filter(|_| self.subsearches.depth() == 0) {
            printer.name(&mut self.terms, variable, name);
        }
        printer
    }
}

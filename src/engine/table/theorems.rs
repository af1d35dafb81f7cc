//! Theorems as lemmas, on trust: Bedwyr's freezing and saturation.
//!
//! A theorem `forall x…, A… -> p t…` settles a ground tabled goal if its premises hold *frozen*, that
//! is, by the goals that are settled already. A provisional goal would make a true theorem such as
//! symmetry prove anything.

use super::{EntryId, Standing, Truth};
use crate::engine::Environment;
use crate::engine::code::{Method, Program};
use crate::engine::context::Context;
use crate::engine::machine::{Alternative, Flow, Machine, Step, outside};
use crate::engine::waiting::Waiting;
use crate::spec::{Builtin, Symbol, Traits};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Renaming, Shape, Summary, Tag};

/// The longest chain of theorems, in each direction. It bounds the recursion.
const LONGEST: u32 = 64;
/// The most conclusions of a theorem that are looked at.
const WIDEST: usize = 64;

/// The instance of a theorem that has settled a goal.
#[derive(Clone)]
pub struct Justification {
    /// Its index in the specification.
    pub theorem: usize,
    /// The side of each conjunction on the way to the conclusion.
    pub sides: Vec<usize>,
    /// The values of the variables on that way.
    pub values: Vec<Cell>,
}

/// One conclusion of a theorem, with new variables.
#[derive(Clone)]
struct Reading {
    instance: Justification,
    premises: Vec<Cell>,
    conclusion: Cell,
}

impl Machine {
    /// Empties the machine, and reads a theorem.
    fn readings(
        &mut self,
        program: &Program,
        outer: &Environment<'_>,
        theorem: usize,
    ) -> Vec<Reading> {
        self.reset(program);
        let (formula, terms) = (&outer.spec.theorems()[theorem].statement, &mut self.terms);
        let free: Vec<_> = formula.free_variables().collect();
        let values: Vec<Cell> = free.iter().map(|_| terms.heap.variable(Tag::Logic, 0)).collect();
        let statement =
            terms.quote(formula.root(), |variable| free.partition_point(|&it| it < variable));
        let conclusion = terms.thaw(statement, |_, parameter| values[parameter]);
        let mut pending = vec![Reading {
            instance: Justification { theorem, sides: Vec::new(), values },
            premises: Vec::new(),
            conclusion,
        }];
        let mut readings = Vec::new();
        while let Some(mut reading) = pending
            .pop()
            .filter(|_| readings.len() < WIDEST && !outer.spec.traits(formula).has(Traits::IMPURE))
        {
            let formula = terms.resolve(reading.conclusion);
            reading.conclusion = match (formula.shape().builtin(), terms.parts_of(formula)) {
                (Some(Builtin::Forall), &[scope]) => {
                    let variable = terms.heap.variable(Tag::Logic, 0);
                    reading.instance.values.push(variable);
                    terms.apply(scope, &[variable])
                }
                (Some(Builtin::Implies), &[premise, rest]) => {
                    reading.premises.push(premise);
                    rest
                }
                (Some(Builtin::And), &[left, right]) => {
                    let mut other = Reading { conclusion: right, ..reading.clone() };
                    other.instance.sides.push(1);
                    pending.push(other);
                    reading.instance.sides.push(0);
                    left
                }
                _ => {
                    let tabled = formula.is(Tag::Constant)
                        && matches!(program[formula.shape().symbol()].method, Method::Table(_));
                    readings.extend(tabled.then_some(Reading { conclusion: formula, ..reading }));
                    continue;
                }
            };
            pending.push(reading);
        }
        readings
    }

    /// Settles the ground conclusions that the theorems have, or only `wanted`. The premises may chain
    /// through `depth` more theorems. Says whether any goal is new.
    fn chain(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        wanted: Option<Cell>,
        depth: u32,
    ) -> Result<bool, Box<Diagnostic>> {
        let (aside, frozen, mut found) =
            (self.set_aside(crate::spec::MAX_ARITY), self.tables.frozen.replace(depth), Vec::new());
        let bound = self.bound.take();
        for theorem in 0..outer.spec.theorems().len() {
            for number in 0..self.readings(program, outer, theorem).len() {
                let Reading { instance, premises, conclusion } =
                    self.readings(program, outer, theorem).swap_remove(number);
                self.choose(Alternative::None, Cell::TRUE);
                let equation = wanted.map(|goal| {
                    self.terms
                        .make(Shape::constant(Builtin::Equal.symbol(), 2), &[conclusion, goal])
                });
                let goals = premises
                    .into_iter()
                    .rev()
                    .chain(equation)
                    .map(|goal| Waiting { goal, context: Context::default() });
                self.continuation = self.solve_first(goals.collect(), self.continuation);
                let mut step = Step::Proceed;
                while wanted.is_none() || found.is_empty() {
                    match self.next_solution(
                        program,
                        outer,
                        std::mem::replace(&mut step, Step::Fail),
                    ) {
                        Ok(true) => {}
                        Err(fault) if fault.fault() != Fault::Fragment => {
                            self.tables.frozen = frozen;
                            return Err(fault);
                        }
                        _ => break,
                    }
                    let mut renaming = Renaming::default();
                    let goal = self.terms.freeze(conclusion, &mut renaming);
                    let values = instance
                        .values
                        .iter()
                        .map(|&it| self.terms.freeze(it, &mut renaming))
                        .collect();
                    found.extend(
                        (!self.terms.summary(goal).has(Summary::PARAMETERS))
                            .then(|| (goal, Justification { values, ..instance.clone() })),
                    );
                }
            }
        }
        (self.tables.frozen, self.bound) = (frozen, bound);
        self.take_up(aside);
        Ok(found
            .into_iter()
            .fold(false, |new, (goal, justification)| self.settle_by(goal, justification) || new))
    }

    fn settle_by(&mut self, goal: Cell, justification: Justification) -> bool {
        let key = [self.terms.parts_of(goal), &[Context::default().with(0)]].concat();
        let (entry, time) =
            (self.tables.enter_closed(goal.shape().symbol(), &key), self.tables.tick());
        let entry = &mut self.tables[entry];
        if entry.standing != Standing::Unexplored {
            return false;
        }
        (entry.standing, entry.truth, entry.time) = (Standing::Settled, Truth::Yes, time);
        self.tables.justifications.insert(goal, justification);
        true
    }

    /// Draws the consequences of the settled goals, in so many rounds.
    pub fn saturate(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        rounds: u32,
    ) -> Result<(), Box<Diagnostic>> {
        for _ in 0..rounds.min(LONGEST) {
            if !self.chain(program, outer, None, 0)? {
                break;
            }
        }
        Ok(())
    }

    /// The goal of an entry, if it is ground.
    fn ground_goal(&mut self, entry: EntryId) -> Option<Cell> {
        let (arguments, signature) = self.tables.key(entry);
        (signature.0 == Context::default().with(0)).then(|| {
            self.terms.store.intern(Shape::constant(entry.predicate, arguments.len()), arguments)
        })
    }

    /// Lets the theorems settle the call in the registers. If the search is frozen, also answers it.
    #[cold]
    pub(super) fn call_with_theorems(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        predicate: Symbol,
        entry: Option<EntryId>,
    ) -> Option<Flow> {
        let depth = self
            .tables
            .frozen
            .unwrap_or(outer.options.freezing.max(outer.options.saturation).min(LONGEST));
        let fresh =
            entry.filter(|&entry| depth > 0 && self.tables[entry].standing == Standing::Unexplored);
        if let Some(goal) = fresh.and_then(|entry| self.ground_goal(entry)) {
            if let Err(fault) = self.chain(program, outer, Some(goal), depth - 1) {
                return Some(Err(fault));
            }
            self.tables.renaming.restart(true);
        }
        self.tables.frozen?;
        let settled = |entry: &super::Entry| {
            (entry.standing == Standing::Settled && entry.answers.is_none()).then_some(entry.truth)
        };
        match entry.and_then(|entry| settled(&self.tables[entry])) {
            Some(Truth::Yes) => return Some(Ok(Step::Proceed)),
            Some(Truth::No) => return Some(Ok(Step::Fail)),
            _ if self.context.is_negated() => {
                return Some(Err(outside("a frozen goal is negated")));
            }
            _ if entry.is_some_and(|entry| self.tables[entry].answers.is_none()) => {
                return Some(Ok(Step::Fail));
            }
            _ => {}
        }
        let arity = program[predicate].arity;
        let call =
            self.terms.make(Shape::constant(predicate, arity), &self.registers.near[..arity]);
        for row in (0..self.tables.table(predicate).entries.len() as u32).rev() {
            let entry = EntryId { predicate, row };
            if let Some(fact) =
                self.ground_goal(entry).filter(|_| settled(&self.tables[entry]) == Some(Truth::Yes))
            {
                let goal =
                    self.terms.make(Shape::constant(Builtin::Equal.symbol(), 2), &[call, fact]);
                let frame =
                    self.solve_frame(Waiting { goal, context: self.context }, self.continuation);
                self.choose(Alternative::Frame, frame);
            }
        }
        Some(Ok(Step::Fail))
    }
}

//! Theorems as lemmas, on trust: Bedwyr's freezing and saturation.
//!
//! A theorem `forall x…, A… -> p t…` settles a ground tabled goal if its premises hold *frozen*, that
//! is, by the goals that are settled already. A provisional goal would make a true theorem such as
//! symmetry prove anything.

use super::Tables;
use super::entries::{EntryId, Status};
use crate::engine::compile::Method;
use crate::engine::context::Context;
use crate::engine::fixpoint::Truth;
use crate::engine::machine::{Abort, Machine, Step, outside};
use crate::engine::mode::{Mode, Theorems};
use crate::engine::runtime::Runtime;
use crate::spec::{Builtin, Symbol, Traits};
use crate::syntax::Fault;
use crate::term::{Cell, Renaming, Shape, Summary, Tag, Terms};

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

/// Empties the machine for a search in `mode`, and reads a theorem.
fn readings(
    machine: &mut Machine,
    runtime: &Runtime<'_>,
    mode: Mode,
    theorem: usize,
) -> Vec<Reading> {
    let Runtime { program, spec, .. } = *runtime;
    machine.reset(program, mode);
    let (formula, terms) = (&spec.theorems()[theorem].statement, machine.terms_mut());
    let specialised = &formula.specialised;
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
        .filter(|_| readings.len() < WIDEST && !spec.traits(formula).has(Traits::IMPURE))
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
                    && matches!(program[formula.shape().symbol()].method, Method::FixedPoint(_))
                    // A goal does not show its types, so the theorem has to hold for all.
                    && !specialised.contains(&formula.shape().symbol());
                readings.extend(tabled.then_some(Reading { conclusion: formula, ..reading }));
                continue;
            }
        };
        pending.push(reading);
    }
    readings
}

impl Tables {
    /// Settles the ground conclusions that the theorems have, or only `wanted`. The premises may chain
    /// through `depth` more theorems. Says whether any goal is new.
    fn chain(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        wanted: Option<Cell>,
        depth: u32,
    ) -> Result<bool, Abort> {
        let mode = Mode { one_proof: true, theorems: Theorems::Frozen(depth), ..*machine.mode() };
        let (suspended, mut found) = (machine.suspend(), Vec::new());
        for theorem in 0..runtime.spec.theorems().len() {
            for number in 0..readings(machine, runtime, mode, theorem).len() {
                if wanted.is_none() || found.is_empty() {
                    let reading = readings(machine, runtime, mode, theorem).swap_remove(number);
                    found.extend(self.conclusions(machine, runtime, reading, wanted)?);
                }
            }
        }
        machine.restore(runtime.program, suspended);
        Ok(found
            .into_iter()
            .fold(false, |new, (goal, why)| self.settle_by(machine.terms(), goal, why) || new))
    }

    /// The ground instances of a conclusion whose premises hold; or only `wanted`, once.
    fn conclusions(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        Reading { instance, premises, conclusion }: Reading,
        wanted: Option<Cell>,
    ) -> Result<Vec<(Cell, Justification)>, Abort> {
        machine.begin();
        let equation = wanted.map(|goal| machine.terms_mut().equation(conclusion, goal));
        premises.into_iter().rev().chain(equation).for_each(|goal| machine.push_goal(goal));
        let (mut step, mut found) = (Step::Proceed, Vec::new());
        while wanted.is_none() || found.is_empty() {
            match machine.next_solution(runtime, self, std::mem::replace(&mut step, Step::Fail)) {
                Ok(true) => {}
                Err(fault) if fault.fault() != Fault::Fragment => return Err(fault),
                _ => break,
            }
            let (terms, renaming) = (machine.terms_mut(), &mut Renaming::default());
            let goal = terms.freeze(conclusion, renaming);
            let values = instance.values.iter().map(|&it| terms.freeze(it, renaming)).collect();
            if !terms.summary(goal).has(Summary::PARAMETERS) {
                found.push((goal, Justification { values, ..instance.clone() }));
            }
        }
        Ok(found)
    }

    fn settle_by(&mut self, terms: &Terms, goal: Cell, justification: Justification) -> bool {
        let key = [terms.parts_of(goal), &[Context::default().with(0)]].concat();
        let (entry, time) = (self.enter_closed(goal.shape().symbol(), &key), self.entries.tick(1));
        let entry = &mut self.entries[entry];
        if entry.status != Status::Unexplored {
            return false;
        }
        (entry.status, entry.truth, entry.time) = (Status::Settled, Truth::Yes, time);
        self.justifications.insert(goal, justification);
        true
    }

    /// Draws the consequences of the settled goals, in so many rounds.
    pub fn saturate(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        mode: Mode,
        rounds: u32,
    ) -> Result<(), Abort> {
        machine.reset(runtime.program, mode);
        for _ in 0..rounds.min(LONGEST) {
            if !self.chain(machine, runtime, None, 0)? {
                break;
            }
        }
        Ok(())
    }

    /// The goal of an entry, if it is ground.
    fn ground_goal(&self, terms: &mut Terms, entry: EntryId) -> Option<Cell> {
        let (arguments, signature) = self.entries.key(entry);
        (signature.0 == Context::default().with(0)).then(|| {
            terms.store.intern(Shape::constant(entry.predicate, arguments.len()), arguments)
        })
    }

    /// Lets the theorems settle the current call. If the search is frozen, also answers it.
    #[cold]
    pub(super) fn call_with_theorems(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
        entry: Option<EntryId>,
    ) -> Result<Option<Step>, Abort> {
        let theorems = machine.mode().theorems;
        let fresh = entry.filter(|&entry| self.entries[entry].status == Status::Unexplored);
        if let Theorems::Trusted(depth @ 1..) | Theorems::Frozen(depth @ 1..) = theorems
            && let Some(goal) = fresh.and_then(|entry| self.ground_goal(machine.terms_mut(), entry))
        {
            self.keeping_key(|tables| {
                tables.chain(machine, runtime, Some(goal), depth.min(LONGEST) - 1)
            })?;
        }
        let Theorems::Frozen(_) = theorems else { return Ok(None) };
        match entry.map(|entry| &self.entries[entry]) {
            Some(entry) if entry.settled() == Some(Truth::Yes) => return Ok(Some(Step::Proceed)),
            Some(entry) if entry.settled() == Some(Truth::No) => return Ok(Some(Step::Fail)),
            _ if machine.context().is_negated() => return Err(outside("a frozen goal is negated")),
            Some(entry) if entry.answers.is_none() => return Ok(Some(Step::Fail)),
            _ => {}
        }
        let call = machine.current_goal(runtime.program, predicate);
        for entry in self.entries.all(Some(predicate)).rev() {
            let fact = self.ground_goal(machine.terms_mut(), entry);
            if let Some(fact) = fact.filter(|_| self.entries[entry].settled() == Some(Truth::Yes)) {
                let equation = machine.terms_mut().equation(call, fact);
                machine.leave_goal(equation, None);
            }
        }
        Ok(Some(Step::Fail))
    }
}

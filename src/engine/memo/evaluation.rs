//! Running a procedure. Each call is answered once, by the list of its solutions in the machine's order.

use super::answers::Unfinished;
use super::entries::{Entries, Entry};
use super::matching::{Frame, Stuck};
use super::modes::Modes;
use super::procedure::{Expression, Operation, Pattern, Procedure, ProcedureId};
use super::residual::Residual;
use crate::engine::limits::Meter;
use crate::term::{Cell, Tag, Terms};

/// The most steps and new cells for one call of the machine, and the most goals that may be under way.
const MOST_STEPS: u64 = 1 << 20;
const MOST_CELLS: usize = 1 << 20;
const DEEPEST: usize = 1 << 9;

/// Why an evaluation ends before its last solution.
pub enum Stop {
    /// One solution is enough, and there is one.
    Found,
    Stuck,
}

impl From<Stuck> for Stop {
    fn from(Stuck: Stuck) -> Stop {
        Stop::Stuck
    }
}

/// The memory of an evaluation, which serves the next.
#[derive(Default)]
pub struct Stacks {
    /// The inputs and the variables of each call under way.
    pub values: Vec<Cell>,
    /// The answers that they have so far.
    pub answers: Vec<Cell>,
    pub unfinished: Unfinished,
    pub residual: Residual,
}

pub struct Evaluation<'a> {
    pub terms: &'a mut Terms,
    pub meter: &'a mut Meter,
    pub modes: &'a Modes,
    pub entries: &'a mut Entries,
    pub stacks: &'a mut Stacks,
    /// The calls and the answers that it has made.
    pub steps: u64,
    /// About the calls that the machine would have made for the current call.
    pub cost: u32,
    pub depth: usize,
    /// The length of the store when it began.
    pub first_cell: usize,
}

impl Evaluation<'_> {
    /// The answers to the call whose inputs are the values from `frame.base` on, which it takes.
    #[inline]
    pub fn call(&mut self, id: ProcedureId, frame: Frame) -> Result<Entry, Stuck> {
        let key = 2 * id + usize::from(frame.is_symbolic);
        self.steps += 1;
        self.meter.count_call(self.modes.moded(id).predicate);
        let entry = match self.entries.get(key, &self.stacks.values[frame.base..]) {
            Some(entry) => entry,
            None => self.derive(key, &self.modes.procedures[id], frame)?,
        };
        self.stacks.values.truncate(frame.base);
        self.cost = self.cost.saturating_add(entry.cost);
        Ok(entry)
    }

    #[inline(never)]
    fn derive(&mut self, key: usize, procedure: &Procedure, frame: Frame) -> Result<Entry, Stuck> {
        let clauses = match self.stacks.values.get(frame.base + procedure.selector) {
            Some(input) if !frame.is_symbolic || input.is(Tag::Constant) => {
                procedure.by_root.get(&input.shape()).unwrap_or(&procedure.unrooted)
            }
            _ => &procedure.clauses,
        };
        if self.terms.store.len() > self.first_cell + MOST_CELLS {
            self.steps += MOST_STEPS;
            return Err(Stuck);
        } else if clauses.is_empty() {
            return Ok(Entry { start: 0, count: 0, cost: 0 });
        }
        let first = self.stacks.answers.len();
        let outer = std::mem::replace(&mut self.cost, 1);
        self.stacks
            .values
            .resize(frame.base + procedure.variables.max(procedure.inputs), Cell::TRUE);
        let outcome = clauses.iter().try_for_each(|&at| self.run(&procedure.code, at, frame));
        self.finish_answers(first);
        let Stacks { values, answers, .. } = self.stacks;
        let count = match (outcome, procedure.outputs + usize::from(frame.is_symbolic)) {
            (Err(Stop::Stuck), _) => return Err(Stuck),
            (outcome, 0) => usize::from(outcome.is_err()),
            (_, width) => (answers.len() - first) / width,
        };
        let entry =
            Entry { start: 0, count: count as u32, cost: std::mem::replace(&mut self.cost, outer) };
        let inputs = &values[frame.base..][..procedure.inputs];
        let entry = self.entries.add(key, inputs, &answers[first..], entry);
        answers.truncate(first);
        Ok(entry)
    }

    #[inline(always)]
    fn answer(&mut self, outputs: &[Expression], frame: Frame) -> Result<(), Stop> {
        self.steps += 1;
        for output in outputs {
            self.begin_answer(output, frame.base)?;
        }
        if frame.is_symbolic {
            self.stacks.answers.push(frame.condition);
        }
        if outputs.is_empty() && frame.condition == Cell::TRUE { Err(Stop::Found) } else { Ok(()) }
    }

    /// Goes through the solutions of the code from `at` on.
    pub(super) fn run(&mut self, code: &[Operation], at: usize, frame: Frame) -> Result<(), Stop> {
        self.steps += 1;
        if self.steps > MOST_STEPS || self.depth == DEEPEST {
            return Err(Stop::Stuck);
        }
        self.depth += 1;
        let outcome = self.execute(code, at, frame);
        self.depth -= 1;
        outcome
    }

    /// Runs the code from `at` on for each answer of a call that matches its `outputs`.
    #[inline(always)]
    fn for_each_answer(
        &mut self,
        (entry, is_symbolic): (Entry, bool),
        outputs: &[Pattern],
        (code, at): (&[Operation], usize),
        frame: Frame,
    ) -> Result<(), Stop> {
        let width = outputs.len() + usize::from(is_symbolic);
        self.steps += u64::from(entry.count) / 8;
        if width == 0 {
            return self.run(code, at, frame);
        }
        let (sieve, mut next) = (self.sieve(outputs.first(), frame), entry.start);
        let end = next + entry.count as usize * width;
        'answers: while let Some(start) = sieve.find(&self.entries.cells[..end], next, width) {
            next = start + width;
            let mut frame = frame;
            for (place, pattern) in (start..).zip(outputs) {
                if !self.matches(pattern, self.entries.cells[place], &mut frame)? {
                    continue 'answers;
                }
            }
            if is_symbolic && !self.assume(self.entries.cells[next - 1], &mut frame)? {
                continue;
            }
            match &code[at] {
                Operation::Answer(outputs) => self.answer(outputs, frame)?,
                _ => self.run(code, at, frame)?,
            }
        }
        if self.steps > MOST_STEPS { Err(Stop::Stuck) } else { Ok(()) }
    }

    #[inline(always)]
    fn execute(&mut self, code: &[Operation], mut at: usize, mut frame: Frame) -> Result<(), Stop> {
        loop {
            at += 1;
            match &code[at - 1] {
                Operation::Match(expression, pattern) => {
                    let value = self.value(expression, frame.base)?;
                    if !self.matches(pattern, value, &mut frame)? {
                        return Ok(());
                    }
                }
                Operation::Call(callee, inputs, outputs) => {
                    let base = self.stacks.values.len();
                    for input in inputs {
                        let value = self.value(input, frame.base)?;
                        self.stacks.values.push(value);
                    }
                    let is_symbolic = frame.is_symbolic
                        && !self.stacks.values[base..].iter().all(|it| it.is_plain());
                    let entry = self.call(*callee, Frame::new(base, is_symbolic))?;
                    if entry.count == 0 {
                        return Ok(());
                    }
                    return self.for_each_answer((entry, is_symbolic), outputs, (code, at), frame);
                }
                Operation::Compare(orders, left, right) => {
                    let left = self.integer(left, frame.base)?;
                    if !orders.hold(left, self.integer(right, frame.base)?) {
                        return Ok(());
                    }
                }
                Operation::Between(low, high, pattern) => {
                    for value in self.integer(low, frame.base)?..=self.integer(high, frame.base)? {
                        let (value, mut frame) = (Cell::small(value).ok_or(Stuck)?, frame);
                        if self.matches(pattern, value, &mut frame)? {
                            self.run(code, at, frame)?;
                        }
                    }
                    return Ok(());
                }
                &Operation::Either(other) => {
                    self.run(code, at, frame)?;
                    at = other;
                }
                &Operation::Jump(target) => at = target,
                // The machine lets a guard with a variable wait.
                Operation::Unless(_) if frame.is_symbolic => return Err(Stop::Stuck),
                &Operation::Unless(after) => match self.run(code, at, frame) {
                    Ok(()) => at = after,
                    Err(Stop::Found) => return Ok(()),
                    stuck => return stuck,
                },
                Operation::Witness => return Err(Stop::Found),
                Operation::Answer(outputs) => return self.answer(outputs, frame),
                Operation::Fail => return Ok(()),
                &Operation::Assume(after) => {
                    self.cases(code, at, frame)?;
                    at = after;
                }
                Operation::Case => return self.case(code, at, frame),
                &Operation::Demand(after) => {
                    self.demand(code, at, frame)?;
                    at = after;
                }
                Operation::Alternative(calls) => return self.alternative(calls, frame),
            }
        }
    }
}

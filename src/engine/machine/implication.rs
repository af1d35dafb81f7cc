//! `A -> B`: enumerate the solutions of `A`, then prove `B` under each.
//!
//! A solution binds eigenvariables for its own case only, so `B` is copied under it. Logic
//! variables are not copied: one witness serves every case. No implication may stand on the left,
//! so one enumeration at most is under way at any time.

use super::choices::Alternative;
use super::{Abort, Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::compile::{Callee, Label, Native, Program};
use crate::engine::context::Context;
use crate::engine::runtime::Runtime;
use crate::engine::unify::waiting;
use crate::term::{Cell, Detached};

/// The most calls in one `Native::Calls` frame.
pub const MOST_CALLS: usize = 16;

/// Where the values of a frame begin that differ by case.
fn first_value(code: Cell) -> usize {
    1 + usize::from(code.payload() == Native::Calls as Label)
}

/// The enumeration under way.
#[derive(Default)]
pub struct Cases {
    /// The number of its choice point.
    choice: usize,
    /// How many subsearches were running when it began.
    subsearches: usize,
    /// The values of the parameters of the implication, and then the implication.
    closure: Vec<Cell>,
    /// Whether one case is enough to fail, because the right side is `false`.
    negation: bool,
    copies: Detached,
    /// How many cases there are so far. For each, the values of the frame have been copied.
    count: usize,
    /// Room for the copies.
    values: Vec<Cell>,
    /// Whether none of them holds a logic variable.
    independent: bool,
}

impl Machine {
    /// Moves to the left side of `formula`, whose right side is the first frame.
    #[inline(never)]
    pub(super) fn assume(
        &mut self,
        formula: Cell,
        registers: usize,
        negation: bool,
    ) -> Result<(), Abort> {
        if self.context.is_left() {
            return Err(outside("an implication stands on the left of an implication"));
        }
        let conclusion = self.continuation;
        self.continuation = self.native_frame(Native::Case, &[], Cell::TRUE);
        let cases = &mut self.cases;
        (cases.choice, cases.subsearches) = (self.choices.len(), self.subsearches.depth());
        cases.independent = true;
        cases.count = 0;
        cases.negation = negation && !self.mode.strict;
        cases.closure.clear();
        cases.closure.extend(self.registers.iter().take(registers).chain([&formula]));
        cases.copies.restart(self.terms.heap.mark());
        self.choose(Alternative::Cases, conclusion);
        waiting::begin_scope(&mut self.terms.heap);
        self.context = self.context.assumed();
        Ok(())
    }

    /// The left side has a solution: copies the right side under it, and looks for the next.
    #[inline(never)]
    pub(super) fn record_case(&mut self) -> Flow {
        if waiting::any(&self.terms.heap) && !waiting::remaining(&self.terms.heap).is_empty() {
            return self.postpone_implication();
        }
        if self.cases.negation {
            self.abandon_cases();
            return Ok(Step::Fail);
        }
        let (choice, copies) = (self.choices[self.cases.choice], &mut self.cases.copies);
        copies.begin_group();
        for number in first_value(self.terms.part(choice.frame, 0))..choice.frame.width() - 1 {
            let value = self.terms.part(choice.frame, number);
            copies.copy(&mut self.terms, value);
        }
        self.cases.count += 1;
        self.cases.independent &= !copies.is_open();
        // A logic variable that may come to hold a bound eigenvariable would differ by case.
        if copies.sees_bindings() {
            return self.postpone_implication();
        }
        Ok(Step::Fail)
    }

    /// Ends the enumeration, so that the next backtrack fails the implication.
    pub fn abandon_cases(&mut self) {
        self.cut(self.cases.choice);
    }

    /// The left side has no more solutions: goes on with the copies of the right side, the
    /// last one first, as Bedwyr does.
    ///
    /// Cases without logic variables cannot affect each other. Where nobody counts proofs, each
    /// is proved once; otherwise a failure would try every combination of their proofs.
    #[inline(never)]
    pub(super) fn prove_cases(&mut self) -> Step {
        self.pop_choice();
        let (frame, mut values) = (self.continuation, std::mem::take(&mut self.cases.values));
        self.cases.copies.attach(&mut self.terms, &mut values);
        let code = self.terms.part(frame, 0);
        let width = frame.width() - 1 - first_value(code);
        let once =
            self.cases.independent && self.subsearches.is_pure().unwrap_or(self.mode.one_proof);
        (self.context, self.continuation) = (Context::of(code), self.next_frame(frame));
        if code.payload() == Native::Calls as Label {
            let callee = Callee { once, ..Callee::decode(self.terms.part(frame, 1)) };
            values.chunks(MOST_CALLS * width).for_each(|calls| self.push_calls(callee, calls));
        } else {
            for number in 0..self.cases.count {
                self.limit_proofs(once);
                self.continuation = self.terms.heap.frame(
                    &[code],
                    &values[number * width..][..width],
                    self.continuation,
                );
            }
        }
        self.cases.values = values;
        Step::Proceed
    }

    fn limit_proofs(&mut self, once: bool) {
        if once {
            self.push_once();
        }
    }

    fn push_calls(&mut self, callee: Callee, calls: &[Cell]) {
        let head = [self.context.with(Native::Calls as Label), callee.encode()];
        self.continuation = self.terms.heap.frame(&head, calls, self.continuation);
    }

    /// Runs a `Native::Calls` frame: makes the first call that is not known to hold.
    #[inline(never)]
    pub(super) fn next_call(
        &mut self,
        program: &Program,
        resolver: &mut dyn Resolver,
        frame: Cell,
    ) -> Step {
        let (parts, mut calls) =
            (self.terms.parts_of(frame), std::mem::take(&mut self.cases.values));
        let callee = Callee::decode(parts[1]);
        calls.clear();
        calls.extend(parts[2..parts.len() - 1].iter().map(|&it| self.terms.heap.follow(it)));
        if callee.once {
            resolver.drop_proved(self, callee.predicate, &mut calls);
        }
        let rest = calls.len().checked_sub(program[callee.predicate].arity);
        if let Some((rest, first)) = rest.map(|length| calls.split_at(length)) {
            if !rest.is_empty() {
                self.push_calls(callee, rest);
            }
            self.limit_proofs(callee.once);
            self.registers.load(first);
        }
        self.cases.values = calls;
        if rest.is_some() { Step::Call(callee.predicate) } else { Step::Proceed }
    }

    /// A case is proved. Drops its other proofs, unless it has set a goal aside.
    pub(super) fn leave_case(&mut self, frame: Cell) -> Step {
        if waiting::now(&self.terms.heap) == self.terms.part(frame, 2) {
            self.cut(self.terms.part(frame, 1).address());
        }
        Step::Proceed
    }

    /// The search on the left has met a logic variable.
    #[cold]
    pub(super) fn blocked(
        &mut self,
        runtime: &mut Runtime<'_>,
        resolver: &mut dyn Resolver,
    ) -> Flow {
        if self.subsearches.depth() > self.cases.subsearches {
            return resolver.resume(self, runtime, Event::Blocked);
        }
        self.postpone_implication()
    }

    /// Abandons the enumeration, and sets the whole implication aside.
    #[cold]
    fn postpone_implication(&mut self) -> Flow {
        let choice = self.choices[self.cases.choice];
        self.terms.heap.restore(choice.mark);
        self.cut(self.cases.choice);
        self.context = Context::of(self.terms.part(choice.frame, 0));
        self.continuation = self.next_frame(choice.frame);
        let closure = &self.cases.closure;
        let goal = self.terms.thaw(closure[closure.len() - 1], |_, register| closure[register]);
        self.postpone(goal)
    }
}

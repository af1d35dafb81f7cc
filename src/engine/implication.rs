//! `A -> B`: enumerate the solutions of `A`, then prove `B` under each.
//!
//! A solution binds eigenvariables for its own case only, so `B` is copied under it. Logic
//! variables are not copied: one witness serves every case. No implication may stand on the left,
//! so one enumeration at most is under way at any time.

use super::code::Native;
use super::context::Context;
use super::machine::{Alternative, Flow, Machine, Step, outside};
use super::waiting;
use crate::syntax::Diagnostic;
use crate::term::{Cell, Detached, Place};

/// The enumeration under way.
#[derive(Default)]
pub struct Cases {
    /// The number of its choice point.
    choice: usize,
    /// How many tasks were running when it began.
    tasks: usize,
    /// The values of the parameters of the implication, and then the implication.
    closure: Vec<Cell>,
    /// Whether one case is enough to fail, because the right side is `false`.
    negation: bool,
    copies: Detached,
    /// A copy of the right side for each case so far.
    frames: Vec<Cell>,
    /// Whether none of them holds a logic variable.
    independent: bool,
}

impl Machine {
    /// Moves to the left side of `formula`, whose right side is the first frame.
    #[inline(never)]
    pub fn assume(
        &mut self,
        formula: Cell,
        registers: usize,
        negation: bool,
    ) -> Result<(), Box<Diagnostic>> {
        if self.context.is_left() {
            return Err(outside("an implication stands on the left of an implication"));
        }
        let conclusion = self.continuation;
        self.continuation = self.native_frame(Native::Case, &[], Cell::TRUE);
        let cases = &mut self.cases;
        (cases.choice, cases.tasks) = (self.choices.len(), self.scheduler.depth());
        cases.independent = true;
        cases.frames.clear();
        cases.negation = negation && !self.unifier.strict;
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
    pub fn record_case(&mut self) -> Flow {
        if !waiting::remaining(&self.terms.heap).is_empty() {
            return self.postpone_implication();
        }
        if self.cases.negation {
            self.abandon_cases();
            return Ok(Step::Fail);
        }
        let (choice, copies) = (self.choices[self.cases.choice], &mut self.cases.copies);
        let lowest_bound = self.terms.heap.bound_since(choice.mark).map(Cell::level).min();
        let first = self.terms.parts.len();
        copies.begin_group(lowest_bound);
        for number in 0..choice.frame.width() - 1 {
            let part = self.terms.part(choice.frame, number);
            let copy = copies.copy(&mut self.terms, part);
            self.terms.parts.push(copy);
        }
        self.cases.frames.push(Cell::new(choice.frame.shape(), Place::Bare, copies.next_address()));
        copies.cells.extend(self.terms.parts.drain(first..).chain([Cell::TRUE]));
        self.cases.independent &= copies.logic_level.is_none();
        // A logic variable that may come to hold a bound eigenvariable would differ by case.
        if lowest_bound.is_some() && lowest_bound <= copies.logic_level {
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
    pub fn prove_cases(&mut self) -> Step {
        self.pop_choice();
        self.terms.heap.cells.extend_from_slice(&self.cases.copies.cells);
        let once = self.cases.independent && self.scheduler.is_pure().unwrap_or(self.one_proof);
        self.continuation = self.next_frame(self.continuation);
        for number in 0..self.cases.frames.len() {
            let frame = self.cases.frames[number];
            let next = if once {
                self.barrier(Native::Once, self.continuation)
            } else {
                self.continuation
            };
            self.terms.heap.cells[frame.address() + frame.width() - 1] = next;
            self.continuation = frame;
        }
        Step::Proceed
    }

    /// A case is proved. Drops its other proofs, unless it has set a goal aside.
    pub fn leave_case(&mut self, frame: Cell) -> Step {
        if waiting::now(&self.terms.heap) == self.terms.part(frame, 2) {
            self.cut(self.terms.part(frame, 1).address());
        }
        Step::Proceed
    }

    /// The search on the left has met a logic variable.
    #[cold]
    pub fn blocked(&mut self) -> Flow {
        if self.scheduler.depth() > self.cases.tasks {
            return Ok(self.record_blockage());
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

//! Guards: a `forall` or an implication on the left of an implication.
//!
//! A guard waits until it is closed, and is then decided by a search of its own, on the right. If that
//! proves it, the case goes on. If that fails, the guard is refutable, and the case is closed. Failure is
//! not always refutation, so within a guard each failure that may be none is [excused](super::floundering),
//! and the case goes on with that excuse.
//!
//! While it waits, a compiled guard is the label of its instruction applied to the values of its variables.

use super::choices::Alternative;
use super::implication::Implication;
use super::{Abort, Flow, Machine, Step, outside};
use crate::engine::compile::{Guard, Label, Native, Note, Operand, Program};
use crate::engine::runtime::Runtime;
use crate::engine::unify::{Mismatch, waiting};
use crate::spec::Builtin;
use crate::term::{Cell, Level, Shape, Tag};

impl Machine {
    /// Runs `Instruction::Guard` on the left. Without a step, the code goes on, to decide the guard.
    #[inline(never)]
    pub(super) fn compiled_guard(
        &mut self,
        guard: &Guard,
        label: Label,
    ) -> Result<Option<Step>, Abort> {
        self.admit_guard(guard.formula)?;
        let ready = self.terms.heap.woken.is_empty();
        if ready && self.are_closed(&guard.variables) {
            self.decide_guard(Cell::code(label, 1));
            return Ok(None);
        }
        let values = guard.variables.iter().map(|&it| self.value(it));
        let parts: Vec<Cell> = [Cell::code(label, 0)].into_iter().chain(values).collect();
        let goal = self.terms.heap.node(Shape::apply(parts.len()), &parts);
        if ready {
            return self.postpone(goal).map(Some);
        }
        // The goals that have been woken run first.
        self.push_goal(goal);
        Ok(Some(Step::Proceed))
    }

    /// Takes a compiled guard up again.
    pub(super) fn resume_guard(&mut self, program: &Program, goal: Cell) -> Step {
        let label = self.terms.part(goal, 0).payload();
        for (number, &variable) in program.guard(label).variables.iter().enumerate() {
            if let Operand::Register(register) = variable {
                self.registers[register] = self.terms.part(goal, number + 1);
            }
        }
        Step::Run(label)
    }

    /// The compiled guard that a waiting goal is, if it is one.
    pub(super) fn guard_of<'p>(&self, program: &'p Program, goal: Cell) -> Option<&'p Guard> {
        Some(self.terms.head(goal))
            .filter(|it| it.is(Tag::Code))
            .map(|it| program.guard(it.payload()))
    }

    /// A waiting goal as a formula.
    pub(super) fn formula_of(&mut self, program: &Program, goal: Cell) -> Cell {
        let Some(guard) = self.guard_of(program, goal) else { return self.terms.resolve(goal) };
        self.terms.thaw(guard.formula, |terms, number| terms.part(goal, number + 1))
    }

    /// Whether some values hold no variable.
    fn are_closed(&mut self, values: &[Operand]) -> bool {
        !self.has_output(values)
            && values.iter().all(|&operand| {
                let value = self.value(operand);
                self.terms.is_closed(value, usize::MAX)
            })
    }

    /// Whether one of some values is flexible. Most goals have one, which spares the look into their inputs.
    #[inline(always)]
    pub(super) fn has_output(&mut self, values: &[Operand]) -> bool {
        values.iter().any(|&operand| {
            let value = self.part(operand);
            self.terms.head(value).is_variable()
        })
    }

    /// Runs a `forall` or an implication that is data.
    pub(super) fn negative(&mut self, formula: Cell) -> Flow {
        if self.context.is_left() {
            self.admit_guard(formula)?;
            if !self.terms.is_closed(formula, usize::MAX) {
                return self.postpone(formula);
            }
            self.decide_guard(Cell::TRUE);
        }
        self.introduce(formula, 0)
    }

    /// ∀R and ⊃R for a formula that is data, straight below so many quantifiers of its `own`.
    pub(super) fn introduce(&mut self, mut formula: Cell, mut own: Level) -> Flow {
        loop {
            formula = self.terms.resolve(formula);
            match (formula.shape().builtin(), self.terms.parts_of(formula)) {
                (Some(Builtin::Forall), &[scope]) => {
                    let name = self.eigenvariable()?;
                    self.note(Note::Name, &[name]);
                    (formula, own) = (self.terms.apply(scope, &[name]), own + 1);
                }
                (Some(Builtin::Implies), &[left, right]) => {
                    // An inner implication would not know which quantifiers are its own. Neither would
                    // the two that a conjunction is split into.
                    let splits = self.terms.resolve(right).shape().builtin() == Some(Builtin::And);
                    if let Some(merged) = (self.context.is_guard() && !splits)
                        .then(|| self.uncurried(formula))
                        .flatten()
                    {
                        formula = merged;
                        continue;
                    }
                    self.context = self.context.untraced();
                    self.push_goal(right);
                    let negation = self.terms.resolve(right) == Cell::FALSE;
                    self.assume(Implication::Formula(formula), own, negation);
                    return Ok(Step::Solve(left));
                }
                _ => return Ok(Step::Solve(formula)),
            }
        }
    }

    /// An implication with its left side moved one connective further into its right side, if that is a
    /// `forall`, an implication or a conjunction.
    pub(super) fn uncurried(&mut self, implication: Cell) -> Option<Cell> {
        let (terms, shape) = (&mut self.terms, implication.shape());
        let [left, right] = terms.array_of(implication);
        let right = terms.resolve(right);
        let parts = match (right.shape().builtin()?, terms.parts_of(right)) {
            (Builtin::Implies, &[second, conclusion]) => {
                vec![
                    terms.make(Shape::constant(Builtin::And.symbol(), 2), &[left, second]),
                    conclusion,
                ]
            }
            (Builtin::And, &[one, other]) => {
                vec![terms.make(shape, &[left, one]), terms.make(shape, &[left, other])]
            }
            (Builtin::Forall, &[scope]) => {
                let body = terms.eta_expand(scope);
                let body = terms.make(shape, &[left, body]);
                vec![terms.abstract_over(1, body)]
            }
            _ => return None,
        };
        Some(terms.make(right.shape(), &parts))
    }

    /// Bedwyr's fragment has no guards.
    fn admit_guard(&self, formula: Cell) -> Result<(), Abort> {
        match formula.shape().builtin() {
            _ if !self.mode.strict => Ok(()),
            Some(Builtin::Forall) => {
                Err(outside("a `forall` stands on the left of an implication"))
            }
            _ => Err(outside("an implication stands on the left of an implication")),
        }
    }

    /// Moves to the right, to decide the closed guard that runs next. `label` is `true`, or names its
    /// instruction.
    fn decide_guard(&mut self, label: Cell) {
        let (rest, height) = (self.continuation, Cell::code(0, self.choices.len()));
        self.continuation = self.native_frame(Native::Guard, &[height, label], Cell::TRUE);
        self.choose(Alternative::Guard(Cell::TRUE), rest);
        waiting::begin_scope(&mut self.terms.heap);
        self.context = self.context.guarded();
    }

    /// The search for a guard has a solution. If goals wait for it, there may still be a better one.
    pub(super) fn guard_solved(&mut self, runtime: &Runtime<'_>, frame: Cell) -> Step {
        let (height, label) = (self.terms.part(frame, 1).address(), self.terms.part(frame, 2));
        let (choice, goals) = (self.choices[height], waiting::remaining(&self.terms.heap));
        if goals.is_empty() {
            self.terms.heap.restore(choice.mark);
            self.cut(height);
            self.continuation = choice.frame;
            return Step::Proceed;
        }
        if let Alternative::Guard(Cell::TRUE) = choice.alternative {
            let excuse = self.excuse(runtime, &goals);
            if excuse == self.irrefutable() {
                let location =
                    self.guard_of(runtime.program, label).and_then(|it| it.location.clone());
                self.blamed.remove(&excuse);
                self.blamed.extend(location.map(|location| (excuse, location)));
            }
            self.choices[height].alternative = Alternative::Guard(excuse);
        }
        Step::Fail
    }

    /// The search for a guard has found no proof. It is refutable, unless there is an excuse.
    pub(super) fn guard_exhausted(&mut self, excuse: Cell) -> Flow {
        self.pop_choice();
        self.context = self.next_context();
        if excuse == Cell::TRUE { Ok(Step::Fail) } else { self.postpone(excuse) }
    }

    /// Whether a guard `s = t -> false` holds, if that is the same for all values of its variables.
    pub(super) fn decide_disequation(&mut self, guard: Cell) -> Option<bool> {
        let (Some(Builtin::Implies), &[equation, right]) =
            (guard.shape().builtin(), self.terms.parts_of(guard))
        else {
            return None;
        };
        let (equation, right) = (self.terms.resolve(equation), self.terms.resolve(right));
        let (Some(Builtin::Equal), &[one, other], Cell::FALSE) =
            (equation.shape().builtin(), self.terms.parts_of(equation), right)
        else {
            return None;
        };
        let mark = self.terms.heap.mark();
        self.choose(Alternative::None, Cell::TRUE);
        waiting::begin_scope(&mut self.terms.heap);
        let outcome = self.unifier.unify(&mut self.terms, one, other, self.context.assumed());
        let heap = &mut self.terms.heap;
        let identical =
            outcome.is_ok() && !waiting::any(heap) && heap.bound_since(mark).next().is_none();
        heap.restore(mark);
        self.pop_choice();
        (identical || outcome == Err(Mismatch::Clash)).then_some(!identical)
    }
}

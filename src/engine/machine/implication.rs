//! `A -> B`: enumerate the solutions of `A`, then prove `B` under each.
//!
//! A solution binds eigenvariables for its own case only, so `B` is copied under it. Logic
//! variables are not copied: one witness serves every case. A [guard](super::guards) in `A` may begin
//! another enumeration, which ends before this one goes on.
//!
//! A case for which goals still wait may be no solution of `A`. To prove `B` there is sound all the same,
//! but a failure of `B` shows nothing, and is [excused](super::floundering).

use super::choices::Alternative;
use super::{Event, Flow, Machine, Resolver, Step};
use crate::engine::compile::{Callee, Guard, Label, Native, Operand, Program};
use crate::engine::context::Context;
use crate::engine::runtime::Runtime;
use crate::engine::unify::{Waiting, waiting};
use crate::term::{Cell, Detached, Level, Shape, Tag};

/// The most calls in one `Native::Calls` frame.
pub const MOST_CALLS: usize = 16;

/// Where the values of a frame begin that differ by case.
fn first_value(code: Cell) -> usize {
    1 + usize::from(code.payload() == Native::Calls as Label)
}

/// An implication whose left side is about to be enumerated.
pub enum Implication<'p> {
    /// By its instruction.
    Compiled(Label, &'p Guard),
    Formula(Cell),
}

/// The enumeration of one left side.
#[derive(Default)]
struct Cases {
    /// The number of its choice point.
    choice: usize,
    /// How many subsearches were running when it began.
    subsearches: usize,
    /// The implication as a goal: a formula, or the parts of a compiled guard.
    goal: Vec<Cell>,
    /// How many quantifiers stand straight above it.
    own: Level,
    /// Whether one case is enough to fail, because the right side is `false`.
    negation: bool,
    copies: Detached,
    /// How many cases there are so far. For each, the values of the frame have been copied.
    count: usize,
    /// The numbers of the cases whose failure shows nothing, each with the excuse.
    excused: Vec<(usize, Cell)>,
    /// Whether none of the copies holds a logic variable.
    independent: bool,
}

/// The enumerations under way, each within the one before.
#[derive(Default)]
pub struct Enumerations {
    /// The innermost one. When there is none, its memory serves the next.
    current: Cases,
    /// First the outer ones, and then some that have ended, for their memory.
    others: Vec<Cases>,
    depth: usize,
    /// Room for the copies.
    values: Vec<Cell>,
}

impl Enumerations {
    pub fn clear(&mut self) {
        self.depth = 0;
    }

    fn push(&mut self) -> &mut Cases {
        if let Some(place) = self.depth.checked_sub(1) {
            self.others.resize_with(self.others.len().max(self.depth), Cases::default);
            std::mem::swap(&mut self.current, &mut self.others[place]);
        }
        self.depth += 1;
        &mut self.current
    }

    fn pop(&mut self) {
        self.depth -= 1;
        if let Some(place) = self.depth.checked_sub(1) {
            std::mem::swap(&mut self.current, &mut self.others[place]);
        }
    }
}

impl Machine {
    /// Moves to the left side of an implication, whose right side is the first frame.
    #[inline(never)]
    pub(super) fn assume(&mut self, implication: Implication<'_>, own: Level, negation: bool) {
        let conclusion = self.continuation;
        self.continuation = self.native_frame(Native::Case, &[], Cell::TRUE);
        let cases = self.cases.push();
        (cases.choice, cases.subsearches) = (self.choices.len(), self.subsearches.depth());
        (cases.own, cases.count, cases.independent) = (own, 0, true);
        cases.negation = negation && !self.mode.strict;
        cases.excused.clear();
        cases.goal.clear();
        match implication {
            Implication::Formula(formula) => cases.goal.push(formula),
            Implication::Compiled(label, guard) => {
                cases.goal.push(Cell::code(label, 0));
                cases.goal.extend(guard.variables.iter().map(|it| match *it {
                    Operand::Register(register) | Operand::Fresh(register) => {
                        self.registers[register]
                    }
                    Operand::Constant(constant) => constant,
                }));
            }
        }
        cases.copies.restart(self.terms.heap.mark());
        self.choose(Alternative::Cases, conclusion);
        waiting::begin_scope(&mut self.terms.heap);
        self.context = self.context.assumed();
    }

    /// How many left sides are being enumerated.
    pub fn enumerations(&self) -> usize {
        self.cases.depth
    }

    /// The left side has a solution: copies the right side under it, and looks for the next.
    ///
    /// `frame` is the `Native::Case`. For as long as the resolver assumes the cases and the fast path finds
    /// them, they do not go through the main loop.
    #[inline(never)]
    pub(super) fn record_case(
        &mut self,
        runtime: &Runtime<'_>,
        resolver: &mut dyn Resolver,
        frame: Cell,
    ) -> Flow {
        let after = (self.context, self.continuation);
        loop {
            if waiting::any(&self.terms.heap) {
                return self.record_uncertain_case(runtime);
            } else if !self.is_assumed(resolver) {
                return self.copy_case(None);
            }
            let Some(clause) = self.retry(runtime.program) else { return Ok(Step::Fail) };
            if !self.may_hurry() {
                return Ok(Step::Run(clause));
            }
            match self.fast_path(runtime.program, clause) {
                Step::Proceed if self.continuation == frame => {
                    (self.context, self.continuation) = after
                }
                step => return Ok(step),
            }
        }
    }

    /// Whether the right side is one call, which the resolver takes to hold in this case.
    #[inline(always)]
    fn is_assumed(&self, resolver: &mut dyn Resolver) -> bool {
        let conclusion = self.choices[self.cases.current.choice].frame;
        matches!(self.terms.parts_of(conclusion), [code, callee, arguments @ .., _]
            if code.payload() == Native::Calls as Label
                && !Context::of(*code).is_negated()
                && resolver.assumes(&self.terms, Callee::decode(*callee).predicate, arguments))
    }

    /// Goals have been set aside in this case, and some may still wait.
    #[cold]
    fn record_uncertain_case(&mut self, runtime: &Runtime<'_>) -> Flow {
        let mut goals = Vec::new();
        for waiting in waiting::remaining(&self.terms.heap) {
            let formula = self.formula_of(runtime.program, waiting.goal);
            match self.decide_disequation(formula) {
                Some(true) => {}
                Some(false) => return Ok(Step::Fail),
                None if self.terms.variables(formula).iter().any(|it| it.is(Tag::Logic)) => {
                    return self.postpone_implication();
                }
                None => goals.push(waiting),
            }
        }
        // In `A -> B -> C`, a goal of `A` may wait for a variable that `B` binds.
        if goals.iter().any(|it| !it.goal.is(Tag::Literal)) {
            let implication = self.implication();
            let implication = self.formula_of(runtime.program, implication);
            if self.uncurried(implication).is_some() {
                let (own, implication) = (self.cases.current.own, self.withdraw());
                let implication = self.formula_of(runtime.program, implication);
                let merged = self.uncurried(implication).unwrap_or(implication);
                return self.introduce(merged, own);
            }
        }
        let excuse = (!goals.is_empty()).then(|| self.excuse(runtime, &goals));
        self.copy_case(excuse)
    }

    #[inline(always)]
    fn copy_case(&mut self, mut excuse: Option<Cell>) -> Flow {
        let choice = self.choices[self.cases.current.choice];
        let (code, own) = (self.terms.part(choice.frame, 0), self.cases.current.own);
        // A refutation gives each variable of a `forall` one value. If this case binds a variable from
        // further up, another branch below that `forall` may fail only for another value.
        if Context::of(code).is_guard() {
            let outer = Context::of(code).level() - own;
            if self.terms.heap.bound_since(choice.mark).any(|it| it.level() <= outer) {
                excuse = excuse.or_else(|| Some(self.irrefutable()));
            }
        }
        if self.cases.current.negation && excuse.is_none() {
            self.abandon_cases();
            return Ok(Step::Fail);
        }
        let cases = &mut self.cases.current;
        cases.copies.begin_group();
        for number in first_value(code)..choice.frame.width() - 1 {
            let value = self.terms.part(choice.frame, number);
            cases.copies.copy(&mut self.terms, value);
        }
        cases.excused.extend(excuse.map(|excuse| (cases.count, excuse)));
        cases.count += 1;
        cases.independent &= !cases.copies.is_open();
        // A logic variable that may come to hold a bound eigenvariable would differ by case.
        if cases.copies.sees_bindings() {
            return self.postpone_implication();
        }
        Ok(Step::Fail)
    }

    /// Ends the current enumeration, so that the next backtrack fails its implication.
    pub fn abandon_cases(&mut self) {
        self.cut(self.cases.current.choice);
        self.cases.pop();
    }

    /// Whether nobody counts the proofs of the current goal.
    #[inline]
    pub(super) fn needs_one_proof(&self) -> bool {
        self.subsearches
            .is_pure()
            .unwrap_or(self.mode.one_proof || self.mode.pure && self.context.is_guard())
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
        self.cases.current.copies.attach(&mut self.terms, &mut values);
        let code = self.terms.part(frame, 0);
        let width = frame.width() - 1 - first_value(code);
        (self.context, self.continuation) = (Context::of(code), self.next_frame(frame));
        let once = self.cases.current.independent && self.needs_one_proof();
        let callee = (code.payload() == Native::Calls as Label)
            .then(|| Callee::decode(self.terms.part(frame, 1)));
        match callee {
            Some(callee) if self.cases.current.excused.is_empty() => values
                .chunks(MOST_CALLS * width)
                .for_each(|it| self.push_calls(Callee { once, ..callee }, it)),
            _ => {
                let mut excused =
                    std::mem::take(&mut self.cases.current.excused).into_iter().peekable();
                for number in 0..self.cases.current.count {
                    self.limit_proofs(once);
                    let case = &values[number * width..][..width];
                    match callee {
                        Some(callee) => self.push_calls(callee, case),
                        None => {
                            self.continuation =
                                self.terms.heap.frame(&[code], case, self.continuation)
                        }
                    }
                    if let Some((_, excuse)) = excused.next_if(|it| it.0 == number) {
                        self.continuation =
                            self.native_frame(Native::Otherwise, &[excuse], self.continuation);
                    }
                }
            }
        }
        self.cases.values = values;
        self.cases.pop();
        Step::Proceed
    }

    /// Runs a `Native::Otherwise` frame: if the case in the next frame fails, the search goes on without it.
    pub(super) fn excuse_case(&mut self, excuse: Cell) -> Step {
        let rest = self.next_frame(self.continuation);
        let otherwise = self.solve_frame(Waiting { goal: excuse, context: self.context }, rest);
        self.choose(Alternative::Frame, otherwise);
        Step::Proceed
    }

    fn limit_proofs(&mut self, once: bool) {
        if once {
            self.push_once();
        }
    }

    pub(super) fn push_calls(&mut self, callee: Callee, calls: &[Cell]) {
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

    /// A case or a closed goal is proved. Drops its other proofs, unless it has set a goal aside.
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
        if self.subsearches.depth() > self.cases.current.subsearches {
            return resolver.resume(self, runtime, Event::Blocked);
        }
        self.postpone_implication()
    }

    /// The implication of the current enumeration, as a goal.
    fn implication(&mut self) -> Cell {
        match self.cases.current.goal[..] {
            [formula] if !formula.is(Tag::Code) => formula,
            ref parts => self.terms.heap.node(Shape::apply(parts.len()), parts),
        }
    }

    /// Goes back to where the current enumeration began, and gives its implication.
    fn withdraw(&mut self) -> Cell {
        let choice = self.choices[self.cases.current.choice];
        self.terms.heap.restore(choice.mark);
        self.context = Context::of(self.terms.part(choice.frame, 0));
        self.continuation = self.next_frame(choice.frame);
        let implication = self.implication();
        self.abandon_cases();
        implication
    }

    /// Abandons the enumeration, and sets the whole implication aside.
    #[cold]
    fn postpone_implication(&mut self) -> Flow {
        let implication = self.withdraw();
        self.postpone(implication)
    }
}

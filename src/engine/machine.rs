//! Depth-first focused search: the state of the machine, its calls, frames and choice points.

use super::branch::Bound;
use super::builtins::Seen;
use super::code::{Label, Method, Native, Program};
use super::context::Context;
use super::implication::Cases;
use super::index::Candidates;
use super::limits::Meter;
use super::registers::Registers;

use super::table::{Cursor, Horizon, Scheduler, Tables};
use super::unify::{Mismatch, Unifier};
use super::waiting::{self, Waiting};
use super::waves::Role;
use super::{Environment, Strategy};
use crate::spec::Symbol;
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Collector, Heap, Mark, Shape, Tag, Terms};

/// A choice among clauses saves at least this many registers, since a fixed number is faster.
pub const SAVED: usize = 4;

/// What the machine does next.
#[derive(Clone, Copy)]
pub enum Step {
    Run(Label),
    /// Calls a predicate with the arguments in the registers.
    Call(Symbol),
    /// Like `Call`, but by the clauses even if there is a table.
    Unfold(Symbol),
    /// Runs a formula.
    Solve(Cell),
    /// The current goal holds: go on with the continuation.
    Proceed,
    /// Go back to the latest choice point.
    Fail,
    /// The query is solved, unless goals still wait.
    Solved,
    /// The query has no more solutions.
    Exhausted,
}

/// The next step, or why the search cannot go on.
pub type Flow = Result<Step, Box<Diagnostic>>;

/// Ends the search because a goal is outside the fragment.
pub fn outside(message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::new(Fault::Fragment, message))
}

/// A point to backtrack to.
#[derive(Clone, Copy)]
pub struct Choice {
    pub mark: Mark,
    pub frame: Cell,
    pub alternative: Alternative,
}

#[derive(Clone, Copy)]
pub enum Alternative {
    /// More clauses, with the frame as their continuation. The arguments precede the mark.
    Clauses { predicate: Symbol, context: Context, rest: Candidates },
    /// The frame itself.
    Frame,
    /// Nothing: the choice only holds a place.
    None,
    /// The left side of an implication has no more cases, and the frame is the right side.
    Cases,
    /// More answers from a table. The frame is the request.
    Answers(Cursor),
    /// A task that a table has set has run its course.
    TaskDone,
    /// The frame once more, to a greater depth.
    Deeper,
}

/// A search that waits while the machine does another.
pub struct Aside {
    heap: Heap,
    choices: Vec<Choice>,
    cases: Cases,
    arguments: Vec<Cell>,
    continuation: Cell,
    context: Context,
    one_proof: bool,
    unknowns: Vec<(Box<str>, Cell)>,
    doubt: Option<(Diagnostic, u64)>,
}

pub struct Machine {
    pub terms: Terms,
    pub unifier: Unifier,
    pub registers: Registers,

    pub continuation: Cell,
    pub context: Context,
    pub choices: Vec<Choice>,
    pub cases: Cases,
    pub tables: Tables,
    pub scheduler: Scheduler,
    pub seen: Seen,
    pub meter: Meter,
    collector: Collector,
    /// That of the current or the last query. It is never the portfolio.
    pub strategy: Strategy,
    pub bound: Option<Box<Bound>>,
    pub role: Role,
    /// What the tables may tell, while an entry is replayed.
    pub horizon: Option<Horizon>,
    /// Whether the query is pure, and only its first solution is wanted.
    pub one_proof: bool,
    /// The named variables of the query.
    pub unknowns: Vec<(Box<str>, Cell)>,
}

impl Machine {
    pub fn new() -> Machine {
        Machine {
            terms: Terms::new(),
            unifier: Unifier::default(),
            registers: Registers::new(),
            continuation: Cell::TRUE,
            context: Context::default(),
            choices: Vec::new(),
            cases: Cases::default(),
            tables: Tables::default(),
            scheduler: Scheduler::default(),
            seen: Seen::default(),
            meter: Meter::default(),
            collector: Collector::default(),
            strategy: Strategy::Tabled,
            bound: None,
            role: Role::None,
            horizon: None,
            one_proof: false,
            unknowns: Vec::new(),
        }
    }

    /// Searches from `step` on, until the query is solved or exhausted.
    pub fn search(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        mut step: Step,
    ) -> Flow {
        loop {
            // Past a limit an operation on terms gives anything, and frames are terms too.
            if self.terms.allowance.spent {
                self.check_allowance(outer)?;
            }
            step = match step {
                Step::Run(label) if !self.terms.heap.woken.is_empty() || self.bound.is_some() => {
                    self.run(program, label)?
                }
                Step::Run(label) => match self.sprint(program, label) {
                    Step::Run(label) => self.run(program, label)?,
                    step => step,
                },
                Step::Call(predicate) => self.call(program, outer, predicate)?,
                Step::Unfold(predicate) => self.unfold(program, predicate),
                Step::Solve(goal) => self.solve(program, outer, goal)?,
                Step::Proceed => self.proceed(program, outer)?,
                Step::Fail => match self.retry(program) {
                    Some(clause) => Step::Run(clause),
                    None => self.backtrack(program, outer)?,
                },
                Step::Solved | Step::Exhausted => return Ok(step),
            }
        }
    }

    #[inline(always)]
    fn call(&mut self, program: &Program, outer: &mut Environment<'_>, symbol: Symbol) -> Flow {
        let predicate = &program[symbol];
        if !self.terms.heap.woken.is_empty() {
            let goal = self.current_goal(program, symbol);
            self.continuation =
                self.solve_frame(Waiting { goal, context: self.context }, self.continuation);
            return Ok(Step::Proceed);
        }
        if self.context.is_traced() {
            self.trace_call(outer, symbol);
        }
        self.meter.calls[symbol.index()] += 1;
        if self.meter.count_step() {
            self.pulse(outer)?;
            self.collect(predicate.arity);
        }
        match predicate.method {
            Method::Clauses if self.bound.is_none() => Ok(self.unfold(program, symbol)),
            Method::Clauses => self.call_on_branch(program, outer, symbol, None),
            Method::Table(flavour) => self.call_fixed_point(program, outer, symbol, flavour),
            Method::Builtin(builtin) => self.builtin(outer, builtin),
            Method::Undefined => Err(undefined(outer, symbol)),
        }
    }

    /// Reclaims the garbage, if there is enough, at a call with so many arguments.
    #[cold]
    fn collect(&mut self, arity: usize) {
        let heap = &mut self.terms.heap;
        if let Some(choice) = self.choices.last().filter(|it| self.collector.is_due(heap, it.mark))
        {
            self.collector.collect(
                heap,
                choice.mark,
                self.registers.near[..arity].iter_mut().chain([&mut self.continuation]),
            );
        }
    }

    /// Frees the machine for another search, at a call with so many arguments.
    pub fn set_aside(&mut self, arity: usize) -> Aside {
        use std::mem::{replace, take};
        Aside {
            heap: take(&mut self.terms.heap),
            choices: take(&mut self.choices),
            cases: take(&mut self.cases),
            arguments: self.registers.near[..arity].to_vec(),
            continuation: self.continuation,
            context: self.context,
            one_proof: replace(&mut self.one_proof, true),
            unknowns: take(&mut self.unknowns),
            doubt: self.meter.doubt.take(),
        }
    }

    pub fn take_up(&mut self, aside: Aside) {
        self.registers.load(&aside.arguments);
        (self.terms.heap, self.choices, self.cases) = (aside.heap, aside.choices, aside.cases);
        (self.continuation, self.context, self.one_proof) =
            (aside.continuation, aside.context, aside.one_proof);
        (self.unknowns, self.meter.doubt) = (aside.unknowns, aside.doubt);
    }

    /// The memory that the search has taken, but for that of paused tasks.
    pub fn bytes(&self) -> usize {
        self.terms.heap.bytes()
            + self.terms.store.bytes()
            + self.tables.bytes()
            + size_of_val(&self.choices[..])
    }

    /// The call whose arguments are in the registers, as a formula.
    fn current_goal(&mut self, program: &Program, symbol: Symbol) -> Cell {
        let arity = program[symbol].arity;
        self.terms.make(Shape::constant(symbol, arity), &self.registers.near[..arity])
    }

    /// Replaces an atom by the bodies of its clauses. Leaves no choice point if only one can match.
    #[inline(never)]
    pub fn unfold(&mut self, program: &Program, symbol: Symbol) -> Step {
        let predicate = &program[symbol];
        let candidates =
            predicate.index.select(&mut self.terms, &mut self.registers.near, self.context);
        if candidates.is_empty() {
            return Step::Fail;
        }
        let (clause, rest) = predicate.index.split_first(candidates);
        if !rest.is_empty() {
            self.choose_among(symbol, predicate.arity, rest);
        }
        Step::Run(clause)
    }

    /// Leaves a choice point for more clauses of the call in the registers.
    #[inline(always)]
    pub fn choose_among(&mut self, predicate: Symbol, arity: usize, rest: Candidates) {
        match self.registers.near {
            [a, b, c, d, ..] if arity <= SAVED => _ = self.terms.heap.append([a, b, c, d]),
            _ => self.terms.heap.cells.extend(&self.registers.near[..arity]),
        }
        self.choose(
            Alternative::Clauses { predicate, context: self.context, rest },
            self.continuation,
        );
    }

    /// Goes back to the next clause of the latest choice point, if that is one among clauses.
    #[inline(always)]
    pub fn retry(&mut self, program: &Program) -> Option<Label> {
        let &mut Choice { mark, frame, ref mut alternative } = self.choices.last_mut()?;
        let Alternative::Clauses { predicate, context, rest } = alternative else { return None };
        let (heap, predicate) = (&mut self.terms.heap, &program[*predicate]);
        heap.restore(mark);
        (self.context, self.continuation) = (*context, frame);
        let clause;
        (clause, *rest) = predicate.index.split_first(*rest);
        let saved = mark.address() - predicate.arity.max(SAVED);
        match heap.cells[saved..] {
            [a, b, c, d] => self.registers.load(&[a, b, c, d]),
            ref arguments => self.registers.load(arguments),
        }
        if rest.is_empty() {
            heap.cells.truncate(saved);
            self.pop_choice();
        }
        Some(clause)
    }

    /// Calls a formula that was not known when its clause was compiled.
    fn solve(&mut self, program: &Program, outer: &mut Environment<'_>, goal: Cell) -> Flow {
        let goal = self.terms.resolve(goal);
        let head = self.terms.head(goal);
        if goal.is(Tag::Constant) && program[goal.shape().symbol()].arity == goal.width() {
            self.registers.load(self.terms.parts_of(goal));
            Ok(Step::Call(goal.shape().symbol()))
        } else if head.is(self.context.flexible()) || head.is(Tag::Literal) {
            self.postpone(goal)
        } else if head.is(Tag::Logic) {
            self.mismatch(Mismatch::Blocked)
        } else {
            let goal = self.printer(outer.spec).excerpt(&mut self.terms, goal);
            Err(outside(format!("the goal `{goal}` has no definition")))
        }
    }

    /// Sets a goal aside, and goes on as if it held.
    pub fn postpone(&mut self, goal: Cell) -> Flow {
        if self.unifier.strict {
            return self.mismatch(Mismatch::Stuck);
        }
        waiting::postpone(&mut self.terms, Waiting { goal, context: self.context });
        Ok(Step::Proceed)
    }

    /// What follows an equation that was not solved.
    #[inline]
    pub fn mismatch(&mut self, mismatch: Mismatch) -> Flow {
        match mismatch {
            Mismatch::Clash => Ok(Step::Fail),
            Mismatch::Blocked if !self.unifier.strict => self.blocked(),
            _ => Err(outside("a goal would have to wait for a variable to be bound")),
        }
    }

    #[inline(always)]
    fn proceed(&mut self, program: &Program, outer: &mut Environment<'_>) -> Flow {
        if !self.terms.heap.woken.is_empty() {
            let woken = waiting::take_woken(&mut self.terms.heap);
            self.continuation = self.solve_first(woken, self.continuation);
        }
        let frame = self.continuation;
        let [code, values @ .., next] = self.terms.parts_of(frame) else {
            unreachable!("a frame has its code and the next frame");
        };
        (self.context, self.continuation) = (Context::of(*code), *next);
        let label = code.payload();
        let Some(native) = Native::ALL.get(label as usize) else {
            self.registers.load(values);
            return Ok(Step::Run(label));
        };
        match native {
            Native::Solve => Ok(Step::Solve(values[0])),
            Native::Solution => Ok(Step::Solved),
            Native::Case => self.record_case(),
            Native::Once => Ok(self.leave_case(frame)),
            Native::Answer => self.record_answer(outer, frame),
            Native::Cut | Native::SoftCut => self.commit(outer, frame, *native),
            Native::Recalled => Ok(self.confirm_fact(frame)),
            Native::Distinct => Ok(self.pass_if_new(frame)),
            Native::Equate => self.equate(values[0], values[1]),
            Native::Calls => Ok(self.next_call(program, frame)),
            Native::Return => Ok(self.return_to(values[0])),
            Native::Unfold => {
                let atom = values[0];
                self.registers.load(self.terms.parts_of(atom));
                Ok(Step::Unfold(atom.shape().symbol()))
            }
        }
    }

    #[inline(always)]
    fn backtrack(&mut self, program: &Program, outer: &mut Environment<'_>) -> Flow {
        let Some(&Choice { mark, frame, alternative }) = self.choices.last() else {
            return Ok(Step::Exhausted);
        };
        self.terms.heap.restore(mark);
        self.continuation = frame;
        match alternative {
            Alternative::Clauses { .. } => unreachable!("`retry` takes the choices among clauses"),
            Alternative::Frame => {
                self.pop_choice();
                Ok(Step::Proceed)
            }
            Alternative::None => {
                self.pop_choice();
                Ok(Step::Fail)
            }
            Alternative::Cases => Ok(self.prove_cases()),
            Alternative::Answers(cursor) => self.next_answer(program, outer, cursor),
            Alternative::TaskDone => Ok(self.finish_task()),
            Alternative::Deeper => Ok(self.deepen()),
        }
    }

    /// Leaves a choice point.
    #[inline(always)]
    pub fn choose(&mut self, alternative: Alternative, frame: Cell) {
        let mark = self.terms.heap.mark();
        self.terms.heap.protect(mark);
        self.choices.push(Choice { mark, frame, alternative });
    }

    #[inline(always)]
    pub fn pop_choice(&mut self) {
        self.cut(self.choices.len() - 1);
    }

    /// Keeps only the first `height` choice points.
    #[inline(always)]
    pub fn cut(&mut self, height: usize) {
        self.choices.truncate(height);
        self.terms.heap.protect(self.choices.last().map_or(Mark::default(), |choice| choice.mark));
    }

    /// A frame for the machine itself to run in the current context.
    #[inline(always)]
    pub fn native_frame(&mut self, native: Native, values: &[Cell], next: Cell) -> Cell {
        self.terms.heap.frame(&[self.context.with(native as Label)], values, next)
    }

    /// A frame that runs a formula.
    pub fn solve_frame(&mut self, Waiting { goal, context }: Waiting, next: Cell) -> Cell {
        self.terms.heap.node(Shape::apply(3), &[context.with(Native::Solve as Label), goal, next])
    }

    /// Puts goals in front of a continuation, the last of them first.
    pub fn solve_first(&mut self, goals: Vec<Waiting>, continuation: Cell) -> Cell {
        goals.into_iter().fold(continuation, |next, goal| self.solve_frame(goal, next))
    }

    /// The frame after a frame.
    pub fn next_frame(&self, frame: Cell) -> Cell {
        self.terms.part(frame, frame.width() - 1)
    }
}

#[cold]
fn undefined(outer: &Environment<'_>, symbol: Symbol) -> Box<Diagnostic> {
    let declaration = &outer.spec[symbol];
    outside(match declaration.definition {
        Some(_) => format!("the definition of `{}` has an error", declaration.name),
        None => format!("`{}` is a constant, so it has no clauses to search", declaration.name),
    })
}

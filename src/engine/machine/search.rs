//! The main loop: calls, returns and backtracking.

use super::choices::{Alternative, Choice};
use super::{Abort, Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::compile::{Method, Native};
use crate::engine::context::Context;
use crate::engine::runtime::Runtime;
use crate::engine::unify::{Mismatch, Waiting, waiting};
use crate::spec::{Spec, Symbol};
use crate::term::{Cell, Tag};

impl Machine {
    /// Searches from `step` on, until the query is solved or exhausted.
    pub fn search(
        &mut self,
        runtime: &mut Runtime<'_>,
        resolver: &mut dyn Resolver,
        mut step: Step,
    ) -> Flow {
        let program = runtime.program;
        loop {
            // Past a limit an operation on terms gives anything, and frames are terms too.
            self.check_budget(runtime)?;
            step = match step {
                Step::Run(label) if !self.may_hurry() => self.run(program, label)?,
                Step::Run(label) => match self.fast_path(program, label) {
                    Step::Run(label) => self.run(program, label)?,
                    step => step,
                },
                Step::Call(predicate) => self.call(runtime, resolver, predicate)?,
                Step::Recall(predicate) => match self.may_recall(runtime, predicate)? {
                    Some(step) => step,
                    None => self.call(runtime, resolver, predicate)?,
                },
                Step::Unfold(predicate) if program[predicate].is_game => {
                    self.unfold_game(runtime, predicate)?
                }
                Step::Unfold(predicate) => self.unfold(program, predicate),
                Step::Solve(goal) => self.solve(runtime, goal)?,
                Step::Proceed => self.proceed(runtime, resolver)?,
                Step::Fail => match self.retry(program) {
                    Some(clause) => Step::Run(clause),
                    None => self.backtrack(runtime, resolver)?,
                },
                Step::Blocked => self.blocked(runtime, resolver)?,
                Step::Solved | Step::Exhausted => return Ok(step),
            }
        }
    }

    #[inline(always)]
    fn call(
        &mut self,
        runtime: &mut Runtime<'_>,
        resolver: &mut dyn Resolver,
        symbol: Symbol,
    ) -> Flow {
        let program = runtime.program;
        let predicate = &program[symbol];
        // The goals that the head has woken run first.
        if !self.terms.heap.woken.is_empty() {
            let goal = self.current_goal(program, symbol);
            self.push_goal(goal);
            return Ok(Step::Proceed);
        }
        if self.context.is_traced() {
            self.trace_call(runtime.spec, symbol);
        }
        self.meter.count_call(symbol);
        if self.meter.is_due(0) {
            self.check_limits(runtime)?;
            self.collect(predicate.arity);
            self.probe.begin_if_due(self.meter.steps(), &self.mode);
        }
        if self.probe.is_on() {
            self.probe_call(runtime, symbol)?;
        }
        match predicate.method {
            Method::Clauses if !self.mode.resolves_all => Ok(self.unfold(program, symbol)),
            Method::Clauses | Method::FixedPoint(_) => resolver.call(self, runtime, symbol),
            Method::Builtin(builtin) => self.builtin(runtime, builtin),
            Method::Between => self.between(runtime, symbol),
            Method::Undefined => Err(undefined(runtime.spec, symbol)),
        }
    }

    /// The step after a call that the memo answers.
    #[inline(always)]
    fn may_recall(
        &mut self,
        runtime: &mut Runtime<'_>,
        symbol: Symbol,
    ) -> Result<Option<Step>, Abort> {
        if !self.terms.heap.woken.is_empty() {
            return Ok(None);
        }
        if self.meter.is_due(0) {
            self.check_limits(runtime)?;
            self.collect(runtime.program[symbol].arity);
        }
        self.recall(runtime, symbol).transpose()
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

    /// Calls a formula that was not known when its clause was compiled.
    fn solve(&mut self, runtime: &Runtime<'_>, goal: Cell) -> Flow {
        let goal = self.terms.resolve(goal);
        let head = self.terms.head(goal);
        if goal.is(Tag::Constant) && runtime.program[goal.shape().symbol()].arity == goal.width() {
            self.registers.load(self.terms.parts_of(goal));
            let symbol = goal.shape().symbol();
            Ok(if runtime.program[symbol].is_relation {
                Step::Recall(symbol)
            } else {
                Step::Call(symbol)
            })
        } else if head.is(Tag::Code) {
            Ok(self.resume_guard(runtime.program, goal))
        } else if head.is(self.context.flexible()) || head.is(Tag::Literal) {
            self.postpone(goal)
        } else if head.is(Tag::Logic) {
            self.mismatch(Mismatch::Blocked)
        } else {
            let goal = self.printer(runtime.spec).excerpt(&mut self.terms, goal);
            Err(outside(format!("the goal `{goal}` has no definition")))
        }
    }

    /// Sets a goal aside, and goes on as if it held.
    pub fn postpone(&mut self, goal: Cell) -> Flow {
        if self.mode.strict {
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
            Mismatch::Blocked if !self.mode.strict => Ok(Step::Blocked),
            _ => Err(outside("a goal would have to wait for a variable to be bound")),
        }
    }

    /// Runs the first frame, after the goals that have been woken.
    #[inline(always)]
    fn proceed(&mut self, runtime: &mut Runtime<'_>, resolver: &mut dyn Resolver) -> Flow {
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
            Native::Case => self.record_case(runtime, resolver, frame),
            Native::Guard => Ok(self.guard_solved(runtime, frame)),
            Native::Otherwise => Ok(self.excuse_case(values[0])),
            Native::Ancestor => Ok(self.leave_ancestor(frame)),
            Native::Unfold => {
                let atom = values[0];
                self.registers.load(self.terms.parts_of(atom));
                Ok(Step::Unfold(atom.shape().symbol()))
            }
            Native::Once => Ok(self.leave_case(frame)),
            Native::Answer => resolver.resume(self, runtime, Event::Solution(frame)),
            Native::Cut | Native::SoftCut => self.commit(runtime, frame, *native),
            Native::Resume => resolver.resume(self, runtime, Event::Frame(frame)),
            Native::Distinct => Ok(self.pass_if_new(frame)),
            Native::Equate => self.equate(values[0], values[1]),
            Native::Calls => Ok(self.next_call(runtime.program, resolver, frame)),
        }
    }

    /// Goes back to the latest choice point, which is not one among clauses.
    #[inline(always)]
    fn backtrack(&mut self, runtime: &mut Runtime<'_>, resolver: &mut dyn Resolver) -> Flow {
        let Some(&Choice { mark, frame, alternative }) = self.choices.last() else {
            return Ok(Step::Exhausted);
        };
        self.terms.heap.restore(mark);
        self.continuation = frame;
        match alternative {
            Alternative::Clauses { .. } => unreachable!("`retry` takes the choices among clauses"),
            Alternative::Range(value) => {
                self.count_step(runtime)?;
                self.next_in_range(value)
            }
            Alternative::Recalled(reader) => {
                self.count_step(runtime)?;
                self.next_recalled(reader)
            }
            Alternative::Frame => {
                self.pop_choice();
                Ok(Step::Proceed)
            }
            Alternative::None => {
                self.pop_choice();
                Ok(Step::Fail)
            }
            Alternative::Cases => Ok(self.prove_cases()),
            Alternative::Guard(excuse) => self.guard_exhausted(excuse),
            Alternative::Resolver(bookmark) => {
                resolver.resume(self, runtime, Event::Choice(bookmark))
            }
            Alternative::Subsearch => {
                self.end_subsearch();
                resolver.resume(self, runtime, Event::Exhausted)
            }
        }
    }
}

#[cold]
fn undefined(spec: &Spec, symbol: Symbol) -> Abort {
    let declaration = &spec[symbol];
    outside(match declaration.definition {
        Some(_) => format!("the definition of `{}` has an error", declaration.name),
        None => format!(
            "`{0}` is a constant, so it has no clauses to search; write `Define {0} : TYPE by CLAUSES.` in place of its `Type`",
            declaration.name
        ),
    })
}

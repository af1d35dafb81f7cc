//! The abstract machine: depth-first focused search over compiled code.
//!
//! Its state is private to this folder. It knows nothing of tables or strategies: a call of an
//! `inductive` or `coinductive` predicate leaves it through [`Resolver`].

mod arithmetic;
mod builtins;
mod choices;
mod execute;
mod fast_path;
mod floundering;
mod frames;
mod game;
mod guards;
mod implication;
mod io;
mod loops;
mod once;
mod query;
mod raising;
mod recall;
mod registers;
mod resolver;
mod search;
mod step;
mod subsearch;
mod trace;

pub use implication::MOST_CALLS;
pub use query::{Goal, Start};
pub use resolver::{Bookmark, Event, Resolver};
pub use step::{Abort, Flow, Step, outside};
pub use subsearch::Coroutine;

use rustc_hash::FxHashMap;

use super::compile::Program;
use super::context::Context;
use super::limits::{Limits, Meter};
use super::memo::Memo;
use super::mode::Mode;
use super::runtime::Runtime;
use super::unify::{Unifier, waiting};
use crate::spec::{MAX_ARITY, Spec, Symbol};
use crate::syntax::Location;
use crate::term::{Budget, Cell, Collector, Heap, Shape, Terms};
use registers::Registers;

/// The first cells of the heap of a query hold state that backtracking restores. The goals that wait
/// are at address 0.
const TRACE: usize = 1;
const RESOLVER_CELL: usize = 2;

/// Runs code, one search at a time.
pub struct Machine {
    terms: Terms,
    unifier: Unifier,
    /// The arguments of the current call, or the values of the current frame, come first.
    registers: Registers,
    /// The frame that runs when the current goal holds.
    continuation: Cell,
    /// Where in the sequent the current goal stands.
    context: Context,
    /// The heap is protected at the mark of the last one.
    choices: Vec<choices::Choice>,
    /// Set by [`Self::reset`] alone.
    mode: Mode,
    query: query::Query,
    cases: implication::Enumerations,
    subsearches: subsearch::Subsearches,
    seen: builtins::Seen,
    /// For each string that stands for goals that wait for good, the guard to blame.
    blamed: FxHashMap<Cell, Location>,
    probe: loops::Probe,
    meter: Meter,
    collector: Collector,
    memo: Memo,
    recalled: recall::Recall,
}

/// A search that waits while the machine does another.
pub struct Suspended {
    heap: Heap,
    arguments: Vec<Cell>,
    continuation: Cell,
    context: Context,
    choices: Vec<choices::Choice>,
    mode: Mode,
    query: query::Query,
    cases: implication::Enumerations,
    subsearches: subsearch::Subsearches,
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
            mode: Mode::default(),
            query: Default::default(),
            cases: Default::default(),
            subsearches: Default::default(),
            seen: Default::default(),
            blamed: FxHashMap::default(),
            probe: Default::default(),
            meter: Meter::default(),
            collector: Collector::default(),
            memo: Memo::default(),
            recalled: Default::default(),
        }
    }

    /// A machine for another thread, with a copy of the store and the same limits.
    pub fn fork(&self) -> Machine {
        let mut machine = Machine { meter: self.meter.fork(), ..Machine::new() };
        (machine.terms.store, machine.terms.budget) = (self.terms.store.clone(), self.terms.budget);
        machine
    }

    #[inline(always)]
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    #[inline(always)]
    pub fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    #[inline(always)]
    pub fn meter_mut(&mut self) -> &mut Meter {
        &mut self.meter
    }

    #[inline(always)]
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    #[inline(always)]
    pub fn context(&self) -> Context {
        self.context
    }

    /// The arguments of the current call, which has so many, and the terms that they are among.
    #[inline(always)]
    pub fn arguments(&mut self, arity: usize) -> (&[Cell], &mut Terms) {
        (&self.registers.near[..arity], &mut self.terms)
    }

    /// The current call, as a formula.
    pub fn current_goal(&mut self, program: &Program, predicate: Symbol) -> Cell {
        let arity = program[predicate].arity;
        self.terms.make(Shape::constant(predicate, arity), &self.registers.near[..arity])
    }

    /// Sets up a call in `context`. Its `arguments` are interned, with `atoms` for their parameters.
    #[inline]
    pub fn load_call(&mut self, context: Context, arguments: &[Cell], atoms: &[Cell]) {
        for (place, &argument) in arguments.iter().enumerate() {
            self.registers.near[place] = self.thaw(argument, |_, parameter| atoms[parameter]);
        }
        self.context = context;
    }

    /// Sets up a call with working terms for its arguments.
    pub fn load_arguments(&mut self, arguments: &[Cell]) {
        self.registers.load(arguments);
    }

    /// Fills in the parameters of a key or an answer. That is put off while the memo is in use, since the
    /// term may then go to the next key without a look at its parts.
    #[inline(always)]
    pub fn thaw(&mut self, term: Cell, fill: impl FnMut(&mut Terms, usize) -> Cell) -> Cell {
        if self.memo.is_in_use() {
            self.terms.delay(term, fill)
        } else {
            self.terms.thaw(term, fill)
        }
    }

    /// Empties the machine for a search in `mode`, and makes a solution its continuation. The terms that
    /// are made from here to [`Self::begin`] are never collected.
    pub fn reset(&mut self, program: &Program, mode: Mode) {
        self.registers.reserve(program.code.registers);
        (self.context, self.mode) = (Context::default(), mode);
        self.unifier.set_strictness(mode.strict);
        self.choices.clear();
        self.subsearches.clear();
        self.query.clear();
        self.cases.clear();
        self.terms.heap.clear();
        waiting::begin_scope(&mut self.terms.heap);
        self.terms.heap.append([Cell::TRUE; RESOLVER_CELL]);
        self.continuation = self.native_frame(super::compile::Native::Solution, &[], Cell::TRUE);
    }

    /// Frees the machine for another search, in the middle of a call.
    pub fn suspend(&mut self) -> Suspended {
        use std::mem::take;
        Suspended {
            heap: take(&mut self.terms.heap),
            arguments: self.registers.near[..MAX_ARITY].to_vec(),
            continuation: self.continuation,
            context: self.context,
            choices: take(&mut self.choices),
            mode: self.mode,
            query: take(&mut self.query),
            cases: take(&mut self.cases),
            subsearches: take(&mut self.subsearches),
        }
    }

    /// Goes back to the call at which a search was suspended.
    pub fn restore(&mut self, program: &Program, search: Suspended) {
        self.reset(program, search.mode);
        self.registers.load(&search.arguments);
        (self.terms.heap, self.choices) = (search.heap, search.choices);
        (self.continuation, self.context) = (search.continuation, search.context);
        (self.query, self.cases, self.subsearches) =
            (search.query, search.cases, search.subsearches);
    }

    /// Ends a search, for which the tables take so many bytes, and frees its memory.
    pub fn finish(&mut self, table_bytes: usize) {
        self.meter.finish(self.bytes(), table_bytes);
        (self.terms.heap, self.terms.budget) = (Heap::default(), Budget::default());
        (self.choices, self.subsearches, self.memo) = Default::default();
        self.terms.forget_results();
    }

    /// The memory that the search has taken, but for that of paused subsearches.
    pub fn bytes(&self) -> usize {
        self.terms.bytes() + self.memo.bytes() + size_of_val(&self.choices[..])
    }

    /// The limits count from now.
    pub fn start_clock(&mut self, spec: &Spec, limits: Limits) {
        self.terms.budget = self.meter.start(spec, limits);
        self.probe = loops::Probe::after(self.meter.steps());
    }

    /// Counts a step that is no call, and now and then checks the limits.
    #[inline(always)]
    pub fn count_step(&mut self, runtime: &mut Runtime<'_>) -> Result<(), Abort> {
        self.meter.count_steps(1);
        if self.meter.is_due(0) { self.check_limits(runtime) } else { Ok(()) }
    }

    /// Fails if the search has reached a limit, or was interrupted.
    #[cold]
    pub fn check_limits(&mut self, runtime: &mut Runtime<'_>) -> Result<(), Abort> {
        self.query.check_patience(self.meter.steps())?;
        let bytes = self.bytes();
        self.meter.check(&mut self.terms, bytes, runtime.limits, runtime.observer)?;
        self.check_budget(runtime)
    }

    /// Fails if a limit has been passed, after which no term can be trusted.
    #[inline(always)]
    pub fn check_budget(&self, runtime: &Runtime<'_>) -> Result<(), Abort> {
        match self.terms.budget.spent {
            true => Err(Box::new(self.meter.exhaustion(runtime.spec, runtime.limits))),
            false => Ok(()),
        }
    }
}

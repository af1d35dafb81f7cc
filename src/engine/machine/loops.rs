//! Loops among the calls that no table sees.
//!
//! A call that is watched leaves a frame with its frozen goal in the continuation, where the calls below
//! it find it.

use rustc_hash::FxHashSet;

use super::choices::Alternative;
use super::{Abort, Machine, Step};
use crate::engine::compile::{Label, Native, Program};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::unify::waiting;
use crate::spec::{Symbol, Traits};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Place, Renaming, Rewrite, Shape, Terms, Visit};

/// The most frames that a call looks through.
const FARTHEST: usize = 1 << 10;
/// The steps before the first probe of a query. Each further one comes after four times as many.
const FIRST_PROBE: u64 = 1 << 20;
/// The most calls of one probe, and about the most cells that it may add to the store.
const PROBED_CALLS: u32 = 1 << 12;
const PROBED_CELLS: usize = 1 << 14;
/// About the most cells that the reductions in one watched goal may add to the heap.
const REDUCED_CELLS: usize = 1 << 18;

/// Now and then, a long search watches its plain calls for a while, to see whether it is stuck in a loop.
pub struct Probe {
    /// The step at which the query began, and that of the next probe.
    start: u64,
    next: u64,
    /// How many more calls the current probe watches.
    calls: u32,
    /// The first step of the current probe, and the cells that it has added to the store.
    first: u64,
    cells: usize,
    /// The steps of the watched calls that have had a solution.
    solved: FxHashSet<u32>,
}

impl Default for Probe {
    fn default() -> Probe {
        Probe::after(0)
    }
}

impl Probe {
    /// For a query that begins at this step.
    pub fn after(start: u64) -> Probe {
        Probe {
            start,
            next: start + FIRST_PROBE,
            calls: 0,
            first: 0,
            cells: 0,
            solved: FxHashSet::default(),
        }
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.calls > 0
    }

    /// A bound on the depth ends any loop, and a search that only replays another has none.
    pub fn begin_if_due(&mut self, step: u64, mode: &Mode) {
        if step >= self.next && !mode.resolves_all && !mode.muted {
            let next = self.start + 4 * (step - self.start);
            *self = Probe { next, calls: PROBED_CALLS, first: step, ..Probe::after(self.start) };
        }
    }
}

impl Machine {
    /// What the frames of the calls above the current one hold beside `key`, the nearest first. A
    /// negation or a tabled goal hides those above it.
    fn ancestors(&self, key: Cell) -> impl Iterator<Item = Cell> {
        let label = |frame: Cell| self.terms.part(frame, 0).payload();
        let next = |&frame: &Cell| Some(self.next_frame(frame)).filter(|&it| it != Cell::TRUE);
        let frames = std::iter::successors(Some(self.continuation), next).take(FARTHEST);
        frames
            .take_while(move |&it| {
                label(it) != Native::Cut as Label && label(it) != Native::SoftCut as Label
            })
            .filter(move |&it| {
                label(it) == Native::Ancestor as Label && self.terms.part(it, 1) == key
            })
            .map(|it| self.terms.part(it, 2))
    }

    /// Runs a `Native::Ancestor` frame.
    pub(super) fn leave_ancestor(&mut self, frame: Cell) -> Step {
        if self.probe.is_on() {
            self.probe.solved.insert(self.terms.part(frame, 2).as_u32());
        }
        Step::Proceed
    }

    /// Unfolds the current call of a coinductive predicate, which has variables, unless it closes a loop.
    ///
    /// If a call above it is the very same, it holds for all values of its variables. If one differs in
    /// its variables alone, to unify the two is a proof on the right, though there may be others.
    pub fn unfold_coinductively(&mut self, program: &Program, predicate: Symbol) -> Step {
        let (goal, renaming) = (self.current_goal(program, predicate), &mut Renaming::default());
        let key = self.terms.freeze(goal, renaming);
        let ancestors: Vec<Cell> = self.ancestors(key).collect();
        if ancestors.iter().any(|&it| self.terms.freeze(it, renaming) == key) {
            return Step::Proceed;
        }
        let (rest, variant) = (self.continuation, ancestors.first().copied());
        self.continuation = self.native_frame(Native::Ancestor, &[key, goal], rest);
        match variant.filter(|&it| self.terms.freeze(it, &mut Renaming::default()) == key) {
            Some(ancestor) if !self.context.is_left() => {
                let otherwise = self.native_frame(Native::Unfold, &[goal], self.continuation);
                self.choose(Alternative::Frame, otherwise);
                self.continuation = rest;
                Step::Solve(self.terms.equation(ancestor, goal))
            }
            _ => Step::Unfold(predicate),
        }
    }

    /// Watches the current call. A pure call that comes back to itself, up to the names of its variables and
    /// before it has had a solution, will do so for ever.
    #[cold]
    pub(super) fn probe_call(
        &mut self,
        runtime: &Runtime<'_>,
        predicate: Symbol,
    ) -> Result<(), Abort> {
        self.probe.calls -= 1;
        let declaration = &runtime.spec[predicate];
        let plain = declaration
            .definition
            .as_ref()
            .is_some_and(|it| it.recursive && it.block_keyword.is_none());
        if !plain || declaration.traits.has(Traits::IMPURE) || waiting::any(&self.terms.heap) {
            return Ok(());
        }
        let (before, renaming) = (self.terms.store.len(), &mut Renaming::default());
        let goal = self.current_goal(runtime.program, predicate);
        let heap = self.terms.heap.cells.len() + REDUCED_CELLS;
        if self.terms.rewrite(&mut Small { nodes: PROBED_CELLS, heap }, goal, 0).is_none() {
            self.probe.calls = 0;
            return Ok(());
        }
        let frozen = self.terms.freeze(goal, renaming);
        // Frames of earlier probes, and variables of other kinds or levels, make other keys.
        let shapes = renaming.atoms().iter().map(|it| Cell::of_u32(it.shape().0));
        let head = [self.context.with(0), Cell::of_u32(self.probe.first as u32), frozen];
        let parts: Vec<Cell> = head.into_iter().chain(shapes).collect();
        let key = self.terms.store.intern(Shape::apply(parts.len()), &parts);
        let pure = !self.terms.store.summary(frozen).traits().has(Traits::IMPURE);
        if pure && self.ancestors(key).any(|step| !self.probe.solved.contains(&step.as_u32())) {
            let goal = self.printer(runtime.spec).excerpt(&mut self.terms, goal);
            let message = format!(
                "the search would never end: `{goal}` calls itself. {}",
                runtime.spec.tabling_advice(predicate)
            );
            return Err(Box::new(Diagnostic::new(Fault::Limit, message)));
        }
        self.continuation = self.native_frame(
            Native::Ancestor,
            &[key, Cell::of_u32(self.meter.steps() as u32)],
            self.continuation,
        );
        self.probe.cells += self.terms.store.len() - before + renaming.atoms().len();
        if self.probe.cells > PROBED_CELLS {
            self.probe.calls = 0;
        }
        Ok(())
    }
}

/// Stops at a term whose normal form takes more than so many new nodes, or a heap of more than so many cells.
/// It may be far larger than anything that the search looks at.
struct Small {
    nodes: usize,
    heap: usize,
}

impl Rewrite for Small {
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        let term = terms.heap.follow(term);
        let term = if terms.is_closure(term) { term } else { terms.resolve(term) };
        if self.nodes == 0 || terms.heap.cells.len() > self.heap {
            Visit::Stop
        } else if term.is_in(Place::Interned) || term.width() == 0 || terms.is_closure(term) {
            Visit::Replace(term)
        } else {
            self.nodes -= 1;
            Visit::Descend(term)
        }
    }

    fn leave(&mut self, _: &mut Terms, term: Cell, _: &[Cell], _: u32) -> Cell {
        term
    }
}

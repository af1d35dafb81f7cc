//! Searches that a resolver starts in the middle of another.
//!
//! A subsearch is a search of its own: it sees no goal that waits in its caller, and it ends by
//! backtracking. It runs on top of its caller, or on a [`Coroutine`] if it may have to pause.

use std::mem::swap;

use super::Machine;
use super::choices::{Alternative, Choice};
use crate::engine::compile::Native;
use crate::engine::unify::waiting;
use crate::term::{Cell, Heap};

/// The most coroutines that are kept for their memory.
const SPARE: usize = 64;

/// A line of search that is not running. Coroutines share only interned terms.
#[derive(Default)]
pub struct Coroutine {
    heap: Heap,
    choices: Vec<Choice>,
}

struct Subsearch {
    /// The number of the choice point that marks its end.
    base: u32,
    /// Whether its goal has no side effects.
    pure: bool,
    /// The caller's heap and choice points, if this subsearch runs on a coroutine.
    caller: Option<Box<Coroutine>>,
}

/// The subsearches under way, each started by the one before.
#[derive(Default)]
pub struct Subsearches {
    running: Vec<Subsearch>,
    /// Coroutines that have ended.
    spare: Vec<Coroutine>,
}

impl Subsearches {
    pub fn clear(&mut self) {
        self.running.clear();
    }

    pub fn depth(&self) -> usize {
        self.running.len()
    }

    /// Whether the current one looks for answers, between which it may pause.
    pub fn may_pause(&self) -> bool {
        self.running.last().is_some_and(|it| it.caller.is_some())
    }

    /// Whether the goal of the current one has no side effects, if there is one.
    pub fn is_pure(&self) -> Option<bool> {
        self.running.last().map(|it| it.pure)
    }
}

impl Machine {
    /// Begins a subsearch, for a goal that may be `pure`.
    #[inline]
    pub fn begin_subsearch(&mut self, may_pause: bool, pure: bool) {
        let coroutine =
            may_pause.then(|| Box::new(self.subsearches.spare.pop().unwrap_or_default()));
        self.enter_subsearch(coroutine, pure);
        self.choose(Alternative::Subsearch, Cell::TRUE);
        waiting::begin_scope(&mut self.terms.heap);
    }

    /// Makes the continuation a solution of the current subsearch, whose goal has these parameters.
    #[inline]
    pub fn report_solutions(&mut self, parameters: &[Cell]) {
        self.continuation = self.native_frame(Native::Answer, parameters, Cell::TRUE);
    }

    /// Lets the current subsearch look for no more solutions.
    pub fn cut_subsearch(&mut self) {
        if let Some(subsearch) = self.subsearches.running.last() {
            self.cut(subsearch.base as usize + 1);
        }
    }

    /// Goes back to the caller of the current subsearch, and gives its coroutine if it has one.
    #[inline]
    pub fn pause_subsearch(&mut self) -> Option<Box<Coroutine>> {
        let mut coroutine = self.subsearches.running.pop()?.caller?;
        self.exchange(&mut coroutine);
        Some(coroutine)
    }

    /// Goes into a subsearch that has paused. Its next step is to backtrack.
    pub fn resume_subsearch(&mut self, coroutine: Box<Coroutine>, pure: bool) {
        self.enter_subsearch(Some(coroutine), pure);
    }

    /// The current subsearch has run its course.
    pub(super) fn end_subsearch(&mut self) {
        self.pop_choice();
        self.pause_subsearch().into_iter().for_each(|coroutine| self.recycle(*coroutine));
    }

    /// Keeps the memory of a coroutine for another.
    pub fn recycle(&mut self, mut coroutine: Coroutine) {
        if self.subsearches.spare.len() < SPARE {
            coroutine.heap.clear();
            coroutine.choices.clear();
            self.subsearches.spare.push(coroutine);
        }
    }

    #[inline]
    fn enter_subsearch(&mut self, mut caller: Option<Box<Coroutine>>, pure: bool) {
        let base = if caller.is_some() { 0 } else { self.choices.len() as u32 };
        caller.iter_mut().for_each(|coroutine| self.exchange(coroutine));
        self.subsearches.running.push(Subsearch { base, pure, caller });
    }

    fn exchange(&mut self, coroutine: &mut Coroutine) {
        swap(&mut self.terms.heap, &mut coroutine.heap);
        swap(&mut self.choices, &mut coroutine.choices);
    }
}

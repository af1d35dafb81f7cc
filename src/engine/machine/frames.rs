//! The continuation: a chain of immutable frames on the heap.

use super::{Machine, RESOLVER_CELL};
use crate::engine::compile::{Label, Native};
use crate::engine::context::Context;
use crate::engine::unify::{Waiting, waiting};
use crate::term::{Cell, Shape};

impl Machine {
    /// A frame for the machine itself to run in the current context.
    #[inline(always)]
    pub(super) fn native_frame(&mut self, native: Native, values: &[Cell], next: Cell) -> Cell {
        self.terms.heap.frame(&[self.context.with(native as Label)], values, next)
    }

    /// A frame that runs a formula.
    pub(super) fn solve_frame(&mut self, Waiting { goal, context }: Waiting, next: Cell) -> Cell {
        self.terms.heap.node(Shape::apply(3), &[context.with(Native::Solve as Label), goal, next])
    }

    /// Puts goals in front of a continuation, the last of them first.
    pub(super) fn solve_first(&mut self, goals: Vec<Waiting>, continuation: Cell) -> Cell {
        goals.into_iter().fold(continuation, |next, goal| self.solve_frame(goal, next))
    }

    /// The frame after a frame.
    pub(super) fn next_frame(&self, frame: Cell) -> Cell {
        self.terms.part(frame, frame.width() - 1)
    }

    /// A frame that commits to what has been done since it was made.
    pub(super) fn barrier(&mut self, cut: Native, next: Cell) -> Cell {
        let height = Cell::code(0, self.choices.len());
        self.native_frame(cut, &[height, waiting::now(&self.terms.heap)], next)
    }

    /// Puts a goal in front of the continuation.
    pub fn push_goal(&mut self, goal: Cell) {
        self.continuation =
            self.solve_frame(Waiting { goal, context: self.context }, self.continuation);
    }

    /// Makes one proof of the current goal enough, unless a goal waits for it.
    pub fn push_once(&mut self) {
        self.continuation = self.barrier(Native::Once, self.continuation);
    }

    /// Puts a frame for the resolver in front of the continuation.
    #[inline(always)]
    pub fn push_frame(&mut self, values: &[Cell]) {
        self.continuation = self.native_frame(Native::Resume, values, self.continuation);
    }

    /// Takes the first frame off the continuation, and goes into its context.
    #[inline(always)]
    pub fn pop_frame(&mut self) -> Cell {
        let frame = self.continuation;
        (self.context, self.continuation) = (self.next_context(), self.next_frame(frame));
        frame
    }

    /// The context in which the first frame will run.
    #[inline(always)]
    pub fn next_context(&self) -> Context {
        Context::of(self.terms.part(self.continuation, 0))
    }

    /// The values that a frame holds.
    #[inline(always)]
    pub fn values_of(&self, frame: Cell) -> &[Cell] {
        let parts = self.terms.parts_of(frame);
        &parts[1..parts.len() - 1]
    }

    /// The continuation as a term that can be frozen and run on another heap. The goals that wait come
    /// after its first frame, and the frames that name choice points are left out.
    pub fn capture(&mut self) -> Cell {
        let next = |&frame: &Cell| Some(self.next_frame(frame)).filter(|&next| next != Cell::TRUE);
        let kept = |&frame: &Cell| self.terms.part(frame, 0).payload() != Native::Once as Label;
        let frames: Vec<_> =
            std::iter::successors(next(&self.continuation), next).filter(kept).collect();
        let rest = frames.into_iter().rfold(Cell::TRUE, |next, frame| self.relink(frame, next));
        let rest = self.solve_first(waiting::remaining(&self.terms.heap), rest);
        self.relink(self.continuation, rest)
    }

    /// Makes the continuation what [`Self::capture`] gave.
    pub fn reinstate(&mut self, continuation: Cell) {
        self.continuation = continuation;
    }

    /// A frame like `frame`, before `next`.
    fn relink(&mut self, frame: Cell, next: Cell) -> Cell {
        let mut parts = self.terms.parts_of(frame).to_vec();
        parts[frame.width() - 1] = next;
        self.terms.make(frame.shape(), &parts)
    }

    /// A term that the resolver keeps on the heap of a query. At first it is `true`.
    pub fn resolver_cell(&self) -> Cell {
        self.terms.heap.cells[RESOLVER_CELL]
    }

    /// Changes that term until the search backtracks.
    pub fn set_resolver_cell(&mut self, value: Cell) {
        self.terms.heap.assign(RESOLVER_CELL, value);
    }
}

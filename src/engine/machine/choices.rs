//! Choice points: leaving them, going back to them, and cutting them.

use super::{Bookmark, Machine, Step};
use crate::engine::compile::select::Candidates;
use crate::engine::compile::{Label, Program};
use crate::engine::context::Context;
use crate::spec::Symbol;
use crate::term::{Cell, Mark};

/// A choice among clauses saves at least this many registers, since a fixed number is faster.
pub const SAVED: usize = 4;

/// A point to backtrack to.
#[derive(Clone, Copy)]
pub struct Choice {
    pub mark: Mark,
    pub frame: Cell,
    pub alternative: Alternative,
}

/// What is left to try at a choice point.
#[derive(Clone, Copy)]
pub enum Alternative {
    /// More clauses, with the frame as their continuation. The arguments precede the mark.
    Clauses { predicate: Symbol, context: Context, rest: Candidates },
    /// This integer and those after it, for the `between` that made the frame.
    Range(i64),
    /// More answers from the memo, which the frame holds.
    Recalled(super::recall::Reader),
    /// The frame itself.
    Frame,
    /// Nothing: the choice only holds a place.
    None,
    /// The left side of an implication has no more cases, and the frame is the right side.
    Cases,
    /// A guard has no more solutions, and the frame is what follows it. Unless this is `true`, a solution
    /// has floundered, and this string says on what.
    Guard(Cell),
    /// Whatever the resolver says, with the frame as the continuation.
    Resolver(Bookmark),
    /// Nothing: a subsearch has run its course.
    Subsearch,
}

impl Machine {
    /// Replaces an atom by the bodies of its clauses. Leaves no choice point if only one can match.
    #[inline(never)]
    pub(super) fn unfold(&mut self, program: &Program, symbol: Symbol) -> Step {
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
    pub(super) fn choose_among(&mut self, predicate: Symbol, arity: usize, rest: Candidates) {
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
    pub(super) fn retry(&mut self, program: &Program) -> Option<Label> {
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

    /// Leaves a choice point.
    #[inline(always)]
    pub(super) fn choose(&mut self, alternative: Alternative, frame: Cell) {
        let mark = self.terms.heap.protect_all();
        self.choices.push(Choice { mark, frame, alternative });
    }

    /// Drops the latest choice point.
    #[inline(always)]
    pub fn pop_choice(&mut self) {
        self.cut(self.choices.len() - 1);
    }

    /// Keeps only the first `height` choice points.
    #[inline(always)]
    pub(super) fn cut(&mut self, height: usize) {
        self.choices.truncate(height);
        self.terms.heap.protect(self.choices.last().map_or(Mark::default(), |choice| choice.mark));
    }

    /// Leaves the lowest choice point of a search. Nothing below it is collected.
    pub fn begin(&mut self) {
        self.choose(Alternative::None, Cell::TRUE);
    }

    /// Leaves a choice point for the resolver, which comes back to the current continuation.
    #[inline(always)]
    pub fn leave_bookmark(&mut self, bookmark: Bookmark) {
        self.choose(Alternative::Resolver(bookmark), self.continuation);
    }

    /// Replaces the bookmark of the latest choice point.
    #[inline(always)]
    pub fn move_bookmark(&mut self, bookmark: Bookmark) {
        if let Some(choice) = self.choices.last_mut() {
            choice.alternative = Alternative::Resolver(bookmark);
        }
    }

    /// Leaves a choice point that runs `goal`, and then a frame for the resolver if there are `values`
    /// for one.
    pub fn leave_goal(&mut self, goal: Cell, values: Option<&[Cell]>) {
        let continuation = self.continuation;
        values.into_iter().for_each(|values| self.push_frame(values));
        self.push_goal(goal);
        self.choose(Alternative::Frame, self.continuation);
        self.continuation = continuation;
    }
}

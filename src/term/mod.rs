//! λ-terms in two tiers: interned in a [`Store`], or at work on a [`Heap`].
//!
//! A working term may point at interned terms, and may hold redexes and bound variables. Look at
//! one through [`Terms::resolve`]. No operation here recurses on the depth of a term.

mod cell;
mod collect;
mod detach;
mod freeze;
mod heap;
mod print;
mod quote;
mod reduce;
mod rewrite;
mod slots;
mod store;

use std::time::Instant;

pub use cell::{Cell, Level, Place, Shape, Summary, Tag};
pub use collect::Collector;
pub use detach::Detached;
pub use freeze::Renaming;
pub use heap::{Heap, Mark};
pub use print::Printer;
pub use rewrite::{Rewrite, Visit};
pub use slots::{Numbered, Slots};
pub use store::{Store, hash_cells};

/// The most cells in a heap or in the store: half of what an address can name, which leaves room
/// for what is made between two checks.
const MAX_CELLS: usize = 1 << 29;

/// The store, the current heap, and the stacks on which terms are traversed.
pub struct Terms {
    pub store: Store,
    pub heap: Heap,
    pub allowance: Allowance,
    /// The parts of the nodes that are being made.
    pub parts: Vec<Cell>,
    /// The arguments of the redexes that are being reduced, the first one last.
    arguments: Vec<Cell>,
    path: Vec<rewrite::Position>,
}

/// The bounds on one operation, since a normal form can be far larger than its term.
#[derive(Clone, Copy, Default)]
pub struct Allowance {
    pub deadline: Option<Instant>,
    pub bytes: Option<usize>,
    /// Set when a bound is passed. From then on results are arbitrary terms, and nothing may be
    /// concluded from them.
    pub spent: bool,
}

impl Terms {
    pub fn new() -> Terms {
        Terms {
            store: Store::new(),
            heap: Heap::default(),
            allowance: Allowance::default(),
            parts: Vec::new(),
            arguments: Vec::new(),
            path: Vec::new(),
        }
    }

    /// Checks the [`Allowance`], and says whether it is spent.
    #[cold]
    pub fn overspent(&mut self) -> bool {
        let Allowance { deadline, bytes, spent } = &mut self.allowance;
        let cells = self.heap.cells.len().max(self.store.cells.len());
        *spent |= cells > MAX_CELLS
            || bytes.is_some_and(|bytes| cells * size_of::<Cell>() > bytes)
            || deadline.is_some_and(|deadline| Instant::now() > deadline);
        *spent
    }

    /// The cells in which the parts of `term` are.
    #[inline(always)]
    pub fn home(&self, term: Cell) -> &[Cell] {
        if term.is_in(Place::Interned) { &self.store.cells } else { &self.heap.cells }
    }

    #[inline(always)]
    pub fn part(&self, term: Cell, number: usize) -> Cell {
        self.home(term)[term.address() + number]
    }

    #[inline(always)]
    pub fn parts_of(&self, term: Cell) -> &[Cell] {
        match term.width() {
            0 => &[],
            width => &self.home(term)[term.address()..][..width],
        }
    }

    /// The head of a resolved term: the function of an application, or else the term itself.
    #[inline]
    pub fn head(&self, term: Cell) -> Cell {
        if term.is(Tag::Apply) { self.heap.follow(self.part(term, 0)) } else { term }
    }

    #[inline]
    pub fn summary(&self, term: Cell) -> Summary {
        Summary::of_leaf(term).unwrap_or_else(|| Summary(self.home(term)[term.address() - 1].0))
    }

    /// A new working term from the last of [`Self::parts`], which it takes.
    #[inline]
    pub fn assemble(&mut self, shape: Shape) -> Cell {
        let first = self.parts.len() - shape.width();
        let parts = &self.parts[first..];
        let summary = Summary::of_node(shape, parts.iter().map(|&part| self.summary(part)));
        let (place, cells) = (summary.place(), &mut self.heap.cells);
        if place != Place::Bare {
            cells.push(Cell(summary.0));
        }
        let term = Cell::new(shape, place, cells.len());
        parts.iter().for_each(|&part| cells.push(part));
        self.parts.truncate(first);
        term
    }

    /// A new working term.
    pub fn make(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        if parts.is_empty() {
            return Cell::atom(shape);
        }
        self.parts.extend_from_slice(parts);
        self.assemble(shape)
    }

    /// `body` under `count` abstractions.
    pub fn abstract_over(&mut self, count: usize, body: Cell) -> Cell {
        (0..count).fold(body, |body, _| self.make(Shape::LAMBDA, &[body]))
    }
}

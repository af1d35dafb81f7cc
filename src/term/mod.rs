//! λ-terms in two tiers: interned in a [`Store`], or at work on a [`Heap`].
//!
//! A working term may point at interned terms, and may hold redexes and bound variables. Look at
//! one through [`Terms::resolve`]. No operation here recurses on the depth of a term.

mod batch;
mod cell;
mod closure;
mod collect;
mod computed;
mod detach;
mod freeze;
mod heap;
mod integer;
mod packed;
#[cfg(feature = "cluster")]
mod portable;
mod print;
mod quote;
mod reduce;
mod rewrite;
mod slots;
mod store;
mod substitute;
mod summary;
mod survey;

use std::time::Instant;

use crate::spec::Builtin;

pub use cell::{Cell, Level, Place, Shape, Tag};
pub use closure::Scope;
pub use collect::Collector;
pub use detach::Detached;
pub use freeze::Renaming;
pub use heap::{Heap, Mark};
pub use packed::{Member, PackedSet, Packer, Word};
#[cfg(feature = "cluster")]
pub use portable::{Codec, Contents, put_number, take_number};
pub use print::Printer;
pub use rewrite::{Rewrite, Visit};
pub use slots::{Numbered, Slot, Slots, Vacancy, mix};
pub use store::{Store, hash_cells};
pub use substitute::Substitution;
pub use summary::Summary;
pub use survey::{Finding, Survey};

/// The most cells in a heap or in the store: half of what an address can name, which leaves room
/// for what is made between two checks.
const MAX_CELLS: usize = 1 << 29;

/// The store, the current heap, and the stacks on which terms are traversed.
pub struct Terms {
    pub store: Store,
    pub heap: Heap,
    pub budget: Budget,
    /// The parts of the nodes that are being made.
    pub parts: Vec<Cell>,
    /// The arguments of the redexes that are being reduced, the first one last.
    arguments: Vec<Cell>,
    path: Vec<rewrite::Position>,
    results: computed::Results,
}

/// The bounds on one operation, since a normal form can be far larger than its term.
#[derive(Clone, Copy, Default)]
pub struct Budget {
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
            budget: Budget::default(),
            parts: Vec::new(),
            arguments: Vec::new(),
            path: Vec::new(),
            results: Default::default(),
        }
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        self.heap.bytes() + self.store.bytes() + self.results.bytes()
    }

    /// Frees the results of operations, which are arbitrary if the budget has been spent.
    pub fn forget_results(&mut self) {
        self.results = Default::default();
    }

    /// Checks the [`Budget`], and says whether it is spent.
    #[cold]
    pub fn overspent(&mut self) -> bool {
        let Budget { deadline, bytes, spent } = &mut self.budget;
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

    /// The parts of a term that has `N`.
    #[inline(always)]
    pub fn array_of<const N: usize>(&self, term: Cell) -> [Cell; N] {
        let parts = &self.home(term)[term.address()..term.address() + N];
        std::array::from_fn(|number| parts[number])
    }

    /// The head of a resolved term: the function of an application, or else the term itself.
    #[inline(always)]
    pub fn head(&self, term: Cell) -> Cell {
        if term.is(Tag::Apply) { self.heap.follow(self.part(term, 0)) } else { term }
    }

    #[inline(always)]
    pub fn summary(&self, term: Cell) -> Summary {
        Summary::of_leaf(term).unwrap_or_else(|| Summary(self.home(term)[term.address() - 1].0))
    }

    /// Takes the last `width` of [`Self::parts`], and makes a term of them.
    #[inline(always)]
    fn take_parts(&mut self, width: usize, make: impl FnOnce(&mut Terms, &[Cell]) -> Cell) -> Cell {
        let mut parts = std::mem::take(&mut self.parts);
        let first = parts.len() - width;
        let term = make(self, &parts[first..]);
        parts.truncate(first);
        self.parts = parts;
        term
    }

    /// A new working term from the last of [`Self::parts`], which it takes.
    pub fn assemble(&mut self, shape: Shape) -> Cell {
        self.take_parts(shape.width(), |terms, parts| terms.make(shape, parts))
    }

    /// A new working term.
    #[inline(always)]
    pub fn make(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        match *parts {
            [] => Cell::atom(shape),
            [a] => self.make_small(shape, [Cell::TRUE, a]),
            [a, b] => self.make_small(shape, [Cell::TRUE, a, b]),
            [a, b, c] => self.make_small(shape, [Cell::TRUE, a, b, c]),
            _ => self.make_wide(shape, parts),
        }
    }

    /// The first of `cells` is room for the summary.
    #[inline(never)]
    fn make_small<const N: usize>(&mut self, shape: Shape, mut cells: [Cell; N]) -> Cell {
        let summary = Summary::of_node(shape, cells[1..].iter().map(|&part| self.summary(part)));
        cells[0] = Cell(summary.0);
        Cell::new(shape, summary.place(), self.heap.append(cells) + 1)
    }

    #[inline(never)]
    fn make_wide(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        let summary = Summary::of_node(shape, parts.iter().map(|&part| self.summary(part)));
        let term = Cell::new(shape, summary.place(), self.heap.append([Cell(summary.0)]) + 1);
        self.heap.cells.extend_from_slice(parts);
        term
    }

    /// The formula `left = right`.
    pub fn equation(&mut self, left: Cell, right: Cell) -> Cell {
        self.make(Shape::constant(Builtin::Equal.symbol(), 2), &[left, right])
    }

    /// `body` under `count` abstractions.
    pub fn abstract_over(&mut self, count: usize, body: Cell) -> Cell {
        (0..count).fold(body, |body, _| self.make(Shape::LAMBDA, &[body]))
    }
}

//! Copies of terms that outlive the bindings under which they were taken.

use super::batch::Batch;
use super::{Cell, Level, Mark, Place, Renaming, Rewrite, Summary, Tag, Terms, Visit};

/// Cells that are addressed as if they followed a mark on the heap. Once the heap is back at the
/// mark, they are appended.
///
/// A copy shares what is older than the mark and unchanged, and interns what is new and ground.
#[derive(Default)]
pub struct Detached {
    cells: Vec<Cell>,
    /// The copies, of which those in the batch are still missing.
    terms: Vec<Cell>,
    batch: Batch,
    mark: Mark,
    base: usize,
    /// The variables made after the mark, and their copies.
    originals: Renaming,
    copies: Vec<Cell>,
    /// The lowest level of an older variable that has been bound after the mark, once the current
    /// group has needed it.
    changed: Option<Level>,
    /// The highest level of a logic variable in the current group.
    logic_level: Option<Level>,
    /// Room for the names of a closure.
    names: Vec<Cell>,
}

impl Detached {
    pub fn restart(&mut self, mark: Mark) {
        self.cells.clear();
        self.terms.clear();
        self.batch.clear();
        (self.mark, self.base) = (mark, mark.address());
    }

    /// Begins a group of copies, which shares no new variable with the groups before.
    pub fn begin_group(&mut self) {
        (self.changed, self.logic_level) = (None, None);
    }

    /// Whether the current group holds a logic variable.
    pub fn is_open(&self) -> bool {
        self.logic_level.is_some()
    }

    /// Whether one of its logic variables may come to hold a variable that is bound after the mark.
    pub fn sees_bindings(&self) -> bool {
        self.logic_level.zip(self.changed).is_some_and(|(logic, changed)| changed <= logic)
    }

    /// The address that the next cell will have.
    fn next_address(&self) -> usize {
        self.base + self.cells.len()
    }

    #[inline(always)]
    pub fn copy(&mut self, terms: &mut Terms, term: Cell) {
        let mut copy = terms.heap.follow(term);
        if !copy.is_in(Place::Interned) && !self.batch.add(&terms.heap, copy, self.terms.len()) {
            copy = self.copy_now(terms, copy);
        }
        self.terms.push(copy);
        if self.batch.is_full() {
            self.batch.finish(&mut terms.store, &mut self.terms);
        }
    }

    #[inline(never)]
    fn copy_now(&mut self, terms: &mut Terms, term: Cell) -> Cell {
        if self.changed.is_none() {
            let lowest = terms.heap.bound_since(self.mark).map(Cell::level).min();
            self.changed = Some(lowest.unwrap_or(Level::MAX));
            self.originals.restart(false);
            self.copies.clear();
        }
        terms.rewrite(self, term, 0).unwrap_or(Cell::TRUE)
    }

    /// Brings the copies to life, on a heap that is back at the mark. They replace `copies`.
    pub fn attach(&mut self, terms: &mut Terms, copies: &mut Vec<Cell>) {
        self.batch.finish(&mut terms.store, &mut self.terms);
        terms.heap.cells.extend_from_slice(&self.cells);
        std::mem::swap(copies, &mut self.terms);
    }

    /// Whether an older node is as it was at the mark, and holds no logic variable.
    #[inline(always)]
    fn is_untouched(&self, terms: &Terms, node: Cell) -> bool {
        node.is_ground() || {
            let summary = terms.summary(node);
            Some(summary.level()) < self.changed && !summary.has(Summary::LOGIC_VARIABLES)
        }
    }

    fn summary(&self, terms: &Terms, copy: Cell) -> Summary {
        if copy.is_in(Place::Interned) || copy.address() < self.base {
            return terms.summary(copy);
        }
        Summary::of_leaf(copy)
            .unwrap_or_else(|| Summary(self.cells[copy.address() - self.base - 1].0))
    }

    #[inline(always)]
    fn variable(&mut self, variable: Cell) -> Cell {
        if variable.is(Tag::Logic) {
            self.logic_level = self.logic_level.max(Some(variable.level()));
        }
        if variable.address() < self.base { variable } else { self.new_variable(variable) }
    }

    fn new_variable(&mut self, variable: Cell) -> Cell {
        let number = self.originals.number(variable);
        if number == self.copies.len() {
            let copy = Cell::new(variable.shape(), Place::Bare, self.next_address());
            self.cells.push(copy);
            self.copies.push(copy);
        }
        self.copies[number]
    }

    /// Copies a closure that has only names.
    fn closure(&mut self, terms: &Terms, closure: Cell) -> Cell {
        let mut names = std::mem::take(&mut self.names);
        names.clear();
        for name in terms.names(closure) {
            names.push(if name.is_variable() { self.variable(name) } else { name });
        }
        self.cells.push(Cell(terms.summary(closure).0));
        let copy = closure.at(self.next_address());
        self.cells.extend(terms.unreduced(closure));
        self.cells.extend_from_slice(&names);
        self.names = names;
        copy
    }
}

impl Rewrite for Detached {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        let term = terms.resolve_lazily(term);
        if term.is_in(Place::Interned) {
            Visit::Replace(term)
        } else if term.is_variable() {
            Visit::Replace(self.variable(term))
        } else if term.address() < self.base && self.is_untouched(terms, term) {
            Visit::Replace(term)
        } else if terms.is_closure(term) {
            Visit::Replace(self.closure(terms, term))
        } else {
            Visit::Descend(term)
        }
    }

    // Only eigenvariables are bound after the mark, and the older ones have cells of their own.
    // So the parts of an older node are as they were at the mark.
    #[inline(always)]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _: u32) -> Cell {
        if parts.iter().all(|part| part.is_in(Place::Interned)) {
            return terms.intern(term.shape(), parts);
        }
        if term.address() < self.base && terms.has_parts(term, parts) {
            return term;
        }
        let summaries = parts.iter().map(|&part| self.summary(terms, part));
        let summary = Summary::of_node(term.shape(), summaries);
        if summary.place() != Place::Bare {
            self.cells.push(Cell(summary.0));
        }
        let copy = Cell::new(term.shape(), summary.place(), self.next_address());
        self.cells.extend_from_slice(parts);
        copy
    }
}

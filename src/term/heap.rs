//! The working cells of one line of search, and the trail that undoes changes to them.

use super::{Cell, Level, Place, Shape, Survey, Tag};

/// A state of a [`Heap`] to come back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    cells: u32,
    trail: u32,
}

impl Mark {
    /// The address of the first cell made after the mark.
    pub fn address(self) -> usize {
        self.cells as usize
    }
}

#[derive(Default)]
pub struct Heap {
    pub cells: Vec<Cell>,
    /// Addresses with what they held before.
    trail: Vec<(usize, Cell)>,
    /// The cells below this address outlive the next backtrack, so changes to them are trailed.
    protected: usize,
    /// The watched variables that have been bound since the engine last looked.
    pub woken: Vec<Cell>,
    /// There is none before an occurs check has been long.
    pub survey: Option<Box<Survey>>,
    /// The cells below this address may be surveyed, so changes to them are trailed too.
    surveyed: usize,
}

impl Heap {
    pub fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.woken.clear();
        (self.protected, self.survey, self.surveyed) = (0, None, 0);
    }

    /// A new unbound variable.
    #[inline]
    pub fn variable(&mut self, tag: Tag, level: Level) -> Cell {
        let variable = Cell::new(Shape::new(tag, level), Place::Bare, self.cells.len());
        self.cells.push(variable);
        variable
    }

    /// Does [`Self::append`], unless that would ask for memory.
    #[inline(always)]
    pub fn try_append<const N: usize>(&mut self, cells: [Cell; N]) -> Option<usize> {
        (self.cells.capacity().wrapping_sub(self.cells.len()) >= N).then(|| self.append(cells))
    }

    /// Binds a variable for which no goal waits, unless that would ask for memory.
    #[inline(always)]
    pub fn try_assign(&mut self, variable: Cell, value: Cell) -> Option<()> {
        if variable.address() < self.protected {
            if self.trail.len() == self.trail.capacity() {
                return None;
            }
            self.trail.push((variable.address(), variable));
        }
        self.cells[variable.address()] = value;
        Some(())
    }

    /// Adds cells, and gives the address of the first.
    #[inline(always)]
    pub fn append<const N: usize>(&mut self, cells: [Cell; N]) -> usize {
        let address = self.cells.len();
        self.cells.extend(cells);
        address
    }

    /// A new node whose parts have no loose indices.
    #[inline]
    pub fn node(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        let node = Cell::new(shape, Place::Bare, self.cells.len());
        self.cells.extend_from_slice(parts);
        node
    }

    /// Like [`Self::node`], for an application whose parts come in three pieces.
    #[inline(always)]
    pub fn frame<const N: usize>(&mut self, head: &[Cell; N], values: &[Cell], next: Cell) -> Cell {
        let address = self.append(*head);
        values.iter().for_each(|&value| self.cells.push(value));
        self.cells.push(next);
        Cell::new(Shape::apply(N + values.len() + 1), Place::Bare, address)
    }

    /// Follows bindings to an unbound variable or to a term that is no variable.
    #[inline(always)]
    pub fn follow(&self, mut term: Cell) -> Cell {
        while term.is_variable() {
            let value = self.cells[term.address()];
            if value == term {
                break;
            }
            term = value;
        }
        term
    }

    /// Binds an unbound variable. The occurs and scope checks are the caller's.
    #[inline(always)]
    pub fn bind(&mut self, variable: Cell, value: Cell) {
        if !variable.is_in(Place::Bare) {
            self.woken.push(variable);
        }
        self.assign(variable.address(), value);
    }

    /// Changes a cell until the search backtracks.
    #[inline(always)]
    pub fn assign(&mut self, address: usize, value: Cell) {
        let old = std::mem::replace(&mut self.cells[address], value);
        if address < self.protected {
            self.trail.push((address, old));
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { cells: self.cells.len() as u32, trail: self.trail.len() as u32 }
    }

    /// Says which mark the next backtrack will restore.
    #[inline]
    pub fn protect(&mut self, mark: Mark) {
        self.protected = mark.address().max(self.surveyed);
    }

    /// Protects a new mark, which it gives.
    #[inline]
    pub fn protect_all(&mut self) -> Mark {
        self.protected = self.cells.len();
        self.mark()
    }

    /// The trail.
    pub(super) fn changes(&self) -> &[(usize, Cell)] {
        &self.trail
    }

    /// Trails the changes to all cells that there are now, for the survey.
    pub(super) fn trail_all_changes(&mut self) {
        (self.surveyed, self.protected) = (self.cells.len(), self.cells.len());
    }

    /// Tells the survey that what comes after a mark is about to vanish or to move.
    #[cold]
    fn retreat(&mut self, mark: Mark) {
        if let Some(survey) = &mut self.survey {
            survey.retreat(mark, &self.trail, mark.trail as usize);
            self.surveyed = if survey.is_empty() { 0 } else { mark.address() };
        }
    }

    #[inline]
    pub fn restore(&mut self, mark: Mark) {
        if mark.address() <= self.surveyed {
            self.retreat(mark);
        }
        while self.trail.len() > mark.trail as usize {
            if let Some((address, old)) = self.trail.pop() {
                self.cells[address] = old;
            }
        }
        self.cells.truncate(mark.address());
        self.woken.clear();
    }

    /// Forgets the changes to cells that are younger than the latest mark, and all but the first to
    /// each older one. Gives the addresses of those.
    pub fn tidy_trail(&mut self, mark: Mark) -> Vec<usize> {
        if mark.address() <= self.surveyed {
            self.retreat(mark);
        }
        let mut changes = self.trail.split_off(mark.trail as usize);
        changes.retain(|change| change.0 < mark.address());
        changes.sort_by_key(|change| change.0);
        changes.dedup_by_key(|change| change.0);
        self.trail.extend(&changes);
        changes.into_iter().map(|change| change.0).collect()
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.trail[..])
    }

    /// The variables from before a protected mark that have been bound after it.
    pub fn bound_since(&self, mark: Mark) -> impl Iterator<Item = Cell> {
        let changes = self.trail[mark.trail as usize..].iter();
        changes.filter(move |(at, old)| *at < mark.address() && old.is_variable()).map(|it| it.1)
    }
}

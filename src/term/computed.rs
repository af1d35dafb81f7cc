//! The results of operations on interned terms, as a package for decision diagrams keeps them: in a
//! table of bounded size, where a new result replaces the one in its place.

use prefetch_index::prefetch_index;

use super::{Cell, Store, mix};

/// The least number of places.
const FEWEST: usize = 1 << 8;

/// A term that has parts, and a word for what was done with it.
pub type Operation = (Cell, u64);

/// Each kind of operation has its own table, so that the results in frequent use lie close together.
#[derive(Default)]
pub struct Results {
    pub renumbered: Computed,
    pub opened: Computed,
    pub renamed: Computed,
    pub substituted: Computed,
}

impl Results {
    pub fn bytes(&self) -> usize {
        let all = [&self.renumbered, &self.opened, &self.renamed, &self.substituted];
        all.iter().map(|it| size_of_val(&it.places[..])).sum()
    }
}

#[derive(Default)]
pub struct Computed {
    places: Vec<Place>,
    /// The results that have been kept since it last grew.
    kept: usize,
}

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Place {
    operation: Operation,
    result: [Cell; 2],
}

impl Computed {
    #[inline(always)]
    fn place(&self, (term, word): Operation) -> usize {
        mix(mix(0, term.0), word) as usize & self.places.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub fn get(&self, operation: Operation) -> Option<[Cell; 2]> {
        let place = self.places.get(self.place(operation))?;
        (place.operation == operation).then_some(place.result)
    }

    #[inline(always)]
    pub fn prefetch(&self, operation: Operation) {
        prefetch_index(&self.places, self.place(operation));
    }

    /// Keeps a result. The table takes about the memory of the store at most.
    #[inline]
    pub fn keep(&mut self, store: &Store, operation: Operation, result: [Cell; 2]) {
        self.kept += 1;
        if 2 * self.kept > self.places.len() && self.places.len() < FEWEST.max(store.len() / 8) {
            self.grow();
        }
        let place = self.place(operation);
        self.places[place] = Place { operation, result };
    }

    #[cold]
    fn grow(&mut self) {
        let vacant = Place { operation: (Cell::TRUE, 0), result: [Cell::TRUE; 2] };
        let larger = vec![vacant; FEWEST.max(2 * self.places.len())];
        for old in std::mem::replace(&mut self.places, larger) {
            let place = self.place(old.operation);
            self.places[place] = old;
        }
        self.kept = 0;
    }
}

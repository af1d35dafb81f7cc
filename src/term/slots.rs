//! Hash tables for what is too large for the processor's cache. A probe reads one line of memory, and
//! growing reads none but the table's own.

use super::{Cell, hash_cells};

/// An open-addressed table, whose default entry is a vacancy.
#[derive(Clone, Default)]
pub struct Slots<T> {
    entries: Vec<T>,
    len: usize,
}

pub trait Slot: Copy + Default {
    fn is_vacant(&self) -> bool;

    fn hash(&self) -> u32;
}

/// The number of something that is kept elsewhere, which is not 0, with its hash.
#[derive(Clone, Copy, Default)]
pub struct Numbered {
    pub hash: u32,
    pub number: u32,
}

impl Slot for Numbered {
    fn is_vacant(&self) -> bool {
        self.number == 0
    }

    fn hash(&self) -> u32 {
        self.hash
    }
}

/// An interned node, with its first and its last part, of which it has at most two.
#[derive(Clone, Copy)]
pub struct Pair(pub Cell, pub [Cell; 2]);

impl Default for Pair {
    fn default() -> Pair {
        Pair(Cell(0), [Cell(0); 2])
    }
}

impl Slot for Pair {
    fn is_vacant(&self) -> bool {
        self.0 == Cell(0)
    }

    fn hash(&self) -> u32 {
        hash_cells(self.0.shape().0.into(), &self.1) as u32
    }
}

impl<T: Slot> Slots<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// The entry with this hash that is `wanted`. If there is none, adds `new` and gives `None`.
    #[inline(always)]
    pub fn find_or_add(&mut self, new: T, wanted: impl Fn(&T) -> bool) -> Option<T> {
        if 3 * self.len >= 2 * self.entries.len() {
            self.grow();
        }
        let mask = self.entries.len() - 1;
        let mut place = new.hash() as usize & mask;
        loop {
            let entry = &mut self.entries[place];
            if entry.is_vacant() {
                (*entry, self.len) = (new, self.len + 1);
                return None;
            } else if wanted(entry) {
                return Some(*entry);
            }
            place = (place + 1) & mask;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let mut larger = vec![T::default(); (2 * self.entries.len()).max(32)];
        let mask = larger.len() - 1;
        for entry in self.entries.iter().filter(|entry| !entry.is_vacant()) {
            let mut place = entry.hash() as usize & mask;
            while !larger[place].is_vacant() {
                place = (place + 1) & mask;
            }
            larger[place] = *entry;
        }
        self.entries = larger;
    }
}

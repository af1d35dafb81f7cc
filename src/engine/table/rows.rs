//! Sets of rows of interned terms, in the order of insertion.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::term::{Cell, hash_cells};

/// Up to this many rows are searched one by one, which spares most answer tables an index.
const FEW: usize = 8;

pub struct Rows {
    width: usize,
    count: u32,
    cells: Vec<Cell>,
    index: HashTable<u32>,
}

impl Rows {
    pub fn new(width: usize) -> Rows {
        Rows { width, count: 0, cells: Vec::new(), index: HashTable::new() }
    }

    pub fn len(&self) -> u32 {
        self.count
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn get(&self, number: u32) -> &[Cell] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    /// The number of a row, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Cell]) -> (u32, bool) {
        let Rows { width, count, cells, index } = self;
        let get = |number: &u32| &cells[*number as usize * *width..][..*width];
        let same = |number: &u32| get(number).iter().zip(row).all(|(a, b)| a == b);
        let hash = |number: &u32| hash_cells(0, get(number));
        if (*count as usize) < FEW {
            if let Some(known) = (0..*count).find(same) {
                return (known, false);
            }
        } else {
            for number in index.len() as u32..*count {
                index.insert_unique(hash(&number), number, hash);
            }
            match index.entry(hash_cells(0, row), same, hash) {
                Entry::Occupied(known) => return (*known.get(), false),
                Entry::Vacant(new) => _ = new.insert(*count),
            }
        }
        cells.extend_from_slice(row);
        *count += 1;
        (*count - 1, true)
    }

    /// Frees the room that serves only insertion.
    pub fn seal(&mut self) {
        self.index = HashTable::new();
        self.cells.shrink_to_fit();
    }
}

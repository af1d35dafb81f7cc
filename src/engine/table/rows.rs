//! Sets of rows of interned terms, in the order of insertion.

use crate::term::{Cell, Numbered, Slots, hash_cells};

/// Up to this many rows are searched one by one, which spares most answer tables an index.
const FEW: usize = 8;

pub struct Rows {
    width: usize,
    count: u32,
    cells: Vec<Cell>,
    /// By the number of a row, from 1.
    index: Slots<Numbered>,
}

impl Rows {
    pub fn new(width: usize) -> Rows {
        Rows { width, count: 0, cells: Vec::new(), index: Slots::default() }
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
        let slot =
            |number: u32, row| Numbered { hash: hash_cells(1, row) as u32, number: number + 1 };
        if (*count as usize) < FEW {
            if let Some(known) = (0..*count).find(same) {
                return (known, false);
            }
        } else {
            for number in index.len() as u32..*count {
                index.find_or_add(slot(number, get(&number)), |_| false);
            }
            let new = slot(*count, row);
            if let Some(known) =
                index.find_or_add(new, |it| it.hash == new.hash && same(&(it.number - 1)))
            {
                return (known.number - 1, false);
            }
        }
        cells.extend_from_slice(row);
        *count += 1;
        (*count - 1, true)
    }

    /// Frees the room that serves only insertion.
    pub fn seal(&mut self) {
        self.index = Slots::default();
        self.cells.shrink_to_fit();
    }
}

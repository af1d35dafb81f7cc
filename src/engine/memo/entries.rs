//! The answers to the calls that have been made, in one array.

use crate::term::{Cell, Numbered, Slots, hash_cells};

/// The answers to a call.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The place of the first. One follows another.
    pub start: usize,
    pub count: u32,
    /// About the calls that the machine would make to find them.
    pub cost: u32,
}

/// An entry takes its inputs, a word with its count and its cost, and then its answers.
#[derive(Default)]
pub struct Entries {
    pub cells: Vec<Cell>,
    /// For each table, the starts of its entries.
    tables: Vec<Slots<Numbered>>,
}

impl Entries {
    #[inline(always)]
    pub fn get(&self, table: usize, inputs: &[Cell]) -> Option<Entry> {
        let hash = hash_cells(1, inputs) as u32;
        let same = |it: &Numbered| {
            let known = || &self.cells[it.number as usize - 1 - inputs.len()..];
            it.hash == hash && known().iter().zip(inputs).all(|(a, b)| a == b)
        };
        let start = self.tables.get(table)?.find(hash, same).ok()?.number as usize;
        let Cell(word) = self.cells[start - 1];
        Some(Entry { start, count: word as u32, cost: (word >> 32) as u32 })
    }

    /// Adds the entry of a new call, and gives it with its start.
    #[inline]
    pub fn add(&mut self, table: usize, inputs: &[Cell], answers: &[Cell], entry: Entry) -> Entry {
        let hash = hash_cells(1, inputs) as u32;
        self.cells.extend(inputs.iter().copied());
        self.cells.push(Cell(u64::from(entry.cost) << 32 | u64::from(entry.count)));
        let start = self.cells.len();
        self.cells.extend_from_slice(answers);
        self.tables.resize_with(self.tables.len().max(table + 1), Slots::default);
        if let Err(vacancy) = self.tables[table].find(hash, |_| false) {
            self.tables[table].fill(vacancy, Numbered { hash, number: start as u32 });
        }
        Entry { start, ..entry }
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.tables.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + self.tables.iter().map(Slots::bytes).sum::<usize>()
    }
}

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

/// An entry takes its inputs or its link, a word with its count and its cost, and then its answers.
#[derive(Default)]
pub struct Entries {
    pub cells: Vec<Cell>,
    /// For half the address of a node, the start of the latest entry that has it as its only input, or 0. The
    /// *link* of that holds its table and the start of the one before. States that are made together are
    /// thus looked up without a wait for memory.
    latest: Vec<u32>,
    /// The address at which `latest` begins, so that a short search does not pay for a large store.
    floor: usize,
    /// For each table, the starts of its other entries.
    tables: Vec<Slots<Numbered>>,
}

impl Entries {
    /// The place in `latest` of a call whose one input is a node.
    #[inline(always)]
    fn place(&self, inputs: &[Cell]) -> Option<usize> {
        let [node] = inputs else { return None };
        Some(node.address().checked_sub(self.floor).filter(|_| node.width() > 0)? / 2)
    }

    /// Readies them for an evaluation, when the store has so many cells.
    #[inline(always)]
    pub fn begin(&mut self, store: usize) {
        if self.cells.is_empty() {
            self.floor = store.next_multiple_of(2);
        }
    }

    #[inline(always)]
    pub fn get(&self, table: usize, inputs: &[Cell]) -> Option<Entry> {
        let start = match self.place(inputs) {
            Some(place) => self.linked(table, *self.latest.get(place)? as usize),
            None => self.hashed(table, inputs),
        }?;
        let Cell(word) = self.cells[start - 1];
        Some(Entry { start, count: word as u32, cost: (word >> 32) as u32 })
    }

    #[inline(always)]
    fn linked(&self, table: usize, mut start: usize) -> Option<usize> {
        loop {
            let Cell(link) = self.cells[start.checked_sub(2)?];
            if (link >> 32) as usize == table {
                return Some(start);
            }
            start = link as u32 as usize;
        }
    }

    #[inline(always)]
    fn hashed(&self, table: usize, inputs: &[Cell]) -> Option<usize> {
        let hash = hash_cells(1, inputs) as u32;
        let same = |it: &Numbered| {
            let known = || &self.cells[it.number as usize - 1 - inputs.len()..];
            it.hash == hash && known().iter().zip(inputs).all(|(a, b)| a == b)
        };
        Some(self.tables.get(table)?.find(hash, same).ok()?.number as usize)
    }

    /// Adds the entry of a new call, and gives it with its start.
    #[inline]
    pub fn add(&mut self, table: usize, inputs: &[Cell], answers: &[Cell], entry: Entry) -> Entry {
        let start = self.cells.len() + inputs.len() + 1;
        if let Some(place) = self.place(inputs) {
            self.latest.resize(self.latest.len().max(place + 1), 0);
            let before = std::mem::replace(&mut self.latest[place], start as u32);
            self.cells.push(Cell((table as u64) << 32 | u64::from(before)));
        } else {
            let hash = hash_cells(1, inputs) as u32;
            self.cells.extend(inputs.iter().copied());
            self.tables.resize_with(self.tables.len().max(table + 1), Slots::default);
            if let Err(vacancy) = self.tables[table].find(hash, |_| false) {
                self.tables[table].fill(vacancy, Numbered { hash, number: start as u32 });
            }
        }
        self.cells.push(Cell(u64::from(entry.cost) << 32 | u64::from(entry.count)));
        self.cells.extend_from_slice(answers);
        Entry { start, ..entry }
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.latest.clear();
        self.tables.clear();
    }

    pub fn bytes(&self) -> usize {
        let indexes = self.tables.iter().map(Slots::bytes).sum::<usize>();
        size_of_val(&self.cells[..]) + size_of_val(&self.latest[..]) + indexes
    }
}

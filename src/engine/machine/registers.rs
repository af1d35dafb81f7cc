//! The registers of the machine.

use std::ops::{Index, IndexMut};

use crate::engine::compile::{NEAR, Register};
use crate::term::Cell;

/// The first registers are in an array, and the rest, which few clauses need, in a vector.
pub struct Registers {
    /// The arguments of a call come first.
    pub near: [Cell; NEAR],
    far: Vec<Cell>,
}

impl Registers {
    pub fn new() -> Registers {
        Registers { near: [Cell::TRUE; NEAR], far: Vec::new() }
    }

    /// Makes room for so many.
    pub fn reserve(&mut self, count: usize) {
        self.far.resize(count.saturating_sub(NEAR).max(self.far.len()), Cell::TRUE);
    }

    /// Puts values into the first ones.
    #[inline(always)]
    pub fn load(&mut self, values: &[Cell]) {
        if !self.load_few(values) {
            self.load_many(values);
        }
    }

    /// Does [`Self::load`] if there are few values, and says whether there are.
    #[inline(always)]
    pub fn load_few(&mut self, values: &[Cell]) -> bool {
        match *values {
            [] => {}
            [a] => self.near[0] = a,
            [a, b] => self.near[..2].copy_from_slice(&[a, b]),
            [a, b, c] => self.near[..3].copy_from_slice(&[a, b, c]),
            [a, b, c, d] => self.near[..4].copy_from_slice(&[a, b, c, d]),
            [a, b, c, d, e] => self.near[..5].copy_from_slice(&[a, b, c, d, e]),
            [a, b, c, d, e, f] => self.near[..6].copy_from_slice(&[a, b, c, d, e, f]),
            _ => return false,
        }
        true
    }

    #[inline(never)]
    fn load_many(&mut self, values: &[Cell]) {
        let (near, far) = values.split_at(values.len().min(NEAR));
        self.near[..near.len()].copy_from_slice(near);
        self.far.iter_mut().zip(far).for_each(|(register, &value)| *register = value);
    }
}

impl Index<Register> for Registers {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, register: Register) -> &Cell {
        let number = register as usize;
        if number < NEAR { &self.near[number] } else { &self.far[number - NEAR] }
    }
}

impl IndexMut<Register> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Cell {
        let number = register as usize;
        if number < NEAR { &mut self.near[number] } else { &mut self.far[number - NEAR] }
    }
}

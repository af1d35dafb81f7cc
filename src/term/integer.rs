//! Integers as terms.
//!
//! A small integer is the payload of a literal. Any other is a node whose parts are its digits, each a
//! small integer. So each has one form, which needs no table and means the same in every store.

use super::cell::MAX_PAYLOAD;
use super::{Cell, Shape, Tag, Terms};
use crate::spec::Builtin;

/// The bits of a small integer. The top bit of the payload tells it from a string.
const BITS: u32 = MAX_PAYLOAD.count_ones() - 1;
const SMALL: Shape = Shape::new(Tag::Literal, 1 << BITS);
const VALUE: u32 = (1 << BITS) - 1;
/// The root of an integer that is not small.
pub(super) const LARGE: Shape = Shape::constant(Builtin::Digits.symbol(), 3);

impl Cell {
    /// The term for an integer, if that is small.
    #[inline(always)]
    pub fn small(value: i64) -> Option<Cell> {
        let half = 1 << (BITS - 1);
        (-half..half).contains(&value).then(|| Cell::low_bits(value))
    }

    #[inline(always)]
    fn low_bits(value: i64) -> Cell {
        Cell::atom(Shape::new(Tag::Literal, 1 << BITS | value as u32 & VALUE))
    }

    /// The value of a small integer.
    #[inline(always)]
    pub fn as_small(self) -> Option<i64> {
        let is_small = self.shape().0 & !(VALUE << 4) == SMALL.0;
        is_small.then_some(i64::from((self.shape().0 << 1) as i32 >> (32 - BITS)))
    }
}

/// The parts of a large integer, the highest first.
pub(super) fn digits(value: i64) -> [Cell; 3] {
    [2, 1, 0].map(|place| Cell::low_bits(value >> (place * BITS)))
}

/// The integer with these [`digits`].
pub(super) fn of_digits(digits: &[Cell]) -> i64 {
    digits.iter().fold(0, |high, digit| high << BITS | i64::from(digit.payload() & VALUE))
}

impl Terms {
    /// A working term for an integer.
    #[inline]
    pub fn integer(&mut self, value: i64) -> Cell {
        Cell::small(value).unwrap_or_else(|| self.make(LARGE, &digits(value)))
    }

    /// The value of a resolved term that is an integer.
    #[inline]
    pub fn as_integer(&self, term: Cell) -> Option<i64> {
        term.as_small().or_else(|| (term.shape() == LARGE).then(|| of_digits(self.parts_of(term))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_integer_comes_back() {
        let mut terms = Terms::new();
        let powers = (0..63).flat_map(|bit| [1 << bit, -1 << bit]);
        for value in powers.flat_map(|it| [it - 1, it, it + 1]).chain([i64::MIN, i64::MAX]) {
            let term = terms.integer(value);
            assert_eq!(terms.as_integer(term), Some(value));
        }
        assert_eq!(terms.as_integer(Cell::atom(Shape::new(Tag::Literal, 7))), None);
    }
}

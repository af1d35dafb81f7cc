//! Comparisons of integers as the machine evaluates them.

use smallvec::SmallVec;

use super::operand::Operand;
use crate::spec::Builtin;
use crate::term::{Cell, Terms};

/// One step in the evaluation of an expression.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    Leaf(Operand),
    /// Takes the last two values.
    Operator(Builtin),
}

/// An expression in postfix order.
pub type Expression = SmallVec<[Item; 3]>;

/// A comparison with its sides. Only the whole left side of `#=` may be a first occurrence.
#[derive(Debug)]
pub struct Comparison {
    pub relation: Builtin,
    pub sides: [Expression; 2],
}

/// Lists the operators and the leaves of a term, each leaf as a constant. A side has no more operators
/// than were written, since no variable stands for one.
pub fn postfix(terms: &mut Terms, side: Cell) -> Expression {
    let (mut items, mut pending) = (Expression::new(), SmallVec::<[Cell; 8]>::from_elem(side, 1));
    while let Some(term) = pending.pop() {
        match term.shape().builtin().filter(|it| it.is_operator()) {
            Some(operator) => {
                items.push(Item::Operator(operator));
                pending.extend(terms.parts_of(term).iter().map(|&it| terms.heap.follow(it)));
            }
            None => items.push(Item::Leaf(Operand::Constant(term))),
        }
    }
    items.reverse();
    items
}

/// The result of an operator, unless it overflows or divides by zero.
#[inline(always)]
pub fn calculate(operator: Builtin, left: i64, right: i64) -> Option<i64> {
    // Rust's division rounds towards zero, which is one too high if it leaves a rest of the wrong sign.
    let is_high = |rest: i64| rest != 0 && (rest < 0) != (right < 0);
    match operator {
        Builtin::Add => left.checked_add(right),
        Builtin::Subtract => left.checked_sub(right),
        Builtin::Multiply => left.checked_mul(right),
        Builtin::Divide => Some(left.checked_div(right)? - i64::from(is_high(left % right))),
        _ => {
            let rest = (right != 0).then(|| left.wrapping_rem(right))?;
            Some(if is_high(rest) { rest + right } else { rest })
        }
    }
}

/// The orders of two integers in which a comparison holds: one bit each for less, equal and greater.
#[derive(Clone, Copy)]
pub struct Orders(u8);

impl Orders {
    pub fn of(relation: Builtin) -> Orders {
        Orders(match relation {
            Builtin::Less => 0b001,
            Builtin::Same => 0b010,
            Builtin::AtMost => 0b011,
            Builtin::Greater => 0b100,
            Builtin::Different => 0b101,
            _ => 0b110,
        })
    }

    #[inline(always)]
    pub fn hold(self, left: i64, right: i64) -> bool {
        self.0 >> (left.cmp(&right) as i8 + 1) & 1 == 1
    }
}

//! Comparisons of integers. One waits until it has numbers to compare, or one variable to solve for.

use super::{Frame, Solver};
use crate::prove::counterexample::heap::{Cell, Root};
use crate::spec::Builtin;

impl Solver {
    pub(super) fn compare(
        &mut self,
        frame: Frame,
        comparison: Builtin,
        sides: [Cell; 2],
    ) -> Option<()> {
        let [left, right] = [self.heap.resolve(sides[0])?, self.heap.resolve(sides[1])?];
        let holds = match (comparison, self.evaluate(left, 0), self.evaluate(right, 0)) {
            (Builtin::Same, Some(a), Some(b)) => a == b,
            (Builtin::Different, Some(a), Some(b)) => a != b,
            (Builtin::Less, Some(a), Some(b)) => a < b,
            (Builtin::AtMost, Some(a), Some(b)) => a <= b,
            (Builtin::Greater, Some(a), Some(b)) => a > b,
            (_, Some(a), Some(b)) => a >= b,
            (_, a, b) => {
                let unknown = if a.is_some() { right } else { left };
                match a.or(b).filter(|_| self.heap.flexible(unknown).is_some()) {
                    Some(value) if comparison == Builtin::Same => {
                        let value = self.heap.make(Root::Number(value), &[]);
                        self.heap.unify(unknown, value, 0)?;
                    }
                    _ => self.postpone(frame),
                }
                true
            }
        };
        holds.then_some(())
    }

    fn evaluate(&mut self, cell: Cell, depth: u32) -> Option<i64> {
        self.heap.visit(depth)?;
        let cell = self.heap.resolve(cell)?;
        if let Root::Number(number) = self.heap[cell].root {
            return Some(number);
        }
        let (operator, &[a, b]) = (self.builtin(cell)?, self.heap.parts(cell)) else { return None };
        let (a, b) = (self.evaluate(a, depth + 1)?, self.evaluate(b, depth + 1)?);
        let floor = || a.checked_mul(b.signum())?.checked_div_euclid(b.checked_abs()?);
        match operator {
            Builtin::Add => a.checked_add(b),
            Builtin::Subtract => a.checked_sub(b),
            Builtin::Multiply => a.checked_mul(b),
            Builtin::Divide => floor(),
            _ => a.checked_sub(floor()?.checked_mul(b)?),
        }
    }
}

//! Calls that are spared the raising of their results.
//!
//! In `nabla x, step (P x) (Q x)` with `Q` unbound, each clause that is tried would abstract its
//! result over `x`, and raise its variables, though most of them then fail. A variable of the level of
//! `x` ranges over the same terms as `Q x`. So the call gets one, and `Q x` is unified with it after
//! each solution. The search is the same, provided that the call cannot reach `Q` in another way.
//!
//! That does not pay for a function, whose result would be built twice and kept until it is whole.

use smallvec::SmallVec;

use super::Machine;
use crate::engine::compile::{Native, Operand};
use crate::term::{Cell, Shape};

impl Machine {
    /// Runs `Instruction::Raised`.
    #[inline(never)]
    pub(super) fn raised(&mut self, nominals: usize, registers: &[Operand]) -> Cell {
        let mut parts = SmallVec::<[Cell; 4]>::new();
        registers[..=nominals].iter().for_each(|&operand| parts.push(self.part(operand)));
        let (variable, application) = (parts[0], self.combine(Shape::apply(parts.len()), &parts));
        let sees_all = self.terms.heap.woken.is_empty()
            && variable.is_bare_variable(self.context.flexible())
            && variable.level() + nominals as u32 == self.context.level()
            && (variable.level() + 1..)
                .zip(&parts[1..])
                .all(|(level, &it)| it == Cell::nominal(level));
        let is_apart = |&operand: &Operand| {
            let other = self.part(operand);
            self.unifier.excludes(&self.terms, variable, other)
        };
        if !(sees_all && registers[nominals + 1..].iter().all(is_apart)) {
            return application;
        }
        let stand_in = self.terms.heap.variable(variable.tag(), self.context.level());
        self.continuation =
            self.native_frame(Native::Equate, &[application, stand_in], self.continuation);
        stand_in
    }
}

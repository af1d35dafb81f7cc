//! Values, by their types, for the variables that a derivation leaves open.

use super::{Cursor, Frame, List, Solver, Task};
use crate::prove::counterexample::heap::{Cells, Root};
use crate::prove::counterexample::program::{Program, Shape};
use crate::spec::{Builtin, Symbol};

/// How many generic names a type without constants has.
const GENERICS: u32 = 3;

impl Solver {
    /// Goes down a term, and gives a root to the variable that it begins with, if there is one.
    pub(super) fn fill(
        &mut self,
        program: &Program,
        goal: u32,
        cursor: Option<Cursor>,
    ) -> Option<()> {
        let mut frame = self.frames[goal as usize];
        let Task::Fill(cell, sort, scope) = frame.task else { return None };
        let (cell, shape) = (self.heap.resolve(cell)?, &program.sorts[sort]);
        match shape {
            _ if self.heap[cell].plain => return Some(()),
            &Shape::Function(from, to) => {
                let scope = self.add(Frame { task: Task::Scope(from), next: scope, ..frame });
                let body = self.heap.open(cell, frame.level);
                self.push(Task::Fill(body, to, scope), Frame { level: frame.level + 1, ..frame });
                return Some(());
            }
            _ if self.heap.is_pattern(cell) => {}
            Shape::Data(constants) => {
                let root = self.heap[cell].root;
                let sorts = constants.iter().find(|it| Root::Symbol(it.0) == root).map(|it| &it.1);
                let parts = Cells::from_slice(self.heap.parts(cell));
                for (&part, &sort) in parts.iter().zip(sorts.map_or(&[][..], |it| it)).rev() {
                    self.push(Task::Fill(part, sort, scope), frame);
                }
                return Some(());
            }
            _ => return Some(()),
        }
        let roots = self.roots(shape, (sort, scope), frame.depth);
        let count = roots.len() as u32;
        let cursor = cursor.unwrap_or_else(|| self.cursor(count));
        if cursor.tried + 1 < count {
            self.branch(goal, Cursor { tried: cursor.tried + 1, ..cursor }, true);
        }
        self.progress = self.work();
        let (root, arity, size) = *roots.get(cursor.alternative(count))?;
        self.state.size = self.state.size.saturating_sub(size);
        frame.depth = frame.depth.saturating_sub(1);
        let parts: Cells = (0..arity).map(|_| self.heap.variable(frame.level, &[])).collect();
        let value = self.heap.make(root, &parts);
        self.push(frame.task, frame);
        self.heap.unify(cell, value, 0)
    }

    /// The roots that the bounds allow for a term of a type, each with its number of arguments and the
    /// size that it adds. The first is free, so that any term can be finished.
    fn roots(
        &mut self,
        shape: &Shape,
        (sort, mut scope): (usize, List),
        depth: u32,
    ) -> Vec<(Root, usize, u32)> {
        let mut roots = Vec::new();
        let generic = |number| Root::Generic(sort as u32 * GENERICS + number);
        match shape {
            Shape::Number => {
                // 0, 1, 2, -1, 3, 4, -2, …, each as large as its index has bits.
                let bits = self.state.size.min(depth + 1).min(10);
                roots.extend((0..1_i64 << bits).map(|it| {
                    let number = if it % 3 == 0 { -it / 3 } else { it - it / 3 };
                    (Root::Number(number), 0, i64::BITS - it.leading_zeros())
                }));
            }
            Shape::Text => roots
                .extend((0..).zip(["a", "b", "c"]).map(|(size, it)| (self.heap.text(it), 0, size))),
            Shape::Data(constants) if !constants.is_empty() => {
                let size = |symbol: Symbol| u32::from(symbol != Builtin::Tuple.symbol());
                roots.extend(
                    constants.iter().map(|it| (Root::Symbol(it.0), it.1.len(), size(it.0))),
                );
                // Types are open: a generic name is a member that no constant makes.
                roots.push((generic(0), 0, 2));
            }
            _ => roots.extend((0..GENERICS).map(|it| (generic(it), 0, it))),
        }
        while let Some(frame) = scope.map(|it| self.frames[it as usize]) {
            let fits = matches!(frame.task, Task::Scope(it) if it == sort);
            roots.extend(fits.then_some((Root::Name(frame.level), 0, 1)));
            scope = frame.next;
        }
        if let Some(first) = roots.iter_mut().find(|it| it.1 == 0 || it.2 == 0) {
            first.2 = 0;
        }
        self.heap.work += roots.len() as u64;
        let (count, room) = (roots.len(), self.state.size);
        roots.retain(|&(_, arity, size)| size == 0 || size <= room && (arity == 0 || depth > 0));
        self.incomplete |= roots.len() < count || matches!(shape, Shape::Number);
        roots
    }
}

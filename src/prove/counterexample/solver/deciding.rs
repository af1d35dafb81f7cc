//! Whether a formula holds, by a search inside the current one that has no bound on size.

use super::{Event, Frame, HEIGHT, Solver, State, Task};
use crate::prove::counterexample::heap::{Cell, Cells};
use crate::spec::Builtin;

/// The most work to decide one formula.
const PATIENCE: u64 = 1 << 15;
/// The most searches inside each other. It bounds the recursion.
const NESTING: u32 = 8;

impl Solver {
    /// Whether a formula has a proof that binds none of its variables, if that can be told.
    pub(super) fn decide(&mut self, formula: Cell, level: u32) -> Option<bool> {
        self.inside(|it| {
            it.heap.frozen = it.heap.variables.len() as u32;
            it.exists_case(&[formula], level, |_| Some(true))
        })
    }

    /// Whether a closed `forall x…, A… -> B` holds.
    pub(super) fn decide_guard(&mut self, mut formula: Cell, mut level: u32) -> Option<bool> {
        let mut premises = Cells::new();
        loop {
            formula = self.heap.resolve(formula)?;
            formula = match (self.builtin(formula), self.heap.parts(formula)) {
                (Some(Builtin::Implies), &[premise, rest]) => {
                    premises.push(premise);
                    rest
                }
                (Some(Builtin::Forall), &[scope]) => {
                    let variable = self.heap.variable(level, &[]);
                    self.heap.apply(scope, &[variable])
                }
                (Some(Builtin::Nabla), &[scope]) => {
                    level += 1;
                    self.heap.open(scope, level - 1)
                }
                _ => break,
            };
        }
        let fails = |it: &mut Solver| it.decide(formula, level).map(|holds| !holds);
        self.exists_case(&premises, level, fails).map(|found| !found)
    }

    /// Whether some solution of all `formulas` is `wanted`.
    fn exists_case(
        &mut self,
        formulas: &[Cell],
        level: u32,
        wanted: impl Fn(&mut Solver) -> Option<bool>,
    ) -> Option<bool> {
        let frame = Frame { task: Task::Wake, next: None, level, height: HEIGHT, depth: 0 };
        self.push(Task::Wake, frame);
        formulas.iter().rev().for_each(|&it| self.push(Task::Prove(it), frame));
        let base = self.choices.len();
        loop {
            match self.run(base, self.deadline) {
                Event::Paused => return None,
                Event::Exhausted => return (!self.incomplete).then_some(false),
                Event::Solution => match wanted(self) {
                    Some(true) if self.is_sure() => return Some(true),
                    Some(false) => {}
                    _ => self.incomplete = true,
                },
            }
        }
    }

    /// Runs a search inside the current one, and undoes all that it does.
    pub(super) fn inside(
        &mut self,
        search: impl FnOnce(&mut Solver) -> Option<bool>,
    ) -> Option<bool> {
        match self.nesting {
            0 => self.deadline = self.work() + PATIENCE,
            NESTING => return None,
            _ => {}
        }
        let (mark, frames, choices) = (self.heap.mark(), self.frames.len(), self.choices.len());
        let outer = (self.state, self.failed, self.incomplete, self.heap.frozen);
        (self.state, self.failed, self.incomplete) = (State::default(), false, false);
        self.nesting += 1;
        let truth = search(self);
        self.nesting -= 1;
        self.heap.restore(mark);
        self.frames.truncate(frames);
        self.choices.truncate(choices);
        (self.state, self.failed, self.incomplete, self.heap.frozen) = outer;
        truth
    }
}

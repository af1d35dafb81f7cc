//! Building the answers of a call side by side.
//!
//! To intern a new state is to wait for memory. Nobody looks at an answer before its call has ended, so the
//! nodes at the top of each are left until then, and the waits overlap.

use super::evaluation::Evaluation;
use super::matching::Stuck;
use super::procedure::Expression;
use crate::term::{Cell, Shape};

/// How many nodes at the top of an answer may be left.
const LEVELS: usize = 3;

/// The nodes that are still to be put around some answers, by their depth in these.
#[derive(Default)]
pub struct Unfinished([Vec<Node>; LEVELS]);

/// A node whose last part is the answer at some place, as that stands.
#[derive(Clone, Copy)]
struct Node {
    place: usize,
    shape: Shape,
    /// Its other part, if it has two.
    first: Option<Cell>,
}

impl Evaluation<'_> {
    /// Adds an output to the answers.
    #[inline(always)]
    pub(super) fn begin_answer(
        &mut self,
        mut output: &Expression,
        base: usize,
    ) -> Result<(), Stuck> {
        let (place, mut depth) = (self.stacks.answers.len(), 0);
        while let Expression::Node(shape, parts) = output
            && depth < LEVELS
            && let [first @ last] | [first, last] = &parts[..]
        {
            let first = if parts.len() == 2 { Some(self.value(first, base)?) } else { None };
            self.stacks.unfinished.0[depth].push(Node { place, shape: *shape, first });
            (output, depth) = (last, depth + 1);
        }
        let value = self.value(output, base)?;
        self.stacks.answers.push(value);
        Ok(())
    }

    /// Interns the unfinished nodes of the answers from `start` on, the deepest first.
    #[inline]
    pub(super) fn finish_answers(&mut self, start: usize) {
        let answers = &mut self.stacks.answers[..];
        for level in self.stacks.unfinished.0.iter_mut().rev() {
            let kept = level.iter().rposition(|it| it.place < start).map_or(0, |it| it + 1);
            level[kept..]
                .iter()
                .for_each(|it| self.terms.store.prepare(it.shape, it.parts(answers)));
            for node in level.drain(kept..) {
                let [first, last] = node.parts(answers);
                answers[node.place] = match node.shape {
                    Shape::LAMBDA => self.terms.intern(node.shape, &[last]),
                    shape => self.terms.store.intern_pair(shape, first, last),
                };
            }
        }
    }
}

impl Unfinished {
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }
}

impl Node {
    #[inline(always)]
    fn parts(&self, answers: &[Cell]) -> [Cell; 2] {
        [self.first.unwrap_or(answers[self.place]), answers[self.place]]
    }
}

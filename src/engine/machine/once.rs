//! Another proof of a closed goal would only make the goals after it fail again in the same way. So one is
//! enough, if a glance shows that the goal is closed.

use super::Machine;
use crate::engine::compile::Operand;
use crate::term::{Cell, Tag, Terms};

/// The most nodes of a term that are looked at.
const MOST_SCANNED: usize = 32;

impl Machine {
    /// Runs `Instruction::Once`, for a goal with these variables.
    #[inline(never)]
    pub(super) fn once_if_closed(&mut self, variables: &[Operand]) {
        // A goal that has been woken would run as a part of what follows, and may bind variables.
        if self.terms.heap.woken.is_empty()
            && self.needs_one_proof()
            && !self.has_output(variables)
            && variables.iter().all(|&variable| {
                let value = self.value(variable);
                scan(&self.terms, value, MOST_SCANNED).is_some()
            })
        {
            self.push_once();
        }
    }
}

/// How many of some `nodes` are left once a term has been seen to hold no variable.
fn scan(terms: &Terms, mut term: Cell, mut nodes: usize) -> Option<usize> {
    loop {
        term = terms.heap.follow(term);
        if term.is_ground() {
            return Some(nodes);
        }
        nodes = nodes.checked_sub(1)?;
        let (&last, others) = terms.parts_of(term).split_last()?;
        let is_ground = |part: Cell| terms.heap.follow(part).is_ground();
        for &part in others.iter().filter(|&&part| !is_ground(part)) {
            // The value of a raised variable is seldom small, and holds more such redexes.
            if term.is(Tag::Apply) {
                return None;
            }
            nodes = scan(terms, part, nodes)?;
        }
        term = last;
    }
}

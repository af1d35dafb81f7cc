//! Work in the order of its distance from the start.

use std::collections::{BTreeMap, VecDeque};

use super::graph::Length;

/// A queue for each depth.
pub struct Agenda<T>(BTreeMap<Length, VecDeque<T>>);

impl<T> Agenda<T> {
    pub fn new() -> Agenda<T> {
        Agenda(BTreeMap::new())
    }

    pub fn push(&mut self, depth: Length, task: T) {
        self.0.entry(depth).or_default().push_back(task);
    }

    /// The least depth that has a task.
    pub fn depth(&self) -> Option<Length> {
        self.0.keys().next().copied()
    }

    pub fn pop(&mut self) -> Option<(Length, T)> {
        let mut first = self.0.first_entry()?;
        let (depth, task) = (*first.key(), first.get_mut().pop_front()?);
        if first.get().is_empty() {
            first.remove();
        }
        Some((depth, task))
    }
}

//! Weak bisimilarity without the weak steps between states.
//!
//! A long silent path has quadratically many of those. If its states fall into few classes, the weak
//! steps from states to *blocks* are few, and rounds of signatures find the classes from them.

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::labels::TAU;
use super::system::{Partition, System};

/// How many silent weak steps a system has at least. Its silent edges lead to lower states.
pub fn least_steps(system: &System) -> usize {
    let mut depths: Vec<usize> = Vec::with_capacity(system.len());
    for state in system.states() {
        depths.push(system.after(state, TAU).map(|it| depths[it as usize] + 1).max().unwrap_or(0));
    }
    depths.iter().sum()
}

/// The classes of a system whose silent edges lead to lower states, unless the budget runs out.
pub fn classes(system: &System, budget: &Budget) -> Option<Partition> {
    let mut partition = Partition { class: vec![0; system.len()], count: 1 };
    loop {
        let steps = system.weak_steps(|state| partition.of(state), budget, usize::MAX)?;
        let mut numbers = FxHashMap::default();
        for state in system.states() {
            let (next, class) = (numbers.len() as u32, &mut partition.class[state as usize]);
            *class = *numbers.entry((*class, steps.of(state))).or_insert(next);
        }
        if std::mem::replace(&mut partition.count, numbers.len()) == numbers.len() {
            return Some(partition);
        }
    }
}

//! Fixed points of a graph of goals that is found while it is solved.
//!
//! A goal is a number here. The caller evaluates goals, and this module says which one to evaluate
//! next and when a value is final. It knows nothing of terms or of the machine. [`Solver`] serves a
//! depth-first search, and [`Waves`] a breadth-first or a parallel one.

mod components;
#[cfg(test)]
pub mod random;
mod solver;
mod waves;

pub use components::{BadLoop, NodeId};
pub use solver::{ConsumerId, Nature, Poll, Solver, Task, Truth, Values};
pub use waves::{Findings, GoalId, Waves};

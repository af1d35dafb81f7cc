//! Higher-order pattern unification, and the goals that wait for a variable to be bound.
//!
//! It knows nothing of clauses or tables.

mod mismatch;
mod pattern;
mod unifier;
pub mod waiting;

pub use mismatch::Mismatch;
pub use unifier::{Unifier, admits_root};
pub use waiting::Waiting;

//! Solving a closed tabled goal in [waves](crate::engine::fixpoint::Waves): breadth first, and on
//! several cores. The strategies `breadth` and `tabled` share this.

mod encoding;
mod leader;
mod team;
mod worker;

pub use leader::{Leader, Policy};

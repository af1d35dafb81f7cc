//! Solving a closed tabled goal in [waves](crate::engine::fixpoint::Waves): breadth first, and on
//! several cores. The strategies `breadth` and `tabled` share this.

mod encoding;
mod team;
mod worker;

pub use team::Team;
pub use worker::Job;

//! Depth first, with tables. An invariant is swept. With several jobs, the goals that gain from it are solved in waves.

use super::leader::{Led, Policy};
use super::search::Search;
use crate::engine::machine::Goal;
use crate::engine::mode::Mode;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    Box::new(Led::new(goal, mode, (mode.jobs > 1).then_some(Policy::WherePaying)))
}

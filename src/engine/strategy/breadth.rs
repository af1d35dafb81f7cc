//! With tables, whose closed goals are solved in waves, and so breadth first.

use super::leader::{Led, Policy};
use super::search::Search;
use crate::engine::machine::Goal;
use crate::engine::mode::Mode;

pub fn begin(goal: Goal, mode: Mode) -> Box<dyn Search> {
    Box::new(Led::new(goal, mode, Some(Policy::Always)).guided_by(begin))
}

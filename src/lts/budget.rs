//! A bound on work that may turn out too dear.

use std::cell::Cell;

/// How many more states and edges may be looked at. It counts no time, so a run can be repeated.
pub struct Budget(Cell<i64>);

impl Budget {
    pub fn new(work: usize) -> Budget {
        Budget(Cell::new(work as i64))
    }

    pub fn unlimited() -> Budget {
        Budget(Cell::new(i64::MAX))
    }

    pub fn earn(&self, work: usize) {
        self.0.set(self.0.get().saturating_add(work as i64));
    }

    /// Counts work that cannot be broken off.
    pub fn charge(&self, work: usize) {
        self.0.set(self.0.get() - work as i64);
    }

    /// Counts work, and gives `None` if it was too much.
    #[must_use]
    pub fn spend(&self, work: usize) -> Option<()> {
        self.charge(work);
        (!self.is_spent()).then_some(())
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() < 0
    }
}

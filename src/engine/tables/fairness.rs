//! Fairness among the clauses of open goals.
//!
//! A clause may call a goal with infinitely many answers, or ever new goals, and so never let the next
//! clause run. Time is therefore cut into slices. When one is over, each task suspends its calls of
//! unsettled goals, puts them at the end of its agenda, and goes on with its other clauses. The first
//! caller that cannot do so begins the next slice.

use super::Tables;
use super::call::Cursor;
use super::entries::Status;
use crate::engine::limits::Meter;
use crate::engine::machine::Machine;

/// The steps of the first slice. Each is a quarter longer than the one before.
const FIRST: u64 = 1 << 13;
/// The least steps of a slice for each call that gave way before it, so that giving way costs little.
const STEPS_PER_CALL: u64 = 16;

#[derive(Default)]
pub struct Slice {
    /// The step at which it ends.
    end: u64,
    length: u64,
    /// How many calls have given way since it ended.
    suspended: u64,
}

impl Slice {
    #[inline(always)]
    pub fn is_over(&self, meter: &Meter) -> bool {
        meter.steps() >= self.end
    }

    fn renew(&mut self, meter: &Meter) {
        let length = (self.length + self.length / 4).max(FIRST);
        *self = Slice {
            end: meter.steps() + length.max(STEPS_PER_CALL * self.suspended),
            length,
            suspended: 0,
        };
    }
}

impl Tables {
    /// The slice is over. Suspends the call of the latest choice point if it can, and says whether it did.
    #[inline(never)]
    pub(super) fn give_way(&mut self, machine: &mut Machine, cursor: Cursor) -> bool {
        let entry = &self.entries[cursor.entry];
        if entry.status == Status::Settled || entry.answers.is_none() {
            return false;
        }
        // A negation needs its answers now, and a closed goal has one turn to find its value.
        let can_wait = self.is_evaluating()
            && self.solver[self.solver.owner()].open
            && !machine.next_context().is_negated();
        if !can_wait {
            if entry.status != Status::Unexplored || self.slice.suspended == 0 {
                self.slice.renew(machine.meter());
            }
            return false;
        }
        if let Some(consumer) = cursor.consumer.or_else(|| self.suspend_call(machine, cursor.entry))
        {
            self.consumers.has_seen(consumer, cursor.seen);
            self.solver.feed_later(consumer);
        }
        self.slice.suspended += 1;
        machine.pop_choice();
        true
    }
}

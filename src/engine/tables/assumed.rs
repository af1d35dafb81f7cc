//! Lending closed goals to a solver outside the tables, and taking its results back.

use super::Tables;
use super::entries::{Entry, EntryId, Status};
use super::key::{Key, traits};
use crate::engine::compile::Program;
use crate::engine::fixpoint::{GoalId, Truth};
use crate::engine::mode::Time;
use crate::spec::{Symbol, Traits};
use crate::term::{Cell, Terms};

impl Tables {
    /// The traits of an entry, if it can be lent: a pure, closed goal on the right whose search has not
    /// begun, and which is not called from inside another.
    #[inline]
    pub fn lendable(&self, program: &Program, terms: &Terms, entry: EntryId) -> Option<Traits> {
        if self.is_evaluating() {
            return None;
        }
        let Entry { status: Status::Unexplored | Status::Assumed(_), answers: None, .. } =
            self.entries[entry]
        else {
            return None;
        };
        let (arguments, signature) = self.entries.key(entry);
        let traits = traits(program, terms, entry.predicate, arguments);
        (!signature.context(terms).is_left() && !traits.has(Traits::IMPURE)).then_some(traits)
    }

    #[inline]
    pub fn is_settled(&self, entry: EntryId) -> bool {
        self.entries[entry].status == Status::Settled
    }

    /// Does work that may call other goals, between [`Self::look_up`] and [`Self::consult`].
    pub fn keeping_key<T>(&mut self, work: impl FnOnce(&mut Tables) -> T) -> T {
        let key: Key = std::mem::take(&mut self.key);
        let result = work(self);
        self.key = key;
        result
    }

    /// The key of an entry: its frozen arguments, and then its signature.
    pub fn row_of(&self, entry: EntryId) -> &[Cell] {
        self.entries.table(entry.predicate).keys.rows.get(entry.row)
    }

    /// The entry of a closed goal with this key.
    pub fn enter_closed(&mut self, predicate: Symbol, key: &[Cell]) -> EntryId {
        EntryId { predicate, row: self.entries.table_mut(predicate).enter(key, None) }
    }

    /// The number under which an entry is lent.
    pub fn assumed(&self, entry: EntryId) -> Option<GoalId> {
        if let Status::Assumed(goal) = self.entries[entry].status { Some(goal) } else { None }
    }

    /// Lends an entry under a number, unless its search has begun.
    pub fn assume(&mut self, entry: EntryId, goal: GoalId) {
        if self.entries[entry].status == Status::Unexplored {
            self.entries[entry].status = Status::Assumed(goal);
        }
    }

    /// Takes an entry back, with whether the goal holds and since when, if that is known.
    pub fn settle_assumed(&mut self, entry: EntryId, value: Option<(bool, Time)>) {
        let entry = &mut self.entries[entry];
        match (entry.status, value) {
            (Status::Assumed(_), None) => entry.status = Status::Unexplored,
            (Status::Assumed(_), Some((holds, time))) => {
                let truth = if holds { Truth::Yes } else { Truth::No };
                (entry.status, entry.truth, entry.time) = (Status::Settled, truth, time);
            }
            _ => {}
        }
    }

    /// Counts so many changes to the tables, and gives the count before.
    pub fn advance_clock(&mut self, by: Time) -> Time {
        self.entries.tick(by) - by
    }
}

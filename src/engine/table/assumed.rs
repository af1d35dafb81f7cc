//! The entries that are being solved in waves.

use super::call::traits;
use super::{Entry, EntryId, Standing, Tables, Time, Truth};
use crate::engine::code::Program;
use crate::engine::waves::GoalId;
use crate::spec::{Symbol, Traits};
use crate::term::{Cell, Terms};

impl Tables {
    /// The traits of a closed goal on the right whose search has not begun.
    pub fn fresh_traits(&self, program: &Program, terms: &Terms, entry: EntryId) -> Option<Traits> {
        let (arguments, signature) = self.key(entry);
        let is_fresh = matches!(
            self[entry],
            Entry { standing: Standing::Unexplored | Standing::Assumed(_), answers: None, .. }
        );
        (is_fresh && !signature.context(terms).is_left())
            .then(|| traits(program, terms, entry.predicate, arguments))
    }

    /// The key of an entry: its frozen arguments, and then its signature.
    pub fn row_of(&self, entry: EntryId) -> &[Cell] {
        self.table(entry.predicate).keys.rows.get(entry.row)
    }

    /// The entry of a closed goal with this key.
    pub fn enter_closed(&mut self, predicate: Symbol, key: &[Cell]) -> EntryId {
        EntryId { predicate, row: self.table_mut(predicate).enter(key, None) }
    }

    pub fn assumed(&self, entry: EntryId) -> Option<GoalId> {
        if let Standing::Assumed(goal) = self[entry].standing { Some(goal) } else { None }
    }

    pub fn assume(&mut self, entry: EntryId, goal: GoalId) {
        if self[entry].standing == Standing::Unexplored {
            self[entry].standing = Standing::Assumed(goal);
        }
    }

    /// Ends an assumption, with whether the goal holds and since when, if that is known.
    pub fn settle_assumed(&mut self, entry: EntryId, value: Option<(bool, Time)>) {
        let entry = &mut self[entry];
        match (entry.standing, value) {
            (Standing::Assumed(_), None) => entry.standing = Standing::Unexplored,
            (Standing::Assumed(_), Some((holds, time))) => {
                (entry.standing, entry.truth, entry.time) =
                    (Standing::Settled, if holds { Truth::Yes } else { Truth::No }, time);
            }
            _ => {}
        }
    }

    /// Lets so much time pass, and gives the time before.
    pub fn advance_clock(&mut self, by: Time) -> Time {
        let before = self.clock;
        self.clock = before.saturating_add(by);
        before
    }
}

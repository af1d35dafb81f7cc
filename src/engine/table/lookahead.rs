//! Looking many closed goals up at once.
//!
//! In `forall T, step S T -> invariant T`, most cases are in the table already. Each lookup waits for
//! memory several times. In one tight loop those waits overlap, and a case that holds needs no frame.

use prefetch_index::prefetch_index;

use super::signature::Signature;
use super::{Entry, EntryId, Standing, Truth};
use crate::engine::Strategy;

use crate::engine::machine::Machine;
use crate::spec::Symbol;
use crate::term::{Cell, Place};

/// The most calls that are looked up at once.
pub const MOST_CALLS: usize = 16;

impl Machine {
    /// `cases` holds the arguments of one call on the right after another. Takes those out that the
    /// table answers at once with a yes.
    pub fn drop_known_calls(&mut self, predicate: Symbol, cases: &mut Vec<Cell>) {
        let is_usual = !matches!(self.strategy, Strategy::Dfs | Strategy::Deepening)
            && !self.tables.unusual
            && self.horizon.is_none();
        let Some(table) = self.tables.get(predicate).filter(|_| is_usual) else { return };
        let arity = table.keys.rows.width() - 1;
        let signature = Signature::canonical(&mut self.terms, false, false, &[]).0;
        let (count, mut rows) = (cases.len() / arity, [None; MOST_CALLS]);
        for (row, arguments) in rows.iter_mut().zip(cases.chunks_exact(arity)) {
            // A working term is in no key.
            if arguments.iter().all(|argument| argument.is_in(Place::Interned)) {
                *row = Some(table.keys.prefetch(arguments, signature));
            }
        }
        for row in &mut rows[..count] {
            *row = row.and_then(|hash| table.keys.guess(hash));
            if let Some(row) = *row {
                prefetch_index(table.keys.rows.get(row), 0);
                prefetch_index(&table.entries, row as usize);
            }
        }
        for (row, arguments) in rows.iter_mut().zip(cases.chunks_exact(arity)) {
            *row = row.filter(|&row| table.keys.is_at(row, arguments, signature));
            if let Some(Standing::Provisional(node)) =
                row.map(|row| table.entries[row as usize].standing)
            {
                self.scheduler.prefetch(node);
            }
        }
        let mut kept = 0;
        for (number, &row) in rows[..count].iter().enumerate() {
            if row.is_some_and(|row| self.holds_already(EntryId { predicate, row })) {
                self.meter.count_call(predicate);
            } else {
                for place in 0..arity {
                    cases[kept * arity + place] = cases[number * arity + place];
                }
                kept += 1;
            }
        }
        self.tables.table_mut(predicate).past.hits += (count - kept) as u64;
        cases.truncate(kept * arity);
    }

    /// If it says yes, it has noted what that relies on.
    #[inline(always)]
    fn holds_already(&mut self, entry: EntryId) -> bool {
        let negated = self.context.is_negated();
        match self.tables[entry] {
            Entry { standing: Standing::Settled, truth: Truth::Yes, .. } => true,
            Entry { standing: Standing::Provisional(source), truth: Truth::Yes, .. } => {
                self.scheduler.rely_in_loop(source, negated)
            }
            Entry { standing: Standing::Assumed(goal), .. } => {
                !negated && self.assume_if_true(goal)
            }
            _ => false,
        }
    }
}

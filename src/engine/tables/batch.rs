//! Looking many closed goals up at once.
//!
//! In `forall T, step S T -> invariant T`, most cases are in the table already. Each lookup waits for
//! memory several times. In one tight loop those waits overlap, and a case that holds needs no frame.

use prefetch_index::prefetch_index;

use super::Tables;
use super::entries::{Entry, EntryId, Status};
use super::signature::Signature;
use crate::engine::fixpoint::{GoalId, Truth};
use crate::engine::machine::{MOST_CALLS, Machine};
use crate::engine::mode::Theorems;
use crate::spec::Symbol;
use crate::term::{Cell, Place};

impl Tables {
    /// `cases` holds the arguments of one call on the right after another. Takes those out that the
    /// table answers at once with a yes, and the lent goals that `assume` says yes to.
    #[inline]
    pub fn drop_proved_or_assumed(
        &mut self,
        machine: &mut Machine,
        predicate: Symbol,
        cases: &mut Vec<Cell>,
        mut assume: impl FnMut(GoalId) -> bool,
    ) {
        let (mode, negated) = (machine.mode(), machine.context().is_negated());
        let is_plain =
            !mode.observed && mode.theorems == Theorems::Ignored && mode.snapshot.is_none();
        if !cases.iter().any(|argument| argument.is_in(Place::Interned)) {
            return;
        }
        let Some(table) =
            self.entries.get(predicate).filter(|_| is_plain && !machine.context().is_guard())
        else {
            return;
        };
        let arity = table.keys.rows.width() - 1;
        let signature = Signature::GROUND.0;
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
            if let Some(Status::Provisional(node)) =
                row.map(|row| table.entries[row as usize].status)
            {
                self.solver.prefetch(node);
            }
        }
        let mut kept = 0;
        for (number, &row) in rows[..count].iter().enumerate() {
            if row.is_some_and(|row| {
                self.holds_already(EntryId { predicate, row }, negated, &mut assume)
            }) {
                machine.meter_mut().count_call(predicate);
            } else {
                for place in 0..arity {
                    cases[kept * arity + place] = cases[number * arity + place];
                }
                kept += 1;
            }
        }
        self.entries.table_mut(predicate).past.hits += (count - kept) as u64;
        cases.truncate(kept * arity);
    }

    /// If it says yes, it has noted what that depends on.
    #[inline(always)]
    fn holds_already(
        &mut self,
        entry: EntryId,
        negated: bool,
        mut assume: impl FnMut(GoalId) -> bool,
    ) -> bool {
        match self.entries[entry] {
            Entry { status: Status::Settled, truth: Truth::Yes, .. } => true,
            Entry { status: Status::Provisional(source), truth: Truth::Yes, .. } => {
                self.solver.try_depend(source, negated)
            }
            Entry { status: Status::Assumed(goal), .. } => {
                !negated && !self.is_evaluating() && assume(goal)
            }
            _ => false,
        }
    }
}

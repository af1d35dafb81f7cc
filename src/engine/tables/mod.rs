//! Tables: what is known of inductive and coinductive goals. They join the machine, which evaluates a
//! goal, to the fixed-point solver, which says what to evaluate. They know nothing of strategies or threads.
//!
//! A *closed* goal has no variable that its side could bind, and its entry holds a truth value.
//! An *open* goal has, and its entry holds answers. Either is searched from its key alone, so the
//! result depends on no caller and on no earlier query.

mod answers;
mod assumed;
mod batch;
mod call;
mod entries;
mod fairness;
mod key;
mod listing;
mod nested;
mod packed;
mod replay;
mod rows;
#[cfg(feature = "cluster")]
mod shared;
mod signature;
mod tasks;
mod theorems;

pub use call::Lookup;
pub use entries::{Counts, EntryId};
pub use key::Key;
pub use listing::{Listed, Settled};
#[cfg(feature = "cluster")]
pub use shared::{GROUND, is_closed_signature};
pub use theorems::Justification;

use rustc_hash::{FxHashMap, FxHashSet};

use super::compile::Program;
use super::fixpoint::{Solver, Values};
use super::machine::{Event, Flow, Machine, Resolver, Step};
use super::runtime::Runtime;
use crate::spec::Symbol;
use crate::term::{Cell, PackedSet};
use entries::{Entries, Table};

/// The tables of all predicates. As a [`Resolver`], they search depth first.
#[derive(Default)]
pub struct Tables {
    entries: Entries,
    /// For the entries that are provisional. Between queries it is empty.
    solver: Solver<EntryId, tasks::Paused>,
    /// How many of its tasks have paused and keep their coroutines.
    paused: usize,
    /// The suspended calls, by the numbers that the solver has given them.
    consumers: tasks::Consumers,
    slice: fairness::Slice,
    /// The predicates of which the user has been told that some calls are not tabled.
    warned: FxHashSet<Symbol>,
    /// The key of the current call.
    key: Key,
    /// For each goal whose value is `Maybe`, the excuse.
    floundered: FxHashMap<EntryId, Cell>,
    /// The ground goals that theorems have settled.
    justifications: FxHashMap<Cell, Justification>,
    /// The impure goals that have been searched without their side effects.
    muted: Vec<EntryId>,
    /// While a listing wants them, the entries that have been called.
    calls: Option<Vec<EntryId>>,
    /// Present once a nested block has been called.
    games: Option<Box<nested::Games>>,
    /// Goals that hold and have no entries yet, by their predicate.
    packed: Vec<(Symbol, PackedSet)>,
    /// Room for the atoms of one goal.
    atoms: Vec<Cell>,
}

impl Tables {
    /// Empty tables for the predicates of `program`.
    pub fn of(program: &Program) -> Tables {
        let mut tables = Tables::default();
        tables.extend(program);
        tables
    }

    /// Makes tables for the predicates that `program` has gained.
    pub fn extend(&mut self, program: &Program) {
        self.entries.extend(program);
    }

    /// Forgets the table of one predicate, or all tables.
    pub fn clear(&mut self, predicate: Option<Symbol>) {
        // Any table may rest on what a theorem has settled.
        let predicate = predicate.filter(|_| self.justifications.is_empty());
        self.justifications.clear();
        self.games = None;
        let chosen = |symbol| predicate.is_none_or(|predicate| predicate == symbol);
        for (predicate, goals) in self.packed.extract_if(.., |it| chosen(it.0)) {
            let (past, count) =
                (&mut self.entries.table_mut(predicate).past, goals.len() as u64 - 1);
            (past.entries, past.answers) = (past.entries + count, past.answers + count);
        }
        self.entries.clear(chosen);
        self.floundered.retain(|entry, _| !chosen(entry.predicate));
    }

    /// Gives up the goals that are not settled. The tasks that called them cannot go on. Their answers
    /// stay, so a call from outside any task can: it has its goal searched again.
    pub fn abandon(&mut self) {
        if !self.solver.is_empty() {
            std::mem::take(&mut self.solver).abandon(&mut self.entries);
            (self.consumers, self.paused) = Default::default();
        }
        self.slice = Default::default();
    }

    /// Ends a search. What was found without its side effects is forgotten too.
    pub fn finish(&mut self) {
        self.abandon();
        std::mem::take(&mut self.muted).into_iter().for_each(|entry| self.entries.forget(entry));
    }

    /// Whether the machine is inside the search for a tabled goal.
    pub fn is_evaluating(&self) -> bool {
        self.solver.is_running()
    }

    /// About the memory that they have taken.
    pub fn bytes(&self) -> usize {
        let packed: usize = self.packed.iter().map(|it| it.1.bytes()).sum();
        self.entries.bytes() + packed + self.games.as_ref().map_or(0, |it| it.tables.bytes())
    }

    pub fn counts(&self, predicate: Symbol) -> Counts {
        let counts = self.entries.get(predicate).map_or_else(Counts::default, Table::counts);
        let packed = self.packed_count(predicate);
        Counts { entries: counts.entries + packed, answers: counts.answers + packed, ..counts }
    }

    /// The ground goals that theorems have settled, each with how.
    pub fn justifications(&self) -> &FxHashMap<Cell, Justification> {
        &self.justifications
    }
}

impl Resolver for Tables {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        match self.look_up(machine, runtime, predicate)? {
            Lookup::Answered(step) => Ok(step),
            Lookup::Entry(entry) => self.consult(machine, runtime, entry),
        }
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        match event {
            Event::Choice(bookmark) => self.next_answer(machine, runtime, bookmark.into()),
            Event::Solution(frame) => Ok(self.record_answer(machine, runtime, frame)),
            Event::Blocked => Ok(self.record_blockage(machine)),
            Event::Frame(frame) => replay::confirm_fact(machine, frame),
            Event::Exhausted => {
                self.solver.finish(&mut self.entries);
                Ok(Step::Fail)
            }
        }
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        self.drop_proved_or_assumed(machine, predicate, calls, |_| false);
    }
}

//! Evaluating one goal of a wave, with the other goals of its block assumed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use dashmap::{DashMap, Entry};
use rustc_hash::FxBuildHasher;

use super::encoding::{Encoded, Key, decode, encode};
use crate::engine::fixpoint::{Findings, GoalId};
use crate::engine::machine::{Abort, Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Lookup, Tables};
use crate::spec::{Flavour, Symbol};
use crate::term::{Cell, Terms};

/// The numbers of the goals, which all workers share.
pub struct Shared {
    pub goals: DashMap<Key, GoalId, FxBuildHasher>,
    pub count: AtomicU32,
    /// How many cells of their stores are the same.
    pub common: usize,
}

/// What all workers are told of their work.
#[derive(Clone, Copy)]
pub struct Job {
    /// The goals of this block are assumed.
    pub block: Symbol,
    pub flavour: Flavour,
    pub mode: Mode,
}

/// What one worker knows of the goals of the block.
#[derive(Default)]
pub struct Ledger {
    /// Only the leader searches goals of the block by itself, as its tables outlive the waves.
    pub leads: bool,
    /// Absent while the leader is alone.
    pub shared: Option<Arc<Shared>>,
    /// For each goal, whether it had turned by the last wave.
    pub turned: Arc<Vec<bool>>,
    /// For each goal, its entry in this worker's tables, if it has been met.
    pub entries: Vec<Option<EntryId>>,
    /// The goals that this worker has added to the shared table.
    pub added: Vec<(GoalId, Encoded)>,
    pub findings: Findings,
    /// Room for one goal, in each form.
    words: Vec<u32>,
    row: Vec<Cell>,
}

impl Ledger {
    pub fn new(leads: bool, shared: Option<Arc<Shared>>) -> Ledger {
        Ledger { leads, shared, ..Ledger::default() }
    }

    fn has_turned(&self, goal: GoalId) -> bool {
        self.turned.get(goal as usize) == Some(&true)
    }

    /// Notes that the current evaluation uses the value of a goal.
    fn depend(&mut self, goal: GoalId) {
        if !self.has_turned(goal) {
            self.findings.assumed.push(goal);
        }
    }
}

/// A [`Resolver`] that assumes the goals of the block, and leaves all others to the tables.
pub struct Worker<'a> {
    pub job: Job,
    pub ledger: &'a mut Ledger,
    pub tables: &'a mut Tables,
}

impl Worker<'_> {
    /// The goal of an entry with its predicate first, unless it is too long to share.
    pub fn encode(&mut self, terms: &mut Terms, entry: EntryId, common: usize) -> Option<Encoded> {
        let all = [Cell::symbol(entry.predicate)]
            .into_iter()
            .chain(self.tables.row_of(entry).iter().copied());
        encode(terms, common, all, &mut self.ledger.words).then(|| self.ledger.words[..].into())
    }

    /// The number of the goal of an entry, unless it is too long to share.
    pub fn number(&mut self, terms: &mut Terms, entry: EntryId) -> Option<GoalId> {
        if let Some(goal) = self.tables.assumed(entry) {
            return Some(goal);
        }
        let mut goal = self.ledger.entries.len() as GoalId;
        if let Some(common) = self.ledger.shared.as_ref().map(|shared| shared.common) {
            let encoded = self.encode(terms, entry, common)?;
            let Ledger { shared, added, .. } = self.ledger;
            let shared = shared.as_ref()?;
            goal = match shared.goals.entry(encoded.into()) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(vacancy) => {
                    let goal = shared.count.fetch_add(1, Ordering::Relaxed);
                    added.push((goal, Arc::clone(&vacancy.key().words)));
                    *vacancy.insert(goal)
                }
            };
        }
        self.remember(goal, entry);
        Some(goal)
    }

    /// The entry of a goal, which another worker may have met first.
    pub fn entry(
        &mut self,
        terms: &mut Terms,
        goal: GoalId,
        encoded: &[Option<Encoded>],
    ) -> EntryId {
        if let Some(&Some(entry)) = self.ledger.entries.get(goal as usize) {
            return entry;
        }
        let row = &mut self.ledger.row;
        decode(terms, encoded[goal as usize].as_deref().unwrap_or_default(), row);
        let entry = self.tables.enter_closed(row[0].shape().symbol(), &row[1..]);
        self.remember(goal, entry);
        entry
    }

    fn remember(&mut self, goal: GoalId, entry: EntryId) {
        let entries = &mut self.ledger.entries;
        entries.resize(entries.len().max(goal as usize + 1), None);
        entries[goal as usize] = Some(entry);
        self.tables.assume(entry, goal);
    }

    /// Evaluates a goal, and adds what comes of it to the findings.
    pub fn evaluate(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        goal: GoalId,
        encoded: &[Option<Encoded>],
    ) -> Result<(), Abort> {
        let (entry, first) =
            (self.entry(machine.terms_mut(), goal, encoded), self.ledger.findings.assumed.len());
        machine.reset(runtime.program, self.job.mode);
        machine.begin();
        let step = self.tables.load_goal(machine, entry);
        let (holds, findings) =
            (machine.next_solution(runtime, self, step)?, &mut self.ledger.findings);
        if holds == (self.job.flavour == Flavour::Inductive) {
            findings.assumed.truncate(first);
            findings.turned.push(goal);
        } else {
            findings.standing.push((goal, first..findings.assumed.len()));
        }
        Ok(())
    }
}

impl Resolver for Worker<'_> {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        let entry = match self.tables.look_up(machine, runtime, predicate)? {
            Lookup::Answered(step) => return Ok(step),
            Lookup::Entry(entry) => entry,
        };
        let block = runtime.spec.block_of(predicate);
        if block != Some(self.job.block) || self.tables.is_settled(entry) {
            return self.tables.consult(machine, runtime, entry);
        }
        // Only a closed call in the clauses of the goal itself, under no negation, can be assumed.
        let plain = self.tables.lendable(runtime.program, machine.terms(), entry).is_some()
            && !machine.context().is_negated();
        if self.ledger.leads && !plain {
            return self.tables.consult(machine, runtime, entry);
        }
        let goal = plain.then(|| self.number(machine.terms_mut(), entry)).flatten();
        let goal = goal.ok_or_else(|| outside("the goal cannot be shared"))?;
        self.ledger.depend(goal);
        let holds = self.ledger.has_turned(goal) == (self.job.flavour == Flavour::Inductive);
        Ok(if holds { Step::Proceed } else { Step::Fail })
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        self.tables.resume(machine, runtime, event)
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        let (ledger, inductive) = (&mut *self.ledger, self.job.flavour == Flavour::Inductive);
        self.tables.drop_proved_or_assumed(machine, predicate, calls, |goal| {
            (ledger.has_turned(goal) == inductive).then(|| ledger.depend(goal)).is_some()
        });
    }
}

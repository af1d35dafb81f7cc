//! Evaluating one goal, with the goals of its block assumed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use dashmap::{DashMap, Entry};
use rustc_hash::FxBuildHasher;

use super::Role;
use super::graph::{Findings, GoalId};
use super::wire::{Key, Wire, decode, encode};
use crate::engine::code::Program;
use crate::engine::machine::{Alternative, Flow, Machine, Step, outside};
use crate::engine::table::EntryId;
use crate::engine::{Environment, Meter};
use crate::spec::{Flavour, Symbol};
use crate::syntax::Diagnostic;
use crate::term::Cell;

/// The table that the workers share.
pub struct Shared {
    pub goals: DashMap<Key, GoalId, FxBuildHasher>,
    pub count: AtomicU32,
    /// How many cells of their stores are the same.
    pub common: usize,
}

/// What a machine knows of the goals of the block.
pub struct Worker {
    pub block: Symbol,
    pub flavour: Flavour,
    /// Only the leader searches goals of the block by itself, as its tables outlive the waves.
    pub leads: bool,
    /// Absent while the leader is alone.
    pub shared: Option<Arc<Shared>>,
    /// As of the last wave.
    pub turned: Arc<Vec<bool>>,
    /// For each goal, its entry here, if it has been met.
    pub entries: Vec<Option<EntryId>>,
    /// The goals that this worker has added to the shared table.
    pub added: Vec<(GoalId, Wire)>,
    pub findings: Findings,
    /// Room for one goal, in each form.
    wire: Vec<u32>,
    row: Vec<Cell>,
}

impl Worker {
    pub fn new(
        block: Symbol,
        flavour: Flavour,
        leads: bool,
        shared: Option<Arc<Shared>>,
    ) -> Worker {
        let (turned, entries, added, findings, wire, row) = Default::default();
        Worker { block, flavour, leads, shared, turned, entries, added, findings, wire, row }
    }

    fn has_turned(&self, goal: GoalId) -> bool {
        self.turned.get(goal as usize) == Some(&true)
    }

    fn holds(&self, goal: GoalId) -> bool {
        self.has_turned(goal) == (self.flavour == Flavour::Inductive)
    }

    fn assume(&mut self, goal: GoalId) {
        if !self.has_turned(goal) {
            self.findings.assumed.push(goal);
        }
    }

    fn remember(&mut self, goal: GoalId, entry: EntryId) {
        self.entries.resize(self.entries.len().max(goal as usize + 1), None);
        self.entries[goal as usize] = Some(entry);
    }
}

impl Machine {
    pub(super) fn worker(&mut self) -> &mut Worker {
        let Role::Worker(worker) = &mut self.role else {
            unreachable!("a machine in a wave is a worker")
        };
        worker
    }

    /// A machine for another thread.
    pub(super) fn colleague(&mut self, program: &Program) -> Machine {
        let (mut machine, Worker { block, flavour, shared, .. }) = (Machine::new(), self.worker());
        machine.role = Role::Worker(Box::new(Worker::new(*block, *flavour, false, shared.clone())));
        (machine.terms.store, machine.terms.allowance) =
            (self.terms.store.clone(), self.terms.allowance);
        (machine.meter, machine.one_proof) = (Meter::beside(&self.meter), true);
        machine.tables.learn(program);
        machine.tables.literal = self.tables.literal;
        machine
    }

    /// The goal of an entry on the wire, with its predicate first.
    pub(super) fn send(&mut self, entry: EntryId, common: usize) -> Option<&[u32]> {
        let Role::Worker(worker) = &mut self.role else { return None };
        let all = [Cell::symbol(entry.predicate)]
            .into_iter()
            .chain(self.tables.row_of(entry).iter().copied());
        encode(&mut self.terms, common, all, &mut worker.wire).then_some(&worker.wire)
    }

    /// The number of the goal of an entry.
    pub(super) fn number(&mut self, entry: EntryId) -> Option<GoalId> {
        if let Some(goal) = self.tables.assumed(entry) {
            return Some(goal);
        }
        if let Some(common) = self.worker().shared.as_ref().map(|shared| shared.common) {
            self.send(entry, common)?;
        }
        let Worker { shared, entries, added, wire, .. } = self.worker();
        let goal = shared.as_ref().map_or(entries.len() as GoalId, |shared| {
            match shared.goals.entry(Wire::from(&wire[..]).into()) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(vacancy) => {
                    let goal = shared.count.fetch_add(1, Ordering::Relaxed);
                    added.push((goal, Arc::clone(&vacancy.key().wire)));
                    *vacancy.insert(goal)
                }
            }
        });
        self.worker().remember(goal, entry);
        self.tables.assume(entry, goal);
        Some(goal)
    }

    /// The entry of a goal, which another worker may have met first.
    pub(super) fn entry(&mut self, goal: GoalId, wires: &[Option<Wire>]) -> EntryId {
        if let Some(&Some(entry)) = self.worker().entries.get(goal as usize) {
            return entry;
        }
        let mut row = std::mem::take(&mut self.worker().row);
        decode(&mut self.terms, wires[goal as usize].as_deref().unwrap_or_default(), &mut row);
        let entry = self.tables.enter_closed(row[0].shape().symbol(), &row[1..]);
        self.tables.assume(entry, goal);
        self.worker().row = row;
        self.worker().remember(goal, entry);
        entry
    }

    /// Answers a call of an entry that is not settled, if it is of the block. `plain` says that it
    /// is closed and stands in the clauses of the goal itself, under no negation.
    pub(super) fn assume_call(
        &mut self,
        outer: &Environment<'_>,
        entry: EntryId,
        plain: bool,
    ) -> Option<Flow> {
        let Worker { block, leads, .. } = *self.worker();
        if outer.spec[entry.predicate].definition.as_ref()?.block != block || leads && !plain {
            return None;
        }
        let Some(goal) = plain.then(|| self.number(entry)).flatten() else {
            return Some(Err(outside("the goal cannot be shared")));
        };
        let worker = self.worker();
        worker.assume(goal);
        Some(Ok(if worker.holds(goal) { Step::Proceed } else { Step::Fail }))
    }

    /// Answers a call of a numbered goal under no negation, if the answer is yes.
    #[inline]
    pub fn assume_if_true(&mut self, goal: GoalId) -> bool {
        let Role::Worker(worker) = &mut self.role else { return false };
        let holds = self.scheduler.depth() == 0 && worker.holds(goal);
        holds.then(|| worker.assume(goal)).is_some()
    }

    /// Evaluates a goal, and adds what comes of it to the findings.
    pub(super) fn expand(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        goal: GoalId,
        wires: &[Option<Wire>],
    ) -> Result<(), Box<Diagnostic>> {
        let (entry, first) = (self.entry(goal, wires), self.worker().findings.assumed.len());
        self.reset(program);
        self.choose(Alternative::None, Cell::TRUE);
        let step = self.load_goal(entry);
        let holds = self.next_solution(program, outer, step);
        let Worker { findings, flavour, .. } = self.worker();
        if holds? == (*flavour == Flavour::Inductive) {
            findings.assumed.truncate(first);
            findings.turned.push(goal);
        } else {
            findings.standing.push((goal, first..findings.assumed.len()));
        }
        Ok(())
    }
}

//! Invariants: a coinductive predicate that is a conjunction over the successors of its state.
//!
//! A *sweep* evaluates each state once, with all others assumed to hold. If none fails, the states are a set that
//! the clauses preserve. So it needs no edges and no stack of calls: only the packed states, each with the one
//! that it was first reached from. If one fails, those on the way to it are evaluated again, from the far end.
//!
//! That is sound for any predicate. At any difficulty the sweep gives up, and leaves the goal to the tables.

mod frontier;
mod invariant;
mod sweeper;

pub use frontier::Order;

use frontier::Frontier;
use sweeper::{Successors, Sweeper};

use crate::engine::machine::{Abort, Machine};
use crate::engine::mode::{Mode, Theorems};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Tables};
use crate::spec::Symbol;
use crate::term::{Member, PackedSet, Packer};

/// The states of a round for one job alone, and for each of several.
const ROUND: usize = 1 << 3;
const SHARED_ROUND: usize = 1 << 11;
/// A round is shared out if it is expected to take this many steps. The tests share out every round.
const WORTH_THREADS: u64 = if cfg!(debug_assertions) { 0 } else { 1 << 13 };

/// A sweep that has yet to run.
pub struct Plan {
    job: Job,
    order: Order,
    /// Just the first one.
    states: PackedSet,
}

impl Plan {
    /// For an entry that can be lent, if it is the first goal of an invariant.
    pub fn of(
        machine: &mut Machine,
        tables: &Tables,
        runtime: &Runtime<'_>,
        entry: EntryId,
        order: Order,
    ) -> Option<Plan> {
        let (mode, predicate) = (*machine.mode(), entry.predicate);
        let arguments = tables.first_goal(entry)?;
        let is_plain = !mode.strict && !mode.observed && mode.theorems == Theorems::Ignored;
        if !is_plain || !invariant::is_invariant(runtime.spec, predicate) {
            return None;
        }
        let (mut packer, mut states) = (Packer::default(), PackedSet::default());
        let root = packer.pack(machine.terms(), arguments)?;
        states.insert(PackedSet::hash(root), root, PackedSet::FIRST);
        Some(Plan {
            job: Job { predicate, mode: Mode { one_proof: true, packed: true, ..mode } },
            order,
            states,
        })
    }

    /// Sweeps on a machine that is free, and puts what is certain into the tables.
    pub fn run(
        self,
        machine: &mut Machine,
        tables: &mut Tables,
        runtime: &mut Runtime<'_>,
    ) -> Result<(), Abort> {
        let (Plan { job, order, states }, (own, helpers)) = (self, Default::default());
        Sweep { job, machine, tables, own, helpers, states }.run(runtime, Frontier::new(order))
    }
}

/// What all workers are told of their work.
#[derive(Clone, Copy)]
struct Job {
    predicate: Symbol,
    mode: Mode,
}

struct Sweep<'a> {
    job: Job,
    machine: &'a mut Machine,
    tables: &'a mut Tables,
    own: Successors,
    /// They are made for the first round that is worth it.
    helpers: Vec<(Machine, Tables, Successors)>,
    states: PackedSet,
}

impl Sweep<'_> {
    fn run(mut self, runtime: &mut Runtime<'_>, frontier: Frontier) -> Result<(), Abort> {
        let outcome = self.explore(runtime, frontier);
        let mut calls = self.own.calls;
        for (machine, _, successors) in &self.helpers {
            self.machine.meter_mut().include(machine.meter());
            calls += successors.calls;
        }
        self.machine.meter_mut().count_calls(self.job.predicate, calls);
        if let Some(failed) = outcome? {
            return self.retrace(runtime, failed);
        }
        let hits = (calls + 1).saturating_sub(self.states.len() as u64);
        self.tables.keep_packed(self.machine.terms_mut(), self.job.predicate, self.states, hits);
        Ok(())
    }

    /// Evaluates one round of states after another, and gives one that fails.
    fn explore(
        &mut self,
        runtime: &mut Runtime<'_>,
        mut frontier: Frontier,
    ) -> Result<Option<Member>, Abort> {
        let jobs = self.job.mode.jobs;
        let (size, mut round) = (if jobs == 1 { ROUND } else { jobs * SHARED_ROUND }, Vec::new());
        let (first_step, mut evaluated) = (self.machine.meter().steps(), 1);
        while frontier.next_round(&self.states, size, &mut round) {
            if self.states.is_full() {
                return Err(crate::engine::machine::outside("the states are too many to pack"));
            }
            let expected =
                round.len() as u64 * (self.machine.meter().steps() - first_step) / evaluated;
            let workers = if expected + 1 > WORTH_THREADS { jobs.min(round.len()) } else { 1 };
            let share = round.len().div_ceil(workers);
            evaluated += share as u64;
            if let Some(failed) = self.evaluate(runtime, round.chunks(share))? {
                return Ok(Some(failed));
            }
            for successors in
                [&mut self.own].into_iter().chain(self.helpers.iter_mut().map(|it| &mut it.2))
            {
                successors
                    .move_into(&mut self.states, |parent, new| frontier.discover(parent, new));
            }
        }
        Ok(None)
    }

    /// Gives each worker a share of a round. They only read the set of states, so they need no lock.
    fn evaluate(
        &mut self,
        runtime: &mut Runtime<'_>,
        mut shares: std::slice::Chunks<'_, Member>,
    ) -> Result<Option<Member>, Abort> {
        let (job, states, first) = (self.job, &self.states, shares.next().unwrap_or_default());
        while self.helpers.len() < shares.len() {
            self.helpers.push((
                self.machine.fork(),
                Tables::of(runtime.program),
                Successors::default(),
            ));
        }
        let mut leader = Sweeper { job, tables: self.tables, successors: Some(&mut self.own) };
        if shares.len() == 0 {
            return leader.first_failure(self.machine, runtime, states, first);
        }
        let in_runtime = runtime.for_threads();
        std::thread::scope(|scope| {
            let threads = self.helpers.iter_mut().zip(shares).map(
                |((machine, tables, successors), share)| {
                    scope.spawn(move || {
                        let (mut helper, mut outcome) =
                            (Sweeper { job, tables, successors: Some(successors) }, Ok(None));
                        in_runtime(&mut |runtime| {
                            outcome = helper.first_failure(machine, runtime, states, share)
                        });
                        outcome
                    })
                },
            );
            let threads: Vec<_> = threads.collect();
            let own = leader.first_failure(self.machine, runtime, states, first);
            let others = threads
                .into_iter()
                .map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            [own].into_iter().chain(others).find_map(Result::transpose).transpose()
        })
    }

    /// Settles a state that has failed, and then each on the way back to the root for as long as they fail too.
    fn retrace(&mut self, runtime: &mut Runtime<'_>, mut failed: Member) -> Result<(), Abort> {
        loop {
            let words = self.states.get(failed);
            self.tables.settle_packed(self.machine.terms_mut(), self.job.predicate, words, false);
            let parent = self.states.link(failed);
            let mut sweeper = Sweeper { job: self.job, tables: self.tables, successors: None };
            if parent == failed || sweeper.holds(self.machine, runtime, self.states.get(parent))? {
                return Ok(());
            }
            failed = parent;
        }
    }
}

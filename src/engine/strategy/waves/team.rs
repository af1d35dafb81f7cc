//! The waves from one root: handing goals to the workers, and gathering what they find.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crossbeam::deque::{Steal, Stealer, Worker as Deque};

use super::encoding::Encoded;
use super::worker::{Job, Ledger, Shared, Worker};
use crate::engine::fixpoint::{GoalId, Waves};
use crate::engine::machine::{Abort, Machine};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Tables};
use crate::spec::Flavour;

/// A wave is shared out if it is expected to take this many steps. The tests share out every wave.
const WORTH_THREADS: u64 = if cfg!(debug_assertions) { 0 } else { 1 << 13 };

/// A worker on another thread.
struct Helper {
    machine: Machine,
    tables: Tables,
    ledger: Ledger,
}

/// The machine and the tables of the query, which lead, and their helpers.
pub struct Team<'a> {
    job: Job,
    machine: &'a mut Machine,
    tables: &'a mut Tables,
    ledger: Ledger,
    /// They are made for the first wave that is worth it.
    helpers: Vec<Helper>,
    waves: Waves,
    /// For each goal, once there are helpers.
    encoded: Vec<Option<Encoded>>,
}

impl<'a> Team<'a> {
    pub fn new(job: Job, machine: &'a mut Machine, tables: &'a mut Tables) -> Team<'a> {
        let (ledger, (helpers, waves, encoded)) = (Ledger::new(true, None), Default::default());
        Team { job, machine, tables, ledger, helpers, waves, encoded }
    }

    /// Runs waves from `root`, and puts what is certain into the tables. Says whether they came to an
    /// end. Unless they must `persist`, they give up when goals are evaluated too often.
    pub fn solve(
        mut self,
        runtime: &mut Runtime<'_>,
        root: EntryId,
        persist: bool,
    ) -> Result<bool, Abort> {
        Worker { job: self.job, ledger: &mut self.ledger, tables: self.tables }
            .number(self.machine.terms_mut(), root);
        let outcome = self.run(runtime, persist);
        self.helpers
            .iter()
            .for_each(|helper| self.machine.meter_mut().include(helper.machine.meter()));
        std::thread::scope(|scope| {
            // Only the leader can settle, so another core frees what the helpers had.
            if let Some(shared) = self.ledger.shared.take() {
                let helpers = std::mem::take(&mut self.helpers);
                scope.spawn(move || drop((shared, helpers)));
            }
            self.settle(matches!(outcome, Ok(true)));
        });
        outcome
    }

    fn run(&mut self, runtime: &mut Runtime<'_>, persist: bool) -> Result<bool, Abort> {
        let (mut queues, first_step) = (vec![vec![0]], self.machine.meter().steps());
        self.waves.grow(1);
        while !self.waves.turned[0] && queues.iter().any(|queue| !queue.is_empty()) {
            if !persist && self.waves.evaluations > 3 * self.waves.len() + 1000 {
                return Ok(false);
            }
            let width = queues.iter().map(Vec::len).sum::<usize>() as u64;
            let expected = width * (self.machine.meter().steps() - first_step)
                / (self.waves.evaluations as u64 + 1);
            let parallel = width > 1 && expected + 1 > WORTH_THREADS && self.recruit(runtime);
            let turned = Arc::new(std::mem::take(&mut self.waves.turned));
            self.ledgers().for_each(|ledger| ledger.turned = Arc::clone(&turned));
            let outcome = self.wave(runtime, queues, parallel);
            self.ledgers().for_each(|ledger| ledger.turned = Arc::default());
            self.waves.turned = Arc::unwrap_or_clone(turned);
            outcome?;
            queues = self.gather();
        }
        Ok(true)
    }

    fn ledgers(&mut self) -> impl Iterator<Item = &mut Ledger> {
        [&mut self.ledger].into_iter().chain(self.helpers.iter_mut().map(|it| &mut it.ledger))
    }

    /// Takes in what the workers have found in a wave, and gives each its goals for the next.
    fn gather(&mut self) -> Vec<Vec<GoalId>> {
        let Ledger { shared, entries, .. } = &self.ledger;
        self.waves.grow(
            shared.as_ref().map_or(entries.len(), |it| it.count.load(Ordering::Relaxed) as usize),
        );
        let added: Vec<_> = self.ledgers().flat_map(|it| std::mem::take(&mut it.added)).collect();
        self.encoded.resize(if self.helpers.is_empty() { 0 } else { self.waves.len() }, None);
        added.into_iter().for_each(|(goal, encoded)| self.encoded[goal as usize] = Some(encoded));
        let findings = self.ledgers().map(|it| std::mem::take(&mut it.findings)).collect();
        self.waves.absorb(findings)
    }

    /// Makes the helpers and the shared table, and says whether there are any.
    fn recruit(&mut self, runtime: &Runtime<'_>) -> bool {
        if self.helpers.is_empty() && self.job.mode.jobs > 1 {
            let (entries, terms) = (self.ledger.entries.clone(), self.machine.terms_mut());
            let (common, mut leader) = (
                terms.store.len(),
                Worker { job: self.job, ledger: &mut self.ledger, tables: self.tables },
            );
            self.encoded =
                entries.into_iter().map(|entry| leader.encode(terms, entry?, common)).collect();
            let goals = self
                .encoded
                .iter()
                .cloned()
                .zip(0..)
                .filter_map(|(it, goal)| Some((it?.into(), goal)));
            let count = AtomicU32::new(self.encoded.len() as u32);
            self.ledger.shared = Some(Arc::new(Shared { goals: goals.collect(), count, common }));
            self.helpers.resize_with(self.job.mode.jobs - 1, || Helper {
                machine: self.machine.fork(),
                tables: Tables::of(runtime.program),
                ledger: Ledger::new(false, self.ledger.shared.clone()),
            });
        }
        !self.helpers.is_empty()
    }

    /// Evaluates the goals of one wave. Each worker begins with those that it found, and then steals
    /// from the far end of a queue. Neighbours thus stay with one worker, which has met their successors.
    fn wave(
        &mut self,
        runtime: &mut Runtime<'_>,
        mut queues: Vec<Vec<GoalId>>,
        parallel: bool,
    ) -> Result<(), Abort> {
        let (job, encoded, in_runtime) = (self.job, &self.encoded[..], runtime.for_threads());
        let mut leader = Worker { job, ledger: &mut self.ledger, tables: self.tables };
        let mut evaluate = |goal| leader.evaluate(self.machine, runtime, goal, encoded);
        if parallel {
            let deques: Vec<Deque<GoalId>> =
                (0..job.mode.jobs).map(|_| Deque::new_lifo()).collect();
            for (deque, queue) in deques.iter().zip(queues) {
                queue.into_iter().rev().for_each(|goal| deque.push(goal));
            }
            let stealers: &[Stealer<GoalId>] = &Vec::from_iter(deques.iter().map(Deque::stealer));
            let mut sources = deques.into_iter().map(|deque| goals(deque, stealers));
            let mut own = sources.next().into_iter().flatten();
            queues = std::thread::scope(|scope| {
                let threads = self.helpers.iter_mut().zip(sources).map(|(helper, mut goals)| {
                    scope.spawn(move || {
                        let mut left = Vec::new();
                        in_runtime(&mut |runtime| {
                            left.extend(
                                (&mut goals)
                                    .filter(|&goal| !helper.evaluate(runtime, job, goal, encoded)),
                            )
                        });
                        left
                    })
                });
                let threads: Vec<_> = threads.collect();
                let outcome = own.try_for_each(&mut evaluate);
                // After an error, emptying the queues ends the helpers.
                own.for_each(drop);
                let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                };
                let left = threads.into_iter().map(join).collect();
                outcome.map(|()| left)
            })?;
        }
        queues.into_iter().flatten().try_for_each(evaluate)
    }

    /// Puts what is certain into the leader's tables, in the order of the waves.
    fn settle(&mut self, ended: bool) {
        let (start, inductive) =
            (self.tables.advance_clock(self.waves.wave), self.job.flavour == Flavour::Inductive);
        let mut leader = Worker { job: self.job, ledger: &mut self.ledger, tables: self.tables };
        for (goal, wave) in self.waves.certain(ended && !self.waves.turned[0]) {
            let entry = leader.entry(self.machine.terms_mut(), goal, &self.encoded);
            let time = wave.map_or(0, |wave| start.saturating_add(wave));
            leader.tables.settle_assumed(entry, Some((wave.is_some() == inductive, time)));
        }
        self.ledger
            .entries
            .iter()
            .flatten()
            .for_each(|&entry| self.tables.settle_assumed(entry, None));
    }
}

impl Helper {
    /// Evaluates a goal, and says whether it could. If not, the leader has to.
    fn evaluate(
        &mut self,
        runtime: &mut Runtime<'_>,
        job: Job,
        goal: GoalId,
        encoded: &[Option<Encoded>],
    ) -> bool {
        let Helper { machine, tables, ledger } = self;
        let done = !machine.terms().budget.spent
            && Worker { job, ledger, tables }.evaluate(machine, runtime, goal, encoded).is_ok();
        if !done {
            tables.abandon();
        }
        done
    }
}

/// The goals of one worker: its own, and then those that it can steal.
fn goals(
    deque: Deque<GoalId>,
    stealers: &[Stealer<GoalId>],
) -> impl Iterator<Item = GoalId> + Send {
    let steal = |deque: &Deque<GoalId>| {
        let attempt = || stealers.iter().map(|it| it.steal_batch_and_pop(deque)).collect();
        std::iter::repeat_with(attempt).find(|it: &Steal<_>| !it.is_retry())?.success()
    };
    std::iter::from_fn(move || deque.pop().or_else(|| steal(&deque)))
}

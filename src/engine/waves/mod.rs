//! Solving a closed tabled goal in waves: breadth first, and on several cores.
//!
//! A goal is evaluated with each goal of its block *assumed* to have the value that a loop gives it.
//! The next wave has the goals that were assumed, and those that assumed one that has *turned* to the
//! other value. A wave sees only the turns of the waves before it, so its goals are independent. When
//! a wave is empty, the assumptions that are left form a fixed point.

mod graph;
mod wire;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crossbeam::deque::{Steal, Stealer, Worker as Deque};

use super::code::Program;
use super::machine::{Flow, Machine};
use super::table::EntryId;
use super::{Environment, Strategy, Streams};
use crate::spec::{Flavour, Traits};
use crate::syntax::{Diagnostic, Fault};
pub use graph::GoalId;
use graph::Graph;
use wire::Wire;
use worker::{Shared, Worker};

/// A wave is shared out if it is expected to take this many steps. The tests share out every wave.
const WORTH_THREADS: u64 = if cfg!(debug_assertions) { 0 } else { 1 << 13 };

/// The part that a machine has in waves.
#[derive(Default)]
pub enum Role {
    #[default]
    None,
    /// It solves the goals of its query in waves, with so many jobs.
    Leader(usize),
    Worker(Box<Worker>),
}

/// The waves from one root.
struct Waves<'p> {
    program: &'p Program,
    jobs: usize,
    graph: Graph,
    /// For each goal, once there are colleagues.
    wires: Vec<Option<Wire>>,
    colleagues: Vec<Machine>,
}

impl Machine {
    /// Lets the waves have a call of an entry that is not settled. Without a result, the tables go on
    /// with it, and may find it settled.
    #[inline(never)]
    pub fn call_in_waves(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        entry: EntryId,
        flavour: Flavour,
    ) -> Option<Flow> {
        let traits = self
            .tables
            .fresh_traits(program, &self.terms, entry)
            .filter(|it| !it.has(Traits::IMPURE) && self.scheduler.depth() == 0);
        let Role::Leader(jobs) = self.role else {
            return self.assume_call(outer, entry, traits.is_some() && !self.context.is_negated());
        };
        // Depth first, one proof of an inductive goal spares the search for the others.
        if traits?.has(Traits::NEGATIVE)
            && flavour == Flavour::Inductive
            && self.strategy != Strategy::Breadth
        {
            return None;
        }
        self.role = Role::Worker(Box::new(Worker::new(
            outer.spec[entry.predicate].definition.as_ref()?.block,
            flavour,
            true,
            None,
        )));
        let mut waves = Waves {
            program,
            jobs,
            graph: Graph::default(),
            wires: Vec::new(),
            colleagues: Vec::new(),
        };
        let aside = self.set_aside(program[entry.predicate].arity);
        self.number(entry);
        let outcome = waves.run(self, outer);
        std::thread::scope(|scope| {
            // Only the leader can settle, so another core frees what the workers had.
            if let Some(remains) = waves.dismiss(self) {
                scope.spawn(|| drop(remains));
            }
            waves.settle(self, matches!(outcome, Ok(true)));
        });
        self.role = if matches!(outcome, Ok(true)) { Role::Leader(jobs) } else { Role::None };
        match outcome {
            // What went wrong may be in a goal that the tables would never come to.
            Err(fault) if self.scheduler.depth() > 0 || fault.fault() != Fault::Fragment => {
                Some(Err(fault))
            }
            _ => {
                self.take_up(aside);
                None
            }
        }
    }
}

impl Waves<'_> {
    /// Says whether the waves came to an end. Unless they are asked for, they give up when goals are
    /// evaluated too often.
    fn run(
        &mut self,
        leader: &mut Machine,
        outer: &mut Environment<'_>,
    ) -> Result<bool, Box<Diagnostic>> {
        let (mut queues, first_step) = (vec![vec![0]], leader.meter.steps);
        self.graph.grow(1);
        while !self.graph.turned[0] && queues.iter().any(|queue| !queue.is_empty()) {
            if leader.strategy != Strategy::Breadth
                && self.graph.evaluations > 3 * self.graph.len() + 1000
            {
                return Ok(false);
            }
            let (width, steps) = (
                queues.iter().map(Vec::len).sum::<usize>() as u64,
                leader.meter.steps - first_step,
            );
            let parallel = width > 1
                && width * steps / (self.graph.evaluations as u64 + 1) + 1 > WORTH_THREADS
                && self.recruit(leader);
            let turned = Arc::new(std::mem::take(&mut self.graph.turned));
            self.each(leader).for_each(|machine| machine.worker().turned = Arc::clone(&turned));
            let outcome = self.wave(leader, outer, queues, parallel);
            self.each(leader).for_each(|machine| machine.worker().turned = Arc::default());
            self.graph.turned = Arc::unwrap_or_clone(turned);
            outcome?;
            let Worker { shared, entries, .. } = leader.worker();
            self.graph.grow(
                shared
                    .as_ref()
                    .map_or(entries.len(), |shared| shared.count.load(Ordering::Relaxed) as usize),
            );
            let added: Vec<_> = self
                .each(leader)
                .flat_map(|machine| std::mem::take(&mut machine.worker().added))
                .collect();
            self.wires.resize(if self.colleagues.is_empty() { 0 } else { self.graph.len() }, None);
            added.into_iter().for_each(|(goal, wire)| self.wires[goal as usize] = Some(wire));
            let findings = self
                .each(leader)
                .map(|machine| std::mem::take(&mut machine.worker().findings))
                .collect();
            queues = self.graph.absorb(findings);
        }
        Ok(true)
    }

    fn each<'m>(&'m mut self, leader: &'m mut Machine) -> impl Iterator<Item = &'m mut Machine> {
        [leader].into_iter().chain(&mut self.colleagues)
    }

    /// Makes the other machines and the shared table, and says whether there are any.
    fn recruit(&mut self, leader: &mut Machine) -> bool {
        if self.colleagues.is_empty() && self.jobs > 1 {
            let (entries, common) = (leader.worker().entries.clone(), leader.terms.store.len());
            self.wires = entries
                .into_iter()
                .map(|entry| leader.send(entry?, common).map(Wire::from))
                .collect();
            let goals = self
                .wires
                .iter()
                .cloned()
                .zip(0..)
                .filter_map(|(wire, goal)| Some((wire?.into(), goal)))
                .collect();
            leader.worker().shared = Some(Arc::new(Shared {
                goals,
                count: AtomicU32::new(self.wires.len() as u32),
                common,
            }));
            self.colleagues = (1..self.jobs).map(|_| leader.colleague(self.program)).collect();
        }
        !self.colleagues.is_empty()
    }

    /// Undoes [`Self::recruit`], and gives what it made.
    fn dismiss(&mut self, leader: &mut Machine) -> Option<(Arc<Shared>, Vec<Machine>)> {
        self.colleagues.iter().for_each(|colleague| leader.meter.include(&colleague.meter));
        Some((leader.worker().shared.take()?, std::mem::take(&mut self.colleagues)))
    }

    /// Evaluates the goals of one wave. Each worker begins with those that it found, and then steals
    /// from the far end of a queue. Neighbours thus stay with one worker, which has met their successors.
    fn wave(
        &mut self,
        leader: &mut Machine,
        outer: &mut Environment<'_>,
        mut queues: Vec<Vec<GoalId>>,
        parallel: bool,
    ) -> Result<(), Box<Diagnostic>> {
        let (program, wires) = (self.program, &self.wires[..]);
        if parallel {
            let deques: Vec<Deque<GoalId>> = (0..self.jobs).map(|_| Deque::new_lifo()).collect();
            deques.iter().zip(queues).for_each(|(deque, queue)| {
                queue.into_iter().rev().for_each(|goal| deque.push(goal))
            });
            let stealers: &[Stealer<GoalId>] = &Vec::from_iter(deques.iter().map(Deque::stealer));
            let goals = |deque: Deque<GoalId>| {
                let steal = move |deque: &Deque<GoalId>| {
                    let mut attempts = std::iter::repeat_with(|| {
                        stealers.iter().map(|it| it.steal_batch_and_pop(deque)).collect()
                    });
                    attempts.find(|it: &Steal<_>| !it.is_retry())?.success()
                };
                std::iter::from_fn(move || deque.pop().or_else(|| steal(&deque)))
            };
            let (spec, limits, options, mut deques) =
                (outer.spec, outer.limits, outer.options, deques.into_iter());
            let own = deques.next();
            // A colleague hands back the goals that it cannot evaluate.
            let work = |machine: &mut Machine, deque| {
                let outer = &mut Environment {
                    spec,
                    limits,
                    options,
                    streams: &mut Streams::muted(),
                    observer: &mut |_| {},
                };
                let fails = |&goal: &GoalId| {
                    machine.terms.allowance.spent
                        || machine
                            .expand(program, outer, goal, wires)
                            .inspect_err(|_| machine.abandon_tasks())
                            .is_err()
                };
                goals(deque).filter(fails).collect::<Vec<_>>()
            };
            queues = std::thread::scope(|scope| {
                let threads: Vec<_> = self
                    .colleagues
                    .iter_mut()
                    .zip(deques)
                    .map(|(machine, deque)| scope.spawn(|| work(machine, deque)))
                    .collect();
                let mut own = own.into_iter().flat_map(goals);
                let outcome = own.try_for_each(|goal| leader.expand(program, outer, goal, wires));
                own.for_each(drop);
                let left = threads
                    .into_iter()
                    .map(|thread| {
                        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    })
                    .collect();
                outcome.map(|()| left)
            })?;
        }
        queues.into_iter().flatten().try_for_each(|goal| leader.expand(program, outer, goal, wires))
    }

    /// Puts what is certain into the leader's tables, in the order of the waves.
    fn settle(&mut self, leader: &mut Machine, ended: bool) {
        let (start, inductive) = (
            leader.tables.advance_clock(self.graph.wave),
            leader.worker().flavour == Flavour::Inductive,
        );
        for (goal, wave) in self.graph.certain(ended && !self.graph.turned[0]) {
            let entry = leader.entry(goal, &self.wires);
            leader.tables.settle_assumed(
                entry,
                Some((
                    wave.is_some() == inductive,
                    wave.map_or(0, |wave| start.saturating_add(wave)),
                )),
            );
        }
        std::mem::take(&mut leader.worker().entries)
            .into_iter()
            .flatten()
            .for_each(|entry| leader.tables.settle_assumed(entry, None));
    }
}

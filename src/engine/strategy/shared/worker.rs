//! The workers of one process. Each reads its parcels, evaluates some of its goals, and sends what comes of that.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::evaluator::Evaluator;
use super::shard::Shard;
use crate::cluster::{Cluster, Content, Delivery, Halt, Parcel, Report, WorkerId};
use crate::engine::limits::{Meter, Progress};
use crate::engine::machine::{Abort, Machine};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::syntax::{Diagnostic, Fault};

/// For each worker that it sends to, the steps between two sendings, and the most of all.
const BATCH: u64 = 1 << 12;
const LARGEST_BATCH: u64 = 1 << 19;
/// The time between two looks at the limits while it has nothing to do, and at the others while it is ahead.
const IDLE: Duration = Duration::from_millis(20);
const AHEAD: Duration = Duration::from_millis(1);

/// What the workers of a process have in common while they run.
#[derive(Clone, Copy)]
pub struct Workshop<'a> {
    pub cluster: &'a Cluster,
    /// Each evaluator begins as a fork of this.
    pub origin: &'a Machine,
    pub mode: Mode,
}

pub struct Worker {
    id: WorkerId,
    pub shard: Shard,
    /// It is made when there is something to evaluate.
    evaluator: Option<Evaluator>,
    /// The work of the evaluators that it has dropped.
    pub meter: Option<Meter>,
    /// The parcels that it has read since it last had nothing to do. Only with one may it send any.
    unreported: usize,
    /// For worker 0: the halts that the coordinator has yet to see.
    pub halts: Vec<Halt>,
}

impl Workshop<'_> {
    /// A parcel from a worker for each.
    pub fn broadcast(self, from: WorkerId, content: Content) -> Vec<Parcel> {
        (0..self.cluster.workers() as WorkerId)
            .map(|to| Parcel { from, to, content: content.clone() })
            .collect()
    }

    /// Runs the workers of this process. On rank 0 that is until the phase has ended, and on any other until rank 0
    /// has gone on from the goal.
    pub fn run(self, workers: &mut [Worker], runtime: &mut Runtime<'_>) -> Result<(), Abort> {
        let Some((first, helpers)) = workers.split_first_mut() else { return Ok(()) };
        let in_runtime = runtime.for_threads();
        let Runtime { program, spec, limits, streams, observer } = runtime;
        let observer = &mut |progress: Progress| {
            let ranks = self.cluster.statistics();
            let memory = ranks.iter().map(|it| it.memory as usize).sum();
            observer(Progress { goals: ranks.iter().map(|it| it.steps).sum(), memory, ..progress })
        };
        std::thread::scope(|scope| {
            for helper in helpers {
                let work = move || in_runtime(&mut |runtime| helper.run(self, runtime));
                if std::thread::Builder::new().spawn_scoped(scope, work).is_err() {
                    self.cluster.fail("a worker cannot be started");
                }
            }
            first.run(self, &mut Runtime { program, spec, limits: *limits, streams, observer });
            self.cluster.stop_helpers();
        });
        self.cluster.trouble().map_or(Ok(()), |trouble| Err(Box::new(trouble.clone())))
    }
}

/// Breaks the cluster if a worker panics, so that nobody waits for it.
struct Watch<'a>(&'a Cluster);

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail("a worker has crashed");
        }
    }
}

impl Worker {
    /// Those of this process.
    pub fn all(cluster: &Cluster) -> Vec<Worker> {
        let ids =
            (0..cluster.jobs()).map(|job| (cluster.rank() * cluster.jobs() + job) as WorkerId);
        let worker = |id| {
            let shard = Shard::new(cluster.workers());
            Worker { id, shard, evaluator: None, meter: None, unreported: 0, halts: Vec::new() }
        };
        ids.map(worker).collect()
    }

    fn run(&mut self, workshop: Workshop<'_>, runtime: &mut Runtime<'_>) {
        let (cluster, _watch) = (workshop.cluster, Watch(workshop.cluster));
        let (inbox, board) = (cluster.inbox(self.id as usize % cluster.jobs()), cluster.board());
        while cluster.trouble().is_none() {
            let may_work = self.shard.has_work() && !board.is_ahead.load(Relaxed);
            let delivery = match may_work {
                true => inbox.try_recv().ok(),
                false => inbox.recv_timeout(if self.shard.has_work() { AHEAD } else { IDLE }).ok(),
            };
            let (goals, mut outcome) = (self.shard.len(), Ok(()));
            for delivery in delivery.into_iter().chain(inbox.try_iter().take(inbox.len())) {
                match delivery {
                    Delivery::Parcel(parcel) => self.read(workshop, parcel),
                    Delivery::Ended(phases) if phases == cluster.phases() => return,
                    Delivery::Called(stations) if stations > cluster.stations() => return,
                    Delivery::Stop => return,
                    Delivery::Ended(_) | Delivery::Called(_) => {}
                }
            }
            if may_work {
                outcome = self.work(workshop, runtime);
            } else if !self.shard.is_halted() && (self.id == 0 || self.unreported > 0) {
                outcome = self.evaluator(workshop, runtime).machine.check_limits(runtime);
            }
            outcome.unwrap_or_else(|error| self.give_up(workshop, &error));
            self.send(workshop);
            board.goals.fetch_add((self.shard.len() - goals) as u64, Relaxed);
            if self.unreported > 0 && !self.shard.has_work() {
                cluster.report(Report::Done(std::mem::take(&mut self.unreported)));
            }
        }
    }

    fn read(&mut self, workshop: Workshop<'_>, Parcel { from, content, .. }: Parcel) {
        self.unreported += 1;
        match content {
            Content::Order(order) => self.shard.begin(order),
            Content::Halt(halt) => {
                self.shard.halt();
                self.halts.extend((self.id == 0).then_some(halt));
            }
            Content::Records(records) => self.receive(workshop, from, &records),
        }
    }

    fn receive(&mut self, workshop: Workshop<'_>, from: WorkerId, records: &[u8]) {
        if self.shard.receive(from, records).is_err() {
            let rank = from as usize / workshop.cluster.jobs();
            workshop.cluster.fail(&format!("a record from rank {rank} makes no sense"));
        } else if self.shard.root.is_some() && !self.shard.is_halted() {
            self.halt(workshop, Halt::Decided);
        }
    }

    /// Evaluates a batch of goals. A turn ends it, as it may end the search.
    fn work(&mut self, workshop: Workshop<'_>, runtime: &mut Runtime<'_>) -> Result<(), Abort> {
        if self.shard.is_full() {
            let message = "a worker has too many goals or edges; more `--jobs` share them out";
            return Err(Box::new(Diagnostic::new(Fault::Limit, message)));
        }
        let first = self.evaluator(workshop, runtime).machine.meter().steps();
        let (mut steps, batch) = (0, LARGEST_BATCH.min(BATCH * workshop.cluster.workers() as u64));
        while steps < batch
            && let Some(evaluator) = &mut self.evaluator
            && let Some(goal) = self.shard.next()
        {
            let has_turned = evaluator.evaluate(runtime, workshop.mode, &self.shard, goal)?;
            steps = evaluator.machine.meter().steps() - first;
            let halt = self.shard.conclude(goal, has_turned, &evaluator.calls);
            if evaluator.is_overgrown(self.shard.bytes()) {
                self.drop_evaluator();
            }
            match halt {
                Some(halt) => self.halt(workshop, halt),
                None if has_turned && steps >= BATCH / 4 => break,
                None => {}
            }
        }
        workshop.cluster.board().steps.fetch_add(steps, Relaxed);
        Ok(())
    }

    fn evaluator(&mut self, workshop: Workshop<'_>, runtime: &Runtime<'_>) -> &mut Evaluator {
        self.evaluator.get_or_insert_with(|| {
            let mut machine = workshop.origin.fork();
            machine.meter_mut().cancel_on(Some(Arc::clone(&workshop.cluster.board().is_halted)));
            Evaluator::new(machine, runtime)
        })
    }

    pub fn drop_evaluator(&mut self) {
        if let Some(evaluator) = self.evaluator.take() {
            let meter = evaluator.machine.meter();
            self.meter.get_or_insert_with(|| meter.fork()).include(meter);
        }
    }

    /// Halts the phase for an error, unless that only says that another worker has halted it.
    fn give_up(&mut self, workshop: Workshop<'_>, error: &Diagnostic) {
        self.drop_evaluator();
        let message = match error.fault() {
            Fault::Interrupted => return workshop.cluster.interrupt(),
            _ if workshop.cluster.board().is_halted.load(Relaxed) => return self.shard.halt(),
            Fault::Fragment => error.message().to_owned(),
            _ => format!("on rank {}, {}", workshop.cluster.rank(), error.message()),
        };
        self.halt(workshop, Halt::Failed((&Diagnostic::new(error.fault(), message)).into()));
    }

    fn halt(&mut self, workshop: Workshop<'_>, halt: Halt) {
        self.shard.halt();
        let parcels = workshop.broadcast(self.id, Content::Halt(halt));
        // Worker 0 also watches the limits while it has nothing to do.
        workshop.cluster.report(if self.unreported > 0 {
            Report::Send(parcels)
        } else {
            Report::Open(parcels)
        });
    }

    /// Empties the outboxes. Its own records may lead to more.
    fn send(&mut self, workshop: Workshop<'_>) {
        let from = self.id;
        while !self.shard.outboxes[from as usize].is_empty() {
            let records = std::mem::take(&mut self.shard.outboxes[from as usize]);
            self.receive(workshop, from, &records);
        }
        let outboxes = (0..).zip(&mut self.shard.outboxes).filter(|it| !it.1.is_empty());
        let parcels = outboxes.map(|(to, records)| {
            let room = Vec::with_capacity(records.len() + records.len() / 4);
            Parcel { from, to, content: Content::Records(std::mem::replace(records, room)) }
        });
        let parcels = Vec::from_iter(parcels);
        if !parcels.is_empty() {
            workshop.cluster.report(Report::Send(parcels));
        }
    }
}

//! Solving closed tabled goals on all processes of a [cluster](crate::cluster).
//!
//! Each goal belongs to the worker that its hash names. Rank 0 runs the query, and hands them the tabled goals that
//! it calls. That takes *phases*: an order to all, and then a search or a gathering, until no parcel is left.

mod choice;
mod evaluator;
mod key;
mod record;
mod set;
mod shard;
mod worker;

use rustc_hash::FxHashMap;

use super::peers::Peers;
use crate::cluster::{Cluster, Content, Halt, Order, Parcel, Report, Task, WorkerId};
use crate::engine::machine::{Abort, Machine, Step};
use crate::engine::mode::{Mode, Time};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Tables};
use crate::spec::{Flavour, Symbol};
use crate::syntax::{Diagnostic, Fault};
use key::Keys;
use record::{ROOT, Record};
use shard::owner;
use worker::{Worker, Workshop};

/// A worker evaluates so many goals before it first asks to begin again. The tests ask early.
const PATIENCE: u64 = if cfg!(debug_assertions) { 4 } else { 1 << 12 };
/// So many calls of a predicate are always shared. After that, each must have been worth so many steps of rank 0.
const TRIAL: u64 = 1 << 6;
const WORTH: u64 = 1 << 10;

/// Works on the goals that rank 0 shares, until it goes on from its query. The machine has been prepared.
pub fn serve(
    cluster: &Cluster,
    machine: &Machine,
    mode: Mode,
    runtime: &mut Runtime<'_>,
) -> Result<(), Abort> {
    Workshop { cluster, origin: machine, mode }.run(&mut Worker::all(cluster), runtime)
}

/// Rank 0's part in one query.
pub struct Coordinator {
    cluster: Cluster,
    /// The number of the station at which the others serve this query.
    station: u64,
    workers: Vec<Worker>,
    /// Gets the reason why a part of the query is not shared. That is said once.
    note: Option<Box<dyn FnOnce(String) + Send>>,
    /// The keys of the goals that have been decided.
    roots: Vec<Vec<u8>>,
    /// For each predicate, how many of those it has, and the steps of this process for them.
    accounts: FxHashMap<Symbol, (u64, u64)>,
    /// The time of the tables at which that of the shards is 0, once there is a root.
    epoch: Time,
    was_complete: bool,
    keeps_edges: bool,
    has_given_up: bool,
    /// The most goals that have been asked of each worker, and how many have come.
    gathered: (u64, usize),
}

impl Coordinator {
    pub fn new(cluster: Cluster, note: Box<dyn FnOnce(String) + Send>) -> Coordinator {
        let (workers, note) = (Worker::all(&cluster), Some(note));
        let (roots, accounts, epoch, was_complete, keeps_edges, has_given_up, gathered) =
            Default::default();
        Coordinator {
            station: cluster.stations(),
            cluster,
            workers,
            note,
            roots,
            accounts,
            epoch,
            was_complete,
            keeps_edges,
            has_given_up,
            gathered,
        }
    }

    /// Whether the other processes still serve.
    fn is_current(&self) -> bool {
        self.cluster.stations() == self.station
    }

    /// Gives an order, and then sends a record about each of some goals. Gives the halts of that phase.
    fn phases<'k>(
        &mut self,
        (machine, runtime): (&mut Machine, &mut Runtime<'_>),
        task: Task,
        (record, keys): (Record, impl Iterator<Item = &'k [u8]>),
    ) -> Result<Vec<Halt>, Abort> {
        let mode = Mode { equivariant: machine.mode().equivariant, ..Mode::default() };
        let workshop = Workshop { cluster: &self.cluster, origin: machine, mode };
        let order = Order { was_complete: std::mem::take(&mut self.was_complete), task };
        let parcels = keys.map(|key| {
            let (mut records, to) = (Vec::new(), owner(key, self.cluster.workers()));
            record.write(key, &mut records);
            Parcel { from: 0, to: to as WorkerId, content: Content::Records(records) }
        });
        for parcels in [workshop.broadcast(0, Content::Order(order)), parcels.collect()] {
            self.cluster.report(Report::Open(parcels));
            workshop.run(&mut self.workers, runtime)?;
            if !self.workers[0].halts.is_empty() {
                break;
            }
        }
        Ok(std::mem::take(&mut self.workers[0].halts))
    }

    /// When a goal has turned, or `None` if it stands.
    fn decide(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        key: &[u8],
    ) -> Result<Option<Time>, Abort> {
        let mut patience = PATIENCE;
        loop {
            let task = Task::Search { keeps_edges: self.keeps_edges, patience };
            let halts =
                self.phases((machine, runtime), task, (Record::Assumed(ROOT), [key].into_iter()))?;
            self.was_complete = halts.is_empty();
            if let time @ Some(_) = self.workers[0].shard.root {
                return Ok(time);
            } else if self.was_complete {
                return Ok(None);
            }
            for halt in halts {
                match halt {
                    Halt::Failed(trouble) => return Err(Box::new(trouble.into())),
                    Halt::Again(evaluations) => {
                        patience = patience.max(evaluations.saturating_mul(4))
                    }
                    Halt::Decided => {}
                }
            }
            self.keeps_edges = true;
        }
    }

    /// Adds the work of this process to the meter. The others have done about as much.
    fn account(&mut self, machine: &mut Machine) {
        for worker in &mut self.workers {
            worker.drop_evaluator();
            if let Some(meter) = worker.meter.take() {
                machine.meter_mut().include(&meter);
                machine
                    .meter_mut()
                    .spare(meter.effort().saturating_mul(self.cluster.ranks() as u64 - 1));
            }
        }
    }

    /// Why the calls of a predicate that could be shared are not.
    fn objection(&self, runtime: &Runtime<'_>, predicate: Symbol, always: bool) -> Option<String> {
        let name = &runtime.spec[predicate].name;
        match self.accounts.get(&predicate) {
            None if !always && choice::proves_one_by_one(runtime.spec, predicate) => Some(format!(
                "`{name}` is inductive and needs all its cases, which is slow to share; `--strategy breadth` shares it"
            )),
            Some(&(calls, steps)) if calls >= TRIAL && steps < calls * WORTH => {
                Some(format!("the calls of `{name}` are many, and each is too small to share"))
            }
            _ => None,
        }
    }

    fn settle(
        &self,
        tables: &mut Tables,
        (entry, flavour): (EntryId, Flavour),
        turned: Option<Time>,
    ) {
        let time = turned.map_or(0, |time| self.epoch.saturating_add(time));
        tables.settle_shared(entry, turned.is_some() == (flavour == Flavour::Inductive), time);
    }
}

impl Peers for Coordinator {
    fn offer(
        &mut self,
        (machine, tables): (&mut Machine, &mut Tables),
        runtime: &mut Runtime<'_>,
        entry: EntryId,
        always: bool,
    ) -> Result<Option<Step>, Abort> {
        let (predicate, mut key) = (entry.predicate, Vec::new());
        let (name, definition) =
            (&runtime.spec[predicate].name, &runtime.spec[predicate].definition);
        let Some(definition) =
            definition.as_ref().filter(|_| !self.has_given_up && self.is_current())
        else {
            return Ok(None);
        };
        if !definition.recursive {
            // As one goal, it would keep all that it calls on one worker.
            let calls = &mut self.accounts.entry(predicate).or_default().0;
            *calls += 1;
            return Ok((*calls <= TRIAL).then(|| {
                machine.push_once();
                Step::Unfold(predicate)
            }));
        } else if let Some(objection) = self.objection(runtime, predicate, always) {
            self.note(&|| objection.clone());
            return Ok(None);
        } else if !Keys::new(runtime.spec).write(machine.terms(), tables, entry, &mut key) {
            self.note(&|| format!("a goal of `{name}` is too large to send"));
            return Ok(None);
        }
        if self.roots.is_empty() {
            self.epoch = tables.advance_clock(0);
        }
        let (steps, outcome) = (machine.meter().steps(), self.decide(machine, runtime, &key));
        self.account(machine);
        match outcome {
            Ok(turned) => self.settle(tables, (entry, definition.flavour()), turned),
            Err(reason) if reason.fault() == Fault::Fragment => {
                self.has_given_up = true;
                self.note(&|| {
                    format!("the goals of `{name}` cannot be shared: {}", reason.message())
                });
                return Ok(None);
            }
            Err(reason) => {
                self.note = None;
                return Err(reason);
            }
        }
        let account = self.accounts.entry(predicate).or_default();
        *account = (account.0 + 1, account.1 + machine.meter().steps() - steps);
        self.roots.push(key);
        Ok(None)
    }

    fn note(&mut self, why: &dyn Fn() -> String) {
        self.note.take().into_iter().for_each(|note| note(why()));
    }

    fn has_shared(&self) -> bool {
        !self.roots.is_empty()
    }

    fn gather(
        &mut self,
        (machine, tables): (&mut Machine, &mut Tables),
        runtime: &mut Runtime<'_>,
        most: u64,
    ) -> Result<usize, Abort> {
        if self.gathered.0 >= most || !self.is_current() {
            return Ok(self.gathered.1);
        }
        let roots = std::mem::take(&mut self.roots);
        let halts = self.phases(
            (machine, runtime),
            Task::Gather { most },
            (Record::Wanted, roots.iter().map(Vec::as_slice)),
        );
        self.roots = roots;
        self.workers.iter_mut().for_each(Worker::drop_evaluator);
        let (records, mut keys) =
            (std::mem::take(&mut self.workers[0].shard.gathered), Keys::new(runtime.spec));
        if let Some(Halt::Failed(trouble)) = halts?.into_iter().next() {
            return Err(Box::new(trouble.into()));
        }
        let (mut rest, mut count) = (&records[..], 0);
        while let Some((Record::Settled(time), key)) = Record::read(&mut rest) {
            machine.count_step(runtime)?;
            let goal = keys.read(runtime.program, machine.terms_mut(), tables, key);
            let goal = goal.ok_or_else(|| {
                Diagnostic::new(Fault::File, "rank 0 was sent no goal of this specification")
            })?;
            self.settle(tables, goal, Some(time).filter(|&it| it > 0));
            count += 1;
        }
        self.gathered = (most, count);
        Ok(count)
    }
}

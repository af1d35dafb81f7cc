//! Several processes that run one command. This module joins them, and knows nothing of goals: the search is in
//! `engine/strategy/shared`. Timely carries the data, and tells when a phase of the search has ended.

mod assembly;
mod board;
mod courier;
mod dataflow;
mod handshake;
mod hosts;
mod link;
mod message;

pub use board::Board;
pub use dataflow::{Delivery, Report};
pub use hosts::Hosts;
pub use message::{Content, Halt, Order, Parcel, RankStatistics, Station, Task, WorkerId};

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::Thread;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, unbounded};

use crate::syntax::{Diagnostic, Fault};
use assembly::{Assembly, Lines};
use courier::Courier;
use dataflow::Workers;
use handshake::Terms;
use link::Link;
use message::Notice;

/// After so long without a word, a process counts as lost.
const SILENCE: Duration = Duration::from_secs(20);
/// The time that the last notices get to reach the others.
const PARTING: Duration = Duration::from_millis(1500);
const MOST_JOBS: usize = 256;

/// The place of a process in a cluster.
#[derive(Clone)]
#[non_exhaustive]
pub struct Membership {
    /// All processes.
    pub hosts: Hosts,
    /// The number of this one, from 0.
    pub rank: usize,
    /// The workers of each process.
    pub jobs: NonZeroUsize,
    /// How long to wait for the others to arrive. One that falls silent gets that long too, but 20 s at most.
    pub wait: Duration,
    /// Breaks the cluster when it is set.
    pub interrupt: Option<&'static AtomicBool>,
}

impl Membership {
    /// With one job, and a wait of 50 s.
    pub fn new(hosts: Hosts, rank: usize) -> Membership {
        let wait = Duration::from_secs(50);
        Membership { hosts, rank, jobs: NonZeroUsize::MIN, wait, interrupt: None }
    }
}

/// One of several processes that share their searches, by [`Session::convene`](crate::Session::convene). A clone is
/// the same process.
#[derive(Clone)]
pub struct Cluster(Arc<Member>);

struct Member {
    hosts: Hosts,
    workers: Workers,
    inboxes: Vec<Receiver<Delivery>>,
    reports: Sender<Report>,
    notices: Sender<Notice>,
    courier: Thread,
    /// It closes when the courier has ended.
    parted: Receiver<()>,
    /// How many stations this process has come to, and how many phases it has opened.
    stations: AtomicU64,
    phases: AtomicU64,
}

impl Cluster {
    /// Waits until all processes have shown each other that they hold `secret`, and run the same version.
    pub fn join(membership: Membership, secret: &[u8]) -> Result<Cluster, Diagnostic> {
        let Membership { hosts, rank, jobs, wait, interrupt } = membership;
        let (ranks, jobs) = (hosts.len(), jobs.get().min(MOST_JOBS));
        if rank >= ranks {
            let message =
                format!("expected a rank below {ranks}, the number of hosts, found {rank}");
            return Err(Diagnostic::new(Fault::Definition, message));
        } else if secret.is_empty() {
            let message = "a cluster needs a secret: give each process the same `LINC_SECRET`";
            return Err(Diagnostic::new(Fault::File, message));
        }
        let own = Terms { rank, ranks, jobs, version: env!("CARGO_PKG_VERSION").to_owned() };
        let (secret, is_over) = (handshake::key(secret), AtomicBool::new(false));
        let lines = Assembly { hosts: hosts.clone(), secret, own, is_over }.run(wait, interrupt)?;

        let broken =
            |error| Diagnostic::new(Fault::File, format!("cannot join the cluster: {error}"));
        let (board, silence) = (Arc::new(Board::new(ranks)), wait.clamp(PARTING, SILENCE));
        let links = lines.into_iter().enumerate().map(|(other, Lines { outgoing, incoming })| {
            let link =
                |lines: (_, _)| Link::new(hosts.name(other), lines.into(), board.clone(), silence);
            outgoing.zip(incoming).map(link).transpose()
        });
        let links = links.collect::<Result<_, _>>().map_err(broken)?;
        let (senders, inboxes) = (0..jobs).map(|_| unbounded()).unzip();
        let ((reports, read), (notices, told), (parting, parted)) =
            (unbounded(), unbounded(), unbounded());
        let workers = Workers { rank, ranks, inboxes: senders, reports: read, board };
        let courier = Courier { workers: workers.clone(), notices: told, interrupt };
        let courier = std::thread::Builder::new().spawn(move || {
            courier.run(links);
            drop(parting);
        });
        let (courier, (stations, phases)) =
            (courier.map_err(broken)?.thread().clone(), Default::default());
        Ok(Cluster(Arc::new(Member {
            hosts,
            workers,
            inboxes,
            reports,
            notices,
            courier,
            parted,
            stations,
            phases,
        })))
    }

    /// The number of this process. Rank 0 leads.
    pub fn rank(&self) -> usize {
        self.0.workers.rank
    }

    /// What has broken the cluster, if anything has: a lost process, a mismatch, or an interrupt.
    pub fn trouble(&self) -> Option<&Diagnostic> {
        self.board().trouble()
    }

    /// For each rank, what it has done. That is exact just after the processes have convened.
    pub fn statistics(&self) -> Vec<RankStatistics> {
        self.board().news().statistics.clone()
    }

    /// Ends the cluster. Each process gets the exit `code` that rank 0 gives.
    pub fn finish(&self, code: u8) -> Result<u8, Diagnostic> {
        let stations = self.meet(Station::End(code));
        self.board().is_finished.store(stations.is_ok(), Ordering::Relaxed);
        self.0.part();
        Ok(if let Station::End(code) = stations?[0] { code } else { code })
    }

    /// Waits until all processes have come to their next station, which must be the same. Gives that of each.
    pub(crate) fn meet(&self, station: Station) -> Result<Vec<Station>, Diagnostic> {
        if self.board().is_finished.load(Ordering::Relaxed) {
            return Err(Diagnostic::new(Fault::File, "the cluster has finished"));
        }
        self.0.stations.fetch_add(1, Ordering::Relaxed);
        self.tell(Notice::Arrived(station, self.board().statistics()));
        let stations: Vec<Station> = self.board().wait(|news| {
            let have_come = news.stations.iter().all(|it| !it.is_empty());
            have_come.then(|| news.stations.iter_mut().filter_map(|it| it.pop_front()).collect())
        })?;
        let difference = |(rank, it): (usize, &Station)| Some((rank, it.difference(stations[0])?));
        let Some((rank, what)) = stations.iter().enumerate().find_map(difference) else {
            return Ok(stations);
        };
        let message = format!("{} has {what} than rank 0", self.0.hosts.name(rank));
        let mismatch = Diagnostic::new(Fault::File, message);
        self.board().fail(mismatch.clone());
        Err(mismatch)
    }

    pub(crate) fn stations(&self) -> u64 {
        self.0.stations.load(Ordering::Relaxed)
    }

    /// How many phases this process has opened.
    pub(crate) fn phases(&self) -> u64 {
        self.0.phases.load(Ordering::Relaxed)
    }

    pub(crate) fn board(&self) -> &Board {
        &self.0.workers.board
    }

    pub(crate) fn ranks(&self) -> usize {
        self.0.workers.ranks
    }

    /// The workers of this process.
    pub(crate) fn jobs(&self) -> usize {
        self.0.inboxes.len()
    }

    /// The workers of all processes.
    pub(crate) fn workers(&self) -> usize {
        self.ranks() * self.jobs()
    }

    pub(crate) fn inbox(&self, job: usize) -> &Receiver<Delivery> {
        &self.0.inboxes[job]
    }

    pub(crate) fn report(&self, report: Report) {
        self.0.phases.fetch_add(matches!(report, Report::Open(_)).into(), Ordering::Relaxed);
        _ = self.0.reports.send(report);
        self.0.courier.unpark();
    }

    /// Stops all workers of this process but the first.
    pub(crate) fn stop_helpers(&self) {
        self.0.workers.inboxes[1..].iter().for_each(|inbox| _ = inbox.send(Delivery::Stop));
    }

    /// Breaks the cluster, for something that has happened in this process.
    pub(crate) fn fail(&self, what: &str) {
        self.0.workers.fail(what);
    }

    pub(crate) fn interrupt(&self) {
        self.0.workers.interrupt();
    }

    fn tell(&self, notice: Notice) {
        _ = self.0.notices.send(notice);
        self.0.courier.unpark();
    }
}

impl Member {
    fn part(&self) {
        self.courier.unpark();
        _ = self.parted.recv_timeout(PARTING);
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        if self.workers.board.trouble().is_none() {
            self.workers.fail("the process has left the cluster");
            self.part();
        }
    }
}

//! The dataflow of a search: one operator in a loop, with an exchange by rank.
//!
//! The operator hands each parcel to its worker, and sends what the workers send. It holds a capability while
//! one of them has work. A time is a phase and a round within that. So a phase has ended, on every process, once
//! the frontier has come to the next. A process that is many rounds ahead of the frontier waits, which bounds
//! what is under way.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam::channel::{Receiver, Sender};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::operators::{Capability, ConnectLoop, Feedback};
use timely::scheduling::Activator;

use super::board::Board;
use super::message::{Content, Parcel};
use crate::syntax::{Diagnostic, Fault};

pub type Time = u128;

/// The rounds of a phase.
const PHASE: Time = 1 << 64;
/// For each of its workers, the rounds that a process may be ahead.
const LEAD: Time = 48;
/// A process stays in its round while a worker has more parcels than this to read, for each that sends any.
const BACKLOG: usize = 16;

/// From a worker to the dataflow.
pub enum Report {
    /// Worker 0 begins a phase with these.
    Open(Vec<Parcel>),
    /// A worker that has work sends these.
    Send(Vec<Parcel>),
    /// A worker has nothing left to do for so many more parcels.
    Done(usize),
}

/// From the dataflow to a worker.
pub enum Delivery {
    Parcel(Parcel),
    /// For worker 0: so many phases have ended.
    Ended(u64),
    /// For the first worker of another rank: rank 0 has come to so many stations.
    Called(u64),
    /// For any other worker: the first of its rank has stopped.
    Stop,
}

/// The workers of this process.
#[derive(Clone)]
pub struct Workers {
    pub rank: usize,
    pub ranks: usize,
    pub inboxes: Vec<Sender<Delivery>>,
    pub reports: Receiver<Report>,
    pub board: Arc<Board>,
}

/// Builds it. The activator is for when a worker has reported.
pub fn build(scope: Scope<'_, Time>, workers: Workers) -> Option<Activator> {
    let (jobs, mut activator) = (workers.inboxes.len(), None);
    let (feedback, parcels) = scope.feedback::<Vec<Parcel>>(1);
    let by_rank = Exchange::new(move |parcel: &Parcel| u64::from(parcel.to) / jobs as u64);
    let operator = parcels.unary_frontier::<CapacityContainerBuilder<Vec<Parcel>>, _, _, _>(
        by_rank,
        "Search",
        |initial, operator| {
            activator = Some(scope.activator_for(operator.address));
            let mut next_phase = (workers.rank == 0).then_some(initial);
            let (mut busy, mut unfinished) = (None::<Capability<Time>>, 0);
            let (mut round, mut ended) = (0, 0);
            move |(input, frontier), output| {
                input.for_each_stamp(|stamp, parcels| {
                    let Some(capability) = stamp.retain_least(output.output_index()) else {
                        return;
                    };
                    round = round.max(*capability.time());
                    busy.get_or_insert(capability);
                    parcels.flat_map(|it| it.drain(..)).for_each(|parcel| {
                        unfinished += 1;
                        workers.deliver(parcel);
                    });
                });
                for report in workers.reports.try_iter() {
                    match (report, &mut next_phase, &busy) {
                        (Report::Open(mut parcels), Some(phase), _) => {
                            output.session(phase).give_container(&mut parcels);
                            phase.downgrade(&(phase.time() + PHASE));
                        }
                        (Report::Send(mut parcels), _, Some(busy)) => {
                            output.session(busy).give_container(&mut parcels);
                            round += 1;
                        }
                        (Report::Done(parcels), ..) => unfinished -= parcels,
                        _ => workers.fail("a worker has sent goals outside a phase"),
                    }
                }
                busy.take_if(|_| unfinished == 0);
                if let Some(busy) = busy.as_mut().filter(|_| !workers.are_behind()) {
                    busy.downgrade(&round);
                }
                let lead =
                    |busy: &Capability<Time>| busy.time().saturating_sub(LEAD * jobs as Time);
                let is_ahead = busy.as_ref().is_some_and(|it| frontier.less_than(&lead(it)));
                workers.board.is_ahead.store(is_ahead, Relaxed);
                if let Some(&next) = next_phase.as_ref().map(Capability::time)
                    && next > ended
                    && !frontier.less_than(&next)
                {
                    ended = next;
                    _ = workers.inboxes[0].send(Delivery::Ended((next / PHASE) as u64));
                }
            }
        },
    );
    operator.connect_loop(feedback);
    activator
}

impl Workers {
    fn deliver(&self, parcel: Parcel) {
        let jobs = self.inboxes.len();
        if parcel.to as usize / jobs != self.rank || parcel.from as usize >= self.ranks * jobs {
            return self.fail("a parcel has a wrong address");
        }
        match parcel.content {
            Content::Order(_) => {
                self.board.is_halted.store(self.board.trouble().is_some(), Relaxed)
            }
            Content::Halt(_) => self.board.is_halted.store(true, Relaxed),
            Content::Records(_) => {}
        }
        _ = self.inboxes[parcel.to as usize % jobs].send(Delivery::Parcel(parcel));
    }

    fn are_behind(&self) -> bool {
        self.inboxes.iter().any(|inbox| inbox.len() > BACKLOG * self.ranks * self.inboxes.len())
    }

    pub fn interrupt(&self) {
        let message = format!("rank {} was interrupted", self.rank);
        self.board.fail(Diagnostic::new(Fault::Interrupted, message));
    }

    pub fn fail(&self, what: &str) {
        self.board.fail(Diagnostic::new(Fault::File, format!("on rank {}, {what}", self.rank)));
    }
}

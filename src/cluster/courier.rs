//! The thread that runs timely in one process. It searches nothing, so it answers however long a goal takes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam::channel::Receiver;
use timely::WorkerConfig;
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Input;
use timely::dataflow::operators::generic::Operator;
use timely::worker::Worker;

use super::dataflow::{self, Delivery, Time, Workers};
use super::link::Link;
use super::message::Notice;

/// The time between two looks at the interrupt and at the memory.
const TICK: Duration = Duration::from_millis(20);
/// The time between two signs of life.
const PULSE: Duration = Duration::from_millis(200);

/// A notice, after the ranks that it goes to and comes from.
type Letter = (usize, usize, Notice);

pub struct Courier {
    pub workers: Workers,
    /// What this process has to tell all.
    pub notices: Receiver<Notice>,
    pub interrupt: Option<&'static AtomicBool>,
}

impl Courier {
    /// Runs until the cluster has finished or is broken, and the other processes have closed their links.
    pub fn run(&self, links: Vec<Option<Link>>) {
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        match initialize_networking_from_sockets(local, links, self.workers.rank, 1, hooks) {
            Ok((allocators, _threads)) => allocators.into_iter().for_each(|allocator| {
                let allocator = Allocator::Tcp(allocator.build());
                // Without a clock timely never parks, and the cores are for the search.
                let config = WorkerConfig::default().idle_spin(Duration::ZERO);
                self.work(&mut Worker::new(config, allocator, Some(Instant::now())));
            }),
            Err(error) => self.workers.fail(&format!("the exchange cannot begin: {error}")),
        }
    }

    fn work(&self, worker: &mut Worker) {
        let Workers { rank, ranks, ref board, ref reports, .. } = self.workers;
        let (search, mut letters) = worker.dataflow::<Time, _, _>(|scope| {
            let (letters, stream) = scope.new_input::<Vec<Letter>>();
            let mut read = reader(self.workers.clone());
            stream.sink(Exchange::new(|it: &Letter| it.0 as u64), "Notices", move |(input, _)| {
                input.for_each_stamp(|_, letters| {
                    letters.flat_map(|it| it.drain(..)).for_each(&mut read)
                })
            });
            (dataflow::build(scope, self.workers.clone()), letters)
        });
        let (mut looked, mut pulsed) = (Instant::now(), Instant::now());
        loop {
            let mut notices = Vec::from_iter(self.notices.try_iter());
            if looked.elapsed() >= TICK {
                looked = Instant::now();
                let statistics = board.statistics();
                if pulsed.elapsed() >= PULSE {
                    pulsed = looked;
                    notices.push(Notice::Alive(statistics));
                }
                if self.interrupt.is_some_and(|it| it.load(Ordering::Relaxed)) {
                    self.workers.interrupt();
                }
            }
            let is_over = board.is_finished.load(Ordering::Relaxed) || board.trouble().is_some();
            notices.extend(board.trouble().map(|it| Notice::Failed(it.into())));
            for notice in &notices {
                letters.send_batch(&mut (0..ranks).map(|to| (to, rank, notice.clone())).collect());
            }
            // An exchange keeps what it has until the time changes.
            letters.advance_to(letters.time() + Time::from(!notices.is_empty()));
            search.iter().filter(|_| !reports.is_empty()).for_each(|it| it.activate());
            // The capabilities of a broken search are never given up, so it does not look finished.
            if is_over {
                worker.step();
                return;
            }
            worker.step_or_park(Some(TICK));
        }
    }
}

/// What reads the letters to a process.
fn reader(workers: Workers) -> impl FnMut(Letter) {
    let mut stations = 0;
    move |(_, from, notice)| {
        if from >= workers.ranks {
            return workers.fail("a notice has a wrong address");
        } else if let (Notice::Arrived(..), 0, 1..) = (&notice, from, workers.rank) {
            stations += 1;
            _ = workers.inboxes[0].send(Delivery::Called(stations));
        }
        workers.board.post(from, notice);
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        self.workers.fail("the exchange has ended");
    }
}

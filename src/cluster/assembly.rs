//! The start of a cluster: each process calls every other, and takes a call from each.
//!
//! A process that is found at its listed address and does not fit ends the start. A caller who cannot
//! prove the secret may be anybody, and is ignored.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam::channel::{Sender, unbounded};

use super::handshake::{self, Key, Outcome, Terms};
use super::hosts::Hosts;
use crate::syntax::{Diagnostic, Fault};

const TICK: Duration = Duration::from_millis(5);
/// The time between two calls of a process that does not listen yet.
const RETRY: Duration = Duration::from_millis(40);
/// The time for each step of a handshake.
const STEP: Duration = Duration::from_secs(3);
/// After a failure, the others get so long to call and find out for themselves.
const LINGER: Duration = Duration::from_secs(8);
/// The most threads that shake hands at once.
const MOST_THREADS: usize = 1 << 11;

/// A connection that carries data one way, with its key.
pub type Line = (TcpStream, Box<Key>);

/// The connections with one other process.
#[derive(Default)]
pub struct Lines {
    pub outgoing: Option<Line>,
    pub incoming: Option<Line>,
}

/// What the threads of the start share.
pub struct Assembly {
    pub hosts: Hosts,
    pub secret: Key,
    pub own: Terms,
    pub is_over: AtomicBool,
}

enum Event {
    Called(usize, io::Result<(TcpStream, Outcome)>),
    Answered(TcpStream, Outcome),
}

/// How far the start has come.
#[derive(Default)]
struct Roll {
    /// For each rank.
    lines: Vec<Lines>,
    /// The ranks that have called, as far as they say, and those that have answered.
    callers: BTreeSet<usize>,
    answerers: BTreeSet<usize>,
    /// The last rank that could not be reached, with the reason.
    unreachable: Option<(usize, io::Error)>,
    /// How a process differs, and since when that is known.
    failure: Option<(String, Instant)>,
    /// A process that has ended, and since when. It may have found a difference that this one is about to find.
    gone: Option<(usize, Instant)>,
}

impl Assembly {
    /// Gives the lines for each rank, once all have come.
    pub fn run(
        self,
        wait: Duration,
        interrupt: Option<&AtomicBool>,
    ) -> Result<Vec<Lines>, Diagnostic> {
        let assembly = Arc::new(self);
        let outcome = assembly.call_the_roll(wait, interrupt);
        assembly.is_over.store(true, Ordering::Relaxed);
        outcome
    }

    fn others(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.own.ranks).filter(|&rank| rank != self.own.rank)
    }

    fn call_the_roll(
        self: &Arc<Assembly>,
        wait: Duration,
        interrupt: Option<&AtomicBool>,
    ) -> Result<Vec<Lines>, Diagnostic> {
        let refused = |message: String| Diagnostic::new(Fault::File, message);
        let listener = self.listen().map_err(|error| {
            refused(format!("{} cannot listen there: {error}", self.hosts.name(self.own.rank)))
        })?;
        let ((sender, events), started, mut roll) = (unbounded(), Instant::now(), Roll::default());
        roll.lines.resize_with(self.own.ranks, Lines::default);
        self.others().for_each(|rank| self.spawn(&sender, move |it, to| it.keep_calling(rank, to)));
        loop {
            while let Ok((stream, _)) = listener.accept() {
                self.spawn(&sender, |it, to| _ = it.answer(stream).map(|event| to.send(event)));
            }
            events.recv_timeout(TICK).into_iter().for_each(|event| self.note(event, &mut roll));
            let absent = Vec::from_iter(self.others().filter(|&it| !roll.lines[it].is_complete()));
            let have_met = |rank| roll.callers.contains(&rank) && roll.answerers.contains(&rank);
            match &roll.failure {
                _ if interrupt.is_some_and(|it| it.load(Ordering::Relaxed)) => {
                    return Err(Diagnostic::new(Fault::Interrupted, "the start was interrupted"));
                }
                Some((cause, since))
                    if since.elapsed() >= LINGER.min(wait) || self.others().all(have_met) =>
                {
                    return Err(refused(cause.clone()));
                }
                Some(_) => {}
                None if absent.is_empty() => return Ok(roll.lines),
                None if started.elapsed() >= wait => {
                    let absence = self.absence(&absent, &roll);
                    return Err(refused(format!("after {} s, {absence}", wait.as_secs_f64())));
                }
                None => match roll.gone {
                    Some((rank, since)) if since.elapsed() >= STEP => {
                        let (gone, absence) = (self.hosts.name(rank), self.absence(&absent, &roll));
                        return Err(refused(format!("{gone} has ended, and {absence}")));
                    }
                    Some(_) => {}
                    None => {
                        let gone = self.others().find(|&rank| roll.lines[rank].has_hung_up());
                        roll.gone = gone.map(|rank| (rank, Instant::now()));
                    }
                },
            }
        }
    }

    /// Listens at the first of its own addresses that this machine has.
    fn listen(&self) -> io::Result<TcpListener> {
        let mut addresses = self.hosts.resolve(self.own.rank)?;
        addresses.retain(|address| !address.ip().is_unspecified());
        let listener = TcpListener::bind(&addresses[..])?;
        listener.set_nonblocking(true).map(|()| listener)
    }

    /// Does some work on a thread of its own, unless there are too many. A process of the cluster calls again.
    fn spawn(
        self: &Arc<Assembly>,
        sender: &Sender<Event>,
        work: impl FnOnce(&Assembly, &Sender<Event>) + Send + 'static,
    ) {
        if Arc::strong_count(self) < MOST_THREADS {
            let (assembly, sender) = (Arc::clone(self), sender.clone());
            _ = std::thread::Builder::new().spawn(move || work(&assembly, &sender));
        }
    }

    fn keep_calling(&self, rank: usize, events: &Sender<Event>) {
        while !self.is_over.load(Ordering::Relaxed) {
            let result = self.call(rank);
            let is_answered = result.is_ok();
            if events.send(Event::Called(rank, result)).is_err() || is_answered {
                return;
            }
            std::thread::sleep(RETRY);
        }
    }

    fn call(&self, rank: usize) -> io::Result<(TcpStream, Outcome)> {
        let mut stream = Err(ErrorKind::AddrNotAvailable.into());
        for address in self.hosts.resolve(rank)? {
            stream = stream.or_else(|_: io::Error| TcpStream::connect_timeout(&address, STEP));
        }
        let mut stream = prepared(stream?)?;
        // On one machine, a call to a port where nobody listens yet can be given that very port.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(ErrorKind::ConnectionRefused.into());
        }
        handshake::call(&mut stream, &self.secret, &self.own).map(|outcome| (stream, outcome))
    }

    fn answer(&self, stream: TcpStream) -> io::Result<Event> {
        let mut stream = prepared(stream)?;
        let outcome = handshake::answer(&mut stream, &self.secret, &self.own)?;
        Ok(Event::Answered(stream, outcome))
    }

    fn note(&self, event: Event, roll: &mut Roll) {
        match event {
            Event::Called(rank, Err(error)) => roll.unreachable = Some((rank, error)),
            Event::Called(rank, Ok((stream, outcome))) => {
                roll.answerers.insert(rank);
                let difference = match outcome {
                    Outcome::Stranger(_) => Some("holds another `LINC_SECRET`".to_owned()),
                    Outcome::Trusted(terms, key) => {
                        roll.lines[rank].outgoing = Some((stream, key));
                        let place = || format!("runs as rank {}, with other hosts", terms.rank);
                        self.own.difference(&terms).or_else(|| (terms.rank != rank).then(place))
                    }
                };
                if let Some(difference) = difference {
                    let cause = format!("{} {difference}", self.hosts.name(rank));
                    roll.failure.get_or_insert((cause, Instant::now()));
                }
            }
            Event::Answered(_, Outcome::Stranger(rank)) => roll.callers.extend(rank),
            Event::Answered(stream, Outcome::Trusted(terms, key)) => {
                roll.callers.insert(terms.rank);
                let fits = self.own.difference(&terms).is_none() && terms.rank != self.own.rank;
                if let Some(lines) = roll.lines.get_mut(terms.rank).filter(|_| fits) {
                    lines.incoming = Some((stream, key));
                }
            }
        }
    }

    fn absence(&self, absent: &[usize], roll: &Roll) -> String {
        let names = Vec::from_iter(absent.iter().map(|&rank| self.hosts.name(rank))).join(" and ");
        let verb = if absent.len() == 1 { "has" } else { "have" };
        match &roll.unreachable {
            Some((rank, error)) if absent.contains(rank) => {
                format!("{names} {verb} not arrived: {error}")
            }
            _ => format!("{names} {verb} not arrived"),
        }
    }
}

impl Lines {
    fn is_complete(&self) -> bool {
        self.outgoing.is_some() && self.incoming.is_some()
    }

    /// Nothing comes back over the outgoing line but its end.
    fn has_hung_up(&self) -> bool {
        self.outgoing.as_ref().is_some_and(|(stream, _)| {
            let peeked = stream.set_nonblocking(true).and_then(|()| stream.peek(&mut [0]));
            !peeked.is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
        })
    }
}

fn prepared(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(STEP))?;
    stream.set_write_timeout(Some(STEP)).map(|()| stream)
}

//! What the processes of a cluster send each other.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::syntax::{Diagnostic, Fault};

/// The number of a worker: those of rank 0 come first.
pub type WorkerId = u32;

/// From one worker to another. Timely counts these to tell when a *phase* of a search has ended.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parcel {
    pub from: WorkerId,
    pub to: WorkerId,
    pub content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    /// What the phase after this one is for.
    Order(Order),
    /// Records about goals.
    Records(#[serde(with = "serde_bytes")] Vec<u8>),
    /// The rest of this phase is to be left undone.
    Halt(Halt),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Order {
    /// Whether the last search came to its end, so that the goals that stand are settled.
    pub was_complete: bool,
    pub task: Task,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Task {
    /// To decide a goal. A worker may ask to begin again once it has evaluated `patience` goals.
    Search { keeps_edges: bool, patience: u64 },
    /// To send worker 0 the goals that some verdicts rest on, at most so many from each worker.
    Gather { most: u64 },
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Halt {
    /// The first goal has turned.
    Decided,
    /// The search is to begin again, with all edges, after so many evaluations by one worker.
    Again(u64),
    Failed(Trouble),
}

/// From one process to all others, outside the phases.
#[derive(Clone, Serialize, Deserialize)]
pub enum Notice {
    /// The process is still there.
    Alive(RankStatistics),
    Arrived(Station, RankStatistics),
    /// The cluster is broken.
    Failed(Trouble),
}

/// A point in the command that all processes come to.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Station {
    /// A goal, or the end of a specification. The limit of time is this process's own, and the others are digests.
    Script { specification: u64, goal: Option<u64>, time: Option<Duration> },
    /// The end of the command, with the exit code that this process has come to.
    End(u8),
}

impl Station {
    /// What a process that has come to this one has, that differs from one at `other`.
    pub fn difference(self, other: Station) -> Option<&'static str> {
        match [self, other].map(Station::digests) {
            [own, other] if own == other => None,
            [Some(own), Some(other)] if own.0 == other.0 => Some("another goal"),
            [Some(_), Some(_)] => Some("another specification"),
            _ => Some("another number of files"),
        }
    }

    fn digests(self) -> Option<(u64, Option<u64>)> {
        let Station::Script { specification, goal, .. } = self else { return None };
        Some((specification, goal))
    }

    pub fn time(self) -> Option<Duration> {
        if let Station::Script { time, .. } = self { time } else { None }
    }
}

/// What one process has done so far.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RankStatistics {
    /// The tabled goals that have belonged to it.
    pub goals: u64,
    /// The calls that its workers have made, and the answers that they have taken from tables.
    pub steps: u64,
    /// The most bytes that it has been seen to hold.
    pub memory: u64,
    /// In bytes.
    pub sent: u64,
    /// In bytes.
    pub received: u64,
}

/// A [`Diagnostic`] without its place.
#[derive(Clone, Serialize, Deserialize)]
pub struct Trouble(u8, String);

const FAULTS: [Fault; 4] = [Fault::File, Fault::Fragment, Fault::Limit, Fault::Interrupted];

impl From<&Diagnostic> for Trouble {
    fn from(error: &Diagnostic) -> Trouble {
        let fault = FAULTS.iter().position(|&it| it == error.fault()).unwrap_or(0);
        Trouble(fault as u8, error.message().to_owned())
    }
}

impl From<Trouble> for Diagnostic {
    fn from(Trouble(fault, message): Trouble) -> Diagnostic {
        Diagnostic::new(FAULTS.get(usize::from(fault)).copied().unwrap_or(Fault::File), message)
    }
}

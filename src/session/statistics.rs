//! Counting the work of a session, and timing an assertion.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use super::assertions::{Assertion, judge};
use super::{Session, Verdict};
use crate::engine::{Counts, Engine};

/// The work of all searches of a session. The figures may change from release to release.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The calls made and the answers taken from tables.
    pub steps: u64,
    /// The entries of all tables.
    pub entries: u64,
    /// In bytes: the most that terms, choice points and tables have been seen to take.
    pub peak_memory: usize,
    /// The defined predicates that were called, in the order of their declaration.
    pub predicates: Vec<PredicateStatistics>,
}

/// The work done for one predicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredicateStatistics {
    /// Its name.
    pub name: String,
    /// How often it was called.
    pub calls: u64,
    /// The distinct tabled goals.
    pub entries: u64,
    /// The calls that found their goal in the table.
    pub hits: u64,
    /// The tabled goals that hold, and the answers of those with variables.
    pub answers: u64,
}

/// What [`Session::measure`] finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The verdict of the last run.
    pub verdict: Verdict,
    /// Whether that is the asserted verdict, or else unknown.
    pub consistent: bool,
    /// The median time of the runs.
    pub time: Duration,
    /// The work of the last run.
    pub statistics: Statistics,
}

impl Session {
    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        let (steps, peak_memory) = self.engine.totals();
        let defined = self.engine.counts().filter(|it| self.spec[it.0].definition.is_some());
        let predicates = defined.map(|(symbol, Counts { calls, entries, hits, answers })| {
            let name = self.spec[symbol].name.to_string();
            PredicateStatistics { name, calls, entries, hits, answers }
        });
        let entries = self.engine.counts().map(|(_, counts)| counts.entries).sum();
        Statistics { steps, entries, peak_memory, predicates: predicates.collect() }
    }

    /// Times some runs of an assertion, each from fresh tables. An unknown verdict is not repeated.
    /// Afterwards the tables and the statistics of the session are empty.
    pub fn measure(&mut self, assertion: &Assertion, runs: NonZeroUsize) -> Measurement {
        let mut times = Vec::new();
        let verdict = loop {
            self.engine = Engine::new();
            let started = Instant::now();
            let verdict = self.outcome(&assertion.goal, assertion.purpose()).verdict;
            times.push(started.elapsed());
            if times.len() == runs.get() || matches!(verdict, Verdict::Unknown(_)) {
                break verdict;
            }
        };
        times.sort();
        let statistics = self.statistics();
        self.engine = Engine::new();
        let consistent = matches!(verdict, Verdict::Unknown(_))
            || judge(assertion.expectation, &verdict).is_ok();
        Measurement { verdict, consistent, time: times[times.len() / 2], statistics }
    }
}

//! Counting the steps of a search, and ending it at a limit of time or memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Environment;
use super::machine::Machine;
use crate::spec::Symbol;
use crate::syntax::{Diagnostic, Fault};
use crate::term::Allowance;

/// The number of steps between two looks at the clock.
const PULSE: u64 = 1 << 10;
/// The time between two looks at the memory of the process.
const SAMPLE: Duration = Duration::from_millis(20);
/// How many more steps a query gets to find a certain solution, after an uncertain one.
const PATIENCE: u64 = 1 << 22;

/// The bounds on each query.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub time: Option<Duration>,
    /// In bytes, for the whole process.
    pub memory: Option<usize>,
    /// The search ends when this is set.
    pub interrupt: Option<&'static AtomicBool>,
}

/// How far a query has come.
#[derive(Clone, Copy)]
pub struct Progress {
    pub goals: u64,
    pub elapsed: Duration,
    /// In bytes, for the whole process.
    pub memory: usize,
}

pub struct Meter {
    /// For each symbol, how often it was called.
    pub calls: Vec<u64>,
    /// The calls made and the answers taken from tables, over all queries.
    pub steps: u64,
    /// The step after which the search is given up.
    last_step: u64,
    /// The step at which to look at the limits next.
    next_pulse: u64,
    /// Why the search has not been exhaustive, if it has not, and the step at which to give up.
    pub doubt: Option<(Diagnostic, u64)>,
    /// Set when another strategy has found the verdict.
    pub rivals_done: Option<Arc<AtomicBool>>,
    /// The most memory that the machine has been seen to take.
    pub peak: usize,
    /// The calls and the steps before this query.
    before: (Vec<u64>, u64),
    started: Instant,
    sampled: Instant,
}

impl Default for Meter {
    fn default() -> Meter {
        let (now, before) = (Instant::now(), Default::default());
        Meter {
            calls: Vec::new(),
            steps: 0,
            last_step: u64::MAX,
            next_pulse: PULSE,
            doubt: None,
            rivals_done: None,
            peak: 0,
            before,
            started: now,
            sampled: now,
        }
    }
}

impl Meter {
    /// Starts the clock for a query, and gives the allowance for its operations on terms.
    pub fn start(&mut self, limits: Limits) -> Allowance {
        self.before.0.clone_from(&self.calls);
        (self.before.1, self.doubt) = (self.steps, None);
        (self.started, self.sampled) = (Instant::now(), Instant::now());
        let deadline = limits.time.and_then(|time| self.started.checked_add(time));
        Allowance { deadline, bytes: limits.memory, spent: false }
    }

    /// A meter for a machine that shares the work of another.
    pub fn beside(other: &Meter) -> Meter {
        Meter {
            calls: vec![0; other.calls.len()],
            rivals_done: other.rivals_done.clone(),
            started: other.started,
            ..Meter::default()
        }
    }

    /// Adds the work of such a machine.
    pub fn include(&mut self, other: &Meter) {
        self.calls.iter_mut().zip(&other.calls).for_each(|(own, calls)| *own += calls);
        (self.steps, self.peak) = (self.steps + other.steps, self.peak + other.peak);
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Says whether it is time to look at the limits.
    #[inline(always)]
    pub fn count_step(&mut self) -> bool {
        self.steps += 1;
        self.steps >= self.next_pulse
    }

    /// Whether the next step has to look at the limits.
    #[inline(always)]
    pub fn is_pulse_due(&self) -> bool {
        self.steps + 1 >= self.next_pulse
    }

    #[inline(always)]
    pub fn count_call(&mut self, predicate: Symbol) {
        self.steps += 1;
        self.calls[predicate.index()] += 1;
    }

    /// Gives the search so many more steps, and says whether it had used up those before.
    pub fn grant(&mut self, steps: u64) -> bool {
        let last = std::mem::replace(&mut self.last_step, self.steps.saturating_add(steps));
        self.next_pulse = self.last_step.min(self.steps + PULSE);
        self.steps >= last
    }

    /// Notes a solution that could not be confirmed.
    pub fn raise_doubt(&mut self, doubt: Diagnostic) {
        self.doubt = Some((doubt, self.steps + PATIENCE));
    }

    /// The predicate that this query has called most.
    fn busiest(&self) -> Option<Symbol> {
        let calls = self.calls.iter().zip(&self.before.0).map(|(now, before)| now - before);
        calls.zip(0..).max().filter(|(calls, _)| *calls > 0).map(|(_, symbol)| Symbol(symbol))
    }
}

impl Machine {
    #[inline(always)]
    pub fn count_step(&mut self, outer: &mut Environment<'_>) -> Result<(), Box<Diagnostic>> {
        if self.meter.count_step() { self.pulse(outer) } else { Ok(()) }
    }

    #[cold]
    pub fn pulse(&mut self, outer: &mut Environment<'_>) -> Result<(), Box<Diagnostic>> {
        let meter = &mut self.meter;
        if let Some((doubt, _)) = meter.doubt.take_if(|(_, patience)| meter.steps > *patience) {
            return Err(Box::new(doubt));
        }
        meter.next_pulse = meter.last_step.min(meter.steps + PULSE);
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        if outer.limits.interrupt.is_some_and(is_set) {
            return Err(Box::new(Diagnostic::new(
                Fault::Interrupted,
                "the search was interrupted",
            )));
        }
        if meter.steps >= meter.last_step || meter.rivals_done.as_deref().is_some_and(is_set) {
            return Err(Box::new(Diagnostic::new(
                Fault::Limit,
                "the search has used up its steps",
            )));
        }
        if meter.sampled.elapsed() >= SAMPLE {
            meter.sampled = Instant::now();
            let memory = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
            self.terms.allowance.spent |= outer.limits.memory.is_some_and(|limit| memory > limit);
            let (goals, elapsed) = (meter.steps - meter.before.1, meter.started.elapsed());
            (outer.observer)(Progress { goals, elapsed, memory });
            self.meter.peak = self.meter.peak.max(self.bytes());
        }
        self.terms.overspent();
        self.check_allowance(outer)
    }

    /// Fails if a limit has been passed, after which no term can be trusted.
    pub fn check_allowance(&self, outer: &Environment<'_>) -> Result<(), Box<Diagnostic>> {
        if !self.terms.allowance.spent {
            return Ok(());
        }
        let mut message = match outer.limits.time {
            Some(time) if self.meter.started.elapsed() >= time => {
                format!("the search reached its time limit of {} s", time.as_secs_f64())
            }
            _ => "the search reached its memory limit".to_owned(),
        };
        if let Some(symbol) = self.meter.busiest() {
            message += &format!("; most of its calls went to `{}`", outer.spec[symbol].name);
        }
        Err(Box::new(Diagnostic::new(Fault::Limit, message)))
    }
}

//! Counting the steps of a search, and ending it at a limit of time or memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::spec::{Spec, Symbol};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Budget, Terms};

/// The number of steps between two looks at the clock.
const CHECK_EVERY: u64 = 1 << 10;
/// The time between two looks at the memory of the process.
const SAMPLE: Duration = Duration::from_millis(20);

/// A recursive predicate may be what runs away if no other has this many times its calls.
const OUTER_SHARE: u64 = 1000;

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

/// The work that a machine has done, and the work that it may still do.
pub struct Meter {
    /// For each symbol, how often it was called.
    calls: Vec<u64>,
    /// The calls made and the answers taken from tables, over all queries.
    steps: u64,
    /// About the calls that the memo has saved.
    spared: u64,
    /// The step after which the search is given up.
    last_step: u64,
    /// The step at which to look at the limits next.
    next_check: u64,
    /// Another thread sets this to end the search.
    cancelled: Option<Arc<AtomicBool>>,
    /// The most memory that the machine has been seen to take in this search.
    machine_peak: usize,
    /// The most that the machine and the tables have taken in any search.
    peak: usize,
    /// The calls and the steps before this query.
    before: (Vec<u64>, u64),
    started: Instant,
    sampled: Instant,
}

impl Default for Meter {
    fn default() -> Meter {
        let (now, (calls, before)) = (Instant::now(), Default::default());
        Meter {
            calls,
            steps: 0,
            spared: 0,
            last_step: u64::MAX,
            next_check: CHECK_EVERY,
            cancelled: None,
            machine_peak: 0,
            peak: 0,
            before,
            started: now,
            sampled: now,
        }
    }
}

impl Meter {
    /// Starts the clock for a query, and gives the budget for its operations on terms.
    pub fn start(&mut self, spec: &Spec, limits: Limits) -> Budget {
        self.calls.resize(spec.declarations().len(), 0);
        self.before.0.clone_from(&self.calls);
        self.before.1 = self.steps;
        (self.started, self.sampled) = (Instant::now(), Instant::now());
        let deadline = limits.time.and_then(|time| self.started.checked_add(time));
        Budget { deadline, bytes: limits.memory, spent: false }
    }

    /// A meter for another machine that works on the same query.
    pub fn fork(&self) -> Meter {
        let calls = vec![0; self.calls.len()];
        let (before, cancelled) = ((calls.clone(), 0), self.cancelled.clone());
        Meter { calls, before, cancelled, started: self.started, ..Meter::default() }
    }

    /// Adds the work of such a machine.
    pub fn include(&mut self, other: &Meter) {
        self.calls.iter_mut().zip(&other.calls).for_each(|(own, calls)| *own += calls);
        self.steps += other.steps;
        self.spare(other.spared);
        self.machine_peak += other.machine_peak.max(other.peak);
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// About the steps that the searches would have taken without the memo.
    pub fn effort(&self) -> u64 {
        self.steps.saturating_add(self.spared)
    }

    #[inline(always)]
    pub fn spare(&mut self, calls: u64) {
        self.spared = self.spared.saturating_add(calls);
    }

    /// The predicates that have been called, each with how often.
    pub fn calls(&self) -> impl Iterator<Item = (Symbol, u64)> {
        (0..).map(Symbol).zip(self.calls.iter().copied()).filter(|it| it.1 > 0)
    }

    /// The most memory that any search has been seen to take.
    pub fn peak(&self) -> usize {
        self.peak
    }

    /// Ends a search, at which the machine and the tables take so many bytes.
    pub fn finish(&mut self, machine: usize, tables: usize) {
        (self.machine_peak, self.peak) =
            (0, self.peak.max(self.machine_peak.max(machine) + tables));
    }

    /// Counts steps that are no calls.
    #[inline(always)]
    pub fn count_steps(&mut self, steps: u64) {
        self.steps += steps;
    }

    #[inline(always)]
    pub fn count_call(&mut self, predicate: Symbol) {
        self.steps += 1;
        self.calls[predicate.index()] += 1;
    }

    /// Counts calls that have taken no step.
    pub fn count_calls(&mut self, predicate: Symbol, calls: u64) {
        self.calls[predicate.index()] += calls;
    }

    /// Whether it is time to [check](Self::check) the limits, or will be after so many more steps.
    #[inline(always)]
    pub fn is_due(&self, after: u64) -> bool {
        self.steps + after >= self.next_check
    }

    /// Limits the search to so many steps from now, and says whether it had reached the limit before.
    /// The limit lasts, also into the next query, until another replaces it. Forks do not share it.
    pub fn grant(&mut self, steps: u64) -> bool {
        let last = std::mem::replace(&mut self.last_step, self.steps.saturating_add(steps));
        self.next_check = self.next_check.min(self.last_step);
        self.steps >= last
    }

    /// Limits a part of the search to so many steps, within the limit that stands. Gives that for [`Self::relax`].
    #[inline]
    pub fn tighten(&mut self, steps: u64) -> u64 {
        let outer = self.last_step;
        self.last_step = outer.min(self.steps.saturating_add(steps));
        outer
    }

    /// Goes back to the `outer` limit, and says whether just the part has used up its steps.
    #[inline]
    pub fn relax(&mut self, outer: u64) -> bool {
        (std::mem::replace(&mut self.last_step, outer)..outer).contains(&self.steps)
    }

    /// Lets the search end once `flag` is set.
    pub fn cancel_on(&mut self, flag: Option<Arc<AtomicBool>>) {
        self.cancelled = flag;
    }

    /// Fails at an interrupt or when the steps are used up. Marks the budget of `terms` as spent at a
    /// limit of time or memory. Now and then it reports progress, and notes the `bytes` of the machine.
    pub fn check(
        &mut self,
        terms: &mut Terms,
        bytes: usize,
        limits: Limits,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<(), Diagnostic> {
        self.next_check = self.last_step.min(self.steps + CHECK_EVERY);
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        if limits.interrupt.is_some_and(is_set) {
            return Err(Diagnostic::new(Fault::Interrupted, "the search was interrupted"));
        }
        if self.steps >= self.last_step || self.cancelled.as_deref().is_some_and(is_set) {
            return Err(Diagnostic::new(Fault::Limit, "the search has used up its steps"));
        }
        if self.sampled.elapsed() >= SAMPLE {
            self.sampled = Instant::now();
            let memory = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
            terms.budget.spent |= limits.memory.is_some_and(|limit| memory > limit);
            observer(Progress {
                goals: self.steps - self.before.1,
                elapsed: self.started.elapsed(),
                memory,
            });
            self.machine_peak = self.machine_peak.max(bytes);
        }
        terms.overspent();
        Ok(())
    }

    /// The error for a search whose budget is spent.
    #[cold]
    pub fn exhaustion(&self, spec: &Spec, limits: Limits) -> Diagnostic {
        let mut message = match limits.time {
            Some(time) if self.started.elapsed() >= time => {
                format!("the search reached its time limit of {} s", time.as_secs_f64())
            }
            _ => "the search reached its memory limit".to_owned(),
        };
        let calls = self.calls.iter().zip(&self.before.0).map(|(now, before)| now - before);
        if let Some((1.., busiest)) = calls.clone().zip(0..).max() {
            message += &format!("; most of its calls went to `{}`", spec[Symbol(busiest)].name);
        }
        if let Some(advice) = runaway_advice(spec, calls) {
            message += &format!(". {advice}");
        }
        Diagnostic::new(Fault::Limit, message)
    }
}

/// What may have kept a search from ending, from how often it has called each symbol.
fn runaway_advice(spec: &Spec, calls: impl Iterator<Item = u64>) -> Option<String> {
    let called = calls.zip(0..).filter(|it| it.0 > 0).filter_map(|(calls, number)| {
        let definition = spec[Symbol(number)].definition.as_ref().filter(|it| it.recursive)?;
        Some((calls, Symbol(number), definition.block_keyword.is_some()))
    });
    let called = Vec::from_iter(called);
    // The predicate that runs away may be called less often than those that it calls.
    let most = called.iter().map(|it| it.0).max()?;
    let &(_, outermost, has_table) = called.iter().rfind(|it| it.0 >= most / OUTER_SHARE)?;
    let name = &spec[outermost].name;
    if !has_table && !spec.is_structural(outermost) {
        return Some(format!(
            "`{name}` calls itself and has no table. {}",
            spec.tabling_advice(outermost)
        ));
    }
    let unbound = (!has_table)
        .then(|| format!("If `{name}` gets an unbound argument, put the goal that binds it first"));
    let states = called.iter().rfind(|it| it.2).map(|it| {
        format!(
            "If `{}` has infinitely many states, bound them, or look for a bad one with \
             `--strategy breadth`, and as `exists s, …` rather than `forall s, … -> …`",
            spec[it.1].name
        )
    });
    Some(Vec::from_iter(unbound.into_iter().chain(states)).join(". "))
}

//! The limits of time and memory, for the work on a derivation that is not the engine's.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::engine::{Limits, Progress};
use crate::syntax::{Diagnostic, Fault};

/// The time between two looks at the memory of the process.
const SAMPLE: Duration = Duration::from_millis(5);

type Observer<'a> = &'a mut dyn FnMut(Progress);

/// Says when some work has to end.
pub struct Watch<'a> {
    /// What messages call the work.
    work: &'static str,
    pub limits: Limits,
    pub started: Instant,
    sampled: Cell<Duration>,
    /// How often it has been asked.
    pulses: Cell<u64>,
    observer: Option<RefCell<Observer<'a>>>,
    fault: OnceCell<Diagnostic>,
}

impl<'a> Watch<'a> {
    /// For work that began at `started`.
    pub fn new(work: &'static str, limits: Limits, started: Instant) -> Watch<'a> {
        let (sampled, pulses, observer, fault) = Default::default();
        Watch { work, limits, started, sampled, pulses, observer, fault }
    }

    /// For more work within the same limits, on the same clock.
    pub fn again<'b>(&self) -> Watch<'b> {
        Watch::new(self.work, self.limits, self.started)
    }

    /// Tells `observer` now and then that the work goes on.
    pub fn reporting(self, observer: Observer<'a>) -> Watch<'a> {
        Watch { observer: Some(RefCell::new(observer)), ..self }
    }

    /// Whether a limit has been reached.
    pub fn is_over(&self) -> bool {
        let Limits { time, memory, interrupt } = self.limits;
        if self.fault.get().is_some() || time.is_none() && memory.is_none() && interrupt.is_none() {
            return self.fault.get().is_some();
        }
        let (elapsed, goals) = (self.started.elapsed(), self.pulses.replace(self.pulses.get() + 1));
        if interrupt.is_some_and(|it| it.load(Ordering::Relaxed)) {
            self.end(Fault::Interrupted, "was interrupted");
        } else if let Some(time) = time.filter(|&time| elapsed >= time) {
            self.end(Fault::Limit, &format!("reached its time limit of {} s", time.as_secs_f64()));
        } else if elapsed >= self.sampled.get() + SAMPLE {
            self.sampled.set(elapsed);
            let used = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
            if let Some(observer) = &self.observer {
                observer.borrow_mut()(Progress { goals, elapsed, memory: used });
            }
            if memory.is_some_and(|limit| used > limit) {
                self.end(Fault::Limit, "reached its memory limit");
            }
        }
        self.fault.get().is_some()
    }

    fn end(&self, fault: Fault, why: &str) {
        self.fault.get_or_init(|| Diagnostic::new(fault, format!("{} {why}", self.work)));
    }

    /// The limit that [`Self::is_over`] has seen, if any.
    pub fn fault(&self) -> Option<Diagnostic> {
        self.fault.get().cloned()
    }
}

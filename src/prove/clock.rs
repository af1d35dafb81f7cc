//! When the searches for one theorem have to end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::certify::Watch;
use crate::engine::Limits;
use crate::syntax::Diagnostic;

pub struct Clock<'a> {
    deadline: Instant,
    /// Set when another thread has settled the theorem.
    over: &'a AtomicBool,
    /// For the memory, and for an interruption.
    watch: Watch<'a>,
}

impl<'a> Clock<'a> {
    /// Starts the clock, with `time` in the place of that of `limits`.
    pub fn new(time: Duration, limits: Limits, over: &'a AtomicBool) -> Clock<'a> {
        let now = Instant::now();
        let watch = Watch::new("the search", Limits { time: None, ..limits }, now);
        Clock { deadline: now + time.min(Duration::from_secs(1 << 30)), over, watch }
    }

    pub fn time_left(&self) -> Duration {
        if self.over.load(Ordering::Relaxed) || self.watch.is_over() {
            Duration::ZERO
        } else {
            self.deadline.saturating_duration_since(Instant::now())
        }
    }

    pub fn is_over(&self) -> bool {
        self.time_left().is_zero()
    }

    /// What has ended the searches, if it was not the time.
    pub fn fault(&self) -> Option<Diagnostic> {
        self.watch.fault()
    }
}

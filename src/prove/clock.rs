//! When the searches for one theorem have to end.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::certify::Watch;
use crate::engine::Limits;
use crate::syntax::Diagnostic;

/// Work that is done in between. It says whether the search is to be interrupted.
type Chore<'a> = Box<dyn FnMut() -> bool + 'a>;

pub struct Clock<'a> {
    deadline: Instant,
    /// Set when another thread has settled the theorem.
    over: &'a AtomicBool,
    /// For the memory, and for an interruption.
    watch: Watch<'a>,
    chore: RefCell<Option<Chore<'a>>>,
    interrupted: Cell<bool>,
}

impl<'a> Clock<'a> {
    /// Starts the clock, with `time` in the place of that of `limits`.
    pub fn new(time: Duration, limits: Limits, over: &'a AtomicBool) -> Clock<'a> {
        let now = Instant::now();
        let watch = Watch::new("the search", Limits { time: None, ..limits }, now);
        let (deadline, (chore, interrupted)) =
            (now + time.min(Duration::from_secs(1 << 30)), Default::default());
        Clock { deadline, over, watch, chore, interrupted }
    }

    /// Has [`Self::is_over`] call `chore`. Once that interrupts, no time is left until [`Self::resume`].
    pub fn share(&self, chore: Chore<'a>) {
        self.chore.replace(Some(chore));
    }

    pub fn resume(&self) {
        self.interrupted.set(false);
    }

    pub fn time_left(&self) -> Duration {
        if self.interrupted.get() || self.over.load(Ordering::Relaxed) || self.watch.is_over() {
            Duration::ZERO
        } else {
            self.deadline.saturating_duration_since(Instant::now())
        }
    }

    pub fn is_over(&self) -> bool {
        if self.time_left().is_zero() {
            return true;
        }
        self.interrupted.set(self.chore.borrow_mut().as_mut().is_some_and(|chore| chore()));
        self.interrupted.get()
    }

    /// What has ended the searches, if it was not the time.
    pub fn fault(&self) -> Option<Diagnostic> {
        self.watch.fault()
    }
}

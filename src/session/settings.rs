//! The limits, the options and the streams of a session.

use std::io::{BufRead, Write};
use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::Session;
use crate::engine::{Sentences, Strategy, Streams};
use crate::spec::Setting;
use crate::syntax::Diagnostic;

const MAX_JOBS: NonZeroUsize = NonZeroUsize::new(256).unwrap();

/// How far the work on a goal has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The goals that have been tried.
    pub goals: u64,
    /// The time since the work began.
    pub elapsed: Duration,
    /// In bytes, for the whole process.
    pub memory: usize,
}

impl Session {
    /// Bounds the time of each goal, from when it is asked.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.limits.time = timeout;
    }

    /// Ends a search when the whole process holds more than this many bytes.
    pub fn set_max_memory(&mut self, bytes: Option<usize>) {
        self.limits.memory = bytes;
    }

    /// Chooses how goals are searched.
    pub fn set_strategy(&mut self, strategy: Strategy) {
        self.options.strategy = strategy;
    }

    /// Lets so many threads expand tabled goals, check certificates and prove theorems.
    pub fn set_jobs(&mut self, jobs: NonZeroUsize) {
        self.options.jobs = jobs.min(MAX_JOBS);
    }

    /// Says where `print`, `println` and `printstr` write.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.streams.output = Box::new(output);
    }

    /// Says where `read` reads.
    pub fn set_input(&mut self, input: impl BufRead + Send + 'static) {
        self.streams.input = Sentences::new(Box::new(input));
    }

    /// Ends each search with [`Fault::Interrupted`](crate::Fault::Interrupted) while the flag is
    /// set. Another thread or a signal handler sets it, and the caller clears it.
    pub fn set_interrupt(&mut self, flag: Option<&'static AtomicBool>) {
        self.limits.interrupt = flag;
    }

    /// Calls `observer` many times a second during a long search.
    pub fn set_observer(&mut self, mut observer: impl FnMut(Progress) + Send + 'static) {
        self.observer = Box::new(move |it| {
            observer(Progress { goals: it.goals, elapsed: it.elapsed, memory: it.memory });
        });
    }

    /// Drops the streams, and keeps the built-ins away from files: writing succeeds and does
    /// nothing, and there is nothing to read.
    pub fn mute(&mut self) {
        (self.streams, self.idle_debug) = (Streams::muted(), None);
    }

    /// Says where `#debug` shows the calls of tabled goals, and whether it is on from the start.
    pub fn set_debug_output(&mut self, output: impl Write + Send + 'static, on: bool) {
        self.streams.debug = Some(Box::new(output));
        self.set(Setting::Debug(on));
    }

    /// Takes the theorems on trust, and chains backwards through so many of them, as `#freezing`
    /// does. [`Self::assumptions`] tells which a verdict leans on. The default is 0.
    pub fn set_freezing(&mut self, theorems: u32) {
        self.set(Setting::Freezing(theorems));
    }

    /// Like [`Self::set_freezing`], forwards, as `#saturation` does.
    pub fn set_saturation(&mut self, theorems: u32) {
        self.set(Setting::Saturation(theorems));
    }

    /// Whether `#time` has asked for the time of each answer to be shown.
    pub fn wants_times(&self) -> bool {
        self.timing
    }

    pub(super) fn set(&mut self, setting: Setting) {
        match setting {
            Setting::Debug(on) => {
                let output = self.streams.debug.take().or(self.idle_debug.take());
                *if on { &mut self.streams.debug } else { &mut self.idle_debug } = output;
            }
            Setting::Time(on) => self.timing = on,
            Setting::Equivariant(on) => self.options.equivariant = on,
            Setting::Freezing(bound) => self.options.freezing = bound,
            Setting::Saturation(bound) => self.options.saturation = bound,
        }
        if let Setting::Freezing(0) | Setting::Saturation(0) = setting
            && !self.engine.trusted().is_empty()
        {
            self.engine.clear_tables(None);
        }
    }

    /// Says who gets the warnings of a search, such as that a predicate cannot be tabled. They are
    /// dropped by default.
    pub fn set_warning_handler(&mut self, handler: impl FnMut(Diagnostic) + Send + 'static) {
        self.streams.warn = Box::new(handler);
    }
}

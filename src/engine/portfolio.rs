//! Several strategies at once, each in an engine of its own. The winner stays, with its tables.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::machine::Step;
use super::{Engine, Environment, Limits, Mode, Options, Strategy, Streams};
use crate::spec::Formula;
use crate::syntax::Diagnostic;

const RIVALS: [Strategy; 2] = [Strategy::Breadth, Strategy::Deepening];
/// The steps that the default strategy gets alone, as most goals are not worth a thread.
const HEAD_START: u64 = 1 << 14;

impl Engine {
    /// Searches for the first solution of a pure goal. The next `advance` tells of it.
    pub(super) fn race(
        &mut self,
        outer: &mut Environment<'_>,
        goal: &Formula,
        mode: Mode,
    ) -> Result<(), Diagnostic> {
        let (spec, limits, options, over) = (
            outer.spec,
            outer.limits,
            Options { strategy: Strategy::Tabled, ..outer.options },
            Arc::new(AtomicBool::new(false)),
        );
        let run = |engine: &mut Engine, outer: &mut Environment<'_>, steps: u64| {
            engine.start(outer, goal, mode)?;
            // A strategy that diverges leaves the others their memory.
            engine.machine.terms.allowance.bytes =
                limits.memory.map(|bytes| bytes / (2 * RIVALS.len() + 2));
            engine.machine.meter.rivals_done = Some(Arc::clone(&over));
            engine.machine.meter.grant(steps);
            let outcome = engine.advance(outer);
            engine.machine.meter.grant(u64::MAX);
            engine.machine.meter.rivals_done = None;
            engine.machine.terms.allowance.bytes = limits.memory;
            outcome.inspect(|_| over.store(true, Ordering::Relaxed))
        };
        let mut own =
            Environment { spec, limits, options, streams: outer.streams, observer: outer.observer };
        let mut outcome = run(self, &mut own, HEAD_START);
        if outcome.is_err() {
            let limits = Limits {
                time: limits.time.map(|time| time.saturating_sub(self.machine.meter.elapsed())),
                ..limits
            };
            let rival = |strategy| {
                let (mut engine, options) = (
                    Engine::new(),
                    Options { strategy, jobs: std::num::NonZeroUsize::MIN, ..options },
                );
                let found = run(
                    &mut engine,
                    &mut Environment {
                        spec,
                        limits,
                        options,
                        streams: &mut Streams::muted(),
                        observer: &mut |_| {},
                    },
                    u64::MAX,
                );
                found.ok().map(|found| (engine, found))
            };
            let winner = std::thread::scope(|scope| {
                let threads = RIVALS.map(|strategy| scope.spawn(move || rival(strategy)));
                outcome = run(self, &mut own, u64::MAX);
                threads.into_iter().find_map(|thread| thread.join().ok()?)
            });
            if let Some((engine, found)) = winner.filter(|_| outcome.is_err()) {
                (*self, outcome) = (engine, Ok(found));
            }
        }
        self.query.iter_mut().for_each(|query| query.step = Step::Solved);
        outcome.map(drop)
    }
}

//! The run behind a verdict.

use super::{Outcome, Session, Verdict};
use crate::engine::{Environment, Oracle, Streams};
use crate::explain::{self, Reach, Trace};
use crate::syntax::{Diagnostic, Fault};

/// The search for a trace may take so many times the steps of all searches before it, and some more.
const FACTOR: u64 = 32;
const LEAST_STEPS: u64 = 1 << 26;

impl Session {
    /// A shortest run behind an outcome: the one that breaks a goal without a proof, or the one in its
    /// proof. It has a time limit of its own. If a shortest run is too dear to find, it gives the one
    /// that the search has met.
    pub fn trace(&mut self, outcome: &Outcome) -> Result<Trace, Diagnostic> {
        let goal = outcome.goal.formula(self)?;
        let (engine, outer) = self.parts();
        let steps = engine.effort().saturating_mul(FACTOR).saturating_add(LEAST_STEPS);
        let (spec, streams) = (outer.spec, &mut Streams::muted());
        let mut attempt = |reach| {
            let oracle =
                Oracle::new(engine, Environment { streams, observer: outer.observer, ..outer });
            match &outcome.verdict {
                Verdict::Proved => explain::proof(spec, oracle, goal, steps),
                Verdict::NoProof | Verdict::Refuted => {
                    explain::failure(spec, oracle, goal, reach, steps)
                }
                Verdict::Unknown(reason) => Err(reason.clone()),
            }
        };
        let trace = match attempt(Reach::Known) {
            Ok(known) if !known.is_shortest() && !matches!(outcome.verdict, Verdict::Proved) => {
                match attempt(Reach::All) {
                    Err(reason) if reason.fault() != Fault::Interrupted => Ok(known),
                    shortest => shortest,
                }
            }
            trace => trace,
        };
        trace.map_err(|it| Diagnostic::new(it.fault(), format!("no trace: {}", it.message())))
    }
}

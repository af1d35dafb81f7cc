//! The run behind a verdict.

use super::{Outcome, Session, Verdict};
use crate::engine::{Environment, Oracle, Streams};
use crate::explain::{self, Reach, Trace};
use crate::syntax::{Diagnostic, Fault};

/// The search for a trace may take so many times the steps of all searches before it, and some more.
const FACTOR: u64 = 32;
const LEAST_STEPS: u64 = 1 << 26;
/// After a search on a cluster, a trace gets so many goals from each worker. Rank 0 may be far too small for the
/// search for a shorter one, which gets so many steps.
const GATHERED: u64 = 1 << 16;
const SHORTENING: u64 = 1 << 22;

impl Session {
    /// A shortest run behind an outcome: the one that breaks a goal without a proof, or the one in its
    /// proof. It has a time limit of its own. If a shortest run is too dear to find, it gives the one
    /// that the search has met.
    pub fn trace(&mut self, outcome: &Outcome) -> Result<Trace, Diagnostic> {
        let goal = outcome.goal.formula(self)?;
        let lacking =
            |it: Diagnostic| Diagnostic::new(it.fault(), format!("no trace: {}", it.message()));
        let (engine, mut outer) = self.parts();
        let is_shared = engine.gather(&mut outer, GATHERED).map_err(lacking)?.is_some();
        let steps = engine.effort().saturating_mul(FACTOR).saturating_add(LEAST_STEPS);
        let (spec, streams) = (outer.spec, &mut Streams::muted());
        let mut attempt = |reach| {
            let steps = if is_shared && reach == Reach::All { SHORTENING } else { steps };
            let oracle =
                Oracle::new(engine, Environment { streams, observer: outer.observer, ..outer });
            match &outcome.verdict {
                Verdict::Proved => explain::proof(spec, oracle, goal, reach, steps),
                Verdict::NoProof | Verdict::Refuted => {
                    explain::failure(spec, oracle, goal, reach, steps)
                }
                Verdict::Unknown(reason) => Err(reason.clone()),
            }
        };
        if matches!(outcome.verdict, Verdict::Proved) && !is_shared {
            return attempt(Reach::All).map_err(lacking);
        }
        let trace = match attempt(Reach::Known) {
            Ok(known) if !known.is_shortest() => match attempt(Reach::All) {
                Err(reason) if reason.fault() != Fault::Interrupted => Ok(known),
                shortest => shortest,
            },
            trace => trace,
        };
        trace.map_err(lacking)
    }
}

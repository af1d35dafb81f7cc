//! Having the engine confirm a counterexample, and deriving the negation of the statement from it.

use std::rc::Rc;
use std::time::{Duration, Instant};

use super::counterexample::{Instance, Property};
use super::{Finding, PATIENCE, Prover};
use crate::certify::Certified;
use crate::derivation::Term;

/// The search for counterexamples gets one part in this many of the time, and twice that after
/// [`LATE`], since most proofs come early or never.
const SHARE: u32 = 4;
const LATE: Duration = Duration::from_secs(2);
/// How many steps the engine gets for an instance that seems to be false.
const FOR_A_SUSPECT: u64 = 100 * PATIENCE;

impl Prover<'_> {
    /// Has the search for counterexamples run whenever the proof search looks at the clock, so that
    /// neither has to wait for the other to end.
    pub(super) fn share_time(&self) {
        let (instances, started) = (Rc::clone(&self.instances), Instant::now());
        self.search.clock.share(Box::new(move || {
            let Ok(mut instances) = instances.try_borrow_mut() else { return false };
            let elapsed = started.elapsed();
            instances.spent < (elapsed + elapsed.saturating_sub(LATE)) / SHARE
                && instances.round()
                && instances.is_urgent()
        }));
    }

    /// Looks for a counterexample for this long, and in any case at one that has interrupted the search.
    pub(super) fn test(&mut self, time: Duration) -> Option<Finding> {
        let (started, instances, halt) = (Instant::now(), Rc::clone(&self.instances), self.halt());
        let mut instances = instances.borrow_mut();
        self.search.clock.resume();
        while (started.elapsed() < time || instances.is_urgent())
            && !instances.is_exhausted()
            && !halt()
        {
            // Half of the time that is left is kept for the derivation.
            let (clock, reserve) = (&self.search.clock, self.time_left() / 2);
            let (batch, are_suspects) = instances.next(&|| clock.time_left() <= reserve);
            let patience = if are_suspects { FOR_A_SUSPECT } else { PATIENCE };
            for Instance { property, values } in batch.into_iter().take_while(|_| !halt()) {
                if let Some(it) = self.refute(&instances.properties[property], &values, patience) {
                    return Some(Finding::Refuted(it));
                }
            }
        }
        None
    }

    fn refute(&mut self, property: &Property, values: &[Term], patience: u64) -> Option<Certified> {
        let (statement, spec, halt) = (self.statement.clone(), self.outer.spec, self.halt());
        let mut certifier = self.certifier(&halt);
        let mut is = |formula: &Term, truth| {
            let outcome = certifier.evaluate(&formula.instantiate(values), patience);
            outcome.ok() == Some(Some(truth))
        };
        if !is(&property.conclusion, false) || !property.hypotheses.iter().all(|it| is(it, true)) {
            return None;
        }
        let mut refutation = certifier.refute(statement, property.steps(values)).ok()?;
        let names = property.quantifiers.iter().map(|it| it.annotation.0.as_ref());
        let names = names.map(|binder| binder.map_or(&self.last_name, |it| &it.name));
        let bindings = names.zip(values).map(|(name, it)| format!("{name} = {}", it.show(spec)));
        let bindings = Vec::from_iter(bindings.rev());
        if !bindings.is_empty() {
            refutation.counterexample.insert(0, format!("  for {}", bindings.join(", ")));
        }
        Some(refutation)
    }
}

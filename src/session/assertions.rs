//! Running one `#assert`, `#assert_not` or `#assert_raise`.

use super::{Evidence, Goal, Outcome, Session, Verdict};
use crate::engine::Purpose;
use crate::spec::Expectation;
use crate::syntax::{Diagnostic, Fault, Location};

/// An `#assert`, `#assert_not` or `#assert_raise`, as [`Session::next_step`] gives it.
#[derive(Clone)]
pub struct Assertion {
    pub(super) expectation: Expectation,
    pub(super) goal: Goal,
    pub(super) depth: usize,
    /// Whether every command that it depends on was accepted.
    pub(super) is_founded: bool,
}

impl Assertion {
    /// What it expects of its goal.
    pub fn expectation(&self) -> Expectation {
        self.expectation
    }

    /// What it is about.
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// Where it is written.
    pub fn location(&self) -> &Location {
        self.goal.location()
    }

    /// How many `#include`s lead to it.
    pub fn depth(&self) -> usize {
        self.depth
    }

    pub(super) fn purpose(&self) -> Purpose {
        if self.expectation == Expectation::Error { Purpose::Strict } else { Purpose::First }
    }
}

/// Whether the verdict of an assertion gets a certificate. That of an `#assert_raise` never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Certification {
    /// It gets none.
    Skipped,
    /// It gets one if there can be one.
    Attempted,
    /// The assertion fails without one.
    Required,
}

/// What became of an assertion.
#[derive(Clone)]
pub struct Trial {
    outcome: Outcome,
    evidence: Option<Evidence>,
    failure: Option<Diagnostic>,
}

impl Trial {
    /// The goal with its verdict.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The certificate or the reason why there is none, if one was sought.
    pub fn evidence(&self) -> Option<&Evidence> {
        self.evidence.as_ref()
    }

    /// Why the assertion has failed, unless it has passed.
    pub fn failure(&self) -> Option<&Diagnostic> {
        self.failure.as_ref()
    }
}

impl Session {
    /// Searches the goal of an assertion, and compares the verdict with the expected one.
    pub fn test(&mut self, assertion: &Assertion, certification: Certification) -> Trial {
        let mut outcome = if assertion.is_founded {
            self.outcome(&assertion.goal, assertion.purpose())
        } else {
            let reason =
                Diagnostic::new(Fault::Definition, "it depends on a command with an error");
            Outcome { goal: assertion.goal.clone(), verdict: Verdict::Unknown(reason) }
        };
        let certifying = certification != Certification::Skipped
            && assertion.expectation != Expectation::Error
            && !matches!(outcome.verdict, Verdict::Unknown(_));
        let evidence = certifying.then(|| self.evidence(&outcome, &[]).ok()).flatten();
        let mut shortfall = None;
        if let Some(evidence) = &evidence {
            outcome.verdict = evidence.verdict().clone();
            if let (Certification::Required, Err(reason)) = (certification, evidence.certificate())
            {
                let message = format!("assertion failed: {}", reason.message());
                shortfall = Some(Diagnostic::new(Fault::Refused, message));
            }
        }
        let failure = judge(assertion.expectation, &outcome.verdict).err().or(shortfall);
        Trial { outcome, evidence, failure: failure.map(|it| it.at(assertion.location())) }
    }
}

/// Whether a verdict is the one that an assertion expects, and if not, why.
pub(super) fn judge(expectation: Expectation, verdict: &Verdict) -> Result<(), Diagnostic> {
    let found = match (expectation, verdict) {
        (Expectation::Proof, Verdict::Proved)
        | (Expectation::NoProof, Verdict::NoProof | Verdict::Refuted) => {
            return Ok(());
        }
        (Expectation::Error, Verdict::Unknown(reason)) if reason.fault() == Fault::Fragment => {
            return Ok(());
        }
        (_, Verdict::Unknown(reason)) => {
            return Err(Diagnostic::new(reason.fault(), format!("unknown: {}", reason.message())));
        }
        (_, Verdict::Proved) => "the goal has a proof",
        (_, Verdict::NoProof | Verdict::Refuted) => "the goal has no proof",
    };
    let expected = match expectation {
        Expectation::Proof => "a proof",
        Expectation::NoProof => "no proof",
        Expectation::Error => "the search to leave the fragment",
    };
    Err(Diagnostic::new(
        Fault::Refused,
        format!("assertion failed: expected {expected}, but {found}"),
    ))
}

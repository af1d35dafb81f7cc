//! Checking a certificate against more than its validity.

use std::fmt;

use super::certificates::{Checking, Report, require_statement, verify_within};
use super::{Session, Text};
use crate::kernel::Restrictions;
use crate::syntax::Diagnostic;

/// What [`Session::examine`] demands of a valid certificate. The default is nothing more.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Requirements {
    /// It proves exactly this formula.
    pub goal: Option<String>,
    /// It has no derived rule and no lemma.
    pub core: bool,
    /// It has no `mc`, no `subst` and no lemma.
    pub cut_free: bool,
    /// It assumes no theorem.
    pub unconditional: bool,
}

/// Why a certificate was not accepted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// What is wrong.
    pub reason: Diagnostic,
    /// The statement that it claims, if it is well formed.
    pub claim: Option<String>,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reason.fmt(f)
    }
}

impl std::error::Error for Rejection {}

impl Session {
    /// Like [`Self::check`], with further requirements.
    pub fn examine(
        &self,
        certificate: &Text,
        requirements: &Requirements,
    ) -> Result<Report, Rejection> {
        let (spec, &Requirements { core, cut_free, .. }) = (&self.spec, requirements);
        let checking =
            Checking { restrictions: Restrictions { core, cut_free }, jobs: self.options.jobs };
        let (claimed, mut outcome) = verify_within(spec, &certificate.0, checking, self.limits);
        if let (Some(goal), Some(claimed)) = (&requirements.goal, &claimed) {
            let goal = self.parse_goal(goal);
            outcome = goal.and_then(|goal| require_statement(spec, claimed, &goal)).and(outcome);
        }
        if requirements.unconditional {
            outcome = outcome.and_then(Report::unconditional);
        }
        outcome
            .map_err(|reason| Rejection { reason, claim: claimed.map(|it| it.normal().show(spec)) })
    }
}

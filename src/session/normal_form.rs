//! The normal form of a certificate.

use std::collections::BTreeMap;
use std::fmt;

use super::certificates::{Checking, check, seal};
use super::{Session, Text};
use crate::derivation::{Derivation, Rule};
use crate::elaborate::erase;
use crate::kernel::Restrictions;
use crate::normalize::{self, Limits, Obstacle};
use crate::syntax::{Diagnostic, Fault};

/// The most bytes of a witness.
const MAX_WITNESS: usize = 1 << 26;

/// How far [`Session::normalize`] goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bounds {
    /// It gives up on a derivation of more steps. The default is two million.
    pub steps: usize,
    /// It stops after so many reductions, and the cuts that are left stay.
    pub reductions: Option<u64>,
}

impl Default for Bounds {
    fn default() -> Bounds {
        Bounds { steps: 2_000_000, reductions: None }
    }
}

/// A case of cut elimination. It displays as its name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reduction(normalize::Reduction);

impl fmt::Display for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// What [`Session::normalize`] makes of a certificate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NormalForm {
    /// The text of the new certificate, which the kernel has accepted.
    pub certificate: String,
    /// The values of the existential quantifiers with which the statement begins.
    pub witnesses: Vec<String>,
    /// How often each reduction was made.
    pub reductions: BTreeMap<Reduction, u64>,
    /// The steps of the old certificate.
    pub steps_before: usize,
    /// Those of its expansion into the core rules.
    pub steps_expanded: usize,
    /// Those of the new one.
    pub steps_after: usize,
}

impl Session {
    /// Checks a certificate, and eliminates its cuts, lemmas and derived rules. `observer` sees each
    /// reduction. The work is bounded by `bounds`, and not by the limits of the session.
    pub fn normalize(
        &self,
        certificate: &Text,
        bounds: &Bounds,
        mut observer: impl FnMut(Reduction),
    ) -> Result<NormalForm, Diagnostic> {
        let (spec, mut reductions) = (&self.spec, BTreeMap::new());
        let mut derivation = Derivation::read(spec, &certificate.0)?;
        check(spec, &mut derivation, &mut |_| {})?;
        erase(&mut derivation);
        let mut count = |reduction| {
            *reductions.entry(Reduction(reduction)).or_default() += 1;
            observer(Reduction(reduction));
        };
        let limits = Limits { size: bounds.steps, reductions: bounds.reductions };
        let size = |it: &Derivation| it.claims().map(|claim| claim.steps.len()).sum();
        let steps_before = size(&derivation);
        let (normal, steps_expanded) = normalize::normalize(spec, derivation, limits, &mut count)
            .map_err(|obstacle| explain(obstacle, limits))?;
        let steps_after = size(&normal);
        let witnesses = normal.theorem.steps.iter().take_while(|step| step.rule == Rule::ExistsR);
        let witnesses = witnesses.map(|step| step.terms[0].text(spec, MAX_WITNESS)).collect();
        let restrictions = Restrictions { core: true, cut_free: limits.reductions.is_none() };
        let certificate = seal(spec, normal, Checking { restrictions, jobs: self.options.jobs })?;
        Ok(NormalForm {
            certificate,
            witnesses,
            reductions,
            steps_before,
            steps_expanded,
            steps_after,
        })
    }
}

fn explain(obstacle: Obstacle, limits: Limits) -> Diagnostic {
    let why = match obstacle {
        Obstacle::Size => {
            let message = format!(
                "normalising takes more than {} steps; `--max-size` raises this limit",
                limits.size
            );
            return Diagnostic::new(Fault::Limit, message);
        }
        Obstacle::Fragment => "an instance takes an eqL out of the pattern fragment".to_owned(),
        Obstacle::Nominals => "a step with generic names has no reduction".to_owned(),
        Obstacle::Integers => {
            "it calculates with integers, for which the core has no rule".to_owned()
        }
        Obstacle::Other(why) => why,
    };
    Diagnostic::new(Fault::Fragment, format!("the certificate cannot be normalised: {why}"))
}

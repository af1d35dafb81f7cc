//! Making and checking certificates.

use super::{Session, Verdict};
use crate::certify::{Certified, Certifier, Obstacle};
use crate::derivation::{Derivation, Importer, Term};
use crate::engine::{Environment, Mode, Oracle, Streams};
use crate::kernel::{Census, Inference, Kernel, Restrictions};
use crate::spec::{Builtin, Formula, Spec};
use crate::syntax::{Diagnostic, Fault, Source};

/// The most bytes of a statement in a report.
const MAX_STATEMENT: usize = 1 << 26;

/// A verdict, with a certificate for it if there can be one.
#[derive(Clone, Debug)]
pub struct Evidence {
    verdict: Verdict,
    certificate: Result<String, Diagnostic>,
    counterexample: Vec<String>,
}

impl Evidence {
    pub(super) fn new(verdict: Verdict, certificate: Result<String, Diagnostic>, counterexample: Vec<String>) -> Evidence {
        Evidence { verdict, certificate, counterexample }
    }

    /// The verdict. A failure is [`Verdict::Refuted`] just if it has a certificate.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The text of a certificate that the kernel has accepted, or why there is none.
    pub fn certificate(&self) -> Result<&str, &Diagnostic> {
        self.certificate.as_deref()
    }

    /// For a refutation, the instances and the goals that fail, line by line.
    pub fn counterexample(&self) -> &[String] {
        &self.counterexample
    }
}

/// What a valid certificate shows.
#[derive(Clone, Debug)]
pub struct Report {
    statement: String,
    census: Census,
}

impl Report {
    /// The formula that the certificate derives.
    pub fn statement(&self) -> &str {
        &self.statement
    }

    /// The names of the rules that it uses, each with how often.
    pub fn rules(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.census.iter().map(|(rule, count)| (rule.name(), *count))
    }
}

impl Session {
    /// Like [`Self::ask`], and then certifies the goal or its negation. The free variables of the
    /// goal are existentially quantified. Certifying has a time limit of its own.
    pub fn certify(&mut self, goal: &str) -> Result<Evidence, Diagnostic> {
        let goal = self.parse_goal(goal)?;
        let verdict = self.decide(&goal, Mode::First);
        Ok(self.substantiate(&goal, verdict, &[]))
    }

    /// Checks the text of a certificate against the definitions. The error has
    /// [`Fault::Refused`] if the certificate is well formed and invalid.
    pub fn check(&self, certificate: &str) -> Result<Report, Diagnostic> {
        let derivation = Derivation::read(&self.spec, &Source::new("<certificate>", certificate))?;
        check(&self.spec, &derivation, Restrictions::default(), &mut |_| {})
    }

    /// Certifies the verdict that a search for `goal` has just given. `others` are goals that hold
    /// too, and become lemmas.
    pub(crate) fn substantiate(
        &mut self,
        goal: &Formula,
        verdict: Verdict,
        others: &[Formula],
    ) -> Evidence {
        let (engine, outer) = self.parts();
        let (spec, streams) = (outer.spec, &mut Streams::muted());
        let certifier = Certifier::new(spec, Oracle::new(engine, Environment { streams, ..outer }));
        let outcome = match &verdict {
            Verdict::Proved => certifier.prove(
                statement(spec, goal),
                others.iter().map(|it| statement(spec, it)).collect(),
            ),
            Verdict::NoProof | Verdict::Refuted => certifier.refute(statement(spec, goal), Vec::new()),
            Verdict::Unknown(reason) => Err(Obstacle::Limit(reason.clone())),
        };
        let outcome = outcome.map_err(|obstacle| explain(spec, goal, obstacle));
        match outcome.and_then(|Certified { derivation, counterexample }| {
            Ok((seal(spec, derivation)?, counterexample))
        }) {
            Ok((certificate, counterexample)) => {
                let verdict =
                    if let Verdict::Proved = verdict { verdict } else { Verdict::Refuted };
                Evidence { verdict, certificate: Ok(certificate), counterexample }
            }
            Err(reason) => {
                Evidence { verdict, certificate: Err(reason), counterexample: Vec::new() }
            }
        }
    }
}

/// A goal as a closed formula.
pub fn statement(spec: &Spec, goal: &Formula) -> Term {
    Importer::new(spec, goal).closure(Builtin::Exists)
}

/// The text of a derivation, once the kernel has accepted what that text reads back as.
pub fn seal(spec: &Spec, derivation: Derivation) -> Result<String, Diagnostic> {
    seal_within(spec, derivation, Restrictions::default())
}

/// Like [`seal`], with only some of the rules.
pub fn seal_within(spec: &Spec, derivation: Derivation, restrictions: Restrictions) -> Result<String, Diagnostic> {
    let (text, statement) = (derivation.write(spec), derivation.theorem.statement.clone());
    drop(derivation);
    let refused =
        |why: &str| Diagnostic::new(Fault::Refused, format!("the certificate was refused: {why}"));
    let derivation = Derivation::read(spec, &Source::new("<certificate>", &text))
        .map_err(|it| refused(it.message()))?;
    Kernel::new(spec)
        .check(&derivation, restrictions, &mut |_| {}).map_err(|why| refused(&why))?;
    if derivation.theorem.statement == statement {
        Ok(text)
    } else {
        Err(refused("it reads back as another statement"))
    }
}

pub fn check(
    spec: &Spec,
    derivation: &Derivation,
    restrictions: Restrictions,
    observer: &mut dyn FnMut(Inference<'_>),
) -> Result<Report, Diagnostic> {
    let census = Kernel::new(spec).check(derivation, restrictions, observer);
    let census = census.map_err(|why| {
        Diagnostic::new(Fault::Refused, format!("the certificate is invalid: {why}"))
    })?;
    Ok(Report { statement: derivation.theorem.statement.text(spec, MAX_STATEMENT), census })
}

fn explain(spec: &Spec, goal: &Formula, obstacle: Obstacle) -> Diagnostic {
    let rests_on = |verb: &str, builtin: Builtin| {
        format!("it {verb} on `{}`, which is outside the logic", spec[builtin.symbol()].name)
    };
    let why = match obstacle {
        Obstacle::Limit(reason) => return reason,
        Obstacle::NonLogical(builtin) => rests_on("rests", builtin),
        Obstacle::Gap(why) => {
            spec.non_logical(goal).map_or(why, |builtin| rests_on("may rest", builtin))
        }
    };
    Diagnostic::new(Fault::Refused, format!("the verdict cannot be certified: {why}"))
}

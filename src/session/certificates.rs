//! Making and checking certificates.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Session, Verdict};
use crate::certify::{Certified, Certifier, Obstacle};
use crate::derivation::{Derivation, Head, Holds, Importer, Term};
use crate::engine::{Engine, Environment, Mode, Options, Oracle, Strategy, Streams};
use crate::kernel::{Census, Inference, Kernel, Restrictions, Share};
use crate::spec::{Builtin, Formula, Spec};
use crate::syntax::{Diagnostic, Fault, Source};

/// The most bytes of a statement in a report.
const MAX_STATEMENT: usize = 1 << 26;

/// A longer statement is reported with its types, whether it needs them or not.
const MAX_COMPARED: usize = 1 << 16;

/// A shorter certificate is not worth another thread. The tests share out any.
const BYTES_PER_JOB: usize = if cfg!(debug_assertions) { 1 } else { 1 << 16 };

/// A verdict, with a certificate for it if there can be one.
#[derive(Clone, Debug)]
pub struct Evidence {
    verdict: Verdict,
    certificate: Result<String, Diagnostic>,
    counterexample: Vec<String>,
}

impl Evidence {
    pub(super) fn new(
        verdict: Verdict,
        certificate: Result<String, Diagnostic>,
        counterexample: Vec<String>,
    ) -> Evidence {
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
    assumptions: Vec<String>,
}

impl Report {
    /// The formula that the certificate derives. Its quantifiers have types where inference would give
    /// more general ones.
    pub fn statement(&self) -> &str {
        &self.statement
    }

    /// The names of the theorems that it takes on trust. The statement holds if they do.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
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
        verify(
            &self.spec,
            &Source::new("<certificate>", certificate),
            Checking::with(self.options.jobs),
        )
        .1
    }

    /// The names of the unproved theorems that a verdict leans on: those in its certificate, or if it
    /// has none, all that the tables rest on.
    pub(crate) fn leanings(&mut self, goal: &Formula, verdict: &Verdict) -> Vec<String> {
        let trusted = self.engine.trusted();
        if trusted.is_empty() || matches!(verdict, Verdict::Unknown(_)) {
            return Vec::new();
        }
        let report = self
            .substantiate(goal, verdict.clone(), &[])
            .certificate
            .and_then(|text| self.check(&text));
        report.map_or_else(
            |_| trusted.iter().map(|&it| self.spec.theorems()[it].name.clone()).collect(),
            |report| report.assumptions,
        )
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
        let (spec, jobs, streams) = (outer.spec, outer.options.jobs, &mut Streams::muted());
        let mut attempt = |engine: &mut Engine, strategy| {
            let options = Options { strategy, ..outer.options };
            let outer = Environment {
                spec,
                streams,
                options,
                limits: outer.limits,
                observer: outer.observer,
            };
            let certifier = Certifier::new(spec, Oracle::new(engine, outer));
            match &verdict {
                Verdict::Proved => certifier.prove(
                    statement(spec, goal),
                    others.iter().map(|it| statement(spec, it)).collect(),
                ),
                Verdict::NoProof | Verdict::Refuted => {
                    certifier.refute(statement(spec, goal), Vec::new())
                }
                Verdict::Unknown(reason) => Err(Obstacle::Limit(reason.clone())),
            }
        };
        // The tables finish what ends without them, but may miss a proof that deepening finds.
        let outcome = match (engine.last_strategy(), &verdict) {
            (Strategy::Breadth, _) => attempt(engine, Strategy::Breadth),
            (Strategy::Deepening, Verdict::Proved) => match attempt(engine, Strategy::Deepening) {
                Err(Obstacle::Gap(_)) => attempt(engine, Strategy::Tabled),
                outcome => outcome,
            },
            _ => attempt(engine, Strategy::Tabled),
        };
        let outcome = outcome.map_err(|obstacle| explain(spec, goal, obstacle));
        match outcome.and_then(|Certified { derivation, counterexample }| {
            let derivation = restated(derivation, written(spec, goal));
            Ok((seal(spec, derivation, Checking::with(jobs))?, counterexample))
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

/// The [`statement`] of a goal, with all its written types.
fn written(spec: &Spec, goal: &Formula) -> Term {
    Importer::as_written(spec, goal).closure(Builtin::Exists)
}

/// A derivation of a formula or of its negation, with the statement as that formula is `written`.
pub fn restated(derivation: Derivation, written: Term) -> Derivation {
    if written.normal() == derivation.theorem.statement {
        return Derivation { written, ..derivation };
    }
    let written = Term::formula(Builtin::Implies, [written, Term::formula(Builtin::False, [])]);
    Derivation { written, ..derivation }
}

/// Whether the statement of a certificate is `goal`, or has it as an instance at some types.
pub fn states(spec: &Spec, claimed: &Term, goal: &Formula) -> bool {
    Kernel::new(spec).states(claimed, &written(spec, goal))
}

/// How a certificate is checked.
#[derive(Clone, Copy)]
pub struct Checking {
    pub restrictions: Restrictions,
    pub jobs: NonZeroUsize,
}

impl Checking {
    /// With all rules.
    pub fn with(jobs: NonZeroUsize) -> Checking {
        Checking { restrictions: Restrictions::default(), jobs }
    }
}

/// The text of a derivation, once the kernel has accepted what that text reads back as.
pub fn seal(spec: &Spec, derivation: Derivation, checking: Checking) -> Result<String, Diagnostic> {
    let (source, statement) = (
        Source::from_string("<certificate>", derivation.write(spec)),
        derivation.theorem.statement.clone(),
    );
    drop(derivation);
    let refused =
        |why: &str| Diagnostic::new(Fault::Refused, format!("the certificate was refused: {why}"));
    match verify(spec, &source, checking) {
        (_, Err(fault)) => Err(refused(fault.message())),
        (Some(claimed), Ok(_)) if claimed.normal() == statement => Ok(Source::into_string(source)),
        _ => Err(refused("it reads back as another statement")),
    }
}

/// Reads and checks a certificate. Gives its statement as written, if it is well formed, and the outcome.
/// Each job reads it for itself, and checks a share of the claims.
pub fn verify(
    spec: &Spec,
    source: &Arc<Source>,
    Checking { restrictions, jobs }: Checking,
) -> (Option<Term>, Result<Report, Diagnostic>) {
    let count = jobs.get().min(source.text().len() / BYTES_PER_JOB + 1);
    let check = |derivation: &Derivation, index| {
        Kernel::new(spec)
            .check(derivation, restrictions, Share { index, count }, &mut |_| {})
            .map_err(invalid)
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..count)
            .map(|index| scope.spawn(move || check(&Derivation::read(spec, source)?, index)))
            .collect();
        let derivation = match Derivation::read(spec, source) {
            Ok(derivation) => derivation,
            Err(fault) => return (None, Err(fault)),
        };
        let own = check(&derivation, 0);
        let mut shares = others
            .into_iter()
            .map(|job| job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        let census = own.and_then(|own| {
            shares.try_fold(own, |mut census, share| {
                share?
                    .into_iter()
                    .for_each(|(rule, count)| *census.entry(rule).or_default() += count);
                Ok(census)
            })
        });
        let Derivation { written, assumptions, .. } = derivation;
        let report = census.map(|census| Report {
            statement: describe(spec, &written),
            census,
            assumptions,
        });
        (Some(written), report)
    })
}

/// The text of a statement. It has the written types if it would claim more without them.
fn describe(spec: &Spec, written: &Term) -> String {
    let text = written.normal().text(spec, MAX_STATEMENT);
    let annotated = written.mentions(
        Holds::FORMULAS,
        |head| matches!(head, Head::Lambda(annotation) if annotation.ty().is_some()),
    );
    let says_the_same = || {
        let goal = spec.parse_goal(&Source::new("<statement>", &text));
        goal.is_ok_and(|goal| states(spec, written, &goal))
    };
    if !annotated || text.len() < MAX_COMPARED && says_the_same() {
        return text;
    }
    written.typed_text(spec, MAX_STATEMENT)
}

/// Checks a derivation, and shows each inference to `observer`.
pub fn check(
    spec: &Spec,
    derivation: &Derivation,
    observer: &mut dyn FnMut(Inference<'_>),
) -> Result<(), Diagnostic> {
    Kernel::new(spec)
        .check(derivation, Restrictions::default(), Share::ALL, observer)
        .map(drop)
        .map_err(invalid)
}

fn invalid(why: String) -> Diagnostic {
    Diagnostic::new(Fault::Refused, format!("the certificate is invalid: {why}"))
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

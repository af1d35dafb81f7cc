//! Making and checking certificates.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use super::statement::{describe, written};
use super::{Session, Verdict};
use crate::certify::{Certified, Certifier, Obstacle, Watch};
use crate::derivation::{Derivation, Importer, Term};
use crate::engine::{Engine, Environment, Limits, Oracle, Purpose, Streams};
use crate::kernel::{Census, Inference, Kernel, Restrictions, Share};
use crate::spec::{Builtin, Formula, Spec};
use crate::syntax::{Diagnostic, Fault, Source};

/// About the memory that it takes to write a node of a term and to read it back.
const BYTES_PER_NODE: usize = 1 << 8;

/// The most nodes of a shared term that is written out as a tree.
const MOST_NODES: usize = 1 << 22;

/// What the messages about limits call the work here.
const WORK: &str = "the work on the certificate";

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
    /// The formula that the certificate derives. It has types where inference would give more general
    /// ones, so it reads back as the formula that was checked.
    pub fn statement(&self) -> &str {
        &self.statement
    }

    /// The names of the theorems that it takes on trust. The statement holds if they do.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The report, unless the certificate assumes a theorem.
    pub(crate) fn unconditional(self) -> Result<Report, Diagnostic> {
        match self.assumptions.join("` and `") {
            names if names.is_empty() => Ok(self),
            names => Err(invalid(format!("it assumes `{names}`, and no assumption is allowed"))),
        }
    }

    /// The names of the rules that it uses, each with how often.
    pub fn rules(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.census.iter().map(|(rule, count)| (rule.name(), *count))
    }
}

impl Session {
    /// Like [`Self::ask`], and then certifies the goal or its negation. The free variables of the
    /// goal are existentially quantified. Certifying has a time limit of its own. If it reaches a limit,
    /// the verdict stands without a certificate.
    pub fn certify(&mut self, goal: &str) -> Result<Evidence, Diagnostic> {
        let goal = self.parse_goal(goal)?;
        let verdict = self.decide(&goal, Purpose::First);
        Ok(self.substantiate(&goal, verdict, &[]))
    }

    /// Checks the text of a certificate against the definitions. The error has
    /// [`Fault::Refused`] if the certificate is well formed and invalid. The limits of the session
    /// bound the check.
    pub fn check(&self, certificate: &str) -> Result<Report, Diagnostic> {
        let (source, watch) = (Source::new("<certificate>", certificate), watch(self.limits));
        let (claimed, outcome) =
            accept(&self.spec, &source, Checking::with(self.options.jobs), &watch);
        report(&self.spec, claimed.as_ref(), outcome)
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
        let watch = watch(outer.limits);
        let halt = || watch.is_over();
        let mut attempt = |engine: &mut Engine, guide| {
            let time = outer.limits.time.map(|it| it.saturating_sub(watch.started.elapsed()));
            let outer = Environment {
                spec,
                streams,
                options: outer.options,
                limits: Limits { time, ..outer.limits },
                observer: outer.observer,
            };
            let certifier = Certifier::new(spec, Oracle::guided(engine, outer, guide), &halt);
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
        let guide = engine.guide(matches!(verdict, Verdict::Proved));
        let outcome = match attempt(engine, guide) {
            Err(Obstacle::Gap(_)) if guide.is_some() => attempt(engine, None),
            outcome => outcome,
        };
        let watch = watch.reporting(outer.observer);
        let outcome = outcome.map_err(|obstacle| match obstacle {
            Obstacle::Limit(reason) if !matches!(verdict, Verdict::Unknown(_)) => {
                watch.is_over();
                watch.fault().unwrap_or(reason)
            }
            obstacle => watch.fault().unwrap_or_else(|| explain(spec, goal, obstacle)),
        });
        match outcome.and_then(|Certified { derivation, counterexample }| {
            let derivation = restated(derivation, written(spec, goal));
            Ok((seal_within(spec, derivation, Checking::with(jobs), &watch)?, counterexample))
        }) {
            Ok((certificate, counterexample)) => {
                let verdict =
                    if let Verdict::Proved = verdict { verdict } else { Verdict::Refuted };
                Evidence { verdict, certificate: Ok(certificate), counterexample }
            }
            Err(mut reason) => {
                if reason.fault() == Fault::Limit && !matches!(verdict, Verdict::Unknown(_)) {
                    let message = format!("the verdict has no certificate: {}", reason.message());
                    reason = Diagnostic::new(Fault::Limit, message);
                }
                Evidence { verdict, certificate: Err(reason), counterexample: Vec::new() }
            }
        }
    }
}

/// A goal as a closed formula.
pub fn statement(spec: &Spec, goal: &Formula) -> Term {
    Importer::new(spec, goal).closure(Builtin::Exists)
}

/// A derivation of a formula or of its negation, with the statement as that formula is `written`.
pub fn restated(derivation: Derivation, written: Term) -> Derivation {
    if written.normal() == derivation.theorem.statement {
        return Derivation { written, ..derivation };
    }
    let written = Term::formula(Builtin::Implies, [written, Term::formula(Builtin::False, [])]);
    Derivation { written, ..derivation }
}

/// Requires that the statement of a certificate is `goal`, or has it as an instance at some types.
pub fn require_statement(spec: &Spec, claimed: &Term, goal: &Formula) -> Result<(), Diagnostic> {
    let goal = written(spec, goal);
    if Kernel::new(spec).states(claimed, &goal) {
        return Ok(());
    }
    let shown = match claimed.normal() {
        normal if normal == goal.normal() => claimed.show_typed(spec),
        normal => normal.show(spec),
    };
    let message = format!("the certificate is about another statement: `{shown}`");
    Err(Diagnostic::new(Fault::Refused, message))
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

/// Starts the clock for the work on a certificate.
pub fn watch<'a>(limits: Limits) -> Watch<'a> {
    Watch::new(WORK, limits, Instant::now())
}

/// The text of a derivation, once the kernel has accepted what that text reads back as.
pub fn seal(spec: &Spec, derivation: Derivation, checking: Checking) -> Result<String, Diagnostic> {
    seal_within(spec, derivation, checking, &watch(Limits::default()))
}

/// Like [`seal`], within limits.
pub fn seal_within(
    spec: &Spec,
    derivation: Derivation,
    checking: Checking,
    watch: &Watch<'_>,
) -> Result<String, Diagnostic> {
    let most = watch.limits.memory.map_or(MOST_NODES, |it| MOST_NODES.min(it / BYTES_PER_NODE));
    let text = derivation.write(spec, most, &|| watch.is_over()).ok_or_else(|| {
        let message = "a term with shared parts is too large to be written out";
        watch.fault().unwrap_or_else(|| Diagnostic::new(Fault::Limit, message))
    })?;
    let (source, statement) =
        (Source::from_string("<certificate>", text), derivation.theorem.statement.clone());
    drop(derivation);
    let refused =
        |why: &str| Diagnostic::new(Fault::Refused, format!("the certificate was refused: {why}"));
    match accept(spec, &source, checking, watch) {
        (_, Err(fault)) if matches!(fault.fault(), Fault::Limit | Fault::Interrupted) => {
            Err(Diagnostic::new(fault.fault(), fault.message()))
        }
        (_, Err(fault)) => Err(refused(fault.message())),
        (Some(claimed), Ok(_)) if claimed.normal() == statement => Ok(Source::into_string(source)),
        _ => Err(refused("it reads back as another statement")),
    }
}

/// Reads and checks a certificate. Gives its statement as written, if it is well formed, and the outcome.
pub fn verify(
    spec: &Spec,
    source: &Arc<Source>,
    checking: Checking,
) -> (Option<Term>, Result<Report, Diagnostic>) {
    verify_within(spec, source, checking, Limits::default())
}

/// Like [`verify`], within limits.
pub fn verify_within(
    spec: &Spec,
    source: &Arc<Source>,
    checking: Checking,
    limits: Limits,
) -> (Option<Term>, Result<Report, Diagnostic>) {
    let (claimed, outcome) = accept(spec, source, checking, &watch(limits));
    let report = report(spec, claimed.as_ref(), outcome);
    (claimed, report)
}

/// The rules that a valid certificate uses, and the theorems that it assumes.
type Acceptance = Result<(Census, Vec<String>), Diagnostic>;

fn report(spec: &Spec, claimed: Option<&Term>, outcome: Acceptance) -> Result<Report, Diagnostic> {
    let (census, assumptions) = outcome?;
    let statement = claimed.map(|it| describe(spec, it)).unwrap_or_default();
    Ok(Report { statement, census, assumptions })
}

/// [`verify`] without the report. Each job reads the text for itself, and checks a share of the claims.
fn accept(
    spec: &Spec,
    source: &Arc<Source>,
    Checking { restrictions, jobs }: Checking,
    watch: &Watch<'_>,
) -> (Option<Term>, Acceptance) {
    let count = jobs.get().min(source.text().len() / BYTES_PER_JOB + 1);
    let read = |watch: &Watch<'_>| {
        let derivation = Derivation::read_until(spec, source, &|| watch.is_over());
        derivation.map_err(|fault| watch.fault().unwrap_or(fault))
    };
    let check = |derivation: &Derivation, index, watch: &Watch<'_>| {
        Kernel::until(spec, &|| watch.is_over())
            .check(derivation, restrictions, Share { index, count }, &mut |_| {})
            .map_err(|why| watch.fault().unwrap_or_else(|| invalid(why)))
    };
    let (limits, started) = (watch.limits, watch.started);
    std::thread::scope(|scope| {
        let job = move |index| {
            let watch = Watch::new(WORK, limits, started);
            check(&read(&watch)?, index, &watch)
        };
        let others: Vec<_> = (1..count).map(|index| scope.spawn(move || job(index))).collect();
        let derivation = match read(watch) {
            Ok(derivation) => derivation,
            Err(fault) => return (None, Err(fault)),
        };
        let own = check(&derivation, 0, watch);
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
        (Some(written), census.map(|census| (census, assumptions)))
    })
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

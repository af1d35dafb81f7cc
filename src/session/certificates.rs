//! Checking certificates, those that have just been made among them.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use super::Session;
use super::statement::{describe, written};
use crate::certify::Watch;
use crate::derivation::{Derivation, Importer, Term};
use crate::engine::Limits;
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

/// What a valid certificate shows.
#[derive(Clone, Debug)]
pub struct Report {
    statement: String,
    census: Census,
    pub(super) assumptions: Vec<String>,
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
    /// Checks the text of a certificate against the definitions. The error has
    /// [`Fault::Refused`] if the certificate is well formed and invalid. The limits of the session
    /// bound the check.
    pub fn check(&self, certificate: &str) -> Result<Report, Diagnostic> {
        let (source, watch) = (Source::new("<certificate>", certificate), watch(self.limits));
        let (claimed, outcome) =
            accept(&self.spec, &source, Checking::with(self.options.jobs), &watch);
        report(&self.spec, claimed.as_ref(), outcome)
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

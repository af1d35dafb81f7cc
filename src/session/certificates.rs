//! Checking certificates, those that have just been made among them.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use super::Session;
use super::statement::{Claimed, written};
use crate::certify::Watch;
use crate::derivation::{Derivation, Halt, Head, Importer, Rule, Term};
use crate::elaborate::{Effort, elaborate, erase};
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
pub fn require_statement(spec: &Spec, claimed: &Claimed, goal: &Formula) -> Result<(), Diagnostic> {
    if claimed.covers(spec, goal) {
        return Ok(());
    }
    let shown = match claimed.normal() {
        normal if normal == written(spec, goal).normal() => claimed.show_typed(spec),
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

/// Like [`seal`], within limits. The steps are followed for their types only where that is plainly
/// needed, unless the kernel then refuses the text.
pub fn seal_within(
    spec: &Spec,
    mut derivation: Derivation,
    checking: Checking,
    watch: &Watch<'_>,
) -> Result<String, Diagnostic> {
    let (statement, halt) = (derivation.theorem.statement.clone(), &|| watch.is_over());
    let most = watch.limits.memory.map_or(MOST_NODES, |it| MOST_NODES.min(it / BYTES_PER_NODE));
    let refused =
        |why: &str| Diagnostic::new(Fault::Refused, format!("the certificate was refused: {why}"));
    let mut effort = Effort::Quick;
    loop {
        elaborate(spec, &mut derivation, effort, halt)
            .map_err(|why| watch.fault().unwrap_or_else(|| refused(invalid(why).message())))?;
        let text = derivation.write(spec, most, halt).ok_or_else(|| {
            let message = "a term with shared parts is too large to be written out";
            watch.fault().unwrap_or_else(|| Diagnostic::new(Fault::Limit, message))
        })?;
        let (source, has_tables) =
            (Source::from_string("<certificate>", text), !derivation.tables.is_empty());
        drop(derivation);
        match accept(spec, &source, checking, watch) {
            (_, Err(fault)) if matches!(fault.fault(), Fault::Limit | Fault::Interrupted) => {
                return Err(Diagnostic::new(fault.fault(), fault.message()));
            }
            (Some(_), Err(_)) if effort == Effort::Quick && !has_tables => {
                (derivation, effort) = (read_untyped(spec, &source)?, Effort::All);
            }
            (_, Err(fault)) => return Err(refused(fault.message())),
            (Some(claimed), Ok(_)) if claimed.normal() == statement => {
                return Ok(Source::into_string(source));
            }
            _ => return Err(refused("it reads back as another statement")),
        }
    }
}

/// The derivation in a certificate, with no types but those of its written statement.
pub fn read_untyped(spec: &Spec, source: &Arc<Source>) -> Result<Derivation, Diagnostic> {
    let mut derivation = Derivation::read(spec, source)?;
    erase(&mut derivation);
    Ok(derivation)
}

/// Reads and checks a certificate. Gives its statement as written, if it is well formed, and the outcome.
pub fn verify(
    spec: &Spec,
    source: &Arc<Source>,
    checking: Checking,
) -> (Option<Claimed>, Result<Report, Diagnostic>) {
    verify_within(spec, source, checking, Limits::default())
}

/// Like [`verify`], within limits.
pub fn verify_within(
    spec: &Spec,
    source: &Arc<Source>,
    checking: Checking,
    limits: Limits,
) -> (Option<Claimed>, Result<Report, Diagnostic>) {
    let (claimed, outcome) = accept(spec, source, checking, &watch(limits));
    let report = report(spec, claimed.as_ref(), outcome);
    (claimed, report)
}

/// The rules that a valid certificate uses, and the theorems that it assumes.
type Acceptance = Result<(Census, Vec<String>), Diagnostic>;

fn report(
    spec: &Spec,
    claimed: Option<&Claimed>,
    outcome: Acceptance,
) -> Result<Report, Diagnostic> {
    let (census, assumptions) = outcome?;
    let statement = claimed.map(|it| it.describe(spec)).unwrap_or_default();
    Ok(Report { statement, census, assumptions })
}

/// [`verify`] without the report. Each job reads the text for itself, and checks a share of the claims.
fn accept(
    spec: &Spec,
    source: &Arc<Source>,
    Checking { restrictions, jobs }: Checking,
    watch: &Watch<'_>,
) -> (Option<Claimed>, Acceptance) {
    // All jobs must check one derivation, so only a text that needs no elaboration is shared out.
    let is_typed = source.text().starts_with("linc certificate 2.");
    let count = if is_typed { jobs.get().min(source.text().len() / BYTES_PER_JOB + 1) } else { 1 };
    let read = |watch: &Watch<'_>| {
        let derivation = Derivation::read_until(spec, source, &|| watch.is_over());
        derivation.map_err(|fault| watch.fault().unwrap_or(fault))
    };
    let check = |derivation: &Derivation, index, watch: &Watch<'_>| {
        let rules = (restrictions, Share { index, count });
        judge(spec, derivation, rules, &|| watch.is_over(), &mut |_| {})
            .map_err(|why| watch.fault().unwrap_or_else(|| invalid(why)))
    };
    let (limits, started) = (watch.limits, watch.started);
    std::thread::scope(|scope| {
        let job = move |index| {
            let watch = Watch::new(WORK, limits, started);
            check(&read(&watch)?, index, &watch)
        };
        let others: Vec<_> = (1..count).map(|index| scope.spawn(move || job(index))).collect();
        let mut derivation = match read(watch) {
            Ok(derivation) => derivation,
            Err(fault) => return (None, Err(fault)),
        };
        let written = derivation.written.clone();
        if let Err(why) = upgrade(spec, &mut derivation, &|| watch.is_over()) {
            let fault = watch.fault().unwrap_or_else(|| invalid(why));
            return (Some(Claimed::new(written, None)), Err(fault));
        }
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
        let claimed = Claimed::new(written, Some(&derivation));
        (Some(claimed), census.map(|census| (census, derivation.assumptions)))
    })
}

/// Checks a derivation that has been read, and shows each inference to `observer`.
pub fn check(
    spec: &Spec,
    derivation: &mut Derivation,
    observer: &mut dyn FnMut(Inference<'_>),
) -> Result<(), Diagnostic> {
    upgrade(spec, derivation, &|| false).map_err(invalid)?;
    let rules = (Restrictions::default(), Share::ALL);
    judge(spec, derivation, rules, &|| false, observer).map(drop).map_err(invalid)
}

/// Gives a derivation of format 1 its types.
fn upgrade(spec: &Spec, derivation: &mut Derivation, halt: Halt<'_>) -> Result<(), String> {
    if derivation.version == 1 { elaborate(spec, derivation, Effort::All, halt) } else { Ok(()) }
}

/// The kernel's verdict. Beyond that, no block that failed to load as not stratified may be unfolded,
/// even where it is monotone.
fn judge(
    spec: &Spec,
    derivation: &Derivation,
    (restrictions, share): (Restrictions, Share),
    halt: Halt<'_>,
    observer: &mut dyn FnMut(Inference<'_>),
) -> Result<Census, String> {
    let mut faulty = None;
    let census = Kernel::until(spec, halt).check(derivation, restrictions, share, &mut |it| {
        let atom = match it.step.rule {
            Rule::UnfoldL | Rule::Case => it.sequent.hypotheses.get(it.step.index()),
            Rule::UnfoldR | Rule::Clause => Some(&it.sequent.conclusion),
            _ => None,
        };
        if let Some(&Head::Predicate(predicate)) = atom.map(Term::head)
            && spec[predicate].definition.as_ref().is_some_and(|it| !it.stratified)
        {
            faulty = Some(&spec[predicate].name);
        }
        observer(it);
    });
    faulty.map_or(census, |name| Err(format!("the definition of `{name}` is not stratified")))
}

fn invalid(why: String) -> Diagnostic {
    Diagnostic::new(Fault::Refused, format!("the certificate is invalid: {why}"))
}

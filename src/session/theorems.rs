//! One attempt on one theorem.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::certificates::{Checking, read_untyped, restated, seal_within, watch};
use super::{Evidence, Session, Verdict};
use crate::certify::Watch;
use crate::derivation::Importer;
use crate::engine::{Engine, Environment, Limits, Options, Progress, Streams};
use crate::prove::{Finding, Hint, Job, Proof, Prover, Theory};
use crate::spec::{Builtin, Spec, Theorem};
use crate::syntax::{Diagnostic, Fault, Source};

/// The time for a theorem, if the session has no limit.
const TIME: Duration = Duration::from_secs(5);
/// A certificate gets what the searches have left of that time, and at least one part in this many.
const GRACE: u32 = 4;

/// What became of a theorem.
pub struct Attempt {
    pub evidence: Evidence,
    /// The sequent at which the best attempt stopped.
    pub open: Option<String>,
    /// The lemmas that were discovered for its proof, as `Theorem`s.
    pub lemmas: Vec<String>,
}

/// A theorem that has been proved, as it passes between threads.
#[derive(Clone)]
pub struct Lemma {
    theorem: Arc<Theorem>,
    certificate: Arc<Source>,
}

impl Lemma {
    pub fn of(theorem: &Arc<Theorem>, evidence: &Evidence) -> Option<Lemma> {
        let (Verdict::Proved, Ok(text)) = (evidence.verdict(), evidence.certificate()) else {
            return None;
        };
        Some(Lemma { theorem: Arc::clone(theorem), certificate: Source::new("<lemma>", text) })
    }

    pub fn add_to(&self, spec: &Spec, theory: &mut Theory) {
        let Ok(mut derivation) = read_untyped(spec, &self.certificate) else { return };
        // This one has the names and the types of its variables.
        let statement = Importer::new(spec, &self.theorem.statement).closure(Builtin::Forall);
        derivation.theorem.statement = statement;
        theory.add(Proof::Alone(derivation));
    }
}

/// What all attempts on the theorems of a session have in common.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    spec: &'a Spec,
    limits: Limits,
    options: Options,
    /// For the searches.
    time: Duration,
}

impl<'a> Task<'a> {
    /// The searches get this part of the time of a theorem.
    pub fn new(
        &Environment { spec, limits, options, .. }: &Environment<'a>,
        part: u32,
    ) -> Task<'a> {
        let time = limits.time.unwrap_or(TIME);
        Task { spec, limits: Limits { time: Some(time), ..limits }, options, time: time / part }
    }

    /// Runs a job on a theorem until `over` is set, and sets that if it settles the theorem.
    pub fn attempt(
        self,
        engine: &mut Engine,
        theory: &mut Theory,
        theorem: &Theorem,
        job: Job,
        over: &AtomicBool,
        observer: &mut dyn FnMut(Progress),
    ) -> Result<Attempt, Diagnostic> {
        let (Task { spec, limits, options, time }, started) = (self, Instant::now());
        let outer = Environment { spec, limits, options, streams: &mut Streams::muted(), observer };
        let mut prover = Prover::new(engine, outer, theory, &theorem.statement, time, over);
        let jobs = if job == Job::All { NonZeroUsize::MIN } else { options.jobs };
        let (mut hint, checking) = (hint(spec, theorem)?, Checking::with(jobs));
        // The searches see types only in part, so the kernel may refuse what they find.
        let attempt = loop {
            let finding = prover.run(hint.as_ref(), job);
            if let (Finding::BadHint(_), Some(false)) =
                (&finding, theorem.hint.map(|it| it.is_binding))
            {
                hint = None;
                continue;
            }
            let is_last = !matches!(finding, Finding::Proved(_) | Finding::Refuted(_));
            let mut watch = watch(limits).reporting(prover.observer());
            watch.started -= started.elapsed().min(time - time / GRACE);
            let attempt = conclude(spec, theory, theorem, finding, time, checking, &watch);
            let refused = |it: &Attempt| {
                it.evidence.certificate().is_err_and(|it| it.fault() == Fault::Refused)
            };
            if is_last || !attempt.as_ref().is_ok_and(refused) {
                break attempt;
            }
        };
        over.fetch_or(
            !attempt.as_ref().is_ok_and(|it| it.evidence.certificate().is_err()),
            Ordering::Relaxed,
        );
        attempt.map_err(|fault| fault.at(&theorem.hint_location()))
    }
}

impl Session {
    /// Proves or refutes a theorem in this part of its time. If it is proved, it joins `theory`,
    /// whose theorems it may cite. It is an error if its hint is faulty.
    pub(crate) fn prove(
        &mut self,
        theory: &mut Theory,
        theorem: &Arc<Theorem>,
        part: u32,
    ) -> Result<Attempt, Diagnostic> {
        let (engine, outer) = self.parts();
        let (task, over) = (Task::new(&outer, part), &AtomicBool::new(false));
        if outer.options.jobs.get() == 1 {
            return task.attempt(engine, theory, theorem, Job::All, over, outer.observer);
        }
        let (searched, evaluated) = std::thread::scope(|scope| {
            let evaluating = scope.spawn(|| {
                let theory = &mut Theory::default();
                task.attempt(engine, theory, theorem, Job::Evaluate, over, &mut |_| {})
            });
            let own = &mut Engine::new();
            let searched = task.attempt(own, theory, theorem, Job::Search, over, outer.observer);
            (searched, evaluating.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let (searched, evaluated) = (searched?, evaluated?);
        if searched.evidence.certificate().is_ok() || evaluated.evidence.certificate().is_err() {
            return Ok(searched);
        }
        Lemma::of(theorem, &evaluated.evidence).inspect(|it| it.add_to(task.spec, theory));
        Ok(evaluated)
    }
}

fn hint(spec: &Spec, theorem: &Theorem) -> Result<Option<Hint>, Diagnostic> {
    let invariant = theorem.invariant(spec)?.map(|it| Importer::new(spec, &it).term(it.root()));
    Ok(theorem.hint.map(|hint| Hint {
        place: hint.hypothesis.map(|number| number.wrapping_sub(1)),
        invariant,
    }))
}

/// Has the kernel check what was found.
fn conclude(
    spec: &Spec,
    theory: &mut Theory,
    theorem: &Theorem,
    finding: Finding,
    time: Duration,
    checking: Checking,
    watch: &Watch<'_>,
) -> Result<Attempt, Diagnostic> {
    let unknown = |reason: Diagnostic| {
        Evidence::new(Verdict::Unknown(reason.clone()), Err(reason), Vec::new())
    };
    let written = Importer::as_written(spec, &theorem.statement).closure(Builtin::Forall);
    let seal = |derivation| seal_within(spec, restated(derivation, written), checking, watch);
    let mut lemmas = Vec::new();
    let (evidence, open) = match finding {
        Finding::BadHint(why) => return Err(Diagnostic::new(Fault::Input, why)),
        Finding::Proved(proof) => {
            let sealed = seal(theory.derivation(&proof)).inspect(|_| {
                lemmas.extend((1..).zip(proof.discovered()).map(|(number, it)| {
                    format!(
                        "Theorem {}_lemma{number} : {}.",
                        theorem.name,
                        it.text(spec, usize::MAX)
                    )
                }));
                theory.add(proof);
            });
            (
                sealed.map_or_else(unknown, |text| {
                    Evidence::new(Verdict::Proved, Ok(text), Vec::new())
                }),
                None,
            )
        }
        Finding::Refuted(refutation) => {
            let refuted =
                |text| Evidence::new(Verdict::Refuted, Ok(text), refutation.counterexample);
            (seal(refutation.derivation).map_or_else(unknown, refuted), None)
        }
        Finding::Halted(reason) => (unknown(reason), None),
        Finding::Unknown(open, late) => {
            let within = if late { format!(" in {} s", time.as_secs_f64()) } else { String::new() };
            let message = format!("neither a proof nor a counterexample was found{within}");
            (unknown(Diagnostic::new(Fault::Refused, message)), open.map(|it| it.show(spec)))
        }
    };
    Ok(Attempt { evidence, open, lemmas })
}

//! Proving the theorems of a specification, one after another.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::certificates::{Checking, read_untyped, restated, seal_within, watch};
use super::{Evidence, Session, Verdict};
use crate::certify::Watch;
use crate::derivation::Importer;
use crate::engine::{Engine, Environment, Progress, Streams};
use crate::prove::{Finding, Hint, Job, Proof, Prover, Theory};
use crate::spec::{Builtin, Spec, Theorem};
use crate::syntax::{Diagnostic, Fault, Source};

/// The time for a theorem, if the session has no limit.
const TIME: Duration = Duration::from_secs(5);

/// What became of a theorem.
pub struct Attempt {
    pub evidence: Evidence,
    /// The sequent at which the best attempt stopped.
    pub open: Option<String>,
}

impl Session {
    /// Proves or refutes a theorem in this part of its time. If it is proved, it joins `theory`,
    /// whose theorems it may cite. It is an error if its hint is faulty.
    pub(crate) fn prove(
        &mut self,
        theory: &mut Theory,
        theorem: &Theorem,
        part: u32,
    ) -> Result<Attempt, Diagnostic> {
        let (engine, outer) = self.parts();
        let (spec, limits, options, over) =
            (outer.spec, outer.limits, outer.options, &AtomicBool::new(false));
        let time = limits.time.unwrap_or(TIME) / part;
        let work =
            |engine: &mut Engine, theory: &mut Theory, job, observer: &mut dyn FnMut(Progress)| {
                let outer =
                    Environment { spec, limits, options, streams: &mut Streams::muted(), observer };
                let mut prover = Prover::new(engine, outer, theory, &theorem.statement, time, over);
                let (hint, checking) = (hint(spec, theorem)?, Checking::with(options.jobs));
                // The searches see types only in part, so the kernel may refuse what they find.
                let attempt = loop {
                    let finding = prover.run(hint.as_ref(), job);
                    let is_last = !matches!(finding, Finding::Proved(_) | Finding::Refuted(_));
                    let watch = watch(limits).reporting(prover.observer());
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
            };
        if options.jobs.get() == 1 {
            return work(engine, theory, Job::All, outer.observer);
        }
        let (searched, evaluated) = std::thread::scope(|scope| {
            let evaluating =
                scope.spawn(|| work(engine, &mut Theory::default(), Job::Evaluate, &mut |_| {}));
            let searched = work(&mut Engine::new(), theory, Job::Search, outer.observer);
            (searched, evaluating.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let (searched, evaluated) = (searched?, evaluated?);
        let (Err(_), Ok(text)) =
            (searched.evidence.certificate(), evaluated.evidence.certificate())
        else {
            return Ok(searched);
        };
        if let Verdict::Proved = evaluated.evidence.verdict() {
            theory.add(Proof::Alone(read_untyped(spec, &Source::new("<certificate>", text))?));
        }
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
    let (evidence, open) = match finding {
        Finding::BadHint(why) => return Err(Diagnostic::new(Fault::Input, why)),
        Finding::Proved(proof) => {
            let sealed = seal(theory.derivation(&proof)).inspect(|_| theory.add(proof));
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
    Ok(Attempt { evidence, open })
}

//! Which theorems are tried, and in what order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::theorems::{Attempt, Lemma};
use super::{Evidence, Session};
use crate::prove::Theory;
use crate::spec::Theorem;
use crate::syntax::{Diagnostic, Fault};

/// A theorem that is asked for by name first gets this part of its time, without lemmas.
const ALONE: u32 = 10;
/// This many theorems for each job are tried together, before any of them is reported.
const BATCH: usize = 8;

/// What became of a theorem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TheoremReport {
    /// Its name.
    pub name: String,
    /// The verdict with its certificate, or the error in the theorem's hint.
    pub evidence: Result<Evidence, Diagnostic>,
    /// If it was not decided, the sequent at which the best attempt stopped.
    pub open_case: Option<String>,
    /// The lemmas that were discovered for its proof, each as a `Theorem` that can be pasted above it.
    pub lemmas: Vec<String>,
    /// The time that it took.
    pub time: Duration,
}

impl TheoremReport {
    pub(super) fn new(
        theorem: &Theorem,
        attempt: Result<Attempt, Diagnostic>,
        started: Instant,
    ) -> TheoremReport {
        let (evidence, open_case, lemmas) = match attempt {
            Ok(Attempt { evidence, open, lemmas }) => (Ok(evidence), open, lemmas),
            Err(fault) => (Err(fault), None, Vec::new()),
        };
        TheoremReport {
            name: theorem.name.clone(),
            evidence,
            open_case,
            lemmas,
            time: started.elapsed(),
        }
    }

    /// Whether the theorem has been proved or refuted.
    pub(super) fn is_settled(&self) -> bool {
        self.evidence.as_ref().is_ok_and(|it| it.certificate().is_ok())
    }
}

/// The reports on some theorems. Each theorem is tried when its report is asked for, and with several jobs
/// some of those after it as well.
pub struct Theorems<'a> {
    session: &'a mut Session,
    /// The theorems that have been proved, and may be cited.
    theory: Theory,
    /// The same, while they are proved side by side.
    lemmas: Vec<Lemma>,
    waiting: VecDeque<Arc<Theorem>>,
    /// The reports that have not been asked for yet.
    ready: VecDeque<TheoremReport>,
    /// The name of those to report on, if not on all.
    wanted: Option<String>,
    /// The theorem to try by itself, before the earlier ones are.
    alone: Option<Arc<Theorem>>,
}

impl Theorems<'_> {
    fn attempt(&mut self, theorem: &Arc<Theorem>, part: u32) -> TheoremReport {
        let started = Instant::now();
        TheoremReport::new(theorem, self.session.prove(&mut self.theory, theorem, part), started)
    }

    /// The report on the next theorem, whether or not it is wanted.
    fn advance(&mut self) -> Option<TheoremReport> {
        let jobs = self.session.options.jobs.get();
        if self.ready.is_empty() && jobs > 1 && self.waiting.len() > 1 {
            let count = self.waiting.len().min(jobs.saturating_mul(BATCH));
            let batch = Vec::from_iter(self.waiting.drain(..count));
            self.ready = self.session.prove_side_by_side(&batch, &mut self.lemmas).into();
        }
        self.ready.pop_front().or_else(|| {
            let theorem = self.waiting.pop_front()?;
            self.lemmas.drain(..).for_each(|it| it.add_to(&self.session.spec, &mut self.theory));
            Some(self.attempt(&theorem, 1))
        })
    }
}

impl Iterator for Theorems<'_> {
    type Item = TheoremReport;

    fn next(&mut self) -> Option<TheoremReport> {
        if let Some(theorem) = self.alone.take() {
            let report = self.attempt(&theorem, ALONE);
            if report.is_settled() {
                self.waiting.clear();
                return Some(report);
            }
        }
        loop {
            let report = self.advance()?;
            if self.wanted.as_ref().is_none_or(|name| *name == report.name) {
                return Some(report);
            }
        }
    }
}

impl Session {
    /// The names of the theorems that have been read, in order.
    pub fn theorem_names(&self) -> impl Iterator<Item = &str> {
        self.spec.theorems().iter().map(|theorem| theorem.name.as_str())
    }

    /// Proves or refutes the theorems in order, by induction and coinduction. Each may cite those
    /// proved before it, and gets five seconds if the session has no time limit.
    pub fn prove_theorems(&mut self) -> Theorems<'_> {
        self.prove_in_order(self.spec.theorems().iter().cloned().collect())
    }

    pub(super) fn prove_in_order(&mut self, waiting: VecDeque<Arc<Theorem>>) -> Theorems<'_> {
        let (theory, lemmas, ready, wanted, alone) = Default::default();
        Theorems { session: self, theory, lemmas, waiting, ready, wanted, alone }
    }

    /// Like [`Self::prove_theorems`], with reports only on the theorems of this name. The earlier
    /// ones are tried if it cannot do without them. It is an error if there is none.
    pub fn prove_theorem(&mut self, name: &str) -> Result<Theorems<'_>, Diagnostic> {
        let mut theorems = Theorems { wanted: Some(name.to_owned()), ..self.prove_theorems() };
        let missing =
            || Diagnostic::new(Fault::Definition, format!("the files have no theorem `{name}`"));
        let last = theorems.waiting.iter().rposition(|it| it.name == name).ok_or_else(missing)?;
        theorems.waiting.truncate(last + 1);
        theorems.alone = theorems.waiting.back().filter(|_| last > 0).cloned();
        Ok(theorems)
    }
}

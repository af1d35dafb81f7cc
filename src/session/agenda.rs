//! Which theorems are tried, and in what order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::theorems::Attempt;
use super::{Evidence, Session};
use crate::prove::Theory;
use crate::spec::Theorem;
use crate::syntax::{Diagnostic, Fault};

/// A theorem that is asked for by name first gets this part of its time, without lemmas.
const ALONE: u32 = 10;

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
    /// The time that it took.
    pub time: Duration,
}

/// The reports on some theorems. Each theorem is tried when its report is asked for.
pub struct Theorems<'a> {
    session: &'a mut Session,
    /// The theorems that have been proved, and may be cited.
    theory: Theory,
    waiting: VecDeque<Arc<Theorem>>,
    /// The name of those to report on, if not on all.
    wanted: Option<String>,
    /// The theorem to try by itself, before the earlier ones are.
    alone: Option<Arc<Theorem>>,
}

impl Theorems<'_> {
    fn attempt(&mut self, theorem: &Theorem, part: u32) -> TheoremReport {
        let started = Instant::now();
        let (evidence, open_case) = match self.session.prove(&mut self.theory, theorem, part) {
            Ok(Attempt { evidence, open }) => (Ok(evidence), open),
            Err(fault) => (Err(fault), None),
        };
        TheoremReport { name: theorem.name.clone(), evidence, open_case, time: started.elapsed() }
    }
}

impl Iterator for Theorems<'_> {
    type Item = TheoremReport;

    fn next(&mut self) -> Option<TheoremReport> {
        if let Some(theorem) = self.alone.take() {
            let report = self.attempt(&theorem, ALONE);
            if report.evidence.as_ref().is_ok_and(|it| it.certificate().is_ok()) {
                self.waiting.clear();
                return Some(report);
            }
        }
        loop {
            let theorem = self.waiting.pop_front()?;
            let report = self.attempt(&theorem, 1);
            if self.wanted.as_ref().is_none_or(|name| *name == theorem.name) {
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
        let waiting = self.spec.theorems().iter().cloned().collect();
        Theorems { session: self, theory: Theory::default(), waiting, wanted: None, alone: None }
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

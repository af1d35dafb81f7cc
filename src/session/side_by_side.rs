//! Proving several theorems at once.
//!
//! A theorem is begun with the lemmas that have been proved by then. If it is not settled with those, and
//! an earlier theorem has been proved since, it is tried again. So no theorem lacks a lemma that it would
//! have with one job.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::Session;
use super::agenda::TheoremReport;
use super::theorems::{Lemma, Task};
use crate::engine::{Engine, Progress};
use crate::prove::{Job, Theory};
use crate::spec::Theorem;

#[derive(Default)]
struct Slot {
    is_running: bool,
    /// How many lemmas its latest attempt has had.
    lemmas: usize,
    report: Option<TheoremReport>,
    lemma: Option<Lemma>,
}

/// How far each theorem has come.
struct Board(Vec<Slot>);

impl Board {
    fn lemmas(&self, before: usize) -> impl Iterator<Item = &Lemma> {
        self.0[..before].iter().flat_map(|it| &it.lemma)
    }

    /// Whether a lemma has been proved since a theorem was begun.
    fn is_stale(&self, index: usize) -> bool {
        self.0[index].lemmas < self.lemmas(index).count()
    }

    /// Whether a theorem has no report that stands.
    fn is_open(&self, index: usize) -> bool {
        self.0[index].report.as_ref().is_none_or(|it| !it.is_settled() && self.is_stale(index))
    }

    /// The first open theorem, which has all its lemmas, or else one that is new, or else any.
    fn next(&self) -> Option<usize> {
        let open = (0..self.0.len()).filter(|&it| self.is_open(it));
        let is_idle = |it: &usize| !self.0[*it].is_running;
        let mut idle = open.clone().filter(is_idle);
        let new = idle.clone().find(|&it| self.0[it].report.is_none());
        open.take(1).find(is_idle).or(new).or_else(|| idle.next())
    }
}

impl Session {
    /// The reports on some theorems, in their order. Those that are proved join `lemmas`.
    pub(super) fn prove_side_by_side(
        &mut self,
        theorems: &[Arc<Theorem>],
        lemmas: &mut Vec<Lemma>,
    ) -> Vec<TheoremReport> {
        let (engine, outer) = self.parts();
        let (spec, task, earlier) = (outer.spec, Task::new(&outer, 1), &*lemmas);
        let board = Mutex::new(Board(theorems.iter().map(|_| Slot::default()).collect()));
        let lock = || board.lock().unwrap_or_else(PoisonError::into_inner);
        let stops = Vec::from_iter(theorems.iter().map(|_| AtomicBool::new(false)));
        let work = |engine: &mut Engine, observer: &mut dyn FnMut(Progress)| {
            let mut board = lock();
            while let Some(index) = board.next() {
                let known = Vec::from_iter(board.lemmas(index).cloned());
                board.0[index] = Slot { is_running: true, lemmas: known.len(), ..Slot::default() };
                stops[index].store(false, Ordering::Relaxed);
                drop(board);
                let (started, theorem, mut theory) =
                    (Instant::now(), &theorems[index], Theory::default());
                earlier.iter().chain(&known).for_each(|it| it.add_to(spec, &mut theory));
                let attempt =
                    task.attempt(engine, &mut theory, theorem, Job::All, &stops[index], observer);
                let lemma = attempt.as_ref().ok().and_then(|it| Lemma::of(theorem, &it.evidence));
                let report = Some(TheoremReport::new(theorem, attempt, started));
                board = lock();
                board.0[index] = Slot { is_running: false, lemmas: known.len(), report, lemma };
                if let Some(first) = (0..theorems.len()).find(|&it| board.is_open(it)) {
                    stops[first].fetch_or(board.is_stale(first), Ordering::Relaxed);
                }
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..outer.options.jobs.get().min(theorems.len()) {
                scope.spawn(|| work(&mut Engine::new(), &mut |_| {}));
            }
            work(engine, outer.observer);
        });
        let Board(slots) = board.into_inner().unwrap_or_else(PoisonError::into_inner);
        lemmas.extend(slots.iter().flat_map(|it| it.lemma.clone()));
        slots.into_iter().flat_map(|it| it.report).collect()
    }
}

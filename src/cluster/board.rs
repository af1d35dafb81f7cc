//! What the threads of one process know of the cluster.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::message::{Notice, RankStatistics, Station};
use crate::syntax::Diagnostic;

#[derive(Default)]
pub struct Board {
    /// What has broken the cluster. That is for good.
    trouble: OnceLock<Diagnostic>,
    /// Set once all processes have come to the end of the command.
    pub is_finished: AtomicBool,
    /// Set while the workers are to leave their goals.
    pub is_halted: Arc<AtomicBool>,
    /// Set while this process is too far ahead of another to send more.
    pub is_ahead: AtomicBool,
    /// The parts of this process's statistics.
    pub goals: AtomicU64,
    pub steps: AtomicU64,
    pub memory: AtomicU64,
    pub sent: AtomicU64,
    pub received: AtomicU64,
    news: Mutex<News>,
    changed: Condvar,
}

/// What the notices have said.
#[derive(Default)]
pub struct News {
    /// For each rank, the stations that it has come to and that this process has not passed.
    pub stations: Vec<VecDeque<Station>>,
    /// For each rank.
    pub statistics: Vec<RankStatistics>,
}

impl Board {
    pub fn new(ranks: usize) -> Board {
        let (stations, statistics) =
            (vec![VecDeque::new(); ranks], vec![Default::default(); ranks]);
        Board { news: Mutex::new(News { stations, statistics }), ..Board::default() }
    }

    pub fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn trouble(&self) -> Option<&Diagnostic> {
        self.trouble.get()
    }

    /// Breaks the cluster, unless it is broken or has finished.
    pub fn fail(&self, trouble: Diagnostic) {
        if !self.is_finished.load(Relaxed) {
            self.trouble.get_or_init(|| trouble);
            self.is_halted.store(true, Relaxed);
        }
        // With the lock, no thread is between its look at the trouble and its wait.
        drop(self.news());
        self.changed.notify_all();
    }

    pub fn post(&self, rank: usize, notice: Notice) {
        match notice {
            Notice::Alive(statistics) => self.news().statistics[rank] = statistics,
            Notice::Arrived(station, statistics) => {
                let mut news = self.news();
                news.stations[rank].push_back(station);
                news.statistics[rank] = statistics;
            }
            Notice::Failed(trouble) => self.fail(trouble.into()),
        }
        self.changed.notify_all();
    }

    /// Waits until the news has what is `wanted`, or the cluster breaks.
    pub fn wait<T>(&self, mut wanted: impl FnMut(&mut News) -> Option<T>) -> Result<T, Diagnostic> {
        let mut news = self.news();
        loop {
            match (self.trouble(), wanted(&mut news)) {
                (Some(trouble), _) => return Err(trouble.clone()),
                (None, Some(found)) => return Ok(found),
                _ => news = self.changed.wait(news).unwrap_or_else(PoisonError::into_inner),
            }
        }
    }

    /// Those of this process, with a new look at its memory.
    pub fn statistics(&self) -> RankStatistics {
        let memory = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
        let [goals, steps, sent, received] =
            [&self.goals, &self.steps, &self.sent, &self.received].map(|it| it.load(Relaxed));
        let memory = self.memory.fetch_max(memory, Relaxed).max(memory);
        RankStatistics { goals, steps, memory, sent, received }
    }
}

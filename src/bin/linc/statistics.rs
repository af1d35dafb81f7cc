//! `--stats`: the work done for each predicate.

use std::time::Instant;

use linc::Session;
use linc::statistics::PredicateStatistics;
use serde_json::{Value, json};

/// The predicates that were called, the busiest first.
pub struct Statistics {
    started: Instant,
    predicates: Vec<PredicateStatistics>,
}

impl Statistics {
    /// Starts the clock.
    pub fn new() -> Statistics {
        Statistics { started: Instant::now(), predicates: Vec::new() }
    }

    pub fn add(&mut self, session: &Session) {
        self.predicates.extend(session.statistics().predicates);
        self.predicates.sort_by_key(|counts| std::cmp::Reverse(counts.calls));
    }

    pub fn json(&self) -> Value {
        let predicates = self.predicates.iter().map(|PredicateStatistics { name, calls, entries, hits, answers, .. }| {
            json!({"name": name, "calls": calls, "entries": entries, "hits": hits, "answers": answers})
        });
        json!({"seconds": self.started.elapsed().as_secs_f64(), "predicates": predicates.collect::<Value>()})
    }
}

impl std::fmt::Display for Statistics {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width =
            self.predicates.iter().map(|it| it.name.len()).fold("predicate".len(), usize::max);
        writeln!(
            f,
            "{:width$} {:>12} {:>10} {:>10} {:>10}",
            "predicate", "calls", "entries", "hits", "answers"
        )?;
        for PredicateStatistics { name, calls, entries, hits, answers, .. } in &self.predicates {
            match entries {
                0 => writeln!(f, "{name:width$} {calls:>12} {:>10} {:>10} {:>10}", '-', '-', '-')?,
                _ => {
                    writeln!(f, "{name:width$} {calls:>12} {entries:>10} {hits:>10} {answers:>10}")?
                }
            }
        }
        let calls: u64 = self.predicates.iter().map(|counts| counts.calls).sum();
        write!(f, "{calls} calls in {:.3} s", self.started.elapsed().as_secs_f64())
    }
}

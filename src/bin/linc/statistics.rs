//! `--stats`: the work done for each predicate, and by each process of a cluster.

use std::time::Instant;

use indicatif::HumanBytes;
use linc::Session;
use linc::clusters::{Cluster, RankStatistics};
use linc::statistics::PredicateStatistics;
use serde_json::{Value, json};

/// The predicates that were called, the busiest first.
pub struct Statistics {
    started: Instant,
    predicates: Vec<PredicateStatistics>,
    ranks: Vec<RankStatistics>,
}

impl Statistics {
    /// Starts the clock.
    pub fn new() -> Statistics {
        Statistics { started: Instant::now(), predicates: Vec::new(), ranks: Vec::new() }
    }

    pub fn add(&mut self, session: &Session) {
        self.predicates.extend(session.statistics().predicates);
        self.predicates.sort_by_key(|counts| std::cmp::Reverse(counts.calls));
    }

    pub fn add_ranks(&mut self, cluster: Option<&Cluster>) {
        self.ranks.extend(cluster.into_iter().flat_map(Cluster::statistics));
    }

    pub fn json(&self) -> Value {
        let predicates = self.predicates.iter().map(|PredicateStatistics { name, calls, entries, hits, answers, .. }| {
            json!({"name": name, "calls": calls, "entries": entries, "hits": hits, "answers": answers})
        });
        let mut all = json!({"seconds": self.started.elapsed().as_secs_f64(), "predicates": predicates.collect::<Value>()});
        if !self.ranks.is_empty() {
            let ranks = self.ranks.iter().enumerate().map(|(rank, RankStatistics { goals, steps, memory, sent, received, .. })| {
                json!({"rank": rank, "goals": goals, "steps": steps, "memory": memory, "sent": sent, "received": received})
            });
            all["ranks"] = ranks.collect();
        }
        all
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
        write!(f, "{calls} calls in {:.3} s", self.started.elapsed().as_secs_f64())?;
        for (rank, it) in self.ranks.iter().enumerate() {
            let [memory, sent, received] = [it.memory, it.sent, it.received].map(HumanBytes);
            write!(
                f,
                "\nrank {rank}: {} goals, {memory} of memory, {sent} sent, {received} received",
                it.goals
            )?;
        }
        Ok(())
    }
}

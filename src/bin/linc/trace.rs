//! Traces in the reports of `query` and `test`.

use linc::{Outcome, Session, Trace, TraceEntry, Verdict};
use serde_json::{Value, json};

use super::console::Console;

/// The trace of a definite outcome. The verdict stands if there is none.
pub fn find(outcome: &Outcome, session: &mut Session, console: &mut Console) -> Option<Trace> {
    if let Verdict::Unknown(_) = outcome.verdict() {
        return None;
    }
    session.trace(outcome).inspect_err(|reason| console.lacks(reason)).ok()
}

/// Adds a trace to a JSON object, with its entries under `key`.
pub fn add(report: &mut Value, key: &str, trace: Option<&Trace>) {
    report[key] = trace.iter().flat_map(|it| it.entries()).map(entry).collect();
    report["loop"] = trace.and_then(Trace::loop_start).into();
    report["conclusion"] = trace.map(Trace::conclusion).into();
    report["shortest"] = trace.map(Trace::is_shortest).into();
}

fn entry(entry: &TraceEntry) -> Value {
    let mut value = json!({"goal": entry.goal(), "with": entry.with().collect::<Value>()});
    if let Some(by) = entry.by() {
        value["by"] = by.into();
    }
    if let Some(challenge) = entry.challenge() {
        (value["challenge"], value["answer"]) = (challenge.into(), entry.answer().into());
    }
    value
}

//! `linc query`.

use std::num::NonZeroUsize;
use std::path::Path;

use linc::{Answer, Diagnostic, Fault, Goal, Outcome, Session, Verdict};
use serde_json::{Value, json};

use super::arguments::Query;
use super::cluster::Rank;
use super::console::Console;
use super::statistics::Statistics;
use super::trace;

struct Results {
    verdict: Verdict,
    /// Kept only for JSON and for a certificate.
    answers: Vec<Answer>,
    /// Why there may be answers that were not found, or why there is no certificate.
    reason: Option<Diagnostic>,
    certified: bool,
    counterexample: Vec<String>,
}

pub fn run(arguments: &Query, console: &mut Console) {
    let json = arguments.json;
    let unknown = move |reason: &str| match json {
        true => format!("{}\n", json!({"verdict": "unknown", "answers": [], "reason": reason})),
        false => "unknown\n".to_owned(),
    };
    let Some(rank) = Rank::join(&arguments.hosts, &arguments.search, console, unknown) else {
        return;
    };
    let statistics = Statistics::new();
    let mut session = console.session(&arguments.search, json);
    console.open(&mut session, &arguments.files);
    while console.next_step(&mut session).is_some() {}
    let goal =
        console.fault().is_none().then(|| console.report(session.goal(&arguments.goal))).flatten();
    match (rank.convene(&mut session, goal.as_ref(), console), goal) {
        (Err(trouble), _) => console.prompt(&unknown(trouble.message())),
        (Ok(()), None) if json => console.prompt(&unknown("the input has an error")),
        (Ok(()), None) => {}
        (Ok(()), Some(goal)) if rank.leads() => {
            answer(arguments, (&goal, &mut session), (&rank, statistics), console)
        }
        (Ok(()), Some(_)) => _ = rank.convene(&mut session, None, console),
    }
    rank.finish(console);
}

fn answer(
    arguments: &Query,
    (goal, session): (&Goal, &mut Session),
    (rank, mut statistics): (&Rank, Statistics),
    console: &mut Console,
) {
    let (outcome, mut results) = search(arguments, goal, session, console);
    statistics.add(session);
    if let Some(path) = &arguments.cert
        && !matches!(results.verdict, Verdict::Unknown(_))
    {
        certify(&outcome, path, &mut results, session, console);
    }
    let assumptions = console.leanings(session, &outcome, None);
    if let Verdict::NoProof | Verdict::Refuted = results.verdict {
        console.fail(Fault::Refused);
    }
    let (verdict, is_proved) = (results.verdict.name(), matches!(results.verdict, Verdict::Proved));
    let trace = arguments.why.then(|| trace::find(&outcome, session, console)).flatten();
    _ = rank.convene(session, None, console);
    statistics.add_ranks(rank.cluster());
    if arguments.json {
        let answers: Value =
            results.answers.iter().map(|it| it.bindings().collect::<Value>()).collect();
        let reason = results.reason.as_ref().map(Diagnostic::message);
        let mut result = json!({"verdict": verdict, "answers": answers, "reason": reason});
        if !assumptions.is_empty() {
            result["assumptions"] = assumptions.into();
        }
        if arguments.cert.is_some() {
            result["certified"] = results.certified.into();
            result["counterexample"] =
                results.counterexample.iter().map(|line| line.trim()).collect();
        }
        if arguments.why {
            result["trace"] = json!([]);
            trace::add(&mut result, if is_proved { "witness" } else { "trace" }, trace.as_ref());
        }
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        return console.say(result);
    }
    match trace {
        Some(trace) if !is_proved || !trace.entries().is_empty() => console.say(trace),
        _ => results.counterexample.iter().for_each(|line| console.say(line)),
    }
    console.say(verdict);
    if arguments.search.stats {
        console.note(statistics);
    }
}

/// Prints or collects the answers.
fn search(
    arguments: &Query,
    goal: &Goal,
    session: &mut Session,
    console: &mut Console,
) -> (Outcome, Results) {
    let limit =
        if arguments.all { usize::MAX } else { arguments.limit.map_or(1, NonZeroUsize::get) };
    let mut search = if limit == 1 { session.search_first(goal) } else { session.search(goal) };
    let (mut answers, mut reason) = (Vec::new(), None);
    for answer in search.by_ref().take(limit) {
        match answer {
            Ok(answer) => {
                if !arguments.json && answer.bindings().next().is_some() {
                    console.say(&answer);
                }
                answers.extend((arguments.json || arguments.cert.is_some()).then_some(answer));
            }
            Err(fault) => console.error(reason.insert(fault)),
        }
        if console.is_closed() {
            break;
        }
    }
    let outcome = search.finish();
    let verdict = outcome.verdict().clone();
    (outcome, Results { verdict, answers, reason, certified: false, counterexample: Vec::new() })
}

/// Writes the certificate. Each answer after the first is a lemma in it.
fn certify(
    outcome: &Outcome,
    path: &Path,
    results: &mut Results,
    session: &mut Session,
    console: &mut Console,
) {
    let others = results.answers.get(1..).unwrap_or_default();
    let Some(evidence) = console.report(session.evidence(outcome, others)) else { return };
    (results.verdict, results.counterexample) =
        (evidence.verdict().clone(), evidence.counterexample().to_vec());
    match evidence.certificate() {
        Ok(text) => results.certified = console.deliver(Some(path), text, session.files_read()),
        Err(reason) => {
            console.lacks(reason);
            results.reason.get_or_insert_with(|| reason.clone());
        }
    }
}

//! `linc query`.

use std::num::NonZeroUsize;
use std::path::Path;

use serde_json::{Value, json};

use super::arguments::Query;
use super::assertion;
use super::console::Console;
use super::statistics::Statistics;
use crate::engine::Purpose;
use crate::spec::Formula;
use crate::{Answer, Diagnostic, Fault, Session, Verdict};

struct Outcome {
    verdict: Verdict,
    /// Kept only for JSON and for a certificate.
    answers: Vec<Answer>,
    /// Why there may be answers that were not found, or why there is no certificate.
    reason: Option<Diagnostic>,
    certified: bool,
    counterexample: Vec<String>,
}

pub fn run(arguments: &Query, console: &mut Console) {
    let (mut session, mut statistics) =
        (console.session(&arguments.search, arguments.json), Statistics::new());
    console.open(&mut session, &arguments.files);
    while console.next_request(&mut session).is_some() {}
    let goal =
        console.fault().is_none().then(|| console.report(session.parse_goal(&arguments.goal)));
    let Some(goal) = goal.flatten() else {
        if arguments.json {
            console.say(
                json!({"verdict": "unknown", "answers": [], "reason": "the input has an error"}),
            );
        }
        return;
    };
    let mut outcome = search(arguments, &goal, &mut session, console);
    statistics.add(&session);
    if let Some(path) = &arguments.cert
        && !matches!(outcome.verdict, Verdict::Unknown(_))
    {
        certify(arguments, &goal, path, &mut outcome, &mut session, console);
    }
    let assumptions = console.leanings(&mut session, &goal, &outcome.verdict, None);
    if let Verdict::NoProof | Verdict::Refuted = outcome.verdict {
        console.fail(Fault::Refused);
    }
    let verdict = assertion::name(&outcome.verdict);
    if arguments.json {
        let answers: Value =
            outcome.answers.iter().map(|it| it.bindings().collect::<Value>()).collect();
        let reason = outcome.reason.as_ref().map(Diagnostic::message);
        let mut result = json!({"verdict": verdict, "answers": answers, "reason": reason});
        if !assumptions.is_empty() {
            result["assumptions"] = assumptions.into();
        }
        if arguments.cert.is_some() {
            result["certified"] = outcome.certified.into();
            result["counterexample"] =
                outcome.counterexample.iter().map(|line| line.trim()).collect();
        }
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        return console.say(result);
    }
    outcome.counterexample.iter().for_each(|line| console.say(line));
    console.say(verdict);
    if arguments.search.stats {
        console.note(statistics);
    }
}

/// Prints or collects the answers.
fn search(
    arguments: &Query,
    goal: &Formula,
    session: &mut Session,
    console: &mut Console,
) -> Outcome {
    let limit =
        if arguments.all { usize::MAX } else { arguments.limit.map_or(1, NonZeroUsize::get) };
    let (mut answers, mut found) = (Vec::new(), false);
    let reason = session
        .answers(goal, if limit == 1 { Purpose::First } else { Purpose::Every })
        .and_then(|all| {
            for answer in all.take(limit) {
                let answer = answer?;
                if !arguments.json && answer.bindings().next().is_some() {
                    console.say(&answer);
                }
                answers.extend((arguments.json || arguments.cert.is_some()).then_some(answer));
                found = true;
                if console.is_closed() {
                    break;
                }
            }
            Ok(())
        });
    session.engine.stop();
    let reason = reason.inspect_err(|reason| console.error(reason)).err();
    let verdict = match (found, &reason) {
        (true, _) => Verdict::Proved,
        (false, None) => Verdict::NoProof,
        (false, Some(reason)) => Verdict::Unknown(reason.clone()),
    };
    Outcome { verdict, answers, reason, certified: false, counterexample: Vec::new() }
}

/// Writes the certificate. Each answer after the first is a lemma in it.
fn certify(
    arguments: &Query,
    goal: &Formula,
    path: &Path,
    outcome: &mut Outcome,
    session: &mut Session,
    console: &mut Console,
) {
    let others = outcome
        .answers
        .iter()
        .skip(1)
        .map(|answer| session.parse_instance(&arguments.goal, answer));
    let Some(others) = console.report(others.collect::<Result<Vec<_>, _>>()) else { return };
    let evidence = session.substantiate(goal, outcome.verdict.clone(), &others);
    (outcome.verdict, outcome.counterexample) =
        (evidence.verdict().clone(), evidence.counterexample().to_vec());
    match evidence.certificate() {
        Ok(text) => outcome.certified = console.deliver(Some(path), text, session.inputs()),
        Err(reason) => {
            console.uncertified(reason);
            outcome.reason.get_or_insert_with(|| reason.clone());
        }
    }
}

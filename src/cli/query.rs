//! `linc query`.

use std::num::NonZeroUsize;

use serde_json::{Value, json};

use super::arguments::Query;
use super::console::Console;
use super::statistics::Statistics;
use crate::engine::Mode;
use crate::{Answer, Diagnostic, Fault, Session};

#[derive(Default)]
struct Outcome {
    count: usize,
    /// Kept only for JSON.
    answers: Vec<Value>,
    /// Why there may be answers that were not found.
    reason: Option<Diagnostic>,
}

pub fn run(arguments: &Query, console: &mut Console) {
    let (mut session, mut statistics) =
        (console.session(&arguments.search, arguments.json), Statistics::new());
    console.open(&mut session, &arguments.files);
    while console.next_request(&mut session).is_some() {}
    let outcome = match console.fault() {
        None => search(arguments, &mut session, console),
        Some(_) => None,
    };
    let verdict = match &outcome {
        Some(Outcome { count: 1.., .. }) => "proved",
        Some(Outcome { reason: None, .. }) => "no_proof",
        _ => "unknown",
    };
    if verdict == "no_proof" {
        console.fail(Fault::Refused);
    }
    statistics.add(&session);
    if arguments.json {
        let (answers, reason) = match outcome {
            Some(outcome) => (outcome.answers, outcome.reason.map(|it| it.message().to_owned())),
            None => (Vec::new(), Some("the input has an error".to_owned())),
        };
        let mut result = json!({"verdict": verdict, "answers": answers, "reason": reason});
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        console.say(result);
    } else if outcome.is_some() {
        console.say(verdict);
        if arguments.search.stats {
            console.note(statistics);
        }
    }
}

/// Prints or collects the answers. Gives `None` if the goal is faulty.
fn search(arguments: &Query, session: &mut Session, console: &mut Console) -> Option<Outcome> {
    let limit =
        if arguments.all { usize::MAX } else { arguments.limit.map_or(1, NonZeroUsize::get) };
    let mode = if limit == 1 { Mode::First } else { Mode::Every };
    let answers = session.parse_goal(&arguments.goal).and_then(|goal| session.answers(&goal, mode));
    let answers = answers.inspect_err(|fault| console.error(fault)).ok()?;
    let mut outcome = Outcome::default();
    for answer in answers.take(limit) {
        match answer {
            Ok(answer) => {
                outcome.count += 1;
                if arguments.json {
                    outcome.answers.push(object(&answer));
                } else if answer.bindings().next().is_some() {
                    console.say(answer);
                }
            }
            Err(reason) => {
                console.error(&reason);
                outcome.reason = Some(reason);
            }
        }
        if console.is_closed() {
            break;
        }
    }
    session.engine.stop();
    Some(outcome)
}

fn object(answer: &Answer) -> Value {
    answer.bindings().collect()
}

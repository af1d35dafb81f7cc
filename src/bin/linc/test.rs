//! `linc test`.

use linc::script::{Certification, Expectation, Step};
use linc::{Evidence, Session, Verdict};
use serde_json::{Value, json};

use super::arguments::Test;
use super::cluster::Rank;
use super::console::Console;
use super::statistics::Statistics;
use super::trace;

pub fn run(arguments: &Test, console: &mut Console) {
    let json = arguments.json;
    let unknown = move |reason: &str| match json {
        true => format!(
            "{}\n",
            json!({"passed": 0, "failed": 0, "errors": 1, "assertions": [], "reason": reason})
        ),
        false => String::new(),
    };
    if let Some(rank) = Rank::join(&arguments.hosts, &arguments.search, console, unknown) {
        test(arguments, &rank, console);
        rank.finish(console);
    }
}

fn test(arguments: &Test, rank: &Rank, console: &mut Console) {
    let (mut statistics, mut reports) = (Statistics::new(), Vec::<Value>::new());
    let (mut all_passed, mut all_failed) = (0, 0);
    let mut theorems = 0;
    let certification = match (arguments.certify, arguments.strict) {
        (false, _) => Certification::Skipped,
        (true, false) => Certification::Attempted,
        (true, true) => Certification::Required,
    };
    for file in &arguments.files {
        let (mut session, mut passed, mut failed) =
            (console.session(&arguments.search, arguments.json), 0, 0);
        let (errors_before, mut certified) = (console.errors(), 0);
        console.open(&mut session, &[file]);
        while let Some(step) = console.next_step(&mut session) {
            let Step::Assertion(assertion) = step else { continue };
            match rank.convene(&mut session, Some(assertion.goal()), console) {
                Err(_) => break,
                Ok(()) if !rank.leads() => continue,
                Ok(()) => {}
            }
            let (trial, location) = (session.test(&assertion, certification), assertion.location());
            let certificate = trial.evidence().map(Evidence::certificate);
            let has_certificate = matches!(certificate, Some(Ok(_)));
            certified += usize::from(has_certificate);
            if let (Some(Err(reason)), false) = (certificate, arguments.strict) {
                console.lacks(&reason.clone().at(location));
            }
            let assumptions = console.leanings(&mut session, trial.outcome(), Some(location));
            let complaint = trial.failure();
            match complaint {
                None => passed += 1,
                Some(complaint) => {
                    failed += 1;
                    console.failed(complaint);
                }
            }
            let is_contradicted = match trial.outcome().verdict() {
                Verdict::Proved => assertion.expectation() == Expectation::NoProof,
                _ => assertion.expectation() == Expectation::Proof,
            };
            let trace =
                is_contradicted.then(|| trace::find(trial.outcome(), &mut session, console));
            if let Some(Some(trace)) = &trace {
                console.note(trace);
            }
            if arguments.json {
                let mut report = json!({
                    "file": location.file(),
                    "line": location.line(),
                    "kind": assertion.expectation().command(),
                    "passed": complaint.is_none(),
                    "certified": has_certificate,
                    "verdict": trial.outcome().verdict().name(),
                    "assumptions": assumptions,
                    "reason": complaint.map(|complaint| complaint.message()),
                });
                trace.inspect(|it| trace::add(&mut report, "trace", it.as_ref()));
                reports.push(report);
            }
        }
        let is_broken = rank.convene(&mut session, None, console).is_err();
        if !arguments.json {
            let errors = match console.errors() - errors_before - failed {
                0 => String::new(),
                1 => ", 1 error".to_owned(),
                errors => format!(", {errors} errors"),
            };
            let certified =
                if arguments.certify { format!(", {certified} certified") } else { String::new() };
            console.say(format_args!(
                "{}: {passed} passed, {failed} failed{certified}{errors}",
                file.display()
            ));
        }
        theorems += if rank.leads() { untried_theorems(&session, file, console) } else { 0 };
        (all_passed, all_failed) = (all_passed + passed, all_failed + failed);
        statistics.add(&session);
        if is_broken {
            break;
        }
    }
    statistics.add_ranks(rank.cluster());
    if arguments.json {
        let errors = console.errors() - all_failed;
        let mut result = json!({"passed": all_passed, "failed": all_failed, "errors": errors, "assertions": reports});
        result["untried_theorems"] = theorems.into();
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        console.say(result);
    } else if arguments.search.stats && rank.leads() {
        console.note(statistics);
    }
}

/// Says that the theorems of a file have not been tried, if it has any, and gives their number.
fn untried_theorems(session: &Session, file: &std::path::Path, console: &mut Console) -> usize {
    let (count, file) = (session.theorem_names().count(), file.display());
    match count {
        0 => {}
        1 => console
            .note(format_args!("note: {file}: 1 theorem was not tried; `linc prove` tries it")),
        _ => console.note(format_args!(
            "note: {file}: {count} theorems were not tried; `linc prove` tries them"
        )),
    }
    count
}

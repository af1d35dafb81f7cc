//! `linc test`.

use serde_json::{Value, json};

use super::arguments::Test;
use super::assertion;
use super::console::Console;
use super::statistics::Statistics;
use crate::spec::{Directive, Expectation, Request};
use crate::{Diagnostic, Fault, Verdict};

pub fn run(arguments: &Test, console: &mut Console) {
    let (mut statistics, mut reports) = (Statistics::new(), Vec::<Value>::new());
    let (mut all_passed, mut all_failed) = (0, 0);
    let mut theorems = 0;
    for file in &arguments.files {
        let (mut session, mut passed, mut failed) =
            (console.session(&arguments.search, arguments.json), 0, 0);
        let (errors_before, mut certified) = (console.errors(), 0);
        console.open(&mut session, &[file]);
        while let Some(Request { directive, location, .. }) = console.next_request(&mut session) {
            let Directive::Assert(expectation, goal) = directive else { continue };
            let (mut verdict, mut has_certificate) =
                (assertion::run(&mut session, expectation, &goal), false);
            let mut shortfall = None;
            if arguments.certify
                && expectation != Expectation::Error
                && !matches!(verdict, Verdict::Unknown(_))
            {
                let evidence = session.substantiate(&goal, verdict, &[]);
                (verdict, has_certificate) =
                    (evidence.verdict().clone(), evidence.certificate().is_ok());
                certified += usize::from(has_certificate);
                match evidence.certificate() {
                    Err(reason) if arguments.strict => {
                        let message = format!("assertion failed: {}", reason.message());
                        shortfall = Some(Diagnostic::new(Fault::Refused, message));
                    }
                    Err(reason) => console.uncertified(&reason.clone().at(&location)),
                    Ok(_) => {}
                }
            }
            let assumptions = console.leanings(&mut session, &goal, &verdict, Some(&location));
            let complaint = assertion::judge(expectation, &verdict)
                .err()
                .or(shortfall)
                .map(|it| it.at(&location));
            match &complaint {
                None => passed += 1,
                Some(complaint) => {
                    failed += 1;
                    console.error(complaint);
                }
            }
            if arguments.json {
                reports.push(json!({
                    "file": location.source.name(),
                    "line": location.line(),
                    "kind": expectation.command(),
                    "passed": complaint.is_none(),
                    "certified": has_certificate,
                    "verdict": assertion::name(&verdict),
                    "assumptions": assumptions,
                    "reason": complaint.as_ref().map(|complaint| complaint.message()),
                }));
            }
        }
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
        theorems += untried_theorems(&session, file, console);
        (all_passed, all_failed) = (all_passed + passed, all_failed + failed);
        statistics.add(&session);
    }
    if arguments.json {
        let errors = console.errors() - all_failed;
        let mut result = json!({"passed": all_passed, "failed": all_failed, "errors": errors, "assertions": reports});
        result["untried_theorems"] = theorems.into();
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        console.say(result);
    } else if arguments.search.stats {
        console.note(statistics);
    }
}

/// Says that the theorems of a file have not been tried, if it has any, and gives their number.
fn untried_theorems(
    session: &crate::Session,
    file: &std::path::Path,
    console: &mut Console,
) -> usize {
    let (count, file) = (session.spec.theorems().len(), file.display());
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

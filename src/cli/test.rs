//! `linc test`.

use serde_json::{Value, json};

use super::arguments::Test;
use super::assertion;
use super::console::Console;
use super::statistics::Statistics;
use crate::spec::{Directive, Request};

pub fn run(arguments: &Test, console: &mut Console) {
    let (mut statistics, mut reports) = (Statistics::new(), Vec::<Value>::new());
    let (mut all_passed, mut all_failed) = (0, 0);
    for file in &arguments.files {
        let (mut session, mut passed, mut failed) =
            (console.session(&arguments.search, arguments.json), 0, 0);
        let errors_before = console.errors();
        console.open(&mut session, &[file]);
        while let Some(Request { directive, location, .. }) = console.next_request(&mut session) {
            let Directive::Assert(expectation, goal) = directive else { continue };
            let verdict = assertion::run(&mut session, expectation, &goal);
            let complaint =
                assertion::judge(expectation, &verdict).err().map(|it| it.at(&location));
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
                    "certified": false,
                    "verdict": assertion::name(&verdict),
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
            console
                .say(format_args!("{}: {passed} passed, {failed} failed{errors}", file.display()));
        }
        (all_passed, all_failed) = (all_passed + passed, all_failed + failed);
        statistics.add(&session);
    }
    if arguments.json {
        let errors = console.errors() - all_failed;
        let mut result = json!({"passed": all_passed, "failed": all_failed, "errors": errors, "assertions": reports});
        if arguments.search.stats {
            result["stats"] = statistics.json();
        }
        console.say(result);
    } else if arguments.search.stats {
        console.note(statistics);
    }
}

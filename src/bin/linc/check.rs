//! `linc check`, `linc show` and `linc export`. None runs anything of the specification.

use std::path::{Path, PathBuf};

use linc::certificates::{Format, Requirements};
use linc::{Fault, Report, Session, Text};
use serde_json::{Value, json};

use super::arguments::{self, Check, Export, Search, Show};
use super::console::Console;
use super::{files, guard, systems};

/// The definitions of `files`, and the text of the certificate. The limits are left to the guard.
pub fn open(
    certificate: &Path,
    files: &[PathBuf],
    search: &Search,
    console: &mut Console,
) -> Option<(Session, Text)> {
    let mut session = Session::new();
    console.protect(files.iter().map(PathBuf::as_path).chain([certificate]));
    let systems = files.iter().any(|file| systems::is_aut(file));
    if !systems {
        console.declarations(&mut session, files);
    }
    console.fault().is_none().then_some(())?;
    let text = console.report(files::read(certificate))?;
    if systems {
        let definitions = systems::definitions(files, &text, console);
        session = console.report(definitions)?;
    }
    session.set_jobs(search.jobs);
    Some((session, text))
}

pub fn run(arguments: &Check, console: &mut Console) {
    if arguments.json {
        guard::json_at_limit(
            json!({"valid": false, "statement": null, "rules": {}, "assumptions": []}),
        );
    }
    let opened = open(&arguments.certificate, &arguments.files, &arguments.search, console);
    let outcome = opened.map(|(session, text)| session.examine(&text, &requirements(arguments)));
    guard::dismiss();
    let (report, claim, reason) = match outcome {
        None => (None, None, Some("the input has an error".to_owned())),
        Some(Ok(report)) => (Some(report), None, None),
        Some(Err(rejection)) => {
            console.error(&rejection.reason);
            (None, rejection.claim, Some(rejection.reason.message().to_owned()))
        }
    };
    if arguments.json {
        let statement = report.as_ref().map(Report::statement).or(claim.as_deref());
        let rules: Value = report.iter().flat_map(Report::rules).collect();
        let valid = report.is_some();
        return console.say(json!({"valid": valid, "statement": statement, "rules": rules, "assumptions": report.as_ref().map_or(&[][..], Report::assumptions), "reason": reason}));
    }
    match report {
        Some(report) => {
            let assuming = if report.assumptions().is_empty() {
                String::new()
            } else {
                format!(", assuming {}", report.assumptions().join(" and "))
            };
            console.say(format_args!("valid{assuming}: {}", report.statement()));
            if arguments.search.stats {
                report
                    .rules()
                    .for_each(|(rule, count)| console.note(format_args!("{rule:8} {count:>10}")));
            }
        }
        None if console.fault() == Some(Fault::Refused) => console.say("invalid"),
        None => {}
    }
}

fn requirements(arguments: &Check) -> Requirements {
    let mut requirements = Requirements::default();
    requirements.goal.clone_from(&arguments.goal);
    requirements.core = arguments.core;
    requirements.cut_free = arguments.cut_free;
    requirements.unconditional = arguments.strict;
    requirements
}

pub fn show(arguments: &Show, console: &mut Console) {
    let opened = open(&arguments.certificate, &arguments.files, &arguments.search, console);
    let Some((session, text)) = opened else { return };
    let extension = arguments.output.as_ref().and_then(|path| path.extension()?.to_str());
    let format = match (arguments.format, extension) {
        (Some(arguments::Format::Latex), _) | (None, Some("tex")) => Format::Latex,
        (Some(arguments::Format::Html), _) | (None, Some("html")) => Format::Html,
        (Some(arguments::Format::Dot), _) | (None, Some("dot")) => Format::Dot,
        _ => Format::Text,
    };
    let Some(drawing) = console.report(session.draw(&text, format, arguments.max_steps)) else {
        return;
    };
    if let Some(omission) = drawing.omission {
        console.note(format_args!("warning: {omission} `--max-steps` shows more."));
    }
    console.deliver(arguments.output.as_deref(), &drawing.text, session.files_read());
}

pub fn export(arguments: &Export, console: &mut Console) {
    let mut session = Session::new();
    console.protect(arguments.files.iter().map(PathBuf::as_path));
    console.declarations(&mut session, &arguments.files);
    if console.fault().is_none()
        && let Some(text) = console.report(session.export_definitions())
    {
        console.deliver(arguments.output.as_deref(), &text, session.files_read());
    }
}

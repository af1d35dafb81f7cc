//! `linc check` and `linc show`. Neither runs anything of the specification.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use super::arguments::{Check, Format, Show};
use super::console::Console;
use super::{files, guard, systems};
use crate::derivation::{Derivation, Term};
use crate::kernel::Restrictions;
use crate::render::Picture;
use crate::session::certificates::{Checking, check, require_statement, verify};
use crate::syntax::Source;
use crate::{Diagnostic, Fault, Report, Session};

/// The definitions of `files`, and the certificate read against them.
pub fn load(
    certificate: &Path,
    files: &[PathBuf],
    console: &mut Console,
) -> Option<(Session, Derivation)> {
    let (session, source) = open(certificate, files, console)?;
    let derivation = console.report(Derivation::read(&session.spec, &source))?;
    Some((session, derivation))
}

/// The definitions of `files`, and the text of the certificate.
fn open(
    certificate: &Path,
    files: &[PathBuf],
    console: &mut Console,
) -> Option<(Session, Arc<Source>)> {
    let mut session = Session::new();
    console.protect(files.iter().map(PathBuf::as_path).chain([certificate]));
    let systems = files.iter().any(|file| systems::is_aut(file));
    if !systems {
        console.declarations(&mut session, files);
    }
    console.fault().is_none().then_some(())?;
    let source = console.report(files::read(certificate))?;
    if systems {
        let definitions = systems::definitions(files, &source, console);
        session.spec = console.report(definitions)?;
    }
    Some((session, source))
}

pub fn run(arguments: &Check, console: &mut Console) {
    if arguments.json {
        guard::json_at_limit(
            json!({"valid": false, "statement": null, "rules": {}, "assumptions": []}),
        );
    }
    let opened = open(&arguments.certificate, &arguments.files, console);
    let (claimed, outcome) =
        opened.map(|(session, source)| judge(arguments, &session, &source)).unzip();
    guard::dismiss();
    let reason = match &outcome {
        None => Some("the input has an error".to_owned()),
        Some(outcome) => outcome.as_ref().err().map(|it| it.message().to_owned()),
    };
    let report = outcome.and_then(|outcome| console.report(outcome));
    if arguments.json {
        let statement =
            report.as_ref().map(|report| report.statement().to_owned()).or(claimed.flatten());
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

/// The statement of a certificate that is well formed, and the outcome of the check.
fn judge(
    arguments: &Check,
    session: &Session,
    source: &Arc<Source>,
) -> (Option<String>, Result<Report, Diagnostic>) {
    let (spec, restrictions) =
        (&session.spec, Restrictions { core: arguments.core, cut_free: arguments.cut_free });
    let (claimed, outcome) =
        verify(spec, source, Checking { restrictions, jobs: arguments.search.jobs });
    let demand = |(goal, claimed): (&String, &Term)| {
        require_statement(spec, claimed, &session.parse_goal(goal)?)
    };
    let outcome = arguments.goal.as_ref().zip(claimed.as_ref()).map_or(Ok(()), demand).and(outcome);
    let outcome = if arguments.strict { outcome.and_then(Report::unconditional) } else { outcome };
    (claimed.map(|claimed| claimed.normal().show(spec)), outcome)
}

pub fn show(arguments: &Show, console: &mut Console) {
    let Some((session, derivation)) = load(&arguments.certificate, &arguments.files, console)
    else {
        return;
    };
    let mut picture = Picture::new(&session.spec, &derivation, arguments.max_steps.get());
    let checked = check(&session.spec, &derivation, &mut |it| picture.add(it));
    if console.report(checked).is_none() {
        return;
    }
    let extension = arguments.output.as_ref().and_then(|path| path.extension()?.to_str());
    let text = match (arguments.format, extension) {
        (Some(Format::Latex), _) | (None, Some("tex")) => picture.latex(),
        (Some(Format::Html), _) | (None, Some("html")) => picture.html(),
        (Some(Format::Dot), _) | (None, Some("dot")) => picture.dot(),
        _ => picture.text(),
    };
    if let Some(omission) = picture.omission() {
        console.note(format_args!("warning: {omission} `--max-steps` shows more."));
    }
    console.deliver(arguments.output.as_deref(), &text, session.inputs());
}

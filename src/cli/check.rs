//! `linc check` and `linc show`. Neither runs anything of the specification.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::arguments::{Check, Format, Show};
use super::console::Console;
use super::{files, systems};
use crate::lts::theory::hidden_labels;
use crate::derivation::Derivation;
use crate::kernel::Restrictions;
use crate::render::Picture;
use crate::session::certificates::{check, statement};
use crate::{Diagnostic, Fault, Report, Session};

/// The definitions of `files`, and the certificate read against them.
pub fn load(
    certificate: &Path,
    files: &[PathBuf],
    console: &mut Console,
) -> Option<(Session, Derivation)> {
    let mut session = Session::new();
    let systems = files.iter().any(|file| systems::is_aut(file));
    if !systems {
        console.declarations(&mut session, files);
    }
    console.fault().is_none().then_some(())?;
    let source = console.report(files::read(certificate))?;
    if systems {
        session.spec = console.report(systems::specification(files, &hidden_labels(&source)))?;
    }
    let derivation = Derivation::read(&session.spec, &source);
    Some((session, console.report(derivation)?))
}

pub fn run(arguments: &Check, console: &mut Console) {
    console.watch(&arguments.search);
    let loaded = load(&arguments.certificate, &arguments.files, console);
    let outcome =
        loaded.as_ref().map(|(session, derivation)| verify(arguments, session, derivation));
    let reason = match &outcome {
        None => Some("the input has an error".to_owned()),
        Some(outcome) => outcome.as_ref().err().map(|it| it.message().to_owned()),
    };
    let report = outcome.and_then(|outcome| console.report(outcome));
    if arguments.json {
        let claimed =
            loaded.map(|(session, derivation)| derivation.theorem.statement.show(&session.spec));
        let statement = report.as_ref().map(|report| report.statement().to_owned()).or(claimed);
        let rules: Value = report.iter().flat_map(Report::rules).collect();
        let valid = report.is_some();
        return console.say(json!({"valid": valid, "statement": statement, "rules": rules, "assumptions": [], "reason": reason}));
    }
    match report {
        Some(report) => {
            console.say(format_args!("valid: {}", report.statement()));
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

fn verify(
    arguments: &Check,
    session: &Session,
    derivation: &Derivation,
) -> Result<Report, Diagnostic> {
    let (spec, claimed) = (&session.spec, &derivation.theorem.statement);
    if let Some(goal) = &arguments.goal
        && statement(spec, &session.parse_goal(goal)?) != *claimed
    {
        let message =
            format!("the certificate is about another statement: `{}`", claimed.show(spec));
        return Err(Diagnostic::new(Fault::Refused, message));
    }
    check(
        spec,
        derivation,
        Restrictions { core: arguments.core, cut_free: arguments.cut_free },
        &mut |_| {},
    )
}

pub fn show(arguments: &Show, console: &mut Console) {
    let Some((session, derivation)) = load(&arguments.certificate, &arguments.files, console)
    else {
        return;
    };
    let mut picture = Picture::new(&session.spec, &derivation, arguments.max_steps.get());
    let checked =
        check(&session.spec, &derivation, Restrictions::default(), &mut |it| picture.add(it));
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
    let inputs = session.loader.files().chain(arguments.files.iter().map(AsRef::as_ref)).chain([arguments.certificate.as_path()]);
    console.deliver(arguments.output.as_deref(), &text, inputs);
}

//! `linc prove`.

use std::time::Instant;

use serde_json::{Value, json};

use super::arguments::Prove;
use super::assertion;
use super::console::Console;
use crate::prove::Theory;
use crate::session::theorems::Attempt;
use crate::spec::{Directive, Request, Theorem};
use crate::{Diagnostic, Fault, Session, Verdict};

/// A theorem that is asked for by name first gets this part of its time, without lemmas.
const ALONE: u32 = 10;

pub fn run(arguments: &Prove, console: &mut Console) {
    let (mut session, mut theorems) =
        (console.session(&arguments.search, arguments.json), Vec::new());
    console.open(&mut session, &arguments.files);
    while let Some(request) = session.next_request() {
        match console.report(request) {
            Some(Request { directive: Directive::Theorem(theorem), .. }) => theorems.push(theorem),
            Some(Request { directive: Directive::Warning(warning), .. }) => console.warn(&warning),
            Some(Request { directive: Directive::Exit, .. }) => session.loader.abandon(),
            _ => {}
        }
    }
    let is_wanted =
        |theorem: &Theorem| arguments.theorem.as_ref().is_none_or(|name| *name == theorem.name);
    theorems.truncate(theorems.iter().rposition(|it| is_wanted(it)).map_or(0, |last| last + 1));
    if let (Some(name), [], None) = (&arguments.theorem, &theorems[..], console.fault()) {
        console.error(&Diagnostic::new(
            Fault::Definition,
            format!("the files have no theorem `{name}`"),
        ));
    }
    if let Some(directory) = arguments.cert_dir.as_ref().filter(|_| console.fault().is_none()) {
        let failure = |error| {
            Diagnostic::new(Fault::File, format!("cannot make {}: {error}", directory.display()))
        };
        console.report(std::fs::create_dir_all(directory).map_err(failure));
    }
    if console.fault().is_some() {
        theorems.clear();
    }
    let (mut theory, mut reports, mut started) = (Theory::default(), Vec::new(), Instant::now());
    let alone = theorems.last().filter(|_| arguments.theorem.is_some() && theorems.len() > 1);
    let alone =
        alone.and_then(|theorem| Some((theorem, session.prove(&mut theory, theorem, ALONE).ok()?)));
    if let Some((theorem, attempt)) = alone.filter(|it| it.1.evidence.certificate().is_ok()) {
        reports.push(report(arguments, theorem, Ok(attempt), started, &session, console));
        theorems.clear();
    }
    for theorem in &theorems {
        started = Instant::now();
        let attempt = session.prove(&mut theory, theorem, 1);
        if is_wanted(theorem) {
            reports.push(report(arguments, theorem, attempt, started, &session, console));
        }
    }
    if arguments.json {
        console.say(json!({"theorems": reports}));
    }
}

/// Writes the certificate of a theorem, and says what became of it.
fn report(
    arguments: &Prove,
    theorem: &Theorem,
    attempt: Result<Attempt, Diagnostic>,
    started: Instant,
    session: &Session,
    console: &mut Console,
) -> Value {
    let (name, seconds) = (&theorem.name, started.elapsed().as_secs_f64());
    let Attempt { evidence, open } = match attempt {
        Ok(attempt) => attempt,
        Err(fault) => {
            console.error(&fault);
            return json!({"name": name, "verdict": "unknown", "reason": fault.message()});
        }
    };
    if let (Some(directory), Ok(text)) = (&arguments.cert_dir, evidence.certificate()) {
        // A name may hold a slash, and must not lead out of the directory.
        let path = directory.join(format!("{}.cert", name.replace('/', "%2F")));
        console.deliver(Some(&path), text, session.inputs());
    }
    if !matches!(evidence.verdict(), Verdict::Proved) {
        console.fail(Fault::Refused);
    }
    let (verdict, reason) = (
        assertion::name(evidence.verdict()),
        evidence.certificate().err().map(Diagnostic::message),
    );
    let counterexample: Vec<&str> =
        evidence.counterexample().iter().map(|line| line.trim()).collect();
    if !arguments.json {
        let time =
            if arguments.search.stats { format!(" in {seconds:.3} s") } else { String::new() };
        console.say(format_args!("{name}: {verdict}{time}"));
        counterexample.iter().chain(&reason).for_each(|line| console.say(format_args!("  {line}")));
        open.iter().for_each(|sequent| console.say(format_args!("  this case is open: {sequent}")));
        console.prompt("");
    }
    json!({"name": name, "verdict": verdict, "reason": reason, "open": open, "counterexample": counterexample, "seconds": seconds})
}

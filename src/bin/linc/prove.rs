//! `linc prove`.

use linc::script::Step;
use linc::theorems::{TheoremReport, Theorems};
use linc::{Diagnostic, Fault, Session, Verdict};
use serde_json::{Value, json};

use super::arguments::Prove;
use super::console::Console;

pub fn run(arguments: &Prove, console: &mut Console) {
    let mut session = console.session(&arguments.search, arguments.json);
    console.open(&mut session, &arguments.files);
    while let Some(step) = session.next_step() {
        if let Some(Step::Warning(warning)) = console.report(step) {
            console.warn(&warning);
        }
    }
    console.protect(session.files_read());
    let theorems =
        console.fault().is_none().then(|| console.report(prepare(arguments, &mut session)));
    let theorems = theorems.flatten().into_iter().flatten();
    let reports: Vec<Value> = theorems.map(|it| report(arguments, it, console)).collect();
    if arguments.json {
        console.say(json!({"theorems": reports}));
    }
}

/// The theorems to try, once there is a directory for their certificates.
fn prepare<'a>(arguments: &Prove, session: &'a mut Session) -> Result<Theorems<'a>, Diagnostic> {
    let theorems = match &arguments.theorem {
        Some(name) => session.prove_theorem(name)?,
        None => session.prove_theorems(),
    };
    if let Some(directory) = &arguments.cert_dir {
        std::fs::create_dir_all(directory).map_err(|error| {
            Diagnostic::new(Fault::File, format!("cannot make {}: {error}", directory.display()))
        })?;
    }
    Ok(theorems)
}

/// Writes the certificate of a theorem, and says what became of it.
fn report(arguments: &Prove, theorem: TheoremReport, console: &mut Console) -> Value {
    let (name, open, seconds) = (theorem.name, theorem.open_case, theorem.time.as_secs_f64());
    let evidence = match theorem.evidence {
        Ok(evidence) => evidence,
        Err(fault) => {
            console.error(&fault);
            return json!({"name": name, "verdict": "unknown", "reason": fault.message()});
        }
    };
    if let (Some(directory), Ok(text)) = (&arguments.cert_dir, evidence.certificate()) {
        // A name may hold a slash, and must not lead out of the directory.
        let path = directory.join(format!("{}.cert", name.replace('/', "%2F")));
        console.deliver(Some(&path), text, [].into_iter());
    }
    if !matches!(evidence.verdict(), Verdict::Proved) {
        console.fail(Fault::Refused);
    }
    let (verdict, reason) =
        (evidence.verdict().name(), evidence.certificate().err().map(Diagnostic::message));
    let counterexample: Vec<&str> =
        evidence.counterexample().iter().map(|line| line.trim()).collect();
    if !arguments.json {
        let time =
            if arguments.search.stats { format!(" in {seconds:.3} s") } else { String::new() };
        console.say(format_args!("{name}: {verdict}{time}"));
        counterexample.iter().chain(&reason).for_each(|line| console.say(format_args!("  {line}")));
        theorem.lemmas.iter().for_each(|lemma| console.say(format_args!("  {lemma}")));
        open.iter().for_each(|sequent| console.say(format_args!("  this case is open: {sequent}")));
        console.prompt("");
    }
    json!({"name": name, "verdict": verdict, "reason": reason, "open": open, "lemmas": theorem.lemmas, "counterexample": counterexample, "seconds": seconds})
}

//! `linc compare`, `linc minimize` and `linc explore`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use linc::systems::{Aut, Comparison, Equivalence, Exploration, Pair, Size, System};
use linc::{Diagnostic, Fault, Session, Text};
use serde_json::json;

use super::arguments::{Compare, Explore, Minimize};
use super::console::{Console, exit_code};
use super::{files, guard};

pub fn is_aut(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("aut"))
}

fn warn(warnings: &[Diagnostic], console: &mut Console) {
    warnings.iter().for_each(|warning| console.warn(warning));
}

fn read(path: &Path, console: &mut Console) -> Result<Aut, Diagnostic> {
    console.protect([path]);
    let file = if files::is_stream(path) {
        Aut::read("<stdin>", std::io::stdin())
    } else {
        Aut::open(path)
    };
    file.inspect(|file| warn(file.warnings(), console))
}

/// The definitions that two files make for the statement of a certificate.
pub fn definitions(
    paths: &[PathBuf],
    certificate: &Text,
    console: &mut Console,
) -> Result<Session, Diagnostic> {
    let [left, right] = paths else {
        return Err(Diagnostic::new(
            Fault::Definition,
            "expected the two `.aut` files that were compared",
        ));
    };
    Session::for_systems(&read(left, console)?, &read(right, console)?, certificate)
}

fn hidden(tau: &[String]) -> Vec<&str> {
    tau.iter().map(String::as_str).collect()
}

fn pair(arguments: &Compare, console: &mut Console) -> Result<Pair, Diagnostic> {
    let (first, second) = (read(&arguments.first, console)?, read(&arguments.second, console)?);
    let join = if arguments.cert.is_some() { Pair::certifying } else { Pair::new };
    let pair = join(first, second, &hidden(&arguments.tau));
    warn(pair.warnings(), console);
    Ok(pair)
}

const TOO_DEAR: &str = "a formula that tells the systems apart takes too much work; with --cert it is sought all the same";

/// What `linc compare` prints.
struct Wording {
    json: bool,
    equivalence: Equivalence,
    related: bool,
    formula: Option<String>,
}

impl Wording {
    fn new(arguments: &Compare, comparison: &Comparison) -> Wording {
        Wording {
            json: arguments.json,
            equivalence: arguments.equivalence.into(),
            related: comparison.is_related(),
            formula: comparison.formula().map(String::from),
        }
    }

    /// `reason` says why the formula or the certificate is missing.
    fn verdict(&self, certified: bool, reason: Option<&str>) -> String {
        let Wording { related, formula, .. } = self;
        if self.json {
            let mut result =
                json!({"equivalent": related, "formula": formula, "certified": certified});
            reason.iter().for_each(|&reason| result["reason"] = reason.into());
            return format!("{result}\n");
        }
        let word =
            if self.equivalence == Equivalence::Simulation { "simulated" } else { "equivalent" };
        match formula {
            Some(formula) => format!(
                "not {word}\nthis holds of the first system and not of the second: {formula}\n"
            ),
            None => format!("{}{word}\n", if *related { "" } else { "not " }),
        }
    }
}

pub fn compare(arguments: &Compare, console: &mut Console) {
    let started = Instant::now();
    let mut undecided = json!({"equivalent": null, "formula": null});
    if arguments.json {
        guard::json_at_limit(undecided.clone());
    }
    // A verdict stands if the formula or the certificate turns out too dear.
    let keep = |comparison: &Comparison| {
        let wording = Wording::new(arguments, comparison);
        let verdict = if wording.related { 0 } else { exit_code(Fault::Refused).into() };
        let code = if arguments.cert.is_some() { guard::LIMIT } else { verdict };
        guard::at_limit(move |reason| (wording.verdict(false, Some(reason)), code));
    };
    let outcome = pair(arguments, console).and_then(|pair| {
        let (size, comparison) = (pair.size(), pair.compare(arguments.equivalence.into(), keep)?);
        statistics(arguments.search.stats, size, started, console);
        Ok(comparison)
    });
    let comparison = match outcome {
        Ok(outcome) => outcome,
        Err(fault) => {
            guard::dismiss();
            console.error(&fault);
            undecided["reason"] = fault.message().into();
            return if arguments.json {
                console.say(undecided)
            };
        }
    };
    let (wording, mut certified, mut reason) = (Wording::new(arguments, &comparison), false, None);
    if arguments.cert.is_some() {
        match comparison.into_certificate(arguments.search.jobs) {
            Ok(text) => {
                certified = console.deliver(arguments.cert.as_deref(), &text, [].into_iter())
            }
            Err(fault) => console.error(reason.insert(fault)),
        }
    }
    guard::dismiss();
    if !wording.related {
        console.fail(Fault::Refused);
    }
    let omitted = (!wording.related && wording.formula.is_none()).then_some(TOO_DEAR);
    console
        .prompt(&wording.verdict(certified, reason.as_ref().map(Diagnostic::message).or(omitted)));
    if let Some(note) = omitted.filter(|_| !arguments.json) {
        console.note(format_args!("note: {note}"));
    }
}

fn statistics(wanted: bool, size: Size, started: Instant, console: &mut Console) {
    if wanted {
        let (Size { states, transitions, .. }, seconds) = (size, started.elapsed().as_secs_f64());
        console.note(format_args!(
            "{states} reachable states and {transitions} transitions in {seconds:.3} s"
        ));
    }
}

pub fn minimize(arguments: &Minimize, console: &mut Console) {
    let (output, started) =
        (Output::new(arguments.output.as_deref(), arguments.json), Instant::now());
    let quotient = match arguments.equivalence.into() {
        Equivalence::Simulation => Err(Diagnostic::new(
            Fault::Definition,
            "expected `strong`, `branching` or `weak` to minimize by",
        )),
        equivalence => read(&arguments.file, console).and_then(|file| {
            let system = System::new(file, &hidden(&arguments.tau));
            warn(system.warnings(), console);
            Ok((system.size(), system.minimize(equivalence)?))
        }),
    };
    let Some((size, quotient)) = console.report(quotient) else { return output.nothing(console) };
    output.write(&quotient, console);
    statistics(arguments.search.stats, size, started, console);
}

pub fn explore(arguments: &Explore, console: &mut Console) {
    let (mut session, started) = (console.session(&arguments.search, true), Instant::now());
    let output = Output::new(arguments.output.as_deref(), arguments.json);
    console.declarations(&mut session, &arguments.files);
    if console.fault().is_some() {
        return output.nothing(console);
    }
    let (step, from) = (Text::new("--step", &arguments.step), Text::new("--from", &arguments.from));
    let mut options = Exploration::default();
    (options.max_states, options.name_states) = (arguments.max_states, output.is_dot());
    let system = session.explore(&step, &from, &options);
    guard::searched();
    let Some(system) = console.report(system) else { return output.nothing(console) };
    warn(system.warnings(), console);
    console.protect(session.files_read());
    output.write(&system, console);
    statistics(arguments.search.stats, system.size(), started, console);
}

/// Where a transition system goes.
struct Output<'a> {
    path: Option<&'a Path>,
    json: bool,
}

impl<'a> Output<'a> {
    fn new(path: Option<&'a Path>, json: bool) -> Output<'a> {
        if json {
            guard::json_at_limit(json!({"states": null, "transitions": null}));
        }
        Output { path, json }
    }

    fn is_dot(&self) -> bool {
        self.path.and_then(Path::extension).is_some_and(|it| it == "dot" || it == "gv")
    }

    fn write(self, system: &System, console: &mut Console) {
        let Size { states, transitions, .. } = system.size();
        // On standard output, the JSON takes the place of the system.
        let wanted = !self.json || self.path.is_some_and(|path| !files::is_stream(path));
        let text = wanted.then(|| if self.is_dot() { system.to_dot() } else { system.to_aut() });
        let written = text.is_some_and(|text| console.deliver(self.path, &text, [].into_iter()));
        guard::dismiss();
        if self.json {
            console.say(json!({"states": states, "transitions": transitions}));
        } else if written && self.path.is_some_and(|path| !files::is_stdout(path)) {
            console.say(format_args!("{states} states, {transitions} transitions"));
        }
    }

    fn nothing(self, console: &mut Console) {
        guard::dismiss();
        if self.json {
            console.say(json!({"states": null, "transitions": null}));
        }
    }
}

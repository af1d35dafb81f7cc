//! `linc compare`, `linc minimize` and `linc explore`.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use super::arguments::{Compare, Explore, Minimize};
use super::console::{Console, exit_code};
use super::{files, guard};
use crate::engine::Oracle;
use crate::lts::theory::Translation;
use crate::lts::{self, Aut, Comparison, Equivalence, Labels, System, Union};
use crate::render::graph;
use crate::session::certificates::Checking;
use crate::session::systems;
use crate::spec::Spec;
use crate::syntax::Source;
use crate::term::Printer;
use crate::{Diagnostic, Fault, Session};

pub fn is_aut(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("aut"))
}

fn warn(message: String, console: &mut Console) {
    console.warn(&Diagnostic::new(Fault::Refused, message));
}

fn read(path: &Path, console: &mut Console) -> Result<Aut, Diagnostic> {
    let name = if files::is_stream(path) { "<stdin>".into() } else { path.display().to_string() };
    let unreadable = |error| Diagnostic::new(Fault::File, format!("cannot read {name}: {error}"));
    console.protect([path]);
    let file = match files::is_stream(path) {
        true => Aut::read(&name, std::io::stdin())?,
        false => Aut::read(&name, File::open(path).map_err(unreadable)?)?,
    };
    if file.mixes_encodings() {
        let message = "has labels in UTF-8 and labels that are not; all are read as Latin-1";
        warn(format!("{name} {message}"), console);
    }
    Ok(file)
}

/// The definitions that two files make for the statement of a certificate.
pub fn definitions(
    paths: &[PathBuf],
    certificate: &Arc<Source>,
    console: &mut Console,
) -> Result<Spec, Diagnostic> {
    let [left, right] = paths else {
        return Err(Diagnostic::new(
            Fault::Definition,
            "expected the two `.aut` files that were compared",
        ));
    };
    let files = [&read(left, console)?, &read(right, console)?];
    systems::definitions(files, certificate, Checking::with(NonZeroUsize::MIN))
}

/// Reads files into a union, with the labels of `--tau` hidden. For a certificate, gives the files too.
fn load(
    paths: &[&Path],
    tau: &[String],
    certifying: bool,
    console: &mut Console,
) -> Result<(Union, Labels, Vec<Aut>), Diagnostic> {
    let hidden = Vec::from_iter(tau.iter().flat_map(|list| lts::names(list)));
    let (mut union, mut labels, mut files) =
        (Union::new(certifying), Labels::new(&hidden), Vec::new());
    let mut encodings = Vec::new();
    for path in paths {
        let file = read(path, console)?;
        encodings.extend(file.encoding());
        union.add(&file, &labels.of(&file));
        files.extend(certifying.then_some(file));
    }
    if let [first, second] = encodings[..]
        && first != second
    {
        warn(format!("the first file is read as {first}, and the second as {second}"), console);
    }
    labels.unmatched().for_each(|name| warn(format!("`--tau {name}` hides no label"), console));
    Ok((union, labels, files))
}

/// How the outcome of `linc compare` is printed.
#[derive(Clone, Copy)]
struct Wording {
    json: bool,
    equivalence: Equivalence,
}

impl Wording {
    /// `reason` says why the formula or the certificate is missing.
    fn verdict(self, comparison: &Comparison, certified: bool, reason: Option<&str>) -> String {
        let Comparison { related, formula, .. } = comparison;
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
    let (equivalence, started) = (Equivalence::from(arguments.equivalence), Instant::now());
    let (wording, certifying) =
        (Wording { json: arguments.json, equivalence }, arguments.cert.is_some());
    let mut undecided = json!({"equivalent": null, "formula": null});
    if arguments.json {
        guard::json_at_limit(undecided.clone());
    }
    // A verdict stands if the formula or the certificate turns out too dear.
    let mut keep = |comparison: &Comparison| {
        let verdict = if comparison.related { 0 } else { exit_code(Fault::Refused).into() };
        let (comparison, code) =
            (comparison.clone(), if certifying { guard::LIMIT } else { verdict });
        guard::at_limit(move |reason| (wording.verdict(&comparison, false, Some(reason)), code));
    };
    let loaded = load(&[&arguments.first, &arguments.second], &arguments.tau, certifying, console);
    let outcome = loaded.and_then(|(union, labels, files)| {
        let comparison = lts::compare(&union, &labels, equivalence, &mut keep)?;
        statistics(arguments.search.stats, &union.system, started, console);
        Ok((comparison, labels, files))
    });
    let (mut comparison, labels, files) = match outcome {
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
    let (mut certified, mut reason) = (false, None);
    if let (Some(text), [left, right]) = (comparison.certificate.take(), &files[..]) {
        let translation = Translation::new([left, right], labels.hidden());
        match systems::confirm(&translation, text, Checking::with(arguments.search.jobs)) {
            Ok(text) => {
                certified = console.deliver(arguments.cert.as_deref(), &text, [].into_iter())
            }
            Err(fault) => console.error(reason.insert(fault)),
        }
    }
    guard::dismiss();
    if !comparison.related {
        console.fail(Fault::Refused);
    }
    console.prompt(&wording.verdict(
        &comparison,
        certified,
        reason.as_ref().map(Diagnostic::message),
    ));
}

fn statistics(wanted: bool, system: &System, started: Instant, console: &mut Console) {
    if wanted {
        let (states, transitions, seconds) =
            (system.len(), system.items.len(), started.elapsed().as_secs_f64());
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
        equivalence => load(&[&arguments.file], &arguments.tau, false, console).and_then(
            |(union, labels, _)| Ok((lts::minimize(&union.system, equivalence)?, union, labels)),
        ),
    };
    let Some((quotient, union, labels)) = console.report(quotient) else {
        return output.nothing(console);
    };
    let text = output.text(&quotient, &labels, |state| state.to_string());
    output.write(&quotient, text, console);
    statistics(arguments.search.stats, &union.system, started, console);
}

pub fn explore(arguments: &Explore, console: &mut Console) {
    let (mut session, started) = (console.session(&arguments.search, true), Instant::now());
    let output = Output::new(arguments.output.as_deref(), arguments.json);
    console.declarations(&mut session, &arguments.files);
    let terms = console
        .fault()
        .is_none()
        .then(|| console.report(transition_terms(&session, arguments)))
        .flatten();
    let Some([step, start]) = terms else { return output.nothing(console) };
    session.set_strategy(crate::Strategy::Tabled);
    let (engine, outer) = session.parts();
    let (spec, mut oracle) = (outer.spec, Oracle::new(engine, outer));
    let space = lts::explore(spec, &mut oracle, [&step, &start], arguments.max_states.get());
    guard::searched();
    let written = space.and_then(|space| {
        let text = output.text(&space.system, &space.labels, |state| {
            Printer::new(spec).print(oracle.terms(), space.states[state as usize])
        });
        lts::check_limits(&mut oracle).map(|()| (space, text))
    });
    drop(oracle);
    let Some((space, text)) = console.report(written) else { return output.nothing(console) };
    space.warnings.iter().for_each(|warning| console.warn(warning));
    console.protect(session.inputs());
    output.write(&space.system, text, console);
    statistics(arguments.search.stats, &space.system, started, console);
}

/// The predicate and the first state, if they are closed and fit each other.
fn transition_terms(
    session: &Session,
    Explore { step, from, .. }: &Explore,
) -> Result<[crate::spec::Formula; 2], Diagnostic> {
    let term = |name, text| {
        let term = session.spec.parse_term(&Source::new(name, text))?;
        let closed = term.free_variables().next().is_none();
        closed.then_some(term).ok_or_else(|| {
            Diagnostic::new(
                Fault::Input,
                format!("expected a term without variables, found `{text}`"),
            )
        })
    };
    let terms = [term("--step", step)?, term("--from", from)?];
    let [step, from] = [step, from].map(|text| text.trim_end().trim_end_matches('.'));
    session.parse_goal(&format!("({step}) ({from}) Label Next /\\ Next = ({from})")).map(|_| terms)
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

    /// The text of a system, unless the JSON takes its place.
    fn text(
        &self,
        system: &System,
        labels: &Labels,
        name: impl FnMut(u32) -> String,
    ) -> Option<String> {
        let is_dot =
            self.path.and_then(Path::extension).is_some_and(|it| it == "dot" || it == "gv");
        let wanted = !self.json || self.path.is_some_and(|path| !files::is_stream(path));
        wanted.then(|| if is_dot { graph(system, labels, name) } else { system.aut(labels) })
    }

    fn write(self, system: &System, text: Option<String>, console: &mut Console) {
        let (states, transitions) = (system.len(), system.items.len());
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

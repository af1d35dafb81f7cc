//! `linc compare`, `linc minimize` and `linc explore`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::arguments::{Compare, Explore, Minimize};
use super::console::Console;
use super::files;

use crate::engine::Oracle;

use crate::lts::{self, Aut, Equivalence, Labels, System, Union, theory};
use crate::render::graph;
use crate::session::certificates::{Checking, verify};
use crate::spec::Spec;
use crate::syntax::Source;
use crate::term::Printer;
use crate::{Diagnostic, Fault, Session};

pub fn is_aut(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("aut"))
}

fn read(path: &Path, labels: &mut Labels) -> Result<Aut, Diagnostic> {
    if files::is_stream(path) {
        return Aut::read("<stdin>", std::io::stdin(), labels);
    }
    let name = path.display().to_string();
    let file = File::open(path)
        .map_err(|error| Diagnostic::new(Fault::File, format!("cannot read {name}: {error}")))?;
    Aut::read(&name, file, labels)
}

/// The specification that two files make, with these labels hidden.
pub fn specification(paths: &[PathBuf], hidden: &[String]) -> Result<Spec, Diagnostic> {
    let ([left, right], mut labels) = (paths, Labels::new(hidden)) else {
        return Err(Diagnostic::new(
            Fault::Definition,
            "expected the two `.aut` files that were compared",
        ));
    };
    theory::specification([&read(left, &mut labels)?, &read(right, &mut labels)?], &labels, hidden)
}

/// The labels in the values of `--tau`. A comma between parentheses is part of a label.
fn hidden(values: &[String]) -> Vec<String> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth <= 0
    };
    values
        .join(",")
        .split(separates)
        .map(str::trim)
        .filter(|it| !it.is_empty())
        .map(String::from)
        .collect()
}

pub fn compare(arguments: &Compare, console: &mut Console) {
    let (hidden, equivalence, started) =
        (hidden(&arguments.tau), Equivalence::from(arguments.equivalence), Instant::now());
    let (mut labels, mut files) = (Labels::new(&hidden), Vec::new());
    let mut union =
        Union { places: arguments.cert.as_ref().map(|_| Vec::new()), ..Union::default() };
    let paths = [&arguments.first, &arguments.second];
    let mut attempt = || {
        for path in paths {
            let file = read(path, &mut labels)?;
            union.add(&file);
            files.extend(arguments.cert.is_some().then_some(file));
        }
        let comparison = lts::compare(&union, &labels, &hidden, equivalence)?;
        if let (Some(text), [left, right]) = (&comparison.certificate, &files[..]) {
            let spec = theory::specification([left, right], &labels, &hidden)?;
            verify(
                &spec,
                &Source::new("<certificate>", text),
                Checking::with(arguments.search.jobs),
            )
            .1?;
        }
        Ok(comparison)
    };
    let comparison = match attempt() {
        Ok(comparison) => comparison,
        Err(fault) => {
            console.error(&fault);
            if arguments.json {
                console
                    .say(json!({"equivalent": null, "formula": null, "reason": fault.message()}));
            }
            return;
        }
    };
    let certified = comparison.certificate.is_some_and(|text| {
        console.deliver(arguments.cert.as_deref(), &text, paths.into_iter().map(AsRef::as_ref))
    });
    if comparison.formula.is_some() {
        console.fail(Fault::Refused);
    }
    statistics(arguments.search.stats, &union.system, started, console);
    let related = if equivalence == Equivalence::Simulation { "simulated" } else { "equivalent" };
    match comparison.formula {
        formula if arguments.json => console.say(
            json!({"equivalent": formula.is_none(), "formula": formula, "certified": certified}),
        ),
        None => console.say(related),
        Some(formula) => console.say(format_args!(
            "not {related}\nthis holds of the first system and not of the second: {formula}"
        )),
    }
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
    let (mut labels, mut union, started) =
        (Labels::new(&hidden(&arguments.tau)), Union::default(), Instant::now());
    let quotient = match arguments.equivalence.into() {
        Equivalence::Simulation => Err(Diagnostic::new(
            Fault::Definition,
            "expected `strong`, `branching` or `weak` to minimize by",
        )),
        equivalence => read(&arguments.file, &mut labels)
            .map(|it| union.add(&it))
            .and_then(|()| lts::minimize(&union.system, equivalence)),
    };
    let output = Output {
        path: arguments.output.as_deref(),
        json: arguments.json,
        inputs: vec![&arguments.file],
    };
    match console.report(quotient) {
        Some(quotient) => output.write(&quotient, &labels, |state| state.to_string(), console),
        None => output.nothing(console),
    }
    statistics(arguments.search.stats, &union.system, started, console);
}

pub fn explore(arguments: &Explore, console: &mut Console) {
    let (mut session, started) = (console.session(&arguments.search, true), Instant::now());
    console.declarations(&mut session, &arguments.files);
    let inputs: Vec<PathBuf> = session.loader.files().map(Path::to_owned).collect();
    let output = Output {
        path: arguments.output.as_deref(),
        json: arguments.json,
        inputs: inputs.iter().map(AsRef::as_ref).collect(),
    };
    let terms = console
        .fault()
        .is_none()
        .then(|| console.report(transition_terms(&session, arguments)))
        .flatten();
    let Some([step, start]) = terms else { return output.nothing(console) };
    session.set_strategy(crate::Strategy::Tabled);
    let (engine, outer) = session.parts();
    let (spec, mut oracle) = (outer.spec, Oracle::new(engine, outer));
    let Some(space) = console.report(lts::explore(
        spec,
        &mut oracle,
        [&step, &start],
        arguments.max_states.get(),
    )) else {
        return output.nothing(console);
    };
    output.write(
        &space.system,
        &space.labels,
        |state| Printer::new(spec).print(oracle.terms(), space.states[state as usize]),
        console,
    );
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
    inputs: Vec<&'a Path>,
}

impl Output<'_> {
    fn write(
        self,
        system: &System,
        labels: &Labels,
        name: impl FnMut(u32) -> String,
        console: &mut Console,
    ) {
        let (states, transitions) = (system.len(), system.items.len());
        let is_dot =
            self.path.and_then(Path::extension).is_some_and(|it| it == "dot" || it == "gv");
        let to_file = self.path.is_some_and(|path| !files::is_stream(path));
        let text = || if is_dot { graph(system, labels, name) } else { system.aut(labels) };
        let written =
            !to_file && self.json || console.deliver(self.path, &text(), self.inputs.into_iter());
        if self.json {
            console.say(json!({"states": states, "transitions": transitions}));
        } else if to_file && written {
            console.say(format_args!("{states} states, {transitions} transitions"));
        }
    }

    fn nothing(self, console: &mut Console) {
        if self.json {
            console.say(json!({"states": null, "transitions": null}));
        }
    }
}

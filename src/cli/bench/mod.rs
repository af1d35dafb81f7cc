//! `linc bench`: every assertion under every strategy.

mod report;
mod spreadsheet;

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::{Deserialize, Serialize};

use super::arguments::Bench;
use super::console::Console;
use super::{assertion, files};
use crate::engine::{Engine, Purpose, Streams};
use crate::spec::{Directive, Expectation, Formula, Request};
use crate::{Diagnostic, Fault, Session, Strategy, Verdict};

/// The time for a run, unless `--timeout` says otherwise.
const TIME: Duration = Duration::from_secs(10);

/// One assertion under one strategy.
#[derive(Clone, Serialize, Deserialize)]
struct Row {
    file: String,
    line: usize,
    /// The place of the row in the whole campaign, by which shards are merged.
    index: usize,
    strategy: String,
    verdict: String,
    /// Whether the verdict is not the opposite of the asserted one.
    consistent: bool,
    /// The median of the runs.
    seconds: f64,
    steps: u64,
    /// The entries of all tables.
    table_size: u64,
    /// In bytes: the engine's terms, choice points and tables.
    peak_memory: usize,
    /// The number of the assertion in the campaign.
    assertion: usize,
}

#[derive(Serialize, Deserialize)]
struct Results {
    results: Vec<Row>,
}

pub fn run(arguments: &Bench, console: &mut Console) {
    let (mut rows, mut faults) = (Vec::new(), Vec::new());
    console.protect(&arguments.files);
    if arguments.merge {
        for file in &arguments.files {
            rows.extend(noted(read(file), &mut faults, console).into_iter().flatten());
        }
        rows.sort_by_key(|row: &Row| row.index);
    } else {
        campaign(arguments, console, &mut rows, &mut faults);
    }
    for rows in rows.chunk_by(|one, other| one.assertion == other.assertion) {
        let first = |verdict: &str| rows.iter().find(|row| row.verdict == verdict);
        let message =
            match (first("proved"), first("no_proof"), rows.iter().find(|row| !row.consistent)) {
                (Some(yes), Some(no), _) => format!(
                    "the strategies disagree: `{}` finds a proof, and `{}` none",
                    yes.strategy, no.strategy
                ),
                (.., Some(row)) => format!("assertion failed: the verdict is `{}`", row.verdict),
                _ => continue,
            };
        let message = format!("{}:{}: {message}", rows[0].file, rows[0].line);
        noted::<()>(Err(Diagnostic::new(Fault::Refused, message)), &mut faults, console);
    }
    if let Some(path) = &arguments.csv {
        console.deliver(Some(path), &spreadsheet::write(&rows), [].into_iter());
    }
    if let Some(path) = &arguments.html {
        console.deliver(Some(path), &report::html(&rows, &faults), [].into_iter());
    }
    match arguments.json {
        true => console.say(serde_json::json!(Results { results: rows })),
        false => console.say(report::table(&rows).trim_end()),
    }
}

/// Like [`Console::report`], and keeps the fault for the page.
fn noted<T>(
    result: Result<T, Diagnostic>,
    faults: &mut Vec<Diagnostic>,
    console: &mut Console,
) -> Option<T> {
    console.report(result.inspect_err(|fault| faults.push(fault.clone())))
}

/// The rows that `--json` or `--csv` wrote.
fn read(path: &Path) -> Result<Vec<Row>, Diagnostic> {
    let source = files::read(path)?;
    let rows = match source.text().trim_start().starts_with('{') {
        true => serde_json::from_str(source.text())
            .map(|it: Results| it.results)
            .map_err(|error| error.to_string()),
        false => spreadsheet::read(source.text()).map_err(|error| error.to_string()),
    };
    rows.map_err(|why| {
        Diagnostic::new(
            Fault::Input,
            format!("expected results of `linc bench` in {}: {why}", source.name()),
        )
    })
}

fn campaign(
    arguments: &Bench,
    console: &mut Console,
    rows: &mut Vec<Row>,
    faults: &mut Vec<Diagnostic>,
) {
    let strategies = if arguments.search.strategy.is_empty() {
        Strategy::ALL
    } else {
        &arguments.search.strategy
    };
    let (mut sessions, mut tasks, mut assertions) = (Vec::new(), Vec::new(), 0);
    for file in &arguments.files {
        let mut session = console.session(&arguments.search, true);
        session.set_timeout(arguments.search.timeout.or(Some(TIME)));
        (session.streams, session.observer) =
            (Streams::muted(), Box::new(|_| super::guard::searching()));
        console.open(&mut session, &[file]);
        while let Some(request) = session.next_request() {
            match noted(request, faults, console) {
                Some(Request { directive: Directive::Exit, .. }) => session.loader.abandon(),
                Some(Request {
                    directive: Directive::Assert(expectation, goal), location, ..
                }) if expectation != Expectation::Error => {
                    tasks.extend(strategies.iter().map(|&it| {
                        (
                            sessions.len(),
                            assertions,
                            expectation,
                            goal.clone(),
                            location.clone(),
                            it,
                        )
                    }));
                    assertions += 1;
                }
                _ => {}
            }
        }
        console.protect(session.inputs());
        sessions.push(session);
    }
    let (own, count) = arguments.shard.unwrap_or((1, 1));
    // The strategies of an assertion stay together, so that each shard can tell when they disagree.
    let tasks: Vec<_> =
        tasks.into_iter().enumerate().filter(|(_, task)| task.1 % count == own - 1).collect();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let progress = ProgressBar::new(tasks.len() as u64).with_style(style);
    for (index, (session, assertion, expectation, goal, location, strategy)) in tasks {
        let (session, file, line) =
            (&mut sessions[session], location.source.name().to_owned(), location.line());
        progress.set_message(format!("{file}:{line} {strategy}"));
        session.set_strategy(strategy);
        let (verdict, seconds) = measure(session, &goal, arguments.runs.get());
        if let Verdict::Unknown(reason) = &verdict
            && reason.fault() == Fault::Interrupted
        {
            console.fail(Fault::Interrupted);
            break;
        }
        let ((steps, peak_memory), table_size) =
            (session.engine.totals(), session.engine.counts().map(|it| it.1.entries).sum());
        let consistent = matches!(verdict, Verdict::Unknown(_))
            || assertion::judge(expectation, &verdict).is_ok();
        let (strategy, verdict) = (strategy.to_string(), assertion::name(&verdict).to_owned());
        rows.push(Row {
            file,
            line,
            index,
            strategy,
            verdict,
            consistent,
            seconds,
            steps,
            table_size,
            peak_memory,
            assertion,
        });
        session.engine = Engine::new();
        progress.inc(1);
    }
    progress.finish_and_clear();
}

/// The verdict and the median time of some runs, each from fresh tables. An `unknown` is not repeated.
fn measure(session: &mut Session, goal: &Formula, runs: usize) -> (Verdict, f64) {
    let mut times = Vec::new();
    loop {
        session.engine = Engine::new();
        let started = Instant::now();
        let verdict = session.decide(goal, Purpose::First);
        times.push(started.elapsed().as_secs_f64());
        if times.len() == runs || matches!(verdict, Verdict::Unknown(_)) {
            times.sort_by(f64::total_cmp);
            return (verdict, times[times.len() / 2]);
        }
    }
}

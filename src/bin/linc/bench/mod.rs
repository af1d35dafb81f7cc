//! `linc bench`: every assertion under every strategy.

mod report;
mod spreadsheet;

use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use linc::script::{Expectation, Step};
use linc::{Diagnostic, Fault, Strategy, Verdict};
use serde::{Deserialize, Serialize};

use super::arguments::Bench;
use super::console::Console;
use super::{files, guard};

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
    let rows = match source.as_str().trim_start().starts_with('{') {
        true => serde_json::from_str(source.as_str())
            .map(|it: Results| it.results)
            .map_err(|error| error.to_string()),
        false => spreadsheet::read(source.as_str()).map_err(|error| error.to_string()),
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
        session.mute();
        session.set_observer(|_| guard::searching());
        console.open(&mut session, &[file]);
        while let Some(step) = session.next_step() {
            if let Some(Step::Assertion(assertion)) = noted(step, faults, console)
                && assertion.expectation() != Expectation::Error
            {
                tasks.extend(
                    strategies
                        .iter()
                        .map(|&it| (sessions.len(), assertions, assertion.clone(), it)),
                );
                assertions += 1;
            }
        }
        console.protect(session.files_read());
        sessions.push(session);
    }
    let (own, count) = arguments.shard.unwrap_or((1, 1));
    // The strategies of an assertion stay together, so that each shard can tell when they disagree.
    let tasks: Vec<_> =
        tasks.into_iter().enumerate().filter(|(_, task)| task.1 % count == own - 1).collect();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let progress = ProgressBar::new(tasks.len() as u64).with_style(style);
    for (index, (session, number, assertion, strategy)) in tasks {
        let location = assertion.location();
        let (session, file, line) =
            (&mut sessions[session], location.file().to_owned(), location.line());
        progress.set_message(format!("{file}:{line} {strategy}"));
        session.set_strategy(strategy);
        let measured = session.measure(&assertion, arguments.runs);
        if let Verdict::Unknown(reason) = &measured.verdict
            && reason.fault() == Fault::Interrupted
        {
            console.fail(Fault::Interrupted);
            break;
        }
        rows.push(Row {
            file,
            line,
            index,
            strategy: strategy.to_string(),
            verdict: measured.verdict.name().to_owned(),
            consistent: measured.consistent,
            seconds: measured.time.as_secs_f64(),
            steps: measured.statistics.steps,
            table_size: measured.statistics.entries,
            peak_memory: measured.statistics.peak_memory,
            assertion: number,
        });
        progress.inc(1);
    }
    progress.finish_and_clear();
}

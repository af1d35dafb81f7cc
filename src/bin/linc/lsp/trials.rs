//! Has the assertions and theorems of the documents tried, by one worker at a time.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use linc::editing::Severity;
use lsp_types::Range;
use serde_json::{Value, json};

use super::client::Client;
use super::diagnostics;
use super::documents::{Document, Documents};
use super::transport::{Input, Output};
use super::worker::{Job, Limits, Report, Worker};

/// No trial begins until the typing has paused so long.
const PAUSE: Duration = Duration::from_millis(150);
/// A worker is ended if it is silent for so many times the limit of a search, and then some.
const PATIENCE: u32 = 3;
const GRACE: Duration = Duration::from_secs(5);
/// The most verdicts of one document that are shown.
const MOST: usize = 200;

/// A trial that a worker has begun.
struct Trial {
    number: usize,
    range: Option<Range>,
    has_verdict: bool,
}

/// The trials of one document. If a worker dies, the next goes on after the trial that it was at.
struct Run {
    uri: String,
    /// The token under which the editor shows it, if it can.
    progress: Option<String>,
    worker: Option<Worker>,
    /// The last trial of that worker.
    trial: Option<Trial>,
    heard: Instant,
    /// The number of the first trial that has not begun.
    next: usize,
    /// How many trials have come out as expected, of how many.
    passed: usize,
    tried: usize,
}

pub struct Trials {
    limits: Limits,
    reports: Sender<Input>,
    run: Option<Run>,
    /// The number of the latest worker.
    workers: u64,
    edited: Instant,
}

impl Trials {
    pub fn new(limits: Limits, reports: Sender<Input>) -> Trials {
        Trials { limits, reports, run: None, workers: 0, edited: Instant::now() }
    }

    /// Notes that a document has a new analysis.
    pub fn outdate(&mut self, document: &Document, output: &mut Output) {
        self.edited = Instant::now();
        if self.run.as_ref().is_some_and(|it| it.uri == document.uri) {
            self.stop(output);
        }
    }

    pub fn stop(&mut self, output: &mut Output) {
        self.run.take().inspect(|it| it.show(json!({"kind": "end"}), output));
    }

    /// Takes a report of a worker, or with `None` the news of its end.
    pub fn hear(&mut self, worker: u64, report: Option<Report>, documents: &mut Documents) {
        let run = self.run.as_mut().filter(|it| worker == self.workers && it.worker.is_some());
        let Some(run) = run else { return };
        let Some(document) = documents.all.iter_mut().find(|it| it.uri == run.uri) else { return };
        run.heard = Instant::now();
        match report {
            Some(Report::Began(number, range)) => {
                (run.trial, run.next) =
                    (Some(Trial { number, range, has_verdict: false }), number + 1);
                run.tried += usize::from(range.is_some());
            }
            Some(Report::Ended(diagnostic)) => run.record(diagnostic, document),
            Some(Report::Done) => (run.worker, document.is_untried) = (None, false),
            None => run.lose("it has reached the memory limit, or its process was ended", document),
        }
    }

    /// Starts and ends workers, and says when there is more to do. The analyses are up to date.
    pub fn attend(
        &mut self,
        documents: &mut Documents,
        client: Client,
        output: &mut Output,
    ) -> Option<Duration> {
        let wanted = documents.all.iter().position(|it| it.is_untried);
        // The document that was edited last does not wait for another.
        if let Some(run) =
            self.run.take_if(|run| wanted.is_none_or(|it| documents.all[it].uri != run.uri))
        {
            let is_done = documents.get(&run.uri).is_some_and(|it| !it.is_untried);
            let message = if is_done {
                format!("{} of {} hold", run.passed, run.tried)
            } else {
                String::new()
            };
            run.show(json!({"kind": "end", "message": message}), output);
        }
        let Documents { all, buffers } = documents;
        let (document, limits) = (&mut all[wanted?], self.limits);
        if let (None, Some(rest)) = (&self.run, PAUSE.checked_sub(self.edited.elapsed())) {
            return Some(rest);
        }
        let token = || client.progress.then(|| format!("linc/{}", self.workers));
        let run = self.run.get_or_insert_with(|| Run::begin(document, token(), output));
        if run.worker.is_none() {
            let buffers =
                buffers.iter().map(|(path, text)| (path.into(), text.to_owned())).collect();
            let (path, first) = (document.path.clone().into(), run.next);
            let job = Job { path, buffers, first, limits, encoding: client.encoding };
            (self.workers, run.heard) = (self.workers + 1, Instant::now());
            match Worker::start(job, self.workers, self.reports.clone()) {
                Ok(worker) => run.worker = Some(worker),
                Err(error) => run.lose(&format!("no process can be started: {error}"), document),
            }
        }
        let patience = limits.time.saturating_mul(PATIENCE).saturating_add(GRACE);
        let rest = patience.saturating_sub(run.heard.elapsed());
        if rest.is_zero() {
            run.lose("it has reached the time limit", document);
        }
        Some(if run.worker.is_some() { rest } else { Duration::ZERO })
    }
}

impl Run {
    fn begin(document: &Document, progress: Option<String>, output: &mut Output) -> Run {
        if let Some(token) = &progress {
            output.request("window/workDoneProgress/create", json!({"token": token}));
        }
        let (uri, heard) = (document.uri.clone(), Instant::now());
        let run =
            Run { uri, progress, worker: None, trial: None, heard, next: 0, passed: 0, tried: 0 };
        let title = format!("Checking {}", document.path.file_name().unwrap_or_default().display());
        run.show(json!({"kind": "begin", "title": title}), output);
        run
    }

    fn show(&self, value: Value, output: &mut Output) {
        if let Some(token) = &self.progress {
            output.notify("$/progress", json!({"token": token, "value": value}));
        }
    }

    /// Gives the current trial its diagnostic.
    fn record(&mut self, diagnostic: Option<Value>, document: &mut Document) {
        let Some(trial) = &mut self.trial else { return };
        trial.has_verdict = true;
        self.passed += usize::from(diagnostic.is_none() && trial.range.is_some());
        let old = match diagnostic.clone() {
            Some(diagnostic) => document.verdicts.insert(trial.number, diagnostic),
            None => document.verdicts.remove(&trial.number),
        };
        match document.verdicts.len() > MOST {
            true => _ = document.verdicts.pop_last(),
            false => document.is_published &= old == diagnostic,
        }
    }

    /// The worker is gone before its time.
    fn lose(&mut self, reason: &str, document: &mut Document) {
        let warning = |range, message: String| diagnostics::new(range, Severity::Warning, &message);
        match self.trial {
            Some(Trial { range: Some(range), has_verdict: false, .. }) => {
                self.record(Some(warning(range, format!("unknown: {reason}"))), document);
            }
            Some(_) => {}
            // Another would get no further.
            None => {
                let message = format!("not all of this file was tried: {reason}");
                document.verdicts.insert(self.next, warning(Range::default(), message));
                (document.is_untried, document.is_published) = (false, false);
            }
        }
        (self.worker, self.trial) = (None, None);
    }
}

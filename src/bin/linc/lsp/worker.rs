//! The process that tries the assertions and theorems of one document. It gets a [`Job`] on standard input
//! and writes [`Report`]s, each as a line of JSON. It ends when that input does, so it cannot outlive the server.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio, exit};
use std::sync::mpsc::Sender;
use std::time::Duration;

use linc::editing::{self, Buffers, Event};
use linc::{Diagnostic, Fault, Session};
use lsp_types::Range;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::diagnostics;
use super::positions::Encoding;
use super::transport::Input;
use crate::console::Console;
use crate::guard;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Limits {
    /// For each search.
    pub time: Duration,
    /// For the process, in bytes.
    pub memory: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub path: OsString,
    pub buffers: Vec<(OsString, String)>,
    /// The number of the first trial.
    pub first: usize,
    pub limits: Limits,
    pub encoding: Encoding,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    /// The trial of this number begins. A lemma from another file has no range.
    Began(usize, Option<Range>),
    /// Its diagnostic, unless it has passed. A better one may follow.
    Ended(Option<Value>),
    /// No trial is left.
    Done,
}

/// A worker, as the server sees it. Dropping it ends it.
pub struct Worker(Child);

impl Worker {
    /// Starts one, whose reports carry `number`.
    pub fn start(job: Job, number: u64, reports: Sender<Input>) -> io::Result<Worker> {
        // On Linux a program can still be run after a newer one has taken its place.
        let program = std::env::current_exe().ok().filter(|it| it.exists());
        let mut command = Command::new(program.unwrap_or_else(|| "/proc/self/exe".into()));
        command
            .arg("lsp-worker")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut worker = Worker(command.spawn()?);
        let streams = worker.0.stdin.take().zip(worker.0.stdout.take());
        let (mut input, output) = streams.ok_or(io::ErrorKind::BrokenPipe)?;
        let job = serde_json::to_string(&job)? + "\n";
        std::thread::Builder::new().spawn(move || {
            _ = input.write_all(job.as_bytes());
            for line in BufReader::new(output).lines().map_while(Result::ok) {
                let Ok(report) = serde_json::from_str(&line) else { break };
                _ = reports.send(Input::Report(number, Some(report)));
            }
            _ = reports.send(Input::Report(number, None));
        })?;
        Ok(worker)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// `linc lsp-worker`.
pub fn run(console: &mut Console) {
    let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let Ok(Job { path, buffers: texts, first, limits, encoding }) = serde_json::from_str(&line)
    else {
        return console.error(&Diagnostic::new(Fault::Input, "expected a job from `linc lsp`"));
    };
    std::thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        exit(0)
    });
    // A search stops by itself a little earlier, with a better message.
    guard::watch(None, limits.memory);
    let (mut session, mut buffers) = (Session::new(), Buffers::default());
    session.set_timeout(Some(limits.time));
    session.set_max_memory(Some(limits.memory / 4 * 3));
    texts.into_iter().for_each(|(path, text)| buffers.insert(Path::new(&path), &text));
    let is_crowded =
        || memory_stats::memory_stats().is_some_and(|it| it.physical_mem > limits.memory / 2);
    editing::try_file(session, Path::new(&path), &buffers, first, &mut |event| match event {
        // What one trial has left behind must not count against the next. The server starts a new worker.
        Event::Began(number, _) if number > first && is_crowded() => exit(0),
        Event::Began(number, place) => {
            say(&Report::Began(number, place.map(|it| encoding.range(&it))))
        }
        Event::Ended(problem) => {
            say(&Report::Ended(problem.map(|it| diagnostics::of(&it, encoding))))
        }
    });
    say(&Report::Done);
}

fn say(report: &Report) {
    _ = writeln!(io::stdout(), "{}", serde_json::to_string(report).unwrap_or_default());
}

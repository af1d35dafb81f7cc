//! The standard streams of a command, its progress line, and its exit code.

use std::fmt::Display;
use std::io::{self, BufReader, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{HumanBytes, HumanCount, ProgressBar};
use linc::script::Step;
use linc::{Diagnostic, Fault, Location, Outcome, Progress, Session};

use super::arguments::Search;
use super::{files, guard};

/// A search shows its progress once it has run this long.
const QUIET: Duration = Duration::from_secs(1);

struct Screen {
    stdout: BufWriter<Box<dyn Write + Send>>,
    /// Whether a person watches standard output, which is then not held back.
    watched: bool,
    progress: Option<ProgressBar>,
    /// The first failure to write.
    trouble: Option<io::Error>,
}

impl Screen {
    fn hide_progress(&mut self) {
        self.progress.take().inspect(|line| line.finish_and_clear());
    }

    fn show_progress(&mut self, Progress { goals, elapsed, memory, .. }: Progress) {
        guard::searching();
        // What a long search has printed should not stay in the buffer.
        _ = self.stdout.flush();
        if elapsed < QUIET || !io::stderr().is_terminal() {
            return;
        }
        let rate = HumanCount((goals as f64 / elapsed.as_secs_f64()) as u64);
        let (goals, memory) = (HumanCount(goals), HumanBytes(memory as u64));
        let line = self.progress.get_or_insert_with(ProgressBar::new_spinner);
        line.set_message(format!(
            "{} s: {goals} goals, {rate} a second, {memory}",
            elapsed.as_secs()
        ));
        line.tick();
    }

    fn write(&mut self, bytes: &[u8], flush: bool) -> io::Result<()> {
        self.hide_progress();
        let written = self.stdout.write_all(bytes);
        let written =
            written.and_then(|()| if flush || self.watched { self.stdout.flush() } else { Ok(()) });
        written.map_err(|error| self.trouble.get_or_insert(error).kind().into())
    }
}

/// Standard output, shared by the command and the specification that it runs.
#[derive(Clone)]
struct Shared(Arc<Mutex<Screen>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Screen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock().write(bytes, false).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.lock().write(&[], true)
    }
}

pub struct Console {
    screen: Shared,
    /// The first fault, which decides the exit code.
    fault: Option<Fault>,
    errors: usize,
    /// The files that the command line names as inputs, whether or not they get read.
    inputs: Vec<PathBuf>,
    colour: bool,
    /// In bytes.
    memory: usize,
    /// Whether another process reports, so that this one prints only errors and writes no file.
    is_silent: bool,
    /// The message of the last error.
    last_error: String,
    /// The exit code that another process has decided.
    code: Option<u8>,
}

impl Console {
    pub fn new(colour: bool, memory: usize) -> Console {
        let colour = colour
            && io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
        let (stdout, watched) =
            (BufWriter::new(Box::new(io::stdout()) as _), io::stdout().is_terminal());
        let screen = Screen { stdout, watched, progress: None, trouble: None };
        Console {
            screen: Shared(Arc::new(Mutex::new(screen))),
            fault: None,
            errors: 0,
            inputs: Vec::new(),
            colour,
            memory,
            is_silent: false,
            last_error: String::new(),
            code: None,
        }
    }

    /// Leaves all results to another process.
    pub fn silence(&mut self) {
        self.is_silent = true;
        self.screen.lock().stdout = BufWriter::new(Box::new(io::sink()));
    }

    /// A session on the standard streams. With `json`, what it prints goes to standard error.
    pub fn session(&self, search: &Search, json: bool) -> Session {
        let (mut session, screen) = (Session::new(), self.screen.clone());
        session.set_strategy(search.strategy.last().copied().unwrap_or_default());
        session.set_jobs(search.jobs);
        session.set_certificate_style(search.cert_style.unwrap_or_default());
        session.set_timeout(search.timeout);
        session.set_max_memory(Some(self.memory));
        session.set_interrupt(Some(&guard::INTERRUPT));
        let bound = |bound: i64| bound.try_into().unwrap_or(u32::MAX);
        session.set_freezing(bound(search.freezing));
        session.set_saturation(bound(search.saturation));
        session.set_debug_output(io::stderr(), search.debug);
        session.set_input(BufReader::new(io::stdin()));
        match json {
            true => session.set_output(io::stderr()),
            false => session.set_output(self.screen.clone()),
        }
        let (warned, colour) = (self.screen.clone(), self.colour);
        session.set_warning_handler(move |warning| {
            _ = warned.lock().write(&[], true);
            _ = writeln!(io::stderr(), "{}", warning.render_warning(colour));
        });
        session.set_observer(move |progress| screen.lock().show_progress(progress));
        if self.is_silent {
            session.mute();
            session.set_observer(|_| guard::searching());
        }
        session
    }

    /// Keeps all outputs away from these files.
    pub fn protect(&mut self, files: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(files.into_iter().map(|file| file.as_ref().to_owned()));
    }

    /// Makes `files` the next things that the session reads, in order.
    pub fn open(&mut self, session: &mut Session, files: &[impl AsRef<Path>]) {
        self.protect(files);
        for file in files.iter().rev().map(AsRef::as_ref) {
            if !files::is_stream(file) {
                session.push_file(file);
            } else if let Some(source) = self.report(files::read(file)) {
                session.push_text(source);
            }
        }
    }

    /// Reads the declarations of `files`, and carries out no command.
    pub fn declarations(&mut self, session: &mut Session, files: &[impl AsRef<Path>]) {
        self.open(session, files);
        while let Some(step) = session.next_step() {
            self.report(step);
        }
    }

    /// The next query, assertion or `#exit` that the session reads. Reports the faults before it,
    /// and carries out the other commands.
    pub fn next_step(&mut self, session: &mut Session) -> Option<Step> {
        loop {
            match self.report(session.next_step()?) {
                Some(Step::Warning(warning)) => self.warn(&warning),
                Some(Step::MetaCommand(command)) => {
                    let export = session.execute(&command);
                    if !self.is_silent
                        && let Some(Some(export)) = self.report(export)
                    {
                        let written = files::create(&export.path, &export.text);
                        self.report(written.map_err(|fault| fault.at(command.location())));
                    }
                }
                Some(step) => return Some(step),
                None => {}
            }
        }
    }

    /// Says that a verdict leans on unproved theorems, if it does, and gives their names.
    pub fn leanings(
        &mut self,
        session: &mut Session,
        outcome: &Outcome,
        location: Option<&Location>,
    ) -> Vec<String> {
        let names = self.report(session.assumptions(outcome)).unwrap_or_default();
        if !names.is_empty() {
            let message =
                format!("the verdict leans on unproved theorems: `{}`", names.join("`, `"));
            self.warn(
                &location
                    .into_iter()
                    .fold(Diagnostic::new(Fault::Refused, message), Diagnostic::at),
            );
        }
        names
    }

    pub fn warn(&mut self, warning: &Diagnostic) {
        if !self.is_silent {
            self.note(warning.render_warning(self.colour));
        }
    }

    /// Writes a line of results.
    pub fn say(&mut self, line: impl Display) {
        _ = self.screen.lock().write(format!("{line}\n").as_bytes(), false);
    }

    pub fn prompt(&mut self, prompt: &str) {
        _ = self.screen.lock().write(prompt.as_bytes(), true);
    }

    /// Writes a line to standard error.
    pub fn note(&mut self, line: impl Display) {
        _ = self.screen.flush();
        _ = io::stderr().write_all(format!("{line}\n").as_bytes());
    }

    pub fn error(&mut self, diagnostic: &Diagnostic) {
        if !self.is_closed() {
            self.note(diagnostic.render_error(self.colour));
        }
        self.errors += 1;
        diagnostic.message().clone_into(&mut self.last_error);
        self.fail(diagnostic.fault());
    }

    /// Reports an error, unless the last one has said the same.
    pub fn error_once(&mut self, diagnostic: &Diagnostic) {
        if !self.last_error.contains(diagnostic.message()) {
            self.error(diagnostic);
        }
    }

    /// Reports a failed assertion. One that only follows from an earlier error is just counted.
    pub fn failed(&mut self, failure: &Diagnostic) {
        match failure.fault() {
            Fault::Definition if self.errors > 0 => self.errors += 1,
            _ => self.error(failure),
        }
    }

    /// The value of a result, or else nothing after its error has been reported.
    pub fn report<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.inspect_err(|fault| self.error(fault)).ok()
    }

    /// Says why a verdict has no certificate or no trace. The verdict stands, so only an interruption is an error.
    pub fn lacks(&mut self, reason: &Diagnostic) {
        match reason.fault() {
            Fault::Interrupted => self.error(reason),
            _ => self.warn(reason),
        }
    }

    /// Writes a product to a file or else to standard output, and says whether it could. It never goes
    /// to one of `inputs`, or to a protected file.
    pub fn deliver<'a>(
        &mut self,
        path: Option<&Path>,
        text: &str,
        inputs: impl Iterator<Item = &'a Path>,
    ) -> bool {
        match path.filter(|path| !files::is_stream(path)) {
            Some(path) => {
                let inputs = Vec::from_iter(inputs.map(Path::to_owned));
                let inputs = inputs.iter().chain(&self.inputs).map(PathBuf::as_path);
                let written = files::write(path, text, inputs, &mut self.screen);
                self.report(written).is_some()
            }
            None => self.screen.lock().write(text.as_bytes(), false).is_ok(),
        }
    }

    /// How many errors have been reported.
    pub fn errors(&self) -> usize {
        self.errors
    }

    pub fn fail(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
    }

    /// The first fault so far.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// Puts back what [`Self::fault`] gave, so that the faults since then do not count.
    pub fn forgive(&mut self, fault: Option<Fault>) {
        self.fault = fault;
    }

    /// Makes this the exit code, whatever the faults have been.
    pub fn exit_with(&mut self, code: u8) {
        self.code = Some(code).filter(|&it| it > 0 || self.is_silent);
    }

    /// Whether results can no longer be written.
    pub fn is_closed(&self) -> bool {
        self.screen.lock().trouble.is_some()
    }

    pub fn finish(&mut self) -> ExitCode {
        _ = self.screen.flush();
        let trouble = self.screen.lock().trouble.take();
        if let Some(error) = trouble {
            // A reader that has seen enough closes the pipe, and needs no message.
            if error.kind() != ErrorKind::BrokenPipe {
                self.note(Diagnostic::new(
                    Fault::File,
                    format!("cannot write the results: {error}"),
                ));
            }
            self.fail(Fault::File);
        }
        if guard::INTERRUPT.load(std::sync::atomic::Ordering::Relaxed) {
            (self.fault, self.code) = (Some(Fault::Interrupted), None);
        }
        ExitCode::from(self.code.or(self.fault.map(exit_code)).unwrap_or(0))
    }
}

pub fn exit_code(fault: Fault) -> u8 {
    match fault {
        Fault::Definition => 2,
        Fault::Fragment => 3,
        Fault::Refused => 4,
        Fault::File => 5,
        Fault::Limit => 6,
        Fault::Interrupted => 130,
        // An error in the input.
        _ => 1,
    }
}

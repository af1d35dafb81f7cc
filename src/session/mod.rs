//! The front door of the library: a specification with its tables.

pub(crate) mod certificates;
mod statement;
pub(crate) mod systems;
pub(crate) mod theorems;

use std::fmt;
use std::io::{BufRead, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use certificates::Evidence;

use crate::engine::{
    Engine, Environment, Limits, Options, Progress, Purpose, Sentences, Strategy, Streams,
};
use crate::spec::{Directive, Formula, Loader, Request, Spec};
use crate::syntax::{Diagnostic, Source, sentence_length};

const MAX_JOBS: NonZeroUsize = NonZeroUsize::new(256).unwrap();

/// The outcome of a search for one proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// A proof was found.
    Proved,
    /// The search failed, and the kernel has accepted a derivation of `GOAL -> false`.
    Refuted,
    /// The search space was exhausted. The negation of the goal need not be provable.
    NoProof,
    /// A limit was reached, or the goal left the fragment that the search decides.
    Unknown(Diagnostic),
}

/// Values for the variables of a goal, as terms in the syntax of specifications.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer(Vec<(String, String)>);

impl Answer {
    /// The value of the variable of this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.bindings().find(|(variable, _)| *variable == name).map(|(_, value)| value)
    }

    /// The variables with their values, in the order of their first occurrence in the goal.
    pub fn bindings(&self) -> impl DoubleEndedIterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bindings: Vec<_> =
            self.bindings().map(|(name, value)| format!("{name} = {value}")).collect();
        f.write_str(&bindings.join(", "))
    }
}

/// The answers to a goal, each found when it is asked for.
///
/// An error is the last item. It says why there may be answers that were not found.
pub struct Answers<'a>(&'a mut Session);

impl Iterator for Answers<'_> {
    type Item = Result<Answer, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let (engine, mut outer) = self.0.parts();
        let answer = match engine.advance(&mut outer) {
            Ok(true) => engine.bindings(&mut outer).map(Answer),
            Ok(false) => return None,
            Err(fault) => Err(fault),
        };
        Some(answer.inspect_err(|_| engine.stop()))
    }
}

/// A specification, and the tables that its queries have filled.
pub struct Session {
    pub(crate) spec: Spec,
    pub(crate) loader: Loader,
    pub(crate) engine: Engine,
    pub(crate) streams: Streams,
    pub(crate) observer: Box<dyn FnMut(Progress) + Send>,
    pub(crate) limits: Limits,
    pub(crate) options: Options,
    /// Whether the time of each solution is to be shown.
    pub(crate) timing: bool,
    /// For `#proof`.
    pub(crate) last_query: Option<(Arc<Formula>, Verdict)>,
}

impl Default for Session {
    fn default() -> Session {
        Session::new()
    }
}

impl Session {
    /// A session that knows only the prelude, has no limits, no input, and discards its output.
    pub fn new() -> Session {
        Session {
            spec: Spec::new(),
            loader: Loader::default(),
            engine: Engine::new(),
            streams: Streams::default(),
            observer: Box::new(|_| {}),
            limits: Limits::default(),
            options: Options::default(),
            timing: false,
            last_query: None,
        }
    }

    /// Adds the declarations of a file and of those it includes, up to the first error. A file is
    /// read once in a session. Assertions are checked for types, and not run.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Diagnostic> {
        self.loader.push_file(path.as_ref());
        self.load()
    }

    /// Like [`Self::load_file`], for a text that diagnostics call `name`.
    pub fn load_str(&mut self, name: &str, text: &str) -> Result<(), Diagnostic> {
        self.loader.push_text(Source::new(name, text));
        self.load()
    }

    fn load(&mut self) -> Result<(), Diagnostic> {
        while let Some(request) = self.next_request() {
            if let Err(_) | Ok(Request { directive: Directive::Exit, .. }) = request {
                self.loader.abandon();
            }
            request?;
        }
        Ok(())
    }

    /// Searches for one proof of a goal. It is an error if the goal is not a well-typed formula.
    pub fn ask(&mut self, goal: &str) -> Result<Verdict, Diagnostic> {
        let goal = self.parse_goal(goal)?;
        Ok(self.decide(&goal, Purpose::First))
    }

    /// The answers to a goal, whose capitalised free names are its variables.
    pub fn query(&mut self, goal: &str) -> Result<Answers<'_>, Diagnostic> {
        let goal = self.parse_goal(goal)?;
        self.answers(&goal, Purpose::Every)
    }

    /// Bounds the time of each goal, from when it is asked.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.limits.time = timeout;
    }

    /// Ends a search when the whole process holds more than this many bytes.
    pub fn set_max_memory(&mut self, bytes: Option<usize>) {
        self.limits.memory = bytes;
    }

    /// Chooses how goals are searched.
    pub fn set_strategy(&mut self, strategy: Strategy) {
        self.options.strategy = strategy;
    }

    /// Lets so many threads expand tabled goals and check certificates.
    pub fn set_jobs(&mut self, jobs: NonZeroUsize) {
        self.options.jobs = jobs.min(MAX_JOBS);
    }

    /// Says where `print`, `println` and `printstr` write.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.streams.output = Box::new(output);
    }

    /// Says where `read` reads.
    pub fn set_input(&mut self, input: impl BufRead + Send + 'static) {
        self.streams.input = Sentences::new(Box::new(input));
    }

    /// The files that have been opened for reading: loaded, included, or named by `fopen_in`.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.loader.files().chain(self.streams.opened.iter().map(Path::new))
    }

    pub(crate) fn next_request(&mut self) -> Option<Result<Request, Diagnostic>> {
        self.loader.next(&mut self.spec)
    }

    pub(crate) fn parse_goal(&self, goal: &str) -> Result<Formula, Diagnostic> {
        self.spec.parse_goal(&Source::new("<goal>", goal))
    }

    /// The goal together with the equations of one of its answers.
    pub(crate) fn parse_instance(
        &self,
        goal: &str,
        answer: &Answer,
    ) -> Result<Formula, Diagnostic> {
        let goal = &goal[..sentence_length(goal).map_or(goal.len(), |length| length - 1)];
        let equations = answer.bindings().map(|(name, value)| format!("{name} = ({value}) /\\ "));
        self.parse_goal(&format!("{}({goal}\n)", equations.collect::<String>()))
    }

    pub(crate) fn answers(
        &mut self,
        goal: &Formula,
        purpose: Purpose,
    ) -> Result<Answers<'_>, Diagnostic> {
        let (engine, mut outer) = self.parts();
        engine.start(&mut outer, goal, purpose)?;
        Ok(Answers(self))
    }

    /// Goes on with the answers of the last query.
    pub(crate) fn more_answers(&mut self) -> Answers<'_> {
        Answers(self)
    }

    pub(crate) fn decide(&mut self, goal: &Formula, purpose: Purpose) -> Verdict {
        let (engine, mut outer) = self.parts();
        let outcome =
            engine.start(&mut outer, goal, purpose).and_then(|()| engine.advance(&mut outer));
        engine.stop();
        engine.saturate(&mut outer);
        match outcome {
            Ok(true) => Verdict::Proved,
            Ok(false) => Verdict::NoProof,
            Err(reason) => Verdict::Unknown(reason),
        }
    }

    pub(crate) fn parts(&mut self) -> (&mut Engine, Environment<'_>) {
        let Session { spec, engine, streams, observer, limits, options, .. } = self;
        (engine, Environment { spec, streams, limits: *limits, options: *options, observer })
    }
}

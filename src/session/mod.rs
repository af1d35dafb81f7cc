//! The front door of the library: a specification with its tables.

pub(crate) mod agenda;
pub(crate) mod assertions;
pub(crate) mod certificates;
#[cfg(feature = "cluster")]
mod cluster;
pub(crate) mod comparison;
pub(crate) mod drawing;
pub(crate) mod editing;
pub(crate) mod evidence;
pub(crate) mod examination;
pub(crate) mod exploration;
mod export;
pub(crate) mod meta;
pub(crate) mod normal_form;
pub(crate) mod script;
pub(crate) mod search;
pub(crate) mod settings;
mod side_by_side;
mod statement;
pub(crate) mod statistics;
pub(crate) mod systems;
pub(crate) mod text;
mod theorems;
mod traces;

use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use evidence::{Evidence, Style};
use search::{Goal, Outcome};
use text::Text;

use crate::engine::{Engine, Environment, Limits, Options, Progress, Purpose, Streams};
use crate::spec::{Formula, Loader, Spec};
use crate::syntax::{Diagnostic, Fault, Source};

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

impl Verdict {
    /// `proved`, `refuted`, `no_proof` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::NoProof => "no_proof",
            Verdict::Unknown(_) => "unknown",
        }
    }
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

/// Tells one specification from all others. What was read against one has no meaning in another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(u64);

impl Identity {
    fn new() -> Identity {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Identity(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// A specification, and the tables that its queries have filled.
pub struct Session {
    spec: Spec,
    identity: Identity,
    loader: Loader,
    engine: Engine,
    streams: Streams,
    /// The stream for `#debug`, while that is off.
    idle_debug: Option<Box<dyn Write + Send>>,
    observer: Box<dyn FnMut(Progress) + Send>,
    limits: Limits,
    options: Options,
    style: Style,
    /// Whether the time of each solution is to be shown.
    timing: bool,
    /// For `#proof` and `#why`.
    last_outcome: Option<Outcome>,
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
            identity: Identity::new(),
            loader: Loader::default(),
            engine: Engine::new(),
            streams: Streams::default(),
            idle_debug: None,
            observer: Box::new(|_| {}),
            limits: Limits::default(),
            options: Options::default(),
            style: Style::default(),
            timing: false,
            last_outcome: None,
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
        while let Some(step) = self.next_step() {
            step.inspect_err(|_| self.loader.abandon())?;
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

    /// The files that have been opened for reading: loaded, included, or named by `fopen_in`.
    pub fn files_read(&self) -> impl Iterator<Item = &Path> {
        self.loader.files().chain(self.streams.opened.iter().map(Path::new))
    }

    fn owns(&self, owner: Identity) -> Result<(), Diagnostic> {
        let message = "this was read by another session, or before a reset";
        (owner == self.identity).then_some(()).ok_or_else(|| Diagnostic::new(Fault::Input, message))
    }

    fn parse_goal(&self, goal: &str) -> Result<Formula, Diagnostic> {
        self.spec.parse_goal(&Source::new("<goal>", goal))
    }

    fn answers(&mut self, goal: &Formula, purpose: Purpose) -> Result<Answers<'_>, Diagnostic> {
        let (engine, mut outer) = self.parts();
        engine.start(&mut outer, goal, purpose)?;
        Ok(Answers(self))
    }

    fn decide(&mut self, goal: &Formula, purpose: Purpose) -> Verdict {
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

    fn parts(&mut self) -> (&mut Engine, Environment<'_>) {
        let Session { spec, engine, streams, observer, limits, options, .. } = self;
        (engine, Environment { spec, streams, limits: *limits, options: *options, observer })
    }
}

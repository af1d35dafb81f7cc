//! Reading files command by command. Declarations take effect here; the rest is for the caller.

use std::collections::VecDeque;
use std::fs::File;
use std::hash::{DefaultHasher, Hash};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::FxHashSet;

use super::habits::{Place, Recovery};
use super::{Expectation, Formula, Overlay, Plain, Spec, Symbol, Theorem, library};
use crate::syntax::ast::{Command, Name};
use crate::syntax::aut::Aut;
use crate::syntax::{Cause, Diagnostic, Fault, Flaw, Location, Parser, Source, Span};
use crate::syntax::{needs_object_types, unreadable};

/// The most warnings about one definition.
const WARNINGS: usize = 20;

/// A command that asks for something to be done.
pub enum Directive {
    Query(Arc<Formula>),
    Assert(Expectation, Arc<Formula>),
    /// An assertion that depends on a command that was refused.
    Unfounded(Expectation, Arc<Formula>),
    ShowTable(Symbol),
    ClearTable(Symbol),
    SaveTable(Symbol, String),
    ShowDefinition(Symbol),
    /// Prints this.
    Say(String),
    Warning(Diagnostic),
    Exit,
    Plain(Plain),
}

/// A directive, and where it was read.
pub struct Request {
    pub directive: Directive,
    pub location: Location,
    /// How many `#include`s lead to it.
    pub depth: usize,
}

enum Input {
    /// A file not opened yet, and the `#include` that names it.
    File(PathBuf, Option<Location>),
    Text {
        source: Arc<Source>,
        offset: usize,
        directory: PathBuf,
        queries: bool,
    },
}

/// A stack of inputs. What is pushed last is read first.
#[derive(Default)]
pub struct Loader {
    inputs: Vec<(Input, usize)>,
    included: FxHashSet<PathBuf>,
    /// All files that have been tried, whether or not they were text.
    opened: FxHashSet<PathBuf>,
    faults: VecDeque<Diagnostic>,
    warnings: VecDeque<Request>,
    recovery: Recovery,
    /// Present if the files are read for an editor.
    pub overlay: Option<Overlay>,
    /// The files that `#reload` reads.
    session: Vec<PathBuf>,
    /// It has had all that has been read.
    digest: DefaultHasher,
}

impl Loader {
    /// Reads the file at `path` next, unless it has been read before.
    pub fn push_file(&mut self, path: &Path) {
        self.session.insert(0, path.to_owned());
        self.inputs.push((Input::File(library::locate(Path::new(""), path), None), 0));
    }

    /// Reads `source` next. Its includes are relative to the working directory.
    pub fn push_text(&mut self, source: Arc<Source>) {
        self.push_source(source, PathBuf::new(), false, 0);
    }

    /// Like [`Self::push_text`] for what a user types, where a formula is a query.
    pub fn push_typed(&mut self, source: Arc<Source>) {
        self.push_source(source, PathBuf::new(), true, 0);
    }

    fn push_source(
        &mut self,
        source: Arc<Source>,
        directory: PathBuf,
        queries: bool,
        depth: usize,
    ) {
        source.text().hash(&mut self.digest);
        self.inputs.push((Input::Text { source, offset: 0, directory, queries }, depth));
    }

    /// The files that have been read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.opened.iter().map(PathBuf::as_path)
    }

    /// Tells what it has read from what another has, whatever the names of the files.
    #[cfg(feature = "cluster")]
    pub fn digest(&self) -> u64 {
        std::hash::Hasher::finish(&self.digest)
    }

    /// Forgets which files have been read, and reads `files` next, or else those that were pushed.
    pub fn restart(&mut self, files: Option<Vec<PathBuf>>) {
        self.included.clear();
        self.recovery = Recovery::default();
        let pushed = std::mem::take(&mut self.session);
        files.unwrap_or(pushed).iter().rev().for_each(|file| self.push_file(file));
    }

    /// Drops all that has not been read yet.
    pub fn abandon(&mut self) {
        self.inputs.clear();
        self.faults.clear();
        self.recovery = Recovery::default();
    }

    /// Reads on until a request or a fault. Reading can go on after either.
    pub fn next(&mut self, spec: &mut Spec) -> Option<Result<Request, Diagnostic>> {
        let mut arena = Bump::new();
        loop {
            if let Some(fault) = self.faults.pop_front() {
                return Some(Err(fault));
            }
            if let Some(warning) = self.warnings.pop_front() {
                return Some(Ok(warning));
            }
            if self.inputs.is_empty() {
                self.recovery = Recovery::default();
            }
            let (source, offset, directory, queries, depth) = match self.inputs.pop()? {
                (Input::Text { source, offset, directory, queries }, depth) => {
                    (source, offset, directory, queries, depth)
                }
                (Input::File(path, cause), depth) => {
                    if let (Some(overlay), Some(cause)) = (&mut self.overlay, &cause) {
                        overlay.note_link(cause, &path);
                    }
                    self.open(&path, cause.as_ref(), depth);
                    continue;
                }
            };
            arena.reset();
            let mut parser = Parser::new(&arena, source.text(), offset);
            let is_abella = source.name().ends_with(".thm");
            if is_abella && offset == 0 && needs_object_types(source.text()) {
                spec.declare_object_types();
            }
            let Some(mut parsed) = parser.command(queries) else { continue };
            if let (true, Ok((command, _))) = (is_abella, &mut parsed) {
                spec.drop_repeated(command);
            }
            let end = match &parsed {
                Err(flaw) if !queries && flaw.fault == Fault::Input => {
                    self.recovery.resume(spec, &source, offset, flaw)
                }
                _ => parser.offset(),
            };
            let place =
                Place { source: &source, extent: Span { start: offset, end }, typed: queries };
            self.overlay.iter_mut().for_each(|it| it.note_command(&source, place.extent));
            let (offset, rest) = (end, Arc::clone(&source));
            let rest = Input::Text { source: rest, offset, directory: directory.clone(), queries };
            self.inputs.push((rest, depth));
            let at = |span| Location { source: Arc::clone(&source), span };
            match parsed {
                Ok((Command::Include(names), _)) => {
                    for name in names.iter().rev() {
                        let (name, cause) = (Path::new(name.text), at(name.span));
                        let path = match &mut self.overlay {
                            Some(overlay) => overlay.locate(&directory, name),
                            None => library::locate(&directory, name),
                        };
                        let file = Input::File(path, Some(cause));
                        self.inputs.push((file, depth + 1));
                    }
                }
                Ok((Command::Transitions(file, names), _)) => {
                    match self.read_system(&directory.join(file.text), &at(file.span), depth) {
                        Ok(system) => match spec.define_system(&names, system) {
                            Ok(()) => self.recovery.declared(&names),
                            Err(flaw) => {
                                self.recovery.lacks(&names);
                                self.faults.push_back(flaw.within(&source));
                            }
                        },
                        Err(fault) => {
                            self.recovery.lacks(&names);
                            self.faults.push_back(fault.at(&at(file.span)));
                        }
                    }
                }
                Ok((Command::Quit, _)) => _ = self.inputs.pop(),
                // The rest of the file is about the specification, and would give only more errors.
                Ok((Command::Specification(keyword), _)) => {
                    self.inputs.pop();
                    self.recovery.lacks_file = true;
                    let message = "linc has no `Specification`: write its clauses as a `Define`, \
                                   with the context as an argument";
                    self.faults.push_back(Diagnostic::new(Fault::Input, message).at(&at(keyword)));
                }
                // A file that reads itself again would never end.
                Ok((Command::Plain(Plain::Session(_)), span)) if !queries => {
                    let message =
                        "expected this command at the prompt or after `-d`, not in a file";
                    self.faults
                        .push_back(Diagnostic::new(Fault::Definition, message).at(&at(span)));
                }
                Ok((Command::Define(block), span)) => {
                    let mut warnings = Vec::new();
                    let flaws =
                        spec.define(&block, &source, &mut warnings).err().unwrap_or_default();
                    match flaws.is_empty() {
                        true => _ = self.recovery.accepted(spec, &place),
                        false => self.faults.extend(self.recovery.refused(spec, &place, flaws)),
                    }
                    let request = |it: Flaw| Request {
                        directive: Directive::Warning(it.within(&source)),
                        location: at(span),
                        depth,
                    };
                    self.warnings.extend(warnings.into_iter().take(WARNINGS).map(request));
                }
                Ok((command, span)) => match execute(spec, &command, at(span)) {
                    Ok(Some(Directive::Assert(expectation, goal)))
                        if self.recovery.accepted(spec, &place) =>
                    {
                        let directive = Directive::Unfounded(expectation, goal);
                        return Some(Ok(Request { directive, location: at(span), depth }));
                    }
                    Ok(Some(directive)) => {
                        return Some(Ok(Request { directive, location: at(span), depth }));
                    }
                    Ok(None) => _ = self.recovery.accepted(spec, &place),
                    Err(flaw) => {
                        self.faults.extend(self.recovery.refused(spec, &place, vec![flaw]))
                    }
                },
                Err(flaw) => self.faults.extend(self.recovery.refused(spec, &place, vec![flaw])),
            }
        }
    }

    /// Reads the `.aut` file that a `#transitions` names at `cause`.
    fn read_system(
        &mut self,
        path: &Path,
        cause: &Location,
        depth: usize,
    ) -> Result<Aut, Diagnostic> {
        self.opened.insert(identity(path));
        let name = path.display().to_string();
        let stream = match &mut self.overlay {
            Some(overlay) => overlay.stream(path, cause)?,
            None => Box::new(File::open(path).map_err(|error| unreadable(&name, &error))?),
        };
        let system = Aut::read(&name, stream)?;
        (system.initial, &system.transitions, &system.spellings).hash(&mut self.digest);
        self.warnings.extend(system.mixed_encodings(&name).map(|message| Request {
            directive: Directive::Warning(Diagnostic::new(Fault::Input, message).at(cause)),
            location: cause.clone(),
            depth,
        }));
        Ok(system)
    }

    fn open(&mut self, path: &Path, cause: Option<&Location>, depth: usize) {
        let identity = identity(path);
        if self.included.contains(&identity) {
            return;
        }
        self.opened.insert(identity.clone());
        let read =
            || self.overlay.as_mut().map_or_else(|| Source::open(path), |it| it.source(path));
        match library::open(path).map_or_else(read, Ok) {
            Ok(source) => {
                self.included.insert(identity);
                let directory = path.parent().unwrap_or(path).to_owned();
                self.push_source(source, directory, false, depth);
            }
            Err(fault) => {
                self.recovery.lacks_file |= cause.is_some();
                self.faults.push_back(cause.into_iter().fold(fault, Diagnostic::at));
            }
        }
    }
}

/// What the paths of one file have in common, even before it is first saved.
pub fn identity(path: &Path) -> PathBuf {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or_else(|| path.to_owned())
}

/// Carries out a declaration, or checks a directive.
fn execute(
    spec: &mut Spec,
    command: &Command<'_>,
    location: Location,
) -> Result<Option<Directive>, Flaw> {
    match command {
        Command::Kind(names, kind) => spec.declare_kinds(names, kind).map(|()| None),
        Command::Type(names, ty) => spec.declare_constants(names, ty).map(|()| None),
        Command::Theorem(name, statement, hint) => spec.goal(statement).map(|statement| {
            let theorem = Theorem { name: name.text.to_owned(), statement, hint: *hint, location };
            spec.theorems.push(Arc::new(theorem));
            None
        }),
        Command::Query(goal) => spec
            .goal(goal)
            .map(|goal| Some(Directive::Query(Arc::new(goal.within(&location.source))))),
        Command::Assert(expectation, goal) => spec.goal(goal).map(|goal| {
            Some(Directive::Assert(*expectation, Arc::new(goal.within(&location.source))))
        }),
        Command::ShowTable(name) => tabled(spec, name).map(Directive::ShowTable).map(Some),
        Command::ClearTable(name) => tabled(spec, name).map(Directive::ClearTable).map(Some),
        Command::SaveTable(name, file) => {
            tabled(spec, name).map(|it| Some(Directive::SaveTable(it, file.text.to_owned())))
        }
        Command::ShowDefinition(name) => {
            spec.resolve(name.text, name.span).map(Directive::ShowDefinition).map(Some)
        }
        Command::TypeOf(term) => spec.typed_term(term).map(|(formula, ty)| {
            let variables = formula.named_variables().map(|(it, name)| {
                format!("   {name} : {}\n", spec.show_type(&formula.variables[it.0].ty))
            });
            let written = &location.source.text()[term.span.start..term.span.end];
            Some(Directive::Say(format!("{written} : {ty}\n{}", variables.collect::<String>())))
        }),
        Command::Exit => Ok(Some(Directive::Exit)),
        Command::Plain(plain) => Ok(Some(Directive::Plain(plain.clone()))),
        Command::Advice(Some(name)) if spec.theorems.iter().all(|it| it.name != name.text) => {
            let message = format!("expected the name of a theorem, found `{}`", name.text);
            Err(Flaw::input(name.span, message).because(Cause::Undeclared))
        }
        Command::Include(_) | Command::Transitions(..) | Command::Define(..) => Ok(None),
        Command::Advice(_) | Command::Specification(_) | Command::Quit => Ok(None),
    }
}

fn tabled(spec: &Spec, name: &Name<'_>) -> Result<Symbol, Flaw> {
    let symbol = spec.resolve(name.text, name.span)?;
    if spec[symbol].definition.as_ref().is_some_and(|definition| definition.tabled) {
        return Ok(symbol);
    }
    let message =
        format!("expected an `inductive` or `coinductive` predicate, found `{}`", name.text);
    Err(Flaw::new(Fault::Refused, name.span, message))
}

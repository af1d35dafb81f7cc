//! What went wrong, and where.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Location, Source, Span};

/// The class of a [`Diagnostic`]. Each has its own exit code on the command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A lexical, syntax, kind or type error.
    Input,
    /// A bad declaration or definition.
    Definition,
    /// The goal left the fragment that the search decides, or ran `_abort`.
    Fragment,
    /// An assertion does not hold, or a command cannot be carried out.
    Refused,
    /// A file could not be read or written.
    File,
    /// A limit of time, memory or size was reached.
    Limit,
    /// The user stopped the search.
    Interrupted,
}

/// An error. It displays as a message followed by `FILE:LINE:COLUMN` and the source line.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    fault: Fault,
    message: String,
    location: Option<Location>,
}

impl Diagnostic {
    /// An error that blames no place.
    pub fn new(fault: Fault, message: impl Into<String>) -> Diagnostic {
        Diagnostic { fault, message: message.into(), location: None }
    }

    /// Blames `location`, unless a place is blamed already.
    pub fn at(mut self, location: &Location) -> Diagnostic {
        self.location.get_or_insert_with(|| location.clone());
        self
    }

    /// The class of the error.
    pub fn fault(&self) -> Fault {
        self.fault
    }

    /// The message, without the position and the source line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The name of the file to blame, if there is one.
    pub fn file(&self) -> Option<&str> {
        self.location.as_ref().map(Location::file)
    }

    /// The line to blame, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.location.as_ref().map(Location::line)
    }

    /// The character to blame in that line, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.location.as_ref().map(Location::column)
    }

    /// The diagnostic as it displays, perhaps in the colours of a terminal.
    pub fn render_error(&self, colour: bool) -> String {
        self.render(Level::ERROR, colour)
    }

    /// Like [`Self::render_error`], as a warning.
    pub fn render_warning(&self, colour: bool) -> String {
        self.render(Level::WARNING, colour)
    }

    fn render(&self, level: Level<'_>, colour: bool) -> String {
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(Location { source, span }) = &self.location {
            let (number, line) = source.line_at(span.start);
            let marked = span.start - line.start..span.end.min(line.end) - line.start;
            let snippet = Snippet::source(&source.text()[line.start..line.end])
                .path(source.name())
                .line_start(number)
                .annotation(AnnotationKind::Primary.span(marked));
            group = group.element(snippet);
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render_error(false))
    }
}

impl std::error::Error for Diagnostic {}

/// A diagnostic that does not know its source yet.
#[derive(Debug)]
pub struct Flaw {
    pub fault: Fault,
    pub span: Span,
    pub message: String,
}

impl Flaw {
    /// A lexical, syntax, kind or type error.
    pub fn input(span: Span, message: impl Into<String>) -> Flaw {
        Flaw { fault: Fault::Input, span, message: message.into() }
    }

    /// A bad declaration or definition.
    pub fn definition(span: Span, message: impl Into<String>) -> Flaw {
        Flaw { fault: Fault::Definition, span, message: message.into() }
    }

    /// Input that is too large to represent.
    pub fn limit(span: Span, message: impl Into<String>) -> Flaw {
        Flaw { fault: Fault::Limit, span, message: message.into() }
    }

    pub fn within(self, source: &Arc<Source>) -> Diagnostic {
        let location = Location { source: Arc::clone(source), span: self.span };
        Diagnostic::new(self.fault, self.message).at(&location)
    }
}

/// "; did you mean …?" with the candidate that is nearest to a name, or nothing if none is near.
pub fn suggestion<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> String {
    let most = name.len().div_ceil(3).min(name.len().saturating_sub(1)).min(3);
    let alike = candidates.filter(|it| name.len() <= 100 && it.len().abs_diff(name.len()) <= most);
    let nearest = alike
        .take(20_000)
        .map(|it| (strsim::osa_distance(name, it), it))
        .filter(|it| it.0 <= most)
        .min();
    nearest.map(|(_, it)| format!("; did you mean `{it}`?")).unwrap_or_default()
}

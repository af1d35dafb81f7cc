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
    fix: Option<Box<Fix>>,
}

impl Diagnostic {
    /// An error that blames no place.
    pub fn new(fault: Fault, message: impl Into<String>) -> Diagnostic {
        Diagnostic { fault, message: message.into(), location: None, fix: None }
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

    pub(crate) fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    pub(crate) fn fix(&self) -> Option<&Fix> {
        self.fix.as_deref()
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
            let preview = self.fix.as_ref().and_then(|fix| fix.preview(source));
            group = group.elements(preview.map(|it| Level::HELP.message(it)));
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

/// An edit that mends an error.
#[derive(Clone, Debug)]
pub struct Fix {
    pub span: Span,
    /// What to put in its place.
    pub text: String,
}

impl Fix {
    /// The line after the edit, if that is short enough to show.
    fn preview(&self, source: &Source) -> Option<String> {
        let (number, line) = source.line_at(self.span.start);
        let before = source.text().get(line.start..self.span.start).filter(|it| it.len() <= 120)?;
        let after = source.text().get(self.span.end..line.end).filter(|it| it.len() <= 120)?;
        let after =
            if self.text.is_empty() && before.ends_with(' ') { after.trim_start() } else { after };
        let before = if self.text.starts_with(' ') { before.trim_end() } else { before };
        let mended = format!("{before}{}{after}", self.text).replace('\t', " ");
        (!mended.contains(char::is_control))
            .then(|| format!("line {number} would read: {}", mended.trim()))
    }
}

/// What kind of slip a [`Flaw`] is, which decides where to look for its fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The parser stopped here.
    Syntax,
    /// This name is not declared.
    Undeclared,
    /// This head of a clause is no predicate of its `Define`.
    Head,
    Other,
}

/// A diagnostic that does not know its source yet.
#[derive(Clone, Debug)]
pub struct Flaw {
    pub fault: Fault,
    pub span: Span,
    pub message: String,
    pub cause: Cause,
    pub fix: Option<Box<Fix>>,
}

impl Flaw {
    pub fn new(fault: Fault, span: Span, message: impl Into<String>) -> Flaw {
        Flaw { fault, span, message: message.into(), cause: Cause::Other, fix: None }
    }

    /// A lexical, syntax, kind or type error.
    pub fn input(span: Span, message: impl Into<String>) -> Flaw {
        Flaw::new(Fault::Input, span, message)
    }

    /// A bad declaration or definition.
    pub fn definition(span: Span, message: impl Into<String>) -> Flaw {
        Flaw::new(Fault::Definition, span, message)
    }

    /// Input that is too large to represent.
    pub fn limit(span: Span, message: impl Into<String>) -> Flaw {
        Flaw::new(Fault::Limit, span, message)
    }

    pub fn because(self, cause: Cause) -> Flaw {
        Flaw { cause, ..self }
    }

    /// Adds advice to the message.
    pub fn advise(self, advice: impl fmt::Display) -> Flaw {
        Flaw { message: format!("{}; {advice}", self.message), ..self }
    }

    /// Records that `text` in the place of `span` mends it.
    pub fn fix(self, span: Span, text: impl Into<String>) -> Flaw {
        Flaw { fix: Some(Box::new(Fix { span, text: text.into() })), ..self }
    }

    /// Offers a name for the one that is blamed, if there is one.
    pub fn suggest(self, name: Option<&str>) -> Flaw {
        let (span, Some(name)) = (self.span, name) else { return self };
        self.advise(format!("did you mean `{name}`?")).fix(span, name)
    }

    pub fn within(self, source: &Arc<Source>) -> Diagnostic {
        let location = Some(Location { source: Arc::clone(source), span: self.span });
        Diagnostic { fault: self.fault, message: self.message, location, fix: self.fix }
    }
}

/// The candidate that is nearest to a name, if one is near.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let most = name.len().div_ceil(3).min(name.len().saturating_sub(1)).min(3);
    let alike = candidates.filter(|it| name.len() <= 100 && it.len().abs_diff(name.len()) <= most);
    let distance =
        |it: &str| if it.eq_ignore_ascii_case(name) { 0 } else { strsim::osa_distance(name, it) };
    let distances = alike.take(20_000).map(|it| (distance(it), it));
    distances.filter(|it| it.0 <= most).min().map(|it| it.1)
}

//! Stretches of text, and points in them.

use std::path::Path;
use std::sync::Arc;

use crate::syntax::{Location, Source, Span};

/// A point between two characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point<'a> {
    /// Its line, from 0.
    pub line: usize,
    /// The text of that line before it, in which an editor can count the column as it likes.
    pub before: &'a str,
}

impl<'a> Point<'a> {
    fn at(source: &'a Source, offset: usize) -> Point<'a> {
        let (number, line) = source.line_at(offset);
        Point { line: number - 1, before: &source.text()[line.start..offset] }
    }

    /// Its offset in a text. One past the end of a line, or of the text, is at that end.
    pub(super) fn offset(self, source: &Source) -> usize {
        let mut lines = source.text().split_inclusive('\n');
        let start: usize = lines.by_ref().take(self.line).map(str::len).sum();
        let line = lines.next().unwrap_or_default().trim_end_matches('\n');
        let column = (0..=self.before.len().min(line.len())).rfind(|&it| line.is_char_boundary(it));
        start + column.unwrap_or(0)
    }
}

/// A stretch of a text.
#[derive(Clone, Debug)]
pub struct Place {
    pub(super) path: Option<Arc<Path>>,
    pub(super) location: Location,
}

impl Place {
    /// Its file, with links resolved. A text that is built into linc has none.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Where it begins.
    pub fn start(&self) -> Point<'_> {
        Point::at(&self.location.source, self.location.span.start)
    }

    /// Where it ends.
    pub fn end(&self) -> Point<'_> {
        Point::at(&self.location.source, self.location.span.end)
    }

    /// What is written there.
    pub fn text(&self) -> &str {
        let Location { source, span } = &self.location;
        &source.text()[span.start..span.end]
    }

    /// Another stretch of the same text.
    pub(super) fn with(&self, span: Span) -> Place {
        Place { path: self.path.clone(), location: Location { span, ..self.location.clone() } }
    }
}

/// Places from two analyses are equal if they are the same stretch of the same file.
impl PartialEq for Place {
    fn eq(&self, other: &Place) -> bool {
        self.location.span == other.location.span
            && self.path == other.path
            && (self.path.is_some() || self.location.file() == other.location.file())
    }
}

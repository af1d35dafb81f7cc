//! Named texts, and positions in them.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Diagnostic, Fault};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A text whose lines end in `\n`, with the name under which diagnostics cite it.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    /// How many lines of the file come before the text.
    skipped: usize,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// Takes `text` with any convention for line ends.
    pub fn new(name: &str, text: &str) -> Arc<Source> {
        Source::from_string(name, text.strip_prefix('\u{feff}').unwrap_or(text).to_owned())
    }

    pub fn from_string(name: &str, mut text: String) -> Arc<Source> {
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Arc::new(Source { name: name.to_owned(), text, skipped: 0, line_starts: OnceLock::new() })
    }

    pub fn into_string(source: Arc<Source>) -> String {
        Arc::try_unwrap(source).map_or_else(|shared| shared.text.clone(), |source| source.text)
    }

    /// Reads the file at `path`.
    pub fn open(path: &Path) -> Result<Arc<Source>, Diagnostic> {
        let name = path.display().to_string();
        match std::fs::File::open(path) {
            Ok(file) => Source::read(&name, file),
            Err(error) => Err(unreadable(&name, &error)),
        }
    }

    /// Reads a stream to its end.
    pub fn read(name: &str, mut stream: impl Read) -> Result<Arc<Source>, Diagnostic> {
        let mut bytes = Vec::new();
        stream
            .by_ref()
            .take(4)
            .read_to_end(&mut bytes)
            .map_err(|error| unreadable(name, &error))?;
        if matches!(bytes[..], [0, 0, ..] | [_, _, 0, 0]) {
            return Err(Diagnostic::new(
                Fault::Input,
                format!(
                    "expected text in UTF-8, UTF-16 or Latin-1, but {name} is UTF-32 or binary"
                ),
            ));
        }
        stream.read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;
        Ok(Source::from_string(name, decode(name, &bytes)?))
    }

    /// A place in the one line of a file that has been kept, which has this number.
    pub fn excerpt(
        name: &str,
        number: usize,
        line: &str,
        marked: std::ops::Range<usize>,
    ) -> Location {
        let boundary = |at: usize| {
            (at..line.len()).find(|&it| line.is_char_boundary(it)).unwrap_or(line.len())
        };
        let source = Source {
            name: name.to_owned(),
            text: line.to_owned(),
            skipped: number - 1,
            line_starts: OnceLock::new(),
        };
        Location {
            source: Arc::new(source),
            span: Span {
                start: boundary(marked.start),
                end: boundary(marked.end.max(marked.start)),
            },
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The number (from 1) of the line that holds `offset`, and its extent without the line end.
    pub fn line_at(&self, offset: usize) -> (usize, Span) {
        let starts = self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(later).collect()
        });
        let number = starts.partition_point(|&start| start <= offset);
        let end = starts.get(number).map_or(self.text.len(), |next| next - 1);
        (self.skipped + number, Span { start: starts[number - 1], end })
    }
}

pub fn unreadable(name: &str, error: &std::io::Error) -> Diagnostic {
    Diagnostic::new(Fault::File, format!("cannot read {name}: {error}"))
}

/// The text of a file that diagnostics call `name`.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let (text, encoding, damaged) = guess_encoding(bytes).decode(bytes);
    if damaged {
        return Err(Diagnostic::new(
            Fault::Input,
            format!("{name} begins like {} text, but is not", encoding.name()),
        ));
    }
    Ok(text.into_owned())
}

/// Whether a file that begins so is in UTF-16.
pub fn is_wide(start: &[u8]) -> bool {
    let encoding = Encoding::for_bom(start).map_or_else(|| guess_encoding(start), |it| it.0);
    encoding == UTF_16BE || encoding == UTF_16LE
}

/// The encoding of a file without a byte-order mark. A specification begins with an ASCII
/// character, so a zero byte there means UTF-16. Other characters can only matter inside strings,
/// where any one-byte code page keeps distinct strings distinct.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A place in a text.
#[derive(Clone)]
pub struct Location {
    pub(crate) source: Arc<Source>,
    pub(crate) span: Span,
}

impl Location {
    /// The name of the text.
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// The line on which it starts, from 1.
    pub fn line(&self) -> usize {
        self.source.line_at(self.span.start).0
    }

    /// The character of that line at which it starts, from 1.
    pub fn column(&self) -> usize {
        let (_, line) = self.source.line_at(self.span.start);
        self.source.text[line.start..self.span.start].chars().count() + 1
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.source.name, self.line(), self.column())
    }
}

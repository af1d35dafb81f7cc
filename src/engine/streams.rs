//! What a specification prints and reads.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::spec::Builtin;
use crate::syntax::{Diagnostic, sentence_length};

/// Reads text up to full stops.
pub struct Sentences {
    lines: Box<dyn BufRead + Send>,
    unread: String,
}

impl Sentences {
    pub fn new(lines: Box<dyn BufRead + Send>) -> Sentences {
        Sentences { lines, unread: String::new() }
    }

    /// The text up to the next full stop, or up to the end. `None` if nothing is left.
    pub fn sentence(&mut self) -> io::Result<Option<String>> {
        loop {
            if let Some(length) = sentence_length(&self.unread) {
                return Ok(Some(self.unread.drain(..length).collect()));
            }
            let Some(line) = self.line()? else {
                return Ok(
                    Some(std::mem::take(&mut self.unread)).filter(|it| !it.trim().is_empty())
                );
            };
            if self.unread.trim().is_empty() {
                self.unread.clear();
            }
            self.unread.push_str(&line);
        }
    }

    /// The next line that has not been begun.
    pub fn line(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        let length = self.lines.read_until(b'\n', &mut line)?;
        Ok((length > 0).then(|| String::from_utf8_lossy(&line).into_owned()))
    }
}

/// The standard streams of a session, and the files that its specification has opened.
pub struct Streams {
    pub input: Sentences,
    pub output: Box<dyn Write + Send>,
    /// Where the calls of tabled goals are shown, if anywhere.
    pub debug: Option<Box<dyn Write + Send>>,
    /// Takes the warnings of a search.
    pub warn: Box<dyn FnMut(Diagnostic) + Send>,
    /// Whether files are left alone, because the search is only being replayed.
    muted: bool,
    /// The names of all files that have been opened for reading, also of those closed since.
    pub opened: FxHashSet<String>,
    readers: FxHashMap<String, Sentences>,
    writers: FxHashMap<String, File>,
}

impl Default for Streams {
    fn default() -> Streams {
        let (input, output) = (Sentences::new(Box::new(io::empty())), Box::new(io::sink()));
        Streams {
            input,
            output,
            debug: None,
            warn: Box::new(drop),
            muted: false,
            opened: FxHashSet::default(),
            readers: FxHashMap::default(),
            writers: FxHashMap::default(),
        }
    }
}

impl Streams {
    /// Streams on which writing succeeds and does nothing, and there is nothing to read.
    pub fn muted() -> Streams {
        Streams { muted: true, ..Streams::default() }
    }

    pub(super) fn is_muted(&self) -> bool {
        self.muted
    }

    /// Writes to a file, or else to the output.
    pub(super) fn write(&mut self, file: Option<&str>, text: &str) -> io::Result<()> {
        match file.filter(|_| !self.muted) {
            Some(name) => {
                self.writers.get_mut(name).ok_or_else(not_open)?.write_all(text.as_bytes())
            }
            None => self.output.write_all(text.as_bytes()),
        }
    }

    /// Reads from a file, or else prompts for input.
    pub(super) fn read(&mut self, file: Option<&str>) -> io::Result<Option<String>> {
        let Some(name) = file.filter(|_| !self.muted) else {
            self.output.write_all(b" ?> ")?;
            self.output.flush()?;
            return self.input.sentence();
        };
        self.readers.get_mut(name).ok_or_else(not_open)?.sentence()
    }

    /// Opens or closes a file. One that exists is never opened for writing.
    pub(super) fn manage(&mut self, builtin: Builtin, name: &str) -> io::Result<()> {
        match builtin {
            _ if self.muted => Ok(()),
            Builtin::CloseInput => self.readers.remove(name).map(drop).ok_or_else(not_open),
            Builtin::CloseOutput => self.writers.remove(name).map(drop).ok_or_else(not_open),
            Builtin::OpenInput => File::open(name).map(|file| {
                self.opened.insert(name.to_owned());
                self.readers
                    .insert(name.to_owned(), Sentences::new(Box::new(BufReader::new(file))));
            }),
            _ => File::create_new(name).map(|file| _ = self.writers.insert(name.to_owned(), file)),
        }
    }
}

fn not_open() -> io::Error {
    io::Error::other("it is not open")
}

//! What a specification prints and reads.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Environment;
use super::machine::{Flow, Machine, Step, outside};
use crate::spec::{Builtin, Literal};
use crate::syntax::{Diagnostic, Fault, Source, sentence_length};
use crate::term::Cell;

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

    /// Writes to a file, or else to the output.
    fn write(&mut self, file: Option<&str>, text: &str) -> io::Result<()> {
        match file.filter(|_| !self.muted) {
            Some(name) => {
                self.writers.get_mut(name).ok_or_else(not_open)?.write_all(text.as_bytes())
            }
            None => self.output.write_all(text.as_bytes()),
        }
    }

    /// Reads from a file, or else prompts for input.
    fn read(&mut self, file: Option<&str>) -> io::Result<Option<String>> {
        let Some(name) = file.filter(|_| !self.muted) else {
            self.output.write_all(b" ?> ")?;
            self.output.flush()?;
            return self.input.sentence();
        };
        self.readers.get_mut(name).ok_or_else(not_open)?.sentence()
    }

    /// Opens or closes a file. One that exists is never opened for writing.
    fn manage(&mut self, builtin: Builtin, name: &str) -> io::Result<()> {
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

fn trouble(file: Option<&str>, error: io::Error) -> Box<Diagnostic> {
    let stream = file.unwrap_or("the standard streams");
    Box::new(Diagnostic::new(Fault::File, format!("cannot use {stream}: {error}")))
}

impl Machine {
    /// Runs a built-in that prints, reads, opens or closes. One that only writes means `true`,
    /// so it never fails.
    pub fn input_or_output(&mut self, outer: &mut Environment<'_>, builtin: Builtin) -> Flow {
        use Builtin::{FilePrint, FilePrintLine, FilePrintString, FileRead};
        use Builtin::{Print, PrintLine, PrintString, Read};
        let (file, subject) = match builtin {
            Print | PrintLine | PrintString | Read => (None, self.registers[0]),
            _ => match self.string(self.registers[0]) {
                None if outer.streams.muted && builtin.prints() => return Ok(Step::Proceed),
                None => {
                    let name = self.printer(outer.spec).excerpt(&mut self.terms, self.registers[0]);
                    return Err(outside(format!("expected the name of a file, found `{name}`")));
                }
                name => (name, self.registers[1]),
            },
        };
        let file = file.as_deref();
        let text = match builtin {
            PrintString | FilePrintString if self.string(subject).is_some() => {
                self.string(subject).unwrap_or_default()
            }
            Print | FilePrint | PrintString | FilePrintString => {
                self.printer(outer.spec).print(&mut self.terms, subject)
            }
            PrintLine | FilePrintLine => {
                self.printer(outer.spec).print(&mut self.terms, subject) + "\n"
            }
            Read | FileRead => return self.read_term(outer, file, subject),
            _ if self.context.is_left() => {
                return Err(outside("a file is opened or closed on the left of an implication"));
            }
            _ => {
                outer
                    .streams
                    .manage(builtin, file.unwrap_or_default())
                    .map_err(|it| trouble(file, it))?;
                return Ok(Step::Proceed);
            }
        };
        self.check_allowance(outer)?;
        outer.streams.write(file, &text).map_err(|error| trouble(file, error))?;
        Ok(Step::Proceed)
    }

    fn string(&mut self, term: Cell) -> Option<String> {
        let term = self.terms.resolve(term);
        match self.terms.store.as_literal(term)? {
            Literal::Text(text) => Some(text.to_string()),
            Literal::Number(_) => None,
        }
    }

    /// Unifies `subject` with the next term of the input. Fails at its end.
    fn read_term(
        &mut self,
        outer: &mut Environment<'_>,
        file: Option<&str>,
        subject: Cell,
    ) -> Flow {
        let formula = loop {
            let Some(text) = outer.streams.read(file).map_err(|error| trouble(file, error))? else {
                return Ok(Step::Fail);
            };
            match outer.spec.parse_term(&Source::new(file.unwrap_or("<input>"), &text)) {
                Ok(formula) => break formula,
                Err(fault) if file.is_some() => return Err(Box::new(fault)),
                Err(fault) => {
                    outer
                        .streams
                        .write(None, &format!("{fault}\n"))
                        .map_err(|it| trouble(None, it))?;
                }
            }
        };
        let (tag, level) = (self.context.flexible(), self.context.level());
        let variables: Vec<_> =
            formula.variables.iter().map(|_| self.terms.heap.variable(tag, level)).collect();
        let template = self.terms.quote(formula.root(), |variable| variable.0);
        let term = self.terms.thaw(template, |_, number| variables[number]);
        self.equate(subject, term)
    }
}

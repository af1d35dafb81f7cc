//! The Aldebaran format: `des (initial, transitions, states)`, then `(from, label, to)` on each line.

use std::io::Read;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::syntax::{Diagnostic, Fault, Source, decode, is_wide};

/// The most states of a system.
const MAX_STATES: u64 = 1 << 30;
/// How much is read at once, and the longest line.
const CHUNK: usize = 1 << 18;
const LONGEST: usize = 1 << 24;

pub type Label = u32;
/// The silent action.
pub const TAU: Label = 0;

/// The labels of one or two systems. `i`, `tau` and the hidden ones are all [`TAU`].
pub struct Labels {
    names: Vec<String>,
    /// By the text of a label, and by its bytes in a file.
    numbers: FxHashMap<Box<[u8]>, Label>,
    hidden: Vec<String>,
    /// How the files spell the silent action.
    silent: Option<String>,
}

impl Labels {
    pub fn new(hidden: &[String]) -> Labels {
        Labels {
            names: vec!["tau".to_owned()],
            numbers: FxHashMap::default(),
            hidden: hidden.to_vec(),
            silent: None,
        }
    }

    pub fn number(&mut self, bytes: &[u8]) -> Label {
        if let Some(&known) = self.numbers.get(bytes) {
            return known;
        }
        let name = std::str::from_utf8(bytes)
            .map_or_else(|_| encoding_rs::WINDOWS_1252.decode(bytes).0, Into::into)
            .into_owned();
        // Hiding `a` hides `a(1, 2)` too, as in mCRL2.
        let hides = |it: &String| {
            name.strip_prefix(it.as_str())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
        };
        let number = if name == "i" || name == "tau" {
            self.silent.get_or_insert(name);
            TAU
        } else if self.hidden.iter().any(hides) {
            TAU
        } else {
            *self.numbers.entry(name.as_bytes().into()).or_insert_with(|| {
                self.names.push(name);
                self.names.len() as Label - 1
            })
        };
        self.numbers.insert(bytes.into(), number);
        number
    }

    /// The name of a label; that of [`TAU`] is `tau`.
    pub fn name(&self, label: Label) -> &str {
        &self.names[label as usize]
    }

    /// The name of a label as the files have it.
    pub fn spelling(&self, label: Label) -> &str {
        self.silent.as_deref().filter(|_| label == TAU).unwrap_or(self.name(label))
    }
}

#[derive(Clone, Copy)]
pub struct Transition {
    pub from: u32,
    pub label: Label,
    pub to: u32,
}

/// A file, with its states as it numbers them.
#[derive(Default)]
pub struct Aut {
    pub initial: u32,
    pub transitions: Vec<Transition>,
}

/// What is wrong with a line, and where in it.
struct Complaint(Fault, Range<usize>, String);

struct Reader<'a> {
    labels: &'a mut Labels,
    aut: Aut,
    /// The header: its line number and text, and its counts of transitions and states.
    header: Option<(usize, Vec<u8>, u64, u64)>,
    line: usize,
}

impl Aut {
    /// Reads a stream that diagnostics call `name`.
    pub fn read(name: &str, mut stream: impl Read, labels: &mut Labels) -> Result<Aut, Diagnostic> {
        let mut reader = Reader { labels, aut: Aut::default(), header: None, line: 0 };
        let (mut buffer, mut after_return) = (Vec::new(), false);
        let mut fill = |buffer: &mut Vec<u8>, most: u64| {
            let failure =
                |error| Diagnostic::new(Fault::File, format!("cannot read {name}: {error}"));
            stream.by_ref().take(most).read_to_end(buffer).map_err(failure)
        };
        fill(&mut buffer, 4)?;
        if is_wide(&buffer) {
            fill(&mut buffer, u64::MAX)?;
            buffer = decode(name, &buffer)?.into_bytes();
        }
        loop {
            let (ended, mut start) = (fill(&mut buffer, CHUNK as u64)? == 0, 0);
            buffer.extend(ended.then_some(b'\n'));
            for end in memchr::memchr2_iter(b'\n', b'\r', &buffer) {
                if !(after_return && end == start && buffer[end] == b'\n') {
                    let line = &buffer[start..end];
                    reader.line(line).map_err(|complaint| complaint.at(name, reader.line, line))?;
                }
                (start, after_return) = (end + 1, buffer[end] == b'\r');
            }
            buffer.drain(..start);
            if ended {
                return reader.finish(name);
            }
            if buffer.len() > LONGEST {
                return Err(Complaint(Fault::Limit, 0..1, "expected a shorter line".into()).at(
                    name,
                    reader.line + 1,
                    &buffer[..80],
                ));
            }
        }
    }
}

impl Complaint {
    fn at(self, name: &str, number: usize, line: &[u8]) -> Diagnostic {
        let length = |end: usize| String::from_utf8_lossy(&line[..end.min(line.len())]).len();
        // A character is marked from its first byte.
        let continues = |at: usize| line.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
        let start = (0..=self.1.start).rfind(|&at| !continues(at)).unwrap_or(0);
        let location = Source::excerpt(
            name,
            number,
            &String::from_utf8_lossy(line),
            length(start)..length(self.1.end),
        );
        Diagnostic::new(self.0, self.2).at(&location)
    }
}

/// What is left of a line. It is taken from both ends, as a label may hold any punctuation.
struct Rest<'a> {
    line: &'a [u8],
    left: Range<usize>,
}

/// White space, with the no-break space of UTF-8 and of Latin-1, and a byte-order mark.
const BLANKS: [&[u8]; 5] = [b" ", b"\t", b"\xc2\xa0", b"\xa0", b"\xef\xbb\xbf"];

impl Rest<'_> {
    fn text(&self) -> &[u8] {
        &self.line[self.left.clone()]
    }

    #[inline]
    fn trim(&mut self) {
        let is_plain = |byte: Option<&u8>| byte.is_none_or(|byte| (b'!'..=b'~').contains(byte));
        while !is_plain(self.text().first())
            && let Some(blank) = BLANKS.iter().find(|it| self.text().starts_with(it))
        {
            self.left.start += blank.len();
        }
        // In UTF-8, the byte of Latin-1's no-break space also ends letters.
        let ends = |text: &[u8], blank: &[u8]| {
            text.ends_with(blank) && (blank != b"\xa0" || std::str::from_utf8(text).is_err())
        };
        while !is_plain(self.text().last())
            && let Some(blank) = BLANKS.iter().find(|it| ends(self.text(), it))
        {
            self.left.end -= blank.len();
        }
    }

    #[cold]
    fn expected(&self, what: &str, at_end: bool) -> Complaint {
        let at = if at_end {
            self.left.end.saturating_sub(1).max(self.left.start)
        } else {
            self.left.start
        };
        Complaint(Fault::Input, at..at + 1, format!("expected {what}"))
    }

    #[inline]
    fn mark(&mut self, mark: &str, at_end: bool) -> Result<(), Complaint> {
        self.trim();
        match at_end {
            true if self.text().ends_with(mark.as_bytes()) => self.left.end -= mark.len(),
            false if self.text().starts_with(mark.as_bytes()) => self.left.start += mark.len(),
            _ => return Err(self.expected(&format!("`{mark}`"), at_end)),
        }
        Ok(())
    }

    /// A number below `bound`; if it is not, `refusal` says so.
    #[inline]
    fn number(
        &mut self,
        at_end: bool,
        bound: u64,
        refusal: impl Fn() -> (Fault, String),
    ) -> Result<u64, Complaint> {
        self.trim();
        let Range { start, end } = self.left;
        let digits = match at_end {
            true => {
                end - self.text().iter().rev().take_while(|it| it.is_ascii_digit()).count()..end
            }
            false => start..start + self.text().iter().take_while(|it| it.is_ascii_digit()).count(),
        };
        if digits.is_empty() {
            return Err(self.expected("a number", at_end));
        }
        self.left = if at_end { start..digits.start } else { digits.end..end };
        let value = self.line[digits.clone()]
            .iter()
            .fold(0u64, |it, digit| it.saturating_mul(10).saturating_add((digit - b'0').into()));
        if value < bound {
            Ok(value)
        } else {
            Err(refusal()).map_err(|(fault, message)| Complaint(fault, digits, message))
        }
    }
}

fn out_of_range(states: u64) -> (Fault, String) {
    (Fault::Input, format!("expected a state below {states}, the number of states in the header"))
}

impl Reader<'_> {
    fn line(&mut self, line: &[u8]) -> Result<(), Complaint> {
        self.line += 1;
        let mut rest = Rest { line, left: 0..line.len() };
        rest.trim();
        if rest.left.is_empty() {
            return Ok(());
        }
        let Some((_, _, _, states)) = self.header else { return self.header(rest) };
        let mut state = |bracket, at_end| {
            rest.mark(bracket, at_end)?;
            let state = rest.number(at_end, states, || out_of_range(states))?;
            rest.mark(",", at_end).map(|()| state as u32)
        };
        let (from, to) = (state("(", false)?, state(")", true)?);
        rest.trim();
        let label = match rest.text() {
            [b'"', label @ .., b'"'] => label,
            [] | [b'"', ..] => {
                return Err(rest.expected("a label, bare or between double quotes", false));
            }
            label => label,
        };
        self.aut.transitions.push(Transition { from, label: self.labels.number(label), to });
        Ok(())
    }

    fn header(&mut self, mut rest: Rest<'_>) -> Result<(), Complaint> {
        let too_many = || {
            (
                Fault::Limit,
                format!("expected a number below {MAX_STATES}; a larger system is beyond linc"),
            )
        };
        rest.mark("des", false).map_err(|_| {
            rest.expected("the header, `des (initial, transitions, states)`", false)
        })?;
        rest.mark(")", true)?;
        let states = rest.number(true, MAX_STATES, too_many)?;
        rest.mark("(", false)?;
        self.aut.initial = rest.number(false, states, || out_of_range(states))? as u32;
        rest.mark(",", false)?;
        let transitions = rest.number(false, u64::MAX, too_many)?;
        rest.mark(",", false)?;
        rest.trim();
        self.header = Some((self.line, rest.line.to_vec(), transitions, states));
        if rest.left.is_empty() { Ok(()) } else { Err(rest.expected("three numbers", false)) }
    }

    fn finish(self, name: &str) -> Result<Aut, Diagnostic> {
        let found = self.aut.transitions.len();
        let (number, line, message) = match self.header {
            Some((.., count, _)) if count == found as u64 => return Ok(self.aut),
            Some((number, line, count, _)) => (
                number,
                line,
                format!("expected {count} transitions, as the header says, found {found}"),
            ),
            None => (
                1,
                Vec::new(),
                "expected the header, `des (initial, transitions, states)`".to_owned(),
            ),
        };
        Err(Complaint(Fault::Input, 0..line.len(), message).at(name, number, &line))
    }
}

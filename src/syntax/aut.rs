//! The Aldebaran format: `des (initial, transitions, states)`, then `(from, label, to)` on each line.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use encoding_rs::WINDOWS_1252;
use rustc_hash::FxHashMap;

use super::source::{decode, is_wide};
use super::{Diagnostic, Fault, Source};

/// The most states of a system.
const MAX_STATES: u64 = 1 << 30;
/// How much is read at once, and the longest line.
const CHUNK: usize = 1 << 18;
const LONGEST: usize = 1 << 24;

#[derive(Clone, Copy, Hash)]
pub struct Transition {
    pub from: u32,
    /// The place of its label in [`Aut::spellings`].
    pub spelling: u32,
    pub to: u32,
}

/// A file, with its states as it numbers them.
#[derive(Default)]
pub struct Aut {
    pub initial: u32,
    pub transitions: Vec<Transition>,
    /// The bytes of each different label, without its quotes.
    pub spellings: Vec<Box<[u8]>>,
}

/// What is wrong with a line, and where in it.
struct Complaint(Fault, Range<usize>, String);

#[derive(Default)]
struct Reader {
    /// The place of each spelling in `aut`.
    places: FxHashMap<Box<[u8]>, u32>,
    aut: Aut,
    /// The header: its line number and text, and its counts of transitions and states.
    header: Option<(usize, Vec<u8>, u64, u64)>,
    line: usize,
}

impl Aut {
    /// Reads a stream that diagnostics call `name`.
    pub fn read(name: &str, mut stream: impl Read) -> Result<Aut, Diagnostic> {
        let mut reader = Reader::default();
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

    fn is_utf8(&self) -> bool {
        self.spellings.iter().all(|bytes| std::str::from_utf8(bytes).is_ok())
    }

    /// The spellings as text. One encoding serves for all, so different bytes stay different: UTF-8 if
    /// it fits, and else Latin-1 as Windows extends it.
    pub fn texts(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let is_utf8 = self.is_utf8();
        self.spellings.iter().map(move |bytes| match is_utf8 {
            true => String::from_utf8_lossy(bytes),
            false => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        })
    }

    /// The name of the encoding of the spellings, unless they are all ASCII.
    pub fn encoding(&self) -> Option<&'static str> {
        let matters = !self.spellings.iter().all(|bytes| bytes.is_ascii());
        matters.then(|| if self.is_utf8() { "Unicode" } else { "Latin-1" })
    }

    /// A warning if the file, which it calls `name`, is read as Latin-1 although some label looks like UTF-8.
    pub fn mixed_encodings(&self, name: &str) -> Option<String> {
        let looks_like_utf8 =
            |bytes: &[u8]| !bytes.is_ascii() && std::str::from_utf8(bytes).is_ok();
        (!self.is_utf8() && self.spellings.iter().any(|bytes| looks_like_utf8(bytes))).then(|| {
            format!("{name} has labels in UTF-8 and labels that are not; all are read as Latin-1")
        })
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

/// White space, with the no-break space of UTF-8 and of Latin-1.
const BLANKS: [&[u8]; 4] = [b" ", b"\t", b"\xc2\xa0", b"\xa0"];
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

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

impl Reader {
    fn line(&mut self, line: &[u8]) -> Result<(), Complaint> {
        self.line += 1;
        let marks =
            line.chunks(BYTE_ORDER_MARK.len()).take_while(|&it| it == BYTE_ORDER_MARK).count();
        let mut rest = Rest { line, left: marks * BYTE_ORDER_MARK.len()..line.len() };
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
        let spelling = self.places.get(label).copied().unwrap_or_else(|| {
            let place = self.aut.spellings.len() as u32;
            self.places.insert(label.into(), place);
            self.aut.spellings.push(label.into());
            place
        });
        self.aut.transitions.push(Transition { from, spelling, to });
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

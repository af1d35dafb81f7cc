//! A rough reading of a whole text that has an error: its words, and where it declares its names.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::spec::Spec;
use crate::syntax::{Lexer, Source, Span, Token};

/// Signs of other languages that the lexer takes apart, the longer before their beginnings.
const COMPOUNDS: [&str; 14] = [
    "=\\=", "=/=", "\\==", "!==", "!=", "/=", "\\+", "#/=", "?-", "..", "\\in ", "\\notin ",
    "\\A ", "\\E ",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Name,
    Variable,
    Number,
    /// A name that a specification may declare as an infix constant.
    Operator,
    /// A keyword that begins a command.
    Command,
    Quantifier,
    /// A connective other than `=`.
    Connective,
    /// `=`, `\=` or a comparison of integers.
    Relation,
    /// A comment as another language writes it.
    Comment,
    /// Anything else that is not of this language.
    Foreign,
    /// Punctuation, strings and the remaining keywords.
    Other,
}

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
    pub class: Class,
}

impl Word<'_> {
    pub fn is_name(self) -> bool {
        matches!(self.class, Class::Name | Class::Variable)
    }

    /// Whether a term can end with this word.
    pub fn ends_term(self) -> bool {
        self.is_name() || self.class == Class::Number || self.text.ends_with([')', ']', '"', '_'])
    }

    /// Whether a term can begin with this word.
    pub fn begins_term(self) -> bool {
        self.is_name() || self.class == Class::Number || self.text.starts_with(['(', '[', '"', '_'])
    }

    /// The empty span after the word.
    pub fn end(self) -> Span {
        Span { start: self.span.end, end: self.span.end }
    }
}

/// Where a name is first declared.
#[derive(Clone, Copy)]
pub struct Declared {
    pub name: Span,
    /// The keyword of the command.
    pub command: Span,
}

pub struct Outline {
    source: Arc<Source>,
    words: Vec<(Span, Class)>,
    /// The keywords that begin commands.
    commands: Vec<Span>,
    symbols: FxHashMap<Box<str>, Declared>,
    kinds: FxHashMap<Box<str>, Declared>,
}

impl Outline {
    pub fn new(spec: &Spec, source: &Arc<Source>) -> Outline {
        let words = split(spec, source.text());
        let commands = words.iter().filter(|it| it.1 == Class::Command).map(|it| it.0).collect();
        let (symbols, kinds) = Default::default();
        let outline = Outline { source: Arc::clone(source), words, commands, symbols, kinds };
        let (mut symbols, mut kinds) = (FxHashMap::default(), FxHashMap::default());
        for (number, &command) in outline.commands.iter().enumerate() {
            let end = outline.commands.get(number + 1).map_or(source.text().len(), |it| it.start);
            let words = outline.words(Span { start: command.start, end });
            let names = match words[0].text {
                "Kind" => &mut kinds,
                "Type" | "Define" => &mut symbols,
                _ => continue,
            };
            for name in declared_by(&words) {
                names.entry(name.text.into()).or_insert(Declared { name: name.span, command });
            }
        }
        Outline { symbols, kinds, ..outline }
    }

    pub fn is_of(&self, source: &Arc<Source>) -> bool {
        Arc::ptr_eq(&self.source, source)
    }

    pub fn text(&self) -> &str {
        self.source.text()
    }

    pub fn line(&self, offset: usize) -> usize {
        self.source.line_at(offset).0
    }

    /// The words that end after an offset.
    pub fn words_from(&self, offset: usize) -> impl Iterator<Item = Word<'_>> {
        let words = &self.words[self.words.partition_point(|it| it.0.end <= offset)..];
        words.iter().map(|&(span, class)| Word { text: self.slice(span), span, class })
    }

    pub fn words(&self, extent: Span) -> Vec<Word<'_>> {
        self.words_from(extent.start).take_while(|it| it.span.start < extent.end).collect()
    }

    /// The last word that ends at or before an offset.
    pub fn word_before(&self, offset: usize) -> Option<Word<'_>> {
        let &(span, class) =
            self.words[..self.words.partition_point(|it| it.0.end <= offset)].last()?;
        Some(Word { text: self.slice(span), span, class })
    }

    /// The keyword of the last command that begins before an offset.
    pub fn command_before(&self, offset: usize) -> Option<Span> {
        self.commands[..self.commands.partition_point(|it| it.start < offset)].last().copied()
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text()[span.start..span.end]
    }

    /// Where a constant or a predicate is declared.
    pub fn declaration(&self, name: &str) -> Option<Declared> {
        self.symbols.get(name).copied()
    }

    /// Where a type is declared.
    pub fn kind(&self, name: &str) -> Option<Declared> {
        self.kinds.get(name).copied()
    }
}

/// The names that a sentence declares, or would if it were written well.
pub fn declared_by<'a>(words: &[Word<'a>]) -> Vec<Word<'a>> {
    let heading = words.iter().position(|it| matches!(it.text, "by" | "." | ":=" | ";"));
    let words = &words[..heading.unwrap_or(words.len())];
    let is_define = words.first().is_some_and(|it| matches!(it.text, "Define" | "CoDefine"));
    let (mut names, mut wanted, mut depth) = (Vec::new(), true, 0);
    for &word in words.iter().skip(1) {
        depth += i64::from(word.text == "(") - i64::from(word.text == ")");
        match word.text {
            "," => wanted = depth == 0,
            "inductive" | "coinductive" | "(" => {}
            _ if wanted && (word.is_name() || word.class == Class::Operator) => {
                names.push(word);
                wanted = false;
            }
            _ => wanted = false,
        }
    }
    // After a misspelt keyword, the predicate is still the name before `:`.
    let typed = words.windows(2).filter(|it| is_define && it[0].is_name() && it[1].text == ":");
    names.extend(typed.map(|it| it[0]));
    names
}

/// The words of a text.
fn split(spec: &Spec, text: &str) -> Vec<(Span, Class)> {
    let (mut words, mut at) = (Vec::<(Span, Class)>::new(), 0);
    let (mut has_dashes, last_close) = (spec.lookup("--").is_some(), text.rfind("*)"));
    while let Some((mut span, mut class)) = next_word(spec, text, at) {
        let (before, rest) = text.split_at(span.start);
        has_dashes |=
            rest.starts_with("-- ") && (before.ends_with("Type ") || before.ends_with(", "));
        let is_closed = last_close > Some(span.start + 1);
        if let Some(length) = comment_length(before, rest, has_dashes, is_closed) {
            (span.end, class) = (span.start + length, Class::Comment);
        } else if let Some(sign) = COMPOUNDS.iter().find(|&it| rest.starts_with(it))
            // In `x\A y`, the backslash is that of an abstraction.
            && !(sign.ends_with(' ') && before.ends_with(char::is_alphanumeric))
        {
            (span.end, class) = (span.start + sign.trim_end().len(), Class::Foreign);
        }
        words.push((span, class));
        at = span.end;
    }
    words
}

/// The token at an offset. A name gives up its last character to the sign in `X!=Y` and `X#<Y`.
fn next_word(spec: &Spec, text: &str, at: usize) -> Option<(Span, Class)> {
    let mut lexer = Lexer::new(text, at);
    let (token, mut span) = match lexer.next() {
        Ok((Token::End, _)) => return None,
        Ok(found) => found,
        Err(flaw) => match Lexer::new(&text[..flaw.span.start], at).next() {
            Ok((Token::Upper(_), name)) => return Some((name, Class::Variable)),
            _ => {
                return Some((
                    Span { end: lexer.offset().max(flaw.span.end), ..flaw.span },
                    Class::Foreign,
                ));
            }
        },
    };
    if let Token::Lower(name) | Token::Upper(name) = token
        && ["!=", "/=", "#=", "#<", "#>", "#\\="]
            .iter()
            .any(|it| text[span.end - 1..].starts_with(it))
        && name.len() > 1
        && spec.lookup(name).is_none()
    {
        span.end -= 1;
    }
    Some((span, classify(token, &text[span.start..span.end])))
}

/// The length of the foreign comment that `rest` begins with. With `has_dashes`, `--` is a
/// constant, and without `is_closed` no `*)` follows.
fn comment_length(before: &str, rest: &str, has_dashes: bool, is_closed: bool) -> Option<usize> {
    let starts_line =
        || matches!(before.trim_end_matches([' ', '\t']).bytes().last(), None | Some(b'\n'));
    let to_line_end = match rest.as_bytes() {
        [b'(', b'*', b' ' | b'\n' | b'a'..=b'z' | b'A'..=b'Z', ..]
        | [b'(', b'*', b'*', b' ', ..]
            if is_closed =>
        {
            return rest[2..].find("*)").map(|it| it + 4);
        }
        [b'/', b'/', ..] | [b'\\', b'*', ..] => true,
        [b'-', b'-', b' ' | b'\n' | b'a'..=b'z' | b'A'..=b'Z', ..] => {
            !has_dashes && !before.ends_with(char::is_alphanumeric)
        }
        [b'-', b'-', b'-', b'-', ..] | [b'#', b' ' | b'#' | b'\n', ..] => starts_line(),
        _ => false,
    };
    to_line_end.then(|| rest.find('\n').unwrap_or(rest.len()))
}

fn classify(token: Token<'_>, text: &str) -> Class {
    match token {
        _ if token.begins_command() => Class::Command,
        _ if matches!(text, "=" | "\\=" | "≠") || text.starts_with('#') => Class::Relation,
        Token::Lower(_) => Class::Name,
        Token::Upper(_) => Class::Variable,
        Token::Number(_) => Class::Number,
        Token::Infix(_) => Class::Operator,
        Token::Quantifier(_) => Class::Quantifier,
        Token::Connective(_) => Class::Connective,
        _ => Class::Other,
    }
}

//! Tokens. A name ends where its class of characters ends, so `X=a::nil` needs no spaces.

use super::arithmetic::COMPARISONS;
use super::ast::{Connective, Flavour, Quantifier};
use super::{Flaw, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name that begins with a small letter, one of ``?!`'$``, or `_`.
    Lower(&'a str),
    Upper(&'a str),
    Infix(&'a str),
    /// One of the [`COMPARISONS`].
    Comparison(&'a str),
    Number(&'a str),
    /// What stands between the quotes, escapes included.
    Text(&'a str),
    /// A meta-command, without its `#`.
    Hash(&'a str),
    /// `Kind`, `Type`, `Define`, `Theorem`, `Qed` or `by`.
    Keyword(&'a str),
    Flavour(Flavour),
    Quantifier(Quantifier),
    Connective(Connective),
    /// `\=` or `≠`.
    Differs,
    /// `¬`. The word `not` is a name of the prelude.
    Not,
    Wildcard,
    Backslash,
    Star,
    Colon,
    DefinedAs,
    Semicolon,
    Comma,
    Dot,
    Open,
    Close,
    OpenList,
    CloseList,
    End,
}

impl Token<'_> {
    /// Whether the token can only be the first of a command.
    pub fn begins_command(self) -> bool {
        matches!(self, Token::Hash(_) | Token::Keyword("Kind" | "Type" | "Define" | "Theorem"))
    }
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"?!`'$_@#/".contains(&byte)
}

fn is_infix_byte(byte: u8) -> bool {
    b"-^<>=~+&:|*".contains(&byte)
}

/// Whether a constant of this name is written between its first two arguments.
pub fn is_infix(name: &str) -> bool {
    name.bytes().next().is_some_and(is_infix_byte)
}

/// The complaint about a sign of another language, for which we have `own`.
fn no_operator(span: Span, sign: &str, own: &str) -> Flaw {
    Flaw::input(span, format!("there is no `{sign}`: write `{own}`")).fix(span, own)
}

/// The length of `text` up to and with its first full stop outside strings and comments.
pub fn sentence_length(text: &str) -> Option<usize> {
    let mut lexer = Lexer::new(text, 0);
    loop {
        match lexer.next() {
            Ok((Token::Dot, span)) => return Some(span.end),
            Ok((Token::End, _)) => return None,
            _ => {}
        }
    }
}

/// Whether `text` has nothing but white space and whole comments.
pub fn is_blank(text: &str) -> bool {
    matches!(Lexer::new(text, 0).next(), Ok((Token::End, _)))
}

/// The characters that the inside of a string literal stands for.
pub fn unescape(quoted: &str) -> String {
    let mut text = String::with_capacity(quoted.len());
    let mut chars = quoted.chars();
    while let Some(c) = chars.next() {
        text.extend(match c {
            '\\' => match chars.next() {
                Some('b') => Some('\u{8}'),
                Some('t') => Some('\t'),
                Some('n') => Some('\n'),
                Some('r') => Some('\r'),
                Some('\n') => None,
                other => other,
            },
            _ => Some(c),
        });
    }
    text
}

/// A position in a text. It moves forward on every call, also past an error.
#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, at: usize) -> Lexer<'a> {
        Lexer { text, at }
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    pub fn slice(&self, span: Span) -> &'a str {
        &self.text[span.start..span.end]
    }

    pub fn next(&mut self) -> Result<(Token<'a>, Span), Flaw> {
        let previous_end = self.at;
        self.skip_blanks()?;
        let start = self.at;
        match self.token()? {
            Token::End => Ok((Token::End, Span { start: previous_end, end: previous_end })),
            token => Ok((token, Span { start, end: self.at })),
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn skip_blanks(&mut self) -> Result<(), Flaw> {
        loop {
            match self.rest() {
                [b' ' | b'\n' | b'\t', ..] => self.at += 1,
                [b'%', ..] | [b'#', b'!', ..] => _ = self.take_while(|byte| byte != b'\n'),
                [b'/', b'*', ..] => self.skip_comment()?,
                _ => match self.text[self.at..].chars().next() {
                    Some(c) if c.is_whitespace() || c == '\u{feff}' => self.at += c.len_utf8(),
                    _ => return Ok(()),
                },
            }
        }
    }

    fn skip_comment(&mut self) -> Result<(), Flaw> {
        let opening = Span { start: self.at, end: self.at + 2 };
        let mut depth = 0_usize;
        loop {
            match self.rest() {
                [b'/', b'*', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'*', b'/', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                [_, ..] => self.at += 1,
                [] => return Err(Flaw::input(opening, "expected `*/` to close this comment")),
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        self.at += self.rest().iter().take_while(|&&byte| wanted(byte)).count();
        &self.text[start..self.at]
    }

    /// A `/` belongs to a name unless it opens a comment or a conjunction.
    fn name(&mut self) -> &'a str {
        let start = self.at;
        self.take_while(is_name_byte);
        if self.text[..self.at].ends_with('/') && matches!(self.rest(), [b'*' | b'\\', ..]) {
            self.at -= 1;
        }
        &self.text[start..self.at]
    }

    fn token(&mut self) -> Result<Token<'a>, Flaw> {
        let start = self.at;
        let (token, length) = match self.rest() {
            [] => (Token::End, 0),
            [b'/', b'\\', ..] => (Token::Connective(Connective::And), 2),
            [b'\\', b'/', ..] => (Token::Connective(Connective::Or), 2),
            // No term begins with `=`, so this is never the beginning of an abstraction's body.
            [b'\\', b'=', ..] => (Token::Differs, 2),
            [b'\\', ..] => (Token::Backslash, 1),
            [b';', ..] => (Token::Semicolon, 1),
            [b',', ..] => (Token::Comma, 1),
            [b'.', ..] => (Token::Dot, 1),
            [b'(', ..] => (Token::Open, 1),
            [b')', ..] => (Token::Close, 1),
            [b'[', ..] => (Token::OpenList, 1),
            [b']', ..] => (Token::CloseList, 1),
            [b'"', ..] => return self.string(),
            [b'#', b'a'..=b'z', ..] => return Ok(Token::Hash(&self.name()[1..])),
            [b'#', b'=' | b'<' | b'>', ..] | [b'#', b'\\', b'=', ..] => return self.comparison(),
            [b'0'..=b'9', ..] => return Ok(self.number()),
            [b'-', b'0'..=b'9', ..] if !self.text[..start].ends_with(char::is_alphanumeric) => {
                return Ok(self.number());
            }
            [byte, ..] if is_infix_byte(*byte) => {
                return Ok(operator(self.take_while(is_infix_byte)));
            }
            [byte, ..] if is_name_byte(*byte) && !b"@#/".contains(byte) => {
                return self.word();
            }
            _ => return self.symbol(),
        };
        self.at += length;
        Ok(token)
    }

    /// A name may end in `!` or `/`, so `X!=Y` would be an equation about a new variable `X!`.
    fn word(&mut self) -> Result<Token<'a>, Flaw> {
        match (word(self.name()), self.rest()) {
            (Token::Upper(name), [b'=', ..]) if name.ends_with(['!', '/']) => {
                let span = Span { start: self.at - 1, end: self.at + 1 };
                Err(no_operator(span, self.slice(span), "\\="))
            }
            (token, _) => Ok(token),
        }
    }

    fn comparison(&mut self) -> Result<Token<'a>, Flaw> {
        let (start, rest) = (self.at, &self.text[self.at..]);
        let misspelt = [("#<=", "#=<"), ("#=>", "#>="), ("#==", "#="), ("#<>", "#\\=")];
        if let Some((wrong, right)) = misspelt.into_iter().find(|it| rest.starts_with(it.0)) {
            self.at += wrong.len();
            return Err(no_operator(Span { start, end: self.at }, wrong, right));
        }
        let sign = COMPARISONS.into_iter().find(|sign| rest.starts_with(sign)).unwrap_or("#");
        self.at += sign.len();
        Ok(Token::Comparison(sign))
    }

    /// If the last token is a name whose final `#` may begin a comparison: the name without that,
    /// and the lexer after it.
    pub fn before_hash(&self, name: &'a str) -> Option<(Token<'a>, Lexer<'a>)> {
        let (stem, lexer) = (name.strip_suffix('#')?, Lexer { at: self.at - 1, ..self.clone() });
        matches!(lexer.clone().next(), Ok((Token::Comparison(_), _))).then(|| (word(stem), lexer))
    }

    fn number(&mut self) -> Token<'a> {
        let start = self.at;
        self.at += 1;
        self.take_while(|byte| byte.is_ascii_digit());
        Token::Number(&self.text[start..self.at])
    }

    fn string(&mut self) -> Result<Token<'a>, Flaw> {
        let opening = Span { start: self.at, end: self.at + 1 };
        self.at += 1;
        loop {
            match self.rest() {
                [b'"', ..] => break,
                [b'\\', _, ..] => self.at += 2,
                [_, ..] => self.at += 1,
                [] => return Err(Flaw::input(opening, "expected `\"` to close this string")),
            }
        }
        self.at += 1;
        Ok(Token::Text(&self.text[opening.end..self.at - 1]))
    }

    /// A connective as a paper prints it.
    fn symbol(&mut self) -> Result<Token<'a>, Flaw> {
        let start = self.at;
        let c = self.text[start..].chars().next().unwrap_or_default();
        self.at += c.len_utf8();
        Ok(match c {
            '∀' => Token::Quantifier(Quantifier::Forall),
            '∃' => Token::Quantifier(Quantifier::Exists),
            '∇' => Token::Quantifier(Quantifier::Nabla),
            '∧' => Token::Connective(Connective::And),
            '∨' => Token::Connective(Connective::Or),
            '≠' => Token::Differs,
            '¬' => Token::Not,
            '→' => Token::Connective(Connective::Implies),
            _ => {
                let message = format!("expected a name, an operator or punctuation, found {c:?}");
                return Err(Flaw::input(Span { start, end: self.at }, message));
            }
        })
    }
}

fn operator(text: &str) -> Token<'_> {
    match text {
        "->" => Token::Connective(Connective::Implies),
        "=" => Token::Connective(Connective::Equal),
        "*" => Token::Star,
        ":" => Token::Colon,
        ":=" => Token::DefinedAs,
        _ => Token::Infix(text),
    }
}

fn word(text: &str) -> Token<'_> {
    match text {
        "Kind" | "Type" | "Define" | "Theorem" | "Qed" | "by" => Token::Keyword(text),
        "inductive" => Token::Flavour(Flavour::Inductive),
        "coinductive" => Token::Flavour(Flavour::Coinductive),
        "forall" => Token::Quantifier(Quantifier::Forall),
        "exists" => Token::Quantifier(Quantifier::Exists),
        "nabla" => Token::Quantifier(Quantifier::Nabla),
        "_" => Token::Wildcard,
        _ if text.starts_with(char::is_uppercase) => Token::Upper(text),
        _ => Token::Lower(text),
    }
}

#[cfg(test)]
mod tests {
    use super::Token::{Backslash, Dot, End, Hash, Infix, Keyword, Lower, Number, Text, Upper};
    use super::*;

    const AND: Token<'_> = Token::Connective(Connective::And);
    const EQUAL: Token<'_> = Token::Connective(Connective::Equal);

    /// The tokens, with the text that each error blames in their midst.
    fn scan(text: &str) -> Vec<Result<Token<'_>, &str>> {
        let mut lexer = Lexer::new(text, 0);
        let next = || Some(lexer.next().map(|it| it.0).map_err(|flaw| lexer.slice(flaw.span)));
        std::iter::from_fn(next).take_while(|it| *it != Ok(End)).collect()
    }

    fn tokens(text: &str) -> Vec<Token<'_>> {
        scan(text).into_iter().map(Result::unwrap).collect()
    }

    #[test]
    fn a_name_ends_with_its_class_of_characters() {
        assert_eq!(
            tokens("X=a::nil."),
            [Upper("X"), EQUAL, Lower("a"), Infix("::"), Lower("nil"), Dot]
        );
        assert_eq!(tokens(r"x\x' _y"), [Lower("x"), Backslash, Lower("x'"), Lower("_y")]);
        assert_eq!(tokens("#env Type Types"), [Hash("env"), Keyword("Type"), Upper("Types")]);
    }

    #[test]
    fn a_slash_is_part_of_a_name_unless_it_opens_something() {
        assert_eq!(tokens(r"a/b/\c/* d */e"), [Lower("a/b"), AND, Lower("c"), Lower("e")]);
    }

    #[test]
    fn a_minus_is_a_sign_unless_it_follows_a_name() {
        assert_eq!(
            tokens("f -1 n-1"),
            [Lower("f"), Number("-1"), Lower("n"), Infix("-"), Number("1")]
        );
    }

    #[test]
    fn the_symbols_of_a_paper_are_the_connectives() {
        assert_eq!(tokens("∀ ∃ ∇ ∧ ∨ →"), tokens(r"forall exists nabla /\ \/ ->"));
    }

    #[test]
    fn a_sentence_ends_outside_strings_and_comments() {
        let sentence = "p /* . /* . */ . */ \"\\\".\" % .\n.";
        assert_eq!(tokens(sentence), [Lower("p"), Text("\\\"."), Dot]);
        assert_eq!(sentence_length(&format!("{sentence} q.")), Some(sentence.len()));
        assert_eq!(sentence_length("p \"."), None);
        assert!(is_blank(" % a.\n/* b */") && !is_blank("/* b"));
        assert_eq!(unescape("a\\n\\\"\\\\\\\nb"), "a\n\"\\b");
    }

    #[test]
    fn an_error_blames_its_cause_and_reading_goes_on() {
        assert_eq!(scan("a § b"), [Ok(Lower("a")), Err("§"), Ok(Lower("b"))]);
        assert_eq!(scan("a \"b"), [Ok(Lower("a")), Err("\"")]);
        assert_eq!(scan("/* /* */"), [Err("/*")]);
        assert_eq!(scan("X!=Y")[0], Err("!="));
    }

    #[test]
    fn every_token_and_error_moves_on_by_whole_characters() {
        let alphabet: Vec<char> = "aX1_#!/*\\\"%-=. \n∀§".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..8).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let (mut lexer, mut before) = (Lexer::new(&text, 0), 0);
            while !matches!(lexer.next(), Ok((End, _))) {
                assert!(
                    lexer.offset() > before && text.is_char_boundary(lexer.offset()),
                    "{text:?}"
                );
                before = lexer.offset();
            }
        }
    }
}

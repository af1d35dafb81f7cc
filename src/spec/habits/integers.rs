//! Habits in comparisons of integers.

use super::formulas::outermost;
use super::{Class, Passage, Word};
use crate::syntax::{Cause, Flaw, Span};

impl Word<'_> {
    pub fn is_comparison(&self) -> bool {
        matches!(self.class, Class::Relation | Class::Foreign)
            && self.text.strip_prefix('#').is_some_and(|it| it.starts_with(['=', '<', '>', '\\']))
    }

    pub fn is_operation(&self) -> bool {
        matches!(self.text, "+" | "-" | "*" | "div" | "mod")
    }
}

impl Passage<'_> {
    /// Whether the word at an index stands in a comparison.
    pub fn in_comparison(&self, index: usize) -> bool {
        self.words[self.atom(index)].iter().any(Word::is_comparison)
    }

    /// `A #< B #< C`, or `#=` between terms that are no integers.
    pub fn comparison(&self) -> Option<Flaw> {
        let wants_integer = self.flaw.message.starts_with("expected a term of type `nat`");
        self.words.get(self.blamed).filter(|_| wants_integer)?;
        let atom = &self.words[self.atom(self.blamed)];
        let signs: Vec<_> =
            outermost(atom).map(|it| atom[it]).filter(Word::is_comparison).collect();
        match signs[..] {
            [first, second, ..] => Some(Flaw::input(
                second.span,
                format!(
                    "comparisons do not chain: write `A {} B /\\ B {} C`",
                    first.text, second.text
                ),
            )),
            [Word { text: text @ ("#=" | "#\\="), span, .. }]
                if !atom.iter().any(|it| it.is_operation() || it.class == Class::Number) =>
            {
                let advice = format!("`{text}` compares integers, so write `{}`", &text[1..]);
                Some(self.advise(advice).fix(span, &text[1..]))
            }
            _ => None,
        }
    }

    /// `N #!= 0` or `N % 2`, where the sign begins a comment and so cuts the formula short.
    pub fn accidental_comment(&self) -> Option<Flaw> {
        let index = match self.flaw.cause {
            Cause::Syntax => self.blamed.checked_sub(1)?,
            _ => self.blamed,
        };
        let word = self.words.get(index).filter(|it| it.ends_term())?;
        let text = self.sentence.outline.text();
        let rest = text[word.span.end..].trim_start_matches(' ');
        let start = text.len() - rest.len();
        let respelt = |sign: &str, own: &str, purpose: &str| {
            let span = Span { start, end: start + sign.len() };
            let message = format!("`{sign}` begins a comment: write `{}` {purpose}", own.trim());
            Flaw::input(span, message).fix(span, own)
        };
        if rest.starts_with("#!=") {
            return Some(respelt("#!=", "#\\=", "to compare integers"));
        }
        let divisor = rest.strip_prefix('%')?.trim_start_matches(' ');
        let after = divisor.trim_start_matches(char::is_alphanumeric).trim_start_matches(' ');
        let goes_on = after.starts_with(['#', '='])
            || self.in_comparison(index) && after.starts_with(['.', ';', ')', '/', '\\']);
        let is_operand = divisor.starts_with(|c: char| c.is_ascii_digit() || c.is_uppercase());
        let own = if rest.starts_with("% ") { " mod" } else { " mod " };
        (is_operand && goes_on).then(|| respelt("%", own, "for a remainder"))
    }
}

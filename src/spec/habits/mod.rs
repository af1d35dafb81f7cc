//! Errors that name the fix.
//!
//! The parser and the type checker say what they expected. This module then looks at the words of
//! the command that they refused, for a habit from another language, and says what to write
//! instead. It never sees a command that was accepted, so it cannot change what a file means.

mod binders;
mod commands;
mod formulas;
mod integers;
mod names;
mod outline;
mod recovery;
mod signs;
mod typing;

use std::sync::Arc;

use super::Spec;
use crate::syntax::{Cause, Diagnostic, Fault, Flaw, Source, Span};
use outline::{Class, Outline, Word};
pub(super) use recovery::{Place, Recovery};

/// A command that was refused, or a goal.
struct Sentence<'a> {
    spec: &'a Spec,
    outline: &'a Outline,
    words: Vec<Word<'a>>,
    /// Whether a formula may stand by itself here, as at the prompt.
    typed: bool,
}

/// The words around an error: a clause, a goal, or the part of a command that declares names.
struct Passage<'a> {
    sentence: &'a Sentence<'a>,
    flaw: &'a Flaw,
    words: &'a [Word<'a>],
    /// The index of its first word in the sentence.
    start: usize,
    /// The index of the word that the error blames. It may be the one after the last.
    blamed: usize,
}

impl Spec {
    /// The diagnostic for a flaw in a text that is one goal or one term.
    pub(super) fn explain(&self, source: &Arc<Source>, flaw: Flaw) -> Diagnostic {
        let outline = Outline::new(self, source);
        let words = outline.words(Span { start: 0, end: source.text().len() });
        Sentence { spec: self, outline: &outline, words, typed: true }.explain(flaw).within(source)
    }
}

impl Sentence<'_> {
    /// A flaw that names the fix, or else the same one.
    fn explain(&self, flaw: Flaw) -> Flaw {
        let is_slip = flaw.fault == Fault::Input || flaw.cause == Cause::Head;
        if !is_slip || self.words.is_empty() {
            return flaw;
        }
        let passage = self.passage(&flaw);
        let better = passage.foreign_text().or_else(|| passage.accidental_comment());
        let better = better.or_else(|| passage.later_declaration());
        let better = better.or_else(|| match self.words[0].text {
            _ if self.words[0].class != Class::Command && !self.typed => passage.stray_sentence(),
            "Kind" | "Type" => passage.declaration(),
            "Define" if passage.start == 0 => passage.heading(),
            "Theorem" if passage.blamed <= 2 => passage.capitalised(),
            _ => passage.foreign_sign().or_else(|| passage.formula()),
        });
        better.or_else(|| passage.unfinished()).unwrap_or(flaw)
    }

    /// The passage that holds a flaw. Each `;` and `by` ends one.
    fn passage<'a>(&'a self, flaw: &'a Flaw) -> Passage<'a> {
        let blamed = self.words.partition_point(|it| it.span.end <= flaw.span.start);
        let divides = |word: &Word<'_>| matches!(word.text, ";" | "by");
        let start = self.words[..blamed].iter().rposition(divides).map_or(0, |it| it + 1);
        let length = self.words[blamed..].iter().position(|it| divides(it) || it.text == ".");
        let end = length.map_or(self.words.len(), |it| blamed + it);
        Passage {
            sentence: self,
            flaw,
            words: &self.words[start..end],
            start,
            blamed: blamed - start,
        }
    }

    /// Whether the specification has a symbol of this name, or the file declares one anywhere.
    fn knows(&self, name: &str) -> bool {
        self.spec.lookup(name).is_some() || self.outline.declaration(name).is_some()
    }
}

impl<'a> Passage<'a> {
    /// The word at an index, which may lie beyond the passage.
    fn word(&self, index: usize) -> Option<Word<'a>> {
        self.sentence.words.get(self.start + index).copied()
    }

    /// The word before the one at an index.
    fn before(&self, index: usize) -> Option<Word<'a>> {
        self.sentence.words.get((self.start + index).checked_sub(1)?).copied()
    }

    /// The text of [`Self::word`], or nothing.
    fn text(&self, index: usize) -> &'a str {
        self.word(index).map_or("", |it| it.text)
    }

    /// The source from one word to another, if it is short enough to quote.
    fn quote(&self, first: Word<'_>, last: Word<'_>) -> Option<&'a str> {
        let text = self.sentence.outline.text().get(first.span.start..last.span.end)?;
        (text.len() <= 80 && !text.contains('\n')).then_some(text)
    }

    fn is_clause(&self) -> bool {
        self.start > 0 && self.sentence.words[0].text == "Define"
    }

    /// The flaw, with advice after its message.
    fn advise(&self, advice: impl std::fmt::Display) -> Flaw {
        self.flaw.clone().advise(advice)
    }
}

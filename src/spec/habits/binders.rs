//! Habits in the way a quantifier and its variables are written.

use super::formulas::awaits_comma;
use super::{Class, Passage};
use crate::syntax::{Flaw, Span, nearest};

impl Passage<'_> {
    /// `exist x, G` or `exists x, y, G`, where a comma builds a tuple by mistake.
    pub fn quantifier(&self) -> Option<Flaw> {
        let word = *self.words.get(self.blamed).filter(|it| it.is_name())?;
        let names = self.words[self.blamed..].iter().take_while(|it| it.is_name()).count();
        if self.text(self.blamed + names) != "," || self.sentence.knows(word.text) {
            return None;
        }
        let keyword = nearest(word.text, ["forall", "exists", "nabla"].into_iter());
        if let Some(keyword) = keyword.filter(|_| names > 1) {
            let message = format!("expected a quantifier, found `{}`", word.text);
            return Some(Flaw::input(word.span, message).suggest(Some(keyword)));
        }
        let (comma, read) = self.words[..self.blamed].split_last()?;
        (names == 1 && comma.text == "," && awaits_comma(read)).then(|| {
            let message = "`,` ends the variables of a quantifier: write spaces between them";
            Flaw::input(comma.span, message).fix(Span { end: word.span.start, ..comma.span }, " ")
        })
    }

    /// A syntax error among the variables of a quantifier, where some are not meant as such.
    pub fn binders(&self) -> Option<Flaw> {
        let (spec, read) = (self.sentence.spec, &self.words[..self.blamed]);
        let start = read.iter().rposition(|it| it.class == Class::Quantifier)?;
        let binders = Some(&read[start + 1..]).filter(|_| awaits_comma(read))?;
        let mut words = binders.iter().copied().chain(self.word(self.blamed)).skip(1);
        if let Some(word) = words.find(|it| matches!(it.text, "in" | "∈" | "\\in")) {
            let message = "a quantifier has no range: write `forall x, member x L -> G` or \
                           `exists x, member x L /\\ G`";
            return Some(Flaw::input(word.span, message));
        }
        let is_predicate = |name| spec.lookup(name).is_some_and(|it| spec[it].ty.is_predicate());
        let last = binders.windows(2).find(|it| is_predicate(it[1].text))?[0];
        Some(self.advise(format!("write `,` after `{}`", last.text)).fix(last.end(), ","))
    }
}

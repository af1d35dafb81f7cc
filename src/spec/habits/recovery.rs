//! Going on after an error, without reporting what only follows from it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Sentence;
use super::formulas::awaits_comma;
use super::outline::{Class, Outline, Word, declared_by};
use crate::spec::Spec;
use crate::syntax::ast::Name;
use crate::syntax::{Cause, Diagnostic, Fault, Flaw, Source, Span};

/// What the errors so far have left behind. It lasts until all pending input has been read, so
/// whatever is passed over in silence comes after an error that the reader has been given.
#[derive(Default)]
pub struct Recovery {
    /// That of the last text with an error.
    outline: Option<Outline>,
    /// The names whose declaration failed, and those that depend on them.
    broken: FxHashSet<Box<str>>,
    /// Whether an included file could not be read, which may have declared any name.
    pub lacks_file: bool,
}

/// A command in its text.
pub struct Place<'a> {
    pub source: &'a Arc<Source>,
    pub extent: Span,
    /// Whether the user typed it, and so waits for an answer.
    pub typed: bool,
}

fn outline<'a>(kept: &'a mut Option<Outline>, spec: &Spec, source: &Arc<Source>) -> &'a Outline {
    kept.take_if(|it| !it.is_of(source));
    kept.get_or_insert_with(|| Outline::new(spec, source))
}

impl Recovery {
    /// Where reading goes on in a file, after a syntax error in the command that begins at `start`:
    /// at the next command, or after a full stop that ends a line.
    pub fn resume(
        &mut self,
        spec: &Spec,
        source: &Arc<Source>,
        start: usize,
        flaw: &Flaw,
    ) -> usize {
        let outline = outline(&mut self.outline, spec, source);
        let (mut words, mut read) = (outline.words_from(start).peekable(), Vec::<Word<'_>>::new());
        while let Some(word) = words.next() {
            let Some(&next) = words.peek() else { break };
            let first = read.first().copied();
            let ends_line = || outline.line(next.span.start) > outline.line(word.span.start);
            let is_blamed = word.span.start == flaw.span.start;
            match word.class {
                Class::Comment if first.is_none() => return word.span.end,
                _ if word.span.end <= flaw.span.start => {}
                // As in `Kind t Type.`
                Class::Command if word.text == "Type" && matches!(next.text, "." | "->") => {}
                Class::Command if first.is_some() => return word.span.start,
                // The text of a proof has full stops of its own.
                _ if first.is_some_and(|it| matches!(it.text, "Theorem" | "Lemma")) => {}
                _ if word.text == "." && ends_line() && !(is_blamed && awaits_comma(&read)) => {
                    return word.span.end;
                }
                _ => {}
            }
            read.push(word);
        }
        source.text().len()
    }

    /// The diagnostics for a command that was refused.
    pub fn refused(&mut self, spec: &Spec, place: &Place<'_>, flaws: Vec<Flaw>) -> Vec<Diagnostic> {
        if flaws.iter().all(|it| it.fault == Fault::Limit) {
            return flaws.into_iter().map(|it| it.within(place.source)).collect();
        }
        let outline = outline(&mut self.outline, spec, place.source);
        let sentence =
            Sentence { spec, outline, words: outline.words(place.extent), typed: place.typed };
        let follows = |flaw: &Flaw| {
            flaw.cause == Cause::Undeclared
                && (self.lacks_file || self.broken.contains(outline.slice(flaw.span)))
        };
        let flaws = flaws.into_iter().filter(|it| place.typed || !follows(it));
        let diagnostics = flaws.map(|it| sentence.explain(it).within(place.source)).collect();
        self.broken.extend(sentence.casualties().into_iter().map(|it| it.text.into()));
        diagnostics
    }

    /// Notes names that a `#transitions` has failed to define.
    pub fn lacks(&mut self, names: &[Name<'_>]) {
        self.broken.extend(names.iter().map(|it| it.text.into()));
    }

    /// Notes names that a `#transitions` has defined.
    pub fn declared(&mut self, names: &[Name<'_>]) {
        names.iter().for_each(|it| _ = self.broken.remove(it.text));
    }

    /// Notes a command that was accepted, and says whether it rests on one that was not.
    pub fn accepted(&mut self, spec: &Spec, place: &Place<'_>) -> bool {
        if self.broken.is_empty() || place.typed {
            return false;
        }
        let words = outline(&mut self.outline, spec, place.source).words(place.extent);
        let declares = matches!(words.first().map(|it| it.text), Some("Kind" | "Type" | "Define"));
        let names = if declares { declared_by(&words) } else { Vec::new() };
        names.iter().for_each(|it| _ = self.broken.remove(it.text));
        let rests = words.iter().any(|it| self.broken.contains(it.text));
        self.broken.extend(names.iter().filter(|_| rests).map(|it| it.text.into()));
        rests
    }
}

impl<'a> Sentence<'a> {
    /// The names that lack their meaning because this sentence was refused.
    fn casualties(&self) -> Vec<Word<'a>> {
        let Some(&first) = self.words.first() else { return Vec::new() };
        let is_sound = |name: &str| match self.spec.lookup(name) {
            Some(symbol) => {
                self.spec[symbol].definition.as_ref().is_none_or(|it| it.clauses.is_some())
            }
            None => self.spec.kind_names.contains_key(name),
        };
        let mut names = match first.text {
            "Define" | "CoDefine" => declared_by(&self.words),
            _ if first.class == Class::Command && !matches!(first.text, "Kind" | "Type") => {
                Vec::new()
            }
            // With a comma or a keyword amiss, any new name may be one that was to be declared.
            _ if first.class == Class::Command || self.meant_keyword().is_some() => {
                let heading = self.words[1..].iter().take_while(|it| it.text != "by");
                heading
                    .filter(|it| matches!(it.class, Class::Name | Class::Operator))
                    .copied()
                    .chain(declared_by(&self.words))
                    .collect()
            }
            // The predicate lacks this clause.
            _ => {
                return Vec::from_iter(
                    (first.class == Class::Name && !self.typed).then_some(first),
                );
            }
        };
        names.retain(|it| !is_sound(it.text));
        names
    }
}

//! Habits in the punctuation of clauses and formulas.

use std::ops::Range;

use super::{Class, Passage, Word};
use crate::spec::TypeNode;
use crate::syntax::{Cause, Flaw, Span};

/// How a word changes the number of open parentheses and brackets.
fn nesting(word: &Word<'_>) -> i64 {
    i64::from(matches!(word.text, "(" | "[")) - i64::from(matches!(word.text, ")" | "]"))
}

/// The innermost parenthesis or bracket that is open after these words.
pub fn enclosing<'a>(words: &[Word<'a>]) -> Option<&'a str> {
    let mut depth = 0;
    let opens = |word: &&Word<'_>| {
        depth += nesting(word);
        depth > 0
    };
    words.iter().rev().find(opens).map(|it| it.text)
}

/// Whether these words end in the variables of a quantifier.
pub fn awaits_comma(words: &[Word<'_>]) -> bool {
    let last = words.iter().rfind(|it| it.class == Class::Quantifier || it.text == ",");
    last.is_some_and(|it| it.class == Class::Quantifier)
}

/// The indices of the words that stand in no parenthesis or bracket, up to one that closes too many.
pub fn outermost<'a>(words: &'a [Word<'_>]) -> impl Iterator<Item = usize> + 'a {
    let depths = words.iter().scan(0, |depth, word| {
        *depth += nesting(word);
        (*depth >= 0).then_some(*depth == 0 && nesting(word) == 0)
    });
    depths.enumerate().filter(|it| it.1).map(|it| it.0)
}

/// `f(a, b)`, written as `f a b`.
pub struct Call {
    pub text: String,
    arguments: usize,
    /// The index of its closing parenthesis.
    close: usize,
}

/// The call in parentheses whose head is at an index, if it is short enough to quote.
pub fn curried(passage: &Passage<'_>, head: usize) -> Option<Call> {
    let inside = passage.words.get(head + 2..).filter(|_| passage.text(head + 1) == "(")?;
    let mut depth = 0;
    let length = inside.iter().take(80).position(|word| {
        depth += nesting(word);
        depth < 0
    })?;
    let inside = &inside[..length];
    let commas = outermost(inside).filter(|&it| inside[it].text == ",");
    let (mut text, mut arguments, mut start) = (passage.text(head).to_owned(), 0, 0);
    for end in commas.chain([length]) {
        let part = &inside[start..end];
        let written = passage.quote(*part.first()?, *part.last()?)?;
        let is_atom = part.len() == 1 || outermost(part).next().is_none();
        text += &if is_atom { format!(" {written}") } else { format!(" ({written})") };
        (arguments, start) = (arguments + 1, end + 1);
    }
    Some(Call { text, arguments, close: head + 2 + length })
}

impl Passage<'_> {
    /// A clause or a goal whose signs are all of this language.
    pub fn formula(&self) -> Option<Flaw> {
        match self.flaw.cause {
            Cause::Syntax => self.binders().or_else(|| self.punctuation()),
            Cause::Head => self.head(),
            Cause::Undeclared => self.quantifier().or_else(|| self.undeclared()),
            Cause::Other => self
                .quantifier()
                .or_else(|| self.call())
                .or_else(|| self.negation())
                .or_else(|| self.comma())
                .or_else(|| self.comparison())
                .or_else(|| self.infix_argument())
                .or_else(|| self.capitalised_type()),
        }
    }

    /// Whether the `Define` around this passage declares a predicate of this name.
    pub fn is_own(&self, name: &str) -> bool {
        let declared = self.sentence.outline.declaration(name);
        declared.is_some_and(|it| it.command == self.sentence.words[0].span)
    }

    /// The words around an index that no connective divides.
    pub fn atom(&self, index: usize) -> Range<usize> {
        let divides =
            |it: &Word<'_>| it.class == Class::Connective || matches!(it.text, ":=" | ",");
        let start = self.words[..index].iter().rposition(divides).map_or(0, |it| it + 1);
        start
            ..self.words[index..].iter().position(divides).map_or(self.words.len(), |it| index + it)
    }

    fn punctuation(&self) -> Option<Flaw> {
        let (word, last) = (self.word(self.blamed)?, self.before(self.blamed)?);
        let read = &self.words[..self.blamed];
        let replace = |sign: &str, purpose: &str| {
            self.advise(format!("write `{sign}` {purpose}")).fix(word.span, sign)
        };
        let colon = read.iter().rposition(|it| it.text == ":").filter(|&it| {
            let is_statement = it == 2 && self.text(0) == "Theorem";
            !is_statement
                && !awaits_comma(&read[..it])
                && read[it..].iter().all(|it| it.text != "\\")
        });
        Some(match (word.text, enclosing(read)) {
            ("." | "\\" | "->" | "=>", _) if awaits_comma(read) && last.ends_term() => {
                replace(",", "after the variables of a quantifier")
            }
            (".", None) if last.text == ";" => self
                .advise("`;` stands only between clauses, so remove the last one")
                .fix(last.span, ""),
            _ if colon.is_some() => {
                let colon = read[colon?];
                let message = "`:` gives the type of a bound variable: write `::` to put an element before a list";
                Flaw::input(colon.span, message).fix(colon.span, "::")
            }
            (";", Some("[")) => replace(",", "between the elements of a list"),
            (";", None) if self.sentence.words.len() == self.start + self.blamed + 1 => {
                replace(".", "to end the command")
            }
            (";", inside) if last.ends_term() && (inside.is_some() || !self.is_clause()) => {
                replace("\\/", "for a disjunction")
            }
            (":=", _) if last.ends_term() => self.second_neck(word),
            _ if self.sentence.typed && self.blamed > 1 && matches!(word.text, ":" | "by") => {
                return self.stray_sentence();
            }
            _ => return None,
        })
    }

    /// A `:=` after the body of a clause has begun, or outside a clause.
    fn second_neck(&self, neck: Word<'_>) -> Flaw {
        let atom = &self.words[self.atom(self.blamed - 1)];
        let head = atom.windows(2).rfind(|it| self.is_own(it[1].text) && it[0].ends_term());
        match head {
            Some(&[last, head]) => self.advise(format!("write `;` before the clause of `{}`", head.text)).fix(last.end(), " ;"),
            _ if self.is_clause() && self.is_own(atom.first().map_or("", |it| it.text)) => self.advise("write `;` between clauses"),
            _ => self.advise("`:=` belongs after the head of a clause in a `Define`; write `=` for an equation").fix(neck.span, "="),
        }
    }

    /// A clause whose head is no predicate of its `Define`.
    fn head(&self) -> Option<Flaw> {
        let (first, separator) = (self.word(0)?, self.before(0)?);
        let end = self.words.iter().position(|it| it.text == ":=");
        let head = &self.words[..end.unwrap_or(self.words.len())];
        let sign =
            outermost(head).map(|it| head[it]).find(|it| matches!(it.text, "," | "=" | "->"));
        let earlier = self.sentence.words[..self.start - 1].iter().rev();
        let after_body =
            earlier.take_while(|it| !matches!(it.text, ";" | "by")).any(|it| it.text == ":=");
        let small = super::names::uncapitalised(first.text);
        Some(match sign {
            Some(sign) if sign.text == "," && self.is_own(first.text) => {
                self.advise("write `;` between clauses").fix(sign.span, " ;")
            }
            Some(sign) if sign.text == "=" && self.is_own(first.text) && end.is_none() => {
                self.advise("write `:=` between the head and the body").fix(sign.span, ":=")
            }
            _ if !self.is_own(first.text) && self.is_own(&small) => {
                self.advise(format!("did you mean `{small}`?")).fix(first.span, small)
            }
            _ if after_body
                && separator.text == ";"
                && end.is_none()
                && !self.is_own(first.text) =>
            {
                self.advise("`;` begins a new clause, so write `\\/` for a disjunction")
                    .fix(separator.span, "\\/")
            }
            None if first.class == Class::Name => {
                self.advise("write all the clauses of a predicate in the `Define` that declares it")
            }
            _ => self.advise("write `HEAD := BODY`, with the conditions in the body"),
        })
    }

    /// `f(a, b)` for a symbol that takes its arguments one by one.
    fn call(&self) -> Option<Flaw> {
        let spec = self.sentence.spec;
        self.words.iter().enumerate().find_map(|(index, head)| {
            let ty = &spec[spec.lookup(head.text).filter(|_| head.class == Class::Name)?].ty;
            let call = curried(self, index).filter(|it| it.arguments > 1 && ty.arity() > 1)?;
            let is_whole = !self.word(call.close + 1).is_some_and(Word::begins_term)
                && !self.before(index).is_some_and(Word::ends_term);
            let span = head.span.to(self.words[call.close].span);
            (is_whole && *ty.root().child(0).label() != TypeNode::Tuple).then(|| {
                let message = format!(
                    "expected the arguments of `{}` one after another, found a tuple; write `{}`",
                    head.text, call.text
                );
                Flaw::input(span, message).fix(span, call.text)
            })
        })
    }

    /// `not p X` or `not X = Y`, where `not` takes only the next word.
    fn negation(&self) -> Option<Flaw> {
        let spec = self.sentence.spec;
        spec.lookup("not").filter(|&it| spec.is_negation(it))?;
        (0..self.words.len()).filter(|&it| self.text(it) == "not").find_map(|index| {
            let rest = &self.words[index + 1..self.atom(index).end];
            let mut depth = 0;
            let length = rest
                .iter()
                .take_while(|it| {
                    depth += nesting(it);
                    depth >= 0
                })
                .count();
            let is_loose =
                length > 1 && rest[0].is_name() && !self.before(index).is_some_and(Word::ends_term);
            let (first, last) = (*rest.first().filter(|_| is_loose)?, rest[length - 1]);
            let formula = self.quote(first, last);
            let message = format!(
                "expected one argument after `not`; write `not ({})`",
                formula.unwrap_or("…")
            );
            let flaw = Flaw::input(self.words[index].span.to(last.span), message);
            Some(match formula {
                Some(formula) => flaw.fix(first.span.to(last.span), format!("({formula})")),
                None => flaw,
            })
        })
    }

    /// `p X :: L`, where the predicate takes only `X`.
    fn infix_argument(&self) -> Option<Flaw> {
        let (spec, head) = (self.sentence.spec, self.words.get(self.blamed)?);
        spec.lookup(head.text).filter(|&it| spec[it].ty.is_predicate())?;
        let atom = &self.words[self.blamed..self.atom(self.blamed).end];
        let sign = outermost(atom).map(|it| atom[it]).find(|it| it.class == Class::Operator)?;
        let (name, sign) = (head.text, sign.text);
        Some(self.advise(format!(
            "an application binds tighter than `{sign}`, so write `{name} (A {sign} B)`"
        )))
    }

    /// A comma between two formulas, which builds a tuple.
    fn comma(&self) -> Option<Flaw> {
        let spec = self.sentence.spec;
        let is_formula = |words: &[Word<'_>]| {
            let head = words.iter().find(|it| it.class != Class::Command && it.text != "(");
            words.iter().any(|it| matches!(it.class, Class::Relation | Class::Quantifier))
                || head
                    .and_then(|it| spec.lookup(it.text))
                    .is_some_and(|it| spec[it].ty.is_predicate())
        };
        let divides = |&it: &usize| {
            self.words[it].class == Class::Connective || matches!(self.text(it), "," | ":=")
        };
        let mut cuts: Vec<usize> = outermost(self.words).filter(divides).collect();
        cuts.push(self.words.len());
        let mut start = 0;
        cuts.windows(2).find_map(|pair| {
            let (left, right) = (&self.words[start..pair[0]], &self.words[pair[0] + 1..pair[1]]);
            let Word { text, span, .. } = self.words[pair[0]];
            start = pair[0] + 1;
            let spaced = Span { start: left.last()?.span.end, end: span.end };
            (text == "," && !awaits_comma(left) && is_formula(left) && is_formula(right)).then(
                || {
                    Flaw::input(span, "`,` builds a tuple: write `/\\` for a conjunction")
                        .fix(spaced, " /\\")
                },
            )
        })
    }
}

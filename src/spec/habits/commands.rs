//! Habits in the shape of a command: its keyword, its punctuation, the names that it declares.

use super::formulas::curried;
use super::signs::is_among;
use super::{Class, Passage, Sentence};
use crate::syntax::{Cause, Flaw, META_COMMANDS, nearest};

const DATA_TYPE: &str =
    "write `Kind colour type.` for a new type, then `Type red, green colour.` for its constants";

/// The keywords of other languages, and ours for the same.
const KEYWORDS: &[(&str, &str)] = &[
    ("Definition Fixpoint def pred predicate fun let proctype", "Define"),
    ("Inductive inductive", "Define inductive"),
    ("CoInductive Coinductive coinductive", "Define coinductive"),
    ("Lemma lemma Corollary Proposition THEOREM", "Theorem"),
    ("import Require EXTENDS consult accumulate", "#include"),
    ("Check check Assert ASSUME Goal ?-", "#assert"),
    ("const CONSTANT CONSTANTS Parameter", "Type"),
    ("data datatype enum mtype typedef sort", "Kind"),
];

impl Sentence<'_> {
    /// The keyword that the first word stands for, unless that is a name of the specification.
    pub fn meant_keyword(&self) -> Option<String> {
        let first = self.words.first().filter(|it| !self.knows(it.text))?.text;
        let is_clause = self.words.get(1).is_some_and(|it| matches!(it.text, "(" | ":=" | ":-"));
        let own = || nearest(first, ["Kind", "Type", "Define", "Theorem"].into_iter());
        let meta =
            || META_COMMANDS.iter().find(|it| it[0] == first).map(|it| format!("#{}", it[0]));
        let foreign = KEYWORDS.iter().find(|it| is_among(it.0, first)).map(|it| it.1);
        meta().or_else(|| foreign.or_else(own).filter(|_| !is_clause).map(str::to_owned))
    }
}

impl Passage<'_> {
    /// A sentence of a file that does not begin as a command does.
    pub fn stray_sentence(&self) -> Option<Flaw> {
        let (first, outline) = (self.word(0)?, self.sentence.outline);
        if let Some(keyword) = self.sentence.meant_keyword() {
            return Some(match &*keyword {
                "Kind" | "Type" if self.words.iter().any(|it| it.text == "=") => {
                    self.advise(DATA_TYPE)
                }
                _ => self.advise(format!("did you mean `{keyword}`?")).fix(first.span, keyword),
            });
        }
        let stop = outline.word_before(first.span.start).filter(|it| it.text == ".");
        if let Some(stop) = stop.filter(|it| it.span.end == first.span.start) {
            let advice = match first.class {
                Class::Number => "numbers are integers",
                _ => "write `f a b` to build a term",
            };
            return Some(Flaw::input(stop.span, format!("this `.` ends the command: {advice}")));
        }
        if first.text == ":-" {
            return Some(self.advise("there are no directives: write `Define inductive` for a tabled predicate, and `#assert GOAL.` for a goal"));
        }
        let name = Some(first).filter(|it| it.class == Class::Name)?.text;
        let has_body = self.words.iter().any(|it| matches!(it.text, ":=" | ":-"));
        let or_goal = if has_body { "" } else { ". For a goal, write `#assert` before it" };
        let outside = |advice| {
            let message = format!(
                "expected a command, found a clause of `{name}` outside a `Define`; {advice}"
            );
            Flaw::input(first.span, message)
        };
        let Some(declared) =
            outline.declaration(name).filter(|it| outline.slice(it.command) == "Define")
        else {
            if matches!(self.text(1), ":" | "::") {
                return Some(self.advise(format!("write `Type {name} TYPE.` for a constant, or `Define {name} : TYPE by CLAUSES.`")));
            }
            let head = curried(self, 0).map_or_else(|| format!("{name} …"), |it| it.text);
            let body = if has_body { " := …" } else { "" };
            return Some(outside(format!(
                "write `Define {name} : TYPE -> prop by {head}{body} ; ….`{or_goal}"
            )));
        };
        let follows = outline.command_before(first.span.start) == Some(declared.command);
        Some(match stop.filter(|_| follows) {
            Some(stop) => {
                let is_first =
                    outline.word_before(stop.span.start).is_some_and(|it| it.text == "prop");
                let (sign, line) =
                    (if is_first { "by" } else { ";" }, outline.line(stop.span.start));
                outside(format!("write `{sign}` for the `.` on line {line}{or_goal}"))
                    .fix(stop.span, format!(" {sign}"))
            }
            None => outside(format!(
                "move it into that on line {}, with `;` between clauses{or_goal}",
                outline.line(declared.command.start)
            )),
        })
    }

    /// A `Kind` or a `Type`.
    pub fn declaration(&self) -> Option<Flaw> {
        let (word, last) = (self.word(self.blamed)?, self.before(self.blamed)?);
        let is_kind = self.text(0) == "Kind";
        let after_names = last.class != Class::Command
            && matches!(self.before(self.blamed - 1)?.text, "," | "Kind" | "Type");
        let is_type = |text| {
            if is_kind { text == "type" } else { self.sentence.spec.kind_names.contains_key(text) }
        };
        let names = self.words[self.blamed..]
            .iter()
            .take_while(|it| it.class == Class::Name && !is_type(it.text))
            .count();
        Some(match word.text {
            _ if !after_names => return self.capitalised().or_else(|| self.type_sign()),
            ":" | "::" => self
                .advise(format!(
                    "write the {} straight after the name, without `{}`",
                    if is_kind { "kind" } else { "type" },
                    word.text
                ))
                .fix(word.span, ""),
            "=" | ":=" | "::=" => self.advise(DATA_TYPE),
            "." if is_kind => {
                self.advise(format!("write `Kind {} type.`", last.text)).fix(last.end(), " type")
            }
            "." => self.advise(format!(
                "write the type of `{0}` after it, or `Kind {0} type.` if it is a new type",
                last.text
            )),
            "Type" | "*" | "Set" if is_kind => self.advise("write `type`").fix(word.span, "type"),
            text if is_kind && self.sentence.spec.kind_names.contains_key(text) => {
                Flaw::input(word.span, "`Kind` declares types: write `Type` to declare a constant")
                    .fix(self.words[0].span, "Type")
            }
            "type" if !is_kind => {
                Flaw::input(word.span, "`Type` declares constants: write `Kind` to declare a type")
                    .fix(self.words[0].span, "Kind")
            }
            _ if names > 0
                && is_type(self.text(self.blamed + names))
                && (self.flaw.fix.is_none() || word.text.len() <= 2) =>
            {
                let all: Vec<_> =
                    self.words[self.blamed - 1..][..=names].iter().map(|it| it.text).collect();
                let span = last.span.to(self.words[self.blamed + names - 1].span);
                let message = format!(
                    "expected `,` between the names that are declared, found `{}`; write `{}`",
                    word.text,
                    all.join(", ")
                );
                Flaw::input(word.span, message).fix(span, all.join(", "))
            }
            _ => return self.type_sign(),
        })
    }

    /// The part of a `Define` before `by`.
    pub fn heading(&self) -> Option<Flaw> {
        let unjoined = self.words.windows(2).find(|it| {
            it[0].text == "prop"
                && (it[1].is_name() || matches!(it[1].text, ":=" | "=" | ":" | ":-"))
        });
        if let Some(&[prop, next]) = unjoined.filter(|_| self.text(self.words.len()) != "by") {
            let flaw = Flaw::input(
                next.span,
                format!(
                    "expected `by` before the clauses, found `{}`; write `by` after `prop`",
                    next.text
                ),
            );
            let is_clause = self.is_own(next.text);
            return Some(if is_clause {
                flaw.fix(prop.end(), " by")
            } else {
                flaw.fix(next.span, "by")
            });
        }
        let (word, last) = (self.word(self.blamed)?, self.before(self.blamed)?);
        let is_named = self.flaw.cause == Cause::Syntax
            && last.class == Class::Name
            && matches!(
                self.before(self.blamed - 1)?.text,
                "Define" | "," | "inductive" | "coinductive"
            );
        if !is_named {
            return self.capitalised().or_else(|| self.type_sign());
        }
        let keyword = nearest(last.text, ["inductive", "coinductive"].into_iter())
            .filter(|_| word.class == Class::Name);
        Some(match (keyword, word.text) {
            (Some(keyword), _) => Flaw::input(last.span, format!("expected a keyword or the name of a predicate, found `{}`; did you mean `{keyword}`?", last.text)).fix(last.span, keyword),
            (_, "-") if last.text == "co" && self.text(self.blamed + 1) == "inductive" => {
                self.advise("write `coinductive`").fix(word.span, "")
            }
            _ if self.sentence.spec.kind_names.contains_key(last.text) && self.blamed > 3 => {
                let comma = self.before(self.blamed - 1).filter(|it| it.text == ",")?;
                self.advise("write `->` between the types of the arguments").fix(comma.span, " ->")
            }
            (_, "::") => self.advise("write `:`").fix(word.span, ":"),
            (_, ",") => self.advise("write a type for each predicate: `Define p : TYPE, q : TYPE by …`"),
            _ => self.advise(format!("write `Define {0} : TYPE -> prop by {0} X := ….`", last.text)),
        })
    }

    /// A capital at the beginning of a name that is being declared.
    pub fn capitalised(&self) -> Option<Flaw> {
        let word = self.word(self.blamed).filter(|it| it.class == Class::Variable)?;
        let last = self.before(self.blamed)?;
        let is_declared =
            last.class == Class::Command || matches!(last.text, "," | "inductive" | "coinductive");
        let small = super::names::uncapitalised(word.text);
        (is_declared && self.flaw.cause == Cause::Syntax).then(|| {
            self.advise(format!("a capital begins a variable, so write `{small}`"))
                .fix(word.span, small)
        })
    }

    /// A sign of another language in a type.
    fn type_sign(&self) -> Option<Flaw> {
        let word = self.word(self.blamed).filter(|_| self.flaw.cause == Cause::Syntax)?;
        Some(match word.text {
            "=>" | "-->" | "⇒" | "⟶" => self.advise("write `->`").fix(word.span, "->"),
            "×" => self.advise("write `*`").fix(word.span, "*"),
            "[" | "<" => self.advise("write `list T` for a type of lists"),
            "," => self.advise("write `A -> B -> C` for two arguments, or `A * B` for a pair"),
            "|" => self.advise(DATA_TYPE),
            ";" => self.advise("write `.` to end the command").fix(word.span, "."),
            _ => return None,
        })
    }

    /// A command that runs into the next one, or into the end of the file.
    pub fn unfinished(&self) -> Option<Flaw> {
        let last = self.before(self.blamed).filter(|_| self.flaw.cause == Cause::Syntax)?;
        let line = self.sentence.outline.line(last.span.start);
        match last.text {
            _ if self.word(self.blamed).is_some() => None,
            ";" => Some(
                self.advise(format!("write `.` for the `;` on line {line}")).fix(last.span, "."),
            ),
            _ if super::formulas::enclosing(self.words).is_some() || !last.ends_term() => None,
            _ if !self.flaw.message.starts_with("expected `.`") => None,
            _ => Some(
                self.advise(format!(
                    "write `.` after `{}` on line {line}",
                    if last.text.len() > 40 { "\"" } else { last.text }
                ))
                .fix(last.end(), "."),
            ),
        }
    }
}

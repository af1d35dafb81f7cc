//! The signs, words and comments of other languages, and what stands for them here.

use super::formulas::enclosing;
use super::{Class, Passage, Word};
use crate::syntax::{Cause, Flaw, Span};

/// Foreign spellings, the sign to put in their place, and what it is for.
const SPELLINGS: &[(&str, &str, &str)] = &[
    ("&& & ^ and andalso AND ⋀", "/\\", "for a conjunction"),
    ("|| | or orelse OR ⋁", "\\/", "for a disjunction"),
    ("=> ==> --> implies ⇒ ⟹ ⟶ ⊃", "->", "for an implication"),
    ("== === ≡", "=", "for an equation, or `#=` to compute with integers"),
    ("!= !== /= <> ~= =/= \\== # ≢", "\\=", "to say that two terms differ"),
    ("is =:=", "#=", "to compute with integers"),
    ("=\\= #/=", "#\\=", "to compare integers"),
    ("<", "#<", "to compare integers"),
    (">", "#>", "to compare integers"),
    ("=< <= ≤ ⩽", "#=<", "to compare integers"),
    (">= ≥ ⩾", "#>=", "to compare integers"),
    ("fail ⊥", "false", "for the formula that never holds"),
    ("⊤ skip otherwise", "true", "for the formula that always holds"),
    ("× · ⋅", "*", "for a product"),
    ("− –", "-", "for a minus"),
    ("∷", "::", "to put an element before a list"),
    ("∅ null", "[]", "for the empty list"),
];

/// Foreign constructs that take more than a change of sign, and what to write.
const CONSTRUCTS: &[(&str, &str)] = &[
    ("<-> <=> <==> iff ↔ ⇔ ⟺ ⟷", "write `(A -> B) /\\ (B -> A)`"),
    ("\\+ ~ neg", "write `not (G)` for a negation"),
    ("if then else ?", "write `(C /\\ A) \\/ (not C /\\ B)`, or a clause for each case"),
    ("match case switch", "write a clause for each case, with its pattern in the head"),
    ("let where", "write `exists x, x = t /\\ G` to name a term"),
    ("λ fun fn lambda ↦ |->", "write `x\\ t` for an abstraction"),
    ("\\A pi all every", "write `forall x, G` for a quantifier"),
    ("\\E sigma some exist", "write `exists x, G` for a quantifier"),
    ("\\in in ∈ elem `elem`", "write `member X L`"),
    ("\\notin ∉", "write `not (member X L)`"),
    ("..", "write `between Lo Hi X` for a range of integers"),
    ("{ }", "write `[a, b]` for a collection, and parentheses to group"),
    ("<< ⟨", "write `(a, b)` for a tuple"),
    ("++ @ ∪", "write `X :: L` to add an element, and define a predicate to join two lists"),
    ("/ ÷", "write `div` inside a comparison, as in `H #= N div 2`"),
    ("+= -=", "a variable keeps its value, so write `M #= N + 1` with a new one"),
    (":- <- ← ⟸", "write `:=` after the head of a clause, and `B -> A` inside a formula"),
    ("?-", "write the goal by itself, or `#assert GOAL.` in a file"),
    ("“ ” „ ‘ ’", "write a string between plain double quotes, `\"`"),
];

/// What other languages put between the head and the body of a clause.
const NECKS: &str = ":- <- <= == ::= =: ← ⟸ ≜ ≔ ≝ ≡ <-> <=> ↔ ⇔ if iff when";

pub fn is_among(spellings: &str, text: &str) -> bool {
    spellings.split(' ').any(|it| it == text)
}

fn absent(word: Word<'_>, advice: impl std::fmt::Display) -> Flaw {
    Flaw::input(word.span, format!("there is no `{}`: {advice}", word.text))
}

fn respelt(word: Word<'_>, sign: &str, purpose: &str) -> Flaw {
    absent(word, format!("write `{sign}` {purpose}")).fix(word.span, sign)
}

impl Passage<'_> {
    /// A comment of another language, or a character that no specification has.
    pub fn foreign_text(&self) -> Option<Flaw> {
        let mut read = (0..=self.blamed.max(self.reach())).map_while(|it| self.word(it));
        if let Some(Word { text, span, .. }) = read.find(|it| it.class == Class::Comment) {
            if let Some(inside) = text.strip_prefix("(*").and_then(|it| it.strip_suffix("*)")) {
                let message = "there is no `(* *)`: write a comment between `/*` and `*/`";
                return Some(Flaw::input(span, message).fix(span, format!("/*{inside}*/")));
            }
            let length = if text.starts_with('#') { 1 } else { 2 };
            let span = Span { start: span.start, end: span.start + length };
            let sign = Word { text: &text[..length], span, class: Class::Comment };
            return Some(respelt(sign, "%", "to begin a comment"));
        }
        let stray = self.word(self.blamed).filter(|it| it.class == Class::Foreign)?;
        match stray.text.chars().next()? {
            '\u{1b}' => Some(self.advise("remove the colour codes of the terminal from the text")),
            c if c.is_alphabetic() && c != 'λ' => {
                Some(self.advise("write names in ASCII letters"))
            }
            '\0' | '\u{200b}'..='\u{200f}' | '\u{ad}' | '\u{2060}' => {
                Some(self.advise("remove this invisible character").fix(stray.span, ""))
            }
            _ => None,
        }
    }

    /// The index of the last word that may have caused the error.
    fn reach(&self) -> usize {
        let last = self.words.len().saturating_sub(1);
        if self.flaw.cause == Cause::Syntax { self.blamed.min(last) } else { last }
    }

    /// The first sign of a formula that is foreign, and that the file does not declare. A word
    /// counts only if it is blamed as undeclared, as it could be a bound variable.
    pub fn foreign_sign(&self) -> Option<Flaw> {
        let neck = self.words.iter().position(|it| it.text == ":=");
        let mut words = self.words.iter().enumerate().take(self.reach() + 1);
        let mut in_head = self.is_clause() && neck.is_none();
        words.find_map(|(index, &word)| {
            let is_blamed = index == self.blamed;
            let suspect = match word.class {
                Class::Operator | Class::Foreign => true,
                Class::Name => {
                    let opens = index == self.blamed + 1 && self.text(self.blamed) == "(";
                    word.text == "!"
                        || opens && matches!(word.text, "fun" | "fn" | "lambda")
                        || is_blamed && self.flaw.cause == Cause::Undeclared
                }
                _ => {
                    is_blamed
                        && matches!(
                            (word.text, self.flaw.cause),
                            ("*", Cause::Undeclared) | ("*" | "\\", Cause::Syntax)
                        )
                }
            };
            in_head &= word.class != Class::Relation;
            (suspect && !self.sentence.knows(word.text)).then(|| self.sign(index, in_head))?
        })
    }

    fn sign(&self, index: usize, in_head: bool) -> Option<Flaw> {
        let word = self.words[index];
        let is_infix = self.before(index).is_some_and(Word::ends_term);
        let has_operand = self.word(index + 1).is_some_and(Word::begins_term);
        let inside = || enclosing(&self.words[..index]);
        let operation = self
            .atom(index)
            .find(|&it| self.words[it].is_operation() && !self.sentence.knows(self.text(it)));
        match word.text {
            _ if word.is_operation() => return self.arithmetic(index),
            "==" | "!=" | "/=" | "<>"
                if operation.is_some() && !in_head && !self.in_comparison(index) =>
            {
                return self.arithmetic(operation?);
            }
            "^" | "**" | "abs" | "min" | "max" | "rem" | "succ" if self.in_comparison(index) => {
                let advice = "write `+`, `-`, `*`, `div` or `mod`, or define a predicate with the result as an argument";
                return Some(absent(word, advice));
            }
            "|" if inside() == Some("[") => return Some(self.list_with_tail(index)),
            "|" if self.is_clause() && index == 0 => {
                return Some(absent(
                    word,
                    "write `;` between clauses, and nothing before the first",
                ));
            }
            "|" if self.is_clause() && inside().is_none() && self.is_own(self.text(index + 1)) => {
                return Some(respelt(word, ";", "between clauses, or `\\/` for a disjunction"));
            }
            "!" if !has_operand => {
                let advice =
                    "leave the cut out, and keep the clauses apart by a guard such as `X \\= Y`";
                return Some(absent(word, advice));
            }
            "\\" if !is_infix => return Some(self.advise("write `x\\ t` for an abstraction")),
            "=-" | "::-" if self.word(index + 1).is_some_and(|it| it.class == Class::Number) => {
                let spaced = word.text.replace('-', " -");
                return Some(respelt(word, &spaced, "with a space before a negative number"));
            }
            text if text.starts_with('!') && !text.starts_with("!=") && !is_infix => {
                return Some(absent(Word { text: "!", ..word }, "write `not (G)` for a negation"));
            }
            text if in_head && is_infix && is_among(NECKS, text) && inside().is_none() => {
                return Some(respelt(word, ":=", "between the head and the body of a clause"));
            }
            _ => {}
        }
        // A word that is near a declared name, and stands for no formula, is more likely that name.
        if word.class == Class::Name
            && self.flaw.fix.is_some()
            && word.text.len() > 3
            && !is_infix
            && !has_operand
            && !matches!(word.text, "fail" | "skip" | "otherwise")
        {
            return None;
        }
        if let Some((_, sign, purpose)) = SPELLINGS.iter().find(|it| is_among(it.0, word.text)) {
            let flaw = respelt(word, sign, purpose);
            let may_be_constant = matches!(word.text, "|" | "||" | "^" | "-->" | "=>");
            return Some(if may_be_constant { flaw.advise(declare(word)) } else { flaw });
        }
        CONSTRUCTS.iter().find(|it| is_among(it.0, word.text)).map(|it| absent(word, it.1))
    }

    /// An operation on integers outside a comparison. Inside one it is to blame only in an argument.
    fn arithmetic(&self, index: usize) -> Option<Flaw> {
        let (word, atom) = (self.words[index], &self.words[self.atom(index)]);
        if self.in_comparison(index) {
            let is_undeclared = index == self.blamed && self.flaw.cause == Cause::Undeclared;
            let advice = format!(
                "`{0}` does not compute in an argument: write `M #= N {0} 1` first, and `M` here",
                word.text
            );
            return (is_undeclared && enclosing(&self.words[..index]) == Some("("))
                .then(|| Flaw::input(word.span, advice));
        }
        let is_foreign =
            |it: &Word<'_>| it.text == "is" || matches!(it.class, Class::Operator | Class::Foreign);
        let mut foreign = atom.iter().filter(|it| is_foreign(it) && !self.sentence.knows(it.text));
        let comparison = foreign.find_map(|&it| match it.text {
            "==" => Some(respelt(it, "#=", "to compute with integers")),
            "!=" | "/=" | "<>" => Some(respelt(it, "#\\=", "to compare integers")),
            _ => SPELLINGS
                .iter()
                .find(|row| row.1.starts_with('#') && is_among(row.0, it.text))
                .map(|row| respelt(it, row.1, row.2)),
        });
        if comparison.is_some() {
            return comparison;
        }
        let said = format!("`{}` computes only inside a comparison", word.text);
        let flaw = match atom.iter().find(|it| matches!(it.text, "=" | "\\=")) {
            Some(sign) => {
                Flaw::input(word.span, format!("{said}: write `#{0}` for `{0}`", sign.text))
                    .fix(sign.span, format!("#{}", sign.text))
            }
            None => Flaw::input(
                word.span,
                format!("{said}: write `M #= N {} 1` in the body, and `M` here", word.text),
            ),
        };
        let has_number = atom.iter().any(|it| it.class == Class::Number);
        Some(if has_number || word.class != Class::Operator {
            flaw
        } else {
            flaw.advise(declare(word))
        })
    }

    /// `[H|T]`.
    fn list_with_tail(&self, index: usize) -> Flaw {
        let bar = self.words[index];
        let plain = || {
            let (open, close) = (self.before(index.checked_sub(1)?)?, self.word(index + 2)?);
            let list = format!("({} :: {})", self.text(index - 1), self.text(index + 1));
            (open.text == "[" && close.text == "]").then_some((open.span.to(close.span), list))
        };
        match plain() {
            Some((span, list)) => {
                absent(bar, format!("write `{list}` for a list with a tail")).fix(span, list)
            }
            None => {
                absent(bar, "write `(H :: T)` for `[H | T]`, and `(A :: B :: T)` for `[A, B | T]`")
            }
        }
    }
}

fn declare(operator: Word<'_>) -> String {
    format!("if it is a constant, declare it with `Type {} TYPE.`", operator.text)
}

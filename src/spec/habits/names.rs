//! Names that are not declared, or not yet.

use std::sync::atomic::Ordering::Relaxed;

use super::{Class, Passage, Word};
use crate::spec::Spec;
use crate::syntax::{Cause, Flaw, Span, nearest};

/// The types of other languages, and ours for the same.
const TYPES: &[(&str, &str)] = &[
    ("bool boolean o", "prop"),
    ("int integer byte short long number", "nat"),
    ("str char text", "string"),
    ("set array seq", "list"),
    ("maybe", "option"),
];

/// A name that begins with a small letter, for one that begins with a capital.
pub fn uncapitalised(name: &str) -> String {
    let mut small = name.to_owned();
    let has_small = name.contains(|it: char| it.is_ascii_lowercase());
    if let Some(part) = small.get_mut(..if has_small { 1 } else { name.len() }) {
        part.make_ascii_lowercase();
    }
    small
}

impl Spec {
    /// From now on, compares misspelt names with at most so many declared ones in all.
    pub fn limit_suggestions(&mut self, comparisons: usize) {
        self.comparisons = comparisons.into();
    }

    fn can_compare(&self, names: usize) -> bool {
        self.comparisons.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(names)).is_ok()
    }

    /// The complaint about a constant or a predicate that is not declared.
    pub(in crate::spec) fn unknown_symbol(&self, name: &str, span: Span) -> Flaw {
        let message = format!("expected a declared constant or predicate, found `{name}`");
        let keywords = ["forall", "exists", "nabla"];
        let near = self.can_compare(self.symbol_names.len());
        let near = near.then(|| nearest(name, self.names().chain(keywords))).flatten();
        Flaw::input(span, message).because(Cause::Undeclared).suggest(near)
    }

    /// The complaint about a type that is not declared.
    pub(in crate::spec) fn unknown_type(&self, name: &str, span: Span) -> Flaw {
        let message = format!("expected a declared type, found `{name}`");
        let flaw = Flaw::input(span, message).because(Cause::Undeclared);
        let declare = format!("declare it with `Kind {name} type.`");
        if let Some((_, own)) = TYPES.iter().find(|it| super::signs::is_among(it.0, name)) {
            return flaw.advise(format!("write `{own}`, or {declare}")).fix(span, *own);
        }
        let kinds = self.kind_names.keys().map(|it| &**it);
        match self.can_compare(kinds.len()).then(|| nearest(name, kinds)).flatten() {
            _ if name.starts_with('\'') => {
                flaw.advise("write a type parameter with a capital, as in `list A`")
            }
            Some(near) => {
                flaw.advise(format!("did you mean `{near}`? If not, {declare}")).fix(span, near)
            }
            None => flaw.advise(declare),
        }
    }

    /// Adds to a flaw that blames a variable what else its name may have been meant for.
    pub(in crate::spec) fn mistaken_variable(&self, name: &str, flaw: Flaw) -> Flaw {
        let (small, span) = (uncapitalised(name), flaw.span);
        let is_symbol = self.lookup(&small).is_some() && small != name && name.len() > 2;
        match name.split_once('/') {
            _ if is_symbol => flaw
                .advise(format!("a capital begins a variable: did you mean `{small}`?"))
                .fix(span, small),
            Some((left, right)) if right.parse::<u64>().is_ok() => {
                flaw.advise(format!("`/` is part of a name: write `{left} div {right}` to divide"))
            }
            _ => flaw,
        }
    }

    /// Adds to a flaw that a type parameter has the name of a type, but for its capital.
    pub(in crate::spec) fn mistaken_parameter(&self, name: &str, flaw: Flaw) -> Flaw {
        let small = match &*uncapitalised(name) {
            "bool" => "prop".to_owned(),
            "int" => "nat".to_owned(),
            small => small.to_owned(),
        };
        match self.kind_names.contains_key(&*small) && name.len() > 1 {
            true => {
                flaw.advise(format!("a capital begins a type parameter: did you mean `{small}`?"))
            }
            false => flaw,
        }
    }
}

impl Passage<'_> {
    /// A name that the file declares only further down.
    pub fn later_declaration(&self) -> Option<Flaw> {
        let word = self.word(self.blamed).filter(|_| self.flaw.cause == Cause::Undeclared)?;
        let outline = self.sentence.outline;
        let in_type = matches!(self.text(0), "Type" | "Define");
        let declared =
            if in_type { outline.kind(word.text) } else { outline.declaration(word.text) };
        let declared = declared.filter(|it| it.command.start > word.span.start)?;
        let (name, keyword) = (word.text, outline.slice(declared.command));
        let line = outline.line(declared.name.start);
        let flaw = Flaw::input(
            word.span,
            format!(
                "`{name}` is used before it is declared: move the `{keyword}` on line {line} above this command"
            ),
        );
        let may_be_mutual = self.is_clause() && keyword == "Define";
        let join =
            format!("if the two call each other, write one `Define … : TYPE, {name} : TYPE by …`");
        Some(if may_be_mutual { flaw.advise(join) } else { flaw })
    }

    /// A type error in a clause, where the heading has `Node` for the type `node`.
    pub fn capitalised_type(&self) -> Option<Flaw> {
        let is_mismatch = self.is_clause() && self.flaw.message.starts_with("expected a term of");
        let heading = self.sentence.words.iter().take_while(|it| is_mismatch && it.text != "by");
        let parameters = heading.filter(|it| it.class == Class::Variable);
        parameters
            .map(|it| self.sentence.spec.mistaken_parameter(it.text, self.flaw.clone()))
            .find(|it| it.message != self.flaw.message)
    }

    /// A name in a formula that the file declares nowhere.
    pub fn undeclared(&self) -> Option<Flaw> {
        let Word { text: name, span, class } = self.word(self.blamed)?;
        if self.sentence.typed
            && self.start + self.blamed == 0
            && self.flaw.fix.is_none()
            && self.sentence.meant_keyword().is_some()
        {
            return self.stray_sentence();
        }
        // The message is that of a type, or names the word that was meant.
        let is_settled = self.flaw.message.contains("declared type")
            || self.flaw.fix.is_some() && name.len() > 2;
        let last = self.before(self.blamed);
        let is_argument = last.is_some_and(|it| {
            it.ends_term()
                || matches!(it.class, Class::Relation | Class::Operator)
                || it.text == "["
        });
        let is_applied = !last.is_some_and(Word::ends_term)
            && self.word(self.blamed + 1).is_some_and(Word::begins_term);
        let is_operand = self
            .word(self.blamed + 1)
            .is_some_and(|it| matches!(it.class, Class::Relation | Class::Operator));
        let said = format!("expected a declared constant or predicate, found `{name}`");
        let near = self.flaw.fix.as_ref().map(|it| format!(" did you mean `{}`? If not,", it.text));
        let advise = |advice: String| {
            Flaw::input(span, format!("{said};{} {advice}", near.unwrap_or_default()))
        };
        let constant = format!("declare it with `Type {name} TYPE.`");
        Some(match name.strip_prefix('\'').and_then(|it| it.strip_suffix('\'')) {
            Some(text) => Flaw::input(span, format!("{said}; write a string in double quotes"))
                .fix(span, format!("\"{text}\"")),
            None if is_settled => return None,
            None if class == Class::Name
                && name.starts_with(char::is_alphabetic)
                && !is_applied
                && (is_argument || is_operand) =>
            {
                let capital = name[..1].to_ascii_uppercase() + &name[1..];
                advise(format!("write `{capital}` for a variable, or {constant}"))
            }
            None if class == Class::Operator => advise(constant),
            None => advise(format!("{constant} or, for a predicate, with `Define`")),
        })
    }
}

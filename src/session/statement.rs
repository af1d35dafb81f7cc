//! The statement of a certificate: whether it is a given goal, and text that reads back as it.
//!
//! Both go by the statement that the kernel has checked, and by the types that the specification's own
//! type checker gives a goal.

use crate::derivation::{Ascriptions, Derivation, Holds, Importer, Term, Typed, Types, Walk};
use crate::kernel::Kernel;
use crate::spec::{Builtin, Formula, Spec};
use crate::syntax::Source;

/// The most bytes of a statement in a report.
const MAX_STATEMENT: usize = 1 << 26;

/// A longer statement of format 1 is reported with its written types, whether it needs them or not.
const MAX_COMPARED: usize = 1 << 16;

/// What stands before a statement that no text reads back as. No formula begins so.
const UNWRITABLE: &str = "… (a specification cannot write the types of this statement; in the notation of certificates:)";

/// A goal as a closed formula, with all its written types.
pub fn written(spec: &Spec, goal: &Formula) -> Term {
    Importer::as_written(spec, goal).closure(Builtin::Exists)
}

/// What a certificate claims.
pub struct Claimed {
    /// As the certificate has it.
    pub written: Term,
    /// As the kernel was given it, unless it did not come to that.
    checked: Option<(Term, Types)>,
}

impl Claimed {
    pub fn new(written: Term, checked: Option<&Derivation>) -> Claimed {
        let checked = checked.map(|it| (it.theorem.statement.clone(), it.types.clone()));
        Claimed { written, checked }
    }

    /// The formula without its types.
    pub fn normal(&self) -> Term {
        self.checked.as_ref().map_or(&self.written, |it| &it.0).normal()
    }

    /// Whether `goal` is an instance of the statement, and whether the converse holds.
    fn compare(&self, spec: &Spec, goal: &Formula) -> Option<(bool, bool)> {
        let (statement, types) = self.checked.as_ref()?;
        let mut kernel = Kernel::typed(spec, &|| false, types);
        let statement = kernel.statement(statement).ok()?;
        let (goal, typing) = (kernel.typing.closure(goal, Builtin::Exists).ok()?, &kernel.typing);
        Some((typing.is_instance(&statement, &goal), typing.is_instance(&goal, &statement)))
    }

    /// Whether a derivation of the statement is one of `goal`. For one that the kernel has not been given,
    /// only the shapes are compared.
    pub fn covers(&self, spec: &Spec, goal: &Formula) -> bool {
        match self.checked {
            Some(_) => self.compare(spec, goal).is_some_and(|it| it.0),
            None => self.normal() == written(spec, goal).normal(),
        }
    }

    /// The statement for a message, with the types that are written in it.
    pub fn show_typed(&self, spec: &Spec) -> String {
        match &self.checked {
            Some((statement, types)) if *statement == self.written => {
                statement.ascribed_text(spec, types, Ascriptions::Kept, MAX_COMPARED)
            }
            _ => self.written.show_typed(spec),
        }
    }

    /// The text of the statement. It has no types if inference finds the same. Otherwise it has the type
    /// of each quantifier, and if that does not settle them, all that were written. If no text reads back as the
    /// statement, the result is no formula, and says so.
    pub fn describe(&self, spec: &Spec) -> String {
        let Some((statement, types)) = &self.checked else { return String::new() };
        let read = |text: &str| spec.parse_term(&Source::new("<statement>", text)).ok();
        let says_the_same =
            |text: &String| read(text).and_then(|it| self.compare(spec, &it)) == Some((true, true));
        let annotated = self.written.walk(|term, _| match term.annotation().ty() {
            Some(_) => Walk::Stop(()),
            None => Walk::Enter,
        });
        let full = annotated.map(|()| self.written.typed_text(spec, Typed::All, MAX_STATEMENT));
        if let Some(full) = full.as_ref().filter(|it| it.len() >= MAX_COMPARED && says_the_same(it))
        {
            return full.clone();
        }
        // A statement that needs no ascription has just one typing, and one that is cut short has none.
        let plain = statement.normal().text(spec, MAX_STATEMENT);
        let is_told = statement.holds(Holds::ASCRIPTIONS) || statement.holds(Holds::TYPES);
        if !is_told || plain.len() > MAX_STATEMENT || says_the_same(&plain) {
            return plain;
        }
        let inferred = full.as_deref().and_then(read).map(|it| written(spec, &it));
        let inferred = inferred.map(|it| it.typed_text(spec, Typed::Quantifiers, MAX_STATEMENT));
        let ascribed = |how| statement.ascribed_text(spec, types, how, MAX_STATEMENT);
        let last = [Ascriptions::Dropped, Ascriptions::Redexes].into_iter().map(ascribed);
        let mut texts = inferred.into_iter().chain(full).chain(last);
        texts.find(says_the_same).unwrap_or_else(|| {
            let text = statement.ascribed_text(spec, types, Ascriptions::Kept, MAX_COMPARED);
            format!("{UNWRITABLE} {text}")
        })
    }
}

//! The statement of a certificate, as text that reads back as the same typed formula.

use crate::derivation::{Importer, Term, Typed, Walk};
use crate::kernel::Kernel;
use crate::spec::{Builtin, Formula, Spec};
use crate::syntax::Source;

/// The most bytes of a statement in a report.
const MAX_STATEMENT: usize = 1 << 26;

/// A longer statement is reported with its written types, whether it needs them or not.
const MAX_COMPARED: usize = 1 << 16;

/// A goal as a closed formula, with all its written types.
pub fn written(spec: &Spec, goal: &Formula) -> Term {
    Importer::as_written(spec, goal).closure(Builtin::Exists)
}

/// The text of a statement. It has no types if inference finds the same. Otherwise it has the type
/// of each quantifier, and if that does not settle them, all that were written.
pub fn describe(spec: &Spec, statement: &Term) -> String {
    let annotated =
        statement.walk(
            |term, _| if term.annotation().ty().is_some() { Walk::Stop(()) } else { Walk::Enter },
        );
    if annotated.is_none() {
        return statement.normal().text(spec, MAX_STATEMENT);
    }
    let full = statement.typed_text(spec, Typed::All, MAX_STATEMENT);
    let read =
        |text: &str| Some(written(spec, &spec.parse_term(&Source::new("<statement>", text)).ok()?));
    let says_the_same = |text: &String| {
        let mut kernel = Kernel::new(spec);
        read(text).is_some_and(|it| kernel.states(statement, &it) && kernel.states(&it, statement))
    };
    if full.len() >= MAX_COMPARED {
        return full;
    }
    let inferred = || Some(read(&full)?.typed_text(spec, Typed::Quantifiers, MAX_STATEMENT));
    let plain = Some(statement.normal().text(spec, MAX_STATEMENT));
    plain.filter(says_the_same).or_else(|| inferred().filter(says_the_same)).unwrap_or(full)
}

//! A `Theorem`, with the hint in its proof text.

use bumpalo::Bump;

use super::{Formula, Spec};
use crate::syntax::ast::Hint;
use crate::syntax::{Diagnostic, Flaw, Location, Parser};

pub struct Theorem {
    pub name: String,
    /// Its free variables are universally quantified.
    pub statement: Formula,
    pub hint: Option<Hint>,
    pub location: Location,
}

impl Theorem {
    pub fn hint_location(&self) -> Location {
        Location {
            span: self.hint.map_or(self.location.span, |hint| hint.span),
            ..self.location.clone()
        }
    }

    /// The term after `with`. It is read only here, as no other command looks at proof text.
    pub fn invariant(&self, spec: &Spec) -> Result<Option<Formula>, Diagnostic> {
        let Some(offset) = self.hint.and_then(|hint| hint.invariant) else { return Ok(None) };
        let (arena, source) = (Bump::new(), &self.location.source);
        let read = || {
            let term = Parser::new(&arena, source.text(), offset).term()?;
            let invariant = spec.term(&term)?;
            let closed = invariant.free_variables().next().is_none();
            closed.then_some(Some(invariant)).ok_or_else(|| {
                Flaw::input(term.span, "expected an invariant without free variables")
            })
        };
        read().map_err(|flaw: Flaw| flaw.within(source))
    }
}

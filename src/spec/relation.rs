//! A transition relation and its first state, as `explore` is given them.

use std::sync::Arc;

use super::infer::Inference;
use super::{Formula, Spec, Type};
use crate::syntax::{Diagnostic, Flaw, Source, Span};

/// Two closed terms whose types fit each other.
pub struct Relation {
    /// Of type `state -> label -> state -> prop` or `state -> state -> prop`.
    pub step: Formula,
    /// Of type `state`.
    pub start: Formula,
    /// Whether `step` takes a label.
    pub labelled: bool,
}

impl Spec {
    /// Reads a transition relation and a state of it.
    pub fn parse_relation(
        &self,
        step_text: &Arc<Source>,
        start_text: &Arc<Source>,
    ) -> Result<Relation, Diagnostic> {
        let (step, step_type) = self.closed_term(step_text)?;
        let (start, start_type) = self.closed_term(start_text)?;
        if !is_relation(&step_type, 0, None) {
            let mut message = format!(
                "expected a term of type `state -> label -> state -> prop` or \
                 `state -> state -> prop`, found one of type `{}`",
                self.show_type(&step_type)
            );
            let mut skips = (1..step_type.arity()).rev().take(3);
            if let Some(skip) = skips.rfind(|&it| is_relation(&step_type, it, Some(&start_type))) {
                let (name, arguments) = (written(step_text), " ARGUMENT".repeat(skip));
                message += &format!("; write `{name}{arguments}` to fix what precedes the state");
            }
            return Err(blame(step_text, message));
        }
        if !is_relation(&step_type, 0, Some(&start_type)) {
            let message = format!(
                "expected a state of the relation, whose type is `{}`, found a term of type `{}`",
                self.show_type(&step_type),
                self.show_type(&start_type)
            );
            return Err(blame(start_text, message));
        }
        // A state may hold a predicate, so stratification is checked on the two together.
        let labelled = step_type.arity() == 3;
        let (relation, state) = (written(step_text), written(start_text));
        let label = if labelled { "Label" } else { "" };
        let goal = format!("({relation}\n) ({state}\n) {label} Next /\\ Next = ({state}\n)");
        self.parse_goal(&Source::new(step_text.name(), &goal))?;
        Ok(Relation { step, start, labelled })
    }

    fn closed_term(&self, text: &Arc<Source>) -> Result<(Formula, Type), Diagnostic> {
        let (term, ty) = self.parse_typed_term(text)?;
        if term.free_variables().next().is_some() {
            let message = format!("expected a term without variables, found `{}`", text.text());
            return Err(blame(text, message));
        }
        Ok((term, ty))
    }
}

/// Whether `ty`, after its first `skip` arguments, is the type of a transition relation, and one
/// on states of type `state` if that is given.
fn is_relation(ty: &Type, skip: usize, state: Option<&Type>) -> bool {
    let mut types = Inference::default();
    let (mut rest, mut arguments) = (types.instantiate(ty, &mut Vec::new()), Vec::new());
    for _ in 0..ty.arity() {
        let Some((from, to)) = types.split_arrow(rest) else { return false };
        arguments.push(from);
        rest = to;
    }
    let (&[from, to] | &[from, _, to]) = &arguments[skip..] else { return false };
    let state = state.map_or(from, |it| types.instantiate(it, &mut Vec::new()));
    ty.is_predicate() && types.unify(from, to) && types.unify(from, state)
}

/// A term as it was written, without a final dot.
fn written(text: &Source) -> &str {
    text.text().trim().trim_end_matches('.')
}

fn blame(text: &Arc<Source>, message: String) -> Diagnostic {
    Flaw::input(Span { start: 0, end: text.text().trim_end().len() }, message).within(text)
}

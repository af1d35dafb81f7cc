//! Telling the user which goals still wait.
//!
//! A goal that waits is a formula, a [guard with its values](super::guards), or an *excuse*: a string
//! that nothing can wake. An excuse keeps a solution from counting as a proof or as a failure, and
//! says why.

use super::{Abort, Machine, outside};
use crate::engine::compile::Guard;
use crate::engine::runtime::Runtime;
use crate::engine::unify::Waiting;
use crate::spec::Literal;
use crate::syntax::Location;
use crate::term::{Cell, Printer, Tag};

/// The most waiting goals that a message shows.
const SHOWN_GOALS: usize = 5;
/// The excuse for a failure inside a guard that may be no refutation.
const IRREFUTABLE: &str = "a guard has no proof, but it may have no refutation either: \
                           it fails only if a variable of one of its `forall`s is split into cases";

impl Machine {
    /// The error for a search whose only solutions leave goals waiting.
    pub(super) fn flounder(&mut self, runtime: &Runtime<'_>, goals: &[Waiting]) -> Abort {
        let irrefutable = self.irrefutable();
        let error = outside(match goals.iter().all(|it| it.goal == irrefutable) {
            true => IRREFUTABLE.to_owned(),
            false => format!("the search ended {}", self.describe(runtime, goals)),
        });
        match self.blame(runtime, goals) {
            Some(location) => Box::new(error.at(&location)),
            None => error,
        }
    }

    /// The excuse for a failure that is no refutation.
    pub(super) fn irrefutable(&mut self) -> Cell {
        self.terms.store.literal(&Literal::Text(IRREFUTABLE.into()))
    }

    /// An excuse that stands for some goals, once their variables are out of reach.
    pub fn excuse(&mut self, runtime: &Runtime<'_>, goals: &[Waiting]) -> Cell {
        if let Some(excuse) = goals.iter().rfind(|it| it.goal.is(Tag::Literal)) {
            return excuse.goal;
        }
        let text = Literal::Text(self.list(runtime, goals).into());
        let excuse = self.terms.store.literal(&text);
        self.blamed.extend(self.blame(runtime, goals).map(|location| (excuse, location)));
        excuse
    }

    /// Where the first guard among some goals is written.
    fn blame(&self, runtime: &Runtime<'_>, goals: &[Waiting]) -> Option<Location> {
        goals.iter().rev().find_map(|waiting| match self.guard_of(runtime.program, waiting.goal) {
            Some(guard) => guard.location.clone(),
            None => self.blamed.get(&waiting.goal).cloned(),
        })
    }

    /// A clause of a message that shows what waits.
    pub(super) fn describe(&mut self, runtime: &Runtime<'_>, goals: &[Waiting]) -> String {
        format!("while this still waits for a variable to be bound: {}", self.list(runtime, goals))
    }

    fn list(&mut self, runtime: &Runtime<'_>, goals: &[Waiting]) -> String {
        let mut printer = self.printer(runtime.spec);
        let shown = goals.iter().rev().take(SHOWN_GOALS).map(|&waiting| {
            if let Some(Literal::Text(excuse)) = self.terms.store.as_literal(waiting.goal) {
                return excuse.to_string();
            }
            let guard = self.guard_of(runtime.program, waiting.goal);
            let unbound =
                guard.map(|it| self.unbound(&mut printer, it, waiting)).unwrap_or_default();
            let formula = self.formula_of(runtime.program, waiting.goal);
            format!("`{}`{unbound}", printer.excerpt(&mut self.terms, formula))
        });
        let more =
            (goals.len() > SHOWN_GOALS).then(|| format!("{} more", goals.len() - SHOWN_GOALS));
        let mut shown = Vec::from_iter(shown.chain(more));
        shown.dedup();
        shown.join(", ")
    }

    /// Names the variables for which a guard waits, and has the printer call them as their clause does.
    fn unbound(&mut self, printer: &mut Printer<'_>, guard: &Guard, waiting: Waiting) -> String {
        let mut names = Vec::new();
        for (number, name) in guard.names.iter().enumerate().filter(|it| &**it.1 != "_") {
            let value = self.terms.part(waiting.goal, number + 1);
            printer.name_if_free(&mut self.terms, value, name);
            let variables = self.terms.variables(value);
            if variables.iter().any(|it| waiting.context.is_left() || it.is(Tag::Logic)) {
                names.push(&**name);
            }
        }
        // On the right, such a variable is most often one whose quantifier was left out.
        let advice = match waiting.context.is_left() {
            true => String::new(),
            false => format!("; for all values, write `forall {}, …`", names.join(" ")),
        };
        match &names[..] {
            [] => String::new(),
            [name] => format!(" (the variable `{name}` of this guard has no value yet{advice})"),
            _ => format!(
                " (the variables `{}` of this guard have no value yet{advice})",
                names.join("`, `")
            ),
        }
    }
}

//! The step in a clause: the atom that joins one state of a run to the next.

use super::part::{Form, Part};
use super::scope::{Atom, Inquirer, Scope};
use crate::spec::{Builtin, VariableId};

/// Whether the run passes a recursive call before it gets to the head of its clause.
///
/// The step is the atom that joins the two, and a step names its source before its target. Where there
/// is none, a call that begins the body comes first.
pub fn comes_first(call: Part<'_>) -> bool {
    let (head, atoms) = (Part::head(call.formula), Part::body(call.formula).atoms());
    let is_step = |it: &&Part<'_>| it.predicate().is_some() && it.predicate() != call.predicate();
    let direction = atoms.iter().filter(is_step).find_map(|step| {
        let place = |own: Part<'_>, other: Part<'_>| {
            let is_own = |it| own.mentions(it) && !other.mentions(it);
            step.children().position(|argument| argument.variables().any(is_own))
        };
        Some(place(call, head)?.cmp(&place(head, call)?)).filter(|it| it.is_ne())
    });
    let begins = |part: Part<'_>| match part.form() {
        Form::And => part.conjuncts()[0].contains(call),
        _ => true,
    };
    direction.map_or_else(|| call.ancestors().all(begins), |it| it.is_lt())
}

/// Whether a clause only joins two runs, as `path X Z := path X Y /\ path Y Z` does.
pub fn is_transitivity(head: Part<'_>) -> bool {
    let [first, second] = Part::body(head.formula).atoms()[..] else { return false };
    [first, second].iter().all(|it| it.predicate() == head.predicate())
        && first.variables().any(|it| second.mentions(it) && !head.mentions(it))
}

/// The call in a clause that has a bound variable from each of two atoms, and which the other lacks.
pub fn between<'a>(from: Part<'a>, to: Part<'a>, scope: &Scope<'a>) -> Option<Part<'a>> {
    let touches = |step: Part<'_>, own: Part<'_>, other: Part<'_>| {
        step.variables()
            .any(|it| scope.values[it.0].is_some() && own.mentions(it) && !other.mentions(it))
    };
    Part::body(from.formula)
        .atoms()
        .into_iter()
        .find(|&it| it.predicate().is_some() && touches(it, from, to) && touches(it, to, from))
}

impl<'a> Inquirer<'a, '_> {
    /// The scope under a solution of `part`, which gives values also to the variables whose quantifier
    /// has not been passed. A trace can do without, so an error counts as no solution.
    pub fn completed(&mut self, part: Part<'a>, scope: &Scope<'a>) -> Option<Scope<'a>> {
        let mut scope = scope.clone();
        for variable in part.variables() {
            if scope.values[variable.0].is_none() {
                scope.pass(part.formula, Builtin::Exists, variable);
            }
        }
        let goal = self.instance(&[part], &scope);
        self.solutions(goal, &scope, 1).ok()?.pop()
    }

    /// If a step hands all its arguments on to another call, as `next S T := send I S T \/ …` does,
    /// the first such call that holds, with wildcards for those arguments.
    pub fn choice(&mut self, step: Part<'a>, scope: &Scope<'a>) -> Option<Atom<'a>> {
        let (roles, predicate) = (self.roles, step.predicate()?);
        roles.spec[predicate].definition.as_ref().filter(|it| !it.recursive)?;
        let atom = self.atom(&[step], scope);
        roles.clauses(predicate).find_map(|clause| {
            let arguments: Vec<VariableId> = Part::head(clause)
                .children()
                .map(|it| it.term().as_variable())
                .collect::<Option<_>>()?;
            let is_choice = |it: Part<'_>| {
                matches!(it.form(), Form::Or(..) | Form::Quantifier(Builtin::Exists, ..))
            };
            Part::body(clause).leaves(is_choice).into_iter().find_map(|alternative| {
                let call = alternative.conjuncts().into_iter().find(|call| {
                    call.predicate().is_some() && arguments.iter().all(|&it| call.mentions(it))
                })?;
                let entered = self.enter(clause, &atom).ok()??;
                let mut scope = self.completed(alternative, &entered)?;
                for &argument in &arguments {
                    scope.pass(clause, Builtin::Exists, argument);
                }
                scope.unknowns.iter_mut().for_each(|it| it.name = "_");
                Some(self.atom(&[call], &scope))
            })
        })
    }
}

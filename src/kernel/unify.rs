//! The most general unifier of patterns, for eqL.
//!
//! A pattern is an eigenvariable applied to distinct bound variables and nominals. An eigenvariable
//! stands for a term without nominals, so there are no scopes to keep track of. A variable that
//! loses arguments keeps its name.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::typing::{Context, Typing};
use super::{Refusal, require};
use crate::derivation::{Annotation, Head, Holds, Name, Term, Ty, Walk};
use crate::spec::Builtin;

/// Values for eigenvariables, which are put in all at once.
#[derive(Default, Clone)]
pub struct Substitution {
    bindings: SmallVec<[(Name, Term); 4]>,
    /// The [`Name::bit`]s of the variables.
    domain: u32,
}

impl Substitution {
    /// Gives a value to a variable that has none yet.
    pub fn add(&mut self, name: Name, value: Term) {
        if self.get(name).is_none() {
            self.domain |= name.bit();
            self.bindings.push((name, value));
        }
    }

    pub fn get(&self, name: Name) -> Option<&Term> {
        self.bindings.iter().find(|binding| binding.0 == name).map(|binding| &binding.1)
    }

    pub fn apply(&self, term: &Term) -> Term {
        term.map(&|term, _| term.may_hold(self.domain), &|head, _| match head {
            Head::Variable(name, _) => self.get(*name).cloned(),
            _ => None,
        })
    }
}

/// The unifiers of some equations are the instances of `substitution` that satisfy `residue`.
pub struct Unifier {
    pub substitution: Substitution,
    /// The equations outside the pattern fragment, as formulas.
    pub residue: Vec<Term>,
}

type Variable = (Name, Option<Ty>);

/// What one equation comes to.
enum Outcome {
    /// It has no unifier.
    Clash,
    Stuck,
    /// It is solved just by this value.
    Bind(Variable, Term),
    /// Every unifier is an instance of this binding, whose value holds a new variable of the same name.
    Prune(Variable, Term),
}

/// Solves equations from first to last. Gives `None` only if they have no unifier.
pub fn unify(
    equations: impl DoubleEndedIterator<Item = (Term, Term)>,
) -> Result<Option<Unifier>, Refusal> {
    unify_typed(equations, None)
}

/// [`unify`] for equations whose eigenvariables and nominals may carry types.
pub fn unify_typed(
    equations: impl DoubleEndedIterator<Item = (Term, Term)>,
    mut typing: Option<&mut Typing<'_>>,
) -> Result<Option<Unifier>, Refusal> {
    let mut equations: SmallVec<[_; 8]> = equations.rev().collect();
    let formulas =
        equations.iter().any(|(a, b)| a.holds(Holds::FORMULAS) || b.holds(Holds::FORMULAS));
    require(!formulas, "equality does not compare formulas")?;
    let (mut substitution, mut stuck) = (Substitution::default(), Vec::new());
    // Large equations that have been split since the last binding, as the terms may share parts.
    let mut split = FxHashSet::default();
    while let Some((left, right)) = equations.pop() {
        require(
            !left.holds(Holds::OVERFLOW) && !right.holds(Holds::OVERFLOW),
            "a normal form is too large",
        )?;
        let is_flexible = |term: &Term| matches!(term.head(), Head::Variable(..));
        let outcome = if left == right {
            continue;
        } else if left.is_lambda() || right.is_lambda() {
            equations.push((left.body(), right.body()));
            continue;
        } else if let Some(names) = pattern(&left) {
            solve(&left, &names, &right)
        } else if let Some(names) = pattern(&right) {
            solve(&right, &names, &left)
        } else if is_flexible(&left) || is_flexible(&right) {
            Outcome::Stuck
        } else if left.head() == right.head() && left.parts().len() == right.parts().len() {
            if left.size() < 1000 || split.insert((left.clone(), right.clone())) {
                equations
                    .extend(left.parts().iter().cloned().zip(right.parts().iter().cloned()).rev());
            }
            continue;
        } else {
            Outcome::Clash
        };
        let (name, value) = match outcome {
            Outcome::Clash => return Ok(None),
            Outcome::Stuck => {
                stuck.push((left, right));
                continue;
            }
            Outcome::Bind((name, ty), value) => {
                if let Some(typing) = typing.as_mut().filter(|it| it.has_casts) {
                    typing.term(&mut Context::within(None, Some(&value)), &value, ty)?;
                }
                (name, value)
            }
            Outcome::Prune((name, ty), mut value) => {
                if let Some(typing) = &mut typing {
                    value = typing.term(&mut Context::default(), &value, ty)?;
                }
                equations.push((left, right));
                (name, value)
            }
        };
        let bind = |term: &mut Term| {
            let is_it = |head: &Head| matches!(head, Head::Variable(other, _) if *other == name);
            *term = term.map(&|term, _| term.may_hold(name.bit()), &|head, _| {
                is_it(head).then(|| value.clone())
            });
        };
        equations.extend(stuck.drain(..).rev());
        equations.iter_mut().flat_map(|(left, right)| [left, right]).for_each(bind);
        substitution.bindings.iter_mut().for_each(|binding| bind(&mut binding.1));
        substitution.add(name, value);
        split.clear();
    }
    let close = |(left, right): (Term, Term)| {
        let depth = left.loose().max(right.loose()) as usize;
        Term::formula(Builtin::Equal, [abstraction(depth, left), abstraction(depth, right)])
    };
    Ok(Some(Unifier { substitution, residue: stuck.into_iter().map(close).collect() }))
}

/// The arguments of a pattern.
fn pattern(term: &Term) -> Option<Vec<&Head>> {
    let Head::Variable(..) = term.head() else { return None };
    let mut names = Vec::new();
    for part in term.parts() {
        let is_name =
            matches!((part.head(), part.parts()), (Head::Bound(_) | Head::Nominal(_), []));
        if !is_name || names.contains(&part.head()) {
            return None;
        }
        names.push(part.head());
    }
    Some(names)
}

fn abstraction(count: usize, body: Term) -> Term {
    (0..count).fold(body, |body, _| Term::lambda(Annotation::default(), body))
}

/// The binding that makes the variable of a pattern use only the arguments that are `kept`.
fn pruned(pattern: &Term, kept: impl Fn(usize) -> bool) -> Outcome {
    let (Head::Variable(name, _), arity) = (pattern.head(), pattern.parts().len()) else {
        unreachable!("a pattern begins with a variable");
    };
    let arguments = (0..arity)
        .filter(|&it| kept(it))
        .map(|it| Term::atom(Head::Bound((arity - 1 - it) as u32)));
    let value = abstraction(arity, Term::new(Head::variable(*name), arguments));
    Outcome::Prune((*name, pattern.ty()), value)
}

/// Solves `flexible = other`, where `flexible` is a pattern with the arguments `names`.
fn solve(flexible: &Term, names: &[&Head], other: &Term) -> Outcome {
    let Head::Variable(variable, _) = *flexible.head() else { return Outcome::Stuck };
    if other.head() == flexible.head() {
        let Some(others) = pattern(other).filter(|it| it.len() == names.len()) else {
            return Outcome::Stuck;
        };
        return pruned(flexible, |place| names[place] == others[place]);
    }
    // The place among `names` of a nominal or a loose index, if the head is one.
    let place = |head: &Head, depth: u32| match *head {
        Head::Bound(index) if index >= depth => {
            Some(names.iter().position(|it| **it == Head::Bound(index - depth)))
        }
        Head::Nominal(_) => Some(names.iter().position(|it| *it == head)),
        _ => None,
    };
    let has_names = |term: &Term, depth| term.loose() > depth || term.holds(Holds::NOMINALS);
    let matters = |term: &Term, depth| has_names(term, depth) || term.may_hold(variable.bit());
    let is_foreign =
        |head: &Head, depth| head == flexible.head() || place(head, depth) == Some(None);
    if names.is_empty() && !matters(other, 0) {
        return Outcome::Bind((variable, flexible.ty()), other.clone());
    }
    let mut stuck = false;
    let obstacle = other.walk(|term, depth| match (term.head(), pattern(term)) {
        _ if !matters(term, depth) => Walk::Skip,
        // What is among the arguments of a non-pattern may yet be dropped, so it proves nothing.
        (Head::Variable(..), None) => {
            let foreign = term.walk(|part, inner| match is_foreign(part.head(), depth + inner) {
                true => Walk::Stop(()),
                false => Walk::Enter,
            });
            stuck |= foreign.is_some();
            Walk::Skip
        }
        (head, _) if is_foreign(head, depth) => Walk::Stop(Outcome::Clash),
        (_, Some(arguments)) if arguments.iter().any(|it| is_foreign(it, depth)) => {
            Walk::Stop(pruned(term, |place| !is_foreign(arguments[place], depth)))
        }
        _ => Walk::Enter,
    });
    obstacle.or(stuck.then_some(Outcome::Stuck)).unwrap_or_else(|| {
        let index =
            |head: &Head, depth| Some(depth + (names.len() - 1 - place(head, depth)??) as u32);
        let body = other
            .map(&has_names, &|head, depth| Some(Term::atom(Head::Bound(index(head, depth)?))));
        Outcome::Bind((variable, flexible.ty()), abstraction(names.len(), body))
    })
}

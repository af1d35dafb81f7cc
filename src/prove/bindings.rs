//! Logic variables among the terms of derivations. Eigenvariables are rigid here.
//!
//! The unifier is neither complete nor careful of scopes: the kernel judges what comes of it.

use rustc_hash::FxHashSet;

use crate::derivation::{Annotation, Head, Holds, Name, Term};
use crate::kernel::Sequent;

/// The letter of logic variables, which are numbered from 0. No eigenvariable has a small one.
const LETTER: u8 = b'm';

/// The letter of the eigenvariable that stands for a logic variable without a value. Its number is
/// higher by one.
pub const SPARE: u8 = b'W';
/// A smaller pair of terms is unified as a tree.
const LARGE: usize = 64;

/// The number of a logic variable.
pub fn unknown(head: &Head) -> Option<usize> {
    match head {
        Head::Variable(Name { letter: LETTER, number }, _) => Some(*number as usize),
        _ => None,
    }
}

pub fn has_unknowns(term: &Term) -> bool {
    term.mentions(Holds::VARIABLES, |head| unknown(head).is_some())
}

/// A state of [`Bindings`] to come back to.
#[derive(Clone, Copy)]
pub struct Mark(usize, usize);

#[derive(Default)]
pub struct Bindings {
    values: Vec<Option<Term>>,
    trail: Vec<usize>,
}

impl Bindings {
    /// Bindings whose [`SPARE`] eigenvariables are new to a sequent. An old one may have another type.
    pub fn apart_from(sequent: &Sequent) -> Bindings {
        let spare = |head| match head {
            Head::Variable(Name { letter: SPARE, number }, _) => number as usize,
            _ => 0,
        };
        let highest = sequent.formulas().flat_map(|it| it.names(Holds::VARIABLES)).map(spare).max();
        Bindings { values: vec![None; highest.unwrap_or(0)], trail: Vec::new() }
    }

    pub fn fresh(&mut self) -> Term {
        self.values.push(None);
        Term::atom(Head::variable(Name { letter: LETTER, number: self.values.len() as u32 - 1 }))
    }

    pub fn several(&mut self, count: usize) -> Vec<Term> {
        (0..count).map(|_| self.fresh()).collect()
    }

    /// A term from another search, with new logic variables.
    pub fn adopt(&mut self, term: &Term) -> Term {
        let names = term.names(Holds::VARIABLES);
        let new = self.several(names.len());
        term.replace(Holds::VARIABLES, |head| {
            unknown(head).and_then(|_| Some(new[names.iter().position(|it| it == head)?].clone()))
        })
    }

    pub fn mark(&self) -> Mark {
        Mark(self.values.len(), self.trail.len())
    }

    pub fn restore(&mut self, Mark(values, trail): Mark) {
        self.trail.drain(trail..).for_each(|number| self.values[number] = None);
        self.values.truncate(values);
    }

    fn value(&self, head: &Head) -> Option<&Term> {
        self.values[unknown(head)?].as_ref()
    }

    /// A term with the values of its logic variables.
    pub fn resolve(&self, term: &Term) -> Term {
        let mut term = term.clone();
        while term.mentions(Holds::VARIABLES, |head| self.value(head).is_some()) {
            term = term.replace(Holds::VARIABLES, |head| self.value(head).cloned());
        }
        term
    }

    fn head_normal(&self, mut term: Term) -> Term {
        while let Some(value) = self.value(term.head()) {
            term = value.apply(term.parts());
        }
        term
    }

    /// Makes two terms equal, and says whether it could. If not, some bindings may remain.
    pub fn unify(&mut self, pairs: impl DoubleEndedIterator<Item = (Term, Term)>) -> bool {
        let mut pending: Vec<_> = pairs.rev().map(|(left, right)| (left, right, false)).collect();
        let mut seen = FxHashSet::default();
        while let Some((left, right, retried)) = pending.pop() {
            let (mut left, mut right) = (self.head_normal(left), self.head_normal(right));
            let is_shared = !retried && left.size() > LARGE;
            if left == right || is_shared && !seen.insert((left.clone(), right.clone())) {
                continue;
            }
            if !is_pattern(&left) && unknown(right.head()).is_some() {
                std::mem::swap(&mut left, &mut right);
            }
            let flexible = unknown(left.head()).is_some();
            if is_pattern(&left) {
                if !self.solve(&left, &right) {
                    return false;
                }
            } else if left.is_lambda() || right.is_lambda() {
                pending.push((left.body(), right.body(), false));
            } else if flexible && !retried {
                pending.insert(0, (left, right, true));
            } else if left.parts().len() == right.parts().len()
                && (flexible || left.head() == right.head())
            {
                // Outside the pattern fragment, guess that the heads are the same.
                let parts = left.parts().iter().cloned().zip(right.parts().iter().cloned());
                pending.extend(parts.rev().map(|(left, right)| (left, right, false)));
                if flexible {
                    pending.push((
                        Term::atom(left.head().clone()),
                        Term::atom(right.head().clone()),
                        false,
                    ));
                }
            } else {
                return false;
            }
        }
        true
    }

    fn solve(&mut self, pattern: &Term, term: &Term) -> bool {
        let (term, names) = (self.resolve(term), pattern.parts());
        let Some(number) = unknown(pattern.head()) else { return false };
        // An index that is not among the names stays loose, beyond the abstractions.
        let place = |head: &Head, depth: u32| {
            let (name, beyond) = match *head {
                Head::Bound(index) => (Head::Bound(index.checked_sub(depth)?), Some(names.len())),
                Head::Nominal(_) => (head.clone(), None),
                _ => return None,
            };
            let index = names.iter().rev().position(|it| *it.head() == name).or(beyond)?;
            Some(Term::atom(Head::Bound(depth + index as u32)))
        };
        let body = term.map(&|it, depth| it.loose() > depth || it.holds(Holds::NOMINALS), &place);
        let value = names.iter().fold(body, |body, _| Term::lambda(Annotation::default(), body));
        if value.loose() > 0 || value.mentions(Holds::VARIABLES, |head| head == pattern.head()) {
            return false;
        }
        self.values[number] = Some(value);
        self.trail.push(number);
        true
    }
}

/// Whether a term is a logic variable applied to distinct bound variables and nominals.
fn is_pattern(term: &Term) -> bool {
    let is_name = |(place, part): (usize, &Term)| {
        matches!((part.head(), part.parts()), (Head::Bound(_) | Head::Nominal(_), []))
            && !term.parts()[..place].contains(part)
    };
    unknown(term.head()).is_some() && term.parts().iter().enumerate().all(is_name)
}

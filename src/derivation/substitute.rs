//! Substitution that keeps terms normal: it reduces the redexes that it makes.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::term::{Parts, REMEMBER_AFTER, SMALL};
use super::{Annotation, Head, Holds, Term, Ty, Walk};
use crate::spec::Builtin;

/// The most work in one substitution. A normal form can be far larger than its term, and a
/// polymorphic recursion can even be made to have none.
const FUEL: usize = 1 << 25;

/// Number 0 is the map that was asked for; each β-reduction on the way adds one.
type MapNumber = usize;

enum Job {
    /// Leaves the image of a term that stands under some abstractions.
    Visit(Term, MapNumber, u32),
    Leave(Term),
    /// Takes as many results as a term has parts, in their place.
    Build(Term),
    /// Takes a function and so many arguments.
    Apply(usize),
    /// Notes the last result as the image of a term.
    Remember(Term, MapNumber, u32),
}

impl Term {
    /// `λ. body`, or what it η-reduces to.
    pub fn lambda(annotation: Annotation, body: Term) -> Term {
        let notation = |symbol| Builtin::of(symbol).is_some_and(Builtin::is_notation);
        if let [first @ .., last] = body.parts()
            && (last.head() == &Head::Bound(0) && last.parts().is_empty())
            && !matches!(body.head(), Head::Lambda(_) | Head::Ascription(_))
            && !matches!(*body.head(), Head::Constant(it) | Head::Predicate(it) if notation(it))
        {
            let function = body.with_parts(first.iter().cloned());
            if !function.uses_innermost() {
                return function.instantiate(std::slice::from_ref(last));
            }
        }
        Term::new(Head::Lambda(annotation), [body])
    }

    /// Like [`Term::lambda`], but a formula is not η-reduced, so that the type written on its binder is
    /// not lost. The term is fit only to be printed, typed or made [normal](Term::normal).
    pub fn written_lambda(annotation: Annotation, body: Term) -> Term {
        if body.holds(Holds::FORMULAS) {
            return Term::new(Head::Lambda(annotation), [body]);
        }
        Term::lambda(annotation, body)
    }

    /// The normal form, without ascriptions, of a term that is [as it is written](Term::written_lambda).
    pub fn normal(&self) -> Term {
        self.erased().replace(Holds::FORMULAS, |_| None)
    }

    /// The term without its ascriptions.
    pub fn erased(&self) -> Term {
        let identity = || Term::lambda(Annotation::default(), Term::atom(Head::Bound(0)));
        self.replace(Holds::ASCRIPTIONS, |head| matches!(head, Head::Ascription(_)).then(identity))
    }

    fn uses_innermost(&self) -> bool {
        let found = self.walk(|term, depth| match term.head() {
            Head::Bound(index) if *index == depth => Walk::Stop(()),
            _ if term.loose() > depth => Walk::Enter,
            _ => Walk::Skip,
        });
        found.is_some()
    }

    /// The body of the abstraction that the term is η-equal to.
    pub fn body(&self) -> Term {
        if self.is_lambda() {
            self.parts()[0].clone()
        } else {
            self.shift(1).apply(&[Term::atom(Head::Bound(0))])
        }
    }

    pub fn apply(&self, arguments: &[Term]) -> Term {
        if arguments.is_empty() {
            return self.clone();
        }
        if let ([_], true) = (arguments, self.is_lambda()) {
            return self.parts()[0].instantiate(arguments);
        }
        self.reduce(arguments)
    }

    fn reduce(&self, arguments: &[Term]) -> Term {
        let results = std::iter::once(self).chain(arguments).cloned().collect();
        run(Job::Apply(arguments.len()), results, &|_, _| false, &|_, _| None)
    }

    /// Moves the term under more abstractions.
    pub fn shift(&self, by: u32) -> Term {
        if by == 0 || self.loose() == 0 {
            return self.clone();
        }
        self.map(&|term, depth| term.loose() > depth, &|head, depth| match *head {
            Head::Bound(index) if index >= depth => Some(Term::atom(Head::Bound(index + by))),
            _ => None,
        })
    }

    /// Replaces the loose index `i` by `values[i]`, and lowers the others.
    pub fn instantiate(&self, values: &[Term]) -> Term {
        self.map(&|term, depth| term.loose() > depth, &|head, depth| instance(values, head, depth))
    }

    /// Replaces heads of the given kinds, all at once.
    pub fn replace(&self, kinds: Holds, value: impl Fn(&Head) -> Option<Term>) -> Term {
        self.map(&|term, _| term.holds(kinds), &|head, depth| Some(value(head)?.shift(depth)))
    }

    /// Replaces heads of the given kinds by terms without loose indices. `value` gets the subterm that
    /// begins with the head.
    pub fn replace_typed(&self, kinds: Holds, value: impl Fn(&Term) -> Option<Term>) -> Term {
        self.rewrite(&|term, _| term.holds(kinds), &|term, _| value(term))
    }

    /// Changes each type in a term without eigenvariables, unless `change` fails for one.
    pub fn retype(&self, mut change: impl FnMut(Ty) -> Option<Ty>) -> Option<Term> {
        let mut images = FxHashMap::default();
        self.walk::<()>(|term, _| {
            images.extend(term.ty().map(|ty| (ty, change(ty))).filter(|it| Some(it.0) != it.1));
            if term.holds(Holds::TYPES) { Walk::Enter } else { Walk::Skip }
        });
        if images.is_empty() {
            return Some(self.clone());
        }
        let image = |it: &Term| Some(Term::typed(it.head().clone(), *images.get(&it.ty()?)?, []));
        images.values().all(Option::is_some).then(|| self.replace_typed(Holds::TYPES, image))
    }

    /// Binds each of `names`, which are variables or nominals, the first one outermost, by a
    /// quantifier or else by a bare abstraction. The term has no loose indices.
    pub fn bind(&self, quantifier: Option<Builtin>, names: &[Head]) -> Term {
        let indices: FxHashMap<_, _> = names.iter().rev().zip(0..).collect();
        let body = match names {
            [] => self.clone(),
            _ => self
                .replace(Holds::NAMES, |head| Some(Term::atom(Head::Bound(*indices.get(head)?)))),
        };
        names.iter().rfold(body, |body, name| {
            let annotation =
                if let Head::Variable(_, it) = name { it.clone() } else { Annotation::default() };
            quantifier
                .into_iter()
                .fold(Term::lambda(annotation, body), |scope, it| Term::formula(it, [scope]))
        })
    }

    /// Replaces each head for which `value` gives a term, in the subterms that are `affected`.
    /// Both get the number of abstractions around their argument.
    pub fn map(
        &self,
        affected: &impl Fn(&Term, u32) -> bool,
        value: &impl Fn(&Head, u32) -> Option<Term>,
    ) -> Term {
        self.rewrite(affected, &|term, depth| value(term.head(), depth))
    }

    fn rewrite(
        &self,
        affected: &impl Fn(&Term, u32) -> bool,
        value: &impl Fn(&Term, u32) -> Option<Term>,
    ) -> Term {
        self.map_few(affected, value, 0, &mut { SMALL }).unwrap_or_else(|| {
            run(Job::Visit(self.clone(), 0, 0), SmallVec::new(), affected, value)
        })
    }

    /// [`Term::map`] by recursion, unless more than `budget` nodes are affected.
    fn map_few(
        &self,
        affected: &impl Fn(&Term, u32) -> bool,
        value: &impl Fn(&Term, u32) -> Option<Term>,
        depth: u32,
        budget: &mut u16,
    ) -> Option<Term> {
        if !affected(self, depth) {
            return Some(self.clone());
        }
        *budget = budget.checked_sub(1)?;
        let image = value(self, depth);
        if self.parts().is_empty() {
            return Some(image.unwrap_or_else(|| self.clone()));
        }
        let (mut parts, depth) = (Parts::new(), depth + u32::from(self.is_lambda()));
        for part in self.parts() {
            parts.push(part.map_few(affected, value, depth, budget)?);
        }
        Some(match (image, self.head()) {
            (Some(image), _) if image.is_lambda() || !image.parts().is_empty() => {
                image.reduce(&parts)
            }
            (Some(image), _) => Term::of_parts(image.head().clone(), image.ty(), parts),
            (None, Head::Lambda(annotation)) => Term::lambda(annotation.clone(), parts.pop()?),
            (None, head) => Term::of_parts(head.clone(), self.ty(), parts),
        })
    }
}

fn instance(values: &[Term], head: &Head, depth: u32) -> Option<Term> {
    let Head::Bound(index) = *head else { return None };
    Some(match values.get(index.checked_sub(depth)? as usize) {
        Some(value) => value.shift(depth),
        None => Term::atom(Head::Bound(index - values.len() as u32)),
    })
}

fn run(
    first: Job,
    mut results: SmallVec<[Term; 16]>,
    affected: &dyn Fn(&Term, u32) -> bool,
    value: &dyn Fn(&Term, u32) -> Option<Term>,
) -> Term {
    let mut jobs = SmallVec::<[Job; 16]>::from_iter([first]);
    let mut arguments: Vec<SmallVec<[Term; 2]>> = Vec::new();
    // Each entry holds its term, so that the address stays its own.
    let mut known: FxHashMap<(usize, MapNumber, u32), (Term, Term)> = FxHashMap::default();
    for count in 0..FUEL {
        match jobs.pop() {
            None => return results.swap_remove(0),
            Some(Job::Leave(term)) => results.push(term),
            Some(Job::Visit(term, map, depth)) => {
                if !if map == 0 { affected(&term, depth) } else { term.loose() > depth } {
                    results.push(term);
                    continue;
                }
                // Copies of a small part would grow apart, and double with each substitution.
                let is_worth_it = term.size() > 16 || term.size() > 1 && term.owners() > 2;
                if count > REMEMBER_AFTER && is_worth_it {
                    if let Some((_, image)) = known.get(&(term.address(), map, depth)) {
                        results.push(image.clone());
                        continue;
                    }
                    jobs.push(Job::Remember(term.clone(), map, depth));
                }
                let (head, width) = (term.head(), term.parts().len());
                match if map == 0 {
                    value(&term, depth)
                } else {
                    instance(&arguments[map - 1], head, depth)
                } {
                    Some(image) => {
                        results.push(image);
                        jobs.extend((width > 0).then_some(Job::Apply(width)));
                    }
                    None if width == 0 => results.push(term.clone()),
                    None => jobs.push(Job::Build(term.clone())),
                }
                let depth = depth + u32::from(term.is_lambda());
                jobs.extend(
                    term.parts().iter().rev().map(|part| Job::Visit(part.clone(), map, depth)),
                );
            }
            Some(Job::Build(term)) if term.is_lambda() => {
                let body = results.pop();
                results.extend(body.map(|body| Term::lambda(term.annotation(), body)));
            }
            Some(Job::Build(term)) => {
                let term = term.with_parts(results.drain(results.len() - term.parts().len()..));
                results.push(term);
            }
            Some(Job::Apply(width)) => {
                let first = results.len() - width;
                let (mut function, mut taken) = (&results[first - 1], 0);
                while function.is_lambda() && taken < width {
                    (function, taken) = (&function.parts()[0], taken + 1);
                }
                if taken == 0 {
                    let parts = function.parts().iter().chain(&results[first..]).cloned();
                    jobs.push(Job::Leave(function.with_parts(parts)));
                } else {
                    jobs.extend((taken < width).then_some(Job::Apply(width - taken)));
                    jobs.extend(results[first + taken..].iter().rev().cloned().map(Job::Leave));
                    arguments.push(results[first..first + taken].iter().rev().cloned().collect());
                    jobs.push(Job::Visit(function.clone(), arguments.len(), 0));
                }
                results.truncate(first - 1);
            }
            Some(Job::Remember(term, map, depth)) => {
                known.insert(
                    (term.address(), map, depth),
                    (term, results[results.len() - 1].clone()),
                );
            }
        }
    }
    Term::atom(Head::Overflow)
}

//! The solutions of a formula.

use super::scope::Scope;
use super::store::{Id, Ids, Root};
use super::{Evaluator, Stop, Tables};
use crate::derivation::Rank;
use crate::spec::Builtin;

/// What it adds to the depth to go into a formula.
const WEIGHT: usize = 2;

/// What is done with each solution. Like each function here, it leaves the scope as it was.
pub type Next<'n, E> = &'n mut dyn FnMut(&mut E, &mut Scope) -> Result<(), Stop>;

impl<T: Tables> Evaluator<'_, T> {
    /// Goes through the solutions of a formula. One that leaves a variable unknown stands for all its values.
    pub(super) fn solve(
        &mut self,
        formula: Id,
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        use Builtin::{Exists, Forall, Implies, Nabla, Or};
        let (is_known, builtin) =
            (self.terms.is_known(formula, scope), self.terms.store.builtin(formula));
        let rank = match builtin {
            Some(Forall | Implies) if !is_known => return Err(Stop::Stuck),
            Some(Forall | Implies) => self.in_all_cases(formula, scope)?,
            Some(Or | Exists | Nabla) if is_known => self.decide(formula, scope)?,
            _ => return self.nested(|it| it.take_apart(formula, scope, next)),
        };
        rank.map_or(Ok(()), |rank| self.proceed(rank, scope, next))
    }

    /// Hands on a solution that rests on rows up to this rank.
    pub(super) fn proceed(
        &mut self,
        rank: Rank,
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let before = scope.rank;
        scope.rank = self.tables.both(before, rank);
        let outcome = next(self, scope);
        scope.rank = before;
        outcome
    }

    fn nested<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R, Stop>) -> Result<R, Stop> {
        self.terms.enter(WEIGHT)?;
        let result = work(self);
        self.terms.depth -= WEIGHT;
        result
    }

    /// The least rank of a proof of a formula whose variables are known, if it has one.
    pub(super) fn decide(&mut self, formula: Id, scope: &mut Scope) -> Result<Option<Rank>, Stop> {
        let (before, mut least) = (std::mem::take(&mut scope.rank), None::<Rank>);
        let outcome = self.nested(|it| {
            it.take_apart(formula, scope, &mut |it, scope| {
                least = Some(least.map_or(scope.rank, |least| it.tables.either(least, scope.rank)));
                if scope.rank == 0 { Err(Stop::Enough) } else { Ok(()) }
            })
        });
        scope.rank = before;
        Stop::settle(outcome).map(|()| least)
    }

    fn take_apart(
        &mut self,
        formula: Id,
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let store = &self.terms.store;
        match (store.builtin(formula), store.root(formula), store.parts(formula)) {
            (Some(Builtin::True), ..) => next(self, scope),
            (Some(Builtin::False), ..) => Ok(()),
            (Some(Builtin::Forall), _, [_]) | (Some(Builtin::Implies), _, [_, _]) => {
                self.solve(formula, scope, next)
            }
            (Some(Builtin::And), _, [_, _]) => {
                let mut conjuncts = Ids::new();
                self.add_conjuncts(formula, &mut conjuncts)?;
                self.all_of(&conjuncts, scope, next)
            }
            (Some(Builtin::Or), _, &[one, other]) => {
                self.solve(one, scope, next)?;
                self.solve(other, scope, next)
            }
            (Some(quantifier @ (Builtin::Exists | Builtin::Nabla)), _, &[function]) => {
                let body = self.terms.body(function)?;
                scope.enter(&mut self.terms, quantifier == Builtin::Nabla)?;
                let outcome = self
                    .solve(body, scope, &mut |it, scope| scope.outside(|scope| next(it, scope)));
                scope.leave();
                outcome
            }
            (Some(Builtin::Equal), _, &[one, other]) => {
                let (known, pattern) =
                    if self.terms.is_known(one, scope) { (one, other) } else { (other, one) };
                let value = self.terms.instance(known, scope)?;
                self.answer(&[pattern], (value, 0), scope, next)
            }
            (Some(relation), _, [_, _]) if relation.is_comparison() => {
                self.compare(formula, scope, next)
            }
            (None, Root::Bound(index), arguments) => {
                let arguments = Ids::from_slice(arguments);
                let formula =
                    self.terms.apply(scope.value(index).ok_or(Stop::Stuck)?, &arguments)?;
                self.solve(formula, scope, next)
            }
            (None, Root::Symbol(predicate) | Root::Marked(predicate), _) => {
                self.call(predicate, formula, scope, next)
            }
            _ => Err(Stop::refusal("a formula is outside the logic")),
        }
    }

    fn add_conjuncts(&self, formula: Id, conjuncts: &mut Ids) -> Result<(), Stop> {
        let mut pending = Ids::from_elem(formula, 1);
        while let Some(next) = pending.pop() {
            match (self.terms.store.builtin(next), self.terms.store.parts(next)) {
                _ if conjuncts.len() > super::terms::DEEPEST => {
                    return Err(Stop::refusal("a conjunction is too long"));
                }
                (Some(Builtin::And), &[one, other]) => pending.extend([other, one]),
                _ => conjuncts.push(next),
            }
        }
        Ok(())
    }

    /// Solves the first conjunct that does not get stuck before it has a solution, and then the others.
    fn all_of(
        &mut self,
        conjuncts: &[Id],
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        if let [only] = conjuncts {
            return self.solve(*only, scope, next);
        }
        for (place, &first) in conjuncts.iter().enumerate() {
            let (mut others, mut has_solution) = (Ids::from_slice(conjuncts), false);
            others.remove(place);
            let outcome = self.solve(first, scope, &mut |it, scope| {
                has_solution = true;
                it.nested(|it| it.all_of(&others, scope, next))
            });
            if has_solution || !matches!(outcome, Err(Stop::Stuck)) {
                return outcome;
            }
        }
        Err(Stop::Stuck)
    }

    /// The rank of a proof of a formula for all values of its unknown variables, if it has one.
    fn in_all_cases(&mut self, formula: Id, scope: &mut Scope) -> Result<Option<Rank>, Stop> {
        self.nested(|it| {
            let (mut premises, mut consequence) = (Ids::new(), formula);
            while let (Some(Builtin::Implies), &[left, right]) =
                (it.terms.store.builtin(consequence), it.terms.store.parts(consequence))
            {
                if it.terms.has_mark(left, scope) {
                    return Err(Stop::refusal("a block calls itself on the left of `->`"));
                }
                it.add_conjuncts(left, &mut premises)?;
                consequence = right;
            }
            if !premises.is_empty() {
                let mut highest = Some(0);
                let outcome = it.all_of(&premises, scope, &mut |it, scope| {
                    let ranks = highest.zip(it.in_all_cases(consequence, scope)?);
                    highest = ranks.map(|(one, other)| it.tables.both(one, other));
                    if highest.is_none() { Err(Stop::Enough) } else { Ok(()) }
                });
                return Stop::settle(outcome).map(|()| highest);
            }
            match (it.terms.store.builtin(formula), it.terms.store.parts(formula)) {
                (Some(quantifier @ (Builtin::Forall | Builtin::Nabla)), &[function]) => {
                    let body = it.terms.body(function)?;
                    scope.enter(&mut it.terms, quantifier == Builtin::Nabla)?;
                    let outcome = it.in_all_cases(body, scope);
                    scope.leave();
                    outcome
                }
                (Some(Builtin::Forall | Builtin::Implies), _) => {
                    Err(Stop::refusal("a formula is ill-formed"))
                }
                _ if it.terms.is_known(formula, scope) => it.decide(formula, scope),
                (Some(Builtin::And), &[one, other]) => match it.in_all_cases(one, scope)? {
                    Some(rank) => Ok(it
                        .in_all_cases(other, scope)?
                        .map(|second| it.tables.both(rank, second))),
                    None => Ok(None),
                },
                _ => Err(Stop::Stuck),
            }
        })
    }
}

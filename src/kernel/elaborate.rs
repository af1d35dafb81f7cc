//! Choosing the typing of a term, once, when it enters a derivation.
//!
//! The result carries a type on each quantifier, polymorphic predicate, eigenvariable and nominal. Only
//! a type parameter of a defined predicate may stand for a type with `prop`, and no constructor takes a
//! formula. That keeps the quantifiers and equality first-order. Otherwise Cantor's argument would
//! derive `false`.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::types::Tys;
use super::typing::{ILL_TYPED, Typing};
use super::{HALTED, Refusal, Sequent, require};
use crate::derivation::{Annotation, Head, Holds, Term, Ty};
use crate::spec::{Builtin, Literal, TypeNode};

/// After this many nodes the copies of a closed subterm at one type share their typing, as a term may
/// be a small graph that unfolds to a huge tree.
const SHARE_AFTER: usize = 1 << 12;
/// The most nodes that one context visits. A formula counts for eight, as it is built anew.
const MOST: usize = 1 << 25;
/// About how much work lies between two questions whether to halt.
const PULSE: usize = 1 << 14;
/// A ground term with fewer nodes than this is not worth remembering.
const SMALL: usize = 4;

/// What some terms that are typed together have in common.
#[derive(Default)]
pub struct Context<'a> {
    /// A typed sequent, whose eigenvariables keep their types.
    sequent: Option<&'a Sequent>,
    /// A typed term, whose nominals and eigenvariables keep their types.
    principal: Option<&'a Term>,
    /// The types of the loose indices, the highest first.
    pub binders: Vec<Ty>,
    /// Present for a formula that has to get its most general typing: the values of the parameters
    /// in its written types. In other terms, a written type with parameters is ignored.
    pub parameters: Option<Tys>,
    /// In such a formula, the types that its heads carry and that may still hold an unknown.
    unsettled: Tys,
    /// The types of the eigenvariables and nominals met so far.
    names: FxHashMap<Head, Ty>,
    /// By address and type. Each entry holds its term, so that the address stays its own.
    shared: FxHashMap<(usize, Ty), (Term, Term)>,
    work: usize,
}

impl<'a> Context<'a> {
    /// For terms that join a typed sequent, or the formula `principal` in it.
    pub fn within(sequent: Option<&'a Sequent>, principal: Option<&'a Term>) -> Context<'a> {
        Context { sequent, principal, ..Context::default() }
    }

    /// For a formula that has to get its most general typing.
    pub fn general() -> Context<'a> {
        Context { parameters: Some(Tys::new()), ..Context::default() }
    }

    /// Goes on to another formula, which has nominals of its own.
    pub fn next_formula(&mut self) {
        self.names.retain(|name, _| !matches!(name, Head::Nominal(_)));
        self.shared.clear();
    }

    fn may_share(&self, term: &Term) -> bool {
        self.work > SHARE_AFTER && term.loose() == 0 && term.size() > 64
    }
}

fn is_ground(term: &Term) -> bool {
    term.size() >= SMALL && term.loose() == 0 && !term.holds(Holds::ANY)
}

enum Job<'a> {
    Enter(&'a Term, Ty),
    /// With the type that the head carries, and how many were unsettled before.
    Leave(&'a Term, Ty, Option<Ty>, usize),
}

impl Typing<'_> {
    /// `term` at the type `expected`, in normal form. The types that it carried are ignored.
    pub fn elaborate(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        expected: Ty,
    ) -> Result<Term, Refusal> {
        let mut jobs: SmallVec<[_; 8]> = smallvec![Job::Enter(term, expected)];
        let mut results = SmallVec::<[Term; 8]>::new();
        while let Some(job) = jobs.pop() {
            match job {
                Job::Enter(term, expected) => {
                    context.work += if term.holds(Holds::FORMULAS) { 8 } else { 1 };
                    require(context.work < MOST, "it is too large")?;
                    require(context.work % PULSE < PULSE - 8 || !(self.halt)(), HALTED)?;
                    if let Some(known) = self.recall(context, term, expected) {
                        results.push(known);
                        continue;
                    }
                    let (parts, carried) = self.root(context, term, expected).ok_or(ILL_TYPED)?;
                    jobs.push(Job::Leave(term, expected, carried, context.unsettled.len()));
                    context.unsettled.extend(carried.filter(|_| context.parameters.is_some()));
                    jobs.extend(
                        term.parts().iter().zip(parts).rev().map(|it| Job::Enter(it.0, it.1)),
                    );
                }
                Job::Leave(term, expected, carried, before) => {
                    let first = results.len() - term.parts().len();
                    let same = |(old, new): (&Term, &Term)| old.address() == new.address();
                    let kept = term.parts().iter().zip(&results[first..]).all(same);
                    let result = if term.is_lambda() && (!kept || term.holds(Holds::FORMULAS)) {
                        Term::lambda(term.annotation(), results[first].clone())
                    } else if kept && carried == term.ty() {
                        term.clone()
                    } else {
                        Term::typed(term.head().clone(), carried, results.drain(first..))
                    };
                    context.binders.pop_if(|_| term.is_lambda());
                    let unsettled = &mut context.unsettled;
                    while unsettled[before..].last().is_some_and(|&it| self.types.current(it).1) {
                        unsettled.pop();
                    }
                    // To share an unknown would make the typing less than the most general.
                    if unsettled.len() == before {
                        self.remember(context, term, expected, &result);
                    }
                    results.truncate(first);
                    results.push(result);
                }
            }
        }
        Ok(results.swap_remove(0))
    }

    fn recall(&mut self, context: &Context<'_>, term: &Term, expected: Ty) -> Option<Term> {
        (is_ground(term) || context.may_share(term)).then_some(())?;
        let (ty, closed) = self.types.current(expected);
        if closed && is_ground(term) {
            return self.ground.contains(&(term.clone(), ty)).then(|| term.clone());
        }
        context.shared.get(&(term.address(), ty)).map(|it| it.1.clone())
    }

    fn remember(&mut self, context: &mut Context<'_>, term: &Term, expected: Ty, result: &Term) {
        if is_ground(term) || context.may_share(term) {
            let (ty, closed) = self.types.current(expected);
            if closed && is_ground(term) {
                self.ground.insert((term.clone(), ty));
            } else if context.may_share(term) {
                context.shared.insert((term.address(), ty), (term.clone(), result.clone()));
            }
        }
    }

    /// The types of the parts of a term of the type `expected`, and the type that its head carries.
    fn root(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        expected: Ty,
    ) -> Option<(Tys, Option<Ty>)> {
        let (types, mut carried) = (&mut self.types, None);
        let head = match term.head() {
            Head::Lambda(annotation) => {
                let (from, to) = types.split_arrow(expected)?;
                context.binders.push(from);
                return self.annotate(context, annotation, from).then(|| (smallvec![to], None));
            }
            Head::Constant(symbol) if *symbol == Builtin::Tuple.symbol() => {
                let parts: Tys = term.parts().iter().map(|_| types.unknown(true)).collect();
                let tuple = types.known(TypeNode::Tuple, &parts);
                return types.unify(tuple, expected).then_some((parts, None));
            }
            Head::Constant(symbol) => {
                let scheme = self.declared(*symbol);
                scheme.is_data.then(|| self.types.instantiate(scheme.ty, &mut Tys::new()))?
            }
            Head::Predicate(symbol) | Head::Parameter(_, symbol) | Head::Marked(symbol) => {
                let (scheme, mut values) =
                    (self.declared(*symbol), self.unknown_parameters(*symbol));
                // Whether two terms are equal does not depend on their type.
                let instance = scheme.instance.filter(|_| *symbol != Builtin::Equal.symbol());
                carried = instance.map(|it| self.types.instantiate(it, &mut values));
                self.types.instantiate(scheme.ty, &mut values)
            }
            head @ Head::Relation(_) => {
                types.instantiate(*self.relations.get(head)?, &mut Tys::new())
            }
            Head::Literal(Literal::Number(_)) => types.known(TypeNode::NAT, &[]),
            Head::Literal(Literal::Text(_)) => types.known(TypeNode::STRING, &[]),
            Head::Bound(index) => *context.binders.iter().nth_back(*index as usize)?,
            Head::Nominal(_) => *carried.insert(self.name(context, term.head())?),
            Head::Variable(_, annotation) => {
                let ty = *carried.insert(self.name(context, term.head())?);
                self.annotate(context, annotation, ty).then_some(ty)?
            }
            Head::Overflow => return None,
        };
        let (parts, result) = self.types.split_arrows(head, term.parts().len())?;
        self.types.unify(result, expected).then_some((parts, carried))
    }

    /// The type of an eigenvariable or a nominal, which is unknown if the name is new.
    fn name(&mut self, context: &mut Context<'_>, name: &Head) -> Option<Ty> {
        if let Some(&ty) = context.names.get(name) {
            return Some(ty);
        }
        let is_nominal = matches!(name, Head::Nominal(_));
        let others = context.sequent.into_iter().filter(|_| !is_nominal);
        let mut formulas = context.principal.into_iter().chain(others.flat_map(Sequent::formulas));
        let ty = match formulas.find_map(|it| it.occurrence(name)) {
            Some(occurrence) => occurrence.ty()?,
            None => self.types.unknown(is_nominal),
        };
        context.names.insert(name.clone(), ty);
        Some(ty)
    }

    /// Whether a variable of the type `ty` can have the type that is written on it.
    pub fn annotate(&mut self, context: &mut Context<'_>, annotation: &Annotation, ty: Ty) -> bool {
        let general = context.parameters.is_some();
        let Some(written) = annotation.ty().filter(|it| general || !it.is_polymorphic()) else {
            return true;
        };
        let mut written = self.types.import(written);
        if let Some(values) = &mut context.parameters {
            written = self.types.instantiate(written, values);
        }
        self.types.unify(written, ty)
    }
}

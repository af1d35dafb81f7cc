//! Checking a term against a type, from the root down. A type that is not given is an error.
//!
//! The result carries a type on each quantifier, polymorphic predicate, eigenvariable and nominal. Only
//! a type parameter of a defined predicate may stand for a type with `prop`, and no constructor takes a
//! formula. That keeps the quantifiers and equality first-order. Otherwise Cantor's argument would
//! derive `false`.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::typing::{Context, ILL_TYPED, Judge, Typing};
use super::{Refusal, require};
use crate::derivation::{Head, Holds, Instance, Label, Step, Term, Ty, Types, Tys};
use crate::spec::{Builtin, Symbol, TypeNode};

const UNWRITTEN: &str = "a type is neither written nor determined";

/// The kernel's own judge: types are the same if they are equal.
pub struct Checker;

impl Judge for Checker {
    fn decides(&self) -> bool {
        true
    }

    fn term(
        &self,
        typing: &mut Typing<'_>,
        context: &mut Context<'_>,
        term: &Term,
        ty: Ty,
    ) -> Result<Term, Refusal> {
        typing.check(context, term, ty)
    }

    fn same(&self, _: &mut Types, left: Ty, right: Ty) -> bool {
        left == right
    }

    fn is_data(&self, types: &mut Types, ty: Ty) -> bool {
        types.is_data(ty)
    }

    fn resolve(&self, _: &mut Types, ty: Ty) -> Ty {
        ty
    }

    fn matching(&self, types: &mut Types, scheme: Ty, ty: Ty) -> Option<Instance> {
        let mut values = Instance::new();
        let fits = types.matches(scheme, ty, &mut values);
        (fits && values.iter().flatten().all(|&it| types.is_data(it))).then_some(values)
    }

    fn citation(&self, types: &mut Types, step: &Step, count: usize) -> Option<Tys> {
        types.unpack(step.instance, count).filter(|it| it.iter().all(|&it| types.is_data(it)))
    }

    fn invariant(
        &self,
        typing: &mut Typing<'_>,
        predicate: Symbol,
        term: &Term,
        _: bool,
    ) -> Result<(Term, Instance), Refusal> {
        let (scheme, context) = (typing.declared(predicate), &mut Context::default());
        let ty = if scheme.parameters == 0 { Some(scheme.ty) } else { typing.shown(context, term) };
        let ty = ty.ok_or(UNWRITTEN)?;
        let values = self.matching(&mut typing.types, scheme.ty, ty).ok_or(ILL_TYPED)?;
        Ok((typing.check(context, term, ty)?, values))
    }
}

enum Job<'a> {
    Enter(&'a Term, Ty),
    /// With the type that the head carries.
    Leave(&'a Term, Ty, Option<Ty>),
}

/// The types of the parts of a term, and the type that its head carries.
type Root = (Tys, Option<Ty>);

impl Typing<'_> {
    /// `term` at the type `expected`, in normal form and without ascriptions.
    pub fn check(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        expected: Ty,
    ) -> Result<Term, Refusal> {
        let mut jobs: SmallVec<[_; 8]> = smallvec![Job::Enter(term, expected)];
        let (mut results, mut shared) = (SmallVec::<[Term; 8]>::new(), FxHashMap::default());
        while let Some(job) = jobs.pop() {
            match job {
                Job::Enter(term, ty) if self.is_known(term, ty) => results.push(term.clone()),
                Job::Enter(term, ty) => {
                    context.count(term, self.halt)?;
                    if let Some(known) = shared.get(&(term.address(), ty)) {
                        results.push(Term::clone(known));
                        continue;
                    }
                    let (parts, carried) = self.root(context, term, ty)?;
                    jobs.push(Job::Leave(term, ty, carried));
                    let parts = term.parts().iter().zip(parts);
                    jobs.extend(parts.rev().map(|(part, ty)| Job::Enter(part, ty)));
                }
                Job::Leave(term, ty, carried) => {
                    let first = results.len() - term.parts().len();
                    let result = rebuilt(term, carried, &results[first..]);
                    context.binders.pop_if(|_| term.is_lambda());
                    if result.address() == term.address() {
                        self.remember(term, ty);
                    }
                    if context.may_share(term) {
                        shared.insert((term.address(), ty), result.clone());
                    }
                    results.truncate(first);
                    results.push(result);
                }
            }
        }
        Ok(results.swap_remove(0))
    }

    /// The type that a term shows at its root: it is ascribed, or its head has just one type.
    pub fn shown(&mut self, context: &mut Context<'_>, term: &Term) -> Option<Ty> {
        if let Head::Ascription(ty) = *term.head() {
            return Some(ty);
        }
        let head = self.type_of_head(context, term.head())?;
        let (arguments, result) = self.types.split(head, term.parts().len());
        (arguments.len() == term.parts().len()).then_some(result)
    }

    fn root(&mut self, context: &mut Context<'_>, term: &Term, ty: Ty) -> Result<Root, Refusal> {
        let width = term.parts().len();
        let (head, carried) = match (term.head(), self.types.shape(ty)) {
            (&Head::Ascription(written), _) => {
                return require(written == ty && width == 1, ILL_TYPED)
                    .map(|()| (smallvec![ty], None));
            }
            (Head::Lambda(_), (Label::Node(TypeNode::Arrow), &[from, to])) => {
                context.binders.push(from);
                return Ok((smallvec![to], None));
            }
            (&Head::Constant(symbol), (label, parts)) if symbol == Builtin::Tuple.symbol() => {
                let fits = label == Label::Node(TypeNode::Tuple) && parts.len() == width;
                require(fits && self.types.is_data(ty), ILL_TYPED)?;
                return Ok((Tys::from_slice(parts), None));
            }
            (&Head::Constant(symbol), _) => {
                let scheme = self.declared(symbol).ty;
                // A constant whose result type is a parameter may take more arguments. It carries
                // their types, so that it can be checked again.
                let own = self.types.split(scheme, width).0.len();
                let more = self.types.unpack(term.ty(), width - own).or_else(|| {
                    term.parts()[own..].iter().map(|it| self.shown(context, it)).collect()
                });
                let more = more.ok_or(UNWRITTEN)?;
                let result = self.types.function(&more, ty);
                let head = self.applied(context, scheme, &term.parts()[..own], result, &[])?.0;
                require(self.types.is_data(head), ILL_TYPED)?;
                (head, self.types.pack(&more))
            }
            (&(Head::Predicate(symbol) | Head::Parameter(_, symbol) | Head::Marked(symbol)), _) => {
                let scheme = self.declared(symbol);
                let given = self.types.unpack(term.ty(), scheme.parameters).unwrap_or_default();
                let (head, values) = self.applied(context, scheme.ty, term.parts(), ty, &given)?;
                let is_data = values.iter().all(|&it| self.types.is_data(it));
                require(is_data || self.spec[symbol].definition.is_some(), ILL_TYPED)?;
                // Whether two terms are equal does not depend on their type.
                (head, self.types.pack(&values).filter(|_| symbol != Builtin::Equal.symbol()))
            }
            (relation @ Head::Relation(_), _) => {
                let scheme = *self.relations.get(relation).ok_or(ILL_TYPED)?;
                let (head, values) = self.applied(context, scheme, term.parts(), ty, &[])?;
                require(values.iter().all(|&it| self.types.is_data(it)), ILL_TYPED)?;
                (head, None)
            }
            (name @ (Head::Variable(..) | Head::Nominal(_)), _) => {
                let known = context.name(name).or_else(|| {
                    let parts = term.parts().iter().map(|it| self.shown(context, it));
                    let arguments = parts.collect::<Option<Tys>>()?;
                    Some(self.types.function(&arguments, ty))
                });
                let head = known.ok_or(UNWRITTEN)?;
                require(matches!(name, Head::Variable(..)) || self.types.is_data(head), ILL_TYPED)?;
                context.names.insert(name.clone(), head);
                (head, Some(head))
            }
            (head, _) => (self.type_of_head(context, head).ok_or(ILL_TYPED)?, None),
        };
        let (parts, result) = self.types.split(head, width);
        require(parts.len() == width && result == ty, ILL_TYPED).map(|()| (parts, carried))
    }

    /// The instance of `scheme` that takes `arguments` to the type `result`, and the values of its
    /// parameters. Those that are neither `given` nor in the result must be shown by the arguments.
    fn applied(
        &mut self,
        context: &mut Context<'_>,
        scheme: Ty,
        arguments: &[Term],
        result: Ty,
        given: &[Ty],
    ) -> Result<(Ty, Tys), Refusal> {
        if self.types.parameters(scheme) == 0 {
            return Ok((scheme, Tys::new()));
        }
        let mut values: Instance = given.iter().copied().map(Some).collect();
        let (places, rest) = self.types.split(scheme, arguments.len());
        require(self.types.matches(rest, result, &mut values), ILL_TYPED)?;
        values.resize(self.types.parameters(scheme), None);
        for (&place, argument) in places.iter().zip(arguments) {
            if values.contains(&None)
                && let Some(ty) = self.shown(context, argument)
            {
                require(self.types.matches(place, ty, &mut values), ILL_TYPED)?;
            }
        }
        let head = self.types.instantiate(scheme, &values).ok_or(UNWRITTEN)?;
        Ok((head, values.into_iter().flatten().collect()))
    }
}

/// A term with checked parts, whose head carries `carried`. It is the same copy if nothing changes.
pub fn rebuilt(term: &Term, carried: Option<Ty>, parts: &[Term]) -> Term {
    let kept = term.parts().iter().zip(parts).all(|(old, new)| old.address() == new.address());
    match term.head() {
        Head::Ascription(_) => parts[0].clone(),
        Head::Lambda(annotation) if !kept || term.holds(Holds::FORMULAS) => {
            Term::lambda(annotation.clone(), parts[0].clone())
        }
        _ if kept && carried == term.ty() => term.clone(),
        head => Term::typed(head.clone(), carried, parts.iter().cloned()),
    }
}

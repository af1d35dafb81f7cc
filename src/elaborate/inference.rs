//! The judge that infers types, and notes where the kernel will need to be told them.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::unknowns::{Leftover, Unknowns};
use crate::derivation::{Annotation, Head, Instance, Step, Term, Ty, Types, Tys};
use crate::kernel::{Context, ILL_TYPED, Judge, Refusal, Typing, rebuilt};
use crate::spec::{Builtin, Symbol, TypeNode};

#[derive(Default)]
pub struct Inference(pub RefCell<Findings>);

/// What is known of the types in one claim.
#[derive(Default)]
pub struct Findings {
    pub unknowns: Unknowns,
    /// Whether the types written on binders count.
    pub annotated: bool,
    /// Present while a formula has to get its most general typing: the values of the parameters in its
    /// written types. In other terms, a written type with parameters is ignored.
    pub general: Option<Instance>,
    /// Each term that has been typed, with its ascriptions, by the [`place`] that holds it.
    pub drafts: FxHashMap<usize, Term>,
    /// The types at which a step cites its lemma, by the [`place`] of the step.
    pub citations: FxHashMap<usize, Ty>,
}

/// Tells apart the steps of a derivation, and the terms in them, even those that share one copy.
pub fn place<T>(it: &T) -> usize {
    std::ptr::from_ref(it) as usize
}

pub fn ascribed(term: Term, ty: Ty) -> Term {
    match term.head() {
        Head::Ascription(_) => term,
        _ => Term::new(Head::Ascription(ty), [term]),
    }
}

impl Judge for Inference {
    fn decides(&self) -> bool {
        false
    }

    fn term(
        &self,
        typing: &mut Typing<'_>,
        context: &mut Context<'_>,
        term: &Term,
        ty: Ty,
    ) -> Result<Term, Refusal> {
        let mut findings = self.0.borrow_mut();
        let (typed, draft) = findings.infer(typing, context, term, ty)?;
        findings.drafts.entry(place(term)).or_insert(draft);
        Ok(typed)
    }

    fn same(&self, types: &mut Types, left: Ty, right: Ty) -> bool {
        self.0.borrow_mut().unknowns.unify(types, left, right)
    }

    fn is_data(&self, types: &mut Types, ty: Ty) -> bool {
        self.0.borrow_mut().unknowns.is_data(types, ty)
    }

    fn resolve(&self, types: &mut Types, ty: Ty) -> Ty {
        // An instance is one for data unless it is known not to be.
        self.is_data(types, ty);
        self.0.borrow_mut().unknowns.resolve(types, ty)
    }

    fn matching(&self, types: &mut Types, scheme: Ty, ty: Ty) -> Option<Instance> {
        let (unknowns, mut values) = (&mut self.0.borrow_mut().unknowns, Instance::new());
        let instance = unknowns.instantiate(types, scheme, &mut values);
        unknowns.unify(types, instance, ty).then_some(values)
    }

    fn citation(&self, types: &mut Types, step: &Step, count: usize) -> Option<Tys> {
        let mut findings = self.0.borrow_mut();
        let values: Tys = (0..count).map(|_| findings.unknowns.fresh(types, true)).collect();
        findings.citations.extend(types.pack(&values).map(|it| (place(step), it)));
        Some(values)
    }

    fn invariant(
        &self,
        typing: &mut Typing<'_>,
        predicate: Symbol,
        term: &Term,
        generic: bool,
    ) -> Result<(Term, Instance), Refusal> {
        let (findings, mut values) = (&mut *self.0.borrow_mut(), Instance::new());
        let scheme = typing.declared(predicate).ty;
        let ty = findings.unknowns.instantiate(&mut typing.types, scheme, &mut values);
        let (mut typed, draft) = findings.infer(typing, &mut Context::default(), term, ty)?;
        let draft = if values.is_empty() { draft } else { ascribed(draft, ty) };
        findings.drafts.insert(place(term), draft);
        if generic {
            let (types, leftover) = (&mut typing.types, &mut Leftover::Parameters(0));
            let close = |it: &Ty| findings.unknowns.close(types, *it, leftover);
            let closed: Tys = values.iter().flatten().map(close).collect();
            let rigid = types.node(TypeNode::Tuple, &closed);
            typed = findings.close(types, &typed, Leftover::Rigid(rigid));
            values = closed.into_iter().map(Some).collect();
        }
        Ok((typed, values))
    }
}

enum Job<'a> {
    /// With whether the term must be ascribed.
    Enter(&'a Term, Ty, bool),
    /// Also with the type that the head carries, and how many were unsettled before.
    Leave(&'a Term, Ty, bool, Option<Ty>, usize),
}

impl Findings {
    /// A term without eigenvariables, with `leftover` for the unknowns in its types.
    pub fn close(&mut self, types: &mut Types, term: &Term, mut leftover: Leftover) -> Term {
        let closed = term.retype(|ty| Some(self.unknowns.close(types, ty, &mut leftover)));
        closed.unwrap_or_else(|| term.clone())
    }

    /// `term` at the type `expected`: once as the kernel would give it, and once with ascriptions.
    pub fn infer(
        &mut self,
        typing: &mut Typing<'_>,
        context: &mut Context<'_>,
        term: &Term,
        expected: Ty,
    ) -> Result<(Term, Term), Refusal> {
        let mut jobs: SmallVec<[_; 8]> = smallvec![Job::Enter(term, expected, false)];
        let (mut typed, mut drafts) = (SmallVec::<[Term; 8]>::new(), SmallVec::<[Term; 8]>::new());
        let mut shared = FxHashMap::<(usize, Ty), (Term, Term)>::default();
        // In a general formula, the types that its heads carry and that may still hold an unknown.
        let mut unsettled = Tys::new();
        while let Some(job) = jobs.pop() {
            let ((result, draft), ty, ascribe) = match job {
                Job::Enter(term, ty, ascribe) => {
                    context.count(term, typing.halt)?;
                    let ty = self.current(typing, term, ty);
                    if typing.is_known(term, ty) {
                        ((term.clone(), term.clone()), ty, ascribe)
                    } else if let Some(known) = shared.get(&(term.address(), ty)) {
                        (known.clone(), ty, ascribe)
                    } else {
                        let untold = untold(typing, term, |typing, head| {
                            typing.type_of_head(context, head).is_some()
                        });
                        let (parts, carried) =
                            self.root(typing, context, term, ty).ok_or(ILL_TYPED)?;
                        jobs.push(Job::Leave(term, ty, ascribe, carried, unsettled.len()));
                        unsettled.extend(carried.filter(|_| self.general.is_some()));
                        let parts = term.parts().iter().zip(parts).enumerate().rev();
                        jobs.extend(
                            parts.map(|(at, it)| Job::Enter(it.0, it.1, untold.contains(&at))),
                        );
                        continue;
                    }
                }
                Job::Leave(term, ty, ascribe, carried, before) => {
                    let first = typed.len() - term.parts().len();
                    let result = rebuilt(term, carried, &typed[first..]);
                    let same = |(old, new): (&Term, &Term)| old.address() == new.address();
                    let draft = match term.parts().iter().zip(&drafts[first..]).all(same) {
                        true => term.clone(),
                        false => Term::new(term.head().clone(), drafts.drain(first..)),
                    };
                    typed.truncate(first);
                    drafts.truncate(first);
                    context.binders.pop_if(|_| term.is_lambda());
                    while let Some(&last) = unsettled[before..].last()
                        && let last = self.unknowns.resolve(&mut typing.types, last)
                        && !typing.types.has_opaque(last)
                    {
                        unsettled.pop();
                    }
                    let ty = self.current(typing, term, ty);
                    if same((term, &draft)) && !typing.types.has_opaque(ty) {
                        typing.remember(term, ty);
                    }
                    // To share an unknown would make the typing less than the most general.
                    if unsettled.len() == before && context.may_share(term) {
                        shared.insert((term.address(), ty), (result.clone(), draft.clone()));
                    }
                    ((result, draft), ty, ascribe)
                }
            };
            typed.push(result);
            drafts.push(if ascribe { ascribed(draft, ty) } else { draft });
        }
        Ok((typed.swap_remove(0), drafts.swap_remove(0)))
    }

    /// The type of a term as far as it is known, if the term is worth looking up.
    fn current(&mut self, typing: &mut Typing<'_>, term: &Term, ty: Ty) -> Ty {
        let is_worth_it = term.size() > 3 && term.loose() == 0;
        if is_worth_it { self.unknowns.resolve(&mut typing.types, ty) } else { ty }
    }

    /// The types of the parts of a term of the type `expected`, and the type that its head carries.
    fn root(
        &mut self,
        typing: &mut Typing<'_>,
        context: &mut Context<'_>,
        term: &Term,
        expected: Ty,
    ) -> Option<(Tys, Option<Ty>)> {
        let (unknowns, mut carried) = (&mut self.unknowns, None);
        let head = match term.head() {
            Head::Lambda(annotation) => {
                let (from, to) = unknowns.split(&mut typing.types, expected, 1)?;
                context.binders.push(from[0]);
                return self.annotate(typing, annotation, from[0]).then(|| (smallvec![to], None));
            }
            &Head::Ascription(ty) => typing.types.function(&[ty], ty),
            Head::Constant(symbol) if *symbol == Builtin::Tuple.symbol() => {
                let types = &mut typing.types;
                let parts: Tys = term.parts().iter().map(|_| unknowns.fresh(types, true)).collect();
                let tuple = types.node(TypeNode::Tuple, &parts);
                return unknowns.unify(types, tuple, expected).then_some((parts, None));
            }
            Head::Constant(symbol) => {
                let scheme =
                    Some(typing.declared(*symbol).ty).filter(|&it| typing.types.is_data(it));
                unknowns.instantiate(&mut typing.types, scheme?, &mut Instance::new())
            }
            Head::Predicate(symbol) | Head::Parameter(_, symbol) | Head::Marked(symbol) => {
                // A defined predicate may be used at any type, as its clauses are checked there.
                let (scheme, data) =
                    (typing.declared(*symbol), typing.spec[*symbol].definition.is_none());
                let types = &mut typing.types;
                let values: Tys =
                    (0..scheme.parameters).map(|_| unknowns.fresh(types, data)).collect();
                carried = types.pack(&values).filter(|_| *symbol != Builtin::Equal.symbol());
                unknowns.instantiate(types, scheme.ty, &mut values.into_iter().map(Some).collect())
            }
            head @ Head::Relation(_) => {
                let scheme = *typing.relations.get(head)?;
                unknowns.instantiate(&mut typing.types, scheme, &mut Instance::new())
            }
            name @ (Head::Variable(..) | Head::Nominal(_)) => {
                let data = matches!(name, Head::Nominal(_));
                let ty =
                    context.name(name).unwrap_or_else(|| unknowns.fresh(&mut typing.types, data));
                context.names.insert(name.clone(), *carried.insert(ty));
                match name {
                    Head::Variable(_, it) => self.annotate(typing, it, ty).then_some(ty)?,
                    _ => ty,
                }
            }
            head => typing.type_of_head(context, head)?,
        };
        let (parts, result) = self.unknowns.split(&mut typing.types, head, term.parts().len())?;
        self.unknowns.unify(&typing.types, result, expected).then_some((parts, carried))
    }

    /// Whether a variable of the type `ty` can have the type that is written on it.
    fn annotate(&mut self, typing: &mut Typing<'_>, annotation: &Annotation, ty: Ty) -> bool {
        let written = annotation.ty().filter(|_| self.annotated);
        let Some(written) = written.filter(|it| self.general.is_some() || !it.is_polymorphic())
        else {
            return true;
        };
        let mut written = typing.types.import(written);
        if let Some(values) = &mut self.general {
            written = self.unknowns.instantiate(&mut typing.types, written, values);
        }
        self.unknowns.unify(&typing.types, written, ty)
    }
}

/// The places of the parts of a term that need an ascription. `has_type` tells whether the kernel knows
/// the type of a head by itself.
pub fn untold(
    typing: &mut Typing<'_>,
    term: &Term,
    mut has_type: impl FnMut(&mut Typing<'_>, &Head) -> bool,
) -> SmallVec<[usize; 2]> {
    let parts = term.parts();
    let scheme = match *term.head() {
        _ if parts.is_empty() => return smallvec![],
        Head::Constant(it) if !typing.has_casts || it == Builtin::Tuple.symbol() => {
            return smallvec![];
        }
        Head::Constant(it) | Head::Predicate(it) | Head::Parameter(_, it) => typing.declared(it).ty,
        Head::Relation(_) => typing.relations.get(term.head()).copied().unwrap_or(Ty::PROP),
        // Nothing is known of the arguments of a new name.
        Head::Variable(..) | Head::Nominal(_) if !has_type(typing, term.head()) => Ty::PROP,
        _ => return smallvec![],
    };
    if let Some((Builtin::Forall | Builtin::Exists | Builtin::Nabla, _)) = term.connective() {
        return smallvec![0];
    }
    let (places, result) = typing.types.split(scheme, parts.len());
    if places.len() == parts.len() && typing.types.parameters(scheme) == 0 {
        return smallvec![];
    }
    let mut shows =
        |it: &Term| matches!(it.head(), Head::Ascription(_)) || has_type(typing, it.head());
    let shown: SmallVec<[bool; 8]> = parts.iter().map(&mut shows).collect();
    let (types, mut told) = (&mut typing.types, Instance::new());
    let told_places = places.iter().zip(&shown).filter(|it| *it.1).map(|it| *it.0);
    told_places.chain([result]).for_each(|it| _ = types.matches(it, it, &mut told));
    let is_needed = |&at: &usize| match places.get(at) {
        Some(&it) => types.instantiate(it, &told).is_none() && types.matches(it, it, &mut told),
        None => !shown[at],
    };
    (0..parts.len()).filter(is_needed).collect()
}

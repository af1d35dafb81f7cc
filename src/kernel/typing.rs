//! The side conditions on types.
//!
//! The truth of a formula may depend on its typing, as that of `exists f x y, f x = a /\ f y = b` does.
//! So a formula is checked once, its types go with it through every rule, and two formulas are the same
//! only if their types [agree](Typing::agree).

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::checker::Checker;
use super::{HALTED, Refusal, Sequent, require};
use crate::derivation::{
    Annotation, Halt, Head, Holds, Importer, Instance, Name, Step, Term, Ty, Types, Tys, Walk,
};
use crate::spec::{Builtin, Formula, Literal, Spec, Symbol, TypeNode};

/// Why a term has no typing.
pub const ILL_TYPED: &str = "it is ill-typed, or treats a formula as data";

/// After this many nodes the copies of a closed subterm at one type share their typing, as a term may
/// be a small graph that unfolds to a huge tree.
const SHARE_AFTER: usize = 1 << 12;
/// The most nodes that one context visits. A formula counts for eight, as it is built anew.
const MOST: usize = 1 << 25;
/// About how much work lies between two questions whether to halt.
const PULSE: usize = 1 << 14;

/// Some terms that a step brings in.
pub type Terms = SmallVec<[Term; 4]>;

/// The questions about types that the rules ask. A derivation is checked with the [`Checker`] alone.
/// Another judge lets the rules serve to find the types of a derivation that has none.
pub trait Judge {
    /// Whether the outcome is a verdict. If not, `eval` is not carried out, as it settles no type.
    fn decides(&self) -> bool;

    /// `term` at the type `ty`, with the types that its heads carry.
    fn term(
        &self,
        typing: &mut Typing<'_>,
        context: &mut Context<'_>,
        term: &Term,
        ty: Ty,
    ) -> Result<Term, Refusal>;

    fn same(&self, types: &mut Types, left: Ty, right: Ty) -> bool;

    /// Whether a type is free of `prop`.
    fn is_data(&self, types: &mut Types, ty: Ty) -> bool;

    /// A type with all that is known of it.
    fn resolve(&self, types: &mut Types, ty: Ty) -> Ty;

    /// The types without `prop` at which `scheme` is `ty`.
    fn matching(&self, types: &mut Types, scheme: Ty, ty: Ty) -> Option<Instance>;

    /// The types without `prop` at which a step cites a lemma with `count` parameters.
    fn citation(&self, types: &mut Types, step: &Step, count: usize) -> Option<Tys>;

    /// An invariant with its types, and the types without `prop` at which it has the type of
    /// `predicate`. A `generic` one has to serve each instance of that type.
    fn invariant(
        &self,
        typing: &mut Typing<'_>,
        predicate: Symbol,
        term: &Term,
        generic: bool,
    ) -> Result<(Term, Instance), Refusal>;
}

/// What some terms that are typed together have in common.
#[derive(Default)]
pub struct Context<'a> {
    /// A typed sequent, whose eigenvariables keep their types.
    sequent: Option<&'a Sequent>,
    /// A typed term, whose nominals and eigenvariables keep their types.
    principal: Option<&'a Term>,
    /// The types of the loose indices, the highest first.
    pub binders: Vec<Ty>,
    /// The types of the eigenvariables and nominals met so far.
    pub names: FxHashMap<Head, Ty>,
    work: usize,
}

impl<'a> Context<'a> {
    /// For terms that join a typed sequent, or the formula `principal` in it.
    pub fn within(sequent: Option<&'a Sequent>, principal: Option<&'a Term>) -> Context<'a> {
        Context { sequent, principal, ..Context::default() }
    }

    /// The type of an eigenvariable or a nominal, unless it is new.
    pub fn name(&mut self, name: &Head) -> Option<Ty> {
        let others = self.sequent.into_iter().filter(|_| !matches!(name, Head::Nominal(_)));
        let mut formulas = self.principal.into_iter().chain(others.flat_map(Sequent::formulas));
        self.names.get(name).copied().or_else(|| formulas.find_map(|it| it.occurrence(name))?.ty())
    }

    /// Counts the root of a term against the bound on the work.
    pub fn count(&mut self, term: &Term, halt: Halt<'_>) -> Result<(), Refusal> {
        self.work += if term.holds(Holds::FORMULAS) { 8 } else { 1 };
        require(self.work < MOST, "it is too large")?;
        require(self.work % PULSE < PULSE - 8 || !halt(), HALTED)
    }

    /// Whether the typing of a subterm is worth keeping for its other copies.
    pub fn may_share(&self, term: &Term) -> bool {
        self.work > SHARE_AFTER && term.loose() == 0 && term.size() > 64
    }
}

/// The declared type of a symbol.
#[derive(Clone, Copy)]
pub struct Scheme {
    pub ty: Ty,
    /// How many parameters the type has.
    pub parameters: usize,
}

/// The types of one specification and one derivation.
pub struct Typing<'a> {
    pub spec: &'a Spec,
    pub halt: Halt<'a>,
    pub judge: Rc<dyn Judge>,
    /// Whether the sequents carry types. They do not while a derivation is only being built, and then
    /// the side conditions hold without a check.
    pub active: bool,
    /// Whether the type of a term may leave those of its parts open. It takes a constant whose result
    /// type is a parameter, as that may stand for a function type.
    pub has_casts: bool,
    pub types: Types,
    schemes: FxHashMap<Symbol, Scheme>,
    pub relations: FxHashMap<Head, Ty>,
    /// Terms without names, loose indices and types, each with a type that it has.
    ground: FxHashSet<(Term, Ty)>,
}

/// Whether the type of a term is worth remembering, and does not depend on where it stands.
fn is_ground(term: &Term) -> bool {
    let is_bare = [Holds::ANY, Holds::TYPES, Holds::ASCRIPTIONS].iter().all(|&it| !term.holds(it));
    term.size() >= 4 && term.loose() == 0 && is_bare
}

impl<'a> Typing<'a> {
    pub fn new(spec: &'a Spec, halt: Halt<'a>) -> Typing<'a> {
        let mut declared = spec.declarations().iter().skip(Builtin::ALL.len());
        let has_casts = declared.any(|it| matches!(it.ty.target().label(), TypeNode::Parameter(_)));
        let (types, schemes, relations, ground) = Default::default();
        let judge = Rc::new(Checker);
        Typing { spec, halt, judge, active: false, has_casts, types, schemes, relations, ground }
    }

    /// The type of a constant or a predicate.
    pub fn declared(&mut self, symbol: Symbol) -> Scheme {
        *self.schemes.entry(symbol).or_insert_with(|| {
            let ty = self.types.import(&self.spec[symbol].ty);
            Scheme { ty, parameters: self.types.parameters(ty) }
        })
    }

    /// The type parameters of a symbol, each standing for itself.
    pub fn own_parameters(&mut self, symbol: Symbol) -> Tys {
        let count = self.declared(symbol).parameters;
        (0..count).map(|it| self.types.node(TypeNode::Parameter(it), &[])).collect()
    }

    /// The type of a bound variable, a literal, a name that is not new, or a monomorphic symbol.
    pub fn type_of_head(&mut self, context: &mut Context<'_>, head: &Head) -> Option<Ty> {
        match *head {
            Head::Bound(index) => context.binders.iter().nth_back(index as usize).copied(),
            Head::Literal(Literal::Number(_)) => Some(Ty::NAT),
            Head::Literal(Literal::Text(_)) => Some(Ty::STRING),
            Head::Variable(..) | Head::Nominal(_) => context.name(head),
            Head::Constant(symbol) | Head::Predicate(symbol) => {
                Some(self.declared(symbol)).filter(|it| it.parameters == 0).map(|it| it.ty)
            }
            _ => None,
        }
    }

    /// Whether a term has been [remembered](Self::remember) to have a type.
    pub fn is_known(&self, term: &Term, ty: Ty) -> bool {
        is_ground(term) && self.ground.contains(&(term.clone(), ty))
    }

    /// Notes that a term has a type as it stands.
    pub fn remember(&mut self, term: &Term, ty: Ty) {
        if is_ground(term) {
            self.ground.insert((term.clone(), ty));
        }
    }

    /// Whether no type in a formula stands for one with `prop`.
    pub fn is_first_order(&mut self, formula: &Term) -> bool {
        let at_prop = formula.walk(|term, _| match term.ty() {
            _ if !term.holds(Holds::TYPES) => Walk::Skip,
            Some(ty) if !self.judge.is_data(&mut self.types, ty) => Walk::Stop(()),
            _ => Walk::Enter,
        });
        at_prop.is_none()
    }

    /// A goal or a theorem as a closed formula, at the types that the specification gives it.
    pub fn closure(&mut self, formula: &Formula, quantifier: Builtin) -> Result<Term, Refusal> {
        let importer = Importer::typed(self.spec, formula, &mut self.types, |_, it| Some(it));
        let closure = importer.ok_or(ILL_TYPED)?.closure(quantifier);
        self.check(&mut Context::default(), &closure, Ty::PROP)
    }

    /// Formulas that join a sequent, or else make up a new one. Each has nominals of its own.
    pub fn formulas<'t>(
        &mut self,
        context: &mut Context<'_>,
        formulas: impl IntoIterator<Item = &'t Term>,
    ) -> Result<Terms, Refusal> {
        let typed = |formula: &Term| {
            context.names.retain(|name, _| !matches!(name, Head::Nominal(_)));
            self.term(context, formula, Some(Ty::PROP))
        };
        formulas.into_iter().map(typed).collect()
    }

    /// A term at a type that the sequent carries.
    pub fn term(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        ty: Option<Ty>,
    ) -> Result<Term, Refusal> {
        if !self.active {
            return Ok(term.clone());
        }
        Rc::clone(&self.judge).term(self, context, term, ty.ok_or(ILL_TYPED)?)
    }

    /// A term for a quantified variable of the type `ty`.
    pub fn witness(
        &mut self,
        context: &mut Context<'_>,
        witness: &Term,
        ty: Option<Ty>,
    ) -> Result<Term, Refusal> {
        require(!witness.holds(Holds::FORMULAS), "a witness holds a formula")?;
        self.term(context, witness, ty)
    }

    /// A new eigenvariable for a variable of the type `ty`. It may depend on the nominals of
    /// `support`, and on no others.
    pub fn raised(
        &mut self,
        name: Name,
        (annotation, ty): (&Annotation, Option<Ty>),
        support: &[Term],
    ) -> Term {
        let annotation =
            if support.is_empty() { annotation.clone() } else { Annotation::default() };
        let arguments: Option<Tys> = support.iter().map(Term::ty).collect();
        let parts = arguments.zip(ty).filter(|_| self.active);
        let ty = parts.map(|(arguments, ty)| self.types.function(&arguments, ty));
        Term::typed(Head::Variable(name, annotation), ty, support.iter().cloned())
    }

    /// Whether two heads carry the same type, or neither carries one.
    pub fn same(&mut self, left: Option<Ty>, right: Option<Ty>) -> bool {
        let same = |(left, right)| self.judge.same(&mut self.types, left, right);
        left.zip(right).map_or(left == right, same)
    }

    /// A term without eigenvariables, with `values` for all the parameters in its types.
    pub fn instance(&mut self, term: &Term, values: &[Option<Ty>]) -> Result<Term, Refusal> {
        let instance = term.retype(|ty| self.types.instantiate(ty, values));
        instance.ok_or_else(|| ILL_TYPED.to_owned())
    }

    /// A lemma at the types for which a step cites it.
    pub fn cited(&mut self, lemma: &Term, step: &Step) -> Result<Term, Refusal> {
        let mut count = 0;
        lemma.walk::<()>(|term, _| {
            count = count.max(term.ty().map_or(0, |it| self.types.parameters(it)));
            if term.holds(Holds::TYPES) && self.active { Walk::Enter } else { Walk::Skip }
        });
        if !self.active || count == 0 && step.instance.is_none() {
            return Ok(lemma.clone());
        }
        let values = self.judge.citation(&mut self.types, step, count);
        let values = values.ok_or("it takes a type without `prop` for each one of the lemma")?;
        self.instance(lemma, &values.into_iter().map(Some).collect::<Instance>())
    }

    /// Requires the same types in two formulas of one shape, whose eigenvariables are those of one
    /// sequent.
    pub fn agree(&mut self, left: &Term, right: &Term) -> Result<(), Refusal> {
        let agree = !self.active || pairwise(left, right, true, |a, b| self.same(a, b));
        require(agree, "the formulas have different types")
    }

    /// Whether the closed formula `goal` is `statement` at some types without `prop`.
    pub fn is_instance(&self, statement: &Term, goal: &Term) -> bool {
        let mut values = Instance::new();
        let matches = |a: Option<Ty>, b| {
            a.zip(b).map_or(a == b, |(a, b)| self.types.matches(a, b, &mut values))
        };
        statement == goal
            && pairwise(statement, goal, false, matches)
            && values.iter().flatten().all(|&it| self.types.is_data(it))
    }
}

/// Whether the types that two terms of one shape carry are `related`, other than those on constants.
/// A `reflexive` relation is not asked about a part that they share.
fn pairwise(
    left: &Term,
    right: &Term,
    reflexive: bool,
    mut related: impl FnMut(Option<Ty>, Option<Ty>) -> bool,
) -> bool {
    let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
    let mut seen = FxHashSet::default();
    while let Some((left, right)) = pending.pop() {
        let pair = (left.address(), right.address());
        let typed = left.holds(Holds::TYPES) || right.holds(Holds::TYPES);
        if typed && !(reflexive && pair.0 == pair.1) && (left.size() < 64 || seen.insert(pair)) {
            if !matches!(left.head(), Head::Constant(_)) && !related(left.ty(), right.ty()) {
                return false;
            }
            pending.extend(left.parts().iter().zip(right.parts()));
        }
    }
    true
}

//! The side conditions on types.
//!
//! The truth of a formula may depend on its typing, as that of `exists f x y, f x = a /\ f y = b` does.
//! So a formula is [elaborated](Typing::elaborate) once, its types go with it through every rule, and
//! two formulas are the same only if their types [agree](Typing::agree).

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::elaborate::Context;
use super::types::{Leftover, Types, Tys};
use super::{Refusal, Sequent, require};
use crate::derivation::{Annotation, Halt, Head, Holds, Importer, Name, Relation, Term, Ty, Walk};
use crate::spec::{Builtin, Formula, Spec, Symbol, TypeNode};

/// Why a term has no typing.
pub const ILL_TYPED: &str = "it is ill-typed, or treats a formula as data";

/// Some terms that a step brings in.
pub type Terms = SmallVec<[Term; 4]>;

/// The declared type of a symbol.
#[derive(Clone, Copy)]
pub struct Scheme {
    pub ty: Ty,
    /// What an occurrence carries if the symbol is polymorphic: its parameter, or the tuple of them.
    pub instance: Option<Ty>,
    /// How many parameters the type has.
    pub parameters: usize,
    /// Whether the type is free of `prop`.
    pub is_data: bool,
}

/// The types of one specification and one derivation.
pub struct Typing<'a> {
    spec: &'a Spec,
    pub halt: Halt<'a>,
    /// Whether the sequents carry types. They do not while a derivation is only being built, and then
    /// the side conditions hold without a check.
    pub active: bool,
    /// Whether the type of a term may leave those of its parts open. It takes a constant whose result
    /// type is a parameter, as that may stand for a function type.
    pub has_casts: bool,
    pub types: Types,
    pub prop: Ty,
    schemes: FxHashMap<Symbol, Scheme>,
    pub relations: FxHashMap<Head, Ty>,
    /// Terms without names and loose indices, each with a closed type that it has.
    pub ground: FxHashSet<(Term, Ty)>,
}

impl<'a> Typing<'a> {
    pub fn new(spec: &'a Spec, halt: Halt<'a>) -> Typing<'a> {
        let mut declared = spec.declarations().iter().skip(Builtin::ALL.len());
        let has_casts = declared.any(|it| matches!(it.ty.target().label(), TypeNode::Parameter(_)));
        let (mut types, schemes, relations, ground): (Types, _, _, _) = Default::default();
        let prop = types.known(TypeNode::PROP, &[]);
        Typing { spec, halt, active: false, has_casts, types, prop, schemes, relations, ground }
    }

    /// The type of a constant or a predicate.
    pub fn declared(&mut self, symbol: Symbol) -> Scheme {
        *self.schemes.entry(symbol).or_insert_with(|| {
            let (written, types) = (&self.spec[symbol].ty, &mut self.types);
            let is_new = |&number: &usize| written.mentions(|it| it == TypeNode::Parameter(number));
            let numbers = (0..).take_while(is_new);
            let all: Tys = numbers.map(|it| types.known(TypeNode::Parameter(it), &[])).collect();
            let instance = match all[..] {
                [] | [_] => all.first().copied(),
                _ => Some(types.known(TypeNode::Tuple, &all)),
            };
            let is_data = !written.mentions(|it| it == TypeNode::PROP);
            Scheme { ty: types.import(written), instance, parameters: all.len(), is_data }
        })
    }

    /// What the type parameters of a predicate may stand for. For a defined one that is any type, since
    /// its clauses are typed again where it is opened. For the others they are left to be data.
    pub fn unknown_parameters(&mut self, predicate: Symbol) -> Tys {
        let defined = self.spec[predicate].definition.is_some();
        let count = if defined { self.declared(predicate).parameters } else { 0 };
        (0..count).map(|_| self.types.unknown(false)).collect()
    }

    /// Whether the type parameters of an atom can stand for types without `prop`, which they then do.
    pub fn is_at_data(&mut self, atom: &Term) -> bool {
        !self.active || atom.ty().is_none_or(|ty| self.types.is_data(ty))
    }

    /// Whether no type in a formula stands for one with `prop`.
    pub fn is_first_order(&mut self, formula: &Term) -> bool {
        let at_prop = formula.walk(|term, _| match term.ty() {
            _ if !term.holds(Holds::TYPES) => Walk::Skip,
            Some(ty) if !self.types.is_data(ty) => Walk::Stop(()),
            _ => Walk::Enter,
        });
        at_prop.is_none()
    }

    /// Gives a relation the most general type that all its facts have.
    pub fn relation(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal> {
        let places: Tys = relation.facts[0].iter().map(|_| self.types.unknown(true)).collect();
        for (term, &ty) in relation.facts.iter().flat_map(|fact| fact.iter().zip(&places)) {
            self.elaborate(&mut Context::default(), term, ty)?;
        }
        let ty = self.types.function(&places, self.prop);
        let ty = self.types.close(ty, &mut Leftover::Parameters(0)).ok_or(ILL_TYPED)?;
        self.relations.insert(Head::Relation(Rc::clone(relation)), ty);
        Ok(())
    }

    /// A closed formula at its most general typing, with unknowns for the types that are left over.
    pub fn statement(&mut self, formula: &Term) -> Result<Term, Refusal> {
        self.elaborate(&mut Context::general(), formula, self.prop)
    }

    /// A theorem of the specification, with a parameter for each type that it leaves open. A type that
    /// only a redex or an output may have fixed is hidden instead: nothing has been proved of others.
    pub fn assumption(&mut self, theorem: &Formula) -> Result<Term, Refusal> {
        let (importer, mut context) =
            (Importer::as_written(self.spec, theorem), Context::general());
        let statement = importer.closure(Builtin::Forall);
        let typed = self.elaborate(&mut context, &statement, self.prop)?;
        let mut leftover = Leftover::Parameters(0);
        if !importer.keeps_all_types(&statement) {
            let written =
                self.types.known(TypeNode::Tuple, &context.parameters.unwrap_or_default());
            leftover = Leftover::Hidden(self.types.close(written, &mut leftover).ok_or(ILL_TYPED)?);
        }
        Ok(self.close(&typed, leftover))
    }

    /// Formulas that join a sequent, or else make up a new one. Each has nominals of its own.
    pub fn formulas<'t>(
        &mut self,
        context: &mut Context<'_>,
        formulas: impl IntoIterator<Item = &'t Term>,
    ) -> Result<Terms, Refusal> {
        let typed = |formula: &Term| {
            context.next_formula();
            self.term(context, formula, Some(self.prop))
        };
        formulas.into_iter().map(typed).collect()
    }

    /// A sequent with new types.
    pub fn sequent(&mut self, context: &mut Context<'_>, it: &Sequent) -> Result<Sequent, Refusal> {
        let mut hypotheses = self.formulas(context, it.formulas())?;
        Ok(Sequent { conclusion: hypotheses.pop().ok_or(ILL_TYPED)?, hypotheses })
    }

    /// A term at a type that the sequent carries.
    pub fn term(
        &mut self,
        context: &mut Context<'_>,
        term: &Term,
        ty: Option<Ty>,
    ) -> Result<Term, Refusal> {
        if self.active {
            self.elaborate(context, term, ty.ok_or(ILL_TYPED)?)
        } else {
            Ok(term.clone())
        }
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

    /// The values of the parameters at which the closed type `scheme` is `ty`.
    pub fn matching(&mut self, scheme: Option<Ty>, ty: Option<Ty>) -> Result<Tys, Refusal> {
        let mut values = Tys::new();
        let instance = scheme.map(|it| self.types.instantiate(it, &mut values));
        require(self.same(instance, ty), ILL_TYPED)?;
        Ok(values.into_iter().map(|it| self.types.current(it).0).collect())
    }

    /// Whether two heads can carry the same type, or neither carries one.
    pub fn same(&mut self, left: Option<Ty>, right: Option<Ty>) -> bool {
        left.zip(right).map_or(left == right, |(left, right)| self.types.unify(left, right))
    }

    /// A term that has been [closed](Self::close), with `values` for the parameters in its types.
    pub fn instance(&mut self, term: &Term, values: &mut Tys) -> Term {
        if self.active {
            term.retype(|ty| self.types.instantiate(ty, values))
        } else {
            term.clone()
        }
    }

    /// A term without eigenvariables, with `leftover` for the unknowns in its types.
    pub fn close(&mut self, term: &Term, mut leftover: Leftover) -> Term {
        term.retype(|ty| self.types.close(ty, &mut leftover).unwrap_or(ty))
    }

    /// Whether there is an unknown in the types of a term without eigenvariables.
    pub fn has_unknowns(&mut self, term: &Term) -> bool {
        let found = term.walk(|part, _| match part.ty() {
            _ if !part.holds(Holds::TYPES) => Walk::Skip,
            Some(ty) if !self.types.current(ty).1 => Walk::Stop(()),
            _ => Walk::Enter,
        });
        found.is_some()
    }

    /// Requires the same types in two formulas of one shape, whose eigenvariables are those of one
    /// sequent.
    pub fn agree(&mut self, left: &Term, right: &Term) -> Result<(), Refusal> {
        let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
        let mut seen = FxHashSet::default();
        while let Some((left, right)) = pending.pop().filter(|_| self.active) {
            let pair = (left.address(), right.address());
            let typed = left.holds(Holds::TYPES) || right.holds(Holds::TYPES);
            if typed && pair.0 != pair.1 && (left.size() < 64 || seen.insert(pair)) {
                require(self.same(left.ty(), right.ty()), "the formulas have different types")?;
                pending.extend(left.parts().iter().zip(right.parts()));
            }
        }
        Ok(())
    }
}

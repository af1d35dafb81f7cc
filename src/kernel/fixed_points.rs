//! The rules of Figure 1 for induction and coinduction, with one invariant for each predicate of a
//! block. They hold for any definition, stratified or not.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::definitions::{mark, marks};
use super::sequent::as_name;
use super::typing::ILL_TYPED;
use super::{Kernel, Premises, Refusal, Sequent, require};
use crate::derivation::{Head, Holds, Name, Rule, Step, Term, Ty, Tys};
use crate::spec::Flavour::{self, Coinductive, Inductive};
use crate::spec::Symbol;

/// The invariant for one predicate of a block.
struct Invariant {
    term: Term,
    /// The predicate at the type of the invariant, applied to `V1 V2 …`.
    atom: Term,
    /// Whether it serves each instance of that type, whose parameters are then rigid in its premise.
    generic: bool,
}

impl Kernel<'_> {
    pub(super) fn fixed_point_rule(
        &mut self,
        sequent: &Sequent,
        step: &Step,
    ) -> Result<Premises, Refusal> {
        let (index, goal) = (step.index(), &sequent.conclusion);
        Ok(match step.rule {
            Rule::InductionL => {
                let atom = sequent.hypothesis(index)?;
                let (mut premises, instance) = self.invariants(atom, Inductive, &step.terms)?;
                premises.push(sequent.replacing(index, [instance]));
                premises
            }
            Rule::CoinductionR => {
                let (mut premises, instance) = self.invariants(goal, Coinductive, &step.terms)?;
                premises.insert(0, sequent.proving(instance));
                premises
            }
            Rule::InductionR | Rule::InductionRp => {
                smallvec![sequent.proving(self.body_with_parameter(
                    sequent,
                    goal,
                    Inductive,
                    &step.terms
                )?)]
            }
            _ => {
                let body = self.body_with_parameter(
                    sequent,
                    sequent.hypothesis(index)?,
                    Coinductive,
                    &step.terms,
                )?;
                smallvec![sequent.replacing(index, [body])]
            }
        })
    }

    /// `B X t`. IR and CIL name a `new` parameter X for the atom `p t`; IRp and CILp find it in the
    /// atom `X t`.
    fn body_with_parameter(
        &mut self,
        sequent: &Sequent,
        atom: &Term,
        flavour: Flavour,
        new: &[Term],
    ) -> Result<Term, Refusal> {
        let (name, predicate) = match (atom.head(), new) {
            (Head::Predicate(predicate), [name]) => {
                let name = as_name(name)?;
                let is_it =
                    |head: &Head| matches!(head, Head::Parameter(other, _) if *other == name);
                let occurs = sequent.formulas().any(|it| it.mentions(Holds::PARAMETERS, is_it));
                require(!occurs, "the parameter is not new")?;
                (name, *predicate)
            }
            (Head::Parameter(name, predicate), []) => (*name, *predicate),
            (_, []) => return Err("the formula does not begin with a parameter".to_owned()),
            _ => return Err("the formula does not begin with a predicate".to_owned()),
        };
        self.definitions.require_flavour(predicate, flavour)?;
        let recursion = |member| Term::atom(Head::Parameter(name, member));
        let atom = Term::typed(Head::Predicate(predicate), atom.ty(), atom.parts().iter().cloned());
        self.definitions.body(&mut self.typing, &atom, Some(&recursion))
    }

    /// For the atom `p t`: the premises that make `invariants` a pre-fixed or post-fixed point of
    /// the block of `p`, and `S t`.
    fn invariants(
        &mut self,
        atom: &Term,
        flavour: Flavour,
        invariants: &[Term],
    ) -> Result<(Premises, Term), Refusal> {
        let Head::Predicate(predicate) = *atom.head() else {
            return Err("the formula does not begin with a predicate".to_owned());
        };
        self.definitions.require_flavour(predicate, flavour)?;
        let block: Vec<Symbol> = self.spec.block(predicate).collect();
        require(
            block.len() == invariants.len(),
            "it takes one invariant for each predicate of the block",
        )?;
        let generic = self.typing.active && self.changes_type(&block)?;
        let typed =
            block.iter().zip(invariants).map(|(&it, term)| self.invariant(it, term, generic));
        let invariants: Vec<_> = typed.collect::<Result<_, _>>()?;
        let of = |member: Symbol| &invariants[member.index() - block[0].index()];
        let instance = self.call(of(predicate), atom.ty())?.apply(atom.parts());
        let mut premises = Premises::new();
        for Invariant { term, atom, .. } in &invariants {
            let body = self.definitions.body(&mut self.typing, atom, Some(&mark))?;
            let mut calls = FxHashMap::default();
            for (member, ty) in marks(&body) {
                calls.insert((Head::Marked(member), ty), self.call(of(member), ty)?);
            }
            let call = |it: &Term| calls.get(&(it.head().clone(), it.ty())).cloned();
            let (body, own) =
                (body.replace_typed(Holds::PARAMETERS, call), term.apply(atom.parts()));
            premises.push(match flavour {
                Inductive => Sequent::goal(own).assuming([body]),
                Coinductive => Sequent::goal(body).assuming([own]),
            });
        }
        Ok((premises, instance))
    }

    /// Whether a predicate of a block calls a polymorphic one of it at another type than its own.
    fn changes_type(&mut self, block: &[Symbol]) -> Result<bool, Refusal> {
        for &member in block {
            let own = self.typing.own_parameters(member);
            let (own, arity) = (self.typing.types.pack(&own), self.spec[member].ty.arity());
            let atom = Term::new(Head::Predicate(member), variables(arity).map(Term::atom));
            let body = self.definitions.body(&mut self.typing, &atom, Some(&mark))?;
            if marks(&body).iter().any(|&(_, ty)| ty.is_some() && ty != own) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Admits `term` as the invariant for `predicate`.
    fn invariant(
        &mut self,
        predicate: Symbol,
        term: &Term,
        generic: bool,
    ) -> Result<Invariant, Refusal> {
        require(!term.holds(Holds::NAMES) && marks(term).is_empty(), "an invariant is not closed")?;
        let (typing, arity) = (&mut self.typing, self.spec[predicate].ty.arity());
        let (term, values) = match typing.active {
            true => Rc::clone(&typing.judge).invariant(typing, predicate, term, generic)?,
            false => {
                (term.clone(), typing.own_parameters(predicate).into_iter().map(Some).collect())
            }
        };
        let scheme = typing.declared(predicate).ty;
        let ty = typing.types.instantiate(scheme, &values).ok_or(ILL_TYPED)?;
        let instance = typing.types.pack(&values.into_iter().flatten().collect::<Tys>());
        let (types, _) = typing.types.split(ty, arity);
        let arguments = variables(arity).zip(types).map(|(it, ty)| Term::typed(it, Some(ty), []));
        let atom = Term::typed(Head::Predicate(predicate), instance, arguments);
        Ok(Invariant { term, atom, generic })
    }

    /// An invariant in the place of its predicate, where that carries the type `ty`.
    fn call(&mut self, invariant: &Invariant, ty: Option<Ty>) -> Result<Term, Refusal> {
        let Invariant { term, atom, generic } = invariant;
        if *generic {
            // Each parameter in the invariant must get a value, or it would have no one meaning.
            let typing = &mut self.typing;
            let values = match atom.ty().zip(ty) {
                Some((own, ty)) => typing.judge.matching(&mut typing.types, own, ty),
                None => (atom.ty() == ty).then(Default::default),
            };
            return typing.instance(term, &values.ok_or(ILL_TYPED)?);
        }
        require(!self.typing.active || self.typing.same(atom.ty(), ty), ILL_TYPED)?;
        Ok(term.clone())
    }
}

/// `V1 V2 …`.
fn variables(count: usize) -> impl Iterator<Item = Head> {
    (1..=count as u32).map(Name::automatic).map(Head::variable)
}

//! The rules of Figure 1 for induction and coinduction, with one invariant for each predicate of a
//! block. They hold for any definition, stratified or not.

use smallvec::smallvec;

use super::sequent::as_name;
use super::{Kernel, Premises, Refusal, Sequent, require};
use crate::derivation::{Head, Holds, Name, Rule, Step, Term};
use crate::spec::Flavour::{self, Coinductive, Inductive};
use crate::spec::Symbol;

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
                let (mut premises, instance) =
                    self.invariants(sequent, atom, Inductive, &step.terms)?;
                premises.push(sequent.replacing(index, [instance]));
                premises
            }
            Rule::CoinductionR => {
                let (mut premises, instance) =
                    self.invariants(sequent, goal, Coinductive, &step.terms)?;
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
        self.definitions.body(&Head::Predicate(predicate), atom.parts(), Some(&recursion))
    }

    /// For the atom `p t`: the premises that make `invariants` a pre-fixed or post-fixed point of
    /// the block of `p`, and `S t`.
    fn invariants(
        &mut self,
        sequent: &Sequent,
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
        for (&member, invariant) in block.iter().zip(invariants) {
            let is_mark = |head: &Head| matches!(head, Head::Marked(_));
            let closed =
                !invariant.holds(Holds::NAMES) && !invariant.mentions(Holds::PARAMETERS, is_mark);
            require(closed, "an invariant is not closed")?;
            self.typing.invariant(member, invariant)?;
        }
        let invariant = |member: Symbol| invariants[member.index() - block[0].index()].clone();
        self.typing.formulas(sequent.formulas(), Some((&invariant(predicate), atom.parts())))?;
        let mut premises = Premises::new();
        for &member in &block {
            let names = (1..=self.spec[member].ty.arity() as u32).map(Name::automatic);
            let variables: Vec<Term> = names.map(Head::variable).map(Term::atom).collect();
            let body =
                self.definitions.body(&Head::Predicate(member), &variables, Some(&invariant))?;
            let instance = invariant(member).apply(&variables);
            // A polymorphic block may call itself at another type than that of the invariant.
            if block.iter().any(|&it| self.spec[it].ty.is_polymorphic()) {
                self.typing.formulas([&body, &instance], None)?;
            }
            premises.push(match flavour {
                Inductive => Sequent::goal(instance).assuming([body]),
                Coinductive => Sequent::goal(body).assuming([instance]),
            });
        }
        Ok((premises, invariant(predicate).apply(atom.parts())))
    }
}

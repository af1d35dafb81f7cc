//! The rules of Figure 1 for the connectives and for equality, `subst`, and the rules for ∇.

use std::iter::once;

use smallvec::smallvec;

use super::sequent::{as_name, at_nominal, equivariant};
use super::typing::Context;
use super::unify::{Substitution, unify_typed};
use super::{Kernel, Premises, Refusal, Sequent, require};
use crate::derivation::{Holds, Rule, Step, Term};
use crate::spec::Builtin;

/// The parts of a formula whose connective must be `expected`.
pub fn parts<const N: usize>(formula: &Term, expected: Builtin) -> Result<&[Term; N], Refusal> {
    let parts =
        formula.connective().filter(|it| it.0 == expected).and_then(|it| it.1.try_into().ok());
    parts.ok_or_else(|| "the formula has another connective".to_owned())
}

/// A formula whose quantifier must be `expected`, with its scope.
fn quantified(formula: &Term, expected: Builtin) -> Result<(&Term, &Term), Refusal> {
    parts(formula, expected).map(|[scope]| (formula, scope))
}

impl Kernel<'_> {
    pub(super) fn logical_rule(
        &mut self,
        sequent: &Sequent,
        step: &Step,
    ) -> Result<Premises, Refusal> {
        use Builtin::{And, Equal, Exists, False, Forall, Implies, Or, True};
        let (index, goal) = (step.index(), &sequent.conclusion);
        let principal = || sequent.hypothesis(index);
        let left = |new: &[Term]| sequent.replacing(index, new.iter().cloned());
        let right = |new: &Term| sequent.proving(new.clone());
        Ok(match step.rule {
            Rule::Init => {
                require(equivariant(principal()?, goal), "the hypothesis is not the conclusion")?;
                self.typing.agree(principal()?, goal)?;
                smallvec![]
            }
            Rule::ContractL => smallvec![sequent.clone().assuming([principal()?.clone()])],
            Rule::WeakenL => principal().map(|_| smallvec![left(&[])])?,
            Rule::Multicut => {
                let context = &mut Context::within(Some(sequent), None);
                let cuts = self.typing.formulas(context, &step.terms)?;
                let main = sequent.clone().assuming(cuts.iter().cloned());
                cuts.iter().map(right).chain([main]).collect()
            }
            Rule::Subst => smallvec![self.generalise(sequent, step)?],
            Rule::FalseL => parts::<0>(principal()?, False).map(|_| smallvec![])?,
            Rule::TrueR => parts::<0>(goal, True).map(|_| smallvec![])?,
            Rule::AndL => smallvec![left(parts::<2>(principal()?, And)?)],
            Rule::AndR => parts::<2>(goal, And)?.iter().map(right).collect(),
            Rule::OrL => parts::<2>(principal()?, Or)?.chunks(1).map(left).collect(),
            Rule::OrR => {
                smallvec![right(parts::<2>(goal, Or)?.get(index).ok_or("the side is not 1 or 2")?)]
            }
            Rule::ImpliesL => {
                let sides @ [premise, _] = parts(principal()?, Implies)?;
                smallvec![left(&[]).proving(premise.clone()), left(&sides[1..])]
            }
            Rule::ImpliesR => {
                let [premise, conclusion] = parts(goal, Implies)?;
                smallvec![right(conclusion).assuming([premise.clone()])]
            }
            Rule::ForallL => {
                let scope = quantified(principal()?, Forall)?;
                smallvec![left(&[self.at_witness(sequent, scope, &step.terms[0])?])]
            }
            Rule::ExistsR => {
                let scope = quantified(goal, Exists)?;
                smallvec![right(&self.at_witness(sequent, scope, &step.terms[0])?)]
            }
            Rule::ForallR => {
                let (typing, scope) = (&mut self.typing, quantified(goal, Forall)?);
                smallvec![right(&sequent.at_eigenvariable(typing, scope, &step.terms[0])?)]
            }
            Rule::ExistsL => {
                let (typing, scope) = (&mut self.typing, quantified(principal()?, Exists)?);
                smallvec![left(&[sequent.at_eigenvariable(typing, scope, &step.terms[0])?])]
            }
            Rule::NablaL => smallvec![left(&[at_nominal(principal()?, &step.terms[0])?])],
            Rule::NablaR => smallvec![right(&at_nominal(goal, &step.terms[0])?)],
            Rule::EqR => {
                let [one, other] = parts(goal, Equal)?;
                require(one == other, "the two sides differ")?;
                require(!one.holds(Holds::FORMULAS), "equality does not compare formulas")?;
                smallvec![]
            }
            Rule::EqL => {
                let [one, other] = parts(principal()?, Equal)?;
                let equation = once((one.clone(), other.clone()));
                let Some(unifier) = unify_typed(equation, Some(&mut self.typing))? else {
                    return Ok(smallvec![]);
                };
                require(
                    unifier.residue.is_empty(),
                    "the equation is outside the pattern fragment",
                )?;
                smallvec![left(&[]).map(|formula| unifier.substitution.apply(formula))]
            }
            _ => unreachable!("the other rules are about definitions and lemmas"),
        })
    }

    /// The scope of a quantifier at a term that the step supplies.
    fn at_witness(
        &mut self,
        sequent: &Sequent,
        (quantified, scope): (&Term, &Term),
        witness: &Term,
    ) -> Result<Term, Refusal> {
        let context = &mut Context::within(Some(sequent), Some(quantified));
        Ok(scope.apply(&[self.typing.witness(context, witness, quantified.ty())?]))
    }

    /// `subst`: the premise that the step spells out, of which `sequent` must be an instance.
    fn generalise(&mut self, sequent: &Sequent, step: &Step) -> Result<Sequent, Refusal> {
        let split =
            (step.number as usize).checked_mul(2).and_then(|it| step.terms.split_at_checked(it));
        let Some((pairs, [conclusion, hypotheses @ ..])) = split else {
            return Err("it has too few terms".to_owned());
        };
        let formulas = hypotheses.iter().chain([conclusion]);
        let mut hypotheses = self.typing.formulas(&mut Context::default(), formulas)?;
        let premise = Sequent { conclusion: hypotheses.remove(hypotheses.len() - 1), hypotheses };
        for pair in pairs.chunks(2) {
            let first_order = !pair[1].holds(Holds::NOMINALS) && !pair[1].holds(Holds::FORMULAS);
            require(first_order, "an eigenvariable cannot stand for a nominal or a formula")?;
            as_name(&pair[0])?;
        }
        // An eigenvariable without a term stands for its namesake, which must have its type too.
        let (mut substitution, mut context) =
            (Substitution::default(), Context::within(Some(sequent), None));
        for occurrence in premise.formulas().flat_map(|it| it.occurrences(Holds::VARIABLES)) {
            let variable = occurrence.with_parts([]);
            let value = pairs.chunks(2).find(|it| it[0] == variable).map_or(&variable, |it| &it[1]);
            if substitution.get(as_name(&variable)?).is_none() {
                let value = self.typing.term(&mut context, value, variable.ty())?;
                substitution.add(as_name(&variable)?, value);
            }
        }
        let instance = premise.map(|it| substitution.apply(it));
        require(instance == *sequent, "the sequent is not that instance")?;
        let mut pairs = instance.formulas().zip(sequent.formulas());
        pairs.try_for_each(|(one, other)| self.typing.agree(one, other))?;
        Ok(premise)
    }
}

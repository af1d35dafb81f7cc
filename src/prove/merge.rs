//! Two hypotheses that give one expression a value each are merged: the values are equal.

use std::iter::once;

use super::script::last;
use super::search::{Budget, Outcome, Search};
use crate::derivation::{Claim, Head, Rule, Section, Step, Term};
use crate::kernel::{Sequent, unify};
use crate::spec::{Builtin, Symbol};

/// The sides of an equation `F t… = u` that eqL cannot solve, as it is outside the pattern fragment.
pub fn application(formula: &Term) -> Option<(&Term, &Term)> {
    let (Builtin::Equal, [left, right]) = formula.connective()? else { return None };
    let is_stuck = || matches!(unify(once((left.clone(), right.clone()))), Ok(Some(it)) if !it.residue.is_empty());
    (matches!(left.head(), Head::Variable(..)) && !left.parts().is_empty() && is_stuck())
        .then_some((left, right))
}

impl Search<'_> {
    /// Merges atoms of a predicate from now on, by the lemma that it is functional.
    pub fn add_function(&mut self, predicate: Symbol, lemma: Claim) {
        self.functions.insert(predicate, self.script.lemmas.len());
        self.script.lemmas.push(lemma.statement.clone());
        self.lemmas.push(Section { table: None, lemmas: vec![lemma] });
    }

    /// Replaces the later of two such hypotheses by the equation between their values.
    pub(super) fn merge(&mut self, sequent: &Sequent) -> Option<Sequent> {
        let hypotheses = &sequent.hypotheses;
        hypotheses.iter().enumerate().find_map(|(index, later)| {
            let (Head::Predicate(predicate), Some((result, inputs))) =
                (later.head(), later.parts().split_last())
            else {
                return None;
            };
            let lemma = self.functions.get(predicate).copied();
            (lemma.is_some() || application(later).is_some()).then_some(())?;
            let earlier = hypotheses[..index]
                .iter()
                .find(|it| it.head() == later.head() && it.parts().starts_with(inputs))?;
            let merged = self.attempt(|it| {
                let (mut sequent, values) = match lemma {
                    Some(lemma) => {
                        let values = [earlier.parts(), std::slice::from_ref(result)].concat();
                        (it.script.only(sequent, Step::new(Rule::Recall).citing(lemma))?, values)
                    }
                    None => (
                        it.cut_transitivity(sequent, &earlier.parts()[1], result)?,
                        inputs.to_vec(),
                    ),
                };
                let at = last(&sequent);
                for value in values {
                    sequent =
                        it.script.only(&sequent, Step::at(Rule::ForallL, at).with([value]))?;
                }
                for _ in [earlier, later] {
                    sequent = it.discharge(&sequent, Step::at(Rule::ImpliesL, at))?;
                }
                Ok(it.script.only(&sequent, Step::at(Rule::WeakenL, index))?)
            });
            merged.ok()
        })
    }

    /// Assumes `forall x, x = one -> x = other -> one = other`.
    fn cut_transitivity(
        &mut self,
        sequent: &Sequent,
        one: &Term,
        other: &Term,
    ) -> Outcome<Sequent> {
        let variable = sequent.new_variable();
        let equal = |left: &Term, right: &Term| {
            Term::formula(Builtin::Equal, [left.clone(), right.clone()])
        };
        let rest = Term::formula(Builtin::Implies, [equal(&variable, other), equal(one, other)]);
        let law = Term::formula(Builtin::Implies, [equal(&variable, one), rest]);
        let law = law.bind(Some(Builtin::Forall), &[variable.head().clone()]);
        let [mut proof, main] =
            self.script.split(sequent, Step::new(Rule::Multicut).with([law]))?;
        while !proof.hypotheses.is_empty() {
            proof = self.script.only(&proof, Step::at(Rule::WeakenL, 0))?;
        }
        self.solve(proof, Budget::new(0)).map(|()| main)
    }
}

//! Unfolding by the core rules `IR` and `CIL`, where the kernel does not see that a body is monotone.
//!
//! These hold for any definition. They leave a parameter in the place of each recursive call, which
//! `IRp` or `CILp` unfolds where it stands.

use super::{Certifier, Obstacle};
use crate::derivation::{Head, Name, Rule, Step, Term};
use crate::kernel::{Premises, Sequent};
use crate::spec::Flavour;

impl Certifier<'_> {
    /// The terms for `IR` or `CIL`, or none for `IRp` or `CILp`, if an atom needs one of these.
    fn parameter_for(&mut self, atom: &Term, flavour: Flavour) -> Option<Vec<Term>> {
        match atom.head() {
            _ if self.flavour(atom) != Some(flavour) => None,
            Head::Parameter(..) => Some(Vec::new()),
            Head::Predicate(_) if self.kernel.clauses(atom).is_err() => {
                self.draft.parameters += 1;
                let name = Name { letter: b'X', number: self.draft.parameters };
                Some(vec![Term::atom(Head::variable(name))])
            }
            _ => None,
        }
    }

    /// The step that unfolds the hypothesis of this index.
    pub(super) fn case(&mut self, atom: &Term, index: usize) -> Step {
        match self.parameter_for(atom, Flavour::Coinductive) {
            None => Step::at(Rule::Case, index),
            Some(new) if new.is_empty() => Step::at(Rule::CoinductionLp, index),
            Some(new) => Step::at(Rule::CoinductionL, index).with(new),
        }
    }

    /// Adds a `clause` step, or the steps of the core that come to the same.
    pub(super) fn clause(&mut self, sequent: &Sequent, step: Step) -> Result<Premises, Obstacle> {
        let atom = &sequent.conclusion;
        let (Some(new), &(Head::Predicate(predicate) | Head::Parameter(_, predicate))) =
            (self.parameter_for(atom, Flavour::Inductive), atom.head())
        else {
            return self.step(sequent, step);
        };
        let rule = if new.is_empty() { Rule::InductionRp } else { Rule::InductionR };
        let mut rest = self.only(sequent, Step::new(rule).with(new))?;
        let plain = Term::new(Head::Predicate(predicate), atom.parts().iter().cloned());
        let clauses = self.kernel.any_clauses(&plain).map_err(Obstacle::Gap)?;
        let clause = clauses.all.get(step.index()).ok_or_else(|| self.gap(sequent))?;
        let values = self.kernel.match_head(sequent, clause, &step.terms).map_err(Obstacle::Gap)?;
        let is_last = step.index() + 1 == clauses.all.len();
        let sides = std::iter::repeat_n(1, step.index()).chain((!is_last).then_some(0));
        let witnesses = values.into_iter().zip(&clause.places).filter(|it| it.1.is_none());
        let witnesses = witnesses.map(|(value, _)| Step::new(Rule::ExistsR).with([value]));
        for step in sides.map(|side| Step::at(Rule::OrR, side)).chain(witnesses) {
            rest = self.only(&rest, step)?;
        }
        for _ in (0..atom.parts().len()).filter(|&place| !clause.is_formal(place)) {
            let mut premises = self.step(&rest, Step::new(Rule::AndR))?;
            self.step(&premises[0], Step::new(Rule::EqR))?;
            rest = premises.swap_remove(1);
        }
        Ok(Premises::from_iter([rest]))
    }
}

//! Left rules: the hypotheses are taken apart in the order in which the engine searches them.

use super::in_place::has_no_lemma;
use super::lemmas::Kind;
use super::{Certifier, Obstacle, Task};
use crate::derivation::{Head, Holds, Rule, Step, Term};
use crate::kernel::{Sequent, solve};
use crate::spec::{Builtin, Flavour, Traits};

impl Certifier<'_> {
    pub(super) fn analyse(&mut self, sequent: Sequent, certain: bool) -> Result<(), Obstacle> {
        for index in self.order(&sequent) {
            // A hypothesis on which nothing can be done yet waits for those after it.
            match self.take_apart(&sequent, index, certain) {
                Err(Obstacle::Gap(_)) if sequent.hypotheses[index].holds(Holds::VARIABLES) => {}
                Ok(false) => {}
                outcome => return outcome.map(drop),
            }
        }
        if let Head::Relation(_) = sequent.conclusion.head() {
            let fact =
                self.lemmas.facts.get(&sequent.conclusion).ok_or_else(|| self.gap(&sequent))?;
            return self.step(&sequent, Step::at(Rule::Clause, *fact)).map(drop);
        }
        if certain || self.guide.may_hold(&sequent.conclusion, self.draft.snapshot)? {
            self.draft.tasks.push(Task::Ask(sequent));
            return Ok(());
        }
        match sequent.hypotheses.iter().position(is_negative) {
            Some(index) => self.counter(sequent, index),
            None if may_assume_more(&sequent) => {
                self.draft.tasks.push(Task::Ask(sequent));
                Ok(())
            }
            None => Err(self.gap(&sequent)),
        }
    }

    /// The places of the hypotheses, as they are tried. An open coinductive atom may unfold for ever,
    /// so the equations and comparisons after it, which may bind its variables, go before it.
    fn order(&self, sequent: &Sequent) -> Vec<usize> {
        let hypotheses = &sequent.hypotheses;
        let is_endless = |it: &Term| {
            it.holds(Holds::VARIABLES) && self.flavour(it) == Some(Flavour::Coinductive)
        };
        let is_simple = |it: Builtin| {
            matches!(it, Builtin::And | Builtin::Equal | Builtin::False) || it.is_comparison()
        };
        let mut order = Vec::from_iter(0..hypotheses.len());
        if let Some(first) = hypotheses.iter().position(is_endless) {
            order[first..]
                .sort_by_key(|&it| !hypotheses[it].connective().is_some_and(|it| is_simple(it.0)));
        }
        order
    }

    /// Applies a rule to a hypothesis, unless it has to wait.
    fn take_apart(
        &mut self,
        sequent: &Sequent,
        index: usize,
        certain: bool,
    ) -> Result<bool, Obstacle> {
        let hypothesis = &sequent.hypotheses[index];
        if let Some(step) = self.drop_repeating(sequent, index)? {
            let sequent = self.only(sequent, step)?;
            self.draft.tasks.push(Task::Analyse { sequent, certain });
            return Ok(true);
        }
        let step = match hypothesis.connective() {
            Some((Builtin::True, _)) => Step::at(Rule::WeakenL, index),
            Some((Builtin::False, _)) => Step::at(Rule::FalseL, index),
            Some((Builtin::And, _)) => Step::at(Rule::AndL, index),
            Some((Builtin::Or, _)) => Step::at(Rule::OrL, index),
            Some((Builtin::Equal, _)) => Step::at(Rule::EqL, index),
            Some((Builtin::Exists, _)) => {
                Step::at(Rule::ExistsL, index).with([sequent.new_variable()])
            }
            Some((Builtin::Nabla, _)) => {
                Step::at(Rule::NablaL, index).with([sequent.new_nominal()])
            }
            Some((Builtin::Forall | Builtin::Implies, _)) => {
                let closed = !hypothesis.holds(Holds::VARIABLES);
                if closed && self.guide.holds(hypothesis, self.draft.snapshot)? {
                    Step::at(Rule::WeakenL, index)
                } else if self.can_counter(hypothesis) {
                    return self.counter(sequent.clone(), index).map(|()| true);
                } else {
                    return Ok(false);
                }
            }
            Some((it, _)) if it.is_comparison() => match solve(hypothesis) {
                Ok(_) => Step::at(Rule::EvaluateL, index),
                Err(_) => return Ok(false),
            },
            Some((builtin, _)) => return Err(Obstacle::NonLogical(builtin)),
            None => self.step_for_atom(hypothesis, index)?,
        };
        // A true hypothesis at the end is not worth a step.
        if step.rule == Rule::WeakenL && sequent.hypotheses.len() == 1 && certain {
            return Ok(false);
        }
        let premises = self.step(sequent, step)?.into_iter().rev();
        self.draft.tasks.extend(premises.map(|sequent| Task::Analyse { sequent, certain }));
        Ok(true)
    }

    /// Each proof of a closed hypothesis would be a case of its own, in which the others are taken apart
    /// again. So one that holds is dropped. If it fails, the others are, as it needs none of them.
    fn drop_repeating(
        &mut self,
        sequent: &Sequent,
        index: usize,
    ) -> Result<Option<Step>, Obstacle> {
        let hypothesis = &sequent.hypotheses[index];
        let (repeats, horn) = match (hypothesis.connective(), hypothesis.head()) {
            (Some((Builtin::Or | Builtin::Exists, _)), _) => (true, false),
            (None, &Head::Predicate(it)) => {
                let repeats = self.spec[it].definition.as_ref().is_some_and(|it| it.repeats);
                let data = !hypothesis.parts().iter().any(|it| it.holds(Holds::FORMULAS));
                (repeats, data && self.spec[it].traits == Traits::NONE)
            }
            _ => (false, false),
        };
        if !repeats || sequent.hypotheses.len() == 1 || hypothesis.holds(Holds::VARIABLES) {
            return Ok(None);
        }
        Ok(match self.guide.holds(hypothesis, self.draft.snapshot) {
            Ok(true) => Some(Step::at(Rule::WeakenL, index)),
            Ok(false) if horn => Some(Step::at(Rule::WeakenL, usize::from(index == 0))),
            Ok(false) | Err(Obstacle::Gap(_)) => None,
            Err(obstacle) => return Err(obstacle),
        })
    }

    /// An atom is unfolded. It gets a lemma instead if that might loop, if it is marked, or if it
    /// has been unfolded before.
    fn step_for_atom(&mut self, atom: &Term, index: usize) -> Result<Step, Obstacle> {
        if matches!(*atom.head(), Head::Predicate(it) if self.spec.is_between(it))
            && matches!(atom.parts().last().map(Term::head), Some(Head::Variable(..)))
        {
            return Ok(Step::at(Rule::RangeL, index));
        }
        let tabled = match atom.head() {
            Head::Predicate(predicate) | Head::Parameter(_, predicate) => {
                self.spec[*predicate].definition.as_ref().is_some_and(|it| it.tabled)
            }
            head => matches!(head, Head::Marked(_)),
        };
        let (inductive, open) =
            (self.flavour(atom) == Some(Flavour::Inductive), atom.holds(Holds::VARIABLES));
        if !tabled && let Some((lemma, terms)) = self.shared_cases(atom)? {
            return Ok(Step::at(Rule::Use, index).citing(lemma).with(terms));
        }
        if !tabled || open && !inductive {
            return Ok(self.case(atom, index));
        }
        if !open && self.guide.holds(atom, self.draft.snapshot)? {
            return Ok(Step::at(Rule::WeakenL, index));
        }
        if has_no_lemma(atom) {
            return self.unfold_left(atom, index);
        }
        let (lemma, terms) =
            self.lemma_for(atom, if inductive { Kind::Exhausted } else { Kind::Fallen })?;
        if !inductive {
            self.draft.cause.get_or_insert(lemma);
        }
        Ok(Step::at(Rule::Use, index).citing(lemma).with(terms))
    }
}

/// Whether hypotheses still wait, and the conclusion may bring others that decide them.
fn may_assume_more(sequent: &Sequent) -> bool {
    use Builtin::{And, Forall, Implies};
    matches!(sequent.conclusion.connective(), Some((And | Forall | Implies, _)))
        && sequent.hypotheses.iter().any(|it| it.holds(Holds::VARIABLES))
}

fn is_negative(formula: &Term) -> bool {
    matches!(formula.connective(), Some((Builtin::Forall | Builtin::Implies, _)))
}

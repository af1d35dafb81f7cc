//! Left rules, which go through all solutions, or to the case in which a `forall` fails.

use super::oracle::{Values, instance};
use super::{Retracer, Task, conjuncts, join, new_nominal};
use crate::derivation::{Holds, Rule, Step, Term};
use crate::kernel::Sequent;
use crate::normalize::Obstacle;
use crate::prove::first_fresh;
use crate::spec::Builtin;

/// The hypotheses that make up one conjunction, by how many others stand around them.
#[derive(Clone, Copy)]
pub struct Group {
    pub before: usize,
    pub after: usize,
}

impl Group {
    /// What becomes of one hypothesis.
    pub fn at(sequent: &Sequent, index: usize) -> Group {
        Group { before: index, after: sequent.hypotheses.len() - index - 1 }
    }
}

impl Retracer<'_> {
    pub(super) fn analyse(
        &mut self,
        sequent: Sequent,
        mut groups: Vec<Group>,
    ) -> Result<(), Obstacle> {
        let hypotheses = &sequent.hypotheses;
        groups.retain(|it| it.before + it.after < hypotheses.len());
        let Some(group) = groups.last() else { return self.in_all_cases(sequent) };
        let mut places = group.before..hypotheses.len() - group.after;
        let is_conjunction =
            |&it: &usize| matches!(hypotheses[it].connective(), Some((Builtin::And, _)));
        let step = if let Some(index) = places.clone().find(is_conjunction) {
            Step::at(Rule::AndL, index)
        } else {
            let last = places.next_back().unwrap_or(0);
            let index = places.find(|&it| !self.oracle.is_stuck(&hypotheses[it])).unwrap_or(last);
            let hypothesis = &hypotheses[index];
            groups.push(Group::at(&sequent, index));
            match hypothesis.connective() {
                _ if self.is_true(hypothesis) => Step::at(Rule::WeakenL, index),
                Some((Builtin::False, _)) => Step::at(Rule::FalseL, index),
                Some((Builtin::Or, _)) => Step::at(Rule::OrL, index),
                Some((Builtin::Equal, _)) => Step::at(Rule::EqL, index),
                Some((Builtin::Exists, _)) => {
                    Step::at(Rule::ExistsL, index).with([sequent.new_variable()])
                }
                Some((Builtin::Nabla, _)) => {
                    Step::at(Rule::NablaL, index).with([sequent.new_nominal()])
                }
                Some((Builtin::Forall | Builtin::Implies, _)) => {
                    return self.counter(sequent.clone(), index, hypothesis);
                }
                Some((it, _)) if it.is_comparison() => return Err(Obstacle::Integers),
                Some(_) => return Err(self.lost(hypothesis)),
                None => self.use_answers(hypothesis, index)?,
            }
        };
        let premises = self.step(&sequent, step)?;
        self.tasks.extend(premises.into_iter().rev().map(|it| Task::Analyse(it, groups.clone())));
        Ok(())
    }

    fn is_true(&mut self, formula: &Term) -> bool {
        !formula.holds(Holds::VARIABLES) && self.oracle.solution(formula).is_some()
    }

    /// Goes towards the false case of the hypothesis of this index, which is the chosen instance of a pattern.
    pub(super) fn counter(
        &mut self,
        mut sequent: Sequent,
        index: usize,
        pattern: &Term,
    ) -> Result<(), Obstacle> {
        let mut guards = 0;
        let rest;
        match pattern.connective() {
            Some((Builtin::Implies, _)) => {
                let (premises, consequence) = chain(pattern);
                let all = join(Builtin::And, &premises);
                let cases = self.oracle.solutions(&all).into_iter();
                let mut cases = cases.map(|it| instance(consequence, &it));
                let case = cases.find(|it| self.counterexample(it).is_some());
                (guards, rest) = (premises.len(), case.ok_or_else(|| self.lost(pattern))?);
                let patterns = self.schedule(conjuncts(&all))?;
                self.patterns.extend(patterns.into_iter().rev());
            }
            Some((Builtin::Forall, [scope])) => {
                let unknown = self.unknown(scope);
                rest = scope.apply(std::slice::from_ref(&unknown));
                let values = self.counterexample(&rest).ok_or_else(|| self.lost(pattern))?;
                let witness = self.choose(&unknown, &values);
                sequent = self.only(&sequent, Step::at(Rule::ForallL, index).with([witness]))?;
            }
            Some((Builtin::Nabla, [scope])) => {
                let nominal = [new_nominal(&sequent, pattern)];
                rest = scope.apply(&nominal);
                sequent = self.only(&sequent, Step::at(Rule::NablaL, index).with(nominal))?;
            }
            Some((Builtin::And, sides @ [first, _])) if pattern.holds(Holds::VARIABLES) => {
                let side = usize::from(self.counterexample(first).is_none());
                rest = sides[side].clone();
                sequent = self.only(&sequent, Step::at(Rule::AndL, index))?;
                sequent = self.only(&sequent, Step::at(Rule::WeakenL, index + 1 - side))?;
            }
            _ => {
                let group = Group::at(&sequent, index);
                self.tasks.push(Task::Analyse(sequent, vec![group]));
                return Ok(());
            }
        }
        self.tasks.push(Task::Counter { sequent, index, guards, pattern: rest });
        Ok(())
    }

    /// The values in the first case in which a pattern does not hold.
    fn counterexample(&mut self, pattern: &Term) -> Option<Values> {
        let mut pending = vec![(pattern.clone(), Values::default())];
        while let Some((formula, values)) = pending.pop() {
            match formula.connective() {
                Some((Builtin::Implies, _)) => {
                    let (premises, consequence) = chain(&formula);
                    let cases = self.oracle.solutions(&join(Builtin::And, &premises));
                    pending.extend(cases.into_iter().rev().map(|mut case| {
                        case.extend(values.clone());
                        (instance(consequence, &case), case)
                    }));
                }
                Some((Builtin::Forall, [scope])) => {
                    pending.push((scope.apply(&[self.unknown(scope)]), values))
                }
                Some((Builtin::Nabla, [scope])) => {
                    pending.push((scope.apply(&[first_fresh(&formula)]), values))
                }
                Some((Builtin::And, sides)) if formula.holds(Holds::VARIABLES) => {
                    pending.extend(sides.iter().rev().map(|it| (it.clone(), values.clone())))
                }
                _ if self.is_true(&formula) => {}
                _ => return Some(values),
            }
        }
        None
    }
}

/// `A1`, …, `An` and `B` of `A1 -> … -> An -> B`.
fn chain(mut formula: &Term) -> (Vec<Term>, &Term) {
    let mut premises = Vec::new();
    while let Some((Builtin::Implies, [premise, rest])) = formula.connective() {
        premises.push(premise.clone());
        formula = rest;
    }
    (premises, formula)
}

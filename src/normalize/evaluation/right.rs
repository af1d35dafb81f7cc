//! Right rules, which follow one solution.

use super::left::Group;
use super::oracle::instance;
use super::{Retracer, Task, conjuncts, join, new_nominal};
use crate::derivation::{Holds, Rule, Step, Term};
use crate::kernel::Sequent;
use crate::normalize::Obstacle;
use crate::spec::Builtin;

impl Retracer<'_> {
    /// Sets out to prove a conclusion that is the chosen instance of a pattern.
    pub(super) fn aim(&mut self, pattern: &Term, sequent: Sequent) -> Result<(), Obstacle> {
        let patterns = self.schedule(conjuncts(pattern))?;
        self.patterns.extend(patterns.into_iter().rev());
        self.tasks.push(Task::Prove(sequent));
        Ok(())
    }

    /// Each conjunct as the evaluation meets it, on its way to the chosen solution.
    pub(super) fn schedule(&mut self, mut conjuncts: Vec<Term>) -> Result<Vec<Term>, Obstacle> {
        let mut waiting = Vec::from_iter(0..conjuncts.len());
        while waiting.len() > 1 && waiting.iter().any(|&it| conjuncts[it].holds(Holds::VARIABLES)) {
            let place = waiting.iter().position(|&it| !self.oracle.is_stuck(&conjuncts[it]));
            let first = conjuncts[waiting.remove(place.unwrap_or(0))].clone();
            let rest = Vec::from_iter(waiting.iter().map(|&it| conjuncts[it].clone()));
            let (rest, solutions) = (join(Builtin::And, &rest), self.oracle.solutions(&first));
            let is_sole = solutions.len() == 1;
            let solution = solutions
                .into_iter()
                .find(|it| is_sole || self.oracle.solution(&instance(&rest, it)).is_some())
                .ok_or_else(|| self.lost(&first))?;
            waiting.iter().for_each(|&it| conjuncts[it] = instance(&conjuncts[it], &solution));
        }
        Ok(conjuncts)
    }

    pub(super) fn prove(&mut self, sequent: Sequent) -> Result<(), Obstacle> {
        if let Some((Builtin::And, _)) = sequent.conclusion.connective() {
            let premises = self.step(&sequent, Step::new(Rule::AndR))?;
            self.tasks.extend(premises.into_iter().rev().map(Task::Prove));
            return Ok(());
        }
        let pattern = self.patterns.pop().ok_or_else(|| self.lost(&sequent.conclusion))?;
        let (step, rest) = match pattern.connective() {
            Some((Builtin::True, _)) => (Step::new(Rule::TrueR), None),
            Some((Builtin::Equal, _)) => (Step::new(Rule::EqR), None),
            Some((Builtin::Or, sides @ [first, _])) => {
                let side = usize::from(self.oracle.solution(first).is_none());
                (Step::at(Rule::OrR, side), Some(sides[side].clone()))
            }
            Some((Builtin::Exists, [scope])) => {
                let unknown = self.unknown(scope);
                let body = scope.apply(std::slice::from_ref(&unknown));
                let solution = self.oracle.solution(&body).ok_or_else(|| self.lost(&pattern))?;
                (Step::new(Rule::ExistsR).with([self.choose(&unknown, &solution)]), Some(body))
            }
            Some((Builtin::Nabla, [scope])) => {
                let nominal = [new_nominal(&sequent, &pattern)];
                (Step::new(Rule::NablaR).with(nominal.clone()), Some(scope.apply(&nominal)))
            }
            Some((Builtin::Forall | Builtin::Implies, _)) => return self.in_all_cases(sequent),
            Some((it, _)) if it.is_comparison() => return Err(Obstacle::Integers),
            Some(_) => return Err(self.lost(&pattern)),
            None => (self.apply_answer(&pattern, &sequent.conclusion)?, None),
        };
        let premise = self.step(&sequent, step)?.pop();
        rest.zip(premise).map_or(Ok(()), |(rest, premise)| self.aim(&rest, premise))
    }

    /// Proves a conclusion for all values of its eigenvariables.
    pub(super) fn in_all_cases(&mut self, mut sequent: Sequent) -> Result<(), Obstacle> {
        let guards = Group { before: sequent.hypotheses.len(), after: 0 };
        let step = match sequent.conclusion.connective() {
            Some((Builtin::Implies, _)) => {
                while let Some((Builtin::Implies, _)) = sequent.conclusion.connective() {
                    sequent = self.only(&sequent, Step::new(Rule::ImpliesR))?;
                }
                self.tasks.push(Task::Analyse(sequent, vec![guards]));
                return Ok(());
            }
            Some((Builtin::Forall, _)) => Step::new(Rule::ForallR).with([sequent.new_variable()]),
            Some((Builtin::Nabla, _)) => Step::new(Rule::NablaR).with([sequent.new_nominal()]),
            _ if !sequent.conclusion.holds(Holds::VARIABLES) => {
                return self.aim(&sequent.conclusion.clone(), sequent);
            }
            Some((Builtin::And, _)) => Step::new(Rule::AndR),
            _ => return Err(self.lost(&sequent.conclusion)),
        };
        let premises = self.step(&sequent, step)?;
        self.tasks.extend(premises.into_iter().rev().map(|it| Task::Analyse(it, Vec::new())));
        Ok(())
    }

    /// Proves an answer by the first clause that gives it to `call`.
    pub(super) fn unfold(&mut self, call: &Term, sequent: &Sequent) -> Result<(), Obstacle> {
        let answer = &sequent.conclusion;
        let (nominals, mut arguments) = (call.names(Holds::NOMINALS), call.parts().to_vec());
        for (argument, value) in arguments.iter_mut().zip(answer.parts()) {
            if argument.holds(Holds::VARIABLES) {
                *argument = self.unknown(call);
                self.oracle.chosen.insert(argument.head().clone(), value.bind(None, &nominals));
            }
        }
        let clauses = self.kernel.clauses(answer)?;
        for (number, clause) in clauses.candidates(answer.parts()) {
            let values = clause.values(&arguments, |_| self.unknown(call));
            let equations = clause.equations(&arguments, &values).into_iter();
            let mut parts =
                Vec::from_iter(equations.map(|(a, b)| Term::formula(Builtin::Equal, [a, b])));
            let body = clause.instance(self.spec, clauses.block, &values, None);
            parts.push(body.clone());
            let Some(solution) = self.oracle.solution(&join(Builtin::And, &parts)) else {
                continue;
            };
            for (value, _) in values.iter().zip(&clause.places).filter(|it| it.1.is_none()) {
                self.choose(value, &solution);
            }
            let witnesses = clause.undetermined.iter().map(|&it| &values[it]);
            let witnesses = Vec::from_iter(witnesses.map(|it| instance(it, &self.oracle.chosen)));
            let premise = self.step(sequent, Step::at(Rule::Clause, number).with(witnesses))?.pop();
            let Some(premise) = premise else { return Ok(()) };
            let body = self.schedule(parts)?.pop().unwrap_or(body);
            return self.aim(&body, premise);
        }
        Err(self.lost(answer))
    }
}

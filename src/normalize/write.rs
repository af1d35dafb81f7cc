//! The commutative cases: a rule that acts on no cut formula becomes a step of the result.

use smallvec::smallvec;

use super::Obstacle;
use super::environment::{Closure, Hypothesis, Key, Label, Value};
use super::graph::variables;
use super::reduce::{Reducer, unifier};
use crate::derivation::{Head, Rule, Step, Term};
use crate::prove::raised;

impl Reducer<'_, '_> {
    /// The terms that the rule has in the result.
    fn written_terms(&mut self, closure: &mut Closure) -> Vec<Term> {
        match self.rule(closure).rule {
            Rule::ForallR | Rule::ExistsL => {
                let (variable, mut formula) =
                    (Term::atom(Head::variable(self.new_name(b'U'))), self.principal(closure));
                if self.has_nominals {
                    formula = self.environments.instance(&formula, closure);
                }
                self.instantiate(closure, &raised(&variable, &formula));
                vec![variable]
            }
            Rule::InductionR | Rule::CoinductionL => {
                let name = self.new_name(b'X');
                self.name_parameter(closure, Value::Parameter(name));
                vec![Term::atom(Head::variable(name))]
            }
            _ => self.terms(closure),
        }
    }

    /// The premise of IL or CIR that proves an invariant.
    fn closed_premise(&mut self, closure: &Closure, number: usize, label: Label) -> Closure {
        let mut premise = Closure {
            hypotheses: smallvec![Hypothesis::Actual(label)],
            ..self.premise(closure, number)
        };
        for name in variables(self.environments.source.graph[premise.node].sequent.formulas()) {
            self.environments.bind_term(
                &mut premise.scope,
                Key::Variable(name),
                Term::atom(Head::variable(name)),
            );
        }
        premise
    }

    pub(super) fn write_right(&mut self, mut current: Closure) {
        let step = self.rule(&current).clone().with(self.written_terms(&mut current));
        let (rule, count) =
            (step.rule, self.environments.source.graph[current.node].premises.len());
        self.commute(rule, &current, &[]);
        let new = |number: usize| {
            usize::from(rule == Rule::ImpliesR || rule == Rule::CoinductionR && number > 0)
        };
        let first = self.output.add(step, None, (0..count).map(new));
        for number in (0..count).rev() {
            let mut premise = self.premise(&current, number);
            match rule {
                Rule::ImpliesR => premise.hypotheses.push(Hypothesis::Actual(first)),
                Rule::CoinductionR if number > 0 => {
                    premise = self.closed_premise(&current, number, Label(first.0 + number - 1))
                }
                _ => {}
            }
            self.next(premise, Vec::new());
        }
    }

    /// Writes a left rule. What waits goes on waiting in its major premises.
    pub(super) fn write_left(
        &mut self,
        mut current: Closure,
        mut waiting: Vec<Closure>,
        label: Label,
    ) -> Result<(), Obstacle> {
        let step = self.rule(&current).clone().with(self.written_terms(&mut current));
        let (rule, count) =
            (step.rule, self.environments.source.graph[current.node].premises.len());
        if rule != Rule::Init {
            self.commute(rule, &current, &waiting);
        }
        if rule == Rule::EqL {
            let equation = self.environments.instance(&self.principal(&current), &current);
            let unifier = unifier(&equation)?;
            self.output.add(step, Some(label), unifier.as_ref().map(|_| 0));
            if let Some(unifier) = unifier {
                self.environments.history.push(unifier.substitution);
                let premise = self.after_equation(&current)?;
                self.next(premise, waiting);
            }
            return Ok(());
        }
        let new = |number: usize| match rule {
            Rule::AndL => 2,
            Rule::ImpliesL => number,
            _ => 1,
        };
        let first = self.output.add(step, Some(label), (0..count).map(new));
        for number in (0..count).rev() {
            let start = first.0 + (0..number).map(new).sum::<usize>();
            let is_minor = matches!(rule, Rule::ImpliesL | Rule::InductionL) && number + 1 < count;
            let premise = match rule {
                Rule::InductionL if is_minor => self.closed_premise(&current, number, Label(start)),
                _ => self.replacing(
                    &current,
                    number,
                    (start..start + new(number)).map(|it| Hypothesis::Actual(Label(it))),
                ),
            };
            self.next(
                premise,
                if rule == Rule::OrL && number > 0 {
                    waiting.clone()
                } else {
                    std::mem::take(&mut waiting)
                },
            );
        }
        Ok(())
    }

    /// Writes the lowest multicut as it stands.
    pub(super) fn write_cut(&mut self, current: Closure, mut waiting: Vec<Closure>) {
        let (mut main, mut inner) = match waiting.is_empty() {
            true => (current, None),
            false => (waiting.remove(0), Some((current, waiting))),
        };
        let awaited = inner.as_ref().map(|_| self.rule(&main).index());
        let cuts: Vec<_> =
            main.hypotheses
                .iter()
                .enumerate()
                .filter_map(|(index, it)| {
                    if let Hypothesis::Cut(proof) = it { Some((index, *proof)) } else { None }
                })
                .collect();
        let sequent = self.environments.source.graph[main.node].sequent.clone();
        let formulas: Vec<Term> = cuts
            .iter()
            .map(|it| self.environments.instance(&sequent.hypotheses[it.0], &main))
            .collect();
        let first = self.output.add(
            Step::new(Rule::Multicut).with(formulas),
            None,
            cuts.iter().map(|_| 0).chain([cuts.len()]),
        );
        for (label, (index, _)) in (first.0..).zip(&cuts) {
            main.hypotheses[*index] = Hypothesis::Actual(Label(label));
        }
        self.next(main, Vec::new());
        for (index, proof) in cuts.into_iter().rev() {
            let (proof, waiting) = inner
                .take_if(|_| awaited == Some(index))
                .unwrap_or_else(|| (self.environments.closures[proof].clone(), Vec::new()));
            self.next(proof, waiting);
        }
    }
}

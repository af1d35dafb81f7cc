//! The certificate for a model: its invariants as tables, and the one step `eval`.

mod settled;
mod solver;

use super::guide::Guide;
use super::{Certified, Obstacle};
use crate::derivation::{Claim, Derivation, Halt, Row, Rule, Section, Step, Term};
use crate::engine::Oracle;
use crate::kernel::evaluation::Evaluator;
use crate::spec::Spec;
use solver::Solver;

/// Closed formulas that hold.
pub struct Claims {
    pub theorem: Term,
    pub lemmas: Vec<Term>,
}

impl Claims {
    /// The derivation whose rows are the goals that the search has settled. The kernel may ask for others.
    pub fn by_settled_goals<'a>(
        &self,
        spec: &'a Spec,
        oracle: Oracle<'a>,
    ) -> Result<Certified, Obstacle> {
        let tables = settled::tables(spec, Guide::new(spec, oracle), self.all());
        let tables =
            tables.ok_or_else(|| Obstacle::Gap("a tabled goal has a variable".to_owned()))?;
        Ok(Certified { derivation: self.derivation(tables), counterexample: Vec::new() })
    }

    /// The derivation whose rows are just those that the kernel asks for, if so many `steps` find them.
    pub fn by_evaluation(
        &self,
        spec: &Spec,
        halt: Halt<'_>,
        steps: u64,
    ) -> Result<Certified, Obstacle> {
        let mut evaluator = Evaluator::new(spec, halt, Solver::default(), steps);
        for formula in self.all() {
            if !evaluator.holds(formula).map_err(|stop| Obstacle::Gap(stop.into_refusal()))? {
                return Err(Obstacle::Gap("the formula evaluates to false".to_owned()));
            }
        }
        let (solver, store) = (&evaluator.tables, &mut evaluator.terms.store);
        let derivation = self.derivation(solver.tables(store));
        let failures = solver.failures().map(|it| format!("{} fails", store.export(it).show(spec)));
        Ok(Certified { counterexample: failures.collect(), derivation })
    }

    fn all(&self) -> impl Iterator<Item = &Term> {
        self.lemmas.iter().chain([&self.theorem])
    }

    fn derivation(&self, tables: Vec<Vec<Row>>) -> Derivation {
        let claim =
            |it: &Term| Claim { statement: it.clone(), steps: vec![Step::new(Rule::Evaluate)] };
        let lemma = |it| Section { table: None, lemmas: vec![claim(it)] };
        let sections = self.lemmas.iter().map(lemma).collect();
        Derivation { tables, sections, ..Derivation::new(claim(&self.theorem)) }
    }
}

//! Forward chaining: assuming the instances of laws that are not known yet.

use std::rc::Rc;

use super::backward::{Backward, Reach, Solution};
use super::bindings::{has_unknowns, unknown};
use super::law::{Law, Source};
use super::search::{Budget, Search};
use super::values::{Sort, Values};
use crate::derivation::{Holds, Term};
use crate::kernel::Sequent;
use crate::spec::Builtin;

/// The most instances of one law that are looked at, and the most that a round adds.
const LOOKED_AT: usize = 16;
const ADDED: usize = 8;
/// The most goals in the search for the premises of a law.
const FUEL: usize = 120;

/// Which instances a round adds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    /// Those of the hypotheses, and of the lemmas that end in an equation or in `false`.
    Free,
    /// Those of the other lemmas, and those that need a guess or a search of their own.
    Costly,
}

impl Search<'_> {
    /// The sequent with more hypotheses, if there are any to add. `wanted` are the atoms that the
    /// search for its conclusion came upon.
    pub(super) fn forward(
        &mut self,
        sequent: &Sequent,
        wanted: &[Term],
        round: Round,
        budget: Budget,
    ) -> Option<Sequent> {
        let hypotheses = sequent.hypotheses.iter().enumerate().rev();
        let local =
            hypotheses.flat_map(|(index, it)| Law::all(Source::Hypothesis(index), it, false));
        let mut laws: Vec<_> = local.filter(|law| !law.links.is_empty()).map(Rc::new).collect();
        let is_free = |law: &Law| matches!(law.connective(), Some(Builtin::Equal | Builtin::False));
        laws.extend(
            self.forward_laws
                .iter()
                .rev()
                .filter(|law| round == Round::Costly || is_free(law))
                .cloned(),
        );
        let mut larger = sequent.clone();
        for law in laws {
            for solution in self.instances(sequent, &law, wanted, round) {
                let conclusion = law.conclusion.instantiate(&solution.values);
                let full = larger.hypotheses.len() >= sequent.hypotheses.len() + ADDED;
                if full || has_unknowns(&conclusion) || self.is_known(&larger, &conclusion) {
                    continue;
                }
                let premises = 0..law.premises.len();
                let added = self.attempt(|it| {
                    it.instantiate(
                        &larger,
                        &law,
                        &solution.values,
                        &solution.moves,
                        premises,
                        budget,
                    )
                });
                larger = added.unwrap_or(larger);
            }
        }
        (larger.hypotheses.len() > sequent.hypotheses.len()).then_some(larger)
    }

    /// Values for the variables of a law, with proofs of its premises.
    fn instances(
        &mut self,
        sequent: &Sequent,
        law: &Law,
        wanted: &[Term],
        round: Round,
    ) -> Vec<Solution> {
        let (local, costly) = (matches!(law.source, Source::Hypothesis(_)), round == Round::Costly);
        let laws = if costly && (local || law.connective().is_some()) {
            &self.backward_laws[..]
        } else {
            &[]
        };
        let mut search =
            Backward::new(self.script.spec, &mut self.script.kernel, &self.clock, sequent, laws, 0);
        let values = search.bindings.several(law.scopes.len());
        let premises: Vec<Term> = law.premises.iter().map(|it| it.instantiate(&values)).collect();
        let reach =
            Reach { depth: 2, deferring: costly && local, inventing: false, solutions: LOOKED_AT };
        let (start, mut solutions) = (search.bindings.mark(), Vec::new());
        for (offer, depth) in law.offers().into_iter().filter(|_| law.connective().is_some()) {
            for atom in wanted.iter().filter(|atom| atom.head() == offer.head()) {
                let witnesses = search.bindings.several(depth);
                let pair = (
                    offer.instantiate(&[&witnesses[..], &values].concat()),
                    search.bindings.adopt(atom),
                );
                // A witness is new, so it serves only where the atom has a logic variable.
                let unifies = search.bindings.unify([pair].into_iter());
                if unifies
                    && witnesses
                        .iter()
                        .all(|it| unknown(search.bindings.resolve(it).head()).is_some())
                {
                    search.fuel = FUEL;
                    solutions.extend(search.run(
                        &premises,
                        &values,
                        Reach { solutions: 4, ..reach },
                    ));
                }
                search.bindings.restore(start);
            }
        }
        // Unasked, a lemma with a disjunction would only multiply the cases.
        if local
            || law.connective() != Some(Builtin::Or)
            || law.premises.len() > 1
            || solutions.is_empty() && costly
        {
            search.fuel = FUEL;
            let depth = if local || law.connective().is_some() { reach.depth } else { 0 };
            solutions.extend(search.run(&premises, &values, Reach { depth, ..reach }));
        }
        if !local && law.connective().is_none() {
            let largest =
                sequent.formulas().filter(|it| it.connective().is_none()).map(Term::size).max();
            solutions.retain(|it| Some(law.conclusion.instantiate(&it.values).size()) <= largest);
        }
        let open = |it: &Solution| it.values.iter().position(|it| unknown(it.head()).is_some());
        if costly
            && local
            && let Some(place) = solutions.iter().find_map(open)
        {
            let spec = self.script.spec;
            let small =
                Sort::bound_by(spec, &law.scopes[place]).map(|it| Values::new(spec).smallest(&it));
            let variables =
                sequent.formulas().flat_map(|it| it.names(Holds::VARIABLES)).map(Term::atom);
            for guess in variables.take(LOOKED_AT).chain(small.into_iter().flatten()) {
                search.bindings.unify([(values[place].clone(), guess)].into_iter());
                search.fuel = FUEL;
                solutions.extend(search.run(&premises, &values, Reach { solutions: 2, ..reach }));
                search.bindings.restore(start);
            }
        }
        solutions
    }

    /// Whether a formula follows at a glance from the atoms among the hypotheses.
    fn is_known(&mut self, sequent: &Sequent, formula: &Term) -> bool {
        let reach = Reach { depth: 2, deferring: false, inventing: true, solutions: 1 };
        let mut search = Backward::new(
            self.script.spec,
            &mut self.script.kernel,
            &self.clock,
            sequent,
            &[],
            FUEL,
        );
        sequent.hypotheses.contains(formula)
            || !search.run(std::slice::from_ref(formula), &[], reach).is_empty()
    }
}

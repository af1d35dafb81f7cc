//! The lemma that the last argument of a relation is determined by the others.

use super::branch::{Branch, Progress, Writer, finished};
use super::signature::{equal, general_atom, heads, joined, placeholder};
use crate::derivation::{Head, Rule, Step, Term};
use crate::prove::script::last;
use crate::spec::{Builtin, Symbol};

impl Writer<'_> {
    /// Proves `forall x… a b, p x… a -> p x… b -> a = b`, given the same of the predicates that `p` calls.
    pub fn prove_functional(&mut self, predicate: Symbol) -> Option<usize> {
        let (first, other) = (general_atom(self.spec, predicate), [placeholder(b'Z', 0)]);
        let (result, inputs) = first.parts().split_last()?;
        let second = first.with_parts([inputs, &other].concat());
        let rest = joined(Builtin::Implies, [second, equal(result, &other[0])]);
        let invariant =
            rest.bind(Some(Builtin::Forall), &heads(&other)).bind(None, &heads(first.parts()));
        let variables = heads(&[first.parts(), &other].concat());
        let statement =
            joined(Builtin::Implies, [first.clone(), rest]).bind(Some(Builtin::Forall), &variables);
        let branch = self.begin(&statement);
        let progress = self.compare_derivations(branch, predicate, &invariant);
        let lemma = self.end(statement, progress)?;
        self.functional.insert(predicate, lemma);
        Some(lemma)
    }

    /// An induction on the first atom, and the cases of the second.
    fn compare_derivations(
        &mut self,
        mut branch: Branch,
        predicate: Symbol,
        invariant: &Term,
    ) -> Progress {
        let variables = self.introduce(&mut branch)?;
        let mut step = Branch::new(
            self.fork(&mut branch, Step::at(Rule::InductionL, 0).with([invariant.clone()]))?,
        );
        self.introduce(&mut step)?;
        let mut pending = vec![step];
        while let Some(case) = self.next_case(&mut pending, 0)? {
            for sequent in
                self.premises(&case.sequent, Step::at(Rule::Case, last(&case.sequent)))?
            {
                finished(self.use_hypotheses(Branch::new(sequent), predicate))?;
            }
        }
        self.instantiate(
            &mut branch,
            Step::at(Rule::ContractL, 0),
            &variables[variables.len() - 1..],
        )?;
        self.establish(branch.sequent)
    }

    /// Applies each induction hypothesis to the atom that has its inputs.
    fn use_hypotheses(&mut self, mut branch: Branch, predicate: Symbol) -> Progress {
        loop {
            self.close(&mut branch)?;
            let usable = branch.sequent.hypotheses.iter().enumerate().find_map(|(index, it)| {
                let (Builtin::Forall, [scope]) = it.connective()? else { return None };
                let body = scope.body();
                let (Builtin::Implies, [atom, _]) = body.connective()? else { return None };
                let inputs = atom
                    .parts()
                    .split_last()
                    .filter(|_| *atom.head() == Head::Predicate(predicate))?
                    .1;
                Some((index, branch.result(predicate, inputs)?.clone()))
            });
            let Some((index, result)) = usable else { return self.establish(branch.sequent) };
            self.instantiate(&mut branch, Step::at(Rule::ContractL, index), &[result])?;
            self.step(&mut branch, Step::at(Rule::WeakenL, index))?;
        }
    }
}

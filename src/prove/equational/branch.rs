//! Congruence closure in a sequent of the kernel.
//!
//! An atom `f a b r` among the hypotheses says that `r` is the value of `f(a, b)`. Two such atoms with
//! the same inputs are merged at once, by the lemma that `f` is functional. So two expressions are known
//! to be equal just if their values are the same term.

use std::iter::once;

use rustc_hash::FxHashMap;

use super::expression::Expr;
use super::signature::placeholder;
use crate::derivation::{Claim, Head, Rule, Step, Term};
use crate::kernel::{Kernel, Premises, Scope, Sequent, unify};
use crate::prove::clock::Clock;
use crate::prove::script::last;
use crate::prove::search::conjuncts;
use crate::spec::{Builtin, Spec, Symbol};
use std::rc::Rc;

/// Why the work on a branch ends early.
pub enum Stop {
    /// Its hypotheses contradict each other, so it is proved.
    Closed,
    Failed,
}

pub type Progress<T = ()> = Result<T, Stop>;

/// The outcome of a whole branch.
pub fn finished(progress: Progress) -> Progress {
    match progress {
        Err(Stop::Closed) => Ok(()),
        other => other,
    }
}

/// An open sequent.
#[derive(Clone)]
pub struct Branch {
    pub sequent: Sequent,
    /// The term for each variable of the functional view.
    pub values: Vec<(Expr, Term)>,
}

impl Branch {
    pub fn new(sequent: Sequent) -> Branch {
        Branch { sequent, values: Vec::new() }
    }

    pub fn with(&self, sequent: Sequent) -> Branch {
        Branch { sequent, values: self.values.clone() }
    }

    pub fn find(&self, formula: &Term) -> Option<usize> {
        self.sequent.hypotheses.iter().position(|it| it == formula)
    }

    /// The last argument of the hypothesis that has these others.
    pub fn result(&self, predicate: Symbol, inputs: &[Term]) -> Option<&Term> {
        let atoms =
            self.sequent.hypotheses.iter().filter(|it| *it.head() == Head::Predicate(predicate));
        atoms.filter_map(|it| it.parts().split_last()).find(|it| it.1 == inputs).map(|it| it.0)
    }
}

/// Writes lemmas, step by step.
pub struct Writer<'a> {
    pub spec: &'a Spec,
    pub kernel: Kernel<'a>,
    pub clock: Rc<Clock<'a>>,
    /// The earlier theorems, and then the lemmas.
    pub statements: Vec<Term>,
    pub lemmas: Vec<Claim>,
    pub steps: Vec<Step>,
    /// For each predicate that is functional, the number of the statement that says so.
    pub functional: FxHashMap<Symbol, usize>,
    names: usize,
}

impl<'a> Writer<'a> {
    pub fn new(spec: &'a Spec, statements: Vec<Term>, clock: Rc<Clock<'a>>) -> Writer<'a> {
        let (lemmas, steps, functional, names) = Default::default();
        Writer {
            spec,
            kernel: Kernel::new(spec),
            clock,
            statements,
            lemmas,
            steps,
            functional,
            names,
        }
    }

    /// The branch for a new lemma.
    pub fn begin(&mut self, statement: &Term) -> Branch {
        (self.steps, self.names) = (Vec::new(), 0);
        Branch::new(Sequent::goal(statement.clone()))
    }

    /// Takes the steps as the proof of a lemma, and gives the number of its statement.
    pub fn end(&mut self, statement: Term, progress: Progress) -> Option<usize> {
        finished(progress).ok()?;
        self.statements.push(statement.clone());
        self.lemmas.push(Claim { statement, steps: std::mem::take(&mut self.steps) });
        Some(self.statements.len() - 1)
    }

    pub fn premises(&mut self, sequent: &Sequent, step: Step) -> Progress<Premises> {
        let scope =
            Scope { lemmas: &self.statements, proved: self.statements.len(), marking: None };
        if self.clock.is_over() {
            return Err(Stop::Failed);
        }
        let premises = self.kernel.apply(sequent, &step, scope).map_err(|_| Stop::Failed)?;
        self.steps.push(step);
        Ok(premises)
    }

    /// Adds a step with at most one premise.
    pub fn step(&mut self, branch: &mut Branch, step: Step) -> Progress {
        branch.sequent = self.premises(&branch.sequent, step)?.pop().ok_or(Stop::Closed)?;
        Ok(())
    }

    /// Adds a step with two premises. The branch goes on with the second, once the first has been proved.
    pub fn fork(&mut self, branch: &mut Branch, step: Step) -> Progress<Sequent> {
        let premises = self.premises(&branch.sequent, step)?.into_vec();
        let [first, second] = premises.try_into().map_err(|_| Stop::Failed)?;
        branch.sequent = second;
        Ok(first)
    }

    /// Applies `forallR` or `existsL`, and gives the new eigenvariable.
    pub fn name(&mut self, branch: &mut Branch, step: Step) -> Progress<Term> {
        let variable = placeholder(b'E', self.names);
        self.names += 1;
        self.step(branch, step.with([variable.clone()])).map(|()| variable)
    }

    /// Introduces the variables and the hypotheses of the conclusion, and gives the variables.
    pub fn introduce(&mut self, branch: &mut Branch) -> Progress<Vec<Term>> {
        let mut variables = Vec::new();
        loop {
            match branch.sequent.conclusion.connective() {
                Some((Builtin::Forall, _)) => {
                    variables.push(self.name(branch, Step::new(Rule::ForallR))?)
                }
                Some((Builtin::Implies, _)) => self.step(branch, Step::new(Rule::ImpliesR))?,
                _ => return Ok(variables),
            }
        }
    }

    /// Proves a conjunction of hypotheses and of equations `t = t`.
    pub fn establish(&mut self, sequent: Sequent) -> Progress {
        let mut pending = vec![sequent];
        while let Some(sequent) = pending.pop() {
            let known = sequent.hypotheses.iter().position(|it| *it == sequent.conclusion);
            let step = match (known, sequent.conclusion.connective()) {
                (Some(index), _) => Step::at(Rule::Init, index),
                (_, Some((Builtin::And, _))) => Step::new(Rule::AndR),
                (_, Some((Builtin::True, _))) => Step::new(Rule::TrueR),
                _ => Step::new(Rule::EqR),
            };
            pending.extend(self.premises(&sequent, step)?.into_iter().rev());
        }
        Ok(())
    }

    /// Proves a conclusion under `exists` that is such a conjunction.
    pub fn witness(&mut self, mut branch: Branch, witnesses: &[Term]) -> Progress {
        for witness in witnesses {
            self.step(&mut branch, Step::new(Rule::ExistsR).with([witness.clone()]))?;
        }
        self.establish(branch.sequent)
    }

    /// Assumes the conclusion of an instance of a law, which `source` makes the last hypothesis.
    pub fn instantiate(&mut self, branch: &mut Branch, source: Step, values: &[Term]) -> Progress {
        self.step(branch, source)?;
        let (at, mut values) = (last(&branch.sequent), values.iter());
        loop {
            match branch.sequent.hypotheses[at].connective() {
                Some((Builtin::Forall, _)) => {
                    let value = values.next().ok_or(Stop::Failed)?;
                    self.step(branch, Step::at(Rule::ForallL, at).with([value.clone()]))?;
                }
                Some((Builtin::Implies, _)) => self.detach(branch, at)?,
                _ => return Ok(()),
            }
        }
    }

    fn detach(&mut self, branch: &mut Branch, index: usize) -> Progress {
        let premise = self.fork(branch, Step::at(Rule::ImpliesL, index))?;
        self.establish(premise)
    }

    /// Opens the quantifiers of a hypothesis under `exists`.
    pub fn unpack(&mut self, branch: &mut Branch, index: usize) -> Progress {
        while let Some((Builtin::Exists, _)) = branch.sequent.hypotheses[index].connective() {
            self.name(branch, Step::at(Rule::ExistsL, index))?;
        }
        Ok(())
    }

    /// Takes the next case of the disjunction at `index` from those that are `pending`, and closes it under
    /// congruence. A case that is absurd is passed over.
    pub fn next_case(
        &mut self,
        pending: &mut Vec<Branch>,
        index: usize,
    ) -> Progress<Option<Branch>> {
        while let Some(mut branch) = pending.pop() {
            if let Some((Builtin::Or, _)) = branch.sequent.hypotheses[index].connective() {
                let first = self.fork(&mut branch, Step::at(Rule::OrL, index))?;
                let first = branch.with(first);
                pending.extend([branch, first]);
                continue;
            }
            self.unpack(&mut branch, index)?;
            match self.close(&mut branch) {
                Err(Stop::Closed) => {}
                outcome => return outcome.map(|()| Some(branch)),
            }
        }
        Ok(None)
    }

    /// Solves the equations among the hypotheses, and merges atoms, until nothing changes.
    pub fn close(&mut self, branch: &mut Branch) -> Progress {
        while self.simplify(branch)? || self.merge(branch)? {}
        Ok(())
    }

    fn simplify(&mut self, branch: &mut Branch) -> Progress<bool> {
        let is_trivial =
            |it: &Term| matches!(it.connective(), Some((Builtin::Equal, [a, b])) if a == b);
        for (index, hypothesis) in branch.sequent.hypotheses.iter().enumerate() {
            let rule = match hypothesis.connective() {
                Some((Builtin::And, _)) => Rule::AndL,
                Some((Builtin::False, _)) => Rule::FalseL,
                Some((Builtin::Implies, [premise, _]))
                    if conjuncts(premise).iter().all(is_trivial) =>
                {
                    return self.detach(branch, index).map(|()| true);
                }
                Some((Builtin::Equal, [left, right])) => {
                    match unify(once((left.clone(), right.clone()))) {
                        Ok(Some(unifier)) if unifier.residue.is_empty() => {
                            branch
                                .values
                                .iter_mut()
                                .for_each(|it| it.1 = unifier.substitution.apply(&it.1));
                        }
                        Ok(None) => {}
                        _ => continue,
                    }
                    Rule::EqL
                }
                _ => continue,
            };
            return self.step(branch, Step::at(rule, index)).map(|()| true);
        }
        Ok(false)
    }

    fn merge(&mut self, branch: &mut Branch) -> Progress<bool> {
        let (hypotheses, mut seen) = (&branch.sequent.hypotheses, FxHashMap::default());
        for (index, hypothesis) in hypotheses.iter().enumerate() {
            let lemma = match hypothesis.head() {
                Head::Predicate(it) => self.functional.get(it).copied(),
                _ => None,
            };
            let inputs =
                &hypothesis.parts()[..hypothesis.parts().len() - usize::from(lemma.is_some())];
            let Some(earlier) = seen.insert((hypothesis.head(), inputs), hypothesis) else {
                continue;
            };
            if let Some(lemma) = lemma.filter(|_| earlier != hypothesis) {
                let values = [earlier.parts(), &hypothesis.parts()[inputs.len()..]].concat();
                self.instantiate(branch, Step::new(Rule::Recall).citing(lemma), &values)?;
            }
            return self.step(branch, Step::at(Rule::WeakenL, index)).map(|()| true);
        }
        Ok(false)
    }
}

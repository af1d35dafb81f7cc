//! Writing a derivation step by step, with the kernel computing the premises.

use std::rc::Rc;

use super::clock::Clock;
use crate::derivation::{Head, Holds, Rule, Step, Term, Walk};
use crate::elaborate::Guidance;
use crate::kernel::{Kernel, Premises, Refusal, Scope, Sequent};
use crate::spec::{Builtin, Spec};

/// The most nodes of an abstraction in a search. A substitution cannot be interrupted, and one into an
/// abstraction may square its size.
const LARGEST: usize = 1 << 10;

/// What proves a sequent whose last hypothesis and conclusion stand where a body has a mark.
pub type Leaf<'l, 'a> = &'l mut dyn FnMut(&mut Script<'a>, Sequent) -> Result<(), Refusal>;

pub struct Script<'a> {
    pub spec: &'a Spec,
    pub kernel: Kernel<'a>,
    /// The statements that a step may cite.
    pub lemmas: Vec<Term>,
    /// In prefix order.
    pub steps: Vec<Step>,
    /// Present if it is [timed](Self::timed).
    clock: Option<Rc<Clock<'a>>>,
}

/// Whether a formula holds an abstraction that is too large for a search with a time limit.
pub fn is_unwieldy(formula: &Term) -> bool {
    let found = formula.walk(|term, _| match term.size() > LARGEST {
        true if term.is_lambda() && !term.holds(Holds::FORMULAS) => Walk::Stop(()),
        true => Walk::Enter,
        false => Walk::Skip,
    });
    found.is_some()
}

/// The index of the last hypothesis.
pub fn last(sequent: &Sequent) -> usize {
    sequent.hypotheses.len().saturating_sub(1)
}

/// The term that `forallR` or `existsL` puts for `variable` in a quantified formula.
pub fn raised(variable: &Term, formula: &Term) -> Term {
    Term::new(variable.head().clone(), formula.names(Holds::NOMINALS).into_iter().map(Term::atom))
}

/// A nominal for a `nabla` formula. It depends on that formula alone, so like formulas get the same.
pub fn first_fresh(formula: &Term) -> Term {
    Sequent::goal(formula.clone()).new_nominal()
}

impl<'a> Script<'a> {
    pub fn new(spec: &'a Spec, lemmas: Vec<Term>) -> Script<'a> {
        Script { spec, kernel: Kernel::new(spec), lemmas, steps: Vec::new(), clock: None }
    }

    /// A script that takes no step when the time is over, and none after which the next might take long.
    pub(super) fn timed(spec: &'a Spec, lemmas: Vec<Term>, clock: &Rc<Clock<'a>>) -> Script<'a> {
        Script { clock: Some(Rc::clone(clock)), ..Script::new(spec, lemmas) }
    }

    /// Adds a step, and gives its premises.
    pub fn step(&mut self, sequent: &Sequent, step: Step) -> Result<Premises, Refusal> {
        if self.clock.as_ref().is_some_and(|it| it.is_over()) {
            return Err("the time is over".to_owned());
        }
        let scope = Scope { lemmas: &self.lemmas, proved: self.lemmas.len(), marking: None };
        // Only a step that brings in a term can be ill-typed.
        let names =
            matches!(step.rule, Rule::ForallR | Rule::ExistsL | Rule::NablaL | Rule::NablaR);
        let premises = if names || step.terms.is_empty() {
            self.kernel.apply(sequent, &step, scope)?
        } else {
            self.kernel.apply_typed(sequent, &step, scope)?
        };
        if self.clock.is_some() && premises.iter().flat_map(Sequent::formulas).any(is_unwieldy) {
            return Err("an abstraction is too large".to_owned());
        }
        self.steps.push(step);
        Ok(premises)
    }

    /// Adds a step that has `N` premises.
    pub fn split<const N: usize>(
        &mut self,
        sequent: &Sequent,
        step: Step,
    ) -> Result<[Sequent; N], Refusal> {
        let premises = self.step(sequent, step)?.into_vec();
        premises.try_into().map_err(|_| "it has another number of premises".to_owned())
    }

    /// Adds a step that has one premise.
    pub fn only(&mut self, sequent: &Sequent, step: Step) -> Result<Sequent, Refusal> {
        self.split(sequent, step).map(|[premise]| premise)
    }

    /// Adds a step that has no premise.
    pub fn close(&mut self, sequent: &Sequent, step: Step) -> Result<(), Refusal> {
        self.split(sequent, step).map(|[]| ())
    }

    /// Closes a sequent whose conclusion is among its hypotheses.
    pub fn assumption(&mut self, sequent: &Sequent) -> Result<(), Refusal> {
        let index = sequent.hypotheses.iter().rposition(|it| *it == sequent.conclusion);
        self.close(sequent, Step::at(Rule::Init, index.unwrap_or(last(sequent))))
    }

    /// The body of the definition of an atom, with marks on the recursive calls.
    pub fn template(&mut self, atom: &Term) -> Result<Term, Refusal> {
        self.kernel.unfolding(atom, Some(&|predicate| Term::atom(Head::Marked(predicate))))
    }

    /// Proves `…, B S ⊢ B S'` from proofs of `…, S t ⊢ S' t`, where `template` has the shape of `B`.
    pub fn monotone(
        &mut self,
        sequent: Sequent,
        template: &Term,
        leaf: Leaf<'_, 'a>,
    ) -> Result<(), Refusal> {
        let mut pending = vec![(sequent, None, template.clone())];
        while let Some((mut sequent, first, template)) = pending.pop() {
            if let Some(step) = first {
                sequent = self.only(&sequent, step)?;
            }
            let (at, variable) = (last(&sequent), sequent.new_variable());
            let drop_next = Some(Step::at(Rule::WeakenL, at + 1));
            let (steps, scope) = match template.connective() {
                _ if !template.mentions(Holds::PARAMETERS, |it| matches!(it, Head::Marked(_))) => {
                    self.close(&sequent, Step::at(Rule::Init, at))?;
                    continue;
                }
                None if matches!(template.head(), Head::Marked(_)) => {
                    leaf(self, sequent)?;
                    continue;
                }
                Some((Builtin::And, [left, right])) => {
                    let sequent = self.only(&sequent, Step::at(Rule::AndL, at))?;
                    let [one, other] = self.split(&sequent, Step::new(Rule::AndR))?;
                    pending.extend([(other, None, right.clone()), (one, drop_next, left.clone())]);
                    continue;
                }
                Some((Builtin::Or, [left, right])) => {
                    let [one, other] = self.split(&sequent, Step::at(Rule::OrL, at))?;
                    let side = |index| Some(Step::at(Rule::OrR, index));
                    pending.extend([(other, side(1), right.clone()), (one, side(0), left.clone())]);
                    continue;
                }
                Some((Builtin::Implies, [left, right])) => {
                    let sequent = self.only(&sequent, Step::new(Rule::ImpliesR))?;
                    let [one, other] = self.split(&sequent, Step::at(Rule::ImpliesL, at))?;
                    pending.extend([(other, drop_next, right.clone()), (one, None, left.clone())]);
                    continue;
                }
                Some((Builtin::Forall, [scope])) => {
                    let witness = raised(&variable, &sequent.conclusion);
                    (
                        [
                            Step::new(Rule::ForallR).with([variable]),
                            Step::at(Rule::ForallL, at).with([witness]),
                        ],
                        scope,
                    )
                }
                Some((Builtin::Exists, [scope])) => {
                    let witness = raised(&variable, &sequent.hypotheses[at]);
                    (
                        [
                            Step::at(Rule::ExistsL, at).with([variable]),
                            Step::new(Rule::ExistsR).with([witness]),
                        ],
                        scope,
                    )
                }
                Some((Builtin::Nabla, [scope])) => {
                    let steps = [Step::at(Rule::NablaL, at), Step::new(Rule::NablaR)];
                    (steps.map(|step| step.with([sequent.new_nominal()])), scope)
                }
                _ => return Err("a definition passes its own predicate as an argument".to_owned()),
            };
            let [first, second] = steps;
            pending.push((self.only(&sequent, first)?, Some(second), scope.body()));
        }
        Ok(())
    }
}

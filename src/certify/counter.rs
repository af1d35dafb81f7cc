//! Using a hypothesis `forall x…, A… -> B` in a refutation, by finding the instances that fail.

use super::guide::{UNBOUND, Unknowns};
use super::{Certifier, Obstacle, Task};
use crate::derivation::{Annotation, Head, Holds, Name, Rule, Step, Term, Walk};
use crate::elaborate::Guidance;
use crate::kernel::Sequent;
use crate::spec::Builtin;

/// The most terms that are tried for a variable that no guard binds.
const CANDIDATES: usize = 16;

/// What is left to do with a hypothesis.
pub struct Plan {
    /// For each instance, the values of the quantifiers; the next instance and value last.
    instances: Vec<Vec<Term>>,
    /// How many quantifiers and guards each instance passes.
    depth: usize,
    /// How many the current one has passed.
    passed: usize,
}

/// A hypothesis with eigenvariables for its quantifiers.
struct Chain {
    variables: Vec<Head>,
    /// The conjunction of the left sides.
    guard: Term,
    consequence: Term,
    depth: usize,
}

impl Chain {
    fn of(hypothesis: &Term) -> Chain {
        let (guard, consequence) = (Term::formula(Builtin::True, []), hypothesis.clone());
        let mut chain = Chain { variables: Vec::new(), guard, consequence, depth: 0 };
        loop {
            chain.consequence = match chain.consequence.connective() {
                Some((Builtin::Forall, [scope])) => {
                    let name = Name { letter: b'U', number: chain.variables.len() as u32 + 1 };
                    let variable = Head::Variable(name, scope.annotation());
                    chain.variables.push(variable.clone());
                    scope.apply(&[Term::atom(variable)])
                }
                Some((Builtin::Implies, [guard, consequence])) => {
                    chain.guard = Term::formula(Builtin::And, [chain.guard, guard.clone()]);
                    consequence.clone()
                }
                _ => return chain,
            };
            chain.depth += 1;
        }
    }

    fn at(&self, formula: &Term, values: &[Term]) -> Term {
        let value =
            |head: &Head| Some(values[self.variables.iter().position(|it| it == head)?].clone());
        formula.replace(Holds::VARIABLES, value)
    }
}

impl Certifier<'_> {
    /// Whether the guards of a hypothesis need not wait for a variable.
    pub(super) fn can_counter(&self, hypothesis: &Term) -> bool {
        if let Some((Builtin::Implies, [equation, _])) = hypothesis.connective()
            && matches!(equation.connective(), Some((Builtin::Equal, [one, other])) if one == other)
        {
            return true;
        }
        let chain = Chain::of(hypothesis);
        chain
            .guard
            .names(Holds::VARIABLES)
            .iter()
            .all(|variable| chain.variables.contains(variable))
    }

    /// Replaces a hypothesis by an instance that fails. If it has variables, which instance fails
    /// depends on them, so it is replaced by all.
    pub(super) fn counter(&mut self, sequent: Sequent, index: usize) -> Result<(), Obstacle> {
        let hypothesis = &sequent.hypotheses[index];
        let chain = Chain::of(hypothesis);
        let solutions = self.guide.solutions(
            &chain.guard,
            Unknowns::These(&chain.variables),
            &chain.variables,
        )?;
        let mut instances = Vec::new();
        for solution in solutions {
            let mut variants = variants(&sequent, hypothesis, &solution).into_iter();
            if hypothesis.holds(Holds::VARIABLES) {
                instances.extend(variants.next());
            } else if let Some(values) = self.first_failing(&chain, variants)? {
                self.tell(&chain, &values);
                instances.push(values);
                break;
            }
        }
        if instances.is_empty() && !hypothesis.holds(Holds::VARIABLES) {
            return Err(self.gap(&sequent));
        }
        instances.iter_mut().for_each(|values| values.reverse());
        let plan = Plan { instances, depth: chain.depth, passed: 0 };
        self.draft.tasks.push(Task::Instantiate { sequent, index, plan });
        Ok(())
    }

    fn first_failing(
        &mut self,
        chain: &Chain,
        variants: impl Iterator<Item = Vec<Term>>,
    ) -> Result<Option<Vec<Term>>, Obstacle> {
        for (number, values) in variants.enumerate() {
            let (consequence, guard) =
                (chain.at(&chain.consequence, &values), chain.at(&chain.guard, &values));
            let instance = Term::formula(Builtin::Implies, [guard, consequence.clone()]);
            let fits = |(variable, value): (&Head, &Term)| {
                Term::formula(Builtin::Equal, [Term::atom(variable.clone()), value.clone()])
            };
            let constraints: Vec<Term> =
                chain.variables.iter().zip(&values).map(fits).chain([instance]).collect();
            if (number == 0 || self.kernel.is_typable(constraints))
                && !self.guide.holds(&consequence, self.draft.snapshot)?
            {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }

    /// Notes an instance for the counterexample, if it lies on the first branch that fails.
    fn tell(&mut self, chain: &Chain, values: &[Term]) {
        if self.draft.cause.is_some() || self.draft.values.len() >= CANDIDATES {
            return;
        }
        let binding = |(variable, value): (&Head, &Term)| {
            let name = if let Head::Variable(_, Annotation(Some(binder))) = variable {
                &binder.name
            } else {
                "x"
            };
            format!("{name} = {}", value.show(self.spec))
        };
        let bindings: Vec<String> = chain.variables.iter().zip(values).map(binding).collect();
        self.draft.values.push(match chain.guard.parts() {
            [_, guard] if bindings.is_empty() => format!("  but {} holds", guard.show(self.spec)),
            _ => format!("  for {}", bindings.join(", ")),
        });
    }

    /// Carries out the next step of a plan. The hypothesis stays in its place while instances are
    /// left, and all but the last are made from copies of it.
    pub(super) fn instantiate(
        &mut self,
        mut sequent: Sequent,
        index: usize,
        mut plan: Plan,
    ) -> Result<(), Obstacle> {
        let copying = plan.instances.len() > 1;
        let Some(values) = plan.instances.last_mut() else {
            if plan.passed == 0 {
                sequent = self.only(&sequent, Step::at(Rule::WeakenL, index))?;
            }
            self.draft.tasks.push(Task::Analyse { sequent, certain: false });
            return Ok(());
        };
        if copying && plan.passed.is_multiple_of(plan.depth) {
            sequent = self.only(&sequent, Step::at(Rule::ContractL, index))?;
        }
        let place = if copying { sequent.hypotheses.len() - 1 } else { index };
        let step = match sequent.hypotheses[place].connective() {
            Some((Builtin::Forall, _)) => {
                Step::at(Rule::ForallL, place).with(values.pop().as_slice())
            }
            _ => Step::at(Rule::ImpliesL, place),
        };
        plan.passed += 1;
        plan.instances.pop_if(|_| plan.passed.is_multiple_of(plan.depth));
        let mut premises = self.step(&sequent, step)?;
        self.draft.tasks.extend(premises.pop().map(|sequent| Task::Instantiate {
            sequent,
            index,
            plan,
        }));
        let Some(mut guard) = premises.pop() else { return Ok(()) };
        // The guard holds by itself. An implication in it would take open hypotheses apart again.
        while let Some(open) = guard.hypotheses.iter().position(|it| it.holds(Holds::VARIABLES)) {
            guard = self.only(&guard, Step::at(Rule::WeakenL, open))?;
        }
        self.draft.tasks.push(Task::Ask(guard));
        Ok(())
    }
}

/// Ways to ground the variables that a solution leaves unbound. A fresh nominal is the natural
/// witness against a `forall`; after that, each variable is tried as an atom of the formula.
fn variants(sequent: &Sequent, hypothesis: &Term, solution: &[Term]) -> Vec<Vec<Term>> {
    let (known, all) =
        (hypothesis.names(Holds::VARIABLES), Term::new(Head::Overflow, solution.iter().cloned()));
    let mut unbound = all.names(Holds::VARIABLES);
    unbound.retain(|it| {
        matches!(it, Head::Variable(name, _) if name.letter == UNBOUND) && !known.contains(it)
    });
    if unbound.is_empty() {
        return vec![solution.to_vec()];
    }
    let fresh: Vec<Term> = sequent.unused_nominals().take(unbound.len()).collect();
    let mut atoms = fresh.clone();
    hypothesis.walk(|term, _| {
        let is_atom =
            matches!(term.head(), Head::Nominal(_) | Head::Constant(_) | Head::Literal(_));
        if is_atom && term.parts().is_empty() && !atoms.contains(term) {
            atoms.push(term.clone());
        }
        if atoms.len() < CANDIDATES { Walk::Enter } else { Walk::Stop(()) }
    });
    let changes = (0..unbound.len().min(CANDIDATES))
        .flat_map(|number| atoms.iter().map(move |atom| (number, atom)));
    let changes = changes.filter(|&(number, atom)| fresh[number] != *atom).map(Some);
    let variant = |change: Option<(usize, &Term)>| {
        let value = |head: &Head| {
            let number = unbound.iter().position(|it| it == head)?;
            Some(change.filter(|it| it.0 == number).map_or(&fresh[number], |it| it.1).clone())
        };
        solution.iter().map(|term| term.replace(Holds::VARIABLES, value)).collect()
    };
    [None].into_iter().chain(changes).map(variant).collect()
}

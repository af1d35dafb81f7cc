//! Hypotheses and lemmas, read as `forall x…, A… -> C`.

use crate::derivation::{Head, Rule, Step, Term, Walk};
use crate::spec::Builtin;

/// The most links of a law, and the most laws from one formula.
const LONGEST: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Hypothesis(usize),
    Lemma(usize),
}

/// One left rule on the way from a formula to a conclusion.
#[derive(Clone, Copy)]
pub enum Link {
    Variable,
    Premise,
    /// One side of a conjunction.
    Side(usize),
}

/// In the terms of a law, the loose index 0 is its last variable.
#[derive(Clone)]
pub struct Law {
    pub source: Source,
    pub links: Vec<Link>,
    /// The scope of each quantifier, the last one first.
    pub scopes: Vec<Term>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

impl Law {
    /// The laws of a formula. With `splitting`, each side of a conjunction gives its own.
    pub fn all(source: Source, formula: &Term, splitting: bool) -> Vec<Law> {
        let (links, scopes, premises) = Default::default();
        let mut pending =
            vec![Law { source, links, scopes, premises, conclusion: formula.clone() }];
        let mut laws = Vec::new();
        while let Some(mut law) = pending.pop().filter(|_| laws.len() < LONGEST) {
            let formula = law.conclusion.clone();
            let (link, rest) = match formula.connective().filter(|_| law.links.len() < LONGEST) {
                Some((Builtin::Forall, [scope])) => {
                    law.premises.iter_mut().for_each(|premise| *premise = premise.shift(1));
                    law.scopes.insert(0, scope.clone());
                    (Link::Variable, scope.body())
                }
                Some((Builtin::Implies, [premise, rest])) => {
                    law.premises.push(premise.clone());
                    (Link::Premise, rest.clone())
                }
                Some((Builtin::And, [left, right])) if splitting => {
                    let links = [&law.links[..], &[Link::Side(1)]].concat();
                    pending.push(Law { links, conclusion: right.clone(), ..law.clone() });
                    (Link::Side(0), left.clone())
                }
                _ => {
                    laws.push(law);
                    continue;
                }
            };
            law.links.push(link);
            pending.push(Law { conclusion: rest, ..law });
        }
        laws
    }

    /// The left rules that take the formula at `index` to its conclusion, at these values.
    pub fn steps(&self, index: usize, values: &[Term]) -> Vec<Step> {
        let mut values = values.iter().rev().cloned();
        let steps = self.links.iter().flat_map(|link| match link {
            Link::Variable => vec![Step::at(Rule::ForallL, index).with(values.next().as_slice())],
            Link::Premise => vec![Step::at(Rule::ImpliesL, index)],
            Link::Side(side) => {
                vec![Step::at(Rule::AndL, index), Step::at(Rule::WeakenL, index + 1 - side)]
            }
        });
        steps.collect()
    }

    pub fn connective(&self) -> Option<Builtin> {
        self.conclusion.connective().map(|it| it.0)
    }

    /// Whether the conclusion applies a variable of the law to another.
    pub fn applies_variable(&self) -> bool {
        let found = self.conclusion.walk(|term, depth| {
            let is_variable =
                |it: &Term| matches!(*it.head(), Head::Bound(index) if index >= depth);
            if is_variable(term) && term.parts().iter().any(is_variable) {
                Walk::Stop(())
            } else {
                Walk::Enter
            }
        });
        found.is_some()
    }

    /// The atoms that the conclusion offers, each with the number of quantifiers around it.
    pub fn offers(&self) -> Vec<(Term, usize)> {
        let (mut pending, mut atoms) = (vec![(self.conclusion.clone(), 0)], Vec::new());
        while let Some((formula, depth)) = pending.pop().filter(|_| atoms.len() < LONGEST) {
            match (formula.connective(), formula.head()) {
                (Some((Builtin::And | Builtin::Or, sides)), _) => {
                    pending.extend(sides.iter().map(|it| (it.clone(), depth)))
                }
                (Some((Builtin::Exists, [scope])), _) => pending.push((scope.body(), depth + 1)),
                (None, Head::Predicate(_)) => atoms.push((formula.clone(), depth)),
                _ => {}
            }
        }
        atoms
    }
}

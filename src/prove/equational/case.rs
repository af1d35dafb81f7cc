//! One case of a proof by induction: its facts, its hypotheses, and what rewriting makes of its goals.

use std::rc::Rc;

use smallvec::smallvec;

use super::expression::{Equation, Expr, Filling, Op, Pair};
use super::rewriting::{Facts, Law, Reasons, Rewriter};

/// The most times that the facts of a case are simplified, each by the others.
const PASSES: usize = 40;
/// The most expressions that rewriting with hypotheses makes of one.
const VARIANTS: usize = 12;

/// An induction hypothesis, or a lemma that is no rewrite rule.
#[derive(Clone)]
pub struct Hypothesis {
    pub law: Law,
    pub equation: Rc<Equation>,
    /// The value of the hole of the induction.
    pub fixed: Filling,
    /// For a hole that matching leaves open, what it stands for in the goal.
    pub defaults: Filling,
}

impl Hypothesis {
    pub fn lemma(index: usize, equation: Rc<Equation>, holes: usize) -> Hypothesis {
        Hypothesis {
            law: Law::Lemma(index),
            equation,
            fixed: smallvec![None; holes],
            defaults: smallvec![None; holes],
        }
    }
}

#[derive(Clone)]
pub struct Case {
    pub facts: Vec<Pair>,
    pub goals: Vec<Pair>,
    pub hypotheses: Vec<Hypothesis>,
    /// The variables for the fields of the subject of the induction. The hypothesis also holds of their fields.
    pub smaller: Vec<Expr>,
    /// The number of the next new variable.
    pub next: u32,
}

/// An equation that holds in a case, in normal form.
pub struct Consequence {
    pub sides: Pair,
    pub reasons: Reasons,
}

/// An expression that is equal to another.
#[derive(Clone)]
pub struct Variant {
    pub expr: Expr,
    pub reasons: Reasons,
}

impl Rewriter<'_> {
    fn substitute(&mut self, case: &mut Case, variable: Expr, value: Expr) {
        let pairs =
            case.facts.iter_mut().chain(&mut case.goals).flat_map(|it| [&mut it.0, &mut it.1]);
        let fillings =
            case.hypotheses.iter_mut().flat_map(|it| it.fixed.iter_mut().chain(&mut it.defaults));
        pairs
            .chain(fillings.flatten())
            .for_each(|it| *it = self.bank.replace(*it, variable, value));
    }

    /// Solves the facts of a case for its variables, and makes rules of the others. Gives `None` if they
    /// contradict each other.
    pub fn settle(&mut self, case: &mut Case, reasons: &mut Reasons) -> Option<Facts> {
        // How many facts, at the end, are rules that the others do not change.
        let mut settled = 0;
        for _ in 0..PASSES {
            let solved = |it: &Pair| !self.bank.is_call(it.0);
            if settled >= case.facts.len() {
                break;
            }
            let fact = case.facts.remove(case.facts.iter().position(solved).unwrap_or(0));
            let others = &mut Facts::new(case.facts.clone());
            let normal = self.normal_pair(others, fact, reasons);
            if self.clash(normal) {
                return None;
            }
            let (bank, parts) = (&self.bank, self.differences(normal));
            let [(left, right)] = parts[..] else {
                settled = if parts.is_empty() { settled } else { 0 };
                case.facts.extend(parts);
                continue;
            };
            let solves = |it: &Pair| bank.is_variable(it.0) && !bank.contains(it.1, it.0);
            if let Some((variable, value)) = [(left, right), (right, left)].into_iter().find(solves)
            {
                self.substitute(case, variable, value);
                settled = 0;
                continue;
            }
            let rewrites = |(from, to): Pair| {
                bank.is_call(from)
                    && !bank.contains(to, from)
                    && (!bank.is_call(to) || bank.exceeds(from, to, false))
            };
            let rule = [(left, right), (right, left)].into_iter().find(|&it| rewrites(it));
            settled = if rule == Some(fact) { settled + 1 } else { 0 };
            case.facts.extend(rule);
        }
        Some(Facts::new(case.facts.clone()))
    }

    /// The instance of a hypothesis, if its conditions hold. Open holes get their defaults.
    pub fn consequence(
        &mut self,
        facts: &mut Facts,
        hypothesis: &Hypothesis,
        filling: &Filling,
    ) -> Option<Consequence> {
        let filling: Filling =
            filling.iter().zip(&hypothesis.defaults).map(|(a, b)| a.or(*b)).collect();
        filling.iter().all(Option::is_some).then_some(())?;
        let (instance, mut reasons) =
            (hypothesis.equation.map(|it| self.bank.fill(it, &filling)), Reasons::default());
        for condition in instance.conditions {
            let (left, right) = self.normal_pair(facts, condition, &mut reasons);
            (left == right).then_some(())?;
        }
        reasons.add(hypothesis.law, filling);
        Some(Consequence { sides: self.normal_pair(facts, instance.sides, &mut reasons), reasons })
    }

    /// The instances of a hypothesis that have a side among `targets`, or their conditions among the facts.
    pub fn consequences(
        &mut self,
        facts: &mut Facts,
        hypothesis: &Hypothesis,
        targets: &[Expr],
    ) -> Vec<Consequence> {
        let is_lemma = hypothesis.law != Law::Hypothesis;
        let patterns = hypothesis.equation.map(|it| {
            if is_lemma {
                return it;
            }
            let pattern = self.bank.fill(it, &hypothesis.fixed);
            self.normal(facts, pattern, &mut Reasons::default())
        });
        let (bank, mut fillings) = (&self.bank, vec![hypothesis.fixed.clone()]);
        let sides = self.differences(patterns.sides).into_iter().flat_map(|it| [it.0, it.1]);
        let known: Vec<Expr> = facts.pairs.iter().map(|it| it.0).collect();
        let conditions = patterns.conditions.iter().map(|it| (it.0, &known[..]));
        for (pattern, candidates) in sides.map(|it| (it, targets)).chain(conditions) {
            if !bank.is_call(pattern) {
                continue;
            }
            for index in 0..fillings.len() {
                for &candidate in candidates.iter().filter(|&&it| bank.op(it) == bank.op(pattern)) {
                    let mut filling = fillings[index].clone();
                    if bank.matches(pattern, candidate, &mut filling)
                        && !fillings.contains(&filling)
                        && fillings.len() < VARIANTS
                    {
                        fillings.push(filling);
                    }
                }
            }
        }
        let mut found: Vec<Consequence> = Vec::new();
        for filling in fillings.iter().rev() {
            let is_new = |new: &Consequence| {
                new.sides.0 != new.sides.1 && found.iter().all(|it| it.sides != new.sides)
            };
            let consequence = self.consequence(facts, hypothesis, filling).filter(is_new);
            found.extend(consequence);
        }
        found
    }

    /// What one of the equations, in either direction, makes of an expression.
    pub fn rewrites(
        &mut self,
        facts: &mut Facts,
        from: &Variant,
        equations: &[Consequence],
    ) -> Vec<Variant> {
        let mut found = Vec::new();
        for equation in equations {
            for (left, right) in self.differences(equation.sides) {
                for (old, new) in [(left, right), (right, left)] {
                    let is_constant =
                        matches!(self.bank.op(old), Op::Constructor(_)) && self.bank.size(old) == 1;
                    if !is_constant && self.bank.contains(from.expr, old) {
                        let (mut reasons, expr) =
                            (from.reasons.clone(), self.bank.replace(from.expr, old, new));
                        reasons.extend(&equation.reasons);
                        found.push(Variant {
                            expr: self.normal(facts, expr, &mut reasons),
                            reasons,
                        });
                    }
                }
            }
        }
        found
    }

    /// Some expressions that the equations make of one, the nearest first.
    pub fn variants(
        &mut self,
        facts: &mut Facts,
        expr: Expr,
        equations: &[Consequence],
    ) -> Vec<Variant> {
        let (mut found, mut next) = (vec![Variant { expr, reasons: Reasons::default() }], 0);
        while next < found.len() && found.len() < VARIANTS {
            for variant in self.rewrites(facts, &found[next].clone(), equations) {
                if found.iter().all(|it| it.expr != variant.expr) {
                    found.push(variant);
                }
            }
            next += 1;
        }
        found
    }
}

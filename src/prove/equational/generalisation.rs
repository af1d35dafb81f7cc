//! Making a goal more general, as far as the tests allow.

use std::cmp::Reverse;

use super::expression::{Equation, Expr, Filling, Op, Pair};
use super::induction::Reasoner;
use super::testing::Outcome;

/// The most occurrences of one expression that are told apart.
const OCCURRENCES: u32 = 6;
/// The most nodes of a goal that is generalised.
const LARGEST_GOAL: usize = 150;

/// A conjecture, and what its variables stand for: the variable with number `n` for `meanings[n]`.
#[derive(Clone)]
struct Conjecture {
    equation: Equation,
    meanings: Filling,
}

impl Reasoner<'_> {
    /// Closed equations that pass the tests, the most general first. The goal follows from the instance
    /// of each.
    pub(super) fn generalisations(&mut self, goal: &Equation) -> Vec<(Equation, Filling)> {
        let bank = &mut self.rewriter.bank;
        if goal.expressions().map(|it| bank.size(it)).sum::<usize>() > LARGEST_GOAL {
            return Vec::new();
        }
        let (closed, variables) = bank.close(goal);
        if !self.generalised.contains_key(&closed) && !self.is_over() {
            let found = self.generalise(&closed);
            self.generalised.insert(closed.clone(), found);
        }
        let mut found = self.generalised.get(&closed).cloned().unwrap_or_default();
        let variables: Filling = variables.into_iter().map(Some).collect();
        for meaning in found.iter_mut().flat_map(|it| it.1.iter_mut().flatten()) {
            *meaning = self.rewriter.bank.fill(*meaning, &variables);
        }
        found
    }

    fn generalise(&mut self, goal: &Equation) -> Vec<(Equation, Filling)> {
        let meanings =
            self.rewriter.bank.variables(goal.expressions()).into_iter().map(Some).collect();
        let mut modest = Conjecture { equation: goal.clone(), meanings };
        match self.test(goal) {
            Outcome::Fails => return Vec::new(),
            Outcome::Vacuous => self.contrapose(&mut modest.equation),
            Outcome::Passes => {}
        }
        let mut bold = modest.clone();
        self.cancel(&mut bold.equation);
        self.abstract_parts(&mut bold, false);
        self.drop_conditions(&mut bold.equation);
        let middle = bold.clone();
        self.abstract_parts(&mut bold, true);
        self.drop_conditions(&mut modest.equation);
        let mut found: Vec<(Equation, Filling)> = Vec::new();
        for Conjecture { mut equation, meanings } in [bold, middle, modest] {
            let bank = &mut self.rewriter.bank;
            if bank.size(equation.sides.0) < bank.size(equation.sides.1) {
                equation.sides = (equation.sides.1, equation.sides.0);
            }
            let (closed, holes) = bank.close(&equation);
            if found.iter().all(|it| it.0 != closed) {
                found.push((
                    closed,
                    holes.into_iter().map(|it| Some(bank.fill(it, &meanings))).collect(),
                ));
            }
        }
        found
    }

    /// Takes `new` for `equation` if it passes the tests.
    fn adopt(&mut self, equation: &mut Equation, new: Equation) -> bool {
        let passes = self.test(&new) == Outcome::Passes;
        if passes {
            *equation = new;
        }
        passes
    }

    /// Where the conditions seem to contradict each other, concludes the opposite of one from the others.
    fn contrapose(&mut self, equation: &mut Equation) {
        for index in (0..equation.conditions.len()).rev() {
            let mut conditions = equation.conditions.clone();
            let (call, value) = conditions.remove(index);
            let (signature, bank) = (&self.rewriter.signature, &mut self.rewriter.bank);
            let is_other = |it: &&usize| {
                Op::Constructor(**it) != bank.op(value)
                    && signature.constructors[**it].fields.is_empty()
            };
            let other =
                signature.sorts[signature.sort_of(bank, call)].constructors.iter().find(is_other);
            if let Some(&other) = other.filter(|_| bank.is_constructed(value)) {
                let sides = (call, bank.leaf(Op::Constructor(other)));
                if self.adopt(equation, Equation { conditions, sides }) {
                    return;
                }
            }
        }
    }

    fn drop_conditions(&mut self, equation: &mut Equation) {
        for index in (0..equation.conditions.len()).rev() {
            let mut fewer = equation.clone();
            fewer.conditions.remove(index);
            if self.test(&fewer) != Outcome::Fails {
                *equation = fewer;
            }
        }
    }

    /// Goes from `f a c = f b c` to `a = b`.
    fn cancel(&mut self, equation: &mut Equation) {
        loop {
            let (bank, (left, right)) = (&self.rewriter.bank, equation.sides);
            let pairs = bank.arguments(left).into_iter().zip(bank.arguments(right));
            let different: Vec<Pair> =
                pairs.filter(|it| it.0 != it.1 && bank.op(left) == bank.op(right)).collect();
            let [sides] = different[..] else { return };
            if !self.adopt(equation, Equation { sides, conditions: equation.conditions.clone() }) {
                return;
            }
        }
    }

    /// Puts new variables for calls, the largest first. With `boldly`, it also does so for other
    /// expressions, and for some of the occurrences of one.
    fn abstract_parts(&mut self, conjecture: &mut Conjecture, boldly: bool) {
        let Conjecture { equation, meanings } = conjecture;
        let bank = &self.rewriter.bank;
        let mut parts = bank.within(equation.expressions());
        parts.retain(|&it| boldly || bank.is_call(it));
        parts.sort_by_key(|&it| Reverse(bank.size(it)));
        for part in parts {
            let (signature, bank) = (&self.rewriter.signature, &mut self.rewriter.bank);
            if equation
                .conditions
                .iter()
                .any(|it| it.0 == part || it.1 == part && bank.is_constructed(part))
            {
                continue;
            }
            let variable =
                bank.leaf(Op::Hole(meanings.len() as u32, signature.sort_of(bank, part)));
            let (whole, count) = self.replace_some(equation, part, variable, u32::MAX);
            let is_variable = self.rewriter.bank.is_variable(part);
            let mut adopted = count > 0 && !is_variable && self.adopt(equation, whole);
            if boldly && !adopted && (2..=OCCURRENCES).contains(&count) {
                let subsets = 1..(1 << (count - u32::from(is_variable))) - u32::from(!is_variable);
                adopted = subsets.into_iter().any(|chosen| {
                    let (some, _) = self.replace_some(equation, part, variable, chosen);
                    self.adopt(equation, some)
                });
            }
            if adopted {
                let meaning = self.rewriter.bank.fill(part, meanings);
                meanings.push(Some(meaning));
            }
        }
    }

    /// Replaces the occurrences of `old` whose bits are set in `chosen`, and counts them all.
    fn replace_some(
        &mut self,
        equation: &Equation,
        old: Expr,
        new: Expr,
        chosen: u32,
    ) -> (Equation, u32) {
        let mut count = 0;
        let image = &mut |expr, _| {
            count += u32::from(expr == old);
            (expr == old).then(|| if chosen.rotate_right(count - 1) & 1 == 1 { new } else { old })
        };
        (equation.map(|it| self.rewriter.bank.map(it, image)), count)
    }
}

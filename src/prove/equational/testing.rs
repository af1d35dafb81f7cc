//! Testing conjectures, by running the rules on small values that are drawn at random from a fixed seed.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::expression::{Arguments, Bank, Equation, Expr, Filling, LARGEST, Op, SortId};
use super::signature::Signature;

/// The first tests have the smallest values.
pub const SMALL_TESTS: usize = 20;
/// An equation passes after this many tests in which its conditions hold, or after this many in all.
pub const PASSES: usize = 60;
const TESTS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Fails,
    Passes,
    /// The conditions never held.
    Vacuous,
}

#[derive(Default)]
pub struct Tester {
    /// The value of a call on values; `None` if it is too large.
    results: FxHashMap<Expr, Option<Expr>>,
    samples: FxHashMap<(Expr, usize), Expr>,
    seed: u64,
}

impl Tester {
    /// A number below `bound`, from a linear congruential generator.
    fn draw(&mut self, bound: usize) -> usize {
        self.seed = self
            .seed
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.seed >> 33) as usize % bound
    }

    fn sample(
        &mut self,
        signature: &Signature<'_>,
        bank: &mut Bank,
        sort: SortId,
        height: usize,
    ) -> Expr {
        if signature.is_opaque(sort) {
            return bank.leaf(Op::Variable(self.draw(4) as u32, sort));
        }
        let grows = height > 0 && signature.is_recursive(sort);
        let mut choices = signature.sorts[sort].constructors.clone();
        choices.retain(|&it| signature.constructors[it].fields.contains(&sort) == grows);
        let constructor = choices[self.draw(choices.len())];
        let fields = &signature.constructors[constructor].fields;
        let branches = fields.iter().filter(|&&it| it == sort).count() > 1;
        let arguments = fields.iter().map(|&field| {
            let height = match field == sort {
                true if branches => self.draw(height),
                true => height - 1,
                false => self.draw(3) + self.draw(4) / 3,
            };
            self.sample(signature, bank, field, height)
        });
        let arguments = arguments.collect();
        bank.make(Op::Constructor(constructor), arguments)
    }

    /// The value of an expression in the test with this number.
    pub fn value(
        &mut self,
        signature: &Signature<'_>,
        bank: &mut Bank,
        expr: Expr,
        test: usize,
    ) -> Option<Expr> {
        let op = bank.op(expr);
        if let Op::Variable(_, sort) | Op::Hole(_, sort) = op {
            return Some(self.samples.get(&(expr, test)).copied().unwrap_or_else(|| {
                let height = self.draw(if test < SMALL_TESTS { 4 } else { [3, 4, 7][test % 3] });
                let value = self.sample(signature, bank, sort, height);
                *self.samples.entry((expr, test)).or_insert(value)
            }));
        }
        let mut arguments = bank.arguments(expr);
        for argument in &mut arguments {
            *argument = self.value(signature, bank, *argument, test)?;
        }
        self.apply(signature, bank, op, arguments, 0)
    }

    /// The value of a constructor or a function at values.
    pub fn apply(
        &mut self,
        signature: &Signature<'_>,
        bank: &mut Bank,
        op: Op,
        arguments: Arguments,
        depth: usize,
    ) -> Option<Expr> {
        let whole = bank.make(op, arguments);
        let Op::Function(function) = op else {
            return (bank.size(whole) <= LARGEST).then_some(whole);
        };
        if let Some(&known) = self.results.get(&whole) {
            return known;
        }
        let result = signature.functions[function].rules.iter().find_map(|rule| {
            let mut filling: Filling = smallvec![None; rule.holes];
            let mut pairs = rule.patterns.iter().zip(bank.parts(whole));
            pairs
                .all(|(&pattern, &value)| bank.matches(pattern, value, &mut filling))
                .then_some(())?;
            for &(guard, pattern) in &rule.guards {
                let value = self.run(signature, bank, guard, &filling, depth)?;
                bank.matches(pattern, value, &mut filling).then_some(())?;
            }
            self.run(signature, bank, rule.result, &filling, depth)
        });
        *self.results.entry(whole).or_insert(result)
    }

    fn run(
        &mut self,
        signature: &Signature<'_>,
        bank: &mut Bank,
        expr: Expr,
        filling: &Filling,
        depth: usize,
    ) -> Option<Expr> {
        if let Op::Hole(number, _) = bank.op(expr) {
            return filling[number as usize];
        }
        (depth < LARGEST).then_some(())?;
        let mut arguments = bank.arguments(expr);
        for argument in &mut arguments {
            *argument = self.run(signature, bank, *argument, filling, depth + 1)?;
        }
        self.apply(signature, bank, bank.op(expr), arguments, depth + 1)
    }

    pub fn test(
        &mut self,
        signature: &Signature<'_>,
        bank: &mut Bank,
        equation: &Equation,
    ) -> Outcome {
        let mut passes = 0;
        for test in 0..TESTS {
            let mut holds = |(left, right)| {
                Some(
                    self.value(signature, bank, left, test)?
                        == self.value(signature, bank, right, test)?,
                )
            };
            if equation.conditions.iter().all(|&it| holds(it) == Some(true)) {
                if holds(equation.sides) == Some(false) {
                    return Outcome::Fails;
                }
                passes += 1;
                if passes == PASSES << equation.conditions.len().min(1) {
                    break;
                }
            }
        }
        if passes == 0 { Outcome::Vacuous } else { Outcome::Passes }
    }
}

//! Normal forms under the clauses, the lemmas and the facts of a case, with the instances that lead there.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::expression::{Bank, Equation, Expr, Filling, LARGEST, Op, Pair};
use super::signature::Signature;

/// The most rewriting steps under one set of facts, and above each other.
const FUEL: usize = 2000;
const DEEPEST: usize = 100;

/// Where an equation comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Law {
    /// A function, and one of its clauses.
    Clause(usize, usize),
    Lemma(usize),
    /// The lemma being proved, at a smaller value.
    Hypothesis,
}

pub enum Reason {
    Instance(Law, Filling),
    All(Reasons),
}

/// Instances of laws from which an equation follows by congruence. The conditions of each follow from
/// those before it.
#[derive(Clone, Default)]
pub struct Reasons(pub Vec<Rc<Reason>>);

impl Reasons {
    pub fn add(&mut self, law: Law, filling: Filling) {
        self.0.push(Rc::new(Reason::Instance(law, filling)));
    }

    pub fn extend(&mut self, other: &Reasons) {
        self.0.extend_from_slice(&other.0);
    }

    /// The instances in order. A part that is shared comes once.
    pub fn instances(&self) -> Vec<(Law, &Filling)> {
        let (mut pending, mut found) = (Vec::from_iter(self.0.iter().rev()), Vec::new());
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(reason) = pending.pop() {
            match &**reason {
                _ if !seen.insert(Rc::as_ptr(reason)) => {}
                Reason::Instance(law, filling) => found.push((*law, filling)),
                Reason::All(parts) => pending.extend(parts.0.iter().rev()),
            }
        }
        found
    }
}

/// One direction of a lemma without conditions.
#[derive(Clone, Copy)]
struct Direction {
    lemma: usize,
    sides: Pair,
    holes: usize,
    /// Whether every instance goes down in the path order. If not, only those that do are used.
    descends: bool,
}

/// The equations that hold in one case of a proof, each as a rule from left to right.
pub struct Facts {
    pub pairs: Vec<Pair>,
    normal: FxHashMap<Expr, (Expr, Option<Rc<Reason>>)>,
    fuel: usize,
}

impl Facts {
    pub fn new(pairs: Vec<Pair>) -> Facts {
        Facts { pairs, normal: FxHashMap::default(), fuel: FUEL }
    }
}

/// Whether something matches.
enum Fit<T> {
    Yes(T),
    No,
    /// It depends on the constructor of this expression.
    Blocked(Expr),
}

pub struct Rewriter<'a> {
    pub signature: Rc<Signature<'a>>,
    pub bank: Bank,
    /// By the function at the root of the left side.
    directions: Vec<Vec<Direction>>,
}

impl<'a> Rewriter<'a> {
    pub fn new(signature: Rc<Signature<'a>>, bank: Bank) -> Rewriter<'a> {
        Rewriter { directions: vec![Vec::new(); signature.functions.len()], signature, bank }
    }

    /// Rewrites with a lemma from now on. Says whether it can.
    pub fn learn(&mut self, lemma: usize, equation: &Equation) -> bool {
        let (bank, (left, right), mut learnt) = (&self.bank, equation.sides, false);
        let holes = bank.variables(equation.expressions()).len();
        for sides @ (from, to) in [(left, right), (right, left)] {
            if let Op::Function(function) = bank.op(from)
                && equation.conditions.is_empty()
                && bank.variables([from]).len() == holes
                && !bank.exceeds(to, from, true)
            {
                let descends = bank.exceeds(from, to, true);
                self.directions[function].push(Direction { lemma, sides, holes, descends });
                learnt = true;
            }
        }
        learnt
    }

    pub fn normal(&mut self, facts: &mut Facts, expr: Expr, reasons: &mut Reasons) -> Expr {
        self.normalise(facts, expr, reasons, 0)
    }

    pub fn normal_pair(&mut self, facts: &mut Facts, pair: Pair, reasons: &mut Reasons) -> Pair {
        (self.normal(facts, pair.0, reasons), self.normal(facts, pair.1, reasons))
    }

    fn normalise(
        &mut self,
        facts: &mut Facts,
        expr: Expr,
        reasons: &mut Reasons,
        depth: usize,
    ) -> Expr {
        if self.bank.is_variable(expr) || depth > DEEPEST || self.bank.size(expr) > LARGEST {
            return expr;
        }
        if let Some((normal, reason)) = facts.normal.get(&expr) {
            reasons.0.extend(reason.clone());
            return *normal;
        }
        let (mut own, mut arguments) = (Reasons::default(), self.bank.arguments(expr));
        arguments.iter_mut().for_each(|it| *it = self.normalise(facts, *it, &mut own, depth + 1));
        let mut normal = self.bank.make(self.bank.op(expr), arguments);
        if facts.fuel > 0
            && let Some(next) = self.step(facts, normal, &mut own, depth + 1)
        {
            facts.fuel = facts.fuel.saturating_sub(1);
            normal = self.normalise(facts, next, &mut own, depth + 1);
        }
        if self.bank.size(normal) > LARGEST {
            return expr;
        }
        let reason = if own.0.len() > 1 { Some(Rc::new(Reason::All(own))) } else { own.0.pop() };
        reasons.0.extend(reason.clone());
        facts.normal.insert(expr, (normal, reason));
        normal
    }

    /// One step at the root.
    fn step(
        &mut self,
        facts: &mut Facts,
        expr: Expr,
        reasons: &mut Reasons,
        depth: usize,
    ) -> Option<Expr> {
        let Op::Function(function) = self.bank.op(expr) else { return None };
        if let Some(fact) = facts.pairs.iter().find(|it| it.0 == expr) {
            return Some(fact.1);
        }
        if let Fit::Yes(result) = self.unfold(facts, expr, reasons, depth) {
            return Some(result);
        }
        self.directions[function].iter().find_map(|direction| {
            let mut filling: Filling = smallvec![None; direction.holes];
            self.bank.matches(direction.sides.0, expr, &mut filling).then_some(())?;
            let result = self.bank.fill(direction.sides.1, &filling);
            (direction.descends || self.bank.exceeds(expr, result, false)).then_some(())?;
            reasons.add(Law::Lemma(direction.lemma), filling);
            Some(result)
        })
    }

    /// The instances `f(…, call, …) = result` of lemmas that rewrite by the call alone: the two sides, and the
    /// reasons.
    pub fn observations(&mut self, call: Expr) -> Vec<(Pair, Reasons)> {
        let mut found = Vec::new();
        for &Direction { lemma, sides, holes, descends } in self.directions.iter().flatten() {
            let mut filling: Filling = smallvec![None; holes];
            let inner = self.bank.parts(sides.0).iter().find(|&&it| self.bank.is_call(it));
            if descends
                && inner.is_some_and(|&it| self.bank.matches(it, call, &mut filling))
                && !filling.contains(&None)
            {
                let (sides, mut reasons) = (
                    (self.bank.fill(sides.0, &filling), self.bank.fill(sides.1, &filling)),
                    Reasons::default(),
                );
                reasons.add(Law::Lemma(lemma), filling);
                found.push((sides, reasons));
            }
        }
        found
    }

    /// The expression on whose constructor it depends which clause applies to a call.
    pub fn blocker(&mut self, facts: &mut Facts, call: Expr) -> Option<Expr> {
        match self.unfold(facts, call, &mut Reasons::default(), 0) {
            Fit::Blocked(it) => Some(it),
            _ => None,
        }
    }

    fn unfold(
        &mut self,
        facts: &mut Facts,
        call: Expr,
        reasons: &mut Reasons,
        depth: usize,
    ) -> Fit<Expr> {
        let Op::Function(function) = self.bank.op(call) else { return Fit::No };
        let (signature, mut outcome) = (Rc::clone(&self.signature), Fit::No);
        for (index, rule) in signature.functions[function].rules.iter().enumerate() {
            let (mut filling, before): (Filling, _) =
                (smallvec![None; rule.holes], reasons.0.len());
            let mut fit = self.fit(&rule.patterns, self.bank.parts(call), &mut filling);
            for &(guard, pattern) in &rule.guards {
                if let Fit::Yes(()) = fit {
                    let guard = self.bank.fill(guard, &filling);
                    let value = self.normalise(facts, guard, reasons, depth + 1);
                    fit = self.fit(&[pattern], &[value], &mut filling);
                }
            }
            match (fit, &outcome) {
                (Fit::Yes(()), _) => {
                    let result = self.bank.fill(rule.result, &filling);
                    reasons.add(Law::Clause(function, index), filling);
                    return Fit::Yes(result);
                }
                (Fit::Blocked(it), Fit::No) => outcome = Fit::Blocked(it),
                _ => {}
            }
            reasons.0.truncate(before);
        }
        outcome
    }

    fn fit(&self, patterns: &[Expr], values: &[Expr], filling: &mut Filling) -> Fit<()> {
        let (bank, mut outcome) = (&self.bank, Fit::Yes(()));
        for (&pattern, &value) in patterns.iter().zip(values) {
            let fit = match bank.op(pattern) {
                Op::Hole(number, _) => {
                    filling[number as usize] = Some(value);
                    continue;
                }
                op if op == bank.op(value) => {
                    self.fit(bank.parts(pattern), bank.parts(value), filling)
                }
                _ if bank.is_constructed(value) => Fit::No,
                _ => Fit::Blocked(value),
            };
            match (&fit, &outcome) {
                (Fit::No, _) => return Fit::No,
                (Fit::Blocked(_), Fit::Yes(())) => outcome = fit,
                _ => {}
            }
        }
        outcome
    }

    /// The pairs that have to be equal for two expressions to be, below the constructors that they share.
    pub fn differences(&self, pair: Pair) -> Vec<Pair> {
        let (bank, mut pending, mut found) = (&self.bank, vec![pair], Vec::new());
        while let Some((left, right)) = pending.pop() {
            if left != right && bank.is_constructed(left) && bank.op(left) == bank.op(right) {
                pending.extend(bank.arguments(left).into_iter().zip(bank.arguments(right)).rev());
            } else if left != right {
                found.push((left, right));
            }
        }
        found
    }

    /// Whether two expressions differ in a constructor.
    pub fn clash(&self, pair: Pair) -> bool {
        let clashes = |it: &Pair| self.bank.is_constructed(it.0) && self.bank.is_constructed(it.1);
        self.differences(pair).iter().any(clashes)
    }
}

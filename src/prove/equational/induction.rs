//! The search for a proof of an equation. Each induction is a lemma of its own.

use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::case::{Case, Consequence, Hypothesis, Variant};
use super::expression::{Equation, Expr, Filling, Op, Pair};
use super::rewriting::{Facts, Law, Reasons, Rewriter};
use super::testing::{Outcome, Tester};
use crate::prove::clock::Clock;

/// What it costs to split a variable, and to conjecture a lemma.
const SPLIT: u32 = 1;
const LEMMA: u32 = 2;
/// The most splits on guards above each other, which are free.
const GUARDS: u32 = 8;
/// The most conjectures for one goal, and the most nodes of one.
const CONJECTURES: usize = 5;
const LARGEST_CONJECTURE: usize = 60;
/// The search ends when it has made this many expressions.
const MOST_EXPRESSIONS: usize = 1 << 21;

/// Instances of laws, after which the goal holds by congruence or the cases of an expression are taken.
pub struct Proof {
    pub reasons: Reasons,
    pub split: Option<Split>,
}

pub struct Split {
    pub subject: Expr,
    /// Each constructor, applied to new variables, with the proof of its case.
    pub cases: Vec<(Expr, Proof)>,
}

pub enum Justification {
    /// An earlier theorem, and what its variables stand for.
    Theorem(usize, Vec<Expr>),
    Direct(Proof),
    Induction(Split),
}

pub struct Lemma {
    pub equation: Rc<Equation>,
    pub justification: Justification,
}

#[derive(Clone, Copy)]
enum Status {
    Proved(usize),
    /// In which round no proof was found, and with what budget.
    Failed(u32, u32),
    Open,
}

/// The expressions that keep clauses from applying.
#[derive(Default)]
struct Blockers {
    /// Those of a sort that is not recursive.
    guards: Vec<Expr>,
    variables: Vec<Expr>,
}

pub struct Reasoner<'a> {
    pub rewriter: Rewriter<'a>,
    pub tester: Tester,
    /// Each rests on those before it.
    pub lemmas: Vec<Lemma>,
    /// The lemmas that are no rewrite rules.
    conditional: Vec<Hypothesis>,
    status: FxHashMap<Equation, Status>,
    /// The conjectures that a goal has led to, with what their variables stand for.
    pub(super) generalised: FxHashMap<Equation, Vec<(Equation, Filling)>>,
    /// A failure is remembered for one round.
    pub round: u32,
    pub clock: Rc<Clock<'a>>,
    pub deadline: Instant,
}

impl<'a> Reasoner<'a> {
    pub fn new(rewriter: Rewriter<'a>, clock: Rc<Clock<'a>>) -> Reasoner<'a> {
        let (tester, lemmas, conditional, status, generalised, round) = Default::default();
        Reasoner {
            rewriter,
            tester,
            lemmas,
            conditional,
            status,
            generalised,
            round,
            clock,
            deadline: Instant::now(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.rewriter.bank.count() > MOST_EXPRESSIONS
    }

    pub fn is_over(&self) -> bool {
        self.is_full() || Instant::now() >= self.deadline || self.clock.is_over()
    }

    pub fn test(&mut self, equation: &Equation) -> Outcome {
        self.tester.test(&self.rewriter.signature, &mut self.rewriter.bank, equation)
    }

    pub fn add(&mut self, equation: &Equation, justification: Justification) -> usize {
        let (index, shared) = (self.lemmas.len(), Rc::new(equation.clone()));
        if !self.rewriter.learn(index, equation) {
            let holes = self.rewriter.bank.variables(equation.expressions()).len();
            self.conditional.push(Hypothesis::lemma(index, Rc::clone(&shared), holes));
        }
        self.status.insert(equation.clone(), Status::Proved(index));
        self.lemmas.push(Lemma { equation: shared, justification });
        index
    }

    /// Proves a closed equation, and gives its number as a lemma.
    pub fn prove(&mut self, equation: &Equation, budget: u32) -> Option<usize> {
        match self.status.get(equation) {
            Some(&Status::Proved(index)) => return Some(index),
            Some(&Status::Failed(round, tried)) if round < self.round || tried < budget => {}
            Some(_) => return None,
            None => {}
        }
        self.status.insert(equation.clone(), Status::Open);
        if let Some(justification) = self.justify(equation, budget) {
            return Some(self.add(equation, justification));
        }
        if self.is_over() {
            self.status.remove(equation);
        } else {
            self.status.insert(equation.clone(), Status::Failed(self.round, budget));
        }
        None
    }

    /// Proves an equation by way of a more general one, or else as it stands.
    pub fn prove_goal(&mut self, equation: &Equation, budget: u32) -> Option<usize> {
        let (case, _) = self.open(equation);
        match self.solve(case, budget + LEMMA, 0) {
            Some(proof) => Some(self.add(equation, Justification::Direct(proof))),
            None => self.prove(equation, budget),
        }
    }

    fn open(&mut self, equation: &Equation) -> (Case, Filling) {
        let bank = &mut self.rewriter.bank;
        let variables = bank.opening(equation);
        let Equation { conditions, sides } = equation.map(|it| bank.fill(it, &variables));
        let (hypotheses, smaller, next) = (Vec::new(), Vec::new(), variables.len() as u32);
        (Case { facts: conditions, goals: vec![sides], hypotheses, smaller, next }, variables)
    }

    fn justify(&mut self, equation: &Equation, budget: u32) -> Option<Justification> {
        let (case, variables) = self.open(equation);
        if let Some(proof) = self.solve(case.clone(), 0, GUARDS) {
            return Some(Justification::Direct(proof));
        }
        let shared = Rc::new(equation.clone());
        let blocking = self.blockers(&mut Facts::new(Vec::new()), &case).variables;
        // No clause asks for the constructor of any other variable, but a lemma may.
        let Rewriter { signature, bank, .. } = &self.rewriter;
        let is_other = |it: &Expr| {
            !blocking.contains(it) && signature.is_recursive(signature.sort_of(bank, *it))
        };
        let others =
            variables.iter().flatten().copied().filter(is_other).filter(|_| budget > LEMMA);
        let subjects: Vec<_> =
            blocking.iter().map(|&it| (it, budget)).chain(others.map(|it| (it, 0))).collect();
        subjects.into_iter().find_map(|(subject, budget)| {
            let fixed = variables.iter().map(|it| it.filter(|&it| it == subject)).collect();
            let hypothesis = Hypothesis {
                law: Law::Hypothesis,
                equation: Rc::clone(&shared),
                fixed,
                defaults: variables.clone(),
            };
            self.split(&case, subject, Some(&hypothesis), budget, GUARDS)
                .map(Justification::Induction)
        })
    }

    /// Proves the case of each constructor. With `induction`, that hypothesis holds of the fields.
    fn split(
        &mut self,
        case: &Case,
        subject: Expr,
        induction: Option<&Hypothesis>,
        budget: u32,
        guards: u32,
    ) -> Option<Split> {
        let signature = Rc::clone(&self.rewriter.signature);
        let (sort, mut cases) = (signature.sort_of(&self.rewriter.bank, subject), Vec::new());
        let is_subject =
            |it: &&Hypothesis| case.smaller.contains(&subject) && it.fixed.contains(&Some(subject));
        let inherited = induction.or(case.hypotheses.iter().find(is_subject));
        for &constructor in &signature.sorts[sort].constructors {
            let (mut case, bank) = (case.clone(), &mut self.rewriter.bank);
            let sorts = &signature.constructors[constructor].fields;
            let fields = (case.next..)
                .zip(sorts)
                .map(|(number, &it)| bank.leaf(Op::Variable(number, it)))
                .collect();
            let pattern = bank.make(Op::Constructor(constructor), fields);
            case.next += sorts.len() as u32;
            for (&field, _) in bank.parts(pattern).iter().zip(sorts).filter(|it| *it.1 == sort) {
                case.hypotheses.extend(inherited.map(|it| Hypothesis {
                    fixed: it.fixed.iter().map(|it| it.and(Some(field))).collect(),
                    ..it.clone()
                }));
                case.smaller.extend(induction.map(|_| field));
            }
            case.facts.insert(0, (subject, pattern));
            cases.push((pattern, self.solve(case, budget, guards)?));
        }
        Some(Split { subject, cases })
    }

    fn blockers(&mut self, facts: &mut Facts, case: &Case) -> Blockers {
        let roots = case.goals.iter().chain(&case.facts).flat_map(|it| [it.0, it.1]);
        let (mut calls, mut found, mut next) =
            (self.rewriter.bank.within(roots), Blockers::default(), 0);
        while let Some(&call) = calls.get(next).filter(|_| next < 4 * LARGEST_CONJECTURE) {
            next += 1;
            let Some(blocker) = self.rewriter.blocker(facts, call) else { continue };
            let Rewriter { signature, bank, .. } = &self.rewriter;
            let list = match signature.is_recursive(signature.sort_of(bank, blocker)) {
                false => Some(&mut found.guards),
                true => bank.is_variable(blocker).then_some(&mut found.variables),
            };
            if let Some(list) = list.filter(|it| !it.contains(&blocker)) {
                list.push(blocker);
            }
            if !calls.contains(&blocker) {
                calls.extend(bank.within([blocker]));
            }
        }
        found
    }

    fn solve(&mut self, mut case: Case, budget: u32, guards: u32) -> Option<Proof> {
        if self.is_over() {
            return None;
        }
        let mut reasons = Reasons::default();
        let Some(mut facts) = self.rewriter.settle(&mut case, &mut reasons) else {
            return Some(Proof { reasons, split: None });
        };
        let facts = &mut facts;
        for goal in std::mem::take(&mut case.goals) {
            let goal = self.rewriter.normal_pair(facts, goal, &mut reasons);
            case.goals.extend(self.rewriter.differences(goal));
        }
        let known =
            if case.goals.is_empty() { Vec::new() } else { self.consequences(facts, &case) };
        case.goals
            .retain(|&goal| self.join(facts, goal, &known).map(|it| reasons.extend(&it)).is_none());
        if case.goals.is_empty()
            || self.contradict(facts, &known).map(|it| reasons.extend(&it)).is_some()
        {
            return Some(Proof { reasons, split: None });
        }
        let mut blockers = self.blockers(facts, &case);
        if let (Some(&guard), Some(guards)) = (blockers.guards.first(), guards.checked_sub(1)) {
            return Some(Proof {
                reasons,
                split: Some(self.split(&case, guard, None, budget, guards)?),
            });
        }
        if let Some(budget) = budget.checked_sub(SPLIT).filter(|_| !case.hypotheses.is_empty()) {
            blockers.variables.extend(self.unmet_conditions(facts, &case));
            let split = blockers
                .variables
                .iter()
                .find_map(|&it| self.split(&case, it, None, budget, guards));
            if split.is_some() {
                return Some(Proof { reasons, split });
            }
        }
        let budget = budget.checked_sub(LEMMA)?;
        for &goal in &case.goals {
            reasons.extend(&self.by_lemma(facts, goal, &known, budget)?);
        }
        Some(Proof { reasons, split: None })
    }

    /// The instances of the hypotheses and of the conditional lemmas that bear on a case.
    fn consequences(&mut self, facts: &mut Facts, case: &Case) -> Vec<Consequence> {
        let roots = case.goals.iter().chain(&case.facts).flat_map(|it| [it.0, it.1]);
        let targets = self.rewriter.bank.within(roots);
        let hypotheses = case.hypotheses.iter().chain(&self.conditional);
        let mut known: Vec<_> =
            hypotheses.flat_map(|it| self.rewriter.consequences(facts, it, &targets)).collect();
        // One hypothesis may only apply to what another has made of a goal.
        if case.smaller.len() > 1 {
            let sides = case.goals.iter().flat_map(|it| [it.0, it.1]);
            let variants: Vec<_> =
                sides.flat_map(|it| self.rewriter.variants(facts, it, &known)).collect();
            let mut later = self.rewriter.bank.within(variants.iter().map(|it| it.expr));
            later.retain(|it| !targets.contains(it));
            for new in
                case.hypotheses.iter().flat_map(|it| self.rewriter.consequences(facts, it, &later))
            {
                if known.iter().all(|it| it.sides != new.sides) {
                    known.push(new);
                }
            }
        }
        known
    }

    /// The conditions of the hypotheses that a split would decide.
    fn unmet_conditions(&mut self, facts: &mut Facts, case: &Case) -> Vec<Expr> {
        let mut found = Vec::new();
        for Hypothesis { equation, fixed, defaults, .. } in &case.hypotheses {
            let filling: Filling = fixed.iter().zip(defaults).map(|(a, b)| a.or(*b)).collect();
            for condition in &equation.conditions {
                let condition = self.rewriter.bank.fill(condition.0, &filling);
                let condition = self.rewriter.normal(facts, condition, &mut Reasons::default());
                let Rewriter { signature, bank, .. } = &self.rewriter;
                let sort = signature.sort_of(bank, condition);
                if bank.is_call(condition)
                    && !signature.is_opaque(sort)
                    && !signature.is_recursive(sort)
                {
                    found.push(condition);
                }
            }
        }
        found
    }

    /// Rewrites both sides of a goal until they meet.
    fn join(&mut self, facts: &mut Facts, goal: Pair, known: &[Consequence]) -> Option<Reasons> {
        let [lefts, rights] = [goal.0, goal.1].map(|it| self.rewriter.variants(facts, it, known));
        lefts.into_iter().find_map(|mut left| {
            left.reasons.extend(&rights.iter().find(|it| it.expr == left.expr)?.reasons);
            Some(left.reasons)
        })
    }

    /// Finds different constructors on the two sides of something that holds.
    fn contradict(&mut self, facts: &mut Facts, known: &[Consequence]) -> Option<Reasons> {
        if let Some(absurd) = known.iter().find(|it| self.rewriter.clash(it.sides)) {
            return Some(absurd.reasons.clone());
        }
        facts.pairs.clone().into_iter().find_map(|(expr, value)| {
            let variants = self.rewriter.rewrites(
                facts,
                &Variant { expr, reasons: Reasons::default() },
                known,
            );
            variants
                .into_iter()
                .find(|it| self.rewriter.clash((it.expr, value)))
                .map(|it| it.reasons)
        })
    }

    /// Rewrites backwards, so that a goal speaks of the calls in it and not of their arguments: where
    /// `reverse l` occurs, `length l` becomes `length (reverse l)`. Then the call can be generalised.
    fn restate(&mut self, goal: &Equation, reasons: &Reasons) -> Option<(Equation, Reasons)> {
        let (mut restated, mut reasons) = (goal.clone(), reasons.clone());
        for call in self.rewriter.bank.within(goal.expressions()) {
            for ((longer, shorter), own) in self.rewriter.observations(call) {
                let bank = &mut self.rewriter.bank;
                if bank.is_call(shorter)
                    && !bank.contains(longer, shorter)
                    && restated.expressions().any(|it| bank.contains(it, shorter))
                {
                    restated = restated.map(|it| bank.replace(it, shorter, longer));
                    reasons.extend(&own);
                }
            }
        }
        (restated != *goal).then_some((restated, reasons))
    }

    /// Proves a goal by a conjecture that generalises it: with one side rewritten by a hypothesis, with
    /// hypotheses as conditions, or as it is.
    fn by_lemma(
        &mut self,
        facts: &mut Facts,
        goal: Pair,
        known: &[Consequence],
        budget: u32,
    ) -> Option<Reasons> {
        let plain = Equation { conditions: facts.pairs.clone(), sides: goal };
        let mut goals = Vec::new();
        for (expr, other) in [goal, (goal.1, goal.0)] {
            for variant in
                self.rewriter.rewrites(facts, &Variant { expr, reasons: Reasons::default() }, known)
            {
                if let [sides] = self.rewriter.differences((variant.expr, other))[..] {
                    goals.push((Equation { sides, ..plain.clone() }, variant.reasons));
                }
            }
        }
        goals.truncate(2 * CONJECTURES);
        for Consequence { sides, reasons } in known.iter().take(CONJECTURES) {
            let conditions = [&plain.conditions[..], &[*sides]].concat();
            goals.push((Equation { conditions, sides: goal }, reasons.clone()));
        }
        if known.len() == 2 {
            let (mut all, mut reasons) = (plain.clone(), Reasons::default());
            all.conditions.extend(known.iter().map(|it| it.sides));
            known.iter().for_each(|it| reasons.extend(&it.reasons));
            goals.push((all, reasons));
        }
        goals.push((plain, Reasons::default()));
        let restated: Vec<_> =
            goals.iter().filter_map(|(goal, reasons)| self.restate(goal, reasons)).collect();
        let mut conjectures = Vec::new();
        for (goal, reasons) in restated.iter().chain(&goals) {
            for (rank, (conjecture, filling)) in self.generalisations(goal).into_iter().enumerate()
            {
                let size: usize =
                    conjecture.expressions().map(|it| self.rewriter.bank.size(it)).sum();
                if size <= LARGEST_CONJECTURE {
                    conjectures.push(((rank, size), conjecture, filling, reasons));
                }
            }
        }
        conjectures.sort_by_key(|it| it.0);
        let mut tried = Vec::new();
        conjectures.into_iter().find_map(|(_, conjecture, filling, reasons)| {
            (tried.len() < CONJECTURES && !tried.contains(&conjecture)).then_some(())?;
            let lemma = self.prove(&conjecture, budget);
            tried.push(conjecture);
            let mut reasons = reasons.clone();
            reasons.add(Law::Lemma(lemma?), filling);
            Some(reasons)
        })
    }
}

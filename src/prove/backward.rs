//! The focused phase: bounded backward chaining with logic variables, in a sequent that stays fixed.

use std::ops::Range;
use std::rc::Rc;

use super::bindings::{Bindings, has_unknowns, unknown};
use super::clock::Clock;
use super::law::{Law, Source};
use super::script::{first_fresh, is_unwieldy};
use crate::derivation::{Head, Holds, Rule, Step, Term};
use crate::kernel::{Kernel, Sequent, solve};
use crate::spec::{Builtin, Flavour, Spec};

/// The most moves in one proof. It bounds the recursion.
const LARGEST: usize = 160;
/// The most atoms that are noted as wanted.
const WANTED: usize = 24;

/// How a goal is proved. A range names the moves of the subgoals.
#[derive(Clone)]
pub enum Move {
    /// It is left to a search of its own, once its logic variables have values.
    Deferred,
    Step(Step, Range<usize>),
    Law(Rc<Law>, Vec<Term>, Range<usize>),
}

/// Proofs of some goals, which are the first moves, and the values of the terms that were watched.
pub struct Solution {
    pub moves: Vec<Move>,
    pub values: Vec<Term>,
}

/// What a search may do.
#[derive(Clone, Copy)]
pub struct Reach {
    /// How many clauses and laws may stand above each other. One that is forced is free.
    pub depth: u32,
    /// Whether goals outside the focused phase are deferred, and not failures.
    pub deferring: bool,
    /// Whether clauses may make up the values of an atom that has no constant to go by.
    pub inventing: bool,
    pub solutions: usize,
}

#[derive(Clone)]
struct Goal {
    formula: Term,
    slot: usize,
    depth: u32,
}

pub struct Backward<'s, 'a> {
    spec: &'a Spec,
    kernel: &'s mut Kernel<'a>,
    clock: &'s Clock<'a>,
    sequent: &'s Sequent,
    laws: &'s [Rc<Law>],
    pub bindings: Bindings,
    /// How many more goals may be tried.
    pub fuel: usize,
    /// The atoms that came up as goals.
    pub wanted: Vec<Term>,
    /// Whether the depth has cut the search short.
    pub cut_short: bool,
    reach: Reach,
    moves: Vec<Move>,
    watched: Vec<Term>,
    solutions: Vec<Solution>,
}

impl<'s, 'a> Backward<'s, 'a> {
    pub fn new(
        spec: &'a Spec,
        kernel: &'s mut Kernel<'a>,
        clock: &'s Clock<'a>,
        sequent: &'s Sequent,
        laws: &'s [Rc<Law>],
        fuel: usize,
    ) -> Self {
        let bindings = Bindings::apart_from(sequent);
        let (wanted, moves, watched, solutions) = Default::default();
        let reach = Reach { depth: 0, deferring: false, inventing: false, solutions: 1 };
        Backward {
            spec,
            kernel,
            clock,
            sequent,
            laws,
            bindings,
            fuel,
            wanted,
            cut_short: false,
            reach,
            moves,
            watched,
            solutions,
        }
    }

    /// Proves all of `goals`, under the bindings so far.
    pub fn run(&mut self, goals: &[Term], watched: &[Term], reach: Reach) -> Vec<Solution> {
        (self.reach, self.watched, self.cut_short) = (reach, watched.to_vec(), false);
        self.moves = vec![Move::Deferred; goals.len()];
        let goal = |(slot, formula): (usize, &Term)| Goal {
            formula: formula.clone(),
            slot,
            depth: reach.depth,
        };
        self.search(goals.iter().enumerate().map(goal).collect());
        std::mem::take(&mut self.solutions)
    }

    fn is_done(&self) -> bool {
        self.fuel == 0 || self.solutions.len() >= self.reach.solutions
    }

    fn search(&mut self, mut goals: Vec<Goal>) {
        if self.clock.is_over() {
            self.fuel = 0;
            return;
        }
        goals.iter_mut().for_each(|goal| goal.formula = self.bindings.resolve(&goal.formula));
        if goals.iter().any(|goal| is_unwieldy(&goal.formula)) {
            return;
        }
        let Some(next) = (0..goals.len()).min_by_key(|&it| self.openness(&goals[it].formula))
        else {
            return self.record();
        };
        self.fuel = self.fuel.saturating_sub(1);
        let (goal, rest) = (goals.remove(next), &goals);
        let (formula, step) = (&goal.formula, Step::new);
        match formula.connective() {
            Some((Builtin::True, _)) => {
                self.choose(&goal, rest, |_| Some((vec![], step(Rule::TrueR), 0)))
            }
            Some((Builtin::And, sides)) => {
                self.choose(&goal, rest, |_| Some((sides.to_vec(), step(Rule::AndR), 0)))
            }
            Some((Builtin::Or, sides)) => {
                for (side, formula) in sides.iter().enumerate() {
                    self.choose(&goal, rest, |_| {
                        Some((vec![formula.clone()], Step::at(Rule::OrR, side), 0))
                    });
                }
            }
            Some((Builtin::Exists, [scope])) => self.choose(&goal, rest, |bindings| {
                let witness = [bindings.fresh()];
                Some((vec![scope.apply(&witness)], step(Rule::ExistsR).with(witness), 0))
            }),
            Some((Builtin::Nabla, [scope])) => {
                // Any fresh nominal will do, but a hypothesis only matches with its own.
                let mut nominals = vec![first_fresh(formula)];
                for name in self.sequent.formulas().flat_map(|it| it.names(Holds::NOMINALS)) {
                    if formula.occurrence(&name).is_none()
                        && nominals.iter().all(|it| *it.head() != name)
                    {
                        nominals.push(Term::atom(name));
                    }
                }
                for nominal in nominals.chunks(1) {
                    self.choose(&goal, rest, |_| {
                        Some((vec![scope.apply(nominal)], step(Rule::NablaR).with(nominal), 0))
                    });
                }
            }
            Some((Builtin::Equal, [left, right])) => {
                self.choose(&goal, rest, |bindings| {
                    bindings
                        .unify([(left.clone(), right.clone())].into_iter())
                        .then(|| (vec![], step(Rule::EqR), 0))
                });
                if !has_unknowns(formula) {
                    self.by_laws(&goal, rest);
                }
                if let Some(index) = self.sequent.hypotheses.iter().position(|it| it == formula) {
                    self.choose(&goal, rest, |_| Some((vec![], Step::at(Rule::Init, index), 0)));
                }
            }
            Some((it, _)) if it.is_comparison() => self.comparison(&goal, rest),
            _ => self.atom(&goal, rest),
        }
    }

    /// A comparison of integers: by calculation, or else like an atom.
    fn comparison(&mut self, goal: &Goal, rest: &[Goal]) {
        let outcome = solve(&goal.formula);
        if let Ok(Some(reduct)) = &outcome {
            self.choose(goal, rest, |bindings| {
                let equation = reduct.parts().chunks(2).map(|it| (it[0].clone(), it[1].clone()));
                bindings.unify(equation).then(|| (vec![], Step::new(Rule::EvaluateR), 0))
            });
        }
        if outcome.is_err() || !has_unknowns(&goal.formula) && goal.formula.holds(Holds::VARIABLES)
        {
            self.atom(goal, rest);
        }
    }

    /// Ranks goals: the one with the fewest ways to go comes first.
    fn openness(&self, formula: &Term) -> usize {
        match formula.connective() {
            Some((Builtin::Forall | Builtin::Implies, _)) => 5,
            Some((Builtin::Or, _)) => 3,
            Some((Builtin::Equal, [left, _])) if left.holds(Holds::FORMULAS) => 6,
            Some((it, _)) if it.is_comparison() && solve(formula).is_err() => 5,
            Some(_) => 0,
            None if !has_unknowns(formula) => 1,
            None if formula.parts().iter().any(|it| unknown(it.head()).is_none()) => 2,
            None => 4,
        }
    }

    fn record(&mut self) {
        let resolve = |terms: &[Term]| {
            let in_time = terms.iter().take_while(|_| !self.clock.is_over());
            Vec::from_iter(in_time.map(|it| self.bindings.resolve(it)))
        };
        let moves = self.moves.iter().map(|it| match it {
            Move::Deferred => Move::Deferred,
            Move::Step(step, above) => {
                Move::Step(step.clone().with(resolve(&step.terms)), above.clone())
            }
            Move::Law(law, values, above) => {
                Move::Law(Rc::clone(law), resolve(values), above.clone())
            }
        });
        let solution = Solution { moves: moves.collect(), values: resolve(&self.watched) };
        self.solutions.extend(Some(solution).filter(|_| !self.clock.is_over()));
    }

    /// Tries a step, for which `make` gives the subgoals and the cost.
    fn choose(
        &mut self,
        goal: &Goal,
        rest: &[Goal],
        make: impl FnOnce(&mut Bindings) -> Option<(Vec<Term>, Step, u32)>,
    ) {
        let mark = self.bindings.mark();
        if let Some((subgoals, step, cost)) = make(&mut self.bindings) {
            self.descend(goal, rest, subgoals, cost, |above| Move::Step(step, above));
        }
        self.bindings.restore(mark);
    }

    fn descend(
        &mut self,
        goal: &Goal,
        rest: &[Goal],
        subgoals: Vec<Term>,
        cost: u32,
        make: impl FnOnce(Range<usize>) -> Move,
    ) {
        let above = self.moves.len()..self.moves.len() + subgoals.len();
        let Some(depth) = goal.depth.checked_sub(cost).filter(|_| above.end <= LARGEST) else {
            self.cut_short = true;
            return;
        };
        if self.is_done() {
            return;
        }
        self.moves.resize(above.end, Move::Deferred);
        self.moves[goal.slot] = make(above.clone());
        let subgoals = subgoals.into_iter().zip(above.clone()).map(|(formula, slot)| Goal {
            formula,
            slot,
            depth,
        });
        self.search(subgoals.chain(rest.iter().cloned()).collect());
        self.moves.truncate(above.start);
    }

    /// A goal that is not positive: by a hypothesis, a law or a clause, or else later.
    fn atom(&mut self, goal: &Goal, rest: &[Goal]) {
        let (formula, sequent) = (&goal.formula, self.sequent);
        if let Some(index) = sequent.hypotheses.iter().position(|it| it == formula) {
            return self.choose(goal, rest, |_| Some((vec![], Step::at(Rule::Init, index), 0)));
        }
        let open = has_unknowns(formula);
        for (index, hypothesis) in
            sequent.hypotheses.iter().enumerate().filter(|it| open && it.1.head() == formula.head())
        {
            self.choose(goal, rest, |bindings| {
                let unifies = bindings.unify([(formula.clone(), hypothesis.clone())].into_iter());
                unifies.then(|| (vec![], Step::at(Rule::Init, index), 0))
            });
        }
        let definition = match (formula.head(), formula.connective()) {
            (Head::Predicate(predicate), None) => self.spec[*predicate].definition.as_ref(),
            _ => None,
        };
        if formula.connective().is_none()
            && self.wanted.len() < WANTED
            && !self.wanted.contains(formula)
        {
            self.wanted.push(formula.clone());
        }
        if definition.is_some() {
            self.by_clauses(goal, rest, open);
        }
        self.by_laws(goal, rest);
        let is_negative =
            matches!(formula.connective(), Some((Builtin::Forall | Builtin::Implies, _)));
        let waits = open && formula.connective().is_some_and(|it| it.0.is_comparison());
        let is_coinductive = definition.is_some_and(|it| it.flavour() == Flavour::Coinductive);
        if self.reach.deferring && (is_negative || waits || is_coinductive) {
            self.descend(goal, rest, Vec::new(), 0, |_| Move::Deferred);
        }
    }

    fn by_clauses(&mut self, goal: &Goal, rest: &[Goal], open: bool) {
        let (Ok(clauses), arguments) = (self.kernel.clauses(&goal.formula), goal.formula.parts())
        else {
            return;
        };
        let is_rigid = |term: &Term| matches!(term.head(), Head::Constant(_) | Head::Literal(_));
        if open && !self.reach.inventing && !arguments.iter().any(is_rigid) {
            return;
        }
        let is_inductive = |head: &Head| match head {
            Head::Predicate(it) => self.spec[*it]
                .definition
                .as_ref()
                .is_some_and(|it| it.flavour() == Flavour::Inductive),
            _ => false,
        };
        let forced = is_inductive(goal.formula.head())
            && clauses.all.len() > 1
            && clauses.candidates(arguments).nth(1).is_none();
        for (index, clause) in clauses.candidates(arguments) {
            if self.is_done() {
                return;
            }
            self.choose(goal, rest, |bindings| {
                let values = clause.values(arguments, |_| bindings.fresh());
                bindings.unify(clause.equations(arguments, &values).into_iter()).then_some(())?;
                let given: Vec<Term> =
                    clause.undetermined.iter().map(|&it| values[it].clone()).collect();
                let body =
                    Vec::from_iter((!clause.is_fact()).then(|| clause.body.instantiate(&values)));

                let free = body.is_empty() || forced && clause.undetermined.is_empty();
                Some((body, Step::at(Rule::Clause, index).with(given), u32::from(!free)))
            });
        }
    }

    fn by_laws(&mut self, goal: &Goal, rest: &[Goal]) {
        for law in self.laws.iter().filter(|law| law.conclusion.head() == goal.formula.head()) {
            let (mark, values) = (self.bindings.mark(), self.bindings.several(law.scopes.len()));
            if !self.is_done()
                && self.bindings.unify(
                    [(law.conclusion.instantiate(&values), goal.formula.clone())].into_iter(),
                )
            {
                let premises = law.premises.iter().map(|it| it.instantiate(&values)).collect();
                let cost = match law.source {
                    _ if law.premises.is_empty() => 0,
                    Source::Hypothesis(_) => 1,
                    Source::Lemma(_) => 2,
                };
                self.descend(goal, rest, premises, cost, |above| {
                    Move::Law(Rc::clone(law), values, above)
                });
            }
            self.bindings.restore(mark);
            // Such a conclusion says too little of the variables, so it is compared after the premises.
            if !self.is_done() && !law.premises.is_empty() && law.applies_variable() {
                let values = self.bindings.several(law.scopes.len());
                let sides = [law.conclusion.instantiate(&values), goal.formula.clone()];
                let premises = law.premises.iter().map(|it| it.instantiate(&values));
                let subgoals = premises.chain([Term::formula(Builtin::Equal, sides)]).collect();
                self.descend(goal, rest, subgoals, 2, |above| {
                    Move::Law(Rc::clone(law), values, above)
                });
                self.bindings.restore(mark);
            }
        }
    }
}

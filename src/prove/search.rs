//! Bounded search in the whole logic.
//!
//! A sequent here holds no logic variable, so the premises of a rule are proved independently. What
//! is invertible and small is free. The other moves are paid for from a budget, which the caller
//! deepens.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::backward::{Backward, Move, Reach};
use super::bindings::{SPARE, unknown};
use super::clock::Clock;
use super::forward::Round;
use super::law::{Law, Source};
use super::merge::application;
use super::row::Row;
use super::script::{Script, first_fresh, last};
use super::theory::{Citing, Proof};
use crate::derivation::{Claim, Head, Holds, Name, Rule, Section, Step, Term};
use crate::kernel::{Refusal, Sequent, solve};
use crate::spec::{Builtin, Definition, Flavour, Node, Spec, Symbol};

/// The most steps above each other. It bounds the recursion.
const DEEPEST: usize = 200;
/// The most cases of one atom, and the most hypotheses.
const WIDEST: usize = 64;
/// How deep the focused phase goes, and on how many goals.
const FOCUS_DEPTH: u32 = 6;
const FOCUS_FUEL: usize = 250;

#[derive(Clone, Copy)]
pub struct Budget {
    /// What is left for the moves that cost.
    pub moves: u32,
    /// The free rounds of unfolding and of forward chaining that are left until the next such move.
    unfoldings: u32,
    rounds: u32,
    /// Whether the coinductive hypotheses are due to be unfolded, for free.
    observing: bool,
    /// Whether an induction or a coinduction has begun.
    pub within: bool,
}

impl Budget {
    pub fn new(moves: u32) -> Budget {
        Budget { moves, unfoldings: 4, rounds: 3, observing: false, within: false }
    }

    pub fn within(self) -> Budget {
        Budget { within: true, ..self }
    }

    pub fn observing(self, observing: bool) -> Budget {
        Budget { observing, ..self }
    }

    pub fn pay(self, cost: u32) -> Option<Budget> {
        Some(Budget { within: self.within, ..Budget::new(self.moves.checked_sub(cost)?) })
    }
}

/// A failure, with the sequent at which it stopped if that is worth showing.
pub struct Stuck(pub Option<Sequent>);

impl From<Refusal> for Stuck {
    fn from(_: Refusal) -> Stuck {
        Stuck(None)
    }
}

pub type Outcome<T = ()> = Result<T, Stuck>;

pub struct Search<'a> {
    pub script: Script<'a>,
    pub clock: Rc<Clock<'a>>,
    /// The lemmas as laws.
    pub(super) forward_laws: Vec<Rc<Law>>,
    pub(super) backward_laws: Vec<Rc<Law>>,
    /// What the other parts of the theorem claim of the predicates of mutual blocks.
    pub(super) companions: Vec<(Symbol, Term)>,
    /// The lemmas that have been proved on the way. Steps cite them after the earlier theorems.
    pub(super) lemmas: Vec<Section>,
    /// For each predicate that is functional, the number of the lemma that says so.
    pub(super) functions: FxHashMap<Symbol, usize>,
    /// The innermost row that is being proved.
    pub(super) row: Option<Rc<Row>>,
    /// The derivation of a sequent, or the largest budget with which none was found.
    known: FxHashMap<Sequent, Result<Vec<Step>, u32>>,
    depth: usize,
    /// How many cases have been closed, where all that follows a choice counts as one, and the open case
    /// of the induction that closed most.
    pub(super) closed: usize,
    pub best: Option<(usize, Sequent)>,
}

/// The laws that backward chaining can use.
fn backward_laws(source: Source, formula: &Term) -> impl Iterator<Item = Rc<Law>> {
    let is_usable = |law: &Law| {
        !law.links.is_empty()
            && matches!(law.connective(), None | Some(Builtin::Equal | Builtin::False))
    };
    Law::all(source, formula, true).into_iter().filter(is_usable).map(Rc::new)
}

impl<'a> Search<'a> {
    pub fn new(spec: &'a Spec, lemmas: Vec<Term>, clock: Rc<Clock<'a>>) -> Search<'a> {
        let sources =
            || lemmas.iter().enumerate().map(|(index, lemma)| (Source::Lemma(index), lemma));
        let is_simple =
            |law: &Law| matches!(law.connective(), Some(Builtin::And)) && law.links.is_empty();
        let forward = |(source, lemma)| {
            Law::all(source, lemma, Law::all(source, lemma, false).iter().all(is_simple))
        };
        let forward_laws = sources().flat_map(forward).map(Rc::new).collect();
        let backward_laws =
            sources().rev().flat_map(|(source, lemma)| backward_laws(source, lemma)).collect();
        let (companions, known, depth, closed, best) = Default::default();
        Search {
            script: Script::timed(spec, lemmas, &clock),
            clock,
            forward_laws,
            backward_laws,
            companions,
            lemmas: Vec::new(),
            functions: FxHashMap::default(),
            row: None,
            known,
            depth,
            closed,
            best,
        }
    }

    /// Takes the steps so far as the proof of a statement.
    pub fn proof(&mut self, statement: &Term) -> Proof {
        Proof::Citing(Citing {
            theorem: Claim {
                statement: statement.clone(),
                steps: std::mem::take(&mut self.script.steps),
            },
            earlier: self.script.lemmas.len() - self.lemmas.len(),
            lemmas: std::mem::take(&mut self.lemmas),
            discovered: Vec::new(),
        })
    }

    /// Takes the steps of an action back if it fails.
    pub fn attempt<T>(&mut self, action: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let length = self.script.steps.len();
        action(self).inspect_err(|_| self.script.steps.truncate(length))
    }

    pub fn solve(&mut self, sequent: Sequent, budget: Budget) -> Outcome {
        if self.depth >= DEEPEST || sequent.hypotheses.len() > WIDEST || self.clock.is_over() {
            return Err(Stuck(None));
        }
        self.depth += 1;
        let outcome = self.simplify(sequent, budget);
        self.depth -= 1;
        outcome
    }

    /// Applies a step, and proves its premises.
    fn by(&mut self, sequent: &Sequent, step: Step, budget: Budget) -> Outcome {
        let premises = self.script.step(sequent, step)?;
        self.closed += usize::from(premises.is_empty());
        premises.into_iter().try_for_each(|premise| self.solve(premise, budget))
    }

    /// The free moves.
    fn simplify(&mut self, mut sequent: Sequent, mut budget: Budget) -> Outcome {
        loop {
            while let Some(step) = invertible(&sequent) {
                let mut premises = match self.script.step(&sequent, step.clone()) {
                    // Any other equation outside the pattern fragment is of no use.
                    Err(_) if step.rule == Rule::EqL => {
                        self.script.step(&sequent, Step::at(Rule::WeakenL, step.index()))?
                    }
                    premises => premises?,
                };
                if premises.len() != 1 || sequent.hypotheses.len() > WIDEST {
                    self.closed += usize::from(premises.is_empty());
                    return premises
                        .into_iter()
                        .try_for_each(|premise| self.solve(premise, budget));
                }
                sequent = premises.swap_remove(0);
            }
            let is_marked = |it: &Term| matches!(it.head(), Head::Marked(_));
            if let Some(index) = sequent.hypotheses.iter().position(is_marked) {
                let Some(premise) = self.unmark(&sequent, index)? else { return Ok(()) };
                sequent = premise;
                continue;
            }
            if let Some(merged) = self.merge(&sequent) {
                sequent = merged;
                continue;
            }
            if std::mem::take(&mut budget.observing) {
                return self.observe(sequent, usize::MAX, budget);
            }
            let counts: Vec<_> = (0..sequent.hypotheses.len())
                .map(|index| self.count_cases(&sequent, index))
                .collect();
            if let Some(index) = counts.iter().position(|count| *count == Some(0)) {
                return self.by(&sequent, Step::at(Rule::Case, index), budget);
            }
            let Err(wanted) = self.focus(&sequent, None) else { return Ok(()) };
            let forced = |index: &usize| {
                counts[*index] == Some(1) && self.is_forced(&sequent.hypotheses[*index])
            };
            let forced: Vec<usize> = (0..counts.len()).rev().filter(forced).collect();
            if budget.unfoldings > 0 && !forced.is_empty() {
                budget.unfoldings -= 1;
                for index in forced {
                    let Some(premise) =
                        self.script.step(&sequent, Step::at(Rule::Case, index))?.pop()
                    else {
                        return Ok(());
                    };
                    sequent = premise;
                }
            } else if budget.rounds > 0
                && let Some(larger) = self.forward(&sequent, &wanted, Round::Free, budget)
            {
                (sequent, budget.rounds, budget.unfoldings) =
                    (larger, budget.rounds - 1, budget.unfoldings.max(2));
            } else {
                return self.remembering(sequent, budget, |it, sequent| {
                    it.choose(sequent, &counts, &wanted, budget)
                });
            }
        }
    }

    /// Unfolds a copy of each coinductive hypothesis before `end`.
    fn observe(&mut self, sequent: Sequent, end: usize, budget: Budget) -> Outcome {
        let is_observable = |it: &Term| self.flavour(it) == Some(Flavour::Coinductive);
        let Some(index) =
            sequent.hypotheses[..end.min(sequent.hypotheses.len())].iter().rposition(is_observable)
        else {
            return self.solve(sequent, budget);
        };
        let sequent = self.script.only(&sequent, Step::at(Rule::ContractL, index))?;
        let cases = self.script.step(&sequent, Step::at(Rule::Case, last(&sequent)))?;
        cases.into_iter().try_for_each(|case| self.observe(case, index, budget))
    }

    fn remembering(
        &mut self,
        sequent: Sequent,
        budget: Budget,
        search: impl FnOnce(&mut Self, &Sequent) -> bool,
    ) -> Outcome {
        // What a mark stands for depends on the row.
        if sequent.formulas().any(|it| it.holds(Holds::PARAMETERS)) {
            return if search(self, &sequent) { Ok(()) } else { Err(Stuck(Some(sequent))) };
        }
        let (start, closed) = (self.script.steps.len(), self.closed);
        let known = self.known.get(&sequent);
        if let Some(Ok(steps)) = known {
            self.script.steps.extend_from_slice(steps);
        } else if matches!(known, Some(&Err(tried)) if tried >= budget.moves) {
            return Err(Stuck(Some(sequent)));
        } else if search(self, &sequent) {
            self.known.insert(sequent, Ok(self.script.steps[start..].to_vec()));
        } else {
            self.closed = closed;
            self.known.insert(sequent.clone(), Err(budget.moves));
            return Err(Stuck(Some(sequent)));
        }
        self.closed = closed + 1;
        Ok(())
    }

    /// The moves that cost. `counts` has the number of cases of each hypothesis.
    fn choose(
        &mut self,
        sequent: &Sequent,
        counts: &[Option<usize>],
        wanted: &[Term],
        budget: Budget,
    ) -> bool {
        let Some(cheap) = budget.pay(1) else { return false };
        // An atom with a constant in it has fewer cases, and smaller ones.
        let cost = |index: usize| match counts[index]? {
            1 => Some(1),
            count if count > WIDEST => None,
            _ => Some(
                2 - u32::from(
                    sequent.hypotheses[index]
                        .parts()
                        .iter()
                        .any(|it| !matches!(it.head(), Head::Variable(..))),
                ),
            ),
        };
        let mut cases: Vec<(u32, usize)> =
            (0..counts.len()).filter_map(|index| Some((cost(index)?, index))).collect();
        cases.sort_by_key(|&(cost, index)| (cost, counts[index]));
        let by = |search: &mut Self, step, budget| {
            search.attempt(|it| it.by(sequent, step, budget)).is_ok()
        };
        let chain = |it: &mut Self| {
            let larger = it.forward(sequent, wanted, Round::Costly, cheap).ok_or(Stuck(None))?;
            it.solve(larger, cheap)
        };
        !budget.within && self.fixed_points(sequent, budget)
            || cases.into_iter().any(|(cost, index)| {
                budget.pay(cost).is_some_and(|rest| by(self, Step::at(Rule::Case, index), rest))
            })
            || self.attempt(chain).is_ok()
            || self.focus(sequent, Some(cheap)).is_ok()
            || by(self, Step::new(Rule::AndR), cheap)
            || budget.within && self.fixed_points(sequent, cheap)
    }

    /// Proves the conclusion by backward chaining, or gives the atoms that it would take. With a
    /// budget, what is not positive gets a search of its own.
    fn focus(&mut self, sequent: &Sequent, budget: Option<Budget>) -> Result<(), Vec<Term>> {
        let local = sequent
            .hypotheses
            .iter()
            .enumerate()
            .flat_map(|(index, it)| backward_laws(Source::Hypothesis(index), it));
        let laws: Vec<_> = local.chain(self.backward_laws.iter().cloned()).collect();
        let fuel = FOCUS_FUEL * budget.map_or(1, |it| 2 + 2 * it.moves as usize);
        let mut search = Backward::new(
            self.script.spec,
            &mut self.script.kernel,
            &self.clock,
            sequent,
            &laws,
            fuel,
        );
        let mut solutions = Vec::new();
        for depth in 1..=FOCUS_DEPTH {
            let reach = Reach {
                depth,
                deferring: budget.is_some(),
                inventing: true,
                solutions: if budget.is_some() { 6 } else { 1 },
            };
            solutions = search.run(std::slice::from_ref(&sequent.conclusion), &[], reach);
            solutions.retain(|it| !matches!(it.moves[0], Move::Deferred));
            if !solutions.is_empty() || !search.cut_short {
                break;
            }
        }
        let (wanted, budget) = (search.wanted, budget.unwrap_or(Budget::new(0)));
        let found = solutions.iter().any(|solution| {
            self.attempt(|it| it.replay(sequent, &solution.moves, 0, budget)).is_ok()
        });
        self.closed += usize::from(found);
        if found { Ok(()) } else { Err(wanted) }
    }

    fn replay(
        &mut self,
        sequent: &Sequent,
        moves: &[Move],
        slot: usize,
        budget: Budget,
    ) -> Outcome {
        match &moves[slot] {
            Move::Deferred => self.solve(sequent.clone(), budget),
            Move::Step(step, above) => {
                let premises =
                    self.script.step(sequent, step.clone().with(grounded(&step.terms)))?;
                premises
                    .iter()
                    .zip(above.clone())
                    .try_for_each(|(premise, slot)| self.replay(premise, moves, slot, budget))
            }
            Move::Law(law, values, above) => {
                let sequent =
                    self.instantiate(sequent, law, values, moves, above.clone(), budget)?;
                Ok(self.script.assumption(&sequent)?)
            }
        }
    }

    /// Adds an instance of the conclusion of a law, whose premises these moves prove.
    pub(super) fn instantiate(
        &mut self,
        sequent: &Sequent,
        law: &Law,
        values: &[Term],
        moves: &[Move],
        mut premises: Range<usize>,
        budget: Budget,
    ) -> Outcome<Sequent> {
        let copy = match law.source {
            Source::Hypothesis(index) => Step::at(Rule::ContractL, index),
            Source::Lemma(index) => Step::new(Rule::Recall).citing(index),
        };
        let mut sequent = self.script.only(sequent, copy)?;
        for step in law.steps(last(&sequent), &grounded(values)) {
            let mut sequents = self.script.step(&sequent, step)?;
            sequent = sequents.pop().ok_or(Stuck(None))?;
            if let Some(premise) = sequents.pop() {
                self.replay(&premise, moves, premises.next().ok_or(Stuck(None))?, budget)?;
            }
        }
        Ok(sequent)
    }

    pub(super) fn definition(&self, atom: &Term) -> Option<&'a Definition> {
        let Head::Predicate(predicate) = atom.head() else { return None };
        self.script.spec[*predicate].definition.as_ref()
    }

    /// A nested block has none, since neither induction nor coinduction applies to it.
    pub(super) fn flavour(&self, atom: &Term) -> Option<Flavour> {
        Some(self.definition(atom).filter(|it| it.priority.is_none())?.flavour())
    }

    /// Whether the predicate of an atom calls its own block.
    pub(super) fn is_recursive(&self, atom: &Term) -> bool {
        self.definition(atom).is_some_and(|definition| {
            let mut nodes = definition.written_clauses().iter().flat_map(|it| it.root().child(1).nodes());
            nodes.any(|node| matches!(*node.label(), Node::Symbol(it) if self.script.spec.block(definition.block).any(|member| member == it)))
        })
    }

    /// Whether it loses nothing to unfold an atom that has one case.
    fn is_forced(&self, atom: &Term) -> bool {
        let several =
            self.definition(atom).and_then(|it| it.clauses.as_ref()).is_some_and(|it| it.len() > 1);
        self.flavour(atom) == Some(Flavour::Inductive) && (several || !self.is_recursive(atom))
    }

    fn count_cases(&mut self, sequent: &Sequent, index: usize) -> Option<usize> {
        let (atom, mut count) = (&sequent.hypotheses[index], 0);
        self.definition(atom)?;
        let alone = Sequent::goal(atom.clone()).assuming([atom.clone()]);
        self.script.kernel.cases(&alone, 0, None, |_, _| count += 1).ok().map(|()| count)
    }
}

/// Any term will do for a logic variable that is left, such as an eigenvariable of its own.
fn grounded(terms: &[Term]) -> Vec<Term> {
    let variable = |head: &Head| {
        Some(Term::atom(Head::variable(Name { letter: SPARE, number: unknown(head)? as u32 + 1 })))
    };
    terms.iter().map(|term| term.replace(Holds::VARIABLES, variable)).collect()
}

/// The step that introduces the conclusion, if it is a quantifier or an implication that needs no choice.
pub fn introduction(sequent: &Sequent) -> Option<Step> {
    match sequent.conclusion.connective()?.0 {
        Builtin::Forall => Some(Step::new(Rule::ForallR).with([sequent.new_variable()])),
        Builtin::Nabla => Some(Step::new(Rule::NablaR).with([first_fresh(&sequent.conclusion)])),
        Builtin::Implies => Some(Step::new(Rule::ImpliesR)),
        _ => None,
    }
}

/// An invertible step; one that branches comes last. A conjunction of positive formulas stays whole,
/// as it makes a stronger invariant.
fn invertible(sequent: &Sequent) -> Option<Step> {
    let hypotheses = || sequent.hypotheses.iter().enumerate();
    let left = |(index, hypothesis): (usize, &Term)| {
        Some(match hypothesis.connective().map(|it| it.0) {
            _ if *hypothesis == sequent.conclusion => Step::at(Rule::Init, index),
            _ if sequent.hypotheses[..index].contains(hypothesis) => Step::at(Rule::WeakenL, index),
            Some(Builtin::True) => Step::at(Rule::WeakenL, index),
            Some(Builtin::False) => Step::at(Rule::FalseL, index),
            Some(Builtin::And) => Step::at(Rule::AndL, index),
            Some(Builtin::Equal) if application(hypothesis).is_none() => Step::at(Rule::EqL, index),
            Some(it) if it.is_comparison() && solve(hypothesis).is_ok() => {
                Step::at(Rule::EvaluateL, index)
            }
            Some(Builtin::Exists) => Step::at(Rule::ExistsL, index).with([sequent.new_variable()]),
            Some(Builtin::Nabla) => Step::at(Rule::NablaL, index).with([first_fresh(hypothesis)]),
            _ => return None,
        })
    };
    let is = |formula: &Term, connective| formula.connective().is_some_and(|it| it.0 == connective);
    let disjunction =
        || hypotheses().find(|it| is(it.1, Builtin::Or)).map(|it| Step::at(Rule::OrL, it.0));
    let is_negative = |it: &Term| is(it, Builtin::Forall) || is(it, Builtin::Implies);
    let conjunction = || {
        (is(&sequent.conclusion, Builtin::And)
            && conjuncts(&sequent.conclusion).iter().any(is_negative))
        .then(|| Step::new(Rule::AndR))
    };
    // The equations come last, as one outside the pattern fragment may be brought into it by another.
    let hard =
        |it: &(usize, &Term)| {
            is(it.1, Builtin::Equal)
                && it.1.parts().iter().any(|side| {
                    matches!(side.head(), Head::Variable(..)) && !side.parts().is_empty()
                })
        };
    let easy = hypotheses().filter(|it| !hard(it)).find_map(left);
    easy.or_else(|| introduction(sequent))
        .or_else(disjunction)
        .or_else(|| hypotheses().find_map(left))
        .or_else(conjunction)
}

pub fn conjuncts(formula: &Term) -> Vec<Term> {
    let (mut pending, mut found) = (vec![formula], Vec::new());
    let mut seen = FxHashSet::default();
    while let Some(formula) = pending.pop() {
        match formula.connective() {
            Some((Builtin::And, _)) if formula.size() > WIDEST && !seen.insert(formula) => {}
            Some((Builtin::And, [left, right])) => pending.extend([right, left]),
            _ => found.push(formula.clone()),
        }
    }
    found
}

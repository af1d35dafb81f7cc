//! Proving theorems about relations that are functions, as equations.
//!
//! The relations in sight are read as rewrite rules (`signature`, `reading`), and proved functional and
//! total (`functionality`, `totality`). The search (`induction`) then works on expressions alone, and gets
//! its lemmas from stuck goals (`generalisation`) and from small expressions that agree on tests
//! (`exploration`). Only the proof that it finds is written as steps of the kernel (`certificate`).

mod branch;
mod case;
mod certificate;
mod exploration;
mod expression;
mod functionality;
mod generalisation;
mod induction;
mod reading;
mod replay;
mod rewriting;
mod signature;
mod testing;
mod totality;

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::theory::Citing;
use crate::derivation::{Claim, Head, Holds, Section, Term, Walk};
use crate::spec::{Spec, Symbol};
use branch::Writer;
use exploration::Explorer;
use expression::{Bank, Equation};
use induction::{Justification, Reasoner};
use reading::{Opened, Reading, read_function, read_theorem};
use replay::{Foundations, Replay};
use rewriting::Rewriter;
use signature::{Shape, Signature, general_atom, is_simple};
use testing::Outcome;

/// The most predicates that are looked at.
const MOST_PREDICATES: usize = 32;

#[derive(Clone)]
enum Task {
    /// Try the theorem with this budget.
    Goal(u32),
    /// Conjecture the lemmas of the next size, and try them with this budget.
    Explore(u32),
    Conjecture(Equation, u32),
    /// Try the conjectures that are still open with this budget.
    Retry(u32),
}

/// What is tried, in order.
const PLAN: [Task; 22] = {
    use Task::{Explore, Goal, Retry};
    [
        Goal(1),
        Goal(3),
        Explore(1),
        Explore(1),
        Explore(1),
        Explore(3),
        Goal(3),
        Explore(2),
        Retry(2),
        Goal(4),
        Explore(2),
        Goal(5),
        Explore(2),
        Retry(2),
        Goal(5),
        Retry(3),
        Goal(6),
        Explore(2),
        Goal(7),
        Retry(4),
        Goal(8),
        Goal(9),
    ]
};

/// The simple predicates that a formula depends on, each after those that it calls.
fn in_sight(writer: &mut Writer<'_>, formula: &Term) -> Vec<Symbol> {
    let (spec, mut found, mut pending) = (writer.spec, Vec::new(), vec![formula.clone()]);
    while let Some(formula) = pending.pop() {
        formula.walk::<()>(|term, _| {
            if let Head::Predicate(it) = *term.head()
                && found.len() < MOST_PREDICATES
                && !found.contains(&it)
                && is_simple(spec, it)
                && let Ok(clauses) = writer.kernel.clauses(&general_atom(spec, it))
            {
                found.push(it);
                pending.extend(clauses.all.iter().map(|it| it.body.clone()));
            }
            if term.holds(Holds::FORMULAS) { Walk::Enter } else { Walk::Skip }
        });
    }
    found.sort_by_key(|it| it.index());
    found
}

/// The relations that a theorem depends on, and the proofs that some are functional. The lemmas are
/// numbered after the `earlier` theorems.
pub struct Functions<'a> {
    writer: Writer<'a>,
    predicates: Vec<Symbol>,
    earlier: usize,
}

impl<'a> Functions<'a> {
    pub fn new(
        spec: &'a Spec,
        earlier: Vec<Term>,
        theorem: &Term,
        clock: Rc<Clock<'a>>,
    ) -> Functions<'a> {
        let (earlier, mut writer) = (earlier.len(), Writer::new(spec, earlier, clock));
        let predicates = in_sight(&mut writer, theorem);
        for &predicate in predicates.iter().filter(|&&it| !spec[it].ty.takes_formulas()) {
            writer.prove_functional(predicate);
        }
        Functions { writer, predicates, earlier }
    }

    /// Each function, with its lemma.
    pub fn lemmas(&self) -> impl Iterator<Item = (Symbol, Claim)> {
        let functions = self.predicates.iter().filter(|it| self.writer.functional.contains_key(it));
        let copy = |it: &Claim| Claim { statement: it.statement.clone(), steps: it.steps.clone() };
        functions.copied().zip(self.writer.lemmas.iter().map(copy))
    }
}

/// The search for a proof of one theorem. It can be taken up again.
pub struct Equational<'a> {
    writer: Writer<'a>,
    foundations: Foundations,
    reasoner: Reasoner<'a>,
    explorer: Explorer,
    theorem: Term,
    reading: Reading,
    tasks: VecDeque<Task>,
    open: Vec<Equation>,
}

impl<'a> Equational<'a> {
    /// Gives `None` unless the theorem reads as an equation that passes the tests.
    pub fn new(functions: Functions<'a>, theorem: &Term) -> Option<Equational<'a>> {
        let Functions { mut writer, predicates, earlier } = functions;
        let (spec, hypotheses) = (writer.spec, Opened::new(theorem)?.hypotheses);
        let is_unary = |it: &Symbol| {
            is_simple(spec, *it) && spec[*it].ty.arity() == 1 && !writer.functional.contains_key(it)
        };
        let predicate =
            |it: &Term| if let Head::Predicate(it) = *it.head() { Some(it) } else { None };
        let assumed: Vec<Symbol> =
            hypotheses.iter().filter_map(predicate).filter(is_unary).collect();
        let declared = (0..spec.declarations().len() as u32)
            .map(Symbol)
            .filter(is_unary)
            .take(MOST_PREDICATES);
        let candidates =
            assumed.iter().copied().chain(declared).chain(predicates.iter().copied()).collect();
        let (mut signature, mut bank, mut foundations) =
            (Signature::new(spec, candidates), Bank::default(), Foundations::default());
        for shape in assumed.iter().filter_map(|&it| Shape::arguments(spec, it)).flatten() {
            signature.sort(&shape);
        }
        for predicate in predicates {
            if writer.functional.contains_key(&predicate)
                && read_function(&mut signature, &mut bank, predicate).is_some()
            {
                let mut replay = Replay {
                    writer: &mut writer,
                    foundations: &mut foundations,
                    signature: &signature,
                    bank: &mut bank,
                    induction: None,
                };
                if replay.prove_total().is_none() {
                    signature.functions.pop();
                }
            }
        }
        let reading = read_theorem(&mut signature, &mut bank, theorem)?;
        let mut replay = Replay {
            writer: &mut writer,
            foundations: &mut foundations,
            signature: &signature,
            bank: &mut bank,
            induction: None,
        };
        reading
            .untyped
            .iter()
            .try_for_each(|(variable, sort)| replay.prove_domain(&hypotheses, variable, *sort))?;
        let theorems: Vec<_> = writer.statements[..earlier]
            .iter()
            .map(|it| read_theorem(&mut signature, &mut bank, it))
            .collect();
        let mut reasoner =
            Reasoner::new(Rewriter::new(Rc::new(signature), bank), Rc::clone(&writer.clock));
        for (index, reading) in theorems.into_iter().enumerate() {
            if let Some(Reading { equation, binders, is_exact: true, .. }) = reading {
                reasoner.add(
                    &equation,
                    Justification::Theorem(index, binders.into_iter().flatten().collect()),
                );
            }
        }
        (reasoner.test(&reading.equation) != Outcome::Fails).then(|| Equational {
            writer,
            foundations,
            reasoner,
            explorer: Explorer::default(),
            theorem: theorem.clone(),
            reading,
            tasks: PLAN.into(),
            open: Vec::new(),
        })
    }

    /// Goes on for some time.
    pub fn run(&mut self, time: Duration) -> Option<Citing> {
        self.reasoner.deadline = Instant::now() + time;
        while !self.reasoner.is_over() {
            let task = self.tasks.pop_front()?;
            match &task {
                Task::Goal(budget) => {
                    self.reasoner.round += 1;
                    if let Some(goal) = self.reasoner.prove_goal(&self.reading.equation, *budget) {
                        self.tasks.clear();
                        return self.certify(goal);
                    }
                }
                Task::Conjecture(conjecture, budget) => {
                    if self.reasoner.consider(conjecture, *budget) && !self.reasoner.is_over() {
                        self.open.push(conjecture.clone());
                    }
                }
                Task::Explore(budget) | Task::Retry(budget) => {
                    self.reasoner.round += 1;
                    let conjectures = match task {
                        Task::Explore(_) => self.explorer.grow(&mut self.reasoner),
                        _ => std::mem::take(&mut self.open),
                    };
                    conjectures
                        .into_iter()
                        .rev()
                        .for_each(|it| self.tasks.push_front(Task::Conjecture(it, *budget)));
                    continue;
                }
            }
            if self.reasoner.is_over() {
                self.tasks.push_front(task);
            }
        }
        None
    }

    fn certify(&mut self, goal: usize) -> Option<Citing> {
        let Reasoner { rewriter: Rewriter { signature, bank, .. }, lemmas, .. } =
            &mut self.reasoner;
        let (writer, foundations) = (&mut self.writer, &mut self.foundations);
        let mut replay = Replay { writer, foundations, signature, bank, induction: None };
        let discovered = replay.certify(lemmas, goal, &self.theorem, &self.reading)?;

        let theorem = self.writer.lemmas.pop()?;
        let earlier = self.writer.statements.len() - self.writer.lemmas.len() - 1;
        let lemmas =
            self.writer.lemmas.drain(..).map(|it| Section { table: None, lemmas: vec![it] });
        Some(Citing { theorem, earlier, lemmas: lemmas.collect(), discovered })
    }
}

//! Expressions, sorts and structural induction in a sequent of the kernel.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::branch::{Branch, Progress, Stop, Writer, finished};
use super::expression::{Bank, Expr, Filling, Op, SortId};
use super::signature::{Signature, Slot, Typing, equal, general_atom, heads, joined, placeholder};
use crate::derivation::{Head, Name, Rule, Step, Term};
use crate::kernel::Sequent;
use crate::prove::script::last;
use crate::prove::search::{Budget, Search};
use crate::spec::Builtin;

/// The budget for a lemma about a sort. It pays for one induction.
const SORT_BUDGET: u32 = 2;

/// The numbers of the statements about the signature that have been proved.
#[derive(Default)]
pub struct Foundations {
    /// By constructor: it makes members of its sort.
    introductions: FxHashMap<usize, usize>,
    /// By sort: a constructor makes each member.
    inversions: FxHashMap<SortId, usize>,
    /// By predicate and place: the argument there belongs to its sort.
    domains: Vec<(Head, usize, usize)>,
    /// By function, with the place of the argument whose quantifier comes first.
    pub totality: Vec<(usize, usize)>,
}

/// The induction that is under way.
pub struct Induction {
    pub sort: SortId,
    /// What is claimed of each member.
    pub claim: Term,
    /// Which variable of the lemma it is on.
    pub place: usize,
}

pub struct Replay<'r, 'a> {
    pub writer: &'r mut Writer<'a>,
    pub foundations: &'r mut Foundations,
    pub signature: &'r Signature<'a>,
    pub bank: &'r mut Bank,
    pub induction: Option<Induction>,
}

/// What proves each case.
pub type Cases<'c, 'r, 'a> = &'c mut dyn FnMut(&mut Replay<'r, 'a>, Branch) -> Progress;

pub fn recall(statement: usize) -> Step {
    Step::new(Rule::Recall).citing(statement)
}

/// The items, with the one at `place` moved to the front.
pub fn fronted<T: Clone>(items: &[T], place: usize) -> Vec<T> {
    let mut items = items.to_vec();
    if let Some(front) = items.get_mut(..=place) {
        front.rotate_right(1);
    }
    items
}

impl<'r, 'a> Replay<'r, 'a> {
    /// Has the search in the whole logic prove a lemma. The steps so far are kept.
    fn by_search(&mut self, statement: Term) -> Progress<usize> {
        let mut search = Search::new(self.writer.spec, Vec::new(), Rc::clone(&self.writer.clock));
        let mut proves = |moves| {
            search
                .attempt(|it| it.solve(Sequent::goal(statement.clone()), Budget::new(moves)))
                .is_ok()
        };
        let outcome = if (0..=SORT_BUDGET).any(&mut proves) { Ok(()) } else { Err(Stop::Failed) };
        let steps = std::mem::replace(&mut self.writer.steps, search.script.steps);
        let lemma = self.writer.end(statement, outcome);
        self.writer.steps = steps;
        lemma.ok_or(Stop::Failed)
    }

    fn introduction(&mut self, constructor: usize) -> Progress<usize> {
        if let Some(&known) = self.foundations.introductions.get(&constructor) {
            return Ok(known);
        }
        let (term, mut parts) = self.signature.construction(constructor);
        parts.extend(self.signature.typing(self.signature.constructors[constructor].sort, &term));
        let lemma = self.by_search(
            joined(Builtin::Implies, parts).bind(Some(Builtin::Forall), &heads(term.parts())),
        )?;
        Ok(*self.foundations.introductions.entry(constructor).or_insert(lemma))
    }

    fn inversion(&mut self, sort: SortId) -> Progress<usize> {
        if let Some(&known) = self.foundations.inversions.get(&sort) {
            return Ok(known);
        }
        let subject = placeholder(b'S', 0);
        let parts = self
            .signature
            .typing(sort, &subject)
            .into_iter()
            .chain([self.signature.cases(sort, &subject, None)]);
        let lemma = self.by_search(
            joined(Builtin::Implies, parts).bind(Some(Builtin::Forall), &heads(&[subject])),
        )?;
        Ok(*self.foundations.inversions.entry(sort).or_insert(lemma))
    }

    /// Proves that one of the hypotheses that have a variable as an argument implies its typing.
    pub fn prove_domain(
        &mut self,
        hypotheses: &[Term],
        variable: &Term,
        sort: SortId,
    ) -> Option<()> {
        hypotheses.iter().find_map(|atom| {
            let (&Head::Predicate(predicate), None) = (atom.head(), atom.connective()) else {
                return None;
            };
            let place = atom.parts().iter().position(|it| it == variable)?;
            if self.foundations.domains.iter().all(|it| (&it.0, it.1) != (atom.head(), place)) {
                let general = general_atom(self.writer.spec, predicate);
                let typing = self.signature.typing(sort, &general.parts()[place])?;
                let statement = joined(Builtin::Implies, [general.clone(), typing]);
                let lemma = self
                    .by_search(statement.bind(Some(Builtin::Forall), &heads(general.parts())))
                    .ok()?;
                self.foundations.domains.push((atom.head().clone(), place, lemma));
            }
            Some(())
        })
    }

    /// Assumes the typings that the hypotheses have been proved to imply.
    pub fn use_domains(&mut self, branch: &mut Branch) -> Progress {
        for atom in branch.sequent.hypotheses.clone() {
            for &(_, _, lemma) in self.foundations.domains.iter().filter(|it| it.0 == *atom.head())
            {
                self.writer.instantiate(branch, recall(lemma), atom.parts())?;
            }
        }
        Ok(())
    }

    /// The term for an expression, if the hypotheses give one.
    pub fn value(&self, branch: &Branch, expr: Expr) -> Progress<Term> {
        let arguments = || self.values(branch, self.bank.parts(expr));
        match self.bank.op(expr) {
            Op::Constructor(it) => Some(self.signature.constructors[it].apply(arguments()?)),
            Op::Function(it) => {
                branch.result(self.signature.functions[it].predicate, &arguments()?).cloned()
            }
            _ => branch.values.iter().rfind(|it| it.0 == expr).map(|it| it.1.clone()),
        }
        .ok_or(Stop::Failed)
    }

    pub fn values(&self, branch: &Branch, exprs: &[Expr]) -> Progress<Vec<Term>> {
        exprs.iter().map(|&it| self.value(branch, it)).collect()
    }

    /// Whether the typing of a term follows from the hypotheses by the constructors alone.
    fn is_typed(&self, branch: &Branch, sort: SortId, term: &Term) -> bool {
        self.signature.typing(sort, term).is_none_or(|it| branch.find(&it).is_some())
            || self.signature.known_constructor(sort, term.head()).is_some_and(|it| {
                let mut fields = self.signature.constructors[it].fields.iter().zip(term.parts());
                fields.all(|(&sort, it)| self.is_typed(branch, sort, it))
            })
    }

    /// Makes the typing of such a term a hypothesis.
    pub fn assume_typing(&mut self, branch: &mut Branch, sort: SortId, term: &Term) -> Progress {
        if self.signature.typing(sort, term).is_none_or(|it| branch.find(&it).is_some()) {
            return Ok(());
        }
        let constructor =
            self.signature.known_constructor(sort, term.head()).ok_or(Stop::Failed)?;
        for (&sort, field) in
            self.signature.constructors[constructor].fields.iter().zip(term.parts())
        {
            self.assume_typing(branch, sort, field)?;
        }
        let lemma = self.introduction(constructor)?;
        self.writer.instantiate(branch, recall(lemma), term.parts())
    }

    /// Gives values to expressions, and makes their typings hypotheses.
    pub fn typed_values(&mut self, branch: &mut Branch, exprs: &[Expr]) -> Progress<Vec<Term>> {
        exprs.iter().try_for_each(|&it| self.define(branch, it))?;
        let values = self.values(branch, exprs)?;
        for (&expr, value) in exprs.iter().zip(&values) {
            self.assume_typing(branch, self.signature.sort_of(self.bank, expr), value)?;
        }
        Ok(values)
    }

    /// Gives each call in an expression a value of its sort, by totality.
    pub fn define(&mut self, branch: &mut Branch, expr: Expr) -> Progress {
        let arguments = self.bank.arguments(expr);
        arguments.iter().try_for_each(|&it| self.define(branch, it))?;
        let (Op::Function(function), sort) =
            (self.bank.op(expr), self.signature.sort_of(self.bank, expr))
        else {
            return Ok(());
        };
        if self.value(branch, expr).is_ok_and(|it| self.is_typed(branch, sort, &it)) {
            return Ok(());
        }
        let values = self.typed_values(branch, &arguments)?;
        match self.foundations.totality.get(function) {
            Some(&(lemma, place)) => {
                self.writer.instantiate(branch, recall(lemma), &fronted(&values, place))?
            }
            None => {
                let place = self.induction.as_ref().ok_or(Stop::Failed)?.place;
                self.use_hypothesis(branch, &fronted(&values, place))?;
            }
        }
        self.writer.unpack(branch, last(&branch.sequent))?;
        self.writer.close(branch)
    }

    /// Instantiates the induction hypothesis for the first of `values` with the others.
    pub fn use_hypothesis(&mut self, branch: &mut Branch, values: &[Term]) -> Progress {
        let claim = self.induction.as_ref().ok_or(Stop::Failed)?.claim.apply(&values[..1]);
        let index = branch.find(&claim).ok_or(Stop::Failed)?;
        self.writer.instantiate(branch, Step::at(Rule::ContractL, index), &values[1..])
    }

    /// Assumes an instance of the head of a clause, whose guards are known to hold.
    pub fn use_clause(
        &mut self,
        branch: &mut Branch,
        function: usize,
        index: usize,
        filling: &Filling,
    ) -> Progress {
        let function = &self.signature.functions[function];
        let rule = &function.rules[index];
        let variables: Vec<Expr> =
            rule.variables.iter().map(|&it| self.bank.fill(it, filling)).collect();
        for expr in rule.guards.iter().map(|it| it.0).chain(rule.variables.iter().copied()) {
            let expr = self.bank.fill(expr, filling);
            self.define(branch, expr)?;
        }
        let (values, atom) =
            (self.values(branch, &variables)?, general_atom(self.writer.spec, function.predicate));
        let clauses = self.writer.kernel.clauses(&atom).map_err(|_| Stop::Failed)?;
        let clause = &clauses.all[index];
        let head = atom.with_parts(clause.arguments.iter().map(|it| it.instantiate(&values)));
        if branch.find(&head).is_some() {
            return Ok(());
        }
        let cut = self.writer.fork(branch, Step::new(Rule::Multicut).with([head]))?;
        let given: Vec<Term> = clause.undetermined.iter().map(|&it| values[it].clone()).collect();
        for body in self.writer.premises(&cut, Step::at(Rule::Clause, index).with(given))? {
            self.writer.establish(body)?;
        }
        self.writer.close(branch)
    }

    /// Takes the cases of a term of a sort.
    pub fn split(
        &mut self,
        mut branch: Branch,
        sort: SortId,
        term: &Term,
        each: Cases<'_, 'r, 'a>,
    ) -> Progress {
        let claim = self.induction.as_ref().filter(|it| it.sort == sort).map(|it| &it.claim);
        if let Some(index) = branch.find(&self.signature.cases(sort, term, claim)) {
            self.writer.step(&mut branch, Step::at(Rule::ContractL, index))?;
        } else {
            self.assume_typing(&mut branch, sort, term)?;
            let lemma = self.inversion(sort)?;
            self.writer.instantiate(&mut branch, recall(lemma), std::slice::from_ref(term))?;
        }
        let (index, mut pending) = (last(&branch.sequent), vec![branch]);
        while let Some(case) = self.writer.next_case(&mut pending, index)? {
            finished(each(self, case))?;
        }
        Ok(())
    }

    /// Proves `forall x, typing x -> claim x`. In each case `subject` stands for a constructor with its fields.
    ///
    /// The invariant also has the cases of `x`, with the claim for its fields. So the hypothesis reaches two
    /// constructors down.
    pub fn induct(
        &mut self,
        mut branch: Branch,
        induction: Induction,
        subject: Expr,
        each: Cases<'_, 'r, 'a>,
    ) -> Progress {
        let (signature, sort) = (self.signature, induction.sort);
        let Typing::Inductive(predicate, slots) = &signature.sorts[sort].typing else {
            return Err(Stop::Failed);
        };
        let place = slots.iter().position(|it| *it == Slot::Subject).ok_or(Stop::Failed)?;
        let arguments: Vec<Term> = (1..=slots.len() as u32)
            .map(|it| Term::atom(Head::variable(Name::automatic(it))))
            .collect();
        let own = &arguments[place];
        let constraints = slots.iter().zip(&arguments).filter_map(|(slot, argument)| match slot {
            Slot::Subject if argument != own => Some(equal(argument, own)),
            Slot::Constant(constant) => Some(equal(argument, constant)),
            _ => None,
        });
        let claims = [
            induction.claim.apply(std::slice::from_ref(own)),
            signature.cases(sort, own, Some(&induction.claim)),
        ];
        let claims = joined(Builtin::And, signature.typing(sort, own).into_iter().chain(claims));
        let invariant =
            joined(Builtin::Implies, constraints.chain([claims])).bind(None, &heads(&arguments));
        self.induction = Some(induction);

        self.writer.name(&mut branch, Step::new(Rule::ForallR))?;
        self.writer.step(&mut branch, Step::new(Rule::ImpliesR))?;
        self.writer.unpack(&mut branch, 0)?;
        debug_assert!(*branch.sequent.hypotheses[0].head() == Head::Predicate(*predicate));
        let mut step = Branch::new(
            self.writer.fork(&mut branch, Step::at(Rule::InductionL, 0).with([invariant]))?,
        );
        step.values.push((subject, own.clone()));
        self.writer.introduce(&mut step)?;
        let mut pending = vec![step];
        while let Some(mut case) = self.writer.next_case(&mut pending, 0)? {
            let term = self.value(&case, subject)?;
            self.assume_typing(&mut case, sort, &term)?;
            let typing = self.writer.fork(&mut case, Step::new(Rule::AndR))?;
            self.writer.establish(typing)?;
            let claim = self.writer.fork(&mut case, Step::new(Rule::AndR))?;
            finished(each(self, case.with(claim)))?;
            let constructors = &signature.sorts[sort].constructors;
            let before = constructors
                .iter()
                .take_while(|&&it| signature.constructors[it].head != *term.head())
                .count();
            for side in
                std::iter::repeat_n(1, before).chain((before + 1 < constructors.len()).then_some(0))
            {
                self.writer.step(&mut case, Step::at(Rule::OrR, side))?;
            }
            self.writer.witness(case, term.parts())?;
        }
        self.writer.close(&mut branch)?;
        self.writer.establish(branch.sequent)
    }
}

//! Decides whether a derivation is one. `docs/certificates.md` states every rule.
//!
//! The kernel does no search: each step names its rule, and determines the premises of its sequent.

mod arithmetic;
mod core;
mod definitions;
mod derived;
mod elaborate;
pub mod evaluation;
mod fixed_points;
mod monotone;
mod sequent;
mod table;
mod types;
mod typing;
mod unify;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use arithmetic::solve;
pub use sequent::Sequent;
pub use unify::{Substitution, Unifier, unify};

use crate::derivation::{Claim, Derivation, Halt, Holds, Relation, Rule, Step, Term};
use crate::spec::{Builtin, Flavour, Spec, Symbol};
use definitions::Definitions;
use elaborate::Context;
use evaluation::{Evaluator, Rows};
use monotone::Monotone;
use types::{Leftover, Tys};
use typing::Typing;

/// Why a step does not apply to its sequent.
pub type Refusal = String;

const HALTED: &str = "the check was halted";

/// The sequents that are left to prove after a step.
pub type Premises = smallvec::SmallVec<[Sequent; 2]>;

fn require(condition: bool, refusal: &str) -> Result<(), Refusal> {
    if condition { Ok(()) } else { Err(refusal.to_owned()) }
}

/// Which rules a derivation may use.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Restrictions {
    /// No derived rule and no lemma.
    pub core: bool,
    /// No `mc`, no `subst` and no lemma.
    pub cut_free: bool,
}

/// Which claims a check derives: those whose index leaves this remainder. A derivation is valid if it
/// passes the checks for all remainders.
#[derive(Clone, Copy)]
pub struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    pub const ALL: Share = Share { index: 0, count: 1 };
}

/// How often each rule is used. A table counts as one `IL` or `CIR`.
pub type Census = BTreeMap<Rule, u64>;

/// What a step may rely on besides its sequent.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The statements of the lemmas that may be cited.
    pub lemmas: &'a [Term],
    /// How many of them are proved. The others are the rows of the table being checked.
    pub proved: usize,
    /// The block that this step must unfold with marks, if it is the first step of a row.
    pub marking: Option<Symbol>,
}

/// A step that has been accepted.
pub struct Inference<'a> {
    /// The index of its claim among [`Derivation::claims`].
    pub claim: usize,
    pub step: &'a Step,
    pub sequent: &'a Sequent,
    pub premises: usize,
}

pub struct Kernel<'a> {
    spec: &'a Spec,
    definitions: Definitions<'a>,
    typing: Typing<'a>,
    /// By block.
    monotone: FxHashMap<Symbol, Monotone>,
    evaluator: Evaluator<'a, Rows>,
}

impl<'a> Kernel<'a> {
    pub fn new(spec: &'a Spec) -> Kernel<'a> {
        Kernel::until(spec, &|| false)
    }

    /// A kernel that refuses any derivation, and any large term, once `halt` says so.
    pub fn until(spec: &'a Spec, halt: Halt<'a>) -> Kernel<'a> {
        let (definitions, typing) = (Definitions::new(spec), Typing::new(spec, halt));
        let evaluator = Evaluator::new(spec, halt, Rows::default(), 0);
        Kernel { spec, definitions, typing, monotone: FxHashMap::default(), evaluator }
    }

    /// The premises of `sequent` by `step`. Types are checked only as part of [`Self::check`] or
    /// [`Self::apply_typed`].
    pub fn apply(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal> {
        require(step.rule.terms().contains(&step.terms.len()), "it has the wrong number of terms")?;
        require(step.terms.iter().all(|term| term.loose() == 0), "a term has an unbound index")?;
        let premises = if step.rule.is_arithmetic() {
            self.arithmetic_rule(sequent, step)?
        } else if step.rule == Rule::Evaluate {
            require(self.typing.is_first_order(&sequent.conclusion), "a type may hide a formula")?;
            self.evaluator.check_formula(&sequent.conclusion).map(|()| Premises::new())?
        } else if step.rule.is_derived() {
            self.derived_rule(sequent, step, scope)?
        } else if step.rule >= Rule::InductionL {
            self.fixed_point_rule(sequent, step)?
        } else {
            self.logical_rule(sequent, step)?
        };
        let overflows =
            premises.iter().flat_map(Sequent::formulas).any(|it| it.holds(Holds::OVERFLOW));
        require(!overflows, "a normal form is too large")?;
        Ok(premises)
    }

    /// Like [`Self::apply`], but the step must be well typed at some typing of the sequent. That guides
    /// a search, and proves nothing: the next step may find another typing.
    pub fn apply_typed(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal> {
        self.with_types(|kernel| {
            let sequent = kernel.typing.sequent(&mut Context::default(), sequent)?;
            let index = (step.lemma as usize).wrapping_sub(1);
            let lemmas =
                &kernel.typing.formulas(&mut Context::default(), scope.lemmas.get(index))?;
            let scope = Scope { lemmas, proved: usize::from(index < scope.proved), ..scope };
            kernel.apply(&sequent, &Step { lemma: 1, ..step.clone() }, scope)
        })
    }

    fn with_types<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.typing.types.clear();
        self.typing.active = true;
        let result = work(self);
        self.typing.active = false;
        result
    }

    /// Admits a relation, whose facts must be closed, free of formulas, and of one type.
    pub fn declare(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal> {
        let arity = relation.facts.first().ok_or("there is no fact")?.len();
        let is_data = |term: &Term| {
            term.loose() == 0 && !term.holds(Holds::NAMES) && !term.holds(Holds::FORMULAS)
        };
        let fits = |fact: &Vec<Term>| fact.len() == arity && fact.iter().all(is_data);
        require(relation.facts.iter().all(fits), "the facts are not closed terms of one number")?;
        self.typing.relation(relation)
    }

    /// Whether the conjunction of some formulas is well typed.
    pub fn is_typable(&mut self, formulas: Vec<Term>) -> bool {
        let conjunction = formulas.into_iter().reduce(|a, b| Term::formula(Builtin::And, [a, b]));
        self.with_types(|it| it.typing.formulas(&mut Context::default(), &conjunction).is_ok())
    }

    /// Whether a closed term has a type that `predicate` has.
    pub fn has_type_of(&mut self, predicate: Symbol, invariant: &Term) -> bool {
        let scheme = self.typing.declared(predicate).ty;
        let ty = self.typing.types.instantiate(scheme, &mut Tys::new());
        self.typing.elaborate(&mut Context::default(), invariant, ty).is_ok()
    }

    /// Whether a derivation of the closed formula `statement` is one of `goal`, at all its typings.
    pub fn states(&mut self, statement: &Term, goal: &Term) -> bool {
        self.with_types(|Kernel { typing, .. }| {
            let (Ok(statement), Ok(goal)) = (typing.statement(statement), typing.statement(goal))
            else {
                return false;
            };
            // The statement has been derived for the types without `prop`.
            let statement = typing.close(&statement, Leftover::Parameters(0));
            let statement = typing.instance(&statement, &mut Tys::new());
            let goal = typing.close(&goal, Leftover::Parameters(0));
            statement == goal && typing.agree(&statement, &goal).is_ok()
        })
    }

    /// Checks a whole derivation, and shows each inference to `observer`. A rejection names the
    /// step, the rule and the sequent. Its assumptions are taken as proved.
    pub fn check(
        &mut self,
        derivation: &Derivation,
        restrictions: Restrictions,
        share: Share,
        observer: &mut dyn FnMut(Inference<'_>),
    ) -> Result<Census, String> {
        let lemmas_allowed = restrictions == Restrictions::default();
        require(
            lemmas_allowed || derivation.sections.is_empty() && derivation.tables.is_empty(),
            "it has lemmas, which are ruled out",
        )?;
        for relation in &derivation.relations {
            require(!restrictions.core, "it has relations, which are not in the core")?;
            self.declare(relation).map_err(|why| format!("in R{}, {why}", relation.number))?;
        }
        let (mut census, lemmas): (Census, _) = Default::default();
        for table in &derivation.tables {
            if let (Some(flavour), 0) = (self.evaluator.check_table(table, share)?, share.index) {
                *census.entry(Rule::for_table(flavour)).or_default() += 1;
            }
        }
        let mut run = Run { restrictions, share, observer, census, lemmas, claim: 0 };
        match self.with_types(|kernel| kernel.check_claims(&mut run, derivation)) {
            Ok(()) => Ok(run.census),
            Err(why) if run.claim + 1 == derivation.claims().count() => {
                Err(format!("in the theorem, {why}"))
            }
            Err(why) => Err(format!("in lemma L{}, {why}", run.claim + 1)),
        }
    }

    fn check_claims(&mut self, run: &mut Run<'_>, derivation: &Derivation) -> Result<(), Refusal> {
        for name in &derivation.assumptions {
            run.claim = run.lemmas.len();
            let theorem = self.spec.theorems().iter().rfind(|it| it.name == *name);
            let theorem = theorem.ok_or("there is no theorem of that name")?;
            run.lemmas.push(self.typing.assumption(&theorem.statement)?);
        }
        for section in derivation.sections.iter().skip(run.lemmas.len()) {
            match section.table {
                Some(flavour) => self.check_table(run, flavour, &section.lemmas)?,
                None => section.lemmas.iter().try_for_each(|it| self.check_lemma(run, it))?,
            }
        }
        // The theorem is derived for all the types that it leaves open.
        let statement = self.enter(run, &derivation.written)?;
        let statement = self.typing.close(&statement, Leftover::Parameters(0));
        require(statement == derivation.theorem.statement, "the statement is written otherwise")?;
        if run.owns_claim() {
            let root = Sequent::goal(statement);
            self.check_steps(run, root, &derivation.theorem.steps, run.lemmas.len(), None)?;
        }
        Ok(())
    }

    /// Begins the next claim, and gives its statement with types.
    fn enter(&mut self, run: &mut Run<'_>, statement: &Term) -> Result<Term, Refusal> {
        run.claim = run.lemmas.len();
        require(!(self.typing.halt)(), HALTED)?;
        let open = statement.holds(Holds::NAMES) || statement.holds(Holds::PARAMETERS);
        require(!open && statement.loose() == 0, "the statement is not closed")?;
        require(!statement.holds(Holds::OVERFLOW), "the statement is too large")?;
        self.typing.types.clear();
        self.typing.statement(statement)
    }

    /// A lemma holds at the most general typing that its statement and its steps have together. So if
    /// the statement leaves a type open, each share goes through the steps.
    fn check_lemma(&mut self, run: &mut Run<'_>, lemma: &Claim) -> Result<(), Refusal> {
        let statement = self.enter(run, &lemma.statement)?;
        if run.owns_claim() || self.typing.has_unknowns(&statement) {
            let root = Sequent::goal(statement.clone());
            self.check_steps(run, root, &lemma.steps, run.lemmas.len(), None)?;
        }
        run.lemmas.push(self.typing.close(&statement, Leftover::Parameters(0)));
        Ok(())
    }

    /// The rows of a table are cited before they are derived, so each is derived for all the types that
    /// it leaves open.
    fn check_table(
        &mut self,
        run: &mut Run<'_>,
        flavour: Flavour,
        rows: &[Claim],
    ) -> Result<(), Refusal> {
        if run.share.index == 0 {
            *run.census.entry(Rule::for_table(flavour)).or_default() += 1;
        }
        let (proved, mut marking) = (run.lemmas.len(), None);
        for row in rows {
            let statement = self.enter(run, &row.statement)?;
            run.lemmas.push(self.typing.close(&statement, Leftover::Parameters(0)));
        }
        for (index, row) in (proved..).zip(rows) {
            run.claim = index;
            let (root, block) = self.open_row(&run.lemmas[index], flavour)?;
            require(*marking.get_or_insert(block) == block, "a table is about one block")?;
            table::check_first_step(row.steps.first(), flavour)?;
            if run.owns_claim() {
                self.typing.types.clear();
                self.check_steps(run, root, &row.steps, proved, marking)?;
            }
        }
        Ok(())
    }

    fn check_steps(
        &mut self,
        run: &mut Run<'_>,
        root: Sequent,
        steps: &[Step],
        proved: usize,
        marking: Option<Symbol>,
    ) -> Result<(), Refusal> {
        let (mut open, spec, counts) = (vec![root], self.spec, run.owns_claim());
        let mut scope = Scope { lemmas: &run.lemmas, proved, marking };
        for (number, step) in (1..).zip(steps) {
            require(!(self.typing.halt)(), HALTED)?;
            let sequent =
                open.pop().ok_or_else(|| format!("step {number} has nothing left to prove"))?;
            let premises = run.permits(step.rule).and_then(|()| self.apply(&sequent, step, scope));
            let premises = premises.map_err(|why| {
                format!(
                    "step {number}, `{}`, is refused: {why}\n  {}",
                    step.show(spec),
                    sequent.show(spec)
                )
            })?;
            if counts {
                *run.census.entry(step.rule).or_default() += 1;
                let (claim, premises) = (run.claim, premises.len());
                (run.observer)(Inference { claim, step, sequent: &sequent, premises });
            }
            open.extend(premises.into_iter().rev());
            scope.marking = None;
        }
        open.last()
            .map_or(Ok(()), |it| Err(format!("no step proves the sequent\n  {}", it.show(spec))))
    }
}

/// One check of a derivation.
struct Run<'a> {
    restrictions: Restrictions,
    share: Share,
    observer: &'a mut dyn FnMut(Inference<'_>),
    census: Census,
    /// The statements that may be cited, with a parameter for each type that they leave open.
    lemmas: Vec<Term>,
    /// The index of the claim being checked.
    claim: usize,
}

impl Run<'_> {
    fn owns_claim(&self) -> bool {
        self.claim % self.share.count == self.share.index
    }

    fn permits(&self, rule: Rule) -> Result<(), Refusal> {
        let Restrictions { core, cut_free } = self.restrictions;
        require(!(core && rule.is_derived()), "it is not a rule of the core")?;
        require(!(cut_free && matches!(rule, Rule::Multicut | Rule::Subst)), "it is a cut")
    }
}

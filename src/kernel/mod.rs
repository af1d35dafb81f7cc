//! Decides whether a derivation is one. `docs/certificates.md` states every rule.
//!
//! The kernel does no search: each step names its rule, and determines the premises of its sequent.

mod arithmetic;
mod checker;
mod core;
mod definitions;
mod derived;
pub mod evaluation;
mod fixed_points;
mod monotone;
mod sequent;
mod table;
mod typing;
mod unify;
mod variance;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use arithmetic::solve;
pub use checker::rebuilt;
pub use definitions::Clause;
pub use sequent::Sequent;
pub use typing::{Context, ILL_TYPED, Judge, Typing};
pub use unify::{Substitution, Unifier, unify};

use crate::derivation::{
    Claim, Derivation, Halt, Head, Holds, Relation, Rule, Step, Term, Ty, Types, Tys,
};
use crate::spec::{Builtin, Flavour, Spec, Symbol};
use definitions::Definitions;
use evaluation::{Evaluator, Rows};
use variance::Variances;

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
    pub typing: Typing<'a>,
    /// By block, whether it is monotone for all arguments.
    monotone: FxHashMap<Symbol, bool>,
    variances: Variances,
    evaluator: Evaluator<'a, Rows>,
}

impl<'a> Kernel<'a> {
    pub fn new(spec: &'a Spec) -> Kernel<'a> {
        Kernel::until(spec, &|| false)
    }

    /// A kernel that refuses any derivation, and any large term, once `halt` says so.
    pub fn until(spec: &'a Spec, halt: Halt<'a>) -> Kernel<'a> {
        let (definitions, typing) = (Definitions::new(spec), Typing::new(spec, halt));
        let (monotone, variances) = Default::default();
        let evaluator = Evaluator::new(spec, halt, Rows::default(), 0);
        Kernel { spec, definitions, typing, monotone, variances, evaluator }
    }

    /// A kernel that checks types, and knows those of a derivation.
    pub fn typed(spec: &'a Spec, halt: Halt<'a>, types: &Types) -> Kernel<'a> {
        let mut kernel = Kernel::until(spec, halt);
        (kernel.typing.types, kernel.typing.active) = (types.clone(), true);
        kernel
    }

    /// The premises of `sequent` by `step`. Types are checked only by a [typed](Self::typed) kernel.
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
            if self.typing.judge.decides() {
                self.evaluator.check_formula(&sequent.conclusion)?;
            }
            Premises::new()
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

    /// Admits a relation. Its first fact shows the types of its arguments.
    fn declare(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal> {
        require_facts(relation)?;
        let typing = &mut self.typing;
        let shown = relation.facts[0].iter().map(|it| typing.shown(&mut Context::default(), it));
        let places =
            shown.collect::<Option<Tys>>().ok_or("the first fact does not show its types")?;
        require(places.iter().all(|&it| typing.types.is_data(it)), ILL_TYPED)?;
        let mut check = |(term, &ty)| typing.check(&mut Context::default(), term, ty);
        let facts =
            relation.facts.iter().map(|it| it.iter().zip(&places).map(&mut check).collect());
        let facts = facts.collect::<Result<Vec<Vec<Term>>, _>>()?;
        let head = Head::Relation(Rc::clone(relation));
        typing.relations.insert(head.clone(), typing.types.function(&places, Ty::PROP));
        self.definitions.add_relation(head, &facts);
        Ok(())
    }

    /// A closed formula with its types.
    pub fn statement(&mut self, statement: &Term) -> Result<Term, Refusal> {
        require(!(self.typing.halt)(), HALTED)?;
        let open = statement.holds(Holds::NAMES) || statement.holds(Holds::PARAMETERS);
        require(!open && statement.loose() == 0, "the statement is not closed")?;
        require(!statement.holds(Holds::OVERFLOW), "the statement is too large")?;
        self.typing.term(&mut Context::default(), statement, Some(Ty::PROP))
    }

    /// The last theorem of the specification that has this name.
    pub fn assumption(&mut self, name: &str) -> Result<Term, Refusal> {
        let theorem = self.spec.theorems().iter().rfind(|it| it.name == name);
        let theorem = theorem.ok_or("there is no theorem of that name")?;
        self.typing.closure(&theorem.statement, Builtin::Forall)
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
        *self = Kernel::typed(self.spec, self.typing.halt, &derivation.types);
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
        let outcome = self.check_claims(&mut run, derivation);
        outcome.map_err(|why| in_claim(derivation, run.claim, &why)).map(|()| run.census)
    }

    fn check_claims(&mut self, run: &mut Run<'_>, derivation: &Derivation) -> Result<(), Refusal> {
        for name in &derivation.assumptions {
            run.claim = run.lemmas.len();
            run.lemmas.push(self.assumption(name)?);
        }
        for section in derivation.sections.iter().skip(run.lemmas.len()) {
            match section.table {
                Some(flavour) => self.check_table(run, flavour, &section.lemmas)?,
                None => section.lemmas.iter().try_for_each(|it| self.check_lemma(run, it))?,
            }
        }
        self.check_lemma(run, &derivation.theorem)
    }

    /// A claim is derived for all the types without `prop` that its parameters may stand for.
    fn check_lemma(&mut self, run: &mut Run<'_>, lemma: &Claim) -> Result<(), Refusal> {
        run.claim = run.lemmas.len();
        let statement = self.statement(&lemma.statement)?;
        if run.owns_claim() {
            let root = Sequent::goal(statement.clone());
            self.check_steps(run, root, &lemma.steps, run.lemmas.len(), None)?;
        }
        run.lemmas.push(statement);
        Ok(())
    }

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
            run.claim = run.lemmas.len();
            run.lemmas.push(self.statement(&row.statement)?);
        }
        for (index, row) in (proved..).zip(rows) {
            run.claim = index;
            let root = self.begin_row(&run.lemmas[index], row, flavour, &mut marking)?;
            if run.owns_claim() {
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
        let Run { restrictions, observer, census, lemmas, claim, .. } = run;
        let scope = Scope { lemmas, proved, marking };
        self.derive(root, steps, scope, *restrictions, |step, sequent, premises| {
            *census.entry(step.rule).or_default() += 1;
            observer(Inference { claim: *claim, step, sequent, premises });
        })
    }

    /// Requires that `steps` derive `root`. `accepted` sees each step, its sequent, and how many
    /// premises it has.
    pub fn derive(
        &mut self,
        root: Sequent,
        steps: &[Step],
        mut scope: Scope<'_>,
        restrictions: Restrictions,
        mut accepted: impl FnMut(&Step, &Sequent, usize),
    ) -> Result<(), Refusal> {
        let (mut open, spec) = (vec![root], self.spec);
        for (number, step) in (1..).zip(steps) {
            require(!(self.typing.halt)(), HALTED)?;
            let sequent =
                open.pop().ok_or_else(|| format!("step {number} has nothing left to prove"))?;
            let premises =
                restrictions.permit(step.rule).and_then(|()| self.apply(&sequent, step, scope));
            let premises = premises.map_err(|why| {
                format!(
                    "step {number}, `{}`, is refused: {why}\n  {}",
                    step.show(spec),
                    sequent.show(spec)
                )
            })?;
            accepted(step, &sequent, premises.len());
            open.extend(premises.into_iter().rev());
            scope.marking = None;
        }
        open.last()
            .map_or(Ok(()), |it| Err(format!("no step proves the sequent\n  {}", it.show(spec))))
    }
}

/// Requires that a relation has facts, all closed, free of formulas, and of one length.
pub fn require_facts(relation: &Relation) -> Result<(), Refusal> {
    let arity = relation.facts.first().ok_or("there is no fact")?.len();
    let is_data = |term: &Term| term.loose() == 0 && !term.holds(Holds::ANY);
    let fits = |fact: &Vec<Term>| fact.len() == arity && fact.iter().all(is_data);
    require(relation.facts.iter().all(fits), "the facts are not closed terms of one number")
}

/// A refusal, with the claim of this index that it is about.
pub fn in_claim(derivation: &Derivation, index: usize, why: &str) -> String {
    match index + 1 {
        number if number == derivation.claims().count() => format!("in the theorem, {why}"),
        number => format!("in lemma L{number}, {why}"),
    }
}

/// One check of a derivation.
struct Run<'a> {
    restrictions: Restrictions,
    share: Share,
    observer: &'a mut dyn FnMut(Inference<'_>),
    census: Census,
    /// The statements that may be cited.
    lemmas: Vec<Term>,
    /// The index of the claim being checked.
    claim: usize,
}

impl Run<'_> {
    fn owns_claim(&self) -> bool {
        self.claim % self.share.count == self.share.index
    }
}

impl Restrictions {
    fn permit(self, rule: Rule) -> Result<(), Refusal> {
        let Restrictions { core, cut_free } = self;
        require(!(core && rule.is_derived()), "it is not a rule of the core")?;
        require(!(cut_free && matches!(rule, Rule::Multicut | Rule::Subst)), "it is a cut")
    }
}

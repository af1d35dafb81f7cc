//! Decides whether a derivation is one. `docs/certificates.md` states every rule.
//!
//! The kernel does no search: each step names its rule, and determines the premises of its sequent.

mod core;
mod definitions;
mod derived;
mod fixed_points;
mod sequent;
mod table;
mod typing;
mod unify;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use sequent::Sequent;
pub use unify::{Substitution, Unifier, unify};

use crate::derivation::{Claim, Derivation, Holds, Relation, Rule, Step, Term};
use crate::spec::{Builtin, Flavour, Spec, Symbol};
use definitions::Definitions;
use typing::Typing;

/// Why a step does not apply to its sequent.
pub type Refusal = String;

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
}

impl<'a> Kernel<'a> {
    pub fn new(spec: &'a Spec) -> Kernel<'a> {
        Kernel { spec, definitions: Definitions::new(spec), typing: Typing::new(spec) }
    }

    /// The premises of `sequent` by `step`.
    pub fn apply(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal> {
        require(step.rule.terms().contains(&step.terms.len()), "it has the wrong number of terms")?;
        require(step.terms.iter().all(|term| term.loose() == 0), "a term has an unbound index")?;
        let premises = if step.rule.is_derived() {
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
        self.typing.formulas(&conjunction, None).is_ok()
    }

    /// Whether a closed formula can be the statement of a derivation.
    pub fn admits_theorem(&mut self, statement: &Term) -> bool {
        self.typing.third_order = true;
        let typable = self.typing.formulas([statement], None).is_ok();
        self.typing.third_order = false;
        typable
    }

    /// Whether a closed term has a type that `predicate` has.
    pub fn has_type_of(&mut self, predicate: Symbol, invariant: &Term) -> bool {
        self.typing.invariant(predicate, invariant).is_ok()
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
            lemmas_allowed || derivation.sections.is_empty(),
            "it has lemmas, which are ruled out",
        )?;
        for relation in &derivation.relations {
            require(!restrictions.core, "it has relations, which are not in the core")?;
            self.declare(relation).map_err(|why| format!("in R{}, {why}", relation.number))?;
        }
        let statements: Vec<Term> =
            derivation.claims().map(|claim| claim.statement.clone()).collect();
        let (mut run, mut proved) = (
            Run {
                restrictions,
                share,
                observer,
                census: Census::new(),
                claim: 0,
                theorem: statements.len() - 1,
            },
            derivation.assumptions.len(),
        );
        let name = |claim: usize| match claim + 1 {
            last if last == statements.len() => "the theorem".to_owned(),
            number => format!("lemma L{number}"),
        };
        for (index, statement) in statements.iter().enumerate().take(proved) {
            let typed = self.typing.formulas([statement], None);
            typed.map_err(|why| format!("in {}, {why}", name(index)))?;
        }
        let sections =
            derivation.sections.iter().map(|section| (section.table, &section.lemmas[..]));
        for (table, claims) in
            sections.skip(proved).chain([(None, std::slice::from_ref(&derivation.theorem))])
        {
            let visible = proved + if table.is_some() { claims.len() } else { 0 };
            let scope = Scope { lemmas: &statements[..visible], proved, marking: None };
            self.check_section(&mut run, table, claims, scope)
                .map_err(|why| format!("in {}, {why}", name(run.claim)))?;
            proved += claims.len();
        }
        Ok(run.census)
    }

    fn check_section(
        &mut self,
        run: &mut Run<'_>,
        table: Option<Flavour>,
        claims: &[Claim],
        mut scope: Scope<'_>,
    ) -> Result<(), Refusal> {
        if let Some(flavour) = table.filter(|_| run.share.index == 0) {
            let rule =
                if flavour == Flavour::Inductive { Rule::InductionL } else { Rule::CoinductionR };
            *run.census.entry(rule).or_default() += 1;
        }
        // All rows of a table are well typed before any is cited.
        for (index, Claim { statement, .. }) in (scope.proved..).zip(claims) {
            run.claim = index;
            let open = statement.holds(Holds::NAMES) || statement.holds(Holds::PARAMETERS);
            require(!open && statement.loose() == 0, "the statement is not closed")?;
            require(!statement.holds(Holds::OVERFLOW), "the statement is too large")?;
            // Nothing cites the theorem, so its first witnesses may choose its typing.
            self.typing.third_order = index == run.theorem;
            self.typing.formulas([statement], None)?;
        }
        for (index, claim) in (scope.proved..).zip(claims) {
            run.claim = index;
            let mut root = Sequent::goal(claim.statement.clone());
            if let Some(flavour) = table {
                let block;
                (root, block) = self.open_row(&claim.statement, flavour)?;
                require(
                    *scope.marking.get_or_insert(block) == block,
                    "a table is about one block",
                )?;
                table::check_first_step(claim.steps.first(), flavour)?;
            }
            if index % run.share.count == run.share.index {
                self.check_steps(run, root, &claim.steps, scope)?;
            }
        }
        Ok(())
    }

    fn check_steps(
        &mut self,
        run: &mut Run<'_>,
        root: Sequent,
        steps: &[Step],
        mut scope: Scope<'_>,
    ) -> Result<(), Refusal> {
        let (mut open, spec) = (vec![root], self.spec);
        for (number, step) in (1..).zip(steps) {
            let sequent =
                open.pop().ok_or_else(|| format!("step {number} has nothing left to prove"))?;
            let premises = run.permits(step.rule).and_then(|()| {
                if self.typing.third_order && step.rule != Rule::ExistsR {
                    self.typing.third_order = false;
                    self.typing.formulas(sequent.formulas(), None)?;
                }
                self.apply(&sequent, step, scope)
            });
            let premises = premises.map_err(|why| {
                format!(
                    "step {number}, `{}`, is refused: {why}\n  {}",
                    step.show(spec),
                    sequent.show(spec)
                )
            })?;
            *run.census.entry(step.rule).or_default() += 1;
            (run.observer)(Inference {
                claim: run.claim,
                step,
                sequent: &sequent,
                premises: premises.len(),
            });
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
    /// The index of the claim being checked.
    claim: usize,
    /// The index of the last claim.
    theorem: usize,
}

impl Run<'_> {
    fn permits(&self, rule: Rule) -> Result<(), Refusal> {
        let Restrictions { core, cut_free } = self.restrictions;
        require(!(core && rule.is_derived()), "it is not a rule of the core")?;
        require(!(cut_free && matches!(rule, Rule::Multicut | Rule::Subst)), "it is a cut")
    }
}

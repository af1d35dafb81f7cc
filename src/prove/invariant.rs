//! IL and CIR, with the invariant that the sequent gives or that the user does.
//!
//! A *claim* is what is to be shown of a predicate. The invariant joins it with the predicate
//! itself, by `/\` in an induction and by `\/` in a coinduction, so that the atom can still be used.
//! A *deep* invariant also joins one unfolding of that, so that the claim reaches two steps away.

use super::row::needs_row;
use super::script::{Script, last};
use super::search::{Budget, Outcome, Search, Stuck, conjuncts, introduction};
use crate::derivation::{Head, Holds, Name, Rule, Step, Term, Walk};
use crate::kernel::{Refusal, Sequent};
use crate::spec::{Builtin, Flavour, Spec, Symbol};

/// What an induction or a coinduction costs, and a deep one.
const COST: u32 = 2;
const DEEP_COST: u32 = 4;
/// The most constants of a conclusion that are generalised, each in turn.
const GENERALISED: usize = 4;

/// The atom of the rule: a hypothesis for IL, or else the conclusion.
pub type Place = Option<usize>;

fn atom(sequent: &Sequent, place: Place) -> &Term {
    place.map_or(&sequent.conclusion, |index| &sequent.hypotheses[index])
}

fn arguments(count: usize) -> Vec<Head> {
    (1..=count as u32).map(|number| Head::variable(Name { letter: b'Y', number })).collect()
}

/// How many arguments a term takes to be a formula.
fn arity(spec: &Spec, mut predicate: &Term) -> usize {
    let mut count = 0;
    while predicate.is_lambda() {
        (predicate, count) = (&predicate.parts()[0], count + 1);
    }
    match *predicate.head() {
        Head::Predicate(it) => count + spec[it].ty.arity().saturating_sub(predicate.parts().len()),
        _ => count,
    }
}

/// The two implications between predicates. They take the place of an equation, which cannot compare formulas.
fn equivalence(one: &Term, other: &Term, arity: usize) -> [Term; 2] {
    let names: Vec<Head> =
        (1..=arity as u32).map(|number| Head::variable(Name { letter: b'Z', number })).collect();
    let terms: Vec<Term> = names.iter().cloned().map(Term::atom).collect();
    [[one, other], [other, one]].map(|sides| {
        Term::formula(Builtin::Implies, sides.map(|it| it.apply(&terms)))
            .bind(Some(Builtin::Forall), &names)
    })
}

/// A closed claim, with how its quantifiers and its parts are discharged in the sequent it is from.
pub struct Claim {
    term: Term,
    /// `None` if the user gave it.
    origin: Option<(Vec<Head>, usize)>,
}

impl Claim {
    pub fn given(term: Term) -> Claim {
        Claim { term, origin: None }
    }

    /// The rest of the sequent, generalised over the arguments of the atom. It keeps the hypotheses
    /// that are `kept`.
    pub fn of(spec: &Spec, sequent: &Sequent, place: Place, kept: impl Fn(&Term) -> bool) -> Claim {
        let terms = atom(sequent, place).parts();
        let (mut binders, mut parts) = (arguments(terms.len()), Vec::new());
        for (index, term) in terms.iter().enumerate() {
            if matches!((term.head(), term.parts()), (Head::Variable(..), []))
                && !binders.contains(term.head())
            {
                binders[index] = term.head().clone();
            } else if term.holds(Holds::FORMULAS) {
                parts.extend(equivalence(
                    &Term::atom(binders[index].clone()),
                    term,
                    arity(spec, term),
                ));
            } else {
                parts.push(Term::formula(
                    Builtin::Equal,
                    [Term::atom(binders[index].clone()), term.clone()],
                ));
            }
        }
        let others = sequent
            .hypotheses
            .iter()
            .enumerate()
            .filter(|&(index, it)| Some(index) != place && kept(it));
        parts.extend(others.map(|it| it.1.clone()));
        let (count, (connective, end, quantifier)) = (
            parts.len(),
            match place {
                Some(_) => (Builtin::Implies, sequent.conclusion.clone(), Builtin::Forall),
                None => (Builtin::And, Term::formula(Builtin::True, []), Builtin::Exists),
            },
        );
        let matrix =
            parts.into_iter().rfold(end, |rest, part| Term::formula(connective, [part, rest]));
        let mut variables = matrix.names(Holds::VARIABLES);
        variables.retain(|variable| !binders.contains(variable));
        Claim {
            term: matrix.bind(Some(quantifier), &variables).bind(None, &binders),
            origin: Some((variables, count)),
        }
    }

    /// Inside another induction, some hypotheses may not hold again of the smaller case. Those may go
    /// that bring in other variables, or that are no atoms, or all.
    fn choices(sequent: &Sequent, place: Place, within: bool) -> Vec<Vec<Term>> {
        let core = [atom(sequent, place), &sequent.conclusion]
            .map(|it| it.names(Holds::VARIABLES))
            .concat();
        let is_relevant = |it: &Term| it.names(Holds::VARIABLES).iter().all(|it| core.contains(it));
        let filters: [&dyn Fn(&Term) -> bool; 4] =
            [&|_| true, &|it| it.connective().is_none(), &is_relevant, &|_| false];
        let mut choices = Vec::new();
        for kept in &filters[..if within { 4 } else { 2 }] {
            let is_kept = |&(index, it): &(usize, &Term)| {
                Some(index) != place && !it.holds(Holds::PARAMETERS) && kept(it)
            };
            let choice: Vec<Term> = sequent
                .hypotheses
                .iter()
                .enumerate()
                .filter(is_kept)
                .map(|it| it.1.clone())
                .collect();
            choices.extend((!choices.contains(&choice)).then_some(choice));
        }
        choices
    }

    /// The claims of a coinduction in which a variable stands for one constant of the conclusion.
    fn generalisations(spec: &Spec, sequent: &Sequent) -> Vec<Claim> {
        let mut constants = Vec::new();
        sequent.conclusion.walk(|term, _| {
            let is_new = matches!((term.head(), term.parts()), (Head::Constant(_), []))
                && !constants.contains(&term);
            constants.extend(is_new.then_some(term));
            if constants.len() < GENERALISED { Walk::Enter } else { Walk::Stop(()) }
        });
        let general = |constant: &Term| {
            let value = |head: &Head, _| (head == constant.head()).then(|| sequent.new_variable());
            Claim::given(
                Claim::of(
                    spec,
                    &sequent.proving(sequent.conclusion.map(&|_, _| true, &value)),
                    None,
                    |_| true,
                )
                .term,
            )
        };
        constants.into_iter().map(general).collect()
    }
}

/// One use of IL or CIR.
struct Plan<'c> {
    place: Place,
    own: &'c Claim,
    /// Each predicate of the block, and its claim. One without a claim is always deep.
    claims: Vec<(Symbol, Option<Term>)>,
    deep: bool,
}

impl Search<'_> {
    /// Notes what each conjunct of a theorem claims of a predicate of a mutual block.
    pub fn find_companions(&mut self, theorem: &Term) {
        for conjunct in conjuncts(theorem) {
            let (mut script, mut sequent) =
                (Script::new(self.script.spec, Vec::new()), Sequent::goal(conjunct));
            while let Some(premise) =
                introduction(&sequent).and_then(|step| script.only(&sequent, step).ok())
            {
                sequent = premise;
            }
            for place in self.places(&sequent) {
                if let Head::Predicate(predicate) = *atom(&sequent, place).head() {
                    self.companions.push((
                        predicate,
                        Claim::of(self.script.spec, &sequent, place, |_| true).term,
                    ));
                }
            }
        }
    }

    fn places(&self, sequent: &Sequent) -> Vec<Place> {
        let suits = |&place: &Place| {
            let (atom, flavour) = (
                atom(sequent, place),
                if place.is_some() { Flavour::Inductive } else { Flavour::Coinductive },
            );
            self.flavour(atom) == Some(flavour)
                && self.is_recursive(atom)
                && atom.holds(Holds::VARIABLES) >= place.is_some()
        };
        [None].into_iter().chain((0..sequent.hypotheses.len()).map(Some)).filter(suits).collect()
    }

    /// Tries each atom that IL or CIR applies to.
    pub(super) fn fixed_points(&mut self, sequent: &Sequent, budget: Budget) -> bool {
        [(false, COST), (true, DEEP_COST)].into_iter().any(|(deep, cost)| {
            let Some(rest) = budget.pay(cost) else { return false };
            self.places(sequent).into_iter().any(|place| {
                if let Some(index) = place.filter(|&it| needs_row(sequent, it)) {
                    let mut choices = Claim::choices(sequent, place, budget.within).into_iter();
                    return !deep
                        && choices.any(|kept| self.with_row(sequent, index, &kept, rest).is_ok());
                }
                let choices = Claim::choices(sequent, place, budget.within);
                let mut claims: Vec<_> = choices
                    .iter()
                    .map(|kept| Claim::of(self.script.spec, sequent, place, |it| kept.contains(it)))
                    .collect();
                if deep && place.is_none() {
                    claims.extend(Claim::generalisations(self.script.spec, sequent));
                }
                claims
                    .iter()
                    .any(|claim| self.with_claim(sequent, place, claim, deep, rest).is_ok())
            })
        })
    }

    /// Tries the ways to extend a claim to the other predicates of its block.
    pub fn with_claim(
        &mut self,
        sequent: &Sequent,
        place: Place,
        own: &Claim,
        deep: bool,
        budget: Budget,
    ) -> Outcome {
        let (spec, head) = (self.script.spec, atom(sequent, place).head());
        let Head::Predicate(predicate) = *head else { return Err(Stuck(None)) };
        let companion = |member: Symbol| {
            self.companions.iter().find(|it| it.0 == member).map(|it| it.1.clone())
        };
        let alike = |member: Symbol| {
            (spec.show_type(&spec[member].ty) == spec.show_type(&spec[predicate].ty))
                .then(|| own.term.clone())
        };
        let mut variants = Vec::new();
        for other in [&companion as &dyn Fn(Symbol) -> Option<Term>, &|_| None, &alike] {
            let claim = |member| {
                (member, if member == predicate { Some(own.term.clone()) } else { other(member) })
            };
            let claims: Vec<_> = spec.block(predicate).map(claim).collect();
            variants.extend((!variants.contains(&claims)).then_some(claims));
        }
        let mut failure = Stuck(None);
        for claims in variants {
            let (plan, closed) = (Plan { place, own, claims, deep }, self.closed);
            match self.attempt(|it| it.carry_out(sequent, &plan, budget.within())) {
                Ok(()) => return Ok(()),
                Err(Stuck(open)) => failure.0 = failure.0.or(open),
            }
            // A deep invariant has more cases, and odd ones.
            if !deep {
                self.note(&failure, closed, budget);
            }
        }
        Err(failure)
    }

    fn with_row(
        &mut self,
        sequent: &Sequent,
        index: usize,
        kept: &[Term],
        budget: Budget,
    ) -> Outcome {
        let closed = self.closed;
        let outcome = self.attempt(|it| it.by_row(sequent, index, kept, budget.within()));
        outcome.inspect_err(|failure| self.note(failure, closed, budget))
    }

    /// Keeps the open case of an outermost attempt that began when so many branches were `closed`, if it
    /// has come further than any other.
    fn note(&mut self, failure: &Stuck, closed: usize, budget: Budget) {
        let progress = self.closed - closed;
        if let Stuck(Some(open)) = failure
            && !budget.within
            && !self.clock.is_over()
            && self.best.as_ref().is_none_or(|it| it.0 < progress)
        {
            self.best = Some((progress, open.clone()));
        }
    }

    fn carry_out(&mut self, sequent: &Sequent, plan: &Plan<'_>, budget: Budget) -> Outcome {
        let invariants = self.invariants(plan)?;
        let step = plan
            .place
            .map_or(Step::new(Rule::CoinductionR), |index| Step::at(Rule::InductionL, index));
        let mut premises = self.script.step(sequent, step.with(invariants))?;
        if plan.place.is_none() {
            self.enter(premises.remove(0), plan, budget)?;
        }
        let mut premises = premises.into_iter();
        for ((member, claim), premise) in plan.claims.iter().zip(&mut premises) {
            self.preserve(premise, *member, claim.is_some(), plan, budget)?;
        }
        premises.try_for_each(|premise| self.leave(premise, plan, budget))
    }

    fn invariants(&mut self, plan: &Plan<'_>) -> Result<Vec<Term>, Refusal> {
        let (spec, connective) =
            (self.script.spec, if plan.place.is_some() { Builtin::And } else { Builtin::Or });
        let general = |member: Symbol| {
            let binders = arguments(spec[member].ty.arity());
            (Term::new(Head::Predicate(member), binders.iter().cloned().map(Term::atom)), binders)
        };
        let shallow = |member: Symbol| {
            let (atom, binders) = general(member);
            let claims = plan.claims.iter().filter(|it| it.0 == member).flat_map(|it| &it.1);
            claims
                .fold(atom.clone(), |it, claim| {
                    Term::formula(connective, [it, claim.apply(atom.parts())])
                })
                .bind(None, &binders)
        };
        let invariant = |(member, claim): &(Symbol, Option<Term>)| {
            if claim.is_some() && !plan.deep {
                return Ok(shallow(*member));
            }
            let (atom, binders) = general(*member);
            let sides = [
                shallow(*member).apply(atom.parts()),
                self.script.kernel.unfolding(&atom, Some(&shallow))?,
            ];
            Ok(Term::formula(connective, sides).bind(None, &binders))
        };
        plan.claims.iter().map(invariant).collect()
    }

    /// The premise that the invariant of `member` is a pre-fixed or a post-fixed point.
    fn preserve(
        &mut self,
        mut sequent: Sequent,
        member: Symbol,
        claimed: bool,
        plan: &Plan<'_>,
        budget: Budget,
    ) -> Outcome {
        let (inductive, arity) = (plan.place.is_some(), self.script.spec[member].ty.arity());
        let template = self.script.template(&Term::new(
            Head::Predicate(member),
            arguments(arity).into_iter().map(Term::atom),
        ))?;
        let (split, unfold) = match inductive {
            true => (Step::new(Rule::AndR), Step::new(Rule::UnfoldR)),
            false => (Step::at(Rule::OrL, 0), Step::at(Rule::UnfoldL, 0)),
        };
        let mut part = |wanted: bool| -> Outcome<Option<Sequent>> {
            let true = wanted else { return Ok(None) };
            let [first, second] = self.script.split(&sequent, split.clone())?;
            sequent = first;
            Ok(Some(second))
        };
        let (unfolded, claim) = (part(plan.deep || !claimed)?, part(claimed)?);
        // A weaker invariant is the first part of a stronger one.
        let leaf = &mut |script: &mut Script<'_>, mut sequent: Sequent| {
            let at = last(&sequent);
            while sequent.hypotheses[at] != sequent.conclusion {
                sequent = script.only(
                    &sequent,
                    if inductive { Step::at(Rule::AndL, at) } else { Step::at(Rule::OrR, 0) },
                )?;
            }
            script.close(&sequent, Step::at(Rule::Init, at))
        };
        let sequent = self.script.only(&sequent, unfold)?;
        self.script.monotone(sequent, &template, leaf)?;
        claim.into_iter().try_for_each(|claim| self.solve(claim, budget.observing(!inductive)))?;
        Ok(unfolded.into_iter().try_for_each(|it| self.script.monotone(it, &template, leaf))?)
    }

    /// The first premise of CIR: the conclusion is in the invariant.
    fn enter(&mut self, mut sequent: Sequent, plan: &Plan<'_>, budget: Budget) -> Outcome {
        for side in [0, 1].into_iter().skip(usize::from(!plan.deep)) {
            sequent = self.script.only(&sequent, Step::at(Rule::OrR, side))?;
        }
        let Some((variables, parts)) = &plan.own.origin else { return self.solve(sequent, budget) };
        for variable in variables {
            sequent = self
                .script
                .only(&sequent, Step::new(Rule::ExistsR).with([Term::atom(variable.clone())]))?;
        }
        for _ in 0..*parts {
            sequent = self.discharge(&sequent, Step::new(Rule::AndR))?;
        }
        Ok(self.script.close(&sequent, Step::new(Rule::TrueR))?)
    }

    /// The last premise of IL: the conclusion follows from the invariant.
    fn leave(&mut self, mut sequent: Sequent, plan: &Plan<'_>, budget: Budget) -> Outcome {
        let (Some(index), Some((variables, parts))) = (plan.place, &plan.own.origin) else {
            return self.solve(sequent, budget);
        };
        for _ in 0..=usize::from(plan.deep) {
            sequent = self.script.only(&sequent, Step::at(Rule::AndL, index))?;
        }
        for variable in variables {
            sequent = self.script.only(
                &sequent,
                Step::at(Rule::ForallL, index + 1).with([Term::atom(variable.clone())]),
            )?;
        }
        for _ in 0..*parts {
            sequent = self.discharge(&sequent, Step::at(Rule::ImpliesL, index + 1))?;
        }
        Ok(self.script.assumption(&sequent)?)
    }

    /// Applies a step whose first premise asks for a hypothesis, for `t = t` or for `A -> A`, and gives
    /// the other.
    pub(super) fn discharge(&mut self, sequent: &Sequent, step: Step) -> Result<Sequent, Refusal> {
        let [mut part, rest] = self.script.split(sequent, step)?;
        while !part.hypotheses.contains(&part.conclusion)
            && let Some(step) = introduction(&part)
        {
            part = self.script.only(&part, step)?;
        }
        self.script
            .assumption(&part)
            .or_else(|_| self.script.close(&part, Step::new(Rule::EqR)))?;
        Ok(rest)
    }
}

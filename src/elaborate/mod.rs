//! Finds the types of a derivation that has none: one of format 1, or one that has just been built.
//!
//! It runs the rules of the kernel with a judge that infers, and then writes down what was found.
//! Nothing here is trusted: the kernel checks the result.

mod guidance;
mod inference;
mod unknowns;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use guidance::Guidance;

use crate::derivation::{
    Claim, Derivation, Halt, Head, Holds, Instance, Label, Relation, Section, Step, Term, Ty,
    Types, Tys, Walk,
};
use crate::kernel::{
    Context, Kernel, Refusal, Restrictions, Scope, Sequent, Typing, in_claim, require_facts,
};
use crate::spec::{Spec, Symbol};
use inference::{Findings, Inference, ascribed, place, untold};
use unknowns::Leftover;

/// Which claims have their steps followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Those that plainly need types. The kernel may then find that one is missing.
    Quick,
    All,
}

/// Gives a derivation the ascriptions that the kernel needs. After a refusal it is of no more use.
pub fn elaborate(
    spec: &Spec,
    derivation: &mut Derivation,
    effort: Effort,
    halt: Halt<'_>,
) -> Result<(), Refusal> {
    let (mut kernel, inference) =
        (Kernel::typed(spec, halt, &derivation.types), Rc::new(Inference::default()));
    kernel.typing.judge = inference.clone();
    let (output, relations, lemmas) = Default::default();
    let (claim, annotated) = (0, derivation.version == 1);
    let mut work = Work { kernel, inference, effort, annotated, output, relations, lemmas, claim };
    for relation in &mut derivation.relations {
        work.relation(relation).map_err(|why| format!("in R{}, {why}", relation.number))?;
    }
    work.claims(derivation).map_err(|why| in_claim(derivation, work.claim, &why))?;
    (derivation.written, derivation.types) = (derivation.theorem.statement.clone(), work.output);
    Ok(())
}

/// Takes the types from a derivation, but for those of its [`Derivation::written`] statement.
pub fn erase(derivation: &mut Derivation) {
    let mut relations = FxHashMap::default();
    for relation in &mut derivation.relations {
        if relation.facts.iter().flatten().any(|it| it.holds(Holds::ASCRIPTIONS)) {
            let facts = relation.facts.iter().map(|it| it.iter().map(Term::erased).collect());
            replace_facts(relation, facts.collect(), &mut relations);
        }
    }
    let lemmas = derivation.sections.iter_mut().flat_map(|it| &mut it.lemmas);
    for Claim { statement, steps } in lemmas.chain([&mut derivation.theorem]) {
        steps.iter_mut().for_each(|step| step.instance = None);
        for term in steps.iter_mut().flat_map(|step| &mut step.terms).chain([&mut *statement]) {
            *term = redirected(&term.erased(), &relations);
        }
        *statement = statement.normal();
    }
    derivation.version = 0;
}

/// The relations that have been replaced, each with its successor.
type Successors = FxHashMap<Head, Term>;

fn replace_facts(relation: &mut Rc<Relation>, facts: Vec<Vec<Term>>, successors: &mut Successors) {
    let new = Rc::new(Relation { number: relation.number, facts });
    let old = std::mem::replace(relation, Rc::clone(&new));
    successors.insert(Head::Relation(old), Term::atom(Head::Relation(new)));
}

fn redirected(term: &Term, successors: &Successors) -> Term {
    if successors.is_empty() {
        return term.clone();
    }
    term.replace(Holds::FORMULAS, |head| successors.get(head).cloned())
}

/// Gives a relation the most general type that all its facts have. The result has their ascriptions.
fn relation_type(
    typing: &mut Typing<'_>,
    findings: &mut Findings,
    relation: &Rc<Relation>,
) -> Result<Vec<Vec<Term>>, Refusal> {
    require_facts(relation)?;
    let fresh = |_| findings.unknowns.fresh(&mut typing.types, true);
    let places: Tys = relation.facts[0].iter().map(fresh).collect();
    let mut draft =
        |(term, &ty)| findings.infer(typing, &mut Context::default(), term, ty).map(|it| it.1);
    let facts = relation.facts.iter().map(|it| it.iter().zip(&places).map(&mut draft).collect());
    let mut facts = facts.collect::<Result<Vec<Vec<Term>>, _>>()?;
    for (term, &ty) in facts[0].iter_mut().zip(&places) {
        if typing.shown(&mut Context::default(), term).is_none() {
            *term = ascribed(term.clone(), ty);
        }
    }
    let ty = typing.types.function(&places, Ty::PROP);
    let ty = findings.unknowns.close(&mut typing.types, ty, &mut Leftover::Parameters(0));
    typing.relations.insert(Head::Relation(Rc::clone(relation)), ty);
    Ok(facts)
}

struct Work<'a> {
    kernel: Kernel<'a>,
    inference: Rc<Inference>,
    effort: Effort,
    /// Whether the types written on binders count outside the statement too.
    annotated: bool,
    /// The types that are written down.
    output: Types,
    relations: Successors,
    /// The statements that may be cited, with a parameter for each type that they leave open.
    lemmas: Vec<Term>,
    /// The index of the current claim.
    claim: usize,
}

impl Work<'_> {
    /// Forgets the unknowns of the last claim.
    fn restart(&mut self) {
        self.inference.0.replace(Findings { annotated: self.annotated, ..Findings::default() });
    }

    fn relation(&mut self, relation: &mut Rc<Relation>) -> Result<(), Refusal> {
        self.restart();
        let typing = &mut self.kernel.typing;
        let mut facts = relation_type(typing, &mut self.inference.0.borrow_mut(), relation)?;
        if facts.iter().flatten().any(|it| it.holds(Holds::ASCRIPTIONS)) {
            facts.iter_mut().flatten().for_each(|it| *it = self.finished(it));
            replace_facts(relation, facts, &mut self.relations);
        }
        Ok(())
    }

    fn claims(&mut self, derivation: &mut Derivation) -> Result<(), Refusal> {
        for name in &derivation.assumptions {
            self.claim = self.lemmas.len();
            self.lemmas.push(self.kernel.assumption(name)?);
        }
        for section in derivation.sections.iter_mut().skip(self.lemmas.len()) {
            match section.table {
                Some(_) => self.table(section)?,
                None => section.lemmas.iter_mut().try_for_each(|it| self.lemma(it))?,
            }
        }
        // The theorem is derived for all the types that it leaves open.
        let Derivation { theorem, written, types, .. } = derivation;
        let taken = types.all().map(|it| types.parameters(it)).max().unwrap_or(0);
        let first = if written.holds(Holds::ASCRIPTIONS) { taken } else { 0 };
        let (typed, draft) = self.statement(written, true)?;
        let typed = self.generalise(&typed, first);
        theorem.statement = self.finished(&draft);
        self.steps(Sequent::goal(typed), &mut theorem.steps, (self.lemmas.len(), None))
    }

    /// A lemma holds at the most general typing that its statement and its steps have together.
    fn lemma(&mut self, Claim { statement, steps }: &mut Claim) -> Result<(), Refusal> {
        let (typed, draft) = self.statement(statement, self.annotated)?;
        let is_needed = self.carries(&typed, Types::has_opaque) || self.needs_types(steps);
        if is_needed {
            self.follow(Sequent::goal(typed.clone()), steps, (self.lemmas.len(), None))?;
        }
        let typed = self.generalise(&typed, 0);
        self.lemmas.push(typed);
        *statement = self.finished(&draft);
        self.finish_steps(steps);
        Ok(())
    }

    /// The rows of a table are cited before they are derived, so each is derived for all the types that
    /// it leaves open.
    fn table(&mut self, Section { table, lemmas }: &mut Section) -> Result<(), Refusal> {
        let proved = self.lemmas.len();
        for row in lemmas.iter_mut() {
            let (typed, draft) = self.statement(&row.statement, self.annotated)?;
            let typed = self.generalise(&typed, 0);
            self.lemmas.push(typed);
            row.statement = self.finished(&draft);
        }
        let mut marking = None;
        for ((index, row), flavour) in (proved..).zip(lemmas).zip(table.iter().cycle()) {
            self.claim = index;
            self.restart();
            if self.needs_types(&row.steps) {
                let root =
                    self.kernel.begin_row(&self.lemmas[index], row, *flavour, &mut marking)?;
                self.follow(root, &row.steps, (proved, marking))?;
            }
            self.finish_steps(&mut row.steps);
        }
        Ok(())
    }

    /// Begins the next claim. Gives its statement at its most general typing, and with ascriptions.
    fn statement(&mut self, statement: &Term, annotated: bool) -> Result<(Term, Term), Refusal> {
        self.claim = self.lemmas.len();
        let general = Some(Instance::new());
        self.inference.0.replace(Findings { annotated, general, ..Findings::default() });
        let typed = self.kernel.statement(statement)?;
        let mut findings = self.inference.0.borrow_mut();
        (findings.annotated, findings.general) = (self.annotated, None);
        Ok((typed, findings.drafts.remove(&place(statement)).unwrap_or_else(|| statement.clone())))
    }

    /// A statement with parameters, from the number `first` on, for its unknowns.
    fn generalise(&mut self, statement: &Term, first: usize) -> Term {
        let mut findings = self.inference.0.borrow_mut();
        findings.close(&mut self.kernel.typing.types, statement, Leftover::Parameters(first))
    }

    /// Whether a statement carries a type that is `wanted`.
    fn carries(&mut self, statement: &Term, wanted: impl Fn(&Types, Ty) -> bool) -> bool {
        let (types, mut findings) = (&mut self.kernel.typing.types, self.inference.0.borrow_mut());
        let found = statement.walk(|part, _| {
            match part.ty().map(|it| findings.unknowns.resolve(types, it)) {
                Some(ty) if wanted(types, ty) => Walk::Stop(()),
                _ if part.holds(Holds::TYPES) => Walk::Enter,
                _ => Walk::Skip,
            }
        });
        found.is_some()
    }

    /// Whether some steps are to be followed. At a glance, each variable is taken to have a known type.
    fn needs_types(&mut self, steps: &[Step]) -> bool {
        let has_type = |typing: &mut Typing<'_>, head: &Head| {
            matches!(head, Head::Bound(_) | Head::Variable(..) | Head::Nominal(_))
                || typing.type_of_head(&mut Context::default(), head).is_some()
        };
        let needs = |work: &mut Self, step: &Step| {
            let lemma = work.lemmas.get((step.lemma as usize).wrapping_sub(1)).cloned();
            let visit = |typing: &mut Typing<'_>, part: &Term| match part.holds(Holds::FORMULAS) {
                true if untold(typing, part, has_type).is_empty() => Walk::Enter,
                true => Walk::Stop(()),
                false => Walk::Skip,
            };
            let mut formulas = step.terms.iter().filter(|it| it.holds(Holds::FORMULAS));
            formulas.any(|it| it.walk(|part, _| visit(&mut work.kernel.typing, part)).is_some())
                || lemma.is_some_and(|it| work.carries(&it, |types, ty| types.parameters(ty) > 0))
        };
        self.effort == Effort::All || steps.iter().any(|step| needs(self, step))
    }

    fn steps(&mut self, root: Sequent, steps: &mut [Step], table: Table) -> Result<(), Refusal> {
        if self.needs_types(steps) {
            self.follow(root, steps, table)?;
        }
        self.finish_steps(steps);
        Ok(())
    }

    fn follow(&mut self, root: Sequent, steps: &[Step], table: Table) -> Result<(), Refusal> {
        let scope = Scope { lemmas: &self.lemmas, proved: table.0, marking: table.1 };
        self.kernel.derive(root, steps, scope, Restrictions::default(), |_, _, _| {})
    }

    /// Writes down what has been found for the steps of the current claim.
    fn finish_steps(&mut self, steps: &mut [Step]) {
        let (drafts, citations) = {
            let mut findings = self.inference.0.borrow_mut();
            (std::mem::take(&mut findings.drafts), std::mem::take(&mut findings.citations))
        };
        if drafts.is_empty() && citations.is_empty() && self.relations.is_empty() {
            return;
        }
        for step in steps {
            step.instance = citations.get(&place(step)).map(|&it| self.written(it));
            for term in &mut step.terms {
                *term = self.finished(drafts.get(&place(term)).unwrap_or(term));
            }
        }
    }

    /// A term whose ascriptions are those to be written.
    fn finished(&mut self, draft: &Term) -> Term {
        let mut images = FxHashMap::default();
        draft.walk::<()>(|part, _| {
            if let Head::Ascription(ty) = *part.head() {
                images.entry(ty).or_insert_with(|| Term::atom(Head::Ascription(self.written(ty))));
            }
            if part.holds(Holds::ASCRIPTIONS) { Walk::Enter } else { Walk::Skip }
        });
        let image = |head: &Head| match head {
            Head::Ascription(ty) => images.get(ty).cloned(),
            _ => None,
        };
        redirected(&draft.replace(Holds::ASCRIPTIONS, image), &self.relations)
    }

    /// A type among those to be written. Any type will do for one that is still open, so that is `nat`.
    fn written(&mut self, ty: Ty) -> Ty {
        let types = &mut self.kernel.typing.types;
        let ty = self.inference.0.borrow_mut().unknowns.resolve(types, ty);
        let (mut pending, mut images) = (vec![(ty, false)], FxHashMap::default());
        while let Some((ty, ready)) = pending.pop() {
            match types.shape(ty) {
                _ if images.contains_key(&ty) => {}
                (Label::Opaque(_), _) => _ = images.insert(ty, Ty::NAT),
                (label, parts) if ready => {
                    let parts: Tys = parts.iter().map(|it| images[it]).collect();
                    images.insert(ty, self.output.make(label, &parts));
                }
                (_, parts) => {
                    pending.push((ty, true));
                    pending.extend(parts.iter().map(|&it| (it, false)));
                }
            }
        }
        images[&ty]
    }
}

/// How many lemmas are proved, and the block of the table if the claim is a row of one.
type Table = (usize, Option<Symbol>);

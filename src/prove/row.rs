//! Induction by a table of one row, where no closed invariant can say what is claimed: of an atom with
//! nominals, or with a predicate among its arguments.
//!
//! The row is a lemma `forall x…, nabla n…, p t… -> C`. Its proof begins with the cases of the atom, which
//! mark the recursive calls. The row may be used for those.

use std::rc::Rc;

use super::bindings::{Bindings, has_unknowns};
use super::script::last;
use super::search::{Budget, Outcome, Search, Stuck};
use crate::derivation::{Claim, Head, Holds, Rule, Section, Step, Term};
use crate::kernel::{Scope, Sequent};
use crate::spec::{Builtin, Flavour};

/// What a step cites for the row being proved, whose number is not known until it is.
const PENDING: u32 = u32::MAX;
/// The most ways to choose the nominals of a row that are tried.
const CHOICES: usize = 24;

/// A formula `atom -> conclusion`, closed by `forall` and then by `nabla`.
pub struct Row {
    statement: Term,
    atom: Term,
    variables: Vec<Head>,
    nominals: Vec<Head>,
}

impl Row {
    fn new(atom: &Term, conclusion: Term) -> Row {
        let matrix = Term::formula(Builtin::Implies, [atom.clone(), conclusion]);
        let (variables, nominals) = (matrix.names(Holds::VARIABLES), matrix.names(Holds::NOMINALS));
        let statement =
            matrix.bind(Some(Builtin::Nabla), &nominals).bind(Some(Builtin::Forall), &variables);
        Row { statement, atom: atom.clone(), variables, nominals }
    }

    /// The terms for the instance that it was made from.
    fn own_terms(&self) -> Vec<Term> {
        self.variables.iter().chain(&self.nominals).cloned().map(Term::atom).collect()
    }

    /// The terms that make its atom the one with these arguments, for each choice of its nominals.
    fn instances(&self, sequent: &Sequent, atom: &Term) -> Vec<Vec<Term>> {
        let present = atom.names(Holds::NOMINALS).into_iter().map(Term::atom);
        let fresh = if present.len() > self.nominals.len() { 0 } else { self.nominals.len() };
        let names: Vec<Term> = present.chain(sequent.unused_nominals().take(fresh)).collect();
        let mut choices = vec![Vec::new()];
        for _ in &self.nominals {
            let longer = choices.iter().flat_map(|chosen: &Vec<Term>| {
                names
                    .chunks(1)
                    .filter(|it| !chosen.contains(&it[0]))
                    .map(|it| [&chosen[..], it].concat())
            });
            choices = longer.take(CHOICES).collect();
        }
        let instance = |chosen: Vec<Term>| {
            let mut bindings = Bindings::default();
            let terms = [bindings.several(self.variables.len()), chosen].concat();
            let place =
                |head: &Head| self.variables.iter().chain(&self.nominals).position(|it| it == head);
            let pattern = self.atom.replace(Holds::NAMES, |head| Some(terms[place(head)?].clone()));
            bindings.unify([(pattern, atom.clone())].into_iter()).then_some(())?;
            let terms: Vec<Term> = terms.iter().map(|it| bindings.resolve(it)).collect();
            (!terms.iter().any(has_unknowns)).then_some(terms)
        };
        choices.into_iter().filter_map(instance).collect()
    }
}

/// Whether an induction on this hypothesis takes a row.
pub fn needs_row(sequent: &Sequent, index: usize) -> bool {
    sequent.formulas().any(|it| it.holds(Holds::NOMINALS))
        || sequent.hypotheses[index].parts().iter().any(|it| it.holds(Holds::FORMULAS))
}

impl Search<'_> {
    /// An induction on a hypothesis. What is claimed is the rest of the sequent, with the hypotheses that
    /// are `kept`.
    pub(super) fn by_row(
        &mut self,
        sequent: &Sequent,
        index: usize,
        kept: &[Term],
        budget: Budget,
    ) -> Outcome {
        let atom = &sequent.hypotheses[index];
        let implication = |rest, it: &Term| Term::formula(Builtin::Implies, [it.clone(), rest]);
        let matrix = kept.iter().rfold(sequent.conclusion.clone(), implication);
        let mut others = matrix.names(Holds::VARIABLES);
        others.retain(|it| atom.occurrence(it).is_none());
        let row = Rc::new(Row::new(atom, matrix.bind(Some(Builtin::Forall), &others)));
        let lemma = self.lemma(&row.statement, Some(Flavour::Inductive), |search| {
            let (root, block) =
                search.script.kernel.open_row(&row.statement, Flavour::Inductive)?;
            let (step, scope) =
                (Step::at(Rule::Case, 0), Scope { lemmas: &[], proved: 0, marking: Some(block) });
            let cases = search.script.kernel.apply(&root, &step, scope)?;
            search.script.steps.push(step);
            let outer = search.row.replace(Rc::clone(&row));
            let outcome = cases.into_iter().try_for_each(|case| search.solve(case, budget));
            search.row = outer;
            outcome
        })?;
        let mut sequent = self.script.only(sequent, Step::at(Rule::ContractL, index))?;
        let at = last(&sequent);
        sequent = self
            .script
            .only(&sequent, Step::at(Rule::Use, at).citing(lemma).with(row.own_terms()))?;
        for variable in others {
            sequent = self
                .script
                .only(&sequent, Step::at(Rule::ForallL, at).with([Term::atom(variable)]))?;
        }
        for _ in kept {
            sequent = self.discharge(&sequent, Step::at(Rule::ImpliesL, at))?;
        }
        Ok(self.script.assumption(&sequent)?)
    }

    /// The number of a lemma, which `prove` proves unless it is known.
    fn lemma(
        &mut self,
        statement: &Term,
        table: Option<Flavour>,
        prove: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome<usize> {
        if let Some(known) = self.script.lemmas.iter().position(|it| it == statement) {
            return Ok(known);
        }
        let outer = std::mem::take(&mut self.script.steps);
        let outcome = prove(self);
        let mut steps = std::mem::replace(&mut self.script.steps, outer);
        outcome?;
        self.script.lemmas.push(statement.clone());
        steps
            .iter_mut()
            .filter(|it| it.lemma == PENDING)
            .for_each(|it| it.lemma = self.script.lemmas.len() as u32);
        self.lemmas
            .push(Section { table, lemmas: vec![Claim { statement: statement.clone(), steps }] });
        Ok(self.script.lemmas.len() - 1)
    }

    /// Replaces a marked hypothesis by its atom, and adds what the row says of it. Gives `None` if that
    /// is `false`.
    pub(super) fn unmark(&mut self, sequent: &Sequent, index: usize) -> Outcome<Option<Sequent>> {
        let (marked, row) = (&sequent.hypotheses[index], self.row.clone().ok_or(Stuck(None))?);
        let Head::Marked(predicate) = *marked.head() else { return Err(Stuck(None)) };
        let (atom, mut sequent) =
            (Term::new(Head::Predicate(predicate), marked.parts().to_vec()), sequent.clone());
        for terms in row.instances(&sequent, &atom) {
            let used = self.attempt(|it| {
                let copied = it.script.only(&sequent, Step::at(Rule::ContractL, index))?;
                let step = Step::at(Rule::Use, last(&copied)).citing(0).with(terms);
                let scope = Scope {
                    lemmas: std::slice::from_ref(&row.statement),
                    proved: 0,
                    marking: None,
                };
                let premise = it.script.kernel.apply(&copied, &step, scope)?.pop();
                it.script.steps.push(Step { lemma: PENDING, ..step });
                Ok(premise)
            });
            match used {
                Ok(Some(premise)) => sequent = premise,
                Ok(None) => return Ok(None),
                Err(_) => {}
            }
        }
        let identity = Row::new(&atom, atom.clone());
        let lemma = self.lemma(&identity.statement, None, |it| {
            it.solve(Sequent::goal(identity.statement.clone()), Budget::new(0))
        })?;
        Ok(Some(
            self.script.only(
                &sequent,
                Step::at(Rule::Use, index).citing(lemma).with(identity.own_terms()),
            )?,
        ))
    }
}

//! The derived rules: unfolding, clauses and lemmas.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::core::parts;
use super::definitions::{Clause, Clauses, Matching, Recursion, mark};
use super::sequent::{at_nominal, support};
use super::typing::{Context, Terms};
use super::unify::{Unifier, unify_typed};
use super::{Kernel, Premises, Refusal, Scope, Sequent, require};
use crate::derivation::{Head, Name, Rule, Step, Term};
use crate::spec::{Builtin, Flavour};

/// A term for each variable of a clause.
pub type Values = SmallVec<[Term; 8]>;

impl Kernel<'_> {
    pub(super) fn derived_rule(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal> {
        let (index, goal) = (step.index(), &sequent.conclusion);
        let recursion: Recursion<'_> = scope.marking.map(|_| &mark as _);
        Ok(match step.rule {
            Rule::UnfoldL => {
                let atom = sequent.hypothesis(index)?;
                let body = self.unfolding(atom, recursion)?;
                smallvec![sequent.replacing(index, [body])]
            }
            Rule::UnfoldR => {
                smallvec![sequent.proving(self.unfolding(goal, recursion)?)]
            }
            Rule::Case => {
                let mut premises = Premises::new();
                self.cases(sequent, index, recursion, |_, premise| premises.push(premise))?;
                premises
            }
            Rule::Clause => {
                let clauses = self.clauses(goal)?;
                let clause = clauses.all.get(index).ok_or("there is no clause of that number")?;
                let values = self.match_head(sequent, clause, &step.terms)?;
                let body = clause.instance(self.spec, clauses.block, &values, recursion);
                if clause.is_fact() { smallvec![] } else { smallvec![sequent.proving(body)] }
            }
            Rule::Recall => match cited(step, scope)? {
                (_, true) => return Err("a row of the table is not proved yet".to_owned()),
                (lemma, false) => {
                    smallvec![sequent.clone().assuming([self.typing.cited(lemma, step)?])]
                }
            },
            Rule::Apply => {
                let (lemma, is_row) = cited(step, scope)?;
                let instance = self.instance(sequent, lemma, step)?;
                self.stands_for(goal, &instance, Flavour::Coinductive, is_row)?;
                smallvec![]
            }
            _ => {
                let (lemma, is_row) = cited(step, scope)?;
                let instance = self.instance(sequent, lemma, step)?;
                let [premise, conclusion] = parts(&instance, Builtin::Implies)?;
                self.stands_for(sequent.hypothesis(index)?, premise, Flavour::Inductive, is_row)?;
                match conclusion.connective() {
                    Some((Builtin::False, _)) => smallvec![],
                    _ => smallvec![sequent.replacing(index, [conclusion.clone()])],
                }
            }
        })
    }

    /// The clauses of an atom. Unfolding follows from the core only if its block is monotone.
    pub fn clauses(&mut self, atom: &Term) -> Result<Rc<Clauses>, Refusal> {
        if let Head::Predicate(predicate) = *atom.head() {
            self.require_monotone(predicate, atom)?;
        }
        self.any_clauses(atom)
    }

    /// The clauses of an atom, whether or not a derived rule may use them.
    pub fn any_clauses(&mut self, atom: &Term) -> Result<Rc<Clauses>, Refusal> {
        self.definitions.clauses(&mut self.typing, atom)
    }

    /// The body of the definition of an atom.
    pub fn unfolding(&mut self, atom: &Term, recursion: Recursion<'_>) -> Result<Term, Refusal> {
        self.clauses(atom)?;
        self.definitions.body(&mut self.typing, atom, recursion)
    }

    /// `case`: for each clause whose head unifies with a hypothesis, its index and the premise.
    pub fn cases(
        &mut self,
        sequent: &Sequent,
        index: usize,
        recursion: Recursion<'_>,
        mut premise: impl FnMut(usize, Sequent),
    ) -> Result<(), Refusal> {
        let atom = sequent.hypothesis(index)?;
        let (clauses, support) = (self.clauses(atom)?, support(atom));
        for (number, clause) in clauses.candidates(atom.parts()) {
            let Some(Matching { values, rest }) = clause.matching(atom.parts())? else { continue };
            self.check_matched(sequent, atom, clause, &values)?;
            let mut names = sequent.unused_names();
            let mut new = |(annotation, &ty)| {
                let name = names.next().unwrap_or(Name::automatic(0));
                self.typing.raised(name, (annotation, Some(ty)), &support)
            };
            let values = values.into_iter().zip(clause.variables.iter().zip(&clause.types));
            let mut values: Values =
                values.map(|(value, it)| value.unwrap_or_else(|| new(it))).collect();
            let equations =
                rest.iter().map(|&(head, term)| (head.instantiate(&values), term.clone()));
            let unifier = unify_typed(equations, Some(&mut self.typing))?;
            let Some(Unifier { substitution, residue }) = unifier else { continue };
            values.iter_mut().for_each(|value| *value = substitution.apply(value));
            let body = clause.instance(self.spec, clauses.block, &values, recursion);
            let mut hypotheses = SmallVec::new();
            hypotheses.extend(sequent.hypotheses[..index].iter().map(|it| substitution.apply(it)));
            hypotheses.extend(residue);
            hypotheses.extend((!clause.is_fact()).then_some(body));
            hypotheses
                .extend(sequent.hypotheses[index + 1..].iter().map(|it| substitution.apply(it)));
            premise(
                number,
                Sequent { hypotheses, conclusion: substitution.apply(&sequent.conclusion) },
            );
        }
        Ok(())
    }

    /// Requires the terms that the variables of a clause have met in an atom to have their types. That
    /// follows from the typing of the atom, unless a constant hides the type of a part.
    fn check_matched(
        &mut self,
        sequent: &Sequent,
        atom: &Term,
        clause: &Clause,
        values: &[Option<Term>],
    ) -> Result<(), Refusal> {
        let variables = if self.typing.has_casts { values.len() } else { 0 };
        for variable in (0..variables).filter(|&it| clause.places[it].is_none()) {
            if let Some(value) = &values[variable] {
                let context = &mut Context::within(Some(sequent), Some(atom));
                self.typing.term(context, value, Some(clause.types[variable]))?;
            }
        }
        Ok(())
    }

    /// The values that make the head of a clause the conclusion of `sequent`.
    pub fn match_head(
        &mut self,
        sequent: &Sequent,
        clause: &Clause,
        given: &[Term],
    ) -> Result<Values, Refusal> {
        const MISMATCH: &str = "the head does not match";
        let arguments = sequent.conclusion.parts();
        require(
            given.len() == clause.undetermined.len(),
            "it takes one term for each undetermined variable",
        )?;
        let Matching { mut values, rest } = clause.matching(arguments)?.ok_or(MISMATCH)?;
        self.check_matched(sequent, &sequent.conclusion, clause, &values)?;
        let context = &mut Context::within(Some(sequent), Some(&sequent.conclusion));
        for (&variable, term) in clause.undetermined.iter().zip(given) {
            let term = self.typing.witness(context, term, Some(clause.types[variable]))?;
            require(*values[variable].get_or_insert_with(|| term.clone()) == term, MISMATCH)?;
        }
        let values: Values = values.into_iter().collect::<Option<_>>().ok_or(MISMATCH)?;
        require(rest.iter().all(|&(head, term)| head.instantiate(&values) == *term), MISMATCH)?;
        Ok(values)
    }

    /// A lemma with the terms of a step for its first quantifiers: some `forall`s, and then some `nabla`s.
    fn instance(&mut self, sequent: &Sequent, lemma: &Term, step: &Step) -> Result<Term, Refusal> {
        let (mut matrix, mut witnesses) = (self.typing.cited(lemma, step)?, Terms::new());
        let context = &mut Context::within(Some(sequent), None);
        while let Some(witness) = step.terms.get(witnesses.len())
            && let Ok([scope]) = parts(&matrix, Builtin::Forall)
        {
            witnesses.push(self.typing.witness(context, witness, matrix.ty())?);
            matrix = scope.body();
        }
        witnesses.reverse();
        let mut nominals = step.terms[witnesses.len()..].iter();
        nominals.try_fold(matrix.instantiate(&witnesses), |formula, it| {
            match formula.connective() {
                Some((Builtin::Nabla, _)) => at_nominal(&formula, it),
                _ => Err("it has more terms than the lemma has quantifiers".to_owned()),
            }
        })
    }

    /// Requires `formula` to be what a lemma speaks of. A marked atom will do for the same atom
    /// unmarked, if its block has this flavour; for a row of the current table nothing else will.
    fn stands_for(
        &mut self,
        formula: &Term,
        cited: &Term,
        flavour: Flavour,
        is_row: bool,
    ) -> Result<(), Refusal> {
        let same = match *formula.head() {
            Head::Marked(predicate) => {
                self.definitions.require_flavour(predicate, flavour)?;
                *cited.head() == Head::Predicate(predicate) && cited.parts() == formula.parts()
            }
            _ if is_row => {
                return Err("a row of the table is not proved yet, and serves only a marked atom"
                    .to_owned());
            }
            _ => cited == formula,
        };
        require(same, "the instance of the lemma is another formula")?;
        self.typing.agree(formula, cited)
    }
}

/// The lemma of a step, and whether it is a row of the table being checked.
fn cited<'a>(step: &Step, scope: Scope<'a>) -> Result<(&'a Term, bool), Refusal> {
    let index = (step.lemma as usize).wrapping_sub(1);
    let lemma = scope.lemmas.get(index).ok_or("the lemma does not come before this one")?;
    Ok((lemma, index >= scope.proved))
}

#[cfg(test)]
mod tests {
    use super::{Kernel, Scope, Sequent};
    use crate::derivation::Derivation;
    use crate::kernel::typing::ILL_TYPED;
    use crate::spec::{Loader, Spec};
    use crate::syntax::Source;

    /// The type checker refuses each head that could meet a term of another type in a well-typed atom.
    /// So the atoms here go to the rules without having been typed.
    #[test]
    fn a_matched_term_has_the_type_of_its_variable() {
        let (mut spec, mut loader) = (Spec::new(), Loader::default());
        let text = "Type cast A. Define p : list nat -> prop by p (_ :: nil).";
        loader.push_text(Source::new("test", text));
        assert!(loader.next(&mut spec).is_none());
        for (element, refusal) in [("1", None), (r#""one""#, Some(ILL_TYPED))] {
            let text = format!(
                "linc certificate 1. statement (p ({element} :: nil)). proof. clause 1. case 1. qed."
            );
            let claim =
                Derivation::read(&spec, &Source::from_string("test", text)).unwrap().theorem;
            let sequent = Sequent::goal(claim.statement.clone()).assuming([claim.statement]);
            for step in &claim.steps {
                let scope = Scope { lemmas: &[], proved: 0, marking: None };
                let mut kernel = Kernel::new(&spec);
                kernel.typing.active = true;
                let outcome = kernel.apply(&sequent, step, scope);
                assert_eq!(outcome.err().as_deref(), refusal);
            }
        }
    }
}

//! Right rules, chosen by a trace of the engine.

use super::in_place::{has_no_lemma, is_unwieldy};
use super::lemmas::Kind;
use super::{Certifier, Obstacle, Task};
use crate::derivation::{Head, Holds, Rule, Step, Term};
use crate::engine::Note;
use crate::kernel::Sequent;
use crate::spec::{Builtin, Flavour};
use crate::term::Cell;

impl Certifier<'_> {
    /// Gets a trace for the conclusion. With `unfold`, it is an atom to be proved from its clauses.
    pub(super) fn ask(&mut self, sequent: Sequent, unfold: bool) -> Result<(), Obstacle> {
        if !unfold && self.flavour(&sequent.conclusion) == Some(Flavour::Coinductive) {
            return self.cite(&sequent, Kind::Invariant);
        }
        if let Some(step) = self.forced(&sequent, unfold) {
            let premises = self.step(&sequent, step)?;
            self.draft.tasks.extend(premises.into_iter().rev().map(Task::Ask));
            return Ok(());
        }
        if let Some((Builtin::Implies, _)) = sequent.conclusion.connective() {
            return self.follow(sequent);
        }
        let trace = self.guide.trace(&sequent.conclusion, unfold, self.draft.snapshot)?;
        self.draft.traces.push(trace.ok_or_else(|| self.gap(&sequent))?);
        self.draft.tasks.extend([Task::DropTrace, Task::Follow(sequent)]);
        Ok(())
    }

    /// The step for a conclusion that leaves no choice, and so needs no trace.
    fn forced(&mut self, sequent: &Sequent, unfold: bool) -> Option<Step> {
        if unfold {
            let clauses = self.kernel.clauses(&sequent.conclusion).ok()?;
            let forced = matches!(&clauses.all[..], [only] if only.undetermined.is_empty());
            return forced.then(|| Step::at(Rule::Clause, 0));
        }
        match sequent.conclusion.connective()?.0 {
            Builtin::True => Some(Step::new(Rule::TrueR)),
            Builtin::And => Some(Step::new(Rule::AndR)),
            it if it.is_comparison() => Some(Step::new(Rule::EvaluateR)),
            Builtin::Forall => Some(Step::new(Rule::ForallR).with([sequent.new_variable()])),
            _ => None,
        }
    }

    /// The kind of fixed point of an atom.
    pub(super) fn flavour(&self, formula: &Term) -> Option<Flavour> {
        let (Head::Predicate(predicate) | Head::Marked(predicate) | Head::Parameter(_, predicate)) =
            formula.head()
        else {
            return None;
        };
        Some(self.spec[*predicate].definition.as_ref()?.flavour())
    }

    pub(super) fn follow(&mut self, mut sequent: Sequent) -> Result<(), Obstacle> {
        let step = match sequent.conclusion.connective() {
            Some((Builtin::True, _)) => Step::new(Rule::TrueR),
            Some((Builtin::And, _)) => Step::new(Rule::AndR),
            Some((Builtin::Equal, _)) => Step::new(Rule::EqR),
            Some((it, _)) if it.is_comparison() => Step::new(Rule::EvaluateR),
            Some((Builtin::Implies, _)) => {
                // A hypothesis that still waits may be decided by the new one.
                while let Some(index) =
                    sequent.hypotheses.iter().position(|it| !it.holds(Holds::VARIABLES))
                {
                    sequent = self.only(&sequent, Step::at(Rule::WeakenL, index))?;
                }
                let sequent = self.only(&sequent, Step::new(Rule::ImpliesR))?;
                self.draft.tasks.push(Task::Analyse { sequent, certain: true });
                return Ok(());
            }
            Some((builtin, _)) if builtin.is_non_logical() => {
                return Err(Obstacle::NonLogical(builtin));
            }
            _ => match self.next_note(|_| true).ok_or_else(|| self.gap(&sequent))? {
                (Note::Clause(index), values) => {
                    Step::at(Rule::Clause, index as usize).with(self.terms(&values))
                }
                (Note::Witness, value) => Step::new(Rule::ExistsR).with(self.terms(&value)),
                (Note::Name, name) => self.introduce(&sequent, name[0]),
                (Note::Disjunction | Note::FirstSide, _) => Step::at(
                    Rule::OrR,
                    usize::from(self.next_note(|it| it == Note::FirstSide).is_none()),
                ),
                (Note::Tabled(time), _) => return self.cite(&sequent, Kind::Proved(Some(time))),
                (Note::Cited, _) => {
                    let inductive = self.flavour(&sequent.conclusion) == Some(Flavour::Inductive);
                    return self.cite(
                        &sequent,
                        if inductive { Kind::Proved(None) } else { Kind::Invariant },
                    );
                }
            },
        };
        let premises = match step.rule {
            Rule::Clause => self.clause(&sequent, step)?,
            _ => self.step(&sequent, step)?,
        };
        self.draft.tasks.extend(premises.into_iter().rev().map(Task::Follow));
        Ok(())
    }

    fn next_note(&mut self, wanted: impl Fn(Note) -> bool) -> Option<(Note, Vec<Cell>)> {
        let (note, terms) = self.draft.traces.last_mut()?.notes.pop_if(|it| wanted(it.0))?;
        Some((note, self.guide.cells_of(terms)))
    }

    fn terms(&mut self, cells: &[Cell]) -> Vec<Term> {
        let Some(trace) = self.draft.traces.last_mut() else { return Vec::new() };
        cells.iter().map(|&cell| self.guide.term(cell, &mut trace.dictionary)).collect()
    }

    /// ∀R or ∇R, for the engine's `name`.
    fn introduce(&mut self, sequent: &Sequent, name: Cell) -> Step {
        let mut step = Step::new(Rule::ForallR).with([sequent.new_variable()]);
        let Some(trace) = self.draft.traces.last_mut() else { return step };
        let support = sequent.conclusion.names(Holds::NOMINALS).into_iter().map(Term::atom);
        let mut meaning = Term::new(step.terms[0].head().clone(), support);
        if let Some((Builtin::Nabla, _)) = sequent.conclusion.connective() {
            meaning = trace.dictionary.new_nominal(name.level());
            step = Step::new(Rule::NablaR).with([meaning.clone()]);
        }
        trace.dictionary.define(name, meaning);
        step
    }

    /// Closes a sequent by the lemma for its conclusion, if that can have one.
    fn cite(&mut self, sequent: &Sequent, kind: Kind) -> Result<(), Obstacle> {
        let kind = if self.guide.justification(&sequent.conclusion).is_some() {
            Kind::Consequence
        } else {
            kind
        };
        let atom = &sequent.conclusion;
        if has_no_lemma(atom) || matches!(kind, Kind::Proved(_)) && is_unwieldy(atom) {
            return self.unfold_right(sequent.clone(), kind);
        }
        let (lemma, terms) = self.lemma_for(&sequent.conclusion, kind)?;
        self.step(sequent, Step::new(Rule::Apply).citing(lemma).with(terms)).map(drop)
    }
}

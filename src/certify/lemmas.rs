//! One lemma for each tabled goal, up to renaming of its variables and nominals.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::guide::Unknowns;
use super::sharing::Sharing;
use super::{Certifier, Draft, Finished, Obstacle, Task, negation};
use crate::derivation::{Head, Holds, Relation, Rule, Step, Term, Walk};
use crate::elaborate::Guidance;
use crate::engine::{Snapshot, Time};
use crate::kernel::Sequent;
use crate::spec::{Builtin, Flavour};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Any formula that the engine proves.
    Formula,
    /// An inductive atom holds. It follows from what the tables found before this time.
    Proved(Option<Time>),
    /// A coinductive atom holds: a row of a coinduction.
    Invariant,
    /// An inductive atom has only these instances, or none: a row of an induction.
    Exhausted,
    /// The theorem with this index, on trust.
    Assumed(usize),
    /// A ground atom that follows from such a theorem.
    Consequence,
    /// An atom that is in no loop has only these instances, or none.
    Cases,
    /// A coinductive atom fails, because of those that failed before it.
    Fallen,
}

impl Kind {
    /// The kind of table that the lemma is a row of.
    pub fn table(self) -> Option<Flavour> {
        match self {
            Kind::Invariant => Some(Flavour::Coinductive),
            Kind::Exhausted => Some(Flavour::Inductive),
            _ => None,
        }
    }
}

pub struct Lemma {
    pub kind: Kind,
    /// The atom that it is about.
    pub subject: Term,
    pub(super) draft: Option<Finished>,
}

#[derive(Default)]
pub struct Lemmas {
    pub all: Vec<Lemma>,
    statements: Vec<Term>,
    /// By the closure of the subject, and whether the lemma is for the left side.
    known: FxHashMap<(Term, bool), usize>,
    pub relations: Vec<Rc<Relation>>,
    /// The index of each fact in its relation.
    pub facts: FxHashMap<Term, usize>,
    pub(super) sharing: Sharing,
}

impl Lemmas {
    pub fn statements(&self) -> &[Term] {
        &self.statements
    }

    pub fn add_formula(&mut self, formula: Term) -> usize {
        self.add(Kind::Formula, formula.clone(), formula)
    }

    pub(super) fn add(&mut self, kind: Kind, subject: Term, statement: Term) -> usize {
        self.all.push(Lemma { kind, subject, draft: None });
        self.statements.push(statement);
        self.all.len() - 1
    }
}

impl std::ops::Index<usize> for Lemmas {
    type Output = Lemma;

    fn index(&self, index: usize) -> &Lemma {
        &self.all[index]
    }
}

impl std::ops::IndexMut<usize> for Lemmas {
    fn index_mut(&mut self, index: usize) -> &mut Lemma {
        &mut self.all[index]
    }
}

impl Certifier<'_> {
    /// The index of the lemma for an atom, and the terms that instantiate it there.
    pub(super) fn lemma_for(
        &mut self,
        atom: &Term,
        kind: Kind,
    ) -> Result<(usize, Vec<Term>), Obstacle> {
        let unmarked = atom.replace(Holds::PARAMETERS, |head| match *head {
            Head::Marked(predicate) => Some(Term::atom(Head::Predicate(predicate))),
            _ => None,
        });
        let variables = unmarked.names(Holds::VARIABLES);
        let (subject, mut terms) = without_idle_nominals(unmarked, &variables);
        let nominals = subject.names(Holds::NOMINALS);
        terms.extend(nominals.iter().cloned().map(Term::atom));
        let close = |it: &Term| {
            it.bind(Some(Builtin::Nabla), &nominals).bind(Some(Builtin::Forall), &variables)
        };
        let key = (close(&subject), matches!(kind, Kind::Exhausted | Kind::Fallen));
        // A lemma from a later time may rest on the one that is being derived.
        let serves = |&&known: &&usize| match (self.lemmas[known].kind, kind) {
            (Kind::Proved(known), Kind::Proved(Some(time))) => {
                known.is_some_and(|known| known <= time)
            }
            _ => true,
        };
        if let Some(&known) = self.lemmas.known.get(&key).filter(serves) {
            return Ok((known, terms));
        }
        let statement = match kind {
            Kind::Exhausted if !variables.is_empty() => {
                let solutions = self.guide.solutions(&subject, Unknowns::All, &variables)?;
                let answers = self.answers(solutions, &variables)?;
                close(&Term::formula(Builtin::Implies, [subject.clone(), answers]))
            }
            Kind::Exhausted | Kind::Fallen => close(&negation(subject.clone())),
            _ => key.0.clone(),
        };
        let lemma = self.lemmas.add(kind, subject, statement);
        self.lemmas.known.insert(key, lemma);
        Ok((lemma, terms))
    }

    fn relation(&mut self, facts: Vec<Vec<Term>>) -> Result<Head, Obstacle> {
        let relation = Rc::new(Relation { number: self.lemmas.relations.len() as u32 + 1, facts });
        self.kernel.admit(&relation).map_err(Obstacle::Gap)?;
        let head = Head::Relation(Rc::clone(&relation));
        let atoms = relation.facts.iter().map(|fact| Term::new(head.clone(), fact.iter().cloned()));
        self.lemmas.facts.extend(atoms.zip(0..));
        self.lemmas.relations.push(relation);
        Ok(head)
    }

    /// The answers to an atom: a relation if they are closed, and else a balanced disjunction of
    /// `exists y…, x = t /\ …`.
    pub(super) fn answers(
        &mut self,
        solutions: Vec<Vec<Term>>,
        variables: &[Head],
    ) -> Result<Term, Obstacle> {
        let join = |connective| move |left, right| Term::formula(connective, [left, right]);
        let answer = |values: Vec<Term>| {
            let equations = variables.iter().cloned().map(Term::atom).zip(values);
            let equations =
                equations.map(|(variable, value)| join(Builtin::Equal)(variable, value));
            let conjunction = equations.reduce(join(Builtin::And))?;
            let mut new = conjunction.names(Holds::VARIABLES);
            new.retain(|variable| !variables.contains(variable));
            Some(conjunction.bind(Some(Builtin::Exists), &new))
        };
        if !solutions.is_empty() && !solutions.iter().flatten().any(|it| it.holds(Holds::NAMES)) {
            return Ok(Term::new(
                self.relation(solutions)?,
                variables.iter().cloned().map(Term::atom),
            ));
        }
        let mut layer: Vec<Term> = solutions.into_iter().filter_map(answer).collect();
        while layer.len() > 1 {
            layer = layer
                .chunks(2)
                .filter_map(|pair| pair.iter().cloned().reduce(join(Builtin::Or)))
                .collect();
        }
        Ok(layer.pop().unwrap_or_else(|| Term::formula(Builtin::False, [])))
    }

    pub(super) fn derive_lemma(&mut self, index: usize) -> Result<Finished, Obstacle> {
        let (kind, subject) = (self.lemmas[index].kind, self.lemmas[index].subject.clone());
        let statement = self.lemmas.statements[index].clone();
        if matches!(kind, Kind::Assumed(_) | Kind::Consequence) {
            return self.by_theorem(kind, statement);
        }
        if matches!(kind, Kind::Formula | Kind::Cases) {
            return self.attempt(kind, &statement, None);
        }
        if let Some(flavour) = kind.table() {
            return self.attempt(kind, &statement, None).or_else(|obstacle| {
                // A mark may be in the way, and an atom that is in no loop needs none.
                let Obstacle::Gap(_) = obstacle else { return Err(obstacle) };
                let kind =
                    if flavour == Flavour::Inductive { Kind::Cases } else { Kind::Proved(None) };
                self.lemmas[index].kind = kind;
                self.attempt(kind, &statement, None)
            });
        }
        if let Kind::Proved(Some(time)) = kind {
            match self.attempt(kind, &statement, self.snapshot(&subject, time)) {
                Err(Obstacle::Gap(_)) => {}
                outcome => return outcome,
            }
        }
        // The tables may know this very atom under another signature, or only more general ones.
        let snapshot = self.guide.time(&subject)?.and_then(|time| self.snapshot(&subject, time));
        match self.attempt(kind, &statement, snapshot) {
            Err(Obstacle::Gap(_)) if snapshot.is_some() => self.attempt(kind, &statement, None),
            outcome => outcome,
        }
    }

    pub(super) fn snapshot(&self, atom: &Term, time: Time) -> Option<Snapshot> {
        let (Head::Predicate(predicate) | Head::Parameter(_, predicate)) = atom.head() else {
            return None;
        };
        Some(Snapshot { block: self.spec[*predicate].definition.as_ref()?.block, time })
    }

    fn attempt(
        &mut self,
        kind: Kind,
        statement: &Term,
        snapshot: Option<Snapshot>,
    ) -> Result<Finished, Obstacle> {
        self.draft = Draft { snapshot, ..Draft::default() };
        let mut sequent = Sequent::goal(statement.clone());
        if let Some(flavour) = kind.table() {
            let block;
            (sequent, block) = self.kernel.open_row(statement, flavour).map_err(Obstacle::Gap)?;
            self.draft.marking = Some(block);
        } else if kind != Kind::Formula {
            while let Some((connective, _)) = sequent.conclusion.connective()
                && sequent.hypotheses.is_empty()
            {
                let step = match connective {
                    Builtin::Forall => Step::new(Rule::ForallR).with([sequent.new_variable()]),
                    Builtin::Nabla => Step::new(Rule::NablaR).with([sequent.new_nominal()]),
                    Builtin::Implies => Step::new(Rule::ImpliesR),
                    _ => break,
                };
                sequent = self.only(&sequent, step)?;
            }
        }
        if sequent.hypotheses.is_empty() {
            self.ask(sequent, kind != Kind::Formula)?;
        } else {
            let step = self.case(&sequent.hypotheses[0], 0);
            let cases = self.step(&sequent, step)?.into_iter().rev();
            self.draft.tasks.extend(cases.map(|sequent| Task::Analyse { sequent, certain: false }));
        }
        self.work()
    }
}

/// Drops the nominals that occur only as arguments of eigenvariables. Raising keeps them alive,
/// so with them a loop of the search would never come back to the same atom. Also gives, for each
/// of `variables`, the term that brings them back.
fn without_idle_nominals(atom: Term, variables: &[Head]) -> (Term, Vec<Term>) {
    let mut terms: Vec<Term> = variables.iter().cloned().map(Term::atom).collect();
    if variables.is_empty() || !atom.holds(Holds::NOMINALS) {
        return (atom, terms);
    }
    let (mut idle, mut occurrences) = (atom.names(Holds::NOMINALS), Vec::new());
    atom.walk::<()>(|term, _| {
        if !matches!(term.head(), Head::Variable(..)) {
            idle.retain(|nominal| nominal != term.head());
            return if term.holds(Holds::NAMES) { Walk::Enter } else { Walk::Skip };
        }
        occurrences.push(term);
        if term.parts().iter().all(|part| part.parts().is_empty()) {
            Walk::Skip
        } else {
            Walk::Enter
        }
    });
    let is_idle = |part: &Term| idle.contains(part.head());
    let mut shorter = FxHashMap::default();
    for (variable, term) in variables.iter().zip(&mut terms) {
        let Some(first) = occurrences.iter().find(|it| it.head() == variable) else { continue };
        let parts =
            &first.parts()[..first.parts().iter().rposition(is_idle).map_or(0, |last| last + 1)];
        let (all, kept) = (parts.len(), parts.iter().filter(|it| !is_idle(it)).count());
        let index =
            |number: usize, count: usize| Term::atom(Head::Bound((count - 1 - number) as u32));
        let abstraction = |count, parts: Vec<Term>| {
            let Head::Variable(name, _) = *variable else { return term.clone() };
            (0..count).fold(Term::new(Head::variable(name), parts), |it, _| {
                Term::lambda(Default::default(), it)
            })
        };
        let dropping = (0..all).filter(|&it| !is_idle(&parts[it])).map(|it| index(it, all));
        shorter.insert(variable, abstraction(all, dropping.collect()));
        let mut numbers = 0..kept;
        let restoring = parts.iter().map(|it| {
            if is_idle(it) { Some(it.clone()) } else { Some(index(numbers.next()?, kept)) }
        });
        *term = abstraction(kept, restoring.flatten().collect());
    }
    let general = atom.replace(Holds::VARIABLES, |head| shorter.get(head).cloned());
    let restore = |head: &Head| Some(terms[variables.iter().position(|it| it == head)?].clone());
    let still_idle = general.mentions(Holds::NOMINALS, |head| idle.contains(head));
    if !still_idle && general.replace(Holds::VARIABLES, restore) == atom {
        return (general, terms);
    }
    (atom, variables.iter().cloned().map(Term::atom).collect())
}

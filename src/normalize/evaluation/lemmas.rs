//! The lemmas for a call: that an answer holds, and that there are no others.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::left::Group;
use super::oracle::instance;
use super::{Retracer, Task, join};
use crate::derivation::{Claim, Derivation, Head, Holds, Name, Rule, Section, Step, Term};
use crate::normalize::Obstacle;
use crate::normalize::expand::opening;
use crate::spec::{Builtin, Flavour};

/// What a lemma is about. Its nominals are `N1`, `N2`, … in the order of their occurrence in the call.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Subject {
    /// Each hole is a variable of its own, applied to all nominals.
    call: Term,
    /// The instance that the lemma proves. Without one, it lists all answers.
    answer: Option<Term>,
}

/// An atom as a call.
struct Call {
    standard: Term,
    /// The nominals of the atom for which `N1`, `N2`, … stand.
    support: Vec<Head>,
}

fn is_open(argument: &Term) -> bool {
    argument.holds(Holds::VARIABLES)
}

/// Puts `N1`, `N2`, … for some nominals.
fn standardise(term: &Term, support: &[Head]) -> Term {
    let number = |head: &Head| Some(support.iter().position(|it| it == head)? as u32 + 1);
    term.replace(Holds::NOMINALS, |head| Some(Term::atom(Head::Nominal(number(head)?))))
}

impl Call {
    fn of(atom: &Term) -> Call {
        let known = atom.parts().iter().filter(|it| !is_open(it)).cloned();
        let support = atom.with_parts(known).names(Holds::NOMINALS);
        let nominals = (1..=support.len() as u32).map(Head::Nominal).map(Term::atom);
        let arguments = atom.parts().iter().zip(1..).map(|(it, number)| match is_open(it) {
            true => Term::new(Head::variable(Name { letter: b'Y', number }), nominals.clone()),
            false => standardise(it, &support),
        });
        Call { standard: atom.with_parts(arguments), support }
    }

    /// The step that cites a lemma with these witnesses, at the nominals of the atom.
    fn cite(&self, step: Step, lemma: usize, mut witnesses: Vec<Term>) -> Step {
        witnesses.extend(self.support.iter().cloned().map(Term::atom));
        step.citing(lemma).with(witnesses)
    }
}

impl Retracer<'_> {
    /// The step that proves an atom, which the evaluation has found as an answer to a pattern.
    pub(super) fn apply_answer(&mut self, pattern: &Term, atom: &Term) -> Result<Step, Obstacle> {
        let call = Call::of(pattern);
        let answer = Some(standardise(atom, &call.support));
        let lemma = self.lemma(Subject { call: call.standard.clone(), answer })?;
        Ok(call.cite(Step::new(Rule::Apply), lemma, Vec::new()))
    }

    /// The step that replaces a hypothesis by its answers.
    pub(super) fn use_answers(&mut self, atom: &Term, index: usize) -> Result<Step, Obstacle> {
        let call = Call::of(atom);
        let lemma = self.lemma(Subject { call: call.standard.clone(), answer: None })?;
        let open = atom.parts().iter().filter(|it| is_open(it));
        let witnesses = open.map(|it| it.bind(None, &call.support)).collect();
        Ok(call.cite(Step::at(Rule::Use, index), lemma, witnesses))
    }

    /// The index of the statement about a subject.
    fn lemma(&mut self, subject: Subject) -> Result<usize, Obstacle> {
        let Subject { call, answer } = &subject;
        if let Some(&known) = self.known.get(&subject) {
            return Ok(known);
        } else if matches!(*call.head(), Head::Predicate(it) if self.spec.is_between(it)) {
            return Err(Obstacle::Integers);
        }
        let matrix = answer.clone().unwrap_or_else(|| {
            let holes = call.parts().iter().filter(|it| is_open(it));
            let answers = self.oracle.solutions(call).into_iter().map(|values| {
                let equation =
                    |it: &Term| Term::formula(Builtin::Equal, [it.clone(), instance(it, &values)]);
                join(Builtin::And, &Vec::from_iter(holes.clone().map(equation)))
            });
            let answers = join(Builtin::Or, &Vec::from_iter(answers));
            Term::formula(Builtin::Implies, [call.clone(), answers])
        });
        let statement = matrix
            .bind(Some(Builtin::Nabla), &call.names(Holds::NOMINALS))
            .bind(Some(Builtin::Forall), &matrix.names(Holds::VARIABLES));
        self.known.insert(subject.clone(), self.statements.len());
        self.statements.push(statement);
        self.subjects.push(subject);
        Ok(self.statements.len() - 1)
    }

    fn derive(
        &mut self,
        Subject { call, answer }: &Subject,
        statement: Term,
    ) -> Result<Claim, Obstacle> {
        self.oracle.follow(call, answer.as_ref())?;
        let sequent = self.replay(&statement, &opening(&statement))?.pop();
        let sequent = sequent.ok_or_else(|| self.lost(call))?;
        if answer.is_some() {
            self.unfold(call, &sequent)?;
        } else {
            let cases = self.step(&sequent, Step::at(Rule::Case, 0))?.into_iter().rev();
            self.tasks.extend(cases.map(|it| Task::Analyse(it, vec![Group::at(&sequent, 0)])));
        }
        self.work()?;
        Ok(Claim { statement, steps: std::mem::take(&mut self.steps) })
    }

    /// The kind of table in which lemmas about a subject may cite each other.
    fn table(&self, Subject { call, answer }: &Subject) -> Option<Flavour> {
        let Head::Predicate(predicate) = *call.head() else { return None };
        let flavour = self.spec[predicate].definition.as_ref()?.flavour();
        (answer.is_some() == (flavour == Flavour::Coinductive)).then_some(flavour)
    }

    /// Derives the new lemmas, and puts them before the old. Those that cite each other become a table.
    pub(super) fn add_lemmas(mut self, mut derivation: Derivation) -> Result<Derivation, Obstacle> {
        let (old, mut claims) = (derivation.claims().count(), Vec::new());
        let mut citations = DiGraph::<(), ()>::new();
        while let Some(subject) = self.subjects.get(claims.len()).cloned() {
            let claim = self.derive(&subject, self.statements[old + claims.len()].clone())?;
            (citations.node_count()..self.subjects.len()).for_each(|_| _ = citations.add_node(()));
            for step in claim.steps.iter().filter(|it| it.rule.cites()) {
                let cited = NodeIndex::new(step.lemma as usize - 1 - old);
                citations.add_edge(NodeIndex::new(claims.len()), cited, ());
            }
            claims.push(Some(claim));
        }
        // A component comes after all that it cites.
        let (components, mut sections) = (kosaraju_scc(&citations), Vec::new());
        let mut numbers = Vec::from_iter((1..).skip(claims.len()).take(old + claims.len()));
        for (number, lemma) in (1..).zip(components.iter().flatten()) {
            numbers[old + lemma.index()] = number;
        }
        for component in components {
            let mut lemmas =
                Vec::from_iter(component.iter().flat_map(|it| claims[it.index()].take()));
            let (first, mut table) = (&self.subjects[component[0].index()], None);
            if component.len() > 1 || citations.contains_edge(component[0], component[0]) {
                table = Some(self.table(first).ok_or_else(|| self.lost(&first.call))?);
                lemmas.iter_mut().for_each(|it| _ = it.steps.drain(..opening(&it.statement).len()));
            }
            sections.push(Section { table, lemmas });
        }
        derivation.sections.splice(..0, sections);
        let lemmas = derivation.sections.iter_mut().flat_map(|it| &mut it.lemmas);
        let steps = lemmas.chain([&mut derivation.theorem]).flat_map(|it| &mut it.steps);
        steps.filter(|it| it.rule.cites()).for_each(|it| it.lemma = numbers[it.lemma as usize - 1]);
        Ok(derivation)
    }
}

//! From a path of failures, or from a proof, to a trace in the user's terms.

use super::failures::{Findings, Position};
use super::graph::{Graph, Path};
use super::part::Part;
use super::proofs::{Premises, Proof, ProofId};
use super::scope::{Atom, Inquirer, Scope, Unknown};
use super::steps::{self, comes_first, is_transitivity};
use super::trace::{Binding, Phrase, Trace, TraceEntry};
use crate::spec::{TypeNode, VariableId};
use crate::syntax::Diagnostic;
use crate::term::{Cell, Printer, Renaming, Tag};

/// What is left to tell of a run.
enum Telling<'a> {
    /// This proof, and whether the run goes on from it.
    Proof(ProofId, bool),
    Entry(ProofId),
    /// The values with which a proof goes from one atom of its clause to another.
    Move(ProofId, Part<'a>, Option<Part<'a>>),
}

pub struct Narrator<'i, 'a, 'e> {
    inquirer: &'i mut Inquirer<'a, 'e>,
    proofs: &'i [Proof<'a>],
    trace: Trace,
}

impl<'i, 'a, 'e> Narrator<'i, 'a, 'e> {
    pub fn new(inquirer: &'i mut Inquirer<'a, 'e>, proofs: &'i [Proof<'a>]) -> Self {
        Narrator { inquirer, proofs, trace: Trace::default() }
    }

    pub fn finish(self) -> Result<Trace, Diagnostic> {
        self.inquirer.oracle.check_limits().map(|()| self.trace)
    }

    /// Tells a path from the root of the failures.
    pub fn path(&mut self, findings: &Findings<'a>, path: &Path) -> Result<(), Diagnostic> {
        self.trace.may_be_longer = !path.is_shortest;
        let mut last_goal = None;
        for (count, edge) in (1..).zip(&path.edges) {
            self.inquirer.oracle.count_step()?;
            let (to, exit) = (findings.graph.edges[*edge].to, findings.exits.get(edge));
            if let Some(position) = exit {
                self.leave(position, to == Graph::END)?;
            }
            if let Some(index) = self.trace.loop_start.filter(|_| count == path.edges.len()) {
                self.trace.conclusion = format!("The run goes on at entry {index}, for ever.");
            } else if let Some(goal) = findings.goals.get(&to) {
                let index = self.enter(goal).filter(|_| path.stem == Some(count));
                self.trace.loop_start = self.trace.loop_start.or(index);
                last_goal = Some(goal);
            } else if let (Graph::END, None, Some(goal)) = (to, exit, last_goal) {
                let goal = self.text(goal.term, &goal.unknowns).shown;
                self.trace.conclusion = format!("No clause has the head `{goal}`.");
            }
        }
        Ok(())
    }

    /// Tells a solution of a goal.
    pub fn witness(
        &mut self,
        goal: Part<'a>,
        runs: &Premises<'a>,
        scope: &Scope<'a>,
        is_shortest: bool,
    ) -> Result<(), Diagnostic> {
        self.runs(runs)?;
        self.bind(goal, scope, None, runs.last().map(|it| it.0));
        self.trace.may_be_longer = !is_shortest;
        self.trace.conclusion = format!("`{}` holds.", self.formula(&[goal], scope).shown);
        Ok(())
    }

    /// Says no more than that a goal fails.
    pub fn give_up(&mut self, goal: Part<'a>, scope: &Scope<'a>) {
        self.trace.may_be_longer = true;
        self.dead_end(&[goal], None, scope);
    }

    /// Concludes with a conjunction that fails, though the left side of its implication holds.
    fn dead_end(&mut self, parts: &[Part<'a>], given: Option<Part<'a>>, scope: &Scope<'a>) {
        let failure = self.formula(parts, scope).shown;
        self.trace.conclusion = match given.map(|it| self.formula(&[it], scope).shown) {
            Some(given) if parts[0].is_false() => format!("`{given}` holds, and must not."),
            Some(given) => format!("`{given}` holds, but `{failure}` has no proof."),
            None => format!("`{failure}` has no proof."),
        };
    }

    /// Tells how a clause gets to its failing part.
    fn leave(&mut self, position: &Position<'a>, is_end: bool) -> Result<(), Diagnostic> {
        let Position { parts, scope, runs, challenge, answer, .. } = position;
        self.runs(runs)?;
        let head = parts[0].is_in_clause().then(|| Part::head(parts[0].formula));
        match head {
            Some(head) if !is_end && runs.is_empty() && answer.is_none() => {
                self.step(scope, head, parts[0])
            }
            _ if is_end => self.bind(parts[0], scope, head, runs.last().map(|it| it.0)),
            _ => self.bind(parts[0], scope, head, Some(parts[0])),
        }
        let is_unanswered = is_end && answer.is_none() && self.inquirer.is_open(parts, scope);
        if challenge.is_none() || !runs.is_empty() || answer.is_none() && !is_unanswered {
            if is_end {
                self.dead_end(parts, *challenge, scope);
            }
            return Ok(());
        }
        let [challenge, answer] =
            [challenge, answer].map(|it| Some(self.formula(&[(*it)?], scope)));
        let entry = self.current();
        (entry.challenge, entry.answer) = (challenge, answer);
        if is_end {
            self.dead_end(parts, None, scope);
        }
        if is_unanswered {
            self.trace.conclusion.insert_str(0, "The challenge has no answer: ");
        }
        Ok(())
    }

    /// Tells the entries of some proofs, in the order of their runs.
    fn runs(&mut self, runs: &Premises<'a>) -> Result<(), Diagnostic> {
        let mut pending = Vec::from_iter(runs.iter().rev().map(|it| Telling::Proof(it.1, false)));
        while let Some(telling) = pending.pop() {
            self.inquirer.oracle.count_step()?;
            match telling {
                Telling::Entry(id) => _ = self.enter(&self.proofs[id].answer),
                Telling::Move(id, from, Some(to)) => self.step(&self.proofs[id].scope, from, to),
                Telling::Move(id, from, None) => {
                    self.bind(from, &self.proofs[id].scope, Some(from), None)
                }
                Telling::Proof(id, goes_on) => {
                    pending.extend(self.order(id, goes_on).into_iter().rev())
                }
            }
        }
        Ok(())
    }

    /// What a proof has to tell, in the order of the run.
    fn order(&self, id: ProofId, goes_on: bool) -> Vec<Telling<'a>> {
        let Proof { clause, premises, answer, .. } = &self.proofs[id];
        let head = Part::head(clause);
        if is_transitivity(head) && !premises.is_empty() {
            return premises.iter().map(|it| Telling::Proof(it.1, false)).collect();
        }
        let (before, after): (Premises<'a>, Premises<'a>) = premises
            .iter()
            .copied()
            .partition(|(call, _)| !self.is_entry(answer) || comes_first(*call));
        let mut order = Vec::from_iter(
            before.iter().map(|it| Telling::Proof(it.1, self.is_entry(answer) || goes_on)),
        );
        match before.last() {
            Some(&(call, _)) if self.is_entry(answer) => {
                order.extend([Telling::Move(id, call, Some(head)), Telling::Entry(id)]);
            }
            None if goes_on => order.extend([Telling::Move(id, head, None), Telling::Entry(id)]),
            _ => order.extend([
                Telling::Entry(id),
                Telling::Move(id, head, after.first().map(|it| it.0)),
            ]),
        }
        order.extend(after.iter().map(|it| Telling::Proof(it.1, false)));
        order
    }

    fn is_entry(&self, goal: &Atom<'a>) -> bool {
        goal.predicate().is_some_and(|it| self.inquirer.roles[it].is_entry)
    }

    /// Adds the entry for a goal, if it gets one, and gives its index.
    fn enter(&mut self, goal: &Atom<'a>) -> Option<usize> {
        self.is_entry(goal).then(|| {
            let goal = self.closure(goal);
            self.trace.entries.push(TraceEntry { goal, ..TraceEntry::default() });
            self.trace.entries.len() - 1
        })
    }

    fn current(&mut self) -> &mut TraceEntry {
        self.trace.entries.last_mut().unwrap_or(&mut self.trace.start)
    }

    /// Gives the last entry what leads from one atom of a clause to another.
    fn step(&mut self, scope: &Scope<'a>, from: Part<'a>, to: Part<'a>) {
        let Some(step) = steps::between(from, to, scope) else {
            return self.bind(from, scope, Some(from), Some(to));
        };
        // An `exists` on the left of an implication keeps the value of its variable to itself.
        let hides = step.variables().any(|it| scope.values[it.0].is_none());
        let completed = hides.then(|| self.inquirer.completed(step, scope)).flatten();
        let scope = completed.as_ref().unwrap_or(scope);
        self.bind(from, scope, Some(from), Some(to));
        if let Some(call) = self.inquirer.choice(step, scope) {
            let (term, variables) = self.inquirer.thaw(call.term, &call.unknowns);
            let mut printer = Printer::new(self.inquirer.roles.spec);
            variables.iter().for_each(|&it| printer.name(self.inquirer.oracle.terms(), it, "_"));
            self.current().by = Some(self.phrase(&mut printer, term));
        }
    }

    /// Gives the last entry the values of the variables in the formula of `part`, but for those in
    /// the atom `from`.
    fn bind(
        &mut self,
        part: Part<'a>,
        scope: &Scope<'a>,
        from: Option<Part<'a>>,
        to: Option<Part<'a>>,
    ) {
        for (number, variable) in part.formula.variables.iter().enumerate() {
            let id = VariableId(number);
            let Some(value) = scope.values[number].filter(|it| !it.is(Tag::Parameter)) else {
                continue;
            };
            if from.is_some_and(|it| it.mentions(id))
                || variable.ty.mentions(|it| it == TypeNode::PROP)
            {
                continue;
            }
            let (value, mut name) = (self.text(value, &scope.unknowns), variable.name.to_string());
            let with = &mut self.current().with;
            while with.iter().any(|it| it.name == name) {
                name.push('\'');
            }
            let is_argument =
                |it: Part<'_>| it.children().any(|it| it.term().as_variable() == Some(id));
            with.push(Binding { name, value, is_evident: to.is_some_and(is_argument) });
        }
    }

    fn formula(&mut self, parts: &[Part<'a>], scope: &Scope<'a>) -> Phrase {
        let term = self.inquirer.instance(parts, scope);
        self.text(term, &scope.unknowns)
    }

    fn text(&mut self, term: Cell, unknowns: &[Unknown<'a>]) -> Phrase {
        let (mut printer, term) = self.printer(term, unknowns);
        self.phrase(&mut printer, term)
    }

    fn phrase(&mut self, printer: &mut Printer<'a>, term: Cell) -> Phrase {
        let terms = self.inquirer.oracle.terms();
        Phrase {
            plain: printer.print(terms, term),
            shown: printer.print_with_brackets(terms, term),
        }
    }

    /// A goal with a quantifier for each of its variables and nominals, so that it can be asked again.
    fn closure(&mut self, goal: &Atom<'a>) -> Phrase {
        let (mut printer, term) = self.printer(goal.term, &goal.unknowns);
        let (terms, mut renaming) = (self.inquirer.oracle.terms(), Renaming::default());
        renaming.restart(true);
        terms.freeze(term, &mut renaming);
        let mut names = renaming.atoms().to_vec();
        names.sort_by_key(|it| (it.level(), it.is(Tag::Logic)));
        let mut text = String::new();
        for name in names {
            let quantifier = match name.tag() {
                Tag::Logic => "exists",
                Tag::Eigen => "forall",
                _ => "nabla",
            };
            text += &format!("{quantifier} {}, ", printer.print(terms, name));
        }
        let Phrase { plain, shown } = self.phrase(&mut printer, term);
        Phrase { plain: text.clone() + &plain, shown: text + &shown }
    }

    /// A working term, and a printer that knows the names of its variables.
    fn printer(&mut self, term: Cell, unknowns: &[Unknown<'a>]) -> (Printer<'a>, Cell) {
        let (term, variables) = self.inquirer.thaw(term, unknowns);
        let mut printer = Printer::new(self.inquirer.roles.spec);
        for (&variable, unknown) in variables.iter().zip(unknowns).filter(|it| it.1.name != "_") {
            printer.name_if_free(self.inquirer.oracle.terms(), variable, unknown.name);
        }
        (printer, term)
    }
}

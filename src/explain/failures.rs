//! The reasons why a goal fails, explored breadth first until the shortest is known.

use rustc_hash::FxHashMap;

use super::agenda::Agenda;
use super::graph::{Edge, EdgeId, Graph, Kind, Length, NodeId, Path};
use super::part::{Form, Part, Parts};
use super::proofs::{Premises, Proofs};
use super::roles::Run;
use super::scope::{Atom, Inquirer, Key, Reach, Scope, if_decided};
use crate::spec::Builtin;
use crate::syntax::Diagnostic;

/// A conjunction at some point in a clause, with how the clause got there.
#[derive(Clone)]
pub struct Position<'a> {
    pub parts: Parts<'a>,
    pub scope: Scope<'a>,
    /// The runs that prove the left sides of the implications on the way, and their length.
    pub runs: Premises<'a>,
    length: Length,
    /// The last of those left sides.
    pub challenge: Option<Part<'a>>,
    /// The first condition after it for which a solution had to be found.
    pub answer: Option<Part<'a>>,
}

/// A position whose failure would be that of a node.
#[derive(Clone)]
struct Obligation<'a> {
    node: NodeId,
    position: Position<'a>,
    /// How many entries come before its clause, that of its own head included.
    depth: Length,
}

/// What has been explored.
pub struct Findings<'a> {
    pub graph: Graph,
    /// For each edge that leaves a clause, where it does.
    pub exits: FxHashMap<EdgeId, Position<'a>>,
    /// The goal of each node that has one.
    pub goals: FxHashMap<NodeId, Atom<'a>>,
    pub proofs: Proofs<'a>,
}

pub struct Failures<'i, 'a, 'e> {
    inquirer: &'i mut Inquirer<'a, 'e>,
    reach: Reach,
    found: Findings<'a>,
    nodes: FxHashMap<Key, Option<NodeId>>,
    /// The goals whose clauses are yet to be read.
    agenda: Agenda<NodeId>,
    pending: Vec<Obligation<'a>>,
    /// The consequences that wait for the runs behind their cases, by tag.
    posed: Vec<Obligation<'a>>,
    /// Whether a reason may be missing, since a goal has left the fragment or is out of reach.
    has_gaps: bool,
    /// Whether any edge leads to an end, or any node may loop.
    may_end: bool,
}

impl<'i, 'a, 'e> Failures<'i, 'a, 'e> {
    pub fn new(inquirer: &'i mut Inquirer<'a, 'e>, reach: Reach) -> Failures<'i, 'a, 'e> {
        let (exits, goals, nodes, pending, posed) = Default::default();
        let found = Findings { graph: Graph::new(), exits, goals, proofs: Proofs::new(Reach::All) };
        let (agenda, has_gaps, may_end) = (Agenda::new(), false, false);
        Failures { inquirer, reach, found, nodes, agenda, pending, posed, has_gaps, may_end }
    }

    pub fn findings(self) -> Findings<'a> {
        self.found
    }

    /// The shortest path from `goal` to a reason for its failure.
    pub fn shortest(
        &mut self,
        goal: Part<'a>,
        scope: Scope<'a>,
    ) -> Result<Option<Path>, Diagnostic> {
        let position = Position::at(goal, scope);
        self.pending.push(Obligation { node: Graph::ROOT, position, depth: 0 });
        // The graph is solved each time that the work has grown by half.
        let (mut work, mut next_look) = (0usize, 0);
        loop {
            while let Some(obligation) = self.pending.pop() {
                self.inquirer.count_step()?;
                self.examine(obligation)?;
                self.take_cases();
            }
            let (of_goals, of_runs) = (self.agenda.depth(), self.found.proofs.depth());
            let frontier = of_goals.into_iter().chain(of_runs).min();
            work += 1;
            if frontier.is_none() || self.may_end && work >= next_look {
                next_look = work + work / 2;
                let mut path = self.found.graph.shortest_path();
                if frontier.is_none_or(|depth| path.as_ref().is_some_and(|it| it.length <= depth)) {
                    let has_gaps = self.has_gaps || self.found.proofs.has_gaps;
                    path.iter_mut().for_each(|it| it.is_shortest &= !has_gaps);
                    return Ok(path);
                }
            }
            if frontier == of_runs {
                self.found.proofs.work(self.inquirer)?;
                self.take_cases();
            } else if let Some((depth, node)) = self.agenda.pop() {
                self.read_clauses(node, depth)?;
            }
        }
    }

    /// A goal fails if the body of each of its clauses does.
    fn read_clauses(&mut self, node: NodeId, depth: Length) -> Result<(), Diagnostic> {
        let (atom, roles) = (self.found.goals[&node].clone(), self.inquirer.roles);
        let mut bodies = Vec::new();
        for clause in atom.predicate().into_iter().flat_map(|it| roles.clauses(it)) {
            let Some(entered) = self.decided(|it| it.enter(clause, &atom))? else { return Ok(()) };
            bodies.extend(entered.map(|scope| Position::at(Part::body(clause), scope)));
        }
        self.require_all(node, depth, bodies);
        Ok(())
    }

    /// Lets `node` fail if all of `positions` do.
    fn require_all(&mut self, node: NodeId, depth: Length, mut positions: Vec<Position<'a>>) {
        if positions.len() <= 1 {
            match positions.pop() {
                Some(position) => self.pending.push(Obligation { node, position, depth }),
                None => _ = self.link(node, Graph::END, 0),
            }
            return;
        }
        let all = self.add_node(Kind::All);
        self.link(node, all, 0);
        for position in positions.into_iter().rev() {
            let node = self.add_node(Kind::Any);
            self.link(all, node, 0);
            self.pending.push(Obligation { node, position, depth });
        }
    }

    /// Takes the first part of an obligation apart.
    fn examine(&mut self, mut obligation: Obligation<'a>) -> Result<(), Diagnostic> {
        let Position { parts, scope, .. } = &mut obligation.position;
        let Some(&first) = parts.first() else { return Ok(()) };
        let leads = parts.iter().any(|&it| self.inquirer.leads(it));
        if !leads && !self.inquirer.fails(parts, scope)? {
            return Ok(());
        }
        let is_open = self.inquirer.is_open(&[first], scope);
        match first.form() {
            Form::And => {
                parts.remove(0);
                parts.insert_many(0, first.conjuncts());
            }
            _ if !is_open && parts.len() > 1 => {
                let mut rest = obligation.clone();
                rest.position.parts.remove(0);
                self.pending.push(rest);
                obligation.position.parts.truncate(1);
            }
            Form::Quantifier(quantifier, variable, body)
                if quantifier == Builtin::Exists || parts.len() == 1 =>
            {
                scope.pass(first.formula, quantifier, variable);
                parts[0] = body;
            }
            Form::Implies(left, right) if !is_open => {
                parts[0] = right;
                return self.split_into_cases(left, obligation);
            }
            _ if !leads => return self.end(obligation),
            Form::Or(one, other) => {
                let with = |side| {
                    let mut position = obligation.position.clone();
                    position.parts[0] = side;
                    position
                };
                self.require_all(obligation.node, obligation.depth, vec![with(one), with(other)]);
                return Ok(());
            }
            Form::Atom if parts.len() == 1 => return self.call(obligation, is_open),
            _ => return self.try_solutions(obligation),
        }
        self.pending.push(obligation);
        Ok(())
    }

    /// An implication fails if its consequence does in some case.
    fn split_into_cases(
        &mut self,
        left: Part<'a>,
        mut obligation: Obligation<'a>,
    ) -> Result<(), Diagnostic> {
        let mut premises = Parts::from_elem(left, 1);
        loop {
            (obligation.position.challenge, obligation.position.answer) =
                (premises.last().copied(), None);
            let Obligation { position, depth, .. } = &obligation;
            if let Some(run) = self.run_to_show(&premises, &obligation) {
                let (problem, start) =
                    ((&premises[..], position.scope.clone().mirrored()), depth + position.length);
                self.found.proofs.pose(self.inquirer, problem, run, (self.posed.len(), start))?;
                self.posed.push(obligation);
                return Ok(());
            }
            if let Some(cases) = if_decided(self.inquirer.cases(&premises, &position.scope))? {
                for scope in cases.into_iter().rev() {
                    self.pending.push(Obligation { position: position.under(scope), ..obligation });
                }
                return Ok(());
            }
            // In `A -> B -> C`, a goal of `A` may wait for a variable that `B` binds.
            let Position { parts, scope, .. } = &mut obligation.position;
            while let Form::Quantifier(Builtin::Forall, variable, body) = parts[0].form() {
                scope.pass(body.formula, Builtin::Forall, variable);
                parts[0] = body;
            }
            let Form::Implies(next, right) = parts[0].form() else {
                self.has_gaps = true;
                return Ok(());
            };
            premises.push(next);
            parts[0] = right;
        }
    }

    /// The run in the left side of an implication, if it is part of the trace. Within the clause of an
    /// entry it is not: it would only explain one step.
    fn run_to_show(&mut self, left: &[Part<'a>], obligation: &Obligation<'a>) -> Option<Run> {
        let Obligation { position, depth, .. } = obligation;
        if *depth > 0 || !left.iter().any(|&it| self.inquirer.leads(it)) {
            return None;
        }
        let term = self.inquirer.instance(left, &position.scope);
        let run = self.inquirer.roles.main_run(self.inquirer.symbols(term).into_iter())?;
        let is_only = position.runs.is_empty() && !self.inquirer.leads(position.parts[0]);
        (!run.structural || is_only).then_some(run)
    }

    /// Goes on with the cases whose runs have been found.
    fn take_cases(&mut self) {
        for solution in self.found.proofs.solutions.drain(..).rev() {
            let posed = &self.posed[solution.tag];
            let mut position = posed.position.under(solution.scope.mirrored());
            position.runs.extend(solution.premises);
            position.length = solution.depth - posed.depth;
            self.pending.push(Obligation { position, ..*posed });
        }
    }

    /// A conjunction fails if its rest does under each solution of its first part. That takes the next
    /// parts along if it waits for them.
    fn try_solutions(&mut self, mut obligation: Obligation<'a>) -> Result<(), Diagnostic> {
        let position = &obligation.position;
        for count in 1..=position.parts.len() {
            let (first, rest) = position.parts.split_at(count);
            let goal = self.inquirer.instance(first, &position.scope);
            let most = if rest.is_empty() { 1 } else { usize::MAX };
            let Some(solutions) = if_decided(self.inquirer.solutions(goal, &position.scope, most))?
            else {
                continue;
            };
            if solutions.is_empty() {
                obligation.position.parts.truncate(count);
                return self.end(obligation);
            }
            let answer = position.answer.or(Some(first[0]));
            let under = |scope| Position { parts: rest.into(), answer, ..position.under(scope) };
            let positions = solutions.into_iter().map(under).collect();
            self.require_all(obligation.node, obligation.depth, positions);
            return Ok(());
        }
        self.has_gaps = true;
        Ok(())
    }

    /// Follows an atom if its failure may have a run behind it.
    fn call(&mut self, obligation: Obligation<'a>, is_open: bool) -> Result<(), Diagnostic> {
        let (Position { parts, scope, length, .. }, roles) =
            (&obligation.position, self.inquirer.roles);
        let atom = self.inquirer.atom(parts, scope);
        let Some(predicate) = atom.predicate().filter(|&it| roles.fails_by_a_run(it)) else {
            return if self.inquirer.fails(parts, scope)? { self.end(obligation) } else { Ok(()) };
        };
        let (role, key) = (roles[predicate], self.inquirer.equivariant_key(&atom));
        let length = length + Length::from(role.is_entry);
        if !self.nodes.contains_key(&key) {
            // Only the engine can tell that a loop fails. One through an open goal is no run.
            let priority = role.priority.filter(|_| role.is_entry && !is_open);
            let may_loop = priority.is_some();
            let is_limited = self.reach == Reach::Known && role.is_entry && role.is_tabled;
            let is_in_reach = !is_limited || self.inquirer.is_settled(parts, scope);
            self.has_gaps |= !is_in_reach;
            let may_fail =
                is_in_reach && (!may_loop && !is_limited || self.inquirer.fails(parts, scope)?);
            let node = may_fail.then(|| self.add_node(priority.map_or(Kind::Any, Kind::Looping)));
            if let Some(node) = node {
                self.found.goals.insert(node, atom);
                self.agenda.push(obligation.depth + length, node);
            }
            self.nodes.insert(key.clone(), node);
        }
        if let Some(node) = self.nodes[&key] {
            let edge = self.link(obligation.node, node, length);
            self.found.exits.insert(edge, obligation.position);
        }
        Ok(())
    }

    /// Records that the parts of an obligation fail by themselves.
    fn end(&mut self, Obligation { node, position, .. }: Obligation<'a>) -> Result<(), Diagnostic> {
        let edge = self.link(node, Graph::END, position.length);
        self.found.exits.insert(edge, position);
        Ok(())
    }

    fn decided<T>(
        &mut self,
        question: impl FnOnce(&mut Inquirer<'a, 'e>) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        let answer = if_decided(question(self.inquirer))?;
        self.has_gaps |= answer.is_none();
        Ok(answer)
    }

    fn add_node(&mut self, kind: Kind) -> NodeId {
        self.may_end |= kind.priority().is_some();
        self.found.graph.kinds.push(kind);
        self.found.graph.kinds.len() - 1
    }

    fn link(&mut self, from: NodeId, to: NodeId, length: Length) -> EdgeId {
        self.may_end |= to == Graph::END;
        self.found.graph.edges.push(Edge { from, to, length });
        self.found.graph.edges.len() - 1
    }
}

impl<'a> Position<'a> {
    /// The start of a body or of a goal.
    fn at(body: Part<'a>, scope: Scope<'a>) -> Position<'a> {
        let (parts, runs) = (Parts::from_elem(body, 1), Premises::new());
        Position { parts, scope, runs, length: 0, challenge: None, answer: None }
    }

    fn under(&self, scope: Scope<'a>) -> Position<'a> {
        Position { scope, parts: self.parts.clone(), runs: self.runs.clone(), ..*self }
    }
}

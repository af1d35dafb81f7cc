//! A table as IL or CIR, and the citations of lemmas.
//!
//! The invariant of `q` is `y\ q y /\ rows` in an induction, where a row is `forall x, y = t -> C`.
//! It is `y\ q y \/ rows` in a coinduction, where a row is `exists x, y = t`.

use rustc_hash::FxHashMap;

use super::Obstacle;
use super::expand::{Expander, Lemma, general};
use super::graph::{NodeId, numbered};
use crate::derivation::{Claim, Head, Holds, Name, Rule, Step, Term};
use crate::kernel::Sequent;
use crate::prove::last;
use crate::spec::{Builtin, Flavour, Symbol};

pub struct Table {
    inductive: bool,
    pub invariants: Vec<(Symbol, Term)>,
    /// That each invariant is one.
    premises: Vec<NodeId>,
    /// By the index of the lemma.
    rows: FxHashMap<usize, Row>,
}

#[derive(Clone)]
struct Row {
    /// The sequent at which its derivation begins.
    root: Sequent,
    variables: usize,
    /// The sides that lead to it in the invariant.
    path: Vec<usize>,
}

impl Row {
    fn atom(&self) -> &Term {
        self.root.hypotheses.first().unwrap_or(&self.root.conclusion)
    }
}

impl Table {
    /// The formula that a marked atom abbreviates, or the instance of the invariant for an atom.
    fn at(&self, atom: &Term) -> Term {
        let is_its = |it: &&(Symbol, Term)| matches!(*atom.head(), Head::Marked(head) | Head::Predicate(head) if head == it.0);
        self.invariants
            .iter()
            .find(is_its)
            .map_or_else(|| atom.clone(), |it| it.1.apply(atom.parts()))
    }

    fn step(&self) -> Step {
        let step = if self.inductive {
            Step::at(Rule::InductionL, 0)
        } else {
            Step::new(Rule::CoinductionR)
        };
        step.with(Vec::from_iter(self.invariants.iter().map(|it| it.1.clone())))
    }
}

/// A balanced tree of a connective over some formulas. Adds the way to each to its path.
fn balanced(connective: Builtin, rows: &mut [(Term, &mut Row)]) -> Term {
    if let [(formula, _)] = rows {
        return formula.clone();
    }
    let (left, right) = rows.split_at_mut(rows.len() / 2);
    let side = |(side, rows): (usize, &mut [(Term, &mut Row)])| {
        rows.iter_mut().for_each(|row| row.1.path.push(side));
        balanced(connective, rows)
    };
    Term::formula(connective, [left, right].into_iter().enumerate().map(side).collect::<Vec<_>>())
}

impl Expander<'_> {
    /// Makes the invariants of a table from its rows, each with the index of its lemma, and proves them.
    pub(super) fn table(
        &mut self,
        flavour: Flavour,
        claims: &[(usize, &Claim)],
    ) -> Result<(), Obstacle> {
        let (inductive, spec) = (flavour == Flavour::Inductive, self.graph.script.spec);
        let (mut rows, mut block) = (Vec::new(), Builtin::True.symbol());
        for (index, claim) in claims {
            let (root, mut rest, mut variables);
            (rest, variables) = (claim.statement.clone(), 0);
            while let Some((Builtin::Forall, [scope])) = rest.connective() {
                (rest, variables) = (scope.body(), variables + 1);
            }
            if let Some((Builtin::Nabla, _)) = rest.connective() {
                return Err(Obstacle::Nominals);
            }
            (root, block) = self.graph.script.kernel.open_row(&claim.statement, flavour)?;
            rows.push(Row { root, variables, path: vec![1] });
            self.lemmas[*index] = Lemma::Row(self.tables.len());
        }
        let (join, within, quantifier) = match inductive {
            true => (Builtin::And, Builtin::Implies, Builtin::Forall),
            false => (Builtin::Or, Builtin::And, Builtin::Exists),
        };
        let invariant = |member: Symbol| {
            let names: Vec<Head> = (1..=spec[member].ty.arity() as u32)
                .map(|number| Head::variable(Name { letter: b'Y', number }))
                .collect();
            let atom = Term::new(Head::Predicate(member), names.iter().cloned().map(Term::atom));
            let formula = |row: &Row| {
                let end = if inductive {
                    row.root.conclusion.clone()
                } else {
                    Term::formula(Builtin::True, [])
                };
                let equations = atom
                    .parts()
                    .iter()
                    .zip(row.atom().parts())
                    .map(|(y, t)| Term::formula(Builtin::Equal, [y.clone(), t.clone()]));
                let matrix =
                    equations.rfold(end, |rest, equation| Term::formula(within, [equation, rest]));
                matrix.bind(Some(quantifier), &general(Head::Overflow, row.variables).1)
            };
            let mut own: Vec<_> = rows
                .iter_mut()
                .filter(|row| row.atom().head() == atom.head())
                .map(|row| (formula(row), row))
                .collect();
            let none = Term::formula(if inductive { Builtin::True } else { Builtin::False }, []);
            let all = if own.is_empty() { none } else { balanced(join, &mut own) };
            (member, Term::formula(join, [atom, all]).bind(None, &names))
        };
        let invariants = spec.block(block).map(invariant).collect();
        if rows.iter().any(|row| row.atom().parts().iter().any(|it| it.holds(Holds::FORMULAS))) {
            return Err("a table is about a predicate with a predicate as an argument"
                .to_owned()
                .into());
        }
        let mut table = Table {
            inductive,
            invariants,
            premises: Vec::new(),
            rows: claims.iter().map(|it| it.0).zip(rows).collect(),
        };
        self.graph.table = self.tables.len();
        table.premises =
            self.graph.premises(&table.rows[&claims[0].0].root, &table.step(), None)?.to_vec();
        table.premises.remove(if inductive { table.invariants.len() } else { 0 });
        let premises = table.premises.clone();
        self.tables.push(table);
        spec.block(block)
            .zip(premises)
            .try_for_each(|(member, premise)| self.preserve(premise, member, block, claims))
    }

    /// Proves that the invariant of `member`, in the last table, is one.
    fn preserve(
        &mut self,
        premise: NodeId,
        member: Symbol,
        block: Symbol,
        claims: &[(usize, &Claim)],
    ) -> Result<(), Obstacle> {
        let (table, arity) = (self.tables.len() - 1, self.graph.script.spec[member].ty.arity());
        let (inductive, atom) =
            (self.tables[table].inductive, general(Head::Predicate(member), arity).0);
        let split = if inductive { Step::new(Rule::AndR) } else { Step::at(Rule::OrL, 0) };
        let [itself, rest] = self.graph.split(premise, split.clone())?;
        self.scripted(itself, |script, sequent| {
            let sequent = script.only(
                &sequent,
                if inductive { Step::new(Rule::UnfoldR) } else { Step::at(Rule::UnfoldL, 0) },
            )?;
            let template = script.template(&atom)?;
            script.monotone(sequent, &template, &mut |script, sequent| {
                let sequent = script.only(
                    &sequent,
                    if inductive {
                        Step::at(Rule::AndL, last(&sequent))
                    } else {
                        Step::at(Rule::OrR, 0)
                    },
                )?;
                script.assumption(&sequent)
            })
        })?;
        let own: Vec<_> = claims
            .iter()
            .map(|it| (self.tables[table].rows[&it.0].clone(), it.1))
            .filter(|it| it.0.atom().head() == atom.head())
            .collect();
        if own.is_empty() {
            return self.graph.close(
                rest,
                if inductive { Step::new(Rule::TrueR) } else { Step::at(Rule::FalseL, 0) },
            );
        }
        // The rows come in the order of the leaves. Each open goal has the length of its path.
        let mut open = vec![(rest, 1)];
        for (row, claim) in own {
            let Some((mut goal, depth)) = open.pop() else { break };
            for depth in depth..row.path.len() {
                let [left, right] = self.graph.split(goal, split.clone())?;
                open.push((right, depth + 1));
                goal = left;
            }
            let variables: Vec<Term> = (1..=row.variables as u32)
                .map(|number| Term::atom(Head::variable(Name { letter: b'X', number })))
                .collect();
            for variable in &variables {
                let step =
                    if inductive { Step::new(Rule::ForallR) } else { Step::at(Rule::ExistsL, 0) };
                goal = self.graph.only(goal, step.with([variable.clone()]))?;
            }
            for _ in 0..arity {
                goal = self.graph.only(
                    goal,
                    if inductive { Step::new(Rule::ImpliesR) } else { Step::at(Rule::AndL, 0) },
                )?;
                goal = self.graph.only(goal, Step::at(Rule::EqL, usize::from(inductive)))?;
            }
            let (first, body) = (&claim.steps[0], self.graph.script.template(row.atom())?);
            let unfolded = self.graph.goal(if inductive {
                row.root.replacing(0, [body])
            } else {
                row.root.proving(body)
            });
            self.graph.link(goal, unfolded, numbered(&variables), 0..usize::from(inductive));
            let premises = self.graph.premises(&row.root, first, Some(block))?;
            self.after_unfolding(unfolded, &row.root, first, &premises)?;
            self.run(premises.into_iter().rev().collect(), &claim.steps[1..])?;
        }
        Ok(())
    }

    /// The derivation of a lemma that is proved.
    pub(super) fn lemma(&mut self, index: usize) -> Result<NodeId, Obstacle> {
        let table = match self.lemmas[index] {
            Lemma::Proved(node) => return Ok(node),
            Lemma::Row(table) => table,
            Lemma::Unused => unreachable!("what a needed claim cites is needed"),
        };
        let (row, inductive) =
            (self.tables[table].rows[&index].clone(), self.tables[table].inductive);
        let root = self.graph.goal(Sequent::goal(self.graph.script.lemmas[index].clone()));
        let variables =
            Vec::from_iter(general(Head::Overflow, row.variables).1.into_iter().map(Term::atom));
        let mut steps = variables
            .iter()
            .map(|it| Step::new(Rule::ForallR).with([it.clone()]))
            .chain(inductive.then(|| Step::new(Rule::ImpliesR)));
        let goal = steps.try_fold(root, |goal, step| self.graph.only(goal, step))?;
        let mut premises = self.graph.rule(goal, self.tables[table].step())?;
        let main = premises.remove(if inductive { premises.len() - 1 } else { 0 });
        premises
            .into_iter()
            .zip(&self.tables[table].premises)
            .for_each(|(goal, &shared)| self.graph.same(goal, shared));
        if inductive {
            let goal = self.leave(main, 0, &row, &variables)?;
            self.graph.close(goal, Step::at(Rule::Init, self.graph.last(goal)))?;
        } else {
            self.enter(main, &row, &variables)?;
        }
        self.lemmas[index] = Lemma::Proved(root);
        Ok(root)
    }

    /// Proves the invariant of a coinduction, at an instance of a row.
    fn enter(&mut self, goal: NodeId, row: &Row, terms: &[Term]) -> Result<(), Obstacle> {
        let witnesses = terms.iter().map(|term| Step::new(Rule::ExistsR).with([term.clone()]));
        let mut steps = row.path.iter().map(|&side| Step::at(Rule::OrR, side)).chain(witnesses);
        let goal = steps.try_fold(goal, |goal, step| self.graph.only(goal, step))?;
        let goal = row
            .atom()
            .parts()
            .iter()
            .try_fold(goal, |goal, _| self.reflexive(goal, Step::new(Rule::AndR)))?;
        self.graph.close(goal, Step::new(Rule::TrueR))
    }

    /// From the invariant of an induction at `index`, adds what an instance of a row concludes.
    fn leave(
        &mut self,
        goal: NodeId,
        index: usize,
        row: &Row,
        terms: &[Term],
    ) -> Result<NodeId, Obstacle> {
        let goal = self.graph.only(goal, Step::at(Rule::ContractL, index))?;
        let at = self.graph.last(goal);
        let sides = row
            .path
            .iter()
            .flat_map(|side| [Step::at(Rule::AndL, at), Step::at(Rule::WeakenL, at + 1 - side)]);
        let mut steps =
            sides.chain(terms.iter().map(|term| Step::at(Rule::ForallL, at).with([term.clone()])));
        let goal = steps.try_fold(goal, |goal, step| self.graph.only(goal, step))?;
        row.atom()
            .parts()
            .iter()
            .try_fold(goal, |goal, _| self.reflexive(goal, Step::at(Rule::ImpliesL, at)))
    }

    /// If `formula` is marked: the goal with the invariant written out by `put`, and the row that the
    /// step cites, if it cites one of the current table.
    fn unmark(
        &mut self,
        goal: NodeId,
        formula: &Term,
        step: &Step,
        put: impl Fn(&Sequent, Term) -> Sequent,
    ) -> Option<(NodeId, Option<Row>)> {
        let table = self.tables.last().filter(|_| matches!(formula.head(), Head::Marked(_)))?;
        let explicit = self.graph.goal(put(&self.graph[goal].sequent, table.at(formula)));
        self.graph.same(goal, explicit);
        Some((explicit, table.rows.get(&(step.lemma as usize - 1)).cloned()))
    }

    /// `apply`.
    pub(super) fn apply(&mut self, mut goal: NodeId, step: &Step) -> Result<(), Obstacle> {
        match self.unmark(
            goal,
            &self.graph[goal].sequent.conclusion.clone(),
            step,
            Sequent::proving,
        ) {
            Some((goal, Some(row))) => return self.enter(goal, &row, &step.terms),
            Some((explicit, None)) => goal = self.graph.only(explicit, Step::at(Rule::OrR, 0))?,
            None => {}
        }
        let goal = self.instance(goal, step)?;
        self.graph.close(goal, Step::at(Rule::Init, self.graph.last(goal)))
    }

    /// `use`, which here leaves the hypothesis in place and adds the result as the last one.
    pub(super) fn use_lemma(&mut self, mut goal: NodeId, step: &Step) -> Result<NodeId, Obstacle> {
        let (index, hypothesis) =
            (step.index(), self.graph[goal].sequent.hypotheses[step.index()].clone());
        match self.unmark(goal, &hypothesis, step, |sequent, it| sequent.replacing(index, [it])) {
            Some((goal, Some(row))) => return self.leave(goal, index, &row, &step.terms),
            Some((explicit, None)) => {
                goal = self.graph.only(explicit, Step::at(Rule::AndL, index))?;
                goal = self.graph.only(goal, Step::at(Rule::WeakenL, index + 1))?;
            }
            None => {}
        }
        let goal = self.instance(goal, step)?;
        let [premise, rest] =
            self.graph.split(goal, Step::at(Rule::ImpliesL, self.graph.last(goal)))?;
        self.graph.close(premise, Step::at(Rule::Init, index)).map(|()| rest)
    }
}

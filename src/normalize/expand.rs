//! The derived rules, in terms of the core.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{Graph, NodeId, numbered, variables};
use super::table::Table;
use super::{Limits, Obstacle};
use crate::derivation::{Claim, Derivation, Head, Holds, Name, Rule, Step, Term};
use crate::elaborate::Guidance;
use crate::kernel::{Refusal, Sequent};
use crate::prove::{Bindings, Script, last};
use crate::spec::{Builtin, Flavour, Spec, Symbol};

#[derive(Clone, Copy)]
pub(super) enum Lemma {
    /// The theorem does not rest on it.
    Unused,
    Proved(NodeId),
    /// A row of the table with this index. Its own derivation is made when it is first cited.
    Row(usize),
}

/// `B p y ⊢ p y` folds, and `p y ⊢ B p y` unfolds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Fold,
    Unfold,
}

pub struct Expander<'a> {
    pub graph: Graph<'a>,
    pub tables: Vec<Table>,
    pub(super) lemmas: Vec<Lemma>,
    unfoldings: FxHashMap<(Symbol, Direction), NodeId>,
}

/// A head applied to `V1`, `V2`, …, and those.
pub fn general(head: Head, arity: usize) -> (Term, Vec<Head>) {
    let names: Vec<Head> = (1..=arity as u32).map(Name::automatic).map(Head::variable).collect();
    (Term::new(head, names.iter().cloned().map(Term::atom)), names)
}

/// The steps that lead from a row to the sequent at which its derivation begins.
pub fn opening(row: &Term) -> Vec<Step> {
    let (mut steps, mut rest) = (Vec::new(), row.clone());
    for (quantifier, rule) in [(Builtin::Forall, Rule::ForallR), (Builtin::Nabla, Rule::NablaR)] {
        for number in 1.. {
            let Some((_, [scope])) = rest.connective().filter(|it| it.0 == quantifier) else {
                break;
            };
            let name = if rule == Rule::ForallR {
                Head::variable(Name::automatic(number))
            } else {
                Head::Nominal(number)
            };
            steps.push(Step::new(rule).with([Term::atom(name)]));
            rest = scope.body();
        }
    }
    steps.extend(rest.connective().map(|_| Step::new(Rule::ImpliesR)));
    steps
}

/// For each claim, whether the theorem rests on it.
pub fn needed(derivation: &Derivation) -> Vec<bool> {
    let claims: Vec<_> = derivation.claims().collect();
    let (mut needed, mut pending) = (vec![false; claims.len()], vec![claims.len() - 1]);
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut needed[index], true) {
            pending.extend(
                claims[index]
                    .steps
                    .iter()
                    .filter(|it| it.rule.cites())
                    .map(|it| it.lemma as usize - 1),
            );
        }
    }
    needed
}

impl<'a> Expander<'a> {
    /// Expands a derivation that the kernel has accepted, and gives the node of its theorem.
    pub fn expand(
        spec: &'a Spec,
        derivation: &Derivation,
        limits: Limits,
    ) -> Result<(Expander<'a>, NodeId), Obstacle> {
        let mut script =
            Script::new(spec, derivation.claims().map(|it| it.statement.clone()).collect());
        derivation.relations.iter().try_for_each(|relation| script.kernel.admit(relation))?;
        let needed = needed(derivation);
        let (tables, lemmas, unfoldings) = Default::default();
        let mut expander =
            Expander { graph: Graph::new(script, limits), tables, lemmas, unfoldings };
        for section in &derivation.sections {
            let first = expander.lemmas.len();
            let rows: Vec<_> = (first..).zip(&section.lemmas).filter(|it| needed[it.0]).collect();
            expander.lemmas.resize(first + section.lemmas.len(), Lemma::Unused);
            match (section.table, &rows[..]) {
                (Some(flavour), rows)
                    if rows
                        .iter()
                        .flat_map(|row| &row.1.steps)
                        .any(|step| step.lemma as usize > first) =>
                {
                    expander.table(flavour, rows)?;
                }
                // A table whose rows do not cite each other needs no invariant.
                (table, rows) => {
                    for (index, Claim { statement, steps }) in rows {
                        let opening = if table.is_some() { opening(statement) } else { Vec::new() };
                        let lemma = expander.derive(
                            Sequent::goal(statement.clone()),
                            &[&opening[..], steps].concat(),
                        )?;
                        expander.lemmas[*index] = Lemma::Proved(lemma);
                    }
                }
            }
        }
        let root = expander.derive(
            Sequent::goal(derivation.theorem.statement.clone()),
            &derivation.theorem.steps,
        )?;
        Ok((expander, root))
    }

    fn derive(&mut self, sequent: Sequent, steps: &[Step]) -> Result<NodeId, Obstacle> {
        let root = self.graph.goal(sequent);
        self.run(vec![root], steps).map(|()| root)
    }

    /// Applies steps to some goals, the first one last.
    pub(super) fn run(&mut self, mut open: Vec<NodeId>, steps: &[Step]) -> Result<(), Obstacle> {
        for step in steps {
            let Some(goal) = open.pop() else { break };
            open.extend(self.step(goal, step)?.into_iter().rev());
        }
        Ok(())
    }

    /// Proves a goal by the steps that `write` adds to a script.
    pub(super) fn scripted(
        &mut self,
        goal: NodeId,
        write: impl FnOnce(&mut Script<'a>, Sequent) -> Result<(), Refusal>,
    ) -> Result<(), Obstacle> {
        let sequent = self.graph[goal].sequent.clone();
        write(&mut self.graph.script, sequent)?;
        let steps = std::mem::take(&mut self.graph.script.steps);
        self.run(vec![goal], &steps)
    }

    fn step(&mut self, goal: NodeId, step: &Step) -> Result<SmallVec<[NodeId; 2]>, Obstacle> {
        if !step.rule.is_derived() {
            return self.graph.rule(goal, step.clone());
        }
        if step.rule.is_arithmetic() {
            return Err(Obstacle::Integers);
        }
        let (sequent, index) = (self.graph[goal].sequent.clone(), step.index());
        let premises = self.graph.premises(&sequent, step, None)?;
        match step.rule {
            Rule::UnfoldL | Rule::Case => {
                let unfolded = self.unfold(goal, Some(index))?;
                self.after_unfolding(unfolded, &sequent, step, &premises)?;
            }
            Rule::UnfoldR | Rule::Clause => {
                let unfolded = self.unfold(goal, None)?;
                self.after_unfolding(unfolded, &sequent, step, &premises)?;
            }
            Rule::Recall => {
                let assuming = self.instance(goal, step)?;
                self.graph.same(assuming, premises[0]);
            }
            Rule::Apply => self.apply(goal, step)?,
            _ => {
                let assuming = self.use_lemma(goal, step)?;
                match premises.first() {
                    Some(&premise) => self.graph.moved(assuming, premise, index),
                    None => self
                        .graph
                        .close(assuming, Step::at(Rule::FalseL, self.graph.last(assuming)))?,
                }
            }
        }
        Ok(premises)
    }

    /// Cuts the instance of a lemma in, as the last hypothesis.
    pub(super) fn instance(&mut self, goal: NodeId, step: &Step) -> Result<NodeId, Obstacle> {
        let index = step.lemma as usize - 1;
        let lemma = self.lemma(index)?;
        let [proving, mut assuming] = self.graph.cut(goal, self.graph.script.lemmas[index].clone());
        self.graph.link(proving, lemma, Vec::new(), []);
        for term in &step.terms {
            let at = self.graph.last(assuming);
            let is_nabla = matches!(
                self.graph[assuming].sequent.hypotheses[at].connective(),
                Some((Builtin::Nabla, _))
            );
            let rule = if is_nabla { Rule::NablaL } else { Rule::ForallL };
            assuming = self.graph.only(assuming, Step::at(rule, at).with([term.clone()]))?;
        }
        Ok(assuming)
    }

    /// The goal with the body of an atom in its place, which is a hypothesis or else the conclusion.
    fn unfold(&mut self, goal: NodeId, place: Option<usize>) -> Result<NodeId, Obstacle> {
        let sequent = self.graph[goal].sequent.clone();
        let atom = place.map_or(&sequent.conclusion, |index| &sequent.hypotheses[index]);
        let body = self.graph.script.kernel.unfolding(atom, None)?;
        let unfolded = self.graph.goal(place.map_or_else(
            || sequent.proving(body.clone()),
            |it| sequent.replacing(it, [body.clone()]),
        ));
        let Head::Predicate(predicate) = *atom.head() else {
            self.graph.same(goal, unfolded);
            return Ok(unfolded);
        };
        let lemma = self.unfolding(
            predicate,
            if place.is_some() { Direction::Unfold } else { Direction::Fold },
        )?;
        let [proving, assuming] = self.graph.cut(goal, body);
        match place {
            Some(index) => {
                self.graph.link(proving, lemma, numbered(atom.parts()), [index]);
                self.graph.moved(assuming, unfolded, index);
            }
            None => {
                self.graph.same(proving, unfolded);
                self.graph.link(
                    assuming,
                    lemma,
                    numbered(atom.parts()),
                    [sequent.hypotheses.len()],
                );
            }
        }
        Ok(unfolded)
    }

    /// The paper's remark on unfolding, and its dual. One direction is IR or CIL, after which the
    /// parameter itself is an invariant. In the other, the body is one.
    fn unfolding(&mut self, predicate: Symbol, direction: Direction) -> Result<NodeId, Obstacle> {
        if let Some(&known) = self.unfoldings.get(&(predicate, direction)) {
            return Ok(known);
        }
        let spec = self.graph.script.spec;
        let inductive = spec[predicate]
            .definition
            .as_ref()
            .is_some_and(|it| it.flavour() == Flavour::Inductive);
        let general = |member: Symbol| general(Head::Predicate(member), spec[member].ty.arity());
        let (atom, name) = (general(predicate).0, Name { letter: b'X', number: 0 });
        let body = self.graph.script.kernel.unfolding(&atom, None)?;
        let root = self.graph.goal(match direction {
            Direction::Fold => Sequent::goal(atom.clone()).assuming([body]),
            Direction::Unfold => Sequent::goal(body).assuming([atom.clone()]),
        });
        // IL or CIR, of whose premises one is an axiom and `each` proves the others.
        let by_invariants = |script: &mut Script<'a>,
                             sequent: &Sequent,
                             invariants: Vec<Term>,
                             each: &mut dyn FnMut(
            &mut Script<'a>,
            Sequent,
            Symbol,
        ) -> Result<(), Refusal>| {
            let step = if inductive {
                Step::at(Rule::InductionL, last(sequent))
            } else {
                Step::new(Rule::CoinductionR)
            };
            let mut members =
                (!inductive).then_some(None).into_iter().chain(spec.block(predicate).map(Some));
            script.step(sequent, step.with(invariants))?.into_iter().try_for_each(|premise| {
                match members.next().flatten() {
                    Some(member) => each(script, premise, member),
                    None => script.assumption(&premise),
                }
            })
        };
        let then_init = |script: &mut Script<'a>, sequent: &Sequent, step| {
            script.only(sequent, step).and_then(|it| script.assumption(&it))
        };
        self.scripted(root, |script, sequent| {
            if inductive == (direction == Direction::Fold) {
                let (new, old) = match inductive {
                    true => (Step::new(Rule::InductionR), Step::new(Rule::InductionRp)),
                    false => (Step::at(Rule::CoinductionL, 0), Step::at(Rule::CoinductionLp, 0)),
                };
                let (sequent, template) = (
                    script.only(&sequent, new.with([Term::atom(Head::variable(name))]))?,
                    script.template(&atom)?,
                );
                let parameters: Vec<_> =
                    spec.block(predicate).map(|it| Term::atom(Head::Parameter(name, it))).collect();
                return script.monotone(sequent, &template, &mut |script, sequent| {
                    by_invariants(
                        script,
                        &sequent,
                        parameters.clone(),
                        &mut |script, premise, _| then_init(script, &premise, old.clone()),
                    )
                });
            }
            let body = |(atom, names): (Term, Vec<Head>)| {
                Ok(script.kernel.unfolding(&atom, None)?.bind(None, &names))
            };
            let bodies =
                spec.block(predicate).map(general).map(body).collect::<Result<_, Refusal>>()?;
            by_invariants(script, &sequent, bodies, &mut |script, premise, member| {
                let template = script.template(&general(member).0)?;
                script.monotone(premise, &template, &mut |script, sequent| {
                    then_init(
                        script,
                        &sequent,
                        if inductive {
                            Step::new(Rule::UnfoldR)
                        } else {
                            Step::at(Rule::UnfoldL, last(&sequent))
                        },
                    )
                })
            })
        })?;
        self.unfoldings.insert((predicate, direction), root);
        Ok(root)
    }

    /// Joins the unfolded form of `sequent` to the premises of a step that unfolds it.
    pub(super) fn after_unfolding(
        &mut self,
        unfolded: NodeId,
        sequent: &Sequent,
        step: &Step,
        premises: &[NodeId],
    ) -> Result<(), Obstacle> {
        match step.rule {
            Rule::Case => self.cases(unfolded, sequent, step.index(), premises),
            Rule::Clause => self.clause(unfolded, sequent, step, premises),
            _ => {
                self.graph.same(unfolded, premises[0]);
                Ok(())
            }
        }
    }

    /// `case` is orL, existsL, andL and eqL.
    fn cases(
        &mut self,
        mut rest: NodeId,
        sequent: &Sequent,
        index: usize,
        premises: &[NodeId],
    ) -> Result<(), Obstacle> {
        let (graph, mut numbers) = (&mut self.graph, Vec::new());
        let clauses = graph.script.kernel.clauses(&sequent.hypotheses[index])?;
        graph.script.kernel.cases(sequent, index, None, |number, _| numbers.push(number))?;
        if clauses.all.is_empty() {
            return graph.close(rest, Step::at(Rule::FalseL, index));
        }
        'clauses: for (number, clause) in clauses.all.iter().enumerate() {
            let mut goal = rest;
            if number + 1 < clauses.all.len() {
                [goal, rest] = graph.split(rest, Step::at(Rule::OrL, index))?;
            }
            for _ in clause.places.iter().filter(|place| place.is_none()) {
                goal = graph.only(
                    goal,
                    Step::at(Rule::ExistsL, index).with([graph[goal].sequent.new_variable()]),
                )?;
            }
            let equations =
                (0..clause.arguments.len()).filter(|&place| !clause.is_formal(place)).count();
            for offset in 0..equations {
                goal = graph.only(goal, Step::at(Rule::AndL, index + offset))?;
            }
            // One equation may bring another into the pattern fragment.
            for left in (1..=equations).rev() {
                let solved = (index..index + left)
                    .find_map(|at| graph.rule(goal, Step::at(Rule::EqL, at)).ok());
                graph.limits.check(graph.len())?;
                let Some(&premise) = solved.ok_or(Obstacle::Fragment)?.first() else {
                    continue 'clauses;
                };
                goal = premise;
            }
            let premise =
                premises[numbers.binary_search(&number).map_err(|_| Obstacle::Fragment)?];
            let picked: Vec<usize> =
                (0..=graph.last(goal)).filter(|&it| it != index || !clause.is_fact()).collect();
            let values = matching(&graph[premise].sequent, &graph[goal].sequent, &picked)
                .ok_or(Obstacle::Fragment)?;
            graph.link(goal, premise, values, picked);
        }
        Ok(())
    }

    /// `clause` is orR, existsR, andR and eqR.
    fn clause(
        &mut self,
        mut goal: NodeId,
        sequent: &Sequent,
        step: &Step,
        premises: &[NodeId],
    ) -> Result<(), Obstacle> {
        let graph = &mut self.graph;
        let clauses = graph.script.kernel.clauses(&sequent.conclusion)?;
        let clause = &clauses.all[step.index()];
        let values = graph.script.kernel.match_head(sequent, clause, &step.terms)?;
        for side in std::iter::repeat_n(1, step.index())
            .chain((step.index() + 1 < clauses.all.len()).then_some(0))
        {
            goal = graph.only(goal, Step::at(Rule::OrR, side))?;
        }
        for (value, _) in values.into_iter().zip(&clause.places).filter(|it| it.1.is_none()) {
            goal = graph.only(goal, Step::new(Rule::ExistsR).with([value]))?;
        }
        for _ in (0..clause.arguments.len()).filter(|&place| !clause.is_formal(place)) {
            goal = self.reflexive(goal, Step::new(Rule::AndR))?;
        }
        match premises.first() {
            Some(&premise) => self.graph.same(goal, premise),
            None => self.graph.close(goal, Step::new(Rule::TrueR))?,
        }
        Ok(())
    }

    /// Applies a step whose first premise is `t = t`, and gives the second.
    pub(super) fn reflexive(&mut self, goal: NodeId, step: Step) -> Result<NodeId, Obstacle> {
        let [equation, rest] = self.graph.split(goal, step)?;
        self.graph.close(equation, Step::new(Rule::EqR)).map(|()| rest)
    }
}

/// The values for the variables of `pattern` that make it `sequent`, with the hypotheses `picked`.
fn matching(pattern: &Sequent, sequent: &Sequent, picked: &[usize]) -> Option<Vec<(Name, Term)>> {
    let (names, mut bindings) = (variables(pattern.formulas()), Bindings::default());
    let unknowns = bindings.several(names.len());
    let unknown = |head: &Head| {
        Some(unknowns[names.iter().position(|it| Head::variable(*it) == *head)?].clone())
    };
    let formulas =
        picked.iter().map(|&index| &sequent.hypotheses[index]).chain([&sequent.conclusion]);
    let pairs: Vec<_> = pattern
        .formulas()
        .map(|it| it.replace(Holds::VARIABLES, unknown))
        .zip(formulas.cloned())
        .collect();
    (pattern.hypotheses.len() == picked.len() && bindings.unify(pairs.into_iter())).then_some(())?;
    Some(names.into_iter().zip(unknowns.iter().map(|it| bindings.resolve(it))).collect())
}

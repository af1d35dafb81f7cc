//! Derivations in the core, as a graph in which a lemma is one node with many parents.

use smallvec::SmallVec;

use super::Obstacle;
use crate::derivation::{Head, Holds, Name, Rule, Step, Term};
use crate::kernel::{Scope, Sequent};
use crate::prove::Script;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NodeId(usize);

pub enum Inference {
    Rule(Step),
    /// The sequent is an instance of the premise, whose hypotheses are those `picked`. So this is
    /// `subst` with weakening and exchange. It also opens and closes abbreviations.
    Instance {
        values: Vec<(Name, Term)>,
        picked: Vec<usize>,
    },
}

pub struct Node {
    pub sequent: Sequent,
    pub inference: Inference,
    pub premises: SmallVec<[NodeId; 2]>,
    /// The index of the table whose invariant the marks in the sequent abbreviate.
    pub table: usize,
}

/// A graph under construction. A *goal* is a node that has no inference yet.
pub struct Graph<'a> {
    pub script: Script<'a>,
    nodes: Vec<Node>,
    /// For the nodes that are made now.
    pub table: usize,
    pub limits: super::Limits,
}

impl std::ops::Index<NodeId> for Graph<'_> {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.0]
    }
}

impl<'a> Graph<'a> {
    pub fn new(script: Script<'a>, limits: super::Limits) -> Graph<'a> {
        Graph { script, nodes: Vec::new(), table: 0, limits }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn goal(&mut self, sequent: Sequent) -> NodeId {
        let inference = Inference::Instance { values: Vec::new(), picked: Vec::new() };
        self.nodes.push(Node { sequent, inference, premises: SmallVec::new(), table: self.table });
        NodeId(self.nodes.len() - 1)
    }

    /// The index of the last hypothesis of a goal.
    pub fn last(&self, goal: NodeId) -> usize {
        crate::prove::last(&self[goal].sequent)
    }

    /// Goals for the premises that the kernel gives. They are not joined to the sequent.
    pub fn premises(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        marking: Option<crate::spec::Symbol>,
    ) -> Result<SmallVec<[NodeId; 2]>, Obstacle> {
        self.limits.check(self.nodes.len())?;
        let Script { kernel, lemmas, .. } = &mut self.script;
        let premises =
            kernel.apply(sequent, step, Scope { lemmas, proved: lemmas.len(), marking })?;
        Ok(premises.into_iter().map(|premise| self.goal(premise)).collect())
    }

    /// Applies a rule of the core.
    pub fn rule(&mut self, goal: NodeId, step: Step) -> Result<SmallVec<[NodeId; 2]>, Obstacle> {
        let premises = self.premises(&self[goal].sequent.clone(), &step, None)?;
        let node = &mut self.nodes[goal.0];
        (node.inference, node.premises) = (Inference::Rule(step), premises.clone());
        Ok(premises)
    }

    /// Applies a rule of the core that has `N` premises.
    pub fn split<const N: usize>(
        &mut self,
        goal: NodeId,
        step: Step,
    ) -> Result<[NodeId; N], Obstacle> {
        self.rule(goal, step)?[..]
            .try_into()
            .map_err(|_| "a rule has another number of premises".to_owned().into())
    }

    pub fn only(&mut self, goal: NodeId, step: Step) -> Result<NodeId, Obstacle> {
        self.split(goal, step).map(|[premise]| premise)
    }

    pub fn close(&mut self, goal: NodeId, step: Step) -> Result<(), Obstacle> {
        self.split(goal, step).map(|[]| ())
    }

    /// `mc` on one formula: the goal that proves it, and the goal that assumes it.
    pub fn cut(&mut self, goal: NodeId, formula: Term) -> [NodeId; 2] {
        let sequent = self[goal].sequent.clone();
        let premises = [
            self.goal(sequent.proving(formula.clone())),
            self.goal(sequent.assuming([formula.clone()])),
        ];
        let node = &mut self.nodes[goal.0];
        (node.inference, node.premises) =
            (Inference::Rule(Step::new(Rule::Multicut).with([formula])), premises[..].into());
        premises
    }

    /// Proves a goal as an instance of another node.
    pub fn link(
        &mut self,
        goal: NodeId,
        premise: NodeId,
        values: Vec<(Name, Term)>,
        picked: impl IntoIterator<Item = usize>,
    ) {
        let node = &mut self.nodes[goal.0];
        node.inference = Inference::Instance { values, picked: picked.into_iter().collect() };
        node.premises = SmallVec::from_elem(premise, 1);
    }

    /// Proves a goal by a node with the same sequent, up to abbreviations.
    pub fn same(&mut self, goal: NodeId, premise: NodeId) {
        self.link(goal, premise, Vec::new(), 0..self[premise].sequent.hypotheses.len());
    }

    /// Proves a goal by a node that has the goal's last hypothesis at `index`, in place of one that
    /// the goal has there. What else the goal has at its end is dropped.
    pub fn moved(&mut self, goal: NodeId, premise: NodeId, index: usize) {
        let (last, count) = (self.last(goal), self[premise].sequent.hypotheses.len());
        self.link(
            goal,
            premise,
            Vec::new(),
            (0..count).map(|it| if it == index { last } else { it }),
        );
    }
}

/// `V1`, `V2`, … for some terms.
pub fn numbered(terms: &[Term]) -> Vec<(Name, Term)> {
    (1..).map(Name::automatic).zip(terms.iter().cloned()).collect()
}

/// The names of the eigenvariables in some terms.
pub fn variables<'t>(terms: impl Iterator<Item = &'t Term>) -> Vec<Name> {
    let mut names = Vec::new();
    for head in terms.flat_map(|term| term.names(Holds::VARIABLES)) {
        if let Head::Variable(name, _) = head
            && !names.contains(&name)
        {
            names.push(name);
        }
    }
    names
}

//! The strongly connected components of the unsettled goals, found while they are searched.
//!
//! A component is *active* while one of its tasks runs. The active components form a path, each
//! called from the one before. A call back into one of them closes a loop, which merges it with
//! all after it (Gabow's path-based algorithm). A component whose caller has what it wanted goes
//! dormant, and keeps its agenda until it is called again.

use std::collections::VecDeque;

use prefetch_index::prefetch_index;

use crate::spec::Flavour;

/// An unsettled goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Why a loop has no fixed point to stand for.
#[derive(Debug, PartialEq, Eq)]
pub enum BadLoop {
    Negation,
    Alternation,
}

struct Node<T> {
    /// Towards the representative of the component, which holds the fields after `next`.
    parent: NodeId,
    /// The members of a component form a ring.
    next: NodeId,
    flavour: Flavour,
    active: bool,
    agenda: Option<Box<Agenda<T>>>,
}

/// Boxed, since most goals are in no loop and never have one.
struct Agenda<T>(VecDeque<T>);

struct Activation {
    component: NodeId,
    /// Names the task for which the component became active.
    task: usize,
    /// Whether it was called under a negation.
    negated: bool,
}

/// A union-find structure over the goals. `T` is a task on an agenda.
pub struct Components<T> {
    nodes: Vec<Node<T>>,
    path: Vec<Activation>,
}

impl<T> Default for Components<T> {
    fn default() -> Components<T> {
        Components { nodes: Vec::new(), path: Vec::new() }
    }
}

impl<T> Components<T> {
    /// A new goal, in a dormant component of its own.
    pub fn add(&mut self, flavour: Flavour) -> NodeId {
        let node = NodeId(self.nodes.len() as u32);
        self.nodes.push(Node { parent: node, next: node, flavour, active: false, agenda: None });
        node
    }

    pub fn flavour(&self, node: NodeId) -> Flavour {
        self.nodes[node.index()].flavour
    }

    /// Begins to fetch the first step from `node` to its component.
    #[inline(always)]
    pub fn prefetch(&self, node: NodeId) {
        prefetch_index(&self.nodes, node.index());
    }

    #[inline(always)]
    fn find(&mut self, mut node: NodeId) -> NodeId {
        loop {
            let parent = self.nodes[node.index()].parent;
            if parent == node {
                return node;
            }
            self.nodes[node.index()].parent = self.nodes[parent.index()].parent;
            node = self.nodes[node.index()].parent;
        }
    }

    fn component(&mut self, node: NodeId) -> &mut Node<T> {
        let root = self.find(node);
        &mut self.nodes[root.index()]
    }

    pub fn is_active(&mut self, node: NodeId) -> bool {
        self.component(node).active
    }

    /// Puts the dormant component of `node` at the end of the path.
    pub fn activate(&mut self, node: NodeId, task: usize, negated: bool) {
        let component = self.find(node);
        self.nodes[component.index()].active = true;
        self.path.push(Activation { component, task, negated });
    }

    /// Makes the component dormant that `task` activated, unless it has joined an earlier one.
    pub fn deactivate(&mut self, task: usize) -> Option<NodeId> {
        let component = self.path.pop_if(|last| last.task == task)?.component;
        self.nodes[component.index()].active = false;
        Some(component)
    }

    /// Records a call, perhaps under a negation, from the end of the path to an active `node`. A bad
    /// loop changes nothing.
    #[inline]
    pub fn close_loop(&mut self, node: NodeId, negated: bool) -> Result<(), BadLoop> {
        let root = self.find(node);
        let inner = || self.path.iter().rev().take_while(|it| it.component != root);
        if inner().any(|it| self.flavour(it.component) != self.flavour(root)) {
            return Err(BadLoop::Alternation);
        } else if negated || inner().any(|it| it.negated) {
            return Err(BadLoop::Negation);
        }
        while let Some(last) = self.path.pop_if(|last| last.component != root) {
            self.absorb(root, last.component);
        }
        Ok(())
    }

    /// Does [`Self::close_loop`] if `node` is active and the loop is good, and says whether so.
    #[inline(always)]
    pub fn try_loop(&mut self, node: NodeId) -> bool {
        let root = self.find(node);
        self.path.last().is_some_and(|last| last.component == root)
            || self.nodes[root.index()].active && self.close_loop(root, false).is_ok()
    }

    fn absorb(&mut self, root: NodeId, other: NodeId) {
        let Ok([root_node, node]) = self.nodes.get_disjoint_mut([root.index(), other.index()])
        else {
            return;
        };
        node.parent = root;
        std::mem::swap(&mut root_node.next, &mut node.next);
        if let Some(mut smaller) = node.agenda.take() {
            let larger = root_node.agenda.get_or_insert_with(|| Box::new(Agenda(VecDeque::new())));
            if larger.0.len() < smaller.0.len() {
                std::mem::swap(larger, &mut smaller);
            }
            larger.0.append(&mut smaller.0);
        }
    }

    /// The tasks that the component of `node` has yet to run.
    pub fn agenda(&mut self, node: NodeId) -> &mut VecDeque<T> {
        &mut self.component(node).agenda.get_or_insert_with(|| Box::new(Agenda(VecDeque::new()))).0
    }

    pub fn next_task(&mut self, node: NodeId) -> Option<T> {
        self.component(node).agenda.as_mut()?.0.pop_front()
    }

    /// Whether the component of `node` has no task left. If so, its agenda is freed.
    pub fn is_idle(&mut self, node: NodeId) -> bool {
        let agenda = &mut self.component(node).agenda;
        agenda.take_if(|agenda| agenda.0.is_empty());
        agenda.is_none()
    }

    /// The goals in the component of `node`.
    pub fn members(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let next =
            move |member: &NodeId| Some(self.nodes[member.index()].next).filter(|&it| it != node);
        std::iter::successors(Some(node), next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Flavour::{Coinductive, Inductive};

    /// Goals of which each has called the next, perhaps under a negation.
    fn path(calls: &[(Flavour, bool)]) -> (Components<u32>, Vec<NodeId>) {
        let mut components = Components::default();
        let nodes = calls.iter().enumerate().map(|(task, &(flavour, negated))| {
            let node = components.add(flavour);
            components.activate(node, task, negated);
            node
        });
        let nodes = nodes.collect();
        (components, nodes)
    }

    #[test]
    fn a_loop_merges_the_end_of_the_path_and_its_agendas() {
        let (mut components, nodes) =
            path(&[(Coinductive, false), (Inductive, true), (Inductive, false)]);
        components.agenda(nodes[2]).push_back(7);
        assert_eq!(components.close_loop(nodes[1], false), Ok(()));
        assert_eq!(components.members(nodes[1]).collect::<Vec<_>>(), nodes[1..]);
        assert_eq!(components.next_task(nodes[1]), Some(7));
        assert_eq!((components.deactivate(2), components.deactivate(1)), (None, Some(nodes[1])));
    }

    #[test]
    fn a_loop_passes_neither_a_negation_nor_the_other_flavour() {
        for (second, trouble) in
            [((Inductive, true), BadLoop::Negation), ((Coinductive, false), BadLoop::Alternation)]
        {
            let (mut components, nodes) = path(&[(Inductive, false), second]);
            assert_eq!(components.close_loop(nodes[0], false), Err(trouble));
            assert_eq!(components.members(nodes[0]).count(), 1);
        }
    }
}

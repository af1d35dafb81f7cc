//! What running a predicate can lead to, read off the graph of who mentions whom.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;

use super::elaborate::Spanned;
use super::{Builtin, Formula, Node, Spec, Symbol};

/// A set of things that a symbol, or any term that mentions it, may do when it runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(pub u8);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// It may reach a side effect or a non-logical built-in.
    pub const IMPURE: Traits = Traits(1);
    /// It may reach `forall` or `->`. A goal that cannot is searched alike on both sides.
    pub const NEGATIVE: Traits = Traits(2);

    pub fn has(self, other: Traits) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Traits {
    type Output = Traits;

    fn bitor(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }
}

impl Spec {
    /// A built-in outside the logic that a search for `formula` may reach.
    pub fn non_logical(&self, formula: &Formula) -> Option<Builtin> {
        let (mut pending, mut seen) = (vec![formula], FxHashSet::default());
        while let Some(formula) = pending.pop() {
            for node in formula.root().nodes() {
                match (node.label(), node.builtin()) {
                    (_, Some(builtin)) if builtin.is_non_logical() => return Some(builtin),
                    (&Node::Symbol(symbol), None)
                        if self[symbol].traits.has(Traits::IMPURE) && seen.insert(symbol) =>
                    {
                        let clauses = self[symbol]
                            .definition
                            .iter()
                            .flat_map(|it| it.clauses.iter().flatten());
                        pending.extend(clauses.map(|clause| &**clause));
                    }
                    _ => {}
                }
            }
        }
        None
    }

    /// The traits of all that a formula mentions.
    pub fn traits(&self, formula: &Formula) -> Traits {
        formula.root().nodes().fold(Traits::NONE, |traits, node| match node.label() {
            Node::Symbol(symbol) => traits | self[*symbol].traits,
            _ => traits,
        })
    }
}

/// Gives the predicates of the last block, which begins at `block`, the traits of all they mention.
pub(super) fn infer(spec: &mut Spec, block: Symbol, clauses: &[(Symbol, Spanned)]) {
    let mut graph = DiGraph::<Traits, ()>::new();
    for _ in block.index()..spec.symbols.len() {
        graph.add_node(Traits::NONE);
    }
    let vertex = |symbol: Symbol| NodeIndex::new(symbol.index() - block.index());
    for (head, clause) in clauses {
        for node in clause.formula.root().nodes() {
            match *node.label() {
                Node::Symbol(other) if other < block => {
                    graph[vertex(*head)] = graph[vertex(*head)] | spec[other].traits;
                }
                Node::Symbol(other) if other != *head => {
                    graph.add_edge(vertex(*head), vertex(other), ());
                }
                _ => {}
            }
        }
    }
    // A component comes after all that it mentions.
    for component in kosaraju_scc(&graph) {
        let mentioned =
            component.iter().flat_map(|&member| graph.neighbors(member).chain([member]));
        let traits = mentioned.fold(Traits::NONE, |traits, other| traits | graph[other]);
        for member in component {
            graph[member] = traits;
            spec.symbols[block.index() + member.index()].traits = traits;
        }
    }
}

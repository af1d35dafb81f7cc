//! What running a predicate can lead to, read off the graph of who mentions whom.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;

use super::elaborate::Spanned;
use super::{Builtin, Formula, Node, Spec, Symbol, Term};

/// The most clauses of a block whose heads are compared with each other.
const COMPARED: usize = 64;

/// A set of things that a symbol, or any term that mentions it, may do when it runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(pub u8);

impl Traits {
    pub const NONE: Traits = Traits(0);
    /// It may reach a side effect or a non-logical built-in.
    pub const IMPURE: Traits = Traits(1);
    /// It may reach `forall` or `->`. A goal that cannot is searched alike on both sides.
    pub const NEGATIVE: Traits = Traits(2);
    /// It is `IMPURE` in a way that shows the order or the number of solutions.
    pub const ORDERED: Traits = Traits(4 | 1);

    pub fn has(self, other: Traits) -> bool {
        self.0 & other.0 == other.0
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
        self.reached(vec![formula], Builtin::is_non_logical)
    }

    /// A built-in that makes a predicate [`Traits::ORDERED`].
    pub fn ordered_builtin(&self, predicate: Symbol) -> Option<Builtin> {
        let clauses = self[predicate].definition.as_ref()?.written_clauses();
        self.reached(clauses.iter().map(|it| &**it).collect(), |it| {
            self[it.symbol()].traits.has(Traits::ORDERED)
        })
    }

    /// A `wanted` impure built-in within reach of some formulas.
    pub fn reached<'a>(
        &'a self,
        mut pending: Vec<&'a Formula>,
        wanted: impl Fn(Builtin) -> bool,
    ) -> Option<Builtin> {
        let mut seen = FxHashSet::default();
        while let Some(formula) = pending.pop() {
            for node in formula.root().nodes() {
                match (node.label(), node.builtin()) {
                    (_, Some(builtin)) if wanted(builtin) => return Some(builtin),
                    (&Node::Symbol(symbol), None)
                        if self[symbol].traits.has(Traits::IMPURE) && seen.insert(symbol) =>
                    {
                        let clauses =
                            self[symbol].definition.iter().flat_map(|it| it.written_clauses());
                        pending.extend(clauses.map(|clause| &**clause));
                    }
                    _ => {}
                }
            }
        }
        None
    }

    /// Whether a goal is a disjunction, or a call that [repeats](super::Definition::repeats).
    pub fn repeats(&self, goal: Term<'_>) -> bool {
        let &Node::Symbol(symbol) = goal.label() else { return false };
        symbol == Builtin::Or.symbol()
            || self[symbol].definition.as_ref().is_some_and(|it| it.repeats)
    }

    /// Whether a predicate calls no other of its block, and itself only on a part of one and the same
    /// argument. Then it cannot loop where that argument is bound.
    pub fn is_structural(&self, predicate: Symbol) -> bool {
        let Some(definition) = &self[predicate].definition else { return false };
        let calls = definition.written_clauses().iter().flat_map(|clause| {
            let (head, body) = (clause.root().child(0), clause.root().child(1));
            let is_own =
                |it: &Term<'_>| matches!(*it.label(), Node::Symbol(it) if it >= definition.block);
            body.nodes().filter(is_own).map(move |call| (head, call))
        });
        let calls = Vec::from_iter(calls);
        let shrinks = |place: usize, (head, call): (Term<'_>, Term<'_>)| {
            let piece = call.children().nth(place).and_then(Term::as_variable);
            let whole = head.children().nth(place).filter(|it| it.as_variable().is_none());
            matches!(*call.label(), Node::Symbol(it) if it == predicate)
                && piece.is_some()
                && whole.is_some_and(|it| it.nodes().any(|it| it.as_variable() == piece))
        };
        let arity = calls.first().map_or(0, |it| it.0.children().count());
        (0..arity).any(|place| calls.iter().all(|&it| shrinks(place, it)))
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
                Node::Symbol(other)
                    if node.position() != clause.formula.root().child(0).position() =>
                {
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
        let recursive = component.len() > 1 || graph.contains_edge(component[0], component[0]);
        for member in component {
            graph[member] = traits;
            let declaration = &mut spec.symbols[block.index() + member.index()];
            declaration.traits = traits;
            declaration.definition.iter_mut().for_each(|it| it.recursive = recursive);
        }
    }
    let repeats = repeats(spec, clauses);
    let definitions = spec.symbols[block.index()..].iter_mut().flat_map(|it| &mut it.definition);
    definitions.for_each(|definition| definition.repeats = repeats && !definition.tabled);
}

/// Whether the clauses of a block leave a choice even when all arguments are known: of a clause, of a
/// disjunct, of a value for a variable, or within a call.
fn repeats(spec: &Spec, clauses: &[(Symbol, Spanned)]) -> bool {
    let chooses = |clause: &Formula| {
        let in_head = clause.root().child(0).nodes().filter_map(|node| match node.label() {
            Node::Variable(variable) => Some(variable.0 + 1),
            _ => None,
        });
        clause.variables.len() > in_head.max().unwrap_or(0)
            || clause.root().child(1).nodes().any(|node| spec.repeats(node))
    };
    let some = &clauses[..clauses.len().min(COMPARED)];
    let overlaps = |(number, (_, one)): (usize, &(Symbol, Spanned))| {
        some[..number].iter().any(|(_, other)| one.formula.overlaps(&other.formula, None))
    };
    clauses.iter().any(|it| chooses(&it.1.formula)) || some.iter().enumerate().any(overlaps)
}

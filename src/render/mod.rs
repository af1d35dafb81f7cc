//! Derivations for people to read: as text, LaTeX, HTML or DOT.

mod dot;
mod html;
mod latex;
pub mod tables;
mod text;

pub use dot::graph;

use crate::derivation::Derivation;
use crate::kernel::Inference;
use crate::spec::{Flavour, Spec};

/// One inference, in words.
struct Node {
    sequent: String,
    /// The name of the rule.
    rule: &'static str,
    /// The rule with its arguments.
    step: String,
    /// The number of the lemma that it cites.
    cites: Option<u32>,
    /// The indices of the premises that are shown.
    premises: Vec<usize>,
    /// How many more premises there are.
    omitted: usize,
}

impl Node {
    /// The leaf that stands for the missing derivation of an assumed theorem.
    fn assumed(statement: &str) -> Node {
        Node {
            sequent: format!("⊢ {statement}"),
            rule: "assumed",
            step: "assumed".to_owned(),
            cites: None,
            premises: Vec::new(),
            omitted: 0,
        }
    }
}

/// The theorem, or a lemma.
struct Tree {
    /// The number of a lemma.
    number: Option<usize>,
    title: String,
    statement: String,
    /// In prefix order.
    nodes: Vec<Node>,
}

/// Collects the inferences of a derivation as the kernel accepts them.
pub struct Picture<'a> {
    spec: &'a Spec,
    /// As in [`Derivation::claims`], from the first one that is shown.
    trees: Vec<Tree>,
    first: usize,
    /// How many steps of the first tree are shown.
    partial: usize,
    omitted: usize,
    /// The nodes of the current tree that have premises to come.
    open: Vec<usize>,
}

impl<'a> Picture<'a> {
    /// Shows at most `limit` steps: the theorem first, and then the lemmas from the last one back.
    pub fn new(spec: &'a Spec, derivation: &Derivation, limit: usize) -> Picture<'a> {
        let tables =
            derivation.sections.iter().flat_map(|it| it.lemmas.iter().map(|_| Some(it.table)));
        let claims: Vec<_> = derivation.claims().zip(tables.chain([None])).enumerate().collect();
        let (mut trees, mut left, mut partial) = (Vec::new(), limit, 0);
        for &(index, (claim, kind)) in claims.iter().rev() {
            if left == 0 {
                break;
            }
            partial = claim.steps.len().min(left);
            left -= partial;
            let is_assumed = index < derivation.assumptions.len();
            let title = match kind {
                None if derivation.assumptions.is_empty() => "Theorem".to_owned(),
                None => format!("Theorem, assuming {}", derivation.assumptions.join(" and ")),
                Some(None) if is_assumed => format!(
                    "Lemma L{}, the theorem {}, assumed",
                    index + 1,
                    derivation.assumptions[index]
                ),
                Some(None) => format!("Lemma L{}", index + 1),
                Some(Some(Flavour::Inductive)) => format!("Lemma L{}, by induction", index + 1),
                Some(Some(Flavour::Coinductive)) => format!("Lemma L{}, by coinduction", index + 1),
            };
            let (number, statement) = (kind.map(|_| index + 1), claim.statement.show(spec));
            let nodes = Vec::from_iter(is_assumed.then(|| Node::assumed(&statement)));
            trees.push(Tree { number, title, statement, nodes });
        }
        trees.reverse();
        let omitted =
            derivation.claims().map(|claim| claim.steps.len()).sum::<usize>() - (limit - left);
        Picture {
            spec,
            first: claims.len() - trees.len(),
            trees,
            partial,
            omitted,
            open: Vec::new(),
        }
    }

    pub fn add(&mut self, Inference { claim, step, sequent, premises }: Inference<'_>) {
        let Some(nodes) = claim.checked_sub(self.first).map(|tree| &mut self.trees[tree].nodes)
        else {
            return;
        };
        if claim == self.first && nodes.len() == self.partial {
            return self.open.clear();
        }
        let index = nodes.len();
        if let Some(&parent) = self.open.last() {
            nodes[parent].premises.push(index);
            nodes[parent].omitted -= 1;
            self.open.pop_if(|_| nodes[parent].omitted == 0);
        }
        self.open.extend((premises > 0).then_some(index));
        let (sequent, cites) = (sequent.show(self.spec), step.rule.cites().then_some(step.lemma));
        nodes.push(Node {
            sequent,
            rule: step.rule.name(),
            step: step.show(self.spec),
            cites,
            premises: Vec::new(),
            omitted: premises,
        });
    }

    /// The theorem, and then the lemmas from the last one back.
    fn trees(&self) -> impl Iterator<Item = &Tree> {
        self.trees.iter().rev()
    }

    /// Whether the lemma of this number is shown.
    fn shows(&self, lemma: u32) -> bool {
        lemma as usize > self.first
    }

    /// A sentence about the steps that are not shown, if there are any.
    pub fn omission(&self) -> Option<String> {
        (self.omitted > 0)
            .then(|| format!("{} more steps were checked and are not shown.", self.omitted))
    }
}

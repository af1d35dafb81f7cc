//! Derivations for people to read: as text, LaTeX, HTML or DOT.

mod dot;
mod html;
mod latex;
pub mod tables;
mod text;

pub use dot::graph;

use crate::derivation::{Derivation, Head, Rank, Row, Rule, Term};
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
    /// Whether it stands for a whole evaluation, which may look into the tables.
    is_folded: bool,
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
            is_folded: false,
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

/// A table that `eval` looks into.
struct Listing {
    /// From 1.
    number: usize,
    /// A line for each row and each answer that is shown, and then `…` if there are more.
    lines: Vec<String>,
}

/// How many lines a row takes.
fn height(row: &Row) -> usize {
    1 + if row.is_open() { row.answers.len() } else { 0 }
}

/// The lines of a row. An answer is shown as the instance of its call.
fn lines<'r>(spec: &'r Spec, row: &'r Row) -> impl Iterator<Item = String> + 'r {
    let line = move |word: &str, ranks: &[Rank], values: &[Term]| {
        let mut values = values.iter().cloned();
        let arguments = row.arguments.iter().map(|it| {
            it.clone().or_else(|| values.next()).unwrap_or_else(|| Term::atom(Head::hole()))
        });
        let atom = Term::symbol(spec, row.predicate, arguments).show(spec);
        let ranks = Vec::from_iter(ranks.iter().map(Rank::to_string)).join(" ");
        if ranks.is_empty() {
            format!("{word} {atom}")
        } else {
            format!("{word} {atom}    [rank {ranks}]")
        }
    };
    let word = match row.answers[..] {
        _ if row.is_open() => "call",
        [] => "fails",
        _ => "holds",
    };
    let answers = row.answers.iter().filter(|_| row.is_open());
    std::iter::once(line(word, &row.measure, &[]))
        .chain(answers.map(move |it| line("  answer", &[it.rank], &it.values)))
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
    /// From the last table back.
    listings: Vec<Listing>,
    omitted_rows: usize,
    /// The nodes of the current tree that have premises to come.
    open: Vec<usize>,
}

impl<'a> Picture<'a> {
    /// Shows at most `limit` steps: the theorem first, then the lemmas from the last one back, and then
    /// the tables likewise. A row or an answer counts as a step.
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
        let (mut listings, mut omitted_rows) = (Vec::new(), 0);
        for (index, table) in derivation.tables.iter().enumerate().rev() {
            let mut lines = Vec::from_iter(table.iter().flat_map(|it| lines(spec, it)).take(left));
            let missing = table.iter().map(height).sum::<usize>() - lines.len();
            (left, omitted_rows) = (left - lines.len(), omitted_rows + missing);
            if !lines.is_empty() {
                lines.extend((missing > 0).then(|| "…".to_owned()));
                listings.push(Listing { number: index + 1, lines });
            }
        }
        Picture {
            spec,
            listings,
            omitted_rows,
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
            is_folded: step.rule == Rule::Evaluate,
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

    /// A sentence about the steps and rows that are not shown, if there are any.
    pub fn omission(&self) -> Option<String> {
        let what = match (self.omitted, self.omitted_rows) {
            (0, 0) => return None,
            (steps, 0) => format!("{steps} more steps"),
            (0, rows) => format!("{rows} more rows"),
            (steps, rows) => format!("{steps} more steps and {rows} more rows"),
        };
        Some(format!("{what} were checked and are not shown."))
    }
}

//! The text of certificates about two transition systems, against the definitions in `theory.def`.
//!
//! A *finite* lemma goes through the facts of a relation. A *generic* one is the same for all systems.
//! In both, the comments list the hypotheses that the steps number.

mod apart;
mod related;

use std::fmt::{Display, Write};

use rustc_hash::FxHashMap;

use super::Equivalence;
use super::labels::{Label, Labels};
use super::system::{State, Union};
use super::theory::{SIDES, quoted};

/// 0 is the left system, and 1 the right one.
type Side = usize;

/// The name of a lemma or a relation.
#[derive(Clone, Copy)]
struct Named(char, usize);

impl Display for Named {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.0, self.1)
    }
}

pub struct Writer<'a> {
    union: &'a Union,
    labels: &'a Labels,
    equivalence: Equivalence,
    text: String,
    lemmas: usize,
    relations: usize,
    /// The lemmas that one state reaches another silently.
    paths: FxHashMap<[State; 2], Named>,
    /// For each side, that silent paths compose.
    transitivity: [Named; 2],
}

impl<'a> Writer<'a> {
    pub fn new(
        union: &'a Union,
        labels: &'a Labels,
        equivalence: Equivalence,
        statement: &str,
    ) -> Writer<'a> {
        let text =
            format!("linc certificate {}.\nstatement ({statement}).\n", crate::derivation::VERSION);
        let (paths, transitivity) = (FxHashMap::default(), [Named('L', 1), Named('L', 2)]);
        let mut writer = Writer {
            union,
            labels,
            equivalence,
            text,
            lemmas: 0,
            relations: 0,
            paths,
            transitivity,
        };
        for side in SIDES.iter().filter(|_| equivalence.skips_silence()) {
            writer.induction(&format!("forall (x : nat) (y : nat), {side}_silent x y -> forall (w : nat), {side}_silent y w -> {side}_silent x w"), |own| {
                format!("case 1. forallR W. impR. init 1.\nandL 1. forallR W. impR. clause 2 V3. andR. init 1. {}", chain(2, own, "V3 V2", "W", "init 2."))
            });
        }
        writer
    }

    fn finish(mut self, steps: &str) -> String {
        _ = writeln!(self.text, "\nproof.\n{steps}\nqed.");
        self.text
    }

    fn lemma(&mut self, statement: &str, steps: &str) -> Named {
        self.lemmas += 1;
        _ = writeln!(self.text, "lemma L{} ({statement}).\n{steps}\nqed.", self.lemmas);
        Named('L', self.lemmas)
    }

    /// A table of one row, whose steps cite it.
    fn induction(&mut self, statement: &str, steps: impl FnOnce(Named) -> String) -> Named {
        self.text += "induction.\n";
        let lemma = self.lemma(statement, &steps(Named('L', self.lemmas + 1)));
        self.text += "end.\n";
        lemma
    }

    fn relation(&mut self, facts: impl Iterator<Item = String>) -> Named {
        self.relations += 1;
        _ = writeln!(self.text, "relation R{}.", self.relations);
        facts.for_each(|fact| _ = writeln!(self.text, "fact {fact}."));
        self.text += "end.\n";
        Named('R', self.relations)
    }

    fn name(&self, state: State) -> u32 {
        self.union.names[state as usize]
    }

    fn label(&self, label: Label) -> String {
        quoted(self.labels.name(label))
    }

    fn states(&self, side: Side) -> std::ops::Range<State> {
        self.union.roots[side]
            ..self.union.roots.get(side + 1).copied().unwrap_or(self.union.system.len() as State)
    }

    /// The step that proves the transition with this index.
    fn fact(&self, edge: usize) -> String {
        format!("clause {}.", self.union.places.as_ref().map_or(0, |places| places[edge] + 1))
    }

    /// The step that proves a silent path from `from` to `to`. `next` gives the edge to take at a state.
    fn path(&mut self, from: State, to: State, next: impl Fn(State) -> usize) -> String {
        let (mut edges, mut at, side) =
            (Vec::new(), from, SIDES[usize::from(from >= self.union.roots[1])]);
        while at != to && !self.paths.contains_key(&[at, to]) {
            edges.push((at, next(at)));
            at = self.union.system.items[next(at)].to;
        }
        let step = |lemma: Option<&Named>| {
            lemma.map_or("clause 1.".to_owned(), |it| format!("apply {it}."))
        };
        for (source, edge) in edges.into_iter().rev() {
            let steps = format!(
                "clause 2 {}. andR. {} {}",
                self.name(at),
                self.fact(edge),
                step(self.paths.get(&[at, to]))
            );
            let lemma = self
                .lemma(&format!("{side}_silent {} {}", self.name(source), self.name(to)), &steps);
            self.paths.insert([source, to], lemma);
            at = source;
        }
        step(self.paths.get(&[from, to]))
    }

    /// The atom that a state of one side is related to a state of the other.
    fn pair(&self, side: Side, own: &str, other: &str) -> String {
        let [left, right] = ordered(side, own, other);
        format!("{} {left} {right}", self.equivalence.name())
    }

    /// The clause of `related` for this equivalence.
    fn clause(&self) -> usize {
        self.equivalence as usize + 1
    }
}

/// What belongs to a side and to the other, the left one first.
fn ordered<T>(side: Side, own: T, other: T) -> [T; 2] {
    if side == 0 { [own, other] } else { [other, own] }
}

/// Turns hypothesis `at` into the `C` of a lemma `forall terms, A -> forall witnesses, B -> C`.
/// `premise` proves `B`, without that hypothesis.
fn apply(at: usize, lemma: Named, terms: &str, witnesses: &str, premise: &str) -> String {
    let witnesses: String =
        witnesses.split_whitespace().map(|it| format!("forallL {at} {it}. ")).collect();
    format!("use {at} {lemma} {terms}. {witnesses}impL {at}. {premise}")
}

/// Like [`apply`], where `C` is the conclusion.
fn chain(at: usize, lemma: Named, terms: &str, witnesses: &str, premise: &str) -> String {
    format!("{} init {at}.", apply(at, lemma, terms, witnesses, premise))
}

//! From a derivation to the text of a certificate.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::print::Printer;
use super::{Claim, Derivation, Halt, Head, Row, Term, VERSION};
use crate::spec::{Flavour, Spec};
use crate::syntax::Precedence;

/// A term that is used twice gets a name if it has this many nodes.
const WORTH_A_NAME: usize = 5;
/// A statement with fewer nodes than this is written out in full.
const READABLE: usize = 1000;

struct Writer<'a> {
    printer: Printer<'a>,
    text: String,
    /// How often each large term would be written, if each of them were written once.
    uses: FxHashMap<&'a Term, u32>,
}

impl Derivation {
    /// The text of the certificate. There is none after a `halt`, or if a shared term that cannot have
    /// a name has more than `most` nodes in writing.
    pub fn write(&self, spec: &Spec, most: usize, halt: Halt<'_>) -> Option<String> {
        let text = format!("linc certificate {VERSION}.\n");
        let mut writer =
            Writer { printer: Printer::new(spec, usize::MAX), text, uses: FxHashMap::default() };
        writer.count(self.relations.iter().flat_map(|relation| &relation.facts).flatten());
        writer.count(self.tables.iter().flatten().flat_map(Row::terms));
        for claim in self.claims() {
            writer.count(terms(claim));
        }
        if writer.longest_unnamed() > most {
            return None;
        }
        writer.printer.halt = halt;
        writer.printer.types = Some(&self.types);
        for ty in self.types.all().filter(|&it| self.types.is_named(it)) {
            _ = writeln!(writer.text, "type (T{} : {}).", ty.number(), self.types.spelt(spec, ty));
        }
        if self.theorem.statement.size() >= READABLE {
            writer.define([&self.theorem.statement].into_iter());
        }
        writer.sentence("statement", &self.theorem.statement);
        for table in &self.tables {
            writer.text.push_str("table.\n");
            table.iter().for_each(|row| writer.row(spec, row));
        }
        for (relation, number) in self.relations.iter().zip(1..) {
            writer.printer.relations.insert(Head::Relation(relation.clone()), number);
            writer.define(relation.facts.iter().flatten());
            _ = writeln!(writer.text, "relation R{number}.");
            for fact in &relation.facts {
                writer.text.push_str("fact");
                writer.printer.arguments(&mut writer.text, fact);
                writer.text.push_str(".\n");
            }
            writer.text.push_str("end.\n");
        }
        let mut number = self.assumptions.len();
        (1..)
            .zip(&self.assumptions)
            .for_each(|(number, name)| _ = writeln!(writer.text, "assume L{number} {name}."));
        for section in &self.sections[number..] {
            writer.text.push_str(match section.table {
                Some(Flavour::Inductive) => "\ninduction.",
                Some(Flavour::Coinductive) => "\ncoinduction.",
                None => "",
            });
            for lemma in &section.lemmas {
                number += 1;
                writer.text.push('\n');
                writer.define(terms(lemma));
                writer.sentence(&format!("lemma L{number}"), &lemma.statement);
                writer.steps(lemma);
            }
            writer.text.push_str(if section.table.is_some() { "end.\n" } else { "" });
        }
        writer.text.push('\n');
        writer.define(terms(&self.theorem).skip(1));
        writer.text.push_str("proof.\n");
        writer.steps(&self.theorem);
        (!halt()).then_some(writer.text)
    }
}

fn terms(claim: &Claim) -> impl Iterator<Item = &Term> {
    [&claim.statement].into_iter().chain(claim.steps.iter().flat_map(|step| &step.terms))
}

fn is_large(term: &&Term) -> bool {
    term.size() >= WORTH_A_NAME
}

/// Whether a term can be written only inside a comparison.
fn is_arithmetic(term: &Term) -> bool {
    term.connective().is_some_and(|it| it.0.is_operator())
}

/// Whether a term is written as a part of the one above it, as the scope of a quantifier is.
fn is_ascription(term: &Term) -> bool {
    matches!(term.head(), Head::Ascription(_))
}

impl<'a> Writer<'a> {
    fn count(&mut self, terms: impl Iterator<Item = &'a Term>) {
        let mut pending: Vec<_> = terms.filter(is_large).collect();
        while let Some(term) = pending.pop() {
            let uses = self.uses.entry(term).or_default();
            *uses += 1;
            if *uses == 1 {
                pending.extend(term.parts().iter().filter(is_large));
            }
        }
    }

    /// The most nodes that a huge shared term has in writing. One with a loose index cannot have a name,
    /// so it is written out at each use.
    fn longest_unnamed(&self) -> usize {
        let is_huge = |term: &Term| term.loose() > 0 && term.size() == usize::from(u16::MAX);
        let shared = self.uses.iter().filter(|it| *it.1 > 1 && is_huge(it.0));
        let mut pending: Vec<_> = shared.map(|it| (*it.0, false)).collect();
        let mut lengths = FxHashMap::<&Term, usize>::default();
        while let Some((term, ready)) = pending.pop() {
            if ready {
                let parts = term.parts().iter().map(|it| lengths.get(it).copied().unwrap_or(1));
                lengths.insert(term, parts.fold(1, usize::saturating_add));
            } else if term.loose() > 0 && !lengths.contains_key(term) {
                pending.push((term, true));
                pending.extend(term.parts().iter().map(|part| (part, false)));
            }
        }
        lengths.into_values().max().unwrap_or(0)
    }

    /// Names the shared parts of `terms` that have no name yet, each after its own parts.
    fn define(&mut self, terms: impl Iterator<Item = &'a Term>) {
        let mut pending: Vec<_> = terms.filter(is_large).map(|term| (term, None)).collect();
        while let Some((term, uses)) = pending.pop() {
            match uses {
                None => {
                    if let Some(uses) = self.uses.remove(term) {
                        pending.push((term, Some(uses)));
                        pending
                            .extend(term.parts().iter().filter(is_large).map(|part| (part, None)));
                    }
                }
                Some(2..) if term.loose() == 0 && !is_arithmetic(term) && !is_ascription(term) => {
                    let number = self.printer.abbreviations.len() + 1;
                    self.sentence(&format!("term T{number}"), term);
                    self.printer.abbreviations.insert(term.clone(), number);
                }
                Some(_) => {}
            }
        }
    }

    fn sentence(&mut self, opening: &str, term: &Term) {
        _ = write!(self.text, "{opening} (");
        self.printer.term(&mut self.text, term, Precedence::Quantifier);
        self.text.push_str(").\n");
    }

    fn row(&mut self, spec: &Spec, row: &'a Row) {
        self.define(row.terms());
        let mut opening = match row.answers.is_empty() {
            _ if row.is_open() => "call",
            true => "fails",
            false => "holds",
        }
        .to_owned();
        let width = row.measure.iter().rposition(|&it| it > 0).map_or(0, |last| last + 1);
        row.measure[..width].iter().for_each(|rank| _ = write!(opening, " {rank}"));
        let arguments =
            row.arguments.iter().map(|it| it.clone().unwrap_or_else(|| Term::atom(Head::hole())));
        let atom = Term::symbol(spec, row.predicate, arguments);
        // The atom may have a name, which will not do here.
        let name = self.printer.abbreviations.remove_entry(&atom);
        self.sentence(&opening, &atom);
        self.printer.abbreviations.extend(name);
        for answer in row.answers.iter().filter(|_| row.is_open()) {
            _ = write!(self.text, "answer {}", answer.rank);
            self.printer.arguments(&mut self.text, &answer.values);
            self.text.push_str(".\n");
        }
    }

    fn steps(&mut self, claim: &Claim) {
        for step in &claim.steps {
            self.printer.step(&mut self.text, step);
            self.text.push_str(".\n");
        }
        self.text.push_str("qed.\n");
    }
}

//! From a derivation to the text of a certificate.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::print::Printer;
use super::{Claim, Derivation, Head, Term, VERSION};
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
    pub fn write(&self, spec: &Spec) -> String {
        let text = format!("linc certificate {VERSION}.\n");
        let mut writer =
            Writer { printer: Printer::new(spec, usize::MAX), text, uses: FxHashMap::default() };
        writer.count(self.relations.iter().flat_map(|relation| &relation.facts).flatten());
        for claim in self.claims() {
            writer.count(terms(claim));
        }
        if self.theorem.statement.size() >= READABLE {
            writer.define([&self.theorem.statement].into_iter());
        }
        writer.printer.typed = true;
        writer.sentence("statement", &self.written);
        writer.printer.typed = false;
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
        writer.text
    }
}

fn terms(claim: &Claim) -> impl Iterator<Item = &Term> {
    [&claim.statement].into_iter().chain(claim.steps.iter().flat_map(|step| &step.terms))
}

fn is_large(term: &&Term) -> bool {
    term.size() >= WORTH_A_NAME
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
                Some(2..) if term.loose() == 0 => {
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

    fn steps(&mut self, claim: &Claim) {
        for step in &claim.steps {
            self.printer.step(&mut self.text, step);
            self.text.push_str(".\n");
        }
        self.text.push_str("qed.\n");
    }
}

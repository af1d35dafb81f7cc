//! The terms of derivations as text.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Halt, Head, Step, Term};
use crate::spec::{Spec, View, Viewer};
use crate::syntax::Precedence;

/// The most bytes of a term in a message or a picture.
const SHOWN: usize = 2000;

/// How many nodes are written between two questions whether to halt.
const CHECK_EVERY: usize = 1 << 10;

/// Which binders are written with the types that they have been given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Typed {
    None,
    Quantifiers,
    All,
}

/// Writes terms, with `T1`, `T2`, … for those that have been defined.
pub struct Printer<'a> {
    spec: &'a Spec,
    pub abbreviations: FxHashMap<Term, usize>,
    /// The numbers of relations, where they differ from their own.
    pub relations: FxHashMap<Head, u32>,
    pub typed: Typed,
    /// The most bytes of one term.
    pub limit: usize,
    /// Cuts all terms short.
    pub halt: Halt<'a>,
    /// How many nodes have been written.
    nodes: usize,
}

impl<'a> Printer<'a> {
    pub fn new(spec: &'a Spec, limit: usize) -> Printer<'a> {
        Printer {
            spec,
            abbreviations: FxHashMap::default(),
            relations: FxHashMap::default(),
            typed: Typed::None,
            limit,
            halt: &|| false,
            nodes: 0,
        }
    }

    pub fn term(&mut self, text: &mut String, term: &Term, least: Precedence) {
        if !self.spec.write_term(text, self, (term.clone(), least), self.limit) {
            text.push('…');
        }
    }

    pub fn step(&mut self, text: &mut String, step: &Step) {
        text.push_str(step.rule.name());
        if step.rule.is_numbered() {
            _ = write!(text, " {}", step.number);
        }
        if step.rule.cites() {
            _ = write!(text, " L{}", step.lemma);
        }
        self.arguments(text, &step.terms);
    }

    pub fn arguments(&mut self, text: &mut String, terms: &[Term]) {
        for term in terms {
            text.push(' ');
            self.term(text, term, Precedence::Atom);
        }
    }
}

impl Viewer for Printer<'_> {
    type Term = Term;

    fn view(&mut self, term: &Term) -> View<Term> {
        if self.nodes.is_multiple_of(CHECK_EVERY) && (self.halt)() {
            return View::Named("…".to_owned(), Vec::new());
        }
        self.nodes += 1;
        if let Some(number) = self.abbreviations.get(term) {
            return View::Named(format!("T{number}"), Vec::new());
        }
        let parts = term.parts().to_vec();
        let name = match term.head() {
            Head::Lambda(_) => return View::Lambda(term.body()),
            Head::Constant(symbol) | Head::Predicate(symbol) => {
                return View::Symbol(*symbol, parts);
            }
            Head::Bound(index) => return View::Bound(*index as usize, parts),
            head @ Head::Relation(it) => {
                format!("R{}", self.relations.get(head).unwrap_or(&it.number))
            }
            Head::Literal(literal) => literal.to_string(),
            Head::Variable(name, _) => name.to_string(),
            Head::Nominal(number) => format!("N{number}"),
            Head::Parameter(name, predicate) => format!("{name}@{}", self.spec[*predicate].name),
            Head::Marked(predicate) => format!("{}*", self.spec[*predicate].name),
            Head::Overflow => "…".to_owned(),
        };
        View::Named(name, parts)
    }

    fn open(&mut self, scope: &Term) -> (Term, Option<String>) {
        let annotation = scope.annotation();
        let ty = annotation.ty().filter(|_| self.typed != Typed::None);
        (scope.body(), ty.map(|ty| self.spec.show_type(ty)))
    }

    fn domain(&mut self, abstraction: &Term) -> Option<String> {
        (self.typed == Typed::All).then_some(())?;
        Some(self.spec.show_type(abstraction.annotation().ty()?))
    }
}

impl Term {
    /// The term for a reader, cut short after `limit` bytes.
    pub fn text(&self, spec: &Spec, limit: usize) -> String {
        self.typed_text(spec, Typed::None, limit)
    }

    /// Like [`Term::text`], with the types that are written on some binders.
    pub fn typed_text(&self, spec: &Spec, typed: Typed, limit: usize) -> String {
        let (mut text, mut printer) = (String::new(), Printer::new(spec, limit));
        printer.typed = typed;
        printer.term(&mut text, self, Precedence::Quantifier);
        text
    }

    /// The term for a message.
    pub fn show(&self, spec: &Spec) -> String {
        self.text(spec, SHOWN)
    }

    /// The term for a message, with the types that are written in it.
    pub fn show_typed(&self, spec: &Spec) -> String {
        self.typed_text(spec, Typed::All, SHOWN)
    }
}

impl Step {
    /// The step for a message.
    pub fn show(&self, spec: &Spec) -> String {
        let mut text = String::new();
        Printer::new(spec, SHOWN).step(&mut text, self);
        text
    }
}

//! The terms of derivations as text.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Halt, Head, Label, Step, Term, Ty, Types};
use crate::spec::{Spec, TypeNode, View, Viewer};
use crate::syntax::Precedence;

/// The most bytes of a term in a message or a picture.
const SHOWN: usize = 2000;

/// How many nodes are written between two questions whether to halt.
const CHECK_EVERY: usize = 1 << 10;

/// A type with more nodes than this is written as a name.
const LARGE_TYPE: usize = 64;

/// Which binders are written with the types that they have been given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Typed {
    None,
    Quantifiers,
    All,
}

/// How an ascription is written, other than that of a quantifier.
#[derive(Clone, Copy)]
pub enum Ascriptions {
    /// As in a certificate.
    Kept,
    Dropped,
    /// As an argument of the identity, which a specification can have too.
    Redexes,
}

/// Writes terms, with `T1`, `T2`, … for those that have been defined.
pub struct Printer<'a> {
    spec: &'a Spec,
    pub abbreviations: FxHashMap<Term, usize>,
    /// The numbers of relations, where they differ from their own.
    pub relations: FxHashMap<Head, u32>,
    pub typed: Typed,
    /// The types of the ascriptions. Without them the terms must have none.
    pub types: Option<&'a Types>,
    ascriptions: Ascriptions,
    /// Whether large types go by their names, which only a certificate defines.
    names_types: bool,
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
            types: None,
            ascriptions: Ascriptions::Kept,
            names_types: true,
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
        match step.instance.zip(self.types) {
            Some((ty, types)) => {
                _ = write!(text, " (L{} : {})", step.lemma, types.text(self.spec, ty))
            }
            None if step.rule.cites() => _ = write!(text, " L{}", step.lemma),
            None => {}
        }
        self.arguments(text, &step.terms);
    }

    fn type_text(&self, types: &Types, ty: Ty) -> String {
        match self.names_types {
            true => types.text(self.spec, ty),
            false => types.write(self.spec, ty, self.limit, |_| false),
        }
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
            Head::Ascription(ty) => {
                let ty = self.types.map(|it| self.type_text(it, *ty)).unwrap_or_default();
                return match self.ascriptions {
                    Ascriptions::Kept => View::Ascribed(parts[0].clone(), ty),
                    Ascriptions::Dropped => self.view(&parts[0]),
                    Ascriptions::Redexes => View::Named(format!("(X : {ty}\\ X)"), parts),
                };
            }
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
        if let (&Head::Ascription(ty), Some(types)) = (scope.head(), self.types) {
            let domain = types.split(ty, 1).0.first().map(|&it| self.type_text(types, it));
            return (scope.parts()[0].body(), domain);
        }
        let annotation = scope.annotation();
        let ty = annotation.ty().filter(|_| self.typed != Typed::None);
        (scope.body(), ty.map(|ty| self.spec.show_type(ty)))
    }

    fn domain(&mut self, abstraction: &Term) -> Option<String> {
        (self.typed == Typed::All).then_some(())?;
        Some(self.spec.show_type(abstraction.annotation().ty()?))
    }
}

impl Types {
    /// Whether a certificate has a name for a type.
    pub fn is_named(&self, ty: Ty) -> bool {
        self.size(ty) > LARGE_TYPE
    }

    /// A type as a certificate writes it.
    pub fn text(&self, spec: &Spec, ty: Ty) -> String {
        self.write(spec, ty, usize::MAX, |it| self.is_named(it))
    }

    /// Like [`Self::text`], but not by its own name.
    pub fn spelt(&self, spec: &Spec, ty: Ty) -> String {
        self.write(spec, ty, usize::MAX, |it| it != ty && self.is_named(it))
    }

    /// A type with names for the parts that are `named`, cut short after `limit` bytes.
    fn write(&self, spec: &Spec, ty: Ty, limit: usize, named: impl Fn(Ty) -> bool) -> String {
        enum Piece {
            Text(&'static str),
            Type(Ty),
        }
        let is_arrow = |it: Label| it == Label::Node(TypeNode::Arrow);
        let (mut text, mut pending) = (String::new(), vec![Piece::Type(ty)]);
        while let Some(piece) = pending.pop() {
            let (label, parts) = match piece {
                _ if text.len() > limit => return text + "…",
                Piece::Text(piece) => {
                    text.push_str(piece);
                    continue;
                }
                Piece::Type(ty) if named(ty) => {
                    _ = write!(text, "T{}", ty.number());
                    continue;
                }
                Piece::Type(ty) => self.shape(ty),
            };
            let (name, separator) = match label {
                Label::Node(TypeNode::Arrow) => (String::new(), " -> "),
                Label::Node(TypeNode::Tuple) => (String::new(), " * "),
                Label::Node(TypeNode::Parameter(number)) => (format!("A{}", number + 1), " "),
                Label::Node(TypeNode::Named(kind)) => match &spec.kinds()[kind.0].name {
                    name if spec.lookup_kind(name) == Some(kind) => (name.to_string(), " "),
                    name => (format!("P@{name}"), " "),
                },
                Label::Hidden { predicate, clause, number } => {
                    (format!("C{}A{}@{}", clause + 1, number + 1, spec[predicate].name), " ")
                }
                Label::Opaque(_) => ("_".to_owned(), " "),
            };
            text.push_str(&name);
            for (place, &part) in parts.iter().enumerate().rev() {
                let (own, below) = self.shape(part);
                match below.is_empty() || is_arrow(label) && (place == 1 || !is_arrow(own)) {
                    true => pending.push(Piece::Type(part)),
                    false => {
                        pending.extend([Piece::Text(")"), Piece::Type(part), Piece::Text("(")])
                    }
                }
                pending.extend((place > 0 || !name.is_empty()).then_some(Piece::Text(separator)));
            }
        }
        text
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
        printer.term(&mut text, &self.erased(), Precedence::Quantifier);
        text
    }

    /// Like [`Term::text`], with the types of its quantifiers, and its other ascriptions, all spelt out.
    pub fn ascribed_text(
        &self,
        spec: &Spec,
        types: &Types,
        how: Ascriptions,
        limit: usize,
    ) -> String {
        let (mut text, mut printer) = (String::new(), Printer::new(spec, limit));
        (printer.types, printer.ascriptions, printer.names_types) = (Some(types), how, false);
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
        let terms: Vec<_> = self.terms.iter().map(Term::erased).collect();
        Printer::new(spec, SHOWN).step(&mut text, &self.clone().with(terms));
        text
    }
}

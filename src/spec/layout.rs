//! Writing terms, of any representation, as text that reads back as the same term.

use super::{Builtin, Spec, Symbol};
use crate::syntax::{Precedence, is_infix};

/// The root of a normal term, with its parts.
pub enum View<T> {
    Lambda(T),
    Symbol(Symbol, Vec<T>),
    /// A de Bruijn index.
    Bound(usize, Vec<T>),
    /// The elements of a list that is to be written in brackets.
    List(Vec<T>),
    /// A term with the text of its type.
    Ascribed(T, String),
    /// Any other head, as it is written.
    Named(String, Vec<T>),
}

/// A way to look at terms.
pub trait Viewer {
    type Term;

    fn view(&mut self, term: &Self::Term) -> View<Self::Term>;

    /// The body of the scope of a quantifier, which may be η-short, and the type to write for its
    /// variable.
    fn open(&mut self, scope: &Self::Term) -> (Self::Term, Option<String>);

    /// The type to write for the variable of an abstraction.
    fn domain(&mut self, _abstraction: &Self::Term) -> Option<String> {
        None
    }
}

enum Piece<'a, T> {
    Text(&'a str),
    Name(String),
    /// With the loosest precedence that needs no parentheses in its place.
    Term(T, Precedence),
    /// Likewise, for a side of a comparison or of an operator of arithmetic.
    Operand(T, Precedence),
    /// Ends the scope of a bound name.
    Unbind,
}

struct Layout<'a, V: Viewer> {
    spec: &'a Spec,
    viewer: &'a mut V,
    /// The bound names in scope, the innermost last.
    binders: Vec<String>,
    pieces: Vec<Piece<'a, V::Term>>,
}

impl Spec {
    /// Appends a term to `text`, in parentheses if it binds looser than `least`. A term with shared
    /// parts can be far longer in writing, so this stops after `limit` bytes and gives `false`.
    pub fn write_term<V: Viewer>(
        &self,
        text: &mut String,
        viewer: &mut V,
        (term, least): (V::Term, Precedence),
        limit: usize,
    ) -> bool {
        let mut layout = Layout { spec: self, viewer, binders: Vec::new(), pieces: Vec::new() };
        let (mut pending, end) = (vec![Piece::Term(term, least)], text.len().saturating_add(limit));
        while let Some(piece) = pending.pop() {
            let is_operand = matches!(piece, Piece::Operand(..));
            match piece {
                _ if text.len() > end => return false,
                Piece::Text(piece) => text.push_str(piece),
                Piece::Name(name) => text.push_str(&name),
                Piece::Unbind => _ = layout.binders.pop(),
                Piece::Term(term, least) | Piece::Operand(term, least) => {
                    let precedence =
                        if is_operand { layout.operand(&term) } else { layout.split(&term) };
                    if precedence < least {
                        text.push('(');
                        pending.push(Piece::Text(")"));
                    }
                    pending.extend(layout.pieces.drain(..).rev());
                }
            }
        }
        true
    }

    /// `name`, with primes if a symbol has it.
    pub fn unused(&self, mut name: String) -> String {
        while self.lookup(&name).is_some() {
            name.push('\'');
        }
        name
    }
}

impl<'a, V: Viewer> Layout<'a, V> {
    /// Lists the pieces of a term, and gives its precedence.
    fn split(&mut self, term: &V::Term) -> Precedence {
        match self.viewer.view(term) {
            View::Lambda(body) => {
                let (mut name, body) = (self.bind(), Piece::Term(body, Precedence::Lambda));
                name.extend(self.viewer.domain(term).map(|ty| format!(" : {ty}")));
                self.pieces.extend([Piece::Name(name), Piece::Text("\\ "), body, Piece::Unbind]);
                Precedence::Lambda
            }
            View::Ascribed(term, ty) => {
                let term = Piece::Term(term, Precedence::Quantifier);
                self.pieces.extend([Piece::Text("("), term, Piece::Name(format!(" : {ty})"))]);
                Precedence::Atom
            }
            View::Symbol(symbol, parts) => self.symbol(symbol, parts),
            View::List(elements) => self.sequence("[", elements, "]"),
            View::Named(name, parts) => self.application(Piece::Name(name), parts),
            View::Bound(index, parts) => {
                let name = self.binders.iter().nth_back(index).cloned().unwrap_or_default();
                self.application(Piece::Name(name), parts)
            }
        }
    }

    /// Like [`Self::split`], inside a comparison. There a declared `+` or `mod`, and a negative
    /// argument, must not look like arithmetic.
    fn operand(&mut self, term: &V::Term) -> Precedence {
        let precedence = match self.viewer.view(term) {
            View::Symbol(symbol, parts) if is_infix(&self.spec[symbol].name) => {
                self.application(Piece::Name(format!("({})", self.spec[symbol].name)), parts)
            }
            _ => self.split(term),
        };
        for piece in &mut self.pieces {
            let Piece::Term(argument, Precedence::Atom) = piece else { continue };
            let name = match self.viewer.view(argument) {
                View::Symbol(symbol, parts) if parts.is_empty() => {
                    self.spec[symbol].name.to_string()
                }
                View::Named(name, parts) if parts.is_empty() => name,
                _ => continue,
            };
            if name == "div" || name == "mod" || name.parse().is_ok_and(i64::is_negative) {
                *piece = Piece::Name(format!("({name})"));
            }
        }
        precedence
    }

    /// A comparison, or an operator of arithmetic, with its two sides.
    fn arithmetic(&mut self, builtin: Builtin, parts: Vec<V::Term>) -> Precedence {
        use Precedence::{Apply, Equal, Product, Sum};
        let name = &*self.spec[builtin.symbol()].name;
        let (sign, precedence, sides) = match builtin {
            _ if builtin.is_comparison() => (name, Equal, [Sum, Sum]),
            Builtin::Add | Builtin::Subtract => (&name[1..], Sum, [Sum, Product]),
            _ => (&name[1..], Product, [Product, Apply]),
        };
        let sides = parts.into_iter().zip(sides).map(|(part, least)| Piece::Operand(part, least));
        self.infix(sign, sides);
        precedence
    }

    fn infix(&mut self, sign: &'a str, sides: impl Iterator<Item = Piece<'a, V::Term>>) {
        let operator = || [Piece::Text(" "), Piece::Text(sign), Piece::Text(" ")];
        self.pieces.extend(sides.flat_map(|side| operator().into_iter().chain([side])).skip(3));
    }

    /// A tuple or a list.
    fn sequence(&mut self, open: &'a str, parts: Vec<V::Term>, close: &'a str) -> Precedence {
        let item = |part| [Piece::Text(", "), Piece::Term(part, Precedence::Infix)];
        self.pieces.push(Piece::Text(open));
        self.pieces.extend(parts.into_iter().flat_map(item).skip(1).chain([Piece::Text(close)]));
        Precedence::Atom
    }

    fn bind(&mut self) -> String {
        let name = self.spec.unused(format!("x{}", self.binders.len() + 1));
        self.binders.push(name.clone());
        name
    }

    fn application(&mut self, head: Piece<'a, V::Term>, parts: Vec<V::Term>) -> Precedence {
        let precedence = if parts.is_empty() { Precedence::Atom } else { Precedence::Apply };
        let argument = |part| [Piece::Text(" "), Piece::Term(part, Precedence::Atom)];
        self.pieces.push(head);
        self.pieces.extend(parts.into_iter().flat_map(argument));
        precedence
    }

    fn symbol(&mut self, symbol: Symbol, parts: Vec<V::Term>) -> Precedence {
        use Precedence::{And, Apply, Equal, Implies, Infix, Or, Quantifier};
        let name = &*self.spec[symbol].name;
        let (precedence, sides) = match (Builtin::of(symbol), &parts[..]) {
            (Some(Builtin::Implies), [_, _]) => (Implies, [Or, Implies]),
            (Some(Builtin::Or), [_, _]) => (Or, [Or, And]),
            (Some(Builtin::And), [_, _]) => (And, [And, Equal]),
            (Some(Builtin::Equal), [_, _]) => (Equal, [Infix, Infix]),
            (Some(it), [_, _]) if it.is_comparison() || it.is_operator() => {
                return self.arithmetic(it, parts);
            }
            (None, [_, _]) if is_infix(name) => (Infix, [Apply, Infix]),
            (Some(Builtin::Tuple), _) => return self.sequence("(", parts, ")"),
            (Some(Builtin::Forall | Builtin::Exists | Builtin::Nabla), [scope]) => {
                let (body, ty) = self.viewer.open(scope);
                let binder = match (self.bind(), ty) {
                    (variable, Some(ty)) => format!("{name} ({variable} : {ty}), "),
                    (variable, None) => format!("{name} {variable}, "),
                };
                self.pieces.extend([
                    Piece::Name(binder),
                    Piece::Term(body, Quantifier),
                    Piece::Unbind,
                ]);
                return Quantifier;
            }
            _ if is_infix(name) => {
                return self.application(Piece::Name(format!("({name})")), parts);
            }
            _ => return self.application(Piece::Text(name), parts),
        };
        let sides = parts.into_iter().zip(sides).map(|(part, least)| Piece::Term(part, least));
        self.infix(name, sides);
        precedence
    }
}

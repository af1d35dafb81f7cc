//! Terms as text that reads back as the same term.

use std::fmt::Write;

use super::{Cell, Renaming, Tag, Terms};
use crate::spec::{Builtin, Literal, Spec};
use crate::syntax::{Precedence, is_infix};

/// The most bytes in one printed term. A term with shared parts can be far longer in writing.
const MAX_TEXT: usize = 1 << 28;

/// Prints terms, with one name for each variable in all of them.
pub struct Printer<'a> {
    spec: &'a Spec,
    variables: Renaming,
    /// The name of each variable that has a number.
    names: Vec<String>,
    /// The names that no new variable may take.
    reserved: Vec<String>,
}

enum Piece<'a> {
    Text(&'a str),
    /// A normal term, and the loosest precedence that needs no parentheses in its place.
    Term(Cell, Precedence),
    /// The innermost bound name.
    Innermost,
    /// Ends the scope of a bound name.
    Unbind,
}

impl<'a> Printer<'a> {
    pub fn new(spec: &'a Spec) -> Printer<'a> {
        Printer { spec, variables: Renaming::default(), names: Vec::new(), reserved: Vec::new() }
    }

    /// Calls `term` by `name` if it is an unbound variable without a name yet.
    pub fn christen(&mut self, terms: &mut Terms, term: Cell, name: &str) {
        let term = terms.resolve(term);
        if term.is_variable() && self.variables.number(term) == self.names.len() {
            self.names.push(name.to_owned());
        }
        self.reserved.push(name.to_owned());
    }

    /// The normal form of a term without loose indices.
    pub fn print(&mut self, terms: &mut Terms, term: Cell) -> String {
        let term = terms.freeze(term, &mut self.variables);
        for (number, variable) in self.variables.atoms().iter().enumerate().skip(self.names.len()) {
            let stem = if variable.is(Tag::Logic) { "H" } else { "h" };
            self.names.push(self.unused(format!("{stem}{}", number + 1)));
        }
        let mut layout = Layout { printer: self, terms, text: String::new(), binders: Vec::new() };
        layout.run(term);
        let text = layout.text;
        terms.allowance.spent |= text.len() > MAX_TEXT;
        text
    }

    fn unused(&self, mut name: String) -> String {
        while self.spec.lookup(&name).is_some() || self.reserved.contains(&name) {
            name.push('\'');
        }
        name
    }
}

struct Layout<'a, 'b> {
    printer: &'b Printer<'a>,
    terms: &'b mut Terms,
    text: String,
    /// The bound names in scope, the innermost last.
    binders: Vec<String>,
}

impl<'a> Layout<'a, '_> {
    fn run(&mut self, term: Cell) {
        let mut pending = vec![Piece::Term(term, Precedence::Quantifier)];
        let mut pieces = Vec::new();
        while let Some(piece) = pending.pop().filter(|_| self.text.len() <= MAX_TEXT) {
            match piece {
                Piece::Text(text) => self.text.push_str(text),
                Piece::Innermost => self.text.push_str(self.binders.last().map_or("", |name| name)),
                Piece::Unbind => _ = self.binders.pop(),
                Piece::Term(term, _) if term.width() == 0 => self.atom(term),
                Piece::Term(term, least) => {
                    if self.split(term, &mut pieces) < least {
                        self.text.push('(');
                        pending.push(Piece::Text(")"));
                    }
                    pending.extend(pieces.drain(..).rev());
                }
            }
        }
    }

    fn atom(&mut self, term: Cell) {
        let (text, printer, number) = (&mut self.text, self.printer, term.payload() as usize);
        _ = match (term.tag(), self.terms.store.as_literal(term)) {
            (_, Some(Literal::Number(number))) => write!(text, "{number}"),
            (_, Some(Literal::Text(string))) => write!(text, "{}", Literal::quoted(string)),
            (Tag::Constant, _) => match &*printer.spec[term.shape().symbol()].name {
                name if is_infix(name) => write!(text, "({name})"),
                name => text.write_str(name),
            },
            (Tag::Bound, _) => {
                text.write_str(self.binders.iter().nth_back(number).map_or("_", |it| it))
            }
            (Tag::Nominal, _) => text.write_str(&printer.unused(format!("n{number}"))),
            _ => text.write_str(printer.names.get(number).map_or("_", |name| name)),
        };
    }

    fn bind(&mut self) {
        self.binders.push(self.printer.unused(format!("x{}", self.binders.len() + 1)));
    }

    /// Lists the pieces of a compound term, and gives its precedence.
    fn split(&mut self, term: Cell, pieces: &mut Vec<Piece<'a>>) -> Precedence {
        use Precedence::{And, Apply, Atom, Equal, Implies, Infix, Lambda, Or, Quantifier};
        let spec = self.printer.spec;
        let parts = &self.terms.parts_of(term).to_vec()[..];
        let name = term.is(Tag::Constant).then(|| &*spec[term.shape().symbol()].name);
        let space = || Piece::Text(" ");
        let mut binary = |precedence, left, right| {
            let operator = Piece::Text(name.unwrap_or_default());
            let (left, right) = (Piece::Term(parts[0], left), Piece::Term(parts[1], right));
            pieces.extend([left, space(), operator, space(), right]);
            precedence
        };
        match (term.shape().builtin(), parts) {
            (Some(Builtin::Implies), [_, _]) => binary(Implies, Or, Implies),
            (Some(Builtin::Or), [_, _]) => binary(Or, Or, And),
            (Some(Builtin::And), [_, _]) => binary(And, And, Equal),
            (Some(Builtin::Equal), [_, _]) => binary(Equal, Infix, Infix),
            (None, [_, _]) if name.is_some_and(is_infix) => binary(Infix, Apply, Infix),
            (Some(Builtin::Tuple), _) => {
                for (number, &part) in parts.iter().enumerate() {
                    let separator = Piece::Text(if number == 0 { "(" } else { ", " });
                    pieces.extend([separator, Piece::Term(part, Infix)]);
                }
                pieces.push(Piece::Text(")"));
                Atom
            }
            (Some(Builtin::Forall | Builtin::Exists | Builtin::Nabla), &[scope]) => {
                let quantifier = Piece::Text(name.unwrap_or_default());
                let body = match scope.tag() {
                    Tag::Lambda => self.terms.part(scope, 0),
                    _ => self.terms.eta_expand(scope),
                };
                self.bind();
                pieces.extend([quantifier, space(), Piece::Innermost, Piece::Text(", ")]);
                pieces.extend([Piece::Term(body, Quantifier), Piece::Unbind]);
                Quantifier
            }
            (_, &[body]) if term.is(Tag::Lambda) => {
                self.bind();
                let body = Piece::Term(body, Lambda);
                pieces.extend([Piece::Innermost, Piece::Text("\\ "), body, Piece::Unbind]);
                Lambda
            }
            _ => {
                let head = name.map(|_| Cell::symbol(term.shape().symbol()));
                let all =
                    head.iter().chain(parts).flat_map(|&part| [space(), Piece::Term(part, Atom)]);
                pieces.extend(all.skip(1));
                Apply
            }
        }
    }
}

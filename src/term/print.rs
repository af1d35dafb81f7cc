//! Working terms as text.

use super::{Cell, Renaming, Tag, Terms};
use crate::spec::{Spec, Symbol, View, Viewer};
use crate::syntax::Precedence;

/// The most bytes in one printed term.
const MAX_TEXT: usize = 1 << 28;
/// About the most bytes of a term in a message.
const EXCERPT: usize = 400;
/// How many nodes are printed between two looks at the budget.
const CHECK_EVERY: usize = 1 << 12;

/// Prints terms, with one name for each variable in all of them.
pub struct Printer<'a> {
    spec: &'a Spec,
    variables: Renaming,
    /// The name of each variable that has a number.
    names: Vec<String>,
    /// The names that no new variable may take.
    reserved: Vec<String>,
    /// The empty list and `::`, while lists are written in brackets.
    brackets: Option<(Symbol, Symbol)>,
}

impl<'a> Printer<'a> {
    pub fn new(spec: &'a Spec) -> Printer<'a> {
        let (variables, names, reserved) = Default::default();
        Printer { spec, variables, names, reserved, brackets: None }
    }

    /// Calls `term` by `name` if it is an unbound variable without a name yet.
    pub fn name(&mut self, terms: &mut Terms, term: Cell, name: &str) {
        let term = terms.resolve(term);
        if term.is_variable() && self.variables.number(term) == self.names.len() {
            self.names.push(name.to_owned());
        }
        self.reserved.push(name.to_owned());
    }

    /// Does [`Self::name`], unless another variable has that name.
    pub fn name_if_free(&mut self, terms: &mut Terms, term: Cell, name: &str) {
        if !self.reserved.iter().any(|it| it == name) {
            self.name(terms, term, name);
        }
    }

    /// The normal form of a term without loose indices. If it is too long, the budget is spent.
    pub fn print(&mut self, terms: &mut Terms, term: Cell) -> String {
        let limit = terms.budget.bytes.map_or(MAX_TEXT, |bytes| MAX_TEXT.min(bytes / 4));
        let (text, whole) = self.write(terms, term, limit);
        terms.budget.spent |= !whole;
        text
    }

    /// Like [`Self::print`], with each whole list in brackets.
    pub fn print_with_brackets(&mut self, terms: &mut Terms, term: Cell) -> String {
        self.brackets = self.spec.list_constants();
        let text = self.print(terms, term);
        self.brackets = None;
        text
    }

    /// The beginning of what [`Self::print`] gives, for a message.
    pub fn excerpt(&mut self, terms: &mut Terms, term: Cell) -> String {
        let (text, whole) = self.write(terms, term, EXCERPT);
        if whole { text } else { text + "…" }
    }

    /// Stops after about `limit` bytes, and says whether the text is whole.
    fn write(&mut self, terms: &mut Terms, term: Cell, limit: usize) -> (String, bool) {
        let term = terms.freeze(term, &mut self.variables);
        for (number, variable) in self.variables.atoms().iter().enumerate().skip(self.names.len()) {
            let stem = if variable.is(Tag::Logic) { "H" } else { "h" };
            let mut name = self.spec.unused(format!("{stem}{}", number + 1));
            while self.reserved.contains(&name) {
                name.push('\'');
            }
            self.names.push(name);
        }
        let (mut text, mut viewer) = (String::new(), Frozen { printer: self, terms, nodes: 0 });
        let whole =
            self.spec.write_term(&mut text, &mut viewer, (term, Precedence::Quantifier), limit);
        (text, whole)
    }
}

/// Looks at the terms that a printer has frozen.
struct Frozen<'a> {
    printer: &'a Printer<'a>,
    terms: &'a mut Terms,
    nodes: usize,
}

impl Frozen<'_> {
    /// The elements of a term that is to be written in brackets.
    fn elements(&mut self, mut term: Cell) -> Option<Vec<Cell>> {
        let ((nil, cons), mut elements) = (self.printer.brackets?, Vec::new());
        while term.is(Tag::Constant) {
            match *self.terms.parts_of(term) {
                [] if term.shape().symbol() == nil => return Some(elements),
                [first, rest] if term.shape().symbol() == cons => {
                    elements.push(first);
                    term = rest;
                }
                _ => break,
            }
        }
        None
    }
}

impl Viewer for Frozen<'_> {
    type Term = Cell;

    fn view(&mut self, &term: &Cell) -> View<Cell> {
        self.nodes += 1;
        if self.terms.budget.spent
            || self.nodes.is_multiple_of(CHECK_EVERY) && self.terms.overspent()
        {
            return View::Named("…".to_owned(), Vec::new());
        }
        if let Some(elements) = self.elements(term) {
            return View::List(elements);
        }
        let (head, mut parts) = (self.terms.head(term), self.terms.parts_of(term).to_vec());
        if term.is(Tag::Apply) {
            parts.remove(0);
        }
        let number = head.payload() as usize;
        let name = match (head.tag(), self.terms.store.as_literal(head)) {
            (_, Some(literal)) => return View::Named(literal.to_string(), Vec::new()),
            (Tag::Lambda, _) => return View::Lambda(parts[0]),
            (Tag::Constant, _) => return View::Symbol(head.shape().symbol(), parts),
            (Tag::Bound, _) => return View::Bound(number, parts),
            (Tag::Nominal, _) => self.printer.spec.unused(format!("n{number}")),
            _ => self.printer.names.get(number).cloned().unwrap_or_default(),
        };
        View::Named(name, parts)
    }

    fn open(&mut self, &scope: &Cell) -> (Cell, Option<String>) {
        match scope.tag() {
            Tag::Lambda => (self.terms.part(scope, 0), None),
            _ => (self.terms.eta_expand(scope), None),
        }
    }
}

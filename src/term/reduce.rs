//! β-reduction. A substitution copies only the nodes that have loose indices.

use super::{Cell, Rewrite, Shape, Tag, Terms, Visit};
use crate::spec::MAX_ARITY;

/// How many reductions of one head pass between two looks at the budget.
const CHECK_EVERY: usize = 1 << 10;

impl Terms {
    /// The head normal form: an abstraction, a constant with its arguments, or an atom or unbound
    /// variable, alone or applied.
    #[inline(always)]
    pub fn resolve(&mut self, term: Cell) -> Cell {
        let term = self.heap.follow(term);
        if term.is(Tag::Apply) && self.is_redex(term) {
            return self.reduce(term, self.arguments.len());
        }
        term
    }

    #[inline(always)]
    pub fn is_redex(&self, application: Cell) -> bool {
        matches!(self.head(application).tag(), Tag::Apply | Tag::Lambda | Tag::Constant)
    }

    /// The head normal form of `function` applied to `arguments`.
    #[inline(always)]
    pub fn apply(&mut self, function: Cell, arguments: &[Cell]) -> Cell {
        if let &[argument] = arguments
            && function.is(Tag::Lambda)
        {
            let body = self.instantiate(function, argument);
            return self.resolve(body);
        }
        let base = self.arguments.len();
        self.arguments.extend(arguments.iter().rev());
        self.reduce(function, base)
    }

    /// The body of an abstraction, with `argument` for its variable.
    #[inline(never)]
    fn instantiate(&mut self, abstraction: Cell, argument: Cell) -> Cell {
        let mut substitution = Beta { count: 1, argument: |_: &Terms, _| argument };
        self.rewrite(&mut substitution, self.part(abstraction, 0), 0).unwrap_or(Cell::TRUE)
    }

    /// Applies `term` to the arguments above `base`.
    fn reduce(&mut self, mut term: Cell, base: usize) -> Cell {
        for step in 1.. {
            if step % CHECK_EVERY == 0 {
                self.overspent();
            }
            term = self.heap.follow(term);
            let available = self.arguments.len() - base;
            if self.is_closure(term) {
                term = self.force(term);
            } else if available == 0
                && term.shape() == Shape::apply(2)
                && let head = self.head(term)
                && head.is(Tag::Lambda)
                && !self.budget.spent
            {
                term = self.instantiate(head, self.part(term, 1));
            } else if term.is(Tag::Apply) && (available > 0 || self.is_redex(term)) {
                for number in (1..term.width()).rev() {
                    self.arguments.push(self.part(term, number));
                }
                term = self.part(term, 0);
            } else if available == 0 {
                return term;
            } else if term.is(Tag::Lambda) && !self.budget.spent {
                let mut count = 0;
                while count < available && term.is(Tag::Lambda) {
                    (term, count) = (self.part(term, 0), count + 1);
                }
                let first = self.arguments.len() - count;
                let argument = |terms: &Terms, index| terms.arguments[first + index];
                let mut substitution = Beta { count: count as u32, argument };
                term = self.rewrite(&mut substitution, term, 0).unwrap_or(Cell::TRUE);
                self.arguments.truncate(first);
            } else {
                break;
            }
        }
        self.attach(term, base)
    }

    /// Gives the arguments above `base` to a head that does not reduce.
    fn attach(&mut self, head: Cell, base: usize) -> Cell {
        let count = self.arguments.len() - base;
        let shape = match head.tag() {
            Tag::Constant if head.width() + count <= MAX_ARITY => {
                for number in 0..head.width() {
                    self.parts.push(self.part(head, number));
                }
                Shape::constant(head.shape().symbol(), head.width() + count)
            }
            Tag::Constant | Tag::Lambda => {
                self.budget.spent = true;
                self.arguments.truncate(base);
                return Cell::TRUE;
            }
            _ => {
                self.parts.push(head);
                Shape::apply(count + 1)
            }
        };
        self.parts.extend(self.arguments[base..].iter().rev());
        self.arguments.truncate(base);
        self.assemble(shape)
    }

    /// The body of the abstraction that `function` is η-equal to.
    pub fn eta_expand(&mut self, function: Cell) -> Cell {
        let function = self.shift(function, 1);
        self.apply(function, &[Cell::bound(0)])
    }

    /// Moves a term under `by` more abstractions.
    #[inline]
    pub fn shift(&mut self, term: Cell, by: u32) -> Cell {
        if by == 0 || self.summary(term).loose() == 0 {
            return term;
        }
        self.shift_loose(term, by)
    }

    #[inline(never)]
    fn shift_loose(&mut self, term: Cell, by: u32) -> Cell {
        self.rewrite(&mut Shift(by), term, 0).unwrap_or(Cell::TRUE)
    }
}

/// Replaces each of the `count` innermost loose indices by its `argument`.
struct Beta<F> {
    count: u32,
    argument: F,
}

impl<F: Fn(&Terms, usize) -> Cell> Rewrite for Beta<F> {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        if terms.summary(term).loose() <= depth {
            Visit::Replace(term)
        } else if !term.is(Tag::Bound) {
            Visit::Descend(term)
        } else if term.payload() - depth < self.count {
            let argument = (self.argument)(terms, (term.payload() - depth) as usize);
            Visit::Replace(terms.shift(argument, depth))
        } else {
            Visit::Replace(Cell::bound(term.payload() - self.count))
        }
    }
}

struct Shift(u32);

impl Rewrite for Shift {
    #[inline]
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        if terms.summary(term).loose() <= depth {
            Visit::Replace(term)
        } else if term.is(Tag::Bound) {
            Visit::Replace(Cell::bound(term.payload() + self.0))
        } else {
            Visit::Descend(term)
        }
    }
}

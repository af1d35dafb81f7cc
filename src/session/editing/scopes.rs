//! Which binders are open at a token of a formula.

use rustc_hash::FxHashMap;

/// Something that has begun and not yet ended. The order is that of precedence, the loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Opening {
    Parenthesis,
    List,
    Quantifier,
    Not,
    Lambda,
}

/// The formula between two connectives.
#[derive(Clone, Copy, Default)]
pub struct Atom {
    /// How many occurrences had been noted when it began.
    pub first: usize,
    /// Whether a comparison of integers has been seen in it, or around it.
    pub is_arithmetic: bool,
}

struct Frame<'a> {
    opening: Opening,
    /// The name that it binds, with its entity and the one that it hides.
    binding: Option<(&'a str, usize, Option<usize>)>,
    outer: Atom,
}

/// The variables of one clause or goal, by the numbers of their entities.
#[derive(Default)]
pub struct Scopes<'a> {
    frames: Vec<Frame<'a>>,
    /// The free variables, and the bound ones in scope.
    pub names: FxHashMap<&'a str, usize>,
    pub atom: Atom,
    /// Each bound variable whose scope has ended, and where.
    pub ended: Vec<(usize, usize)>,
}

impl<'a> Scopes<'a> {
    /// Begins a parenthesis, a list or a negation, after so many occurrences.
    pub fn open(&mut self, opening: Opening, first: usize) {
        self.frames.push(Frame { opening, binding: None, outer: self.atom });
        self.atom.first = first;
    }

    pub fn bind(&mut self, opening: Opening, name: &'a str, entity: usize) {
        let binding = Some((name, entity, self.names.insert(name, entity)));
        self.frames.push(Frame { opening, binding, outer: self.atom });
    }

    /// Ends, at an offset, all that binds at least as tightly as `loosest`.
    pub fn end(&mut self, loosest: Opening, offset: usize) {
        while let Some(frame) = self.frames.pop_if(|it| it.opening >= loosest) {
            let Some((name, entity, hidden)) = frame.binding else { continue };
            self.ended.push((entity, offset));
            match hidden {
                Some(hidden) => self.names.insert(name, hidden),
                None => self.names.remove(name),
            };
        }
    }

    /// Ends the innermost parenthesis or list.
    pub fn close(&mut self, offset: usize) {
        self.end(Opening::Quantifier, offset);
        self.atom = self.frames.pop().map_or(self.atom, |it| it.outer);
    }

    /// Whether a comma here parts the elements of a list, and not those of a tuple.
    pub fn is_in_list(&self) -> bool {
        let bracket = self.frames.iter().rfind(|it| it.opening <= Opening::List);
        bracket.is_some_and(|it| it.opening == Opening::List)
    }
}

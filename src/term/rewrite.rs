//! The one traversal behind every operation that maps a term to a term.

use rustc_hash::FxHashMap;

use super::{Cell, Shape, Terms};

/// After this many nodes a traversal remembers its results, as the term may be a small graph
/// that unfolds to a huge tree.
const REMEMBER_AFTER: usize = 1 << 14;

/// What to do with a subterm.
pub enum Visit {
    Replace(Cell),
    /// Rewrite the parts of this term, which has some.
    Descend(Cell),
    /// Give up the whole traversal.
    Stop,
}

/// A map on terms. It must give the same result for the same subterm at the same depth.
pub trait Rewrite {
    /// Looks at a subterm under `depth` abstractions.
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit;

    /// Takes the rewritten parts of `term` off [`Terms::parts`], and gives the result for it.
    #[inline]
    fn leave(&mut self, terms: &mut Terms, term: Cell) -> Cell {
        terms.assemble(term.shape())
    }
}

/// A node whose parts are being rewritten.
#[derive(Clone, Copy)]
pub(super) struct Position {
    term: Cell,
    next: u32,
    /// The depth of the parts.
    depth: u32,
}

impl Position {
    fn first_of(term: Cell, depth: u32) -> Position {
        Position { term, next: 0, depth: depth + u32::from(term.shape() == Shape::LAMBDA) }
    }
}

impl Terms {
    /// Rewrites a term that stands under `depth` abstractions. Gives `None` if `map` stops, or if
    /// the allowance is spent.
    #[inline]
    pub fn rewrite(&mut self, map: &mut impl Rewrite, term: Cell, depth: u32) -> Option<Cell> {
        match map.enter(self, term, depth) {
            Visit::Replace(result) => Some(result),
            Visit::Stop => None,
            Visit::Descend(term) => {
                let (path, parts) = (self.path.len(), self.parts.len());
                let result = self.descend(map, Position::first_of(term, depth));
                self.path.truncate(path);
                self.parts.truncate(parts);
                result
            }
        }
    }

    fn descend(&mut self, map: &mut impl Rewrite, mut at: Position) -> Option<Cell> {
        let (root, mut nodes) = (self.path.len(), 0);
        let mut known: Option<FxHashMap<(Cell, u32), Cell>> = None;
        loop {
            while (at.next as usize) < at.term.width() {
                let part = self.part(at.term, at.next as usize);
                at.next += 1;
                match map.enter(self, part, at.depth) {
                    Visit::Replace(result) => self.parts.push(result),
                    Visit::Stop => return None,
                    Visit::Descend(term) => {
                        nodes += 1;
                        if nodes >= REMEMBER_AFTER {
                            if nodes % REMEMBER_AFTER == 0 && self.overspent() {
                                return None;
                            }
                            if let Some(&result) =
                                known.get_or_insert_default().get(&(term, at.depth))
                            {
                                self.parts.push(result);
                                continue;
                            }
                        }
                        self.path.push(at);
                        at = Position::first_of(term, at.depth);
                    }
                }
            }
            let (term, result) = (at.term, map.leave(self, at.term));
            if self.path.len() == root {
                return Some(result);
            }
            at = self.path.pop()?;
            self.parts.push(result);
            if let Some(known) = &mut known {
                known.insert((term, at.depth), result);
            }
        }
    }

    /// Whether the last of [`Self::parts`] are the very parts of `term`.
    #[inline]
    pub fn has_same_parts(&self, term: Cell) -> bool {
        let new = &self.parts[self.parts.len() - term.width()..];
        self.parts_of(term).iter().zip(new).all(|(old, new)| old == new)
    }

    /// Takes the parts of `term` off [`Self::parts`], and gives it back as it was.
    #[inline]
    pub fn keep(&mut self, term: Cell) -> Cell {
        self.parts.truncate(self.parts.len() - term.width());
        term
    }
}

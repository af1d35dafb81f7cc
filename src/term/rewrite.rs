//! The one traversal behind every operation that maps a term to a term.

use rustc_hash::FxHashMap;

use super::{Cell, Shape, Terms};

/// After this many nodes a traversal remembers its results, as the term may be a small graph
/// that unfolds to a huge tree.
const REMEMBER_AFTER: usize = 1 << 14;

/// The nodes between two looks at the budget. Each may begin a traversal of its own.
const CHECK_EVERY: usize = 1 << 10;

/// To this height a traversal recurses, which is faster than keeping its own stack.
const RECURSION: u32 = 48;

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

    /// The result for `term`, whose parts, under `depth` abstractions, have been rewritten to `parts`.
    #[inline(always)]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _depth: u32) -> Cell {
        terms.make(term.shape(), parts)
    }
}

/// A traversal under way.
struct Walk<'a, M> {
    map: &'a mut M,
    /// How many nodes it has entered.
    nodes: usize,
    known: Option<FxHashMap<(Cell, u32), Cell>>,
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
    /// the budget is spent.
    #[inline(always)]
    pub fn rewrite(&mut self, map: &mut impl Rewrite, term: Cell, depth: u32) -> Option<Cell> {
        match map.enter(self, term, depth) {
            Visit::Replace(result) => Some(result),
            Visit::Stop => None,
            Visit::Descend(term) => Walk { map, nodes: 0, known: None }.node(self, term, depth, 0),
        }
    }

    /// Whether `parts` are the very parts of `term`.
    #[inline(always)]
    pub fn has_parts(&self, term: Cell, parts: &[Cell]) -> bool {
        self.home(term)[term.address()..].iter().zip(parts).all(|(old, new)| old == new)
    }
}

impl<M: Rewrite> Walk<'_, M> {
    /// Rewrites the parts of a node that lies `height` nodes below the root.
    fn node(&mut self, terms: &mut Terms, term: Cell, depth: u32, height: u32) -> Option<Cell> {
        self.nodes += 1;
        let inside = Position::first_of(term, depth);
        if height >= RECURSION || self.nodes >= REMEMBER_AFTER {
            return self.iterate(terms, inside);
        }
        match term.width() {
            1 => self.small::<1>(terms, inside, height),
            2 => self.small::<2>(terms, inside, height),
            3 => self.small::<3>(terms, inside, height),
            _ => self.iterate(terms, inside),
        }
    }

    #[inline(always)]
    fn small<const N: usize>(
        &mut self,
        terms: &mut Terms,
        at: Position,
        height: u32,
    ) -> Option<Cell> {
        let mut parts: [Cell; N] = terms.array_of(at.term);
        for part in &mut parts {
            *part = match self.map.enter(terms, *part, at.depth) {
                Visit::Replace(result) => result,
                Visit::Stop => return None,
                Visit::Descend(term) => self.node(terms, term, at.depth, height + 1)?,
            };
        }
        Some(self.map.leave(terms, at.term, &parts, at.depth))
    }

    #[inline(never)]
    fn iterate(&mut self, terms: &mut Terms, at: Position) -> Option<Cell> {
        let (path, parts) = (terms.path.len(), terms.parts.len());
        let result = self.descend(terms, at);
        terms.path.truncate(path);
        terms.parts.truncate(parts);
        result
    }

    fn descend(&mut self, terms: &mut Terms, mut at: Position) -> Option<Cell> {
        let root = terms.path.len();
        loop {
            while (at.next as usize) < at.term.width() {
                let part = terms.part(at.term, at.next as usize);
                at.next += 1;
                match self.map.enter(terms, part, at.depth) {
                    Visit::Replace(result) => terms.parts.push(result),
                    Visit::Stop => return None,
                    Visit::Descend(term) => {
                        self.nodes += 1;
                        if self.nodes.is_multiple_of(CHECK_EVERY) && terms.overspent() {
                            return None;
                        }
                        if self.nodes >= REMEMBER_AFTER {
                            let known = self.known.get_or_insert_default();
                            if let Some(&result) = known.get(&(term, at.depth)) {
                                terms.parts.push(result);
                                continue;
                            }
                        }
                        terms.path.push(at);
                        at = Position::first_of(term, at.depth);
                    }
                }
            }
            let term = at.term;
            let result = terms.take_parts(term.width(), |terms, parts| {
                self.map.leave(terms, term, parts, at.depth)
            });
            if terms.path.len() == root {
                return Some(result);
            }
            at = terms.path.pop()?;
            terms.parts.push(result);
            if let Some(known) = &mut self.known {
                known.insert((term, at.depth), result);
            }
        }
    }
}

//! Substitution for the loose indices of interned terms. Each result is kept, also for each subterm, so
//! a term that differs from an earlier one along one path costs that path.

use super::{Cell, Renaming, Rewrite, Shape, Tag, Terms, Visit};

/// Stands for an index that has no image.
const NO_IMAGE: Cell = Cell::code(0, 0);

/// An image for each of the first loose indices, and the index from which the others are numbered.
#[derive(Clone, Copy)]
pub struct Substitution(Cell);

impl Substitution {
    /// There is none if it would change nothing.
    pub fn new(terms: &mut Terms, images: &[Option<Cell>], rest: u32) -> Option<Substitution> {
        if images.iter().copied().eq((0..rest).map(|index| Some(Cell::bound(index)))) {
            return None;
        }
        terms.parts.push(Cell::code(rest, 0));
        terms.parts.extend(images.iter().map(|image| image.unwrap_or(NO_IMAGE)));
        Some(Substitution(terms.intern_parts(Shape::apply(images.len() + 1))))
    }

    fn word(self, depth: u32) -> u64 {
        u64::from(depth) << 32 | self.0.address() as u64
    }
}

impl Terms {
    /// The normal form of an interned term under a substitution, unless it has an index without an image.
    #[inline]
    pub fn substitute(&mut self, term: Cell, by: Option<Substitution>) -> Option<Cell> {
        match by {
            Some(mut by) if !term.is_plain() => self.rewrite(&mut by, term, 0),
            _ => Some(term),
        }
    }

    /// The interned body of an interned function, up to η.
    #[inline]
    pub fn body(&mut self, function: Cell) -> Cell {
        if function.is(Tag::Lambda) {
            return self.part(function, 0);
        }
        let body = self.eta_expand(function);
        self.freeze(body, &mut Renaming::default())
    }

    /// Like [`Self::intern`], but an application may have any head.
    #[inline(always)]
    pub(super) fn intern_reduct(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        if shape.is(Tag::Apply)
            && matches!(parts[0].tag(), Tag::Apply | Tag::Lambda | Tag::Constant)
        {
            let redex = self.make(shape, parts);
            return self.freeze(redex, &mut Renaming::default());
        }
        self.intern(shape, parts)
    }
}

impl Rewrite for Substitution {
    #[inline]
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        if terms.summary(term).loose() <= depth {
            return Visit::Replace(term);
        } else if !term.is(Tag::Bound) {
            let inside = depth + u32::from(term.is(Tag::Lambda));
            let known = terms.results.substituted.get((term, self.word(inside)));
            return known.map_or(Visit::Descend(term), |it| Visit::Replace(it[0]));
        }
        let (index, count) = ((term.payload() - depth) as usize, self.0.width() - 1);
        if index >= count {
            let rest = terms.part(self.0, 0).payload();
            return Visit::Replace(Cell::bound(term.payload() - count as u32 + rest));
        }
        match terms.part(self.0, index + 1) {
            NO_IMAGE => Visit::Stop,
            image if image.is(Tag::Bound) => Visit::Replace(Cell::bound(image.payload() + depth)),
            image if terms.summary(image).loose() == 0 => Visit::Replace(image),
            image => {
                let shift = Substitution::new(terms, &[], depth);
                terms.substitute(image, shift).map_or(Visit::Stop, Visit::Replace)
            }
        }
    }

    #[inline]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], depth: u32) -> Cell {
        let result = terms.intern_reduct(term.shape(), parts);
        terms.results.substituted.keep(&terms.store, (term, self.word(depth)), [result; 2]);
        result
    }
}

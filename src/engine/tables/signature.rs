//! What the parameters of a frozen goal stand for.
//!
//! "`p x` is provable for the eigenvariable `x`" and "these instances of `p x` hold" are different
//! facts, and so are `forall x, nabla y, p x y` and `nabla y, forall x, p x y`. So the key of a
//! goal holds its side, and the kind and the level of each parameter.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::engine::context::Context;
use crate::term::{Cell, Shape, Tag, Terms};

type Few<T> = SmallVec<[T; 16]>;

/// An interned term: the context of a goal, applied to the shapes of its parameters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Signature(pub Cell);

/// The most signatures that are remembered.
const MOST_KNOWN: usize = 1 << 16;

/// Canonical signatures, by what they were made of.
#[derive(Default)]
pub struct Signatures(FxHashMap<(u128, Context, bool), Signature>);

impl Signatures {
    /// Does [`Signature::canonical`].
    #[inline]
    pub fn canonical(
        &mut self,
        terms: &mut Terms,
        side: Context,
        mirrored: bool,
        atoms: &[Cell],
    ) -> Signature {
        let kind =
            |atom: &Cell| if atom.is_variable() { 1 + u32::from(atom.is(Tag::Eigen)) } else { 3 };
        let byte = |atom: &Cell| (atom.level() << 2 | kind(atom)) as u8;
        if atoms.len() > 16 || atoms.iter().any(|atom| atom.level() >= 64) {
            return Signature::canonical(terms, side, mirrored, atoms);
        } else if self.0.len() == MOST_KNOWN {
            self.0.clear();
        }
        let bytes = atoms.iter().fold(0, |all, atom| all << 8 | u128::from(byte(atom)));
        let known = self.0.entry((bytes, side.side_at(0), mirrored));
        *known.or_insert_with(|| Signature::canonical(terms, side, mirrored, atoms))
    }
}

impl Signature {
    /// That of a goal on the right that has no parameter: the default context, by itself.
    pub const GROUND: Signature = Signature(Cell::code(0, 0));

    /// The signature that renames nothing.
    pub fn exact(terms: &mut Terms, context: Context, atoms: &[Cell]) -> Signature {
        Signature::new(terms, context, atoms.iter().map(|atom| atom.shape()))
    }

    /// The signature that keeps only who can see whom, so that goals which differ in nothing else
    /// share it. With `mirrored`, eigenvariables of the left become logic variables of the right.
    #[inline(always)]
    pub fn canonical(
        terms: &mut Terms,
        side: Context,
        mirrored: bool,
        atoms: &[Cell],
    ) -> Signature {
        let side = if mirrored { Context::default() } else { side };
        if atoms.is_empty() {
            return Signature(side.side_at(0).with(0));
        }
        Signature::renumbered(terms, side, mirrored, atoms)
    }

    fn renumbered(terms: &mut Terms, side: Context, mirrored: bool, atoms: &[Cell]) -> Signature {
        let kind = |number: usize| match atoms[number].tag() {
            Tag::Eigen if mirrored => Tag::Logic,
            tag => tag,
        };
        // A variable sees the names of its own level, which therefore come first.
        let rank = |number: usize| {
            u64::from(atoms[number].level()) << 36
                | (15 - kind(number) as u64) << 32
                | number as u64
        };
        let mut order: Few<u64> = (0..atoms.len()).map(rank).collect();
        order.sort_unstable();
        let mut order: Few<usize> = order.iter().map(|&rank| rank as u32 as usize).collect();
        let (mut shapes, mut level) = (Few::from_elem(Shape::LAMBDA, atoms.len()), 0);
        // Quantifiers of one kind commute.
        for band in order.chunk_by_mut(|&a, &b| kind(a) == kind(b)) {
            band.sort_unstable();
            let tag = kind(band[0]);
            level += u32::from(tag == Tag::Eigen && !side.is_left());
            for &number in &*band {
                level += u32::from(tag == Tag::Nominal);
                shapes[number] = Shape::new(tag, level);
            }
        }
        Signature::new(terms, side.side_at(level), shapes.into_iter())
    }

    fn new(
        terms: &mut Terms,
        context: Context,
        shapes: impl ExactSizeIterator<Item = Shape>,
    ) -> Signature {
        let width = shapes.len() + 1;
        if width == 1 {
            return Signature(context.with(0));
        }
        terms.parts.push(context.with(0));
        terms.parts.extend(shapes.map(|shape| Cell::code(shape.payload(), shape.tag() as usize)));
        Signature(terms.intern_parts(Shape::apply(width)))
    }

    pub fn context(self, terms: &Terms) -> Context {
        Context::of(terms.head(self.0))
    }

    /// The number of parameters.
    pub fn len(self) -> usize {
        self.0.width().saturating_sub(1)
    }

    /// The shape of the atom that a parameter stands for.
    pub fn shape(self, terms: &Terms, parameter: usize) -> Shape {
        let code = terms.part(self.0, parameter + 1);
        Shape(code.payload() << 4 | code.address() as u32)
    }

    /// Fills `atoms` with a nominal or a new variable for each parameter.
    pub fn instantiate(self, terms: &mut Terms, atoms: &mut Vec<Cell>) {
        atoms.clear();
        atoms.extend((0..self.len()).map(|parameter| match self.shape(terms, parameter) {
            shape if shape.is(Tag::Nominal) => Cell::atom(shape),
            shape => terms.heap.variable(shape.tag(), shape.payload()),
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn goals_share_a_signature_just_if_the_same_names_see_each_other() {
        let terms = &mut Terms::new();
        let mut of = |left, mirrored, atoms: [(Tag, u32); 2]| {
            Signature::canonical(
                terms,
                Context::new(left, 0),
                mirrored,
                &atoms.map(|it| Cell::atom(Shape::new(it.0, it.1))),
            )
            .0
        };
        let outside = of(false, false, [(Tag::Logic, 0), (Tag::Nominal, 1)]);
        assert_eq!(outside, of(false, false, [(Tag::Logic, 3), (Tag::Nominal, 7)]));
        assert_eq!(outside, of(true, true, [(Tag::Eigen, 1), (Tag::Nominal, 2)]));
        assert_ne!(outside, of(true, false, [(Tag::Eigen, 1), (Tag::Nominal, 2)]));
        assert_ne!(outside, of(false, false, [(Tag::Logic, 1), (Tag::Nominal, 1)]));
        assert_ne!(outside, of(false, false, [(Tag::Eigen, 1), (Tag::Nominal, 2)]));
    }
}

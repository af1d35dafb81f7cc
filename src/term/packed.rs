//! First-order terms without variables, packed into a few words each, and sets of them.
//!
//! A packed term is its shapes in prefix order. It needs no store, so it means the same to every worker, and to
//! find it in a set is one wait for memory where interning has one for each new node.

use std::hash::BuildHasher;

use prefetch_index::prefetch_index;
use rustc_hash::FxBuildHasher;

use super::{Cell, Numbered, Place, Shape, Slots, Summary, Tag, Terms};
use crate::spec::Symbol;

pub type Word = u16;

/// The most words of a row of terms. A longer one is better kept with its parts shared.
const LONGEST: usize = 255;
const ROOM: usize = LONGEST + 4;
/// A word below this is a symbol with its arity, and one from here on a small integer.
const INTEGER: Word = 1 << 15;
/// The two halves of any other shape stand between two of these, so that it can be read from either end.
const ESCAPE: Word = Word::MAX;

/// Packs terms, and remembers where the parts of the last unpacked ones came from.
#[derive(Default)]
pub struct Packer {
    /// What has been packed, with room after it.
    output: Vec<Word>,
    pending: Vec<Cell>,
    source: Vec<Word>,
    /// The address of the first unpacked node, and for each from there on its part of the source.
    base: usize,
    spans: Vec<(u16, u16)>,
    /// For each term that is being unpacked, where its words end.
    ends: Vec<u16>,
}

impl Packer {
    /// The words of some terms, if they have only constants and literals, and are short.
    #[inline(always)]
    pub fn pack(&mut self, terms: &Terms, all: &[Cell]) -> Option<&[Word]> {
        self.output.resize(ROOM, 0);
        let output: &mut [Word; ROOM] = self.output.first_chunk_mut()?;
        let (mut all, mut length) = (all.iter(), 0);
        self.pending.clear();
        while let Some(mut term) = self.pending.pop().or_else(|| all.next().copied()) {
            loop {
                term = terms.heap.follow(term);
                if term.is_in(Place::Ground)
                    && let Some(&(start, end)) =
                        self.spans.get(term.address().wrapping_sub(self.base))
                {
                    let words = &self.source[start.into()..end.into()];
                    output.get_mut(length..length + words.len())?.copy_from_slice(words);
                    length += words.len();
                    break;
                }
                length = write_shape(term.shape(), output, length)?;
                term = match *terms.parts_of(term) {
                    [] => break,
                    [first, last] if first == Cell::atom(first.shape()) => {
                        length = write_shape(first.shape(), output, length)?;
                        last
                    }
                    [first, ref others @ ..] => {
                        others.iter().rev().for_each(|&part| self.pending.push(part));
                        first
                    }
                };
            }
        }
        (length <= LONGEST).then(|| &self.output[..length])
    }

    /// Makes working terms of some packed ones. Until the next call they must stay where they are on the heap,
    /// since what is packed of them is copied from their words.
    pub fn unpack(&mut self, terms: &mut Terms, words: &[Word]) -> &[Cell] {
        let (Packer { pending: made, source, base, spans, ends, .. }, cells) =
            (self, &mut terms.heap.cells);
        words.clone_into(source);
        *base = cells.len();
        // A term takes a cell in its parent, and perhaps one for its summary.
        spans.resize(2 * words.len(), (0, 0));
        made.clear();
        ends.clear();
        let (mut rest, mut after) = (words, words.len() as u16);
        while let Some(shape) = pop_shape(&mut rest) {
            let (mut term, mut end) = (Cell::atom(shape), after);
            after = rest.len() as u16;
            if shape.width() > 0 {
                cells.push(Cell(Summary::EMPTY.0));
                term = Cell::new(shape, Place::Ground, cells.len());
                for _ in 0..shape.width() {
                    cells.push(made.pop().unwrap_or(Cell::TRUE));
                    end = ends.pop().unwrap_or(end);
                }
                spans[term.address() - *base] = (after, end);
            }
            made.push(term);
            ends.push(end);
        }
        spans.truncate(cells.len() - *base);
        made.reverse();
        made
    }
}

impl Terms {
    /// Fills `all` with the interned terms for some packed ones.
    pub fn intern_packed(&mut self, mut words: &[Word], all: &mut Vec<Cell>) {
        all.clear();
        while let Some(shape) = pop_shape(&mut words) {
            let first = all.len() - shape.width();
            all[first..].reverse();
            let term = self.store.intern(shape, &all[first..]);
            all.truncate(first);
            all.push(term);
        }
        all.reverse();
    }
}

/// Writes the shape of a constant or a literal at a place, and gives the place after it.
#[inline(always)]
fn write_shape(shape: Shape, output: &mut [Word; ROOM], place: usize) -> Option<usize> {
    const COMMON: u32 = Shape::constant(Symbol((1 << 12) - 1), 7).0 & !15;
    if place > LONGEST {
        return None;
    } else if shape.0 & !COMMON == Tag::Constant as u32 {
        output[place] = (shape.symbol().0 << 3 | shape.payload() & 7) as Word;
        return Some(place + 1);
    } else if let Some(value) =
        Cell::atom(shape).as_small().filter(|it| (0..(ESCAPE - INTEGER).into()).contains(it))
    {
        output[place] = INTEGER + value as Word;
        return Some(place + 1);
    }
    output[place..place + 4].copy_from_slice(&[
        ESCAPE,
        (shape.0 >> 16) as Word,
        shape.0 as Word,
        ESCAPE,
    ]);
    (shape.is(Tag::Constant) || shape.is(Tag::Literal)).then_some(place + 4)
}

#[inline(always)]
fn pop_shape(words: &mut &[Word]) -> Option<Shape> {
    let shape;
    (shape, *words) = match **words {
        [] => return None,
        [ref rest @ .., word] if word < INTEGER => {
            (Shape::constant(Symbol((word >> 3).into()), (word & 7).into()), rest)
        }
        [ref rest @ .., _, high, low, ESCAPE] => {
            (Shape(u32::from(high) << 16 | u32::from(low)), rest)
        }
        [ref rest @ .., word] => (Cell::small((word - INTEGER).into())?.shape(), rest),
    };
    Some(shape)
}

/// A member of a [`PackedSet`]: the place of its words.
pub type Member = u32;

/// Rows of packed terms in the order of insertion. Each follows its length and a member that it names.
#[derive(Default)]
pub struct PackedSet {
    words: Vec<Word>,
    index: Slots<Numbered>,
    len: usize,
}

impl PackedSet {
    pub const FIRST: Member = 3;

    #[inline(always)]
    pub fn hash(row: &[Word]) -> u32 {
        FxBuildHasher.hash_one(row) as u32
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether its members could no longer be numbered.
    pub fn is_full(&self) -> bool {
        self.words.len() > Member::MAX as usize / 8 * 7
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.index.bytes()
    }

    #[inline(always)]
    pub fn get(&self, member: Member) -> &[Word] {
        let (before, words) = self.words.split_at(member as usize);
        &words[..before[before.len() - 1].into()]
    }

    /// The member that was given when this one was inserted.
    pub fn link(&self, member: Member) -> Member {
        let words = &self.words[member as usize - 3..];
        u32::from(words[0]) << 16 | u32::from(words[1])
    }

    pub fn after(&self, member: Member) -> Option<Member> {
        let next = member as usize + self.get(member).len() + Self::FIRST as usize;
        (next <= self.words.len()).then_some(next as Member)
    }

    pub fn members(&self) -> impl Iterator<Item = Member> {
        std::iter::successors((self.len > 0).then_some(Self::FIRST), |&member| self.after(member))
    }

    /// Begins to fetch the slot for a hash.
    #[inline(always)]
    pub fn prefetch_slot(&self, hash: u32) {
        self.index.prefetch(hash);
    }

    /// Begins to fetch the first row with a hash.
    #[inline(always)]
    pub fn prefetch_row(&self, hash: u32, length: usize) {
        if let Ok(slot) = self.index.find(hash, |it| it.hash == hash) {
            prefetch_index(&self.words, slot.number as usize - 1);
            prefetch_index(&self.words, slot.number as usize + length - 1);
        }
    }

    #[inline(always)]
    pub fn contains(&self, hash: u32, row: &[Word]) -> bool {
        self.index.find(hash, |it| it.hash == hash && self.get(it.number) == row).is_ok()
    }

    /// Gives the member if the row is new.
    #[inline]
    pub fn insert(&mut self, hash: u32, row: &[Word], link: Member) -> Option<Member> {
        let vacancy =
            self.index.find(hash, |it| it.hash == hash && self.get(it.number) == row).err()?;
        self.words.extend([(link >> 16) as Word, link as Word, row.len() as Word]);
        let number = self.words.len() as Member;
        self.words.extend_from_slice(row);
        self.index.fill(vacancy, Numbered { hash, number });
        self.len += 1;
        Some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::{Builtin, Literal, Spec};
    use crate::term::Renaming;

    #[test]
    fn two_terms_pack_alike_just_if_they_are_equal_and_come_back_the_same() {
        let (mut terms, mut random) = (Terms::new(), fastrand::Rng::with_seed(1));
        terms.store.learn(&Spec::new());
        let numbers = [0, 1, -1, 32_766, 32_767, 65_535, 1 << 40].map(Literal::Number);
        let literals = numbers.into_iter().chain([Literal::Text("a".into())]);
        let mut pool: Vec<Cell> = literals.map(|it| terms.store.literal(&it)).collect();
        let (mut packer, mut set, mut seen) = (Packer::default(), PackedSet::default(), Vec::new());
        for _ in 0..2000 {
            let among = if random.bool() { 4 } else { pool.len() };
            let parts: Vec<Cell> =
                (0..[1, 2, 2, 9][random.usize(..4)]).map(|_| pool[random.usize(..among)]).collect();
            let term = terms.make(Shape::constant(Builtin::Tuple.symbol(), parts.len()), &parts);
            let Some(words) = packer.pack(&terms, &[term]).map(Vec::from) else { continue };
            let mut back = Vec::new();
            let frozen = terms.freeze(term, &mut Renaming::default());
            let is_new = set.insert(PackedSet::hash(&words), &words, 7).is_some();
            assert_eq!(is_new, !seen.contains(&frozen));
            seen.push(frozen);
            terms.intern_packed(&words, &mut back);
            assert_eq!(back, [frozen]);
            let unpacked = packer.unpack(&mut terms, &words)[0];
            assert_eq!(terms.freeze(unpacked, &mut Renaming::default()), frozen);
            assert_eq!(packer.pack(&terms, &[unpacked]), Some(&words[..]));
            pool.extend([unpacked, terms.part(unpacked, 0)]);
        }
        assert!(set.len() > 500 && set.len() < seen.len() && set.members().count() == set.len());
        assert!(set.members().all(|member| set.link(member) == 7));
    }

    #[test]
    fn a_variable_a_name_or_an_abstraction_is_not_packed() {
        let mut terms = Terms::new();
        let (variable, identity) =
            (terms.heap.variable(Tag::Eigen, 1), terms.abstract_over(1, Cell::bound(0)));
        for part in [variable, Cell::nominal(1), identity] {
            let term = terms.equation(part, Cell::TRUE);
            assert_eq!(Packer::default().pack(&terms, &[term]), None);
        }
    }
}

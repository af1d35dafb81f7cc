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
/// So many words are copied at once, though fewer may be wanted.
const STRIDE: usize = 32;
const ROOM: usize = LONGEST + 1 + STRIDE;
/// A word below this is a symbol with its arity, and one from here on a small integer.
const INTEGER: Word = 1 << 15;
/// The two halves of any other shape stand between two of these, so that it can be read from either end.
const ESCAPE: Word = Word::MAX;

/// A row of words, with room after it.
type Row = [Word; ROOM];

/// Packs terms, and remembers where the parts of the last unpacked ones came from.
pub struct Packer {
    output: Vec<Word>,
    /// The terms that wait to be packed.
    pending: [Cell; LONGEST + 1],
    source: Source,
}

/// The words of the last unpacked terms.
struct Source {
    words: Row,
    /// The address of the first unpacked cell, and for each node from there on its part of the words.
    base: usize,
    spans: Vec<Span>,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: u8,
    length: u8,
}

impl Default for Packer {
    fn default() -> Packer {
        let source = Source { words: [0; ROOM], base: 0, spans: Vec::new() };
        Packer { output: Vec::new(), pending: [Cell::TRUE; LONGEST + 1], source }
    }
}

impl Packer {
    /// The words of some terms, if they have only constants and literals, and are short.
    pub fn pack(&mut self, terms: &Terms, all: &[Cell]) -> Option<&[Word]> {
        let mut output = std::mem::take(&mut self.output);
        let end = self.pack_at(terms, all, &mut output, 0);
        self.output = output;
        Some(&self.output[..end?])
    }

    /// Does [`Self::pack`] into `words` from `start` on, and gives the end. What follows that is arbitrary.
    #[inline(always)]
    pub fn pack_at(
        &mut self,
        terms: &Terms,
        all: &[Cell],
        words: &mut Vec<Word>,
        start: usize,
    ) -> Option<usize> {
        if words.len() < start + ROOM {
            words.resize(start + 2 * ROOM, 0);
        }
        let (output, mut length) = (words[start..].first_chunk_mut()?, 0);
        for &term in all {
            length = self.write(terms, term, output, length)?;
        }
        (length <= LONGEST).then_some(start + length)
    }

    /// Writes a term at a place, and gives the place after it.
    #[inline(always)]
    fn write(
        &mut self,
        terms: &Terms,
        mut term: Cell,
        output: &mut Row,
        mut place: usize,
    ) -> Option<usize> {
        let (Packer { pending, source, .. }, mut height) = (self, 0);
        loop {
            term = terms.heap.follow(term);
            // A new list, or any other chain of pairs that begin with an atom.
            while is_short(term.shape(), 2)
                && !term.is_ground()
                && place < LONGEST
                && let Some(&[first, last]) =
                    terms.heap.cells.get(term.address()..term.address() + 2)
                && let Some(atom) = atom_word(terms.heap.follow(first).shape())
            {
                (output[place], output[place + 1]) = (short_word(term.shape()), atom);
                (term, place) = (terms.heap.follow(last), place + 2);
            }
            if place > LONGEST {
                return None;
            } else if let Some(span) = source.span_of(term) {
                place = source.copy(span, output, place)?;
            } else {
                place = write_shape(term.shape(), output, place)?;
                if let [first, ref others @ ..] = *terms.parts_of(term) {
                    for &part in others.iter().rev() {
                        *pending.get_mut(height)? = part;
                        height += 1;
                    }
                    term = first;
                    continue;
                }
            }
            let Some(top) = height.checked_sub(1) else { return Some(place) };
            (term, height) = (pending[top], top);
        }
    }

    /// Makes working terms of some packed ones. Until the next call they must stay where they are on the heap,
    /// since what is packed of them is copied from their words.
    #[inline(never)]
    pub fn unpack(&mut self, terms: &mut Terms, words: &[Word]) -> &[Cell] {
        let (Packer { pending: made, source, .. }, cells) = (self, &mut terms.heap.cells);
        source.words[..words.len()].copy_from_slice(words);
        // A term takes a cell in its parent, and perhaps one for its summary.
        source.base = cells.len();
        source.spans.resize(2 * words.len(), Span::default());
        cells.resize(source.base + 2 * words.len(), Cell(Summary::EMPTY.0));
        let (base, room, spans) = (source.base, &mut cells[source.base..], &mut source.spans[..]);
        // Of the terms that have no parent yet, the first is `term`, and the others lie from `top` on. Each comes with
        // the place after its words.
        let (mut top, mut ends) = (LONGEST + 1, [0; LONGEST + 1]);
        let (mut rest, mut term, mut end, mut used) = (words, Cell::TRUE, 0, 0);
        while let (after, Some(shape)) = (rest.len() as u8, pop_shape(&mut rest)) {
            let Some(others) = shape.width().checked_sub(1) else {
                top -= 1;
                (made[top], ends[top], term, end) = (term, end, Cell::atom(shape), after);
                continue;
            };
            let (first, start) = (used + 1, rest.len() as u8);
            if let (1, Some(pair)) = (others, room.get_mut(first..first + 2)) {
                (pair[0], pair[1], end, top) = (term, made[top], ends[top], top + 1);
            } else {
                room[first] = term;
                for part in &mut room[first + 1..][..others] {
                    (*part, end, top) = (made[top], ends[top], top + 1);
                }
            }
            spans[first] = Span { start, length: end - start };
            (term, used) = (Cell::new(shape, Place::Ground, base + first), first + 1 + others);
        }
        made[top - 1] = term;
        cells.truncate(base + used);
        source.spans.truncate(used);
        &made[top - 1..LONGEST]
    }
}

impl Source {
    /// Where the words of a term are, if it has been unpacked.
    #[inline(always)]
    fn span_of(&self, term: Cell) -> Option<Span> {
        let span = self.spans.get(term.address().wrapping_sub(self.base));
        span.filter(|_| term.is_in(Place::Ground)).copied()
    }

    /// Writes some of the words at a place, and gives the place after them.
    #[inline(always)]
    fn copy(&self, span: Span, output: &mut Row, place: usize) -> Option<usize> {
        let (words, length) = (&self.words[span.start.into()..], span.length.into());
        match length {
            ..=STRIDE => output[place..][..STRIDE].copy_from_slice(&words[..STRIDE]),
            _ => output.get_mut(place..place + length)?.copy_from_slice(&words[..length]),
        }
        Some(place + length)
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

/// Whether a shape is a constant with this arity, below 8, and a symbol that fits in a word.
#[inline(always)]
fn is_short(shape: Shape, arity: usize) -> bool {
    const SYMBOL: u32 = Shape::constant(Symbol((1 << 12) - 1), 0).0 & !15;
    shape.0 & !SYMBOL == Shape::constant(Symbol(0), arity).0
}

#[inline(always)]
fn short_word(shape: Shape) -> Word {
    (shape.symbol().0 << 3 | shape.payload() & 7) as Word
}

/// The word of a shape without parts, if one is enough.
#[inline(always)]
fn atom_word(shape: Shape) -> Option<Word> {
    if is_short(shape, 0) {
        return Some(short_word(shape));
    }
    let value = Cell::atom(shape).as_small()?;
    (0..(ESCAPE - INTEGER).into()).contains(&value).then(|| INTEGER + value as Word)
}

/// Writes the shape of a constant or a literal at a place, and gives the place after it.
#[inline(always)]
fn write_shape(shape: Shape, output: &mut Row, place: usize) -> Option<usize> {
    let short = is_short(shape, shape.payload() as usize & 7).then(|| short_word(shape));
    if let Some(word) = short.or_else(|| atom_word(shape)) {
        output[place] = word;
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
    fn a_chain_that_a_search_has_built_packs_like_the_same_term_interned() {
        let mut terms = Terms::new();
        terms.store.learn(&Spec::new());
        let (pair, mut packer) = (Shape::constant(Builtin::Tuple.symbol(), 2), Packer::default());
        for (old, new) in
            [0, 1, 15, 16, 100].into_iter().flat_map(|it| (0..140).map(move |new| (it, new)))
        {
            let tail = (0..old).fold(Cell::TRUE, |tail, _| terms.make(pair, &[Cell::FALSE, tail]));
            let words = packer.pack(&terms, &[tail]).unwrap().to_vec();
            let mut chain = packer.unpack(&mut terms, &words)[0];
            for number in 0..new {
                let (variable, value) = (terms.heap.variable(Tag::Eigen, 1), terms.integer(number));
                terms.heap.bind(variable, if number % 2 == 0 { value } else { Cell::TRUE });
                chain = terms.heap.node(pair, &[variable, chain]);
            }
            let frozen = terms.freeze(chain, &mut Renaming::default());
            let words = packer.pack(&terms, &[chain]).map(Vec::from);
            assert_eq!(words.is_some(), 2 * (old + new) < LONGEST as i64);
            assert_eq!(words.as_deref(), packer.pack(&terms, &[frozen]));
        }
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

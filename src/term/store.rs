//! Hash-consed terms. They are never moved or freed, so a cell that names one stays valid.

use rustc_hash::FxHashMap;

use super::integer::{LARGE, digits, of_digits};
use super::slots::{Numbered, Slot, Slots, mix};
use super::{Cell, Place, Shape, Summary, Tag};
use crate::spec::{Literal, Spec, Traits};

/// Mixes `cells` into `seed`.
#[inline]
pub fn hash_cells(seed: u64, cells: &[Cell]) -> u64 {
    cells.iter().fold(seed.wrapping_mul(0xf135_7aea_2e62_a9c5), |hash, cell| mix(hash, cell.0))
}

/// A node with `N` parts or fewer, by their numbers.
#[derive(Clone, Copy)]
struct Small<const N: usize> {
    parts: [u32; N],
    shape: Shape,
    address: u32,
}

impl<const N: usize> Default for Small<N> {
    fn default() -> Small<N> {
        Small { parts: [0; N], shape: Shape(0), address: 0 }
    }
}

impl<const N: usize> Slot for Small<N> {
    fn is_vacant(&self) -> bool {
        self.address == 0
    }

    #[inline(always)]
    fn hash(&self) -> u32 {
        let word = |two: &[u32]| two.iter().fold(0, |word, &half| word << 32 | u64::from(half));
        mix(self.parts.chunks(2).map(word).fold(0, mix), self.shape.0.into()) as u32
    }
}

/// The arena of interned terms. The parts of a node follow its summary, unless it is plain.
#[derive(Clone)]
pub struct Store {
    pub(super) cells: Vec<Cell>,
    /// For half the address of a node, the shape and the address of the first node that has it as its only part.
    /// A chain of new binders is thus interned without a wait for memory.
    wrappers: Vec<(u32, u32)>,
    pairs: Slots<Small<2>>,
    triples: Slots<Small<3>>,
    /// The other nodes, by their address. Their shape is two cells before it.
    wide: Slots<Numbered>,
    /// The strings.
    literals: Vec<Literal>,
    literal_numbers: FxHashMap<Literal, u32>,
    /// For each symbol.
    traits: Vec<Traits>,
}

impl Store {
    pub fn new() -> Store {
        Store {
            // The first two addresses are those of the atoms.
            cells: vec![Cell::TRUE; 2],
            wrappers: Vec::new(),
            triples: Slots::default(),
            pairs: Slots::default(),
            wide: Slots::default(),
            literals: Vec::new(),
            literal_numbers: FxHashMap::default(),
            traits: Vec::new(),
        }
    }

    /// The number of cells. Each term that is made later has a higher address.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + size_of_val(&self.wrappers[..])
            + self.pairs.bytes()
            + self.triples.bytes()
            + self.wide.bytes()
    }

    /// Takes note of the symbols that `spec` has gained.
    pub fn learn(&mut self, spec: &Spec) {
        let new = &spec.declarations()[self.traits.len()..];
        self.traits.extend(new.iter().map(|declaration| declaration.traits));
    }

    pub fn literal(&mut self, literal: &Literal) -> Cell {
        if let Literal::Number(value) = *literal {
            return Cell::small(value).unwrap_or_else(|| self.intern(LARGE, &digits(value)));
        }
        let number = *self.literal_numbers.entry(literal.clone()).or_insert_with(|| {
            self.literals.push(literal.clone());
            self.literals.len() as u32 - 1
        });
        Cell::atom(Shape::new(Tag::Literal, number))
    }

    /// The value of an interned term that is a number or a string.
    pub fn as_literal(&self, term: Cell) -> Option<Literal> {
        if term.shape() == LARGE && term.is_in(Place::Interned) {
            return Some(Literal::Number(of_digits(&self.cells[term.address()..][..term.width()])));
        }
        let text = || term.is(Tag::Literal).then(|| self.literals[term.payload() as usize].clone());
        term.as_small().map(Literal::Number).or_else(text)
    }

    /// The one term with this shape and these interned parts. The caller sees to it that the
    /// term is normal.
    #[inline(always)]
    pub fn intern(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        match *parts {
            [] => Cell::atom(shape),
            [first @ last] | [first, last] => self.intern_pair(shape, first, last),
            [first, second, last] => self.intern_triple(shape, first, second, last),
            _ => self.intern_wide(shape, parts),
        }
    }

    /// Begins to fetch the slot of a node whose first and last parts have these numbers, and gives its hash.
    #[inline(always)]
    pub fn prefetch(&self, shape: Shape, parts: [u32; 2]) -> u32 {
        let hash = Small { parts, shape, address: 0 }.hash();
        self.pairs.prefetch(hash);
        hash
    }

    /// Begins to fetch the slot of the node with these first and last parts, and no others.
    #[inline(always)]
    pub fn prepare(&self, shape: Shape, [first, last]: [Cell; 2]) {
        if is_wrapper(shape, last) {
            prefetch_index::prefetch_index(&self.wrappers, last.address() / 2);
        } else if let Some(parts) = first.number().zip(last.number()) {
            self.prefetch(shape, parts.into());
        }
    }

    /// The node that was prefetched, if the store has it in that slot.
    #[inline(always)]
    pub fn find_pair(&self, shape: Shape, parts: [u32; 2], hash: u32) -> Option<Cell> {
        let known = self.pairs.find(hash, |it| it.parts == parts && it.shape == shape).ok()?;
        Some(Cell::new(shape, Place::Interned, known.address as usize))
    }

    /// Does [`Self::intern`] for a node with no parts but its first and its last.
    #[inline(never)]
    pub fn intern_pair(&mut self, shape: Shape, first: Cell, last: Cell) -> Cell {
        if is_wrapper(shape, last) {
            let place = last.address() / 2;
            self.wrappers.resize(self.wrappers.len().max(place + 1), (0, 0));
            match self.wrappers[place] {
                (_, 0) => {
                    let node = self.add(shape, &[last], false);
                    self.wrappers[place] = (shape.0, node.address() as u32);
                    return node;
                }
                (known, address) if known == shape.0 => {
                    return Cell::new(shape, Place::Interned, address as usize);
                }
                _ => {}
            }
        }
        self.intern_small(shape, [first, last], |store| &mut store.pairs)
    }

    #[inline(never)]
    fn intern_triple(&mut self, shape: Shape, first: Cell, second: Cell, last: Cell) -> Cell {
        self.intern_small(shape, [first, second, last], |store| &mut store.triples)
    }

    #[inline(always)]
    fn intern_small<const N: usize>(
        &mut self,
        shape: Shape,
        parts: [Cell; N],
        slots: impl Fn(&mut Store) -> &mut Slots<Small<N>>,
    ) -> Cell {
        let mut new = Small { shape, ..Small::default() };
        for (place, part) in new.parts.iter_mut().zip(parts) {
            let Some(number) = part.number() else {
                return self.intern_wide(shape, &parts[..shape.width()]);
            };
            *place = number;
        }
        match slots(self).find(new.hash(), |it| it.parts == new.parts && it.shape == shape) {
            Ok(known) => Cell::new(shape, Place::Interned, known.address as usize),
            Err(vacancy) => {
                let node = self.add(shape, &parts[..shape.width()], false);
                slots(self).fill(vacancy, Small { address: node.address() as u32, ..new });
                node
            }
        }
    }

    #[inline(never)]
    fn intern_wide(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        let hash = hash_cells(shape.0.into(), parts) as u32;
        let same = |it: &Numbered| {
            let node = &self.cells[it.number as usize - 2..];
            it.hash == hash
                && node[0] == Cell::atom(shape)
                && node[2..].iter().zip(parts).all(|(a, b)| a == b)
        };
        match self.wide.find(hash, same) {
            Ok(known) => Cell::new(shape, Place::Interned, known.number as usize),
            Err(vacancy) => {
                let node = self.add(shape, parts, true);
                self.wide.fill(vacancy, Numbered { hash, number: node.address() as u32 });
                node
            }
        }
    }

    #[inline(never)]
    fn add(&mut self, shape: Shape, parts: &[Cell], wide: bool) -> Cell {
        let summary = Summary::of_node(shape, parts.iter().map(|&part| self.summary(part)));
        let summary = Summary(summary.0 | self.summary_of_root(shape).0);
        let odd = usize::from(summary != Summary::EMPTY);
        let header = &[Cell::atom(shape), Cell(summary.0)][if wide { 0 } else { 2 - odd }..];
        if (self.cells.len() + header.len()) % 2 != odd {
            self.cells.push(Cell::TRUE);
        }
        header.iter().chain(parts).for_each(|&cell| self.cells.push(cell));
        Cell::new(shape, Place::Interned, self.cells.len() - parts.len())
    }

    /// The exact summary of an interned term, traits included.
    #[inline]
    pub fn summary(&self, term: Cell) -> Summary {
        if term.width() == 0 && term.is(Tag::Constant) {
            return self.summary_of_root(term.shape());
        }
        Summary::of_leaf(term).unwrap_or_else(|| Summary(self.cells[term.address() - 1].0))
    }

    fn summary_of_root(&self, shape: Shape) -> Summary {
        match shape.tag() {
            Tag::Constant => Summary::of_traits(self.traits[shape.symbol().index()]),
            _ => Summary::EMPTY,
        }
    }
}

/// Whether a node has just one part, which is a node too.
#[inline(always)]
fn is_wrapper(shape: Shape, last: Cell) -> bool {
    shape.width() == 1 && last.width() > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(store: &Store, node: Cell) -> &[Cell] {
        &store.cells[node.address()..][..node.width()]
    }

    /// Enough nodes for each table of slots to grow, and few enough kinds for many to come twice.
    #[test]
    fn a_node_is_the_same_cell_just_if_it_has_the_same_shape_and_parts() {
        let (mut store, mut random) = (Store::new(), fastrand::Rng::with_seed(1));
        let text = store.literal(&Literal::Text("a".into()));
        let mut terms = vec![text, Cell::bound(0), Cell::nominal(1), Cell::code(7, 9)];
        let (mut nodes, mut repeats) = (FxHashMap::default(), 0);
        for _ in 0..20_000 {
            let (width, among) = (random.usize(1..=5), if random.bool() { 4 } else { terms.len() });
            let shape = if width == 1 { Shape::LAMBDA } else { Shape::apply(width) };
            let chosen: Vec<Cell> = (0..width).map(|_| terms[random.usize(..among)]).collect();
            let node = store.intern(shape, &chosen);
            assert_eq!((node.shape(), parts(&store, node)), (shape, &chosen[..]));
            match nodes.insert(chosen, node) {
                Some(earlier) => {
                    assert_eq!(earlier, node);
                    repeats += 1;
                }
                None => terms.push(node),
            }
        }
        assert!(repeats > 1000 && nodes.len() > 1000);
        assert!(nodes.iter().all(|(chosen, &node)| parts(&store, node) == chosen));
    }

    #[test]
    fn a_literal_is_stored_once() {
        let mut store = Store::new();
        let [a, b, again] = ["a", "b", "a"].map(|text| store.literal(&Literal::Text(text.into())));
        assert!(a == again && a != b);
        assert!(store.as_literal(b) == Some(Literal::Text("b".into())));
        assert!(store.as_literal(Cell::TRUE).is_none());
    }

    #[test]
    fn a_summary_tells_of_a_parameter_at_any_depth() {
        let mut store = Store::new();
        let text = store.literal(&Literal::Text("a".into()));
        let (mut plain, mut open) = (text, Cell::parameter(0));
        for width in 2..=6 {
            for term in [&mut plain, &mut open] {
                let mut chosen = vec![text; width];
                chosen[width / 2] = *term;
                *term = store.intern(Shape::apply(width), &chosen);
            }
            assert!(plain.is_plain() && !open.is_plain());
            assert_eq!(
                (store.summary(plain), store.summary(open)),
                (Summary::EMPTY, Summary::PARAMETERS)
            );
        }
    }

    #[test]
    fn a_prefetched_pair_is_found_once_it_is_interned() {
        let (mut store, shape) = (Store::new(), Shape::apply(2));
        let pair = [Cell::nominal(1), Cell::nominal(2)];
        let numbers = pair.map(|part| part.number().unwrap());
        let hash = store.prefetch(shape, numbers);
        assert_eq!(store.find_pair(shape, numbers, hash), None);
        let node = store.intern(shape, &pair);
        assert_eq!(store.find_pair(shape, numbers, hash), Some(node));
    }
}

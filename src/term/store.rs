//! Hash-consed terms. They are never moved or freed, so a cell that names one stays valid.

use rustc_hash::FxHashMap;

use super::slots::{Numbered, Pair, Slots};
use super::{Cell, Place, Shape, Summary, Tag};
use crate::spec::{Literal, Spec, Traits};

/// Mixes `cells` into `seed`.
#[inline]
pub fn hash_cells(seed: u64, cells: &[Cell]) -> u64 {
    let mix = |hash: u64, cell: &Cell| {
        let product = u128::from(hash ^ cell.0) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    cells.iter().fold(seed.wrapping_mul(0xf135_7aea_2e62_a9c5), mix)
}

/// The arena of interned terms. Each node is a summary followed by its parts.
#[derive(Clone)]
pub struct Store {
    pub(super) cells: Vec<Cell>,
    pairs: Slots<Pair>,
    /// The nodes with more than two parts, by their address. Their shape precedes their summary.
    wide: Slots<Numbered>,
    literals: Vec<Literal>,
    literal_numbers: FxHashMap<Literal, u32>,
    /// For each symbol.
    traits: Vec<Traits>,
}

impl Store {
    pub fn new() -> Store {
        Store {
            cells: vec![Cell(Summary::EMPTY.0)],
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
        size_of_val(&self.cells[..]) + self.pairs.bytes() + self.wide.bytes()
    }

    /// Takes note of the symbols that `spec` has gained.
    pub fn learn(&mut self, spec: &Spec) {
        let new = &spec.declarations()[self.traits.len()..];
        self.traits.extend(new.iter().map(|declaration| declaration.traits));
    }

    pub fn literal(&mut self, literal: &Literal) -> Cell {
        let number = *self.literal_numbers.entry(literal.clone()).or_insert_with(|| {
            self.literals.push(literal.clone());
            self.literals.len() as u32 - 1
        });
        Cell::atom(Shape::new(Tag::Literal, number))
    }

    /// The value of a term that is a literal.
    pub fn as_literal(&self, term: Cell) -> Option<&Literal> {
        term.is(Tag::Literal).then(|| &self.literals[term.payload() as usize])
    }

    /// The one term with this shape and these interned parts. The caller sees to it that the
    /// term is normal.
    #[inline(always)]
    pub fn intern(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        match *parts {
            [] => Cell::atom(shape),
            [first @ last] | [first, last] => self.intern_pair(shape, first, last),
            _ => self.intern_wide(shape, parts),
        }
    }

    #[inline(never)]
    fn intern_pair(&mut self, shape: Shape, first: Cell, last: Cell) -> Cell {
        let new = Pair(Cell::new(shape, Place::Interned, self.cells.len() + 1), [first, last]);
        let known = self.pairs.find_or_add(new, |it| it.1 == new.1 && it.0.shape() == shape);
        known.map_or_else(|| self.add(shape, &new.1[..shape.width()]), |it| it.0)
    }

    #[inline(never)]
    fn intern_wide(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        let (hash, cells) = (hash_cells(shape.0.into(), parts) as u32, &self.cells);
        let same = |it: &Numbered| {
            let node = &cells[it.number as usize - 2..];
            it.hash == hash
                && node[0] == Cell::atom(shape)
                && node[2..].iter().zip(parts).all(|(a, b)| a == b)
        };
        match self.wide.find_or_add(Numbered { hash, number: cells.len() as u32 + 2 }, same) {
            Some(known) => Cell::new(shape, Place::Interned, known.number as usize),
            None => self.add(shape, parts),
        }
    }

    #[inline(never)]
    fn add(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        self.cells.extend((parts.len() > 2).then_some(Cell::atom(shape)));
        let node = Cell::new(shape, Place::Interned, self.cells.len() + 1);
        let summary = Summary::of_node(shape, parts.iter().map(|&part| self.summary(part)));
        self.cells.push(Cell(summary.0 | self.summary_of_root(shape).0));
        self.cells.extend_from_slice(parts);
        node
    }

    /// The exact summary of an interned term, traits included.
    #[inline]
    pub fn summary(&self, term: Cell) -> Summary {
        match Summary::of_leaf(term) {
            Some(summary) => summary,
            None if term.width() == 0 => self.summary_of_root(term.shape()),
            None => Summary(self.cells[term.address() - 1].0),
        }
    }

    fn summary_of_root(&self, shape: Shape) -> Summary {
        match shape.tag() {
            Tag::Constant => Summary::of_traits(self.traits[shape.symbol().index()]),
            _ => Summary::EMPTY,
        }
    }
}

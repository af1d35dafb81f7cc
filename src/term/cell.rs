//! A term in one word: what its root is, and where its parts are.

use std::fmt;

use crate::spec::{Builtin, Symbol};

/// The number of `forall`s and `nabla`s around a point of the search. A variable can stand for a
/// term only if no eigenvariable or nominal in it has a higher level than the variable's own.
pub type Level = u32;

/// The largest payload of a [`Shape`].
pub(super) const MAX_PAYLOAD: u32 = (1 << 28) - 1;

/// The kind of the root of a term. The payload of the [`Shape`] says which one of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tag {
    /// A variable that eqR binds, with its level.
    Logic,
    /// A variable that eqL binds, with its level.
    Eigen,
    /// The first part applied to the others, with the number of parts.
    Apply,
    /// An abstraction over its one part.
    Lambda,
    /// A symbol applied to the parts, with their number.
    Constant,
    /// A small integer, or a string with its place in the store.
    Literal,
    /// A de Bruijn index.
    Bound,
    /// A generic name. Its level identifies it.
    Nominal,
    /// A numbered hole in an interned term.
    Parameter,
    /// Two numbers that mean something to the engine, and nothing here.
    Code,
}

/// A tag with its payload. Two rigid terms can be equal only if their shapes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape(pub u32);

impl Shape {
    pub const LAMBDA: Shape = Shape::new(Tag::Lambda, 1);

    pub const fn new(tag: Tag, payload: u32) -> Shape {
        Shape(payload << 4 | tag as u32)
    }

    pub const fn constant(symbol: Symbol, arity: usize) -> Shape {
        Shape::new(Tag::Constant, symbol.0 << 8 | arity as u32)
    }

    pub const fn apply(width: usize) -> Shape {
        Shape::new(Tag::Apply, width as u32)
    }

    pub const fn tag(self) -> Tag {
        match self.0 & 15 {
            0 => Tag::Logic,
            1 => Tag::Eigen,
            2 => Tag::Apply,
            3 => Tag::Lambda,
            4 => Tag::Constant,
            5 => Tag::Literal,
            6 => Tag::Bound,
            7 => Tag::Nominal,
            8 => Tag::Parameter,
            _ => Tag::Code,
        }
    }

    pub const fn is(self, tag: Tag) -> bool {
        self.0 & 15 == tag as u32
    }

    pub const fn payload(self) -> u32 {
        self.0 >> 4
    }

    /// The number of parts.
    #[inline(always)]
    pub const fn width(self) -> usize {
        /// For each tag, the bits of the payload that count them.
        const COUNT: [u32; 16] = [0, 0, !0, !0, 255, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        (self.payload() & COUNT[self.0 as usize & 15]) as usize
    }

    /// The symbol of a constant.
    pub const fn symbol(self) -> Symbol {
        Symbol(self.payload() >> 8)
    }

    /// The built-in that the shape applies, if it does.
    pub fn builtin(self) -> Option<Builtin> {
        self.is(Tag::Constant).then(|| Builtin::of(self.symbol()))?
    }
}

/// Where the parts of a term are. Unless the term is bare or plain, a summary precedes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// On the heap, without loose indices. Nothing else is known of it.
    Bare,
    /// On the heap, with variables. On a variable, this place means that goals wait for it.
    Open,
    /// On the heap, without variables.
    Ground,
    /// In the store: βη-normal, without variables, and equal only to itself.
    Interned,
}

/// A term: a [`Shape`], a [`Place`] and a 30-bit address. An unbound variable is a heap cell that
/// holds itself, and a bound one holds a term without loose indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cell(pub u64);

impl Cell {
    /// The formula `true`, which also fills the cells that hold nothing.
    pub const TRUE: Cell = Cell::symbol(Builtin::True.symbol());
    pub const FALSE: Cell = Cell::symbol(Builtin::False.symbol());

    pub const fn new(shape: Shape, place: Place, address: usize) -> Cell {
        Cell((address as u64) << 34 | (place as u64) << 32 | shape.0 as u64)
    }

    /// A term without parts.
    pub const fn atom(shape: Shape) -> Cell {
        let plain = shape.is(Tag::Constant) || shape.is(Tag::Literal);
        Cell::new(shape, Place::Interned, !plain as usize)
    }

    pub const fn symbol(symbol: Symbol) -> Cell {
        Cell::atom(Shape::constant(symbol, 0))
    }

    pub const fn bound(index: u32) -> Cell {
        Cell::atom(Shape::new(Tag::Bound, index))
    }

    pub const fn nominal(level: Level) -> Cell {
        Cell::atom(Shape::new(Tag::Nominal, level))
    }

    pub const fn parameter(number: usize) -> Cell {
        Cell::atom(Shape::new(Tag::Parameter, number as u32))
    }

    /// The two numbers come back as the payload and the address.
    pub const fn code(payload: u32, address: usize) -> Cell {
        Cell::new(Shape::new(Tag::Code, payload), Place::Interned, address)
    }

    /// A `Code` that holds any number.
    pub const fn of_u32(number: u32) -> Cell {
        Cell::code(number >> 16, number as usize & 0xffff)
    }

    /// The number that [`Self::of_u32`] put in.
    pub const fn as_u32(self) -> u32 {
        self.payload() << 16 | self.address() as u32
    }

    pub const fn shape(self) -> Shape {
        Shape(self.0 as u32)
    }

    pub const fn tag(self) -> Tag {
        self.shape().tag()
    }

    pub const fn is(self, tag: Tag) -> bool {
        self.shape().is(tag)
    }

    pub const fn payload(self) -> u32 {
        self.shape().payload()
    }

    /// The level of a variable or a nominal.
    pub const fn level(self) -> Level {
        self.payload()
    }

    pub const fn width(self) -> usize {
        self.shape().width()
    }

    pub const fn address(self) -> usize {
        (self.0 >> 34) as usize
    }

    /// The same term at another address.
    pub const fn at(self, address: usize) -> Cell {
        Cell((address as u64) << 34 | self.0 & ((1 << 34) - 1))
    }

    /// The same term, so many cells further on.
    pub const fn moved(self, by: usize) -> Cell {
        Cell(self.0 + ((by as u64) << 34))
    }

    pub const fn is_in(self, place: Place) -> bool {
        self.0 >> 32 & 3 == place as u64
    }

    pub const fn is_variable(self) -> bool {
        self.0 & 14 == 0
    }

    /// Whether the term is a variable of this kind for which no goal waits.
    pub const fn is_bare_variable(self, kind: Tag) -> bool {
        self.0 & (1 << 32 | 15) == kind as u64
    }

    /// Whether the term is interned, and its summary is empty. The store gives just these an even
    /// address, so that most terms can be skipped without a look at their memory.
    pub const fn is_plain(self) -> bool {
        self.0 >> 32 & 7 == Place::Interned as u64
    }

    /// A number that no other interned term has. A `Code` has none.
    #[inline(always)]
    pub const fn number(self) -> Option<u32> {
        match self.address() {
            _ if self.is(Tag::Code) => None,
            // With its tag first, the shape of an atom lies above all addresses.
            0 | 1 => Some(self.shape().0.rotate_right(4)),
            address => Some(address as u32),
        }
    }

    /// Whether the term is known to hold no variable, bound or not.
    pub const fn is_ground(self) -> bool {
        self.0 >> 33 & 1 == 1
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({})@{}", self.tag(), self.payload(), self.address())
    }
}

//! Where in the sequent a goal stands.

use crate::term::{Cell, Level, Shape, Tag};

/// A side of the sequent, a [`Level`], whether failure counts as success further out, whether a guard
/// is being decided, and whether the choices made here go into a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Context(u32);

impl Context {
    const LEFT: u32 = 1;
    const NEGATED: u32 = 2;
    const TRACED: u32 = 4;
    const GUARD: u32 = 8;
    /// A context fits in the address of a cell.
    const MAX_LEVEL: Level = (1 << 26) - 1;

    pub fn new(left: bool, level: Level) -> Context {
        Context(level << 4 | u32::from(left))
    }

    pub fn level(self) -> Level {
        self.0 >> 4
    }

    pub fn is_left(self) -> bool {
        self.0 & Self::LEFT != 0
    }

    /// Whether a negation lies between here and the tabled goal or the query being searched.
    pub fn is_negated(self) -> bool {
        self.0 & Self::NEGATED != 0
    }

    /// The variables that unification binds here: logic variables by eqR, eigenvariables by eqL.
    #[inline]
    pub fn flexible(self) -> Tag {
        if self.is_left() { Tag::Eigen } else { Tag::Logic }
    }

    /// The shape of the variable that `exists` makes here.
    #[inline]
    pub fn witness(self) -> Shape {
        Shape::new(self.flexible(), self.level())
    }

    /// On the left of an implication that stands here.
    pub fn assumed(self) -> Context {
        Context(self.untraced().0 & !Self::GUARD | Self::LEFT | Self::NEGATED)
    }

    /// On the right, to decide a guard that stands here on the left.
    pub fn guarded(self) -> Context {
        Context(self.0 & !Self::LEFT | Self::GUARD | Self::NEGATED)
    }

    /// Whether this is the right side within a guard, where only a refutable goal may fail.
    pub fn is_guard(self) -> bool {
        self.0 & Self::GUARD != 0
    }

    /// The same side at another level, and nothing else.
    pub fn side_at(self, level: Level) -> Context {
        Context(level << 4 | self.0 & (Self::LEFT | Self::GUARD))
    }

    #[inline]
    pub fn is_traced(self) -> bool {
        self.0 & Self::TRACED != 0
    }

    pub fn traced(self) -> Context {
        Context(self.0 | Self::TRACED)
    }

    pub fn untraced(self) -> Context {
        Context(self.0 & !Self::TRACED)
    }

    pub fn negated(self) -> Context {
        Context(self.0 | Self::NEGATED)
    }

    /// Under one more `forall` or `nabla`, unless the levels have run out.
    pub fn deeper(self) -> Option<Context> {
        (self.level() < Self::MAX_LEVEL).then_some(Context(self.0 + 16))
    }

    /// A cell that holds a number and this context.
    #[inline]
    pub fn with(self, number: u32) -> Cell {
        Cell::code(number, self.0 as usize)
    }

    /// The context that [`Self::with`] put in a cell.
    #[inline]
    pub fn of(cell: Cell) -> Context {
        Context(cell.address() as u32)
    }
}

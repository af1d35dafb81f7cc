//! What a term holds at most, so that a traversal can skip it.
//!
//! A summary stays true while variables are bound. The value of a variable has no loose index and
//! nothing of a higher level, and that of an eigenvariable holds no logic variable.

use super::cell::MAX_PAYLOAD;
use super::{Cell, Level, Place, Shape, Tag};
use crate::spec::Traits;

/// For an interned term it is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary(pub u64);

impl Summary {
    pub const EMPTY: Summary = Summary(0);
    pub const VARIABLES: Summary = Summary(1 << 63);
    pub const PARAMETERS: Summary = Summary(1 << 62);
    pub const LOGIC_VARIABLES: Summary = Summary(1 << 31);
    /// That of a bare node.
    const UNKNOWN: Summary = Summary(Self::VARIABLES.0 | Self::LOGIC_VARIABLES.0 | Self::LEVEL);
    const LOOSE: u64 = (1 << 31) - 1;
    const LEVEL: u64 = (MAX_PAYLOAD as u64) << 32;

    /// The summary of a term that needs none stored.
    #[inline(always)]
    pub fn of_leaf(term: Cell) -> Option<Summary> {
        /// For each tag, what a unit of the payload adds, and the rest.
        const LEAVES: [(u64, u64); 16] = {
            let mut leaves = [(0, 0); 16];
            let logic = Summary::VARIABLES.0 | Summary::LOGIC_VARIABLES.0;
            leaves[Tag::Logic as usize] = (1 << 32, logic);
            leaves[Tag::Eigen as usize] = (1 << 32, Summary::VARIABLES.0);
            leaves[Tag::Nominal as usize] = (1 << 32, 0);
            leaves[Tag::Bound as usize] = (1, 1);
            leaves[Tag::Parameter as usize] = (0, Summary::PARAMETERS.0);
            leaves
        };
        if term.is_plain() {
            return Some(Summary::EMPTY);
        } else if term.is(Tag::Apply) || term.is(Tag::Lambda) || term.is(Tag::Constant) {
            return term.is_in(Place::Bare).then_some(Summary::UNKNOWN);
        }
        let (unit, rest) = LEAVES[term.0 as usize & 15];
        Some(Summary(u64::from(term.payload()) * unit + rest))
    }

    /// There is room for two traits, and none for `ORDERED`.
    pub fn of_traits(traits: Traits) -> Summary {
        Summary(u64::from(traits.0 & 3) << 60)
    }

    /// The summary of a term of which only the loose indices are known.
    pub fn of_loose(loose: u32) -> Summary {
        Summary(Summary::UNKNOWN.0 | u64::from(loose))
    }

    /// The summary of a term of this shape, from those of its parts.
    #[inline(always)]
    pub fn of_node(shape: Shape, parts: impl Iterator<Item = Summary>) -> Summary {
        let (mut loose, mut level, mut flags) = (0, 0, 0);
        for Summary(part) in parts {
            loose = loose.max(part & Self::LOOSE);
            level = level.max(part & Self::LEVEL);
            flags |= part;
        }
        let loose = loose.saturating_sub(u64::from(shape == Shape::LAMBDA));
        Summary(loose | level | flags & !(Self::LOOSE | Self::LEVEL))
    }

    /// What two terms hold between them.
    #[inline(always)]
    pub fn join(self, other: Summary) -> Summary {
        Summary::of_node(Shape::apply(2), [self, other].into_iter())
    }

    /// How many abstractions it takes to close the term.
    pub fn loose(self) -> u32 {
        (self.0 & Self::LOOSE) as u32
    }

    /// The highest level of a nominal or a variable, or 0.
    pub fn level(self) -> Level {
        ((self.0 & Self::LEVEL) >> 32) as Level
    }

    /// What is impure is taken to be ordered too.
    pub fn traits(self) -> Traits {
        let traits = Traits((self.0 >> 60) as u8 & 3);
        if traits.has(Traits::IMPURE) { traits | Traits::ORDERED } else { traits }
    }

    pub fn has(self, flag: Summary) -> bool {
        self.0 & flag.0 != 0
    }

    /// Whether the term cannot hold `variable`.
    #[inline(always)]
    pub fn excludes(self, variable: Cell) -> bool {
        let kind =
            if variable.is(Tag::Logic) { Summary::LOGIC_VARIABLES } else { Summary::VARIABLES };
        !self.has(kind) || self.level() < variable.level()
    }

    /// Whether the term cannot hold `variable`, and holds only what that may come to hold.
    #[inline(always)]
    pub fn is_below(self, variable: Cell) -> bool {
        if variable.is(Tag::Logic) {
            self.level() + u32::from(self.has(Summary::LOGIC_VARIABLES)) <= variable.level()
        } else {
            self.level() + u32::from(self.has(Summary::VARIABLES)) <= variable.level()
                && !self.has(Summary::LOGIC_VARIABLES)
        }
    }

    /// The place of a heap term with this summary.
    #[inline(always)]
    pub fn place(self) -> Place {
        if !self.has(Summary::VARIABLES) {
            Place::Ground
        } else if self.0 & (Self::LOOSE | Self::LEVEL) == Self::LEVEL {
            Place::Bare
        } else {
            Place::Open
        }
    }
}

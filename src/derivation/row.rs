//! The rows of the tables that `eval` looks into.

use super::Term;
use crate::spec::Symbol;

/// Orders the entries of a table where a loop would prove nothing.
pub type Rank = u32;

/// A rank for each kind of loop that would be against a closed row, the outermost first. Missing ones are 0.
pub type Measure = smallvec::SmallVec<[Rank; 2]>;

/// Values for the holes of a [`Row`].
#[derive(Default)]
pub struct Answer {
    /// Only for a call with holes.
    pub rank: Rank,
    pub values: Vec<Term>,
}

/// A call with all its answers. One without holes has one answer if it holds, and none if it fails.
pub struct Row {
    pub predicate: Symbol,
    /// `None` is a hole.
    pub arguments: Vec<Option<Term>>,
    /// Only for a call without holes.
    pub measure: Measure,
    pub answers: Vec<Answer>,
}

impl Row {
    pub fn is_open(&self) -> bool {
        self.arguments.iter().any(Option::is_none)
    }

    /// Its arguments, and the values of its answers.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.arguments.iter().flatten().chain(self.answers.iter().flat_map(|it| &it.values))
    }
}

//! Clause selection: which clauses of a predicate can match a call.
//!
//! A call leaves no choice point when one clause remains. [`Index`] is the way in; it uses
//! [`bitsets`] for a few clauses and a [`tree`] for many. [`patterns`] finds what a clause needs of its
//! arguments, and a [`RootTest`] decides the commonest calls before any lookup.

mod bitsets;
mod index;
mod lists;
mod patterns;
mod root_test;
mod tree;

pub use index::{Candidates, Index};
pub use patterns::clauses_of;
pub(super) use patterns::{MOST_CLAUSES, SuccessPatterns};
pub use root_test::RootTest;

//! The ways in which unification can end without a unifier.

/// Why an equation was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// It has no unifier.
    Clash,
    /// It stands on the left, and its unifiers depend on a logic variable.
    Blocked,
    /// It lies outside the pattern fragment.
    Stuck,
}

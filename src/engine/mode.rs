//! How one search is to be run. The machine gets this when the search begins, and nothing changes it.

use crate::spec::Symbol;

/// Counts the changes to the tables. What an entry says follows from what was found before it.
pub type Time = u32;

/// The tables of `block` as they were before `time`.
#[derive(Clone, Copy)]
pub struct Snapshot {
    pub block: Symbol,
    pub time: Time,
}

/// What the unproved theorems of the specification are good for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Theorems {
    Ignored,
    /// A chain of up to so many may settle a goal before its clauses are tried.
    Trusted(u32),
    /// The premises of one are being searched. Tabled goals hold only if they are settled, or follow
    /// by a chain of up to so many more.
    Frozen(u32),
}

/// The settings of a search.
#[derive(Clone, Copy)]
pub struct Mode {
    /// Whether the goal can have no side effect, so that parts of it may be searched twice.
    pub pure: bool,
    /// Whether nobody counts the proofs of the goal.
    pub one_proof: bool,
    /// Whether a goal that would have to wait ends the search, as in Bedwyr.
    pub strict: bool,
    /// Whether the resolver gets the calls of plain predicates too.
    pub resolves_all: bool,
    /// Whether goals are tabled up to renaming of their nominals.
    pub equivariant: bool,
    /// Whether each call of a tabled goal is reported.
    pub observed: bool,
    /// Whether side effects are left out, since the search only goes over an earlier one.
    pub muted: bool,
    pub theorems: Theorems,
    /// What the tables may tell, while the search for one of their entries is replayed.
    pub snapshot: Option<Snapshot>,
    /// How many threads may work.
    pub jobs: usize,
    /// Whether states are kept packed, and so need not be interned.
    pub packed: bool,
    /// Whether the other processes of a cluster may work too.
    pub shared: bool,
}

impl Default for Mode {
    /// That of a plain query for one proof.
    fn default() -> Mode {
        Mode {
            pure: true,
            one_proof: true,
            strict: false,
            resolves_all: false,
            equivariant: true,
            observed: false,
            muted: false,
            theorems: Theorems::Ignored,
            snapshot: None,
            jobs: 1,
            packed: false,
            shared: false,
        }
    }
}

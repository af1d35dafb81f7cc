//! The strategies: each is one file with a [`Search`], and one line of the list below.
//!
//! A strategy drives the machine through its methods and cannot see its fields. `docs/strategies.md`
//! shows how to add one.

mod branch;
mod breadth;
mod deepening;
mod dfs;
mod leader;
mod peers;
mod portfolio;
mod search;
#[cfg(feature = "cluster")]
pub mod shared;
mod sweep;
mod tabled;
mod waves;

use std::fmt;

pub use peers::Peers;
pub use search::{Begin, Search, Workspace};

macro_rules! strategies {
    ($($(#[$attribute:meta])* $variant:ident $name:literal $begin:path;)*) => {
        /// How the search goes about a goal. Strategies may differ in what they finish, never in a verdict.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Strategy { $($(#[$attribute])* $variant),* }

        impl Strategy {
            /// Every strategy, the default first.
            pub const ALL: &[Strategy] = &[$(Strategy::$variant),*];

            /// The name on the command line.
            pub fn name(self) -> &'static str {
                match self { $(Strategy::$variant => $name),* }
            }

            /// The function that makes a search with this strategy.
            pub(super) fn begin(self) -> Begin {
                match self { $(Strategy::$variant => $begin),* }
            }
        }
    };
}

strategies! {
    /// Depth first, with tables.
    #[default]
    Tabled "tabled" tabled::begin;
    /// Depth first, without tables. A loop is noticed only on the current branch.
    Dfs "dfs" dfs::begin;
    /// Like `Dfs`, to an ever greater depth, so that it is fair on infinite branches.
    Deepening "deepening" deepening::begin;
    /// With tables, whose goals are taken in breadth-first order. Counterexamples are shortest.
    Breadth "breadth" breadth::begin;
    /// `Tabled`, `Breadth` and `Deepening` at once. The first definite verdict wins.
    Portfolio "portfolio" portfolio::begin;
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

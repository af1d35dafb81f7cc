//! A prover for definitions, induction, coinduction, λ-terms and the generic quantifier ∇. It
//! reads the language of Bedwyr 1.4.
//!
//! Load a specification into a [`Session`], then ask goals, iterate over their answers, or get and
//! check certificates. This is `examples/answers.rs`:
//!
#![doc = concat!("```\n", include_str!("../examples/answers.rs"), "```")]
//!
//! The command `linc` is a client of this library, which can do all that it does: see [`script`],
//! [`theorems`], [`certificates`], [`systems`] and [`statistics`]. The library prints nothing and
//! never ends the process. With `default-features = false` it leaves out the crates that only the
//! command needs.

// Each module imports only from those before it.
mod syntax;

mod spec;

mod derivation;

mod kernel;

mod elaborate;

mod term;

mod game;

#[cfg(feature = "cluster")]
mod cluster;

mod engine;
mod explain;

mod certify;

mod prove;

mod normalize;

mod lts;

mod render;

mod session;

pub use engine::Strategy;
pub use explain::{Trace, TraceEntry};
pub use session::certificates::Report;
pub use session::evidence::Evidence;
pub use session::search::{Goal, Outcome, Search};
pub use session::settings::Progress;
pub use session::text::Text;
pub use session::{Answer, Answers, Session, Verdict};
pub use syntax::{Diagnostic, Fault, Location};

/// The specifications that come with linc, each by its name below `specs/` and with its text. A file or an `#include`
/// named `specs/NAME` that does not exist stands for one of these.
pub fn specifications() -> impl Iterator<Item = (&'static str, &'static str)> {
    spec::library::FILES.iter().copied()
}

/// The assertions, queries and meta-commands of a specification, one at a time. Begin with
/// [`Session::push_file`] and [`Session::next_step`].
pub mod script {
    pub use crate::session::assertions::{Assertion, Certification, Trial};
    pub use crate::session::meta::{Export, MetaCommand};
    pub use crate::session::script::{Step, Typing};
    pub use crate::syntax::ast::Expectation;
}

/// Proofs by induction and coinduction. Begin with [`Session::prove_theorems`].
pub mod theorems {
    pub use crate::session::agenda::{TheoremReport, Theorems};
}

/// What an editor asks about a file, with the unsaved texts that it has open. Begin with
/// [`Analysis::new`](editing::Analysis::new).
pub mod editing {
    pub use crate::session::editing::Analysis;
    pub use crate::session::editing::items::{Category, Item};
    pub use crate::session::editing::place::{Place, Point};
    pub use crate::session::editing::problems::{Problem, Severity};
    pub use crate::session::editing::trials::{Event, try_file};
    pub use crate::spec::Buffers;
}

/// The options and results of [`Session::examine`], [`Session::draw`] and [`Session::normalize`].
pub mod certificates {
    pub use crate::session::drawing::{Drawing, Format};
    pub use crate::session::evidence::Style;
    pub use crate::session::examination::{Rejection, Requirements};
    pub use crate::session::normal_form::{Bounds, NormalForm, Reduction};
}

/// Explicit transition systems, from `.aut` files or from [`Session::explore`]. Comparing and
/// minimising take no session, and so have no limits of time or memory.
pub mod systems {
    pub use crate::lts::Equivalence;
    pub use crate::session::comparison::{Comparison, Pair};
    pub use crate::session::exploration::Exploration;
    pub use crate::session::systems::{Aut, Size, System};
}

/// One search over several processes. Begin with [`Cluster::join`](clusters::Cluster::join) and [`Session::convene`].
#[cfg(feature = "cluster")]
pub mod clusters {
    pub use crate::cluster::{Cluster, Hosts, Membership, RankStatistics};
}

/// The results of [`Session::statistics`] and [`Session::measure`].
pub mod statistics {
    pub use crate::session::statistics::{Measurement, PredicateStatistics, Statistics};
}

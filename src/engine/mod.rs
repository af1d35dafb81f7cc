//! Proof search. `docs/architecture.md` follows a query through it.
//!
//! Each module imports only from those before it.

mod context;

mod mode;

mod limits;

mod streams;

mod fixpoint;

mod unify;

mod compile;

mod memo;

mod runtime;

mod machine;

mod tables;

mod strategy;

mod environment;

mod queries;

mod oracle;

pub use compile::Note;
pub use environment::{Environment, Options};
pub use limits::{Limits, Progress};
pub use mode::{Snapshot, Time};
pub use oracle::{Oracle, Question};
pub use queries::{Engine, Purpose};
pub use strategy::Strategy;
pub use streams::{Sentences, Streams};
pub use tables::{Counts, Justification, Listed};

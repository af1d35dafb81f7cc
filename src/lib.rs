//! A prover for definitions, induction, coinduction, λ-terms and the generic quantifier ∇. It
//! reads the language of Bedwyr 1.4.
//!
//! Load a specification into a [`Session`], then ask goals, iterate over their answers, or get and
//! check certificates:
//!
//! ```
//! use linc::{Session, Verdict};
//!
//! let mut session = Session::new();
//! session.load_str(
//!     "machines",
//!     r"Kind state type.
//!       Type a, b, c, halt state.
//!       Define step : state -> state -> prop by step a a ; step b c ; step c b.
//!       Define coinductive sim : state -> state -> prop by
//!         sim P Q := forall R, step P R -> exists S, step Q S /\ sim R S.",
//! )?;
//!
//! assert!(matches!(session.ask("sim a b")?, Verdict::Proved));
//! assert!(matches!(session.ask("sim a halt")?, Verdict::NoProof));
//!
//! let answers: Vec<_> = session.query("step b X")?.collect::<Result<_, _>>()?;
//! assert_eq!(answers[0].get("X"), Some("c"));
//!
//! let evidence = session.certify("sim a halt")?;
//! assert!(matches!(evidence.verdict(), Verdict::Refuted));
//! let report = session.check(evidence.certificate().unwrap())?;
//! assert_eq!(report.statement(), "sim a halt -> false");
//! # Ok::<(), linc::Diagnostic>(())
//! ```

// Each module imports only from those before it.
mod syntax;

mod spec;

mod derivation;

mod kernel;

mod term;

mod engine;

mod certify;

mod prove;

mod normalize;

mod lts;

mod render;

mod session;

#[doc(hidden)]
pub mod cli;

pub use engine::Strategy;
pub use session::certificates::{Evidence, Report};
pub use session::{Answer, Answers, Session, Verdict};
pub use syntax::{Diagnostic, Fault};

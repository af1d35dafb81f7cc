//! Running one `#assert`, `#assert_not` or `#assert_raise`.

use crate::engine::Purpose;
use crate::spec::{Expectation, Formula};
use crate::{Diagnostic, Fault, Session, Verdict};

/// Searches the goal of an assertion.
pub fn run(session: &mut Session, expectation: Expectation, goal: &Formula) -> Verdict {
    session.decide(
        goal,
        if expectation == Expectation::Error { Purpose::Strict } else { Purpose::First },
    )
}

/// Whether a verdict is the one that an assertion expects, and if not, why.
pub fn judge(expectation: Expectation, verdict: &Verdict) -> Result<(), Diagnostic> {
    let found = match (expectation, verdict) {
        (Expectation::Proof, Verdict::Proved)
        | (Expectation::NoProof, Verdict::NoProof | Verdict::Refuted) => {
            return Ok(());
        }
        (Expectation::Error, Verdict::Unknown(reason)) if reason.fault() == Fault::Fragment => {
            return Ok(());
        }
        (_, Verdict::Unknown(reason)) => {
            return Err(Diagnostic::new(reason.fault(), format!("unknown: {}", reason.message())));
        }
        (_, Verdict::Proved) => "the goal has a proof",
        (_, Verdict::NoProof | Verdict::Refuted) => "the goal has no proof",
    };
    let expected = match expectation {
        Expectation::Proof => "a proof",
        Expectation::NoProof => "no proof",
        Expectation::Error => "the search to leave the fragment",
    };
    Err(Diagnostic::new(
        Fault::Refused,
        format!("assertion failed: expected {expected}, but {found}"),
    ))
}

/// The name of a verdict in results.
pub fn name(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Proved => "proved",
        Verdict::Refuted => "refuted",
        Verdict::NoProof => "no_proof",
        Verdict::Unknown(_) => "unknown",
    }
}

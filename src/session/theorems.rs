//! Proving the theorems of a specification, one after another.

use std::time::Duration;

use super::certificates::seal;
use super::{Evidence, Session, Verdict};
use crate::derivation::Importer;
use crate::engine::{Environment, Streams};
use crate::prove::{Finding, Hint, Prover, Theory};
use crate::spec::Theorem;
use crate::syntax::{Diagnostic, Fault};

/// The time for a theorem, if the session has no limit.
const TIME: Duration = Duration::from_secs(5);

/// What became of a theorem.
pub struct Attempt {
    pub evidence: Evidence,
    /// The sequent at which the best attempt stopped.
    pub open: Option<String>,
}

impl Session {
    /// Proves or refutes a theorem in this part of its time. If it is proved, it joins `theory`,
    /// whose theorems it may cite. It is an error if its hint is faulty.
    pub(crate) fn prove(&mut self, theory: &mut Theory, theorem: &Theorem, part: u32) -> Result<Attempt, Diagnostic> {
        let (engine, outer) = self.parts();
        let (spec, time) = (outer.spec, outer.limits.time.unwrap_or(TIME) / part);
        let hint = theorem.hint.map(|hint| {
            let invariant = theorem.invariant(spec)?.map(|it| Importer::new(spec, &it).term(it.root()));
            Ok(Hint { place: hint.hypothesis.map(|number| number.wrapping_sub(1)), invariant })
        });
        let (hint, streams) = (hint.transpose()?, &mut Streams::muted());
        
        let outer = Environment { streams, ..outer };
        let finding = Prover::new(engine, outer, theory, &theorem.statement, time).run(hint.as_ref());
        let unknown = |reason: Diagnostic| Evidence::new(Verdict::Unknown(reason.clone()), Err(reason), Vec::new());
        let (evidence, open) = match finding {
            Finding::BadHint(why) => return Err(Diagnostic::new(Fault::Input, why).at(&theorem.hint_location())),
            Finding::Proved(proof) => {
                let sealed = seal(spec, theory.derivation(&proof)).inspect(|_| theory.add(proof));
                (sealed.map_or_else(unknown, |text| Evidence::new(Verdict::Proved, Ok(text), Vec::new())), None)
            }
            Finding::Refuted(refutation) => {
                let refuted = |text| Evidence::new(Verdict::Refuted, Ok(text), refutation.counterexample);
                (seal(spec, refutation.derivation).map_or_else(unknown, refuted), None)
            }
            Finding::Unknown(open, late) => {
                let within = if late { format!(" in {} s", time.as_secs_f64()) } else { String::new() };
                let message = format!("neither a proof nor a counterexample was found{within}");
                (unknown(Diagnostic::new(Fault::Refused, message)), open.map(|it| it.show(spec)))
            }
        };
        Ok(Attempt { evidence, open })
    }
}

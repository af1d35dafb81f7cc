//! Which procedure answers which call.
//!
//! A call takes the most general mode of its predicate that some other call has needed. So the defender's
//! `step Q a S` reads the moves that the challenger's `step Q A S` has derived, and no mode is made up.

use super::moding::compile;
use super::procedure::{Inputs, Moded, Procedure, ProcedureId};
use crate::spec::Spec;
use crate::term::Terms;

/// The most modes of all predicates together.
pub const MOST_MODES: usize = 1 << 8;

#[derive(Default)]
pub struct Modes {
    /// The modes that have been asked for, each with whether it may be well moded.
    known: Vec<(Moded, bool)>,
    /// For each of those. The code of a procedure calls only those that are well moded.
    pub procedures: Vec<Procedure>,
}

impl Modes {
    pub fn moded(&self, procedure: ProcedureId) -> Moded {
        self.known[procedure].0
    }

    /// The procedure for a call, if there is one yet.
    #[inline]
    pub fn find(&self, call: Moded) -> Option<(ProcedureId, Inputs)> {
        let serves = |(moded, is_sound): &(Moded, bool)| {
            *is_sound && moded.predicate == call.predicate && moded.inputs & !call.inputs == 0
        };
        let candidates = self.known.iter().enumerate().filter(|it| serves(it.1));
        candidates.map(|(id, it)| (id, it.0.inputs)).min_by_key(|it| it.1.count_ones())
    }

    /// Adds the mode of a call, unless it is known or there is no room, and says whether it did.
    fn note(&mut self, call: Moded) -> bool {
        let is_new = self.known.len() < MOST_MODES && self.known.iter().all(|it| it.0 != call);
        self.known.extend(is_new.then_some((call, true)));
        is_new
    }

    /// Adds the mode of a call. All procedures are compiled again until no mode comes or goes.
    pub fn add(&mut self, spec: &Spec, terms: &mut Terms, call: Moded) {
        let mut changed = self.note(call);
        while std::mem::take(&mut changed) {
            self.procedures.clear();
            while let Some(&(moded, was_sound)) = self.known.get(self.procedures.len()) {
                let mut callees = |call| {
                    changed |= self.find(call).is_none() && self.note(call);
                    self.find(call)
                };
                let procedure = was_sound.then(|| compile(spec, terms, moded, &mut callees));
                let procedure = procedure.flatten();
                changed |= was_sound && procedure.is_none();
                self.known[self.procedures.len()].1 = procedure.is_some();
                self.procedures.push(procedure.unwrap_or_default());
            }
        }
    }
}

//! The transition system of a predicate.

use std::num::NonZeroUsize;

use super::systems::System;
use super::{Session, Text};
use crate::engine::{Oracle, Strategy};
use crate::lts;
use crate::spec::Formula;
use crate::syntax::{Diagnostic, Fault};
use crate::term::Printer;

const MAX_STATES: NonZeroUsize = NonZeroUsize::new(1_000_000).unwrap();

/// The options of [`Session::explore`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// It gives up beyond so many states. The default is a million.
    pub max_states: NonZeroUsize,
    /// Whether [`System::to_dot`] is to show the terms of the states, and not their numbers.
    pub name_states: bool,
}

impl Default for Exploration {
    fn default() -> Exploration {
        Exploration { max_states: MAX_STATES, name_states: false }
    }
}

impl Session {
    /// The states that `step`, a predicate of a state, a label and the next state, reaches from the
    /// state `from`. Both are terms without variables. The search is tabled, whatever the strategy.
    pub fn explore(
        &mut self,
        step: &Text,
        from: &Text,
        options: &Exploration,
    ) -> Result<System, Diagnostic> {
        let [step, from] = self.transition_terms(step, from)?;
        let (engine, mut outer) = self.parts();
        outer.options.strategy = Strategy::Tabled;
        let (spec, mut oracle) = (outer.spec, Oracle::new(engine, outer));
        let space = lts::explore(spec, &mut oracle, [&step, &from], options.max_states.get())?;
        let named = if options.name_states { &space.states[..] } else { &[] };
        let names = named.iter().map(|&it| Printer::new(spec).print(oracle.terms(), it)).collect();
        lts::check_limits(&mut oracle)?;
        Ok(System { edges: space.system, labels: space.labels, names, warnings: space.warnings })
    }

    /// The predicate and the first state, if they are closed and fit each other.
    fn transition_terms(&self, step: &Text, from: &Text) -> Result<[Formula; 2], Diagnostic> {
        let term = |text: &Text| {
            let term = self.spec.parse_term(&text.0)?;
            if term.free_variables().next().is_some() {
                let message =
                    format!("expected a term without variables, found `{}`", text.as_str());
                return Err(Diagnostic::new(Fault::Input, message));
            }
            Ok(term)
        };
        let terms = [term(step)?, term(from)?];
        let [step, from] = [step, from].map(|text| text.as_str().trim_end().trim_end_matches('.'));
        self.parse_goal(&format!("({step}) ({from}) Label Next /\\ Next = ({from})")).map(|_| terms)
    }
}

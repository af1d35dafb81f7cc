//! The transition system of a predicate.

use std::num::NonZeroUsize;

use super::systems::System;
use super::{Session, Text};
use crate::engine::{Oracle, Strategy};
use crate::lts;
use crate::syntax::Diagnostic;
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
    /// The states that `step` reaches from the state `from`. Both are terms without variables, and
    /// `step` has the type `state -> label -> state -> prop` or `state -> state -> prop`. With the
    /// latter, every transition has the label `step`. The search is tabled, whatever the strategy.
    pub fn explore(
        &mut self,
        step: &Text,
        from: &Text,
        options: &Exploration,
    ) -> Result<System, Diagnostic> {
        let relation = self.spec.parse_relation(&step.0, &from.0)?;
        let (engine, mut outer) = self.parts();
        outer.options.strategy = Strategy::Tabled;
        let (spec, mut oracle) = (outer.spec, Oracle::new(engine, outer));
        let space = lts::explore(spec, &mut oracle, &relation, options.max_states.get())?;
        let named = if options.name_states { &space.states[..] } else { &[] };
        let names = named.iter().map(|&it| Printer::new(spec).print(oracle.terms(), it)).collect();
        lts::check_limits(&mut oracle)?;
        Ok(System { edges: space.system, labels: space.labels, names, warnings: space.warnings })
    }
}

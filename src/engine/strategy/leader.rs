//! Deciding which calls of a query are solved by a sweep or in waves.

use super::sweep::{self, Order};
use super::waves::{Job, Team};
use crate::engine::compile::Method;
use crate::engine::machine::{Abort, Event, Flow, Machine, Resolver};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Lookup, Tables};
use crate::spec::{Flavour, Symbol, Traits};
use crate::syntax::Fault;
use crate::term::Cell;

/// Which of the goals that can be solved in waves are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    Always,
    /// Those for which waves are not much more work than a depth-first search.
    WherePaying,
}

pub struct Leader {
    /// There is none for a search without waves, or once they have been given up.
    policy: Option<Policy>,
    order: Order,
}

impl Leader {
    pub fn new(policy: Option<Policy>) -> Leader {
        let order = if policy == Some(Policy::Always) { Order::Breadth } else { Order::Mixed };
        Leader { policy, order }
    }

    /// A resolver that lets a sweep or waves settle a call before the tables answer it.
    pub fn over<'a>(&'a mut self, tables: &'a mut Tables) -> impl Resolver {
        Leading { leader: self, tables }
    }

    /// Settles an entry in waves, if the policy says so and they come to an end.
    fn settle(
        &mut self,
        machine: &mut Machine,
        tables: &mut Tables,
        runtime: &mut Runtime<'_>,
        entry: EntryId,
    ) -> Result<(), Abort> {
        let (program, definition) = (runtime.program, &runtime.spec[entry.predicate].definition);
        let (Some(policy), Some(traits), Some(definition), Method::FixedPoint(flavour)) = (
            self.policy,
            tables.lendable(program, machine.terms(), entry),
            definition,
            program[entry.predicate].method,
        ) else {
            return Ok(());
        };
        // Depth first, one proof of an inductive goal spares the search for the others.
        if policy == Policy::WherePaying
            && flavour == Flavour::Inductive
            && traits.has(Traits::NEGATIVE)
        {
            return Ok(());
        }
        let job = Job {
            block: definition.block,
            flavour,
            mode: Mode { one_proof: true, ..*machine.mode() },
        };
        let suspended = machine.suspend();
        let outcome = tables.keeping_key(|tables| {
            Team::new(job, machine, tables).solve(runtime, entry, policy == Policy::Always)
        });
        self.policy.take_if(|_| !matches!(outcome, Ok(true)));
        match outcome {
            Err(fault) if tables.is_evaluating() || fault.fault() != Fault::Fragment => Err(fault),
            // A goal outside the fragment may be one that a depth-first search never comes to.
            _ => {
                machine.restore(program, suspended);
                Ok(())
            }
        }
    }
}

struct Leading<'a> {
    leader: &'a mut Leader,
    tables: &'a mut Tables,
}

impl Resolver for Leading<'_> {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        match self.tables.look_up(machine, runtime, predicate)? {
            Lookup::Answered(step) => Ok(step),
            Lookup::Entry(entry) if self.tables.is_evaluating() => {
                self.tables.consult(machine, runtime, entry)
            }
            Lookup::Entry(entry) => {
                if self.tables.lendable(runtime.program, machine.terms(), entry).is_some() {
                    sweep::settle(machine, self.tables, runtime, entry, self.leader.order)?;
                }
                self.leader.settle(machine, self.tables, runtime, entry)?;
                self.tables.consult(machine, runtime, entry)
            }
        }
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        self.tables.resume(machine, runtime, event)
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        self.tables.drop_proved(machine, predicate, calls);
    }
}

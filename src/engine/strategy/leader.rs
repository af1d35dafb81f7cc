//! The search with tables, and which of its calls are solved by a cluster, by a sweep or in waves.

use super::peers::Peers;
use super::search::{Begin, Pending, Search, Workspace};
use super::sweep::{self, Order};
use super::waves::{Job, Team};
use crate::engine::compile::Method;
use crate::engine::machine::{Abort, Event, Flow, Goal, Machine, Resolver, Step};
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

/// A [`Search`] with tables, in which a sweep or waves may settle a call before the tables answer it.
pub struct Led {
    goal: Pending,
    /// There is none for a search without waves, or once they have been given up.
    policy: Option<Policy>,
    order: Order,
    guide: Option<Begin>,
}

impl Led {
    pub fn new(goal: Goal, mode: Mode, policy: Option<Policy>) -> Led {
        let order = if policy == Some(Policy::Always) { Order::Breadth } else { Order::Mixed };
        Led { goal: Pending::new(goal, mode), policy, order, guide: None }
    }

    /// Names the strategy for [`Search::guide`].
    pub fn guided_by(self, guide: Begin) -> Led {
        Led { guide: Some(guide), ..self }
    }
}

impl Search for Led {
    fn advance(
        &mut self,
        workspace: &mut Workspace,
        runtime: &mut Runtime<'_>,
    ) -> Result<bool, Abort> {
        let Workspace { machine, tables, peers } = workspace;
        let step = self.goal.next_step(machine, runtime.program);
        let peers = peers.as_mut().filter(|_| machine.mode().shared);
        let mut leader = Leader { policy: &mut self.policy, order: self.order, tables, peers };
        machine.next_solution(runtime, &mut leader, step)
    }

    fn guide(&self, _proved: bool) -> Option<Begin> {
        self.guide
    }
}

/// The [`Resolver`] of that search.
struct Leader<'a> {
    policy: &'a mut Option<Policy>,
    order: Order,
    tables: &'a mut Tables,
    peers: Option<&'a mut Box<dyn Peers>>,
}

impl Leader<'_> {
    /// Offers the entry of the current call, which can be lent, to the peers, to a sweep and then to waves. It
    /// may give the step to go on with.
    #[inline(never)]
    fn lend(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        entry: EntryId,
        traits: Traits,
    ) -> Result<Option<Step>, Abort> {
        let always = self.order == Order::Breadth;
        if let Some(peers) = &mut self.peers
            && let step @ Some(_) = self
                .tables
                .keeping_key(|tables| peers.offer((machine, tables), runtime, entry, always))?
        {
            return Ok(step);
        }
        if let Some(plan) = sweep::Plan::of(machine, self.tables, runtime, entry, self.order) {
            self.aside(machine, runtime, |machine, tables, runtime| {
                plan.run(machine, tables, runtime)
            })?;
        }
        if let Some(job) = self.job(machine, runtime, entry, traits) {
            let persist = *self.policy == Some(Policy::Always);
            let ended = self.aside(machine, runtime, |machine, tables, runtime| {
                Team::new(job, machine, tables).solve(runtime, entry, persist)
            })?;
            self.policy.take_if(|_| ended != Some(true));
        }
        Ok(None)
    }

    /// Tells the peers why they do not get the current call, if it may be the start of a long search.
    #[cold]
    fn keep_from_peers(&mut self, machine: &Machine, runtime: &Runtime<'_>, predicate: Symbol) {
        let (declaration, compiled) = (&runtime.spec[predicate], &runtime.program[predicate]);
        let why = match () {
            _ if compiled.nested => "is in a nested block",
            _ if compiled.traits.has(Traits::IMPURE) => "can reach a built-in outside the logic",
            _ if machine.context().is_left() => "is called on the left of an implication",
            _ => "is called with variables",
        };
        if !self.tables.is_evaluating()
            && declaration.definition.as_ref().is_some_and(|it| it.recursive)
        {
            self.peers
                .iter_mut()
                .for_each(|it| it.note(&|| format!("`{}` {why}", declaration.name)));
        }
    }

    /// The waves for an entry, if it still needs a search and the policy says so.
    fn job(
        &self,
        machine: &Machine,
        runtime: &Runtime<'_>,
        entry: EntryId,
        traits: Traits,
    ) -> Option<Job> {
        let policy = self.policy.filter(|_| !self.tables.is_settled(entry))?;
        let Method::FixedPoint(flavour) = runtime.program[entry.predicate].method else {
            return None;
        };
        let block = runtime.spec[entry.predicate].definition.as_ref()?.block;
        // Depth first, one proof of an inductive goal spares the search for the others.
        let pays = flavour != Flavour::Inductive || !traits.has(Traits::NEGATIVE);
        let mode = Mode { one_proof: true, ..*machine.mode() };
        (pays || policy == Policy::Always).then_some(Job { block, flavour, mode })
    }

    /// Suspends the search at the current call, does some work on its machine, and goes back to the call.
    /// Work that meets a goal outside the fragment has no result, as the tables may never come to that goal.
    fn aside<T>(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        work: impl FnOnce(&mut Machine, &mut Tables, &mut Runtime<'_>) -> Result<T, Abort>,
    ) -> Result<Option<T>, Abort> {
        let suspended = machine.suspend();
        let result = match self.tables.keeping_key(|tables| work(machine, tables, runtime)) {
            Ok(result) => Some(result),
            Err(fault) if fault.fault() != Fault::Fragment => return Err(fault),
            Err(_) => {
                self.tables.abandon();
                None
            }
        };
        machine.restore(runtime.program, suspended);
        Ok(result)
    }
}

impl Resolver for Leader<'_> {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        let entry = match self.tables.look_up(machine, runtime, predicate)? {
            Lookup::Entry(entry) => entry,
            Lookup::Answered(step) => {
                if self.peers.is_some() {
                    self.keep_from_peers(machine, runtime, predicate);
                }
                return Ok(step);
            }
        };
        if let Some(traits) = self.tables.lendable(runtime.program, machine.terms(), entry) {
            if let Some(step) = self.lend(machine, runtime, entry, traits)? {
                return Ok(step);
            }
        } else if self.peers.is_some() && !self.tables.is_settled(entry) {
            self.keep_from_peers(machine, runtime, predicate);
        }
        self.tables.consult(machine, runtime, entry)
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        self.tables.resume(machine, runtime, event)
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        self.tables.drop_proved(machine, predicate, calls);
    }
}

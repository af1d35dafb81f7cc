//! Running the tasks of the solver on the machine, and suspending the calls that wait for them.
//!
//! A closed goal is evaluated on top of the search that called it. A task that can give answers
//! runs on a coroutine, so that it can pause after each: its table may be infinite.

use rustc_hash::FxHashSet;

use super::Tables;
use super::call::Cursor;
use super::entries::EntryId;
use super::signature::Signature;
use crate::engine::fixpoint::{ConsumerId, NodeId, Task};
use crate::engine::machine::{Coroutine, Machine, Step};
use crate::term::Cell;

/// So many coroutines may lie paused before one is given up.
const MOST_PAUSED: usize = if cfg!(debug_assertions) { 2 } else { 1 << 10 };

/// A task that has paused. Without its coroutine, it begins again.
pub type Paused = Option<Box<Coroutine>>;

/// A suspended call of `source`: its frozen request, with the rest of the caller's clause.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Consumer {
    source: EntryId,
    request: Cell,
    signature: Signature,
}

#[derive(Default)]
pub struct Consumers {
    /// Each with how much of its source it has seen.
    all: Vec<(Consumer, u32)>,
    /// Each with the goal that it works for. A second one just like it would only repeat its work.
    known: FxHashSet<(NodeId, Consumer)>,
}

impl Consumers {
    pub fn has_seen(&mut self, consumer: ConsumerId, seen: u32) {
        self.all[consumer.0 as usize].1 = seen;
    }
}

impl Tables {
    /// Begins a subsearch for the task that the solver has begun.
    #[inline]
    pub(super) fn start_task(&mut self, machine: &mut Machine, task: Task<Paused>) -> Step {
        let owner = &self.solver[self.solver.owner()];
        let (entry, open, pure) = (owner.goal, owner.open, !owner.impure);
        match task {
            Task::Evaluate(_) | Task::Resume(_, None) => {
                machine.begin_subsearch(open, pure);
                let step = self.load_goal(machine, entry);
                machine.report_solutions(&self.atoms);
                step
            }
            Task::Feed(consumer) => {
                machine.begin_subsearch(true, pure);
                self.feed(machine, consumer);
                Step::Fail
            }
            Task::Resume(_, Some(coroutine)) => {
                self.paused -= 1;
                machine.resume_subsearch(coroutine, pure);
                Step::Fail
            }
        }
    }

    /// Lets the current task wait until its caller wants more. Where callers seldom do, a task that has only
    /// come to its first answer is not worth its memory: it can find that answer again.
    #[inline]
    pub(super) fn pause(&mut self, machine: &mut Machine) {
        let Some(coroutine) = machine.pause_subsearch() else { return };
        let owner = &self.solver[self.solver.owner()];
        let is_first =
            || self.entries[owner.goal].answers.as_ref().is_some_and(|it| it.rows.len() == 1);
        if self.paused >= MOST_PAUSED && !owner.has_consumers && !owner.impure && is_first() {
            machine.recycle(*coroutine);
            return self.solver.pause(None);
        }
        self.paused += 1;
        self.solver.pause(Some(coroutine));
    }

    /// Sets the machine up to unfold the goal of an entry, with new atoms for its parameters.
    #[inline]
    pub fn load_goal(&mut self, machine: &mut Machine, entry: EntryId) -> Step {
        let (arguments, signature) = self.entries.key(entry);
        signature.instantiate(machine.terms_mut(), &mut self.atoms);
        machine.load_call(signature.context(machine.terms()), arguments, &self.atoms);
        Step::Unfold(entry.predicate)
    }

    /// Thaws the request of a consumer into a choice point.
    fn feed(&mut self, machine: &mut Machine, id: ConsumerId) {
        let ((consumer, seen), terms) = (self.consumers.all[id.0 as usize], machine.terms_mut());
        consumer.signature.instantiate(terms, &mut self.atoms);
        let request = terms.thaw(consumer.request, |_, parameter| self.atoms[parameter]);
        machine.reinstate(request);
        machine.leave_bookmark(Cursor { entry: consumer.source, seen, consumer: Some(id) }.into());
    }

    /// A call has come back to `source`, which is being searched. Sees to it that the caller hears when
    /// that changes.
    pub(super) fn await_change(&mut self, machine: &mut Machine, cursor: Cursor, source: NodeId) {
        let open = self.solver[source].open;
        if !open && !self.solver[self.solver.owner()].open {
            self.solver.depend(source);
        } else if let Some(consumer) =
            cursor.consumer.or_else(|| self.suspend_call(machine, cursor.entry))
        {
            let seen = if open { cursor.seen } else { self.entries[cursor.entry].truth as u32 };
            self.consumers.has_seen(consumer, seen);
            self.solver.subscribe(consumer, source);
        }
    }

    /// Freezes the request with its continuation, unless the current task has such a consumer already.
    pub(super) fn suspend_call(
        &mut self,
        machine: &mut Machine,
        source: EntryId,
    ) -> Option<ConsumerId> {
        let (context, request, renaming) =
            (machine.next_context(), machine.capture(), &mut self.key.renaming);
        renaming.restart(false);
        let request = machine.terms_mut().freeze(request, renaming);
        let signature = Signature::exact(machine.terms_mut(), context, renaming.atoms());
        let consumer = Consumer { source, request, signature };
        self.consumers.known.insert((self.solver.owner(), consumer)).then(|| {
            self.consumers.all.push((consumer, 0));
            self.solver.add_consumer()
        })
    }
}

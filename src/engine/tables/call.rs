//! A call of a tabled predicate: finding its entry, and getting the next answer out of that.
//!
//! The call leaves a choice point with a *request*: a frame that holds the atoms behind the
//! parameters of the key. Each time the search backtracks there, the call takes an answer if there
//! is one, and otherwise runs one task of the component that may produce it.

use super::Tables;
use super::entries::{Entry, EntryId, Status};
use super::key::traits;
use crate::engine::compile::{Method, Note, Program};
use crate::engine::fixpoint::{BadLoop, ConsumerId, Nature, NodeId, Poll, Truth};
use crate::engine::machine::{Abort, Bookmark, Flow, Machine, Step, outside};
use crate::engine::mode::Theorems;
use crate::engine::runtime::Runtime;
use crate::spec::{Flavour, Symbol, Traits};
use crate::syntax::{Diagnostic, Fault};

/// The outcome of looking a call up.
pub enum Lookup {
    /// It needs no entry, and goes on with this step.
    Answered(Step),
    /// It goes on with [`Tables::consult`].
    Entry(EntryId),
}

/// How far a call has read its entry.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub entry: EntryId,
    /// The number of answers taken, or for a closed goal the [`Truth`] already acted on.
    pub seen: u32,
    /// Present if the call has been suspended before.
    pub consumer: Option<ConsumerId>,
}

impl From<Cursor> for Bookmark {
    fn from(Cursor { entry, seen, consumer }: Cursor) -> Bookmark {
        Bookmark([entry.predicate.0, entry.row, seen, consumer.map_or(0, |it| it.0 + 1)])
    }
}

impl From<Bookmark> for Cursor {
    fn from(Bookmark([predicate, row, seen, consumer]): Bookmark) -> Cursor {
        let entry = EntryId { predicate: Symbol(predicate), row };
        Cursor { entry, seen, consumer: consumer.checked_sub(1).map(ConsumerId) }
    }
}

/// The kind of fixed point of a predicate that has a table.
pub fn flavour(program: &Program, predicate: Symbol) -> Flavour {
    match program[predicate].method {
        Method::FixedPoint(flavour) => flavour,
        _ => unreachable!("only a fixed point has a table"),
    }
}

impl Tables {
    /// Finds the entry of the current call.
    #[inline]
    pub fn look_up(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Result<Lookup, Abort> {
        if runtime.program[predicate].nested {
            return self.call_nested(machine, runtime, predicate).map(Lookup::Answered);
        }
        let entry = self.find_entry(machine, runtime.program, predicate);
        if let Some(entry) = entry.filter(|_| machine.mode().observed) {
            self.observe_call(machine, runtime, entry);
        }
        if machine.mode().theorems != Theorems::Ignored
            && let Some(step) = self.call_with_theorems(machine, runtime, predicate, entry)?
        {
            return Ok(Lookup::Answered(step));
        }
        Ok(match (entry, machine.mode().snapshot) {
            (None, _) => Lookup::Answered(self.call_without_table(machine, runtime, predicate)),
            (Some(entry), Some(snapshot))
                if self.is_replayed(machine, runtime.spec, snapshot, predicate) =>
            {
                Lookup::Answered(self.recall(machine, runtime.program, entry, snapshot.time))
            }
            (Some(entry), _) => Lookup::Entry(entry),
        })
    }

    /// The entry of the current call, if it can have one.
    pub(super) fn find_entry(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        predicate: Symbol,
    ) -> Option<EntryId> {
        if self.packed.iter().any(|it| it.0 == predicate) {
            self.unpack(machine.terms_mut(), Some(predicate));
        }
        let (traits, flexible) = self.key.freeze(machine, program, predicate);
        if flexible.is_some()
            && (flavour(program, predicate) == Flavour::Coinductive || traits.has(Traits::ORDERED))
        {
            return None;
        }
        let table = self.entries.table_mut(predicate);
        let row = table.enter(&self.key.row, flexible);
        table.past.hits += u64::from(table.entries[row as usize].status != Status::Unexplored);
        Some(EntryId { predicate, row })
    }

    /// An open call has no entry if it is coinductive, or if a table would change what a built-in does.
    #[cold]
    fn call_without_table(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Step {
        let (program, arguments) = (runtime.program, &self.key.row[..self.key.row.len() - 1]);
        if !traits(program, machine.terms(), predicate, arguments).has(Traits::ORDERED) {
            return machine.unfold_coinductively(program, predicate);
        }
        if flavour(program, predicate) == Flavour::Inductive
            && !machine.mode().muted
            && self.warned.insert(predicate)
        {
            let (name, cause) =
                (&runtime.spec[predicate].name, runtime.spec.ordered_builtin(predicate));
            let cause = cause.map_or("a built-in in its arguments".to_owned(), |it| {
                format!("`{}`", runtime.spec[it.symbol()].name)
            });
            let message = format!(
                "calls of `{name}` with unbound variables are not tabled, and so may loop: \
                 it can reach {cause}, which shows the order and the number of its solutions"
            );
            (runtime.streams.warn)(Diagnostic::new(Fault::Refused, message));
        }
        Step::Unfold(predicate)
    }

    /// Answers the call that was last looked up, from its entry.
    #[inline]
    pub fn consult(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        entry: EntryId,
    ) -> Flow {
        let negated = machine.context().is_negated();
        match self.entries[entry] {
            Entry { status: Status::Settled, answers: None, .. } => {
                return self.conclude(machine, entry);
            }
            // The commonest loop, between closed goals, needs no request.
            Entry { status: Status::Provisional(source), answers: None, .. }
                if self.solver.try_depend(source, negated) =>
            {
                return self.conclude(machine, entry);
            }
            _ => {}
        }
        let cursor = Cursor { entry, seen: 0, consumer: None };
        machine.push_frame(self.key.renaming.atoms());
        machine.leave_bookmark(cursor.into());
        self.next_answer(machine, runtime, cursor)
    }

    /// Serves the latest choice point, whose request is the continuation.
    pub(super) fn next_answer(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        cursor: Cursor,
    ) -> Flow {
        loop {
            if self.slice.is_over(machine.meter()) && self.give_way(machine, cursor) {
                return Ok(Step::Fail);
            }
            let entry = &self.entries[cursor.entry];
            let count = entry.answers.as_ref().map_or(0, |answers| answers.rows.len());
            if cursor.seen < count {
                match entry.status != Status::Settled || cursor.seen + 1 < count {
                    true => {
                        machine.move_bookmark(Cursor { seen: cursor.seen + 1, ..cursor }.into())
                    }
                    false => machine.pop_choice(),
                }
                machine.count_step(runtime)?;
                return self.deliver(machine, cursor.entry, cursor.seen);
            }
            let node = match entry.status {
                Status::Settled => return self.end_call(machine, cursor),
                Status::Provisional(node) => node,
                Status::Unexplored | Status::Assumed(_) => {
                    self.explore(machine, runtime.program, cursor.entry)
                }
            };
            match self.solver.poll(&mut self.entries, node, machine.next_context().is_negated()) {
                Ok(Poll::Run(task)) => {
                    machine.count_step(runtime)?;
                    return Ok(self.start_task(machine, task));
                }
                Ok(Poll::Refresh(task)) => return Ok(self.start_task(machine, task)),
                Ok(Poll::Loop) => {
                    self.await_change(machine, cursor, node);
                    return self.end_call(machine, cursor);
                }
                Ok(Poll::Completed) => {}
                Err(trouble) => {
                    return Err(bad_loop(&runtime.spec[cursor.entry.predicate].name, trouble));
                }
            }
        }
    }

    fn explore(&mut self, machine: &Machine, program: &Program, entry: EntryId) -> NodeId {
        let traits = traits(program, machine.terms(), entry.predicate, self.entries.key(entry).0);
        let impure = traits.has(Traits::ORDERED);
        if impure && machine.mode().muted {
            self.muted.push(entry);
        }
        let (flavour, open) =
            (flavour(program, entry.predicate), self.entries[entry].answers.is_some());
        self.solver.explore(&mut self.entries, entry, Nature { flavour, open, impure })
    }

    /// Drops the choice point of a call that will get no more answers. A closed goal succeeds now
    /// if its value has risen since this call last acted on it.
    fn end_call(&mut self, machine: &mut Machine, cursor: Cursor) -> Flow {
        machine.pop_choice();
        machine.pop_frame();
        match self.entries[cursor.entry] {
            Entry { truth, answers: None, .. } if truth as u32 > cursor.seen => {
                self.conclude(machine, cursor.entry)
            }
            _ => Ok(Step::Fail),
        }
    }

    /// Goes on as the value of a closed goal says.
    #[inline]
    pub(super) fn conclude(&mut self, machine: &mut Machine, entry: EntryId) -> Flow {
        match self.entries[entry] {
            Entry { truth: Truth::No, .. } => Ok(Step::Fail),
            Entry { truth: Truth::Maybe, .. } => machine.postpone(self.floundered[&entry]),
            Entry { truth: Truth::Yes, time, .. } => {
                machine.note(Note::Tabled(time), &[]);
                Ok(Step::Proceed)
            }
        }
    }
}

#[cold]
fn bad_loop(name: &str, trouble: BadLoop) -> Abort {
    outside(match trouble {
        BadLoop::Negation => format!("a goal of `{name}` depends on its own negation"),
        BadLoop::Alternation => {
            format!("a loop through `{name}` is both inductive and coinductive")
        }
    })
}

//! A call of a tabled predicate: finding its entry, and getting the next answer out of that.
//!
//! The call leaves a choice point with a *request*: a frame that holds the atoms behind the
//! parameters of the key. Each time the search backtracks there, the call takes an answer if there
//! is one, and otherwise runs one task of the component that may produce it.

use super::components::{BadLoop, NodeId};

use super::scheduler::{Consumer, ConsumerId, Task};
use super::signature::Signature;
use super::{Entry, EntryId, Standing, Tables, Truth};
use crate::engine::code::{Method, Native, Program};
use crate::engine::context::Context;
use crate::engine::machine::{Alternative, Flow, Machine, Step, outside};
use crate::engine::waves::Role;
use crate::engine::{Environment, Note, waiting};
use crate::spec::{Flavour, Symbol, Traits};
use crate::term::{Cell, Shape, Tag, Terms};

/// How far a call has read its entry.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub(super) entry: EntryId,
    /// The number of answers taken, or for a closed goal the [`Truth`] already acted on.
    pub(super) seen: u32,
    /// Present if the call has been frozen before.
    pub(super) consumer: Option<ConsumerId>,
}

impl Machine {
    #[inline(never)]
    pub fn call_tabled(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        predicate: Symbol,
        flavour: Flavour,
    ) -> Flow {
        let entry = self.find_entry(program, predicate, flavour);
        if self.tables.unusual {
            entry.into_iter().for_each(|entry| self.observe_call(outer, entry));
            if let Some(flow) = self.call_with_theorems(program, outer, predicate, entry) {
                return flow;
            }
        }
        let Some(entry) = entry else {
            return Ok(Step::Unfold(predicate));
        };
        if let Some(horizon) = self.horizon.filter(|it| it.governs(self, outer.spec, predicate)) {
            return Ok(self.recall(entry, flavour, horizon.time));
        }
        if self.tables[entry].standing != Standing::Settled && !matches!(self.role, Role::None) {
            let atoms = self.tables.renaming.atoms().len();
            let renaming = (atoms > 0).then(|| std::mem::take(&mut self.tables.renaming));
            if let Some(flow) = self.call_in_waves(program, outer, entry, flavour) {
                return flow;
            }
            self.tables.renaming = renaming.unwrap_or_default();
        }
        match self.tables[entry] {
            Entry { standing: Standing::Settled, truth, answers: None, .. } => {
                return self.conclude(entry, truth);
            }
            // The commonest loop, between closed goals, needs no request.
            Entry { standing: Standing::Provisional(source), truth, answers: None, .. }
                if self.scheduler.rely_in_loop(source, self.context.is_negated()) =>
            {
                return self.conclude(entry, truth);
            }
            _ => {}
        }
        let atoms = std::mem::take(&mut self.tables.renaming);
        self.continuation = self.native_frame(Native::Answer, atoms.atoms(), self.continuation);
        self.tables.renaming = atoms;
        let cursor = Cursor { entry, seen: 0, consumer: None };
        self.choose(Alternative::Answers(cursor), self.continuation);
        self.next_answer(program, outer, cursor)
    }

    /// Leaves the key of the call in the registers in the row, and its atoms in the renaming. Gives its
    /// traits, and if it is open the number of its variables.
    #[inline(always)]
    fn freeze_call(&mut self, program: &Program, predicate: Symbol) -> (Traits, Option<usize>) {
        let (Tables { row: key, renaming, literal, .. }, terms) =
            (&mut self.tables, &mut self.terms);
        key.clear();
        renaming.restart(true);
        for &argument in &self.registers.near[..program[predicate].arity] {
            key.push(terms.freeze(argument, renaming));
        }
        let (traits, atoms) = (traits(program, terms, predicate, key), renaming.atoms());
        if atoms.is_empty() {
            let mirrored = traits == Traits::NONE;
            key.push(Signature::canonical(terms, self.context.is_left(), mirrored, atoms).0);
            return (traits, None);
        }
        let count = |tag| atoms.iter().filter(|atom| atom.is(tag)).count();
        let (left, flexible, logic) =
            (self.context.is_left(), count(self.context.flexible()), count(Tag::Logic));
        let mirrored = left && logic == 0 && traits == Traits::NONE;
        let signature = match atoms.iter().map(|atom| atom.level()).max() {
            Some(level) if *literal && count(Tag::Nominal) > 0 => {
                Signature::exact(terms, Context::new(left, level), atoms)
            }
            _ => Signature::canonical(terms, left, mirrored, atoms),
        };
        key.push(signature.0);
        // On the left, a logic variable may block the search, which is recorded like an answer.
        (traits, (flexible + logic > 0).then_some(flexible))
    }

    /// If the call in the registers is closed: its key as one term, and whether it is pure.
    pub fn closed_goal(&mut self, program: &Program, predicate: Symbol) -> Option<(Cell, bool)> {
        let (traits, None) = self.freeze_call(program, predicate) else { return None };
        let key = &mut self.tables.row;
        key.insert(0, Cell::code(predicate.0, 0));
        Some((self.terms.store.intern(Shape::apply(key.len()), key), !traits.has(Traits::IMPURE)))
    }

    /// The entry of the call in the registers, if it can have one. Leaves its atoms in the renaming.
    pub(super) fn find_entry(
        &mut self,
        program: &Program,
        predicate: Symbol,
        flavour: Flavour,
    ) -> Option<EntryId> {
        let (traits, flexible) = self.freeze_call(program, predicate);
        if flexible.is_some() && (flavour == Flavour::Coinductive || traits.has(Traits::IMPURE)) {
            return None;
        }
        let table = self.tables.tables[predicate.index()].as_mut()?;
        let row = table.enter(&self.tables.row, flexible);
        table.past.hits += u64::from(table.entries[row as usize].standing != Standing::Unexplored);
        Some(EntryId { predicate, row })
    }

    /// Serves the latest choice point, whose request is the continuation.
    pub fn next_answer(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        cursor: Cursor,
    ) -> Flow {
        self.context = Context::of(self.terms.part(self.continuation, 0));
        loop {
            let entry = &self.tables[cursor.entry];
            let count = entry.answers.as_ref().map_or(0, |answers| answers.rows.len());
            if cursor.seen < count {
                let more = entry.standing != Standing::Settled || cursor.seen + 1 < count;
                match self.choices.last_mut().filter(|_| more) {
                    Some(choice) => {
                        choice.alternative =
                            Alternative::Answers(Cursor { seen: cursor.seen + 1, ..cursor })
                    }
                    None => self.pop_choice(),
                }
                self.count_step(outer)?;
                return self.deliver(cursor.entry, cursor.seen);
            }
            let node = match entry.standing {
                Standing::Settled => return self.hang_up(cursor),
                Standing::Provisional(node) => node,
                Standing::Unexplored | Standing::Assumed(_) => self.explore(program, cursor.entry),
            };
            if self.scheduler.components.is_active(node) {
                return self.meet_loop(outer, cursor, node);
            }
            if let Some(task) = self.scheduler.next_task(&mut self.tables, node) {
                let (depth, negated) = (self.scheduler.depth(), self.context.is_negated());
                self.scheduler.components.activate(node, depth, negated);
                self.count_step(outer)?;
                return Ok(self.start_task(task, node));
            }
        }
    }

    fn explore(&mut self, program: &Program, entry: EntryId) -> NodeId {
        let Method::Table(flavour) = program[entry.predicate].method else {
            unreachable!("only a tabled predicate has entries");
        };
        let traits = traits(program, &self.terms, entry.predicate, self.tables.key(entry).0);
        self.scheduler.explore(&mut self.tables, entry, flavour, traits.has(Traits::IMPURE))
    }

    /// The call has come back to a goal that is being searched, and goes on with what is known.
    fn meet_loop(&mut self, outer: &Environment<'_>, cursor: Cursor, source: NodeId) -> Flow {
        if let Err(trouble) =
            self.scheduler.components.close_loop(source, self.context.is_negated())
        {
            let name = &outer.spec[cursor.entry.predicate].name;
            return Err(outside(match trouble {
                BadLoop::Negation => format!("a goal of `{name}` depends on its own negation"),
                BadLoop::Alternation => {
                    format!("a loop through `{name}` is both inductive and coinductive")
                }
            }));
        }
        if self.scheduler[source].stale && !self.scheduler[source].running {
            return Ok(self.start_task(Task::Evaluate(source), source));
        }
        let (owner, open) = (self.current_task().owner, self.scheduler[source].open);
        if !open && !self.scheduler[owner].open {
            self.scheduler.rely(owner, source);
        } else if let Some(consumer) =
            cursor.consumer.or_else(|| self.freeze_request(owner, cursor.entry))
        {
            let seen = if open { cursor.seen } else { self.tables[cursor.entry].truth as u32 };
            self.scheduler.park(consumer, source, seen);
        }
        self.hang_up(cursor)
    }

    /// Freezes the request with its continuation, which ends at the goal of `owner`.
    fn freeze_request(&mut self, owner: NodeId, source: EntryId) -> Option<ConsumerId> {
        let next = self.without_cuts(self.next_frame(self.continuation));
        let next = self.solve_first(waiting::remaining(&self.terms.heap), next);
        let request = self.relink(self.continuation, next);
        self.tables.renaming.restart(false);
        let request = self.terms.freeze(request, &mut self.tables.renaming);
        let signature =
            Signature::exact(&mut self.terms, self.context, self.tables.renaming.atoms());
        self.scheduler.add_consumer(Consumer { owner, source, request, signature })
    }

    /// A continuation without the frames that name choice points of this thread.
    fn without_cuts(&mut self, continuation: Cell) -> Cell {
        let next = |&frame: &Cell| Some(self.next_frame(frame)).filter(|&next| next != Cell::TRUE);
        let kept = |&frame: &Cell| self.terms.part(frame, 0).payload() != Native::Once as u32;
        let frames: Vec<_> = std::iter::successors(Some(continuation), next).filter(kept).collect();
        frames.into_iter().rfold(Cell::TRUE, |next, frame| self.relink(frame, next))
    }

    /// A frame like `frame`, before `next`.
    fn relink(&mut self, frame: Cell, next: Cell) -> Cell {
        let mut parts = self.terms.parts_of(frame).to_vec();
        parts[frame.width() - 1] = next;
        self.terms.make(frame.shape(), &parts)
    }

    /// Drops the choice point of a call that will get no more answers. A closed goal succeeds now
    /// if it has become truer.
    fn hang_up(&mut self, cursor: Cursor) -> Flow {
        self.pop_choice();
        self.continuation = self.next_frame(self.continuation);
        match self.tables[cursor.entry] {
            Entry { truth, answers: None, .. } if truth as u32 > cursor.seen => {
                self.conclude(cursor.entry, truth)
            }
            _ => Ok(Step::Fail),
        }
    }

    fn conclude(&mut self, entry: EntryId, truth: Truth) -> Flow {
        match truth {
            Truth::No => Ok(Step::Fail),
            Truth::Maybe => self.postpone(self.tables.doubts[&entry]),
            Truth::Yes => {
                self.note(Note::Tabled(self.tables[entry].time), &[]);
                Ok(Step::Proceed)
            }
        }
    }
}

/// What a goal may do, by its predicate and by the formulas among its frozen arguments.
#[inline(always)]
pub(super) fn traits(
    program: &Program,
    terms: &Terms,
    predicate: Symbol,
    arguments: &[Cell],
) -> Traits {
    let of_arguments = arguments.iter().map(|&argument| terms.store.summary(argument).traits());
    of_arguments.fold(program[predicate].traits, |all, traits| all | traits)
}

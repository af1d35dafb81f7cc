//! Answering a call from the [memo](crate::engine::memo).
//!
//! The solutions of a call are those of a more general one that unify with it, in the same order. The memo
//! proves a closed goal only once, so it serves where nobody counts proofs.

use super::choices::Alternative;
use super::{Flow, Machine, Step};
use crate::engine::context::Context;
use crate::engine::memo::{Inputs, Moded};
use crate::engine::runtime::Runtime;
use crate::engine::unify::Mismatch;
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Renaming, Scope, Summary, Tag, Terms};

/// The most nodes of an argument that are looked at to see whether it is given.
const MOST_SCANNED: usize = 64;

/// What an output must be for an answer to be worth a try.
#[derive(Clone, Copy)]
enum Wanted {
    Any,
    /// No other constant at the root.
    Root(Cell),
    /// This frozen term, which then needs no unification.
    Exactly(Cell),
}

/// Room for one call.
#[derive(Default)]
pub struct Recall {
    renaming: Renaming,
    terms: Vec<Cell>,
    wanted: Vec<Wanted>,
}

/// How far a call has read what it has put on the heap: its context, the terms that the answers are unified
/// with, a summary, the names behind the parameters, and the answers. Each answer begins with its condition.
#[derive(Clone, Copy)]
pub struct Reader {
    start: u32,
    outputs: u32,
    next: u32,
    end: u32,
}

impl Machine {
    pub(super) fn may_ask_memo(&self) -> bool {
        !self.mode.strict && !self.mode.resolves_all && self.needs_one_proof()
    }

    /// Answers the current call, unless the machine has to search.
    #[inline(never)]
    pub(super) fn recall(&mut self, runtime: &Runtime<'_>, predicate: Symbol) -> Option<Flow> {
        if !self.may_ask_memo() {
            return None;
        }
        let (arity, mut given) = (runtime.program[predicate].arity, 0);
        for place in 0..arity {
            given |= Inputs::from(self.is_given(place)) << place;
        }
        let is_enumerated = self.context.is_left() || self.subsearches.may_pause();
        let call = Moded { predicate, inputs: given };
        let (procedure, inputs) =
            self.memo.procedure(runtime.spec, &mut self.terms, call, is_enumerated)?;
        let Machine { recalled: room, terms, registers, .. } = self;
        let (given_terms, names) = room.freeze(terms, places(inputs).map(|it| registers.near[it]));
        let is_symbolic = names.iter().any(|name| name.is_variable());
        let answers = self.memo.call(
            (terms, &mut self.meter),
            procedure,
            given_terms,
            is_symbolic,
            self.mode.packed,
        )?;

        // On the left, the variables of a symbolic call may be bound, and so make two terms equal.
        let is_rigid = !(is_symbolic && self.context.is_left());
        let all = Inputs::MAX.unbounded_shr(Inputs::BITS - arity as u32);
        let exact = self.read_outputs(!inputs & all, given, is_rigid);
        let Machine { recalled: room, terms, .. } = self;
        let (start, names) = (terms.heap.append([self.context.with(0)]), room.renaming.atoms());
        let summary = names.iter().fold(Summary::EMPTY, |all, &it| all.join(terms.summary(it)));
        terms.heap.cells.extend(room.terms.iter().copied());
        terms.heap.cells.push(Cell(summary.0));
        terms.heap.cells.extend(names.iter().copied());
        let next = terms.heap.cells.len() as u32;
        self.memo.visit(answers, exact, |answer| room.offer(terms, answer, is_rigid));

        let (outputs, end) = (room.terms.len() as u32, terms.heap.cells.len() as u32);
        let reader = Reader { start: start as u32, outputs, next, end };
        if let Some(rest) = reader.rest() {
            self.choose(Alternative::Recalled(rest), self.continuation);
        }
        Some(if next < end { self.take_answer(reader) } else { Ok(Step::Fail) })
    }

    /// Whether an argument holds no variable that stands for an output. Those of a closure are from a key.
    #[inline(always)]
    fn is_given(&mut self, place: usize) -> bool {
        let argument = self.terms.heap.follow(self.registers.near[place]);
        if argument.is_ground() || argument.is_variable() {
            argument.is_ground()
        } else if self.terms.is_closure(argument) {
            !self.terms.summary(argument).has(Summary::LOGIC_VARIABLES)
        } else if self.context.is_left() {
            self.terms.is_closed(argument, MOST_SCANNED)
        } else {
            self.terms.lacks_logic_variables(argument, MOST_SCANNED)
        }
    }

    /// Notes what is wanted of each output, and those that need unification. Gives one that is wanted exactly.
    #[inline(always)]
    fn read_outputs(
        &mut self,
        outputs: Inputs,
        given: Inputs,
        is_rigid: bool,
    ) -> Option<(usize, Cell)> {
        let (room, mut exact) = (&mut self.recalled, None);
        room.wanted.clear();
        room.terms.clear();
        for place in places(outputs) {
            let argument = self.terms.heap.follow(self.registers.near[place]);
            if is_rigid
                && given >> place & 1 == 1
                && (argument.is_ground() || !self.context.is_left())
            {
                let frozen = self.terms.freeze(argument, &mut room.renaming);
                exact = exact.or(Some((room.wanted.len(), frozen)));
                room.wanted.push(Wanted::Exactly(frozen));
            } else {
                room.wanted.push(if argument.is(Tag::Constant) {
                    Wanted::Root(argument)
                } else {
                    Wanted::Any
                });
                room.terms.push(argument);
            }
        }
        exact
    }

    /// Serves the choice point of a call that has more answers.
    #[inline(always)]
    pub(super) fn next_recalled(&mut self, reader: Reader) -> Flow {
        self.context = Context::of(self.terms.heap.cells[reader.start as usize]);
        match (self.choices.last_mut(), reader.rest()) {
            (Some(choice), Some(rest)) => choice.alternative = Alternative::Recalled(rest),
            _ => self.pop_choice(),
        }
        self.take_answer(reader)
    }

    #[inline(never)]
    fn take_answer(&mut self, reader: Reader) -> Flow {
        match self.unify_answer(reader) {
            Ok(()) => Ok(Step::Proceed),
            Err(mismatch) => self.mismatch(mismatch),
        }
    }

    #[inline(always)]
    fn unify_answer(&mut self, reader: Reader) -> Result<(), Mismatch> {
        let [outputs, count, answer] =
            [reader.start + 1, reader.outputs, reader.next].map(|it| it as usize);
        let cells = &self.terms.heap.cells;
        let scope =
            Scope { address: outputs + count + 1, summary: Summary(cells[outputs + count].0) };
        if cells[answer] != Cell::TRUE {
            self.meet(cells[answer], scope)?;
        }
        let Machine { terms, unifier, context, .. } = self;
        for number in 0..count {
            let output = terms.heap.follow(terms.heap.cells[outputs + number]);
            let value = terms.delay_in(terms.heap.cells[answer + 1 + number], scope);
            if output.is(context.flexible())
                && !value.is_variable()
                && unifier.admits(terms, output, value)
            {
                terms.heap.bind(output, value);
            } else {
                unifier.unify(terms, output, value, *context)?;
            }
        }
        Ok(())
    }

    /// Solves the equations of a condition.
    #[inline(never)]
    fn meet(&mut self, condition: Cell, scope: Scope) -> Result<(), Mismatch> {
        let (pending, terms) = (&mut self.recalled.terms, &mut self.terms);
        pending.clear();
        pending.push(condition);
        while let Some(condition) = pending.pop() {
            let sides: [Cell; 2] = terms.array_of(condition);
            if condition.shape().builtin() == Some(Builtin::And) {
                pending.extend(sides);
            } else {
                let [left, right] = sides.map(|side| terms.delay_in(side, scope));
                self.unifier.unify(terms, left, right, self.context)?;
            }
        }
        Ok(())
    }
}

impl Reader {
    /// After one more answer, if another follows.
    #[inline(always)]
    fn rest(self) -> Option<Reader> {
        Some(Reader { next: self.next + self.outputs + 1, ..self }).filter(|it| it.next < it.end)
    }
}

impl Recall {
    /// Freezes the inputs of a call, and gives them with the names behind their parameters.
    #[inline(always)]
    pub(super) fn freeze(
        &mut self,
        terms: &mut Terms,
        inputs: impl Iterator<Item = Cell>,
    ) -> (&[Cell], &[Cell]) {
        self.renaming.restart(true);
        self.terms.clear();
        inputs.for_each(|input| self.terms.push(terms.freeze(input, &mut self.renaming)));
        (&self.terms, self.renaming.atoms())
    }

    /// Puts an answer on the heap if it is wanted. Where the names are rigid, no condition can hold.
    #[inline(always)]
    fn offer(&self, terms: &mut Terms, answer: &[Cell], is_rigid: bool) {
        let condition = answer.get(self.wanted.len()).copied().unwrap_or(Cell::TRUE);
        if condition != Cell::TRUE && (is_rigid || self.equates_constants(terms, condition)) {
            return;
        }
        let start = terms.heap.append([condition]);
        for (wanted, &value) in self.wanted.iter().zip(answer) {
            match *wanted {
                Wanted::Exactly(term) if value == term => continue,
                Wanted::Any => {}
                Wanted::Root(term) if !value.is(Tag::Constant) || value.shape() == term.shape() => {
                }
                _ => return terms.heap.cells.truncate(start),
            }
            terms.prepare_delay(value);
            terms.heap.cells.push(value);
        }
    }

    /// Whether a condition is an equation between two constants or nominals, which are different.
    #[inline]
    fn equates_constants(&self, terms: &Terms, condition: Cell) -> bool {
        terms.array_of::<2>(condition).iter().all(|side| match side.tag() {
            Tag::Parameter => !self.renaming.atoms()[side.payload() as usize].is_variable(),
            _ => side.is_plain(),
        })
    }
}

/// The places of the arguments in a set.
#[inline(always)]
fn places(mut set: Inputs) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        place
    })
}

//! Putting the solutions of a tabled goal into its entry, and taking them out for a caller.

use super::Tables;
use super::entries::EntryId;
use super::key::Key;
use super::rows::{BLOCKED, CERTAIN, CONDITIONAL};
use crate::engine::compile::Note;
use crate::engine::fixpoint::Truth;
use crate::engine::machine::{Flow, Machine, Step};
use crate::engine::runtime::Runtime;
use crate::engine::unify::{Mismatch, waiting};
use crate::term::{Cell, Summary, Tag};

impl Tables {
    /// The goal of the current task is solved. `frame` holds its parameters.
    #[inline]
    pub(super) fn record_answer(
        &mut self,
        machine: &mut Machine,
        runtime: &Runtime<'_>,
        frame: Cell,
    ) -> Step {
        // Most often there is one parameter or two, each bound to a plain term. A rigid parameter
        // stays unbound, and so takes the general route.
        let heap = &machine.terms().heap;
        let plain = |value| Some(heap.follow(value)).filter(|value| value.is_plain());
        match *machine.values_of(frame) {
            _ if waiting::any(heap) => {}
            [only] => {
                if let Some(only) = plain(only) {
                    return self.add_answer(machine, &[only, CERTAIN]);
                }
            }
            [first, last] => {
                if let (Some(first), Some(last)) = (plain(first), plain(last)) {
                    return self.add_answer(machine, &[first, last, CERTAIN]);
                }
            }
            _ => {}
        }
        self.record_any_answer(machine, runtime, frame)
    }

    #[inline(never)]
    fn record_any_answer(
        &mut self,
        machine: &mut Machine,
        runtime: &Runtime<'_>,
        frame: Cell,
    ) -> Step {
        let (owner, goals) =
            (&self.solver[self.solver.owner()], waiting::remaining(&machine.terms().heap));
        let entry = owner.goal;
        if owner.open {
            if !self.take_plain_answer(machine, frame) {
                self.freeze_answer(machine, entry, frame);
            }
            return self.add_row(machine, if goals.is_empty() { CERTAIN } else { CONDITIONAL });
        }
        if goals.is_empty() {
            self.solver.found(Truth::Yes);
            machine.cut_subsearch();
        } else if self.solver.found(Truth::Maybe) {
            self.floundered.insert(entry, machine.excuse(runtime, &goals));
        }
        Step::Fail
    }

    /// The search for the goal of the current task, on the left, has met a logic variable.
    pub(super) fn record_blockage(&mut self, machine: &mut Machine) -> Step {
        let answers = self.entries[self.solver[self.solver.owner()].goal].answers.as_ref();
        self.key.row = vec![Cell::TRUE; answers.map_or(0, |answers| answers.rows.width() - 1)];
        self.add_row(machine, BLOCKED)
    }

    /// Does [`Self::freeze_answer`] if all parameters have plain values, and says whether they do.
    #[inline(always)]
    fn take_plain_answer(&mut self, machine: &Machine, frame: Cell) -> bool {
        let row = &mut self.key.row;
        row.clear();
        machine.values_of(frame).iter().all(|&value| {
            let value = machine.terms().heap.follow(value);
            row.push(value);
            value.is_plain()
        })
    }

    /// Fills the row with the values of the flexible parameters. In them, a rigid parameter keeps
    /// its number, and the variables are numbered after all parameters.
    #[inline(never)]
    fn freeze_answer(&mut self, machine: &mut Machine, entry: EntryId, frame: Cell) {
        let (signature, flexible) = (self.entries.key(entry).1, machine.context().flexible());
        let (Key { row, renaming, .. }, values, terms) =
            (&mut self.key, &mut self.atoms, machine.terms_mut());
        renaming.restart(true);
        values.clear();
        for parameter in 0..signature.len() {
            let value = terms.part(frame, parameter + 1);
            if signature.shape(terms, parameter).is(flexible) {
                values.push(value);
                renaming.push(Cell::TRUE);
            } else {
                renaming.push(terms.heap.follow(value));
            }
        }
        row.clear();
        row.extend(values.iter().map(|&value| terms.freeze(value, renaming)));
    }

    /// Adds the answer whose values are in the row.
    fn add_row(&mut self, machine: &mut Machine, certainty: Cell) -> Step {
        let mut row = std::mem::take(&mut self.key.row);
        row.push(certainty);
        let step = self.add_answer(machine, &row);
        self.key.row = row;
        step
    }

    /// Adds an answer of the current task, which goes on unless its caller waits for this one.
    #[inline(always)]
    fn add_answer(&mut self, machine: &mut Machine, answer: &[Cell]) -> Step {
        if self.entries.add_answer(self.solver[self.solver.owner()].goal, answer)
            && self.solver.answered(&mut self.entries)
        {
            self.pause(machine);
        }
        Step::Fail
    }

    /// Binds the variables of the request, which is the continuation, as an answer says.
    #[inline(always)]
    pub(super) fn deliver(&mut self, machine: &mut Machine, entry: EntryId, number: u32) -> Flow {
        let (request, (answer, time)) = (machine.pop_frame(), self.entries.answer(entry, number));
        // Most often all atoms are variables, and their values are plain.
        if let [values @ .., CERTAIN] = answer
            && values.len() + 2 == request.width()
            && values.iter().all(|value| value.is_plain())
        {
            let terms = machine.terms_mut();
            for (number, &value) in (1..).zip(values) {
                terms.heap.bind(terms.part(request, number), value);
            }
            machine.note(Note::Tabled(time), &[]);
            return Ok(Step::Proceed);
        }
        self.deliver_any(machine, request, entry, number)
    }

    #[inline(never)]
    fn deliver_any(
        &mut self,
        machine: &mut Machine,
        request: Cell,
        entry: EntryId,
        number: u32,
    ) -> Flow {
        let ([values @ .., certainty @ (CERTAIN | CONDITIONAL)], time) =
            self.entries.answer(entry, number)
        else {
            return machine.mismatch(Mismatch::Blocked);
        };
        let (atoms, flexible) = (&mut self.atoms, machine.context().flexible());
        atoms.clear();
        atoms.extend_from_slice(machine.values_of(request));
        bind(machine, atoms, flexible, values);
        if *certainty == CERTAIN {
            machine.note(Note::Tabled(time), &[]);
            return Ok(Step::Proceed);
        }
        machine.note(Note::Cited, &[]);
        let goal = self.entries.goal(machine.terms_mut(), entry, atoms);
        machine.postpone(goal)
    }
}

/// Binds the flexible ones of `atoms` to `values`. A variable of the answer is added to `atoms`
/// when it is first met, with the lowest level of the variables that come to hold it.
fn bind(machine: &mut Machine, atoms: &mut Vec<Cell>, flexible: Tag, values: &[Cell]) {
    const UNMET: Cell = Cell::TRUE;
    let terms = machine.terms_mut();
    let bindings =
        atoms.iter().copied().filter(|atom| atom.is(flexible)).zip(values.iter().copied());
    if !values.iter().any(|&value| terms.summary(value).has(Summary::PARAMETERS)) {
        return bindings.for_each(|(variable, value)| terms.heap.bind(variable, value));
    }
    let mut bindings: smallvec::SmallVec<[_; 4]> = bindings.collect();
    bindings.sort_by_key(|(variable, _)| variable.level());
    for (variable, value) in bindings {
        let value = machine.thaw(value, |terms, parameter| {
            atoms.resize(atoms.len().max(parameter + 1), UNMET);
            if atoms[parameter] == UNMET {
                atoms[parameter] = match value.tag() {
                    Tag::Parameter => variable,
                    _ => terms.heap.variable(flexible, variable.level()),
                };
            }
            atoms[parameter]
        });
        if value != variable {
            machine.terms_mut().heap.bind(variable, value);
        }
    }
}

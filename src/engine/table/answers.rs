//! Putting the solutions of a tabled goal into its entry, and taking them out for a caller.

use super::{EntryId, Tables, Truth};
use crate::engine::machine::{Flow, Machine, Step};
use crate::engine::unify::Mismatch;
use crate::engine::{Environment, Note, waiting};
use crate::spec::Literal;
use crate::term::{Cell, Summary, Tag, Terms};

/// The last cell of an answer says how to take it.
pub const CERTAIN: Cell = Cell::code(0, 0);
/// Goals still waited. The caller postpones the call itself, under the bindings of the answer.
const CONDITIONAL: Cell = Cell::code(1, 0);
/// The search on the left met a logic variable of the call.
const BLOCKED: Cell = Cell::code(2, 0);

impl Machine {
    /// The goal of the current task is solved. `frame` holds its parameters.
    #[inline(never)]
    pub fn record_answer(&mut self, outer: &Environment<'_>, frame: Cell) -> Flow {
        // Most often there is one parameter or two, with plain values. A rigid one never has.
        let heap = &self.terms.heap;
        let plain = |value| Some(heap.follow(value)).filter(|value| value.is_plain());
        match *self.terms.parts_of(frame) {
            _ if waiting::any(heap) => {}
            [_, only, _] => {
                if let Some(only) = plain(only) {
                    return Ok(self.add_answer(&[only, CERTAIN]));
                }
            }
            [_, first, last, _] => {
                if let (Some(first), Some(last)) = (plain(first), plain(last)) {
                    return Ok(self.add_answer(&[first, last, CERTAIN]));
                }
            }
            _ => {}
        }
        self.record_any_answer(outer, frame)
    }

    #[inline(never)]
    fn record_any_answer(&mut self, outer: &Environment<'_>, frame: Cell) -> Flow {
        let (owner, goals) = (self.current_task().owner, waiting::remaining(&self.terms.heap));
        let entry = self.scheduler[owner].entry;
        if self.scheduler[owner].open {
            if !self.take_plain_answer(frame) {
                self.freeze_answer(entry, frame);
            }
            return Ok(self.add_row(if goals.is_empty() { CERTAIN } else { CONDITIONAL }));
        }
        let task = self.current_task();
        if goals.is_empty() {
            task.found = Truth::Yes;
            let height = task.base + 1;
            self.cut(height);
        } else if std::mem::replace(&mut task.found, Truth::Maybe) == Truth::No {
            let doubt = Literal::Text(self.list(outer.spec, &goals).into());
            self.tables.doubts.insert(entry, self.terms.store.literal(&doubt));
        }
        Ok(Step::Fail)
    }

    /// The search for the goal of the current task, on the left, has met a logic variable.
    pub fn record_blockage(&mut self) -> Step {
        let owner = self.current_task().owner;
        let answers = self.tables[self.scheduler[owner].entry].answers.as_ref();
        self.tables.row = vec![Cell::TRUE; answers.map_or(0, |answers| answers.rows.width() - 1)];
        self.add_row(BLOCKED)
    }

    /// Does [`Self::freeze_answer`] if all parameters have plain values, and says whether they do. A
    /// rigid one never has.
    #[inline(always)]
    fn take_plain_answer(&mut self, frame: Cell) -> bool {
        let (terms, row) = (&self.terms, &mut self.tables.row);
        row.clear();
        terms.parts_of(frame)[1..frame.width() - 1].iter().all(|&value| {
            let value = terms.heap.follow(value);
            row.push(value);
            value.is_plain()
        })
    }

    /// Fills the row with the values of the flexible parameters. In them, a rigid parameter keeps
    /// its number, and the variables are numbered after all parameters.
    #[inline(never)]
    fn freeze_answer(&mut self, entry: EntryId, frame: Cell) {
        let (signature, terms) = (self.tables.key(entry).1, &mut self.terms);
        let (Tables { row, atoms, renaming, .. }, flexible) =
            (&mut self.tables, self.context.flexible());
        renaming.restart(true);
        atoms.clear();
        for parameter in 0..signature.len() {
            let value = terms.part(frame, parameter + 1);
            if signature.shape(terms, parameter).is(flexible) {
                atoms.push(value);
                renaming.push(Cell::TRUE);
            } else {
                renaming.push(terms.heap.follow(value));
            }
        }
        row.clear();
        row.extend(atoms.iter().map(|&value| terms.freeze(value, renaming)));
    }

    /// Adds the answer whose values are in the row.
    fn add_row(&mut self, certainty: Cell) -> Step {
        let mut row = std::mem::take(&mut self.tables.row);
        row.push(certainty);
        let step = self.add_answer(&row);
        self.tables.row = row;
        step
    }

    #[inline(always)]
    fn add_answer(&mut self, answer: &[Cell]) -> Step {
        let (owner, now) = (self.current_task().owner, self.tables.tick());
        let answers = self.tables[self.scheduler[owner].entry].answers.as_mut();
        if !answers.is_some_and(|answers| answers.add(answer, now)) {
            return Step::Fail;
        }
        self.tables.answer_cells += answer.len() + 1;
        self.scheduler.notify(&mut self.tables, owner);
        self.pause_if_due()
    }

    /// Binds the variables of the request, which is the continuation, as an answer says.
    #[inline(always)]
    pub(super) fn deliver(&mut self, entry: EntryId, number: u32) -> Flow {
        let request = self.continuation;
        self.continuation = self.next_frame(request);
        let answers = self.tables[entry].answers.as_ref();
        let (answer, time) =
            answers.map(|it| (it.rows.get(number), it.times[number as usize])).unwrap_or_default();
        // Most often all atoms are variables, and their values are plain.
        if let [values @ .., CERTAIN] = answer
            && values.len() + 2 == request.width()
            && values.iter().all(|value| value.is_plain())
        {
            for (number, &value) in (1..).zip(values) {
                self.terms.heap.bind(self.terms.part(request, number), value);
            }
            self.note(Note::Tabled(time), &[]);
            return Ok(Step::Proceed);
        }
        self.deliver_any(request, entry, number)
    }

    #[inline(never)]
    fn deliver_any(&mut self, request: Cell, entry: EntryId, number: u32) -> Flow {
        let mut atoms = std::mem::take(&mut self.tables.atoms);
        atoms.clear();
        atoms.extend_from_slice(&self.terms.parts_of(request)[1..request.width() - 1]);
        let answers = self.tables[entry].answers.as_ref();
        let (answer, time) =
            answers.map(|it| (it.rows.get(number), it.times[number as usize])).unwrap_or_default();
        let flow = match answer {
            [values @ .., certainty @ (CERTAIN | CONDITIONAL)] => {
                bind(&mut self.terms, &mut atoms, self.context.flexible(), values);
                if *certainty == CERTAIN {
                    self.note(Note::Tabled(time), &[]);
                    Ok(Step::Proceed)
                } else {
                    self.note(Note::Cited, &[]);
                    let goal = self.tables.goal(&mut self.terms, entry, &atoms);
                    self.postpone(goal)
                }
            }
            _ => self.mismatch(Mismatch::Blocked),
        };
        self.tables.atoms = atoms;
        flow
    }
}

/// Binds the flexible ones of `atoms` to `values`. A variable of the answer is added to `atoms`
/// when it is first met, with the lowest level of the variables that come to hold it.
fn bind(terms: &mut Terms, atoms: &mut Vec<Cell>, flexible: Tag, values: &[Cell]) {
    const UNMET: Cell = Cell::TRUE;
    let bindings =
        atoms.iter().copied().filter(|atom| atom.is(flexible)).zip(values.iter().copied());
    if !values.iter().any(|&value| terms.summary(value).has(Summary::PARAMETERS)) {
        return bindings.for_each(|(variable, value)| terms.heap.bind(variable, value));
    }
    let mut bindings: Vec<_> = bindings.collect();
    bindings.sort_by_key(|(variable, _)| variable.level());
    for (variable, value) in bindings {
        let value = terms.thaw(value, |terms, parameter| {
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
            terms.heap.bind(variable, value);
        }
    }
}

//! Answering a call from what the tables knew at an earlier time.
//!
//! An inductive proof and a coinductive failure must be well-founded. When the search for an entry is
//! replayed, the calls into its own block therefore see only what was found before it.

use super::Tables;
use super::call::flavour;
use super::entries::{EntryId, Status};
use super::rows::CERTAIN;
use crate::engine::compile::{Method, Note, Program};
use crate::engine::fixpoint::Truth;
use crate::engine::machine::{Flow, Machine, Step};
use crate::engine::mode::{Snapshot, Time};
use crate::spec::{Flavour, Spec, Symbol};
use crate::term::{Cell, Summary, Tag, Terms};

impl Tables {
    /// Whether the current call is to be answered from a snapshot.
    pub(super) fn is_replayed(
        &self,
        machine: &Machine,
        spec: &Spec,
        snapshot: Snapshot,
        predicate: Symbol,
    ) -> bool {
        spec.block_of(predicate) == Some(snapshot.block)
            && !self.is_evaluating()
            && !machine.context().is_left()
            && !machine.context().is_guard()
    }

    /// When the settled entry of the current call got its value.
    pub fn time_of(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        predicate: Symbol,
    ) -> Option<Time> {
        let Method::FixedPoint(_) = program[predicate].method else { return None };
        let entry = self.find_entry(machine, program, predicate)?;
        Some(&self.entries[entry]).filter(|it| it.status == Status::Settled).map(|it| it.time)
    }

    /// Answers the current call, whose entry this is, as the tables would have at `time`.
    #[cold]
    pub(super) fn recall(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        call: EntryId,
        time: Time,
    ) -> Step {
        let entry = &self.entries[call];
        match (flavour(program, call.predicate), entry.settled().filter(|_| entry.time < time)) {
            (_, Some(Truth::No)) => Step::Fail,
            (Flavour::Coinductive, _) => Step::Proceed,
            (Flavour::Inductive, Some(Truth::Yes)) => {
                machine.note(Note::Tabled(entry.time), &[]);
                Step::Proceed
            }
            (Flavour::Inductive, _) => {
                // The call may be an instance of one that had variables.
                let goal = machine.current_goal(program, call.predicate);
                for (found, entry, number) in
                    self.earlier_answers(machine.terms(), call, time).into_iter().rev()
                {
                    self.offer_answer(machine, goal, entry, number, found);
                }
                Step::Fail
            }
        }
    }

    /// The answers before `time` to the open goals that `call` may overlap, in order.
    fn earlier_answers(
        &self,
        terms: &Terms,
        call: EntryId,
        time: Time,
    ) -> Vec<(Time, EntryId, u32)> {
        let is_fixed = |term: &Cell| !terms.summary(*term).has(Summary::PARAMETERS);
        let agree = |(a, b): (&Cell, &Cell)| a == b || !is_fixed(a) || !is_fixed(b);
        let mut found = Vec::new();
        for &row in &self.entries.table(call.predicate).open {
            let entry = EntryId { row, ..call };
            let (arguments, signature) = self.entries.key(entry);
            let overlaps = arguments.iter().zip(self.entries.key(call).0).all(agree);
            if let Some(answers) = &self.entries[entry].answers
                && (overlaps && !signature.context(terms).is_left())
            {
                let earlier = (0..).zip(&answers.times).take_while(|it| *it.1 < time);
                found.extend(earlier.map(|(number, &time)| (time, entry, number)));
            }
        }
        found.sort_unstable_by_key(|answer| answer.0);
        found
    }

    /// Leaves a choice point that unifies `goal` with an answer, all of whose parameters are new variables.
    fn offer_answer(
        &self,
        machine: &mut Machine,
        goal: Cell,
        entry: EntryId,
        number: u32,
        time: Time,
    ) {
        let (signature, level, terms) =
            (self.entries.key(entry).1, machine.context().level(), machine.terms_mut());
        let (answer, mut atoms) = (self.entries.answer(entry, number).0, Vec::new());
        let mut checks =
            vec![if answer.last() == Some(&CERTAIN) { Cell::of_u32(time) } else { goal }];
        atoms.resize_with(signature.len(), || terms.heap.variable(Tag::Logic, level));
        let mut values = answer.iter();
        for parameter in 0..signature.len() {
            match signature.shape(terms, parameter).tag() {
                Tag::Nominal => checks.push(atoms[parameter]),
                Tag::Logic => {
                    atoms[parameter] =
                        terms.thaw(*values.next().unwrap_or(&Cell::TRUE), |terms, other| {
                            atoms.resize_with(atoms.len().max(other + 1), || {
                                terms.heap.variable(Tag::Logic, level)
                            });
                            atoms[other]
                        });
                }
                _ => {}
            }
        }
        let fact = self.entries.goal(terms, entry, &atoms);
        let equation = terms.equation(goal, fact);
        machine.leave_goal(equation, Some(&checks));
    }
}

/// Runs the frame after an answer has been unified with a call. The answer holds only if its
/// nominals have become distinct nominals. The frame holds the time of a certain answer, or else the call,
/// which then waits as it did in the search.
pub fn confirm_fact(machine: &mut Machine, frame: Cell) -> Flow {
    let (values, mut names) = (machine.values_of(frame).to_vec(), Vec::new());
    for &value in &values[1..] {
        let name = machine.terms_mut().resolve(value);
        if !(name.is(Tag::Nominal) || name.is(Tag::Logic)) || names.contains(&name) {
            return Ok(Step::Fail);
        }
        names.push(name);
    }
    if !values[0].is(Tag::Code) {
        machine.note(Note::Cited, &[]);
        return machine.postpone(values[0]);
    }
    machine.note(Note::Tabled(values[0].as_u32()), &[]);
    Ok(Step::Proceed)
}

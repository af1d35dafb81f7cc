//! Answering a call from what the tables knew at an earlier time.
//!
//! An inductive proof and a coinductive failure must be well-founded. When an entry is replayed,
//! the calls into its own block therefore see only what was found before it.

use super::answers::CERTAIN;
use super::{EntryId, Standing, Time, Truth};
use crate::engine::Note;
use crate::engine::code::{Method, Native, Program};
use crate::engine::machine::{Alternative, Machine, Step};
use crate::engine::trace::{decode_number, encode_number};
use crate::engine::waiting::Waiting;
use crate::spec::{Builtin, Flavour, Spec, Symbol};
use crate::term::{Cell, Shape, Summary, Tag};

/// The tables of `block` tell only what they found before `time`.
#[derive(Clone, Copy)]
pub struct Horizon {
    pub block: Symbol,
    pub time: Time,
}

impl Horizon {
    pub(super) fn governs(self, machine: &Machine, spec: &Spec, predicate: Symbol) -> bool {
        let block = spec[predicate].definition.as_ref().map(|definition| definition.block);
        block == Some(self.block) && machine.scheduler.depth() == 0 && !machine.context.is_left()
    }
}

impl Machine {
    /// When the settled entry of the call in the registers got its value.
    pub fn time_of(&mut self, program: &Program, predicate: Symbol) -> Option<Time> {
        let Method::Table(flavour) = program[predicate].method else { return None };
        let entry = self.find_entry(program, predicate, flavour)?;
        Some(&self.tables[entry]).filter(|it| it.standing == Standing::Settled).map(|it| it.time)
    }

    /// Answers the call in the registers, whose entry this is, as the tables would have at `time`.
    #[cold]
    pub(super) fn recall(&mut self, call: EntryId, flavour: Flavour, time: Time) -> Step {
        let entry = &self.tables[call];
        let known =
            entry.standing == Standing::Settled && entry.answers.is_none() && entry.time < time;
        match (flavour, known.then_some(entry.truth)) {
            (_, Some(Truth::No)) => Step::Fail,
            (Flavour::Coinductive, _) => Step::Proceed,
            (Flavour::Inductive, Some(Truth::Yes)) => {
                self.note(Note::Tabled(entry.time), &[]);
                Step::Proceed
            }
            (Flavour::Inductive, _) => {
                // The call may be an instance of one that had variables.
                let arity = self.tables.key(call).0.len();
                let goal = self
                    .terms
                    .make(Shape::constant(call.predicate, arity), &self.registers.near[..arity]);
                for (found, entry, number) in self.earlier_answers(call, time).into_iter().rev() {
                    let frame = self.fact_frame(goal, entry, number, found);
                    self.choose(Alternative::Frame, frame);
                }
                Step::Fail
            }
        }
    }

    /// The certain answers before `time` to the open goals that `call` may overlap, in order.
    fn earlier_answers(&self, call: EntryId, time: Time) -> Vec<(Time, EntryId, u32)> {
        let is_fixed = |term: &Cell| !self.terms.summary(*term).has(Summary::PARAMETERS);
        let agree = |(a, b): (&Cell, &Cell)| a == b || !is_fixed(a) || !is_fixed(b);
        let mut found = Vec::new();
        for &row in &self.tables.table(call.predicate).open {
            let entry = EntryId { row, ..call };
            let (arguments, signature) = self.tables.key(entry);
            let overlaps = arguments.iter().zip(self.tables.key(call).0).all(agree);
            if let Some(answers) = &self.tables[entry].answers
                && (overlaps && !signature.context(&self.terms).is_left())
            {
                let earlier = (0..).zip(&answers.times).take_while(|it| *it.1 < time);
                let certain = earlier.filter(|it| answers.rows.get(it.0).last() == Some(&CERTAIN));
                found.extend(certain.map(|(number, &time)| (time, entry, number)));
            }
        }
        found.sort_unstable_by_key(|answer| answer.0);
        found
    }

    /// A frame that unifies `goal` with an answer, all of whose parameters are new variables.
    fn fact_frame(&mut self, goal: Cell, entry: EntryId, number: u32, time: Time) -> Cell {
        let (signature, level, terms) =
            (self.tables.key(entry).1, self.context.level(), &mut self.terms);
        let (mut atoms, mut checks) = (Vec::new(), vec![encode_number(time)]);
        atoms.resize_with(signature.len(), || terms.heap.variable(Tag::Logic, level));
        let mut values =
            self.tables[entry].answers.iter().flat_map(|answers| answers.rows.get(number));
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
        let fact = self.tables.goal(terms, entry, &atoms);
        let goal = terms.make(Shape::constant(Builtin::Equal.symbol(), 2), &[goal, fact]);
        let next = self.native_frame(Native::Recalled, &checks, self.continuation);
        self.solve_frame(Waiting { goal, context: self.context }, next)
    }

    /// Runs the frame after an answer has been unified with a call. The answer holds only if its
    /// nominals have become distinct nominals.
    pub fn confirm_fact(&mut self, frame: Cell) -> Step {
        let mut names = Vec::new();
        for number in 2..frame.width() - 1 {
            let name = self.terms.resolve(self.terms.part(frame, number));
            if !(name.is(Tag::Nominal) || name.is(Tag::Logic)) || names.contains(&name) {
                return Step::Fail;
            }
            names.push(name);
        }
        self.note(Note::Tabled(decode_number(self.terms.part(frame, 1))), &[]);
        Step::Proceed
    }
}

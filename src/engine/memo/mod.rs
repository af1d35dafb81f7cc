//! The memo of plain relations, such as the moves of a process. It knows nothing of the machine or the tables.
//!
//! A well-moded relation is a function from its inputs to the list of its solutions. The memo computes that on
//! interned terms, once for each state and for each part of one. The list has the order of the machine's
//! solutions, and a call that has more arguments given reads the part of it that matches.
//!
//! With those lists it also takes the body of a [game] apart, so that the machine has only the tabled calls left.
//!
//! It is only a saving. It gives up on a call at any difficulty, and on a relation for which it saves little.

mod answers;
mod entries;
mod evaluation;
mod game;
mod matching;
mod modes;
mod moding;
mod procedure;
mod residual;

pub use procedure::{Inputs, Moded, ProcedureId};
pub use residual::{Call, Residual};

use rustc_hash::FxHashMap;

use super::limits::Meter;
use crate::spec::Spec;
use crate::term::{Cell, Terms};
use entries::Entries;
use evaluation::{Evaluation, Stacks, Stop};
use matching::Frame;
use modes::Modes;

/// The steps between two reviews of a procedure.
const REVIEW: u64 = 1 << 16;
/// The steps that it costs to go from the machine to the memo and back.
const OVERHEAD: u64 = 4;
/// Where states are packed, a step costs so many times as much: only the memo interns them, and keeps them too.
const INTERNING: u64 = 4;
/// The entries may always take this many cells.
const ROOM: usize = 1 << 20;
/// More answers than this are grouped by value before one is looked for.
const FEW: usize = 64;

/// The answers to a call. Each has its outputs, and then its condition if the call is symbolic.
#[derive(Clone, Copy)]
pub struct Answers {
    start: usize,
    pub count: usize,
    pub width: usize,
}

/// What the machine's calls of a procedure have cost and saved since its last review.
#[derive(Clone, Copy, Default)]
struct Account {
    spent: u64,
    saved: u64,
    is_retired: bool,
}

#[derive(Default)]
pub struct Memo {
    modes: Modes,
    entries: Entries,
    stacks: Stacks,
    /// For each procedure.
    accounts: Vec<Account>,
    /// How many procedures the machine has asked for and not retired.
    in_use: usize,
    /// For the start of some long lists and an output, the numbers of the answers with each value.
    groups: FxHashMap<(usize, usize), FxHashMap<Cell, Vec<usize>>>,
}

impl Memo {
    /// Whether the machine gets answers from it.
    #[inline(always)]
    pub fn is_in_use(&self) -> bool {
        self.in_use > 0
    }

    /// The procedure for a call, with the inputs that it takes. It is made if the search goes through all
    /// solutions of the call anyway.
    #[inline]
    pub fn procedure(
        &mut self,
        spec: &Spec,
        terms: &mut Terms,
        call: Moded,
        is_enumerated: bool,
    ) -> Option<(ProcedureId, Inputs)> {
        let found = self.modes.find(call).or_else(|| {
            (is_enumerated && call.inputs != 0).then(|| self.modes.add(spec, terms, call))?;
            self.accounts.resize(self.modes.procedures.len(), Account::default());
            self.modes.find(call)
        });
        found.filter(|it| !self.accounts[it.0].is_retired)
    }

    /// The answers to a call with these frozen inputs, unless the machine has to find them. They last until
    /// the next call.
    #[inline]
    pub fn call(
        &mut self,
        (terms, meter): (&mut Terms, &mut Meter),
        procedure: ProcedureId,
        inputs: &[Cell],
        is_symbolic: bool,
        is_packed: bool,
    ) -> Option<Answers> {
        let mut evaluation = self.evaluation((terms, meter), inputs);
        let entry = evaluation.call(procedure, Frame::new(0, is_symbolic)).ok();
        let (steps, saved) = (evaluation.steps, entry.map_or(0, |it| it.cost.into()));
        let width = self.modes.procedures[procedure].outputs + usize::from(is_symbolic);
        meter.spare(saved);
        self.review(procedure, (steps + OVERHEAD) * if is_packed { INTERNING } else { 1 }, saved);
        let entry = entry.filter(|_| self.is_in_use())?;
        Some(Answers { start: entry.start, count: entry.count as usize, width })
    }

    /// The residual of a goal of a game, unless the machine has to unfold it. The goal has these frozen
    /// arguments, and these nominals and eigenvariables for their parameters.
    pub fn unfold(
        &mut self,
        (terms, meter): (&mut Terms, &mut Meter),
        procedure: ProcedureId,
        arguments: &[Cell],
        names: &[Cell],
    ) -> Option<Residual> {
        let mut evaluation = self.evaluation((terms, meter), arguments);
        let game = &evaluation.modes.procedures[procedure];
        evaluation.stacks.values.resize(game.variables, Cell::TRUE);
        evaluation.stacks.residual.restart(names);
        let frame = Frame::new(0, names.iter().any(|name| name.is_variable()));
        let is_done = matches!(evaluation.run(&game.code, 0, frame), Err(Stop::Found));
        let pays = is_done && !evaluation.stacks.residual.is_wide();
        let (steps, saved) = (evaluation.steps, if pays { evaluation.cost.into() } else { 0 });
        meter.spare(saved);
        self.review(procedure, steps + OVERHEAD, saved);
        is_done.then(|| {
            self.stacks.residual.drop_repeats();
            std::mem::take(&mut self.stacks.residual)
        })
    }

    /// Keeps the memory of a residual for the next.
    pub fn recycle(&mut self, residual: Residual) {
        self.stacks.residual = residual;
    }

    /// A new evaluation, whose values begin with `inputs`.
    #[inline(always)]
    fn evaluation<'a>(
        &'a mut self,
        (terms, meter): (&'a mut Terms, &'a mut Meter),
        inputs: &[Cell],
    ) -> Evaluation<'a> {
        let (Memo { modes, entries, stacks, groups, .. }, first_cell) = (self, terms.store.len());
        if entries.cells.len() > ROOM.max(2 * first_cell) {
            entries.clear();
            groups.clear();
        }
        entries.begin(first_cell);
        stacks.answers.clear();
        stacks.unfinished.clear();
        stacks.values.clear();
        stacks.values.extend_from_slice(inputs);
        Evaluation { terms, meter, modes, entries, stacks, steps: 0, cost: 0, depth: 0, first_cell }
    }

    /// A procedure is retired once it has cost more than the machine would have.
    #[inline]
    fn review(&mut self, procedure: ProcedureId, spent: u64, saved: u64) {
        let account = &mut self.accounts[procedure];
        self.in_use += usize::from(account.spent == 0);
        (account.spent, account.saved) = (account.spent + spent, account.saved + saved);
        if account.spent >= REVIEW {
            let is_retired = account.saved < account.spent;
            *account = Account { spent: 1, saved: account.saved / 2, is_retired };
            self.in_use -= usize::from(is_retired);
            if self.in_use == 0 {
                (self.entries, self.groups) = Default::default();
            }
        }
    }

    #[inline(always)]
    fn answer(&self, answers: Answers, number: usize) -> &[Cell] {
        &self.entries.cells[answers.start + number * answers.width..][..answers.width]
    }

    /// Visits the answers in order. It leaves out those that lack a `wanted` value for an output.
    #[inline(always)]
    pub fn visit(
        &mut self,
        answers: Answers,
        wanted: Option<(usize, Cell)>,
        mut visit: impl FnMut(&[Cell]),
    ) {
        if answers.width == 0 {
            return (0..answers.count).for_each(|_| visit(&[]));
        }
        let Some((output, value)) = wanted.filter(|_| answers.count > FEW) else {
            let mut rest = &self.entries.cells[answers.start..][..answers.count * answers.width];
            while let Some((answer, others)) = rest.split_at_checked(answers.width) {
                if wanted.is_none_or(|(output, value)| answer[output] == value) {
                    visit(answer);
                }
                rest = others;
            }
            return;
        };
        let key = (answers.start, output);
        if !self.groups.contains_key(&key) {
            let mut groups = FxHashMap::<Cell, Vec<usize>>::default();
            for number in 0..answers.count {
                groups.entry(self.answer(answers, number)[output]).or_default().push(number);
            }
            self.groups.insert(key, groups);
        }
        let numbers = self.groups[&key].get(&value).into_iter().flatten();
        numbers.for_each(|&number| visit(self.answer(answers, number)));
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        self.entries.bytes()
    }
}

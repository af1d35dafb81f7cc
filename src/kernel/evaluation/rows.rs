//! The tables of a certificate, and their check.
//!
//! A row is evaluated once from its clauses. A marked call is then answered by the rows of the same table,
//! and any other by those of the tables before it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::store::{Id, Ids, Numbering, Root};
use super::{Evaluator, Stop, Tables};
use crate::derivation::{self, Measure, Rank};
use crate::kernel::{Refusal, Share, require};
use crate::spec::{Definition, Flavour, Spec};

/// The most steps for one row or one `eval`, and what each entry that it may go through adds to them.
const FUEL: u64 = 1 << 24;
const FUEL_PER_ENTRY: u64 = 1 << 12;

struct Row {
    call: Id,
    measure: Measure,
    answers: SmallVec<[(Id, Rank); 1]>,
}

impl Row {
    fn rank(&self, place: usize) -> Rank {
        self.measure.get(place).copied().unwrap_or(0)
    }
}

/// The priorities that have a rank in the measure of a closed row: those from the highest of its block down to its
/// own at which a loop is against what it says. An ordinary block has the one priority 0 or 1.
pub fn hostile_priorities(
    spec: &Spec,
    definition: &Definition,
    holds: bool,
) -> impl Iterator<Item = u32> + use<> {
    let of = |it: &Definition| it.priority.unwrap_or((it.flavour() == Flavour::Inductive).into());
    let highest = spec[definition.block].definition.as_ref().map_or(0, of);
    (of(definition)..=highest)
        .rev()
        .filter(move |&it| (Flavour::of(it) == Flavour::Inductive) == holds)
}

/// What the row under check says.
#[derive(Clone, Copy, Default)]
enum Claim {
    /// Its atom holds, or fails. It may cite a row that says the same of another, if the first `width` ranks
    /// of that measure are lower than its own, or unless `is_strict` the same.
    Closed { row: usize, holds: bool, width: usize, is_strict: bool },
    /// Its call has just the answers that it lists.
    #[default]
    Answers,
}

/// How the answers of a row are taken.
#[derive(Clone, Copy)]
pub enum View {
    /// The empty answer, or none.
    Constant(bool),
    /// Those below some rank, or all, are beyond doubt.
    Settled(usize, Option<Rank>),
    /// Each comes with its rank.
    Ranked(usize),
}

#[derive(Default)]
pub struct Rows {
    rows: Vec<Row>,
    numbers: Numbering,
    /// How many belong to tables that have been checked.
    checked: usize,
    /// The number of closed rows and of answers.
    entries: u64,
    claim: Claim,
}

impl Tables for Rows {
    type View = View;

    fn consult(
        evaluator: &mut Evaluator<'_, Rows>,
        call: Id,
        is_marked: bool,
    ) -> Result<View, Stop> {
        let Rows { rows, numbers, checked, claim, .. } = &evaluator.tables;
        let is_closed = || !evaluator.terms.store.parts(call).contains(&Id::HOLE);
        Ok(match (numbers.get(call), is_marked.then_some(*claim)) {
            (Some(row), _) if row < *checked => View::Settled(row, None),
            (Some(row), Some(Claim::Answers)) => View::Ranked(row),
            (Some(row), Some(Claim::Closed { row: own, holds, .. })) if !is_closed() => {
                View::Settled(row, holds.then(|| rows[own].rank(0)))
            }
            (row, Some(Claim::Closed { row: own, holds, width, is_strict }))
                if holds || is_closed() =>
            {
                let progresses = |row: &Row| {
                    let order = (0..width)
                        .map(|it| row.rank(it))
                        .cmp((0..width).map(|it| rows[own].rank(it)));
                    row.answers.is_empty() != holds
                        && if is_strict { order.is_lt() } else { order.is_le() }
                };
                View::Constant(holds == row.is_some_and(|it| progresses(&rows[it])))
            }
            _ => return Err(Stop::refusal(&format!("no row answers `{}`", evaluator.show(call)))),
        })
    }

    fn answer(&self, view: View, index: usize) -> Option<(Id, Rank)> {
        match view {
            View::Constant(holds) => (holds && index == 0).then_some((Id::HOLE, 0)),
            View::Settled(row, limit) => {
                let &(answer, rank) = self.rows[row].answers.get(index)?;
                limit.is_none_or(|limit| rank < limit).then_some((answer, 0))
            }
            View::Ranked(row) => self.rows[row].answers.get(index).copied(),
        }
    }
}

impl Evaluator<'_, Rows> {
    /// Checks a share of the rows of the next table. Gives the flavour of its first row.
    pub fn check_table(
        &mut self,
        table: &[derivation::Row],
        share: Share,
    ) -> Result<Option<Flavour>, Refusal> {
        table.iter().try_for_each(|row| self.add_row(row)).map_err(Stop::into_refusal)?;
        let (first, end) = (self.tables.checked, self.tables.rows.len());
        for row in (first..end).filter(|row| row % share.count == share.index) {
            if let Err(stop) = self.check_row(row) {
                let call = self.show(self.tables.rows[row].call);
                return Err(format!("in the row for `{call}`, {}", stop.into_refusal()));
            }
        }
        self.tables.checked = end;
        Ok(self.tables.rows.get(first).and_then(|row| Some(self.definition(row.call)?.flavour())))
    }

    /// The condition of `eval`.
    pub fn check_formula(&mut self, formula: &derivation::Term) -> Result<(), Refusal> {
        self.terms.fuel = FUEL + FUEL_PER_ENTRY * self.tables.entries;
        require(
            self.holds(formula).map_err(Stop::into_refusal)?,
            "the conclusion evaluates to false",
        )
    }

    fn add_row(&mut self, row: &derivation::Row) -> Result<(), Stop> {
        let store = &mut self.terms.store;
        let mut closed = |term: &derivation::Term| match term.loose() {
            0 => store.import(term, None),
            _ => Err(Stop::refusal("a term has an unbound index")),
        };
        let arguments =
            row.arguments.iter().map(|it| it.as_ref().map_or(Ok(Id::HOLE), &mut closed));
        let arguments = arguments.collect::<Result<Ids, _>>()?;
        let values = row.answers.iter().map(|it| it.values.iter().map(&mut closed).collect());
        let values = values.collect::<Result<Vec<Ids>, _>>()?;
        let holes = row.arguments.iter().filter(|it| it.is_none()).count();
        let call = store.make(Root::Symbol(row.predicate), &arguments);
        // A closed row has one rank for an open one to go by, as for a closed one.
        let rank = |it: &derivation::Answer| {
            if holes > 0 { it.rank } else { row.measure.first().copied().unwrap_or(0) }
        };
        let answers = values
            .iter()
            .zip(&row.answers)
            .map(|(it, answer)| (store.tuple(it), rank(answer)))
            .collect();
        let has_rows = self.program.predicate(store, row.predicate)?.has_rows;
        let refusal = match () {
            _ if !has_rows => "is about a block that has no keyword, or does not call itself",
            _ if holes > 0 && !self.admits_holes(call) => {
                "is coinductive or nested, and has a hole"
            }
            _ if values.iter().any(|it| it.len() != holes) => "has an answer of another width",
            _ if holes == 0 && values.len() > 1 || self.tables.numbers.get(call).is_some() => {
                "is given twice"
            }
            _ => {
                self.tables.entries += values.len().max(1) as u64;
                self.tables.numbers.set(call, self.tables.rows.len());
                self.tables.rows.push(Row { call, measure: row.measure.clone(), answers });
                return Ok(());
            }
        };
        Err(Stop::refusal(&format!("the row for `{}` {refusal}", self.show(call))))
    }

    fn check_row(&mut self, number: usize) -> Result<(), Stop> {
        let Row { call, ref answers, .. } = self.tables.rows[number];
        self.terms.fuel = FUEL + FUEL_PER_ENTRY * answers.len() as u64;
        if self.terms.store.parts(call).contains(&Id::HOLE) {
            return self.check_answers(number);
        }
        let (definition, holds) = (self.definition(call).ok_or(Stop::Stuck)?, !answers.is_empty());
        let width = hostile_priorities(self.spec, definition, holds).count();
        let is_strict = (definition.flavour() == Flavour::Inductive) == holds;
        self.tables.claim = Claim::Closed { row: number, holds, width, is_strict };
        match (self.unfolds_to_true(call)?, holds) {
            (false, true) => Err(Stop::refusal("its clauses do not show that it holds")),
            (true, false) => Err(Stop::refusal("its clauses do not show that it fails")),
            _ => Ok(()),
        }
    }

    /// Each answer of the clauses is listed, and each that is listed follows from rows of lower ranks.
    fn check_answers(&mut self, number: usize) -> Result<(), Stop> {
        let Row { call, ref answers, .. } = self.tables.rows[number];
        let (mut missing, mut listed) = (answers.len(), FxHashMap::default());
        listed.extend(answers.iter().map(|&(answer, rank)| (answer, Some(rank))));
        self.tables.claim = Claim::Answers;
        self.unfold(call, &mut |_, answer, rank| {
            let wanted =
                listed.get_mut(&answer).ok_or_else(|| Stop::refusal("an answer is not listed"))?;
            missing -= usize::from(wanted.take_if(|wanted| rank < *wanted).is_some());
            Ok(())
        })?;
        if missing == 0 {
            Ok(())
        } else {
            Err(Stop::refusal("an answer does not follow from lower ranks"))
        }
    }
}

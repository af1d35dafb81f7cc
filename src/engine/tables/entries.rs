//! The store of the tables: an entry for each goal, with its value or its answers.

use super::rows::{Answers, Keys};
use super::signature::Signature;
use crate::engine::compile::{Method, Program};
use crate::engine::fixpoint::{GoalId, NodeId, Truth, Values};
use crate::engine::mode::Time;
use crate::spec::Symbol;
use crate::term::{Cell, Shape, Terms};

/// The work done for one predicate, over all queries.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub calls: u64,
    /// The distinct tabled goals.
    pub entries: u64,
    /// The calls that found their goal in the table.
    pub hits: u64,
    /// The tabled goals that hold, and the answers of those with variables.
    pub answers: u64,
}

/// How far the search for a goal has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Unexplored,
    /// Like `Unexplored`, but a solver outside the tables knows it by this number.
    Assumed(GoalId),
    /// The value or the answers may still change.
    Provisional(NodeId),
    Settled,
}

/// What is known of one goal.
pub struct Entry {
    pub status: Status,
    pub truth: Truth,
    /// When the truth last changed.
    pub time: Time,
    /// For an open goal.
    pub answers: Option<Box<Answers>>,
}

impl Entry {
    /// The final value of a closed goal.
    pub fn settled(&self) -> Option<Truth> {
        (self.status == Status::Settled && self.answers.is_none()).then_some(self.truth)
    }
}

/// The number of a goal in the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EntryId {
    pub predicate: Symbol,
    pub(super) row: u32,
}

/// The entries of one predicate.
pub struct Table {
    /// Rows with the frozen arguments of a goal, and then its [`Signature`].
    pub keys: Keys,
    pub entries: Vec<Entry>,
    /// All hits, and the entries and answers that have been cleared.
    pub past: Counts,
    /// The rows of the open goals.
    pub open: Vec<u32>,
}

impl Table {
    fn new(arity: usize) -> Table {
        Table {
            keys: Keys::new(arity + 1),
            entries: Vec::new(),
            past: Counts::default(),
            open: Vec::new(),
        }
    }

    /// The row of a goal. If it is open, `flexible` is the number of its variables.
    #[inline]
    pub fn enter(&mut self, key: &[Cell], flexible: Option<usize>) -> u32 {
        let (row, new) = self.keys.insert(key);
        if new {
            let answers = flexible.map(|it| Box::new(Answers::new(it)));
            self.open.extend(flexible.map(|_| row));
            self.entries.push(Entry {
                status: Status::Unexplored,
                truth: Truth::No,
                time: 0,
                answers,
            });
        }
        row
    }

    pub fn counts(&self) -> Counts {
        let answers = self.entries.iter().map(|entry| match &entry.answers {
            Some(answers) => answers.times.len() as u64,
            None => u64::from(entry.status == Status::Settled && entry.truth == Truth::Yes),
        });
        let entries = self.past.entries + self.entries.len() as u64;
        Counts { entries, answers: self.past.answers + answers.sum::<u64>(), ..self.past }
    }
}

/// The entries of all predicates.
#[derive(Default)]
pub struct Entries {
    /// For each symbol.
    tables: Vec<Option<Box<Table>>>,
    clock: Time,
    /// How many cells all answers have.
    answer_cells: usize,
}

impl Entries {
    /// Makes tables for the predicates that `program` has gained.
    pub fn extend(&mut self, program: &Program) {
        self.tables.extend(program.predicates()[self.tables.len()..].iter().map(|predicate| {
            matches!(predicate.method, Method::FixedPoint(_))
                .then(|| Box::new(Table::new(predicate.arity)))
        }));
    }

    /// Empties the tables of the `chosen` predicates.
    pub fn clear(&mut self, chosen: impl Fn(Symbol) -> bool) {
        for (symbol, table) in (0..).map(Symbol).zip(&mut self.tables) {
            if let Some(table) = table.as_mut().filter(|_| chosen(symbol)) {
                **table = Table { past: table.counts(), ..Table::new(table.keys.rows.width() - 1) };
            }
        }
    }

    /// The entries of one predicate, or of all.
    pub fn all(&self, wanted: Option<Symbol>) -> impl DoubleEndedIterator<Item = EntryId> {
        let predicates =
            wanted.map_or(0..self.tables.len() as u32, |it| it.0..it.0 + 1).map(Symbol);
        predicates.flat_map(|predicate| {
            let rows = 0..self.get(predicate).map_or(0, |it| it.entries.len() as u32);
            rows.map(move |row| EntryId { predicate, row })
        })
    }

    /// About the memory that they have taken.
    pub fn bytes(&self) -> usize {
        let entries = self.tables.iter().flatten().map(|it| {
            it.entries.len() * (size_of::<Entry>() + (it.keys.rows.width() + 1) * size_of::<Cell>())
        });
        entries.sum::<usize>() + self.answer_cells * size_of::<Cell>()
    }

    /// Counts so many changes, and gives the new count.
    #[inline(always)]
    pub fn tick(&mut self, by: Time) -> Time {
        self.clock = self.clock.saturating_add(by);
        self.clock
    }

    /// Adds an answer to an open goal, and says whether it is new.
    #[inline(always)]
    pub fn add_answer(&mut self, entry: EntryId, answer: &[Cell]) -> bool {
        let now = self.tick(1);
        let new = self[entry].answers.as_mut().is_some_and(|answers| answers.add(answer, now));
        self.answer_cells += if new { answer.len() + 1 } else { 0 };
        new
    }

    /// An answer of an open goal, with the time at which it was found.
    #[inline(always)]
    pub fn answer(&self, entry: EntryId, number: u32) -> (&[Cell], Time) {
        let answers = self[entry].answers.as_ref();
        answers.map(|it| (it.rows.get(number), it.times[number as usize])).unwrap_or_default()
    }

    #[inline]
    pub fn get(&self, predicate: Symbol) -> Option<&Table> {
        self.tables.get(predicate.index())?.as_deref()
    }

    #[inline]
    pub fn table(&self, predicate: Symbol) -> &Table {
        self.get(predicate).expect("only a tabled predicate has entries")
    }

    #[inline]
    pub fn table_mut(&mut self, predicate: Symbol) -> &mut Table {
        self.tables[predicate.index()].as_mut().expect("only a tabled predicate has entries")
    }

    /// The frozen arguments and the signature of a goal.
    #[inline]
    pub fn key(&self, entry: EntryId) -> (&[Cell], Signature) {
        let key = self.table(entry.predicate).keys.rows.get(entry.row);
        (&key[..key.len() - 1], Signature(key[key.len() - 1]))
    }

    /// The goal of an entry, with `atoms` for its parameters.
    #[inline]
    pub fn goal(&self, terms: &mut Terms, entry: EntryId, atoms: &[Cell]) -> Cell {
        let (arguments, _) = self.key(entry);
        let goal = terms.store.intern(Shape::constant(entry.predicate, arguments.len()), arguments);
        terms.thaw(goal, |_, parameter| atoms[parameter])
    }
}

impl Values<EntryId> for Entries {
    fn assume(&mut self, goal: EntryId, node: NodeId, truth: Truth) {
        let entry = &mut self[goal];
        (entry.status, entry.truth) = (Status::Provisional(node), truth);
    }

    fn truth(&self, goal: EntryId) -> Truth {
        self[goal].truth
    }

    fn revise(&mut self, goal: EntryId, truth: Truth) {
        let (now, entry) = (self.tick(1), &mut self[goal]);
        (entry.truth, entry.time) = (truth, now);
    }

    fn settle(&mut self, goal: EntryId) {
        let entry = &mut self[goal];
        entry.status = Status::Settled;
        entry.answers.iter_mut().for_each(|answers| answers.seal());
    }

    fn forget(&mut self, goal: EntryId) {
        self[goal].status = Status::Unexplored;
    }
}

impl std::ops::Index<EntryId> for Entries {
    type Output = Entry;

    #[inline(always)]
    fn index(&self, entry: EntryId) -> &Entry {
        &self.table(entry.predicate).entries[entry.row as usize]
    }
}

impl std::ops::IndexMut<EntryId> for Entries {
    #[inline(always)]
    fn index_mut(&mut self, entry: EntryId) -> &mut Entry {
        &mut self.table_mut(entry.predicate).entries[entry.row as usize]
    }
}

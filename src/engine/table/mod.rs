//! Tables: what is known of inductive and coinductive goals.
//!
//! A *closed* goal has no variable that its side could bind, and its entry holds a truth value.
//! An *open* goal has, and its entry holds answers. Either is searched from its key alone, so the
//! result depends on no caller and on no earlier query.

mod answers;
mod assumed;
mod call;
mod components;
mod listing;
mod lookahead;
mod recall;
mod rows;
mod scheduler;
mod signature;
mod tasks;
mod theorems;

pub use call::Cursor;
pub use listing::Listed;
pub use lookahead::MOST_CALLS;
pub use recall::Horizon;
pub use scheduler::Scheduler;
pub use theorems::Justification;

use rustc_hash::FxHashMap;

use super::Counts;
use super::code::{Method, Program};
use super::waves::GoalId;
use crate::spec::Symbol;
use crate::term::{Cell, Renaming, Shape, Terms};
use components::NodeId;
use rows::{Answers, Keys};
use signature::Signature;

/// The value of a closed goal. An inductive goal starts at `No` and can only rise; a coinductive
/// one starts at `Yes` and can only fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    No,
    /// It has a proof for which some goal waits for good.
    Maybe,
    Yes,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Unexplored,
    /// Like `Unexplored`, but a goal of the current waves.
    Assumed(GoalId),
    /// The value or the answers may still change.
    Provisional(NodeId),
    Settled,
}

pub struct Entry {
    standing: Standing,
    truth: Truth,
    /// When the truth last changed.
    time: Time,
    /// For an open goal.
    answers: Option<Box<Answers>>,
}

/// Counts the changes to the tables. What an entry says follows from what was found before it.
pub type Time = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EntryId {
    pub predicate: Symbol,
    row: u32,
}

struct Table {
    /// Rows with the frozen arguments of a goal, and then its [`Signature`].
    keys: Keys,
    entries: Vec<Entry>,
    /// All hits, and the entries and answers that have been cleared.
    past: Counts,
    /// The rows of the open goals.
    open: Vec<u32>,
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
    fn enter(&mut self, key: &[Cell], flexible: Option<usize>) -> u32 {
        let (row, new) = self.keys.insert(key);
        if new {
            let answers = flexible.map(|it| Box::new(Answers::new(it)));
            self.open.extend(flexible.map(|_| row));
            self.entries.push(Entry {
                standing: Standing::Unexplored,
                truth: Truth::No,
                time: 0,
                answers,
            });
        }
        row
    }

    fn counts(&self) -> Counts {
        let answers = self.entries.iter().map(|entry| match &entry.answers {
            Some(answers) => answers.times.len() as u64,
            None => u64::from(entry.standing == Standing::Settled && entry.truth == Truth::Yes),
        });
        let entries = self.past.entries + self.entries.len() as u64;
        Counts { entries, answers: self.past.answers + answers.sum::<u64>(), ..self.past }
    }
}

#[derive(Default)]
pub struct Tables {
    /// Whether calls are observed, or theorems serve as lemmas.
    pub unusual: bool,
    /// Whether goals that differ in their nominals have different entries.
    pub literal: bool,
    /// While the premises of a theorem are searched, through how many more theorems they may chain.
    frozen: Option<u32>,
    /// The ground goals that theorems have settled.
    pub justifications: FxHashMap<Cell, Justification>,
    /// While it is wanted, the entries that have been called.
    calls: Option<Vec<EntryId>>,
    /// How many cells all answers have.
    answer_cells: usize,
    /// For each symbol.
    tables: Vec<Option<Box<Table>>>,
    /// For each goal whose value is `Maybe`, a string that shows what waits.
    doubts: FxHashMap<EntryId, Cell>,
    clock: Time,
    /// While side effects are muted, the impure goals that have been searched without them.
    pub muted: Option<Vec<EntryId>>,
    /// Room for one row, its atoms and their numbers.
    row: Vec<Cell>,
    atoms: Vec<Cell>,
    renaming: Renaming,
}

impl Tables {
    /// Makes tables for the predicates that `program` has gained.
    pub fn learn(&mut self, program: &Program) {
        self.tables.extend(program.predicates[self.tables.len()..].iter().map(|predicate| {
            matches!(predicate.method, Method::Table(_))
                .then(|| Box::new(Table::new(predicate.arity)))
        }));
    }

    /// Forgets the table of one predicate, or all tables.
    pub fn clear(&mut self, predicate: Option<Symbol>) {
        // Any table may rest on what a theorem has settled.
        let predicate = predicate.filter(|_| self.justifications.is_empty());
        self.justifications.clear();
        let chosen = |symbol| predicate.is_none_or(|predicate| predicate == symbol);
        for (symbol, table) in (0..).map(Symbol).zip(&mut self.tables) {
            if let Some(table) = table.as_mut().filter(|_| chosen(symbol)) {
                **table = Table { past: table.counts(), ..Table::new(table.keys.rows.width() - 1) };
            }
        }
        self.doubts.retain(|entry, _| !chosen(entry.predicate));
    }

    /// About the memory that they have taken.
    pub fn bytes(&self) -> usize {
        let entries = self.tables.iter().flatten().map(|it| {
            it.entries.len() * (size_of::<Entry>() + (it.keys.rows.width() + 1) * size_of::<Cell>())
        });
        entries.sum::<usize>() + self.answer_cells * size_of::<Cell>()
    }

    /// Forgets what was found without its side effects.
    pub fn unmute(&mut self) {
        for entry in self.muted.take().unwrap_or_default() {
            self[entry].standing = Standing::Unexplored;
        }
    }

    fn tick(&mut self) -> Time {
        self.clock = self.clock.saturating_add(1);
        self.clock
    }

    fn get(&self, predicate: Symbol) -> Option<&Table> {
        self.tables.get(predicate.index())?.as_deref()
    }

    fn table(&self, predicate: Symbol) -> &Table {
        self.get(predicate).expect("only a tabled predicate has entries")
    }

    fn table_mut(&mut self, predicate: Symbol) -> &mut Table {
        self.tables[predicate.index()].as_mut().expect("only a tabled predicate has entries")
    }

    /// The frozen arguments and the signature of a goal.
    fn key(&self, entry: EntryId) -> (&[Cell], Signature) {
        let key = self.table(entry.predicate).keys.rows.get(entry.row);
        (&key[..key.len() - 1], Signature(key[key.len() - 1]))
    }

    /// The goal of an entry, with `atoms` for its parameters.
    fn goal(&self, terms: &mut Terms, entry: EntryId, atoms: &[Cell]) -> Cell {
        let (arguments, _) = self.key(entry);
        let goal = terms.store.intern(Shape::constant(entry.predicate, arguments.len()), arguments);
        terms.thaw(goal, |_, parameter| atoms[parameter])
    }

    pub fn counts(&self, predicate: Symbol) -> Counts {
        self.get(predicate).map_or_else(Counts::default, Table::counts)
    }
}

impl std::ops::Index<EntryId> for Tables {
    type Output = Entry;

    fn index(&self, entry: EntryId) -> &Entry {
        &self.table(entry.predicate).entries[entry.row as usize]
    }
}

impl std::ops::IndexMut<EntryId> for Tables {
    fn index_mut(&mut self, entry: EntryId) -> &mut Entry {
        &mut self.table_mut(entry.predicate).entries[entry.row as usize]
    }
}

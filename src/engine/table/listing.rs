//! The settled goals, for a person to read.

use rustc_hash::FxHashMap;

use super::{EntryId, Standing, Tables, Truth};
use crate::engine::Environment;
use crate::engine::code::Program;
use crate::engine::machine::{Alternative, Machine};
use crate::spec::{Spec, Symbol};
use crate::term::{Cell, Printer, Tag, Terms};

/// A settled goal that has no variable to bind.
pub struct Listed {
    pub holds: bool,
    /// Under its quantifiers.
    pub text: String,
    pub quantified: bool,
    /// The places in the list of the goals that it calls, if they were asked for.
    pub calls: Vec<usize>,
}

impl Tables {
    /// The entries to list, of one predicate or of all.
    fn decided(&self, wanted: Option<Symbol>) -> Vec<EntryId> {
        let tables = (0..)
            .map(Symbol)
            .zip(&self.tables)
            .filter(|it| wanted.is_none_or(|wanted| wanted == it.0));
        let all = tables.flat_map(|(predicate, table)| {
            (0..table.as_ref().map_or(0, |it| it.entries.len() as u32))
                .map(move |row| EntryId { predicate, row })
        });
        all.filter(|&it| {
            self[it].standing == Standing::Settled
                && self[it].answers.is_none()
                && self[it].truth != Truth::Maybe
        })
        .collect()
    }

    /// The goal of an entry under its quantifiers, and whether it has any.
    pub fn show(&self, terms: &mut Terms, spec: &Spec, entry: EntryId) -> (String, bool) {
        let (mut atoms, mut text) = (Vec::new(), String::new());
        self.key(entry).1.instantiate(terms, &mut atoms);
        let (goal, mut printer) = (self.goal(terms, entry, &atoms), Printer::new(spec));
        atoms.sort_by_key(|atom| atom.level());
        for &atom in &atoms {
            let quantifier = match atom.tag() {
                Tag::Logic => "exists",
                Tag::Eigen => "forall",
                _ => "nabla",
            };
            text += &format!("{quantifier} {}, ", printer.print(terms, atom));
        }
        (text + &printer.print(terms, goal), !atoms.is_empty())
    }
}

impl Machine {
    /// The settled goals of one predicate; or those of all, each run once more to see what it calls.
    pub fn listing(
        &mut self,
        program: &Program,
        outer: &mut Environment<'_>,
        predicate: Option<Symbol>,
    ) -> Vec<Listed> {
        let entries = self.tables.decided(predicate);
        let places: FxHashMap<EntryId, usize> = entries.iter().copied().zip(0..).collect();
        let list = |&entry: &EntryId| {
            self.reset(program);
            self.tables.calls = Some(Vec::new());
            if predicate.is_none() {
                self.choose(Alternative::None, Cell::TRUE);
                let step = self.load_goal(entry);
                _ = self.next_solution(program, outer, step);
                self.abandon_tasks();
            }
            let calls = self
                .tables
                .calls
                .take()
                .into_iter()
                .flatten()
                .filter_map(|it| places.get(&it).copied())
                .collect();
            let (text, quantified) = self.tables.show(&mut self.terms, outer.spec, entry);
            Listed { holds: self.tables[entry].truth == Truth::Yes, text, quantified, calls }
        };
        entries.iter().map(list).collect()
    }

    /// Notes a call of an entry, for [`Self::listing`] or for `#debug`.
    #[cold]
    pub(super) fn observe_call(&mut self, outer: &mut Environment<'_>, entry: EntryId) {
        self.tables.calls.iter_mut().for_each(|calls| calls.push(entry));
        if let Some(log) = &mut outer.streams.debug {
            let news = match (self.tables[entry].standing, self.tables[entry].truth) {
                (Standing::Unexplored, _) => "Proving",
                (Standing::Settled, _) if self.tables[entry].answers.is_some() => {
                    "Answered by the table:"
                }
                (Standing::Settled, Truth::Yes) => "Proved by the table:",
                (Standing::Settled, Truth::No) => "Disproved by the table:",
                _ => "Met again:",
            };
            _ = writeln!(
                log,
                "[Debug] {news} {}",
                self.tables.show(&mut self.terms, outer.spec, entry).0
            );
        }
    }
}

//! The goals that a sweep has proved. They stay packed until somebody asks for one.

use super::Tables;
use super::entries::{EntryId, Status};
use super::signature::Signature;
use crate::engine::fixpoint::Truth;
use crate::spec::Symbol;
use crate::term::{Cell, PackedSet, Terms, Word};

impl Tables {
    /// The arguments of an entry, if it is the first of its predicate, and closed, on the right and without names.
    pub fn first_goal(&self, entry: EntryId) -> Option<&[Cell]> {
        let (arguments, signature) = self.entries.key(entry);
        let is_first = self.entries.table(entry.predicate).entries.len() == 1
            && self.entries[entry].status == Status::Unexplored;
        (is_first && signature == Signature::GROUND).then_some(arguments)
    }

    /// Settles the goal with these packed arguments.
    pub fn settle_packed(
        &mut self,
        terms: &mut Terms,
        predicate: Symbol,
        words: &[Word],
        holds: bool,
    ) {
        terms.intern_packed(words, &mut self.atoms);
        self.atoms.push(Signature::GROUND.0);
        let row = self.entries.table_mut(predicate).enter(&self.atoms, None);
        let time = if holds { 0 } else { self.entries.tick(1) };
        let entry = &mut self.entries[EntryId { predicate, row }];
        let truth = if holds { Truth::Yes } else { Truth::No };
        (entry.status, entry.truth, entry.time) = (Status::Settled, truth, time);
    }

    /// Takes in goals that all hold, which were called so many more times than they are many.
    pub fn keep_packed(
        &mut self,
        terms: &mut Terms,
        predicate: Symbol,
        goals: PackedSet,
        hits: u64,
    ) {
        self.settle_packed(terms, predicate, goals.get(PackedSet::FIRST), true);
        self.entries.table_mut(predicate).past.hits += hits;
        self.packed.push((predicate, goals));
    }

    /// Gives entries to the packed goals of one predicate, or of all.
    #[cold]
    pub fn unpack(&mut self, terms: &mut Terms, wanted: Option<Symbol>) {
        while let Some(place) =
            self.packed.iter().position(|it| wanted.is_none_or(|wanted| wanted == it.0))
        {
            let (predicate, goals) = self.packed.swap_remove(place);
            goals
                .members()
                .for_each(|it| self.settle_packed(terms, predicate, goals.get(it), true));
        }
    }

    /// How many goals of a predicate have no entry because they are packed.
    pub(super) fn packed_count(&self, predicate: Symbol) -> u64 {
        self.packed.iter().filter(|it| it.0 == predicate).map(|it| it.1.len() as u64 - 1).sum()
    }
}

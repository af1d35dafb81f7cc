//! Evaluating the states of a sweep, with all others assumed.

use std::ops::Range;

use super::Job;
use crate::engine::machine::{Abort, Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{Lookup, Tables};
use crate::spec::Symbol;
use crate::term::{Cell, Member, PackedSet, Packer, Terms, Word};

/// So many successors are looked up side by side, so that their waits for memory overlap.
const BATCH: usize = 64;
/// The most steps for one state. It may be endless, and one that the tables never come to.
const MOST_STEPS: u64 = 1 << 19;

/// The states that one worker has assumed in a round.
#[derive(Default)]
pub struct Successors {
    packer: Packer,
    /// Those of each that is found, one after another, and then some room.
    words: Vec<Word>,
    found: Vec<Successor>,
    /// How many of those have been looked up, and were new then.
    checked: usize,
    /// The state that is being evaluated.
    parent: Member,
    /// In all rounds.
    pub calls: u64,
}

#[derive(Clone)]
struct Successor {
    /// It is taken when the successor is checked. Words that have just been written are slow to read.
    hash: u32,
    parent: Member,
    words: Range<usize>,
}

impl Successors {
    /// Says whether the state can be packed.
    #[inline(always)]
    fn add(&mut self, terms: &Terms, arguments: &[Cell]) -> bool {
        let start = self.found.last().map_or(0, |it| it.words.end);
        let Some(end) = self.packer.pack_at(terms, arguments, &mut self.words, start) else {
            return false;
        };
        self.found.push(Successor { hash: 0, parent: self.parent, words: start..end });
        true
    }

    /// Drops those that are known.
    fn check(&mut self, states: &PackedSet) {
        let (unchecked, found) = (self.checked..self.found.len(), &mut self.found);
        self.calls += unchecked.len() as u64;
        for successor in &mut found[unchecked.clone()] {
            successor.hash = PackedSet::hash(&self.words[successor.words.clone()]);
            states.prefetch_slot(successor.hash);
        }
        found[unchecked.clone()].iter().for_each(|it| states.prefetch_row(it.hash, it.words.len()));
        let mut end = found[..self.checked].last().map_or(0, |it| it.words.end);
        for place in unchecked {
            let Successor { hash, parent, words } = found[place].clone();
            if !states.contains(hash, &self.words[words.clone()]) {
                found[self.checked] = Successor { hash, parent, words: end..end + words.len() };
                self.words.copy_within(words, end);
                (end, self.checked) = (found[self.checked].words.end, self.checked + 1);
            }
        }
        found.truncate(self.checked);
    }

    /// Ends a round. `discover` gets each new state after its parent.
    pub fn move_into(&mut self, states: &mut PackedSet, mut discover: impl FnMut(Member, Member)) {
        for batch in self.found.chunks(BATCH) {
            batch.iter().for_each(|it| states.prefetch_slot(it.hash));
            for Successor { hash, parent, words } in batch {
                if let Some(new) = states.insert(*hash, &self.words[words.clone()], *parent) {
                    discover(*parent, new);
                }
            }
        }
        self.found.clear();
        self.checked = 0;
    }
}

/// A [`Resolver`] that assumes the calls of the invariant, and leaves all others to the tables.
pub struct Sweeper<'a> {
    pub job: Job,
    pub tables: &'a mut Tables,
    /// Without these, a state that the tables have settled is not assumed.
    pub successors: Option<&'a mut Successors>,
}

impl Sweeper<'_> {
    /// Evaluates some states, up to one that fails.
    pub fn first_failure(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        states: &PackedSet,
        share: &[Member],
    ) -> Result<Option<Member>, Abort> {
        for (left, &state) in (0..share.len()).rev().zip(share) {
            self.successors.iter_mut().for_each(|it| it.parent = state);
            if !self.holds(machine, runtime, states.get(state))? {
                return Ok(Some(state));
            }
            if let Some(successors) = &mut self.successors
                && (left == 0 || successors.found.len() >= successors.checked + BATCH)
            {
                successors.check(states);
            }
        }
        Ok(None)
    }

    pub fn holds(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        state: &[Word],
    ) -> Result<bool, Abort> {
        machine.reset(runtime.program, self.job.mode);
        let mut load = |packer: &mut Packer| {
            let arguments = packer.unpack(machine.terms_mut(), state);
            machine.load_arguments(arguments);
        };
        match &mut self.successors {
            Some(successors) => load(&mut successors.packer),
            None => load(&mut Packer::default()),
        }
        machine.begin();
        machine.count_step(runtime)?;
        let step = Step::Unfold(self.job.predicate);
        let outer = machine.meter_mut().tighten(MOST_STEPS);
        let outcome = machine.next_solution(runtime, self, step);
        match machine.meter_mut().relax(outer) {
            true => outcome.or(Err(outside("a state takes too long"))),
            false => outcome,
        }
    }
}

impl Resolver for Sweeper<'_> {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        if predicate != self.job.predicate {
            return self.tables.call(machine, runtime, predicate);
        }
        let is_positive = !machine.context().is_negated() && !self.tables.is_evaluating();
        if is_positive && self.successors.is_none() {
            match self.tables.look_up(machine, runtime, predicate)? {
                Lookup::Entry(entry) if self.tables.is_settled(entry) => {
                    return self.tables.consult(machine, runtime, entry);
                }
                Lookup::Entry(_) => return Ok(Step::Proceed),
                Lookup::Answered(_) => {}
            }
        }
        let (arguments, terms) = machine.arguments(runtime.program[predicate].arity);
        match is_positive && self.assumes(terms, predicate, arguments) {
            true => Ok(Step::Proceed),
            false => Err(outside("the state cannot be packed")),
        }
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        self.tables.resume(machine, runtime, event)
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        self.tables.drop_proved(machine, predicate, calls);
    }

    fn assumes(&mut self, terms: &Terms, predicate: Symbol, arguments: &[Cell]) -> bool {
        predicate == self.job.predicate
            && !self.tables.is_evaluating()
            && self.successors.as_mut().is_some_and(|it| it.add(terms, arguments))
    }
}

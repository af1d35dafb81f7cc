//! Which clauses can match a call, judged by whichever of its arguments are bound.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bitsets::{Bitsets, is_rigid};
use super::patterns::{MOST_CLAUSES, Pattern, root};
use super::root_test::RootTest;
use crate::engine::compile::operand::{Label, NEAR};
use crate::engine::context::Context;
use crate::term::{Cell, Renaming, Summary, Terms};

/// With more candidates than this, it pays to intern an argument and look all of it up.
const MANY: u32 = 8;

/// Some clauses of a predicate, in their order: a set of bits, or a range of [`Index::clauses`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidates(u64);

impl Candidates {
    fn range(range: Range<usize>) -> Candidates {
        Candidates(if range.is_empty() {
            0
        } else {
            (range.len() as u64) << 32 | range.start as u64
        })
    }

    fn length(self) -> u32 {
        (self.0 >> 32) as u32
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// A few clauses are indexed by sets. More are indexed by lists, on the argument that leaves the fewest.
pub struct Index {
    /// The code of each clause, followed by the lists.
    clauses: Vec<Label>,
    all: Candidates,
    sets: Bitsets,
    lists: Option<Box<[ClauseLists]>>,
}

struct ClauseLists {
    argument: usize,
    /// Whether a key is a whole ground argument, and not just its root.
    whole: bool,
    lists: FxHashMap<u64, Candidates>,
    open: Candidates,
}

impl Index {
    /// `heads` holds the interned arguments of one clause after another. There are `patterns` unless
    /// the clauses are many.
    pub fn new(
        terms: &Terms,
        mut clauses: Vec<Label>,
        heads: &[Cell],
        patterns: Option<&[Vec<Pattern>]>,
    ) -> Index {
        let count = clauses.len();
        let arity = heads.len().checked_div(count).unwrap_or(0);
        let across = |argument: usize| heads[argument..].iter().copied().step_by(arity);
        if count <= MOST_CLAUSES {
            let sets = Bitsets::new(patterns.unwrap_or_default());
            let all = Candidates(((1u128 << count) - 1) as u64);
            return Index { clauses, all, sets, lists: None };
        }
        let mut lists = Vec::new();
        for argument in 0..arity {
            let roots = across(argument).map(|it| root(it).map(|shape| u64::from(shape.0)));
            lists.extend(ClauseLists::new(argument, false, roots, &mut clauses));
        }
        let ground = |term: &Cell| !terms.summary(*term).has(Summary::PARAMETERS);
        for argument in (0..arity).filter(|&it| across(it).filter(ground).any(|it| it.width() > 0))
        {
            let wholes = across(argument).map(|it| ground(&it).then_some(it.0));
            lists.extend(ClauseLists::new(argument, true, wholes, &mut clauses));
        }
        Index {
            clauses,
            all: Candidates::range(0..count),
            sets: Bitsets::default(),
            lists: Some(lists.into()),
        }
    }

    /// The clauses that may match. The arguments that it looks at are left resolved.
    #[inline(always)]
    pub fn select(
        &self,
        terms: &mut Terms,
        arguments: &mut [Cell; NEAR],
        context: Context,
    ) -> Candidates {
        if let Some(lists) = &self.lists {
            return self.shortest(lists, terms, arguments, context);
        }
        self.select_without_reducing(terms, arguments, context).unwrap_or_else(|| {
            for table in &self.sets.arguments {
                let argument = &mut arguments[table.number as usize];
                *argument = terms.resolve(*argument);
            }
            self.select_without_reducing(terms, arguments, context).unwrap_or(self.all)
        })
    }

    /// Like [`Self::select`] for an index without lists, unless that takes a reduction.
    #[inline(always)]
    pub fn select_without_reducing(
        &self,
        terms: &Terms,
        arguments: &mut [Cell; NEAR],
        context: Context,
    ) -> Option<Candidates> {
        self.sets.select(self.all.0, terms, arguments, context).map(Candidates)
    }

    pub fn root_test(&self) -> Option<RootTest> {
        RootTest::new(&self.sets.arguments, &self.clauses)
    }

    pub fn has_lists(&self) -> bool {
        self.lists.is_some()
    }

    #[inline(never)]
    fn shortest(
        &self,
        tables: &[ClauseLists],
        terms: &mut Terms,
        arguments: &[Cell],
        context: Context,
    ) -> Candidates {
        let mut best = self.all;
        for table in tables {
            if best.length() <= if table.whole { MANY } else { 1 } {
                break;
            }
            let argument = terms.resolve(arguments[table.argument]);
            let key = match (is_rigid(terms.head(argument), context), table.whole) {
                (false, _) => continue,
                (true, false) => argument.shape().0.into(),
                (true, true) => match terms.freeze(argument, &mut Renaming::default()) {
                    frozen if terms.summary(frozen).has(Summary::PARAMETERS) => continue,
                    frozen => frozen.0,
                },
            };
            let list = *table.lists.get(&key).unwrap_or(&table.open);
            if list.length() < best.length() {
                best = list;
            }
        }
        best
    }

    /// Like [`Self::split_first`], for an index without lists.
    #[inline(always)]
    pub fn split_set(&self, Candidates(set): Candidates) -> (Label, Candidates) {
        (self.clauses[set.trailing_zeros() as usize], Candidates(set & (set - 1)))
    }

    /// The first of some candidates, and the others.
    #[inline(always)]
    pub fn split_first(&self, candidates: Candidates) -> (Label, Candidates) {
        if self.lists.is_none() {
            return self.split_set(candidates);
        }
        let start = candidates.0 as u32 as usize;
        (self.clauses[start], Candidates::range(start + 1..start + candidates.length() as usize))
    }
}

impl ClauseLists {
    /// Appends the lists to `clauses`. Each holds the clauses without a key too, so there is no
    /// table if that would take too much room.
    fn new(
        argument: usize,
        whole: bool,
        keys: impl Iterator<Item = Option<u64>>,
        clauses: &mut Vec<Label>,
    ) -> Option<ClauseLists> {
        let (mut keyed, mut open) = (Vec::new(), Vec::new());
        for (key, &clause) in keys.zip(&*clauses) {
            match key {
                Some(key) => keyed.push((key, clause)),
                None => open.push(clause),
            }
        }
        keyed.sort_unstable();
        let groups = keyed.chunk_by(|a, b| a.0 == b.0);
        if keyed.is_empty() || groups.clone().count() * open.len() > 16 * keyed.len() + (1 << 16) {
            return None;
        }
        // Labels ascend with the order of the clauses.
        let mut append = |group: &[(u64, Label)]| {
            let start = clauses.len();
            clauses.extend(group.iter().map(|it| it.1).chain(open.iter().copied()));
            clauses[start..].sort();
            Candidates::range(start..clauses.len())
        };
        let lists = groups.map(|group| (group[0].0, append(group))).collect();
        Some(ClauseLists { argument, whole, lists, open: append(&[]) })
    }
}

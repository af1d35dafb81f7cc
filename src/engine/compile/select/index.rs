//! Which clauses can match a call, judged by whichever of its arguments are bound.

use super::bitsets::Bitsets;
use super::lists::Merge;
use super::patterns::{MOST_CLAUSES, Pattern};
use super::root_test::RootTest;
use super::tree::Tree;
use crate::engine::compile::operand::{Label, NEAR};
use crate::engine::context::Context;
use crate::term::{Cell, Terms};

/// Some clauses of a predicate, in their order: a set of bits, or a [`Merge`] of two lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidates(u64);

impl Candidates {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// A few clauses are indexed by sets, and more by a tree of lists.
pub struct Index {
    /// The code of each clause.
    clauses: Vec<Label>,
    all: Candidates,
    sets: Bitsets,
    tree: Option<Box<Tree>>,
}

impl Index {
    /// `heads` holds the interned arguments of one clause after another. There are `patterns` unless
    /// the clauses are many.
    pub fn new(clauses: Vec<Label>, heads: Vec<Cell>, patterns: Option<&[Vec<Pattern>]>) -> Index {
        let count = clauses.len();
        if count <= MOST_CLAUSES {
            let sets = Bitsets::new(patterns.unwrap_or_default());
            let all = Candidates(((1u128 << count) - 1) as u64);
            return Index { clauses, all, sets, tree: None };
        }
        let tree = Some(Box::new(Tree::new(count, heads)));
        Index { clauses, all: Candidates(0), sets: Bitsets::default(), tree }
    }

    /// The clauses that may match. The arguments that it looks at are left resolved.
    #[inline(always)]
    pub fn select(
        &self,
        terms: &mut Terms,
        arguments: &mut [Cell; NEAR],
        context: Context,
    ) -> Candidates {
        if let Some(tree) = &self.tree {
            return Candidates(tree.select(terms, arguments, context).bits());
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
        self.tree.is_some()
    }

    /// Like [`Self::split_first`], for an index without lists.
    #[inline(always)]
    pub fn split_set(&self, Candidates(set): Candidates) -> (Label, Candidates) {
        (self.clauses[set.trailing_zeros() as usize], Candidates(set & (set - 1)))
    }

    /// The first of some candidates, and the others.
    #[inline(always)]
    pub fn split_first(&self, candidates: Candidates) -> (Label, Candidates) {
        let Some(tree) = &self.tree else { return self.split_set(candidates) };
        let (clause, rest) = tree.lists.split_first(Merge::from_bits(candidates.0));
        (self.clauses[clause as usize], Candidates(rest.bits()))
    }
}

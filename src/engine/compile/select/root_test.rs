//! Selecting a clause by comparing the root of an argument with two constants. That is faster than a
//! lookup, because the processor can predict the outcome and run ahead into the clause.

use super::bitsets::{RootTable, Set};
use crate::engine::compile::operand::{Label, NEAR};
use crate::term::{Cell, Heap, Shape};

/// Two roots of one argument, each of which leaves a single clause.
#[derive(Clone, Copy)]
pub struct RootTest {
    argument: u8,
    cases: [Case; 2],
}

#[derive(Clone, Copy)]
struct Case {
    root: Shape,
    /// Another argument with the root that it must have, if it takes two to leave one clause.
    also: Option<(u8, Shape)>,
    clause: Label,
}

impl RootTest {
    /// A test on the first of some tables for the last clauses, which tend to be the recursive ones.
    pub fn new(tables: &[RootTable], clauses: &[Label]) -> Option<RootTest> {
        let (table, others) = tables.split_first()?;
        let mut cases = Vec::new();
        for slot in &table.slots {
            let mut add = |set: Set, also| {
                if set.is_power_of_two() {
                    cases.push(Case {
                        root: slot.root,
                        also,
                        clause: clauses[set.ilog2() as usize],
                    });
                }
            };
            add(slot.clauses, None);
            for other in others.iter().take(1).filter(|_| slot.clauses.count_ones() > 1) {
                other
                    .slots
                    .iter()
                    .for_each(|it| add(slot.clauses & it.clauses, Some((other.number, it.root))));
            }
        }
        cases.sort_by_key(|case| case.clause);
        let last = cases.pop()?;
        let before = cases.into_iter().rfind(|case| case.root != last.root);
        Some(RootTest { argument: table.number, cases: [last, before.unwrap_or(last)] })
    }

    /// The one clause that can match, if the test tells.
    #[inline(always)]
    pub fn decide(&self, heap: &Heap, arguments: &mut [Cell; NEAR]) -> Option<Label> {
        let mut root = |number: u8| {
            let argument = &mut arguments[number as usize];
            if argument.is_variable() {
                *argument = heap.follow(*argument);
            }
            argument.shape()
        };
        let first = root(self.argument);
        let case = self.cases.iter().find(|case| case.root == first)?;
        case.also.is_none_or(|(number, wanted)| root(number) == wanted).then_some(case.clause)
    }
}

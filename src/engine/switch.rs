//! Deciding a call by comparing roots. That is faster than to look them up, and the processor can run
//! ahead into the clause.

use super::code::Label;
use super::columns::{Column, Set};
use super::registers::NEAR;
use crate::term::{Cell, Heap, Shape};

/// Two roots of one argument, each of which leaves a single clause.
#[derive(Clone, Copy)]
pub struct Switch {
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

impl Switch {
    /// A switch on the first of some columns for the last clauses, which tend to be the recursive ones.
    pub fn new(columns: &[Column], clauses: &[Label]) -> Option<Switch> {
        let (column, others) = columns.split_first()?;
        let mut cases = Vec::new();
        for slot in &column.slots {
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
        Some(Switch { argument: column.number, cases: [last, before.unwrap_or(last)] })
    }

    /// The one clause that can match, if the switch tells.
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

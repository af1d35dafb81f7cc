//! Which clauses can match a call, judged by whichever of its arguments are bound.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::code::Label;
use super::context::Context;
use super::registers::NEAR;
use crate::term::{Cell, Heap, Renaming, Shape, Summary, Tag, Terms};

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

/// Up to 64 clauses are indexed by sets, on all bound arguments at once. More are indexed by
/// lists, on the argument that leaves the fewest.
pub struct Index {
    /// The code of each clause, followed by the lists.
    clauses: Vec<Label>,
    all: Candidates,
    sets: Box<[SetColumn]>,
    lists: Option<Box<[ListColumn]>>,
}

/// Two roots of one argument, each of which leaves a single clause. To compare with them is faster
/// than to look a root up, and the processor can run ahead into the clause.
#[derive(Clone, Copy)]
pub struct Switch {
    argument: u8,
    cases: [(Shape, Label); 2],
}

impl Switch {
    /// The one clause that can match, if the switch tells.
    #[inline(always)]
    pub fn decide(&self, heap: &Heap, arguments: &mut [Cell; NEAR]) -> Option<Label> {
        let argument = &mut arguments[self.argument as usize];
        if argument.is_variable() {
            *argument = heap.follow(*argument);
        }
        self.cases.iter().find(|case| case.0 == argument.shape()).map(|case| case.1)
    }
}

/// A hash table without collisions, from the root of an argument to a set of clauses.
struct SetColumn {
    argument: u8,
    multiplier: u32,
    shift: u32,
    slots: Box<[(Shape, u64)]>,
    /// The clauses that accept any root.
    open: u64,
}

struct ListColumn {
    argument: usize,
    /// Whether a key is a whole ground argument, and not just its root.
    whole: bool,
    lists: FxHashMap<u64, Candidates>,
    open: Candidates,
}

/// The shape that every instance of a head's argument has.
fn root(argument: Cell) -> Option<Shape> {
    matches!(argument.tag(), Tag::Constant | Tag::Literal).then(|| argument.shape())
}

/// Whether a resolved argument with this head rules out the clauses that ask for another root.
#[inline(always)]
fn is_rigid(head: Cell, context: Context) -> bool {
    !(head.is(Tag::Logic) || head.is(context.flexible()) || head.is(Tag::Lambda))
}

impl Index {
    /// `heads` holds the interned arguments of one clause after another.
    pub fn new(terms: &Terms, mut clauses: Vec<Label>, heads: &[Cell]) -> Index {
        let count = clauses.len();
        let arity = heads.len().checked_div(count).unwrap_or(0);
        let column = |argument: usize| heads[argument..].iter().copied().step_by(arity);
        if count <= 64 {
            let sets = (0..arity).filter_map(|it| SetColumn::new(it, column(it).map(root)));
            let mut sets: Box<[SetColumn]> = sets.filter(|_| count > 1).collect();
            sets.sort_by_key(|column| column.open.count_ones());
            let all = Candidates(((1u128 << count) - 1) as u64);
            return Index { clauses, all, sets, lists: None };
        }
        let mut lists = Vec::new();
        for argument in 0..arity {
            let roots = column(argument).map(|it| root(it).map(|shape| u64::from(shape.0)));
            lists.extend(ListColumn::new(argument, false, roots, &mut clauses));
        }
        let ground = |term: &Cell| !terms.summary(*term).has(Summary::PARAMETERS);
        for argument in (0..arity).filter(|&it| column(it).filter(ground).any(|it| it.width() > 0))
        {
            let wholes = column(argument).map(|it| ground(&it).then_some(it.0));
            lists.extend(ListColumn::new(argument, true, wholes, &mut clauses));
        }
        Index {
            clauses,
            all: Candidates::range(0..count),
            sets: Box::new([]),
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
        let mut set = self.all.0;
        for column in &self.sets {
            let argument = terms.resolve(arguments[column.argument as usize]);
            arguments[column.argument as usize] = argument;
            let (shape, clauses) = column.slots[column.slot(argument.shape())];
            if shape == argument.shape() {
                set &= clauses;
            } else if is_rigid(terms.head(argument), context) {
                set &= column.open;
            }
            if set & set.wrapping_sub(1) == 0 {
                break;
            }
        }
        Candidates(set)
    }

    /// Like [`Self::select`], unless there are lists or an argument may be a redex.
    #[inline(always)]
    pub fn select_plainly(
        &self,
        heap: &Heap,
        arguments: &mut [Cell; NEAR],
        context: Context,
    ) -> Option<Candidates> {
        let mut set = self.all.0;
        for column in &self.sets {
            let argument = heap.follow(arguments[column.argument as usize]);
            arguments[column.argument as usize] = argument;
            let &(shape, clauses) = column.slots.get(column.slot(argument.shape()))?;
            if shape == argument.shape() {
                set &= clauses;
            } else if argument.is(Tag::Apply) {
                return None;
            } else if is_rigid(argument, context) {
                set &= column.open;
            }
            if set & set.wrapping_sub(1) == 0 {
                break;
            }
        }
        Some(Candidates(set))
    }

    /// A switch for the last clauses, which tend to be the recursive ones.
    pub fn switch(&self) -> Option<Switch> {
        let column = self.sets.first()?;
        let decisive = column.slots.iter().filter(|it| it.1.is_power_of_two());
        let mut cases: Vec<_> =
            decisive.map(|&(shape, set)| (shape, self.split_set(Candidates(set)).0)).collect();
        cases.sort_by_key(|case| case.1);
        let last = cases.pop()?;
        Some(Switch { argument: column.argument, cases: [last, cases.pop().unwrap_or(last)] })
    }

    pub fn has_lists(&self) -> bool {
        self.lists.is_some()
    }

    #[inline(never)]
    fn shortest(
        &self,
        columns: &[ListColumn],
        terms: &mut Terms,
        arguments: &[Cell],
        context: Context,
    ) -> Candidates {
        let mut best = self.all;
        for column in columns {
            if best.length() <= if column.whole { MANY } else { 1 } {
                break;
            }
            let argument = terms.resolve(arguments[column.argument]);
            let key = match (is_rigid(terms.head(argument), context), column.whole) {
                (false, _) => continue,
                (true, false) => argument.shape().0.into(),
                (true, true) => match terms.freeze(argument, &mut Renaming::default()) {
                    frozen if terms.summary(frozen).has(Summary::PARAMETERS) => continue,
                    frozen => frozen.0,
                },
            };
            let list = *column.lists.get(&key).unwrap_or(&column.open);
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

impl SetColumn {
    fn new(argument: usize, roots: impl Iterator<Item = Option<Shape>>) -> Option<SetColumn> {
        let (mut sets, mut open) = (FxHashMap::<Shape, u64>::default(), 0);
        for (number, root) in roots.enumerate() {
            *root.map_or(&mut open, |shape| sets.entry(shape).or_default()) |= 1 << number;
        }
        let least_bits = sets.len().checked_sub(1)?.max(1).ilog2() + 1;
        // Try multipliers until one fits, and double the table now and then.
        (0u32..).find_map(|attempt| {
            let bits = least_bits + attempt / 32;
            let multiplier = (attempt + 1).wrapping_mul(0x9e37_79b9).rotate_left(attempt) | 1;
            let vacant = (Cell::code(0, 0).shape(), 0);
            let slots = vec![vacant; 1 << bits].into();
            let mut column =
                SetColumn { argument: argument as u8, multiplier, shift: 32 - bits, slots, open };
            let fits = sets.iter().all(|(&shape, &set)| {
                let slot = column.slot(shape);
                std::mem::replace(&mut column.slots[slot], (shape, set | open)) == vacant
            });
            fits.then_some(column)
        })
    }

    #[inline(always)]
    fn slot(&self, shape: Shape) -> usize {
        (shape.0.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

impl ListColumn {
    /// Appends the lists to `clauses`. Each holds the clauses without a key too, so there is no
    /// column if that would take too much room.
    fn new(
        argument: usize,
        whole: bool,
        keys: impl Iterator<Item = Option<u64>>,
        clauses: &mut Vec<Label>,
    ) -> Option<ListColumn> {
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
        Some(ListColumn { argument, whole, lists, open: append(&[]) })
    }
}

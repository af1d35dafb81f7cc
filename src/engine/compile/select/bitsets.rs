//! Indexing a few clauses by sets of bits, on all bound arguments and their parts at once.

use rustc_hash::FxHashMap;

use super::patterns::{Pattern, Roots};
use crate::engine::compile::operand::NEAR;
use crate::engine::context::Context;
use crate::term::{Cell, Shape, Tag, Terms};

/// The most roots in a table, whose size grows with their square.
const MOST_ROOTS: usize = 128;

/// A bit for each clause.
pub type Set = u64;

/// A table for each argument that tells clauses apart, and for each such part of one.
#[derive(Default)]
pub struct Bitsets {
    /// The one that leaves the fewest clauses open comes first.
    pub arguments: Box<[RootTable]>,
    parts: Box<[RootTable]>,
}

/// A hash table without collisions, from the root of a term to the clauses that accept it.
pub struct RootTable {
    /// The number of the argument, or of the part.
    pub number: u8,
    multiplier: u32,
    shift: u32,
    pub slots: Box<[Slot]>,
    /// The clauses that accept any root.
    open: Set,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub root: Shape,
    pub clauses: Set,
    /// The range of the tables for the parts of an argument with this root.
    parts: (u16, u16),
}

/// Whether a resolved term with this head rules out the clauses that ask for another root.
#[inline(always)]
pub fn is_rigid(head: Cell, context: Context) -> bool {
    !(head.is(Tag::Logic) || head.is(context.flexible()) || head.is(Tag::Lambda))
}

#[inline(always)]
fn is_decided(set: Set) -> bool {
    set & set.wrapping_sub(1) == 0
}

impl Bitsets {
    pub fn new(clauses: &[Vec<Pattern>]) -> Bitsets {
        let [first, _, ..] = clauses else { return Bitsets::default() };
        let (mut arguments, mut parts) = (Vec::new(), Vec::new());
        for number in 0..first.len() {
            let patterns = clauses.iter().map(|clause| &clause[number]);
            let Some(mut table) = RootTable::new(number, patterns.clone().map(|it| &it.roots))
            else {
                continue;
            };
            for slot in table.slots.iter_mut().filter(|slot| !is_decided(slot.clauses)) {
                let start = parts.len();
                for part in 0..slot.root.width() {
                    let roots = patterns.clone().enumerate().map(|(clause, pattern)| {
                        pattern
                            .parts
                            .get(part)
                            .filter(|_| slot.clauses >> clause & 1 == 1)
                            .unwrap_or(&None)
                    });
                    parts.extend(
                        RootTable::new(part, roots).filter(|it| it.tells_apart(slot.clauses)),
                    );
                }
                slot.parts =
                    start.try_into().ok().zip(parts.len().try_into().ok()).unwrap_or_default();
            }
            arguments.push(table);
        }
        arguments.sort_by_key(|table| table.open.count_ones());
        Bitsets { arguments: arguments.into(), parts: parts.into() }
    }

    /// Those of `set` that may have a solution, unless an argument has to be reduced to tell. The
    /// bound variables among the arguments are replaced by their values.
    #[inline(always)]
    pub fn select(
        &self,
        mut set: Set,
        terms: &Terms,
        arguments: &mut [Cell; NEAR],
        context: Context,
    ) -> Option<Set> {
        for table in &self.arguments {
            let argument = terms.heap.follow(arguments[table.number as usize]);
            arguments[table.number as usize] = argument;
            let slot = table.slots.get(table.place(argument.shape()))?;
            if slot.root == argument.shape() {
                set &= slot.clauses;
                if is_decided(set) {
                    break;
                }
                for table in self.parts.get(slot.parts.0.into()..slot.parts.1.into())? {
                    let part = terms.heap.follow(terms.part(argument, table.number.into()));
                    let slot = table.slots.get(table.place(part.shape()))?;
                    if slot.root == part.shape() {
                        set &= slot.clauses;
                    } else if !part.is(Tag::Apply) && is_rigid(part, context) {
                        set &= table.open;
                    }
                }
            } else if argument.is(Tag::Apply) && terms.is_redex(argument) {
                return None;
            } else if is_rigid(terms.head(argument), context) {
                set &= table.open;
            }
            if is_decided(set) {
                break;
            }
        }
        Some(set)
    }
}

impl RootTable {
    /// There is none if no clause asks for a root.
    fn new<'a>(number: usize, clauses: impl Iterator<Item = &'a Roots>) -> Option<RootTable> {
        let (mut sets, mut open) = (FxHashMap::<Shape, Set>::default(), 0);
        for (clause, roots) in clauses.enumerate() {
            match roots.as_ref().filter(|it| it.len() == 1 || sets.len() + it.len() <= MOST_ROOTS) {
                Some(roots) => {
                    roots.iter().for_each(|&it| *sets.entry(it).or_default() |= 1 << clause)
                }
                None => open |= 1 << clause,
            }
        }
        let least_bits = sets.len().checked_sub(1)?.max(1).ilog2() + 1;
        // Try multipliers until one fits, and double the table now and then.
        (0u32..).find_map(|attempt| {
            let bits = least_bits + attempt / 16;
            let multiplier = (attempt + 1).wrapping_mul(0x9e37_79b9).rotate_left(attempt) | 1;
            let vacant = Slot { root: Cell::code(0, 0).shape(), clauses: 0, parts: (0, 0) };
            let slots = vec![vacant; 1 << bits].into();
            let mut table =
                RootTable { number: number as u8, multiplier, shift: 32 - bits, slots, open };
            let fits = sets.iter().all(|(&root, &set)| {
                let (place, slot) =
                    (table.place(root), Slot { root, clauses: set | open, ..vacant });
                std::mem::replace(&mut table.slots[place], slot).clauses == 0
            });
            fits.then_some(table)
        })
    }

    /// Whether some root is accepted by just a part of these clauses.
    fn tells_apart(&self, clauses: Set) -> bool {
        let taken = self.slots.iter().filter(|slot| slot.clauses != 0).map(|slot| slot.clauses);
        taken.chain([self.open]).any(|set| set & clauses != 0 && set & clauses != clauses)
    }

    #[inline(always)]
    fn place(&self, shape: Shape) -> usize {
        (shape.0.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

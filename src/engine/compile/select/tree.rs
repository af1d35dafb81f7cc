//! Indexing many clauses by a discrimination tree, which grows as calls need it.
//!
//! A call is read breadth first: its arguments, then their parts, and so on. A node of the tree stands for
//! the clauses that are left at one such position. It has a branch for each root that they have there, one for
//! each ground term, and one for a call that has a variable there. None is built before a call asks for it.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::bitsets::is_rigid;
use super::lists::{List, Lists, Merge};
use super::patterns::root;
use crate::engine::context::Context;
use crate::term::{Cell, Renaming, Summary, Tag, Terms};

/// So few clauses are not worth a node.
const FEW: u32 = 8;
/// The most nodes of a term that are looked at to see whether it can be looked up as a whole.
const MOST_SCANNED: usize = 1 << 12;

/// It holds only cells that are older than the code, and so serves every worker.
pub struct Tree {
    pub lists: Lists,
    arity: usize,
    /// The interned arguments of one clause after another.
    heads: Vec<Cell>,
    first: Node,
    nodes: boxcar::Vec<Node>,
}

struct Node {
    clauses: Merge,
    count: u32,
    by_root: OnceLock<Box<Table>>,
    by_term: OnceLock<Box<Table>>,
    /// The node for the same clauses at the next position.
    skip: OnceLock<u32>,
}

/// The clauses that accept a key.
#[derive(Clone, Copy)]
struct Branch {
    clauses: Merge,
    count: u32,
    /// Their node for the next position, or [`NONE`].
    node: u32,
}

const NONE: u32 = u32::MAX;

impl Branch {
    const EMPTY: Branch = Branch { clauses: Merge([List::EMPTY; 2]), count: 0, node: NONE };
}

struct Table {
    branches: FxHashMap<u64, Branch>,
    /// For any other key.
    open: Branch,
    /// How many clauses have a variable inside their term here.
    partial: u32,
}

/// A part of the subterm of a call at an earlier position. The first positions are the arguments.
#[derive(Clone, Copy)]
struct Part {
    term: Cell,
    parent: usize,
    number: usize,
}

impl Node {
    fn new(clauses: Merge, count: u32) -> Node {
        Node {
            clauses,
            count,
            by_root: OnceLock::new(),
            by_term: OnceLock::new(),
            skip: OnceLock::new(),
        }
    }
}

impl Tree {
    pub fn new(count: usize, heads: Vec<Cell>) -> Tree {
        let first = Node::new(Merge::run(0, count as u32), count as u32);
        Tree {
            lists: Lists::default(),
            arity: heads.len() / count,
            heads,
            first,
            nodes: boxcar::Vec::new(),
        }
    }

    /// The clauses that may match. Most calls need only the root of their first argument.
    #[inline(never)]
    pub fn select(&self, terms: &mut Terms, arguments: &[Cell], context: Context) -> Merge {
        let arguments = &arguments[..self.arity];
        if let (Some(table), [first, others @ ..]) = (self.first.by_root.get(), arguments)
            && let Some(branch) = table.branches.get(&terms.heap.follow(*first).shape().0.into())
            && (branch.count == 1
                || branch.count <= FEW
                    && others.iter().all(|&it| terms.heap.follow(it).is_variable()))
        {
            return branch.clauses;
        }
        self.descend(terms, arguments, context)
    }

    #[inline(never)]
    fn descend(&self, terms: &mut Terms, arguments: &[Cell], context: Context) -> Merge {
        let mut parts = SmallVec::<[Part; 8]>::new();
        let (mut node, mut best, mut at) = (&self.first, (self.first.clauses, self.first.count), 0);
        while let Some(&term) =
            arguments.get(at).or_else(|| Some(&parts.get(at - self.arity)?.term))
        {
            let term = terms.resolve(term);
            let (mut branch, mut has_parts, mut as_whole) = (None, false, term.is(Tag::Lambda));
            if is_rigid(terms.head(term), context) {
                let key = |term| root(term).map(|shape| shape.0.into());
                let table = node.by_root.get_or_init(|| self.table(terms, node, &parts, at, key));
                let found = table.branches.get(&term.shape().0.into());
                has_parts = found.is_some() && term.width() > 0;
                branch = Some(found.unwrap_or(&table.open));
                as_whole =
                    has_parts && table.partial <= FEW && found.is_some_and(|it| it.count > FEW);
            }
            if as_whole && terms.is_closed(term, MOST_SCANNED) {
                let whole = terms.freeze(term, &mut Renaming::default());
                let key = |term: Cell| is_ground(terms, term).then_some(term.0);
                let table = node.by_term.get_or_init(|| self.table(terms, node, &parts, at, key));
                (branch, has_parts) =
                    (Some(table.branches.get(&whole.0).unwrap_or(&table.open)), false);
            }
            if let Some(branch) = branch.filter(|it| it.count < best.1) {
                best = (branch.clauses, branch.count);
            }
            if best.1 <= FEW {
                let others = arguments.iter().copied().enumerate().skip(at + 1);
                return if best.1 <= 1 {
                    best.0
                } else {
                    self.sift(terms, best.0, others, context)
                };
            }
            let next = match branch.filter(|it| it.node != NONE) {
                Some(branch) => {
                    let new = if has_parts { terms.parts_of(term) } else { &[] };
                    parts.extend(new.iter().zip(0..).map(|(&term, number)| Part {
                        term,
                        parent: at,
                        number,
                    }));
                    branch.node
                }
                None => *node.skip.get_or_init(|| self.add(node.clauses, node.count)),
            };
            (node, at) = (&self.nodes[next as usize], at + 1);
        }
        best.0
    }

    /// Narrows a few clauses by the roots of some arguments, if that leaves at most two.
    fn sift(
        &self,
        terms: &mut Terms,
        clauses: Merge,
        arguments: impl Iterator<Item = (usize, Cell)>,
        context: Context,
    ) -> Merge {
        let mut roots = SmallVec::<[_; 4]>::new();
        for (number, argument) in arguments {
            let argument = terms.resolve(argument);
            if is_rigid(terms.head(argument), context) {
                roots.push((number, argument.shape()));
            }
        }
        if roots.is_empty() {
            return clauses;
        }
        let mut left = self.lists.clauses(clauses).filter(|&clause| {
            let head = &self.heads[clause as usize * self.arity..];
            roots.iter().all(|&(number, shape)| root(head[number]).is_none_or(|it| it == shape))
        });
        let two = [left.next(), left.next()].map(|it| it.map_or(List::EMPTY, List::one));
        if left.next().is_none() { Merge(two) } else { clauses }
    }

    fn add(&self, clauses: Merge, count: u32) -> u32 {
        self.nodes.push(Node::new(clauses, count)) as u32
    }

    /// Sorts the clauses of a node by the `key` of what they have at a position.
    #[cold]
    fn table(
        &self,
        terms: &Terms,
        node: &Node,
        parts: &[Part],
        at: usize,
        key: impl Fn(Cell) -> Option<u64>,
    ) -> Box<Table> {
        let (mut path, mut argument, mut partial) = (Vec::new(), at, 0);
        while let Some(place) = argument.checked_sub(self.arity) {
            path.push(parts[place].number);
            argument = parts[place].parent;
        }
        // Above the position, a clause of this node has the roots of the call, or accepts any.
        let keys = self.lists.clauses(node.clauses).map(|clause| {
            let head = self.heads[clause as usize * self.arity + argument];
            let term = path
                .iter()
                .rev()
                .try_fold(head, |it, &part| root(it).map(|_| terms.part(it, part)));
            partial += u32::from(term.is_some_and(|it| it.width() > 0 && !is_ground(terms, it)));
            (term.and_then(&key), clause)
        });
        let keys: Vec<_> = keys.collect();
        let all = || self.branch(node.clauses, node.count, 0);
        let (branches, open) = match keys[0].0 {
            key if keys.iter().any(|it| it.0 != key) => self.branches(&keys),
            Some(key) => Some((FxHashMap::from_iter([(key, all())]), Branch::EMPTY)),
            None => None,
        }
        .unwrap_or_else(|| (FxHashMap::default(), all()));
        Box::new(Table { branches, open, partial })
    }

    /// The branch for each key and that for any other, if there is room for their lists.
    fn branches(&self, keys: &[(Option<u64>, u32)]) -> Option<(FxHashMap<u64, Branch>, Branch)> {
        let (mut any, mut open) = (List::EMPTY, 0);
        for &(_, clause) in keys.iter().rev().filter(|it| it.0.is_none()) {
            (any, open) = (self.lists.prepend(clause, any)?, open + 1);
        }
        let mut branches = FxHashMap::default();
        let runs = keys.chunk_by(|one, next| one.0 == next.0 && one.1 + 1 == next.1);
        for (key, run) in runs.rev().filter_map(|run| Some((run[0].0?, run))) {
            let Branch { clauses, count, .. } = branches.entry(key).or_insert(Branch::EMPTY);
            *clauses = match open + *count {
                0 => Merge::run(run[0].1, run.len() as u32),
                _ => {
                    let own = self.lists.first_of(*clauses)?;
                    Merge([
                        run.iter().try_rfold(own, |rest, it| self.lists.prepend(it.1, rest))?,
                        any,
                    ])
                }
            };
            *count += run.len() as u32;
        }
        branches.values_mut().for_each(|it| *it = self.branch(it.clauses, it.count, open));
        Some((branches, self.branch(Merge([any, List::EMPTY]), open, 0)))
    }

    /// The branch for so many clauses of its `own`, and so many that are `open` to any key. It gets no node
    /// if it has mostly the latter, which the tables of each such node would list again.
    fn branch(&self, clauses: Merge, own: u32, open: u32) -> Branch {
        let count = own + open;
        let node = if count > FEW && own >= open / 4 { self.add(clauses, count) } else { NONE };
        Branch { clauses, count, node }
    }
}

fn is_ground(terms: &Terms, head: Cell) -> bool {
    !terms.summary(head).has(Summary::PARAMETERS)
}

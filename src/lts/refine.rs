//! Partition refinement by signatures.
//!
//! A round looks only at the states whose signature may have changed. The largest part of a block
//! keeps its number, so a state changes its number a logarithmic number of times. But a state with
//! many edges, or above a long silent path, may be looked at in every round. So the rounds have a budget,
//! and [`split`] takes over where it ends.

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

use super::budget::Budget;
use super::labels::TAU;
use super::split::split;
use super::system::{Edge, Lists, NONE, Partition, State, System};

/// The rounds may look at the whole system so many times before they must show progress.
const FREE_ROUNDS: usize = 8;
/// What they earn for an edge whose target gets a new number. Splitting would have to look at that edge
/// too, so their work stays within a constant factor of its bound.
const CREDIT: usize = 32;

/// What a signature makes of a silent step within a block. Unless it is `Strong`, silent edges must
/// lead to lower states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signature {
    Strong,
    /// It holds the new class of the target, unless the state can join that class (Blom and van de
    /// Pol). Signatures stay as small as the lists of edges.
    Inductive,
    /// It holds all of the target's signature. Each split then has its reason in the round before.
    Inherited,
}

/// The blocks, and when each was split off which.
pub struct Refinement {
    pub partition: Partition,
    origins: Vec<(u32, u32)>,
}

impl Refinement {
    /// The block of a state after so many rounds.
    pub fn block(&self, state: State, rounds: u32) -> u32 {
        let mut block = self.partition.of(state);
        while self.origins[block as usize].1 > rounds {
            block = self.origins[block as usize].0;
        }
        block
    }

    /// The round that parted two states.
    pub fn parting(&self, one: State, other: State) -> u32 {
        let (mut blocks, mut round) = ([one, other].map(|it| self.partition.of(it)), NONE);
        while blocks[0] != blocks[1] {
            let younger = usize::from(blocks[1] > blocks[0]);
            (blocks[younger], round) = self.origins[blocks[younger] as usize];
        }
        round
    }
}

/// The states of one block that have one signature, in one round.
struct Class {
    block: u32,
    size: u32,
}

#[derive(Default)]
struct Block {
    /// Its states, and some that have left it.
    members: Vec<State>,
    size: u32,
    /// In a round: how many of its states are looked at, and their largest class.
    touched: u32,
    largest: u32,
}

/// A mark on the target of a silent step: what follows is a class of this round, not a block.
const WITHIN: u32 = 1 << 31;

struct Refiner<'a> {
    system: &'a System,
    kind: Signature,
    budget: &'a Budget,
    result: Refinement,
    blocks: Vec<Block>,
    /// For each state that is looked at, its class once it has one. [`NONE`] for the others.
    class: Vec<u32>,
    classes: Vec<Class>,
    signatures: System,
    known: HashTable<u32>,
    /// For each block, a state without silent steps in it that is not looked at.
    bottoms: FxHashMap<u32, State>,
}

/// The classes of strong bisimilarity, or of `branching` bisimilarity where silent edges lead to lower states.
pub fn bisimilarity(system: &System, branching: bool) -> Partition {
    let kind = if branching { Signature::Inductive } else { Signature::Strong };
    let budget = Budget::new(FREE_ROUNDS * system.size());
    let Refinement { partition, .. } = refine(system, kind, None, &budget);
    if budget.is_spent() { split(system, branching, partition) } else { partition }
}

/// Refines until nothing changes, the two states of `watched` are apart, or the budget is spent.
pub fn refine(
    system: &System,
    kind: Signature,
    watched: Option<[State; 2]>,
    budget: &Budget,
) -> Refinement {
    let count = system.len();
    let sources = |wanted: fn(&Edge) -> bool| {
        let edges = system.states().flat_map(|state| {
            system.of(state).iter().filter(move |it| wanted(it)).map(move |it| (it.to, state))
        });
        Lists::group(count, edges)
    };
    let (sources, silent_sources) =
        (sources(|_| true), (kind != Signature::Strong).then(|| sources(|edge| edge.label == TAU)));
    let result = Refinement {
        partition: Partition { class: vec![0; count], count: 1 },
        origins: vec![(0, 0)],
    };
    let blocks =
        vec![Block { members: system.states().collect(), size: count as u32, ..Block::default() }];
    let (classes, signatures, known, bottoms) = Default::default();
    let mut refiner = Refiner {
        system,
        kind,
        budget,
        result,
        blocks,
        class: vec![0; count],
        classes,
        signatures,
        known,
        bottoms,
    };
    let mut dirty: Vec<State> = system.states().collect();
    for round in 1.. {
        if refiner.classify(&dirty).is_none() {
            break;
        }
        let moved = refiner.split(&dirty, round);
        let Refiner { result: Refinement { partition, .. }, class, .. } = &mut refiner;
        if moved.is_empty()
            || watched.is_some_and(|[one, other]| partition.of(one) != partition.of(other))
        {
            break;
        }
        dirty.drain(..).for_each(|state| class[state as usize] = NONE);
        let mut touch = |dirty: &mut Vec<State>, state: State| {
            dirty
                .extend((std::mem::replace(&mut class[state as usize], 0) == NONE).then_some(state))
        };
        for &state in &moved {
            budget.earn(CREDIT * sources.of(state).len());
            sources.of(state).iter().for_each(|&source| touch(&mut dirty, source));
        }
        if let Some(silent_sources) = &silent_sources {
            moved.iter().for_each(|&state| touch(&mut dirty, state));
            let mut done = 0;
            while let Some(&state) = dirty.get(done) {
                let inert = silent_sources
                    .of(state)
                    .iter()
                    .filter(|&&it| partition.of(it) == partition.of(state));
                inert.for_each(|&source| touch(&mut dirty, source));
                budget.charge(silent_sources.of(state).len());
                done += 1;
            }
        }
        if dirty.len() > count / 16 {
            dirty.clear();
            dirty.extend(system.states().filter(|&state| class[state as usize] != NONE));
        } else {
            dirty.sort_unstable();
        }
    }
    refiner.result
}

impl Refiner<'_> {
    /// Gives each of `dirty`, which is in ascending order, the class of its signature, unless the budget runs out.
    fn classify(&mut self, dirty: &[State]) -> Option<()> {
        (self.signatures, self.known) = Default::default();
        self.classes.clear();
        self.bottoms = FxHashMap::default();
        let mut signature = Vec::new();
        for &state in dirty {
            let block = self.result.partition.of(state);
            let joinable = self.signature(state, block, &mut signature);
            self.budget.spend(1 + self.system.of(state).len())?;
            let covers = |&class: &u32| {
                let (own, others) =
                    (Edge { label: TAU, to: WITHIN | class }, self.signatures.of(class));
                signature.iter().all(|edge| *edge == own || others.binary_search(edge).is_ok())
            };
            let class = joinable.filter(covers).unwrap_or_else(|| self.intern(block, &signature));
            self.class[state as usize] = class;
            self.classes[class as usize].size += 1;
        }
        Some(())
    }

    /// Fills `signature`, and gives the one class that the state might join by a silent step.
    fn signature(&mut self, state: State, block: u32, signature: &mut Vec<Edge>) -> Option<u32> {
        let (system, mut joinable) = (self.system, None);
        signature.clear();
        for edge in system.of(state) {
            let to = self.result.partition.of(edge.to);
            if self.kind == Signature::Strong || edge.label != TAU || to != block {
                signature.push(Edge { to, ..*edge });
                continue;
            }
            match (self.kind, self.class[edge.to as usize]) {
                (Signature::Inductive, class) => {
                    signature.push(Edge { label: TAU, to: WITHIN | class });
                    joinable = joinable.max(Some(class).filter(|&class| class != NONE));
                }
                // The states that are not looked at share a signature, all of which a bottom state has.
                (_, NONE) => {
                    let partition = &self.result.partition;
                    let lower = |&state: &State| {
                        self.budget.charge(system.of(state).len());
                        system.after(state, TAU).find(|&it| partition.of(it) == block)
                    };
                    let bottom = *self.bottoms.entry(block).or_insert_with(|| {
                        std::iter::successors(Some(edge.to), lower).last().unwrap_or(edge.to)
                    });
                    signature.extend(
                        system
                            .of(bottom)
                            .iter()
                            .map(|edge| Edge { to: partition.of(edge.to), ..*edge }),
                    );
                }
                (_, class) => signature.extend(self.signatures.of(class)),
            }
        }
        self.budget.charge(signature.len().saturating_sub(system.of(state).len()));
        signature.sort_unstable();
        signature.dedup();
        joinable
    }

    fn intern(&mut self, block: u32, signature: &[Edge]) -> u32 {
        let Refiner { classes, signatures, known, .. } = self;
        let hash = |block: u32, signature: &[Edge]| FxBuildHasher.hash_one((block, signature));
        let same = |&class: &u32| {
            classes[class as usize].block == block && signatures.of(class) == signature
        };
        let entry = known.entry(hash(block, signature), same, |&class| {
            hash(classes[class as usize].block, signatures.of(class))
        });
        let class = *entry.or_insert(classes.len() as u32).get();
        if class as usize == classes.len() {
            classes.push(Class { block, size: 0 });
            signatures.items.extend(signature);
            signatures.close();
        }
        class
    }

    /// Makes a block of each class, and gives the states whose block has a new number.
    fn split(&mut self, dirty: &[State], round: u32) -> Vec<State> {
        let Refiner { result: Refinement { partition, origins }, blocks, classes, .. } = self;
        for (number, class) in (0..).zip(&*classes) {
            let block = &mut blocks[class.block as usize];
            if block.touched == 0 || class.size > classes[block.largest as usize].size {
                block.largest = number;
            }
            block.touched += class.size;
        }
        let (mut moved, mut targets) = (Vec::new(), Vec::new());
        let mut new_block =
            |blocks: &mut Vec<Block>, parent: u32, size: u32, members: Vec<State>| {
                blocks[parent as usize].size -= size;
                blocks.push(Block { members, size, ..Block::default() });
                origins.push((parent, round));
                blocks.len() as u32 - 1
            };
        for class in &*classes {
            let block = &mut blocks[class.block as usize];
            let (touched, largest) = (std::mem::take(&mut block.touched), block.largest);
            let untouched = block.size - touched;
            if touched > 0 && untouched >= classes[largest as usize].size {
                block.largest = NONE;
            } else if touched > 0 && untouched > 0 {
                block.members.retain(|&state| partition.of(state) == class.block);
                let members: Vec<State> = block
                    .members
                    .extract_if(.., |state| self.class[*state as usize] == NONE)
                    .collect();
                moved.extend(&members);
                members
                    .iter()
                    .for_each(|&state| partition.class[state as usize] = blocks.len() as u32);
                new_block(blocks, class.block, untouched, members);
            }
            let keeps = blocks[class.block as usize].largest == targets.len() as u32;
            targets.push(if keeps {
                class.block
            } else {
                new_block(blocks, class.block, class.size, Vec::with_capacity(class.size as usize))
            });
        }
        for &state in dirty {
            let target = targets[self.class[state as usize] as usize];
            if std::mem::replace(&mut partition.class[state as usize], target) != target {
                blocks[target as usize].members.push(state);
                moved.push(state);
            }
        }
        partition.count = blocks.len();
        moved
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Up to 40 states, whose silent edges lead to lower ones.
    fn random_system(seed: u64) -> System {
        let (mut random, mut system) = (fastrand::Rng::with_seed(seed), System::default());
        let (count, labels) = (random.u32(1..=40), random.u32(1..=2));
        for state in 0..count {
            let edge = |_| match random.u32(0..=labels) {
                TAU if state > 0 => Edge { label: TAU, to: random.u32(..state) },
                label => Edge { label: label.max(1), to: random.u32(..count) },
            };
            let degree = [0, 1, 1, 1, 2, 3][(seed as usize + state as usize) % 6];
            system.push(&mut (0..degree).map(edge).collect());
        }
        system
    }

    /// The block of each state after each round, when every round looks at all states. If
    /// `branching`, a silent step within a block stands for all that its target can do.
    fn naive_rounds(system: &System, branching: bool) -> Vec<Vec<usize>> {
        let mut rounds = vec![vec![0; system.len()]];
        loop {
            let blocks = &rounds[rounds.len() - 1];
            let mut signatures: Vec<(usize, BTreeSet<_>)> = Vec::new();
            for (state, &block) in system.states().zip(blocks) {
                let mut moves = BTreeSet::new();
                for &Edge { label, to } in system.of(state) {
                    match branching && label == TAU && blocks[to as usize] == block {
                        true => moves.extend(&signatures[to as usize].1),
                        false => _ = moves.insert((label, blocks[to as usize])),
                    }
                }
                signatures.push((block, moves));
            }
            let first = |own| signatures.iter().position(|other| other == own).unwrap();
            let next: Vec<usize> = signatures.iter().map(first).collect();
            if next == *blocks {
                return rounds;
            }
            rounds.push(next);
        }
    }

    /// Numbers each block by its first state, as [`naive_rounds`] does.
    fn by_first_state(system: &System, block: impl Fn(State) -> u32) -> Vec<usize> {
        let first = |own| system.states().position(|other| block(other) == block(own)).unwrap();
        system.states().map(first).collect()
    }

    #[test]
    fn each_signature_ends_in_the_naive_partition() {
        for seed in 0..300 {
            let system = random_system(seed);
            for kind in [Signature::Strong, Signature::Inductive, Signature::Inherited] {
                let partition = refine(&system, kind, None, &Budget::unlimited()).partition;
                let expected = naive_rounds(&system, kind != Signature::Strong).pop().unwrap();
                assert_eq!(by_first_state(&system, |it| partition.of(it)), expected, "seed {seed}");
                assert_eq!(partition.count, BTreeSet::from_iter(expected).len(), "seed {seed}");
            }
        }
    }

    /// Up to 60 states, with few labels or many, and with silent paths that may be long.
    fn varied_system(random: &mut fastrand::Rng) -> System {
        let (count, labels, degree) = (random.u32(1..=60), random.u32(1..=4), random.u32(1..=5));
        let (silence, stride, targets) =
            (random.f32(), random.u32(1..=count), random.u32(1..=count));
        let mut system = System::default();
        for state in 0..count {
            for _ in 0..random.u32(0..=degree) {
                system.items.push(match state > 0 && random.f32() < silence {
                    true => {
                        Edge { label: TAU, to: random.u32(state.saturating_sub(stride)..state) }
                    }
                    false => Edge { label: random.u32(1..=labels), to: random.u32(..targets) },
                });
            }
            system.close();
        }
        system
    }

    #[test]
    fn splitting_ends_in_the_naive_partition_wherever_the_rounds_stop() {
        for seed in 0..std::env::var("LINC_SEEDS").map_or(1500, |it| it.parse().unwrap()) {
            let random = &mut fastrand::Rng::with_seed(seed);
            let system = varied_system(random);
            for (kind, branching) in [(Signature::Strong, false), (Signature::Inductive, true)] {
                let expected = naive_rounds(&system, branching).pop().unwrap();
                for work in [0, system.size(), random.usize(..4 * system.size())] {
                    // A round that parts these two is the last.
                    let watched = [0, random.u32(system.states())];
                    let start = refine(&system, kind, Some(watched), &Budget::new(work)).partition;
                    let partition = split(&system, branching, start);
                    assert_eq!(
                        by_first_state(&system, |it| partition.of(it)),
                        expected,
                        "seed {seed}"
                    );
                    assert_eq!(
                        partition.count,
                        BTreeSet::from_iter(&expected).len(),
                        "seed {seed}"
                    );
                }
            }
        }
    }

    #[test]
    fn weak_signatures_end_in_the_classes_of_the_saturated_system() {
        for seed in 0..300 {
            let (system, budget) =
                (varied_system(&mut fastrand::Rng::with_seed(seed)), Budget::unlimited());
            let saturated = system.weak_steps(|state| state, &budget, usize::MAX).unwrap();
            let partition = crate::lts::weak::classes(&system, &budget).unwrap();
            let expected = naive_rounds(&saturated, false).pop().unwrap();
            assert_eq!(by_first_state(&system, |it| partition.of(it)), expected, "seed {seed}");
        }
    }

    #[test]
    fn states_part_in_the_same_round_as_in_naive_refinement() {
        for seed in 0..300 {
            let system = random_system(seed);
            for kind in [Signature::Strong, Signature::Inherited] {
                let refinement = refine(&system, kind, None, &Budget::unlimited());
                let rounds = naive_rounds(&system, kind != Signature::Strong);
                for (round, expected) in (0..).zip(&rounds) {
                    let blocks = by_first_state(&system, |it| refinement.block(it, round));
                    assert_eq!(blocks, *expected, "seed {seed}, round {round}");
                }
                let last = system.len() - 1;
                let parting = rounds.iter().position(|blocks| blocks[0] != blocks[last]);
                let expected = parting.map_or(NONE, |round| round as u32);
                let watched = refine(&system, kind, Some([0, last as State]), &Budget::unlimited());
                assert_eq!(watched.parting(0, last as State), expected, "seed {seed}");
            }
        }
    }
}

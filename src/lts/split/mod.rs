//! Partition refinement by splitting, in time O(m log n): Paige and Tarjan's for strong bisimilarity, and
//! for branching bisimilarity after Groote, Jansen, Keiren and Wijs.
//!
//! Blocks are grouped into *constellations*. A silent step within a block is *inert*, and a state without
//! one is a *bottom* state; for strong bisimilarity all are. A *slice* holds the transitions from one
//! block with one label into one constellation. A block is *stable* if each of its bottom states has a
//! transition in each of its slices, apart from the silent one into its own constellation.
//!
//! While a constellation has several blocks, one that is at most half of it becomes a constellation, and
//! stability is restored. That looks at the transitions of this block, at those of the lighter half of each
//! block that splits, and at those of each new bottom state. The first two can befall a state only a
//! logarithmic number of times, and the last once.

mod blocks;
mod chains;
mod halves;
mod slices;

use rustc_hash::FxHashMap;

use super::labels::{Label, TAU};
use super::system::{Edge, Lists, NONE, Partition, State, System};
use blocks::Blocks;
use halves::{Half, Halves};
use slices::Transition;

/// Where the transitions of a state lead that have one label, and went into the constellation that has
/// just been split.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// How many lead into the new constellation.
    into_new: u32,
    into_rest: bool,
    /// The counter of the former.
    counter: u32,
}

struct Splitter<'a> {
    blocks: Blocks<'a>,
    halves: Halves,
    /// For each transition.
    sources: Vec<State>,
    /// The transitions of one state in one slice share a counter, which says how many they are.
    counter_of: Vec<u32>,
    counters: Vec<u32>,
    /// For each state. All are zero between two labels.
    tallies: Vec<Tally>,
    /// For each state, whether it is among the bottom states that are being split off.
    chosen: Vec<bool>,
}

/// The classes of bisimilarity, from a partition that parts no bisimilar states. If `branching`, there
/// must be no silent cycle.
pub fn split(system: &System, branching: bool, partition: Partition) -> Partition {
    let targets = system.items.iter().zip(0..).map(|(edge, transition)| (edge.to, transition));
    let incoming: Lists<Transition> = Lists::group(system.len(), targets);
    let mut splitter = Splitter::new(Blocks::new(system, branching, partition));
    let labels = system.items.iter().map(|edge| edge.label).fold(TAU, Label::max) as usize + 1;
    let (mut by_label, mut present) = (vec![Vec::new(); labels], Vec::new());
    while let Some((block, [rest, new])) = splitter.blocks.isolate() {
        for &transition in splitter.blocks.states(block).flat_map(|state| incoming.of(state)) {
            let label = system.items[transition as usize].label;
            present.extend(by_label[label as usize].is_empty().then_some(label));
            by_label[label as usize].push(transition);
        }
        // Silent steps come first, since it has changed which of them count.
        if branching {
            splitter.redirect(&mut by_label[TAU as usize], Edge { label: TAU, to: new });
            splitter.leave(block, rest);
        }
        for label in present.drain(..) {
            splitter.redirect(&mut by_label[label as usize], Edge { label, to: new });
        }
    }
    splitter.blocks.partition
}

impl<'a> Splitter<'a> {
    /// Fills the slices, and makes each block stable.
    fn new(mut blocks: Blocks<'a>) -> Splitter<'a> {
        let (system, count) = (blocks.system, blocks.partition.count as u32);
        let (mut counter_of, mut counters) = (vec![NONE; system.items.len()], Vec::new());
        for block in 0..count {
            if blocks.is_single(block) {
                continue;
            }
            // For each key: its slice, the last state that had it, and the counter of that.
            let mut known = FxHashMap::default();
            for state in Vec::from_iter(blocks.states(block)) {
                for (transition, edge) in system.range(state).zip(system.of(state)) {
                    let key = Edge { to: blocks.of(edge.to), ..*edge };
                    let (slice, last, counter) = known
                        .entry(key)
                        .or_insert_with(|| (blocks.slices.create(block, key), NONE, 0));
                    if std::mem::replace(last, state) != state {
                        *counter = counters.len();
                        counters.push(0);
                    }
                    counters[*counter] += 1;
                    counter_of[transition] = *counter as u32;
                    blocks.slices.insert(*slice, transition as Transition);
                }
            }
        }
        let mut splitter = Splitter {
            blocks,
            halves: Halves::new(system.len()),
            sources: system.states().flat_map(|it| system.range(it).map(move |_| it)).collect(),
            counter_of,
            counters,
            tallies: vec![Tally::default(); system.len()],
            chosen: vec![false; system.len()],
        };
        for block in 0..count {
            splitter.stabilise(block, splitter.blocks.bottoms(block).collect());
        }
        splitter
    }

    /// Takes the transitions with one label into a new constellation. Gives them slices with this `key`,
    /// and restores stability.
    fn redirect(&mut self, transitions: &mut Vec<Transition>, key: Edge) {
        transitions.retain(|&it| !self.blocks.is_single(self.blocks.of(self.sources[it as usize])));
        self.tally(transitions);
        let mut pairs = Vec::new();
        for &transition in &*transitions {
            let block = self.blocks.of(self.sources[transition as usize]);
            let old = self.blocks.slices.of(transition);
            let new = self.blocks.slices.shift(block, transition, block, key);
            pairs.extend(new.map(|new| (block, new, Some(old))));
        }
        pairs
            .iter_mut()
            .for_each(|(.., rest)| _ = rest.take_if(|it| self.blocks.slices.is_empty(*it)));
        self.blocks.slices.part_twins();
        for (block, new, rest) in pairs {
            if self.blocks.counts(block, key) {
                self.split_three_ways(block, new, rest);
                self.stabilise_new_bottoms();
            }
        }
        for transition in transitions.drain(..) {
            self.tallies[self.sources[transition as usize] as usize] = Tally::default();
        }
    }

    /// Fills the tallies of the sources, and gives the transitions counters of their own.
    fn tally(&mut self, transitions: &[Transition]) {
        for &transition in transitions {
            let tally = &mut self.tallies[self.sources[transition as usize] as usize];
            (tally.into_new, tally.counter) = (tally.into_new + 1, NONE);
        }
        for &transition in transitions {
            let tally = &mut self.tallies[self.sources[transition as usize] as usize];
            let counter = &mut self.counter_of[transition as usize];
            if tally.counter == NONE {
                tally.counter = *counter;
                tally.into_rest = self.counters[*counter as usize] > tally.into_new;
                if tally.into_rest {
                    self.counters[*counter as usize] -= tally.into_new;
                    tally.counter = self.counters.len() as u32;
                    self.counters.push(tally.into_new);
                }
            }
            *counter = tally.counter;
        }
    }

    /// Splits a block by a `new` slice, and the part that reaches it by the `rest` of the old slice. Only
    /// bottom states with a transition in the new slice are passed over, so that pays for them.
    fn split_three_ways(&mut self, block: u32, new: u32, rest: Option<u32>) {
        let rest = rest.map(|slice| (slice, self.blocks.slices.key(slice)));
        let part = self.split_by(block, new, |it, state| it.tallies[state as usize].into_new > 0);
        let rest = rest.filter(|it| self.blocks.counts(part, it.1) && !self.blocks.is_single(part));
        let rest = rest.and_then(|(slice, key)| match part == block {
            true => (!self.blocks.slices.is_empty(slice)).then_some(slice),
            false => self.blocks.slices.find(part, key),
        });
        if let Some(rest) = rest {
            self.split_by(part, rest, |it, state| it.tallies[state as usize].into_rest);
        }
    }

    /// Restores the stability of a block under its silent steps into the constellation that it has left.
    fn leave(&mut self, block: u32, constellation: u32) {
        let key = Edge { label: TAU, to: constellation };
        if let Some(slice) =
            self.blocks.slices.find(block, key).filter(|_| !self.blocks.is_single(block))
        {
            self.split_by(block, slice, |it, state| {
                it.blocks.slices_from(state).any(|it| it == slice)
            });
            self.stabilise_new_bottoms();
        }
    }

    /// Parts the states that can reach a transition of a slice from the others, and gives their block.
    /// `has_step` says whether a bottom state has such a transition.
    fn split_by(&mut self, block: u32, slice: u32, has_step: impl Fn(&Self, State) -> bool) -> u32 {
        let mut halves = std::mem::replace(&mut self.halves, Halves::new(0));
        let half = halves.lighter(
            &self.blocks,
            self.blocks.slices.transitions(slice).map(|it| self.sources[it as usize]),
            self.blocks.bottoms(block).filter(|&state| !has_step(self, state)),
            |state| self.blocks.slices_from(state).any(|it| it == slice),
        );
        let part = divide(&mut self.blocks, block, half);
        self.halves = halves;
        part
    }

    /// The new bottom states of one or two splits lie in as many blocks.
    fn stabilise_new_bottoms(&mut self) {
        let mut states = std::mem::take(&mut self.blocks.new_bottoms);
        while let Some(block) = states.first().map(|&it| self.blocks.of(it)) {
            let inside = states.extract_if(.., |it| self.blocks.of(*it) == block).collect();
            self.stabilise(block, inside);
        }
    }

    /// Makes a block stable, in which only the `unchecked` bottom states may lack a slice.
    ///
    /// Bottom states with different signatures are not bisimilar. So each class of them that lacks a slice
    /// is split off, with the states that can reach no other bottom state and no other slice. That part is
    /// stable, and the rest may have new bottom states.
    fn stabilise(&mut self, mut block: u32, mut unchecked: Vec<State>) {
        let (mut classes, mut numbers) = (Vec::<Vec<State>>::new(), FxHashMap::default());
        while !self.blocks.is_single(block) {
            for state in unchecked {
                let number = *numbers.entry(self.signature(state)).or_insert(classes.len());
                classes.resize_with(classes.len().max(number + 1), Vec::new);
                classes[number].push(state);
            }
            let Some(class) = classes.pop() else { return };
            let signature = self.signature(class[0]);
            numbers.remove(&signature);
            let Splitter { blocks, halves, sources, chosen, .. } = self;
            let is_lacking = |slice: &u32| {
                let key = blocks.slices.key(*slice);
                blocks.counts(block, key) && signature.binary_search(&key).is_err()
            };
            if blocks.slices.of_block(block).any(|it| is_lacking(&it)) {
                class.iter().for_each(|&state| chosen[state as usize] = true);
                let lacking = blocks.slices.of_block(block).filter(is_lacking);
                let steps = lacking.flat_map(|slice| blocks.slices.transitions(slice));
                let bottoms = blocks.bottoms(block).filter(|&state| !chosen[state as usize]);
                let half = halves.lighter(
                    blocks,
                    bottoms.chain(steps.map(|it| sources[it as usize])),
                    class.iter().copied(),
                    |state| blocks.slices_from(state).any(|it| is_lacking(&it)),
                );
                class.iter().for_each(|&state| chosen[state as usize] = false);
                block = divide(blocks, block, half);
            }
            unchecked = std::mem::take(&mut blocks.new_bottoms);
        }
    }

    /// The keys of the slices that count in which a state has a transition.
    fn signature(&self, state: State) -> Vec<Edge> {
        let keys = self.blocks.slices_from(state).map(|slice| self.blocks.slices.key(slice));
        let mut keys =
            Vec::from_iter(keys.filter(|&it| self.blocks.counts(self.blocks.of(state), it)));
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

/// Makes a block of one half, and gives the block of the states that reach a seed.
fn divide(blocks: &mut Blocks<'_>, block: u32, half: Half<'_>) -> u32 {
    match half {
        Half::Reaching(states) => return blocks.divide(block, states),
        Half::Avoiding([]) => {}
        Half::Avoiding(states) => _ = blocks.divide(block, states),
    }
    block
}

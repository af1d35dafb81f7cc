//! The partition, with all that has to follow when a block is divided.

use super::chains::Chains;
use super::slices::{Slices, Transition};
use crate::lts::labels::TAU;
use crate::lts::system::{Edge, Lists, Partition, State, System};

#[derive(Clone, Copy)]
struct Block {
    size: u32,
    constellation: u32,
}

pub struct Blocks<'a> {
    pub system: &'a System,
    pub branching: bool,
    pub partition: Partition,
    /// A block of one state has none, since nothing can split it.
    pub slices: Slices,
    /// The states that have lost their last inert step, and may lack a slice of their block.
    pub new_bottoms: Vec<State>,
    blocks: Vec<Block>,
    /// Two lists for each block: its bottom states, and the others.
    members: Chains,
    /// For each state, how many inert steps it has.
    inert: Vec<u32>,
    silent_sources: Lists<State>,
    /// The blocks of each constellation.
    constellations: Chains,
    constellation_count: u32,
    /// Each constellation, once for each block that it has beyond one.
    compound: Vec<u32>,
}

impl<'a> Blocks<'a> {
    /// Each block is a constellation of the same number. The slices are left to be filled.
    pub fn new(system: &'a System, branching: bool, partition: Partition) -> Blocks<'a> {
        let silent = system.states().filter(|_| branching);
        let silent = silent.flat_map(|state| system.after(state, TAU).map(move |to| (to, state)));
        let numbers = 0..partition.count as u32;
        let mut new = Blocks {
            system,
            branching,
            slices: Slices::new(system.items.len()),
            new_bottoms: Vec::new(),
            blocks: numbers.clone().map(|constellation| Block { size: 0, constellation }).collect(),
            members: Chains::new(system.len()),
            inert: vec![0; system.len()],
            silent_sources: Lists::group(system.len(), silent.clone()),
            constellations: Chains::default(),
            constellation_count: numbers.end,
            compound: Vec::new(),
            partition,
        };
        numbers.for_each(|block| new.constellations.insert(block, block));
        for (to, from) in silent {
            new.inert[from as usize] += u32::from(new.of(to) == new.of(from));
        }
        for state in system.states() {
            new.blocks[new.partition.of(state) as usize].size += 1;
            new.members.insert(new.list(state), state);
        }
        new
    }

    pub fn of(&self, state: State) -> u32 {
        self.partition.of(state)
    }

    fn list(&self, state: State) -> u32 {
        2 * self.of(state) + u32::from(self.inert_steps(state) > 0)
    }

    pub fn is_single(&self, block: u32) -> bool {
        self.blocks[block as usize].size == 1
    }

    pub fn bottoms(&self, block: u32) -> impl Iterator<Item = State> {
        self.members.of(2 * block)
    }

    pub fn states(&self, block: u32) -> impl Iterator<Item = State> {
        self.bottoms(block).chain(self.members.of(2 * block + 1))
    }

    pub fn inert_steps(&self, state: State) -> u32 {
        self.inert[state as usize]
    }

    pub fn inert_sources(&self, state: State) -> impl Iterator<Item = State> {
        let block = self.of(state);
        self.silent_sources.of(state).iter().copied().filter(move |&it| self.of(it) == block)
    }

    /// What it costs to search from a state, and to move it to another block.
    pub fn weight(&self, state: State) -> usize {
        1 + self.system.range(state).len() + self.silent_sources.range(state).len()
    }

    /// The slice of each transition of a state.
    pub fn slices_from(&self, state: State) -> impl Iterator<Item = u32> {
        self.system.range(state).map(|it| self.slices.of(it as Transition))
    }

    /// Whether the steps with this key count for a block: silent ones within its constellation do not.
    pub fn counts(&self, block: u32, key: Edge) -> bool {
        !self.branching || key != Edge { label: TAU, to: self.blocks[block as usize].constellation }
    }

    /// Makes a constellation of a block that is at most half of its own. Gives the block, and the old
    /// and the new constellation.
    pub fn isolate(&mut self) -> Option<(u32, [u32; 2])> {
        let (old, new) = (self.compound.pop()?, self.constellation_count);
        let two = self.constellations.of(old).take(2);
        let block = two.min_by_key(|&it| self.blocks[it as usize].size)?;
        self.constellations.remove(old, block);
        self.constellations.insert(new, block);
        self.blocks[block as usize].constellation = new;
        self.constellation_count += 1;
        Some((block, [old, new]))
    }

    /// Makes a new block of some states of `old`, in time linear in their weight.
    pub fn divide(&mut self, old: u32, states: &[State]) -> u32 {
        let (new, size) = (self.blocks.len() as u32, states.len() as u32);
        let constellation = self.blocks[old as usize].constellation;
        self.blocks[old as usize].size -= size;
        self.blocks.push(Block { size, constellation });
        self.partition.count += 1;
        self.constellations.insert(constellation, new);
        self.compound.push(constellation);
        for &state in states {
            self.members.remove(self.list(state), state);
            self.partition.class[state as usize] = new;
            self.members.insert(self.list(state), state);
            for transition in self.system.range(state).map(|it| it as Transition) {
                if size == 1 {
                    self.slices.remove(old, transition);
                } else {
                    let key = self.slices.key(self.slices.of(transition));
                    self.slices.shift(old, transition, new, key);
                }
            }
        }
        self.slices.part_twins();
        for &state in if self.branching { states } else { &[] } {
            for to in self.system.after(state, TAU) {
                if self.of(to) == old {
                    self.lose_inert_step(state);
                }
            }
            for place in self.silent_sources.range(state) {
                let from = self.silent_sources.items[place];
                if self.of(from) == old {
                    self.lose_inert_step(from);
                }
            }
        }
        new
    }

    fn lose_inert_step(&mut self, state: State) {
        let list = self.list(state);
        self.inert[state as usize] -= 1;
        if self.inert_steps(state) == 0 {
            self.members.remove(list, state);
            self.members.insert(self.list(state), state);
            self.new_bottoms.push(state);
        }
    }
}

//! The transitions, grouped by the block of their source, their label and the constellation of their
//! target.

use super::chains::Chains;
use crate::lts::system::{Edge, NONE};

/// The place of an edge in its system.
pub type Transition = u32;

#[derive(Clone, Copy)]
struct Slice {
    /// The label, and the constellation.
    key: Edge,
    /// While transitions leave it, the slice to which they go.
    twin: u32,
}

/// No block lists an empty slice.
pub struct Slices {
    slices: Vec<Slice>,
    slice_of: Vec<u32>,
    transitions: Chains,
    of_block: Chains,
    /// The slices that have a twin.
    twinned: Vec<u32>,
    unused: Vec<u32>,
}

impl Slices {
    /// Room for so many transitions, which are in no slice yet.
    pub fn new(transitions: usize) -> Slices {
        Slices {
            slices: Vec::new(),
            slice_of: vec![NONE; transitions],
            transitions: Chains::new(transitions),
            of_block: Chains::default(),
            twinned: Vec::new(),
            unused: Vec::new(),
        }
    }

    pub fn of_block(&self, block: u32) -> impl Iterator<Item = u32> {
        self.of_block.of(block)
    }

    pub fn of(&self, transition: Transition) -> u32 {
        self.slice_of[transition as usize]
    }

    pub fn key(&self, slice: u32) -> Edge {
        self.slices[slice as usize].key
    }

    pub fn find(&self, block: u32, key: Edge) -> Option<u32> {
        self.of_block(block).find(|&slice| self.key(slice) == key)
    }

    pub fn transitions(&self, slice: u32) -> impl Iterator<Item = Transition> {
        self.transitions.of(slice)
    }

    pub fn is_empty(&self, slice: u32) -> bool {
        self.transitions.is_empty(slice)
    }

    /// A new slice, which must get a transition.
    pub fn create(&mut self, block: u32, key: Edge) -> u32 {
        let new = Slice { key, twin: NONE };
        let slice = self.unused.pop().unwrap_or_else(|| {
            self.slices.push(new);
            self.slices.len() as u32 - 1
        });
        self.slices[slice as usize] = new;
        self.of_block.insert(block, slice);
        slice
    }

    pub fn insert(&mut self, slice: u32, transition: Transition) {
        self.transitions.insert(slice, transition);
        self.slice_of[transition as usize] = slice;
    }

    /// Takes a transition out of its slice in `block`. If that is left empty, the next new slice takes
    /// its number.
    pub fn remove(&mut self, block: u32, transition: Transition) {
        let slice = self.of(transition);
        self.transitions.remove(slice, transition);
        if self.is_empty(slice) {
            self.of_block.remove(block, slice);
            if self.slices[slice as usize].twin == NONE {
                self.unused.push(slice);
            }
        }
    }

    /// Moves a transition from its slice in `block` to the twin of that. Gives the twin if it is new, in
    /// which case it has this `key` and belongs to `target`.
    pub fn shift(&mut self, block: u32, it: Transition, target: u32, key: Edge) -> Option<u32> {
        let slice = self.of(it);
        let new = (self.slices[slice as usize].twin == NONE).then(|| self.create(target, key));
        if let Some(twin) = new {
            self.slices[slice as usize].twin = twin;
            self.twinned.push(slice);
        }
        self.remove(block, it);
        self.insert(self.slices[slice as usize].twin, it);
        new
    }

    /// Ends a series of [`Self::shift`]s.
    pub fn part_twins(&mut self) {
        while let Some(slice) = self.twinned.pop() {
            self.slices[slice as usize].twin = NONE;
            if self.is_empty(slice) {
                self.unused.push(slice);
            }
        }
    }
}

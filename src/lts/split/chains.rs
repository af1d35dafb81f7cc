//! Doubly linked lists of numbers.

use crate::lts::system::NONE;

/// Numbered lists. A number is in at most one of them, and enters or leaves it in constant time.
#[derive(Default)]
pub struct Chains {
    firsts: Vec<u32>,
    /// For each item, the one before it and the one after it.
    links: Vec<[u32; 2]>,
}

impl Chains {
    /// Empty lists, with room for so many items.
    pub fn new(items: usize) -> Chains {
        Chains { firsts: Vec::new(), links: vec![[NONE; 2]; items] }
    }

    pub fn of(&self, list: u32) -> impl Iterator<Item = u32> {
        let some = |item: u32| (item != NONE).then_some(item);
        let first = self.firsts.get(list as usize).copied().and_then(some);
        std::iter::successors(first, move |&item| some(self.links[item as usize][1]))
    }

    pub fn is_empty(&self, list: u32) -> bool {
        self.firsts.get(list as usize).is_none_or(|&first| first == NONE)
    }

    pub fn insert(&mut self, list: u32, item: u32) {
        self.firsts.resize(self.firsts.len().max(list as usize + 1), NONE);
        self.links.resize(self.links.len().max(item as usize + 1), [NONE; 2]);
        let after = std::mem::replace(&mut self.firsts[list as usize], item);
        self.links[item as usize] = [NONE, after];
        if after != NONE {
            self.links[after as usize][0] = item;
        }
    }

    pub fn remove(&mut self, list: u32, item: u32) {
        let [before, after] = self.links[item as usize];
        match before {
            NONE => self.firsts[list as usize] = after,
            _ => self.links[before as usize][1] = after,
        }
        if after != NONE {
            self.links[after as usize][0] = before;
        }
    }
}

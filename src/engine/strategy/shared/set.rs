//! A set of strings of bytes, which are numbered in the order of their insertion.

use crate::term::{Numbered, Slots, mix};

/// The same on every machine.
#[inline]
pub fn hash(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().fold(bytes.len() as u64, |word, &byte| word << 8 | u64::from(byte));
    mix(words.iter().fold(mix(0, last), |hash, &word| mix(hash, u64::from_le_bytes(word))), 0)
}

#[derive(Default)]
pub struct ByteSet {
    bytes: Vec<u8>,
    /// Where each string ends.
    ends: Vec<usize>,
    /// In these the numbers count from 1.
    slots: Slots<Numbered>,
}

impl ByteSet {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The memory that it has taken.
    pub fn bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + self.slots.bytes()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[u8] {
        let start = (number as usize).checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[number as usize]]
    }

    /// Begins to fetch the slot of the string with this hash.
    #[inline]
    pub fn prefetch(&self, hash: u64) {
        self.slots.prefetch(hash as u32);
    }

    /// The number of the first string that may have this hash. It begins to fetch that.
    #[inline]
    pub fn guess(&self, hash: u64) -> Option<u32> {
        let number = self.slots.find(hash as u32, |it| it.hash == hash as u32).ok()?.number - 1;
        prefetch_index::prefetch_index(&self.ends, number as usize);
        Some(number)
    }

    pub fn find(&self, string: &[u8]) -> Option<u32> {
        let hash = hash(string) as u32;
        let same = |it: &Numbered| it.hash == hash && self.get(it.number - 1) == string;
        self.slots.find(hash, same).ok().map(|it| it.number - 1)
    }

    /// The number of a string with this [`hash`], and whether it is new.
    #[inline]
    pub fn insert(&mut self, hash: u64, string: &[u8]) -> (u32, bool) {
        let same = |it: &Numbered| it.hash == hash as u32 && self.get(it.number - 1) == string;
        match self.slots.find(hash as u32, same) {
            Ok(known) => (known.number - 1, false),
            Err(vacancy) => {
                self.bytes.extend_from_slice(string);
                self.ends.push(self.bytes.len());
                self.slots.fill(vacancy, Numbered { hash: hash as u32, number: self.len() as u32 });
                (self.len() as u32 - 1, true)
            }
        }
    }
}

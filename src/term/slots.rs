//! Hash tables for what is too large for the processor's cache. A probe reads one line of memory, and
//! growing reads none but the table's own.

use prefetch_index::prefetch_index;

/// Mixes a word into a hash.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// An open-addressed table, whose default entry is a vacancy.
#[derive(Clone, Default)]
pub struct Slots<T> {
    entries: Vec<T>,
    len: usize,
}

pub trait Slot: Copy + Default {
    /// How full the table gets.
    const SIXTHS: usize = 4;

    fn is_vacant(&self) -> bool;

    fn hash(&self) -> u32;
}

/// Where an entry that was not found belongs, until the table is searched again.
pub struct Vacancy(usize);

/// The number of something that is kept elsewhere, which is not 0, with its hash.
#[derive(Clone, Copy, Default)]
pub struct Numbered {
    pub hash: u32,
    pub number: u32,
}

impl Slot for Numbered {
    const SIXTHS: usize = 3;

    fn is_vacant(&self) -> bool {
        self.number == 0
    }

    fn hash(&self) -> u32 {
        self.hash
    }
}

/// A word that is not 0.
impl Slot for u64 {
    fn is_vacant(&self) -> bool {
        *self == 0
    }

    fn hash(&self) -> u32 {
        mix(mix(0, *self), 0) as u32
    }
}

impl<T: Slot> Slots<T> {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// The entry with this hash that is `wanted`.
    #[inline(always)]
    pub fn find(&self, hash: u32, wanted: impl Fn(&T) -> bool) -> Result<T, Vacancy> {
        let mask = self.entries.len().wrapping_sub(1);
        let mut place = hash as usize & mask;
        while let Some(entry) = self.entries.get(place).filter(|entry| !entry.is_vacant()) {
            if wanted(entry) {
                return Ok(*entry);
            }
            place = (place + 1) & mask;
        }
        Err(Vacancy(place))
    }

    /// Begins to fetch the place for a hash.
    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch_index(&self.entries, hash as usize & self.entries.len().wrapping_sub(1));
    }

    #[inline]
    pub fn fill(&mut self, Vacancy(place): Vacancy, new: T) {
        self.len += 1;
        if 6 * self.len < T::SIXTHS * self.entries.len() {
            self.entries[place] = new;
        } else {
            self.grow(new);
        }
    }

    #[cold]
    fn grow(&mut self, new: T) {
        let mut larger = vec![T::default(); (2 * self.entries.len()).max(32)];
        let mask = larger.len() - 1;
        for entry in self.entries.iter().filter(|entry| !entry.is_vacant()).chain([&new]) {
            let mut place = entry.hash() as usize & mask;
            while !larger[place].is_vacant() {
                place = (place + 1) & mask;
            }
            larger[place] = *entry;
        }
        self.entries = larger;
    }
}

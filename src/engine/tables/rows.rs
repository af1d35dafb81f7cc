//! Sets of rows of interned terms, in the order of insertion.

use crate::engine::mode::Time;
use crate::term::{Cell, Numbered, Slot, Slots, Vacancy, hash_cells, mix};

/// The last cell of an answer says how to take it.
pub const CERTAIN: Cell = Cell::code(0, 0);
/// Goals still waited. The caller postpones the call itself, under the bindings of the answer.
pub const CONDITIONAL: Cell = Cell::code(1, 0);
/// The search on the left met a logic variable of the call.
pub const BLOCKED: Cell = Cell::code(2, 0);

/// Up to this many answers are searched one by one, which spares most tables an index.
const FEW: u32 = 8;
/// From this many answers on, the index is split by the first value. Answers that are found together
/// tend to share that, and so stay within a part that fits the cache.
const MANY: u32 = 1 << 15;
const PARTS: usize = 1 << 12;

/// Rows of one width, in one array.
pub struct Rows {
    width: usize,
    count: u32,
    cells: Vec<Cell>,
}

impl Rows {
    fn new(width: usize) -> Rows {
        Rows { width, count: 0, cells: Vec::new() }
    }

    pub fn len(&self) -> u32 {
        self.count
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> &[Cell] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    #[inline(always)]
    fn push(&mut self, row: &[Cell]) {
        row.iter().for_each(|&cell| self.cells.push(cell));
        self.count += 1;
    }

    #[inline(always)]
    fn is_at(&self, number: u32, row: &[Cell]) -> bool {
        self.get(number).iter().zip(row).all(|(a, b)| a == b)
    }

    /// The number of a row, by an index in which the numbers count from 1.
    #[inline(always)]
    fn find(&self, index: &Slots<Numbered>, row: &[Cell], hash: u32) -> Result<u32, Vacancy> {
        let slot = index.find(hash, |it| it.hash == hash && self.is_at(it.number - 1, row));
        slot.map(|it| it.number - 1)
    }
}

#[inline(always)]
fn hash(row: &[Cell]) -> u32 {
    hash_cells(1, row) as u32
}

/// The keys of a table, which have numbers.
pub struct Keys {
    pub rows: Rows,
    index: Slots<Numbered>,
}

impl Keys {
    pub fn new(width: usize) -> Keys {
        Keys { rows: Rows::new(width), index: Slots::default() }
    }

    /// Begins to fetch the slot of the key with these arguments and this signature, and gives its hash.
    #[inline(always)]
    pub fn prefetch(&self, arguments: &[Cell], signature: Cell) -> u32 {
        let hash = mix(hash_cells(1, arguments), signature.0) as u32;
        self.index.prefetch(hash);
        hash
    }

    /// The number of the first key with this hash.
    #[inline(always)]
    pub fn guess(&self, hash: u32) -> Option<u32> {
        self.index.find(hash, |it| it.hash == hash).ok().map(|it| it.number - 1)
    }

    #[inline(always)]
    pub fn is_at(&self, number: u32, arguments: &[Cell], signature: Cell) -> bool {
        self.rows.is_at(number, arguments) && self.rows.get(number).last() == Some(&signature)
    }

    /// The number of a key, and whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, key: &[Cell]) -> (u32, bool) {
        let hash = hash(key);
        match self.rows.find(&self.index, key, hash) {
            Ok(known) => (known, false),
            Err(vacancy) => {
                self.rows.push(key);
                self.index.fill(vacancy, Numbered { hash, number: self.rows.count });
                (self.rows.count - 1, true)
            }
        }
    }
}

/// The answers of a goal.
pub struct Answers {
    /// A value for each flexible parameter, and then a certainty.
    pub rows: Rows,
    /// When each was found.
    pub times: Vec<Time>,
    index: Option<Box<AnswerIndex>>,
}

struct AnswerIndex {
    /// The certain answers with one value or two, each as a word. They are told apart without a
    /// look at their rows.
    words: Vec<Slots<u64>>,
    others: Slots<Numbered>,
}

impl AnswerIndex {
    fn of(rows: &Rows) -> Box<AnswerIndex> {
        let parts = if rows.count >= MANY && rows.width == 3 { PARTS } else { 1 };
        let mut index =
            AnswerIndex { words: vec![Slots::default(); parts], others: Slots::default() };
        (0..rows.count).for_each(|number| _ = index.add(rows, rows.get(number), number));
        Box::new(index)
    }

    /// Adds an answer that has this number or is about to, and says whether it is new.
    #[inline(always)]
    fn add(&mut self, rows: &Rows, answer: &[Cell], number: u32) -> bool {
        if let [first @ last, CERTAIN] | [first, last, CERTAIN] = *answer
            && let (Some(first), Some(last)) = (first.number(), last.number())
        {
            let (word, mask) = (u64::from(first) << 32 | u64::from(last), self.words.len() - 1);
            let part = &mut self.words[u64::from(first).hash() as usize & mask];
            let vacancy = part.find(word.hash(), |&it| it == word).err();
            return vacancy.map(|it| part.fill(it, word)).is_some();
        }
        let hash = hash(answer);
        let vacancy = rows.find(&self.others, answer, hash).err();
        vacancy.map(|it| self.others.fill(it, Numbered { hash, number: number + 1 })).is_some()
    }
}

impl Answers {
    pub fn new(variables: usize) -> Answers {
        Answers { rows: Rows::new(variables + 1), times: Vec::new(), index: None }
    }

    /// Adds an answer that is found `now`, and says whether it is new.
    #[inline(always)]
    pub fn add(&mut self, answer: &[Cell], now: Time) -> bool {
        let Answers { rows, times, index } = self;
        let new = match rows.count {
            count @ ..FEW => !(0..count).any(|number| rows.is_at(number, answer)),
            count => index.get_or_insert_with(|| AnswerIndex::of(rows)).add(rows, answer, count),
        };
        if new {
            rows.push(answer);
            times.push(now);
            index.take_if(|_| rows.count == MANY);
        }
        new
    }

    /// Frees the room that serves only insertion.
    pub fn seal(&mut self) {
        self.index = None;
        self.rows.cells.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Symbol;

    #[test]
    fn each_answer_is_new_once_under_every_kind_of_index() {
        let (mut answers, atom) = (Answers::new(2), |number| Cell::symbol(Symbol(number)));
        let answer = |number: u32| {
            [
                atom(number / 200),
                atom(number / 2 % 100),
                [CERTAIN, CONDITIONAL][number as usize % 2],
            ]
        };
        for number in 0..MANY + 100 {
            assert!(answers.add(&answer(number), number));
            assert!(!answers.add(&answer(number), 0) && !answers.add(&answer(number / 3), 0));
        }
        assert_eq!((answers.rows.get(77), answers.times[77]), (&answer(77)[..], 77));
    }

    #[test]
    fn a_prefetched_key_is_found_where_it_was_inserted() {
        let (mut keys, signature) = (Keys::new(2), Cell::code(0, 0));
        for number in 0..1000 {
            assert_eq!(keys.insert(&[Cell::bound(number), signature]), (number, true));
        }
        let arguments = [Cell::bound(7)];
        assert_eq!(keys.insert(&[arguments[0], signature]), (7, false));
        assert_eq!(keys.guess(keys.prefetch(&arguments, signature)), Some(7));
        assert!(
            keys.is_at(7, &arguments, signature) && !keys.is_at(7, &arguments, Cell::code(0, 1))
        );
    }
}

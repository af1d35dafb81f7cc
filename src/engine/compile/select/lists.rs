//! Lists of clauses, to which any thread can add while others read them.

/// The numbers of some clauses, in ascending order. The two highest bits say how to read the others.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct List(u32);

/// A single clause.
const ONE: u32 = 1 << 30;
/// The first clause of a [`Merge::run`].
const RUN: u32 = 2 << 30;
/// The place of a link.
const LINKED: u32 = 3 << 30;
const NUMBER: u32 = ONE - 1;

impl List {
    pub const EMPTY: List = List(0);

    pub fn one(clause: u32) -> List {
        List(ONE | clause)
    }
}

/// Two lists without a common clause, which are read as one. So the clauses that accept any key need not be
/// copied into the list of each.
#[derive(Clone, Copy)]
pub struct Merge(pub [List; 2]);

impl Merge {
    /// So many clauses in a row, which need no links. The second list holds the last of them.
    pub fn run(first: u32, count: u32) -> Merge {
        Merge([List(RUN | first), List(RUN | (first + count - 1))])
    }

    pub fn bits(self) -> u64 {
        u64::from(self.0[0].0) | u64::from(self.0[1].0) << 32
    }

    pub fn from_bits(bits: u64) -> Merge {
        Merge([List(bits as u32), List((bits >> 32) as u32)])
    }
}

#[derive(Default)]
pub struct Lists {
    links: boxcar::Vec<(u32, List)>,
}

impl Lists {
    /// A list with one more clause in front, unless there is no room.
    pub fn prepend(&self, clause: u32, rest: List) -> Option<List> {
        if rest == List::EMPTY {
            return Some(List::one(clause));
        }
        let place = self.links.push((clause, rest));
        (place <= NUMBER as usize).then_some(List(LINKED | place as u32))
    }

    /// The first list of a merge, or all of a run as a list, unless there is no room.
    pub fn first_of(&self, Merge([left, right]): Merge) -> Option<List> {
        if left.0 & !NUMBER != RUN {
            return Some(left);
        }
        (left.0 & NUMBER..=right.0 & NUMBER)
            .try_rfold(List::EMPTY, |rest, it| self.prepend(it, rest))
    }

    /// The first clause and the others. That of an empty list comes after all clauses.
    #[inline(always)]
    fn split(&self, list: List) -> (u32, List) {
        let number = list.0 & NUMBER;
        match list.0 & !NUMBER {
            LINKED => self.links[number as usize],
            ONE => (number, List::EMPTY),
            _ => (u32::MAX, list),
        }
    }

    /// The first clause of a merge that has one, and the others.
    #[inline(always)]
    pub fn split_first(&self, Merge([left, right]): Merge) -> (u32, Merge) {
        if left.0 & !NUMBER == RUN {
            let rest = if left == right { [List::EMPTY; 2] } else { [List(left.0 + 1), right] };
            return (left.0 & NUMBER, Merge(rest));
        }
        let ((one, after_one), (other, after_other)) = (self.split(left), self.split(right));
        if one < other {
            (one, Merge([after_one, right]))
        } else {
            (other, Merge([left, after_other]))
        }
    }

    pub fn clauses(&self, mut merge: Merge) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let clause;
            (clause, merge) = (merge.bits() != 0).then(|| self.split_first(merge))?;
            Some(clause)
        })
    }
}

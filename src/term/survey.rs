//! What long terms hold, remembered from one occurs check to the next.
//!
//! A walk along a term binds a new variable to each of its tails. If the term holds a variable, no summary
//! spares the check. So the heap can keep a set of *surveyed* cells, which holds all that can be reached
//! from any of them. A variable outside the set occurs in no term inside it. The set stays closed because
//! every change to one of its cells goes on the trail, from where it is taken in before the next answer.

use super::{Cell, Mark, Summary, Tag, Terms};

/// What a survey says about binding a variable to a term as it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// The variable does not occur in the term, and sees all that does.
    Admitted,
    /// The term has turned out to hold no variable, which a summary would say better.
    Ground,
    /// Some surveyed term holds the variable, or something that it cannot see.
    Doubtful,
}

pub struct Survey {
    /// A bit for each of 32 cells, and the generation in which they count.
    words: Vec<(u32, u32)>,
    generation: u32,
    /// No surveyed cell lies outside these addresses.
    start: usize,
    end: usize,
    /// Of all variables and ground terms in the surveyed cells.
    summary: Summary,
    /// How much of the trail has been taken in.
    seen: usize,
    /// The cells that the latest search has added.
    added: Vec<u32>,
}

impl Survey {
    pub fn new() -> Survey {
        let (words, added) = Default::default();
        Survey {
            words,
            generation: 0,
            start: usize::MAX,
            end: 0,
            summary: Summary::EMPTY,
            seen: 0,
            added,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.start >= self.end
    }

    pub fn clear(&mut self) {
        self.generation = self.generation.wrapping_add(1);
        if self.generation == 0 {
            self.words.clear();
        }
        (self.start, self.end, self.summary) = (usize::MAX, 0, Summary::EMPTY);
    }

    #[inline]
    pub fn has(&self, address: usize) -> bool {
        let word = self.words.get(address / 32);
        word.is_some_and(|&(bits, age)| age == self.generation && bits >> (address % 32) & 1 == 1)
    }

    /// Says whether the cell is new.
    fn insert(&mut self, address: usize) -> bool {
        if self.has(address) {
            return false;
        }
        self.words.resize(self.words.len().max(address / 32 + 1), (0, 0));
        let (bits, age) = self.words[address / 32];
        let bits = if age == self.generation { bits } else { 0 };
        self.words[address / 32] = (bits | 1 << (address % 32), self.generation);
        (self.start, self.end) = (self.start.min(address), self.end.max(address + 1));
        self.added.push(address as u32);
        true
    }

    fn join(&mut self, summary: Summary) {
        self.summary = self.summary.join(summary);
    }

    /// Forgets the cells after a mark, which are about to vanish or to move. `trail` still has the changes
    /// since then, and `position` is where they begin.
    pub(super) fn retreat(&mut self, mark: Mark, trail: &[(usize, Cell)], position: usize) {
        let address = mark.address();
        if address <= self.start {
            return self.clear();
        }
        if address < self.end {
            self.words[address / 32].0 &= (1 << (address % 32)) - 1;
            self.words[address / 32 + 1..self.end.div_ceil(32)].fill((0, 0));
            self.end = address;
        }
        // A cell that was surveyed with a value may become a variable again.
        for &(changed, old) in trail.get(position..self.seen).unwrap_or_default() {
            if self.has(changed)
                && let Some(summary) = Summary::of_leaf(old)
            {
                self.join(summary);
            }
        }
        self.seen = self.seen.min(position);
    }

    /// Adds all that can be reached from a term. Says whether it has met a variable or a surveyed cell.
    fn explore(&mut self, terms: &Terms, mut term: Cell) -> bool {
        let (mut is_open, mut done) = (false, 0);
        self.added.clear();
        loop {
            if term.is_variable() || term.is_ground() {
                self.join(terms.summary(term));
            }
            if !term.is_ground() {
                let width = if term.is_variable() { 1 } else { term.width() };
                (term.address()..term.address() + width).for_each(|it| is_open |= !self.insert(it));
            }
            let Some(&address) = self.added.get(done) else { return is_open };
            (term, done) = (terms.heap.cells[address as usize], done + 1);
        }
    }

    fn admits(&mut self, terms: &Terms, variable: Cell, term: Cell) -> Finding {
        let trail = terms.heap.changes();
        for &(changed, _) in if self.is_empty() { &[] } else { &trail[self.seen..] } {
            if self.has(changed) {
                self.explore(terms, terms.heap.cells[changed]);
            }
        }
        self.seen = trail.len();
        let before = self.summary;
        if !self.explore(terms, term) {
            self.added.drain(..).for_each(|it| self.words[it as usize / 32].0 &= !(1 << (it % 32)));
            self.summary = before;
            return Finding::Ground;
        }
        // An eigenvariable is bound on the left, where a logic variable may not be touched.
        let sees = self.summary.level() <= variable.level()
            && (variable.is(Tag::Logic) || !self.summary.has(Summary::LOGIC_VARIABLES));
        if sees && !self.has(variable.address()) { Finding::Admitted } else { Finding::Doubtful }
    }
}

impl Terms {
    /// Adds a node without loose indices to the heap's survey, if it keeps one, and says whether an unbound
    /// variable can hold it. The work is that for the cells that are new to the survey.
    pub fn survey(&mut self, variable: Cell, node: Cell) -> Option<Finding> {
        let mut survey = self.heap.survey.take()?;
        let finding = survey.admits(self, variable, node);
        self.heap.survey = Some(survey);
        self.heap.trail_all_changes();
        Some(finding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Shape;
    use crate::term::{Collector, Place};

    /// The unbound variables of a term.
    fn variables(terms: &Terms, term: Cell) -> Vec<Cell> {
        let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![term]);
        while let Some(term) = pending.pop().map(|it| terms.heap.follow(it)) {
            if seen.insert(term) {
                pending.extend(terms.parts_of(term));
            }
        }
        seen.into_iter().filter(|it| it.is_variable()).collect()
    }

    fn admits(terms: &Terms, variable: Cell, term: Cell) -> bool {
        variables(terms, term).iter().all(|it| {
            *it != variable
                && it.level() <= variable.level()
                && (it.is(Tag::Eigen) || variable.is(Tag::Logic))
        })
    }

    #[test]
    fn what_a_survey_admits_is_right_after_any_bindings_backtracks_and_collections() {
        let mut admitted = 0;
        for seed in 0..2000 {
            let (mut random, mut terms) = (fastrand::Rng::with_seed(seed), Terms::new());
            terms.heap.survey = Some(Box::new(Survey::new()));
            let (mut known, mut marks) = (vec![Cell::TRUE], vec![(terms.heap.mark(), 1)]);
            for _ in 0..200 {
                let tag =
                    if seed % 2 == 0 || random.u8(..8) == 0 { Tag::Logic } else { Tag::Eigen };
                let level = u32::from(random.u8(..6) == 0);
                let [one, other] = [(); 2].map(|()| known[random.usize(..known.len())]);
                let (variable, (mark, count)) = (terms.heap.follow(one), marks[marks.len() - 1]);
                match random.u8(..20) {
                    0..3 => known.push(terms.heap.variable(tag, level)),
                    3..5 => known.push(terms.heap.node(Shape::apply(2), &[one, other])),
                    5..8 => {
                        // As in the machine, the variable lives in a cell of the node.
                        let inside = terms.heap.variable(tag, level);
                        terms.heap.cells.push(other);
                        known.extend([
                            inside,
                            Cell::new(Shape::apply(2), Place::Bare, inside.address()),
                        ]);
                    }
                    8 => {
                        marks.push((terms.heap.mark(), known.len()));
                        terms.heap.protect(terms.heap.mark());
                    }
                    9 => {
                        terms.heap.restore(mark);
                        known.truncate(count);
                        marks.truncate((marks.len() - random.usize(..2)).max(1));
                        terms.heap.protect(marks[marks.len() - 1].0);
                    }
                    10 => Collector::default().collect(
                        &mut terms.heap,
                        mark,
                        known[count..].iter_mut(),
                    ),
                    11..14 if variable.is_variable() && admits(&terms, variable, other) => {
                        terms.heap.bind(variable, other)
                    }
                    _ if variable.is_variable() && other.width() > 0 => {
                        match terms.survey(variable, other) {
                            Some(Finding::Admitted) => {
                                assert!(admits(&terms, variable, other), "seed {seed}");
                                admitted += 1;
                            }
                            Some(Finding::Ground) => assert_eq!(variables(&terms, other), []),
                            _ if random.bool() => {
                                terms.heap.survey.iter_mut().for_each(|it| it.clear())
                            }
                            _ => {}
                        }
                    }
                    _ => {}
                }
            }
        }
        assert!(admitted > 2000, "{admitted}");
    }
}

//! When the prover looks for functions among the relations, and how much time the equational search gets.

use std::rc::Rc;
use std::time::Duration;

use super::equational::{Equational, Functions};
use super::{Proof, Prover};

/// The budget of the search in the whole logic before which the functions are looked for.
const FIRST: u32 = 2;
/// The first turn of the equational search. Each is three times as long as the one before.
const TURN: Duration = Duration::from_millis(60);
/// A turn is at least this many times as long as the one that the other search has just had.
const SHARE: u32 = 12;

impl Prover<'_> {
    /// Gives the equational search its turn before the search with this budget. The last of those took `last`.
    pub(super) fn by_equations(&mut self, moves: u32, last: Duration) -> Option<Proof> {
        let round = moves.checked_sub(FIRST)?;
        if self.search.lemmas.is_empty() && round == 0 {
            let (earlier, clock) =
                (self.search.script.lemmas.clone(), Rc::clone(&self.search.clock));
            let functions = Functions::new(self.outer.spec, earlier, &self.statement, clock);
            for (predicate, lemma) in functions.lemmas() {
                self.search.add_function(predicate, lemma);
            }
            self.equational = Equational::new(functions, &self.statement);
        }
        let time = (TURN * 3u32.pow(round)).max(last * SHARE).min(self.time_left() * 3 / 4);
        self.equational.as_mut()?.run(time).map(Proof::Citing)
    }
}

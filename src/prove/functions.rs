//! When the prover looks for functions among the relations, and how much time the equational search gets.

use std::rc::Rc;
use std::time::Duration;

use super::equational::{Equational, Functions};
use super::{Proof, Prover};

/// The budget of the search in the whole logic before which the equational search begins.
const FIRST: u32 = 3;
/// The first turn of the equational search. Each is three times as long as the one before.
const TURN: Duration = Duration::from_millis(150);
/// A turn is at least this many times as long as the one that the other search has just had.
const SHARE: u32 = 12;

/// How far the functional view of a theorem has come.
#[derive(Default)]
pub enum Stage<'a> {
    Unread,
    Functions(Box<Functions<'a>>),
    Equational(Box<Equational<'a>>),
    /// The theorem does not read as an equation.
    #[default]
    Over,
}

impl Prover<'_> {
    /// Takes the turn before the search with this budget. The last such search took `last`.
    pub(super) fn by_functions(&mut self, moves: u32, last: Duration) -> Option<Proof> {
        self.stage = match std::mem::take(&mut self.stage) {
            Stage::Unread => {
                let (earlier, clock) =
                    (self.search.script.lemmas.clone(), Rc::clone(&self.search.clock));
                let functions = Functions::new(self.outer.spec, earlier, &self.statement, clock);
                functions
                    .lemmas()
                    .for_each(|(predicate, lemma)| self.search.add_function(predicate, lemma));
                Stage::Functions(Box::new(functions))
            }
            Stage::Functions(functions) if moves >= FIRST => {
                Equational::new(*functions, &self.statement)
                    .map_or(Stage::Over, |it| Stage::Equational(Box::new(it)))
            }
            stage => stage,
        };
        let time = (TURN * 3u32.pow(moves.saturating_sub(FIRST)))
            .max(last * SHARE)
            .min(self.time_left() * 3 / 4);
        let Stage::Equational(equational) = &mut self.stage else { return None };
        equational.run(time).map(Proof::Citing)
    }
}

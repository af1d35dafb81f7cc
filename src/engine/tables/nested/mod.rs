//! The goals of a `nested` block. They are the positions of a parity game, which is explored and then solved.

mod arena;
mod clauses;

use rustc_hash::FxHashMap;

use super::Tables;
use super::entries::{EntryId, Status};
use crate::engine::context::Context;
use crate::engine::fixpoint::Truth;
use crate::engine::machine::{Abort, Flow, Machine, outside};
use crate::engine::runtime::Runtime;
use crate::game::Player;
use crate::spec::Symbol;
use crate::term::Renaming;
use arena::{Arena, Claim};
use clauses::Clauses;

/// The most games that may each wait for the next.
const DEEPEST: usize = 32;

/// What the games of some tables keep between them.
#[derive(Default)]
pub struct Games {
    /// For the conditions. The tables of the caller will not do, since some of their goals are under way.
    pub tables: Tables,
    clauses: FxHashMap<Symbol, Clauses>,
    /// How many games wait for these.
    depth: usize,
}

impl Tables {
    /// Answers a call of a nested block. One with a variable that could be bound waits.
    #[cold]
    pub(super) fn call_nested(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        let (program, context) = (runtime.program, machine.context());
        let (_, flexible) = self.key.freeze(machine, program, predicate);
        let atom = machine.current_goal(program, predicate);
        let Some(entry) =
            flexible.is_none().then(|| self.find_entry(machine, program, predicate)).flatten()
        else {
            return machine.postpone(atom);
        };
        if !self.is_settled(entry) {
            let renaming = &mut Renaming::default();
            let formula = machine.terms_mut().freeze(atom, renaming);
            let claim = Claim::new(formula, renaming, context.level());
            // On the left, a goal may fail only if it is refutable, as in a guard.
            let side = if context.is_left() || context.is_guard() {
                context.guarded()
            } else {
                Context::default()
            };
            let (suspended, mut games) = (machine.suspend(), self.games.take().unwrap_or_default());
            let holds = self.play(machine, runtime, &mut games, claim, side);
            games.tables.finish();
            self.games = Some(games);
            machine.restore(program, suspended);
            self.settle_played(entry, holds?);
        }
        self.conclude(machine, entry)
    }

    /// Settles the goals of the game that begins at an atom, and says whether that holds.
    fn play(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        games: &mut Games,
        atom: Claim,
        side: Context,
    ) -> Result<bool, Abort> {
        let name = &runtime.spec[atom.formula.shape().symbol()].name;
        if games.depth == DEEPEST {
            return Err(outside(format!(
                "`{name}` calls itself where its game cannot follow, as on the left of `->`"
            )));
        }
        games.tables.extend(runtime.program);
        games.tables.games.get_or_insert_default().depth = games.depth + 1;
        let mut arena = Arena::new(self, machine, games, side);
        let root = arena.explore(runtime, atom)?;
        let Arena { game, goals, is_generic, .. } = arena;
        let (winners, is_exact) = (game.solve().winners, !(is_generic && side.is_guard()));
        let holds = |position| winners[position as usize] == Player::Prover;
        for (entry, position) in goals.into_iter().filter(|it| is_exact || holds(it.1)) {
            self.settle_played(entry, holds(position));
        }
        if !is_exact && !holds(root) {
            return Err(outside(format!(
                "a goal of `{name}` with an eigenvariable has no proof, and perhaps no refutation"
            )));
        }
        Ok(holds(root))
    }

    fn settle_played(&mut self, entry: EntryId, holds: bool) {
        let (now, entry) = (self.entries.tick(1), &mut self.entries[entry]);
        (entry.status, entry.time) = (Status::Settled, now);
        entry.truth = if holds { Truth::Yes } else { Truth::No };
    }
}

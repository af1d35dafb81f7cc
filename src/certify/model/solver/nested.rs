//! The rows of a nested block, from its parity game.
//!
//! Each marked call is taken to hold, and its rank is its position. So the rank of a solution is a position
//! that the prover wins just if the solution is one.

use super::{Number, Solver};
use crate::game::{Game, Player, Position, measures};
use crate::kernel::evaluation::{Evaluator, Id, Stop, hostile_priorities};

impl Solver {
    /// A position with a move to each of two others.
    pub(super) fn fork(&mut self, owner: Player, targets: [Position; 2]) -> Position {
        let game = self.game();
        let position = game.add_position(owner, 0);
        targets.into_iter().for_each(|to| game.add_move(position, to));
        position
    }

    fn game(&mut self) -> &mut Game {
        self.games.last_mut().expect("only a game gives ranks")
    }
}

impl Evaluator<'_, Solver> {
    fn priority(&self, goal: Number) -> Option<u32> {
        self.definition(self.tables[goal].call)?.priority
    }

    pub(super) fn is_nested(&self, goal: Number) -> bool {
        self.priority(goal).is_some()
    }

    /// Gives a goal a position, unless it has one or is decided. It is a call of the current goal.
    pub(super) fn place(&mut self, goal: Number) {
        let (priority, solver) = (self.priority(goal).unwrap_or(0), &mut self.tables);
        if solver[goal].is_played {
            let caller = solver.current;
            solver[caller].calls.push(goal);
        } else if solver[goal].position == Game::TRUE {
            solver[goal].position = solver.game().add_position(Player::Prover, priority);
        }
    }

    /// Decides all the goals that a new one leads to in its family.
    pub(super) fn play(&mut self, root: Number) -> Result<(), Stop> {
        let (family, caller) = (self.tables[root].family, self.tables.current);
        self.tables.games.push(Game::new());
        self.place(root);
        while let Some(goal) = self.tables.families[family].queue.pop() {
            self.tables.current = goal;
            let (call, from) = (self.tables[goal].call, self.tables[goal].position);
            let outcome = self.unfold(call, &mut |it, _, to| {
                it.tables.game().add_move(from, to);
                Ok(())
            });
            outcome.map_err(Stop::into_refusal)?;
        }
        self.tables.current = caller;
        let (game, members) = (
            self.tables.games.pop().unwrap_or_else(Game::new),
            self.tables.families[family].members.clone(),
        );
        let solution = game.solve();
        let ranks = Vec::from_iter(measures(&game, &solution).map(|measure| {
            Vec::from_iter(members.iter().map(|&it| measure[self.tables[it].position as usize]))
        }));
        let goals = rustc_hash::FxHashMap::from_iter(
            members.iter().map(|&it| (self.tables[it].position, it)),
        );
        let mut seen = rustc_hash::FxHashSet::default();
        for (number, &member) in members.iter().enumerate() {
            let definition = self.definition(self.tables[member].call).ok_or(Stop::Stuck)?;
            let goal = &mut self.tables[member];
            let position = std::mem::replace(&mut goal.position, Game::TRUE);
            let holds = solution.winners[position as usize] == Player::Prover;
            let rank = |priority: u32| ranks.get(priority as usize).map_or(0, |it| it[number]);
            goal.measure = hostile_priorities(self.spec, definition, holds).map(rank).collect();
            (goal.answers, goal.is_played) =
                (holds.then_some((Id::HOLE, 0)).into_iter().collect(), true);
            let mut pending = game.plays(&solution, position).to_vec();
            while let Some(next) = pending.pop() {
                match goals.get(&next) {
                    Some(&callee) => goal.calls.push(callee),
                    None if seen.insert(next) => pending.extend(game.plays(&solution, next)),
                    None => {}
                }
            }
        }
        Ok(())
    }
}

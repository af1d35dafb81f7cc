//! Zielonka's algorithm, for one strongly connected component after another.

use super::{Adjacency, Game, Player, Position, Priority, Solution, components};

/// A subgame, and the one inside it that is being solved first.
struct Frame {
    positions: Vec<Position>,
    /// The highest priority, and the positions that its player cannot force to it.
    inner: Option<(Priority, Vec<Position>)>,
}

struct Solver<'a> {
    game: &'a Game,
    solution: Solution,
    predecessors: Adjacency,
    is_solved: Vec<bool>,
    /// For each position, how many of its moves are not known to lose.
    hopes: Vec<u32>,
    /// A position is in the subgames of this many frames, the outermost first.
    depths: Vec<usize>,
    /// While an attractor is computed: how many moves of a position stay out of it, or 0 if not counted.
    escapes: Vec<u32>,
}

pub fn solve(game: &Game) -> Solution {
    let (count, moves) = (game.len(), game.moves.iter().copied());
    let successors = Adjacency::new(count, moves.clone());
    let mut solver = Solver {
        game,
        predecessors: Adjacency::new(count, moves.clone().map(|(from, to)| (to, from))),
        is_solved: vec![false; count],
        hopes: (0..count).map(|it| successors.of(it as Position).len() as u32).collect(),
        depths: vec![0; count],
        escapes: vec![0; count],
        solution: Solution {
            winners: game.owners.iter().map(|it| it.opponent()).collect(),
            strategy: vec![0; count],
            successors,
        },
    };
    solver.spread((0..count as Position).filter(|&it| solver.hopes[it as usize] == 0).collect());
    let is_open = |it: &(Position, Position)| {
        !solver.is_solved[it.0 as usize] && !solver.is_solved[it.1 as usize]
    };
    for mut component in components(count, moves.filter(is_open)) {
        component.retain(|&it| !solver.is_solved[it as usize]);
        solver.solve_subgame(component.clone());
        solver.spread(component);
    }
    solver.solution
}

impl Solver<'_> {
    /// Takes the winners of some positions as final, and those of the positions that they decide.
    fn spread(&mut self, mut solved: Vec<Position>) {
        solved.iter().for_each(|&it| self.is_solved[it as usize] = true);
        while let Some(to) = solved.pop() {
            let winner = self.solution.winners[to as usize];
            for &from in self.predecessors.of(to) {
                let at = from as usize;
                self.hopes[at] -= 1;
                if !self.is_solved[at] && (self.game.owners[at] == winner || self.hopes[at] == 0) {
                    (self.is_solved[at], self.solution.winners[at], self.solution.strategy[at]) =
                        (true, winner, to);
                    solved.push(from);
                }
            }
        }
    }

    /// Solves positions that each have a move among them, and whose other moves lose.
    fn solve_subgame(&mut self, positions: Vec<Position>) {
        let mut frames = vec![Frame { positions, inner: None }];
        while let Some(Frame { mut positions, inner }) = frames.pop() {
            let depth = frames.len() + 1;
            positions.iter().for_each(|&it| self.depths[it as usize] = depth);
            if let Some((priority, mut lost)) = inner {
                let (player, winners) = (Player::of(priority), &mut self.solution.winners);
                lost.retain(|&it| winners[it as usize] != player);
                if lost.is_empty() {
                    positions.iter().for_each(|&it| self.depths[it as usize] = depth - 1);
                    continue;
                }
                self.attract(player.opponent(), lost, depth);
                positions.retain(|&it| self.depths[it as usize] == depth);
            }
            let Some(priority) =
                positions.iter().map(|&it| self.game.priorities[it as usize]).max()
            else {
                continue;
            };
            let highest = Vec::from_iter(
                positions
                    .iter()
                    .copied()
                    .filter(|&it| self.game.priorities[it as usize] == priority),
            );
            for &from in &highest {
                let stays = self
                    .solution
                    .successors
                    .of(from)
                    .iter()
                    .find(|&&it| self.depths[it as usize] == depth);
                self.solution.strategy[from as usize] = *stays.expect("a subgame has no dead end");
            }
            self.attract(Player::of(priority), highest, depth);
            let rest = Vec::from_iter(
                positions.iter().copied().filter(|&it| self.depths[it as usize] == depth),
            );
            frames.push(Frame { positions, inner: Some((priority, rest.clone())) });
            frames.push(Frame { positions: rest, inner: None });
        }
    }

    /// Gives `player` the positions of a subgame from which it can force a play to some targets, and takes
    /// them out of that subgame.
    fn attract(&mut self, player: Player, mut attractor: Vec<Position>, depth: usize) {
        const ATTRACTED: u32 = u32::MAX;
        let (mut next, mut counted) = (0, Vec::new());
        attractor.iter().for_each(|&it| self.escapes[it as usize] = ATTRACTED);
        while let Some(&to) = attractor.get(next) {
            next += 1;
            for &from in self.predecessors.of(to) {
                let (at, inside) =
                    (from as usize, |it: &&Position| self.depths[**it as usize] == depth);
                if !inside(&&from) || self.escapes[at] == ATTRACTED {
                    continue;
                } else if self.game.owners[at] != player && self.escapes[at] == 0 {
                    self.escapes[at] =
                        self.solution.successors.of(from).iter().filter(inside).count() as u32;
                    counted.push(from);
                }
                self.escapes[at] = self.escapes[at].saturating_sub(1);
                if self.escapes[at] == 0 {
                    (self.escapes[at], self.solution.strategy[at]) = (ATTRACTED, to);
                    attractor.push(from);
                }
            }
        }
        counted.iter().for_each(|&it| self.escapes[it as usize] = 0);
        for at in attractor.into_iter().map(|it| it as usize) {
            (self.escapes[at], self.depths[at], self.solution.winners[at]) = (0, depth - 1, player);
        }
    }
}

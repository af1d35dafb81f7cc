//! Parity games. They know nothing of terms.
//!
//! The owner of a position chooses the next one, and loses if there is none. The prover wins an endless
//! play if the highest priority that recurs in it is even.

mod measure;
mod zielonka;

pub use measure::measures;

/// The number of a position.
pub type Position = u32;

pub type Priority = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    Prover,
    Refuter,
}

impl Player {
    /// Who wins if this priority is the highest that recurs.
    pub fn of(priority: Priority) -> Player {
        if priority.is_multiple_of(2) { Player::Prover } else { Player::Refuter }
    }

    pub fn opponent(self) -> Player {
        if self == Player::Prover { Player::Refuter } else { Player::Prover }
    }
}

pub struct Game {
    owners: Vec<Player>,
    priorities: Vec<Priority>,
    moves: Vec<(Position, Position)>,
}

/// Who wins from each position, and how.
pub struct Solution {
    pub winners: Vec<Player>,
    /// The move from each position whose owner wins.
    strategy: Vec<Position>,
    successors: Adjacency,
}

impl Game {
    /// Where the prover has won, and where the refuter has.
    pub const TRUE: Position = 0;
    pub const FALSE: Position = 1;

    pub fn new() -> Game {
        Game {
            owners: vec![Player::Refuter, Player::Prover],
            priorities: vec![0; 2],
            moves: Vec::new(),
        }
    }

    pub fn add_position(&mut self, owner: Player, priority: Priority) -> Position {
        self.owners.push(owner);
        self.priorities.push(priority);
        self.owners.len() as Position - 1
    }

    pub fn add_move(&mut self, from: Position, to: Position) {
        self.moves.push((from, to));
    }

    fn len(&self) -> usize {
        self.owners.len()
    }

    pub fn solve(&self) -> Solution {
        zielonka::solve(self)
    }

    /// The moves from a position that are left when its winner keeps to the strategy.
    pub fn plays<'a>(&self, solution: &'a Solution, from: Position) -> &'a [Position] {
        match self.owners[from as usize] == solution.winners[from as usize] {
            true => std::slice::from_ref(&solution.strategy[from as usize]),
            false => solution.successors.of(from),
        }
    }
}

/// For each position, some others.
struct Adjacency {
    starts: Vec<usize>,
    others: Vec<Position>,
}

impl Adjacency {
    fn new(count: usize, pairs: impl Iterator<Item = (Position, Position)> + Clone) -> Adjacency {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(from, _)| starts[from as usize] += 1);
        (1..=count).for_each(|it| starts[it] += starts[it - 1]);
        let mut others = vec![0; starts[count]];
        for (from, to) in pairs {
            starts[from as usize] -= 1;
            others[starts[from as usize]] = to;
        }
        Adjacency { starts, others }
    }

    fn of(&self, position: Position) -> &[Position] {
        &self.others[self.starts[position as usize]..self.starts[position as usize + 1]]
    }
}

/// The strongly connected components of a graph, each after all that it leads to.
fn components(
    count: usize,
    edges: impl Iterator<Item = (Position, Position)>,
) -> Vec<Vec<Position>> {
    let mut graph = petgraph::graph::DiGraph::<(), ()>::with_capacity(count, 0);
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges);
    let positions = |nodes: Vec<petgraph::graph::NodeIndex>| {
        nodes.into_iter().map(|it| it.index() as Position).collect()
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(positions).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PRIORITIES: Priority = 5;

    fn random_game(seed: u64) -> Game {
        let (mut random, mut game) = (fastrand::Rng::with_seed(seed), Game::new());
        for _ in 0..random.usize(1..24) {
            game.add_position(Player::of(random.u32(..)), random.u32(..PRIORITIES));
        }
        let count = game.len() as Position;
        (0..random.u32(count..3 * count))
            .for_each(|_| game.add_move(random.u32(2..count), random.u32(..count)));
        game
    }

    /// The nested fixed point for the priorities below the number of `sets`, by plain iteration.
    fn iterate(game: &Game, sets: &mut Vec<Vec<bool>>) -> Vec<bool> {
        let Some(priority) = PRIORITIES.checked_sub(sets.len() as Priority + 1) else {
            let wins = |from: usize| {
                let set = |to: usize| &sets[(PRIORITIES - 1 - game.priorities[to]) as usize];
                let mut moves = game.moves.iter().filter(|it| it.0 as usize == from);
                let is_won = |it: &(Position, Position)| set(it.1 as usize)[it.1 as usize];
                if game.owners[from] == Player::Prover {
                    moves.any(is_won)
                } else {
                    moves.all(is_won)
                }
            };
            return (0..game.len()).map(wins).collect();
        };
        let mut set = vec![Player::of(priority) == Player::Prover; game.len()];
        loop {
            sets.push(set);
            set = iterate(game, sets);
            if sets.pop().as_ref() == Some(&set) {
                return set;
            }
        }
    }

    #[test]
    fn the_winners_are_those_of_nested_iteration() {
        for seed in 0..1000 {
            let game = random_game(seed);
            let winners =
                Vec::from_iter(game.solve().winners.iter().map(|&it| it == Player::Prover));
            assert_eq!(winners, iterate(&game, &mut Vec::new()), "seed {seed}");
        }
    }

    #[test]
    fn each_play_keeps_its_winner_and_makes_progress() {
        for seed in 0..1000 {
            let game = random_game(seed);
            let solution = game.solve();
            for (priority, measure) in (0..).zip(measures(&game, &solution)) {
                for from in (0..game.len()).filter(|&it| game.priorities[it] <= priority) {
                    let winner = solution.winners[from];
                    let toll = u32::from(game.priorities[from] == priority);
                    for &to in game.plays(&solution, from as Position) {
                        assert!(game.moves.contains(&(from as Position, to)), "seed {seed}");
                        assert_eq!(solution.winners[to as usize], winner, "seed {seed}");
                        assert!(
                            winner == Player::of(priority)
                                || measure[from] >= measure[to as usize] + toll
                        );
                    }
                }
            }
        }
    }
}

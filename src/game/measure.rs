//! The progress measure of a winning strategy.

use super::{Game, Player, Position, Solution, components};

/// For each priority from 0 up, and each position whose winner it is against: how often a play from there
/// can meet it before a higher one. For other positions that is 0.
pub fn measures(game: &Game, solution: &Solution) -> impl Iterator<Item = Vec<u32>> {
    (0..=game.priorities.iter().copied().max().unwrap_or(0)).map(|priority| {
        let mut measure = vec![0; game.len()];
        let counts = |it: &Position| {
            game.priorities[*it as usize] <= priority
                && solution.winners[*it as usize] != Player::of(priority)
        };
        let plays = |from: Position| {
            game.plays(solution, from).iter().copied().filter(counts).map(move |to| (from, to))
        };
        // The strategy wins, so a position of this priority lies on no cycle here.
        for component in
            components(game.len(), (0..game.len() as Position).filter(counts).flat_map(plays))
        {
            let next =
                component.iter().copied().flat_map(plays).map(|it| measure[it.1 as usize]).max();
            for at in component.into_iter().filter(counts).map(|it| it as usize) {
                measure[at] = next.unwrap_or(0) + u32::from(game.priorities[at] == priority);
            }
        }
        measure
    })
}

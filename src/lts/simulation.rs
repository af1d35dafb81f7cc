//! The simulation game, solved on the pairs that can be reached from the initial one.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::system::{Edge, Lists, State, System};

/// The pairs in which the second state does not simulate the first, each with a step that shows it.
/// Every answer to that step leads to a pair that was lost before.
pub struct Game(FxHashMap<[State; 2], Edge>);

/// The answers to a step, in a system with sorted edges.
pub fn answers(system: &System, state: State, step: Edge) -> impl Iterator<Item = State> + Clone {
    let edges = system.of(state);
    edges[edges.partition_point(|it| it.label < step.label)..]
        .iter()
        .take_while(move |it| it.label == step.label)
        .map(|it| it.to)
}

impl Game {
    pub fn solve(system: &System, first: [State; 2]) -> Game {
        let (mut pairs, mut numbers) = (vec![first], FxHashMap::from_iter([(first, 0u32)]));
        // A challenge is a pair with a step, and how many of its answers are left.
        let (mut challenges, mut replies, mut queue) = (Vec::new(), Vec::new(), VecDeque::new());
        for number in 0.. {
            let Some(&[one, other]) = pairs.get(number) else { break };
            let mut steps = system.of(one).iter().filter(|_| one != other);
            if let Some(&step) =
                steps.clone().find(|&&step| answers(system, other, step).next().is_none())
            {
                queue.push_back((number as u32, step));
                continue;
            }
            while let Some(&step) =
                steps.find(|&&step| answers(system, other, step).all(|it| it != step.to))
            {
                for pair in answers(system, other, step).map(|answer| [step.to, answer]) {
                    let next = *numbers.entry(pair).or_insert(pairs.len() as u32);
                    pairs.extend((next as usize == pairs.len()).then_some(pair));
                    replies.push((next, challenges.len() as u32));
                }
                challenges.push((number as u32, step, answers(system, other, step).count()));
            }
        }
        let (answered, mut lost) =
            (Lists::group(pairs.len(), replies.into_iter()), FxHashMap::default());
        while let Some((number, step)) = queue.pop_front() {
            let std::collections::hash_map::Entry::Vacant(entry) =
                lost.entry(pairs[number as usize])
            else {
                continue;
            };
            entry.insert(step);
            for &challenge in answered.of(number) {
                let (owner, step, left) = &mut challenges[challenge as usize];
                *left -= 1;
                queue.extend((*left == 0).then_some((*owner, *step)));
            }
        }
        Game(lost)
    }

    /// The step that has no answer, if the pair is lost.
    pub fn attack(&self, pair: [State; 2]) -> Option<Edge> {
        self.0.get(&pair).copied()
    }

    /// An answer to a step from a pair that is not lost.
    pub fn answer(&self, system: &System, state: State, step: Edge) -> Option<State> {
        let mut answers = answers(system, state, step);
        answers
            .clone()
            .find(|&it| it == step.to)
            .or_else(|| answers.find(|&it| self.attack([step.to, it]).is_none()))
    }
}

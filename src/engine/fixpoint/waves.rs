//! Solving closed goals of one flavour in waves, breadth first.
//!
//! A goal is evaluated with each goal that it calls *assumed* to have the value that a loop gives it.
//! The next wave has the goals that were assumed, and those that assumed one that has *turned* to the
//! other value. A wave sees only the turns of the waves before it, so its goals can be evaluated in any
//! order and on any worker. When a wave is empty, the assumptions that are left form a fixed point.

use std::ops::Range;

/// A goal. The first one is the root.
pub type GoalId = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It has not been evaluated since it was last assumed, or since what it assumed has changed.
    Dormant,
    Queued,
    /// It keeps the value of a loop, if all that it assumed do.
    Standing,
    /// It has the other value, since this wave.
    Turned(u32),
}

/// What the evaluations of one worker came to, in one wave.
#[derive(Default)]
pub struct Findings {
    pub turned: Vec<GoalId>,
    /// Each with its part of `assumed`.
    pub standing: Vec<(GoalId, Range<usize>)>,
    pub assumed: Vec<GoalId>,
}

/// The goals that have been met, and which of them each assumed.
#[derive(Default)]
pub struct Waves {
    states: Vec<State>,
    /// For each goal, whether it has turned.
    pub turned: Vec<bool>,
    /// For each goal, the list in `assumed` and the part of it that its latest evaluation made.
    latest: Vec<(usize, Range<usize>)>,
    /// The `assumed` list of each finding. They are not joined, since the workers would wait for the copy.
    assumed: Vec<Vec<GoalId>>,
    /// The goals whose assumptions have not been entered in `links`, which are needed only once a
    /// goal has turned.
    unlinked: Vec<GoalId>,
    /// For each goal, 1 more than the first link of the list of those that assumed it.
    dependants: Vec<u32>,
    links: Vec<(GoalId, u32)>,
    pub wave: u32,
    pub evaluations: usize,
    /// The number of evaluations at which to look for goals that no longer matter.
    next_pruning: usize,
}

impl Waves {
    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn grow(&mut self, goals: usize) {
        self.states.resize(goals, State::Dormant);
        self.turned.resize(goals, false);
        self.latest.resize(goals, (0, 0..0));
    }

    /// Takes in a wave, and gives each worker the goals that its findings lead to.
    pub fn absorb(&mut self, findings: Vec<Findings>) -> Vec<Vec<GoalId>> {
        self.wave += 1;
        let (mut next, mut turned) = (Vec::new(), Vec::<GoalId>::new());
        for Findings { turned: own, standing, .. } in &findings {
            own.iter().for_each(|&goal| {
                (self.states[goal as usize], self.turned[goal as usize]) =
                    (State::Turned(self.wave), true)
            });
            standing.iter().for_each(|it| self.states[it.0 as usize] = State::Standing);
            turned.extend(own);
            self.evaluations += own.len() + standing.len();
        }
        for Findings { standing, assumed, .. } in findings {
            let (list, mut queue) = (self.assumed.len(), Vec::new());
            for (goal, part) in standing {
                assumed[part.clone()]
                    .iter()
                    .for_each(|&goal| self.enqueue(goal, State::Dormant, &mut queue));
                self.latest[goal as usize] = (list, part);
                self.unlinked.push(goal);
            }
            self.assumed.push(assumed);
            next.push(queue);
        }
        if !turned.is_empty() {
            self.link();
        }
        for goal in turned {
            let mut link = std::mem::take(&mut self.dependants[goal as usize]);
            while let Some(&(dependant, rest)) = self.links.get((link as usize).wrapping_sub(1)) {
                self.enqueue(dependant, State::Standing, &mut next[0]);
                link = rest;
            }
        }
        if !self.dependants.is_empty()
            && (self.evaluations >= self.next_pruning || next.iter().all(Vec::is_empty))
        {
            self.prune(&mut next);
        }
        next
    }

    fn enqueue(&mut self, goal: GoalId, from: State, queue: &mut Vec<GoalId>) {
        if self.states[goal as usize] == from {
            self.states[goal as usize] = State::Queued;
            queue.push(goal);
        }
    }

    fn link(&mut self) {
        self.dependants.resize(self.states.len(), 0);
        for goal in self.unlinked.drain(..) {
            let (list, part) = self.latest[goal as usize].clone();
            for &assumed in &self.assumed[list][part] {
                self.links.push((goal, self.dependants[assumed as usize]));
                self.dependants[assumed as usize] = self.links.len() as u32;
            }
        }
    }

    /// For each goal, whether the root rests on it now.
    fn relevant(&self) -> Vec<bool> {
        let (mut relevant, mut pending) = (vec![false; self.len()], vec![0]);
        while let Some(goal) = pending.pop() {
            if !self.turned[goal as usize] && !std::mem::replace(&mut relevant[goal as usize], true)
            {
                let (list, part) = self.latest[goal as usize].clone();
                pending.extend(&self.assumed[list][part]);
            }
        }
        relevant
    }

    /// Makes the queues hold just the goals that are due and matter. The others may be infinitely many.
    fn prune(&mut self, next: &mut [Vec<GoalId>]) {
        let relevant = self.relevant();
        for queue in &mut *next {
            queue
                .extract_if(.., |goal| !relevant[*goal as usize])
                .for_each(|goal| self.states[goal as usize] = State::Dormant);
        }
        (0..)
            .zip(relevant)
            .filter(|it| it.1)
            .for_each(|(goal, _)| self.enqueue(goal, State::Dormant, &mut next[0]));
        self.next_pruning = self.evaluations + self.evaluations / 4;
    }

    /// The goals whose value is certain, each with the wave in which it turned, if it did. Unless the
    /// search is `complete`, those are the turned ones alone.
    pub fn certain(&self, complete: bool) -> impl Iterator<Item = (GoalId, Option<u32>)> {
        let relevant = (complete && !self.dependants.is_empty()).then(|| self.relevant());
        (0..).zip(&self.states).filter_map(move |(goal, state)| match *state {
            State::Turned(wave) => Some((goal, Some(wave))),
            State::Standing if complete && relevant.as_ref().is_none_or(|it| it[goal as usize]) => {
                Some((goal, None))
            }
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::random::System;
    use super::*;
    use crate::spec::Flavour;

    #[test]
    fn what_is_certain_agrees_with_plain_iteration() {
        for seed in 0..3000 {
            let (system, mut waves, mut queues) =
                (System::new(seed, 1), Waves::default(), vec![vec![0]]);
            let inductive = system.flavours[0] == Flavour::Inductive;
            waves.grow(system.bodies.len());
            while !waves.turned[0] && queues.iter().any(|queue| !queue.is_empty()) {
                let mut findings = vec![Findings::default(), Findings::default()];
                for goal in queues.concat() {
                    let Findings { turned, standing, assumed } = &mut findings[goal as usize % 2];
                    let first = assumed.len();
                    let holds = system.evaluate(goal as usize, |it| {
                        assumed.extend((!waves.turned[it]).then_some(it as GoalId));
                        waves.turned[it] == inductive
                    });
                    match holds == inductive {
                        true => turned.push(goal),
                        false => standing.push((goal, first..assumed.len())),
                    }
                }
                queues = waves.absorb(findings);
            }
            let certain: Vec<_> = waves.certain(!waves.turned[0]).collect();
            assert_eq!(certain[0].0, 0, "seed {seed}");
            for (goal, wave) in certain {
                assert_eq!(
                    wave.is_some() == inductive,
                    system.solution[goal as usize],
                    "seed {seed}"
                );
            }
        }
    }
}

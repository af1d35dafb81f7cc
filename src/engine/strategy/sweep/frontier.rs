//! The order in which a sweep takes its states.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::term::{Member, PackedSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Breadth,
    /// A part of each round is depth first, so that a fault is found whether it is near or deep.
    Mixed,
}

/// One state in so many is taken depth first.
const DEEP_SHARE: usize = 8;

/// The set of states is its own queue.
pub struct Frontier {
    order: Order,
    /// The last state that the queue has passed.
    passed: Option<Member>,
    /// The successors of the states that were taken depth first, in rising order.
    stack: Vec<Member>,
    /// The states that were taken depth first, and that the queue has not come to.
    ahead: BinaryHeap<Reverse<Member>>,
    /// Those of the current round, the latest first.
    deep: Vec<Member>,
}

impl Frontier {
    pub fn new(order: Order) -> Frontier {
        Frontier {
            order,
            passed: None,
            stack: Vec::new(),
            ahead: BinaryHeap::new(),
            deep: Vec::new(),
        }
    }

    /// Fills `round` with up to `size` states that have not been in one, and says whether there are any.
    pub fn next_round(&mut self, states: &PackedSet, size: usize, round: &mut Vec<Member>) -> bool {
        self.deep.clear();
        while self.deep.len() < size / DEEP_SHARE
            && let Some(state) = self.stack.pop_if(|it| Some(*it) > self.passed)
        {
            self.ahead.push(Reverse(state));
            self.deep.push(state);
        }
        round.clear();
        while round.len() + self.deep.len() < size
            && let Some(state) = self.passed.map_or(Some(PackedSet::FIRST), |it| states.after(it))
        {
            self.passed = Some(state);
            match self.ahead.peek() {
                Some(&Reverse(next)) if next == state => _ = self.ahead.pop(),
                _ => round.push(state),
            }
        }
        if self.order == Order::Mixed && self.deep.is_empty() {
            self.stack.clear();
            self.deep.extend(round.pop());
        }
        round.extend(self.deep.iter().rev());
        !round.is_empty()
    }

    /// A state of the current round has a successor that is new.
    #[inline]
    pub fn discover(&mut self, parent: Member, state: Member) {
        if self.deep.binary_search_by(|it| parent.cmp(it)).is_ok() {
            self.stack.push(state);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The states in the order in which they are taken, up to a `last` one.
    fn taken(order: Order, last: u16, successors: impl Fn(u16) -> Vec<u16>) -> Vec<u16> {
        let (mut states, mut frontier) = (PackedSet::default(), Frontier::new(order));
        let (mut round, mut taken) = (Vec::new(), Vec::new());
        states.insert(PackedSet::hash(&[1]), &[1], 0);
        while !taken.contains(&last) && frontier.next_round(&states, 8, &mut round) {
            for &parent in &round {
                taken.push(states.get(parent)[0]);
                for next in successors(states.get(parent)[0]) {
                    let new = states.insert(PackedSet::hash(&[next]), &[next], parent);
                    new.into_iter().for_each(|new| frontier.discover(parent, new));
                }
            }
        }
        taken
    }

    #[test]
    fn each_state_is_taken_once() {
        for order in [Order::Breadth, Order::Mixed] {
            let mut all = taken(order, 999, |it| vec![it * 3 % 499, (it + 1) % 499, it / 2]);
            all.sort_unstable();
            assert_eq!(all, Vec::from_iter(0..499));
        }
    }

    #[test]
    fn a_mixed_order_comes_soon_to_a_deep_state_and_to_a_near_one() {
        let tree = |it: u16| if it < 1 << 14 { vec![2 * it, 2 * it + 1] } else { Vec::new() };
        assert!(taken(Order::Mixed, (1 << 15) - 1, tree).len() < 200);
        assert!(taken(Order::Mixed, 16, tree).len() < 40);
        assert_eq!(taken(Order::Breadth, 16, tree)[..16], Vec::from_iter(1..=16));
    }
}

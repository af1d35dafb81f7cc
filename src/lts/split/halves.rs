//! Finding the lighter half of a block, in time linear in its weight.

use super::blocks::Blocks;
use crate::lts::system::State;

/// Two searches back along inert steps, of which the one that has cost less goes on.
pub struct Halves {
    /// The states that can reach a seed, and for each state whether it is among them.
    reaching: Vec<State>,
    reaches: Vec<bool>,
    /// The states that cannot, and those that cannot unless they are seeds.
    avoiding: Vec<State>,
    candidates: Vec<State>,
    /// For each state, how many of its inert steps lead to `avoiding`; and the states with any.
    avoided: Vec<u32>,
    counted: Vec<State>,
}

/// One of the two parts of a block.
pub enum Half<'a> {
    Reaching(&'a [State]),
    Avoiding(&'a [State]),
}

impl Halves {
    pub fn new(states: usize) -> Halves {
        let [reaching, avoiding, candidates, counted] = Default::default();
        let (reaches, avoided) = (vec![false; states], vec![0; states]);
        Halves { reaching, reaches, avoiding, candidates, avoided, counted }
    }

    /// The states of a block that reach one of `seeds` by inert steps, or those that do not. `others` are
    /// the bottom states that are no seeds, and `is_seed` tests the states that are not at the bottom.
    ///
    /// A state that fails that test costs the wrong search its weight. But it is about to become a bottom
    /// state, which happens once.
    pub fn lighter(
        &mut self,
        blocks: &Blocks<'_>,
        mut seeds: impl Iterator<Item = State>,
        mut others: impl Iterator<Item = State>,
        is_seed: impl Fn(State) -> bool,
    ) -> Half<'_> {
        self.reaching.drain(..).for_each(|state| self.reaches[state as usize] = false);
        self.counted.drain(..).for_each(|state| self.avoided[state as usize] = 0);
        self.avoiding.clear();
        self.candidates.clear();
        // A state is paid for when it is found, so that no search looks at one that it cannot afford.
        let (mut reaching_cost, mut avoiding_cost, mut done) = (0, 0, 0);
        loop {
            if reaching_cost <= avoiding_cost {
                if let Some(&state) = self.reaching.get(done) {
                    done += 1;
                    blocks
                        .inert_sources(state)
                        .for_each(|it| reaching_cost += self.reach(blocks, it));
                } else if let Some(seed) = seeds.next() {
                    reaching_cost += self.reach(blocks, seed);
                } else {
                    return Half::Reaching(&self.reaching);
                }
            } else if let Some(state) = self.candidates.pop() {
                if blocks.inert_steps(state) == 0 || !is_seed(state) {
                    avoiding_cost += self.avoid(blocks, state);
                }
            } else if let Some(state) = others.next() {
                self.candidates.push(state);
                avoiding_cost += blocks.weight(state);
            } else {
                return Half::Avoiding(&self.avoiding);
            }
        }
    }

    /// Gives the weight of the state, if it is new.
    fn reach(&mut self, blocks: &Blocks<'_>, state: State) -> usize {
        if std::mem::replace(&mut self.reaches[state as usize], true) {
            return 0;
        }
        self.reaching.push(state);
        blocks.weight(state)
    }

    /// Gives the weight of the new candidates.
    fn avoid(&mut self, blocks: &Blocks<'_>, state: State) -> usize {
        self.avoiding.push(state);
        let mut weight = 0;
        for source in blocks.inert_sources(state) {
            let avoided = &mut self.avoided[source as usize];
            self.counted.extend((*avoided == 0).then_some(source));
            *avoided += 1;
            if *avoided == blocks.inert_steps(source) {
                self.candidates.push(source);
                weight += blocks.weight(source);
            }
        }
        weight
    }
}

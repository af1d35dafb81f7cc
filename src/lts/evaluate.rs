//! The truth of a formula, from its meaning alone, at the states where it matters.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::Budget;
use super::formula::{Diamond, Diamonds, Literal, Modality};
use super::labels::TAU;
use super::system::{State, System};

/// For one diamond.
#[derive(Default)]
pub struct Truths {
    /// The states at which it has been evaluated, in order. Unless it is strong, silent steps do not
    /// lead out of them.
    pub asked: Vec<State>,
    /// Those at which it holds, each with the silent edge to take first, if one is needed.
    pub holding: FxHashMap<State, Option<usize>>,
}

pub struct Evaluation<'a> {
    system: &'a System,
    pub diamonds: &'a Diamonds,
    pub truths: Vec<Truths>,
}

impl<'a> Evaluation<'a> {
    /// Evaluates `root` at some states, unless the budget runs out.
    pub fn new(
        system: &'a System,
        diamonds: &'a Diamonds,
        root: Literal,
        states: &[State],
        budget: &Budget,
    ) -> Option<Evaluation<'a>> {
        let mut truths: Vec<Truths> = diamonds.all.iter().map(|_| Truths::default()).collect();
        truths[root.diamond].asked = states.to_vec();
        for (index, Diamond { modality, here, then }) in diamonds.all.iter().enumerate().rev() {
            let (mut asked, mut seen, mut done) =
                (std::mem::take(&mut truths[index].asked), FxHashSet::default(), 0);
            asked.retain(|&state| seen.insert(state));
            while let Some(&state) =
                asked.get(done).filter(|_| !matches!(modality, Modality::Strong(_)))
            {
                asked.extend(system.after(state, TAU).filter(|&it| seen.insert(it)));
                done += 1;
            }
            asked.sort_unstable();
            let work: usize = asked.iter().map(|&it| 1 + system.of(it).len()).sum();
            budget.spend(work * (1 + here.len() + then.len()))?;
            let mut next: Vec<State> =
                asked.iter().flat_map(|&state| successors(system, *modality, state)).collect();
            next.sort_unstable();
            next.dedup();
            here.iter().for_each(|it| truths[it.diamond].asked.extend(&asked));
            then.iter().for_each(|it| truths[it.diamond].asked.extend(&next));
            truths[index].asked = asked;
        }
        let mut evaluation = Evaluation { system, diamonds, truths };
        (0..diamonds.all.len()).for_each(|index| evaluation.evaluate(index));
        Some(evaluation)
    }

    fn evaluate(&mut self, index: usize) {
        let (Diamond { modality, here, then }, asked) =
            (&self.diamonds.all[index], &self.truths[index].asked);
        let at_once = |&state: &State| {
            self.all(here, state)
                && successors(self.system, *modality, state).any(|it| self.all(then, it))
        };
        let mut queue: VecDeque<State> = asked.iter().copied().filter(at_once).collect();
        let mut holding: FxHashMap<_, _> = queue.iter().map(|&state| (state, None)).collect();
        let mut sources = Vec::new();
        for &state in asked.iter().filter(|_| !matches!(modality, Modality::Strong(_))) {
            let edges =
                self.system.range(state).zip(self.system.of(state)).filter(|it| it.1.label == TAU);
            sources.extend(edges.map(|(place, edge)| (edge.to, state, place)));
        }
        sources.sort_unstable();
        while let Some(state) = queue.pop_front() {
            for &(_, source, place) in sources[sources.partition_point(|it| it.0 < state)..]
                .iter()
                .take_while(|it| it.0 == state)
            {
                holding.entry(source).or_insert_with(|| {
                    queue.push_back(source);
                    Some(place)
                });
            }
        }
        self.truths[index].holding = holding;
    }

    pub fn holds(&self, literal: Literal, state: State) -> bool {
        self.truths[literal.diamond].holding.contains_key(&state) == literal.positive
    }

    pub fn all(&self, conjunction: &[Literal], state: State) -> bool {
        conjunction.iter().all(|&literal| self.holds(literal, state))
    }
}

/// Where a diamond looks for its `then`, after its silent steps.
fn successors(system: &System, modality: Modality, state: State) -> impl Iterator<Item = State> {
    let label = match modality {
        Modality::Strong(label) | Modality::Weak(label) | Modality::Branching(label) => Some(label),
        Modality::Silent => None,
    };
    let stays = matches!(modality, Modality::Silent | Modality::Branching(TAU));
    label
        .into_iter()
        .flat_map(move |label| system.after(state, label))
        .chain(stays.then_some(state))
}

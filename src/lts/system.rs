//! Transition systems in memory.

use std::fmt::Write;
use std::ops::Range;

use super::budget::Budget;
use super::labels::{Label, Labels, TAU};
use crate::syntax::aut::Aut;

pub type State = u32;
pub const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub label: Label,
    pub to: State,
}

/// Lists, one after another in one array.
pub struct Lists<T> {
    starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Lists<T> {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts items into `count` lists by their key. Each list keeps their order.
    pub fn group(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Lists<T> {
        let mut starts = vec![0; count + 2];
        items.clone().for_each(|(key, _)| starts[key as usize + 2] += 1);
        (2..count + 2).for_each(|key| starts[key] += starts[key - 1]);
        let mut sorted = vec![T::default(); starts[count + 1]];
        items.for_each(|(key, item)| {
            sorted[starts[key as usize + 1]] = item;
            starts[key as usize + 1] += 1;
        });
        starts.pop();
        Lists { starts, items: sorted }
    }
}

impl<T> Lists<T> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Makes a list of the items that have been added since the last one.
    pub fn close(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn range(&self, list: u32) -> Range<usize> {
        self.starts[list as usize]..self.starts[list as usize + 1]
    }

    pub fn of(&self, list: u32) -> &[T] {
        &self.items[self.range(list)]
    }
}

/// The edges of each state.
pub type System = Lists<Edge>;

/// A class for each state.
pub struct Partition {
    pub class: Vec<u32>,
    pub count: usize,
}

impl Partition {
    /// The classes of this partition, joined as `coarser` joins them.
    pub fn then(mut self, coarser: &Partition) -> Partition {
        self.class.iter_mut().for_each(|class| *class = coarser.class[*class as usize]);
        Partition { count: coarser.count, ..self }
    }

    pub fn of(&self, state: State) -> u32 {
        self.class[state as usize]
    }
}

/// The reachable parts of some files, side by side.
#[derive(Default)]
pub struct Union {
    /// The edges of a state are in the order of its file.
    pub system: System,
    /// The first state of each file is its initial one.
    pub roots: Vec<State>,
    /// The number that each state has in its file.
    pub names: Vec<u32>,
    /// If wanted, the place that each edge has in its file.
    pub places: Option<Vec<u32>>,
}

impl Union {
    /// An empty union, which may keep the places of its edges.
    pub fn new(with_places: bool) -> Union {
        Union { places: with_places.then(Vec::new), ..Union::default() }
    }

    /// Adds a file, with a label for each of its spellings.
    pub fn add(&mut self, Aut { initial, transitions, .. }: &Aut, meanings: &[Label]) {
        // Room goes by the transitions that there are, however the states are numbered.
        let highest =
            transitions.iter().map(|it| it.from.max(it.to)).fold(*initial, u32::max) as usize;
        let mut sparse = Vec::new();
        if highest > 4 * transitions.len() {
            sparse.extend(transitions.iter().flat_map(|it| [it.from, it.to]).chain([*initial]));
            sparse.sort_unstable();
        }
        let key = |state: u32| {
            if sparse.is_empty() { state } else { sparse.partition_point(|&it| it < state) as u32 }
        };
        let count = if sparse.is_empty() { highest + 1 } else { sparse.len() };
        let outgoing = Lists::group(
            count,
            transitions.iter().zip(0u32..).map(|(it, place)| (key(it.from), place)),
        );
        let (mut numbers, root) = (vec![NONE; count], self.names.len());
        numbers[key(*initial) as usize] = root as State;
        self.roots.push(root as State);
        self.names.push(*initial);
        self.system.items.reserve_exact(transitions.len());
        while let Some(&name) = self.names.get(self.system.len()) {
            for &place in outgoing.of(key(name)) {
                let transition = transitions[place as usize];
                let number = &mut numbers[key(transition.to) as usize];
                if *number == NONE {
                    *number = self.names.len() as State;
                    self.names.push(transition.to);
                }
                self.system
                    .items
                    .push(Edge { label: meanings[transition.spelling as usize], to: *number });
            }
            self.places.iter_mut().for_each(|places| places.extend(outgoing.of(key(name))));
            self.system.close();
        }
    }
}

impl System {
    pub fn states(&self) -> Range<State> {
        0..self.len() as State
    }

    /// The number of states and edges.
    pub fn size(&self) -> usize {
        self.len() + self.items.len()
    }

    pub fn after(&self, state: State, label: Label) -> impl Iterator<Item = State> + Clone {
        self.of(state).iter().filter(move |edge| edge.label == label).map(|edge| edge.to)
    }

    /// Adds a state with these edges, sorted and each once.
    pub fn push(&mut self, edges: &mut Vec<Edge>) {
        edges.sort_unstable();
        edges.dedup();
        self.items.append(edges);
        self.close();
    }

    /// The system of the classes. Unless `strong`, it has no silent step from a class to itself.
    pub fn quotient(&self, partition: &Partition, strong: bool) -> System {
        let members = Lists::group(partition.count, partition.class.iter().copied().zip(0u32..));
        let (mut quotient, mut edges) = (System::default(), Vec::new());
        for class in 0..partition.count as u32 {
            let mut tidy = 64;
            for &member in members.of(class) {
                let all =
                    self.of(member).iter().map(|edge| Edge { to: partition.of(edge.to), ..*edge });
                edges.extend(all.filter(|edge| strong || *edge != Edge { label: TAU, to: class }));
                if edges.len() > tidy {
                    edges.sort_unstable();
                    edges.dedup();
                    tidy = 64 + 2 * edges.len();
                }
            }
            quotient.push(&mut edges);
        }
        quotient
    }

    /// The strongly connected components of the edges that are `followed` (Tarjan). No such edge leads
    /// to a component with a higher number.
    pub fn components(&self, followed: impl Fn(State, Edge) -> bool) -> Partition {
        let mut partition = Partition { class: vec![NONE; self.len()], count: 0 };
        // For a state on the stack, the lowest place there that it is known to reach.
        let (mut lowest, mut stack, mut path) = (vec![NONE; self.len()], Vec::new(), Vec::new());
        for root in self.states() {
            let mut entered = Some(root).filter(|&root| lowest[root as usize] == NONE);
            loop {
                if let Some(state) = entered.take() {
                    lowest[state as usize] = stack.len() as u32;
                    path.push((state, stack.len(), self.of(state).iter()));
                    stack.push(state);
                }
                let Some((state, place, edges)) = path.last_mut() else { break };
                let (state, place) = (*state, *place);
                let (from, to) = match edges.find(|edge| followed(state, **edge)) {
                    Some(edge) if lowest[edge.to as usize] == NONE => {
                        entered = Some(edge.to);
                        continue;
                    }
                    Some(edge) => (state, edge.to),
                    None => {
                        if lowest[state as usize] as usize == place {
                            stack.drain(place..).for_each(|member| {
                                partition.class[member as usize] = partition.count as u32
                            });
                            partition.count += 1;
                        }
                        path.pop();
                        (path.last().map_or(state, |parent| parent.0), state)
                    }
                };
                if partition.of(to) == NONE {
                    lowest[from as usize] = lowest[from as usize].min(lowest[to as usize]);
                }
            }
        }
        partition
    }

    /// The weak steps of a system whose silent edges lead to lower states, each to the `class` of its target,
    /// unless there are more than `most` or the budget runs out. Each state has a silent one to its own class.
    pub fn weak_steps(
        &self,
        class: impl Fn(State) -> u32,
        budget: &Budget,
        most: usize,
    ) -> Option<System> {
        let (mut silent, mut weak, mut edges) = (System::default(), System::default(), Vec::new());
        for state in self.states() {
            edges.push(Edge { label: TAU, to: class(state) });
            self.after(state, TAU).for_each(|next| edges.extend(silent.of(next)));
            budget.spend(edges.len())?;
            silent.push(&mut edges);
            (silent.items.len() <= most).then_some(())?;
        }
        for state in self.states() {
            edges.push(Edge { label: TAU, to: class(state) });
            for &Edge { label, to } in self.of(state) {
                match label {
                    TAU => edges.extend(weak.of(to)),
                    _ => edges.extend(silent.of(to).iter().map(|edge| Edge { label, ..*edge })),
                }
            }
            budget.spend(edges.len())?;
            weak.push(&mut edges);
            (weak.items.len() <= most).then_some(())?;
        }
        Some(weak)
    }

    /// The system in the Aldebaran format, with the initial state 0.
    pub fn aut(&self, labels: &Labels) -> String {
        let mut text = format!("des (0, {}, {})\n", self.items.len(), self.len());
        for state in self.states() {
            for Edge { label, to } in self.of(state) {
                _ = writeln!(text, "({state}, \"{}\", {to})", labels.spelling(*label));
            }
        }
        text
    }
}

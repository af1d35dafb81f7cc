//! The graph of reasons for a failure, and the shortest path through it. It knows nothing of terms.
//!
//! It is a game. At most nodes one reason is enough, and the challenger takes the shortest. Where all
//! must fail, the defender takes the one that holds out longest.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use crate::game::Priority;

pub type NodeId = usize;
pub type EdgeId = usize;
/// A number of entries of a trace.
pub type Length = u64;

/// The length of a path that does not exist.
const ENDLESS: Length = Length::MAX;
/// For each edge, how many the search for a shorter loop may look at once it has a loop.
const LOOP_EFFORT: usize = 64;
const LEAST_LOOP_EFFORT: usize = 1 << 24;

/// When a node fails.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// If one of its successors does.
    Any,
    /// If all of them do.
    All,
    /// It is known to, by one of its successors or by a loop. A loop fails if its highest priority is odd.
    Looping(Priority),
}

impl Kind {
    pub fn priority(self) -> Option<Priority> {
        if let Kind::Looping(priority) = self { Some(priority) } else { None }
    }
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub length: Length,
}

pub struct Graph {
    pub kinds: Vec<Kind>,
    pub edges: Vec<Edge>,
}

/// A path from the root, to the end or into a loop.
pub struct Path {
    pub edges: Vec<EdgeId>,
    pub length: Length,
    /// For a loop, how many edges lead to the node at which it closes.
    pub stem: Option<usize>,
    /// Whether the graph is known to have no shorter one.
    pub is_shortest: bool,
}

/// Some edges, grouped by one of their nodes.
struct Adjacency {
    starts: Vec<usize>,
    edges: Vec<EdgeId>,
}

impl Adjacency {
    fn new(graph: &Graph, mut edges: Vec<EdgeId>, node: fn(&Edge) -> NodeId) -> Adjacency {
        edges.sort_by_key(|&it| node(&graph.edges[it]));
        let mut starts = vec![0; graph.kinds.len() + 1];
        edges.iter().for_each(|&it| starts[node(&graph.edges[it]) + 1] += 1);
        (1..starts.len()).for_each(|it| starts[it] += starts[it - 1]);
        Adjacency { starts, edges }
    }

    fn of(&self, node: NodeId) -> &[EdgeId] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }
}

/// For each node that is reached from some start, how far it is and the last edge on the way.
type Distances = FxHashMap<NodeId, (Length, EdgeId)>;

impl Graph {
    /// Where the path ends, at something that fails by itself.
    pub const END: NodeId = 0;
    pub const ROOT: NodeId = 1;

    pub fn new() -> Graph {
        Graph { kinds: vec![Kind::Any; 2], edges: Vec::new() }
    }

    pub fn shortest_path(&self) -> Option<Path> {
        let incoming = Adjacency::new(self, (0..self.edges.len()).collect(), |it| it.to);
        let values = self.values(&incoming, [Graph::END].into_iter());
        let (length, _) = values[Graph::ROOT];
        let finite = (length != ENDLESS).then(|| {
            let next = |node: NodeId| (node != Graph::END).then_some(values[node].1);
            let edges = std::iter::successors(next(Graph::ROOT), |&it| next(self.edges[it].to));
            Path { edges: edges.collect(), length, stem: None, is_shortest: true }
        });
        let priorities = BTreeSet::from_iter(self.kinds.iter().filter_map(|it| it.priority()));
        if priorities.is_empty() {
            return finite;
        }
        let looping = (0..self.kinds.len()).filter(|&it| self.kinds[it].priority().is_some());
        let failing = self.values(&incoming, looping.chain([Graph::END]));
        let is_played = |&edge: &EdgeId| {
            let Edge { from, to, length } = self.edges[edge];
            let is_longest = values[to].0.saturating_add(length) == values[from].0;
            failing[from].0.max(failing[to].0) != ENDLESS
                && (self.kinds[from] != Kind::All || is_longest)
        };
        let played = (0..self.edges.len()).filter(is_played).collect();
        let outgoing = Adjacency::new(self, played, |it| it.from);
        let odd = priorities.iter().filter(|&it| it % 2 == 1);
        let mut path =
            odd.fold(finite, |best, &priority| self.shortest_loop(&outgoing, priority, best))?;
        // A loop is measured from a node of its highest priority, and may well be entered before that.
        path.is_shortest &= priorities.len() == 1;
        Some(self.rolled_back(path))
    }

    /// The same endless run, closed at the first node that it comes back to in the same way.
    fn rolled_back(&self, mut path: Path) -> Path {
        let Some(stem) = path.stem else { return path };
        let pairs = path.edges[..stem].iter().rev().zip(path.edges[stem..].iter().rev());
        let shared = (1..).zip(pairs.take_while(|(one, other)| one == other));
        let count =
            shared.filter(|(_, it)| self.kinds[self.edges[*it.0].from].priority().is_some()).last();
        let count = count.map_or(0, |it| it.0);
        path.edges.truncate(path.edges.len() - count);
        Path { stem: Some(stem - count), ..path }
    }

    /// For each node, how long the game from it to one of `ends` lasts, and the best move. This is
    /// Knuth's generalisation of Dijkstra's algorithm.
    fn values(
        &self,
        incoming: &Adjacency,
        ends: impl Iterator<Item = NodeId>,
    ) -> Vec<(Length, EdgeId)> {
        let mut values = vec![(ENDLESS, 0); self.kinds.len()];
        let mut missing = vec![0usize; self.kinds.len()];
        self.edges.iter().for_each(|edge| missing[edge.from] += 1);
        let mut queue = BinaryHeap::from_iter(ends.map(|end| Reverse((0, 0, end))));
        while let Some(Reverse((value, edge, node))) = queue.pop() {
            missing[node] = missing[node].saturating_sub(1);
            if values[node].0 != ENDLESS || self.kinds[node] == Kind::All && missing[node] > 0 {
                continue;
            }
            values[node] = (value, edge);
            for &edge in incoming.of(node) {
                let Edge { from, length, .. } = self.edges[edge];
                if values[from].0 == ENDLESS {
                    queue.push(Reverse((
                        value.saturating_add(length).min(ENDLESS - 1),
                        edge,
                        from,
                    )));
                }
            }
        }
        values
    }

    /// The shortest path into a loop of some highest priority, or else `best` if that is no longer.
    ///
    /// A loop is entered at its node that is nearest to the root. So the nodes are tried in that order,
    /// and each is then taken out, with all that no other node leads to.
    fn shortest_loop(
        &self,
        outgoing: &Adjacency,
        highest: Priority,
        mut best: Option<Path>,
    ) -> Option<Path> {
        let stems = self.distances(outgoing, Graph::ROOT, ENDLESS, |_| true);
        let mut sources = vec![0usize; self.kinds.len()];
        let reached = stems.keys().chain([&Graph::ROOT]).flat_map(|&it| outgoing.of(it));
        reached.for_each(|&it| sources[self.edges[it].to] += 1);
        let remove = |sources: &mut [usize], node: NodeId| {
            let mut pending = vec![node];
            while let Some(node) = pending.pop() {
                sources[node] = 0;
                for to in outgoing.of(node).iter().map(|&it| self.edges[it].to) {
                    pending.extend((sources[to] == 1).then_some(to));
                    sources[to] = sources[to].saturating_sub(1);
                }
            }
        };
        remove(&mut sources, Graph::ROOT);
        let starts = stems.iter().filter(|(node, _)| self.kinds[**node] == Kind::Looping(highest));
        let mut starts = Vec::from_iter(starts.map(|(&node, &(stem, _))| (stem, node)));
        starts.sort_unstable();
        let mut effort = LEAST_LOOP_EFFORT.max(LOOP_EFFORT * self.edges.len());
        for (stem, start) in starts {
            // The entry at which the loop closes is counted in the stem.
            let bound = best.as_ref().map_or(ENDLESS, |it| it.length.saturating_sub(stem - 1));
            if sources[start] == 0 || bound <= 1 {
                continue;
            }
            if let (0, Some(best)) = (effort, &mut best) {
                best.is_shortest = false;
                break;
            }
            let around = self.distances(outgoing, start, bound, |it| {
                sources[it] > 0 && self.kinds[it].priority() <= Some(highest)
            });
            effort = effort.saturating_sub(around.keys().map(|&it| outgoing.of(it).len()).sum());
            if let Some(&(length, _)) = around.get(&start) {
                let mut edges = self.way(&stems, Graph::ROOT, start);
                let (length, stem) = (stem + length - 1, Some(edges.len()));
                edges.extend(self.way(&around, start, start));
                best = Some(Path { edges, length, stem, is_shortest: true });
            }
            remove(&mut sources, start);
        }
        best
    }

    /// Dijkstra's algorithm, for the `allowed` nodes that are nearer than `bound`. It ends when it
    /// comes back to `start`, which is the only way for that to get a distance.
    fn distances(
        &self,
        outgoing: &Adjacency,
        start: NodeId,
        bound: Length,
        allowed: impl Fn(NodeId) -> bool,
    ) -> Distances {
        let (mut distances, mut queue) = (Distances::default(), BinaryHeap::new());
        let (mut node, mut distance): (NodeId, Length) = (start, 0);
        loop {
            for &edge in outgoing.of(node) {
                let Edge { to, length, .. } = self.edges[edge];
                let further = distance.saturating_add(length);
                if further < bound && allowed(to) && !distances.contains_key(&to) {
                    queue.push(Reverse((further, edge, to)));
                }
            }
            let mut nearest = std::iter::from_fn(|| queue.pop());
            let Some(Reverse(next)) = nearest.find(|it| !distances.contains_key(&it.0.2)) else {
                return distances;
            };
            (distance, _, node) = next;
            distances.insert(node, (distance, next.1));
            if node == start {
                return distances;
            }
        }
    }

    /// The edges from `start` to `end`.
    fn way(&self, distances: &Distances, start: NodeId, end: NodeId) -> Vec<EdgeId> {
        let before = |&edge: &EdgeId| {
            Some(self.edges[edge].from).filter(|&it| it != start).map(|it| distances[&it].1)
        };
        let mut edges = Vec::from_iter(std::iter::successors(Some(distances[&end].1), before));
        edges.reverse();
        edges
    }
}

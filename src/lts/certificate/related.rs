//! That two systems are related, with "same class" as the invariant.
//!
//! For each side, one finite lemma says that every step of a state is a step of its class, and one
//! that every step of a class can be matched from each of its states. No pair of states is listed.

use std::collections::hash_map::Entry;
use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Named, SIDES, Side, Writer, apply, chain, ordered};
use crate::lts::Equivalence;
use crate::lts::labels::{Label, TAU};
use crate::lts::simulation::Game;
use crate::lts::system::{Edge, Lists, NONE, Partition, State, System};

/// The classes, and their relations in the certificate.
struct Classes<'a> {
    partition: &'a Partition,
    quotient: System,
    /// A state of a side with its class.
    members: [Named; 2],
    /// The steps of the quotient.
    steps: Named,
}

/// The lemmas about one side.
struct Lemmas {
    down: Named,
    up: Named,
    /// That each state silently reaches a representative of its class. `up` is then about those.
    home: Option<Named>,
    /// That a weak step stays one after a silent path.
    prefix: Option<Named>,
}

/// The states that some sources reach silently, each with the state and the edge before it.
struct Tree {
    order: Vec<State>,
    parents: FxHashMap<State, Option<(State, usize)>>,
}

impl Tree {
    fn new(
        system: &System,
        sources: impl Iterator<Item = State>,
        within: impl Fn(State) -> bool,
    ) -> Tree {
        let mut parents = FxHashMap::default();
        let (mut order, mut done) =
            (Vec::from_iter(sources.filter(|&it| parents.insert(it, None).is_none())), 0);
        while let Some(&state) = order.get(done) {
            for (place, edge) in system
                .range(state)
                .zip(system.of(state))
                .filter(|it| it.1.label == TAU && within(it.1.to))
            {
                if let Entry::Vacant(entry) = parents.entry(edge.to) {
                    entry.insert(Some((state, place)));
                    order.push(edge.to);
                }
            }
            done += 1;
        }
        Tree { order, parents }
    }

    /// The source that leads to a state, and the edge to take at each state on the way.
    fn way(&self, mut state: State) -> (State, FxHashMap<State, usize>) {
        let mut edges = FxHashMap::default();
        while let Some((parent, edge)) = self.parents[&state] {
            edges.insert(parent, edge);
            state = parent;
        }
        (state, edges)
    }
}

impl Writer<'_> {
    /// For a simulation, the partition is that of strong bisimilarity, and `game` is on its quotient.
    pub fn related(mut self, partition: &Partition, game: Option<&Game>) -> String {
        let quotient = self.union.system.quotient(partition, !self.equivalence.skips_silence());
        let members = [0, 1].map(|side| {
            let facts = Vec::from_iter(
                self.states(side)
                    .map(|state| format!("{} {}", self.name(state), partition.of(state))),
            );
            self.relation(facts.into_iter())
        });
        let steps = quotient
            .states()
            .flat_map(|class| quotient.of(class).iter().map(move |edge| (class, edge)));
        let facts = Vec::from_iter(
            steps.map(|(class, edge)| format!("{class} {} {}", self.label(edge.label), edge.to)),
        );
        // A relation has at least one fact.
        let steps = self.relation(facts.into_iter().chain([r#"-1 "tau" -1"#.to_owned()]));
        let classes = Classes { partition, quotient, members, steps };
        let lemmas = [0, 1].map(|side| self.side(&classes, side));
        let ([left, right], roots) =
            (members, [0, 1].map(|side| partition.of(self.union.roots[side])));
        let start = format!("clause {}.", self.clause());
        let Some(game) = game else {
            let halves = [0, 1].map(|side| self.half(side, &lemmas)).join("\n");
            let entry = format!("existsR {}. andR. clause 1. clause 1.", roots[0]);
            return self.finish(&format!("{start} CIR (p\\ q\\ (exists (c : nat), {left} p c /\\ {right} q c)).\n{entry}\nexistsL 1 C. andL 1. andR.\n{halves}"));
        };
        let (pairs, matched) = self.strategy(&classes, game, roots);
        // 1: the class C of V1. 2: the class E of V2. 3: their pair. 4: a step of V1.
        let steps = [
            format!(
                "{start} CIR (p\\ q\\ (exists (c : nat) (e : nat), {left} p c /\\ {right} q e /\\ {pairs} c e))."
            ),
            format!(
                "existsR {}. existsR {}. andR. andR. clause 1. clause 1. clause 1.",
                roots[0], roots[1]
            ),
            "existsL 1 C. existsL 1 E. andL 1. andL 1. forallR A. forallR U. impR.".to_owned(),
            apply(1, lemmas[0].down, "V1 C", "A U", "init 3.") + " existsL 1 D. andL 1.",
            apply(4, matched, "C E", "A D", "init 2.") + " existsL 4 F. andL 4.",
            apply(3, lemmas[1].up, "V2 E", "A F", "init 3.") + " existsL 3 W. andL 3.",
            "existsR W. andR. init 3. existsR D. existsR F. andR. andR. init 1. init 4. init 6."
                .to_owned(),
        ];
        self.finish(&steps.join("\n"))
    }

    /// The pairs of classes that the winning answers lead to, and the lemma that they are a simulation.
    fn strategy(
        &mut self,
        classes: &Classes<'_>,
        game: &Game,
        roots: [State; 2],
    ) -> (Named, Named) {
        let (mut pairs, mut numbers, mut done) =
            (vec![roots], FxHashMap::from_iter([(roots, 1)]), 0);
        let mut proof = "forallR C. forallR E. impR. case 1.".to_owned();
        while let Some(&[one, other]) = pairs.get(done) {
            proof += "\nforallR A. forallR D. impR. case 1.";
            for &step in classes.quotient.of(one) {
                let to = game.answer(&classes.quotient, other, step).unwrap_or(NONE);
                let number = *numbers.entry([step.to, to]).or_insert(pairs.len() + 1);
                pairs.extend((number > pairs.len()).then_some([step.to, to]));
                _ = write!(
                    proof,
                    " existsR {to}. andR. {} clause {number}.",
                    classes.step(other, Edge { to, ..step })
                );
            }
            done += 1;
        }
        let (pairs, steps) = (
            self.relation(pairs.iter().map(|[one, other]| format!("{one} {other}"))),
            classes.steps,
        );
        (pairs, self.lemma(&format!("forall (c : nat) (e : nat), {pairs} c e -> forall (a : string) (d : nat), {steps} c a d -> exists (f : nat), {steps} e a f /\\ {pairs} d f"), &proof))
    }

    /// The step that proves the class of a state.
    fn member(&self, state: State) -> String {
        let root = self.union.roots[usize::from(state >= self.union.roots[1])];
        format!("clause {}.", state - root + 1)
    }

    fn side(&mut self, classes: &Classes<'_>, side: Side) -> Lemmas {
        let (name, member, steps, silent) =
            (SIDES[side], classes.members[side], classes.steps, self.equivalence.skips_silence());
        let mut proof = "forallR P. forallR C. impR. case 1.".to_owned();
        for state in self.states(side) {
            proof += "\nforallR A. forallR U. impR. case 1.";
            for edge in self.union.system.of(state) {
                let (class, to) = (classes.partition.of(state), classes.partition.of(edge.to));
                let step = match silent {
                    true if edge.label == TAU && to == class => "orR 2. andR. eqR. eqR.".to_owned(),
                    _ => format!(
                        "{}{}",
                        if silent { "orR 1. " } else { "" },
                        classes.step(class, Edge { to, ..*edge })
                    ),
                };
                _ = write!(proof, " existsR {to}. andR. {} {step}", self.member(edge.to));
            }
        }
        let stays = if silent { r#" \/ a = "tau" /\ d = c"# } else { "" };
        let down = self.lemma(&format!("forall (p : nat) (c : nat), {member} p c -> forall (a : string) (u : nat), {name} p a u -> exists (d : nat), {member} u d /\\ ({steps} c a d{stays})"), &proof);
        let (starts, relation, home) = match silent {
            true => self.representatives(classes, side),
            false => (self.states(side).collect(), member, None),
        };
        let mut proof = "forallR P. forallR C. impR. case 1.".to_owned();
        for state in starts {
            proof += "\nforallR A. forallR D. impR. case 1.";
            self.matches(classes, state, &mut proof);
        }
        let answer = match self.equivalence {
            Equivalence::Branching => format!(
                "exists (m : nat) (v : nat), {name}_silent p m /\\ {name} m a v /\\ {member} m c /\\ {member} v d"
            ),
            Equivalence::Weak => format!("exists (v : nat), {name}_weak p a v /\\ {member} v d"),
            _ => format!("exists (v : nat), {name} p a v /\\ {member} v d"),
        };
        let up = self.lemma(
            &format!("forall (p : nat) (c : nat), {relation} p c -> forall (a : string) (d : nat), {steps} c a d -> {answer}"),
            &proof,
        );
        let prefix = (self.equivalence == Equivalence::Weak).then(|| {
            let joined = |end| chain(1, self.transitivity[side], "Q H", end, "init 1.");
            let steps = format!(
                "forallR Q. forallR H. impR. forallR A. forallR W. impR. case 2.\nclause 1. {}\nandL 2. andL 2. clause 2 V1 V2. andR. andR. {} init 3. init 4.",
                joined("W"),
                joined("V1")
            );
            self.lemma(&format!("forall (q : nat) (h : nat), {name}_silent q h -> forall (a : string) (w : nat), {name}_weak h a w -> {name}_weak q a w"), &steps)
        });
        Lemmas { down, up, home, prefix }
    }

    /// One state of each silent cycle that has no way out within its class, their relation, and the
    /// lemma that every state reaches one.
    fn representatives(
        &mut self,
        classes: &Classes<'_>,
        side: Side,
    ) -> (Vec<State>, Named, Option<Named>) {
        let (system, partition) = (&self.union.system, classes.partition);
        let is_inert = |state: State, edge: Edge| {
            edge.label == TAU && partition.of(edge.to) == partition.of(state)
        };
        let mut inert = Vec::new();
        for state in self.states(side) {
            inert.extend(
                system
                    .range(state)
                    .filter(|&it| is_inert(state, system.items[it]))
                    .map(|it| (system.items[it].to, (state, it))),
            );
        }
        let (sources, components) =
            (Lists::group(system.len(), inert.into_iter()), system.components(is_inert));
        let mut states: Vec<State> = self.states(side).collect();
        states.sort_by_key(|&state| components.of(state));
        // For each state: the number of its representative, and the edge that leads there.
        let (mut starts, mut ways) = (Vec::new(), vec![None; system.len()]);
        for state in states {
            let mut pending = std::collections::VecDeque::new();
            if ways[state as usize].is_none() {
                ways[state as usize] = Some((starts.len(), 0));
                starts.push(state);
                pending.push_back(state);
            }
            while let Some(target) = pending.pop_front() {
                for &(source, edge) in sources.of(target) {
                    if ways[source as usize].is_none() {
                        ways[source as usize] = Some((starts.len() - 1, edge));
                        pending.push_back(source);
                    }
                }
            }
        }
        let facts = Vec::from_iter(
            starts.iter().map(|&state| format!("{} {}", self.name(state), partition.of(state))),
        );
        let (relation, way) = (self.relation(facts.into_iter()), |state: State| {
            ways[state as usize].unwrap_or_default()
        });
        let mut proof = "forallR P. forallR C. impR. case 1.".to_owned();
        for state in self.states(side) {
            let (number, start) = (way(state).0 + 1, starts[way(state).0]);
            let path = self.path(state, start, |it| way(it).1);
            _ = write!(proof, "\nexistsR {}. andR. {path} clause {number}.", self.name(start));
        }
        let statement = format!(
            "forall (p : nat) (c : nat), {} p c -> exists (h : nat), {}_silent p h /\\ {relation} h c",
            classes.members[side], SIDES[side]
        );
        (starts, relation, Some(self.lemma(&statement, &proof)))
    }

    fn path_in(&mut self, tree: &Tree, to: State) -> (State, String) {
        let (from, edges) = tree.way(to);
        (from, self.path(from, to, |state| edges[&state]))
    }

    /// Adds the proofs that a state matches each step of its class.
    fn matches(&mut self, classes: &Classes<'_>, state: State, proof: &mut String) {
        let (system, partition, equivalence) =
            (&self.union.system, classes.partition, self.equivalence);
        let class = partition.of(state);
        let within = |it| {
            equivalence == Equivalence::Weak
                || equivalence == Equivalence::Branching && partition.of(it) == class
        };
        let before = Tree::new(system, [state].into_iter(), within);
        let mut edges = FxHashMap::<Label, Vec<(State, usize)>>::default();
        for &source in &before.order {
            system.range(source).for_each(|edge| {
                edges.entry(system.items[edge].label).or_default().push((source, edge))
            });
        }
        for steps in classes.quotient.of(class).chunk_by(|one, other| one.label == other.label) {
            let edges = edges.remove(&steps[0].label).unwrap_or_default();
            let leading: FxHashMap<State, _> =
                edges.iter().rev().map(|&it| (system.items[it.1].to, it)).collect();
            let after = Tree::new(system, edges.iter().map(|it| system.items[it.1].to), |_| {
                equivalence == Equivalence::Weak
            });
            let nearest: FxHashMap<u32, State> =
                after.order.iter().rev().map(|&it| (partition.of(it), it)).collect();
            for &end in steps.iter().filter_map(|step| nearest.get(&step.to)) {
                let (target, rest) = self.path_in(&after, end);
                let (source, edge) = leading[&target];
                let (path, step, member) =
                    (self.path_in(&before, source).1, self.fact(edge), self.member(end));
                let (from, to, last) = (self.name(source), self.name(target), self.name(end));
                _ = match equivalence {
                    Equivalence::Branching => write!(
                        proof,
                        " existsR {from}. existsR {to}. andR. andR. andR. {path} {step} {} {member}",
                        self.member(source)
                    ),
                    Equivalence::Weak => write!(
                        proof,
                        " existsR {last}. andR. clause 2 {from} {to}. andR. andR. {path} {step} {rest} {member}"
                    ),
                    _ => write!(proof, " existsR {to}. andR. {step} {member}"),
                };
            }
        }
    }

    /// The half of the coinduction in which one side moves. 1 and 2 say that V1 and V2 have the class C.
    fn half(&self, side: Side, lemmas: &[Lemmas; 2]) -> String {
        let (([own, other], [p, q]), answering) =
            ((ordered(side, 1, 2), ordered(side, "V1", "V2")), &lemmas[1 - side]);
        let pair = |class: &str, own: usize, other: usize| {
            let [left, right] = ordered(side, own, other);
            format!("existsR {class}. andR. init {left}. init {right}.")
        };
        // 3: the step. 4: the class D of its target U. 5: the step of the classes.
        let down = apply(4, lemmas[side].down, &format!("{p} C"), "A U", "init 3.");
        let start = format!("forallR A. forallR U. impR. cL {own}. {down} existsL 4 D. andL 4.");
        let Some(home) = answering.home else {
            let up = apply(6, answering.up, &format!("{q} C"), "A D", "init 5.");
            return format!(
                "{start}\ncL {other}. {up} existsL 6 W. andL 6. existsR W. andR. init 6. {}",
                pair("D", 4, 7)
            );
        };
        // 6: the path to the representative H. 7 and on: its answer.
        let up = format!(
            "cL {other}. use 6 {home} {q} C. existsL 6 H. andL 6. {}",
            apply(7, answering.up, "H C", "A D", "init 5.")
        );
        let (moving, staying) = match answering.prefix {
            Some(prefix) => (
                format!(
                    "existsL 7 W. andL 7. existsR W. andR. {} {}",
                    chain(6, prefix, &format!("{q} H"), "A W", "init 6."),
                    pair("D", 4, 8)
                ),
                format!("existsR {q}. andR. clause 1. clause 1."),
            ),
            None => {
                let path = chain(6, self.transitivity[1 - side], &format!("{q} H"), "M", "init 6.");
                let opening = "existsL 7 M. existsL 7 W. andL 7. andL 7. andL 7. orR 2. existsR M. existsR W. andR. andR. andR.";
                (
                    format!("{opening} {path} init 8. {} {}", pair("C", own, 9), pair("D", 4, 10)),
                    "orR 1. andR. eqR.".to_owned(),
                )
            }
        };
        format!(
            "{start} orL 5.\n{up} {moving}\nandL 5. eqL 6. eqL 5. {staying} {}",
            pair("C", 4, other)
        )
    }
}

impl Classes<'_> {
    /// The step that proves a step of a class.
    fn step(&self, class: u32, edge: Edge) -> String {
        format!(
            "clause {}.",
            self.quotient.range(class).start
                + self.quotient.of(class).partition_point(|it| *it < edge)
                + 1
        )
    }
}

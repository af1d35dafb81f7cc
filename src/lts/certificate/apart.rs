//! That two systems are not related, along a formula that tells them apart.
//!
//! For each diamond there is a lemma of the *separating* form `forall p, In p -> forall q, Out q ->
//! p ~ q -> false`, where `In` lists states of one side at which it holds, and `Out` states of the
//! other at which it fails. No pair of states is listed.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Named, SIDES, Side, Writer, apply, chain};
use crate::lts::Equivalence;
use crate::lts::evaluate::Evaluation;
use crate::lts::formula::{Diamond, Literal, Modality};
use crate::lts::labels::{Label, TAU};
use crate::lts::system::State;

/// The steps that open a separating lemma. 1: `In P`. 2: `Out Q`. 3: `P ~ Q`.
const OPENING: &str = "forallR P. impR. forallR Q. impR. impR.";

/// The states of one side at which a literal holds.
struct Set {
    relation: Named,
    states: Vec<State>,
}

impl Set {
    fn member(&self, state: State) -> String {
        format!("clause {}.", self.states.partition_point(|&it| it < state) + 1)
    }
}

struct Refuter<'w, 'e> {
    writer: Writer<'w>,
    evaluation: &'e Evaluation<'e>,
    /// An empty set has no entry.
    sets: FxHashMap<(Literal, Side), Set>,
    /// By the diamond and the side on which it holds: its separating lemma, and that its `Out` is
    /// closed under silent paths.
    lemmas: FxHashMap<(usize, Side), (Named, Option<Named>)>,
    /// For each side that moves: that a step is answered, and that a silent path is.
    transfers: Vec<(Named, Option<Named>)>,
}

/// Closes a sequent by a separating lemma. The numbers are those of its three hypotheses.
fn separate(lemma: Named, [p, q]: [&str; 2], [holds, fails, related]: [usize; 3]) -> String {
    let init = |number: usize| format!("init {}.", number - usize::from(number > holds));
    format!(
        "{} impL {holds}. {} falseL {holds}.",
        apply(holds, lemma, p, q, &init(fails)),
        init(related)
    )
}

impl Writer<'_> {
    /// `root` holds of the initial state on the left, and not of that on the right.
    pub fn apart(mut self, evaluation: &Evaluation<'_>, root: Literal) -> String {
        let sides = if self.equivalence == Equivalence::Simulation { 1 } else { 2 };
        let transfers = (0..sides).map(|side| self.transfer(side)).collect();
        let mut refuter = Refuter {
            writer: self,
            evaluation,
            sets: FxHashMap::default(),
            lemmas: FxHashMap::default(),
            transfers,
        };
        let (mut needed, mut pending) = (std::collections::BTreeSet::new(), vec![(root, 0)]);
        while let Some((literal, side)) = pending.pop() {
            let has_states =
                refuter.list(literal, side) && refuter.list(literal.negated(), 1 - side);
            let (diamond, side) = (
                &evaluation.diamonds.all[literal.diamond],
                if literal.positive { side } else { 1 - side },
            );
            if has_states && needed.insert((literal.diamond, side)) {
                pending.extend(diamond.here.iter().chain(&diamond.then).map(|&part| (part, side)));
            }
        }
        needed.into_iter().for_each(|(diamond, side)| refuter.diamond(diamond, side));
        let (lemma, roots) = (refuter.conjunction(&[root], 0), &refuter.writer.union.roots);
        let (holds, fails) =
            (refuter.prove_all(&[root], 0, roots[0]), refuter.refute_one(&[root], 0, roots[1]));
        let [p, q] = [0, 1].map(|side| refuter.writer.name(roots[side]));
        refuter.writer.finish(&format!("impR. case 1. recall {lemma}. forallL 2 {p}. impL 2. {holds} forallL 2 {q}. impL 2. {fails} impL 2. init 1. falseL 2."))
    }

    /// The generic lemmas that the steps of one side, and its silent paths, are answered.
    fn transfer(&mut self, side: Side) -> (Named, Option<Named>) {
        let ((own, other), pair) = ((SIDES[side], SIDES[1 - side]), |p, q| self.pair(side, p, q));
        let (related, onwards) = (pair("p", "q"), pair("u", "v"));
        let answer = match self.equivalence {
            Equivalence::Branching => {
                format!(
                    r#"a = "tau" /\ {} \/ (exists (k : nat) (v : nat), {other}_silent q k /\ {other} k a v /\ {} /\ {onwards})"#,
                    pair("u", "q"),
                    pair("p", "k")
                )
            }
            Equivalence::Weak => format!("exists (v : nat), {other}_weak q a v /\\ {onwards}"),
            _ => format!("exists (v : nat), {other} q a v /\\ {onwards}"),
        };
        let half = if self.equivalence == Equivalence::Simulation {
            String::new()
        } else {
            format!("andL 2. wL {}.", 3 - side)
        };
        let step = self.lemma(
            &format!("forall (p : nat) (a : string) (u : nat), {own} p a u -> forall (q : nat), {related} -> {answer}"),
            &format!("forallR P. forallR A. forallR U. impR. forallR Q. impR. case 2. {half} forallL 2 A. forallL 2 U. impL 2. init 1. init 2."),
        );
        let joined = |middle, rest| chain(1, self.transitivity[1 - side], middle, "W", rest);
        let cases = match self.equivalence {
            Equivalence::Weak => {
                let longer = joined("Q V1", "clause 2 V2. andR. init 1. init 2.");
                format!(
                    "existsL 1 W. andL 1. existsR W. andR. case 1. init 1. andL 1. andL 1. {longer} init 2."
                )
            }
            Equivalence::Branching => format!(
                "orL 1. andL 1. existsR Q. andR. clause 1. init 2.\nexistsL 1 K. existsL 1 W. andL 1. andL 1. andL 1. existsR W. andR. {} init 4.",
                joined("Q K", "clause 2 W. andR. init 1. clause 1.")
            ),
            _ => return (step, None),
        };
        let (silently, joined) = (
            format!(
                "forall (q : nat), {related} -> exists (v : nat), {other}_silent q v /\\ {onwards}"
            ),
            joined("Q K", "init 2."),
        );
        let one = self.lemma(
            &format!(r#"forall (p : nat) (u : nat), {own} p "tau" u -> {silently}"#),
            &format!(
                "forallR P. forallR U. impR. forallR Q. impR. {}\n{cases}",
                apply(1, step, r#"P "tau" U"#, "Q", "init 1.")
            ),
        );
        let path = self.induction(&format!("forall (p : nat) (u : nat), {own}_silent p u -> {silently}"), |own| {
            let (first, rest) = (apply(1, one, "V1 V3", "Q", "init 2."), apply(3, own, "V3 V2", "K", "init 2."));
            format!(
                "case 1. forallR Q. impR. existsR Q. andR. clause 1. init 1.\nandL 1. forallR Q. impR. {first} existsL 1 K. andL 1. {rest} existsL 3 W. andL 3. existsR W. andR. {joined} init 4."
            )
        });
        (step, Some(path))
    }
}

impl Refuter<'_, '_> {
    /// Lists the states of a side at which a literal holds, and says whether there are any.
    fn list(&mut self, literal: Literal, side: Side) -> bool {
        if !self.sets.contains_key(&(literal, side)) {
            let (range, asked) = (
                self.writer.states(side),
                self.evaluation.truths[literal.diamond].asked.iter().copied(),
            );
            let states: Vec<State> = asked
                .filter(|state| range.contains(state) && self.evaluation.holds(literal, *state))
                .collect();
            if states.is_empty() {
                return false;
            }
            let facts =
                Vec::from_iter(states.iter().map(|&state| self.writer.name(state).to_string()));
            self.sets.insert(
                (literal, side),
                Set { relation: self.writer.relation(facts.into_iter()), states },
            );
        }
        true
    }

    /// The literals of a conjunction that fail somewhere on the other side, with their places and sets.
    fn failing<'s>(
        &'s self,
        conjunction: &'s [Literal],
        side: Side,
    ) -> impl Iterator<Item = (usize, Literal, &'s Set)> {
        conjunction.iter().enumerate().filter_map(move |(place, &it)| {
            Some((place, it, self.sets.get(&(it.negated(), 1 - side))?))
        })
    }

    /// The formula that a conjunction holds at a state of `side`.
    fn all(&self, conjunction: &[Literal], side: Side, state: &str) -> String {
        let atoms: String = conjunction
            .iter()
            .map(|&it| format!("({} {state} /\\ ", self.sets[&(it, side)].relation))
            .collect();
        format!("{atoms}true{}", ")".repeat(conjunction.len()))
    }

    /// The formula that it fails at a state of the other side.
    fn one(&self, conjunction: &[Literal], side: Side, state: &str) -> String {
        let atoms: String = self
            .failing(conjunction, side)
            .map(|it| format!("({} {state} \\/ ", it.2.relation))
            .collect();
        format!("{atoms}false{}", ")".repeat(self.failing(conjunction, side).count()))
    }

    fn prove_all(&self, conjunction: &[Literal], side: Side, state: State) -> String {
        conjunction
            .iter()
            .map(|&it| format!("andR. {} ", self.sets[&(it, side)].member(state)))
            .collect::<String>()
            + "trueR."
    }

    fn refute_one(&self, conjunction: &[Literal], side: Side, state: State) -> String {
        let found = self
            .failing(conjunction, side)
            .enumerate()
            .find(|(_, it)| !self.evaluation.holds(it.1, state));
        found
            .map(|(number, it)| {
                format!("{}orR 1. {}", "orR 2. ".repeat(number), it.2.member(state))
            })
            .unwrap_or_default()
    }

    fn separating(&mut self, side: Side, holds: &str, fails: &str, steps: &str) -> Named {
        let statement = format!(
            "forall (p : nat), {holds} -> forall (q : nat), {fails} -> {} -> false",
            self.writer.pair(side, "p", "q")
        );
        self.writer.lemma(&statement, &format!("{OPENING}\n{steps}"))
    }

    /// The separating lemma of a conjunction.
    fn conjunction(&mut self, conjunction: &[Literal], side: Side) -> Named {
        let (fails, related) = (conjunction.len() + 2, conjunction.len() + 3);
        let mut steps: String = (1..=conjunction.len()).map(|at| format!("andL {at}. ")).collect();
        for (place, literal, _) in self.failing(conjunction, side) {
            let closing = match literal.positive {
                true => separate(
                    self.lemmas[&(literal.diamond, side)].0,
                    ["P", "Q"],
                    [place + 1, fails, related],
                ),
                false => separate(
                    self.lemmas[&(literal.diamond, 1 - side)].0,
                    ["Q", "P"],
                    [fails, place + 1, related],
                ),
            };
            _ = writeln!(steps, "orL {fails}. {closing}");
        }
        self.separating(
            side,
            &self.all(conjunction, side, "p"),
            &self.one(conjunction, side, "q"),
            &format!("{steps}falseL {fails}."),
        )
    }

    /// The finite lemma `forall p, Set p -> conclusion`.
    fn each(
        &mut self,
        set: (Literal, Side),
        conclusion: &str,
        mut case: impl FnMut(&mut Self, State) -> String,
    ) -> Named {
        let Set { relation, states } = &self.sets[&set];
        let statement = format!("forall (p : nat), {relation} p -> {conclusion}");
        let cases: Vec<String> =
            states.clone().into_iter().map(|state| case(self, state)).collect();
        self.writer.lemma(&statement, &format!("forallR P. impR. case 1.\n{}", cases.join("\n")))
    }

    /// The steps for `forall v, other state label v -> …`.
    fn each_step(&self, state: State, label: Label, case: impl Fn(State) -> String) -> String {
        self.writer
            .union
            .system
            .after(state, label)
            .fold("forallR W. impR. case 1.".to_owned(), |steps, to| steps + " " + &case(to))
    }

    fn diamond(&mut self, index: usize, side: Side) {
        let (evaluation, system) = (self.evaluation, &self.writer.union.system);
        let Diamond { modality, here, then } = &evaluation.diamonds.all[index];
        let literal = Literal { diamond: index, positive: true };
        let (inside, outside, own) = ((literal, side), (literal.negated(), 1 - side), SIDES[side]);
        let (holds, fails) = (self.sets[&inside].relation, self.sets[&outside].relation);
        let closed = self.transfers[side].1.map(|_| self.closure(outside));
        // What holds of a state `m` after the silent steps.
        let body = |this: &Self, m: &str| match *modality {
            Modality::Silent => this.all(then, side, m),
            Modality::Branching(TAU) => format!(
                r#"({} /\ ((exists (u : nat), {own} {m} "tau" u /\ {}) \/ {}))"#,
                this.all(here, side, m),
                this.all(then, side, "u"),
                this.all(then, side, m)
            ),
            Modality::Strong(label) | Modality::Weak(label) | Modality::Branching(label) => {
                format!(
                    "({} /\\ (exists (u : nat), {own} {m} {} u /\\ {}))",
                    this.all(here, side, m),
                    this.writer.label(label),
                    this.all(then, side, "u")
                )
            }
        };
        let prove_body = |this: &Self, state: State| {
            let (Modality::Strong(label) | Modality::Weak(label) | Modality::Branching(label)) =
                *modality
            else {
                return this.prove_all(then, side, state);
            };
            let start = format!("andR. {}", this.prove_all(here, side, state));
            let choice = if *modality == Modality::Branching(TAU) { "orR 1. " } else { "" };
            match system
                .range(state)
                .zip(system.of(state))
                .find(|it| it.1.label == label && evaluation.all(then, it.1.to))
            {
                Some((place, edge)) => {
                    format!(
                        "{start} {choice}existsR {}. andR. {} {}",
                        this.writer.name(edge.to),
                        this.writer.fact(place),
                        this.prove_all(then, side, edge.to)
                    )
                }
                None => format!("{start} orR 2. {}", this.prove_all(then, side, state)),
            }
        };
        let core = self.answers(index, side, closed);
        let core = self.separating(side, &body(self, "p"), &format!("{fails} q"), &core);
        let steps = match self.transfers[side].1.zip(closed) {
            None => format!(
                "use 1 {} P. {}",
                self.each(inside, &body(self, "p"), |this, it| prove_body(this, it)),
                separate(core, ["P", "Q"], [1, 2, 3])
            ),
            Some((transfer, closed)) => {
                let (ways, mut ends) = (&evaluation.truths[index].holding, FxHashMap::default());
                let forth = self.each(
                    inside,
                    &format!("exists (m : nat), {own}_silent p m /\\ {}", body(self, "m")),
                    |this, state| {
                        let next = |state: &State| {
                            Some(
                                system.items[ways[state].filter(|_| !ends.contains_key(state))?].to,
                            )
                        };
                        let way: Vec<State> = std::iter::successors(Some(state), next).collect();
                        let end = *ends.get(&way[way.len() - 1]).unwrap_or(&way[way.len() - 1]);
                        ends.extend(way.into_iter().map(|it| (it, end)));
                        let path = this.writer.path(state, end, |it| ways[&it].unwrap_or_default());
                        format!(
                            "existsR {}. andR. {path} {}",
                            this.writer.name(end),
                            prove_body(this, end)
                        )
                    },
                );
                // Both sides move silently, to M and K. 1: `Out K`. 2: `M ~ K`. 3: the body at M.
                let (follow, stay) = (
                    apply(1, transfer, "P M", "Q", "init 3."),
                    apply(1, closed, "Q K", "", "init 3."),
                );
                format!(
                    "use 1 {forth} P. existsL 1 M. andL 1. {follow} existsL 1 K. andL 1. {stay} {}",
                    separate(core, ["M", "K"], [3, 1, 2])
                )
            }
        };
        let lemma = self.separating(side, &format!("{holds} p"), &format!("{fails} q"), &steps);
        self.lemmas.insert((index, side), (lemma, closed));
    }

    /// That silent paths do not lead out of a set.
    fn closure(&mut self, set: (Literal, Side)) -> Named {
        let (Set { relation, states }, system) = (&self.sets[&set], &self.writer.union.system);
        let case = |&state: &State| {
            system
                .after(state, TAU)
                .fold("\ncase 1.".to_owned(), |steps, to| steps + " " + &self.sets[&set].member(to))
        };
        let cases = states.iter().map(case).fold("case 2.".to_owned(), |steps, case| steps + &case);
        let statement = format!(
            "forall (q : nat) (k : nat), {}_silent q k -> {relation} q -> {relation} k",
            SIDES[set.1]
        );
        self.writer.induction(&statement, |own| {
            format!("case 1. impR. init 1.\nandL 1. impR. {}", chain(2, own, "V3 V2", "", &cases))
        })
    }

    /// The steps by which no state in `Out` answers the body of a diamond, after [`OPENING`].
    fn answers(&mut self, index: usize, side: Side, closed: Option<Named>) -> String {
        let Diamond { modality, here, then } = &self.evaluation.diamonds.all[index];
        let (outside, other) =
            ((Literal { diamond: index, positive: false }, 1 - side), SIDES[1 - side]);
        let (onwards, fails) = (self.conjunction(then, side), self.one(then, side, "v"));
        let (Modality::Strong(label) | Modality::Weak(label) | Modality::Branching(label)) =
            *modality
        else {
            let back = self.each(outside, &self.one(then, side, "p"), |this, state| {
                this.refute_one(then, side, state)
            });
            return format!("use 2 {back} Q. {}", separate(onwards, ["P", "Q"], [1, 2, 3]));
        };
        let a = self.writer.label(label);
        let (no_step, each_step) =
            (format!("(forall (v : nat), {other} p {a} v -> {fails})"), |this: &Self, state| {
                this.each_step(state, label, |to| this.refute_one(then, side, to))
            });
        // 1: `here` at P. 2: its answer. 3: `then` at its successor U. 4: `Out Q`. 5: `P ~ Q`.
        let answered = format!(
            "existsL 2 U. andL 2. {}",
            apply(2, self.transfers[side].0, &format!("P {a} U"), "Q", "init 4.")
        );
        let back = match (*modality, closed) {
            (Modality::Branching(_), Some(closed)) => {
                let conclusion = format!(
                    r#"{} \/ {no_step} /\ ({a} = "tau" -> {})"#,
                    self.one(here, side, "p"),
                    self.one(then, side, "p")
                );
                let back = self.each(outside, &conclusion, |this, state| {
                    match this.evaluation.all(here, state) {
                        false => format!("orR 1. {}", this.refute_one(here, side, state)),
                        true if label == TAU => format!(
                            "orR 2. andR. {} impR. {}",
                            each_step(this, state),
                            this.refute_one(then, side, state)
                        ),
                        true => format!("orR 2. andR. {} impR. eqL 1.", each_step(this, state)),
                    }
                });
                let there = self.conjunction(here, side);
                let stays = format!(
                    "andL 2. use 5 {back} Q. orL 5. {} andL 5. impL 6. init 2. {}",
                    separate(there, ["P", "Q"], [1, 5, 6]),
                    separate(onwards, ["U", "Q"], [4, 6, 3])
                );
                let moves = format!(
                    "existsL 2 K. existsL 2 W. andL 2. andL 2. andL 2. {} use 2 {back} K. orL 2. {} andL 2. wL 3. forallL 2 W. impL 2. init 2. {}",
                    apply(2, closed, "Q K", "", "init 6."),
                    separate(there, ["P", "K"], [1, 2, 4]),
                    separate(onwards, ["U", "W"], [6, 2, 5])
                );
                if label != TAU {
                    return format!("andL 1. {answered} orL 2.\n{stays}\n{moves}");
                }
                // The silent step may have been left out.
                let idle = format!(
                    "use 3 {back} Q. orL 3. {} andL 3. impL 4. eqR. {}",
                    separate(there, ["P", "Q"], [1, 3, 4]),
                    separate(onwards, ["P", "Q"], [2, 4, 5])
                );
                return format!("andL 1. orL 2. {answered} orL 2.\n{stays}\n{moves}\n{idle}");
            }
            (Modality::Weak(_), Some(closed)) => {
                let after =
                    self.lemmas.get(&(then[0].diamond, side)).and_then(|it| it.1).unwrap_or(closed);
                let finite = self.each(
                    outside,
                    &format!(
                        "forall (w : nat), {other} p {a} w -> forall (v : nat), {other}_silent w v -> {fails}"
                    ),
                    |this, state| {
                        this.each_step(state, label, |to| {
                            let member = this.sets[&(then[0].negated(), 1 - side)].member(to);
                            format!(
                                "forallR K. impR. orR 1. {}",
                                chain(
                                    1,
                                    after,
                                    &format!("{} K", this.writer.name(to)),
                                    "",
                                    &member
                                )
                            )
                        })
                    },
                );
                let steps = format!(
                    "forallR Q. impR. forallR W. impR. case 2. andL 2. andL 2. {} {} forallL 2 W. impL 2. init 3. init 2.",
                    apply(2, closed, "Q V1", "", "init 1."),
                    apply(2, finite, "V1", "V2", "init 2.")
                );
                self.writer.lemma(
                    &format!(
                        "forall (p : nat), {} p -> forall (v : nat), {other}_weak p {a} v -> {fails}",
                        self.sets[&outside].relation
                    ),
                    &steps,
                )
            }
            _ => self.each(outside, &no_step, |this, state| each_step(this, state)),
        };
        format!(
            "andL 1. {answered} existsL 2 W. andL 2. {} {}",
            apply(5, back, "Q", "W", "init 2."),
            separate(onwards, ["U", "W"], [4, 5, 3])
        )
    }
}

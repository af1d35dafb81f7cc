//! From the order in which states were told apart to a formula that tells them apart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Equivalence;
use super::budget::Budget;
use super::formula::{Diamonds, Literal, Modality};
use super::labels::{Label, TAU};
use super::refine::{Signature, refine};
use super::simulation::{Game, answers};
use super::system::{Edge, State, System};

type Pair = [State; 2];

/// What a pair costs in hashing and sorting, where a look at an edge costs 1.
const PAIR_WORK: usize = 8;

/// Why the first state of a pair differs from the second: it has a step that the second cannot
/// match, or with `swapped` the other way round. The pairs for `here` and `then` differed earlier.
struct Reason {
    swapped: bool,
    label: Label,
    parts: [Vec<Pair>; 2],
}

/// The formula for a pair, unless the budget runs out. Pairs with one key have one formula.
fn build(
    equivalence: Equivalence,
    root: Pair,
    key: impl Fn(Pair) -> [u32; 3],
    reason: impl Fn(Pair) -> Option<Reason>,
    budget: &Budget,
) -> Option<(Diamonds, Literal)> {
    let (mut diamonds, mut known) = (Diamonds::default(), FxHashMap::<_, Literal>::default());
    let mut pending = vec![(root, None)];
    while let Some((pair, found)) = pending.pop() {
        let Some(Reason { swapped, label, parts }) = found else {
            if !known.contains_key(&key(pair)) {
                let reason = reason(pair)?;
                let parts = reason.parts.concat();
                budget.spend(PAIR_WORK * parts.len())?;
                pending.push((pair, Some(reason)));
                pending.extend(parts.into_iter().map(|part| (part, None)));
            }
            continue;
        };
        let parts =
            parts.map(|pairs| Vec::from_iter(pairs.into_iter().map(|pair| known[&key(pair)])));
        let literal = match equivalence {
            Equivalence::Branching => diamonds.add(Modality::Branching(label), parts),
            Equivalence::Weak => match diamonds.add(Modality::Silent, parts) {
                silent if label == TAU => silent,
                silent => diamonds.add(Modality::Weak(label), [vec![], vec![silent]]),
            },
            _ => diamonds.add(Modality::Strong(label), parts),
        };
        known.insert(key(pair), if swapped { literal.negated() } else { literal });
    }
    Some((diamonds, known[&key(root)]))
}

/// A formula without negation that holds of the first state of a lost pair, and not of the second.
pub fn simulation(
    system: &System,
    game: &Game,
    root: Pair,
    budget: &Budget,
) -> Option<(Diamonds, Literal)> {
    build(
        Equivalence::Simulation,
        root,
        |[one, other]| [one, other, 0],
        |pair| {
            let step = game.attack(pair)?;
            Some(Reason {
                swapped: false,
                label: step.label,
                parts: [vec![], answers(system, pair[1], step).map(|it| [step.to, it]).collect()],
            })
        },
        budget,
    )
}

/// The states that `follows` leads to by silent steps.
fn closure(
    system: &System,
    start: State,
    follows: impl Fn(State) -> bool,
    budget: &Budget,
) -> Vec<State> {
    let (mut states, mut seen, mut done) = (vec![start], FxHashSet::from_iter([start]), 0);
    while let Some(&state) = states.get(done) {
        states.extend(system.after(state, TAU).filter(|&it| follows(it) && seen.insert(it)));
        budget.charge(2 * (1 + system.of(state).len()));
        done += 1;
    }
    states
}

/// A formula of the least depth that holds of the first state and not of the second. For weak
/// bisimilarity the system is saturated; for branching bisimilarity its silent edges lead downwards.
pub fn bisimilarity(
    system: &System,
    equivalence: Equivalence,
    root: Pair,
    budget: &Budget,
) -> Option<(Diamonds, Literal)> {
    let branching = equivalence == Equivalence::Branching;
    let blocks = refine(
        system,
        if branching { Signature::Inherited } else { Signature::Strong },
        Some(root),
        budget,
    );
    // A strong formula of some depth is the same throughout a block of that round.
    let key = |[one, other]: Pair| match blocks.parting(one, other) {
        _ if branching => [one, other, 0],
        round => [blocks.block(one, round), blocks.block(other, round), round],
    };
    let reason = |pair: Pair| {
        let round = blocks.parting(pair[0], pair[1]) - 1;
        let (block, home) = (|state| blocks.block(state, round), blocks.block(pair[0], round));
        let steps = pair.map(|start| {
            let inert =
                closure(system, start, |it| branching && block(it) == home, budget).into_iter();
            let steps =
                inert.flat_map(|state| system.of(state).iter().map(move |&edge| (state, edge)));
            Vec::from_iter(
                steps.filter(|(_, edge)| !branching || edge.label != TAU || block(edge.to) != home),
            )
        });
        let signatures = steps.each_ref().map(|steps| {
            let mut signature =
                Vec::from_iter(steps.iter().map(|(_, edge)| Edge { to: block(edge.to), ..*edge }));
            signature.sort_unstable();
            signature.dedup();
            signature
        });
        // The step with the fewest answers makes the shortest conjunction.
        let unmatched = |side: usize| {
            let others = &signatures[1 - side];
            let count = |label: Label| {
                others.partition_point(|it| it.label <= label)
                    - others.partition_point(|it| it.label < label)
            };
            let steps = steps[side].iter().filter(|(_, edge)| {
                others.binary_search(&Edge { to: block(edge.to), ..*edge }).is_err()
            });
            steps.map(|&(state, edge)| (count(edge.label), side, state, edge)).min()
        };
        let (_, side, from, step) = [0, 1].into_iter().filter_map(unmatched).min()?;
        let mut parts = [Vec::new(), Vec::new()];
        for state in closure(system, pair[1 - side], |_| branching, budget) {
            let mut replies = answers(system, state, step)
                .chain((branching && step.label == TAU).then_some(state))
                .peekable();
            if block(state) == home {
                parts[1].extend(replies.map(|reply| [step.to, reply]));
            } else if replies.peek().is_some() {
                parts[0].push([from, state]);
            }
        }
        Some(Reason { swapped: side == 1, label: step.label, parts })
    };
    (blocks.partition.of(root[0]) != blocks.partition.of(root[1]))
        .then(|| build(equivalence, root, key, reason, budget))?
}

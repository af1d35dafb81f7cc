//! From a counterexample to smaller ones.

use super::property::{Instance, Property};
use super::solver::{Bounds, Event, Plan, Solver};
use crate::derivation::{Head, Term};
use crate::spec::Spec;

/// A larger value is left as it is. It bounds the recursion.
const LARGEST: usize = 128;
/// The work for one variant of a counterexample, and for all.
const WORK: (u64, u64) = (1 << 14, 1 << 22);

/// Ever smaller counterexamples, the given one first. Each comes from the one before: a part of one value
/// is cut out, and the hypotheses give new values to the hole and to other variables.
pub fn shrink(
    spec: &Spec,
    solver: &mut Solver,
    property: &Property,
    first: Instance,
) -> Vec<Instance> {
    let (mut chain, until, results) = (vec![first], solver.work() + WORK.1, property.results());
    while let Some(next) = chain.last().and_then(|it| smaller(spec, solver, it, &results, until)) {
        chain.push(next);
    }
    chain
}

fn smaller(
    spec: &Spec,
    solver: &mut Solver,
    old: &Instance,
    results: &[u32],
    until: u64,
) -> Option<Instance> {
    let values = old.values.iter().enumerate().rev().filter(|it| it.1.size() <= LARGEST);
    let changes =
        values.flat_map(|(at, it)| variants(spec, it).into_iter().map(move |it| (at, it)));
    for (place, variant) in changes {
        // The other values are kept but for the results, then only the earlier ones, and then none.
        let kept: [&dyn Fn(usize) -> bool; 3] =
            [&|it| !results.contains(&(it as u32)), &|it| it > place, &|_| false];
        for is_kept in kept {
            let given =
                old.values.iter().enumerate().map(|(at, it)| is_kept(at).then(|| it.clone()));
            let mut given = Vec::from_iter(given);
            given[place] = Some(variant.clone());
            (solver.work() < until).then_some(())?;
            solver.begin(old.property, Plan::Derive(0), Bounds { size: 2, depth: 16 }, &given);
            let until = solver.work() + WORK.0;
            while let Event::Solution = solver.advance(until) {
                let Some((values, true)) = solver.solution() else { continue };
                let new = Instance { values, ..*old };
                if new.size() < old.size() {
                    return Some(new);
                }
            }
        }
    }
    None
}

/// A term with one of its subterms replaced by a hole, or by a part of it that seems to have its type.
fn variants(spec: &Spec, term: &Term) -> Vec<Term> {
    let kind = |term: &Term| match *term.head() {
        Head::Constant(symbol) => Some(*spec[symbol].ty.target().label()),
        _ => None,
    };
    let mut all = Vec::new();
    if kind(term).is_some() && !term.parts().is_empty() {
        all.push(Term::atom(Head::hole()));
        for part in term.parts() {
            let body = part.is_lambda().then(|| part.parts()[0].instantiate(&[all[0].clone()]));
            all.extend(Some(body.unwrap_or(part.clone())).filter(|it| kind(it) == kind(term)));
        }
    }
    for (place, part) in term.parts().iter().enumerate() {
        all.extend(variants(spec, part).into_iter().map(|variant| {
            let mut parts = term.parts().to_vec();
            parts[place] = variant;
            term.with_parts(parts)
        }));
    }
    all
}

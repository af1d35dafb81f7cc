//! The unifier against a naive normaliser.
//!
//! For a random equation and a random substitution, the normaliser says whether the substitution
//! unifies the two sides. The prover must then find the substitution to be an instance of its own
//! unifier just in that case: its unifier unifies, and is most general.

use crate::common;
use fastrand::Rng;

/// A first-order term with binders. Names 0 to 2 are quantified, and higher ones are bound here.
#[derive(Clone, PartialEq)]
enum Term {
    Constant(&'static str, Vec<Term>),
    Name(usize),
    Lambda(usize, Box<Term>),
    Unknown(usize, Vec<Term>),
}

const NAMES: usize = 3;
/// The arity of each unknown, and how many of the quantified names are outside it.
const UNKNOWNS: [(usize, usize); 4] = [(2, 0), (1, 1), (0, 2), (1, 0)];

/// The body of the value of each unknown, with its parameters numbered from `PARAMETER`.
type Substitution = Vec<Term>;
const PARAMETER: usize = 100;

struct Generator {
    rng: Rng,
    binders: usize,
    /// Whether unknowns are applied only to distinct names that they cannot see.
    patterns: bool,
}

impl Generator {
    fn term(&mut self, names: &[usize], depth: usize, unknowns: bool) -> Term {
        let part = |it: &mut Generator| it.term(names, depth - 1, unknowns);
        match self.rng.usize(..if depth == 0 { 4 } else { 10 }) {
            0 | 1 if unknowns => self.unknown(names, depth),
            0..=2 if !names.is_empty() => Term::Name(names[self.rng.usize(..names.len())]),
            0..=3 => Term::Constant("a", vec![]),
            4 => Term::Constant("f", vec![part(self)]),
            5 | 6 => Term::Constant("g", vec![part(self), part(self)]),
            7 if unknowns => self.unknown(names, depth),
            _ => {
                self.binders += 1;
                let name = self.binders;
                Term::Lambda(
                    name,
                    Box::new(self.term(&[names, &[name]].concat(), depth - 1, unknowns)),
                )
            }
        }
    }

    fn unknown(&mut self, names: &[usize], depth: usize) -> Term {
        let number = self.rng.usize(..UNKNOWNS.len());
        let (arity, seen) = UNKNOWNS[number];
        if !self.patterns && self.rng.bool() {
            let arguments =
                (0..arity).map(|_| self.term(names, depth.saturating_sub(1), depth > 0));
            return Term::Unknown(number, arguments.collect());
        }
        let mut unseen = names[seen..].to_vec();
        self.rng.shuffle(&mut unseen);
        Term::Unknown(number, unseen[..arity].iter().map(|&name| Term::Name(name)).collect())
    }

    fn value(&mut self, unknown: usize, seen: usize) -> Term {
        let names: Vec<_> = (0..seen).chain(PARAMETER..PARAMETER + UNKNOWNS[unknown].0).collect();
        let depth = self.rng.usize(..2);
        self.term(&names, depth, false)
    }

    /// Applies `substitution` to the occurrences of unknowns that are `chosen`, renaming binders.
    fn instance(
        &mut self,
        term: &Term,
        substitution: &Substitution,
        names: &[(usize, Term)],
        chosen: fn(&mut Rng) -> bool,
    ) -> Term {
        let mut parts = |parts: &[Term]| {
            parts
                .iter()
                .map(|it| self.instance(it, substitution, names, chosen))
                .collect::<Vec<_>>()
        };
        match term {
            Term::Constant(name, arguments) => Term::Constant(name, parts(arguments)),
            Term::Name(name) => {
                names.iter().find(|it| it.0 == *name).map_or(term.clone(), |it| it.1.clone())
            }
            Term::Lambda(name, body) => {
                self.binders += 1;
                let (new, names) =
                    (self.binders, [names, &[(*name, Term::Name(self.binders))]].concat());
                Term::Lambda(new, Box::new(self.instance(body, substitution, &names, chosen)))
            }
            Term::Unknown(number, arguments) => {
                let arguments = parts(arguments);
                if !chosen(&mut self.rng) {
                    return Term::Unknown(*number, arguments);
                }
                let parameters: Vec<_> = (PARAMETER..).zip(arguments).collect();
                self.instance(&substitution[*number], substitution, &parameters, chosen)
            }
        }
    }
}

/// Binders are named by their depth, so terms are α-equal just if they print alike.
fn show(term: &Term, binders: &[usize]) -> String {
    let apply = |head: String, parts: &[Term]| {
        parts.iter().fold(head, |text, it| format!("{text} ({})", show(it, binders)))
    };
    match term {
        Term::Constant(name, parts) => apply(name.to_string(), parts),
        Term::Unknown(number, parts) => apply(format!("F{number}"), parts),
        Term::Name(name) => binders
            .iter()
            .position(|it| it == name)
            .map_or(format!("v{name}"), |it| format!("b{it}")),
        Term::Lambda(name, body) => {
            format!("lam b{}\\ {}", binders.len(), show(body, &[binders, &[*name]].concat()))
        }
    }
}

fn mentions(term: &Term, wanted: usize) -> bool {
    show(term, &[]).contains(&format!("v{wanted})"))
        || *term == Term::Name(wanted)
        || show(term, &[]).ends_with(&format!("v{wanted}"))
}

struct Problem {
    equation: String,
    /// Equations that give each unknown its value.
    assignment: String,
    unifies: bool,
}

fn problem(seed: u64, patterns: bool) -> Problem {
    let mut generator = Generator { rng: Rng::with_seed(seed), binders: 1000, patterns };
    let names: Vec<_> = (0..NAMES).collect();
    let mut substitution: Substitution =
        (0..UNKNOWNS.len()).map(|it| generator.value(it, UNKNOWNS[it].1)).collect();
    let source = generator.term(&names, 3, true);
    let [left, right] = match seed % 3 {
        0 => [generator.unknown(&names, 1), generator.term(&names, 1, true)],
        _ => [(); 2].map(|()| generator.instance(&source, &substitution, &[], |rng| rng.bool())),
    };
    // Now and then one value is replaced, perhaps by one that is out of scope.
    if generator.rng.bool() {
        let unknown = generator.rng.usize(..UNKNOWNS.len());
        substitution[unknown] = generator.value(unknown, NAMES);
    }
    let in_scope = UNKNOWNS
        .iter()
        .zip(&substitution)
        .all(|(it, value)| !(it.1..NAMES).any(|name| mentions(value, name)));
    let [one, other] =
        [&left, &right].map(|it| show(&generator.instance(it, &substitution, &[], |_| true), &[]));
    let assignment = substitution.iter().enumerate().map(|(number, value)| {
        let parameters = (0..UNKNOWNS[number].0).map(|it| format!("v{}\\ ", PARAMETER + it));
        format!("F{number} = ({}{})", parameters.collect::<String>(), show(value, &[]))
    });
    Problem {
        equation: format!("({}) = ({})", show(&left, &[]), show(&right, &[])),
        assignment: assignment.collect::<Vec<_>>().join(" /\\ "),
        unifies: in_scope && one == other,
    }
}

const SIGNATURE: &str =
    "Kind i type. Type a i. Type f i -> i. Type g i -> i -> i. Type lam (i -> i) -> i.";

/// The quantifiers of a problem: `unknown` for the unknowns, and one each for the names.
fn prefix(unknown: &str, [first, second, third]: [&str; NAMES]) -> String {
    format!(
        "{unknown} (F0 : i -> i -> i) (F3 : i -> i), {first} (v0 : i), {unknown} (F1 : i -> i), \
         {second} (v1 : i), {unknown} (F2 : i), {third} (v2 : i),"
    )
}

fn instances_are_the_unifiers(patterns: bool) {
    let (mut session, mut counts) = (common::session(SIGNATURE), [0, 0]);
    for seed in 0..6000 {
        let Problem { equation, assignment, unifies } = problem(seed, patterns);
        counts[usize::from(unifies)] += 1;
        let names = [1, 2, 4].map(|bit| if (seed / 3) & bit == 0 { "forall" } else { "nabla" });
        let right = format!("{} {equation} /\\ {assignment}", prefix("exists", names));
        let left =
            format!("{} {equation} /\\ {assignment} -> false", prefix("forall", ["nabla"; NAMES]));
        for (goal, holds) in [(right, unifies), (left, !unifies)] {
            let expected = if holds { "proved" } else { "no_proof" };
            assert_eq!(common::verdict(&mut session, &goal), expected, "seed {seed}: {goal}");
        }
    }
    assert!(counts.iter().all(|&count| count > 1500), "too one-sided: {counts:?}");
}

#[test]
fn the_unifier_of_patterns_unifies_respects_scope_and_is_most_general() {
    instances_are_the_unifiers(true);
}

#[test]
fn no_unifier_is_lost_or_invented_outside_the_fragment() {
    instances_are_the_unifiers(false);
}

#[test]
fn patterns_never_wait_and_their_printed_unifier_unifies() {
    let (mut session, mut solved) = (common::session(SIGNATURE), 0);
    for seed in 0..3000 {
        let Problem { equation, .. } = problem(seed, true);
        if equation.contains("F1") || equation.contains("F2") {
            continue;
        }
        let goal = format!("forall (v0 : i) (v1 : i) (v2 : i), {equation}");
        let Some(answer) = session.query(&goal).unwrap().next() else { continue };
        // With its remaining variables held fixed, the answer makes the two sides equal.
        let answer = answer.unwrap_or_else(|reason| panic!("seed {seed}: {goal}: {reason}"));
        let bound = answer.bindings().filter(|(name, value)| name != value);
        let closed =
            bound.fold(goal, |goal, (name, value)| format!("({name}\\ ({goal})) ({value})"));
        let fixed = format!("nabla F0 F3 H1 H2 H3 H4 H5, {closed}");
        assert_eq!(common::verdict(&mut session, &fixed), "proved", "seed {seed}: {fixed}");
        solved += 1;
    }
    assert!(solved > 500);
}

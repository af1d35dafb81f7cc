//! Random Horn clauses over compound terms, against plain resolution: the same answers in the same order.

use crate::common::goals::BASE;
use crate::common::{seeds, session, verdict};
use fastrand::Rng;

const CONSTANTS: [(&str, usize); 6] = [("a", 0), ("b", 0), ("c", 0), ("f", 1), ("s", 1), ("g", 2)];
const PREDICATES: [&str; 4] = ["p", "q", "r", "t"];
/// How many variables a clause or a goal may have.
const VARIABLES: usize = 4;

/// An atom is a node too, and an equation is one with the name `same`.
#[derive(Clone)]
enum Term {
    Variable(usize),
    Node(&'static str, Vec<Term>),
}

type Bindings = Vec<Option<Term>>;

impl Term {
    fn random(rng: &mut Rng, depth: usize) -> Term {
        if rng.bool() {
            return Term::Variable(rng.usize(..VARIABLES));
        }
        let (name, arity) = CONSTANTS[rng.usize(..if depth == 0 { 3 } else { 6 })];
        Term::Node(name, (0..arity).map(|_| Term::random(rng, depth - 1)).collect())
    }

    fn atom(rng: &mut Rng, name: &'static str, depth: usize) -> Term {
        Term::Node(name, vec![Term::random(rng, depth), Term::random(rng, depth)])
    }

    /// With `name` for each variable.
    fn show(&self, bindings: &Bindings, name: &mut dyn FnMut(usize) -> String) -> String {
        match self.follow(bindings) {
            Term::Variable(number) => name(*number),
            Term::Node(head, parts) => {
                let parts: Vec<_> = parts.iter().map(|it| it.show(bindings, name)).collect();
                match *head {
                    "same" => parts.join(" = "),
                    _ => format!("({head} {})", parts.join(" ")),
                }
            }
        }
    }

    fn source(&self) -> String {
        self.show(&Vec::new(), &mut |number| format!("X{number}"))
    }

    fn renamed(&self, offset: usize) -> Term {
        match self {
            Term::Variable(number) => Term::Variable(number + offset),
            Term::Node(head, parts) => {
                Term::Node(head, parts.iter().map(|it| it.renamed(offset)).collect())
            }
        }
    }

    fn follow<'a>(&'a self, bindings: &'a Bindings) -> &'a Term {
        let Term::Variable(number) = self else { return self };
        bindings.get(*number).and_then(Option::as_ref).map_or(self, |value| value.follow(bindings))
    }

    fn holds(&self, variable: usize, bindings: &Bindings) -> bool {
        match self.follow(bindings) {
            Term::Variable(number) => *number == variable,
            Term::Node(_, parts) => parts.iter().any(|it| it.holds(variable, bindings)),
        }
    }

    fn unify(&self, other: &Term, bindings: &mut Bindings) -> bool {
        match (self.follow(bindings).clone(), other.follow(bindings).clone()) {
            (Term::Variable(a), Term::Variable(b)) if a == b => true,
            (Term::Variable(variable), term) | (term, Term::Variable(variable)) => {
                !term.holds(variable, bindings) && bindings[variable].replace(term).is_none()
            }
            (Term::Node(a, lefts), Term::Node(b, rights)) => {
                a == b && lefts.iter().zip(&rights).all(|(left, right)| left.unify(right, bindings))
            }
        }
    }
}

/// Each clause is its head and then its body.
fn resolve(clauses: &[Vec<Term>], goals: &[Term], bindings: Bindings, found: &mut Vec<Bindings>) {
    let Some((goal, rest)) = goals.split_first() else { return found.push(bindings) };
    for clause in clauses {
        let (offset, mut bindings) = (bindings.len(), bindings.clone());
        bindings.resize(offset + VARIABLES, None);
        if clause[0].renamed(offset).unify(goal, &mut bindings) {
            let body = clause[1..].iter().map(|it| it.renamed(offset));
            resolve(clauses, &Vec::from_iter(body.chain(rest.iter().cloned())), bindings, found);
        }
    }
}

/// A predicate calls only those before it, so every search ends.
fn program(rng: &mut Rng) -> (Vec<Vec<Term>>, String) {
    let mut clauses = vec![vec![Term::Node("same", vec![Term::Variable(0); 2])]];
    let mut source = BASE.to_owned();
    for (number, name) in PREDICATES.into_iter().enumerate() {
        let mut own = Vec::new();
        for _ in 0..rng.usize(1..=5) {
            let mut clause = vec![Term::atom(rng, name, 2)];
            for _ in 0..rng.usize(..=2) {
                let callee = PREDICATES[..number].get(rng.usize(..=number)).unwrap_or(&"same");
                let depth = rng.usize(..2);
                clause.push(Term::atom(rng, callee, depth));
            }
            let body: String = clause[1..].iter().map(|it| it.source() + r" /\ ").collect();
            own.push(format!("{} := {body}true", clause[0].source()));
            clauses.push(clause);
        }
        source += &format!("\nDefine {name} : i -> i -> prop by {}.", own.join(" ;\n"));
    }
    (clauses, source)
}

/// Too many facts for sets of bits. They have few variables or many.
fn facts(rng: &mut Rng) -> (Vec<Vec<Term>>, String) {
    fn term(rng: &mut Rng, depth: usize, rarity: usize) -> Term {
        if rng.usize(..rarity) == 0 {
            return Term::Variable(rng.usize(..VARIABLES));
        }
        let (name, arity) = CONSTANTS[if depth == 0 { rng.usize(..3) } else { rng.usize(2..6) }];
        Term::Node(name, (0..arity).map(|_| term(rng, depth - 1, rarity)).collect())
    }
    let (mut clauses, mut source) = (Vec::new(), BASE.to_owned());
    for (name, rarity) in PREDICATES.into_iter().zip([2, 8, 60, 1 << 20]) {
        let depth = rng.usize(1..=3);
        let own = (0..rng.usize(65..400))
            .map(|_| Term::Node(name, vec![term(rng, depth, rarity), term(rng, 1, rarity)]));
        let mut own: Vec<_> = own.collect();
        if rng.bool() {
            own.sort_by_cached_key(Term::source);
        }
        let text = Vec::from_iter(own.iter().map(Term::source)).join(" ;\n");
        source += &format!("\nDefine {name} : i -> i -> prop by {text}.");
        clauses.extend(own.into_iter().map(|it| vec![it]));
    }
    (clauses, source)
}

/// The constants of a term in prefix order, with its variables numbered as they come.
fn canonical(text: &str) -> Vec<String> {
    let mut variables = Vec::new();
    let words = text.split(['(', ')', ' ']).filter(|it| !it.is_empty());
    let rename = |word| {
        if CONSTANTS.iter().any(|it| it.0 == word) {
            return String::from(word);
        }
        variables.push(word);
        format!("{:?}", variables.iter().position(|it| *it == word))
    };
    words.map(rename).collect()
}

#[test]
fn answers_are_those_of_resolution() {
    agree_with_resolution(program, seeds(150), 24);
}

#[test]
fn many_clauses_give_the_answers_of_resolution() {
    agree_with_resolution(facts, seeds(150) / 30, 200);
}

fn agree_with_resolution(
    program: fn(&mut Rng) -> (Vec<Vec<Term>>, String),
    seeds: u64,
    goals: usize,
) {
    let mut total = 0;
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let (clauses, source) = program(rng);
        let mut session = session(&source);
        for name in PREDICATES.into_iter().cycle().take(goals) {
            let (goal, mut found) = (Term::atom(rng, name, 2), Vec::new());
            resolve(&clauses, std::slice::from_ref(&goal), vec![None; VARIABLES], &mut found);
            let all = (1..VARIABLES)
                .map(Term::Variable)
                .fold(Term::Variable(0), |a, b| Term::Node("g", vec![a, b]));
            let expected =
                found.iter().map(|it| canonical(&all.show(it, &mut |number| format!("X{number}"))));
            let query = format!(r"exists X0 X1 X2 X3, {} /\ All = {}", goal.source(), all.source());
            let answers = session.query(&query).unwrap().map(|it| it.unwrap().to_string());
            let answers: Vec<_> = answers.map(|it| canonical(&it["All = ".len()..])).collect();
            assert_eq!(answers, Vec::from_iter(expected), "{source}\n{query}");
            let none =
                format!("forall (X0 : i) (X1 : i) (X2 : i) (X3 : i), {} -> false", goal.source());
            let expected = if found.is_empty() { "proved" } else { "no_proof" };
            assert_eq!(verdict(&mut session, &none), expected, "{source}\n{none}");
            total += found.len();
        }
    }
    assert!(total > 0);
}

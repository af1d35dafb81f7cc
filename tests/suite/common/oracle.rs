//! Random specifications over a finite domain, whose meaning is computed by Knaster-Tarski
//! iteration. No proof search goes into the expected verdicts.

use std::collections::BTreeSet;

use fastrand::Rng;

/// Which calls a specification makes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Debug)]
pub enum Profile {
    /// Nested and mutual fixed points, all called with ground arguments.
    Ground,
    /// Left recursion too, and calls with variables on both sides.
    Open,
    /// Also negations and implications that are reached before their variables are bound.
    Waiting,
    /// Also guards: any predicate may stand on the left.
    Guards,
    /// As `Guards`, with blocks whose fixed points alternate.
    Nested,
}

#[derive(Clone, Copy)]
enum Term {
    Constant(usize),
    /// The number of a variable in scope; 0 and 1 are the arguments.
    Variable(usize),
}

enum Formula {
    Atom(usize, Term, Term),
    Equal(Term, Term),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Not(Box<Formula>),
    /// These bind the next variable, and have a guard and a body.
    Some(Box<Formula>, Box<Formula>),
    All(Box<Formula>, Box<Formula>),
}

struct Predicate {
    coinductive: bool,
    /// Whether it reaches no `forall` and no implication.
    positive: bool,
    /// `None` for a list of facts.
    body: Option<Formula>,
    holds: BTreeSet<(usize, usize)>,
}

pub struct World {
    pub rng: Rng,
    profile: Profile,
    size: usize,
    predicates: Vec<Predicate>,
    blocks: Vec<std::ops::Range<usize>>,
}

const FACTS: usize = 2;

impl World {
    pub fn new(profile: Profile, seed: u64) -> World {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(2..=if profile >= Profile::Waiting { 3 } else { 6 });
        let mut facts = |_| {
            let holds = (0..2 * size).map(|_| (rng.usize(..size), rng.usize(..size))).collect();
            Predicate { coinductive: false, positive: true, body: None, holds }
        };
        let predicates = (0..FACTS).map(&mut facts).collect();
        let mut world = World { rng, profile, size, predicates, blocks: Vec::new() };
        for _ in 0..world.rng.usize(1..=3) {
            world.add_block();
        }
        world.solve();
        world
    }

    fn add_block(&mut self) {
        let block = self.predicates.len()..self.predicates.len() + self.rng.usize(1..=3);
        let (coinductive, positive) = (self.rng.usize(..5) < 2, self.rng.bool());
        for _ in block.clone() {
            let coinductive =
                if self.profile == Profile::Nested { self.rng.bool() } else { coinductive };
            self.predicates.push(Predicate {
                coinductive,
                positive,
                body: None,
                holds: BTreeSet::new(),
            });
        }
        self.blocks.push(block.clone());
        for predicate in block {
            let depth = self.rng.usize(2..=if self.profile >= Profile::Waiting { 3 } else { 4 });
            self.predicates[predicate].body = Some(self.formula(2, depth, positive));
        }
    }

    fn pick(&mut self, wanted: impl Fn(usize, &Predicate) -> bool) -> usize {
        let all = self.predicates.iter().enumerate();
        let choices: Vec<_> =
            all.filter(|(number, it)| wanted(*number, it)).map(|it| it.0).collect();
        choices[self.rng.usize(..choices.len())]
    }

    fn formula(&mut self, scope: usize, depth: usize, positive: bool) -> Formula {
        let first = self.blocks.last().unwrap().start;
        let [x, y] =
            [(); 2].map(|()| Term::Variable(self.rng.usize(..scope).max(self.rng.usize(..scope))));
        let guards = self.profile >= Profile::Guards;
        let lower = |number, it: &Predicate| number < first && (it.positive || guards);
        let usable = |_, it: &Predicate| it.positive || !positive;
        let roll = if depth == 0 { self.rng.usize(..20) } else { self.rng.usize(..120) };
        let part = |world: &mut World, scope| Box::new(world.formula(scope, depth - 1, positive));
        match roll {
            0..11 => Formula::Atom(self.pick(|number, _| number >= first), x, y),
            11..13 => Formula::Equal(
                x,
                if self.rng.bool() { y } else { Term::Constant(self.rng.usize(..self.size)) },
            ),
            17..20 if !positive => Formula::Not(Box::new(Formula::Atom(self.pick(lower), x, y))),
            13..20 => Formula::Atom(self.pick(usable), x, y),
            20..40 => Formula::And(part(self, scope), part(self, scope)),
            40..70 => Formula::Or(part(self, scope), part(self, scope)),
            _ => {
                let universal = !positive && self.rng.bool();
                let guard = match (self.profile, universal) {
                    (Profile::Ground, _) => self.rng.usize(..FACTS),
                    (_, true) => self.pick(lower),
                    (_, false) => self.pick(usable),
                };
                let new = Term::Variable(scope);
                let guard = Box::new(if self.rng.bool() {
                    Formula::Atom(guard, x, new)
                } else {
                    Formula::Atom(guard, new, x)
                });
                (if universal { Formula::All } else { Formula::Some })(guard, part(self, scope + 1))
            }
        }
    }

    /// Adds or removes one fact.
    pub fn change_a_fact(&mut self) {
        let fact = (self.rng.usize(..self.size), self.rng.usize(..self.size));
        let facts = &mut self.predicates[self.rng.usize(..FACTS)].holds;
        if !facts.remove(&fact) {
            facts.insert(fact);
        }
        self.solve();
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let size = self.size;
        (0..size * size).map(move |pair| (pair / size, pair % size))
    }

    fn solve(&mut self) {
        self.blocks.clone().into_iter().for_each(|block| self.solve_from(block));
    }

    /// Iterates the first of some predicates, and solves the others anew for each of its values.
    fn solve_from(&mut self, mut predicates: std::ops::Range<usize>) {
        let Some(first) = predicates.next() else { return };
        let coinductive = self.predicates[first].coinductive;
        self.predicates[first].holds = self.pairs().filter(|_| coinductive).collect();
        loop {
            self.solve_from(predicates.clone());
            let body = self.predicates[first].body.as_ref().unwrap();
            let next = self.pairs().filter(|&(x, y)| self.holds(body, &[x, y])).collect();
            if std::mem::replace(&mut self.predicates[first].holds, next)
                == self.predicates[first].holds
            {
                return;
            }
        }
    }

    fn holds(&self, formula: &Formula, values: &[usize]) -> bool {
        let value = |term: &Term| match *term {
            Term::Constant(constant) => constant,
            Term::Variable(variable) => values[variable],
        };
        let mut extended = (0..self.size).map(|new| [values, &[new]].concat());
        match formula {
            Formula::Atom(predicate, x, y) => {
                self.predicates[*predicate].holds.contains(&(value(x), value(y)))
            }
            Formula::Equal(x, y) => value(x) == value(y),
            Formula::And(a, b) => self.holds(a, values) && self.holds(b, values),
            Formula::Or(a, b) => self.holds(a, values) || self.holds(b, values),
            Formula::Not(a) => !self.holds(a, values),
            Formula::Some(guard, body) => {
                extended.any(|it| self.holds(guard, &it) && self.holds(body, &it))
            }
            Formula::All(guard, body) => {
                extended.all(|it| !self.holds(guard, &it) || self.holds(body, &it))
            }
        }
    }

    /// A coinductive or nested goal is tabled only if it is ground.
    fn atom(&self, predicate: usize, x: &str, y: &str) -> String {
        let is_nested = self.profile == Profile::Nested && predicate >= FACTS;
        match is_nested || self.predicates[predicate].coinductive && self.profile != Profile::Ground
        {
            true => format!("(node {x} /\\ node {y} /\\ p{predicate} {x} {y})"),
            false => format!("p{predicate} {x} {y}"),
        }
    }

    /// `node` keeps each variable within the domain, sooner or later.
    fn show(&self, formula: &Formula, scope: usize) -> String {
        let term = |term: &Term| match term {
            Term::Constant(constant) => format!("c{constant}"),
            Term::Variable(variable) => format!("V{variable}"),
        };
        let (show, inner) = (|it| self.show(it, scope), |it| self.show(it, scope + 1));
        let ground = |text: String| match self.profile {
            Profile::Open => format!(
                "({}{text})",
                (0..scope).map(|it| format!("node V{it} /\\ ")).collect::<String>()
            ),
            _ => text,
        };
        let node = if self.profile == Profile::Ground {
            String::new()
        } else {
            format!(" /\\ node V{scope}")
        };
        match formula {
            Formula::Atom(predicate, x, y) => self.atom(*predicate, &term(x), &term(y)),
            Formula::Equal(x, y) => format!("{} = {}", term(x), term(y)),
            Formula::And(a, b) => format!("({} /\\ {})", show(a), show(b)),
            Formula::Or(a, b) => format!("({} \\/ {})", show(a), show(b)),
            Formula::Not(a) => ground(format!("({} -> false)", show(a))),
            Formula::Some(guard, body) => {
                format!("(exists V{scope}, {} /\\ {}{node})", inner(guard), inner(body))
            }
            Formula::All(guard, body) => {
                ground(format!("(forall V{scope}, {}{node} -> {})", inner(guard), inner(body)))
            }
        }
    }

    pub fn text(&self) -> String {
        let list = |items: Vec<String>, separator| items.join(separator);
        let by = |clauses: Vec<String>| {
            if clauses.is_empty() {
                String::new()
            } else {
                format!(" by\n  {}", clauses.join(" ;\n  "))
            }
        };
        let constants = list((0..self.size).map(|it| format!("c{it}")).collect(), ", ");
        let mut text = format!("Kind i type.\nType {constants} i.\n");
        text += &format!(
            "Define node : i -> prop{}.\n",
            by((0..self.size).map(|it| format!("node c{it}")).collect())
        );
        for (number, facts) in self.predicates[..FACTS].iter().enumerate() {
            let facts = facts.holds.iter().map(|(x, y)| format!("p{number} c{x} c{y}"));
            text += &format!("Define p{number} : i -> i -> prop{}.\n", by(facts.collect()));
        }
        for block in &self.blocks {
            let keyword = |it: usize| {
                if self.predicates[it].coinductive { "coinductive" } else { "inductive" }
            };
            let heads = block.clone().map(|it| format!("{} p{it} : i -> i -> prop", keyword(it)));
            let nested = if self.profile == Profile::Nested { "nested " } else { "" };
            let body = |number: usize| self.show(self.predicates[number].body.as_ref().unwrap(), 2);
            let clauses = block.clone().map(|it| format!("p{it} V0 V1 := {}", body(it)));
            text += &format!(
                "Define {nested}{}{}.\n",
                list(heads.collect(), ", "),
                by(clauses.collect())
            );
        }
        text
    }

    /// Goals, each with whether it holds. They are the same goals after a change of facts.
    pub fn goals(&self) -> Vec<(String, bool)> {
        let mut goals = Vec::new();
        for (number, predicate) in self.predicates.iter().enumerate().skip(FACTS) {
            for (x, y) in self.pairs() {
                let (atom, holds) =
                    (format!("p{number} c{x} c{y}"), predicate.holds.contains(&(x, y)));
                let left = predicate.positive || self.profile >= Profile::Guards;
                if left && (x + y) % 3 == 0 {
                    goals.push((format!("{atom} -> false"), !holds));
                }
                goals.push((atom, holds));
                if self.profile == Profile::Ground || (x + y) % 2 == 0 {
                    continue;
                }
                let open = self.atom(number, &format!("c{x}"), "Y");
                goals.push((format!("exists Y, {open} /\\ Y = c{y}"), holds));
                goals.push((
                    format!(
                        "exists X Y, {} /\\ X = c{x} /\\ Y = c{y}",
                        self.atom(number, "X", "Y")
                    ),
                    holds,
                ));
                if left {
                    let others =
                        (0..self.size).filter(|&it| it != y).map(|it| format!("c{it} :: "));
                    let others = others.collect::<String>();
                    goals.push((
                        format!("forall Y, {open} /\\ node Y -> member Y ({others}nil)"),
                        !holds,
                    ));
                }
            }
        }
        goals
    }
}

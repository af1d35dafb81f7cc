//! Success patterns: which roots the arguments of a call must have, for a clause to have a solution.
//!
//! The head says some of that. The rest comes from the calls in the body: `step P A Q := body P B /\ …`
//! is of use only for the roots of `P` that `body` has a clause for. A call counts only if all before
//! it is Horn clauses and equations, so that skipping the clause skips no side effect and no table entry.

use rustc_hash::FxHashMap;

use crate::spec::{Builtin, Clauses, Formula, Node, Spec, Symbol, Term, TypeNode};
use crate::term::{Cell, Shape, Tag, Terms};

/// The most clauses of a predicate that is looked at.
pub const MOST_CLAUSES: usize = 64;
/// The most roots that a call can require.
const MOST_ROOTS: usize = 24;
/// How many calls deep a pattern is followed within a block.
const ROUNDS: usize = 2;

/// The roots that a term may have. `None` allows any.
pub type Roots = Option<Vec<Shape>>;

/// What a clause requires of one argument.
pub struct Pattern {
    pub roots: Roots,
    /// For each part, if the head has a constant here.
    pub parts: Vec<Roots>,
}

/// What is known of one symbol.
struct Known {
    /// The constructor of the type that it gives.
    target: TypeNode,
    /// Whether a call can reach nothing but equations and untabled Horn clauses, perhaps with `nabla`.
    horn: bool,
    /// For each clause and argument, unless the clauses are too many.
    clauses: Option<Vec<Vec<Pattern>>>,
}

/// The success patterns of all clauses.
#[derive(Default)]
pub struct SuccessPatterns {
    /// For each symbol.
    known: Vec<Known>,
    /// How many symbols have each target.
    constants: FxHashMap<TypeNode, usize>,
}

/// The shape that every instance of an interned term has.
pub fn root(term: Cell) -> Option<Shape> {
    matches!(term.tag(), Tag::Constant | Tag::Literal).then(|| term.shape())
}

/// The clauses of a predicate that can be searched.
pub fn clauses_of(spec: &Spec, predicate: Symbol) -> Option<&Clauses> {
    spec[predicate].definition.as_ref().filter(|it| it.stratified)?.clauses.as_ref()
}

impl SuccessPatterns {
    /// Takes in the symbols that `spec` has gained. For each, `heads` holds the interned arguments of
    /// one clause after another.
    pub fn extend(&mut self, spec: &Spec, terms: &mut Terms, heads: &[Vec<Cell>]) {
        let new = (self.known.len() as u32..).map(Symbol).zip(heads);
        self.known.extend(new.clone().map(|(symbol, _)| Known {
            target: *spec[symbol].ty.target().label(),
            horn: clauses_of(spec, symbol).is_some()
                && spec[symbol].definition.as_ref().is_some_and(|it| !it.tabled),
            clauses: None,
        }));
        for (symbol, _) in new.clone() {
            *self.constants.entry(self.known[symbol.index()].target).or_default() += 1;
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (symbol, _) in new.clone() {
                let mut clauses = clauses_of(spec, symbol).into_iter().flat_map(Clauses::written);
                if self.known[symbol.index()].horn
                    && !clauses.all(|it| self.is_horn(it.root().child(1)))
                {
                    (self.known[symbol.index()].horn, changed) = (false, true);
                }
            }
        }
        for (symbol, heads) in (0..=ROUNDS).flat_map(|_| new.clone()) {
            let Some(clauses) = clauses_of(spec, symbol).filter(|it| it.len() <= MOST_CLAUSES)
            else {
                continue;
            };
            let arity = spec[symbol].ty.arity();
            let patterns = clauses.iter().enumerate().map(|(number, clause)| {
                self.of_clause(terms, &clause, &heads[number * arity..][..arity])
            });
            self.known[symbol.index()].clauses = Some(patterns.collect());
        }
    }

    /// For each clause and argument, unless the clauses are too many.
    pub fn of(&self, predicate: Symbol) -> Option<&[Vec<Pattern>]> {
        self.known[predicate.index()].clauses.as_deref()
    }

    fn is_horn(&self, goal: Term<'_>) -> bool {
        let mut pending = vec![goal];
        while let Some(goal) = pending.pop() {
            match (goal.builtin(), goal.label()) {
                (Some(Builtin::True | Builtin::False | Builtin::Equal), _) => {}
                (Some(Builtin::And | Builtin::Or), _) => pending.extend(goal.children()),
                (Some(Builtin::Exists | Builtin::Nabla), _) => pending.push(goal.child(0).child(0)),
                (None, Node::Symbol(symbol)) if self.known[symbol.index()].horn => {}
                _ => return false,
            }
        }
        true
    }

    fn of_clause(&self, terms: &mut Terms, clause: &Formula, head: &[Cell]) -> Vec<Pattern> {
        let mut allowed: Vec<Roots> = vec![None; clause.variables.len()];
        let mut goals = vec![clause.root().child(1)];
        while let Some(goal) = goals.pop() {
            match goal.builtin() {
                Some(Builtin::And) => goals.extend([goal.child(1), goal.child(0)]),
                Some(Builtin::Exists | Builtin::Nabla) => goals.push(goal.child(0).child(0)),
                _ if self.is_horn(goal) => self.narrow(terms, goal, &mut allowed),
                _ => break,
            }
        }
        let roots = |term: &Cell| match term.tag() {
            Tag::Parameter => allowed[term.payload() as usize].clone(),
            _ => root(*term).map(|shape| vec![shape]),
        };
        let pattern = |argument: &Cell| Pattern {
            roots: roots(argument),
            parts: root(*argument)
                .iter()
                .flat_map(|_| terms.parts_of(*argument))
                .map(roots)
                .collect(),
        };
        head.iter().map(pattern).collect()
    }

    /// Narrows the roots of the variables that are arguments of an equation or a call.
    fn narrow(&self, terms: &mut Terms, goal: Term<'_>, allowed: &mut [Roots]) {
        let written = |argument: Term<'_>| match argument.label() {
            Node::Symbol(symbol) => Some(Shape::constant(*symbol, argument.children().count())),
            Node::Literal(literal) => Some(terms.store.literal(literal).shape()),
            _ => None,
        };
        let given: Vec<Option<Shape>> = goal.children().map(written).collect();
        for (number, argument) in goal.children().enumerate() {
            let Some(variable) = argument.as_variable() else { continue };
            let roots = match (goal.builtin(), goal.label()) {
                (Some(Builtin::Equal), _) => given[1 - number].map(|shape| vec![shape]),
                (None, &Node::Symbol(callee)) => self.of_call(callee, &given, number),
                _ => None,
            };
            match (&mut allowed[variable.0], roots) {
                (Some(before), Some(roots)) => before.retain(|shape| roots.contains(shape)),
                (before @ None, roots) => *before = roots,
                _ => {}
            }
        }
    }

    /// The roots that one argument of a call may have, if the others have those `given`.
    fn of_call(&self, callee: Symbol, given: &[Option<Shape>], argument: usize) -> Roots {
        let agrees = |(pattern, given): (&Pattern, &Option<Shape>)| {
            pattern.roots.as_ref().zip(*given).is_none_or(|(roots, given)| roots.contains(&given))
        };
        let mut all = Vec::new();
        for clause in self.of(callee)?.iter().filter(|it| it.iter().zip(given).all(agrees)) {
            all.extend(clause[argument].roots.as_ref()?);
        }
        all.sort_unstable_by_key(|shape: &Shape| shape.0);
        all.dedup();
        (all.len() <= MOST_ROOTS && !self.is_whole_type(&all)).then_some(all)
    }

    /// Whether some roots are all the constants of a type, so that a test for them is hardly worth it.
    fn is_whole_type(&self, roots: &[Shape]) -> bool {
        let constant = roots.first().filter(|it| it.tag() == Tag::Constant);
        let target = constant.map(|it| self.known[it.symbol().index()].target);
        target.is_some_and(|it| self.constants[&it] <= roots.len())
    }
}

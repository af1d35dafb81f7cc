//! The clauses within reach of a statement, and the constants of its types.

use rustc_hash::FxHashMap;

use super::heap::{Cell, Cells, Heap, Root};
use super::property::Property;
use crate::derivation::{Head, Holds, Importer, Term, Walk};
use crate::prove::values::{Sort, Values};
use crate::spec::{Builtin, Flavour, Spec, Symbol, TypeNode};

/// A predicate with more clauses is left to the engine.
const MOST_CLAUSES: usize = 1 << 14;
/// The most types that get constants. A nested type may lead to ever more.
const MOST_SORTS: usize = 128;

pub struct Clause {
    pub variables: usize,
    pub arguments: Cells,
    pub body: Cell,
    /// Whether it calls its own block.
    pub recursive: bool,
}

pub struct Predicate {
    pub clauses: Vec<Clause>,
    /// The argument that the heads tell apart by the most constants, if they have any.
    pub subject: Option<usize>,
    /// Whether it may hold without a finite derivation.
    pub coinductive: bool,
}

/// How the terms of a type are made. Types go by their index in [`Program::sorts`].
pub enum Shape {
    Number,
    Text,
    Function(usize, usize),
    /// Each constant with the types of its arguments, those with fewer first.
    Data(Vec<(Symbol, Vec<usize>)>),
}

/// A [`Property`] on the heap.
pub struct Goal {
    /// The type of each quantifier, and whether it is a `nabla`. The last one is first.
    pub quantifiers: Vec<(usize, bool)>,
    pub levels: u32,
    /// See [`Property::orders`].
    pub orders: [Vec<Cell>; 3],
    pub conclusion: Cell,
}

#[derive(Default)]
pub struct Program {
    /// It holds all terms here. Each search starts from a copy.
    pub heap: Heap,
    /// Those that are left to the engine are missing.
    pub predicates: FxHashMap<Symbol, Predicate>,
    pub sorts: Vec<Shape>,
    pub goals: Vec<Goal>,
}

impl Program {
    /// Drops the properties that are too large.
    pub fn new(spec: &Spec, properties: &mut Vec<Property>) -> Program {
        let (mut program, mut sorts, mut pending) = (Program::default(), Vec::new(), Vec::new());
        properties.retain(|it| program.add_goal(it, &mut sorts).is_some());
        for Property { hypotheses, conclusion, .. } in &*properties {
            pending.extend(hypotheses.iter().chain([conclusion]).flat_map(predicates));
        }
        let mut seen = vec![false; spec.declarations().len()];
        while let Some(symbol) = pending.pop() {
            if !std::mem::replace(&mut seen[symbol.index()], true) {
                program.add_predicate(spec, symbol, &mut pending);
            }
        }
        let values = Values::new(spec);
        while let Some(sort) = sorts.get(program.sorts.len()).cloned() {
            program.sorts.push(match sort.shape() {
                (TypeNode::NAT, _) => Shape::Number,
                (TypeNode::STRING, _) => Shape::Text,
                (TypeNode::Arrow, [from, to]) => {
                    Shape::Function(number(&mut sorts, from), number(&mut sorts, to))
                }
                _ if program.sorts.len() >= MOST_SORTS => Shape::Data(Vec::new()),
                _ => {
                    let numbered = |(symbol, arguments): (Symbol, Vec<Sort>)| {
                        (symbol, Vec::from_iter(arguments.iter().map(|it| number(&mut sorts, it))))
                    };
                    let mut constants = Vec::from_iter(values.constants(&sort).map(numbered));
                    constants.sort_by_key(|it| it.1.len());
                    Shape::Data(constants)
                }
            });
        }
        program
    }

    fn add_goal(&mut self, property: &Property, sorts: &mut Vec<Sort>) -> Option<()> {
        // Equal orders get equal cells.
        let mut cells = FxHashMap::default();
        let mut import = |it: &Term| *cells.entry(it.clone()).or_insert(self.heap.import(it, 0));
        let [a, b, c] =
            property.orders().map(|it| it.iter().map(&mut import).collect::<Option<_>>());
        let quantifiers = property.quantifiers.iter();
        self.goals.push(Goal {
            quantifiers: quantifiers.map(|it| (number(sorts, &it.sort), it.is_nabla)).collect(),
            levels: property.levels(),
            orders: [a?, b?, c?],
            conclusion: import(&property.conclusion)?,
        });
        Some(())
    }

    fn add_predicate(
        &mut self,
        spec: &Spec,
        symbol: Symbol,
        calls: &mut Vec<Symbol>,
    ) -> Option<()> {
        let definition = spec[symbol].definition.as_ref().filter(|it| it.stratified)?;
        let written = definition.clauses.as_ref().filter(|it| it.len() <= MOST_CLAUSES)?;
        let mut clauses = Vec::new();
        for clause in written.iter() {
            let (importer, root) = (Importer::new(spec, &clause), clause.root());
            let (body, first) = (importer.term(root.child(1)), calls.len());
            calls.extend(predicates(&body));
            let arguments = root.child(0).children().map(|it| importer.term(it));
            clauses.push(Clause {
                variables: clause.free_variables().count(),
                arguments: arguments.map(|it| self.heap.import(&it, 0)).collect::<Option<_>>()?,
                body: self.heap.import(&body, 0)?,
                recursive: calls[first..].iter().any(|&it| it >= definition.block),
            });
        }
        let constants = |place: usize| {
            let roots = clauses.iter().filter_map(|it| it.arguments.get(place));
            let symbols = roots.filter_map(|&it| match self.heap[it].root {
                Root::Symbol(symbol) => Some(symbol),
                _ => None,
            });
            symbols.collect::<std::collections::BTreeSet<_>>().len()
        };
        let places = (0..spec[symbol].ty.arity()).rev().map(|place| (place, constants(place)));
        let subject = places.filter(|it| it.1 > 0).max_by_key(|it| it.1).map(|it| it.0);
        let coinductive = definition.recursive
            && (definition.flavour() == Flavour::Coinductive || spec.is_nested(symbol));
        self.predicates.insert(symbol, Predicate { clauses, subject, coinductive });
        Some(())
    }
}

/// The index of a type, which is added if it is new.
fn number(sorts: &mut Vec<Sort>, sort: &Sort) -> usize {
    sorts.iter().position(|it| it == sort).unwrap_or_else(|| {
        sorts.push(sort.clone());
        sorts.len() - 1
    })
}

/// The predicates in a formula, other than built-ins.
fn predicates(formula: &Term) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    formula.walk::<()>(|term, _| {
        if let Head::Predicate(symbol) = *term.head() {
            symbols.extend(Builtin::of(symbol).is_none().then_some(symbol));
        }
        if term.holds(Holds::FORMULAS) { Walk::Enter } else { Walk::Skip }
    });
    symbols
}

//! The compiled predicates of a specification.

use std::sync::Arc;

use super::clause::Code;
use super::instruction::{Guard, Instruction};
use super::operand::Label;
use super::relations::{is_game, is_relation};
use super::select::{Index, MOST_CLAUSES, RootTest, SuccessPatterns, clauses_of};
use crate::spec::{Builtin, Clauses, Flavour, Formula, Spec, Symbol, Traits};
use crate::term::Terms;

/// How a call is answered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Clauses,
    /// By the resolver, since the predicate is marked `inductive` or `coinductive`.
    FixedPoint(Flavour),
    Builtin(Builtin),
    /// The prelude's `between`.
    Between,
    /// A constant, or a predicate whose definition was faulty.
    Undefined,
}

/// What the machine needs to call a symbol.
pub struct Predicate {
    pub method: Method,
    /// Whether the fast path can make the call: it only tries the clauses, and they are few.
    pub fast: bool,
    /// Whether its block is nested.
    pub nested: bool,
    /// Whether the memo may answer its calls.
    pub is_relation: bool,
    /// Whether the memo may unfold its goals.
    pub is_game: bool,
    pub arity: usize,
    pub traits: Traits,
    pub index: Index,
    /// Only if the call is `fast`.
    pub root_test: Option<RootTest>,
}

/// The code of a specification, and the way into it for each symbol.
pub struct Program {
    pub code: Code,
    predicates: Vec<Predicate>,
    patterns: SuccessPatterns,
}

impl Program {
    /// A program without predicates. If it is `tracing`, a search can record its choices.
    pub fn new(tracing: bool) -> Program {
        Program {
            code: Code::new(tracing),
            predicates: Vec::new(),
            patterns: SuccessPatterns::default(),
        }
    }

    /// For each symbol, in the order of their numbers.
    pub fn predicates(&self) -> &[Predicate] {
        &self.predicates
    }

    /// The guard whose instruction has this label.
    pub fn guard(&self, label: Label) -> &Guard {
        match &self.code.instructions[label as usize] {
            Instruction::Guard(guard) => guard,
            _ => unreachable!("the label is that of a guard"),
        }
    }

    /// Compiles the predicates that `spec` has gained.
    pub fn extend(&mut self, spec: &Spec, terms: &mut Terms) {
        terms.store.learn(spec);
        let new = (self.predicates.len() as u32..spec.declarations().len() as u32).map(Symbol);
        let (mut labels, mut heads) = (Vec::new(), Vec::new());
        for symbol in new.clone() {
            let clauses = clauses_of(spec, symbol).into_iter().flat_map(Clauses::iter);
            let are_many = clauses_of(spec, symbol).is_some_and(|it| it.len() > MOST_CLAUSES);
            let mut arguments = Vec::new();
            let compile = |(number, clause): (usize, Arc<Formula>)| match are_many
                && clause.is_ground_fact()
            {
                true => self.code.add_fact(terms, (number, &clause), &mut arguments),
                false => self.code.add_clause(spec, terms, (number, &clause), &mut arguments),
            };
            labels.push(clauses.enumerate().map(compile).collect());
            heads.push(arguments);
        }
        self.patterns.extend(spec, terms, &heads);
        for ((symbol, labels), heads) in new.zip(labels).zip(heads) {
            let declaration = &spec[symbol];
            let definition = declaration.definition.as_ref().filter(|it| it.stratified);
            let method = match (Builtin::of(symbol), definition) {
                (Some(builtin), _) => Method::Builtin(builtin),
                _ if spec.is_between(symbol) => Method::Between,
                (None, Some(definition)) if definition.tabled => {
                    Method::FixedPoint(definition.flavour())
                }
                (None, Some(_)) => Method::Clauses,
                (None, None) => Method::Undefined,
            };
            let (arity, traits) = (declaration.ty.arity(), declaration.traits);
            // A trace does not follow a coinductive atom, whether or not it is tabled.
            let cited = self.code.tracing
                && definition.is_some_and(|it| it.flavour() == Flavour::Coinductive);
            let index = Index::new(labels, heads, self.patterns.of(symbol));
            let fast = method == Method::Clauses && !cited && !index.has_lists();
            let root_test = index.root_test().filter(|_| fast);
            let nested = definition.is_some() && spec.is_nested(symbol);
            self.predicates.push(Predicate {
                method,
                fast,
                nested,
                is_relation: !self.code.tracing && is_relation(spec, symbol),
                is_game: !self.code.tracing && !nested && is_game(spec, symbol),
                root_test,
                arity,
                traits,
                index,
            });
        }
    }
}

impl std::ops::Index<Symbol> for Program {
    type Output = Predicate;

    fn index(&self, symbol: Symbol) -> &Predicate {
        &self.predicates[symbol.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::compile::NEAR;
    use crate::engine::context::Context;
    use crate::term::{Cell, Tag};

    const SIGNATURE: &str = "Kind i type. Type a, b, c, d i.";

    /// How many clauses of `p` are left for a call. `_` is an unbound variable.
    fn selected(definitions: &str, arguments: &[&str]) -> usize {
        let spec = Spec::of(&format!("{SIGNATURE} {definitions}"));
        let (mut program, mut terms, mut registers) =
            (Program::new(false), Terms::new(), [Cell::TRUE; NEAR]);
        program.extend(&spec, &mut terms);
        for (register, name) in registers.iter_mut().zip(arguments) {
            *register =
                spec.lookup(name).map_or_else(|| terms.heap.variable(Tag::Logic, 0), Cell::symbol);
        }
        let index = &program[spec.lookup("p").unwrap()].index;
        let first = index.select(&mut terms, &mut registers, Context::default());
        let rests = std::iter::successors(Some(first), |&it| {
            (!it.is_empty()).then(|| index.split_first(it).1)
        });
        rests.count() - 1
    }

    #[test]
    fn every_bound_argument_narrows_the_clauses() {
        let facts = "Define p : i -> i -> prop by p a a ; p a b ; p b b ; p _ c.";
        for (arguments, count) in
            [(["_", "_"], 4), (["a", "_"], 3), (["_", "b"], 2), (["a", "b"], 1)]
        {
            assert_eq!(selected(facts, &arguments), count, "{arguments:?}");
        }
    }

    #[test]
    fn many_clauses_are_narrowed_by_the_best_argument() {
        let facts =
            format!("Define p : i -> i -> prop by {} p a b ; p _ c.", "p a a ; ".repeat(100));
        for (arguments, count) in [(["a", "_"], 102), (["a", "b"], 1), (["d", "_"], 1)] {
            assert_eq!(selected(&facts, &arguments), count, "{arguments:?}");
        }
    }

    #[test]
    fn many_clauses_are_narrowed_inside_their_arguments() {
        let facts =
            (0..100).map(|it| format!("p (g (n {} X) (n {it} X)) ; ", it % 10)).collect::<String>();
        let spec = Spec::of(&format!(
            "Kind i type. Type g i -> i -> i. Type n nat -> i -> i. Define p : i -> prop by {facts} p _."
        ));
        let (mut program, mut terms) = (Program::new(false), Terms::new());
        program.extend(&spec, &mut terms);
        let (index, g) = (&program[spec.lookup("p").unwrap()].index, spec.lookup("g").unwrap());
        let ([g, n], unknown) = (
            [g, spec.lookup("n").unwrap()].map(|it| crate::term::Shape::constant(it, 2)),
            terms.heap.variable(Tag::Logic, 0),
        );
        for (numbers, count) in [
            ([None, None], 101),
            ([Some(7), None], 11),
            ([None, Some(7)], 2),
            ([None, Some(100)], 1),
        ] {
            let parts = numbers
                .map(|it| terms.make(n, &[it.and_then(Cell::small).unwrap_or(unknown), unknown]));
            let mut registers = [terms.make(g, &parts); NEAR];
            let first = index.select(&mut terms, &mut registers, Context::default());
            let rests = std::iter::successors(Some(first), |&it| {
                (!it.is_empty()).then(|| index.split_first(it).1)
            });
            assert_eq!(rests.count() - 1, count, "{numbers:?}");
        }
    }

    #[test]
    fn a_call_in_the_body_narrows_them_unless_an_effect_comes_first() {
        let with = |first| {
            format!(
                "Define q : i -> prop by q a. Define p : i -> prop by p X := {first} /\\ q X ; p _."
            )
        };
        assert_eq!(selected(&with("true"), &["b"]), 1);
        assert_eq!(selected(&with("print X"), &["b"]), 2);
    }

    #[test]
    fn a_recursion_over_a_list_moves_no_argument() {
        let (spec, mut program) = (Spec::new(), Program::new(false));
        program.extend(&spec, &mut Terms::new());
        let member = spec.lookup("member").unwrap();
        let mut moves = program.code.instructions.iter().filter_map(|it| match it {
            Instruction::Call { predicate, moves, .. } if *predicate == member => Some(moves.len()),
            _ => None,
        });
        assert_eq!(moves.next(), Some(0));
    }
}

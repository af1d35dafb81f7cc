//! From the formulas of a specification to the terms of derivations.

use std::rc::Rc;

use super::{Annotation, Binder, Head, Term, Walk};
use crate::spec::{self, Builtin, Formula, Node, Spec, Symbol, TypeNode};

impl Term {
    /// A symbol applied to `parts`. A built-in that only prints means `true`.
    pub fn symbol(spec: &Spec, symbol: Symbol, parts: impl ExactSizeIterator<Item = Term>) -> Term {
        let ty = &spec[symbol].ty;
        if Builtin::of(symbol).is_some_and(Builtin::prints) {
            let truth = Term::formula(Builtin::True, []);
            return (parts.len()..ty.arity())
                .fold(truth, |it, _| Term::lambda(Annotation::default(), it));
        }
        // An operator of arithmetic is a part of its comparison, and no term that a variable could be.
        let is_predicate = *ty.target().label() == TypeNode::PROP
            || Builtin::of(symbol).is_some_and(Builtin::is_operator);
        Term::new(
            if is_predicate { Head::Predicate(symbol) } else { Head::Constant(symbol) },
            parts,
        )
    }
}

/// Converts the parts of one formula. Its free variables become the loose indices from 0 up, in the
/// order of their first occurrence.
pub struct Importer<'a> {
    spec: &'a Spec,
    formula: &'a Formula,
    /// For each variable, how many free ones come before it.
    indices: Vec<u32>,
    lambda: fn(Annotation, Term) -> Term,
}

impl<'a> Importer<'a> {
    pub fn new(spec: &'a Spec, formula: &'a Formula) -> Importer<'a> {
        let count = |free: &mut u32, it: &spec::Variable| {
            Some(std::mem::replace(free, *free + u32::from(it.free)))
        };
        let indices = formula.variables.iter().scan(0, count).collect();
        Importer { spec, formula, indices, lambda: Term::lambda }
    }

    /// An importer whose terms are [as they are written](Term::written_lambda).
    pub fn as_written(spec: &'a Spec, formula: &'a Formula) -> Importer<'a> {
        Importer { lambda: Term::written_lambda, ..Importer::new(spec, formula) }
    }

    /// Whether the [closure](Self::closure) has all the binders and all the terms of the formula.
    pub fn keeps_all_types(&self, closure: &Term) -> bool {
        let mut binders = 0;
        closure.walk::<()>(|term, _| {
            binders += usize::from(term.is_lambda());
            Walk::Enter
        });
        let vanishes = |node: spec::Term<'_>| {
            matches!(node.label(), Node::Redex) || node.builtin().is_some_and(Builtin::prints)
        };
        binders == self.formula.variables.len() && !self.formula.root().nodes().any(vanishes)
    }

    /// The loose index of a free variable.
    pub fn index(&self, variable: spec::VariableId) -> usize {
        self.indices[variable.0] as usize
    }

    /// How each free variable is written.
    pub fn annotations(&self) -> Vec<Annotation> {
        self.formula.free_variables().map(|variable| self.annotation(variable)).collect()
    }

    fn annotation(&self, variable: spec::VariableId) -> Annotation {
        let spec::Variable { name, ty, .. } = &self.formula.variables[variable.0];
        Annotation(Some(Rc::new(Binder { name: name.clone(), ty: Some(ty.clone()) })))
    }

    pub fn term(&self, term: spec::Term<'_>) -> Term {
        let mut occurrences = term.occurrences();
        term.fold(|node, parts: &mut [Term]| match node.label() {
            Node::Symbol(symbol) => Term::symbol(self.spec, *symbol, parts.iter().cloned()),
            Node::Literal(literal) => Term::atom(Head::Literal(literal.clone())),
            Node::Lambda(variable) => (self.lambda)(self.annotation(*variable), parts[0].clone()),
            Node::Redex => parts[0].apply(&parts[1..]),
            Node::Variable(variable) => {
                let (depth, index) = occurrences.pop().unwrap_or_default();
                let index = index.unwrap_or(depth + self.indices[variable.0]);
                Term::new(Head::Bound(index), parts.iter().cloned())
            }
            Node::Clause => unreachable!("a clause is not part of a term"),
        })
    }

    /// The whole formula, with its free variables bound by `quantifier`.
    pub fn closure(&self, quantifier: Builtin) -> Term {
        let annotations = self.annotations();
        let reversed = |&index: &u32| (annotations.len() as u32).saturating_sub(index + 1);
        let importer = Importer { indices: self.indices.iter().map(reversed).collect(), ..*self };
        let close = |body, it| Term::formula(quantifier, [(self.lambda)(it, body)]);
        annotations.into_iter().rfold(importer.term(self.formula.root()), close)
    }
}

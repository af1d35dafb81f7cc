//! From the formulas of a specification to the terms of derivations.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Annotation, Binder, Head, Term, Ty, Types, Tys};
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
    /// The type of each variable, if the importer is [typed](Self::typed).
    types: Vec<Ty>,
    /// What each quantifier and polymorphic predicate then carries, by its position.
    carried: FxHashMap<usize, Ty>,
}

impl<'a> Importer<'a> {
    pub fn new(spec: &'a Spec, formula: &'a Formula) -> Importer<'a> {
        let count = |free: &mut u32, it: &spec::Variable| {
            Some(std::mem::replace(free, *free + u32::from(it.free)))
        };
        let indices = formula.variables.iter().scan(0, count).collect();
        let (types, carried) = Default::default();
        Importer { spec, formula, indices, lambda: Term::lambda, types, carried }
    }

    /// An importer whose terms carry the types that the formula was found to have, each after a `change`.
    pub fn typed(
        spec: &'a Spec,
        formula: &'a Formula,
        types: &mut Types,
        mut change: impl FnMut(&mut Types, Ty) -> Option<Ty>,
    ) -> Option<Importer<'a>> {
        let mut import = |types: &mut Types, ty| {
            let ty = types.import(ty);
            change(types, ty)
        };
        let mut importer = Importer::new(spec, formula);
        let variables = formula.variables.iter().map(|it| import(types, &it.ty));
        importer.types = variables.collect::<Option<_>>()?;
        for (position, values) in &formula.parameters {
            let values = values.iter().map(|it| import(types, it)).collect::<Option<Tys>>()?;
            importer.carried.insert(*position, types.pack(&values)?);
        }
        for node in formula.root().nodes() {
            if let Some(Builtin::Forall | Builtin::Exists | Builtin::Nabla) = node.builtin()
                && let Node::Lambda(variable) = node.child(0).label()
            {
                importer.carried.insert(node.position(), importer.types[variable.0]);
            }
        }
        Some(importer)
    }

    /// The type of each free variable, if the importer is [typed](Self::typed).
    pub fn free_types(&self) -> Vec<Ty> {
        self.formula.free_variables().filter_map(|it| self.types.get(it.0).copied()).collect()
    }

    /// An importer whose terms are [as they are written](Term::written_lambda).
    pub fn as_written(spec: &'a Spec, formula: &'a Formula) -> Importer<'a> {
        Importer { lambda: Term::written_lambda, ..Importer::new(spec, formula) }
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
            Node::Symbol(symbol) => match self.carried.get(&node.position()) {
                Some(&ty) if !node.builtin().is_some_and(Builtin::prints) => {
                    Term::typed(Head::Predicate(*symbol), Some(ty), parts.iter().cloned())
                }
                _ => Term::symbol(self.spec, *symbol, parts.iter().cloned()),
            },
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
    pub fn closure(mut self, quantifier: Builtin) -> Term {
        let (annotations, types) = (self.annotations(), self.free_types());
        for index in &mut self.indices {
            *index = (annotations.len() as u32).saturating_sub(*index + 1);
        }
        let close = |body, (place, annotation)| {
            let (head, ty) = (Head::Predicate(quantifier.symbol()), types.get(place).copied());
            Term::typed(head, ty, [(self.lambda)(annotation, body)])
        };
        annotations.into_iter().enumerate().rfold(self.term(self.formula.root()), close)
    }
}

//! The small closed terms of a type.

use std::rc::Rc;

use crate::derivation::{Head, Term};
use crate::spec::{Builtin, Literal, Spec, Subtree, Symbol, TypeNode};

/// The most nodes of a type that has values here. It bounds the recursion.
const LARGEST_TYPE: usize = 64;
/// The most terms of one type and size.
const MOST: usize = 60;
/// The size of a nominal, in a type that has constants.
const NOMINAL_SIZE: usize = 4;
/// The nominals from this number on stand for bound variables.
const BOUND: u32 = 1 << 20;

/// A type. A parameter in it is a type without constants.
#[derive(Clone, PartialEq, Eq)]
pub struct Sort(TypeNode, Rc<[Sort]>);

impl Sort {
    /// The sort of the variable of a quantifier. A scope that is η-short is a partial atom.
    pub fn bound_by(spec: &Spec, scope: &Term) -> Option<Sort> {
        let annotation = scope.annotation();
        let ty = match scope.head() {
            Head::Predicate(it) => {
                spec[*it].ty.results().nth(scope.parts().len())?.children().next()?
            }
            _ => annotation.ty()?.root(),
        };
        (ty.extent().len() <= LARGEST_TYPE).then(|| Sort::instance(ty, &[]))
    }

    /// Its root and its parts.
    pub fn shape(&self) -> (TypeNode, &[Sort]) {
        (self.0, &self.1)
    }

    fn instance(ty: Subtree<'_, TypeNode>, parameters: &[(usize, Sort)]) -> Sort {
        ty.fold(|node, parts: &mut [Sort]| {
            let value = parameters.iter().find(|it| TypeNode::Parameter(it.0) == *node.label());
            value.map_or_else(|| Sort(*node.label(), Rc::from(&*parts)), |it| it.1.clone())
        })
    }
}

pub struct Values<'a> {
    spec: &'a Spec,
    /// The sorts that have had nominals, which are numbered by the place here.
    named: Vec<Sort>,
    /// The sorts of the variables in scope.
    scope: Vec<Sort>,
    known: Vec<(Sort, usize, Rc<[Term]>)>,
}

impl<'a> Values<'a> {
    pub fn new(spec: &'a Spec) -> Values<'a> {
        Values { spec, named: Vec::new(), scope: Vec::new(), known: Vec::new() }
    }

    pub fn smallest(&mut self, sort: &Sort) -> Vec<Term> {
        (1..=3).flat_map(|size| self.of(sort, size).to_vec()).take(4).collect()
    }

    /// The sorts of the arguments of a constant, if it makes terms of this sort.
    pub fn arguments(&self, constant: Symbol, sort: &Sort) -> Option<Vec<Sort>> {
        let ty = &self.spec[constant].ty;
        if Builtin::of(constant).is_some() || ty.root().extent().len() > LARGEST_TYPE {
            return (constant == Builtin::Tuple.symbol() && sort.0 == TypeNode::Tuple)
                .then(|| sort.1.to_vec());
        }
        let (mut pending, mut parameters) = (vec![(ty.target(), sort)], Vec::new());
        while let Some((pattern, sort)) = pending.pop() {
            match *pattern.label() {
                TypeNode::Parameter(number) => parameters.push((number, sort.clone())),
                label if label == sort.0 => pending.extend(pattern.children().zip(sort.1.iter())),
                _ => return None,
            }
        }
        Some(
            ty.results()
                .take(ty.arity())
                .map(|it| Sort::instance(it.child(0), &parameters))
                .collect(),
        )
    }

    /// The constants that make terms of a sort, each with the sorts of its arguments.
    pub fn constants(&self, sort: &Sort) -> impl Iterator<Item = (Symbol, Vec<Sort>)> {
        let symbols = (0..self.spec.declarations().len() as u32).map(Symbol);
        let visible = symbols.filter(|&it| self.spec.lookup(&self.spec[it].name) == Some(it));
        visible.filter_map(|it| Some((it, self.arguments(it, sort)?)))
    }

    /// Some terms with `size` nodes.
    pub fn of(&mut self, sort: &Sort, size: usize) -> Rc<[Term]> {
        if let Some(known) =
            self.known.iter().find(|it| self.scope.is_empty() && it.1 == size && it.0 == *sort)
        {
            return Rc::clone(&known.2);
        }
        let terms: Rc<[Term]> = self.make(sort, size).into_iter().take(MOST).collect();
        self.known.extend(self.scope.is_empty().then(|| (sort.clone(), size, Rc::clone(&terms))));
        terms
    }

    fn make(&mut self, sort: &Sort, size: usize) -> Vec<Term> {
        let literal = |literal| vec![Term::atom(Head::Literal(literal))];
        match (sort.0, &sort.1[..]) {
            (TypeNode::NAT, _) => return literal(Literal::Number(size as i64 - 1)),
            (TypeNode::STRING, _) => return literal(Literal::Text("a".repeat(size - 1).into())),
            (TypeNode::Arrow, [from, to]) => {
                let variable = [Head::Nominal(BOUND + self.scope.len() as u32)];
                self.scope.push(from.clone());
                let bodies = self.of(to, size);
                self.scope.pop();
                return bodies.iter().map(|body| body.bind(None, &variable)).collect();
            }
            _ => {}
        }
        let bound = (BOUND..).zip(&self.scope).filter(|it| size == 1 && it.1 == sort);
        let mut terms: Vec<Term> = bound.map(|it| Term::atom(Head::Nominal(it.0))).collect();
        let constants: Vec<_> = self.constants(sort).take(MOST).collect();
        for (constant, sorts) in &constants {
            let rows = self.rows(sorts, size - 1, MOST / constants.len() + 4);
            terms.extend(rows.into_iter().map(|parts| Term::new(Head::Constant(*constant), parts)));
        }
        // Types are open: a nominal is a member that no constant makes.
        let nominal = if constants.is_empty() {
            Some(size).filter(|&size| size <= 3)
        } else {
            (size == NOMINAL_SIZE).then_some(1)
        };
        if let Some(number) = nominal {
            self.named.extend((!self.named.contains(sort)).then(|| sort.clone()));
            let place = self.named.iter().position(|it| it == sort).unwrap_or(0);
            terms.push(Term::atom(Head::Nominal((3 * place + number) as u32)));
        }
        terms
    }

    /// At most `most` ways to give each sort a term, with `size` nodes in all.
    pub fn rows(&mut self, sorts: &[Sort], size: usize, most: usize) -> Vec<Vec<Term>> {
        let [first, rest @ ..] = sorts else {
            return if size == 0 { vec![Vec::new()] } else { Vec::new() };
        };
        let mut rows = Vec::new();
        for own in if rest.is_empty() { size.max(1) } else { 1 }..=size.saturating_sub(rest.len()) {
            if rows.len() >= most {
                break;
            }
            let terms = self.of(first, own);
            let others = if terms.is_empty() {
                Vec::new()
            } else {
                self.rows(rest, size - own, most - rows.len())
            };
            let all = terms.iter().flat_map(|term| {
                others.iter().map(|row| [std::slice::from_ref(term), row].concat())
            });
            rows.extend(all.take(most - rows.len()));
        }
        rows
    }
}

//! The clauses of a predicate as interned terms, for a game to unfold.

use rustc_hash::FxHashMap;

use crate::spec::{Spec, Symbol};
use crate::term::{Cell, Terms};

/// Its variables are parameters.
#[derive(Clone, Copy)]
pub struct Clause {
    pub head: Cell,
    pub body: Cell,
    pub variables: usize,
}

pub struct Clauses {
    all: Vec<Clause>,
    /// For each place, the numbers of the clauses by the plain term that they have there, if they have one.
    index: Vec<FxHashMap<Option<Cell>, Vec<usize>>>,
}

impl Clauses {
    pub fn new(spec: &Spec, terms: &mut Terms, predicate: Symbol) -> Clauses {
        let (mut all, mut index) =
            (Vec::new(), vec![FxHashMap::<_, Vec<_>>::default(); spec[predicate].ty.arity()]);
        for clause in spec[predicate].definition.iter().flat_map(|it| it.all_clauses()) {
            let [head, body] = [0, 1].map(|side| terms.quote(clause.root().child(side), |it| it.0));
            for (keys, &argument) in index.iter_mut().zip(terms.parts_of(head)) {
                keys.entry(argument.is_plain().then_some(argument)).or_default().push(all.len());
            }
            all.push(Clause { head, body, variables: clause.variables.len() });
        }
        Clauses { all, index }
    }

    /// All but some whose heads do not unify with these arguments.
    pub fn candidates(&self, arguments: &[Cell]) -> Vec<Clause> {
        let plain = self.index.iter().zip(arguments).filter(|it| it.1.is_plain());
        let lists = plain
            .map(|(keys, &it)| [Some(it), None].map(|key| keys.get(&key).map_or(&[][..], |it| it)));
        match lists.min_by_key(|[own, others]| own.len() + others.len()) {
            Some(lists) => lists.into_iter().flatten().map(|&it| self.all[it]).collect(),
            None => self.all.clone(),
        }
    }
}

//! The clauses as stored terms, with an index.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Stop;
use super::store::{Id, Ids, Root, Store, WIDEST};
use crate::derivation::{Halt, Head, Holds, Term};
use crate::kernel::definitions::Definitions;
use crate::kernel::typing::Typing;
use crate::spec::{Builtin, Spec, Symbol};

/// A predicate with more clauses than this has an index.
const MANY: usize = 16;

/// Its variables are the loose indices from 0 up.
pub struct Clause {
    pub variables: usize,
    pub arguments: SmallVec<[Id; 4]>,
    pub body: Id,
}

/// What the head of a clause has at some place.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Whole(Id),
    Root(Root),
    Other,
}

pub struct Predicate {
    /// Whether its block has a keyword and calls itself. Then rows answer its calls.
    pub has_rows: bool,
    pub clauses: Vec<Clause>,
    /// For each place, the numbers of the clauses by their keys.
    index: Vec<FxHashMap<Key, SmallVec<[u32; 2]>>>,
}

impl Predicate {
    fn new(store: &Store<'_>, has_rows: bool, clauses: Vec<Clause>) -> Predicate {
        let mut index: Vec<FxHashMap<_, SmallVec<_>>> = Vec::new();
        for (clause, number) in clauses.iter().zip(0..).filter(|_| clauses.len() > MANY) {
            index.resize_with(clause.arguments.len(), Default::default);
            for (keys, &argument) in index.iter_mut().zip(&clause.arguments) {
                let key = match store.root(argument) {
                    _ if store.loose(argument) == 0 => Key::Whole(argument),
                    root @ Root::Symbol(_) => Key::Root(root),
                    _ => Key::Other,
                };
                keys.entry(key).or_default().push(number);
            }
        }
        Predicate { has_rows, clauses, index }
    }

    /// The numbers of the clauses, less some whose heads do not match the known arguments of a call.
    pub fn candidates(&self, store: &Store<'_>, arguments: &[Id]) -> SmallVec<[u32; MANY]> {
        let known = self.index.iter().zip(arguments).filter(|it| *it.1 != Id::HOLE);
        let lists = known.map(|(keys, &it)| {
            [Key::Whole(it), Key::Root(store.root(it)), Key::Other]
                .map(|key| keys.get(&key).map_or(&[][..], |it| it))
        });
        let Some(lists) = lists.min_by_key(|it| it.iter().map(|it| it.len()).sum::<usize>()) else {
            return (0..self.clauses.len() as u32).collect();
        };
        let mut numbers: SmallVec<_> = lists.into_iter().flatten().copied().collect();
        numbers.sort_unstable();
        numbers
    }
}

pub struct Program<'a> {
    spec: &'a Spec,
    definitions: Definitions<'a>,
    typing: Typing<'a>,
    predicates: FxHashMap<Symbol, Rc<Predicate>>,
}

impl<'a> Program<'a> {
    pub fn new(spec: &'a Spec, halt: Halt<'a>) -> Program<'a> {
        let (definitions, typing) = (Definitions::new(spec), Typing::new(spec, halt));
        Program { spec, definitions, typing, predicates: FxHashMap::default() }
    }

    pub fn predicate(
        &mut self,
        store: &mut Store<'_>,
        symbol: Symbol,
    ) -> Result<Rc<Predicate>, Stop> {
        if !self.predicates.contains_key(&symbol) {
            self.import_block(store, symbol)?;
        }
        Ok(Rc::clone(&self.predicates[&symbol]))
    }

    fn import_block(&mut self, store: &mut Store<'_>, symbol: Symbol) -> Result<(), Stop> {
        let (definition, members) = (self.definitions.definition(symbol)?, self.spec.block(symbol));
        let general = |it: Symbol| {
            Term::new(Head::Predicate(it), vec![Term::atom(Head::hole()); self.spec[it].ty.arity()])
        };
        let all =
            members.clone().map(|it| self.definitions.clauses(&mut self.typing, &general(it)));
        let all = all.collect::<Result<Vec<_>, _>>()?;
        let bodies = || all.iter().flat_map(|it| &it.all).map(|it| &it.body);
        let is_own = |head: &Head| matches!(*head, Head::Predicate(it) if self.spec.block(it).next() == Some(definition.block));
        if !bodies().all(|body| self.typing.is_first_order(body)) {
            return Err(Stop::refusal("a type may hide a formula"));
        }
        let is_recursive = bodies().any(|body| body.mentions(Holds::FORMULAS, is_own));
        let marked = definition.block_keyword.filter(|_| is_recursive).map(|_| definition.block);
        if marked.is_none() && !bodies().all(|body| is_strictly_positive(body, &is_own)) {
            return Err(Stop::refusal(
                "a block calls itself in an argument, or on the left of `->`",
            ));
        }
        for (member, written) in members.zip(&all) {
            let mut clauses = Vec::new();
            for clause in &written.all {
                let arguments = clause.arguments.iter().map(|it| store.import(it, None));
                let arguments = arguments.collect::<Result<Ids, _>>()?[..].into();
                let (variables, body) = (clause.places.len(), store.import(&clause.body, marked)?);
                if variables > WIDEST as usize {
                    return Err(Stop::refusal("a clause has too many names"));
                }
                clauses.push(Clause { variables, arguments, body });
            }
            self.predicates
                .insert(member, Rc::new(Predicate::new(store, marked.is_some(), clauses)));
        }
        Ok(())
    }
}

/// Whether a body has the predicates of its own block only at the heads of calls that are on the left
/// of no implication.
fn is_strictly_positive(body: &Term, is_own: &impl Fn(&Head) -> bool) -> bool {
    let mut pending = vec![body];
    while let Some(formula) = pending.pop() {
        let arguments = match formula.connective() {
            Some((Builtin::Implies, _)) => 1,
            Some((
                Builtin::And | Builtin::Or | Builtin::Forall | Builtin::Exists | Builtin::Nabla,
                _,
            )) => 0,
            _ if formula.is_lambda() => 0,
            _ => formula.parts().len(),
        };
        let (arguments, positive) = formula.parts().split_at(arguments.min(formula.parts().len()));
        if arguments.iter().any(|it| it.mentions(Holds::FORMULAS, is_own)) {
            return false;
        }
        pending.extend(positive);
    }
    true
}

//! The clauses of the specification, and their completion.

use std::cell::OnceCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::typing::{Context, ILL_TYPED, Typing};
use super::{Refusal, require};
use crate::derivation::{
    Annotation, Head, Holds, Importer, Instance, Label, Term, Ty, Types, Walk,
};
use crate::spec::{Builtin, Definition, Flavour, Formula, Spec, Symbol};

/// A predicate with more clauses than this has an index.
const MANY: usize = 16;

/// What stands for each predicate of a block in its own clauses.
pub type Recursion<'a> = Option<&'a dyn Fn(Symbol) -> Term>;

/// A clause, whose variables are the loose indices from 0 up.
#[derive(Clone)]
pub struct Clause {
    pub variables: Vec<Annotation>,
    /// The type of each variable.
    pub types: Vec<Ty>,
    pub arguments: Vec<Term>,
    pub body: Term,
    /// For each variable that is a whole argument of the head, the first such place. It is a
    /// parameter of the definition, and so the only kind of variable that can be a predicate.
    pub places: Vec<Option<usize>>,
    /// The variables that matching the head does not determine.
    pub undetermined: Vec<usize>,
}

/// What first-order matching makes of the head of a clause and the arguments of an atom.
pub struct Matching<'a> {
    /// For each variable of the clause, the term that its first occurrence meets.
    pub values: SmallVec<[Option<Term>; 8]>,
    /// The parts of the head that it leaves to compare, each with its part of the atom.
    pub rest: SmallVec<[(&'a Term, &'a Term); 4]>,
}

impl Clause {
    /// The clause of this index, with `values` for the parameters of the type of `predicate`. A type that
    /// it leaves open is hidden: were it chosen at each use, the predicate would have no one meaning.
    pub fn import(
        typing: &mut Typing<'_>,
        (predicate, index, clause): (Symbol, usize, &Formula),
        values: &[Ty],
    ) -> Result<Clause, Refusal> {
        let mut all: Instance = values.iter().copied().map(Some).collect();
        let instantiate = |types: &mut Types, ty| {
            for number in all.len()..types.parameters(ty) {
                all.push(Some(
                    types.make(Label::Hidden { predicate, clause: index, number }, values),
                ));
            }
            types.instantiate(ty, &all)
        };
        let importer = Importer::typed(typing.spec, clause, &mut typing.types, instantiate);
        let (importer, head) = (importer.ok_or(ILL_TYPED)?, clause.root().child(0));
        let place = |variable| head.children().position(|it| it.as_variable() == Some(variable));
        let undetermined = clause.undetermined_variables().into_iter();
        Ok(Clause {
            variables: importer.annotations(),
            types: importer.free_types(),
            arguments: head.children().map(|argument| importer.term(argument)).collect(),
            body: importer.term(clause.root().child(1)),
            places: clause.free_variables().map(place).collect(),
            undetermined: undetermined.map(|it| importer.index(it)).collect(),
        })
    }

    /// Whether the body is `true`.
    pub fn is_fact(&self) -> bool {
        matches!(self.body.connective(), Some((Builtin::True, _)))
    }

    /// Requires that the clause and its equations are well typed and first-order, where its predicate
    /// has the type `ty`.
    fn check(&mut self, typing: &mut Typing<'_>, ty: Ty) -> Result<(), Refusal> {
        let mut variables = self.types.iter().zip(&self.places);
        require(variables.all(|(&ty, at)| at.is_some() || typing.types.is_data(ty)), ILL_TYPED)?;
        let context = &mut Context::default();
        context.binders = self.types.iter().rev().copied().collect();
        let (types, result) = typing.types.split(ty, self.arguments.len());
        require(types.len() == self.arguments.len() && result == Ty::PROP, ILL_TYPED)?;
        for (place, (argument, ty)) in self.arguments.iter().zip(types).enumerate() {
            require(self.is_formal(place) || typing.types.is_data(ty), ILL_TYPED)?;
            typing.check(context, argument, ty)?;
        }
        self.body = typing.check(context, &self.body, Ty::PROP)?;
        Ok(())
    }

    /// Whether the argument at `place` only names a variable.
    pub fn is_formal(&self, place: usize) -> bool {
        self.places.contains(&Some(place))
    }

    /// Descends through the constants that the head and an atom share. Gives `None` if they have
    /// no unifier.
    pub fn matching<'a>(&'a self, arguments: &'a [Term]) -> Result<Option<Matching<'a>>, Refusal> {
        let mut pending: SmallVec<[_; 16]> = smallvec![];
        for (place, pair) in self.arguments.iter().zip(arguments).enumerate().rev() {
            if !self.is_formal(place) {
                require(!pair.1.holds(Holds::FORMULAS), "equality does not compare formulas")?;
                pending.push(pair);
            }
        }
        let values = self.places.iter().map(|place| place.map(|it| arguments[it].clone()));
        let mut matching = Matching { values: values.collect(), rest: smallvec![] };
        while let Some((pattern, term)) = pending.pop() {
            match (pattern.head(), pattern.parts(), root(pattern).zip(root(term))) {
                (&Head::Bound(index), [], _) if matching.values[index as usize].is_none() => {
                    matching.values[index as usize] = Some(term.clone());
                }
                _ if pattern.loose() == 0 && pattern == term => {}
                (_, parts, Some((a, b))) if a != b || parts.len() != term.parts().len() => {
                    return Ok(None);
                }
                (_, parts, Some(_)) if pattern.loose() > 0 => {
                    pending.extend(parts.iter().zip(term.parts()).rev());
                }
                _ => matching.rest.push((pattern, term)),
            }
        }
        Ok(Some(matching))
    }

    /// Whether some argument of the head and that of an atom begin with different constants.
    fn clashes(&self, arguments: &[Term]) -> bool {
        let differ = |(a, b): (&Term, &Term)| root(a).zip(root(b)).is_some_and(|(a, b)| a != b);
        self.arguments.iter().zip(arguments).any(differ)
    }

    /// The value of each variable: its argument if it is formal, and else the next of `others`.
    pub fn values(
        &self,
        arguments: &[Term],
        mut others: impl FnMut(&Annotation) -> Term,
    ) -> Vec<Term> {
        let variables = self.places.iter().zip(&self.variables);
        variables
            .map(|(place, it)| place.map_or_else(|| others(it), |place| arguments[place].clone()))
            .collect()
    }

    /// The equations between the other arguments of the head and those of an atom.
    pub fn equations(&self, arguments: &[Term], values: &[Term]) -> Vec<(Term, Term)> {
        let places = (0..arguments.len()).filter(|&place| !self.is_formal(place));
        places
            .map(|place| (self.arguments[place].instantiate(values), arguments[place].clone()))
            .collect()
    }

    /// The body at `values`, with `recursion` for the predicates of `block`. A parameter or a mark
    /// carries the type of the predicate that it stands for.
    pub fn instance(
        &self,
        spec: &Spec,
        block: Symbol,
        values: &[Term],
        recursion: Recursion<'_>,
    ) -> Term {
        let Some(recursion) = recursion else { return self.body.instantiate(values) };
        let is_own =
            |symbol: Symbol| spec[symbol].definition.as_ref().is_some_and(|it| it.block == block);
        let body = self.body.replace_typed(Holds::FORMULAS, |call| match *call.head() {
            Head::Predicate(symbol) if is_own(symbol) => Some(match recursion(symbol) {
                it if it.parts().is_empty() => Term::typed(it.head().clone(), call.ty(), []),
                it => it,
            }),
            _ => None,
        });
        body.instantiate(values)
    }
}

fn is_whole(term: &Term) -> bool {
    root(term).is_some() && term.loose() == 0 && !term.holds(Holds::VARIABLES)
}

fn root(term: &Term) -> Option<&Head> {
    Some(term.head()).filter(|head| matches!(head, Head::Constant(_) | Head::Literal(_)))
}

/// The key of a term in an index: all of it if it has no variable, or else its constant.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Whole(Term),
    Root(Head),
    Open,
}

/// The clauses of one predicate, or the facts of a relation.
pub struct Clauses {
    pub block: Symbol,
    pub all: Vec<Clause>,
    /// It is made at its first use.
    index: OnceCell<Index>,
}

/// For each place of the head, the numbers of the clauses by what they have there. A clause
/// that has a whole term is under [`Key::Root`] only in the second of the pair.
type Index = Vec<[FxHashMap<Key, Vec<usize>>; 2]>;

impl Clauses {
    fn new(block: Symbol, all: Vec<Clause>) -> Clauses {
        Clauses { block, all, index: OnceCell::new() }
    }

    fn make_index(&self) -> Index {
        let (all, mut index) = (&self.all, Index::new());
        for (number, clause) in all.iter().enumerate().filter(|_| all.len() > MANY) {
            index.resize_with(clause.arguments.len(), Default::default);
            for ([fine, coarse], argument) in index.iter_mut().zip(&clause.arguments) {
                let key = || root(argument).cloned().map_or(Key::Open, Key::Root);
                let whole = is_whole(argument).then(|| Key::Whole(argument.clone()));
                fine.entry(whole.unwrap_or_else(key)).or_default().push(number);
                coarse.entry(key()).or_default().push(number);
            }
        }
        index
    }

    /// The clauses with their indices, less some whose heads do not unify with an atom.
    pub fn candidates<'a>(
        &'a self,
        arguments: &'a [Term],
    ) -> impl Iterator<Item = (usize, &'a Clause)> {
        let index = self.index.get_or_init(|| self.make_index());
        let lists = index.iter().zip(arguments).filter_map(|([fine, coarse], argument)| {
            let index = if is_whole(argument) { fine } else { coarse };
            let keys =
                [Key::Whole(argument.clone()), Key::Root(root(argument)?.clone()), Key::Open];
            Some(keys.map(|key| index.get(&key).map_or(&[][..], Vec::as_slice)))
        });
        let length = |lists: &[&[usize]; 3]| lists.iter().map(|it| it.len()).sum::<usize>();
        let mut listed = lists.min_by_key(length).map(|it| it.concat());
        listed.iter_mut().for_each(|numbers| numbers.sort_unstable());
        let unlisted = 0..if listed.is_some() { 0 } else { self.all.len() };
        let numbers = listed.into_iter().flatten().chain(unlisted);
        numbers.map(|number| (number, &self.all[number])).filter(|it| !it.1.clashes(arguments))
    }
}

fn facts(facts: &[Vec<Term>]) -> Clauses {
    let body = Term::formula(Builtin::True, []);
    let clause = |arguments: &Vec<Term>| {
        let (variables, types, places, undetermined) = Default::default();
        Clause {
            variables,
            types,
            arguments: arguments.clone(),
            body: body.clone(),
            places,
            undetermined,
        }
    };
    Clauses::new(Builtin::True.symbol(), facts.iter().map(clause).collect())
}

pub struct Definitions<'a> {
    spec: &'a Spec,
    /// By the head of an atom. A polymorphic predicate has its declared type under `None`.
    known: FxHashMap<(Head, Option<Ty>), Rc<Clauses>>,
}

impl<'a> Definitions<'a> {
    pub fn new(spec: &'a Spec) -> Definitions<'a> {
        Definitions { spec, known: FxHashMap::default() }
    }

    pub fn definition(&self, predicate: Symbol) -> Result<&'a Definition, Refusal> {
        let definition = self.spec[predicate].definition.as_ref().filter(|it| it.clauses.is_some());
        definition.ok_or_else(|| format!("`{}` has no definition", self.spec[predicate].name))
    }

    pub fn require_flavour(&self, predicate: Symbol, flavour: Flavour) -> Result<(), Refusal> {
        match self.definition(predicate)?.flavour() {
            _ if self.spec.is_nested(predicate) => Err("the block is nested".to_owned()),
            found if found == flavour => Ok(()),
            Flavour::Inductive => Err("the predicate is inductive".to_owned()),
            Flavour::Coinductive => Err("the predicate is coinductive".to_owned()),
        }
    }

    /// The clauses for an atom, at its type.
    pub fn clauses(
        &mut self,
        typing: &mut Typing<'_>,
        atom: &Term,
    ) -> Result<Rc<Clauses>, Refusal> {
        let clauses = match (atom.head(), atom.ty().filter(|_| typing.active)) {
            (Head::Relation(relation), _) => {
                let known = self.known.entry((atom.head().clone(), None));
                Rc::clone(known.or_insert_with(|| Rc::new(facts(&relation.facts))))
            }
            (&Head::Predicate(predicate), None) => self.generic(typing, predicate)?,
            (&Head::Predicate(predicate), Some(ty)) => {
                self.generic(typing, predicate)?;
                let ty = typing.judge.resolve(&mut typing.types, ty);
                self.at_instance(typing, predicate, Some(ty))?
            }
            _ => return Err("the formula does not begin with a predicate".to_owned()),
        };
        let fits = clauses.all.first().is_none_or(|it| it.arguments.len() == atom.parts().len());
        require(fits, "the atom has the wrong number of arguments").map(|()| clauses)
    }

    /// The clauses of a predicate at its declared type.
    pub fn generic(
        &mut self,
        typing: &mut Typing<'_>,
        predicate: Symbol,
    ) -> Result<Rc<Clauses>, Refusal> {
        self.at_instance(typing, predicate, None)
    }

    /// Gives a relation the facts that it has once they are checked.
    pub fn add_relation(&mut self, relation: Head, checked: &[Vec<Term>]) {
        self.known.insert((relation, None), Rc::new(facts(checked)));
    }

    /// The clauses are checked at each instance, as one with `prop` may not be first-order.
    fn at_instance(
        &mut self,
        typing: &mut Typing<'_>,
        predicate: Symbol,
        instance: Option<Ty>,
    ) -> Result<Rc<Clauses>, Refusal> {
        let key = (Head::Predicate(predicate), instance);
        if let Some(known) = self.known.get(&key) {
            return Ok(Rc::clone(known));
        }
        let (definition, scheme) = (self.definition(predicate)?, typing.declared(predicate));
        let values = match instance {
            Some(_) => typing.types.unpack(instance, scheme.parameters).ok_or(ILL_TYPED)?,
            None => typing.own_parameters(predicate),
        };
        let instance: Instance = values.iter().copied().map(Some).collect();
        let ty = typing.types.instantiate(scheme.ty, &instance).ok_or(ILL_TYPED)?;
        let clauses = definition.all_clauses().enumerate();
        let all = clauses.map(|(at, it)| Clause::import(typing, (predicate, at, &it), &values));
        let mut all = all.collect::<Result<Vec<_>, _>>()?;
        // To replace the block by an invariant would change what such a head matches.
        let mut heads = all.iter().flat_map(|clause| &clause.arguments);
        require(
            !heads.any(|it| it.holds(Holds::FORMULAS)),
            "the head of a clause holds a formula",
        )?;
        for clause in &mut all {
            clause.check(typing, ty).map_err(|why| format!("in a clause, {why}"))?;
        }
        let clauses = Rc::new(Clauses::new(definition.block, all));
        Ok(Rc::clone(self.known.entry(key).or_insert(clauses)))
    }

    /// The paper's `B p t`: the disjunction over the clauses of `exists variables, equations /\ body`.
    pub fn body(
        &mut self,
        typing: &mut Typing<'_>,
        atom: &Term,
        recursion: Recursion<'_>,
    ) -> Result<Term, Refusal> {
        let (clauses, arguments) = (self.clauses(typing, atom)?, atom.parts());
        let disjunct = |clause: &Clause| {
            let quantified = (0..clause.places.len()).filter(|&it| clause.places[it].is_none());
            let mut index = quantified.clone().count() as u32;
            let values = clause.values(arguments, |_| {
                index -= 1;
                Term::atom(Head::Bound(index))
            });
            let body = clause.instance(self.spec, clauses.block, &values, recursion);
            let matrix = clause.equations(arguments, &values).into_iter().rfold(
                body,
                |rest, (head, argument)| {
                    Term::formula(
                        Builtin::And,
                        [Term::formula(Builtin::Equal, [head, argument]), rest],
                    )
                },
            );
            quantified.rfold(matrix, |body, it| {
                let scope = Term::lambda(clause.variables[it].clone(), body);
                Term::typed(
                    Head::Predicate(Builtin::Exists.symbol()),
                    Some(clause.types[it]),
                    [scope],
                )
            })
        };
        let disjunction = clauses
            .all
            .iter()
            .rev()
            .map(disjunct)
            .reduce(|rest, first| Term::formula(Builtin::Or, [first, rest]));
        let body = disjunction.unwrap_or_else(|| Term::formula(Builtin::False, []));
        require(!body.holds(Holds::OVERFLOW), "a normal form is too large").map(|()| body)
    }
}

/// What stands for a predicate that is *marked*.
pub fn mark(predicate: Symbol) -> Term {
    Term::atom(Head::Marked(predicate))
}

/// The marked predicates in a formula, each with the type that it carries.
pub fn marks(formula: &Term) -> Vec<(Symbol, Option<Ty>)> {
    let mut marks = Vec::new();
    formula.walk::<()>(|term, _| {
        if let Head::Marked(predicate) = *term.head() {
            marks.push((predicate, term.ty()));
        }
        if term.holds(Holds::PARAMETERS) { Walk::Enter } else { Walk::Skip }
    });
    marks
}

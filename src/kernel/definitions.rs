//! The clauses of the specification, and their completion.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Refusal, require};
use crate::derivation::{Annotation, Head, Holds, Importer, Term};
use crate::spec::{Builtin, Definition, Flavour, Formula, Spec, Symbol};

/// A predicate with more clauses than this has an index.
const MANY: usize = 16;

/// What stands for each predicate of a block in its own clauses.
pub type Recursion<'a> = Option<&'a dyn Fn(Symbol) -> Term>;

/// A clause, whose variables are the loose indices from 0 up.
#[derive(Clone)]
pub struct Clause {
    pub variables: Vec<Annotation>,
    pub arguments: Vec<Term>,
    pub body: Term,
    /// For each variable that is a whole argument of the head, the first such place. It is a
    /// parameter of the definition, and so the only kind of variable that can be a predicate.
    pub places: Vec<Option<usize>>,
    /// The variables that matching the head does not determine.
    pub undetermined: Vec<usize>,
}

impl Clause {
    fn new(spec: &Spec, clause: &Formula) -> Clause {
        let (importer, head) = (Importer::new(spec, clause), clause.root().child(0));
        let place = |variable| head.children().position(|it| it.as_variable() == Some(variable));
        Clause {
            variables: importer.annotations(),
            arguments: head.children().map(|argument| importer.term(argument)).collect(),
            body: importer.term(clause.root().child(1)),
            places: clause.free_variables().map(place).collect(),
            undetermined: clause
                .undetermined_variables()
                .into_iter()
                .map(|it| importer.index(it))
                .collect(),
        }
    }

    /// Whether the argument at `place` only names a variable.
    pub fn is_formal(&self, place: usize) -> bool {
        self.places.contains(&Some(place))
    }

    /// Whether some argument of the head and that of an atom begin with different constants.
    pub fn clashes(&self, arguments: &[Term]) -> bool {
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

    /// The body at `values`, with `recursion` for the predicates of `block`.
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
        let body = self.body.replace(Holds::FORMULAS, |head| match *head {
            Head::Predicate(symbol) if is_own(symbol) => Some(recursion(symbol)),
            _ => None,
        });
        body.instantiate(values)
    }
}

fn root(term: &Term) -> Option<&Head> {
    Some(term.head()).filter(|head| matches!(head, Head::Constant(_) | Head::Literal(_)))
}

/// The clauses of one predicate.
pub struct Clauses {
    pub block: Symbol,
    pub all: Vec<Clause>,
    /// For each place of the head, the numbers of the clauses by their constant there.
    index: Vec<FxHashMap<Option<Head>, Vec<usize>>>,
}

impl Clauses {
    /// The clauses that do not [clash](Clause::clashes) with an atom, with their indices.
    pub fn candidates<'a>(
        &'a self,
        arguments: &'a [Term],
    ) -> impl Iterator<Item = (usize, &'a Clause)> {
        let lists = self.index.iter().zip(arguments).filter_map(|(index, argument)| {
            let list = |key| index.get(&key).map_or(&[][..], Vec::as_slice);
            Some([list(Some(root(argument)?.clone())), list(None)])
        });
        let mut listed =
            lists.min_by_key(|[keyed, open]| keyed.len() + open.len()).map(|it| it.concat());
        listed.iter_mut().for_each(|numbers| numbers.sort_unstable());
        let unlisted = 0..if listed.is_some() { 0 } else { self.all.len() };
        let numbers = listed.into_iter().flatten().chain(unlisted);
        numbers.map(|number| (number, &self.all[number])).filter(|it| !it.1.clashes(arguments))
    }
}

pub struct Definitions<'a> {
    spec: &'a Spec,
    known: FxHashMap<Symbol, Rc<Clauses>>,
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
            found if found == flavour => Ok(()),
            Flavour::Inductive => Err("the predicate is inductive".to_owned()),
            Flavour::Coinductive => Err("the predicate is coinductive".to_owned()),
        }
    }

    /// The clauses for an atom with this many arguments.
    pub fn clauses(&mut self, predicate: Symbol, arity: usize) -> Result<Rc<Clauses>, Refusal> {
        if !self.known.contains_key(&predicate) {
            let (spec, definition) = (self.spec, self.definition(predicate)?);
            let all: Vec<_> =
                definition.clauses.iter().flatten().map(|it| Clause::new(spec, it)).collect();
            // To replace the block by an invariant would change what such a head matches.
            let mut heads = all.iter().flat_map(|clause| &clause.arguments);
            require(
                !heads.any(|it| it.holds(Holds::FORMULAS)),
                "the head of a clause holds a formula",
            )?;
            let mut index = vec![FxHashMap::<_, Vec<_>>::default(); spec[predicate].ty.arity()];
            index.truncate(if all.len() > MANY { usize::MAX } else { 0 });
            for (number, clause) in all.iter().enumerate() {
                for (index, argument) in index.iter_mut().zip(&clause.arguments) {
                    index.entry(root(argument).cloned()).or_default().push(number);
                }
            }
            self.known.insert(predicate, Rc::new(Clauses { block: definition.block, all, index }));
        }
        let clauses = Rc::clone(&self.known[&predicate]);
        let fits = clauses.all.first().is_none_or(|clause| clause.arguments.len() == arity);
        require(fits, "the atom has the wrong number of arguments").map(|()| clauses)
    }

    /// The paper's `B p t`: the disjunction over the clauses of `exists variables, equations /\ body`.
    pub fn body(
        &mut self,
        predicate: Symbol,
        arguments: &[Term],
        recursion: Recursion<'_>,
    ) -> Result<Term, Refusal> {
        let clauses = self.clauses(predicate, arguments.len())?;
        let disjunct = |clause: &Clause| {
            let quantified: Vec<_> =
                clause.places.iter().zip(&clause.variables).filter(|it| it.0.is_none()).collect();
            let mut index = quantified.len() as u32;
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
            quantified.into_iter().rfold(matrix, |body, (_, annotation)| {
                Term::formula(Builtin::Exists, [Term::lambda(annotation.clone(), body)])
            })
        };
        let disjunction = clauses
            .all
            .iter()
            .rev()
            .map(disjunct)
            .reduce(|rest, first| Term::formula(Builtin::Or, [first, rest]));
        Ok(disjunction.unwrap_or_else(|| Term::formula(Builtin::False, [])))
    }
}

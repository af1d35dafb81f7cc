//! Substitutions into derivations (section 3 of the paper), which are carried along and not applied.

use smallvec::SmallVec;

use super::expand::{Expander, general};
use super::graph::NodeId;
use crate::derivation::{Head, Holds, Name, Term, Walk};
use crate::kernel::Substitution;
use crate::spec::Symbol;

/// A hypothesis of the derivation that is being written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Label(pub usize);

/// What stands behind a hypothesis of a node.
#[derive(Clone, Copy)]
pub enum Hypothesis {
    Actual(Label),
    /// It is a cut formula, proved by the stored closure with this index.
    Cut(usize),
}

/// A list of bindings, by the index of the latest.
pub type Scope = Option<usize>;

/// A derivation under a substitution and a multicut.
#[derive(Clone)]
pub struct Closure {
    pub node: NodeId,
    pub scope: Scope,
    pub hypotheses: SmallVec<[Hypothesis; 4]>,
}

/// A name of a node. A parameter is one name for its whole block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Variable(Name),
    Nominal(u32),
    Parameter(Name),
}

#[derive(Clone)]
pub enum Value {
    /// A term, as it was when the history had this length.
    Term(Term, usize),
    Parameter(Name),
    /// For each predicate of the block its invariant, and the proof that it is one under the scope.
    Invariants(std::rc::Rc<[(Symbol, Term, NodeId)]>, Scope),
}

pub struct Environments<'a> {
    pub source: Expander<'a>,
    bindings: Vec<(Key, Value, Scope)>,
    pub closures: Vec<Closure>,
    /// The unifiers of the eqL steps on the current branch of what is being written.
    pub history: Vec<Substitution>,
}

impl<'a> Environments<'a> {
    pub fn new(source: Expander<'a>) -> Environments<'a> {
        Environments { source, bindings: Vec::new(), closures: Vec::new(), history: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.bindings.len() + self.closures.len()
    }

    pub fn bind(&mut self, scope: &mut Scope, key: Key, value: Value) {
        self.bindings.push((key, value, *scope));
        *scope = Some(self.bindings.len() - 1);
    }

    pub fn bind_term(&mut self, scope: &mut Scope, key: Key, term: Term) {
        self.bind(scope, key, Value::Term(term, self.history.len()));
    }

    pub fn get(&self, scope: Scope, key: Key) -> Option<&Value> {
        let mut bindings = std::iter::successors(scope.map(|it| &self.bindings[it]), |it| {
            Some(&self.bindings[it.2?])
        });
        bindings.find(|binding| binding.0 == key).map(|binding| &binding.1)
    }

    /// Makes a closure a cut formula.
    pub fn cut(&mut self, closure: Closure) -> Hypothesis {
        self.closures.push(closure);
        Hypothesis::Cut(self.closures.len() - 1)
    }

    /// A term of a node under its substitution, without abbreviations.
    pub fn instance(&mut self, term: &Term, closure: &Closure) -> Term {
        let mut relations = Vec::new();
        term.walk::<()>(|it, _| {
            let is_new = matches!(it.head(), Head::Relation(_)) && !relations.contains(it.head());
            relations.extend(is_new.then(|| it.head().clone()));
            if it.holds(Holds::FORMULAS) { Walk::Enter } else { Walk::Skip }
        });
        let mut body = |head: &Head| {
            let Head::Relation(relation) = head else { return None };
            let (atom, names) = general(head.clone(), relation.facts[0].len());
            Some(self.source.graph.script.kernel.unfolding(&atom, None).ok()?.bind(None, &names))
        };
        let bodies: Vec<Option<Term>> = relations.iter().map(&mut body).collect();
        let table = self.source.tables.get(self.source.graph[closure.node].table);
        let invariant = |predicate: &Symbol| {
            Some(table?.invariants.iter().find(|it| it.0 == *predicate)?.1.clone())
        };
        if term.mentions(Holds::PARAMETERS, |head| matches!(head, Head::Marked(_))) {
            let unmarked = term.replace(Holds::PARAMETERS, |head| {
                if let Head::Marked(it) = head { invariant(it) } else { None }
            });
            return self.instance(&unmarked, closure);
        }
        term.replace(Holds::ANY, |head| {
            let key = match *head {
                Head::Variable(name, _) => Key::Variable(name),
                Head::Nominal(number) => Key::Nominal(number),
                Head::Parameter(name, _) => Key::Parameter(name),
                _ => return bodies[relations.iter().position(|it| it == head)?].clone(),
            };
            match (self.get(closure.scope, key)?, head) {
                (Value::Term(term, time), _) => Some(
                    self.history[*time..].iter().fold(term.clone(), |term, it| it.apply(&term)),
                ),
                (Value::Parameter(name), Head::Parameter(_, predicate)) => {
                    Some(Term::atom(Head::Parameter(*name, *predicate)))
                }
                (Value::Invariants(all, _), Head::Parameter(_, predicate)) => {
                    Some(all.iter().find(|it| it.0 == *predicate)?.1.clone())
                }
                _ => None,
            }
        })
    }
}

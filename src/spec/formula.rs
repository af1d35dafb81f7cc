//! Well-typed terms and formulas, with every name resolved.

use std::fmt::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::tree::{Subtree, Tree};
use super::{Builtin, Symbol, Type};
use crate::syntax::{Location, Source, Span};

/// A variable of a [`Formula`]. Each binder has its own, so no variable shadows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// A number or a string. Distinct literals are distinct constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Number(i64),
    Text(Arc<str>),
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Literal::Number(number) => return write!(f, "{number}"),
            Literal::Text(text) => text,
        };
        f.write_char('"')?;
        for c in text.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                '\n' => f.write_str("\\n")?,
                '\r' => f.write_str("\\r")?,
                '\t' => f.write_str("\\t")?,
                '\u{8}' => f.write_str("\\b")?,
                _ => f.write_char(c)?,
            }
        }
        f.write_char('"')
    }
}

/// The label of a node in a term. As in Church's type theory, connectives are symbols, and a
/// quantifier is a symbol applied to an abstraction.
#[derive(Clone, Debug)]
pub enum Node {
    /// Applied to the children.
    Symbol(Symbol),
    /// Applied to the children.
    Variable(VariableId),
    Literal(Literal),
    /// Binds the variable in its one child.
    Lambda(VariableId),
    /// The first child applied to the others.
    Redex,
    /// The root of a clause: the children are the head and the body.
    Clause,
}

pub type Term<'a> = Subtree<'a, Node>;

impl Term<'_> {
    /// The built-in at the head of the term.
    pub fn builtin(self) -> Option<Builtin> {
        match self.label() {
            Node::Symbol(symbol) => Builtin::of(*symbol),
            _ => None,
        }
    }

    /// Whether it is a `forall` or an implication: on the left of another, a *guard*.
    pub fn is_negative(self) -> bool {
        matches!(self.builtin(), Some(Builtin::Forall | Builtin::Implies))
    }

    /// For each occurrence of a variable, in prefix order, the number of abstractions of the term
    /// around it, and its de Bruijn index if one of them binds it.
    pub fn occurrences(self) -> Vec<(u32, Option<u32>)> {
        let (mut scope_ends, mut depths, mut found) =
            (Vec::new(), FxHashMap::default(), Vec::new());
        for node in self.nodes() {
            while scope_ends.last().is_some_and(|&end| end <= node.position()) {
                scope_ends.pop();
            }
            let depth = scope_ends.len() as u32;
            match node.label() {
                Node::Lambda(variable) => {
                    scope_ends.push(node.extent().end);
                    depths.insert(variable, depth + 1);
                }
                Node::Variable(variable) => {
                    found.push((depth, depths.get(variable).map(|it| depth - it)))
                }
                _ => {}
            }
        }
        found
    }

    /// The variable that the term is, if it is no more than that.
    pub fn as_variable(self) -> Option<VariableId> {
        match self.label() {
            Node::Variable(variable) if self.extent().len() == 1 => Some(*variable),
            _ => None,
        }
    }
}

pub struct Variable {
    /// `_` for a wildcard.
    pub name: Box<str>,
    pub ty: Type,
    /// Whether no binder in the term binds it.
    pub free: bool,
}

/// A use of a polymorphic symbol at types that may hold formulas.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    pub symbol: Symbol,
    /// Whether one of the types holds `prop`.
    pub at_prop: bool,
    /// Whether one holds a parameter of the predicate that is being defined.
    pub at_parameter: bool,
}

/// A goal, a clause or a term, with its variables in the order of their first occurrence.
pub struct Formula {
    pub variables: Box<[Variable]>,
    pub tree: Tree<Node>,
    /// The position of each polymorphic predicate in the tree, with what its type parameters stand
    /// for. Quantifiers are left out, and so is a type that is too large.
    pub parameters: Box<[(usize, Box<[Type]>)]>,
    pub instances: Box<[Instance]>,
    /// The polymorphic tabled predicates that it uses at less than their most general type.
    pub specialised: Box<[Symbol]>,
    /// The position of each `forall` and implication in the tree, with where it is written.
    pub guards: Box<[(usize, Span)]>,
    /// The text that those spans are in, if it is known.
    pub source: Option<Arc<Source>>,
}

impl Formula {
    pub fn root(&self) -> Term<'_> {
        self.tree.root()
    }

    /// The same formula, which is known to be written in `source`.
    pub fn within(self, source: &Arc<Source>) -> Formula {
        Formula { source: (!self.guards.is_empty()).then(|| Arc::clone(source)), ..self }
    }

    /// Where a `forall` or an implication of the formula is written.
    pub fn location(&self, guard: Term<'_>) -> Option<Location> {
        let number = self.guards.binary_search_by_key(&guard.position(), |it| it.0).ok()?;
        Some(Location { source: self.source.clone()?, span: self.guards[number].1 })
    }

    /// Whether a clause has neither a variable nor a body.
    pub fn is_ground_fact(&self) -> bool {
        self.variables.is_empty() && self.root().child(1).builtin() == Some(Builtin::True)
    }

    /// The variables that no binder binds.
    pub fn free_variables(&self) -> impl Iterator<Item = VariableId> {
        (0..self.variables.len()).filter(|&it| self.variables[it].free).map(VariableId)
    }

    /// The variables of a clause that an instance of its head does not determine by first-order
    /// matching: those that are neither an argument of the head nor below constants in one.
    pub fn undetermined_variables(&self) -> Vec<VariableId> {
        let (mut pending, mut determined) =
            (vec![self.root().child(0)], vec![false; self.variables.len()]);
        while let Some(term) = pending.pop() {
            match (term.label(), term.as_variable()) {
                (Node::Symbol(_), _) => pending.extend(term.children()),
                (_, Some(variable)) => determined[variable.0] = true,
                _ => {}
            }
        }
        self.free_variables().filter(|variable| !determined[variable.0]).collect()
    }

    /// Whether two clauses have one predicate, and no argument but the `ignored` one tells their heads
    /// apart by its root.
    pub fn overlaps(&self, other: &Formula, ignored: Option<usize>) -> bool {
        let differ = |(one, other): (Term<'_>, Term<'_>)| match (one.label(), other.label()) {
            (Node::Symbol(one), Node::Symbol(other)) => one != other,
            (Node::Literal(one), Node::Literal(other)) => one != other,
            _ => false,
        };
        let heads = (self.root().child(0), other.root().child(0));
        let mut pairs = heads.0.children().zip(heads.1.children()).enumerate();
        !differ(heads) && !pairs.any(|(place, pair)| Some(place) != ignored && differ(pair))
    }

    /// The free variables other than wildcards: those that an answer reports.
    pub fn named_variables(&self) -> impl Iterator<Item = (VariableId, &str)> {
        let variables = self.variables.iter().enumerate();
        variables
            .filter(|(_, variable)| variable.free && &*variable.name != "_")
            .map(|(index, variable)| (VariableId(index), &*variable.name))
    }
}

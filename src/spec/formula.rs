//! Well-typed terms and formulas, with every name resolved.

use std::sync::Arc;

use super::tree::{Subtree, Tree};
use super::{Builtin, Symbol, Type};

/// A variable of a [`Formula`]. Each binder has its own, so no variable shadows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// A number or a string. Distinct literals are distinct constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Number(i64),
    Text(Arc<str>),
}

impl Literal {
    /// A string as it is written in a specification.
    pub fn quoted(text: &str) -> String {
        let mut quoted = String::from('"');
        for c in text.chars() {
            match c {
                '"' | '\\' => quoted.extend(['\\', c]),
                '\n' => quoted.push_str("\\n"),
                '\r' => quoted.push_str("\\r"),
                '\t' => quoted.push_str("\\t"),
                '\u{8}' => quoted.push_str("\\b"),
                _ => quoted.push(c),
            }
        }
        quoted + "\""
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

/// A goal, a clause or a term, with its variables in the order of their first occurrence.
pub struct Formula {
    pub variables: Box<[Variable]>,
    pub tree: Tree<Node>,
}

impl Formula {
    pub fn root(&self) -> Term<'_> {
        self.tree.root()
    }

    /// The free variables other than wildcards: those that an answer reports.
    pub fn named_variables(&self) -> impl Iterator<Item = (VariableId, &str)> {
        let variables = self.variables.iter().enumerate();
        variables
            .filter(|(_, variable)| variable.free && &*variable.name != "_")
            .map(|(index, variable)| (VariableId(index), &*variable.name))
    }
}

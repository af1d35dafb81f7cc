//! Simple types with parameters: reading, kind checking and printing.

use super::Spec;
use super::tree::{Builder, Subtree, Tree};
use crate::syntax::Flaw;
use crate::syntax::ast::{Connective, Expr, Form};

/// A type constructor, numbered in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KindId(pub usize);

/// The name of a type constructor, and how many types it takes.
pub struct Kind {
    pub name: Box<str>,
    pub arity: usize,
}

/// The label of a node in a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeNode {
    Named(KindId),
    Arrow,
    Tuple,
    Parameter(usize),
}

impl TypeNode {
    /// The names of the constructors below, in their order.
    pub const PRIMITIVES: [&str; 3] = ["prop", "nat", "string"];
    pub const PROP: TypeNode = TypeNode::Named(KindId(0));
    pub const NAT: TypeNode = TypeNode::Named(KindId(1));
    pub const STRING: TypeNode = TypeNode::Named(KindId(2));
}

pub type Type = Tree<TypeNode>;

impl Type {
    /// The type itself, then what is left of it after one argument, after two, and so on.
    pub fn results(&self) -> impl Iterator<Item = Subtree<'_, TypeNode>> {
        std::iter::successors(Some(self.root()), |ty| {
            (*ty.label() == TypeNode::Arrow).then(|| ty.child(1))
        })
    }

    /// How many arguments a term of this type takes.
    pub fn arity(&self) -> usize {
        self.results().count() - 1
    }

    /// What is left after all the arguments.
    pub fn target(&self) -> Subtree<'_, TypeNode> {
        self.results().last().unwrap_or(self.root())
    }

    /// Whether it ends in `prop`.
    pub fn is_predicate(&self) -> bool {
        *self.target().label() == TypeNode::PROP
    }

    /// Whether it is that of a predicate with `prop` in the type of an argument.
    pub fn takes_formulas(&self) -> bool {
        self.root().nodes().filter(|it| *it.label() == TypeNode::PROP).nth(1).is_some()
    }

    pub fn is_polymorphic(&self) -> bool {
        self.mentions(|node| matches!(node, TypeNode::Parameter(_)))
    }

    pub fn mentions(&self, wanted: impl Fn(TypeNode) -> bool) -> bool {
        self.root().nodes().any(|node| wanted(*node.label()))
    }
}

/// The number of arguments that a kind such as `type -> type` stands for.
pub fn kind_arity(mut kind: &Expr<'_>) -> Result<usize, Flaw> {
    let mut arity = 0;
    loop {
        match kind.form {
            Form::Name("type") => return Ok(arity),
            Form::Connective(
                Connective::Implies,
                [Expr { form: Form::Name("type"), .. }, rest],
            ) => {
                (arity, kind) = (arity + 1, rest);
            }
            _ => return Err(Flaw::input(kind.span, "expected a kind: `type`, `type -> type`, …")),
        }
    }
}

impl Spec {
    /// Checks a written type. `parameters` numbers its variables, and may hold some already.
    pub fn read_type<'a>(
        &self,
        ty: &Expr<'a>,
        parameters: &mut Vec<&'a str>,
    ) -> Result<Type, Flaw> {
        let mut builder = Builder::new();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            let mut parameter = |name| {
                let known = parameters.iter().position(|&other| other == name && name != "_");
                TypeNode::Parameter(known.unwrap_or_else(|| {
                    parameters.push(name);
                    parameters.len() - 1
                }))
            };
            let (label, children): (_, &[_]) = match ty.form {
                Form::Variable(name) => (parameter(name), &[]),
                Form::Wildcard => (parameter("_"), &[]),
                Form::Name("olist") if self.lookup_kind("olist").is_none() => match self.olist {
                    Some([list, o]) => {
                        builder.push(TypeNode::Named(list), 1);
                        (TypeNode::Named(o), &[])
                    }
                    None => (self.constructor(ty, 0)?, &[]),
                },
                Form::Connective(_, sides) => (TypeNode::Arrow, sides),
                Form::Tuple(parts) => (TypeNode::Tuple, parts),
                Form::Apply(head, arguments) => {
                    (self.constructor(head, arguments.len())?, arguments)
                }
                _ => (self.constructor(ty, 0)?, &[]),
            };
            builder.push(label, children.len());
            pending.extend(children.iter().rev());
        }
        Ok(builder.finish())
    }

    fn constructor(&self, head: &Expr<'_>, given: usize) -> Result<TypeNode, Flaw> {
        let Form::Name(name) = head.form else {
            return Err(Flaw::input(head.span, "expected the name of a type constructor"));
        };
        let message = match self.kind_names.get(name) {
            Some(&id) if self.kinds[id.0].arity == given => return Ok(TypeNode::Named(id)),
            Some(&id) => {
                let arity = self.kinds[id.0].arity;
                let plural = if arity == 1 { "" } else { "s" };
                let order = if given > arity {
                    "; a constructor comes before its argument, as in `list nat`"
                } else {
                    ""
                };
                format!(
                    "expected {arity} type argument{plural} after `{name}`, found {given}{order}"
                )
            }
            None => return Err(self.unknown_type(name, head.span)),
        };
        Err(Flaw::input(head.span, message))
    }

    /// A type as a user would write it.
    pub fn show_type(&self, ty: &Type) -> String {
        enum Piece<'a> {
            Text(&'a str),
            /// With the least precedence that needs no parentheses there.
            Type(Subtree<'a, TypeNode>, u8),
        }
        let mut text = String::new();
        let mut pending = vec![Piece::Type(ty.root(), 0)];
        while let Some(piece) = pending.pop() {
            let (ty, least) = match piece {
                Piece::Type(ty, least) => (ty, least),
                Piece::Text(piece) => {
                    text.push_str(piece);
                    continue;
                }
            };
            let mut pieces = Vec::new();
            let precedence = match *ty.label() {
                TypeNode::Parameter(number) => {
                    text.push(char::from(b'A' + (number % 26) as u8));
                    text.push_str(&"'".repeat(number / 26));
                    continue;
                }
                TypeNode::Arrow => {
                    let (from, to) = (Piece::Type(ty.child(0), 1), Piece::Type(ty.child(1), 0));
                    pieces.extend([from, Piece::Text(" -> "), to]);
                    0
                }
                TypeNode::Tuple => {
                    let parts = ty.children().flat_map(|c| [Piece::Text(" * "), Piece::Type(c, 2)]);
                    pieces.extend(parts.skip(1));
                    1
                }
                TypeNode::Named(id) => {
                    pieces.push(Piece::Text(&self.kinds[id.0].name));
                    pieces
                        .extend(ty.children().flat_map(|c| [Piece::Text(" "), Piece::Type(c, 3)]));
                    if pieces.len() == 1 { 3 } else { 2 }
                }
            };
            if precedence < least {
                text.push('(');
                pending.push(Piece::Text(")"));
            }
            pending.extend(pieces.into_iter().rev());
        }
        text
    }
}

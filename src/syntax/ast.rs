//! Syntax trees. They live in a bump arena, so dropping one never recurses.

use super::Span;

/// The name of the constant that ends a list in brackets. No binder can capture it.
pub const EMPTY_LIST: &str = "[]";

/// In a certificate, `(t : type)` is this name applied to the term and the type. No text can spell it.
pub const ASCRIPTION: &str = ":";

/// A name and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// A term, a formula, a type or a kind: they share one tree.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pub span: Span,
    pub form: Form<'a>,
}

/// The outermost construct of an [`Expr`].
#[derive(Clone, Copy)]
pub enum Form<'a> {
    /// A name that is a constant unless it is bound.
    Name(&'a str),
    /// A capitalised name, which is a variable whether it is bound or not.
    Variable(&'a str),
    Wildcard,
    Number(&'a str),
    Text(&'a str),
    Apply(&'a Expr<'a>, &'a [Expr<'a>]),
    Connective(Connective, &'a [Expr<'a>; 2]),
    Tuple(&'a [Expr<'a>]),
    Lambda(&'a Binder<'a>, &'a Expr<'a>),
    Quantified(Quantifier, &'a Binder<'a>, &'a Expr<'a>),
}

/// A binary connective. In a type or a kind, `Implies` is the arrow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    Implies,
    Or,
    And,
    Equal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
    Nabla,
}

/// A bound name, with its type if one is written.
#[derive(Clone, Copy)]
pub struct Binder<'a> {
    pub name: Name<'a>,
    pub annotation: Option<Expr<'a>>,
}

/// Which fixed point a definition means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flavour {
    Inductive,
    Coinductive,
}

/// What a `Define` says.
pub struct Block<'a> {
    /// Whether its fixed points may alternate.
    pub nested: bool,
    pub declarations: Vec<Declaration<'a>>,
    pub clauses: Vec<Clause<'a>>,
}

/// One predicate in the head of a `Define`.
pub struct Declaration<'a> {
    pub keyword: Option<Flavour>,
    pub name: Name<'a>,
    pub ty: Expr<'a>,
}

pub struct Clause<'a> {
    pub head: Expr<'a>,
    pub body: Option<Expr<'a>>,
}

/// What an assertion expects of its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expectation {
    /// `#assert`: it has a proof.
    Proof,
    /// `#assert_not`: it has none.
    NoProof,
    /// `#assert_raise`: its search leaves Bedwyr's fragment.
    Error,
}

impl Expectation {
    /// The name of the command, without the `#`.
    pub fn command(self) -> &'static str {
        match self {
            Expectation::Proof => "assert",
            Expectation::NoProof => "assert_not",
            Expectation::Error => "assert_raise",
        }
    }
}

/// `induction on N` or `coinduction`, in the text of a proof.
#[derive(Clone, Copy)]
pub struct Hint {
    pub span: Span,
    /// The N of an induction.
    pub hypothesis: Option<usize>,
    /// Where the term after `with` begins.
    pub invariant: Option<usize>,
    /// Whether it is an error if it does not fit. In a script of Abella's it may be about a subgoal.
    pub is_binding: bool,
}

/// Everything up to a full stop.
pub enum Command<'a> {
    Kind(Vec<Name<'a>>, Expr<'a>),
    Type(Vec<Name<'a>>, Expr<'a>),
    Define(Block<'a>),
    Theorem(Name<'a>, Expr<'a>, Option<Hint>),
    Query(Expr<'a>),
    Assert(Expectation, Expr<'a>),
    Include(Vec<Name<'a>>),
    /// An `.aut` file, and the predicates for its transitions and its initial state.
    Transitions(Name<'a>, [Name<'a>; 2]),
    ShowTable(Name<'a>),
    ClearTable(Name<'a>),
    SaveTable(Name<'a>, Name<'a>),
    ShowDefinition(Name<'a>),
    TypeOf(Expr<'a>),
    Exit,
    /// One of Abella's commands that only steer its tactics, with the theorem that it needs.
    Advice(Option<Name<'a>>),
    /// Abella's `Specification`, which is refused.
    Specification(Span),
    /// Abella's `Quit`, which ends its file.
    Quit,
    Plain(Plain),
}

/// A command that names nothing of the specification.
#[derive(Clone)]
pub enum Plain {
    Help,
    Why,
    Environment,
    ClearTables,
    Export(String),
    /// Shows the last proof, or saves it in this file.
    Proof(Option<String>),
    /// Starts afresh with these files, or with the same ones.
    Session(Option<Vec<String>>),
    Set(Setting),
}

#[derive(Clone, Copy)]
pub enum Setting {
    Debug(bool),
    Time(bool),
    Equivariant(bool),
    Freezing(u32),
    Saturation(u32),
}

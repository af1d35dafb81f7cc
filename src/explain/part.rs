//! Places in clauses. A trace reads the clauses as they were written, which keeps the user's names.

use smallvec::SmallVec;

use crate::spec::{Builtin, Formula, Node, Symbol, Term, VariableId};

/// A subformula of a clause or of a goal.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub formula: &'a Formula,
    position: usize,
}

/// A conjunction, from left to right.
pub type Parts<'a> = SmallVec<[Part<'a>; 2]>;

/// The outermost connective of a [`Part`].
#[derive(Clone, Copy)]
pub enum Form<'a> {
    And,
    Or(Part<'a>, Part<'a>),
    Implies(Part<'a>, Part<'a>),
    /// `forall`, `exists` or `nabla`, with its variable and its scope.
    Quantifier(Builtin, VariableId, Part<'a>),
    /// Anything else: a call, an equation, or a variable that stands for a formula.
    Atom,
}

impl<'a> Part<'a> {
    /// The head of a clause, or all of any other formula below its abstractions.
    pub fn head(formula: &'a Formula) -> Part<'a> {
        Part::side(formula, 0)
    }

    /// The body of a clause, or all of any other formula below its abstractions.
    pub fn body(formula: &'a Formula) -> Part<'a> {
        Part::side(formula, 1)
    }

    fn side(formula: &'a Formula, number: usize) -> Part<'a> {
        let mut root = Part { formula, position: 0 };
        while let Node::Lambda(_) = root.term().label() {
            root = root.child(0);
        }
        if root.is_in_clause() { root.child(number) } else { root }
    }

    /// Whether it belongs to a clause, and not to a goal.
    pub fn is_in_clause(self) -> bool {
        matches!(self.formula.root().label(), Node::Clause)
    }

    /// What tells it from all other parts.
    pub fn identity(self) -> (*const Formula, usize) {
        (self.formula, self.position)
    }

    pub fn term(self) -> Term<'a> {
        self.formula.tree.at(self.position)
    }

    fn child(self, number: usize) -> Part<'a> {
        Part { position: self.term().child(number).position(), ..self }
    }

    pub fn children(self) -> impl Iterator<Item = Part<'a>> {
        self.term().children().map(move |child| Part { position: child.position(), ..self })
    }

    pub fn form(self) -> Form<'a> {
        use Builtin::{And, Exists, Forall, Implies, Nabla, Or};
        match (self.term().builtin(), self.children().count()) {
            (Some(And), 2) => Form::And,
            (Some(Or), 2) => Form::Or(self.child(0), self.child(1)),
            (Some(Implies), 2) => Form::Implies(self.child(0), self.child(1)),
            (Some(quantifier @ (Forall | Exists | Nabla)), 1) => match self.term().child(0).label()
            {
                Node::Lambda(variable) => {
                    Form::Quantifier(quantifier, *variable, self.child(0).child(0))
                }
                _ => Form::Atom,
            },
            _ => Form::Atom,
        }
    }

    /// The symbol that it applies, unless that is a built-in.
    pub fn predicate(self) -> Option<Symbol> {
        match self.term().label() {
            Node::Symbol(symbol) if Builtin::of(*symbol).is_none() => Some(*symbol),
            _ => None,
        }
    }

    pub fn is_false(self) -> bool {
        self.term().builtin() == Some(Builtin::False)
    }

    pub fn contains(self, other: Part<'_>) -> bool {
        self.term().extent().contains(&other.position)
    }

    pub fn conjuncts(self) -> Parts<'a> {
        self.leaves(|part| matches!(part.form(), Form::And))
    }

    /// Its atoms, from left to right.
    pub fn atoms(self) -> Parts<'a> {
        self.leaves(|part| !matches!(part.form(), Form::Atom))
    }

    /// What is left when the connectives that `splits` accepts are taken away, from the outside in.
    pub fn leaves(self, splits: impl Fn(Part<'a>) -> bool) -> Parts<'a> {
        let (mut pending, mut leaves) = (Parts::from_elem(self, 1), Parts::new());
        while let Some(part) = pending.pop() {
            match part.form() {
                _ if !splits(part) => leaves.push(part),
                Form::Quantifier(_, _, scope) => pending.push(scope),
                _ => pending.extend([part.child(1), part.child(0)]),
            }
        }
        leaves
    }

    /// The parts that hold this one, from the body inwards.
    pub fn ancestors(self) -> impl Iterator<Item = Part<'a>> {
        let inner = move |outer: &Part<'a>| outer.children().find(|it| it.contains(self));
        let chain = std::iter::successors(Some(Part::body(self.formula)), inner);
        chain.take_while(move |it| it.position != self.position)
    }

    /// The occurrences of variables, from left to right.
    pub fn variables(self) -> impl Iterator<Item = VariableId> {
        self.term().nodes().filter_map(|node| match node.label() {
            Node::Variable(variable) => Some(*variable),
            _ => None,
        })
    }

    pub fn mentions(self, variable: VariableId) -> bool {
        self.variables().any(|it| it == variable)
    }

    /// The occurrences of constants and predicates, from left to right.
    pub fn symbols(self) -> impl Iterator<Item = Symbol> {
        self.term().nodes().filter_map(|node| match node.label() {
            Node::Symbol(symbol) => Some(*symbol),
            _ => None,
        })
    }
}

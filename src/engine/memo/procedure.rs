//! The code of a relation, read as a function from its inputs to a list of answers.
//!
//! Its terms are interned, and a loose index in them is a generic name. Each variable has its value in the
//! scope of its own quantifier. So `nabla` has no code, and `P x` under `nabla x` is the very body of `P`.

use rustc_hash::FxHashMap;

use crate::engine::compile::comparison::Orders;
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Shape, Substitution};

/// The arguments that are given, a bit for each.
pub type Inputs = u32;

/// A predicate with its inputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Moded {
    pub predicate: Symbol,
    pub inputs: Inputs,
}

/// The number of a [`Moded`] predicate.
pub type ProcedureId = usize;

#[derive(Default)]
pub struct Procedure {
    pub code: Vec<Operation>,
    /// The most variables of a clause. Before them come the inputs.
    pub variables: usize,
    pub inputs: usize,
    pub outputs: usize,
    /// Where each clause begins.
    pub clauses: Vec<usize>,
    /// The input by whose root the clauses are selected.
    pub selector: usize,
    pub by_root: FxHashMap<Shape, Vec<usize>>,
    /// The clauses that accept any other root.
    pub unrooted: Vec<usize>,
}

pub enum Operation {
    Match(Expression, Pattern),
    /// Goes on once for each answer that matches the patterns.
    Call(ProcedureId, Box<[Expression]>, Box<[Pattern]>),
    Compare(Orders, Expression, Expression),
    Between(Expression, Expression, Pattern),
    /// Goes on, and then goes on from here.
    Either(usize),
    Jump(usize),
    /// Goes on from here, unless what follows comes to `Witness`.
    Unless(usize),
    Witness,
    Answer(Box<[Expression]>),
    Fail,
    /// Goes through the cases of the left side that follows, and then goes on from here.
    Assume(usize),
    /// The left side has a solution.
    Case,
    /// Goes through the alternatives of what follows, and then goes on from here.
    Demand(usize),
    /// These calls would meet the demand.
    Alternative(Box<[Deferred]>),
}

/// A call of a tabled predicate, which is left to the machine.
pub struct Deferred {
    pub predicate: Symbol,
    pub arguments: Box<[Expression]>,
    pub binders: Binders,
}

/// The quantifiers around a goal, which bind its loose indices.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Binders {
    pub count: u8,
    /// A bit for each `forall`, from the outermost quantifier on. The others are `nabla`s.
    pub universal: u8,
}

/// A variable applied to names.
#[derive(Clone, Copy)]
pub struct Flexible {
    pub slot: usize,
    /// How many more names it has than it had where it got its value. That value is kept without the
    /// abstractions for those.
    pub names: usize,
    /// Between its own scope, with one more binder for each name, and the scope where it stands.
    pub renaming: Option<Substitution>,
}

/// A term whose variables have values.
pub enum Expression {
    Constant(Cell),
    Variable(Flexible),
    /// The value of a variable applied to any terms, so many binders below its quantifier.
    Application(Box<Expression>, Box<[Expression]>, u32),
    Node(Shape, Box<[Expression]>),
    Calculation(Builtin, Box<[Expression; 2]>),
}

pub enum Pattern {
    Equal(Expression),
    Bind(Flexible),
    Node(Shape, Box<[Pattern]>),
}

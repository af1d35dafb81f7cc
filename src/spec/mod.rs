//! Names, types and clauses: a specification once it has been checked.
//!
//! A predicate means the completion of its clauses: the disjunction, over the clauses, of "the
//! arguments equal those of the head, and the body holds". The clauses stay apart and in order.

mod builtin;
mod clauses;
mod declare;
mod describe;
mod elaborate;
mod formula;
mod habits;
mod hazards;
mod infer;
mod layout;
pub mod library;
mod load;
mod overlay;
mod polarity;
mod relation;
mod theorem;
mod traits;
mod tree;
mod types;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use rustc_hash::FxHashMap;

pub(crate) use crate::syntax::ast::{Expectation, Flavour, Plain, Setting};
pub(crate) use builtin::Builtin;
pub(crate) use clauses::Clauses;
pub(crate) use elaborate::spine;
pub(crate) use formula::{Formula, Literal, Node, Term, Variable, VariableId};
pub(crate) use layout::{View, Viewer};
pub(crate) use load::{Directive, Loader, Request, identity};
pub use overlay::Buffers;
pub(crate) use overlay::Overlay;
pub(crate) use relation::Relation;
pub(crate) use theorem::Theorem;
pub(crate) use traits::Traits;
pub(crate) use tree::Subtree;
pub(crate) use types::{Kind, KindId, Type, TypeNode};

/// What every specification begins with, after the built-ins.
pub const PRELUDE: &str = include_str!("prelude.def");

/// The most arguments that one constant, predicate or tuple can take.
pub const MAX_ARITY: usize = 255;
/// The most constants and predicates in one specification.
pub const MAX_SYMBOLS: usize = 1 << 20;

/// A constant, a predicate or a built-in, numbered in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// All that is known of a [`Symbol`].
pub struct Declaration {
    pub name: Box<str>,
    pub ty: Type,
    pub traits: Traits,
    /// Present for a defined predicate.
    pub definition: Option<Definition>,
}

/// The clauses of a predicate.
pub struct Definition {
    /// The first predicate of the `Define` that declares this one.
    pub block: Symbol,
    /// The keyword that a predicate of the block carries, if any does. In a nested block it is its own.
    pub block_keyword: Option<Flavour>,
    /// Present if the block is nested. It is odd for an inductive predicate, and rises by one at each
    /// alternation, from the last predicate to the first.
    pub priority: Option<u32>,
    /// Whether this predicate carries the keyword itself.
    pub tabled: bool,
    /// `None` if the block was faulty: the name stays declared, but has no meaning.
    pub clauses: Option<Clauses>,
    /// Whether the block calls itself only positively. If not, it has no fixed point to search.
    pub stratified: bool,
    /// Whether the block calls itself through a function that it does not know. Then it is
    /// stratified only for some functions.
    pub hands_itself_over: bool,
    /// Whether it may call itself.
    pub recursive: bool,
    /// Whether a call without variables may well have several proofs. This guides savings alone.
    pub repeats: bool,
    summary: polarity::Summary,
    hazards: hazards::Hazards,
}

impl Definition {
    /// A plain predicate that has no clauses yet.
    fn new(block: Symbol) -> Definition {
        Definition {
            block,
            block_keyword: None,
            priority: None,
            tabled: false,
            clauses: None,
            stratified: false,
            hands_itself_over: false,
            recursive: false,
            repeats: false,
            summary: Default::default(),
            hazards: Default::default(),
        }
    }

    pub fn all_clauses(&self) -> impl Iterator<Item = Arc<Formula>> {
        self.clauses.iter().flat_map(Clauses::iter)
    }

    /// The [written](Clauses::written) clauses, which are all that can call anything.
    pub fn written_clauses(&self) -> &[Arc<Formula>] {
        self.clauses.as_ref().map_or(&[], Clauses::written)
    }

    /// A block without a keyword is a least fixed point.
    pub fn flavour(&self) -> Flavour {
        self.block_keyword.unwrap_or(Flavour::Inductive)
    }
}

impl Flavour {
    /// The kind of fixed point that has this [priority](Definition::priority).
    pub fn of(priority: u32) -> Flavour {
        if priority.is_multiple_of(2) { Flavour::Coinductive } else { Flavour::Inductive }
    }
}

/// The declarations and definitions read so far. It only ever grows.
pub struct Spec {
    kinds: Vec<Kind>,
    kind_names: FxHashMap<Box<str>, KindId>,
    symbols: Vec<Declaration>,
    symbol_names: FxHashMap<Box<str>, Symbol>,
    /// How many of the kinds and of the symbols are the prelude's, and so may be declared again.
    prelude: (usize, usize),
    theorems: Vec<Arc<Theorem>>,
    /// The kinds `list` and `o`, once a file of Abella's has needed `olist`.
    olist: Option<[KindId; 2]>,
    /// How many more names may be looked at, in search of one that was meant.
    comparisons: AtomicUsize,
}

impl Spec {
    pub fn declarations(&self) -> &[Declaration] {
        &self.symbols
    }

    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    /// The type constructor that has this name now.
    pub fn lookup_kind(&self, name: &str) -> Option<KindId> {
        self.kind_names.get(name).copied()
    }

    pub fn theorems(&self) -> &[Arc<Theorem>] {
        &self.theorems
    }

    /// The first predicate of the `Define` that declares a symbol, if one does.
    pub fn block_of(&self, symbol: Symbol) -> Option<Symbol> {
        self[symbol].definition.as_ref().map(|it| it.block)
    }

    /// The predicates of the `Define` that declares `predicate`.
    pub fn block(&self, predicate: Symbol) -> impl Iterator<Item = Symbol> + Clone {
        let block =
            |symbol: Symbol| Some(self.symbols.get(symbol.index())?.definition.as_ref()?.block);
        let first = block(predicate);
        (first.map_or(0, |it| it.0)..)
            .map(Symbol)
            .take_while(move |&it| first.is_some() && block(it) == first)
    }

    pub fn is_nested(&self, predicate: Symbol) -> bool {
        self[predicate].definition.as_ref().is_some_and(|it| it.priority.is_some())
    }

    /// Whether a symbol is the prelude's `between`, and not one that a specification has declared.
    pub fn is_between(&self, symbol: Symbol) -> bool {
        symbol.index() < self.prelude.1 && &*self[symbol].name == "between"
    }

    pub fn lookup(&self, name: &str) -> Option<Symbol> {
        self.symbol_names.get(name).copied()
    }
}

impl std::ops::Index<Symbol> for Spec {
    type Output = Declaration;

    fn index(&self, symbol: Symbol) -> &Declaration {
        &self.symbols[symbol.index()]
    }
}

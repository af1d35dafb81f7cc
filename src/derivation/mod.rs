//! Derivations as data, and their text. `docs/certificates.md` defines both.
//!
//! The terms here share nothing with those of the engine.

mod import;
mod print;
mod read;
mod row;
mod rule;
mod substitute;
mod term;
mod types;
mod write;

pub use import::Importer;
pub use print::{Ascriptions, Typed};
pub use row::{Answer, Measure, Rank, Row};
pub use rule::{Rule, Step};
pub use term::{Annotation, Binder, Head, Holds, Name, Relation, Term, Walk};
pub use types::{Instance, Label, Ty, Types, Tys};

use std::rc::Rc;

use crate::spec::Flavour;

/// The version of the format that is written.
pub const VERSION: u32 = 2;

/// Asked now and then during long work, which is given up once it answers `true`. It then stays so.
pub type Halt<'a> = &'a dyn Fn() -> bool;

/// A closed formula with its derivation.
pub struct Claim {
    pub statement: Term,
    /// In prefix order: each step applies to the first sequent that is still open.
    pub steps: Vec<Step>,
}

/// Consecutive lemmas that are checked together.
pub struct Section {
    /// For a table, whose lemmas may cite each other, the kind of fixed point that it is about.
    /// Otherwise there is one lemma.
    pub table: Option<Flavour>,
    pub lemmas: Vec<Claim>,
}

/// A theorem, and the lemmas that lead to it. The lemmas are numbered from 1 across all sections.
pub struct Derivation {
    /// The names of the theorems that the first lemmas are. These have no steps.
    pub assumptions: Vec<String>,
    pub relations: Vec<Rc<Relation>>,
    /// What `eval` looks into. Each table rests on those before it.
    pub tables: Vec<Vec<Row>>,
    pub sections: Vec<Section>,
    pub theorem: Claim,
    /// The statement of the theorem [as it is written](Term::written_lambda), with all its types.
    pub written: Term,
    /// The types that its ascriptions and steps refer to.
    pub types: Types,
    /// The format that it was read from, or 0 if it was built.
    pub version: u32,
}

impl Derivation {
    /// A derivation of a formula from nothing, whose types are yet to be found.
    pub fn new(theorem: Claim) -> Derivation {
        let (assumptions, relations, tables, sections, types) = Default::default();
        let written = theorem.statement.clone();
        Derivation { assumptions, relations, tables, sections, theorem, written, types, version: 0 }
    }

    /// The lemmas in order, and then the theorem.
    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.sections.iter().flat_map(|section| &section.lemmas).chain([&self.theorem])
    }
}

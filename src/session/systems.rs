//! One transition system: reading, minimising and writing it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::lts::{self, Equivalence, Labels, Union};
use crate::render::graph;
use crate::syntax::{Diagnostic, Fault, unreadable};

/// A file in the Aldebaran format, as mCRL2 and CADP write it.
pub struct Aut {
    pub(super) file: lts::Aut,
    warnings: Vec<Diagnostic>,
}

impl Aut {
    /// Reads the file at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Aut, Diagnostic> {
        let name = path.as_ref().display().to_string();
        Aut::read(&name, File::open(path).map_err(|error| unreadable(&name, &error))?)
    }

    /// Reads a stream that diagnostics call `name`.
    pub fn read(name: &str, stream: impl Read) -> Result<Aut, Diagnostic> {
        let file = lts::Aut::read(name, stream)?;
        let mixed = file.mixed_encodings(name).map(warning);
        Ok(Aut { file, warnings: Vec::from_iter(mixed) })
    }

    /// About the encoding of its labels.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// How large a transition system is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The states that are reachable.
    pub states: usize,
    /// Their transitions.
    pub transitions: usize,
}

impl Size {
    pub(super) fn of(system: &lts::System) -> Size {
        Size { states: system.len(), transitions: system.items.len() }
    }
}

/// A labelled transition system, whose states are all reached from state 0.
pub struct System {
    pub(super) edges: lts::System,
    pub(super) labels: Labels,
    /// The term of each state, or nothing if the states have only numbers.
    pub(super) names: Vec<String>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl System {
    /// The reachable part of a file. Besides `i` and `tau`, the actions that `hidden` names are
    /// silent. Each of its entries is a name, or several with commas between them.
    pub fn new(Aut { file, .. }: Aut, hidden: &[&str]) -> System {
        let (mut union, mut labels) = (Union::new(false), hiding(hidden));
        union.add(&file, &labels.of(&file));
        let warnings = unmatched(&labels).collect();
        System { edges: union.system, labels, names: Vec::new(), warnings }
    }

    /// About hidden names that match no label, and actions that mean something else in a file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Its size.
    pub fn size(&self) -> Size {
        Size::of(&self.edges)
    }

    /// The quotient by a bisimilarity. [`Equivalence::Simulation`] is an error.
    pub fn minimize(self, equivalence: Equivalence) -> Result<System, Diagnostic> {
        if equivalence == Equivalence::Simulation {
            return Err(Diagnostic::new(Fault::Definition, "a simulation has no quotient"));
        }
        Ok(System { edges: lts::minimize(&self.edges, equivalence)?, names: Vec::new(), ..self })
    }

    /// The system in the Aldebaran format.
    pub fn to_aut(&self) -> String {
        self.edges.aut(&self.labels)
    }

    /// The system as a Graphviz graph.
    pub fn to_dot(&self) -> String {
        graph(&self.edges, &self.labels, |state| {
            self.names.get(state as usize).cloned().unwrap_or_else(|| state.to_string())
        })
    }
}

pub(super) fn warning(message: String) -> Diagnostic {
    Diagnostic::new(Fault::Refused, message)
}

pub(super) fn hiding(hidden: &[&str]) -> Labels {
    Labels::new(&Vec::from_iter(hidden.iter().flat_map(|list| lts::names(list))))
}

/// A warning for each name that has hidden nothing.
pub(super) fn unmatched(labels: &Labels) -> impl Iterator<Item = Diagnostic> {
    labels.unmatched().map(|name| {
        let advice = labels
            .beginning_with(name)
            .map(|it| format!("; name each label in full, as in `--tau '{it}'`"));
        warning(format!("`--tau {name}` hides no label{}", advice.unwrap_or_default()))
    })
}

//! What the caller of the engine provides for each query.

use std::num::NonZeroUsize;

use super::compile::Program;
use super::limits::{Limits, Progress};
use super::runtime::Runtime;
use super::strategy::Strategy;
use super::streams::Streams;
use crate::spec::Spec;

/// How each query is searched.
#[derive(Clone, Copy)]
pub struct Options {
    pub strategy: Strategy,
    pub jobs: NonZeroUsize,
    /// Whether goals are tabled up to renaming of their nominals.
    pub equivariant: bool,
    /// Through how many theorems the search chains backwards, and forwards.
    pub freezing: u32,
    pub saturation: u32,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            strategy: Strategy::Tabled,
            jobs: NonZeroUsize::MIN,
            equivariant: true,
            freezing: 0,
            saturation: 0,
        }
    }
}

/// The specification, the streams and the settings of a query.
pub struct Environment<'a> {
    pub spec: &'a Spec,
    pub streams: &'a mut Streams,
    pub limits: Limits,
    pub options: Options,
    pub observer: &'a mut dyn FnMut(Progress),
}

impl Environment<'_> {
    pub(super) fn runtime<'r>(&'r mut self, program: &'r Program) -> Runtime<'r> {
        let Environment { spec, streams, limits, observer, .. } = self;
        Runtime { program, spec, streams, limits: *limits, observer }
    }
}

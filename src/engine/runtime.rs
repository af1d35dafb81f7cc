//! What a running search uses besides its own state.

use super::compile::Program;
use super::limits::{Limits, Progress};
use super::streams::Streams;
use crate::spec::Spec;

/// The program that a search runs, and its ties to the outside.
pub struct Runtime<'a> {
    pub program: &'a Program,
    pub spec: &'a Spec,
    pub streams: &'a mut Streams,
    pub limits: Limits,
    pub observer: &'a mut dyn FnMut(Progress),
}

impl<'a> Runtime<'a> {
    /// Lets other threads run work in a runtime like this one, but with no streams and no observer.
    pub fn for_threads(&self) -> impl Fn(&mut dyn FnMut(&mut Runtime<'_>)) + Copy + Send + use<'a> {
        let Runtime { program, spec, limits, .. } = *self;
        move |work| {
            let (streams, observer) = (&mut Streams::muted(), &mut |_| {});
            work(&mut Runtime { program, spec, streams, limits, observer })
        }
    }
}

//! What an editor asks about a text: its errors, its names, and whether its assertions hold.

mod comments;
mod completion;
mod index;
pub(crate) mod items;
pub(crate) mod place;
pub(crate) mod problems;
mod reader;
mod scopes;
pub(crate) mod trials;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use index::Index;
use place::Place;
use problems::{Problem, Problems};

use crate::spec::{Buffers, Directive, Loader, Overlay, Request, Spec};
use crate::syntax::Location;

/// The budget for "did you mean". One edit can leave thousands of names undeclared, among thousands of others.
const COMPARISONS: usize = 100_000;

/// A file and those that it includes, read as far as can be. Nothing of them is run.
pub struct Analysis {
    spec: Spec,
    overlay: Overlay,
    problems: Vec<Problem>,
    has_trials: bool,
    /// It is made for the first question about a name, so errors do not wait for it.
    index: OnceLock<Index>,
}

impl Analysis {
    /// Reads the file at `path`. Of the files that are not in `buffers`, it reads only ordinary ones of
    /// modest size.
    pub fn new(path: &Path, buffers: &Buffers) -> Analysis {
        let (mut spec, mut loader) = (Spec::new(), Loader::default());
        spec.limit_suggestions(COMPARISONS);
        loader.overlay = Some(Overlay::new(buffers));
        loader.push_file(path);
        let (mut problems, mut has_trials) = (Problems::default(), false);
        while let Some(step) = loader.next(&mut spec) {
            let Some(overlay) = &loader.overlay else { break };
            match step {
                Err(fault) => problems.error(overlay, &fault),
                Ok(Request { directive, depth, .. }) => match directive {
                    Directive::Warning(warning) => problems.warning(overlay, &warning),
                    Directive::Assert(..) => has_trials |= depth == 0,
                    Directive::Exit => break,
                    _ => {}
                },
            }
        }
        let overlay = loader.overlay.unwrap_or_default();
        has_trials |= spec.theorems().iter().any(|it| overlay.is_own(&it.location));
        Analysis { spec, overlay, problems: problems.finish(), has_trials, index: OnceLock::new() }
    }

    /// The path that each [`Place`] in the file itself has, if that could be read.
    pub fn path(&self) -> Option<&Path> {
        self.overlay.texts.first().map(|it| &*it.1)
    }

    /// Whether it would come out the same now: no file that it has asked for has changed.
    pub fn is_current(&self, buffers: &Buffers) -> bool {
        self.overlay.is_current(buffers)
    }

    /// The errors and warnings of the file. An error in another file stands at the command that reads that.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// Whether the file has assertions or theorems for [`try_file`](trials::try_file).
    pub fn has_trials(&self) -> bool {
        self.has_trials
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(&self.spec, &self.overlay.commands))
    }
}

impl Overlay {
    /// Whether a location is in the file with which the reading began.
    fn is_own(&self, location: &Location) -> bool {
        self.texts.first().is_some_and(|it| Arc::ptr_eq(&it.0, &location.source))
    }

    fn place(&self, location: Location) -> Place {
        let text = self.texts.iter().find(|it| Arc::ptr_eq(&it.0, &location.source));
        Place { path: text.map(|it| Arc::clone(&it.1)), location }
    }
}

//! Errors and warnings, each at a place in the file that is being edited.

use std::path::Path;

use super::place::Place;
use crate::spec::{Overlay, identity};
use crate::syntax::{Diagnostic, Fault};

/// The most errors of a file that are kept, and the most warnings.
const MOST: usize = 200;

/// How much a [`Problem`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The file is wrong.
    Error,
    /// It may be wrong, or a limit was reached.
    Warning,
    /// Something was left undone on purpose.
    Note,
}

/// Something to show in the file that is being edited.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// What it blames.
    pub place: Place,
    /// How much it matters.
    pub severity: Severity,
    /// It may have several lines.
    pub message: String,
    /// The edit that the message names: a place, and what to write there.
    pub fix: Option<(Place, String)>,
    /// Where the error is, if `place` only reads the file that has it.
    pub origin: Option<Place>,
}

impl Problem {
    pub(super) fn new(place: Place, severity: Severity, message: String) -> Problem {
        Problem { place, severity, message, fix: None, origin: None }
    }
}

impl Severity {
    pub(super) fn of(fault: &Diagnostic) -> Severity {
        if fault.fault() == Fault::Limit { Severity::Warning } else { Severity::Error }
    }
}

/// Gathers the problems of a file while it is read.
#[derive(Default)]
pub struct Problems {
    /// Each with the number of further errors that it stands for.
    errors: Vec<(Problem, usize)>,
    warnings: Vec<Problem>,
}

impl Problems {
    pub fn error(&mut self, overlay: &Overlay, fault: &Diagnostic) {
        let problem = own(overlay, fault, Severity::of(fault));
        let Some(problem) = problem.or_else(|| included(overlay, fault)) else { return };
        let is_full = self.errors.len() == MOST;
        match self.errors.last_mut() {
            Some((last, more))
                if is_full || problem.origin.is_some() && last.place == problem.place =>
            {
                *more += 1;
            }
            _ => self.errors.push((problem, 0)),
        }
    }

    pub fn warning(&mut self, overlay: &Overlay, warning: &Diagnostic) {
        if self.warnings.len() < MOST {
            self.warnings.extend(own(overlay, warning, Severity::Warning));
        }
    }

    pub fn finish(self) -> Vec<Problem> {
        let errors = self.errors.into_iter().map(|(mut problem, more)| {
            match more {
                0 => {}
                1 => problem.message += "\n1 more error follows",
                _ => problem.message += &format!("\n{more} more errors follow"),
            }
            problem
        });
        errors.chain(self.warnings).collect()
    }
}

/// The problem for a diagnostic that blames the file itself.
fn own(overlay: &Overlay, diagnostic: &Diagnostic, severity: Severity) -> Option<Problem> {
    let location = diagnostic.location().filter(|it| overlay.is_own(it))?;
    let place = overlay.place(location.clone());
    let fix = diagnostic.fix().map(|fix| (place.with(fix.span), fix.text.clone()));
    Some(Problem { fix, ..Problem::new(place, severity, diagnostic.message().to_owned()) })
}

/// The problem for an error in another file, at the name through which that is being read.
fn included(overlay: &Overlay, fault: &Diagnostic) -> Option<Problem> {
    let (link, _) = overlay.links.iter().rfind(|it| overlay.is_own(&it.0))?;
    let mut origin = overlay.place(fault.location()?.clone());
    let file = Path::new(fault.file()?);
    // Of an `.aut` file, only the faulty line is kept.
    origin.path = origin.path.or_else(|| overlay.has(file).then(|| identity(file).into()));
    let (name, line) = (file.file_name().unwrap_or_default().display(), fault.line()?);
    let message = format!("in {name}, line {line}: {}", fault.message());
    let problem = Problem::new(overlay.place(link.clone()), Severity::of(fault), message);
    Some(Problem { origin: Some(origin), ..problem })
}

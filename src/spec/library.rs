//! The specifications in `specs/`, which are built in so that an installed linc has them too.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::syntax::Source;

/// Stands for their directory in the paths of the built-in copies.
const HOME: &str = "<built in>";

macro_rules! files {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../specs/", $name)))),*]
    };
}

/// Each by its name below `specs/`, with its text.
pub const FILES: &[(&str, &str)] = files![
    "abp.def"
    "calculi/binders.def"
    "calculi/indices.def"
    "ccs.def"
    "crossing.def"
    "game.def"
    "graph.def"
    "hml.def"
    "lambda.def"
    "lists.def"
    "peterson.def"
    "pi.def"
    "scheduler.def"
    "sessions.def"
    "stabilise.def"
    "starvation.def"
    "temporal.def"
    "theories/arithmetic.def"
    "theories/bisimilarity.def"
    "theories/evaluation.def"
    "theories/lists.def"
    "theories/typing.def"
];

/// Those that are written to be included. They need no `specs/` before their names, which no model would have.
const LIBRARIES: [&str; 3] = ["temporal.def", "calculi/binders.def", "calculi/indices.def"];

/// The path of the file that a `name` means in a directory: the file itself if it exists, or else a built-in one.
pub fn locate(directory: &Path, name: &Path) -> PathBuf {
    let is_library = LIBRARIES.iter().any(|it| name == Path::new(it));
    let copy = name.strip_prefix("specs").ok().or(is_library.then_some(name));
    match (directory.join(name), copy.map(|it| Path::new(HOME).join(it))) {
        (own, Some(copy)) if own.symlink_metadata().is_err() && text(&copy).is_some() => copy,
        (own, _) => own,
    }
}

fn text(path: &Path) -> Option<&'static str> {
    let name = path.strip_prefix(HOME).ok()?;
    FILES.iter().find(|it| name == Path::new(it.0)).map(|it| it.1)
}

/// The source at a path, if that is built in.
pub fn open(path: &Path) -> Option<Arc<Source>> {
    text(path).map(|text| Source::new(&path.display().to_string(), text))
}

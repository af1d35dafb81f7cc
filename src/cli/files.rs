//! The files that a command reads and writes.

use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use crate::syntax::Source;
use crate::{Diagnostic, Fault};

/// Whether a path on the command line stands for a standard stream.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn read(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    if is_stream(path) { Source::read("<stdin>", io::stdin()) } else { Source::open(path) }
}

/// Writes a file whole or not at all, and never over one of `inputs`.
pub fn write<'a>(
    path: &Path,
    text: &str,
    mut inputs: impl Iterator<Item = &'a Path>,
) -> Result<(), Diagnostic> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let outcome = if inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        Err(io::Error::other("it is an input"))
    } else if path.exists() && !path.is_file() {
        fs::write(path, text)
    } else {
        let mut draft = target.clone().into_os_string();
        draft.push(format!(".{}.part", std::process::id()));
        let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, &target));
        written.inspect_err(|_| _ = fs::remove_file(&draft))
    };
    outcome.map_err(|error| {
        Diagnostic::new(Fault::File, format!("cannot write {}: {error}", path.display()))
    })
}

/// Writes a file that a specification names. It must not exist.
pub fn create(path: &Path, text: &str) -> Result<(), Diagnostic> {
    if path.symlink_metadata().is_ok() {
        return Err(Diagnostic::new(
            Fault::File,
            format!("cannot write {}: it exists", path.display()),
        ));
    }
    write(path, text, std::iter::empty())
}

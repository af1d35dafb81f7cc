//! The files that a command reads and writes.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use linc::{Diagnostic, Fault, Text};
use same_file::Handle;

use super::guard;

/// The most symbolic links in a row, as on Linux.
const MAX_LINKS: usize = 40;

/// Whether a path on the command line stands for a standard stream.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn read(path: &Path) -> Result<Text, Diagnostic> {
    if is_stream(path) { Text::read("<stdin>", io::stdin()) } else { Text::open(path) }
}

/// Where an output goes.
#[derive(PartialEq, Eq)]
enum Destination {
    Stdout,
    Stderr,
    /// A device, a pipe, or a file that the process was given open. It is added to.
    Stream,
    /// A regular file or a new one, at the end of all symbolic links. It is replaced.
    File(PathBuf),
}

/// What tells a regular file from all others, under any of its names. Opening a pipe could block.
fn identity(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

fn destination(path: &Path) -> io::Result<Destination> {
    let own = identity(path);
    if is_stream(path) || own.is_some() && own == Handle::stdout().ok() {
        return Ok(Destination::Stdout);
    }
    if own.is_some() && own == Handle::stderr().ok() {
        return Ok(Destination::Stderr);
    }
    let (mut target, descriptors) = (std::path::absolute(path)?, fs::canonicalize("/dev/fd").ok());
    for _ in 0..MAX_LINKS {
        let directory = target.parent().unwrap_or(&target).canonicalize()?;
        if Some(&directory) == descriptors.as_ref() || directory.starts_with("/proc") {
            return Ok(match target.file_name().filter(|_| Some(directory) == descriptors) {
                Some(number) if number == "1" => Destination::Stdout,
                Some(number) if number == "2" => Destination::Stderr,
                _ => Destination::Stream,
            });
        }
        match target.read_link() {
            Ok(next) => target = directory.join(next),
            Err(_) if target.exists() && !target.is_file() => return Ok(Destination::Stream),
            Err(_) => return Ok(Destination::File(target)),
        }
    }
    Err(io::Error::other("it leads through too many symbolic links"))
}

/// Whether an output of this name goes to standard output.
pub fn is_stdout(path: &Path) -> bool {
    destination(path).is_ok_and(|it| it == Destination::Stdout)
}

/// Writes an output, but never to one of `inputs` or to the file behind standard input.
pub fn write<'a>(
    path: &Path,
    text: &str,
    inputs: impl Iterator<Item = &'a Path>,
    stdout: &mut impl Write,
) -> Result<(), Diagnostic> {
    let mut inputs =
        inputs.filter(|it| !is_stream(it)).filter_map(identity).chain(Handle::stdin().ok());
    if identity(path).is_some_and(|output| inputs.any(|input| input == output)) {
        return Err(unwritable(path, "it is an input"));
    }
    let written = destination(path).and_then(|destination| match destination {
        Destination::Stdout => stdout.write_all(text.as_bytes()),
        Destination::Stderr => io::stderr().write_all(text.as_bytes()),
        Destination::Stream => File::options().append(true).open(path)?.write_all(text.as_bytes()),
        Destination::File(target) => replace(&target, text),
    });
    written.map_err(|error| unwritable(path, error))
}

/// Writes a file that a specification names. It must not exist.
pub fn create(path: &Path, text: &str) -> Result<(), Diagnostic> {
    if path.symlink_metadata().is_ok() {
        return Err(unwritable(path, "it exists"));
    }
    replace(path, text).map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Fault::File, format!("cannot write {}: {why}", path.display()))
}

/// Writes a regular file whole or not at all: a draft beside it takes its place.
fn replace(target: &Path, text: &str) -> io::Result<()> {
    let (old, mut options, mut number) = (target.metadata().ok(), File::options(), 0);
    options.write(true).create_new(true);
    // Nobody else may open the draft before it has the mode of the old file.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(
        &mut options,
        if old.is_some() { 0o600 } else { 0o666 },
    );
    let (draft, mut file) = loop {
        let draft = target.with_file_name(format!(".linc-{}-{number}.part", std::process::id()));
        match guard::draft(&draft, || options.open(&draft)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            file => break (draft, file?),
        }
    };
    file.write_all(text.as_bytes())
        .and_then(|()| old.map_or(Ok(()), |old| inherit(&file, &old)))
        .and_then(|()| fs::rename(&draft, target))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Gives a file the mode of the one that it replaces, and its group and owner where that is allowed.
fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        _ = fchown(file, None, Some(old.gid()));
        _ = fchown(file, Some(old.uid()), None);
    }
    // A file system without modes refuses to set one.
    if file.metadata()?.permissions() == old.permissions() {
        return Ok(());
    }
    file.set_permissions(old.permissions())
}

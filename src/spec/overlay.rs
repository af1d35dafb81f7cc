//! The files as an editor sees them: unsaved texts come first, and no file can make the reader wait.

use std::fs::File;
use std::io::{self, Read, Take};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{identity, library};
use crate::syntax::{Diagnostic, Fault, Location, Source, Span, unreadable};

/// The largest file that is read, in MiB. It is read again after each edit.
const LARGEST: u64 = 8;

#[derive(Clone)]
struct Buffer {
    path: PathBuf,
    identity: PathBuf,
    source: Arc<Source>,
}

/// The texts that an editor has open. Each stands in for its file, which need not exist.
#[derive(Clone, Default)]
pub struct Buffers(Vec<Buffer>);

impl Buffers {
    /// Sets the text of a file. Its lines may end in any way.
    pub fn insert(&mut self, path: &Path, text: &str) {
        self.remove(path);
        // A byte-order mark stays, as white space, since the editor counts it in its columns.
        let source = Source::from_string(&path.display().to_string(), text.to_owned());
        self.0.push(Buffer { path: path.to_owned(), identity: identity(path), source });
    }

    /// Lets the file on disk count again.
    pub fn remove(&mut self, path: &Path) {
        self.0.retain(|it| it.path != path);
    }

    /// Each path with its text, whose lines end in `\n`.
    pub fn iter(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.0.iter().map(|it| (&*it.path, it.source.text()))
    }

    fn get(&self, path: &Path) -> Option<&Arc<Source>> {
        let by_identity = || {
            let identity = identity(path);
            self.0.iter().rfind(|it| it.identity == identity)
        };
        self.0.iter().find(|it| it.path == path).or_else(by_identity).map(|it| &it.source)
    }

    fn stamp(&self, path: &Path) -> Stamp {
        match self.get(path) {
            Some(source) => Stamp::Buffer(Arc::clone(source)),
            None => Stamp::Disk(path.metadata().ok().map(|it| (it.len(), it.modified().ok()))),
        }
    }
}

/// What changes when a file does.
enum Stamp {
    Buffer(Arc<Source>),
    /// Its length and its time, if it exists.
    Disk(Option<(u64, Option<SystemTime>)>),
}

/// The files of a [`Loader`](super::Loader) that works for an editor, and a record of what it has read.
#[derive(Default)]
pub struct Overlay {
    buffers: Buffers,
    stamps: Vec<(PathBuf, Stamp)>,
    /// The texts that are files or buffers, with the [`identity`] of each.
    pub texts: Vec<(Arc<Source>, Arc<Path>)>,
    /// Each name of a file in an `#include` or a `#transitions`, and where it leads.
    pub links: Vec<(Location, PathBuf)>,
    /// Each command, accepted or not, with the blanks and comments before it.
    pub commands: Vec<Location>,
}

impl Overlay {
    pub fn new(buffers: &Buffers) -> Overlay {
        Overlay { buffers: buffers.clone(), ..Overlay::default() }
    }

    pub(super) fn note_command(&mut self, source: &Arc<Source>, span: Span) {
        self.commands.push(Location { source: Arc::clone(source), span });
    }

    pub(super) fn note_link(&mut self, cause: &Location, path: &Path) {
        self.links.push((cause.clone(), path.to_owned()));
    }

    /// Whether a file is open or on disk.
    pub fn has(&self, path: &Path) -> bool {
        self.buffers.get(path).is_some() || path.exists()
    }

    /// Whether every file that was asked for is as it was then.
    pub fn is_current(&self, buffers: &Buffers) -> bool {
        self.stamps.iter().all(|(path, old)| match (old, buffers.stamp(path)) {
            (Stamp::Buffer(old), Stamp::Buffer(new)) => Arc::ptr_eq(old, &new),
            (Stamp::Disk(old), Stamp::Disk(new)) => *old == new,
            _ => false,
        })
    }

    /// Like [`library::locate`]. A file that is only open hides a built-in one too, as does one that is made later.
    pub(super) fn locate(&mut self, directory: &Path, name: &Path) -> PathBuf {
        let own = directory.join(name);
        if self.consult(&own).is_some() { own } else { library::locate(directory, name) }
    }

    /// The text of a specification.
    pub(super) fn source(&mut self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        let source = match self.consult(path) {
            Some(source) => source,
            None => Source::read(&path.display().to_string(), open(path)?)?,
        };
        self.texts.push((Arc::clone(&source), identity(path).into()));
        Ok(source)
    }

    /// The bytes of the file that a `#transitions` names at `cause`.
    pub(super) fn stream(
        &mut self,
        path: &Path,
        cause: &Location,
    ) -> Result<Box<dyn Read>, Diagnostic> {
        self.note_link(cause, path);
        Ok(match self.consult(path) {
            Some(source) => Box::new(io::Cursor::new(source.text().to_owned())),
            None => Box::new(open(path)?),
        })
    }

    /// Notes the state of a file, and gives its buffer.
    fn consult(&mut self, path: &Path) -> Option<Arc<Source>> {
        self.stamps.push((path.to_owned(), self.buffers.stamp(path)));
        self.buffers.get(path).cloned()
    }
}

/// Opens an ordinary file of modest size. A pipe or a device might never end, or be the editor's own stream.
fn open(path: &Path) -> Result<Take<File>, Diagnostic> {
    let name = path.display().to_string();
    let metadata = path.metadata().map_err(|error| unreadable(&name, &error))?;
    let refusal = match metadata {
        _ if metadata.is_dir() => {
            return Err(unreadable(&name, &io::ErrorKind::IsADirectory.into()));
        }
        _ if !metadata.is_file() => "it is no ordinary file".to_owned(),
        _ if metadata.len() > LARGEST << 20 => format!("it is larger than {LARGEST} MiB"),
        // The files of `/proc` claim to be empty, and reading one may wait.
        _ => {
            let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
            return Ok(file.take(metadata.len()));
        }
    };
    Err(Diagnostic::new(Fault::Limit, format!("{name} is not read in the editor: {refusal}")))
}

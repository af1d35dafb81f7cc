//! Texts to be read: specifications, certificates, and what a user types.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::syntax::{Diagnostic, Source};

/// A text, with the name under which diagnostics cite it. Clones share it.
#[derive(Clone, Debug)]
pub struct Text(pub(super) Arc<Source>);

impl Text {
    /// Takes `text` with any convention for line ends.
    pub fn new(name: &str, text: &str) -> Text {
        Text(Source::new(name, text))
    }

    /// Reads a file in UTF-8, UTF-16 or Latin-1.
    pub fn open(path: impl AsRef<Path>) -> Result<Text, Diagnostic> {
        Source::open(path.as_ref()).map(Text)
    }

    /// Like [`Self::open`], for a stream.
    pub fn read(name: &str, stream: impl Read) -> Result<Text, Diagnostic> {
        Source::read(name, stream).map(Text)
    }

    /// What diagnostics call it.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The text, whose lines end in `\n`.
    pub fn as_str(&self) -> &str {
        self.0.text()
    }
}

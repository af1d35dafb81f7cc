//! The open documents, and what is known of each.

use std::collections::BTreeMap;
use std::path::PathBuf;

use linc::editing::{Analysis, Buffers, Place};
use serde_json::{Value, json};

use super::positions::Encoding;
use super::uris;

pub struct Document {
    pub uri: String,
    pub path: PathBuf,
    pub version: i32,
    /// `None` from an edit until the server catches up.
    pub analysis: Option<Analysis>,
    /// The diagnostics of the trials since that analysis, by their numbers.
    pub verdicts: BTreeMap<usize, Value>,
    /// Whether some of its trials have yet to end.
    pub is_untried: bool,
    /// Whether the editor has its diagnostics.
    pub is_published: bool,
}

/// The one that was edited last comes first.
#[derive(Default)]
pub struct Documents {
    pub all: Vec<Document>,
    pub buffers: Buffers,
}

impl Documents {
    pub fn get(&self, uri: &str) -> Option<&Document> {
        // An editor may spell one URI in two ways.
        let path = uris::path(uri);
        self.all.iter().find(|it| it.path == path)
    }

    /// Opens a document, or replaces its text.
    pub fn set(&mut self, uri: &str, version: i32, text: &str) {
        let uri = self.close(uri).map_or_else(|| uri.to_owned(), |it| it.uri);
        let path = uris::path(&uri);
        self.buffers.insert(&path, text);
        let (analysis, verdicts, is_untried, is_published) = Default::default();
        let document =
            Document { uri, path, version, analysis, verdicts, is_untried, is_published };
        self.all.insert(0, document);
    }

    pub fn close(&mut self, uri: &str) -> Option<Document> {
        let path = uris::path(uri);
        self.buffers.remove(&path);
        Some(self.all.remove(self.all.iter().position(|it| it.path == path)?))
    }

    /// Its lines end in `\n`.
    pub fn text(&self, document: &Document) -> &str {
        self.buffers.iter().find(|it| it.0 == document.path).map_or("", |it| it.1)
    }

    /// Analyses a document anew if it has changed, or any file that it reads. Says whether it did.
    pub fn refresh(&mut self, number: usize) -> bool {
        let document = &mut self.all[number];
        if document.analysis.as_ref().is_some_and(|it| it.is_current(&self.buffers)) {
            return false;
        }
        let analysis = document.analysis.insert(Analysis::new(&document.path, &self.buffers));
        (document.is_untried, document.is_published) = (analysis.has_trials(), false);
        document.verdicts.clear();
        true
    }

    pub fn analyses(&self) -> impl Iterator<Item = &Analysis> {
        self.all.iter().flat_map(|it| &it.analysis)
    }

    /// The protocol's `Location` of a place, unless that is in no file. An open file keeps its own URI.
    pub fn location(&self, place: &Place, encoding: Encoding) -> Option<Value> {
        let path = place.path()?;
        let is_it = |it: &&Document| it.analysis.as_ref().and_then(Analysis::path) == Some(path);
        let uri = self.all.iter().find(is_it).map_or_else(|| uris::of(path), |it| it.uri.clone());
        Some(json!({"uri": uri, "range": encoding.range(place)}))
    }
}

//! The derivation in a certificate, for people to read.

use std::num::NonZeroUsize;

use super::certificates::check;
use super::{Session, Text};
use crate::derivation::Derivation;
use crate::render::Picture;
use crate::syntax::Diagnostic;

/// How a derivation is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Plain text.
    Text,
    /// A LaTeX document.
    Latex,
    /// A web page.
    Html,
    /// A Graphviz graph.
    Dot,
}

/// What [`Session::draw`] makes of a certificate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drawing {
    /// The derivation, in the format that was asked for.
    pub text: String,
    /// A sentence about the steps and rows that are not shown, if there are any.
    pub omission: Option<String>,
}

impl Session {
    /// Checks all steps of a certificate, and draws at most `max_steps` of them. A row of a table
    /// counts as a step. The limits of the session do not apply.
    pub fn draw(
        &self,
        certificate: &Text,
        format: Format,
        max_steps: NonZeroUsize,
    ) -> Result<Drawing, Diagnostic> {
        let mut derivation = Derivation::read(&self.spec, &certificate.0)?;
        let mut picture = Picture::new(&self.spec, &derivation, max_steps.get());
        check(&self.spec, &mut derivation, &mut |it| picture.add(it))?;
        let text = match format {
            Format::Text => picture.text(),
            Format::Latex => picture.latex(),
            Format::Html => picture.html(),
            Format::Dot => picture.dot(),
        };
        Ok(Drawing { text, omission: picture.omission() })
    }
}

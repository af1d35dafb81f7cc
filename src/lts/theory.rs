//! Two files as a specification, against which their certificates are checked.

use std::fmt::Write;
use std::sync::Arc;

use super::Equivalence;
use super::aut::{Aut, Labels, Transition};
use crate::derivation::{Derivation, Head, Walk};
use crate::spec::{Literal, Loader, Spec};
use crate::syntax::{Diagnostic, Source, sentence_length};

pub const SIDES: [&str; 2] = ["left", "right"];

/// A string as a term.
pub fn quoted(text: &str) -> String {
    Literal::Text(text.into()).to_string()
}

/// The formula that the initial states are related, when these labels are hidden.
pub fn statement(equivalence: Equivalence, hidden: &[String]) -> String {
    let hidden: String = hidden.iter().map(|label| quoted(label) + " :: ").collect();
    format!("related {} ({hidden}nil)", quoted(equivalence.name()))
}

/// The transitions as facts in the order of their files, the textbook definitions, and `related`.
pub fn specification(
    files: [&Aut; 2],
    labels: &Labels,
    hidden: &[String],
) -> Result<Spec, Diagnostic> {
    let mut text = String::new();
    for (side, file) in SIDES.into_iter().zip(files) {
        _ = write!(text, "Define {side} : nat -> string -> nat -> prop");
        for (number, Transition { from, label, to }) in file.transitions.iter().enumerate() {
            _ = write!(
                text,
                " {}\n{side} {from} {} {to}",
                if number == 0 { "by" } else { ";" },
                quoted(labels.name(*label))
            );
        }
        text += ".\n";
    }
    let clause = |it: Equivalence| {
        format!(
            "{} := {} {} {}",
            statement(it, hidden),
            it.name(),
            files[0].initial,
            files[1].initial
        )
    };
    text += include_str!("theory.def");
    _ = write!(
        text,
        "Define related : string -> list string -> prop by {}.",
        Equivalence::ALL.map(clause).join(" ; ")
    );
    let (mut spec, mut loader) = (Spec::new(), Loader::default());
    loader.push_text(Source::new("<transition systems>", &text));
    loader.next(&mut spec).transpose().map(|_| spec)
}

/// The labels that a certificate says are hidden: the strings in its statement, after the first. A
/// wrong guess does no harm, as `related` holds only of the labels that have been hidden.
pub fn hidden_labels(certificate: &Arc<Source>) -> Vec<String> {
    let read = || {
        let (text, mut end) = (certificate.text(), 0);
        for _ in 0..2 {
            end += sentence_length(&text[end..])?;
        }
        let spec = specification([&Aut::default(); 2], &Labels::new(&[]), &[]).ok()?;
        Derivation::read(&spec, &Source::new("", &format!("{} proof. qed.", &text[..end]))).ok()
    };
    let mut strings = Vec::new();
    read().and_then(|derivation| {
        derivation.theorem.statement.walk::<()>(|term, _| {
            if let Head::Literal(Literal::Text(text)) = term.head() {
                strings.push(text.to_string());
            }
            Walk::Enter
        })
    });
    strings.into_iter().skip(1).collect()
}

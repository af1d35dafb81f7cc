//! Two files as a specification, against which their certificates are checked.
//!
//! `related E H` has one meaning, whatever a certificate holds: the initial states are related by
//! `E` once the labels `H` are hidden. A specification defines it for one `H` only. So a statement is
//! admitted only if it depends on no other: see [`subject`].

use std::fmt::Write;
use std::sync::Arc;

use bumpalo::Bump;

use super::Equivalence;
use super::labels::{Label, Labels};
use super::system::Union;
use crate::derivation::{Derivation, Head, Term, Walk};
use crate::spec::{Literal, Loader, Spec};
use crate::syntax::ast::{Expr, Form};
use crate::syntax::aut::{Aut, Transition};
use crate::syntax::{Diagnostic, Fault, Parser, Source};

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

/// Two files, with a label for each of their spellings.
pub struct Translation<'a> {
    pub files: [&'a Aut; 2],
    pub labels: Labels,
    pub meanings: [Vec<Label>; 2],
}

impl<'a> Translation<'a> {
    pub fn new(files: [&'a Aut; 2], hidden: &[String]) -> Translation<'a> {
        let mut labels = Labels::new(hidden);
        Translation { files, meanings: files.map(|file| labels.of(file)), labels }
    }

    /// The translation that linc 0.1.0 made, if that was another.
    pub fn former(&self) -> Option<Translation<'a>> {
        let (files, mut labels) = (self.files, Labels::new(self.labels.hidden()));
        let former =
            Translation { files, meanings: files.map(|it| labels.formerly_of(it)), labels };
        former.names().ne(self.names()).then_some(former)
    }

    /// The two systems side by side, with the places of their edges.
    pub fn union(&self) -> Union {
        let mut union = Union::new(true);
        self.files
            .iter()
            .zip(&self.meanings)
            .for_each(|(file, meanings)| union.add(file, meanings));
        union
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.meanings.iter().flatten().map(|&label| self.labels.name(label))
    }

    /// The transitions as facts in the order of their files, the textbook definitions, and `related`.
    pub fn specification(&self) -> Result<Spec, Diagnostic> {
        let mut text = String::new();
        for ((side, file), meanings) in SIDES.into_iter().zip(self.files).zip(&self.meanings) {
            _ = write!(text, "Define {side} : nat -> string -> nat -> prop");
            for (number, Transition { from, spelling, to }) in file.transitions.iter().enumerate() {
                _ = write!(
                    text,
                    " {}\n{side} {from} {} {to}",
                    if number == 0 { "by" } else { ";" },
                    quoted(self.labels.name(meanings[*spelling as usize]))
                );
            }
            text += ".\n";
        }
        let [left, right] = self.files.map(|file| file.initial);
        let clause = |it: Equivalence| {
            format!("{} := {} {left} {right}", statement(it, self.labels.hidden()), it.name())
        };
        text += include_str!("theory.def");
        _ = write!(
            text,
            "Define related : string -> list string -> prop by {}.",
            Equivalence::ALL.map(clause).join(" ; ")
        );
        let (mut spec, mut loader) = (Spec::new(), Loader::default());
        loader.push_text(Source::from_string("<transition systems>", text));
        while loader.next(&mut spec).transpose()?.is_some() {}
        Ok(spec)
    }
}

/// What the statement of a certificate asks about two files.
pub struct Subject {
    /// The `H` in each of its atoms `related E H`.
    pub hidden: Vec<String>,
    /// The `E` in the first of them.
    pub equivalence: Option<Equivalence>,
}

/// The subject of a certificate. It is refused unless each `related` in the statement has the name of an
/// equivalence and one and the same list of strings. The other predicates speak of the files with
/// nothing hidden, so they cannot stand beside a list that hides something.
pub fn subject(certificate: &Arc<Source>) -> Result<Subject, Diagnostic> {
    let spec = Translation::new([&Aut::default(); 2], &[]).specification()?;
    let statement = read_statement(&spec, certificate)?;
    let (mut atoms, mut has_others) = (Vec::new(), false);
    statement.walk::<()>(|term, _| {
        if let Head::Predicate(symbol) | Head::Constant(symbol) = term.head() {
            match &*spec[*symbol].name {
                "related" => atoms.push(arguments(&spec, term)),
                _ => has_others |= spec[*symbol].definition.is_some(),
            }
        }
        Walk::Enter
    });
    let refused = |expected: &str| {
        let found = statement.show(&spec);
        let message = format!("the certificate is invalid: expected {expected}, found `{found}`");
        Diagnostic::new(Fault::Refused, message)
    };
    let atoms: Vec<_> = atoms.into_iter().collect::<Option<_>>().ok_or_else(|| {
        refused("`related` with the name of an equivalence and a list of strings")
    })?;
    let hidden = atoms.first().map_or(Vec::new(), |(_, hidden)| hidden.clone());
    if atoms.iter().any(|(_, other)| *other != hidden) || has_others && !hidden.is_empty() {
        return Err(refused("a statement that hides the same labels throughout"));
    }
    Ok(Subject { hidden, equivalence: atoms.first().map(|(equivalence, _)| *equivalence) })
}

/// The statement of a certificate, without the cost of reading its steps.
fn read_statement(spec: &Spec, certificate: &Arc<Source>) -> Result<Term, Diagnostic> {
    let (text, mut arena, mut end) = (certificate.text(), Bump::new(), 0);
    let mut is_typed = false;
    let opening = loop {
        arena.reset();
        let mut parser = Parser::new(&arena, text, end);
        parser.ascriptions = is_typed;
        let Ok(Some(sentence)) = parser.term_and_dot() else { break Arc::clone(certificate) };
        end = parser.offset();
        if let Form::Apply(Expr { form: Form::Name("linc"), .. }, [_, version]) = sentence.form {
            is_typed = !matches!(version.form, Form::Number(it) if it.parse() == Ok(1));
        }
        if let Form::Apply(Expr { form: Form::Name("statement"), .. }, _) = sentence.form {
            let opening = format!("{}\nproof. qed.", &text[..end]);
            break Source::from_string(certificate.name(), opening);
        }
    };
    Ok(Derivation::read(spec, &opening)?.theorem.statement.erased())
}

/// The `E` and the `H` of `related E H`, if both are written out.
fn arguments(spec: &Spec, atom: &Term) -> Option<(Equivalence, Vec<String>)> {
    let string = |term: &Term| match term.head() {
        Head::Literal(Literal::Text(text)) => Some(text.to_string()),
        _ => None,
    };
    let [name, list] = atom.parts() else { return None };
    let (name, mut list, mut hidden) = (string(name)?, list, Vec::new());
    let equivalence = Equivalence::ALL.into_iter().find(|it| it.name() == name)?;
    loop {
        let Head::Constant(constant) = list.head() else { return None };
        match (&*spec[*constant].name, list.parts()) {
            ("nil", []) => return Some((equivalence, hidden)),
            ("::", [first, rest]) => {
                hidden.push(string(first)?);
                list = rest;
            }
            _ => return None,
        }
    }
}

//! Trying the assertions and the theorems of a file, with no effect on anything else.

use std::path::Path;

use super::place::Place;
use super::problems::{Problem, Severity};
use crate::session::agenda::TheoremReport;
use crate::session::assertions::{Assertion, Certification};
use crate::session::script::Step;
use crate::session::{Session, Verdict};
use crate::spec::{Buffers, Builtin, Directive, Expectation, Overlay, Plain};
use crate::syntax::{Lexer, Location, Span, Token, sentence_length};

/// What [`try_file`] reports.
#[derive(Clone, Debug)]
pub enum Event {
    /// The trial of this number begins. It has no place if it is of a theorem in another file, which serves
    /// as a lemma.
    Began(usize, Option<Place>),
    /// It has a verdict, which is the expected one unless there is a problem. This comes once more if the
    /// problem gets a trace.
    Ended(Option<Box<Problem>>),
}

/// Tries the assertions of a file and then its theorems, from the trial with the number `first` on, within
/// the limits of a new `session`. It reads files as an [`Analysis`](super::Analysis) does, writes none,
/// reads no input and prints nothing. It passes over what rests on a command with an error.
pub fn try_file(
    mut session: Session,
    path: &Path,
    buffers: &Buffers,
    first: usize,
    report: &mut dyn FnMut(Event),
) {
    session.mute();
    session.spec.limit_suggestions(0);
    session.loader.overlay = Some(Overlay::new(buffers));
    session.push_file(path);
    let (mut number, mut sound) = (0, usize::MAX);
    while let Some(step) = session.next_step() {
        match step {
            Ok(Step::Assertion(assertion)) if assertion.depth == 0 && assertion.is_founded => {
                if let Some(place) =
                    session.own_place(assertion.location()).filter(|_| number >= first)
                {
                    report(Event::Began(number, Some(place.clone())));
                    session.try_assertion(&assertion, &place, report);
                }
                number += 1;
            }
            // The other commands only print or save.
            Ok(Step::MetaCommand(command)) => {
                if let Directive::ClearTable(_)
                | Directive::Plain(Plain::Set(_) | Plain::ClearTables) = command.directive
                {
                    _ = session.execute(&command);
                }
            }
            // A later theorem may be about a definition that lacks a clause.
            Err(_) if !session.has_read_a_claim() => {
                sound = sound.min(session.spec.theorems().len())
            }
            _ => {}
        }
    }
    let theorems = Vec::from_iter(session.spec.theorems().iter().take(sound).cloned());
    let places = Vec::from_iter(theorems.iter().map(|it| session.own_place(&it.location)));
    let end = places.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    let tried = first.saturating_sub(number).min(end)..end;
    let mut reports = session.prove_in_order(theorems[tried.clone()].iter().cloned().collect());
    for rank in tried {
        report(Event::Began(number + rank, places[rank].clone()));
        let verdict = reports.next().zip(places[rank].as_ref());
        report(Event::Ended(verdict.and_then(|(it, place)| judge(&it, place)).map(Box::new)));
    }
}

impl Session {
    /// Whether the last command was a theorem or an assertion, on which no definition depends.
    fn has_read_a_claim(&self) -> bool {
        let last = self.loader.overlay.as_ref().and_then(|it| it.commands.last());
        matches!(
            last.map(|it| Lexer::new(it.source.text(), it.span.start).next()),
            Some(Ok((
                Token::Keyword("Theorem") | Token::Hash("assert" | "assert_not" | "assert_raise"),
                _
            )))
        )
    }

    /// The first sentence of a command, if that is in the file itself.
    fn own_place(&self, location: &Location) -> Option<Place> {
        let overlay = self.loader.overlay.as_ref().filter(|it| it.is_own(location))?;
        let (place, Span { start, end }) = (overlay.place(location.clone()), location.span);
        let end = sentence_length(place.text()).map_or(end, |length| start + length);
        Some(place.with(Span { start, end }))
    }

    fn try_assertion(
        &mut self,
        assertion: &Assertion,
        place: &Place,
        report: &mut dyn FnMut(Event),
    ) {
        let mut blame = |severity, message| {
            report(Event::Ended(Some(Box::new(Problem::new(place.clone(), severity, message)))));
        };
        if let Some(name) = self.muted_builtin(assertion) {
            let message = format!("not run in the editor, since it may call `{name}`");
            return blame(Severity::Note, message);
        }
        let trial = self.test(assertion, Certification::Skipped);
        let Some(failure) = trial.failure() else {
            let names = self.assumptions(trial.outcome()).unwrap_or_default().join("`, `");
            return match names.is_empty() {
                true => report(Event::Ended(None)),
                false => blame(
                    Severity::Warning,
                    format!("the verdict leans on unproved theorems: `{names}`"),
                ),
            };
        };
        blame(Severity::of(failure), failure.message().to_owned());
        let is_definite = !matches!(trial.outcome().verdict(), Verdict::Unknown(_));
        if is_definite && assertion.expectation != Expectation::Error {
            let trace = self.trace(trial.outcome());
            let trace = trace.map_or_else(|it| it.message().to_owned(), |it| it.to_string());
            blame(Severity::Error, format!("{}\n{trace}", failure.message()));
        }
    }

    /// A built-in within reach of an assertion whose muting could turn a pass into a failure.
    fn muted_builtin(&self, assertion: &Assertion) -> Option<&str> {
        use Builtin::{CloseInput, FileRead, OpenInput, Print, PrintLine, PrintString, Read};
        let matters = |builtin: Builtin| match builtin {
            Read | FileRead | OpenInput | CloseInput => true,
            Print | PrintLine | PrintString => false,
            // A file name that is no string leaves the fragment, but not when writing is muted.
            _ => builtin.prints() && assertion.expectation == Expectation::Error,
        };
        let builtin = self.spec.reached(vec![assertion.goal.formula(self).ok()?], matters)?;
        Some(&self.spec[builtin.symbol()].name)
    }
}

/// The problem with a theorem, unless it has been proved.
fn judge(report: &TheoremReport, place: &Place) -> Option<Problem> {
    let evidence = match &report.evidence {
        Ok(evidence) => evidence,
        Err(fault) => {
            let place = fault.location().map_or_else(|| place.clone(), |it| place.with(it.span));
            return Some(Problem::new(place, Severity::of(fault), fault.message().to_owned()));
        }
    };
    let (severity, verdict) = match evidence.verdict() {
        Verdict::Proved => return None,
        Verdict::Unknown(reason) => (Severity::Warning, format!("unknown: {}", reason.message())),
        Verdict::Refuted | Verdict::NoProof => {
            (Severity::Error, format!("`{}` is refuted", report.name))
        }
    };
    let mut lines = vec![verdict];
    lines.extend(evidence.counterexample().iter().map(|line| line.trim().to_owned()));
    lines.extend(report.open_case.iter().map(|sequent| format!("this case is open: {sequent}")));
    Some(Problem::new(place.clone(), severity, lines.join("\n  ")))
}

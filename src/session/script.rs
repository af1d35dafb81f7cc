//! Reading a specification step by step, and going on after an error.

use std::path::Path;

use super::assertions::Assertion;
use super::meta::MetaCommand;
use super::{Goal, Session, Text};
use crate::spec::{Directive, Request};
use crate::syntax::{Diagnostic, META_COMMANDS, is_blank, sentence_length};

/// The keywords that are worth completing.
const KEYWORDS: [&str; 9] =
    ["forall", "exists", "nabla", "Kind", "Type", "Define", "Theorem", "inductive", "coinductive"];

/// Something in a script that is left to its reader. Nothing of it has been run.
#[non_exhaustive]
pub enum Step {
    /// A formula in a typed text, for [`Session::search`].
    Query(Goal),
    /// For [`Session::test`].
    Assertion(Assertion),
    /// For [`Session::execute`].
    MetaCommand(MetaCommand),
    /// A definition was accepted, but is unlikely to be meant so.
    Warning(Diagnostic),
    /// `#exit`. All that was still to be read has been dropped.
    Exit,
}

/// How far a user has come with typing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Typing {
    /// There is nothing but white space and comments.
    Blank,
    /// A sentence lacks its full stop.
    Unfinished,
    /// There are whole sentences, and nothing else.
    Finished,
}

impl Typing {
    /// The state of what has been typed so far.
    pub fn of(text: &str) -> Typing {
        let mut rest = text;
        while let Some(length) = sentence_length(rest) {
            rest = &rest[length..];
        }
        match is_blank(rest) {
            false => Typing::Unfinished,
            true if rest.len() == text.len() => Typing::Blank,
            true => Typing::Finished,
        }
    }
}

impl Session {
    /// Makes a file the next thing that [`Self::next_step`] reads, as `#include` does. So what is
    /// pushed last is read first.
    pub fn push_file(&mut self, path: impl AsRef<Path>) {
        self.loader.push_file(path.as_ref());
    }

    /// Like [`Self::push_file`] for a text. What it includes is relative to the working directory.
    pub fn push_text(&mut self, text: Text) {
        self.loader.push_text(text.0);
    }

    /// Like [`Self::push_text`] for what a user types, where a formula is a query.
    pub fn push_typed(&mut self, text: Text) {
        self.loader.push_typed(text.0);
    }

    /// Adds declarations, definitions and theorems up to the next step or error. Reading can go on
    /// after either. `None` when all that was pushed has been read.
    pub fn next_step(&mut self) -> Option<Result<Step, Diagnostic>> {
        let Request { directive, location, depth } = match self.loader.next(&mut self.spec)? {
            Ok(request) => request,
            Err(fault) => return Some(Err(fault)),
        };
        let is_founded = !matches!(directive, Directive::Unfounded(..));
        Some(Ok(match directive {
            Directive::Query(formula) => Step::Query(Goal::scripted(formula, location, self)),
            Directive::Assert(expectation, formula)
            | Directive::Unfounded(expectation, formula) => {
                let goal = Goal::scripted(formula, location, self);
                Step::Assertion(Assertion { expectation, goal, depth, is_founded })
            }
            Directive::Warning(warning) => Step::Warning(warning),
            Directive::Exit => {
                self.loader.abandon();
                Step::Exit
            }
            directive => {
                Step::MetaCommand(MetaCommand { directive, location, owner: self.identity })
            }
        }))
    }

    /// The session's input up to the next full stop, or `None` at its end. A prompt must read this
    /// way, since it shares the input with the built-in `read`.
    pub fn read_sentence(&mut self) -> std::io::Result<Option<String>> {
        self.streams.input.sentence()
    }

    /// The declared names, the keywords and the meta-commands, in alphabetical order.
    pub fn completions(&self) -> Vec<String> {
        let commands = META_COMMANDS.iter().map(|command| format!("#{}", command[0]));
        let mut words: Vec<String> =
            self.spec.names().chain(KEYWORDS).map(String::from).chain(commands).collect();
        words.sort();
        words.dedup();
        words
    }
}

//! Carrying out the commands that begin with `#`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::SystemTime;

use super::drawing::Format;
use super::{Identity, Outcome, Session, Style, Text, Verdict};
use crate::derivation::{Head, Name, Term};
use crate::engine::{Engine, Listed};
use crate::kernel::Kernel;
use crate::render::tables;
use crate::spec::{Directive, Plain, Spec, Symbol};
use crate::syntax::{Diagnostic, Fault, Location, META_COMMANDS};

/// The most steps that `#proof` shows.
const SHOWN_STEPS: NonZeroUsize = NonZeroUsize::new(500).unwrap();

/// A command such as `#show_table` or `#reset`, as [`Session::next_step`] gives it.
pub struct MetaCommand {
    pub(super) directive: Directive,
    pub(super) location: Location,
    pub(super) owner: Identity,
}

impl MetaCommand {
    /// Where it is written.
    pub fn location(&self) -> &Location {
        &self.location
    }
}

/// A file that `#save_table`, `#save_proof` or `#export` asks for. It has not been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// As the script names it, which may be any file.
    pub path: PathBuf,
    /// What it is to hold.
    pub text: String,
}

impl Session {
    /// Carries out a meta-command. What it prints goes to the output of the session, and a file
    /// that it makes is left to the caller.
    pub fn execute(&mut self, command: &MetaCommand) -> Result<Option<Export>, Diagnostic> {
        let text = self.owns(command.owner).and_then(|()| self.carry_out(&command.directive));
        let text = text.map_err(|fault| fault.at(&command.location))?;
        if let Directive::SaveTable(_, file)
        | Directive::Plain(Plain::Export(file) | Plain::Proof(Some(file))) = &command.directive
        {
            return Ok(Some(Export { path: file.into(), text }));
        }
        _ = self.streams.output.write_all(text.as_bytes());
        Ok(None)
    }

    /// Makes this the outcome that `#proof`, `#save_proof` and `#why` are about.
    pub fn remember(&mut self, outcome: &Outcome) {
        let is_definite = !matches!(outcome.verdict, Verdict::Unknown(_));
        self.last_outcome = is_definite.then(|| outcome.clone());
    }

    /// Gives what the command prints or saves.
    fn carry_out(&mut self, directive: &Directive) -> Result<String, Diagnostic> {
        match directive {
            Directive::Say(text) => return Ok(text.clone()),
            Directive::ShowDefinition(predicate) => return definition(&self.spec, *predicate),
            Directive::ShowTable(predicate) => {
                let goals = self.listing(Some(*predicate));
                return Ok(tables::list(&self.spec[*predicate].name, &goals));
            }
            Directive::SaveTable(predicate, _) => {
                let goals = self.listing(Some(*predicate));
                return Ok(tables::definition(&self.spec, *predicate, &goals));
            }
            Directive::ClearTable(predicate) => self.engine.clear_tables(Some(*predicate)),
            Directive::Plain(Plain::ClearTables) => self.engine.clear_tables(None),
            Directive::Plain(Plain::Help) => return Ok(help()),
            Directive::Plain(Plain::Environment) => return Ok(self.spec.environment()),
            Directive::Plain(Plain::Export(_)) => {
                let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |it| it.as_secs());
                return Ok(tables::skeleton(&self.listing(None), now));
            }
            Directive::Plain(Plain::Proof(Some(_))) => return self.last_certificate(),
            Directive::Plain(Plain::Proof(None)) => {
                let certificate = {
                    let style = std::mem::replace(&mut self.style, Style::Steps);
                    let text = self.last_certificate();
                    self.style = style;
                    Text::new("<certificate>", &text?)
                };
                return Ok(self.draw(&certificate, Format::Text, SHOWN_STEPS)?.text);
            }
            Directive::Plain(Plain::Why) => {
                return Ok(format!("{}\n", self.trace(&self.last_outcome()?)?));
            }
            Directive::Plain(Plain::Session(files)) => {
                let files = files.as_ref().map(|files| files.iter().map(PathBuf::from).collect());
                (self.spec, self.identity) = (Spec::new(), Identity::new());
                (self.engine, self.last_outcome) = (Engine::new(), None);
                self.loader.restart(files);
            }
            Directive::Plain(Plain::Set(setting)) => self.set(*setting),
            _ => {}
        }
        Ok(String::new())
    }

    fn listing(&mut self, predicate: Option<Symbol>) -> Vec<Listed> {
        let (engine, outer) = self.parts();
        engine.listing(outer, predicate)
    }

    fn last_outcome(&self) -> Result<Outcome, Diagnostic> {
        let none = || Diagnostic::new(Fault::Refused, "no query has had a verdict yet");
        self.last_outcome.clone().ok_or_else(none)
    }

    fn last_certificate(&mut self) -> Result<String, Diagnostic> {
        let outcome = self.last_outcome()?;
        self.evidence(&outcome, &[])?.certificate().map(String::from).map_err(Diagnostic::clone)
    }
}

fn help() -> String {
    let line = |[name, arguments, purpose]: &[&str; 3]| {
        format!("{:32} {purpose}.\n", format!("#{name} {arguments}").trim_end().to_owned() + ".")
    };
    format!(
        "Type a formula and a full stop to search for its proof, or a command:\n{}",
        META_COMMANDS.iter().map(line).collect::<String>()
    )
}

/// The completion of the clauses of a predicate.
fn definition(spec: &Spec, predicate: Symbol) -> Result<String, Diagnostic> {
    let names: Vec<Head> =
        (1..=spec[predicate].ty.arity() as u32).map(Name::automatic).map(Head::variable).collect();
    let atom = Term::new(Head::Predicate(predicate), names.iter().cloned().map(Term::atom));
    let body = Kernel::new(spec)
        .unfolding(&atom, None)
        .map_err(|why| Diagnostic::new(Fault::Refused, why))?;
    Ok(format!("{} := {}\n", atom.show(spec), body.text(spec, 1 << 26)))
}

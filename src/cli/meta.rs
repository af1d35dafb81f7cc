//! Carrying out the commands that begin with `#`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::console::Console;
use super::files;
use crate::derivation::{Derivation, Head, Name, Term};
use crate::engine::{Engine, Listed};
use crate::kernel::Kernel;
use crate::render::{Picture, tables};
use crate::session::certificates::check;
use crate::spec::{Directive, Plain, Request, Setting, Spec, Symbol};
use crate::syntax::{META_COMMANDS, Source};
use crate::{Diagnostic, Fault, Session};

/// The most steps that `#proof` shows.
const SHOWN_STEPS: usize = 500;

impl Console {
    /// The next query, assertion or `#exit` that the session reads. Reports the faults before it,
    /// and carries out the other commands.
    pub fn next_request(&mut self, session: &mut Session) -> Option<Request> {
        loop {
            let Some(request) = self.report(session.next_request()?) else { continue };
            match &request.directive {
                Directive::Query(_) | Directive::Assert(..) => return Some(request),
                Directive::Exit => {
                    session.loader.abandon();
                    return Some(request);
                }
                Directive::Warning(warning) => self.warn(warning),
                directive => match carry_out(directive, session) {
                    Ok(text) => _ = session.streams.output.write_all(text.as_bytes()),
                    Err(fault) => self.error(&fault.at(&request.location)),
                },
            }
        }
    }
}

fn listing(session: &mut Session, predicate: Option<Symbol>) -> Vec<Listed> {
    let (engine, outer) = session.parts();
    engine.listing(outer, predicate)
}

/// Gives what the command prints.
fn carry_out(directive: &Directive, session: &mut Session) -> Result<String, Diagnostic> {
    match directive {
        Directive::Say(text) => return Ok(text.clone()),
        Directive::ShowDefinition(predicate) => return definition(&session.spec, *predicate),
        Directive::ShowTable(predicate) => {
            let goals = listing(session, Some(*predicate));
            return Ok(tables::list(&session.spec[*predicate].name, &goals));
        }
        Directive::SaveTable(predicate, file) => {
            let goals = listing(session, Some(*predicate));
            files::create(Path::new(file), &tables::definition(&session.spec, *predicate, &goals))?;
        }
        Directive::ClearTable(predicate) => session.engine.clear_tables(Some(*predicate)),
        Directive::Plain(Plain::ClearTables) => session.engine.clear_tables(None),
        Directive::Plain(Plain::Help) => return Ok(help()),
        Directive::Plain(Plain::Environment) => return Ok(session.spec.environment()),
        Directive::Plain(Plain::Export(file)) => {
            let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |it| it.as_secs());
            files::create(Path::new(file), &tables::skeleton(&listing(session, None), now))?;
        }
        Directive::Plain(Plain::Proof(file)) => return proof(session, file.as_deref()),
        Directive::Plain(Plain::Session(files)) => {
            let files = files.as_ref().map(|files| files.iter().map(PathBuf::from).collect());
            (session.spec, session.engine, session.last_query) = (Spec::new(), Engine::new(), None);
            session.loader.restart(files);
        }
        Directive::Plain(Plain::Set(setting)) => set(session, *setting),
        _ => {}
    }
    Ok(String::new())
}

pub fn set(session: &mut Session, setting: Setting) {
    match setting {
        Setting::Debug(on) => session.streams.debug = on.then(|| Box::new(std::io::stderr()) as _),
        Setting::Time(on) => session.timing = on,
        Setting::Equivariant(on) => session.options.equivariant = on,
        Setting::Freezing(bound) => session.options.freezing = bound,
        Setting::Saturation(bound) => session.options.saturation = bound,
    }
    if let Setting::Freezing(0) | Setting::Saturation(0) = setting
        && !session.engine.trusted().is_empty()
    {
        session.engine.clear_tables(None);
    }
}

fn help() -> String {
    let line = |[name, arguments, purpose]: &[&str; 3]| {
        format!("{:28} {purpose}.\n", format!("#{name} {arguments}").trim_end().to_owned() + ".")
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

/// Shows or saves the certificate of the last query.
fn proof(session: &mut Session, file: Option<&str>) -> Result<String, Diagnostic> {
    let (goal, verdict) = session
        .last_query
        .clone()
        .ok_or_else(|| Diagnostic::new(Fault::Refused, "no query has had a verdict yet"))?;
    let evidence = session.substantiate(&goal, verdict, &[]);
    let text = evidence.certificate().map_err(Diagnostic::clone)?;
    if let Some(file) = file {
        return files::create(Path::new(file), text).map(|()| String::new());
    }
    let derivation = Derivation::read(&session.spec, &Source::new("<certificate>", text))?;
    let mut picture = Picture::new(&session.spec, &derivation, SHOWN_STEPS);
    check(&session.spec, &derivation, &mut |it| picture.add(it)).map(|()| picture.text())
}

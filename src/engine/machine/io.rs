//! The built-ins that print, read, open and close.

use std::io;

use super::{Flow, Machine, Step, outside};
use crate::engine::runtime::Runtime;
use crate::spec::{Builtin, Literal};
use crate::syntax::{Diagnostic, Fault, Source};
use crate::term::Cell;

fn trouble(file: Option<&str>, error: io::Error) -> Box<Diagnostic> {
    let stream = file.unwrap_or("the standard streams");
    Box::new(Diagnostic::new(Fault::File, format!("cannot use {stream}: {error}")))
}

impl Machine {
    /// Runs a built-in that prints, reads, opens or closes. One that only writes means `true`,
    /// so it never fails.
    pub(super) fn input_or_output(&mut self, runtime: &mut Runtime<'_>, builtin: Builtin) -> Flow {
        use Builtin::{FilePrint, FilePrintLine, FilePrintString, FileRead};
        use Builtin::{Print, PrintLine, PrintString, Read};
        let (file, subject) = match builtin {
            Print | PrintLine | PrintString | Read => (None, self.registers[0]),
            _ => match self.string(self.registers[0]) {
                None if runtime.streams.is_muted() && builtin.prints() => return Ok(Step::Proceed),
                None => {
                    let name =
                        self.printer(runtime.spec).excerpt(&mut self.terms, self.registers[0]);
                    return Err(outside(format!("expected the name of a file, found `{name}`")));
                }
                name => (name, self.registers[1]),
            },
        };
        let file = file.as_deref();
        let text = match builtin {
            PrintString | FilePrintString if self.string(subject).is_some() => {
                self.string(subject).unwrap_or_default()
            }
            Print | FilePrint | PrintString | FilePrintString => {
                self.printer(runtime.spec).print(&mut self.terms, subject)
            }
            PrintLine | FilePrintLine => {
                self.printer(runtime.spec).print(&mut self.terms, subject) + "\n"
            }
            Read | FileRead => return self.read_term(runtime, file, subject),
            _ if self.context.is_left() => {
                return Err(outside("a file is opened or closed on the left of an implication"));
            }
            _ => {
                runtime
                    .streams
                    .manage(builtin, file.unwrap_or_default())
                    .map_err(|it| trouble(file, it))?;
                return Ok(Step::Proceed);
            }
        };
        self.check_budget(runtime)?;
        runtime.streams.write(file, &text).map_err(|error| trouble(file, error))?;
        Ok(Step::Proceed)
    }

    fn string(&mut self, term: Cell) -> Option<String> {
        let term = self.terms.resolve(term);
        match self.terms.store.as_literal(term)? {
            Literal::Text(text) => Some(text.to_string()),
            Literal::Number(_) => None,
        }
    }

    /// Unifies `subject` with the next term of the input. Fails at its end.
    fn read_term(&mut self, runtime: &mut Runtime<'_>, file: Option<&str>, subject: Cell) -> Flow {
        let formula = loop {
            let Some(text) = runtime.streams.read(file).map_err(|error| trouble(file, error))?
            else {
                return Ok(Step::Fail);
            };
            match runtime.spec.parse_term(&Source::new(file.unwrap_or("<input>"), &text)) {
                Ok(formula) => break formula,
                Err(fault) if file.is_some() => return Err(Box::new(fault)),
                Err(fault) => {
                    runtime
                        .streams
                        .write(None, &format!("{fault}\n"))
                        .map_err(|it| trouble(None, it))?;
                }
            }
        };
        let (tag, level) = (self.context.flexible(), self.context.level());
        let variables: Vec<_> =
            formula.variables.iter().map(|_| self.terms.heap.variable(tag, level)).collect();
        let template = self.terms.quote(formula.root(), |variable| variable.0);
        let term = self.terms.thaw(template, |_, number| variables[number]);
        self.equate(subject, term)
    }
}

//! Bedwyr's command line and its interactive loop, with the phrases that scripts look for.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use linc::script::{Certification, Step};
use linc::{Answer, Goal, Location, Outcome, Search, Session, Text};

use super::arguments::Toplevel;
use super::console::Console;
use super::editor::Editor;
use super::guard::{CONVERSING, INTERRUPT};
use super::statistics::Statistics;

struct Interpreter<'a> {
    session: Session,
    console: &'a mut Console,
    /// Assertions are run in the files that fewer `#include`s than this lead to.
    test_depth: usize,
    interactive: bool,
    editor: Option<Editor>,
    exited: bool,
}

pub fn run(arguments: &Toplevel, console: &mut Console) {
    let (session, mut statistics) = (console.session(&arguments.search, false), Statistics::new());
    let test_depth = if arguments.test_all > 0 { usize::MAX } else { arguments.test_levels.into() };
    let mut interpreter = Interpreter {
        session,
        console,
        test_depth,
        interactive: false,
        editor: None,
        exited: false,
    };
    interpreter.console.open(&mut interpreter.session, &arguments.files);
    interpreter.drain();
    for command in &arguments.commands {
        interpreter.read("<command>", command);
    }
    interpreter.exited |= interpreter.console.fault().is_some();
    for query in &arguments.queries {
        interpreter.read("<query>", query);
    }
    if arguments.batch == 0 {
        interpreter.converse();
    }
    if arguments.search.stats {
        statistics.add(&interpreter.session);
        console.note(statistics);
    }
}

impl Interpreter<'_> {
    /// Asks for commands and queries until the input ends. Their faults do not count at the exit.
    fn converse(&mut self) {
        let fault = self.console.fault();
        (self.interactive, self.editor) = (true, Editor::new());
        if self.editor.is_some() && !self.exited {
            self.console.say(concat!(
                "linc ",
                env!("CARGO_PKG_VERSION"),
                ". For a little help, type \"#help.\""
            ));
            CONVERSING.store(true, Relaxed);
        }
        while !self.exited && !self.console.is_closed() {
            self.console.prompt(if self.editor.is_some() { "" } else { "?= " });
            let text = match &mut self.editor {
                Some(editor) => editor.sentences(self.session.completions()),
                None => self.session.read_sentence().ok().flatten(),
            };
            let Some(text) = text else {
                self.console.say("");
                break;
            };
            self.read("<input>", &text);
            INTERRUPT.fetch_and(self.editor.is_none(), Relaxed);
        }
        self.console.forgive(fault);
    }

    fn read(&mut self, name: &str, text: &str) {
        if !self.exited {
            self.session.push_typed(Text::new(name, text));
            self.drain();
        }
    }

    fn drain(&mut self) {
        while let Some(step) = self.console.next_step(&mut self.session) {
            match step {
                Step::Query(goal) => {
                    let outcome = self.query(&goal);
                    self.concluded(&outcome, goal.location());
                }
                Step::Assertion(assertion) if assertion.depth() < self.test_depth => {
                    let trial = self.session.test(&assertion, Certification::Skipped);
                    if let Some(failure) = trial.failure() {
                        self.console.failed(failure);
                    }
                    self.concluded(trial.outcome(), assertion.location());
                }
                Step::Exit => self.exited = true,
                _ => {}
            }
        }
    }

    fn concluded(&mut self, outcome: &Outcome, location: &Location) {
        self.console.leanings(&mut self.session, outcome, Some(location));
        self.session.remember(outcome);
    }

    fn query(&mut self, goal: &Goal) -> Outcome {
        let Interpreter { session, console, interactive, editor, .. } = self;
        let (timing, mut search, mut found) = (session.wants_times(), session.search(goal), 0);
        loop {
            let (started, next) = (Instant::now(), search.next());
            if timing {
                console.say(format_args!("+ {}ms", started.elapsed().as_millis()));
            }
            match next {
                None if found == 0 => console.say("No solution."),
                None => console.say(format_args!("No more solutions (found {found}).")),
                Some(Err(reason)) => console.error(&reason.at(goal.location())),
                Some(Ok(answer)) => {
                    show(&answer, console);
                    found += 1;
                    let goes_on = match interactive {
                        true => wants_more(editor.as_mut(), &mut search, console),
                        false => !console.is_closed(),
                    };
                    if goes_on {
                        continue;
                    }
                    console.say("Search stopped.");
                }
            }
            return search.finish();
        }
    }
}

fn show(answer: &Answer, console: &mut Console) {
    let mark = if answer.bindings().next().is_some() { ':' } else { '.' };
    console.say(format_args!("Found a solution{mark}"));
    for (name, value) in answer.bindings().rev() {
        console.say(format_args!(" {name} = {value}"));
    }
}

fn wants_more(editor: Option<&mut Editor>, search: &mut Search<'_>, console: &mut Console) -> bool {
    let reply = match editor {
        Some(editor) => editor.reply("More [y] ? "),
        None => {
            console.prompt("More [y] ? ");
            search.read_line().ok().flatten()
        }
    };
    reply.is_some_and(|reply| reply.trim().is_empty() || reply.trim().starts_with(['y', 'Y']))
}

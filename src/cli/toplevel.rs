//! Bedwyr's command line and its interactive loop, with the phrases that scripts look for.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::arguments::Toplevel;
use super::assertion;
use super::console::Console;
use super::editor::Editor;
use super::guard::{CONVERSING, INTERRUPT};
use super::statistics::Statistics;
use crate::engine::Purpose;
use crate::spec::{Directive, Formula, Request};
use crate::syntax::{Location, Source};
use crate::{Answer, Session, Verdict};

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
                Some(editor) => editor.sentences(&self.session.spec),
                None => self.session.streams.input.sentence().ok().flatten(),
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
            self.session.loader.push_typed(Source::new(name, text));
            self.drain();
        }
    }

    fn drain(&mut self) {
        while let Some(Request { directive, location, depth }) =
            self.console.next_request(&mut self.session)
        {
            match directive {
                Directive::Query(goal) => {
                    let verdict = self.query(&goal, &location);
                    let (engine, mut outer) = self.session.parts();
                    engine.stop();
                    engine.saturate(&mut outer);
                    self.concluded(goal, verdict, &location);
                }
                Directive::Assert(expectation, goal) if depth < self.test_depth => {
                    let verdict = assertion::run(&mut self.session, expectation, &goal);
                    if let Err(complaint) = assertion::judge(expectation, &verdict) {
                        self.console.error(&complaint.at(&location));
                    }
                    self.concluded(goal, verdict, &location);
                }
                Directive::Exit => self.exited = true,
                _ => {}
            }
        }
    }

    fn concluded(&mut self, goal: Arc<Formula>, verdict: Verdict, location: &Location) {
        self.console.leanings(&mut self.session, &goal, &verdict, Some(location));
        self.session.last_query =
            (!matches!(verdict, Verdict::Unknown(_))).then_some((goal, verdict));
    }

    fn query(&mut self, goal: &Formula, location: &Location) -> Verdict {
        let (mut started, mut found) = (Instant::now(), 0);
        let mut next = self
            .session
            .answers(goal, Purpose::Every)
            .map_or_else(|fault| Some(Err(fault)), |mut it| it.next());
        loop {
            if self.session.timing {
                self.console.say(format_args!("+ {}ms", started.elapsed().as_millis()));
            }
            match next {
                None if found == 0 => self.console.say("No solution."),
                None => self.console.say(format_args!("No more solutions (found {found}).")),
                Some(Err(reason)) => {
                    self.console.error(&reason.clone().at(location));
                    return if found > 0 { Verdict::Proved } else { Verdict::Unknown(reason) };
                }
                Some(Ok(answer)) => {
                    self.show(&answer);
                    found += 1;
                    if self.wants_more() {
                        started = Instant::now();
                        next = self.session.more_answers().next();
                        continue;
                    }
                    self.console.say("Search stopped.");
                }
            }
            return if found > 0 { Verdict::Proved } else { Verdict::NoProof };
        }
    }

    fn show(&mut self, answer: &Answer) {
        let mark = if answer.bindings().next().is_some() { ':' } else { '.' };
        self.console.say(format_args!("Found a solution{mark}"));
        for (name, value) in answer.bindings().rev() {
            self.console.say(format_args!(" {name} = {value}"));
        }
    }

    fn wants_more(&mut self) -> bool {
        if !self.interactive {
            return !self.console.is_closed();
        }
        let reply = match &mut self.editor {
            Some(editor) => editor.reply("More [y] ? "),
            None => {
                self.console.prompt("More [y] ? ");
                self.session.streams.input.line().ok().flatten()
            }
        };
        reply.is_some_and(|reply| reply.trim().is_empty() || reply.trim().starts_with(['y', 'Y']))
    }
}

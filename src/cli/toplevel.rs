//! Bedwyr's command line and its interactive loop, with the phrases that scripts look for.

use super::arguments::Toplevel;
use super::assertion;
use super::console::Console;
use super::statistics::Statistics;
use crate::engine::Mode;
use crate::spec::{Directive, Formula, Request};
use crate::syntax::{Location, Source};
use crate::{Answer, Session};

struct Interpreter<'a> {
    session: Session,
    console: &'a mut Console,
    /// Assertions are run in the files that fewer `#include`s than this lead to.
    test_depth: usize,
    interactive: bool,
    exited: bool,
}

pub fn run(arguments: &Toplevel, console: &mut Console) {
    let (session, mut statistics) = (console.session(&arguments.search, false), Statistics::new());
    let test_depth = if arguments.test_all > 0 { usize::MAX } else { arguments.test_levels.into() };
    let mut interpreter =
        Interpreter { session, console, test_depth, interactive: false, exited: false };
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
        self.interactive = true;
        while !self.exited && !self.console.is_closed() {
            self.console.prompt("?= ");
            match self.session.streams.input.sentence() {
                Ok(Some(text)) => self.read("<input>", &text),
                _ => {
                    self.console.say("");
                    break;
                }
            }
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
                    self.query(&goal, &location);
                    self.session.engine.stop();
                }
                Directive::Assert(expectation, goal) if depth < self.test_depth => {
                    let verdict = assertion::run(&mut self.session, expectation, &goal);
                    if let Err(complaint) = assertion::judge(expectation, &verdict) {
                        self.console.error(&complaint.at(&location));
                    }
                }
                Directive::Exit => self.exited = true,
                _ => {}
            }
        }
    }

    fn query(&mut self, goal: &Formula, location: &Location) {
        let mut next = self
            .session
            .answers(goal, Mode::Every)
            .map_or_else(|fault| Some(Err(fault)), |mut it| it.next());
        for found in 0.. {
            match next {
                None if found == 0 => return self.console.say("No solution."),
                None => {
                    return self.console.say(format_args!("No more solutions (found {found})."));
                }
                Some(Err(reason)) => return self.console.error(&reason.at(location)),
                Some(Ok(answer)) => self.show(&answer),
            }
            if !self.wants_more() {
                return self.console.say("Search stopped.");
            }
            next = self.session.more_answers().next();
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
        self.console.prompt("More [y] ? ");
        let reply = self.session.streams.input.line().ok().flatten();
        reply.is_some_and(|reply| reply.trim().is_empty() || reply.trim().starts_with(['y', 'Y']))
    }
}

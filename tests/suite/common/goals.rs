//! Asking goals of a program over a few constants.

use std::io::Write;
use std::sync::{Arc, Mutex};

use super::{session, verdict};

pub const BASE: &str = r"
    Kind i type. Type a, b, c i. Type f, s i -> i. Type g i -> i -> i. Type lam (i -> i) -> i.";

/// Checks the beginning of the verdict of each goal.
pub fn verdicts(program: &str, goals: &[(&str, &str)]) {
    let mut session = session(&format!("{BASE}\n{program}"));
    for (goal, expected) in goals {
        let found = verdict(&mut session, goal);
        assert!(found.starts_with(expected), "{goal}: expected {expected}, found {found}");
    }
}

/// The first `limit` answers, and `unknown` where they end in an error.
pub fn answers(program: &str, goal: &str, limit: usize) -> Vec<String> {
    let mut session = session(&format!("{BASE}\n{program}"));
    let answers = session.query(goal).unwrap().take(limit);
    answers.map(|answer| answer.map_or("unknown".into(), |answer| answer.to_string())).collect()
}

#[derive(Clone, Default)]
struct Transcript(Arc<Mutex<Vec<u8>>>);

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// What the search for one proof prints.
pub fn printed(program: &str, goal: &str, input: &'static str) -> String {
    let (mut session, transcript) = (session(&format!("{BASE}\n{program}")), Transcript::default());
    session.set_output(transcript.clone());
    session.set_input(input.as_bytes());
    verdict(&mut session, goal);
    String::from_utf8(transcript.0.lock().unwrap().clone()).unwrap()
}

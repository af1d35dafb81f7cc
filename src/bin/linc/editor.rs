//! Reading from a terminal: line editing, history, and completion of names.

use std::io::IsTerminal;
use std::path::PathBuf;

use linc::script::Typing;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Helper, highlight, hint, validate};

/// The words that can be completed, in order.
struct Words(Vec<String>);

impl Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..at]
            .trim_end_matches(|c: char| c.is_alphanumeric() || "_'#?!$".contains(c))
            .len();
        Ok((
            start,
            self.0.iter().filter(|word| word.starts_with(&line[start..at])).cloned().collect(),
        ))
    }
}

impl hint::Hinter for Words {
    type Hint = String;
}

impl highlight::Highlighter for Words {}
impl validate::Validator for Words {}
impl Helper for Words {}

pub struct Editor {
    lines: rustyline::Editor<Words, FileHistory>,
    history: Option<PathBuf>,
}

impl Editor {
    /// An editor, if a person is at a terminal.
    pub fn new() -> Option<Editor> {
        (std::io::stdin().is_terminal() && std::io::stdout().is_terminal()).then_some(())?;
        let mut lines = rustyline::Editor::with_config(
            Config::builder().completion_type(CompletionType::List).build(),
        )
        .ok()?;
        let history = std::env::home_dir().map(|home| home.join(".linc_history"));
        history.iter().for_each(|file| _ = lines.load_history(file));
        Some(Editor { lines, history })
    }

    /// Lines up to one that ends a sentence, or `None` at the end of the input. Ctrl-C drops them.
    pub fn sentences(&mut self, completions: Vec<String>) -> Option<String> {
        self.lines.set_helper(Some(Words(completions)));
        let mut text = String::new();
        loop {
            let prompt = match Typing::of(&text) {
                Typing::Finished => break,
                Typing::Blank => "?= ",
                _ => "   ",
            };
            match self.lines.readline(prompt) {
                Ok(line) => text += &(line + "\n"),
                Err(ReadlineError::Interrupted) => text.clear(),
                Err(_) => return None,
            }
        }
        _ = self.lines.add_history_entry(text.trim());
        self.history.iter().for_each(|file| _ = self.lines.append_history(file));
        Some(text)
    }

    pub fn reply(&mut self, prompt: &str) -> Option<String> {
        self.lines.readline(prompt).ok()
    }
}

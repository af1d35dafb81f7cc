//! `linc specs`.

use linc::{Diagnostic, Fault};

use super::console::Console;

pub fn run(name: Option<&str>, console: &mut Console) {
    let Some(name) = name else {
        for (name, text) in linc::specifications() {
            let comment = text.lines().map_while(|line| line.strip_prefix("% "));
            let comment = Vec::from_iter(comment).join(" ");
            let sentence = comment.split_inclusive(". ").next().unwrap_or_default();
            console.say(format_args!("{name:26} {}", sentence.trim_end()));
        }
        return;
    };
    match linc::specifications().find(|it| it.0 == name.trim_start_matches("specs/")) {
        Some((_, text)) => console.say(text.trim_end()),
        None => {
            let message =
                format!("expected one of the names that `linc specs` lists, found `{name}`");
            console.error(&Diagnostic::new(Fault::File, message));
        }
    }
}

//! What several tests share.

pub mod editor;
pub mod generator;
pub mod goals;
pub mod oracle;

use std::path::{Path, PathBuf};
use std::time::Duration;

use linc::{Session, Verdict};

/// A session with `text` loaded. Its limit only keeps a broken search from hanging the tests.
pub fn session(text: &str) -> Session {
    let mut session = Session::new();
    session.set_timeout(Some(Duration::from_secs(120)));
    session.load_str("test", text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    session
}

/// `proved`, `no_proof`, or `unknown: ` and the reason.
pub fn verdict(session: &mut Session, goal: &str) -> String {
    match session.ask(goal).unwrap_or_else(|error| panic!("{error}")) {
        Verdict::Proved => "proved".into(),
        Verdict::NoProof => "no_proof".into(),
        Verdict::Refuted => "refuted".into(),
        Verdict::Unknown(reason) => format!("unknown: {}", reason.message()),
        other => panic!("unexpected {other:?}"),
    }
}

/// What a run of the command gave.
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

/// Runs `linc` in `directory`, with `input` on its standard input.
pub fn linc_in(directory: &Path, arguments: &[&str], input: &str) -> Run {
    let mut command = assert_cmd::cargo::cargo_bin_cmd!("linc");
    let output =
        command.current_dir(directory).args(arguments).write_stdin(input).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let (stdout, stderr) = (text(output.stdout), text(output.stderr));
    let code = output.status.code().unwrap_or_else(|| panic!("linc was killed: {stderr}"));
    Run { code, stdout, stderr }
}

/// Runs `linc` at the root of the repository.
pub fn linc(arguments: &[&str], input: &str) -> Run {
    linc_in(Path::new(env!("CARGO_MANIFEST_DIR")), arguments, input)
}

/// The `.def` files in a directory of the repository.
pub fn specifications(directory: &str) -> Vec<String> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(directory).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> =
        paths.filter(|it| it.extension().is_some_and(|it| it == "def")).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths.iter().map(|path| path.to_str().unwrap().to_owned()).collect()
}

/// How many seeds a property test tries: `LINC_SEEDS`, or else `usual`.
pub fn seeds(usual: u64) -> u64 {
    std::env::var("LINC_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// A directory that holds `files`, each a name and a text.
pub fn directory(files: &[(&str, &str)]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(directory.path().join(name), text).unwrap();
    }
    directory
}

//! Whole files: the conformance suite, the faulty files and the example specifications.

use crate::common::{linc, specifications};

fn assertions_hold(directory: &str) {
    for file in specifications(directory) {
        let run = linc(&["test", "--json", &file], "");
        assert_eq!(run.code, 0, "{file}: {}", run.stderr);
        let written = std::fs::read_to_string(&file).unwrap().matches("\n#assert").count();
        let json = run.json();
        let own = json["assertions"].as_array().unwrap().iter().filter(|it| it["file"] == file);
        assert_eq!(own.filter(|it| it["passed"] == true).count(), written, "{file}");
        assert_eq!(linc(&["-t", "-I", &file], "").code, 0, "{file}");
    }
}

#[test]
fn what_bedwyr_passes() {
    assertions_hold("tests/conformance/bedwyr");
}

#[test]
fn what_bedwyr_gets_wrong_or_cannot_do() {
    assertions_hold("tests/conformance/beyond");
}

#[test]
fn the_examples() {
    assertions_hold("specs");
}

#[test]
fn a_faulty_file_gives_the_code_and_blames_the_line_that_it_announces() {
    let mut messages = String::new();
    for file in specifications("tests/conformance/errors") {
        let file = &file[file.find("tests/conformance/errors").unwrap()..];
        let text = std::fs::read_to_string(file).unwrap();
        let announcement = text.lines().next().unwrap().strip_prefix("% exit ").unwrap();
        let (code, line) = announcement.split_once(", line ").unwrap();
        let run = linc(&["test", file], "");
        assert_eq!(run.code.to_string(), code, "{file}: {}", run.stderr);
        assert!(run.stderr.contains(&format!("{file}:{line}:")), "{}", run.stderr);
        let source_line = text.lines().nth(line.parse::<usize>().unwrap() - 1).unwrap();
        assert!(run.stderr.contains(source_line), "{}", run.stderr);
        messages += &run.stderr;
    }
    // With `LINC_BLESS` set, the snapshot is written anew.
    let snapshot = "tests/conformance/errors/messages.txt";
    if std::env::var_os("LINC_BLESS").is_some() {
        std::fs::write(snapshot, &messages).unwrap();
    }
    assert_eq!(messages, std::fs::read_to_string(snapshot).unwrap());
}

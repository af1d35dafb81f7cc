//! The commands in the README and in `docs/` print what is shown there.
//!
//! A `console` block has commands after `$ `, each followed by its standard output. A block that opens
//! with `def NAME` or `cert NAME` is the file NAME. The commands of a page share a directory.

use crate::common;
use std::path::Path;

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => _ = std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap(),
        }
    }
}

/// The words of a command. Single quotes make one.
fn words(command: &str) -> Vec<&str> {
    let parts = command.split('\'').enumerate();
    parts
        .flat_map(
            |(index, part)| {
                if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() }
            },
        )
        .collect()
}

#[test]
fn the_manual_is_true() {
    let mut commands = 0;
    for page in Path::new("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain(["README.md".into()])
    {
        let (text, directory) = (std::fs::read_to_string(&page).unwrap(), common::directory(&[]));
        copy(Path::new("specs"), &directory.path().join("specs"));
        for block in text.split("```").skip(1).step_by(2) {
            let (kind, body) = block.split_once('\n').unwrap();
            if let Some(("def" | "cert", name)) = kind.split_once(' ') {
                std::fs::write(directory.path().join(name), body).unwrap();
            }
            for example in body.split("$ linc ").skip(1).filter(|_| kind == "console") {
                let (command, expected) = example.split_once('\n').unwrap();
                let run = common::linc_in(directory.path(), &words(command), "");
                let complaint = run.stderr.lines().find(|line| !line.starts_with("note: "));
                assert_eq!(
                    (run.stdout.as_str(), complaint),
                    (expected, None),
                    "{}: linc {command}",
                    page.display()
                );
                commands += 1;
            }
        }
        for link in text
            .split("](")
            .skip(1)
            .map(|it| it.split([')', '#']).next().unwrap())
            .filter(|it| !it.is_empty())
        {
            assert!(page.with_file_name(link).exists(), "{}: {link}", page.display());
        }
    }
    assert!(commands > 15);
    assert!(
        std::fs::read_to_string("docs/transition-systems.md")
            .unwrap()
            .contains(include_str!("../../src/lts/theory.def"))
    );
}

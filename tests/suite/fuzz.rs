//! Damaged specifications, certificates and transition systems never cause a panic or a hang.
//! `LINC_SEEDS` makes the runs longer.

use crate::common;
use std::time::Duration;

use crate::common::{directory, linc_in, specifications};
use fastrand::Rng;
use linc::Session;

const PIECES: &[&str] = &[
    "(",
    ")",
    ".",
    ",",
    ";",
    "\\",
    "\"",
    "/*",
    "*/",
    "%",
    "\n",
    "\r",
    "_",
    ":",
    ":=",
    "->",
    "=",
    "::",
    "x\\",
    "forall x,",
    "nabla",
    "prop",
    "#",
    "é",
    "∀",
    "\0",
    "0",
    "-1",
    "1",
    "2",
    "4294967296",
    "99999999999999999999",
    "X",
    "N1",
    "T1",
    "R1",
    "L1",
    "X@edge",
    "Qed.",
    "Define",
    "inductive",
    "true",
];

/// A text with a few of its words dropped, copied or replaced.
fn damage(text: &str, rng: &mut Rng) -> String {
    let mut words: Vec<&str> = text.split_inclusive([' ', '\n', '(', ')', '.', ',']).collect();
    for _ in 0..rng.usize(1..=4) {
        let (at, other) = (rng.usize(..words.len()), rng.usize(..words.len()));
        match rng.usize(..7) {
            0 => words[at] = "",
            1 => words.swap(at, other),
            2 => words.insert(at, words[other]),
            3 => _ = words.splice(at..at, words[other..words.len().min(other + 9)].to_vec()),
            4 => words[at] = words[other],
            _ => words.insert(at, rng.choice(PIECES).unwrap()),
        }
    }
    words.concat()
}

fn read(files: impl IntoIterator<Item = String>) -> Vec<String> {
    files.into_iter().map(|file| std::fs::read_to_string(file).unwrap()).collect()
}

#[test]
fn specifications_are_read_and_searched() {
    let (texts, mut loaded) = (
        read(
            ["specs", "specs/theories", "tests/conformance/bedwyr"]
                .into_iter()
                .flat_map(specifications),
        ),
        0,
    );
    for seed in 0..common::seeds(1500) {
        let (rng, mut session) = (&mut Rng::with_seed(seed), Session::new());
        let text = damage(&texts[rng.usize(..texts.len())], rng);
        session.set_timeout(Some(Duration::from_millis(5)));
        match session.load_str("damaged", &text) {
            Ok(()) => loaded += 1,
            Err(error) => assert!(error.to_string().starts_with("error: "), "seed {seed}"),
        }
        let goals: Vec<&str> = text
            .lines()
            .filter_map(|line| line.strip_prefix("#assert"))
            .filter(|it| !it.contains("fopen"))
            .collect();
        if let Some(goal) = rng.choice(goals) {
            _ = session.certify(goal.trim_start_matches("_not")).map_err(|error| error.to_string());
        }
    }
    assert!(loaded > 50);
}

#[test]
fn certificates_are_read_and_checked() {
    let fixture = |name| format!("tests/fixtures/certificates-1/{name}");
    let names =
        ["answers.cert", "relation.cert", "coinduction.cert", "nominals.cert", "refutation.cert"];
    let mut cases = Vec::from_iter(read(names.map(fixture)).into_iter().map(|it| (0, it)));
    cases.extend(
        (1..).zip(read(
            ["two_plus_three", "clocks_swapped"].map(|it| format!("specs/cuts/{it}.cert")),
        )),
    );
    let definitions = read([
        fixture("definitions.def"),
        "specs/theories/arithmetic.def".into(),
        "specs/theories/bisimilarity.def".into(),
    ]);
    let (sessions, mut refused) =
        (Vec::from_iter(definitions.iter().map(|it| common::session(it))), 0);
    for seed in 0..common::seeds(10_000) {
        let rng = &mut Rng::with_seed(seed);
        let (session, text) = rng.choice(&cases).unwrap();
        refused += usize::from(
            sessions[*session]
                .check(&damage(text, rng))
                .is_err_and(|error| error.to_string().contains("invalid")),
        );
    }
    assert!(refused > 200);
}

#[test]
fn transition_systems_are_read_and_compared() {
    let text = std::fs::read_to_string("specs/systems/early.aut").unwrap().replace("take", "i");
    let directory = directory(&[("a.aut", &text)]);
    for seed in 0..common::seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let mut bytes = damage(&text, rng).into_bytes();
        if seed % 3 == 0 {
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.u8(..);
        }
        std::fs::write(directory.path().join("b.aut"), bytes).unwrap();
        let run = linc_in(
            directory.path(),
            &["compare", "a.aut", "b.aut", "--equivalence", "weak", "--cert", "c"],
            "",
        );
        assert!(
            [0, 1, 4, 6].contains(&run.code) && !run.stderr.contains("certificate"),
            "seed {seed}: {}",
            run.stderr
        );
    }
}

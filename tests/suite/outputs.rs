//! What commands write, and what they leave alone.

use crate::common;
use std::fs;
use std::path::Path;

use crate::common::{Run, directory, linc_in};

const SYSTEM: &str = "des (0, 1, 2)\n(0, \"a\", 1)\n";
const MAIN: &str = r#"#include "t.cert". #assert p. Theorem t : p.
    Define load : nat -> prop by load X := fopen_in "data" /\ fread "data" X /\ fclose_in "data".
    Define step : nat -> nat -> nat -> prop by step 0 X 1 := load X."#;
const PROOF: &str = "linc certificate 1. statement p. proof. clause 1. qed.";

/// Runs a command whose words have no spaces.
fn linc(directory: &Path, command: &str) -> Run {
    linc_in(directory, &Vec::from_iter(command.split(' ')), "")
}

fn text(directory: &Path, name: &str) -> String {
    fs::read_to_string(directory.join(name)).unwrap()
}

/// Runs a script in which `"$0"` is linc, and gives its exit code.
#[cfg(unix)]
fn shell(directory: &Path, script: &str) -> Option<i32> {
    let arguments = ["-c", script, env!("CARGO_BIN_EXE_linc")];
    std::process::Command::new("sh")
        .args(arguments)
        .current_dir(directory)
        .output()
        .unwrap()
        .status
        .code()
}

#[test]
fn no_output_replaces_a_file_that_the_run_read() {
    let files = [
        ("main.def", MAIN),
        ("t.cert", "Define p : prop by p."),
        ("reads.def", "#include \"main.def\"."),
        ("exits.def", "#exit."),
        ("system.def", "#transitions \"a.aut\" step start."),
        ("data", "7."),
        ("proof", PROOF),
        ("a.aut", SYSTEM),
    ];
    let directory = directory(&files);
    let here = directory.path();
    fs::hard_link(here.join("t.cert"), here.join("hard")).unwrap();
    for command in [
        "query main.def -e p --cert t.cert",
        "query main.def -e p --cert ./hard",
        "query reads.def -e true --cert main.def",
        "query exits.def main.def -e true --cert main.def",
        "prove main.def --cert-dir .",
        "show proof main.def -o t.cert",
        "show proof main.def -o proof",
        "normalize proof main.def -o hard",
        "explore main.def --step step --from 0 -o data",
        "explore main.def --step step --from 0 -o t.cert",
        "bench main.def --csv t.cert",
        "bench main.def --html hard",
        "explore system.def --step step --from 0 -o a.aut",
        "query system.def -e true --cert a.aut",
        "minimize a.aut -o a.aut",
        "compare a.aut a.aut --cert a.aut",
    ] {
        let run = linc(here, command);
        assert!(
            run.code == 5 && run.stderr.contains("it is an input"),
            "{command}: {}",
            run.stderr
        );
        files.iter().for_each(|(name, original)| assert_eq!(text(here, name), *original));
    }
    let run = linc_in(here, &["main.def"], "p.\nn\n#save_proof \"t.cert\".");
    assert!(run.stderr.contains("it exists"), "{}", run.stderr);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let directory = directory(&[("a.aut", SYSTEM), ("out", "old")]);
    let here = directory.path();
    for (target, link) in
        [("out", "link"), ("new", "dangling"), ("a.aut", "input"), ("loop", "loop")]
    {
        symlink(target, here.join(link)).unwrap();
    }
    for mode in [0o600, 0o755, 0o666, 0o444] {
        fs::set_permissions(here.join("out"), fs::Permissions::from_mode(mode)).unwrap();
        assert_eq!(linc(here, "minimize a.aut -o link").code, 0);
        assert_eq!(here.join("out").metadata().unwrap().permissions().mode() & 0o777, mode);
    }
    assert_eq!(linc(here, "minimize a.aut -o dangling").code, 0);
    assert_eq!([text(here, "out"), text(here, "new")], [SYSTEM; 2]);
    assert!(here.join("link").is_symlink() && here.join("dangling").is_symlink());
    for output in ["input", "loop", ".", "missing/out"] {
        assert_eq!(linc(here, &format!("minimize a.aut -o {output}")).code, 5, "{output}");
    }
    assert_eq!(here.read_dir().unwrap().count(), 7);
}

#[cfg(unix)]
#[test]
fn a_stream_is_added_to() {
    for script in [
        "-o /dev/stdout >> log",
        "-o /dev/stderr 2>> log",
        "-o /dev/fd/3 3>> log",
        "-o log >> log",
        "-o /dev/stdout | cat >> log",
        "-o pipe & cat pipe >> log; wait",
    ] {
        let directory = directory(&[("a.aut", SYSTEM), ("log", "before\n")]);
        let here = directory.path();
        assert_eq!(shell(here, &format!("mkfifo pipe; \"$0\" minimize a.aut {script}")), Some(0));
        assert_eq!(text(here, "log"), format!("before\n{SYSTEM}"), "{script}");
    }
    let directory = directory(&[("a.aut", SYSTEM)]);
    for script in ["- -o a.aut < a.aut", "a.aut -o /dev/stdout >> a.aut"] {
        assert_eq!(shell(directory.path(), &format!("\"$0\" minimize {script}")), Some(5));
        assert_eq!(text(directory.path(), "a.aut"), SYSTEM);
    }
}

#[test]
fn a_name_reaches_the_csv_as_text_and_comes_back() {
    let names = ["=1+1.def", "+a.def", "-a.def", "@a.def", "'=a.def", "'a.def"];
    let directory = directory(&names.map(|name| (name, "#assert true.")));
    let here = directory.path();
    let first =
        linc(here, &format!("bench --strategy tabled --json --csv o -- {}", names.join(" ")));
    let csv = text(here, "o");
    assert!(csv.lines().skip(1).all(|line| line.starts_with('\'')), "{csv}");
    let merged = linc(here, "bench --merge o --json --csv again");
    for (row, name) in names.into_iter().enumerate() {
        assert_eq!(
            [&first, &merged].map(|run| run.json()["results"][row]["file"].clone()),
            [name; 2]
        );
    }
    assert_eq!(text(here, "again"), csv);
}

#[test]
fn the_page_shows_failed_assertions_and_errors() {
    let directory = directory(&[("a.def", "#assert true.\n#assert false.\n#assert oops.")]);
    let here = directory.path();
    linc(here, "bench a.def --strategy tabled --html page --csv o");
    assert!(text(here, "page").contains("a.def:3: "));
    assert_eq!(linc(here, "bench --merge o --html merged").code, 4);
    for page in [text(here, "page"), text(here, "merged")] {
        assert!(
            page.contains("a.def:2: assertion failed") && page.contains("tabled (1)"),
            "{page}"
        );
        assert_eq!(page.matches("<tr class=\"wrong\">").count(), 1);
    }
}

#[test]
fn test_says_that_it_tried_no_theorem() {
    let run = common::linc(&["test", "tests/conformance/faults/false_theorem.def", "--json"], "");
    assert_eq!((run.code, run.json()["untried_theorems"].as_u64()), (0, Some(1)));
    assert!(run.stderr.contains("`linc prove`"));
}

#[test]
fn each_format_draws_an_assumed_theorem() {
    let certificate = "linc certificate 1. statement p. assume L1 q_holds. assume L2 p_holds.
        proof. apply L2. qed.";
    let definitions = "Define p : prop. Define q : prop. Theorem p_holds : p. Theorem q_holds : q.";
    let directory = directory(&[("c", certificate), ("a.def", definitions)]);
    for format in ["text", "latex", "html", "dot"] {
        for steps in [1, 100] {
            let run = linc(
                directory.path(),
                &format!("show c a.def --format {format} --max-steps {steps}"),
            );
            assert!(run.code == 0 && run.stdout.contains("Theorem, assuming q"), "{}", run.stderr);
            assert_eq!(run.stdout.matches("assumed").count(), if steps == 1 { 0 } else { 4 });
            assert_eq!(run.stdout.contains("p_holds"), format != "latex");
        }
    }
    let run = linc(directory.path(), "normalize c a.def -o n");
    assert!(run.code == 3 && run.stderr.contains("assumes the theorem"), "{}", run.stderr);
}

#[test]
fn a_verdict_outlives_a_certificate_that_is_too_dear() {
    // The verdict takes next to no memory, and the certificate spells the label out for each transition.
    let label = "a".repeat(1000);
    let fan = |label: &str, count: usize| {
        let lines: String = (1..=count).map(|to| format!("(0,{label},{to})\n")).collect();
        format!("des (0,{count},{})\n{lines}", count + 1)
    };
    let directory = directory(&[("a.aut", &fan(&label, 40_000)), ("b.aut", &fan(&label, 1))]);
    let run = linc(directory.path(), "compare a.aut b.aut --cert c --max-memory 64M --json");
    let result = run.json();
    assert_eq!(
        (run.code, &result["equivalent"], &result["certified"]),
        (6, &true.into(), &false.into())
    );
    assert_eq!(directory.path().read_dir().unwrap().count(), 2);
}

#[test]
fn explore_obeys_the_limits_while_it_prints() {
    let file = "Kind t type. Type leaf t. Type node t -> t -> t.
        Define grow : list nat -> t -> t -> prop by grow nil T T ; grow (_ :: L) T U := grow L (node T T) U.";
    let start = format!("{}nil", "0 :: ".repeat(60));
    let directory = directory(&[("a.def", file)]);
    // A huge state, and a huge label.
    for step in ["a = leaf /\\ grow START leaf t", "t = leaf /\\ grow START leaf a"] {
        let step = format!("s\\ a\\ t\\ ({})", step.replace("START", &format!("({start})")));
        let arguments = ["explore", "a.def", "--step", &step, "--from", "leaf", "-o", "o.dot"];
        let run = linc_in(
            directory.path(),
            &[&arguments[..], &["--timeout", "0.2", "--json"]].concat(),
            "",
        );
        assert!(run.code == 6 && run.json()["states"].is_null(), "{}", run.stderr);
        assert!(!directory.path().join("o.dot").exists());
    }
}

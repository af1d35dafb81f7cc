//! The command line: its output, its JSON and its exit codes.

use crate::common::{linc, linc_in};
use serde_json::json;

const SPLITS: &str = "append X Y (1 :: nil)";
const RUNAWAY: &str = "Define p : list nat -> prop by p L := p (0 :: L).";

#[test]
fn query_gives_the_first_answer_or_as_many_as_asked() {
    let query =
        |more: &[&str]| linc(&[&["query", "specs/lists.def", "-e", SPLITS], more].concat(), "");
    assert_eq!(query(&[]).stdout, "X = nil, Y = 1 :: nil\nproved\n");
    assert_eq!(query(&["--all"]).stdout, "X = nil, Y = 1 :: nil\nX = 1 :: nil, Y = nil\nproved\n");
    let expected =
        json!({"verdict": "proved", "answers": [{"X": "nil", "Y": "1 :: nil"}], "reason": null});
    assert_eq!(query(&["--limit", "1", "--json"]).json(), expected);
}

#[test]
fn each_outcome_of_a_query_has_its_exit_code() {
    for (goal, code, verdict) in [
        ("println 1.", 0, "proved"),
        ("1 = ", 1, "unknown"),
        ("1 = \"one\"", 1, "unknown"),
        ("_abort", 3, "unknown"),
        ("X = 1 -> false", 3, "unknown"),
        ("1 = 2", 4, "no_proof"),
        ("p nil", 6, "unknown"),
    ] {
        let run = linc(&["query", "-", "-e", goal, "--json", "--max-memory", "64M"], RUNAWAY);
        assert_eq!((run.code, &run.json()["verdict"]), (code, &json!(verdict)), "{goal}");
        assert_eq!(run.json()["reason"].is_string(), verdict == "unknown");
    }
    assert_eq!(linc(&["query", "missing.def", "-e", "true"], "").code, 5);
    assert_eq!(linc(&["query", "specs"], "").code, 2);
    assert_eq!(linc(&["query", "-e", "true", "--timeout", "soon"], "").code, 2);
}

#[test]
fn a_timeout_bounds_each_assertion_and_is_never_a_pass() {
    let file = &format!("{RUNAWAY}\n#assert_not p [].\n#assert_raise p [].\n#assert true.");
    let run = linc(&["test", "-", "--timeout", "0.05", "--json"], file);
    assert_eq!((run.code, &run.json()["passed"], &run.json()["failed"]), (6, &json!(1), &json!(2)));
    let first = &run.json()["assertions"][0];
    assert_eq!(
        (&first["line"], &first["kind"], &first["passed"]),
        (&json!(2), &json!("assert_not"), &json!(false))
    );
    assert!(run.stderr.contains("time limit") && run.stderr.contains("`p`"), "{}", run.stderr);
}

#[test]
fn statistics_count_calls_entries_hits_and_answers() {
    let arguments = ["query", "specs/graph.def", "-e", "path a X", "--all", "--stats"];
    let stats =
        linc(&[&arguments[..], &["--json"]].concat(), "").json()["stats"]["predicates"].clone();
    assert_eq!(
        stats[1],
        json!({"name": "path", "calls": 2, "entries": 1, "hits": 1, "answers": 5})
    );
    assert!(linc(&arguments, "").stderr.contains("entries"));
}

#[test]
fn includes_are_relative_read_once_and_tested_by_depth() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("sub dir")).unwrap();
    let write = |name: &str, text: &str| std::fs::write(directory.path().join(name), text).unwrap();
    write("main.def", "#include \"sub dir/a.def\" \"sub dir/b.def\". #assert printstr \"main \".");
    write("sub dir/a.def", "#include \"b.def\" \"../main.def\". #assert printstr \"a \".");
    write("sub dir/b.def", "Kind i type. #assert printstr \"b \".");
    for (flags, printed) in
        [("-I", ""), ("-It", "main "), ("-Itt", "a main "), ("-IT", "b a main ")]
    {
        let run = linc_in(directory.path(), &[flags, "main.def"], "");
        assert_eq!((run.code, run.stdout.as_str()), (0, printed), "{}", run.stderr);
    }
    // Each file is tested in a fresh state.
    let run = linc_in(directory.path(), &["test", "--json", "main.def", "sub dir/b.def"], "");
    assert_eq!((run.code, &run.json()["passed"]), (0, &json!(4)));
}

#[test]
fn the_command_line_of_bedwyr_prints_all_solutions() {
    let run =
        linc(&["-I", "-d", "Define p : nat -> prop by p 1 ; p 2.", "-e", "p X.", "-e", "p 3."], "");
    let expected = "Found a solution:\n X = 1\nFound a solution:\n X = 2\nNo more solutions (found 2).\nNo solution.\n";
    assert_eq!((run.code, run.stdout.as_str()), (0, expected));
}

#[test]
fn the_interactive_loop_goes_on_after_an_error() {
    let run = linc(&["specs/graph.def"], "oops.\nedge c\n X.\ny\nn\n#exit.\ntrue.\n");
    let expected = "?= ?= Found a solution:\n X = a\nMore [y] ? Found a solution:\n X = d\nMore [y] ? Search stopped.\n?= ";
    assert_eq!((run.code, run.stdout.as_str()), (0, expected));
    assert!(run.stderr.contains("`oops`"));
}

#[test]
fn tables_are_shown_and_cleared() {
    let file = "Define inductive p : nat -> prop by p 1. #assert p 1. #assert_not nabla x, p x.
                #show_table p. #clear_table p. #show_table p. #exit. #assert false.";
    let (run, title) =
        (linc(&["-tI", "-"], file), "Table for p contains (P=Proved, D=Disproved):\n");
    assert_eq!(
        (run.code, run.stdout),
        (0, format!("{title} [P] p 1\n [D] nabla n1, p n1\n{title}"))
    );
}

#[test]
fn a_faulty_definition_has_no_verdicts() {
    let run = linc(&["test", "-", "--json"], "Define p : prop by p := oops. #assert_not p.");
    assert_eq!((run.code, &run.json()["assertions"][0]["verdict"]), (1, &json!("unknown")));
}

#[test]
fn a_specification_writes_and_reads_files_but_overwrites_none() {
    let directory = tempfile::tempdir().unwrap();
    let query = |goal| linc_in(directory.path(), &["query", "-e", goal], "");
    let write = r#"fopen_out "f" /\ fprint "f" 1 /\ fprintstr "f" " :: " /\ fprintln "f" nil /\ fclose_out "f""#;
    assert_eq!(query(write).code, 0);
    assert_eq!(query(write).code, 5);
    assert_eq!(
        query(r#"fopen_in "f" /\ fread "f" X /\ fclose_in "f""#).stdout,
        "X = 1 :: nil\nproved\n"
    );
}

#[test]
fn the_specifications_that_come_with_linc_are_built_in() {
    let model = r#"#include "temporal.def" "specs/temporal.def" "specs/starvation.def"."#;
    let directory = crate::common::directory(&[
        ("model.def", model),
        ("lacking.def", r#"#include "graph.def"."#),
    ]);
    let run = |arguments: &[&str]| crate::common::linc_in(directory.path(), arguments, "");
    assert_eq!(run(&["test", "model.def"]).stdout, "model.def: 10 passed, 0 failed\n");
    assert_eq!([run(&["test", "specs/ccs.def"]).code, run(&["test", "lacking.def"]).code], [0, 5]);
    let all =
        ["specs", "specs/calculi", "specs/theories"].map(crate::common::specifications).concat();
    assert_eq!(run(&["specs"]).stdout.lines().count(), all.len());
    for path in all {
        let name = path.rsplit_once("specs/").unwrap().1;
        assert_eq!(run(&["specs", name]).stdout, std::fs::read_to_string(&path).unwrap());
    }
    std::fs::write(directory.path().join("temporal.def"), "#assert false.").unwrap();
    assert_eq!(run(&["test", "model.def"]).code, 4, "a file of that name comes first");
}

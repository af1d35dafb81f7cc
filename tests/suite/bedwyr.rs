//! Bedwyr's meta-commands and flags. The built-ins are in `search.rs` and `conformance/bedwyr`.

use crate::common::{Run, directory, linc, linc_in};

const NUMBERS: &str = r"Kind num type. Type z num. Type s num -> num.
    Define inductive even : num -> prop by even z ; even (s (s N)) := even N.
    Define coinductive churn : num -> prop by churn _ := nabla n, churn n.
    Define inductive both : A -> prop by both X := X = X /\ even z.";

/// Types `input` after `NUMBERS` has been loaded from the file `n.def`.
fn typed(input: &str) -> (Run, tempfile::TempDir) {
    let directory = directory(&[("n.def", NUMBERS), ("other one.def", "Define p : prop by p.")]);
    (linc_in(directory.path(), &["n.def"], input), directory)
}

#[track_caller]
fn prints(input: &str, expected: &str) {
    let (run, _) = typed(input);
    assert!(run.stdout.contains(expected) && run.stderr.is_empty(), "{}{}", run.stdout, run.stderr);
}

#[test]
fn commands_that_describe() {
    prints("#help.", "#save_table PRED \"FILE\".");
    prints("#env.", "   num : *\n*** Constants ***\n   (::) : A -> list A -> list A\n");
    prints("#env.", " C churn : num -> prop\n I even : num -> prop\n   member :");
    prints(r"#typeof x\ s x :: L.", "x\\ s x :: L : num -> list num\n   L : list num\n");
    prints(
        "#show_def even.",
        r"even V1 := z = V1 /\ true \/ (exists x1, s (s x1) = V1 /\ even x1)",
    );
    assert!(typed("#show_def s.").0.stderr.contains("no definition"));
}

#[test]
fn commands_that_change_the_session() {
    prints("Type q num.\n#reload.\nType q num.\neven z.\nn\n", "Found a solution.");
    prints(
        "#reset.\nKind num type.\n#session \"other one.def\".\n#reload.\np.\nn\n",
        "Found a solution.",
    );
    assert!(typed("#reset.\neven z.").0.stderr.contains("`even`"));
    assert_eq!(linc(&["-I", "-"], "#reload.").code, 2);
    prints("even z.\nn\n#clear_tables.\n#show_table even.", "D=Disproved):\n?= ");
    assert_eq!(typed("#exit.\ntrue.").0.stdout, "?= ");
}

#[test]
fn switches() {
    prints("#time on.\nfalse.\n#time off.\nfalse.", "ms\nNo solution.\n?= ?= No solution.");
    let (run, _) =
        typed("#debug.\n#assert true.\neven (s (s (s z))).\neven (s z).\n#debug off.\neven z.");
    assert_eq!(
        run.stderr,
        "[Debug] Proving even (s (s (s z)))\n[Debug] Proving even (s z)\n[Debug] Disproved by the table: even (s z)\n"
    );
    let query = "nabla x y, both x /\\ both y.\nn\n#show_table both.";
    assert_eq!(typed(query).0.stdout.matches("[P]").count(), 1);
    assert_eq!(typed(&format!("#equivariant off.\n{query}")).0.stdout.matches("[P]").count(), 2);
    assert!(typed("#time soon.").0.stderr.contains("`on` or `off`"));
}

#[test]
fn a_saved_table_loads_again_and_overwrites_nothing() {
    let queries = "even (s (s z)) /\\ churn z /\\ both 1 /\\ (even (s z) -> false).\nn\n";
    let saves = ["even", "churn", "both"]
        .map(|name| format!("#save_table {name} \"{name}.def\".\n"))
        .concat();
    let (run, directory) = typed(&format!("{queries}{saves}#save_table even \"n.def\"."));
    assert!(run.stderr.contains("cannot write n.def: it exists"), "{}", run.stderr);
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/tables-1");
    for (name, goal) in [
        ("even", r"proved even (s (s z)) /\ disproved even (s z)"),
        ("churn", r"proved churn z /\ proved_goal (nabla n, churn n)"),
        ("both", "proved_goal (both 1)"),
    ] {
        for table in [directory.path(), &fixtures].map(|it| it.join(format!("{name}.def"))) {
            let run = linc_in(
                directory.path(),
                &["query", "n.def", table.to_str().unwrap(), "-e", goal],
                "",
            );
            assert_eq!(run.code, 0, "{name}: {}", run.stderr);
        }
    }
}

#[test]
fn the_tables_are_exported_as_a_tree() {
    let (_, directory) = typed("churn z /\\ both \"<\" /\\ both 2.\nn\n#export \"t.xml\".");
    let xml = std::fs::read_to_string(directory.path().join("t.xml")).unwrap().replace('\n', "");
    assert!(xml.contains(r#"<atom>churn z</atom><son value="proved" id="3"><atom>nabla n1, churn n1</atom><loop value="proved" ref="3">"#), "{xml}");
    assert!(
        xml.contains(
            r#"<atom>both 2</atom><cut value="proved" ref="1">even z</cut></son></skeleton>"#
        ) && xml.contains("&lt;"),
        "{xml}"
    );
}

#[test]
fn the_last_proof_is_shown_and_saved() {
    let (run, directory) = typed("#proof.\neven (s z).\n#proof.\n#save_proof \"c\".");
    assert!(
        run.stderr.contains("no query") && run.stdout.contains("even (s z) ⊢ false"),
        "{}",
        run.stdout
    );
    assert_eq!(
        linc_in(directory.path(), &["check", "c", "n.def"], "").stdout,
        "valid: even (s z) -> false\n"
    );
}

const THEOREMS: &str = r"
    Define coinductive from : num -> prop by from N := from (s N).
    Define coinductive never : num -> num -> prop by never X Y := never X Y /\ X = z /\ false.
    Theorem endless : forall n, from n.
    Theorem symmetric : forall x y, never x y -> never y x.
    Theorem rash : true /\ (even X -> even (s X)).";

#[test]
fn theorems_serve_as_lemmas_and_are_named() {
    let directory = directory(&[("t.def", &format!("{NUMBERS}{THEOREMS}")), ("n.def", NUMBERS)]);
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    let query = |goal, depth| {
        linc(&["query", "t.def", "-e", goal, "--freezing", depth, "--cert", "c", "--json"])
    };
    for (goal, depth, verdict, leaning) in [
        ("from z", "1", "proved", Some("endless")),
        (r"never z (s z) \/ never z z", "-1", "refuted", None),
        (r"even z /\ even (s z)", "0", "refuted", None),
        (r"even z /\ even (s z) /\ even (s (s (s z)))", "2", "proved", Some("rash")),
    ] {
        let run = query(goal, depth);
        assert_eq!(
            (run.json()["verdict"].as_str(), run.json()["assumptions"][0].as_str()),
            (Some(verdict), leaning),
            "{goal}: {}",
            run.stderr
        );
        assert_eq!(run.stderr.contains("leans on"), leaning.is_some());
        assert_eq!(
            linc(&["check", "c", "t.def", "--json"]).json()["assumptions"][0].as_str(),
            leaning
        );
    }
    assert!(linc(&["check", "c", "t.def"]).stdout.starts_with("valid, assuming rash: "));
    assert_eq!(
        (linc(&["check", "c", "n.def"]).code, linc(&["check", "c", "t.def", "--cut-free"]).code),
        (1, 4)
    );
    let run = linc_in(
        directory.path(),
        &["t.def"],
        "#saturation 2.\neven z.\nn\n#show_table even.\n#saturation 0.\n#freezing 0.\neven (s z).",
    );
    assert!(
        run.stdout.contains(" [P] even z\n [P] even (s z)\n [P] even (s (s z))\n?= ")
            && run.stdout.contains("No solution."),
        "{}",
        run.stdout
    );
}

#[test]
fn flags() {
    let run = linc(
        &[
            "-",
            "-I",
            "-I",
            "--filter",
            "-D",
            "--colours",
            "256",
            "--freezing",
            "1",
            "--saturation",
            "-1",
            "-e",
            "even z.",
        ],
        NUMBERS,
    );
    assert_eq!((run.code, run.stderr.as_str()), (0, "[Debug] Proving even z\n"));
    assert!(linc(&["--version"], "").stdout.starts_with("linc 0."));
    assert!(
        linc(&["-help"], "").stdout.contains("Examples:")
            && linc(&["prove", "--help"], "").stdout.contains("Example:")
    );
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| linc(&["completions", shell], "").stdout.contains("cut-free"))
    );
}

#[test]
fn read_prompts_through_a_pipe() {
    prints("read X /\\ even X.\ns (s z).\nn\n", " ?> Found a solution:\n X = s (s z)\nMore [y] ? ");
}

#[test]
fn one_run_reports_every_error_with_its_hint() {
    let file = "Kind node type. Type first nod.\nDefine p : prop, q : prop, r : prop by p := q -> false ; q := r ; r := p.\n#asert true.\n\
        Define edge : node -> prop by edge Lonely.\n#assert egde _.\n#assert edge 1.";
    let run = linc(&["test", "-"], file);
    for expected in [
        "did you mean `node`?",
        "the cycle is p → q → r → p",
        "did you mean `assert`?",
        "warning: `Lonely` is a singleton",
        "did you mean `edge`?",
        "type `node`, found one of type `nat`",
    ] {
        assert!(run.stderr.contains(expected), "{expected}: {}", run.stderr);
    }
    assert!(run.code == 1 && !run.stderr.contains('\u{1b}'));
}

#[test]
fn odd_inputs_end_with_a_message() {
    let directory = directory(&[
        ("a.def", "#include \"b.def\". #assert true."),
        ("b.def", "#include \"a.def\"."),
        ("deep.def", &format!("#assert {}", "(".repeat(5_000_000))),
        ("zero.def", "\0\0\0\0"),
    ]);
    for (file, code) in [("a.def", 0), (".", 5), ("deep.def", 6), ("zero.def", 1)] {
        let run = linc_in(directory.path(), &["test", file], "");
        assert!(run.code == code && run.stderr.len() < 2000, "{file}: {}", run.stderr);
    }
}

#[test]
fn a_file_means_the_same_however_it_is_saved() {
    let text = "% café\nDefine p : string -> prop by p \"é\".\n#assert ∀ x, p x → x = \"é\" ∧ (∃ y, ∇ n, y = x ∨ n = 1).";
    let plain = text.lines().take(2).collect::<Vec<_>>().join("\r").replace(" : ", "\u{a0}:\u{a0}")
        + "\r#assert p \"é\".";
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let directory = directory(&[]);
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        utf16(format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(text.to_owned(), u16::to_be_bytes),
        plain.chars().map(|c| c as u8).collect(),
    ] {
        std::fs::write(directory.path().join("my file.def"), bytes).unwrap();
        let run = linc_in(directory.path(), &["query", "my file.def", "-e", "p X"], "");
        assert_eq!(run.stdout, "X = \"é\"\nproved\n", "{}", run.stderr);
        assert_eq!(
            linc_in(directory.path(), &["test", "my file.def", "--json"], "").json()["passed"],
            1
        );
    }
}

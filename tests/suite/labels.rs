//! What the labels of `.aut` files mean, and what a certificate can say about them.

use crate::common;
use std::path::Path;

use crate::common::{Run, directory, linc_in};

/// A file whose transitions have these labels, one after another.
fn chain(labels: &[&[u8]]) -> Vec<u8> {
    let mut text = format!("des (0, {}, {})\n", labels.len(), labels.len() + 1).into_bytes();
    for (from, label) in labels.iter().enumerate() {
        let [before, after] = [format!("({from}, \""), format!("\", {})\n", from + 1)];
        text.extend([before.as_bytes(), label, after.as_bytes()].concat());
    }
    text
}

/// Whether two chains are strongly bisimilar. The verdict must have a certificate that `check` accepts.
fn equivalent(left: &[&[u8]], right: &[&[u8]], tau: &str) -> bool {
    let directory = directory(&[]);
    std::fs::write(directory.path().join("a.aut"), chain(left)).unwrap();
    std::fs::write(directory.path().join("b.aut"), chain(right)).unwrap();
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    let run = linc(&["compare", "a.aut", "b.aut", "--tau", tau, "--cert", "c", "--json"]);
    let checked = linc(&["check", "c", "a.aut", "b.aut"]);
    assert_eq!(checked.code, 0, "{}{}", run.stderr, checked.stderr);
    assert_eq!(checked.stdout.ends_with("-> false\n"), run.code == 4);
    run.json()["equivalent"].as_bool().unwrap()
}

/// Runs a command, whose words have no spaces, in a directory of the repository.
fn linc_at(directory: &str, command: &str) -> Run {
    linc_in(Path::new(directory), &Vec::from_iter(command.split(' ')), "")
}

#[test]
fn different_bytes_in_one_encoding_are_different_labels() {
    assert_eq!(linc_at("tests/conformance/faults", "compare latin1.aut latin2.aut").code, 4);
    assert!(!equivalent(&[b"\xfe\xff1"], &[b"\xfe\xff2"], ""));
    assert!(!equivalent(&[b"\xef\xbb\xbf\xe9"], &[b"\xef\xbb\xbf\xe8"], ""));
    assert!(!equivalent(&[b"\xff\xfei\0"], &[b"i"], ""));
    assert!(!equivalent(&[b"\x81"], &[b"\x8d"], ""));
    // In Latin-1 these are `é` and `Ã©`.
    assert!(!equivalent(&[b"\xe9", b"\xc3\xa9"], &[b"\xe9", b"\xe9"], ""));
    assert!(equivalent(&[b"\xe9"], &["é".as_bytes()], ""));
    assert!(equivalent(&[b"\xe9(1)"], &[b"i"], "é"));
}

#[test]
fn a_guess_between_encodings_is_not_silent() {
    let directory = directory(&[]);
    let (latin, unicode): (&[u8], &[u8]) = (b"\xe9", "é".as_bytes());
    for (name, labels) in [("l", &[latin][..]), ("u", &[unicode]), ("both", &[latin, unicode])] {
        std::fs::write(directory.path().join(name), chain(labels)).unwrap();
    }
    for (files, warns) in [(["l", "u"], true), (["both", "l"], true), (["l", "l"], false)] {
        let run = linc_in(directory.path(), &["compare", files[0], files[1]], "");
        assert_eq!(run.stderr.contains("Latin-1"), warns, "{files:?}");
    }
}

#[test]
fn hiding_knows_arguments_offers_and_multi_actions() {
    for (label, tau, other, same) in [
        ("LINK !1", "LINK", "i", true),
        ("LINK!1 ?x:Nat", "LINK", "i", true),
        ("LINK !\"a|b\"", "LINK", "i", true),
        ("LINK !1", "LINK !1", "i", true),
        ("LINK !12", "LINK !1", "i", false),
        ("LINKS !1", "LINK", "i", false),
        ("LINK UP", "LINK", "i", false),
        ("PUT !LINK", "LINK", "i", false),
        ("a(1)|b(2)", "", "b(2)|a(1)", true),
        ("a(1) | b(2)", "", "b(2)|a(1)", true),
        ("a(1)|b(2)", "", "a(2)|b(1)", false),
        ("a|a", "", "a", false),
        ("a|tau", "", "a", true),
        ("a(1)|b(2)", "a", "b(2)", true),
        ("a(1)|b(2)", "b", "a(1)", true),
        ("a(1)|b(2)", "a", "tau", false),
        ("c|a(1)|b(2)|a", "a", "b(2)|c", true),
        ("a(1)|b(2)", "b,a", "tau", true),
        ("a(1)|b(2)", "b(2)|a(1)", "tau", true),
        ("a(x|y)|b", "a", "b", true),
        ("f(a|b)", "", "f(b|a)", false),
        ("G !\"x|a|b|y\"", "", "G !\"x|b|a|y\"", false),
        ("z|b(", "", "b(|z", false),
        ("a||b", "", "b||a", false),
        ("a)|(b", "", "(b|a)", false),
    ] {
        let found = equivalent(&[label.as_bytes()], &[other.as_bytes()], tau);
        assert_eq!(found, same, "{label} with --tau {tau}, and {other}");
    }
    let command = "compare tau_offers_1.aut tau_offers_2.aut --equivalence weak --tau LINK,LNIK";
    let run = linc_at("tests/conformance/faults", command);
    assert_eq!((run.code, &*run.stderr), (0, "warning: `--tau LNIK` hides no label\n"));
}

#[test]
fn explore_warns_of_each_action_that_a_file_would_change() {
    let base = "Kind act type. Type i, tau, a, b act. Type | act -> act -> act.";
    for (ty, [one, other], warning) in [
        ("act", ["i", "a"], "`i` is silent"),
        ("string", ["\"i\"", "\"a\""], "`i` is silent"),
        ("act", ["(b | a)", "(a | b)"], "multi-action `a|b`"),
        ("string", [r#""a\nb""#, r#""\"a\\nb\"""#], "the same label as another"),
        ("act", ["tau", "a"], ""),
        ("string", ["\"a|b\"", "\"i(1)\""], ""),
    ] {
        let file = format!(
            "{base} Define step : nat -> {ty} -> nat -> prop by step 0 {one} 1 ; step 1 {other} 0."
        );
        let run = common::linc(&["explore", "-", "--step", "step", "--from", "0"], &file);
        assert_eq!((run.code, run.stderr.is_empty()), (0, warning.is_empty()), "{}", run.stderr);
        assert!(run.stderr.contains(warning), "{}", run.stderr);
    }
}

#[test]
fn a_certificate_has_no_say_in_what_the_systems_are() {
    let run = linc_at("tests/conformance/faults", "check hidden_labels.cert one.aut one.aut");
    assert_eq!((run.code, &*run.stdout), (4, "invalid\n"));
    let directory = directory(&[("a.aut", "des (0, 1, 2)\n(0, a, 1)")]);
    let absurd = "impR. case 1.";
    let (visible, silent) = (r#"left 0 "a" 1"#, r#"left 0 "tau" 1"#);
    let hiding = r#"related "weak" ("a" :: nil)"#;
    for (opening, statement, steps, code) in [
        ("", visible, "clause 1.", 0),
        ("term T1 \"a\".", "left 0 T1 1", "clause 1.", 0),
        ("", &format!(r#""x" = "a" \/ {silent}"#), "orR 2. clause 1.", 4),
        ("", &format!(r#"{hiding} \/ {silent}"#), "orR 2. clause 1.", 4),
        ("", &format!(r#"{hiding} \/ (related "weak" nil -> false)"#), "orR 2. impR. case 1.", 4),
        ("term T1 (\"a\" :: nil).", r#"related "strong" T1 -> false"#, absurd, 4),
        ("", r#"related "Strong" nil -> false"#, absurd, 4),
        ("", r#"forall h, related "strong" (h :: nil) -> false"#, "forallR H. impR. case 1.", 4),
        ("term T1 0.", &format!("{hiding} -> {hiding}"), "impR. init 1.", 0),
    ] {
        let text =
            format!("linc certificate 1. {opening} statement ({statement}). proof. {steps} qed.");
        let run = linc_in(directory.path(), &["check", "-", "a.aut", "a.aut"], &text);
        assert_eq!(run.code, code, "{statement}: {}", run.stderr);
    }
}

#[test]
fn certificates_of_the_first_release_are_valid_just_if_they_are_true() {
    for (files, code) in [
        ("same.cert multi.aut multi.aut", 0),
        ("hiding.cert multi.aut multi.aut", 0),
        ("apart.cert multi.aut other.aut", 0),
        ("latin.cert latin1.aut latin1.aut", 0),
        ("latin.cert latin1.aut latin2.aut", 4),
        ("order.cert multi.aut sorted.aut", 4),
        ("offers.cert multi.aut short.aut", 4),
    ] {
        for command in ["check", "show"] {
            let run = linc_at("tests/fixtures/systems-1", &format!("{command} {files}"));
            assert_eq!(run.code, code, "{command} {files}: {}", run.stderr);
        }
    }
}

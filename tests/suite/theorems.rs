//! `linc prove`. The limits only keep a broken search from hanging the tests.

use crate::common;
use crate::common::{directory, linc, linc_in, specifications};
use serde_json::Value;

/// The name and the verdict of each theorem of a file. Each certificate is checked.
fn verdicts(file: &str, seconds: &str) -> Vec<(String, String)> {
    let certificates = tempfile::tempdir().unwrap();
    let folder = certificates.path().to_str().unwrap();
    let run = linc(&["prove", file, "--json", "--timeout", seconds, "--cert-dir", folder], "");
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let theorems = run.json()["theorems"].as_array().unwrap().clone();
    let verdicts: Vec<_> =
        theorems.iter().map(|it| (text(&it["name"]), text(&it["verdict"]))).collect();
    assert_eq!(verdicts.len(), std::fs::read_to_string(file).unwrap().matches("\nTheorem").count());
    assert_eq!(run.code, if verdicts.iter().all(|it| it.1 == "proved") { 0 } else { 4 });
    for (name, verdict) in &verdicts {
        let check = linc(&["check", &format!("{folder}/{name}.cert"), file], "");
        assert_eq!(
            check.code,
            if verdict == "unknown" { 5 } else { 0 },
            "{name}: {}",
            check.stderr
        );
    }
    verdicts
}

#[test]
fn the_true_theorems_are_proved() {
    let names =
        ["automatic", "hinted", "second", "functionality", "lemmas", "prune", "predicate_argument"];
    let files = names.map(|it| format!("tests/conformance/theorems/{it}.def"));
    for file in files.into_iter().chain(specifications("specs/theories")) {
        for (name, verdict) in verdicts(&file, "120") {
            assert_eq!(verdict, "proved", "{name} in {file}");
        }
    }
}

#[test]
fn no_false_theorem_is_proved() {
    let file = "tests/conformance/theorems/false.def";
    for (name, verdict) in verdicts(file, "0.5") {
        assert_ne!(verdict, "proved", "{name}");
        if name.starts_with("wrong_") {
            let run = linc(&["prove", file, "--theorem", &name, "--timeout", "120"], "");
            assert!(run.stdout.starts_with(&format!("{name}: refuted\n  for ")), "{}", run.stdout);
        }
    }
}

const NUMBERS: &str = "Kind num type. Type z num. Type s num -> num. Type opaque num -> prop.
    Define inductive isnum : num -> prop by isnum z ; isnum (s N) := isnum N.
    Define inductive even : num -> prop by even z ; even (s (s N)) := even N.";

fn prove(theorems: &str) -> common::Run {
    linc(&["prove", "-", "--timeout", "1"], &format!("{NUMBERS}\n{theorems}"))
}

#[test]
fn an_unproved_theorem_is_no_lemma() {
    let run = prove("Theorem all : forall x, opaque x. Theorem one : opaque z.");
    assert_eq!((run.code, run.stdout.matches(": unknown").count()), (4, 2), "{}", run.stdout);
}

#[test]
fn a_hint_that_is_no_invariant_gets_its_failing_case() {
    let run =
        prove(r"Theorem t : forall x, even x -> isnum x. induction on 1 with (n\ (n = z)). Qed.");
    assert!(run.code == 4 && run.stdout.contains("⊢ s (s z) = z"), "{}", run.stdout);
}

#[test]
fn a_faulty_hint_is_an_error_and_other_proof_text_is_ignored() {
    for hint in [
        "induction on 2",
        "coinduction",
        "induction on 1 with z",
        "induction on 1 with oops",
        r"induction on 1 with (n\ even M)",
    ] {
        let run = prove(&format!("Theorem t : forall x, even x -> isnum x.\n{hint}. Qed."));
        assert!(run.code == 1 && run.stderr.contains("<stdin>:5:"), "{hint}: {}", run.stderr);
    }
    let script =
        "intros. induction on 1. case H1 (keep). apply IH to _ with x = {a |- b}. search. Qed.";
    assert_eq!(prove(&format!("Theorem t : even X -> isnum X. {script}")).stdout, "t: proved\n");
}

#[test]
fn a_certificate_stays_in_its_directory() {
    let directory = directory(&[("t.def", "Theorem a/b : true. Theorem c : false.")]);
    let run =
        linc_in(directory.path(), &["prove", "t.def", "--theorem", "a/b", "--cert-dir", "out"], "");
    assert!(run.code == 0 && directory.path().join("out/a%2Fb.cert").exists());
    assert_eq!(linc_in(directory.path(), &["prove", "t.def", "--theorem", "d"], "").code, 2);
}

#[test]
fn witnesses_of_different_types_are_kept_apart() {
    let theorems = r"Kind i type.
        Theorem t : exists (x : i), nabla (n : i), forall (y : i), exists (h : i -> i),
          (exists (k : i -> i), h = k) -> n = x \/ h = h.";
    let run = common::linc(&["prove", "-"], theorems);
    assert_eq!((run.code, &*run.stdout), (0, "t: proved\n"));
}

#[test]
fn jobs_change_no_verdict_and_no_order() {
    for file in specifications("specs/theories") {
        let run = |jobs| linc(&["prove", &file, "--timeout", "120", "--jobs", jobs], "");
        let (alone, together) = (run("1"), run("3"));
        let verdicts = |text: &str| {
            Vec::from_iter(text.lines().filter(|it| !it.starts_with(' ')).map(str::to_owned))
        };
        assert_eq!((together.code, verdicts(&together.stdout)), (0, verdicts(&alone.stdout)));
    }
}

#[test]
fn the_search_keeps_away_from_huge_abstractions() {
    let text = format!(
        r"{NUMBERS} Define inductive squared : num -> ((num -> num) -> num -> num) -> num -> prop by
            squared z F (F s z) ; squared (s N) F K := squared N (f\ F (F f)) K.
        Theorem left : forall k, squared (s (s (s (s (s (s z)))))) (f\ x\ f (f x)) k -> even k.
        Theorem right : exists k, squared (s (s (s (s (s (s z)))))) (f\ x\ f (f x)) k."
    );
    // One substitution for the next unfolding would fill the memory, whatever the time limit is.
    let run = linc(&["prove", "-", "--timeout", "0.5", "--max-memory", "1G"], &text);
    assert_eq!((run.code, run.stdout.matches(": unknown").count()), (4, 2), "{}", run.stderr);
}

#[test]
fn discovered_lemmas_can_be_pasted() {
    let text = std::fs::read_to_string("tests/conformance/theorems/lemmas.def").unwrap();
    let (definitions, _) = text.split_once("Theorem put_nodes").unwrap();
    let theorem = text.lines().find(|it| it.starts_with("Theorem labels_agree")).unwrap();
    let prove = |lemmas: &str| {
        linc(&["prove", "-", "--timeout", "120"], &format!("{definitions}{lemmas}{theorem}"))
    };
    let first = prove("").stdout;
    let lemmas = first.strip_prefix("labels_agree: proved\n").unwrap();
    assert!(lemmas.starts_with("  Theorem labels_agree_lemma1 : "), "{lemmas}");
    let second = prove(lemmas);
    assert_eq!(second.code, 0, "{}{}", second.stdout, second.stderr);
    assert!(second.stdout.ends_with("labels_agree: proved\n"), "{}", second.stdout);
}

/// Each would follow if the relation were a total function, or if a name were any term.
#[test]
fn what_only_looks_like_a_function_or_an_induction_is_not_proved() {
    let run = linc(
        &["prove", "-", "--timeout", "0.3"],
        &format!(
            r"{NUMBERS}
            Define inductive less : num -> num -> prop by less (s N) N ; less (s N) M := less N M.
            Define inductive half : num -> num -> prop by half z z ; half (s (s N)) (s M) := half N M.
            Theorem several : forall x a b, isnum x -> less x a -> less x b -> a = b.
            Theorem partial : forall x, isnum x -> exists h, half x h.
            Theorem named : forall l e, nabla (x : num), member (e x) (l x) -> exists f, e = (y\ f)."
        ),
    );
    assert!(run.code == 4 && !run.stdout.contains(": proved"), "{}{}", run.stdout, run.stderr);
}

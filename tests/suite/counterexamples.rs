//! False theorems. The limits only keep a broken search from hanging the tests.

use crate::common;
use std::time::Duration;

use linc::Verdict;

/// A part of a rule in `specs/calculi/binders.def`, what takes its place, and the theorem that this breaks.
const WITH_BINDERS: &[[&str; 3]] = &[
    [
        "of ((x, S) :: G) (R x) T ;\n  of G (app",
        "of ((x, T) :: G) (R x) T ;\n  of G (app",
        "preservation",
    ],
    ["(arr S T) /\\ of G N S", "(arr S T) /\\ of G N T", "preservation"],
    ["of G (snd M) T := of G M (prod _ T)", "of G (snd M) T := of G M (prod T _)", "preservation"],
    ["of ((y, T) :: G)", "of ((y, S) :: G)", "preservation"],
    ["of ((x, num) :: G)", "of ((x, T) :: G)", "preservation"],
    [":= of G M num /\\ of G N T", ":= of G M _ /\\ of G N T", "progress"],
    ["(case (inr V) _ R)", "(case (inr V) R _)", "preservation"],
    ["step (fix T R) (R (fix T R))", "step (fix _ R) (R zero)", "preservation"],
    ["step (pair V N) (pair V P) := value V /\\ step N P ;", "", "progress"],
    ["(app V P) := value V /\\ step N P", "(app V P) := step N P", "determinacy"],
    [
        "step (app V N) (app V P) := value V /\\ step N P",
        "step (app V N) (app V P) := value V /\\ step N P /\\ V = abs num _",
        "progress",
    ],
];

/// The same for `specs/calculi/indices.def`.
const WITH_INDICES: &[[&str; 3]] = &[
    ["shift z V W /\\ subst M (s J) W P", "subst M (s J) V P", "preservation"],
    [":= shift (s C) M P", ":= shift C M P", "preservation"],
    ["subst (var (s I)) J _ (var I)", "subst (var (s I)) J _ (var (s I))", "preservation"],
    [
        "(var (s I)) := less C (s I)",
        "(var (s I)) := less C I ; shift C (var C) (var C)",
        "preservation",
    ],
    ["shift C M P /\\ shift C N Q", "shift C M P /\\ N = Q", "preservation"],
];

/// The definitions of a calculus, with only the theorems whose names begin so.
fn calculus(name: &str, theorem: &str) -> String {
    let text = std::fs::read_to_string(format!("specs/calculi/{name}.def")).unwrap();
    let is_wanted =
        |it: &&str| it.strip_prefix("Theorem ").is_none_or(|it| it.starts_with(theorem));
    text.lines().filter(is_wanted).collect::<Vec<_>>().join("\n")
}

/// The values that refute the one theorem of a text. The certificate is checked.
#[track_caller]
fn counterexample(text: &str) -> String {
    let mut session = common::session(text);
    session.set_timeout(Some(Duration::from_secs(120)));
    let evidence = session.prove_theorems().next().unwrap().evidence.unwrap();
    assert!(matches!(evidence.verdict(), Verdict::Refuted), "{text}");
    session.check(evidence.certificate().unwrap()).unwrap();
    evidence.counterexample()[0].trim().to_owned()
}

#[test]
fn each_bug_in_a_calculus_is_found() {
    for (name, bugs) in [("binders", WITH_BINDERS), ("indices", WITH_INDICES)] {
        for [rule, faulty, theorem] in bugs {
            let text = calculus(name, theorem);
            assert_eq!(text.matches(rule).count(), 1, "{rule}");
            assert!(counterexample(&text.replace(rule, faulty)).starts_with("for m = "));
        }
    }
}

#[test]
fn a_sound_calculus_is_not_refuted() {
    for name in ["binders", "indices"] {
        let mut session = common::session(&calculus(name, ""));
        session.set_timeout(Some(Duration::from_millis(500)));
        for report in session.prove_theorems() {
            assert!(!matches!(report.evidence.unwrap().verdict(), Verdict::Refuted));
        }
    }
}

#[test]
fn the_smallest_counterexample_is_shown() {
    let [rule, faulty, theorem] = WITH_BINDERS[0];
    assert_eq!(
        counterexample(&calculus("binders", theorem).replace(rule, faulty)),
        r"for m = app (abs num (x1\ x1)) zero, n = zero, t = arr num num"
    );
}

#[test]
fn each_kind_of_hypothesis_gives_instances() {
    let definitions = r"Kind i type. Type z i. Type s i -> i. Type lam (i -> i) -> i.
        Define inductive less : i -> i -> prop by less X (s X) ; less X Z := less X Y /\ less Y Z.
        Define inductive far : i -> i -> prop by far X Z := far X Y /\ Z = s Y ; far X X.
        Define coinductive chain : i -> prop by chain z ; chain (s X) := chain X.
        Define all : (i -> prop) -> list i -> prop by all _ nil ; all P (X :: L) := P X /\ all P L.
        Define uses : i -> i -> prop by uses X X ; uses X (s Y) := uses X Y.
        Define below : i -> i -> prop by below X Y := forall w, uses w X -> uses w Y.";
    for (statement, values) in [
        ("less x y -> less y (s (s (s z))) -> x = z", "x = s z, y = s (s z)"),
        ("far z x -> y = s (s z) -> x = y -> false", "x = s (s z), y = s (s z)"),
        ("chain x -> x = y -> y = z", "x = s z, y = s z"),
        ("all (w\\ uses z w) x -> member y x -> y = z", "x = s z :: nil, y = s z"),
        ("(x = z -> false) -> y = z -> uses y x -> x = s y", "x = s (s z), y = z"),
        ("y = z -> below x y", "x = s z, y = z, w = s z"),
        ("x #> 40 -> y #= x * 2 -> y #> 82", "x = 41, y = 82"),
        ("y = z -> nabla n, uses n (x n) -> x n = n", "x = s, y = z, n = N1"),
    ] {
        let text = format!("{definitions} Theorem t : forall x y, {statement}.");
        assert_eq!(counterexample(&text), format!("for {values}"), "{statement}");
    }
}

//! Inputs on which a search could give a wrong verdict or crash, each kind with its relatives.

use crate::common;
use crate::common::goals::{printed, verdicts};
use crate::common::linc;
use linc::{Fault, Session};

const MISJUDGED: &str = "unknown: the search may compare formulas";

fn query(file: &str, goal: &str) -> common::Run {
    linc(&["query", &format!("tests/conformance/faults/{file}"), "-e", goal, "--timeout", "1"], "")
}

#[test]
fn recursion_through_an_unknown_function_has_no_verdict() {
    for goal in ["p", "u -> false"] {
        assert_eq!(query("mixed.def", goal).code, 3, "{goal}");
    }
    let step = r"x\ y\ z\ (p /\ y = x /\ z = x)";
    let file = "tests/conformance/faults/mixed.def";
    assert_eq!(linc(&["explore", file, "--step", step, "--from", "1"], "").code, 3);
    let run = linc(&["test", "tests/conformance/faults/own_block.def"], "");
    assert!(run.code == 2 && run.stderr.contains("not stratified"), "{}", run.stderr);
}

#[test]
fn recursion_through_data_has_no_verdict() {
    let tools = r"
        Define coinductive ch : prop -> prop by ch P := P.
        Define no : prop -> prop by no P := P -> false.
        Define with : (A -> prop) -> prop by with K := exists X, K X.
        Define app : (A -> prop) -> A -> prop by app P X := P X.
        Define first : (A -> prop) -> list A -> prop by first P (X :: _) := P X.
        Type box prop -> i.
        Define unbox : i -> prop -> prop by unbox (box P) P.";
    for route in [
        r"with (x\ (x = SELF /\ RUN x))",
        r"with (x\ (member x (SELF :: nil) /\ RUN x))",
        r"with (x\ (unbox (box (SELF)) x /\ RUN x))",
        r"app (n\ n (SELF)) RUN",
        r"first (n\ n (SELF)) (RUN :: nil)",
    ] {
        // The negation is reached without a loop: the kernel derives `p a -> false`.
        for (run, call) in [("ch", "p a"), ("no", "p b")] {
            let body = route.replace("RUN", run).replace("SELF", call);
            verdicts(
                &format!("{tools} Define p : i -> prop by p a := {body}."),
                &[("p a", "unknown: the ")],
            );
        }
    }
}

#[test]
fn recursion_that_can_meet_no_hazard_is_searched() {
    let program = r"
        Define k : ((prop -> prop) -> prop) -> prop by k F := F (x\ x).
        Define inductive lost : i -> prop by lost a ; lost (f X) := k (n\ n (lost X)).
        Define inductive mu : ((i -> prop) -> i -> prop) -> i -> prop by mu F S := F (mu F) S.
        Define coinductive nu : ((i -> prop) -> i -> prop) -> i -> prop by nu F S := F (nu F) S.";
    verdicts(
        program,
        &[
            ("lost (f a)", "proved"),
            ("lost (f b) -> false", "proved"),
            (r"nu (x\ u\ (mu (y\ t\ (t = a \/ y a)) u /\ x u)) b", "proved"),
            (r"mu (y\ t\ y t) a", "no_proof"),
        ],
    );
}

#[test]
fn a_constant_cannot_hide_the_type_of_an_argument() {
    assert_eq!(query("cast.def", r"isnat X /\ same (any X) (any a)").code, 2);
    let signature = "Kind i type. Type a i. Type any A. Type id A -> A.";
    for cast in [
        "#assert id id 1 = id id 1.",
        r"#assert F = any /\ F 1 = a.",
        "Define make : A -> prop by make any.",
    ] {
        let error = Session::new().load_str("cast", &format!("{signature} {cast}")).unwrap_err();
        assert_eq!(error.fault(), Fault::Definition, "{cast}");
    }
    verdicts("Type any A.", &[(r"X = any /\ Y = f any", "proved"), ("any = a", "no_proof")]);
}

#[test]
fn formulas_are_compared_only_where_their_text_decides() {
    let program =
        "Define anything : A -> prop by anything _. Define isnat : nat -> prop by isnat _.
        Define same : prop -> prop -> prop by same P P. Define hold : prop -> prop by hold P := P.
        Define app : (A -> prop) -> A -> prop by app P X := P X. Type box prop -> i.";
    verdicts(
        program,
        &[
            (r"isnat X /\ anything X = anything a", MISJUDGED),
            (r"isnat X /\ same (X = X) (a = a)", MISJUDGED),
            (r"isnat X /\ box (print X) = box (print a)", MISJUDGED),
            ("member (printstr \"s\") (true :: nil) -> false", MISJUDGED),
            (r"hold (exists x, isnat x /\ anything x = anything a)", MISJUDGED),
            (r"(x\ anything (x :: nil)) = (y\ anything (F y))", MISJUDGED),
            ("same (nabla x, anything (f x)) (nabla y, anything (f y))", "proved"),
            ("isnat X = isnat 1", "proved"),
            ("same true false", "no_proof"),
            (r"app hold (member a (a :: nil) /\ print a)", "proved"),
        ],
    );
}

#[test]
fn a_builtin_that_only_writes_means_true_on_both_sides() {
    assert_eq!(query("printstr.def", r#"forall x, say x -> x = "a""#).code, 4);
    for builtin in ["print", "println", "printstr"] {
        verdicts(
            "",
            &[
                (&format!("exists x, {builtin} x"), "proved"),
                (&format!("forall x, {builtin} x"), "proved"),
                (&format!("nabla x, {builtin} x"), "proved"),
                (&format!("forall x, {builtin} x -> false"), "no_proof"),
            ],
        );
    }
    for builtin in ["fprint x a", "fprintln x a", "fprintstr x x", "fopen_out x", "fclose_out x"] {
        let (right, left) =
            (format!("exists x, {builtin}"), format!("forall x, {builtin} -> false"));
        verdicts("", &[(&right, "unknown"), (&left, "unknown")]);
    }
    assert_eq!(printed("", "printstr X", ""), "X");
}

#[test]
fn abstraction_binds_what_its_side_can_bind() {
    let run = linc(&["-t", "-I", "tests/conformance/faults/abstract_on_left.def"], "");
    assert_eq!(run.code, 0, "{}", run.stderr);
    verdicts("", &[(r"forall x, _abstract (f x) lam R /\ R = f x", "no_proof")]);
    verdicts("", &[(r"forall x, exists R, _abstract (f x) lam R /\ R = f x", "proved")]);
}

#[test]
fn a_limit_may_strike_at_any_point_of_a_search() {
    let mut session = Session::new();
    session.load_file("tests/conformance/faults/panic.def").unwrap();
    for bytes in (0..40).step_by(5).map(|it| 1 << 16 << (it / 8) | it << 12) {
        session.set_max_memory(Some(bytes));
        assert!(common::verdict(&mut session, r"p11 X /\ false").contains("limit"));
    }
    assert_eq!(query("panic.def", r"p11 X /\ false").code, 6);
}

#[test]
fn an_assertion_of_an_error_leaves_later_work_free_to_wait() {
    let text = r"Kind i type. Type a, b i.
        Define inductive q : i -> prop by q a.
        Define inductive p : i -> prop by p Y := exists X, (X = a -> false) /\ X = Y /\ q a.
        #assert p b. #assert_raise p b. #export PATH. #assert p b.";
    let export = |text: &str| {
        let directory = common::directory(&[("p.def", &text.replace("PATH", "\"out.xml\""))]);
        let run = common::linc_in(directory.path(), &["-t", "-I", "p.def"], "");
        assert_eq!(run.code, 0, "{}", run.stderr);
        std::fs::read_to_string(directory.path().join("out.xml")).unwrap()
    };
    assert_eq!(export(text), export(&text.replace("#assert_raise p b.", "")));
}

#[test]
fn a_sign_of_another_language_is_not_read_as_a_name() {
    for goal in [r"X = a /\ Y = a /\ X!=Y", "X != a", "a!=a", "X/=a"] {
        let run = query("bang_equal.def", goal);
        assert!(run.code == 1 && run.stderr.contains("there is no `"), "{goal}: {}", run.stderr);
    }
    assert_eq!(query("bang_equal.def", "X! = a").code, 0);
}

#[test]
fn a_message_shows_the_beginning_of_a_term_with_shared_parts() {
    let forty = format!("{}z{}", "(s ".repeat(40), ")".repeat(40));
    for goal in ["goal", &format!(r"dbl {forty} T /\ _rigid (br T X)")] {
        let run = query("shared_wait.def", goal);
        assert!(run.code == 3 && run.stderr.contains('…'), "{}", run.stderr);
        assert!(run.stderr.len() < 2000);
    }
    assert_eq!(query("shared_wait.def", &format!("dbl {forty} T")).code, 6);
}

#[test]
fn a_theorem_is_not_trusted_at_a_type_for_which_it_is_not_stated() {
    let text =
        r"Kind i type. Type a i. Define inductive p : A -> prop. Theorem t : forall BINDER, p x.";
    for (binder, code) in [("(x : i -> i)", 4), ("x", 0)] {
        for flag in ["--freezing", "--saturation"] {
            let run =
                linc(&["query", "-", "-e", "p a", flag, "1"], &text.replace("BINDER", binder));
            assert_eq!(run.code, code, "{binder} {flag}: {}", run.stderr);
        }
    }
}

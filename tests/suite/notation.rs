//! `\=`, `not` and lists in brackets: each means what it abbreviates.

use crate::common::{directory, linc_in, session, verdict};
use linc::Session;

const SIGNATURE: &str = "Kind i type. Type a, b i. Type f i -> i.
    Define p : i -> prop by p a.
    Define apply : (prop -> prop) -> prop -> prop by apply F G := F G.";

fn certified(text: &str) {
    let directory = directory(&[("a.def", &format!("{SIGNATURE}\n{text}"))]);
    let run = linc_in(directory.path(), &["test", "--certify", "--strict", "a.def"], "");
    assert_eq!(run.code, 0, "{}", run.stderr);
}

#[test]
fn each_form_is_the_term_that_it_abbreviates() {
    let mut session = session(SIGNATURE);
    for (short, long) in [
        (r"a\=b", "a = b -> false"),
        (r"f a ≠ b /\ true", r"(f a = b -> false) /\ true"),
        (r"¬ p a /\ ¬ a = b", r"(p a -> false) /\ (a = b -> false)"),
        ("¬ ¬ p a -> p b", "((p a -> false) -> false) -> p b"),
        (r"not (p a) \/ p b", r"(p a -> false) \/ p b"),
        ("[]", "nil"),
        ("[[a], [ ], b :: []]", "(a :: nil) :: nil :: (b :: nil) :: nil"),
        ("[(a, 1), (b, -2)], a", "((a, 1) :: (b, -2) :: nil), a"),
        (r"[x\ f x, y\ a]", r"f :: (y\ a) :: nil"),
        (r"nil\ (f nil, [])", r"x\ (f x, nil)"),
    ] {
        assert_eq!(verdict(&mut session, &format!("({short}) = ({long})")), "proved", "{short}");
    }
}

#[test]
fn both_verdicts_are_certified() {
    certified(
        r"#assert a \= b. #assert_not a \= a. #assert not (p b). #assert_not ¬ p a.
        #assert apply not (p b). #assert_not apply not (p a).
        #assert forall x, member x [a, f b] -> x \= b. #assert_not member b [a].",
    );
}

#[test]
fn a_negated_recursion_is_not_stratified() {
    for body in ["not q", "¬ q", "apply not q"] {
        let text = format!("{SIGNATURE} Define q : prop by q := {body}.");
        let error = Session::new().load_str("test", &text).unwrap_err();
        assert!(error.message().contains("not stratified"), "{error}");
    }
}

#[test]
fn a_specification_may_have_its_own_names() {
    certified("Define not : prop -> prop by not G := G. #assert not (p a). #assert ¬ p b.");
    certified("Kind l type. Type nil l. Type :: i -> l -> l. #assert [a] = a :: nil.");
    certified("Type nil i. #assert member nil [a, nil]. #assert_not member b [nil].");
    let directory = directory(&[("a.def", "Kind i type. Type nil i.")]);
    let goal = "exists l, l = [nil]";
    let run = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    assert_eq!(run(&["query", "a.def", "-e", goal, "--cert", "a.cert"]).code, 0);
    assert_eq!(run(&["check", "a.cert", "a.def", "--goal", goal]).code, 0);
    assert!(run(&["query", "a.def", "-e", "L = [nil]"]).stdout.contains("L = nil :: []"));
}

#[test]
fn a_long_list_needs_no_stack() {
    let goal = format!("member b [{}b]", "a, ".repeat(200_000));
    assert_eq!(verdict(&mut session(SIGNATURE), &goal), "proved");
}

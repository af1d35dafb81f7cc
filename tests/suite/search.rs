//! Programs, goals and what the search makes of them, side by side.

use crate::common::goals::{answers, printed, verdicts};

#[test]
fn plain_predicates_keep_order_and_multiplicity() {
    let goal = "member X (b :: a :: b :: nil)";
    assert_eq!(answers("", goal, 9), ["X = b", "X = a", "X = b"]);
    assert_eq!(answers("", &format!("_distinct ({goal})"), 9), ["X = b", "X = a"]);
    assert_eq!(answers("", "forall x, member x (a :: b :: nil) -> true \\/ true", 9).len(), 4);
}

#[test]
fn many_clauses_are_indexed_in_their_order() {
    let facts: String = (0..100).map(|n| format!("p (opsome {}) {n} ; ", n % 50)).collect();
    let program =
        format!("Define p : option nat -> nat -> prop by p _ 500 ; {facts} p (opsome _) 600.");
    assert_eq!(answers(&program, "p (opsome 7) N", 9), ["N = 500", "N = 7", "N = 57", "N = 600"]);
    assert_eq!(answers(&program, "p opnone N", 9), ["N = 500"]);
    assert_eq!(answers(&program, "p X 57", 9), ["X = opsome 7"]);
    assert_eq!(answers(&program, "p (opsome X) N", 999).len(), 102);
}

#[test]
fn answers_print_as_they_are_written() {
    let program = "Type ** i -> i -> i. Type x1 i. Define hold : prop -> prop by hold _.";
    for term in [
        "a :: b :: nil",
        "(a :: nil) :: nil",
        "(a ** b) ** f c ** a",
        "(**) a",
        "(a, (1, \"two\\n\\\"\"), -3)",
        "lam (x1'\\ lam (x2\\ g x2 (g x1 x1')))",
        "x1'\\ (a, x1')",
    ] {
        assert_eq!(answers(program, &format!("X = ({term})"), 9), [format!("X = {term}")]);
    }
    assert_eq!(answers("", "X = g Y _ /\\ Z = Y", 9), ["X = g Y H2, Y = Y, Z = Y"]);
    let formula = "forall x1, (x1 = a \\/ false) /\\ true -> (exists x2, member x1 x2)";
    assert_eq!(printed("", &format!("print ({formula})"), ""), formula);
}

#[test]
fn side_effects_come_in_the_order_of_bedwyr() {
    assert_eq!(
        printed("", "forall x, member x (1 :: 2 :: nil) /\\ print x -> print x", ""),
        "1221"
    );
    assert_eq!(printed("", "member X (a :: b :: nil) /\\ println X /\\ false", ""), "a\nb\n");
    let tabled = "Define inductive p : i -> prop by p X := print X /\\ member X (a :: a :: nil).";
    assert_eq!(printed(tabled, "p a /\\ p a /\\ p b", ""), "ab");
    assert_eq!(printed(tabled, "p X /\\ printstr \"!\" /\\ false", ""), "X!!");
    assert_eq!(
        printed("", "read X /\\ read Y /\\ print (g X Y)", "f\n a. b."),
        " ?>  ?> g (f a) b"
    );
}

#[test]
fn formulas_are_data_until_they_run() {
    let run = "Define run : prop -> prop by run G := G. Type opaque prop.";
    verdicts(
        run,
        &[
            (
                "run (forall x, member x (a :: nil) -> exists y, y = x /\\ (false \\/ y = a))",
                "proved",
            ),
            ("run (nabla x, exists y, run (x = f y))", "no_proof"),
            ("exists X, run (X = a -> false) /\\ X = b", "proved"),
            ("run opaque", "unknown: `opaque` is a constant"),
        ],
    );
}

#[test]
fn failed_cases_do_not_retry_every_combination_of_proofs() {
    let list: String = (0..200).map(|n| format!("{n} :: ")).collect();
    let goal = format!("(forall x, member x ({list}nil) -> true \\/ x = x) /\\ false");
    verdicts(
        &format!("Define inductive p : prop by p := {goal}."),
        &[(&goal, "no_proof"), ("p", "no_proof")],
    );
}

#[test]
fn an_infinite_table_hands_out_each_answer_once_and_at_once() {
    let numbers = "Define plain : i -> prop by plain a ; plain (s N) := plain N.";
    let left = "Define inductive p : i -> prop by p (s N) := p N ; p a ; p a.";
    assert_eq!(answers(left, "p N", 3), ["N = a", "N = s a", "N = s (s a)"]);
    let through_plain =
        format!("{numbers} Define inductive p : i -> prop by p (f N) := p N ; p N := plain N.");
    verdicts(&through_plain, &[("exists N, p N /\\ N = f (f (s a))", "proved")]);
    let mutual = format!(
        "{numbers} Define inductive p : i -> prop, inductive q : i -> prop by
        p N := q N ; q N := p N ; q N := plain N."
    );
    verdicts(&mutual, &[("exists N, p N /\\ N = s (s (s a))", "proved")]);
    // A query that stopped early leaves nothing behind that looks complete.
    let finite = "Define inductive p : i -> prop by p a ; p b.";
    verdicts(finite, &[("p _", "proved"), ("forall x, p x -> x = a", "no_proof")]);
}

#[test]
fn answers_keep_the_scope_of_their_variables() {
    let program = "Define inductive same : i -> i -> prop by same X X.
                   Define inductive wraps : i -> i -> prop by wraps (f X) (g X _).";
    verdicts(
        program,
        &[
            ("nabla x, exists Y, same x Y /\\ Y = x", "proved"),
            ("exists Y, nabla x, same x Y", "no_proof"),
            ("exists Y, forall x, exists Z, same Y Z /\\ Z = x", "no_proof"),
            ("exists Y, nabla x, exists Z, wraps Y Z /\\ Z = g a x", "proved"),
            ("exists Y, nabla x, exists Z, wraps Y Z /\\ Z = g x a", "no_proof"),
            ("exists F, (nabla x y, same (F x y) (g y x)) /\\ F a b = g b a", "proved"),
            ("forall x y, same x y -> x = y", "proved"),
            ("forall x y, same x y", "no_proof"),
        ],
    );
}

#[test]
fn what_still_waits_is_neither_success_nor_failure() {
    let program = "Define inductive stuck : prop by stuck := exists F, F a = a.
                   Define coinductive loop : prop by loop := loop /\\ stuck.
                   Define inductive hard : (i -> i) -> prop by hard F := hard F ; hard F := F a = f a.
                   Define inductive first : i -> i -> prop by first X Y := first X Y ; first a _.";
    let waits = "unknown: the search ended while this still waits for a variable to be bound: ";
    verdicts(
        program,
        &[
            ("F a = f a", &format!("{waits}`F a = f a`")),
            ("X = a -> false", &format!("{waits}`X = a -> false`")),
            ("forall F, F a = a -> false", "unknown"),
            ("forall F, F a = a -> true", "proved"),
            ("forall F, F a = a /\\ F = f -> false", "proved"),
            ("F a = f a \\/ true", "proved"),
            ("F a = f a /\\ false", "no_proof"),
            ("_not (F a = f a)", "unknown"),
            ("_cut (F a = f a \\/ true) /\\ F = (x\\ x)", "unknown"),
            ("stuck", waits),
            ("stuck -> false", "unknown"),
            ("stuck /\\ false", "no_proof"),
            ("loop", waits),
            ("hard F", &format!("{waits}`hard F`")),
            ("hard F /\\ F = f", "proved"),
            ("hard F /\\ F = s", "no_proof"),
            ("first b Y -> false", "proved"),
            ("first X a -> false", "unknown"),
            ("(first X a -> false) /\\ X = b", "proved"),
            ("(first X a -> false) /\\ X = a", "no_proof"),
        ],
    );
    assert_eq!(answers("", "X = a \\/ (X = b -> false)", 9), ["X = a", "unknown"]);
}

#[test]
fn a_woken_goal_prunes_before_the_next_choice() {
    let program = "Define spin : i -> prop by spin a := spin a \\/ spin a.";
    verdicts(program, &[("(X = a -> false) /\\ spin X", "no_proof")]);
}

#[test]
fn endless_uncertain_solutions_end_in_unknown() {
    let program = "Define again : prop by again ; again := again.";
    verdicts(program, &[("F a = a /\\ again", "unknown: the search ended while")]);
}

#[test]
fn a_loop_through_negation_has_no_verdict() {
    let program = "Define inductive liar : prop by liar := _not liar.";
    verdicts(program, &[("liar", "unknown: a goal of `liar` depends on its own negation")]);
}

#[test]
fn long_terms_and_deep_searches_need_no_stack() {
    let list: String = (0..200_000).map(|n| format!("{n} :: ")).collect();
    let program = format!(
        "Define long : list nat -> prop by long ({list}nil).
         Define copy : list A -> list A -> prop by copy nil nil ; copy (X :: L) (X :: K) := copy L K /\\ true = true.
         Define inductive last : list nat -> nat -> prop by last (X :: nil) X ; last (_ :: L) X := last L X.
         Define coinductive all : list nat -> prop by all nil ; all L := forall x k, L = x :: k -> all k."
    );
    let goal = "exists L, long L /\\ copy L K /\\ L = K /\\ last K 199999 /\\ last K Y /\\ all K";
    assert_eq!(answers(&program, goal, 1), [format!("K = {list}nil, Y = 199999")]);
}

#[test]
fn shared_subterms_are_not_unfolded() {
    let program = "Define double : list nat -> i -> i -> prop by
                     double nil X X ; double (_ :: L) X Y := double L (g X X) Y.
                   Define inductive any : i -> prop by any _.";
    let list = "0 :: ".repeat(100);
    let goal = format!(
        "nabla x, exists A B V W, double ({list}nil) V A /\\ double ({list}nil) W B /\\ A = B /\\ any A"
    );
    verdicts(program, &[(&goal, "proved"), (&format!("{goal} /\\ V = f A"), "no_proof")]);
}

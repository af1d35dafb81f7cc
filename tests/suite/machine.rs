//! The ways in which the machine saves work, each at the edge where it must not.

use crate::common;
use crate::common::goals::{answers, printed, verdicts};

#[test]
fn a_result_under_nabla_is_abstracted() {
    let program = r"Define wrap : i -> i -> prop by wrap X (f X) ; wrap _ a.
        Define under : (i -> i) -> (i -> i) -> prop by under P Q := nabla x, wrap (P x) (Q x).
        Define inner : (i -> i -> i) -> prop by inner Q := nabla x y, wrap (g y x) (Q x y).
        Define blind : (i -> i) -> prop by blind Q := nabla x y, wrap y (Q x).";
    assert_eq!(answers(program, r"under (x\ s x) Q", 9), [r"Q = x1\ f (s x1)", r"Q = x1\ a"]);
    assert_eq!(answers(program, "inner Q", 1), [r"Q = x1\ x2\ f (g x2 x1)"]);
    assert_eq!(answers(program, "blind Q", 9), [r"Q = x1\ a"]);
    verdicts(
        program,
        &[
            (r"forall Q, under s Q -> Q b = f (s b) \/ Q b = a", "proved"),
            (r"forall Q, under s Q -> Q b = a", "no_proof"),
            (r"exists Q, forall y, under (x\ y) Q /\ Q b = f y", "no_proof"),
        ],
    );
}

#[test]
fn a_result_under_nabla_may_be_an_argument_too() {
    let program = r"Define grow : i -> i -> prop by grow X (f X) ; grow X (s X).
        Define endless : i -> i -> prop by endless a a := endless b b ; endless b a := endless b a ; endless b c.
        Define under : (i -> i) -> (i -> i) -> prop by under P Q := nabla x, grow (P x) (Q x).
        Define spin : (i -> i) -> (i -> i) -> prop by spin P Q := nabla x, endless (P x) (Q x).";
    verdicts(
        program,
        &[
            ("exists Q, under Q Q", "no_proof"),
            (r"exists Q, under (x\ s (Q x)) Q", "no_proof"),
            ("exists Q, spin Q Q", "no_proof"),
            ("forall Q, under Q Q -> false", "proved"),
        ],
    );
}

#[test]
fn a_result_under_nabla_prints_as_it_was_passed() {
    let program = r"Define show : i -> prop by show X := print X ; show a.
        Define under : (i -> i) -> prop by under Q := nabla x, show (Q x).";
    assert_eq!(printed(program, "under Q", ""), "Q n1");
}

#[test]
fn a_clause_is_not_skipped_past_what_it_prints() {
    let program = r"Define only : i -> prop by only a.
        Define loud : i -> prop by loud X := print X.
        Define p : i -> prop by p X := loud X /\ only X ; p X := only X /\ print c ; p X := loud (f X).";
    assert_eq!(printed(program, "p b", ""), "bf b");
}

#[test]
fn a_clause_is_not_skipped_for_an_argument_that_may_yet_fit() {
    let program = r"Define only : i -> prop by only a ; only (f _).
        Define p : i -> nat -> prop by p (s X) 1 := only X ; p (s b) 2 ; p X 3 := only X ; p (s X) 4 := X = c.";
    assert_eq!(answers(program, "p (s a) N", 9), ["N = 1"]);
    assert_eq!(answers(program, r"exists X, p (s X) N", 9), ["N = 1", "N = 1", "N = 2", "N = 4"]);
    assert_eq!(answers(program, r"exists F, F = (x\ x) /\ p (s (F c)) N", 9), ["N = 4"]);
    assert_eq!(answers(program, r"exists F, F = s /\ p (F b) N", 9), ["N = 2"]);
    assert_eq!(answers(program, r"exists F, nabla x, p (s (F x)) N /\ F a = c", 9), ["N = 4"]);
    verdicts(
        program,
        &[
            ("forall x, p (s x) 4 -> false", "no_proof"),
            ("forall x, p (s x) 4 -> x = c", "proved"),
            ("forall x, p (s x) 4", "no_proof"),
            ("nabla x, p (s x) 4 -> false", "proved"),
        ],
    );
}

#[test]
fn a_constant_may_be_declared_after_the_clauses_that_lack_it() {
    let program = r"Kind k type. Type one, two k.
        Define old : k -> prop by old one ; old two.
        Define p : k -> nat -> prop by p X 1 := old X ; p _ 2.
        Type three k.";
    assert_eq!(answers(program, "p three N", 9), ["N = 2"]);
}

#[test]
fn the_occurs_and_scope_checks_see_through_built_terms() {
    let program = r"Define same : i -> i -> prop by same X X.
        Define deep : i -> i -> prop by deep X Y := same (g a (lam z\ g z (f X))) Y.";
    verdicts(
        program,
        &[
            ("exists X, deep X X", "no_proof"),
            ("exists X, forall u, exists Y Z, deep Y Z /\\ Y = X /\\ same X Z", "no_proof"),
            ("exists X, forall u, exists Y, deep Y X /\\ Y = u", "no_proof"),
            ("exists X, nabla u, exists Y Z, deep Y Z /\\ Y = u /\\ same X Z", "no_proof"),
            ("exists X, nabla u, exists Y, deep Y X /\\ Y = a", "proved"),
            ("forall X, deep X X -> false", "proved"),
        ],
    );
}

#[test]
fn the_recursion_of_a_list_may_stop_at_its_result() {
    let program = r"Define join : list i -> list i -> list i -> prop by
        join nil L L ; join (X :: L) K (X :: M) := join L K M.";
    assert_eq!(
        answers(program, "join (f X :: b :: nil) nil (f a :: Y :: nil)", 9),
        ["X = a, Y = b"]
    );
    verdicts(
        program,
        &[
            ("join (a :: b :: nil) nil (a :: c :: nil)", "no_proof"),
            ("exists X Y, join (a :: f X :: nil) nil (a :: s Y :: nil)", "no_proof"),
            ("exists X, join (a :: f X :: nil) nil (a :: X :: nil)", "no_proof"),
            ("exists R, forall y, join (a :: y :: nil) nil R", "no_proof"),
            ("exists R, nabla y, join (a :: y :: nil) nil (R y)", "proved"),
        ],
    );
}

#[test]
fn an_abstraction_in_a_head_is_built_or_matched() {
    let program = r"Define p : i -> i -> (i -> i) -> prop by p X Y (z\ g (f X) (g z Y)).";
    assert_eq!(answers(program, "p a b F", 9), [r"F = x1\ g (f a) (g x1 b)"]);
    assert_eq!(answers(program, r"p X Y (z\ g (f a) (g z c))", 9), ["X = a, Y = c"]);
    verdicts(
        program,
        &[
            (r"exists X Y, p X Y (z\ g (f z) (g z c))", "no_proof"),
            ("exists F, p (lam F) a F", "no_proof"),
            ("exists F, nabla x, p x a F", "no_proof"),
            ("exists F, forall x, p a x F", "no_proof"),
        ],
    );
}

#[test]
fn a_clash_before_a_logic_variable_closes_a_case() {
    verdicts(
        "Define p : i -> i -> prop by p X (g b X).  Define q : i -> prop by q (g (f _) b).",
        &[
            ("exists B, g a b = g b B -> false", "proved"),
            ("exists B, p c (g a B) -> false", "proved"),
            ("exists B, q (g B a) -> false", "proved"),
        ],
    );
}

#[test]
fn one_failing_case_among_many_known_ones_counts() {
    for bad in [1, 15, 16, 17, 33, 69] {
        let edges: Vec<_> = (0..70).map(|n| format!("edge _ {n}")).collect();
        let program = format!(
            r"Define edge : nat -> nat -> prop by {}.
            Define coinductive all : nat -> prop by all X := forall Y, edge X Y -> all Y.
            Define coinductive safe : nat -> prop by safe X := (forall Y, edge X Y -> safe Y) /\ (X = {bad} -> false).
            Define inductive good : nat -> prop by good X := X = {bad} -> false.",
            edges.join(" ; ")
        );
        verdicts(
            &program,
            &[
                ("all 0", "proved"),
                ("safe 0", "no_proof"),
                ("safe 68", "no_proof"),
                (&format!(r"forall Y, edge 0 Y -> good Y \/ Y = {bad}"), "proved"),
                ("forall Y, edge 0 Y -> good Y", "no_proof"),
            ],
        );
    }
}

#[test]
fn a_large_answer_table_holds_each_answer_once() {
    let edges: Vec<_> =
        (0..400).map(|n| format!("edge {} {}", n / 2, (n / 2 + 1 + n % 2 * 6) % 200)).collect();
    let program = format!(
        r"Define edge : nat -> nat -> prop by {}.
        Define inductive path : nat -> nat -> prop by path X Y := path X Z /\ edge Z Y ; path X Y := edge X Y.",
        edges.join(" ; ")
    );
    let mut found = answers(&program, "path X Y", usize::MAX);
    assert_eq!(found.len(), 200 * 200);
    found.sort();
    found.dedup();
    assert_eq!(found.len(), 200 * 200);
}

#[test]
fn a_clause_may_have_hundreds_of_variables() {
    let list = |name: &str, numbers: &mut dyn Iterator<Item = usize>| {
        numbers.map(|n| format!("{name}{n} :: ")).collect::<String>() + "nil"
    };
    let program = format!(
        r"Define same : A -> A -> prop by same X X.
        Define flip : list nat -> list nat -> prop by flip ({}) L := same a a /\ same L ({}).",
        list("X", &mut (0..600)),
        list("X", &mut (0..600).rev())
    );
    let (up, down) = (list("", &mut (0..600)), list("", &mut (0..600).rev()));
    assert_eq!(answers(&program, &format!("flip ({up}) L"), 9), [format!("L = {down}")]);
    assert_eq!(answers(&program, &format!("flip L ({up})"), 9), [format!("L = {down}")]);
}

/// `long L T` is a list of 1,024 variables that ends in `T`, and `skip L K` walks along 512 of its cells.
const WALKS: &str = r"
    Define holes : nat -> list nat -> list nat -> prop by
      holes 0 (_ :: L) L ; holes N A C := N #> 0 /\ M #= N - 1 /\ holes M A B /\ holes M B C.
    Define long : list nat -> list nat -> prop by long L T := holes 10 L T.
    Define skip : list nat -> list nat -> prop by skip L K := holes 9 L K.";

#[test]
fn a_walk_along_a_long_open_term_keeps_the_occurs_and_scope_checks() {
    let mut session = common::session(WALKS);
    for (goal, expected) in [
        (r"exists L T K U, long L T /\ skip L K /\ U = K", "proved"),
        (r"exists L T K, long L T /\ skip L K /\ T = K", "no_proof"),
        // The variable gets into the term after the walk.
        (r"exists L T K U, long L T /\ skip L K /\ T = 1 :: U /\ U = K", "no_proof"),
        (
            r"exists L T K U, long L T /\ skip L K /\ (T = nil \/ T = 1 :: U) /\ U = K /\ T = 1 :: _",
            "no_proof",
        ),
        (r"exists U, nabla x, exists L K, long L (x :: nil) /\ skip L K /\ U = K", "no_proof"),
        (
            r"exists U, nabla x, exists L T K, long L T /\ skip L K /\ T = x :: nil /\ U = K",
            "no_proof",
        ),
        (
            r"exists U, nabla x, exists L T K, long L T /\ skip L K /\ U = K /\ T = x :: nil",
            "no_proof",
        ),
        (
            r"exists U, nabla x, exists L T K, long L T /\ skip L K /\ U = K /\ T = 1 :: nil",
            "proved",
        ),
        (r"forall L T K, long L T /\ skip L K /\ T = K -> false", "proved"),
        (r"forall L T K U, long L T /\ skip L K /\ U = K -> false", "no_proof"),
    ] {
        assert_eq!(common::verdict(&mut session, goal), expected, "{goal}");
    }
}

#[test]
fn the_look_for_a_loop_leaves_a_huge_normal_form_alone() {
    let text = r"Kind t type. Type l, r t -> t. Type both t -> t -> t.
        Define huge : nat -> (t -> t) -> prop by
          huge 0 (x\ x) ;
          huge N (x\ both (F (l x)) (F (r x))) := N #> 0 /\ M #= N - 1 /\ huge M F.
        Define count : nat -> (t -> t) -> prop by
          count 0 _ ; count N F := N #> 0 /\ M #= N - 1 /\ count M F.";
    let mut session = common::session(text);
    assert_eq!(common::verdict(&mut session, r"exists F, huge 40 F /\ count 1100000 F"), "proved");
}

//! Certificates of format 2, whose types are written and not inferred, and the export of definitions.

use crate::common;
use linc::certificates::{Bounds, Requirements};
use linc::{Fault, Session, Text};

const SPECIFICATION: &str = r"
    Kind i type. Type a, b i. Type f i -> i. Type cast A.
    Define inductive two : A -> prop by two X := exists g y, g X = a /\ g y = b.
    Define any : A -> prop by any _.
    Define ex : (A -> prop) -> prop by ex F := exists x, F x.
    Define open : prop by open := exists x, any x.
    Define inductive both : prop, inductive one : A -> prop by
      both := one a \/ one 1 ; one _ := both.
    Theorem wide : forall x, any x.";

const UNWRITTEN: &str = "neither written nor determined";
const ILL_TYPED: &str = "ill-typed";

fn certificate(statement: &str, lemmas: &str, proof: &str) -> String {
    format!("linc certificate 2. statement ({statement}). {lemmas} proof. {proof} qed.")
}

/// Requires that a certificate is refused for a reason, or valid if that is empty.
#[track_caller]
fn checks(statement: &str, lemmas: &str, proof: &str, reason: &str) {
    match common::session(SPECIFICATION).check(&certificate(statement, lemmas, proof)) {
        Ok(_) => assert_eq!(reason, ""),
        Err(error) => assert!(!reason.is_empty() && error.message().contains(reason), "{error}"),
    }
}

#[test]
fn a_type_is_written_unless_it_is_determined() {
    checks("forall x, f x = f x", "", "forallR X. eqR.", UNWRITTEN);
    checks("forall (x : i), f x = f x", "", "forallR X. eqR.", "");
    checks("forall (x : nat), f x = f x", "", "forallR X. eqR.", ILL_TYPED);
    checks("nil = nil", "", "eqR.", UNWRITTEN);
    checks("(nil : list i) = nil", "", "eqR.", "");
    checks("(nil : i) = nil", "", "eqR.", ILL_TYPED);
    checks("member a (a :: nil)", "", "clause 1.", "");
    checks(r"(x\ x : i -> i) = (x\ x)", "", "eqR.", "");
    checks("f (cast nil) = a -> true", "", "impR. trueR.", UNWRITTEN);
    checks("f (cast (nil : list i)) = a -> true", "", "impR. trueR.", "");
    checks("exists (x : i), true", "", "existsR (X nil). trueR.", UNWRITTEN);
    checks("exists (x : i), true", "", "existsR (X (nil : list i)). trueR.", "");
}

#[test]
fn an_ascription_neither_converts_nor_admits_a_formula() {
    checks("exists (x : nat), true", "", "existsR (a : nat). trueR.", ILL_TYPED);
    checks("exists (x : nat), true", "", "existsR (a : i). trueR.", ILL_TYPED);
    checks("forall (x : nat), x = x -> f (x : i) = a", "", "trueR.", ILL_TYPED);
    for formula in [
        "exists (p : prop), p",
        "(true : prop) = true",
        "_rigid true",
        "any (nil : list prop)",
        "any ((true, a) : prop * i)",
        "f (cast true) = a",
        "any (N1 : prop)",
    ] {
        checks("true", "", &format!("mc ({formula})."), ILL_TYPED);
    }
    checks(r"ex (p\ p : prop -> prop)", "", "unfoldR.", "in a clause, it is ill-typed");
    checks("true", "relation R1. fact (x\\ x : prop -> prop). end.", "trueR.", ILL_TYPED);
}

#[test]
fn a_lemma_is_cited_at_written_types_without_prop() {
    let lemma = r"lemma L1 (ex (x\ true : A1 -> prop)). unfoldR. existsR X. trueR. qed.";
    let at = |ty| format!(r"ex (x\ true : {ty} -> prop)");
    checks(&at("i"), lemma, "apply (L1 : i).", "");
    checks(&at("i"), lemma, "apply (L1 : nat).", "different types");
    checks(&at("i"), lemma, "apply L1.", "for each one of the lemma");
    checks(&at("prop"), lemma, "apply (L1 : prop).", "without `prop`");
    checks("any 1", "assume L1 wide.", "apply (L1 : nat) 1.", "");
}

#[test]
fn a_parameter_and_a_hidden_type_equal_no_other() {
    checks("exists (x : A1), true", "", "existsR a. trueR.", ILL_TYPED);
    checks("open", "", "unfoldR. existsR a.", ILL_TYPED);
    let cut = |ty| format!("unfoldR. mc (exists (x : {ty}), any x). existsR X. clause 1. init 1.");
    checks("open", "", &cut("C1A1@open"), "");
    checks("open", "", &cut("C1A2@open"), "different types");
}

#[test]
fn an_invariant_for_all_instances_has_no_other_parameter() {
    let steps = "orL 1. init 1. init 1. init 1. init 1.";
    let proof = |invariant| format!(r"impR. IL 1 false ({invariant}). {steps}");
    checks("both -> false", "", &proof(r"x\ false : A1 -> prop"), "");
    checks("both -> false", "", &proof(r"x\ false : i -> prop"), ILL_TYPED);
    checks("both -> false", "", &proof(r"x\ false"), UNWRITTEN);
    checks("both -> false", "", &proof(r"x\ (exists (y : A2), false) : A1 -> prop"), ILL_TYPED);
}

#[test]
fn format_1_has_nothing_of_format_2() {
    let session = common::session(SPECIFICATION);
    for (statement, proof) in [("(a : i) = a", "eqR."), ("a = a", "eval.")] {
        let text = certificate(statement, "", proof);
        assert!(session.check(&text).is_ok());
        let error = session.check(&text.replace("certificate 2", "certificate 1")).unwrap_err();
        assert_eq!(error.fault(), Fault::Input);
    }
}

#[test]
fn a_report_and_a_goal_go_by_the_types_that_were_checked() {
    let session = common::session(SPECIFICATION);
    for (statement, proof, reported, general) in [
        ("exists (x : i), x = a", "existsR a. eqR.", "exists x1, x1 = a", true),
        ("exists (x : i), any x", "existsR a. clause 1.", "exists (x1 : i), any x1", false),
        ("any (nil : list A1)", "clause 1.", "any nil", true),
        ("any (nil : list i)", "clause 1.", r"any ((X : list i\ X) nil)", false),
    ] {
        let text = certificate(statement, "", proof);
        assert_eq!(session.check(&text).unwrap().statement(), reported);
        let proves = |goal: &str| {
            let mut requirements = Requirements::default();
            requirements.goal = Some(goal.to_owned());
            session.examine(&Text::new("test", &text), &requirements).is_ok()
        };
        assert!(proves(reported));
        let untyped =
            statement.replace(" : i", "").replace(" : list i", "").replace(" : list A1", "");
        assert_eq!(proves(&untyped.replace("(x)", "x")), general);
    }
}

/// Normalising writes an old certificate anew, so each of these needs its types found and written.
#[test]
fn the_types_that_format_1_leaves_out_can_be_written() {
    let pairs = (1..9).map(|it| format!("term T{} (T{it}, T{it}). ", it + 1));
    let pairs = format!("term T1 (a, a). {}", pairs.collect::<String>());
    for (more, opening, statement, proof) in [
        ("", "", "exists (x : i), true", "existsR (X nil (Y nil)). trueR."),
        ("", "", "exists (x : i), true", "existsR (cast nil). trueR."),
        (
            "",
            "",
            "both -> false",
            r"impR. IL 1 false (x\ false). orL 1. init 1. init 1. init 1. init 1.",
        ),
        ("", "", "open", "mc (exists x, any x). existsR X. clause 1. unfoldR. init 1."),
        ("", &pairs, "T9 = T9", "eqR."),
        ("Kind nat, list type.", "", r"exists x, x = 1 :: nil", "existsR (1 :: nil). eqR."),
    ] {
        let session = common::session(&format!("{SPECIFICATION} {more}"));
        let old =
            format!("linc certificate 1. {opening} statement ({statement}). proof. {proof} qed.");
        let new = session.normalize(&Text::new("test", &old), &Bounds::default(), |_| {});
        let new = new.unwrap_or_else(|error| panic!("{statement}: {error}")).certificate;
        assert!(new.starts_with("linc certificate 2.") && new.len() < 4000, "{new}");
    }
}

#[test]
fn a_block_may_hand_itself_to_a_predicate_whose_arguments_grow() {
    let library = r"Define grow : prop -> prop by grow P := P \/ grow (P /\ true).
        Define swing : prop -> prop by swing P := P \/ swing (P -> false).";
    for (body, is_positive) in [("grow p", true), ("_not p", true), ("swing p", false)] {
        let mut session = Session::new();
        _ = session.load_str("test", &format!("{library} Define p : prop by p := {body}."));
        let outcome = session.check(&certificate("p -> true", "", "impR. unfoldL 1. trueR."));
        assert_eq!(outcome.is_ok(), is_positive, "{body}");
    }
}

#[test]
fn the_export_has_every_type_and_no_notation() {
    let specification = r#"Kind i type. Type a i. Type nil i.
        Define coinductive p : A -> prop by p X := not (member (X, "s") []) /\ print a /\ Y = Y.
        Define twice : prop -> prop -> prop by twice P P.
        Theorem t : p a."#;
    let directory = common::directory(&[("s.def", specification)]);
    let run = common::linc_in(directory.path(), &["export", "s.def"], "");
    assert_eq!(run.code, 0, "{}", run.stderr);
    let own = &run.stdout[run.stdout.find(r#"(constant "a""#).unwrap()..];
    let expected = [
        r#"(constant "a" ("i"))"#,
        r#"(constant "nil" ("i"))"#,
        r#"(predicate "p" (arrow (parameter 1) ("prop")))"#,
        r#"(coinductive "p")"#,
        concat!(
            r#"(clause "p" (variables (parameter 1) (hidden "p" 1 2 (parameter 1))) (head (variable 0)) "#,
            r#"("/\\" ("/\\" ("->" ("member" (at (product (parameter 1) ("string"))) "#,
            r#"(tuple (variable 0) (literal "s")) ("[]")) ("false")) ("true")) "#,
            r#"("=" (at (hidden "p" 1 2 (parameter 1))) (variable 1) (variable 1))))"#
        ),
        r#"(predicate "twice" (arrow ("prop") (arrow ("prop") ("prop"))))"#,
        r#"(inductive "twice")"#,
        r#"(refused "twice")"#,
        r#"(theorem "t" ("p" (at ("i")) ("a")))"#,
    ];
    assert_eq!(own.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn a_large_type_in_a_statement_is_spelt_out() {
    let (ty, constant) = (vec!["i"; 34].join(" -> "), r"x\ ".repeat(33));
    let statement = format!("exists (g : ({ty}) -> i) (x : {ty}) (y : {ty}), g x = a /\\ g y = b");
    let proof = format!(
        r"existsR (h\ h{}). existsR ({constant}a). existsR ({constant}b). andR. eqR. eqR.",
        " a".repeat(33)
    );
    let (session, text) = (common::session(SPECIFICATION), certificate(&statement, "", &proof));
    let printed = session.check(&text).unwrap().statement().to_owned();
    assert!(printed.contains(&ty), "{printed}");
    let mut requirements = Requirements::default();
    requirements.goal = Some(printed);
    session.examine(&Text::new("c", &text), &requirements).unwrap();
}

#[test]
fn a_statement_that_cannot_be_written_is_printed_as_no_formula() {
    let mut session = common::session("Kind i type. Type k nat -> i. Kind nat type.");
    let statement = r"exists (g : P@nat -> i) (x : P@nat) (y : P@nat), g x = k 1 /\ g y = k 2";
    let proof = "existsR k. existsR 1. existsR 2. andR. eqR. eqR.";
    let report = session.check(&certificate(statement, "", proof)).unwrap();
    let printed = report.statement();
    assert!(printed.contains("cannot write") && printed.contains("P@nat"), "{printed}");
    assert_eq!(session.ask(printed).unwrap_err().fault(), Fault::Input);
}

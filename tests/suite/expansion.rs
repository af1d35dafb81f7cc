//! Tables and `eval` in terms of the core, and in drawings.

use crate::common;
use std::num::NonZeroUsize;

use crate::common::oracle::{Profile, World};
use crate::common::seeds;
use linc::certificates::{Bounds, Format, Style};
use linc::script::{Certification, Step};
use linc::{Diagnostic, Fault, Session, Text};

fn session(text: &str, style: Style) -> Session {
    let mut session = common::session(text);
    session.set_certificate_style(style);
    session
}

fn normal_form(session: &Session, certificate: &str, steps: usize) -> Result<String, Diagnostic> {
    let mut bounds = Bounds::default();
    bounds.steps = steps;
    Ok(session.normalize(&Text::new("in", certificate), &bounds, |_| {})?.certificate)
}

/// Requires that the core alone, without cuts, derives the statement from the normal form.
fn assert_core(text: &str, normal: &str, statement: &str) {
    let directory = common::directory(&[("d.def", text), ("out", normal)]);
    let arguments = ["check", "out", "d.def", "--core", "--cut-free", "--goal", statement];
    let run = common::linc_in(directory.path(), &arguments, "");
    assert_eq!(run.code, 0, "{statement}: {}\n{text}", run.stderr);
}

#[test]
fn random_certificates_expand_into_the_core() {
    let profiles = [Profile::Ground, Profile::Open, Profile::Guards];
    let (mut proofs, mut refutations, mut too_large) = (0, 0, 0);
    for (seed, profile) in (0..seeds(28)).zip(profiles.into_iter().cycle()) {
        let mut world = World::new(profile, seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        for (goal, holds) in goals.into_iter().take(4) {
            let mut session = session(&text, Style::Tables);
            let evidence = session.certify(&goal).unwrap();
            let certificate = evidence.certificate().unwrap();
            if !certificate.contains("\ntable.\n") {
                continue;
            }
            match normal_form(&session, certificate, 20_000) {
                Ok(normal) if holds => {
                    assert_core(&text, &normal, &goal);
                    proofs += 1;
                }
                Ok(normal) => {
                    assert_core(&text, &normal, &format!("({goal}) -> false"));
                    refutations += 1;
                }
                Err(reason) if reason.fault() == Fault::Limit => too_large += 1,
                Err(reason) => panic!("seed {seed}: {reason:?}\n{text}\n{certificate}"),
            }
        }
    }
    println!("{proofs} proofs, {refutations} refutations, {too_large} too large");
    assert!(proofs.min(refutations) > 40.max(too_large));
}

const LOOPS: &str = r"
Kind i type. Type a, b, c i. Type f i -> i -> i. Type lam (i -> i) -> i.
Define next : i -> i -> prop by next a b ; next b a ; next c c.
Define inductive reach : i -> prop by reach a ; reach Y := reach X /\ next X Y.
Define coinductive live : i -> prop by live X := exists Y, next X Y /\ live Y.
Define coinductive never : i -> prop by never X := (X = b -> false) /\ forall Y, next X Y -> never Y.
Define inductive part : i -> i -> prop by
  part X X ; part (f X _) Z := part X Z ; part (lam F) (lam G) := nabla x, part (F x) (G x).
Define coinductive churn : i -> prop by churn _ := nabla n, churn n.";

const REACH: &str = "table. call (reach _). answer 1 a. answer 7 b.";

fn by_hand(statement: &str, rest: &str) -> String {
    let proof = if rest.contains("proof.") { "" } else { "proof. eval. qed." };
    format!("linc certificate 2. statement ({statement}). {rest} {proof}")
}

#[test]
fn rows_that_were_written_by_hand_expand() {
    let session = common::session(LOOPS);
    let mixed = format!(
        "{REACH} lemma L1 (exists (x : i), reach x /\\ x = b). eval. qed. lemma L2 (1 #< 2). eval. qed.
        coinduction. lemma L3 (live c). clause 1. existsR c. andR. eval. apply L3. qed. end.
        proof. forallR X. impR. andR. andR. apply L1. apply L3. eval. qed."
    );
    for (statement, rest) in [
        ("live a", "table. holds (live c). holds (live b). holds (live a)."),
        ("never a -> false", "table. fails 9 (never a). holds (never c). fails 2 (never b)."),
        (r"exists (x : i), reach x /\ x = b", REACH),
        (r"forall (x : i), reach x -> x = a \/ x = b", REACH),
        ("(forall (x : i), reach x -> x = a) -> false", REACH),
        ("reach c -> false", &format!("{REACH} table. fails (reach c).")),
        ("reach b", &format!("{REACH} holds 2 (reach b).")),
        (r"exists (x : i), (true \/ x = c) /\ next x x", ""),
        (r"exists (x : i), next x a /\ (x = b -> next a x)", ""),
        (r"exists (x : i), (x = b -> false) /\ next b x /\ true", ""),
        ("exists (x : i), true", ""),
        (r"(forall (x : i), (next x a -> true) /\ (next x c -> false)) -> false", ""),
        (r"nabla (x : i), exists (y : i), (z\ f y z) = f x", ""),
        ("(exists (y : i), nabla (x : i), y = f x x) -> false", ""),
        (
            r"forall (y : i), part (lam x\ f x a) y -> y = lam (x\ x) \/ y = lam (x\ f x a)",
            r"table. call (part N1 _). answer 1 N1.
            call (part (f N1 a) _). answer 1 (f N1 a). answer 2 N1.
            call (part (lam x\ f x a) _). answer 2 (lam x\ f x a). answer 3 (lam x\ x).",
        ),
        (
            r"forall (y : i), live y -> (exists (x : i), reach x /\ x = b) /\ live c /\ next a b",
            &mixed,
        ),
    ] {
        let normal = normal_form(&session, &by_hand(statement, rest), 100_000);
        assert_core(LOOPS, &normal.unwrap_or_else(|it| panic!("{statement}: {it:?}")), statement);
    }
}

#[test]
fn what_the_core_has_no_rule_for_gets_a_message() {
    let session = common::session(LOOPS);
    for (statement, tables, expected) in [
        ("exists (x : nat), x #= 1 + 1", "", "integers"),
        ("forall (x : nat), between 1 2 x -> true", "", "integers"),
        ("churn a", "table. holds (churn a). holds (churn N1).", "generic names"),
    ] {
        let reason = normal_form(&session, &by_hand(statement, tables), 1000).unwrap_err();
        assert!(reason.fault() == Fault::Fragment && reason.message().contains(expected));
    }
}

#[test]
fn evaluations_with_nominals_and_types_expand() {
    let (mut session, mut count) = (session("", Style::Tables), 0);
    session.push_file(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/expansion.def"));
    while let Some(step) = session.next_step() {
        let Step::Assertion(assertion) = step.unwrap() else { continue };
        let trial = session.test(&assertion, Certification::Attempted);
        let certificate = trial.evidence().unwrap().certificate().unwrap();
        assert!(trial.failure().is_none() && certificate.contains("\neval.\n"), "{certificate}");
        let normal = normal_form(&session, certificate, 100_000);
        session.check(&normal.unwrap_or_else(|it| panic!("{it:?}\n{certificate}"))).unwrap();
        count += 1;
    }
    assert!(count > 20);
}

#[test]
fn each_format_draws_the_rows_that_fit() {
    let tables = format!("{REACH} table. fails (reach c). holds (live c).");
    let certificate = Text::new("in", &by_hand("reach c -> false", &tables));
    let draw = |format, most| {
        common::session(LOOPS).draw(&certificate, format, NonZeroUsize::new(most).unwrap()).unwrap()
    };
    assert_eq!(
        draw(Format::Text, 5).text,
        "Theorem: reach c -> false\n  ⊢ reach c -> false    [eval]\n\n\
        Table 2:\n  fails reach c\n  holds live c\n\n\
        Table 1:\n  call reach _\n    answer reach a    [rank 1]\n  …\n\n\
        1 more rows were checked and are not shown.\n"
    );
    for format in [Format::Text, Format::Latex, Format::Html, Format::Dot] {
        let [all, few] = [6, 2].map(|most| draw(format, most).text.replace("\\ ", " "));
        for part in ["eval", "Table 1", "Table 2", "answer reach b", "holds live c"] {
            assert!(all.contains(part) && !all.contains("not shown"), "{part}\n{all}");
        }
        assert!(few.contains("fails reach c") && few.contains("4 more rows"), "{few}");
        assert!(!few.contains("live c") && !few.contains("Table 1"), "{few}");
    }
}

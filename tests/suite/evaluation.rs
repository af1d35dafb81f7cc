//! Certificates that hold tables and leave the rest to `eval`.

use crate::common;
use crate::common::oracle::{Profile, World};
use crate::common::{seeds, specifications};
use linc::certificates::Style;
use linc::script::{Certification, Step};
use linc::{Fault, Session, Verdict};

const PROFILES: [Profile; 4] = [Profile::Ground, Profile::Open, Profile::Guards, Profile::Nested];

fn session(text: &str) -> Session {
    let mut session = common::session(text);
    session.set_certificate_style(Style::Tables);
    session
}

fn is_evaluated(certificate: &str) -> bool {
    certificate.ends_with("proof.\neval.\nqed.\n")
}

/// The certificate for a goal, which must be one of tables.
fn certificate(text: &str, goal: &str) -> String {
    let certificate = session(text).certify(goal).unwrap().certificate().unwrap().to_owned();
    assert!(is_evaluated(&certificate), "{goal}\n{certificate:.2000}");
    certificate
}

/// Why some tables and `eval` do not derive a statement, or nothing if they do.
fn refusal(text: &str, statement: &str, tables: &str) -> String {
    let certificate =
        format!("linc certificate 2. statement ({statement}). {tables} proof. eval. qed.");
    session(text).check(&certificate).err().map(|it| it.message().to_owned()).unwrap_or_default()
}

#[test]
fn random_verdicts_are_certified_by_evaluation() {
    let (mut count, mut evaluated) = (0, 0);
    for (seed, profile) in (0..seeds(30)).zip(PROFILES.into_iter().cycle()) {
        let mut world = World::new(profile, seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        let mut shared = session(&text);
        count += goals.len();
        for (number, (goal, holds)) in goals.into_iter().enumerate() {
            // The first query of a session takes its rows from the tables of the search.
            let evidence =
                if number % 8 == 0 { session(&text).certify(&goal) } else { shared.certify(&goal) };
            let evidence = evidence.unwrap();
            let agrees = matches!(
                (evidence.verdict(), holds),
                (Verdict::Proved, true) | (Verdict::Refuted, false)
            );
            assert!(agrees, "seed {seed}: {goal}: {evidence:?}\n{text}");
            evaluated += usize::from(is_evaluated(evidence.certificate().unwrap()));
        }
    }
    // The others have a call whose answers leave a variable unbound.
    println!("{evaluated} of {count}");
    assert!(evaluated * 100 >= count * 90, "{evaluated} of {count}");
}

/// Drops, repeats or moves a line, turns a row around, or changes a rank.
fn mutate(certificate: &str, random: &mut fastrand::Rng) -> String {
    let mut lines = Vec::from_iter(certificate.lines().map(String::from));
    let [one, other] = [(); 2].map(|()| random.usize(2..lines.len().max(3)));
    let mut words = Vec::from_iter(lines[one].split(' ').map(String::from));
    match (random.u8(..6), &mut words[..]) {
        (0, _) if lines.len() > 3 => _ = lines.remove(one),
        (1, _) => lines.insert(other, lines[one].clone()),
        (2, _) => lines.swap(one, other),
        (3, [word, _, ..]) => {
            *word = if word == "holds" { "fails" } else { "holds" }.to_owned();
            lines[one] = words.join(" ");
        }
        (4, [_, rank, ..]) if rank.parse::<u32>().is_ok() => {
            *rank = random.u8(..9).to_string();
            lines[one] = words.join(" ");
        }
        _ => lines.insert(one, "table.".to_owned()),
    }
    lines.join("\n")
}

#[test]
fn no_change_of_a_fact_or_of_a_table_gets_a_falsehood_accepted() {
    let (mut falsehoods, mut survivors) = (0, 0);
    for (seed, profile) in (0..seeds(30)).zip(PROFILES.into_iter().cycle()) {
        let mut world = World::new(profile, seed);
        let (text, goals) = (world.text(), world.goals());
        let chosen = [(); 12].map(|()| world.rng.usize(..goals.len()));
        let certify = |it: usize| {
            session(&text).certify(&goals[it].0).unwrap().certificate().unwrap().to_owned()
        };
        let certificates = chosen.map(certify);
        for _ in 0..3 {
            world.change_a_fact();
            let (session, now) = (session(&world.text()), world.goals());
            for (number, certificate) in chosen.into_iter().zip(&certificates) {
                if now[number].1 == goals[number].1 {
                    survivors += usize::from(session.check(certificate).is_ok());
                    continue;
                }
                falsehoods += 1;
                for attempt in 0..100 {
                    let text = (0..attempt % 5)
                        .fold(certificate.clone(), |it, _| mutate(&it, &mut world.rng));
                    assert!(session.check(&text).is_err(), "seed {seed}\n{text}");
                }
            }
        }
    }
    assert!(falsehoods > 50 && survivors > 50, "{falsehoods} {survivors}");
}

const LOOPS: &str = r"
Define inductive p : nat -> prop by p 0 ; p 1 := p 0 ; p 2 := p 2 ; p 3 := p 1.
Define coinductive q : nat -> prop by q 1 := q 0 ; q 2 := q 2 ; q 3 := q 1.
Define inductive r : nat -> prop by r 0 ; r 1 := r 0 ; r 2 := r 2 ; r Y := r X /\ X = 1 /\ Y = 3.
Define coinductive c : prop by c := c /\ not (p 0).
Define coinductive odd : prop -> prop by odd F := not F /\ odd F.
Define inductive wrapped : prop by wrapped := not (not wrapped).";

#[test]
fn each_condition_on_a_table_is_checked() {
    let text = &LOOPS[..LOOPS.rfind('\n').unwrap()];
    let reach = "table. call (r _). answer 1 0. answer 2 1.";
    for (statement, tables, expected) in [
        ("p 3", "table. holds 3 (p 3). holds 2 (p 1). holds 1 (p 0).", ""),
        ("p 3", "table. holds 2 (p 3). holds 2 (p 1). holds 1 (p 0).", "that it holds"),
        ("p 3", "table. holds 3 (p 3). holds 1 (p 0).", "that it holds"),
        ("p 2", "table. holds 1 (p 2).", "that it holds"),
        ("p 2", "", "no row answers `p 2`"),
        ("p 2 -> false", "table. fails (p 2).", ""),
        ("p 1 -> false", "table. fails (p 1).", "that it fails"),
        ("p 0 -> false", "table. holds (p 0). fails (p 0).", "twice"),
        ("p 0 -> false", "table. holds (p 0).", "evaluates to false"),
        ("q 2", "table. holds (q 2).", ""),
        ("q 1", "table. holds (q 1).", "that it holds"),
        ("q 3 -> false", "table. fails 3 (q 3). fails 2 (q 1). fails 1 (q 0).", ""),
        ("q 2 -> false", "table. fails 1 (q 2).", "that it fails"),
        ("exists x, q x", "table. call (q _).", "coinductive"),
        ("exists x, r x", &format!("{reach} answer 3 3."), "no row answers `r 0`"),
        ("exists x, r x", &format!("{reach} answer 3 3. holds 1 (r 0). fails (r 2)."), ""),
        ("c", "table. holds c. fails (p 0).", "no row answers `p 0`"),
        (
            "odd (odd false)",
            "table. holds (odd (odd false)). fails 1 (odd false).",
            "no row answers",
        ),
        ("member 1 nil", "table. holds (member 1 nil).", "no keyword"),
    ] {
        let found = refusal(text, statement, tables);
        assert!(
            found.contains(expected) && found.is_empty() == expected.is_empty(),
            "{tables}: {found}"
        );
    }
    assert!(refusal(LOOPS, "wrapped", "table. holds 1 wrapped.").contains("on the left"));
}

#[test]
fn the_answers_of_a_call_are_all_and_well_founded() {
    let text = r"Define next : nat -> nat -> prop by next 0 1 ; next 1 0 ; next 2 2.
        Define inductive r : nat -> prop by r 0 ; r Y := r X /\ next X Y.";
    for (answers, expected) in [
        ("answer 1 0. answer 2 1.", ""),
        ("answer 1 0.", "not listed"),
        ("answer 2 0. answer 2 1.", "lower ranks"),
        ("answer 1 0. answer 2 1. answer 3 2.", "lower ranks"),
        ("answer 1 0. answer 2 1. answer 0 2. answer 3 2.", "lower ranks"),
        ("answer 1 0. answer 2 1. answer 3 N1.", "lower ranks"),
        ("answer 1 0 0.", "width"),
    ] {
        let found = refusal(text, "exists x, r x", &format!("table. call (r _). {answers}"));
        assert!(
            found.contains(expected) && found.is_empty() == expected.is_empty(),
            "{answers}: {found}"
        );
    }
}

#[test]
fn evaluation_respects_scopes_and_decides_nothing_about_an_unknown() {
    let text = "Kind i type. Type a i. Type f i -> i -> i. Type cast A.";
    for (statement, expected) in [
        ("nabla (x : i), exists (y : i), y = x", ""),
        ("exists (y : i), nabla (x : i), y = x", "false"),
        ("(exists (y : i), nabla (x : i), y = f x x) -> false", ""),
        ("exists (y : i -> i), nabla (x : i), y x = f x x", ""),
        (r"exists (y : i), (x\ f y x) = f a", ""),
        (r"exists (y : i), (x\ f y x : i -> i) = (x\ f x x)", "false"),
        ("nabla (x : i) (y : i), x = y -> false", ""),
        ("nabla (x : i), forall (y : i -> i), y x = x -> y = (z\\ z)", "needs a value"),
        (r"exists (x : nat), x \= 1 /\ x #< 3 /\ between 1 2 x", ""),
        ("forall (x : nat), x + 2 #= 5 -> x = 3", ""),
        (r"forall (x : i), x = a \/ x \= a", "needs a value"),
        ("exists (y : i -> i), y a = a", "needs a value"),
        ("forall (x : nat), x + x #= 2 -> 1 div 0 #= x", "needs a value"),
        ("exists (x : nat), (cast x : i) = cast 1", "hide"),
        ("_not false", "outside the logic"),
    ] {
        let found = refusal(text, statement, "");
        assert!(
            found.contains(expected) && found.is_empty() == expected.is_empty(),
            "{statement}: {found}"
        );
    }
}

#[test]
fn an_unknown_that_vanishes_from_a_comparison_gets_no_value() {
    let text = r"Define p : (nat -> nat) -> prop by p H := exists x, H x #= 3 /\ x = 0.
        Define q : (nat -> nat) -> prop by q H := forall x, H x #= 3 -> x \= 0.";
    assert_eq!(refusal(text, r"p (y\ 3)", ""), "");
    assert!(refusal(text, r"p (y\ 3) -> false", "").contains("false"));
    assert_eq!(refusal(text, r"p (y\ 4) -> false", ""), "");
    assert_ne!(refusal(text, r"q (y\ 3)", ""), "");
}

#[test]
fn an_endless_evaluation_is_refused() {
    let text = r"Define p : prop by p := p.
        Define q : prop by q := between 0 1000 X /\ between 0 1000 Y /\ between 0 1000 Z /\ false.";
    assert!(refusal(text, "p", "").contains("needs itself"));
    assert!(refusal(text, "q -> false", "").contains("too many steps"));
    let certificate = "linc certificate 2. statement p. proof. eval. qed.";
    assert_eq!(session(text).check(certificate).unwrap_err().fault(), Fault::Refused);
}

#[test]
fn a_long_chain_takes_no_stack_and_a_line_for_each_link() {
    let edges = Vec::from_iter((0..5000).map(|it| format!("edge {it} {}", it + 1))).join(" ; ");
    for (keyword, body, lines) in [
        ("inductive", r"edge X Z /\ path Z Y", 5001),
        ("inductive", r"path X Z /\ edge Z Y", 5003),
        ("coinductive", r"not (not (exists Z, edge X Z)) /\ forall Z, edge X Z -> path Z Y", 5001),
        ("", r"edge X Z /\ path Z Y", 0),
    ] {
        let text = format!(
            "Define edge : nat -> nat -> prop by {edges}.
            Define {keyword} path : nat -> nat -> prop by path X X ; path X Y := {body}."
        );
        for goal in ["path 0 5000", "path 0 5001"] {
            assert!(
                certificate(&text, goal).lines().count().abs_diff(lines) < 10,
                "{keyword} {body}"
            );
        }
    }
}

#[test]
fn the_example_models_are_certified_by_evaluation() {
    let (mut evaluated, mut all, mut has_nominals) = (0, 0, false);
    for file in specifications("specs") {
        let mut session = session("");
        session.push_file(&file);
        while let Some(step) = session.next_step() {
            let Step::Assertion(assertion) = step.unwrap() else { continue };
            let trial = session.test(&assertion, Certification::Attempted);
            assert!(trial.failure().is_none(), "{file}");
            let text =
                trial.evidence().and_then(|it| it.certificate().ok()).filter(|it| is_evaluated(it));
            (evaluated, all) = (evaluated + usize::from(text.is_some()), all + 1);
            has_nominals |= text.is_some_and(|it| it.contains("N1"));
        }
    }
    assert!(evaluated * 4 >= all * 3 && has_nominals, "{evaluated} of {all}");
}

//! The certificates that the search makes, and the commands around them.

use crate::common;
use crate::common::oracle::{Profile, World};
use crate::common::{directory, linc, linc_in, specifications};
use linc::{Fault, Strategy, Verdict};

fn every_verdict_is_certified(profile: Profile, strategy: Strategy, jobs: usize, seeds: u64) {
    for seed in 0..common::seeds(seeds) {
        let mut world = World::new(profile, seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        let mut session = common::session(&text);
        session.set_strategy(strategy);
        session.set_jobs(jobs.try_into().unwrap());
        for (goal, holds) in goals {
            let evidence = session.certify(&goal).unwrap();
            let agrees = matches!(
                (evidence.verdict(), holds),
                (Verdict::Proved, true) | (Verdict::Refuted, false)
            );
            assert!(
                agrees && evidence.certificate().is_ok(),
                "seed {seed}: {goal}: {evidence:?}\n{text}"
            );
        }
    }
}

#[test]
fn ground_verdicts_are_certified() {
    every_verdict_is_certified(Profile::Ground, Strategy::Tabled, 1, 16);
}

#[test]
fn verdicts_from_answer_tables_are_certified() {
    every_verdict_is_certified(Profile::Open, Strategy::Tabled, 1, 16);
}

#[test]
fn verdicts_that_rest_on_guards_are_certified() {
    every_verdict_is_certified(Profile::Guards, Strategy::Tabled, 1, 16);
}

#[test]
fn verdicts_from_waves_are_certified() {
    for profile in [Profile::Ground, Profile::Open] {
        every_verdict_is_certified(profile, Strategy::Breadth, 1, 6);
        every_verdict_is_certified(profile, Strategy::Tabled, 2, 6);
    }
}

#[test]
fn no_change_of_the_facts_or_of_a_certificate_gets_a_falsehood_accepted() {
    let (mut survivors, mut casualties) = (0, 0);
    for seed in 0..common::seeds(60) {
        let mut world =
            World::new(if seed % 2 == 0 { Profile::Ground } else { Profile::Open }, seed);
        let (mut session, goals) = (common::session(&world.text()), world.goals());
        let mut certify = |number: usize| {
            (number, session.certify(&goals[number].0).unwrap().certificate().unwrap().to_owned())
        };
        let certificates: Vec<_> =
            (0..12).map(|_| certify(world.rng.usize(..goals.len()))).collect();
        for _ in 0..3 {
            world.change_a_fact();
            let (session, now) = (common::session(&world.text()), world.goals());
            for (number, certificate) in &certificates {
                let still_true = now[*number].1 == goals[*number].1;
                survivors += usize::from(session.check(certificate).is_ok());
                casualties += usize::from(!still_true);
                // No repair of the steps or the lemmas makes a false statement valid.
                for attempt in 0..if still_true { 2 } else { 60 } {
                    let text = (0..attempt % 4)
                        .fold(certificate.clone(), |it, _| mutate(&it, &mut world.rng));
                    assert!(session.check(&text).is_err() || still_true, "seed {seed}\n{text}");
                }
            }
        }
    }
    assert!(survivors > 100 && casualties > 40, "{survivors} {casualties}");
}

/// Drops, copies or moves a line after the statement, or changes one of its digits.
fn mutate(certificate: &str, rng: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = certificate.lines().map(String::from).collect();
    let first = lines.iter().position(|line| line.starts_with("statement")).unwrap() + 1;
    let [one, other] = [(); 2].map(|()| rng.usize(first..lines.len()));
    match rng.usize(..5) {
        0 => _ = lines.remove(one),
        1 => lines.insert(one, lines[other].clone()),
        2 => lines.swap(one, other),
        _ => {
            let change = |c: char| if c.is_ascii_digit() && rng.bool() { rng.digit(4) } else { c };
            lines[one] = lines[one].chars().map(change).collect();
        }
    }
    lines.join("\n")
}

#[test]
fn every_assertion_of_a_proof_in_the_logic_is_certified() {
    for file in ["specs", "tests/conformance/bedwyr", "tests/conformance/beyond"]
        .into_iter()
        .flat_map(specifications)
    {
        let run = linc(&["test", "--certify", "--json", &file], "");
        assert_eq!(run.code, 0, "{file}: {}", run.stderr);
        let json = run.json();
        let uncertified = json["assertions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["kind"] == "assert" && it["certified"] == false);
        assert!(
            uncertified.count() <= run.stderr.matches("outside the logic").count(),
            "{file}: {}",
            run.stderr
        );
    }
}

#[test]
fn failure_is_not_refutation_and_built_ins_are_named() {
    let mut session = common::session("");
    let evidence = session.certify(r"forall (x : nat) y, x = y \/ (x = y -> false)").unwrap();
    assert!(matches!(evidence.verdict(), Verdict::NoProof) && evidence.certificate().is_err());
    let evidence = session.certify("_not (1 = 2)").unwrap();
    assert!(matches!(evidence.verdict(), Verdict::Proved));
    assert!(evidence.certificate().unwrap_err().message().contains("`_not`"));
    assert!(session.certify("println 1").unwrap().certificate().is_ok());
}

const GRAPH: &str = r#"Define edge : string -> string -> prop by edge "a" "<b>&$_" ; edge "<b>&$_" "bad".
    Define coinductive safe : string -> prop by safe X := (X = "bad" -> false) /\ forall Y, edge X Y -> safe Y."#;

#[test]
fn a_refutation_shows_the_trace_and_is_checked_by_name() {
    let directory =
        directory(&[("g.def", GRAPH), ("more.def", &format!("Type q nat. % new\n{GRAPH}"))]);
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    let run = linc(&["query", "g.def", "-e", r#"safe "a""#, "--cert", "c"]);
    let failing: Vec<_> = run.stdout.lines().filter(|line| line.ends_with("fails")).collect();
    assert_eq!(failing, [r#"safe "a" fails"#, r#"safe "<b>&$_" fails"#, r#"safe "bad" fails"#]);
    assert!(run.code == 4 && run.stdout.ends_with("refuted\n"));
    let json = linc(&["check", "c", "more.def", "--json"]).json();
    assert_eq!(
        (&json["valid"], &json["statement"]),
        (&true.into(), &r#"safe "a" -> false"#.into())
    );
    assert_eq!(linc(&["check", "c", "g.def", "--goal", r#"safe "a" -> false"#]).code, 0);
    for flags in [&["--goal", r#"safe "a""#][..], &["--core"], &["--cut-free"]] {
        assert_eq!(linc(&[&["check", "c", "g.def"], flags].concat()).code, 4);
    }
    assert_eq!(linc(&["check", "g.def", "g.def"]).code, 1);
    assert_eq!(linc(&["query", "g.def", "-e", "true", "--cert", "g.def"]).code, 5);
}

#[test]
fn strings_stay_text_in_every_picture() {
    let directory = directory(&[("g.def", GRAPH)]);
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    assert_eq!(linc(&["query", "g.def", "-e", "edge X Y", "--all", "--cert", "c"]).code, 0);
    let show = |format| linc(&["show", "c", "g.def", "--format", format]).stdout;
    assert!(show("text").contains(r#"⊢ edge "a" "<b>&$_""#));
    assert!(show("html").contains("&lt;b&gt;&amp;$_") && !show("html").contains("<b>&"));
    assert!(show("latex").contains(r"\begin{document}") && !show("latex").contains("&$_"));
    assert!(show("dot").starts_with("digraph") && !show("dot").contains(r#" "a" "#));
}

#[test]
fn certificates_of_each_version_stay_valid() {
    for version in 1..=2 {
        let fixtures = std::path::PathBuf::from(format!("tests/fixtures/certificates-{version}"));
        let names = fixtures.read_dir().unwrap().map(|it| it.unwrap().file_name());
        let names = names.map(|name| name.into_string().unwrap());
        let names: Vec<_> = names.filter(|name| name.ends_with(".cert")).collect();
        assert!(names.len() >= 5);
        for name in names {
            let run = linc_in(&fixtures, &["check", &name, "definitions.def"], "");
            assert_eq!(run.code, 0, "{name}: {}", run.stderr);
        }
    }
}

#[test]
fn a_long_list_is_loaded_searched_certified_and_printed() {
    let list = format!("({}nil)", "1 :: ".repeat(200_000));
    let text = format!(
        "Define long : list nat -> prop by long {list}.
         Define copy : list nat -> list nat -> prop by copy nil nil ; copy (X :: L) (X :: K) := copy L K."
    );
    let directory = directory(&[("long.def", &text)]);
    let run = linc_in(
        directory.path(),
        &["query", "long.def", "-e", r"exists L, long L /\ copy L K", "--cert", "c"],
        "",
    );
    assert_eq!((run.code, run.stdout.matches("1 :: ").count()), (0, 200_000), "{}", run.stderr);
    assert_eq!(linc_in(directory.path(), &["check", "c", "long.def"], "").code, 0);
}

const HIGHER_ORDER: &str = r"Kind i type. Type a, b i. Type f i -> i.
    Define k : ((prop -> prop) -> prop) -> prop by k F := F (x\ x).
    Define app : (A -> prop) -> A -> prop by app P X := P X.
    Define hold : prop -> prop by hold P := P.
    Define inductive two : A -> prop by two X := exists g y, g X = a /\ g y = b.
    Define inductive all : (A -> prop) -> list A -> prop by all _ nil ; all P (X :: L) := P X /\ all P L.
    Define coinductive each : (i -> prop) -> list i -> prop by
      each _ nil ; each P (X :: L) := P X /\ each P L.
    Define inductive lost : i -> prop by lost a ; lost (f X) := k (n\ n (lost X)) ; lost b := k (n\ n (lost b)).
    Define coinductive kept : i -> prop by kept a := k (n\ n (kept a)) ; kept (f X) := app hold (kept X).
    Define inductive tree : i -> prop by tree a ; tree (f X) := all tree (X :: a :: nil).
    Define coinductive bush : i -> prop by bush a := each bush (a :: f a :: nil) ; bush (f X) := bush X.
    Define inductive via : (A -> prop) -> A -> prop, inductive own : i -> prop by
      via P X := P X ; own a ; own (f X) := via (x\ x) (own X).
    Define coinductive cov : (A -> prop) -> A -> prop, coinductive co : i -> prop by
      cov P X := P X ; co (f X) := cov (x\ x) (co X).
    Define inductive nest : (i -> prop) -> i -> prop by nest P a := P a ; nest P (f X) := nest (nest P) X.
    Define inductive p : prop, inductive q : i -> prop by p := p ; p := nabla g, exists x, q (g x) ; q _.";

#[test]
fn verdicts_of_higher_order_are_certified() {
    let mut session = common::session(HIGHER_ORDER);
    let holding = [
        "exists (x : i), (exists y, y = x) -> true",
        "p",
        "app hold true",
        "app (app hold) (app tree a)",
        "lost (f (f a))",
        "kept (f a)",
        "tree (f (f a))",
        "bush a",
        "own (f (f a))",
        "nest tree (f a)",
    ];
    let failing = [
        "app hold false",
        "lost (f b)",
        "kept (f b)",
        "tree (f (f b))",
        "bush (f b)",
        "co (f (f b))",
        "nest tree (f b)",
    ];
    for goal in holding.into_iter().chain(failing) {
        let evidence = session.certify(goal).unwrap();
        assert!(evidence.certificate().is_ok(), "{goal}: {evidence:?}");
        assert_eq!(
            matches!(evidence.verdict(), Verdict::Proved),
            holding.contains(&goal),
            "{goal}"
        );
    }
}

#[test]
fn strict_lets_a_script_rely_on_the_exit_code() {
    let assuming = "linc certificate 1. statement false. assume L1 t. proof. apply L1. qed.";
    let directory = directory(&[
        ("s", "Theorem t : false. #assert true. #assert_not false. #assert_raise _abort."),
        ("impure", "#assert _not false."),
        ("assuming", assuming),
        ("plain", "linc certificate 1. statement true. proof. trueR. qed."),
    ]);
    for (command, lenient, strict) in [
        (["check", "assuming", "s"], 0, 4),
        (["check", "plain", "s"], 0, 0),
        (["test", "--certify", "impure"], 0, 4),
        (["test", "--certify", "s"], 0, 0),
    ] {
        assert_eq!(linc_in(directory.path(), &command, "").code, lenient, "{command:?}");
        let run = linc_in(directory.path(), &[&command[..], &["--strict", "--json"]].concat(), "");
        assert_eq!(run.code, strict, "{command:?}");
        assert_eq!(run.json()["valid"] == false || run.json()["failed"] == 1, strict == 4);
    }
}

/// A specification whose `goal` builds a tree of 2⁴⁰ leaves, as `body` says.
fn doubling(body: &str) -> String {
    let depth = format!("{}z{}", "(s ".repeat(40), ")".repeat(40));
    format!(
        "Kind num, tr type. Type z num. Type s num -> num. Type br tr -> tr -> tr.
         Define inductive dbl : num -> tr -> tr -> prop by dbl z X X ; dbl (s N) X (br A A) := dbl N X A.
         Define twice : num -> tr -> tr -> prop by twice z X X ; twice (s N) X (br A A) := twice N X A.
         Define goal : prop by goal := {}. #assert goal.",
        body.replace("DEPTH", &depth)
    )
}

#[test]
fn a_term_with_shared_parts_has_a_small_certificate() {
    for body in [
        "nabla x, exists T, dbl DEPTH x T",
        "forall x, exists T, dbl DEPTH x T",
        "forall x T, twice DEPTH x T -> T = T",
    ] {
        let evidence = common::session(&doubling(body)).certify("goal").unwrap();
        assert!(evidence.certificate().unwrap().len() < 100_000);
    }
}

#[test]
fn a_verdict_outlives_a_certificate_that_is_too_dear() {
    let text = doubling("forall y, exists T, nabla x, dbl DEPTH (br x y) (T x)");
    let evidence = common::session(&text).certify("goal").unwrap();
    assert!(matches!(evidence.verdict(), Verdict::Proved));
    assert_eq!(evidence.certificate().unwrap_err().fault(), Fault::Limit);
    let directory = directory(&[("s", &text)]);
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    let run = linc(&["query", "s", "-e", "goal", "--cert", "c"]);
    assert_eq!((run.code, &*run.stdout), (0, "proved\n"));
    assert!(run.stderr.starts_with("warning") && !directory.path().join("c").exists());
    assert_eq!(linc(&["test", "s", "--certify"]).code, 0);
    assert_eq!(linc(&["test", "s", "--certify", "--strict"]).code, 4);
}

#[test]
fn a_check_obeys_the_limits_of_its_session() {
    let certificate = "linc certificate 1. statement true. proof. trueR. qed.";
    let mut session = common::session("");
    assert!(session.check(certificate).is_ok());
    session.set_timeout(Some(std::time::Duration::ZERO));
    assert_eq!(session.check(certificate).unwrap_err().fault(), Fault::Limit);
}

//! Guards on the left of an implication, and searches that should end.

use crate::common;
use crate::common::goals::{BASE, answers, printed, verdicts};
use crate::common::{directory, linc, linc_in};
use linc::{Strategy, Verdict};

const GRAPH: &str = r"Define e : i -> i -> prop by e a b ; e b c ; e b b.
    Define node : i -> prop by node a ; node b ; node c.
    Define hold : prop -> prop by hold P := P.";

/// Each goal has this verdict under every strategy, and a certificate for it.
fn certified(program: &str, goals: &[(&str, bool)]) {
    for &strategy in Strategy::ALL {
        let mut session = common::session(&format!("{BASE}\n{program}"));
        session.set_strategy(strategy);
        for &(goal, holds) in goals {
            let evidence = session.certify(goal).unwrap();
            let agrees = matches!(
                (evidence.verdict(), holds),
                (Verdict::Proved, true) | (Verdict::Refuted, false)
            );
            assert!(agrees && evidence.certificate().is_ok(), "{strategy}: {goal}: {evidence:?}");
        }
    }
}

#[test]
fn the_models_with_guards_are_certified() {
    for model in [
        "arithmetic",
        "philosophers",
        "neq_guard",
        "phil_guard",
        "closed_disjunctions",
        "coinductive_open_goal",
        "election",
        "ccs_buffer",
        "two_phase_commit",
    ] {
        let run = linc(
            &["test", &format!("tests/conformance/models/{model}.def"), "--certify", "--strict"],
            "",
        );
        assert_eq!(run.code, 0, "{model}: {}", run.stderr);
    }
}

#[test]
fn a_guard_waits_until_it_is_closed() {
    certified(
        GRAPH,
        &[
            (r"forall x y, e x y /\ x \= y -> x = a \/ y = c", true),
            (r"forall x y, x \= y /\ e x y -> x = a \/ y = c", true),
            (r"forall x y, x \= y /\ e x y -> x = a", false),
            (r"forall x, (forall y, not (e x y)) /\ node x -> x = c", true),
            (r"forall x, node x /\ (forall y, e x y -> y = b) -> x = a", false),
            (r"forall x, node x /\ not (not (e x x)) -> x = b", true),
            (r"forall x, hold (forall y z, e x y -> e y z -> false) /\ node x -> x = c", true),
            (r"forall x, node x /\ (forall y z, e x y -> e y z -> false) -> x = c", true),
            (r"nabla n, forall x, x \= n /\ (x = n \/ x = a) -> x = a", true),
            (r"exists X, not (X \= a) /\ X = a", true),
        ],
    );
}

#[test]
fn a_guard_waits_for_the_hypotheses_after_its_own() {
    certified(
        GRAPH,
        &[
            (r"forall x y, x \= y -> e x y -> x = a \/ y = c", true),
            (r"forall x y, x \= y -> e x y -> x = a", false),
            (r"forall x, x \= b -> forall y, e x y -> y = b", true),
            (r"forall x, x \= b -> not (e x x) /\ not (e x c)", true),
            (r"forall x y, x \= y -> y \= x", true),
        ],
    );
}

#[test]
fn an_open_guard_is_dropped_for_a_proof_and_spoils_a_failure() {
    certified(
        GRAPH,
        &[(r"forall x, x \= a -> x = x", true), (r"forall x, f x \= a -> false", false)],
    );
    let open = r"forall x, x \= a -> node x";
    let other_fails = r"forall x, x \= a \/ x = f a -> node x";
    verdicts(
        GRAPH,
        &[(open, "unknown"), (other_fails, "no_proof"), (&format!(r"({open}) \/ true"), "proved")],
    );
}

#[test]
fn a_guard_without_a_proof_is_not_taken_to_be_refuted() {
    let program = r"Define differ : i -> i -> prop by differ X Y := X \= Y.
        Define coinductive decided : i -> i -> prop by decided X Y := X = Y \/ differ X Y.";
    for guard in [
        r"forall x y, x = y \/ x \= y",
        "forall x y, decided x y",
        r"forall x, x = a \/ differ x a",
    ] {
        let negation = format!("({guard}) -> false");
        verdicts(program, &[(guard, "no_proof"), (&negation, "unknown: a guard has no proof")]);
    }
    certified(
        program,
        &[("(forall x, x = a) -> false", true), (r"(forall x, x \= a) -> false", true)],
    );
}

#[test]
fn a_bound_inside_a_guard_does_not_refute_it() {
    let mut session = common::session(&format!(
        "{BASE} Define deep : i -> prop by deep a ; deep (s X) := deep X."
    ));
    session.set_strategy(Strategy::Deepening);
    let goal = "not (forall x, x = s (s (s (s (s a)))) -> deep x)";
    assert_eq!(common::verdict(&mut session, goal), "no_proof");
}

#[test]
fn an_unknown_points_at_the_guard_and_names_its_variable() {
    let text = "Kind i type. Type a i.\nDefine inductive step : i -> i -> prop by step _ _ := false.\n\
                Define plain : i -> i -> prop by\n  plain From To := From \\= To.\n\
                Define inductive tabled : prop by tabled := forall x, plain a x -> step a x.";
    let files = directory(&[("m.def", text)]);
    for goal in ["forall x, plain a x -> false", "tabled", "plain a _"] {
        let run = linc_in(files.path(), &["query", "m.def", "-e", goal], "");
        assert_eq!(run.code, 3);
        assert!(
            run.stderr.contains("m.def:4:20") && run.stderr.contains("variable `To` "),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn an_assertion_of_an_error_keeps_the_fragment_of_bedwyr() {
    let text = "#assert_raise (true -> false) -> false. #assert_raise (forall x, x = 1) -> false.
                #assert (true -> false) -> false.";
    assert_eq!(linc(&["-t", "-I", "-"], text).code, 0);
}

#[test]
fn a_table_stays_unless_order_shows_and_then_says_so() {
    let run = linc(&["-t", "-I", "tests/conformance/models/tabled_with_not.def"], "");
    assert!(run.code == 0 && run.stderr.is_empty(), "{}", run.stderr);
    let program = format!(
        r"{GRAPH} Define inductive p : i -> prop by p a ; p Y := p X /\ e X Y /\ _if (Y = c) false true."
    );
    assert_eq!(answers(&program, "p X", 9), ["X = a", "X = b"]);
    let text =
        r"Define inductive p : nat -> prop by p X := _cut (member X [1, 2]). #assert p _ /\ p _.";
    let run = linc(&["test", "-"], text);
    assert_eq!(
        (run.code, run.stderr.matches("`p` with unbound variables are not tabled").count()),
        (0, 1)
    );
    assert!(run.stderr.contains("`_cut`"));
}

#[test]
fn a_closed_goal_that_has_held_is_not_tried_again() {
    let program = format!("{GRAPH} Define twice : i -> prop by twice _ ; twice _.");
    for closed in [r"(X = a \/ true)", "twice X", "(exists y, e b y)", "member X [a, a]"] {
        let many = format!(r"{closed} /\ ").repeat(60);
        let (right, left) = (
            format!(r"X = a /\ {many} false"),
            format!(r"forall X, X = a /\ {many} true -> node X"),
        );
        certified(&program, &[(&right, false), (&left, true)]);
    }
    assert_eq!(answers(&program, r"twice a /\ twice b", 9).len(), 4);
    assert_eq!(printed(&program, r"twice a /\ print a /\ false", ""), "aa");
}

#[test]
fn a_coinductive_loop_may_have_unbound_arguments() {
    let program = format!(
        r"{GRAPH} Define coinductive spin : i -> prop by spin X := spin X.
        Define coinductive drift : i -> prop by drift _ := exists y, drift y.
        Define coinductive late : i -> prop by late X := late X /\ X = a.
        Define coinductive run : i -> i -> prop by run S P := e S T /\ run T P."
    );
    certified(
        &program,
        &[
            ("spin X", true),
            ("drift X", true),
            ("late X", true),
            ("run a P", true),
            ("run c P", false),
        ],
    );
    verdicts(
        &program,
        &[(r"late X /\ X = b", "no_proof"), ("forall x, spin x -> x = a", "no_proof")],
    );
    assert_eq!(answers(&program, "late X", 9), ["X = a"]);
}

#[test]
fn every_clause_of_an_infinite_table_gets_its_turn() {
    for ty in ["arr bool bool", "arr (arr bool bool) (arr bool bool)"] {
        let goal = format!("of nil M ({ty})");
        let run = linc(
            &["query", "tests/conformance/models/inhabit.def", "-e", &goal, "--timeout", "60"],
            "",
        );
        assert!(run.code == 0 && run.stdout.starts_with("M = "), "{}", run.stderr);
    }
    let program = "Define inductive many : i -> prop by many a ; many (s N) := many N.
        Define inductive wide : i -> prop by wide (f N) := many N ; wide b.
        Define inductive deep : i -> i -> prop by deep N X := deep (s N) X ; deep a b.";
    verdicts(program, &[(r"wide X /\ X = b", "proved"), ("deep a X", "proved")]);
}

#[test]
fn a_plain_predicate_that_runs_away_is_named() {
    for (clauses, goal) in [
        (r"p X Y := p X Z /\ e Z Y ; p X Y := e X Y", "p a c"),
        (r"p P Q := forall R, e P R -> exists S, e Q S /\ p R S", "p b b"),
        (r"p X Y := e X Z /\ p Z Y", "p a c"),
        ("p X Y := p (s X) Y", "p a a"),
    ] {
        let text = format!("{BASE} {GRAPH} Define p : i -> i -> prop by {clauses}.");
        let run = linc(&["query", "-", "-e", goal, "--max-memory", "200M"], &text);
        let advises = run.stderr.contains("Define inductive p")
            && run.stderr.contains("Define coinductive p");
        assert!(run.code == 6 && advises, "{clauses}: {}", run.stderr);
    }
}

#[test]
fn a_generator_that_calls_itself_is_no_runaway() {
    let program = r"Define bit : i -> prop by bit a ; bit b.
        Define bits : list i -> prop by bits [] ; bits (X :: L) := bits L /\ bit X.";
    let last = format!("bits L /\\ L = [{}b]", "b, ".repeat(19));
    verdicts(program, &[(&last, "proved")]);
}

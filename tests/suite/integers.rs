//! Comparisons of integers and `between`: their syntax, their search, and their rules in the kernel.

use crate::common;
use crate::common::goals::{answers, printed, verdicts};
use crate::common::{directory, linc_in, session, verdict};
use fastrand::Rng;
use linc::{Fault, Session, Strategy, Verdict};

const PROGRAM: &str = r"
    Type k nat. Type h nat -> nat.
    Define count : nat -> prop by count 0 ; count N := N #> 0 /\ M #= N - 1 /\ count M.
    Define next : nat -> nat -> prop by next X Y := Y #= X + 1.
    Define inductive less : nat -> nat -> prop by less X Y := X #< Y.
    Define all : (nat -> prop) -> list nat -> prop by all _ [] ; all P (X :: L) := P X /\ all P L.
    Define coinductive below : nat -> nat -> prop by
      below B N := N #< B /\ forall d m, between 1 3 d -> m #= 5000000000 + (N + d) mod 50 -> below B m.";

/// Each goal gets its verdict with a certificate.
#[track_caller]
fn certifies(session: &mut Session, goals: &[(&str, bool)]) {
    for &(goal, holds) in goals {
        let evidence = session.certify(goal).unwrap_or_else(|error| panic!("{error}"));
        let agrees = matches!(
            (evidence.verdict(), holds),
            (Verdict::Proved, true) | (Verdict::Refuted, false)
        );
        assert!(agrees && evidence.certificate().is_ok(), "{goal}: {evidence:?}");
    }
}

#[test]
fn signs_need_no_spaces() {
    for (expression, value) in [
        ("N-1", 4),
        ("N - 1", 4),
        ("N -1", 4),
        ("N- 1", 4),
        ("(N)-1", 4),
        ("(N+1)-1-1", 4),
        ("N - -1", 6),
        ("N--1", 6),
        ("N+-N", 0),
        ("N*-2", -10),
        ("2*N -1*3", 7),
        ("-N", -5),
        ("- - N", 5),
        ("-(N+1)*2", -12),
        ("2*(-N)", -10),
        ("-N div 2", -3),
        ("N mod -3", -1),
        ("N mod - N", 0),
        ("1+N mod 3*2", 5),
        ("100 div N div 2", 10),
        ("((N))*((1+1))", 10),
        (r"(x\ x) N + 1", 6),
    ] {
        let goal = format!(r"N=5/\X#={expression}/\{expression}#=X/\N#<6");
        assert_eq!(answers("", &goal, 2), [format!("N = 5, X = {value}")], "{goal}");
    }
}

#[test]
fn a_name_that_ends_in_a_hash_keeps_its_meaning() {
    let program = r"Type a# i. Define p : i -> prop by p X# := X#=a.";
    verdicts(
        program,
        &[
            ("p a", "proved"),
            ("a#=a#", "proved"),
            (r"X#=b /\ p X#", "no_proof"),
            ("exists y#, y#=a", "proved"),
            ("forall y, between 1 2 y -> y#<3", "proved"),
        ],
    );
}

#[test]
fn a_specification_keeps_its_own_operators() {
    let mut session = session(
        r"Type + nat -> nat -> nat. Type - nat -> nat -> nat. Type div nat. Type < nat -> nat -> nat.
        Define mod : nat -> nat -> prop by mod 1 2.
        Define between : nat -> nat -> nat -> prop by between 3 1 7.",
    );
    certifies(
        &mut session,
        &[
            ("1 + 1 = 2", false),
            ("(1 - 2 - 3) = (1 - (2 - 3))", true),
            (r"mod 1 2 /\ 7 mod 4 + 7 div 2 - 1 #= 5", true),
            ("forall x, between 3 1 x -> x = 7", true),
            ("between 1 3 2", false),
            (r"exists x, x = (+) div -1 /\ (1 #< 2 \/ x + 1 #< 2)", true),
            (r"1 #< 2 \/ (+) (div) (-1) + div #< (1 < 2)", true),
        ],
    );
    let range =
        "linc certificate 1. statement (between 3 1 7 -> false). proof. impR. rangeL 1. qed.";
    assert!(session.check(range).unwrap_err().message().contains("not the prelude's"));
}

#[test]
fn formulas_are_printed_as_they_are_read() {
    for formula in [
        "1 - (2 - 3) #< 1 - 2 - 3",
        r"(1 + 2) * -3 #\= 1 + 2 * 3 mod (4 div 5)",
        "-9223372036854775808 #=< h (-1) - -1",
        r"all (x1\ (x1 * x1 #>= 0)) nil",
    ] {
        assert_eq!(printed(PROGRAM, &format!("print ({formula})"), ""), formula);
    }
}

#[test]
fn arithmetic_outside_a_comparison_is_an_error_that_names_the_fix() {
    for goal in ["X = 1 + 2", "X = 2 * 3", "X = - Y", "count (X - 1)", "h (1 + 1) #< 3", "1 #<= 2"]
    {
        let error = session(PROGRAM).ask(goal).unwrap_err();
        assert!(error.message().contains("#="), "{goal}: {error}");
    }
}

#[test]
fn what_has_no_value_is_unknown() {
    let mut session = session(PROGRAM);
    for (goal, reason) in [
        ("X #= 9223372036854775807 + 1", "overflow"),
        ("9223372036854775807 * 2 #> 0", "overflow"),
        ("X + 1 #= -9223372036854775808", "overflow"),
        ("X #= -9223372036854775808 div -1", "overflow"),
        ("1 div 0 #= 0", "division by zero"),
        (r"X = 0 /\ Y #= 1 mod X", "division by zero"),
        ("X #< 1", "waits"),
        ("X * 2 #= 4", "waits"),
        ("X - X #= 0", "waits"),
        ("between 1 H X", "waits"),
        ("k #< 1", "no integer"),
        ("next 1 k", "no integer"),
        ("between 1 3 (h 2)", "no integer"),
        ("nabla x, next 1 x", "no integer"),
    ] {
        for goal in [goal.to_owned(), format!("(exists X Y H, {goal}) -> false")] {
            let found = verdict(&mut session, &goal);
            let told = found.contains(reason) || reason == "waits" && goal.ends_with("false");
            assert!(found.starts_with("unknown") && told, "{goal}: {found}");
        }
    }
    for goal in ["forall x, next 1 x", "forall x, between 1 3 x", "forall x, count x"] {
        assert!(verdict(&mut session, goal).contains("any value"), "{goal}");
    }
}

#[test]
fn no_variable_comes_to_stand_for_an_expression() {
    let goal = r"exists x, (x #< 3) = (1 + 1 #< 3) /\ x #= 2 /\ x \= 2";
    assert!(verdict(&mut session(""), goal).starts_with("unknown"));
}

#[test]
fn both_sides_wait_and_solve_under_every_strategy() {
    let settings = Strategy::ALL.iter().map(|&it| (it, 1)).chain([(Strategy::default(), 2)]);
    for (strategy, jobs) in settings {
        let mut session = session(PROGRAM);
        session.set_strategy(strategy);
        session.set_jobs(jobs.try_into().unwrap());
        certifies(
            &mut session,
            &[
                (r"less X Y /\ X = 1 /\ Y = 2", true),
                (r"less X Y /\ next Y X /\ Y = 2", false),
                (r"forall x y, less x y /\ next x y /\ y = 2 -> x = 1", true),
                (r"forall x, 10 - (x + 1) #= x - 3 -> x = 6", true),
                ("X + X #= 7", false),
                (r"X #\= 0 /\ X = 0 /\ Y #= 1 div X", false),
                (r"X #\= 0 /\ X = 0 /\ 1 #= 1 div X", false),
                (r"exists y, (forall x, next y x -> x = 3) /\ y = 2", true),
                (r"exists y, (forall x, between 1 y x -> x #< 3) /\ y = 3", false),
                (r"forall x y, between x 3 y /\ x = 2 -> member y [2, 3]", true),
                ("nabla (n : nat), forall x, between 1 3 x -> exists y, next y x", true),
                (r"all (x\ x * x #< 10) [1, 2, 3]", true),
                ("all (between 1 3) [1, 4]", false),
                ("count 20", true),
                ("count -1", false),
            ],
        );
    }
}

#[test]
fn hypotheses_that_wait_get_a_certificate() {
    let mut session = session(
        r"Define coinductive small : nat -> prop by small X := X #< 3 /\ small X.
        Define coinductive other : nat -> prop by other X := X \= 1 /\ other X.",
    );
    // A certifier that loops is to fail, and not to take all memory.
    session.set_max_memory(Some(1 << 30));
    certifies(
        &mut session,
        &[
            ("forall x, (true -> x div 2 #= 4) -> x = 2 -> false", true),
            (r"forall x, (true -> x #> 4) -> (x = 2 -> false) /\ (x = 3 -> false)", true),
            (r"exists x, (forall y, between 0 2 y /\ y \= 3 -> y #< x) /\ x = 2", false),
            (r"exists x, (forall y, member y [1, 2] /\ y \= 3 -> y = x) /\ x = 2", false),
            (r"exists x, small x /\ x = 4", false),
            (r"exists x, other x /\ x + 1 #= 2", false),
        ],
    );
}

#[test]
fn workers_agree_on_large_integers() {
    for jobs in [1, 3] {
        let mut session = session(PROGRAM);
        session.set_jobs(jobs.try_into().unwrap());
        certifies(&mut session, &[("below 5000000050 0", true), ("below 5000000049 0", false)]);
    }
}

#[test]
fn a_range_rises_and_is_tested_at_once() {
    assert_eq!(answers("", "between -1 1 X", 9), ["X = -1", "X = 0", "X = 1"]);
    assert_eq!(answers("", "between 9223372036854775806 9223372036854775807 X", 9).len(), 2);
    certifies(
        &mut session(""),
        &[
            ("between 2 1 X", false),
            ("between 0 9223372036854775807 9223372036854775806", true),
            ("between 0 9223372036854775807 -1", false),
            (r"between 0 9223372036854775807 X /\ X * X #> 1000", true),
            ("forall x, between 9223372036854775806 9223372036854775807 x -> x #> 0", true),
        ],
    );
}

#[test]
fn a_counting_loop_takes_no_memory() {
    // The limit is on the whole process, so each goal gets one of its own.
    let directory = directory(&[("a.def", PROGRAM)]);
    for (goal, verdict) in
        [("count 2000000", "proved"), (r"between 5000000000 5001000000 X /\ X #< 0", "no_proof")]
    {
        let arguments = ["query", "a.def", "-e", goal, "--max-memory", "16M", "--json"];
        assert_eq!(linc_in(directory.path(), &arguments, "").json()["verdict"], verdict, "{goal}");
    }
}

/// The text of an expression, and its value unless a step of it has none in 64 bits.
fn expression(rng: &mut Rng, depth: usize) -> (String, Option<i128>) {
    if depth == 0 || rng.usize(..4) == 0 {
        let edge = rng.choice([0, 0, 0, 0, 1 << 26, 1 << 27, 1 << 32, 1 << 54, i64::MAX]).unwrap();
        let value = (edge * rng.choice([1, -1]).unwrap()).saturating_add(rng.i64(-4..=4));
        return (value.to_string(), Some(value.into()));
    }
    let ((left, a), (right, b)) = (expression(rng, depth - 1), expression(rng, depth - 1));
    let operator = rng.choice(["+", "-", "*", "div", "mod"]).unwrap();
    let value = a.zip(b).and_then(|(a, b)| {
        // The one remainder that lies between 0 and the divisor.
        let rest = || Some((a.checked_rem(b)? + b) % b);
        match operator {
            "+" => Some(a + b),
            "-" => Some(a - b),
            "*" => Some(a * b),
            "div" => Some((a - rest()?) / b),
            _ => rest(),
        }
    });
    (format!("({left} {operator} {right})"), value.filter(|&it| i64::try_from(it).is_ok()))
}

#[test]
fn random_expressions_have_the_values_that_rust_gives_them() {
    let mut session = session("Define call : prop -> prop by call G := G.");
    for seed in 0..common::seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let ((left, a), (right, b)) = (expression(&mut rng, 1), expression(&mut rng, 2));
        let (relation, holds) = rng
            .choice([
                ("#=", a == b),
                (r"#\=", a != b),
                ("#<", a < b),
                ("#=<", a <= b),
                ("#>", a > b),
                ("#>=", a >= b),
            ])
            .unwrap();
        let goals = [
            format!("{left} {relation} {right}"),
            format!("call ({left} {relation} {right})"),
            format!(r"X {relation} Y /\ X #= {left} /\ {right} #= Y"),
            format!(r"forall x y, x #= {left} /\ y #= {right} -> x {relation} y"),
        ];
        let Some((a, b)) = a.zip(b) else {
            goals
                .iter()
                .for_each(|it| assert!(verdict(&mut session, it).starts_with("unknown"), "{it}"));
            continue;
        };
        certifies(&mut session, &goals.each_ref().map(|goal| (&**goal, holds)));
        certifies(&mut session, &[(&format!(r"X #= {right} /\ X = {b}"), true)]);
        let solving = format!("forall x, {left} - x #= {right} -> x = {}", (a - b) as i64);
        match i64::try_from(a - b) {
            Ok(_) => certifies(&mut session, &[(&solving, true)]),
            Err(_) => assert!(verdict(&mut session, &solving).contains("overflow"), "{solving}"),
        }
        // The same with variables, as the fast path has them.
        for (operator, value) in [("+", a + b), ("-", a - b), ("*", a * b)] {
            let goal = format!(
                r"A = {a} /\ B = {b} /\ exists c, c #= A {operator} B /\ C #= A {operator} B /\ c = C"
            );
            let answer = session.query(&goal).unwrap().next().unwrap();
            let found = answer.ok().and_then(|it| it.get("C")?.parse::<i64>().ok());
            assert_eq!(found, value.try_into().ok(), "{goal}");
        }
    }
}

#[test]
fn the_kernel_derives_nothing_false() {
    let session = session(PROGRAM);
    let check = |statement: &str, proof: &str| {
        session.check(&format!("linc certificate 1. statement ({statement}). proof. {proof} qed."))
    };
    let left = "forallR X. impR. evalL 1. eqL 1. eqR.";
    for (statement, proof) in [
        ("-7 div 2 #= -4", "evalR."),
        ("7 div -2 #= -4", "evalR."),
        ("7 mod -2 #= -1", "evalR."),
        ("-7 mod -2 #= -1", "evalR."),
        ("9223372036854775807 + 1 #> 0", "evalR."),
        ("forall x, 1 - x #= 3 -> x = -2", left),
        ("forall x, x + x #= 3 -> false", "forallR X. impR. evalL 1."),
        ("between 2 1 k -> false", "impR. rangeL 1."),
        ("between 1 2 3 -> false", "impR. rangeL 1. eqL 1. rangeL 1. eqL 1."),
    ] {
        check(statement, proof).unwrap_or_else(|error| panic!("{error}"));
    }
    let least = "-9223372036854775808 * -9223372036854775808 * -2";
    let huge = "9223372036854775807 * 9223372036854775807 * 4 #< 0";
    for (statement, proof, reason) in [
        ("-7 div 2 #= -3", "evalR.", "is false"),
        ("-7 mod 2 #= -1", "evalR.", "is false"),
        ("9223372036854775807 + 1 #< 0", "evalR.", "is false"),
        (huge, "evalR.", "too large"),
        (&format!("{least} div -1 #< 0"), "evalR.", "too large"),
        (&format!("forall x, x + {least} #= 0 -> false"), left, "too large"),
        ("1 div 0 #= 0", "evalR.", "zero"),
        ("1 mod 0 #= 0 -> false", "impR. evalL 1.", "zero"),
        ("1 #< 2 -> false", "impR. evalL 1.", "no step proves"),
        ("1 = 1", "evalR.", "no comparison"),
        ("k #= k", "evalR.", "no integer"),
        ("nabla x, x #= x", "nablaR N1. evalR.", "no integer"),
        ("nabla x, x #= 1 -> false", "nablaR N1. impR. evalL 1.", "no integer"),
        ("forall x, x - x #= 0", "forallR X. evalR.", "unknown"),
        ("forall x, x #= x -> x = 0", left, "only `#=`"),
        ("forall x, x #=< 1 -> x = 1", left, "only `#=`"),
        ("forall x, x div 2 #= 1 -> x = 2", left, "only `#=`"),
        ("forall x, x * 0 #= 0 -> x = 0", left, "only `#=`"),
        ("forall x y, x + y #= 2 -> x = 1", &format!("forallR Y. {left}"), "only `#=`"),
        ("forall f, f 1 + f 2 #= 3 -> false", "forallR F. impR. evalL 1.", "only `#=`"),
        ("forall x, x #= 9223372036854775807 + 1 -> x = -9223372036854775808", left, "too large"),
        (
            "forall x, between 1 2 x -> x = 1",
            "forallR X. impR. rangeL 1. init 1.",
            "no step proves",
        ),
        ("forall x, between 1 x 1 -> false", "forallR X. impR. rangeL 1.", "no numeral"),
        ("next 2 1 -> false", "impR. rangeL 1.", "not the prelude's"),
    ] {
        let error = check(statement, proof).unwrap_err();
        assert!(error.fault() == Fault::Refused && error.message().contains(reason), "{error}");
    }
    // A witness `1 + 1` would be equal to 2 by `#=`, and differ from it by `=`.
    let statement = r"exists x, x #= 2 /\ (x = 2 -> false)";
    for witness in ["1 + 1", "(#+) 1 1", "#+ 1 1", "X@#div 4 2"] {
        assert!(
            check(statement, &format!("existsR ({witness}). andR. evalR. impR. eqL 1.")).is_err()
        );
    }
}

#[test]
fn the_other_commands_cope() {
    let text = r"
        Define step : nat -> nat -> nat -> prop by step N D M := between 1 2 D /\ M #= (N + D) mod 7.
        Theorem square : forall x, between 1 5 x -> x * x #=< 25.
        Theorem solved : forall x l, x + 1 #= 3 -> member x l -> member 2 l.
        Theorem witness : forall (l : list nat), exists x, x + 1 #= 3 /\ member x (2 :: l).
        Theorem bound : forall x y, between 1 y x -> x #=< y.
        Theorem wrong : forall x, x #< 3 -> x #< 2.
        Theorem hard : forall x, x #< 2 -> x #< 3.";
    let directory = directory(&[("a.def", text)]);
    let run = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    let verdicts = run(&["prove", "a.def", "--json", "--timeout", "2"]).json();
    let verdicts = verdicts["theorems"].as_array().unwrap().iter().map(|it| &it["verdict"]);
    assert_eq!(
        Vec::from_iter(verdicts),
        ["proved", "proved", "proved", "proved", "refuted", "unknown"]
    );

    let goal = "forall d m, step 6 d m -> (m + 1) * (m + 1) + (m + 1) * (m + 1) #< 9";
    assert_eq!(run(&["query", "a.def", "-e", goal, "--cert", "a.cert"]).code, 0);
    assert_eq!(run(&["check", "a.cert", "a.def", "--goal", goal]).code, 0);
    assert_eq!(run(&["check", "a.cert", "a.def", "--core"]).code, 4);
    assert!(run(&["show", "a.cert", "a.def"]).stdout.contains("rangeL"));
    let normal = run(&["normalize", "a.cert", "a.def", "-o", "b.cert"]);
    assert!(normal.code == 3 && normal.stderr.contains("integers"), "{}", normal.stderr);

    assert_eq!(run(&["explore", "a.def", "--step", "step", "--from", "0", "-o", "a.aut"]).code, 0);
    let system = std::fs::read_to_string(directory.path().join("a.aut")).unwrap();
    assert!(system.replace(' ', "").starts_with("des(0,14,7)"), "{system}");
}

//! The memo of relations, against the same clauses where no table is near and the machine runs them.

use crate::common::{seeds, session, verdict};
use fastrand::Rng;
use linc::Session;

const MODEL: &str = r#"Type a, b name. Define global : name -> prop by global a ; global b.
    Define body : string -> list name -> process -> prop by
      body "relay" [X, Y] (receive X z\ new w\ send Y z (send z w stop))."#;

/// Open bisimilarity. With `KEYWORD` it has a table, and so its moves come from the memo.
const OPEN: &str = r"Define KEYWORD NAME : process -> process -> prop by NAME P Q :=
    (forall A R, free P A R -> exists S, free Q A S /\ NAME S R) /\
    (forall X M, bound P (down X) M -> exists N, bound Q (down X) N /\ forall w, NAME (N w) (M w)) /\
    (forall X M, bound P (up X) M -> exists N, bound Q (up X) N /\ nabla w, NAME (N w) (M w)).";

fn calculus() -> Session {
    let open = |keyword, name| OPEN.replace("KEYWORD", keyword).replace("NAME", name);
    session(&format!(
        "{} {} {} Define inductive free' : process -> action -> process -> prop by free' P A R := free P A R.
        Define inductive bound' : process -> (name -> action) -> (name -> process) -> prop by
          bound' P A M := bound P A M.",
        include_str!("../../bench/early.def").replace("% MODEL", MODEL),
        open("", "open"),
        open("coinductive", "open'"),
    ))
}

/// A finite process, and the same with some of its parts in the other order.
fn processes(random: &mut Rng, names: &mut Vec<String>, depth: u32, guards: bool) -> [String; 2] {
    let [x, y] = [(); 2].map(|()| names[random.usize(..names.len())].clone());
    let (kind, name) = (random.u32(..11), format!("n{}", names.len()));
    let prefix = match kind {
        _ if depth == 0 => return [(); 2].map(|()| format!("(send {x} {y} stop)")),
        0 => return [(); 2].map(|()| format!("(call \"relay\" [{x}, {y}])")),
        1..=4 => {
            let [[p, q], [r, s]] = [(); 2].map(|()| processes(random, names, depth - 1, guards));
            let operator = if kind == 1 { "sum" } else { "par" };
            return [format!("({operator} {p} {r})"), format!("({operator} {s} {q})")];
        }
        5 | 6 => format!("receive {x} {name}\\"),
        7 | 8 => format!("new {name}\\"),
        9 if guards => format!("differ {x} {y}"),
        _ => format!("{} {x} {y}", if random.bool() { "same" } else { "send" }),
    };
    let count = names.len();
    names.extend(prefix.ends_with('\\').then_some(name));
    let bodies = processes(random, names, depth - 1, guards);
    names.truncate(count);
    bodies.map(|body| format!("({prefix} {body})"))
}

fn names() -> Vec<String> {
    ["a", "b", "x", "y"].map(String::from).into()
}

/// Each answer once, in the order of its first proof.
fn answers(session: &mut Session, goal: &str) -> Vec<String> {
    let (goal, mut answers) = (session.goal(goal).unwrap(), Vec::new());
    for answer in session.search(&goal).map(|it| it.unwrap().to_string()) {
        if !answers.contains(&answer) {
            answers.push(answer);
        }
    }
    answers
}

#[test]
fn the_moves_of_random_processes_come_in_the_order_of_the_machine() {
    let (mut session, mut count) = (calculus(), 0);
    for seed in 0..seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let [process, _] = processes(random, &mut names(), 4, true);
        let binders = ["nabla x y", "forall x, nabla y", "forall x y"][random.usize(..3)];
        for call in [
            "free P (A x y) (R x y)",
            "free P tau (R x y)",
            "free P (up x (A y)) (R x)",
            "bound P (A x y) (R x y)",
            "bound P (down y) (R x y)",
        ] {
            let [plain, tabled] = [" ", "' "].map(|mark| {
                let call = call.replacen(" P", &format!("{mark}{process}"), 1);
                answers(&mut session, &format!("{binders}, {call}"))
            });
            assert_eq!(plain, tabled, "seed {seed}: {binders}, {call} for {process}");
            count += plain.len();
        }
    }
    assert!(count as u64 > 2 * seeds(120));
}

#[test]
fn open_bisimilarity_is_the_same_with_the_memo() {
    let (mut session, mut proved) = (calculus(), 0);
    for seed in 0..seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let [one, other] = processes(random, &mut names(), 2 + u32::from(seed % 4 == 0), false);
        // Another name in one place may or may not make a difference.
        let other = if random.bool() { other.replacen(" x", " y", 1) } else { other };
        let binders = ["nabla x, forall y", "forall x, nabla y", "forall x y"][random.usize(..3)];
        let [plain, tabled] = ["open", "open'"]
            .map(|it| verdict(&mut session, &format!("{binders}, {it} {one} {other}")));
        assert_eq!(plain, tabled, "seed {seed}: {binders}, {one} {other}");
        proved += u64::from(plain == "proved");
    }
    assert!(proved > seeds(120) / 3 && proved < seeds(120));
}

/// Parts of the clause of a game `G P Q`.
const CHALLENGES: [&str; 8] = [
    r"forall A R, free P A R -> exists S, free Q A S /\ G S R",
    r"forall X M, bound P (down X) M -> exists N, bound Q (down X) N /\ forall w, G (N w) (M w)",
    r"forall X M, bound P (up X) M -> exists N Y, bound Q (up Y) N /\ nabla v, forall w, G (N w) (M v)",
    r"nabla z, forall X M, bound P (down X) M -> exists N, bound Q (down X) N /\ G (M z) (N z) /\ forall w, G (N w) (M w)",
    r"forall X Y R, free P (up X Y) R -> X = Y -> exists S Z, free Q (up Y Z) S /\ G R S",
    r"forall Y R, free P (up a Y) R -> G R R /\ forall S, free Q (up Y b) S -> exists T, free Q (up b b) T /\ G S T",
    r"forall X M, bound P (down X) M -> exists N, bound Q (down X) N /\ G (M X) (N a)",
    r"forall R, free P tau R -> exists A S, free Q A S /\ (A = tau \/ A = up a a)",
];

#[test]
fn a_game_has_the_verdict_and_the_entries_that_the_machine_would_give_it() {
    let mut proved = 0;
    for seed in 0..seeds(60) {
        let (random, session) = (&mut Rng::with_seed(seed), &mut calculus());
        let chosen =
            [0, random.usize(..8), random.usize(..8)].map(|it| format!("({})", CHALLENGES[it]));
        let (keyword, body) =
            (["inductive", "coinductive"][random.usize(..2)], chosen.join(r" /\ "));
        // A predicate with two clauses is no game.
        for (name, more) in [("game", ""), ("plain", "; G P Q := false")] {
            let text = format!(
                "Define {keyword} G : process -> process -> prop by G P Q := {body} {more}."
            );
            session.load_str(name, &text.replace('G', name)).unwrap();
        }
        for _ in 0..10 {
            let guards = random.u32(..8) == 0;
            let [one, other] = processes(random, &mut names(), 2, guards);
            let other = if random.bool() { other.replacen(" x", " y", 1) } else { other };
            let binders = ["nabla x, forall y", "forall x, nabla y", "forall x y", "nabla x y"]
                [random.usize(..4)];
            let [game, plain] = ["game", "plain"].map(|name| {
                let verdict = verdict(session, &format!("{binders}, {name} {one} {other}"));
                let all = session.statistics().predicates;
                (
                    verdict.replace(name, ""),
                    all.iter().find(|it| it.name == name).map(|it| (it.entries, it.answers)),
                )
            });
            assert_eq!(game, plain, "seed {seed}: {body}: {binders}, {one} {other}");
            proved += u64::from(game.0 == "proved");
        }
    }
    assert!(proved > 2 * seeds(60) && proved < 10 * seeds(60));
}

#[test]
fn what_the_memo_cannot_answer_is_left_to_the_machine() {
    let program = r"Kind i type. Type z, c i. Type s i -> i. Type two i -> i -> i. Type lam (i -> i) -> i.
        Define above : i -> i -> prop by above X X ; above X (s Y) := above X Y.
        Define inductive over : i -> i -> prop by over X Y := above X Y.
        Define ratio : nat -> nat -> nat -> prop by ratio X Y Z := between 0 1 Y /\ Z #= X div Y.
        Define inductive half : nat -> nat -> nat -> prop by half X Y Z := ratio X Y Z.
        Define constant : i -> i -> prop by constant (two _ (lam x\ Y)) Y := z = z.
        Define inductive drops : i -> i -> prop by drops X Y := constant X Y.
        Define either : i -> i -> prop by either X Y := (Y = X \/ true) /\ Y = c.
        Define inductive some : i -> i -> prop by some X Y := either X Y.";
    let session = &mut session(program);
    for (goal, expected) in [
        ("exists Y, over z Y /\\ Y = s (s z)", "proved"),
        ("exists Z, half 4 1 Z /\\ Z = 4", "proved"),
        ("exists Y Z, half 4 Y Z", "unknown"),
        (r"forall F Y, drops (two (s z) (lam x\ s (F x))) Y -> false", "no_proof"),
        (r"forall F, exists Y, drops (two (s z) (lam x\ s (F x))) Y", "no_proof"),
        ("exists Y, some z Y /\\ Y = c", "proved"),
    ] {
        assert!(verdict(session, goal).starts_with(expected), "{goal}");
    }
}

#[test]
fn a_state_with_many_moves_is_matched_by_action_and_derived_once() {
    let session = &mut session(
        r"Define step : nat -> nat -> nat -> prop by step S A T := between 1 300 A /\ T #= (S + A) mod 2.
        Define coinductive alike : nat -> nat -> prop by
          alike P Q := forall A R, step P A R -> exists S, step Q A S /\ alike S R.",
    );
    assert_eq!(verdict(session, "alike 0 1"), "proved");
    let statistics = session.statistics();
    assert!(statistics.predicates.iter().all(|it| it.name != "between"), "{statistics:?}");
}

#[test]
fn a_relation_may_have_no_argument() {
    let session = &mut session(
        r"Define on : prop by on := 1 = 1. Define step : nat -> nat -> prop by step 0 1 := on.
        Define inductive p : nat -> prop by p X := (forall Y, step X Y -> true) /\ on.",
    );
    assert_eq!(verdict(session, "p 0"), "proved");
}

#[test]
fn a_huge_answer_that_nobody_asks_for_is_not_built() {
    let session = &mut session(
        r"Kind i type. Type z i. Type s i -> i.
        Define twice : nat -> (i -> i) -> i -> prop by
          twice 0 F (F z) ; twice N F R := N #> 0 /\ M #= N - 1 /\ twice M (x\ F (F x)) R.
        Define step : nat -> i -> prop by step _ z ; step N R := twice N s R.
        Define inductive p : nat -> i -> prop by p N R := step N R.",
    );
    assert_eq!(verdict(session, "exists R, p 40 R"), "proved");
}

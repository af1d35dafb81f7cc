//! The run behind a verdict.

use crate::common;
use std::collections::VecDeque;

use crate::common::{linc, seeds, session};
use linc::{Session, Strategy, Trace};
use serde_json::json;

fn trace(session: &mut Session, goal: &str) -> Trace {
    let goal = session.goal(goal).unwrap();
    let outcome = session.search_first(&goal).finish();
    session.trace(&outcome).unwrap()
}

fn goals(trace: &Trace) -> Vec<&str> {
    trace.entries().iter().map(|it| it.goal()).collect()
}

/// The ways to say that no run from the state 0 gets to a bad one, each with the place of the state
/// in the goals of its trace.
const PROPERTIES: &str = r"
Define coinductive safe : nat -> prop by safe S := not (bad S) /\ forall A T, step S A T -> safe T.
Define coinductive always : nat -> (nat -> prop) -> prop by
  always S P := (forall A T, step S A T -> always T P) /\ P S.
Define inductive reach : nat -> prop by reach 0 ; reach T := reach S /\ step S A T.
Define inductive back : nat -> prop by back T := T = 0 \/ exists S A, step S A T /\ back S.
Define inductive path : nat -> nat -> prop by path S S ; path S U := step S A T /\ path T U.
Define inductive doomed : nat -> prop by doomed S := bad S ; doomed S := step S A T /\ doomed T.
Define inductive ends : nat -> prop by ends S := forall A T, step S A T -> ends T.
Define coinductive hidden : nat -> prop by
  hidden S := not (bad S) /\ forall T, (exists A, step S A T) -> hidden T.
Define correct : prop by correct := forall s, reach s -> bad s -> false.
";
const INVARIANTS: [&str; 11] = [
    "safe 0",
    r"always 0 (s\ not (bad s))",
    "forall s, reach s -> not (bad s)",
    "forall s, bad s -> back s -> false",
    r"not (exists s, bad s /\ path 0 s)",
    "doomed 0 -> false",
    "correct",
    "forall s, not (not (bad s)) -> reach s -> false",
    r"forall s, s #>= 0 -> forall t, t = s -> reach t -> not (bad t)",
    "hidden 0",
    r"(exists s, reach s /\ bad s) -> false",
];

/// A random system, as its edges and its text. The last state is bad.
fn system(seed: u64) -> (usize, Vec<(usize, usize)>, String) {
    let mut random = fastrand::Rng::with_seed(seed);
    let states = random.usize(2..16);
    let mut edges =
        Vec::from_iter((1..states).map(|to| (random.usize(to.saturating_sub(3)..to), to)));
    edges.extend(
        (0..random.usize(..states)).map(|_| (random.usize(..states), random.usize(..states))),
    );
    random.shuffle(&mut edges);
    let facts =
        edges.iter().enumerate().map(|(label, (from, to))| format!("step {from} {label} {to}"));
    let text = format!(
        "Define step : nat -> nat -> nat -> prop by {}. Define bad : nat -> prop by bad {}. {PROPERTIES}",
        Vec::from_iter(facts).join(" ; "),
        states - 1
    );
    (states, edges, text)
}

/// The least number of edges, at least one, from `start` to each state.
fn distances(states: usize, edges: &[(usize, usize)], start: usize) -> Vec<Option<usize>> {
    let (mut distances, mut queue) = (vec![None; states], VecDeque::from([(start, 0)]));
    while let Some((state, distance)) = queue.pop_front() {
        for &(_, to) in edges.iter().filter(|it| it.0 == state) {
            if distances[to].is_none() {
                distances[to] = Some(distance + 1);
                queue.push_back((to, distance + 1));
            }
        }
    }
    distances
}

/// The states of a trace, which must be a run from 0 with the actions that it names.
fn run(trace: &Trace, edges: &[(usize, usize)]) -> Vec<usize> {
    let state = |goal: &&str| goal.split(' ').nth(1).unwrap().parse::<usize>().unwrap();
    let states = Vec::from_iter(goals(trace).iter().map(state));
    assert_eq!(states[0], 0, "{trace}");
    let targets = states[1..].iter().chain(trace.loop_start().map(|it| &states[it]));
    for ((entry, &from), &to) in trace.entries().iter().zip(&states).zip(targets) {
        let (_, action) = entry.with().find(|it| it.0 == "A").unwrap_or_else(|| panic!("{trace}"));
        assert_eq!(edges[action.parse::<usize>().unwrap()], (from, to), "{trace}");
    }
    states
}

#[test]
fn a_broken_invariant_has_a_shortest_run_however_it_is_written_or_searched() {
    for seed in 0..seeds(30) {
        let (states, edges, text) = system(seed);
        let shortest = distances(states, &edges, 0)[states - 1].unwrap() + 1;
        for strategy in [Strategy::Tabled, Strategy::Breadth, Strategy::Portfolio] {
            for goal in INVARIANTS {
                let mut session = session(&text);
                session.set_strategy(strategy);
                let trace = trace(&mut session, goal);
                let run = run(&trace, &edges);
                assert_eq!(
                    (run.len(), run[run.len() - 1]),
                    (shortest, states - 1),
                    "{seed}: {trace}"
                );
                assert!(trace.is_shortest() && trace.loop_start().is_none());
            }
        }
    }
}

#[test]
fn an_endless_run_is_a_shortest_lasso() {
    for seed in 0..seeds(100) {
        let (states, edges, text) = system(seed);
        let mut stems = distances(states, &edges, 0);
        stems[0] = Some(0);
        let lasso = |state: usize| Some(stems[state]? + distances(states, &edges, state)[state]?);
        if let Some(shortest) = (0..states).filter_map(lasso).min() {
            let trace = trace(&mut session(&text), "ends 0");
            assert!(trace.loop_start().is_some(), "{seed}: {trace}");
            assert_eq!(run(&trace, &edges).len(), shortest, "{seed}: {trace}");
        }
    }
}

#[test]
fn a_failed_bisimulation_shows_its_challenges() {
    let mut session = Session::new();
    session.load_file("specs/ccs.def").unwrap();
    let late = "(in a >> ((in b >> stop) + (out b >> stop)))";
    let early = "((in a >> in b >> stop) + (in a >> out b >> stop))";
    let trace = trace(&mut session, &format!("bisim {late} {early}"));
    let [first, last] = trace.entries() else { panic!("{trace}") };
    assert!(first.challenge().is_some_and(|it| it.contains("(in a)")) && first.answer().is_some());
    assert!(last.challenge().is_some_and(|it| it.contains(" b) stop")) && last.answer().is_none());
    assert!(trace.conclusion().contains("no answer"), "{trace}");
    for goal in goals(&trace) {
        assert_eq!(common::verdict(&mut session, goal), "no_proof");
    }
}

#[test]
fn a_run_may_pass_binders_and_need_no_table() {
    let mut session = session(
        r"Kind tm type. Type lam (tm -> tm) -> tm. Type app tm -> tm -> tm. Type oops tm.
        Define sub : tm -> (tm -> tm) -> prop by sub (lam R) R ; sub (app M _) (x\ M) ; sub (app _ N) (x\ N).
        Define clean : tm -> prop by clean M := M \= oops /\ forall R, sub M R -> nabla x, clean (R x).",
    );
    let trace = trace(&mut session, r"clean (lam x\ app (app x (app x oops)) (app x oops))");
    assert_eq!(goals(&trace)[2..], ["nabla n2, clean (app n2 oops)", "clean oops"]);
}

#[test]
fn a_failure_without_a_run_says_which_part_fails() {
    let trace = trace(&mut session(""), r"1 = 1 /\ forall x, between 1 9 x -> x * x #< 30");
    assert!(trace.entries().is_empty());
    assert_eq!(trace.conclusion(), "`between 1 9 6` holds, but `6 * 6 #< 30` has no proof.");
}

#[test]
fn test_prints_the_trace_of_each_failed_assertion() {
    let run = linc(&["test", "tests/fixtures/bakery.def", "--json"], "");
    for assertion in run.json()["assertions"].as_array().unwrap() {
        let trace = assertion["trace"].as_array().unwrap();
        assert_eq!(trace.len(), 7);
        assert!(trace[0]["goal"].as_str().unwrap().ends_with("(st idle z idle z)"));
        assert!(trace.iter().all(|it| run.stderr.contains(it["goal"].as_str().unwrap())));
    }
    let run = linc(&["test", "-"], &format!("{} #assert_not reach 1.", system(0).2));
    assert!(
        run.stderr.contains("0  reach 0") && run.stderr.contains("`reach 1` holds"),
        "{}",
        run.stderr
    );
}

const COUNTER: &str = r"Define coinductive low : nat -> prop by
    low N := N #< 5000 /\ forall M, M #= N + 1 -> low M.";

#[test]
fn a_long_trace_is_shortened_as_text_and_whole_in_json() {
    let text = linc(&["query", "-", "-e", "low 0", "--why"], COUNTER);
    assert!(
        text.code == 4 && text.stdout.lines().count() < 100 && text.stdout.contains("low 5000")
    );
    let json = linc(&["query", "-", "-e", "low 0", "--why", "--json"], COUNTER).json();
    assert_eq!((json["trace"].as_array().unwrap().len(), &json["loop"]), (5001, &json!(null)));
    assert_eq!(json["trace"][7], json!({"goal": "low 7", "with": {"M": "8"}}));
}

#[test]
fn the_prompt_shows_the_last_trace() {
    let run = linc(&[], &format!("{COUNTER}\nlow 4999.\n#why.\n"));
    assert!(run.stdout.contains("0  low 4999\n  1  low 5000\n"), "{}{}", run.stdout, run.stderr);
}

#[test]
fn the_run_that_the_search_met_serves_if_a_shortest_is_too_dear() {
    let text = r"Define coinductive short : nat -> list nat -> prop by
        short N L := N #< 60 /\ forall M B, M #= N + 1 /\ between 0 9 B -> short M (B :: L).";
    let run =
        linc(&["query", "-", "-e", "short 0 []", "--why", "--json", "--max-memory", "64M"], text);
    assert_eq!((run.code, &run.json()["shortest"]), (4, &json!(false)), "{}", run.stderr);
    assert_eq!(run.json()["trace"].as_array().unwrap().len(), 61);
}

/// A queue without a bound, whose steps are written as in TLA+.
const QUEUE: &str = r"
Define put : nat -> list nat -> list nat -> prop by put N L (N :: L).
Define take : list nat -> list nat -> prop by take (1 :: 2 :: L) (3 :: L).
Define next : list nat -> list nat -> prop by
  next S T := take S T \/ exists N, between 1 2 N /\ put N S T.
Define inductive reach : list nat -> prop by reach [] ; reach T := reach S /\ next S T.
Define coinductive safe : list nat -> prop by safe S := S \= [3] /\ forall T, next S T -> safe T.";

#[test]
fn a_step_without_a_label_shows_the_call_that_it_chose() {
    for goal in ["safe []", r"forall s, reach s /\ s = [3] -> false"] {
        let mut session = session(QUEUE);
        session.set_strategy(Strategy::Breadth);
        let trace = trace(&mut session, goal);
        let calls = Vec::from_iter(trace.entries().iter().map(|it| it.by()));
        assert_eq!(
            calls,
            [Some("put 2 _ _"), Some("put 1 _ _"), Some("take _ _"), None],
            "{trace}"
        );
    }
}

#[test]
fn lists_are_in_brackets_in_the_text_and_as_in_answers_elsewhere() {
    let trace = trace(&mut session(QUEUE), "exists S, reach S /\\ S = [1, 2]");
    assert_eq!(goals(&trace), ["reach nil", "reach (2 :: nil)", "reach (1 :: 2 :: nil)"]);
    let text = trace.to_string();
    assert!(text.contains("0  reach []\n") && text.contains("2  reach [1, 2]\n"), "{text}");
    let open = self::trace(&mut session(""), "forall l, [1] :: l = [[2], []]");
    assert_eq!(open.conclusion(), "`[1] :: l = [[2], []]` has no proof.");
}

#[test]
fn a_transitive_closure_is_told_edge_by_edge() {
    let mut session = session(
        r"Define inductive far : nat -> nat -> prop by
            far X Y := between 0 3 X /\ Y #= X + 1 ; far X Z := far X Y /\ far Y Z.",
    );
    let trace = trace(&mut session, "not (far 0 4)");
    assert_eq!(goals(&trace), ["far 0 1", "far 1 2", "far 2 3", "far 3 4"]);
}

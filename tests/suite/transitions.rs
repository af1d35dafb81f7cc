//! Systems that `#transitions` reads, and the temporal operators of `specs/temporal.def` on them.

use std::collections::BTreeSet;

use crate::common::{Run, directory, linc, linc_in, seeds, verdict};
use linc::Session;
use tempfile::TempDir;

const LOAD: &str = "#transitions \"a.aut\" step start.\n";
const LABELS: [&str; 3] = ["a", "b", "c"];

type Transition = (usize, usize, usize);
type States = BTreeSet<usize>;

struct System {
    states: usize,
    transitions: Vec<Transition>,
}

impl System {
    fn random(seed: u64, states: usize, transitions: usize) -> System {
        let mut random = fastrand::Rng::with_seed(seed);
        let transition = |_| (random.usize(..states), random.usize(..3), random.usize(..states));
        System { states, transitions: (0..transitions).map(transition).collect() }
    }

    fn aut(&self) -> String {
        let line = |&(from, label, to): &Transition| format!("({from}, {}, {to})\n", LABELS[label]);
        let lines = String::from_iter(self.transitions.iter().map(line));
        format!("des (0, {}, {})\n{lines}", self.transitions.len(), self.states)
    }

    /// The same predicates, by clauses that are not ground facts.
    fn clauses(&self) -> String {
        let clause = |&(from, label, to): &Transition| {
            format!("step {from} {:?} {to} := 0 = 0", LABELS[label])
        };
        let clauses = Vec::from_iter(self.transitions.iter().map(clause)).join(" ; ");
        format!(
            "Define step : nat -> string -> nat -> prop by {clauses}. Define start : nat -> prop by start 0.\n"
        )
    }

    fn steps(&self, state: usize) -> impl Iterator<Item = &Transition> {
        self.transitions.iter().filter(move |it| it.0 == state)
    }

    /// Where one step or more lead, through states that are `allowed`.
    fn after(&self, state: usize, allowed: impl Fn(usize) -> bool) -> States {
        let (mut pending, mut found) = (vec![state], States::new());
        while let Some(state) = pending.pop() {
            pending.extend(
                self.steps(state).map(|it| it.2).filter(|&it| allowed(it) && found.insert(it)),
            );
        }
        found
    }

    fn reachable(&self, state: usize) -> States {
        &self.after(state, |_| true) | &[state].into()
    }

    /// Whether each run that is weakly fair to some labels reaches a goal. One that does not either stops, or
    /// tours a component in which each of those labels is taken or at times disabled.
    fn must_reach(&self, state: usize, goal: &States, fair: &[usize]) -> bool {
        let after = |state| self.after(state, |it| !goal.contains(&it));
        let is_trap = |state: usize| {
            let component = States::from_iter(
                after(state).into_iter().filter(|&it| after(it).contains(&state)),
            );
            let is_just = |&label: &usize| {
                component.iter().any(|&from| {
                    let targets =
                        Vec::from_iter(self.steps(from).filter(|it| it.1 == label).map(|it| it.2));
                    targets.is_empty() || targets.iter().any(|it| component.contains(it))
                })
            };
            self.steps(state).next().is_none() || !component.is_empty() && fair.iter().all(is_just)
        };
        goal.contains(&state) || !after(state).into_iter().chain([state]).any(is_trap)
    }
}

fn files(specification: &str, system: &str) -> TempDir {
    directory(&[("a.def", specification), ("a.aut", system)])
}

fn query(files: &TempDir, goal: &str, more: &[&str]) -> Run {
    linc_in(files.path(), &[&["query", "a.def", "-e", goal], more].concat(), "")
}

#[test]
fn a_file_means_what_its_clauses_mean() {
    let properties = r#"
        Define inductive reach : nat -> prop by reach S := start S ; reach T := reach S /\ step S _ T.
        Define coinductive live : nat -> prop by live S := step S _ _ /\ forall L T, step S L T -> live T.
        Define nested inductive seldom : nat -> prop, coinductive quiet : nat -> prop by
          seldom S := quiet S ;
          quiet S := forall L T, step S L T -> L = "a" /\ seldom T \/ L \= "a" /\ quiet T."#;
    let goals = [
        "step 1 L T",
        "step S \"b\" T",
        "step S L 2",
        "step S L S",
        "step 0 \"d\" T",
        "forall S L, step S L 1 -> step S \"a\" _",
        "forall S L T, step S L T -> not (forall K U, not (step T K U))",
        "forall S, reach S -> not (step S \"c\" S)",
        "start S /\\ live S",
        "seldom 0",
    ];
    let options: [&[&str]; 6] = [
        &["--limit", "200"],
        &["--why"],
        &["--cert", "a.cert"],
        &["--strategy", "breadth", "--jobs", "2"],
        &["--strategy", "portfolio"],
        &["--strategy", "dfs"],
    ];
    for (seed, states, transitions) in [(0, 5, 12), (1, 40, 100)] {
        let system = System::random(seed, states, transitions);
        let both =
            [LOAD.to_owned(), system.clauses()].map(|it| files(&(it + properties), &system.aut()));
        for (number, goal) in goals.into_iter().enumerate() {
            // The first goals need no tables.
            for more in options.into_iter().filter(|it| number < 7 || !it.contains(&"dfs")) {
                let [read, written] = both.each_ref().map(|it| query(it, goal, more));
                assert_eq!(
                    (read.code, read.stdout),
                    (written.code, written.stdout),
                    "{goal} {more:?}"
                );
            }
        }
        let explore = ["explore", "a.def", "--step", "step", "--from", "0"];
        let [read, written] = both.each_ref().map(|it| linc_in(it.path(), &explore, "").stdout);
        assert!(read == written && read.starts_with("des"), "{read}");
        let export = linc_in(both[0].path(), &["export", "a.def"], "").stdout;
        assert_eq!(export.matches("(clause \"step\"").count(), transitions);
    }
}

#[test]
fn each_label_is_its_own_text() {
    let labels = |system: &[u8]| {
        let files = files(LOAD, "");
        std::fs::write(files.path().join("a.aut"), system).unwrap();
        let run = query(&files, "step 0 L 0", &["--all"]);
        (run.stdout.replace("L = ", "").replace("\nproved\n", "").replace('\n', " "), run.stderr)
    };
    let plain =
        b"des (0,5,1)\n(0,i,0)\n(0,\"tau\",0)\n(0,b|a,0)\n(0,\"a|b\",0)\n(0,\"f(\"x\", \\)\",0)";
    assert_eq!(labels(plain).0, r#""i" "tau" "b|a" "a|b" "f(\"x\", \\)""#);
    assert_eq!(labels(b"des (0,2,1)\n(0,\xe9,0)\n(0,\xe8,0)").0, r#""é" "è""#);
    let (mixed, warning) = labels(b"des (0,2,1)\n(0,\xe9,0)\n(0,\xc3\xa9,0)");
    assert!(mixed == r#""é" "Ã©""# && warning.contains("Latin-1"), "{mixed} {warning}");
}

#[test]
fn the_path_is_relative_to_the_including_file() {
    let files = files("#include \"inner/b.def\".", "des (0, 0, 1)");
    std::fs::create_dir(files.path().join("inner")).unwrap();
    std::fs::write(files.path().join("inner/b.def"), LOAD).unwrap();
    std::fs::write(files.path().join("inner/a.aut"), "des (7, 0, 9)").unwrap();
    let run = query(&files, r"start S /\ not (exists L T, step S L T)", &["--cert", "a.cert"]);
    assert_eq!((run.code, run.stdout.as_str()), (0, "S = 7\nproved\n"), "{}", run.stderr);
}

#[test]
fn each_fault_has_its_code_and_its_place() {
    let sound = "des (0, 1, 2)\n(0, a, 1)";
    for (specification, system, code, place) in [
        ("#transitions \"b.aut\" step start.", sound, 5, "a.def:1:14"),
        (LOAD, "des (0, 1, 2)\n(0, a, 2)", 1, "a.aut:2:8"),
        (LOAD, "des (0, 2, 2)\n(0, a, 1)", 1, "a.aut:1:1"),
        ("#transitions \"a.aut\" step.", sound, 1, "a.def:1:26"),
        ("#transitions a step start.", sound, 1, "a.def:1:14"),
        ("#transitions \"a.aut\" step step.", sound, 2, "a.def:1:27"),
        ("Type start nat.\n#transitions \"a.aut\" step start.", sound, 2, "a.def:2:27"),
    ] {
        let run = linc_in(files(specification, system).path(), &["test", "a.def"], "");
        assert!(run.code == code && run.stderr.contains(place), "{specification}: {}", run.stderr);
    }
    let run = linc_in(files(&format!("{LOAD}#assert start 0."), "").path(), &["test", "a.def"], "");
    assert_eq!(run.stderr.matches("error:").count(), 1, "{}", run.stderr);
}

#[test]
fn a_certificate_is_invalid_once_the_file_makes_it_false() {
    let live = r"Define coinductive live : nat -> prop by live S := step S _ _ /\ forall L T, step S L T -> live T.";
    let ring = Vec::from_iter((0..100).map(|it| (it, 0, (it + 1) % 100)));
    let systems = [ring.clone(), [ring, vec![(50, 1, 100)]].concat()]
        .map(|transitions| System { states: 101, transitions }.aut());
    for (before, after) in [(&systems[0], &systems[1]), (&systems[1], &systems[0])] {
        let files = files(&format!("{LOAD}{live}"), before);
        query(&files, "live 0", &["--cert", "a.cert"]);
        let check = || linc_in(files.path(), &["check", "a.cert", "a.def"], "").code;
        assert_eq!(check(), 0);
        std::fs::write(files.path().join("a.aut"), after).unwrap();
        assert_eq!(check(), 4);
    }
}

#[test]
fn the_temporal_operators_speak_of_runs() {
    let mut fairness_mattered = 0;
    for seed in 0..seeds(40) {
        let system = System::random(seed, 6, 9 + seed as usize % 9);
        let marks = r#"Define p : nat -> prop by p 0 ; p 1. Define q : nat -> prop by q 2 ; q 3.
            Define fair : string -> prop by fair "a" ; fair "b"."#;
        let (files, mut session) =
            (files(&format!("{LOAD}{marks}"), &system.aut()), Session::new());
        session.load_file(files.path().join("a.def")).unwrap();
        session.load_file("specs/temporal.def").unwrap();
        let (p, q) = (States::from([0, 1]), States::from([2, 3]));
        for state in 0..system.states {
            let all = system.reachable(state);
            let responds = |fair| (&all & &p).iter().all(|&it| system.must_reach(it, &q, fair));
            let goes_on = |it| system.steps(it).next().is_some();
            fairness_mattered += usize::from(responds(&[0, 1]) != responds(&[]));
            for (operator, holds) in [
                (r"always step (s\ not (q s))", all.is_disjoint(&q)),
                (
                    "surely_next step q",
                    goes_on(state) && system.steps(state).all(|it| q.contains(&it.2)),
                ),
                ("possibly step q", !all.is_disjoint(&q)),
                ("eventually step q", system.must_reach(state, &q, &[])),
                (
                    "possibly_often step q",
                    (&all & &q).iter().any(|&it| system.after(it, |_| true).contains(&it)),
                ),
                (
                    "infinitely_often step q",
                    all.iter().all(|&it| goes_on(it) && system.must_reach(it, &q, &[])),
                ),
                ("response step p q", responds(&[])),
                ("fair_eventually step fair q", system.must_reach(state, &q, &[0, 1])),
                ("fair_response step fair p q", responds(&[0, 1])),
            ] {
                let goal = format!("{operator} {state}");
                let evidence = session.certify(&goal).unwrap();
                assert_eq!(
                    evidence.verdict().name(),
                    if holds { "proved" } else { "refuted" },
                    "seed {seed}: {goal}"
                );
                assert!(evidence.certificate().is_ok(), "seed {seed}: {evidence:?}");
                assert_eq!(verdict(&mut session, &goal) == "proved", holds, "seed {seed}: {goal}");
            }
        }
    }
    assert!(fairness_mattered > 0);
}

#[test]
fn a_lasso_is_a_run_whose_loop_breaks_the_property() {
    let seldom = r#"Define nested inductive seldom : nat -> prop, coinductive quiet : nat -> prop by
        seldom S := quiet S ;
        quiet S := forall L T, step S L T -> L = "a" /\ seldom T \/ L \= "a" /\ quiet T."#;
    let mut lassos = 0;
    for seed in 0..seeds(30) {
        let system = System::random(seed, 40, 80);
        let json = query(
            &files(&format!("{LOAD}{seldom}"), &system.aut()),
            "seldom 0",
            &["--why", "--json"],
        )
        .json();
        if json["verdict"] == "proved" {
            continue;
        }
        let (entries, start) =
            (json["trace"].as_array().unwrap(), json["loop"].as_u64().unwrap() as usize);
        let goal = |place: usize| entries[place]["goal"].as_str().unwrap().split_once(' ').unwrap();
        let mut recurs = false;
        for place in (0..entries.len()).filter(|&it| goal(it).0 == "quiet") {
            let next = if place + 1 == entries.len() { start } else { place + 1 };
            let [from, to] = [place, next].map(|it| goal(it).1.parse().unwrap());
            let label = LABELS
                .iter()
                .position(|it| entries[place]["with"]["L"] == format!("{it:?}"))
                .unwrap();
            assert!(system.transitions.contains(&(from, label, to)), "seed {seed}: {json}");
            recurs |= place >= start && label == 0;
        }
        assert!(goal(0).1 == "0" && recurs, "seed {seed}: {json}");
        lassos += 1;
    }
    assert!(lassos > 0);
}

#[test]
fn a_trace_follows_the_connectives_of_an_argument() {
    let starves = "eventually move (at left critical) s";
    for property in [
        format!("at left halfway s -> {starves}"),
        format!(r"true /\ {starves}"),
        format!(r"false \/ {starves}"),
        format!("forall w, process w -> {starves}"),
        format!(r"exists w, process w /\ {starves}"),
        format!(r"nabla w, w = left \/ {starves}"),
    ] {
        let goal = format!(r"start S /\ always move (s\ ({property})) S");
        let json =
            linc(&["query", "specs/starvation.def", "-e", &goal, "--why", "--json"], "").json();
        let start = json["loop"].as_u64().unwrap_or_else(|| panic!("{property}: {json}"));
        assert!(
            json["trace"][start as usize]["goal"].as_str().unwrap().starts_with("eventually"),
            "{json}"
        );
    }
}

#[test]
fn the_examples_of_fairness_are_certified() {
    let run =
        linc(&["test", "--certify", "--strict", "specs/starvation.def", "specs/sessions.def"], "");
    assert_eq!(run.code, 0, "{}", run.stderr);
}

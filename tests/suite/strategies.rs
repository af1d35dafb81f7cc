//! Strategies, jobs, the collector and `linc bench`.

use crate::common;
use std::num::NonZeroUsize;
use std::time::Duration;

use crate::common::{directory, linc, linc_in, specifications};
use linc::{Session, Strategy, Verdict};

fn session(text: &str, strategy: Strategy, jobs: usize) -> Session {
    let mut session = common::session(text);
    session.set_strategy(strategy);
    session.set_jobs(NonZeroUsize::new(jobs).unwrap());
    session
}

#[test]
fn no_strategy_contradicts_an_assertion() {
    for file in ["specs", "tests/conformance/bedwyr", "tests/conformance/beyond"]
        .into_iter()
        .flat_map(specifications)
    {
        if !std::fs::read_to_string(&file).unwrap().contains("#assert") {
            continue;
        }
        let run = linc(
            &["bench", &file, "--runs", "1", "--timeout", "0.04", "--jobs", "2", "--json"],
            "",
        );
        assert!(
            run.code == 0 && run.json()["results"][0]["verdict"].is_string(),
            "{file}: {}",
            run.stderr
        );
        for strategy in ["breadth", "portfolio"] {
            let run =
                linc(&["test", &file, "--strategy", strategy, "--certify", "--jobs", "2"], "");
            assert_eq!(run.code, 0, "{file}, {strategy}: {}", run.stderr);
        }
    }
}

const ENDLESS: &str = r"Kind num type. Type z num. Type s num -> num.
    Define up : num -> prop by up N := up (s N) ; up (s (s (s z))).
    Define isnum : num -> prop by isnum (s N) := isnum N ; isnum z.
    Define inductive far : num -> prop by far N := far (s N) \/ N = s (s z).";

#[test]
fn fair_strategies_find_and_certify_what_lies_behind_an_infinite_branch() {
    for (strategy, goal) in [
        (Strategy::Deepening, "up z"),
        (Strategy::Deepening, "far z"),
        (Strategy::Breadth, "far z"),
        (Strategy::Portfolio, "up z"),
    ] {
        let evidence = session(ENDLESS, strategy, 1).certify(goal).unwrap();
        assert!(
            matches!(evidence.verdict(), Verdict::Proved) && evidence.certificate().is_ok(),
            "{strategy}: {evidence:?}"
        );
    }
    let mut session = session(ENDLESS, Strategy::Deepening, 1);
    let mut answers: Vec<String> =
        session.query("isnum N").unwrap().take(40).map(|it| it.unwrap().to_string()).collect();
    answers.sort();
    answers.dedup();
    assert_eq!(answers.len(), 40);
}

#[test]
fn a_search_that_is_cut_off_is_unknown() {
    let mut session = session(ENDLESS, Strategy::Deepening, 1);
    assert_eq!(common::verdict(&mut session, "isnum (s z) -> false"), "no_proof");
    session.set_timeout(Some(Duration::from_millis(50)));
    for goal in
        ["up (s (s (s (s z))))", "up (s (s (s (s z)))) -> false", "forall n, isnum n -> true"]
    {
        assert!(common::verdict(&mut session, goal).starts_with("unknown"), "{goal}");
    }
}

#[test]
fn breadth_gives_a_shortest_counterexample() {
    let edges: Vec<_> = (0..30)
        .map(|it| format!("edge {it} {} ; edge {it} {}", it + 1, (it * 7 + 3) % 31))
        .collect();
    let text = format!(
        r"Define edge : nat -> nat -> prop by {}. Define coinductive safe : nat -> prop by safe X := (X = 30 -> false) /\ forall Y, edge X Y -> safe Y.",
        edges.join(" ; ")
    );
    let mut layers = std::iter::successors(Some(vec![0]), |layer| {
        Some(layer.iter().flat_map(|it| [it + 1, (it * 7 + 3) % 31]).collect())
    });
    let distance = layers.position(|layer| layer.contains(&30)).unwrap();
    let length = |strategy| {
        session(&text, strategy, 1)
            .certify("safe 0")
            .unwrap()
            .counterexample()
            .iter()
            .filter(|it| it.ends_with("fails"))
            .count()
    };
    assert_eq!(length(Strategy::Breadth), distance + 1);
}

#[test]
fn side_effects_stay_in_order() {
    let file = r"Define inductive p : nat -> prop by p 1 := println 1 /\ p 2 ; p 1 := println 3 ; p 2 := println 2 /\ false.";
    for strategy in Strategy::ALL {
        let run =
            linc(&["query", "-", "-e", "p 1", "--jobs", "2", "--strategy", strategy.name()], file);
        assert_eq!(run.stdout, "1\n2\n3\nproved\n", "{strategy}");
    }
}

#[test]
fn collections_keep_variables_binders_choices_and_goals_that_wait() {
    let text = format!(
        r"Kind tm type. Type c tm. Type lam (tm -> tm) -> tm. Type app tm -> tm -> tm.
        Define app2 : list A -> list A -> list A -> prop by app2 nil L L ; app2 (X :: L) K (X :: M) := app2 L K M.
        Define rev : list A -> list A -> prop by rev nil nil ; rev (X :: L) R := rev L K /\ app2 K (X :: nil) R.
        Define long : list tm -> prop by long ({}nil).
        Define churn : tm -> tm -> prop by churn A B := long L /\ rev (lam (x\ app x A) :: L) R /\ rev R (lam F :: _) /\ B = F c.
        Define test : tm -> prop by test B := (V = c -> false) /\ member W (c :: lam (x\ x) :: nil) /\ churn V B /\ V = W.",
        "_ :: ".repeat(400)
    );
    let mut session = common::session(&text);
    let answers: Vec<_> =
        session.query("test B").unwrap().map(|it| it.unwrap().to_string()).collect();
    assert_eq!(answers, [r"B = app c (lam (x1\ x1))"]);
    assert_eq!(common::verdict(&mut session, "forall a b, churn a b -> b = app c a"), "proved");
    assert!(session.certify("exists B, test B").unwrap().certificate().is_ok());
}

#[test]
fn shards_merge_into_the_whole_campaign() {
    let directory = directory(&[(
        "a <b>.def",
        "#assert true. #assert_not false.\n#assert member 1 (1 :: nil).\n#assert_raise _abort.",
    )]);
    let bench =
        |arguments: &[&str]| linc_in(directory.path(), &[&["bench"], arguments].concat(), "");
    let keys = |run: common::Run| {
        let rows = run.json()["results"].as_array().unwrap().clone();
        rows.iter()
            .map(|it| {
                ["file", "line", "strategy", "verdict", "steps"].map(|key| it[key].to_string())
            })
            .collect::<Vec<_>>()
    };
    let whole = keys(bench(&["a <b>.def", "--strategy", "tabled,dfs", "--json"]));
    assert_eq!(whole.len(), 6);
    assert_eq!(
        bench(&["a <b>.def", "--strategy", "tabled,dfs", "--shard", "1/2", "--csv", "1.csv"]).code,
        0
    );
    std::fs::write(
        directory.path().join("2.json"),
        bench(&["a <b>.def", "--strategy", "tabled,dfs", "--shard", "2/2", "--json"]).stdout,
    )
    .unwrap();
    assert_eq!(keys(bench(&["--merge", "2.json", "1.csv", "--json", "--html", "r.html"])), whole);
    let page = std::fs::read_to_string(directory.path().join("r.html")).unwrap();
    assert!(page.matches("<polyline").count() == 2 && page.contains("a &lt;b&gt;.def"));
    assert_eq!(bench(&["a <b>.def", "--shard", "3/2"]).code, 2);

    let csv = std::fs::read_to_string(directory.path().join("1.csv")).unwrap();
    std::fs::write(directory.path().join("1.csv"), csv.replacen("dfs,proved", "dfs,no_proof", 1))
        .unwrap();
    let run = bench(&["--merge", "1.csv"]);
    assert!(run.code == 4 && run.stderr.contains("disagree"), "{}", run.stderr);
}

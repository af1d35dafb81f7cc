//! Blocks whose fixed points alternate.

use std::collections::BTreeSet;

use crate::common::oracle::{Profile, World};
use crate::common::{linc, seeds, session, verdict};
use linc::{Strategy, Verdict};

const FAIRNESS: &str = "tests/conformance/models/fairness.def";

/// The prover owns the even nodes, and wins a play if its lowest recurring priority is even.
struct Game {
    priorities: Vec<usize>,
    moves: Vec<Vec<usize>>,
}

impl Game {
    fn random(seed: u64, nodes: usize, priorities: usize) -> Game {
        let mut random = fastrand::Rng::with_seed(seed);
        let priorities = (0..nodes).map(|_| random.usize(..priorities)).collect();
        let moves =
            (0..nodes).map(|_| (0..random.usize(1..=3)).map(|_| random.usize(..nodes)).collect());
        Game { priorities, moves: moves.collect() }
    }

    /// The nodes of a subgame that the prover wins, by McNaughton's recursion on sets.
    fn winning(&self, nodes: &BTreeSet<usize>) -> BTreeSet<usize> {
        let Some(lowest) = nodes.iter().map(|&it| self.priorities[it]).min() else {
            return BTreeSet::new();
        };
        let attractor = |player: usize, mut set: BTreeSet<usize>| loop {
            let forced = |&&node: &&usize| {
                let mut moves = self.moves[node].iter().filter(|it| nodes.contains(it));
                if node % 2 == player {
                    moves.any(|it| set.contains(it))
                } else {
                    moves.all(|it| set.contains(it))
                }
            };
            match nodes.difference(&set).find(forced).copied() {
                Some(node) => _ = set.insert(node),
                None => return set,
            }
        };
        let (player, best) =
            (lowest % 2, nodes.iter().copied().filter(|&it| self.priorities[it] == lowest));
        let rest = nodes - &attractor(player, best.collect());
        let lost = if player == 0 { &rest - &self.winning(&rest) } else { self.winning(&rest) };
        if lost.is_empty() {
            return if player == 0 { nodes.clone() } else { lost };
        }
        let lost = attractor(1 - player, lost);
        let others = self.winning(&(nodes - &lost));
        if player == 0 { others } else { &others | &lost }
    }

    /// A predicate for each priority, in this order, with a clause for each node.
    fn text(&self, order: &[usize]) -> String {
        let head =
            |&it: &usize| format!("{} w{it} : nat -> prop", ["coinductive", "inductive"][it % 2]);
        let clause = |node: usize| {
            let moves = Vec::from_iter(self.moves[node].iter().map(|&it| self.goal(it)));
            format!("{} := {}", self.goal(node), moves.join([r" \/ ", r" /\ "][node % 2]))
        };
        let clauses = Vec::from_iter((0..self.moves.len()).map(clause));
        format!(
            "Define nested {} by {}.",
            Vec::from_iter(order.iter().map(head)).join(", "),
            clauses.join(" ;\n")
        )
    }

    fn goal(&self, node: usize) -> String {
        format!("w{} {node}", self.priorities[node])
    }
}

#[test]
fn parity_games_have_the_winners_that_another_solver_finds() {
    for seed in 0..seeds(60) {
        let (nodes, priorities) = (10 + seed as usize % 50, 2 + seed as usize % 7);
        let game = Game::random(seed, nodes, priorities);
        let winning = game.winning(&(0..nodes).collect());
        let mut session = session(&game.text(&Vec::from_iter(0..priorities)));
        for node in 0..nodes {
            let evidence = session.certify(&game.goal(node)).unwrap();
            let expected = if winning.contains(&node) { "proved" } else { "refuted" };
            assert_eq!(evidence.verdict().name(), expected, "seed {seed}: {node}");
            assert!(evidence.certificate().is_ok(), "seed {seed}: {evidence:?}");
        }
    }
}

#[test]
fn no_strategy_or_measure_survives_an_order_that_makes_its_statement_false() {
    let mut falsehoods = 0;
    for seed in 0..seeds(80) {
        let (game, mut random) = (Game::random(seed, 8, 4), fastrand::Rng::with_seed(seed));
        let mut order = [0, 1, 2, 3];
        let mut before = session(&game.text(&order));
        random.shuffle(&mut order);
        let mut after = session(&game.text(&order));
        for goal in (0..8).map(|it| game.goal(it)) {
            let evidence = before.certify(&goal).unwrap();
            if matches!(evidence.verdict(), Verdict::Proved)
                == (verdict(&mut after, &goal) == "proved")
            {
                continue;
            }
            falsehoods += 1;
            let certificate = evidence.certificate().unwrap();
            assert!(after.check(certificate).is_err(), "seed {seed}\n{certificate}");
            let (statement, _) = certificate.split_once("table.").unwrap();
            let word = if certificate.contains("holds") { "holds" } else { "fails" };
            for _ in 0..200 {
                let row = |node| {
                    let [kept, outer, inner] = [(); 3].map(|()| random.u8(..4));
                    (kept > 0).then(|| format!("{word} {outer} {inner} ({}).", game.goal(node)))
                };
                let text = format!(
                    "{statement} table. {} proof. eval. qed.",
                    String::from_iter((0..8).filter_map(row))
                );
                assert!(after.check(&text).is_err(), "seed {seed}\n{text}");
            }
        }
    }
    assert!(falsehoods > 20, "{falsehoods}");
}

#[test]
fn random_blocks_agree_with_nested_iteration_under_each_strategy() {
    for seed in 0..seeds(60) {
        let world = World::new(Profile::Nested, seed);
        let mut session = session(&world.text());
        session.set_strategy(
            [Strategy::Tabled, Strategy::Breadth, Strategy::Portfolio][seed as usize % 3],
        );
        session.set_jobs((1 + seed as usize % 2).try_into().unwrap());
        for (goal, holds) in world.goals() {
            let expected = if holds { "proved" } else { "no_proof" };
            assert_eq!(
                verdict(&mut session, &goal),
                expected,
                "seed {seed}: {goal}\n{}",
                world.text()
            );
        }
    }
    for strategy in Strategy::ALL {
        let run =
            linc(&["test", FAIRNESS, "--certify", "--strict", "--strategy", strategy.name()], "");
        assert_eq!(run.code, 0, "{}", run.stderr);
    }
}

const MODAL: &str = r"
Kind proc, name type. Type stop proc. Type new (name -> proc) -> proc. Type ping, pong name -> proc.
Define step : proc -> proc -> prop by step (ping X) (pong X) ; step (pong _) (new ping) ; step (pong X) (pong X).
Define box : (proc -> prop) -> proc -> prop by box F P := forall Q, step P Q -> F Q.
Define diamond : (proc -> prop) -> proc -> prop by diamond F P := step P Q /\ F Q.
Define nested coinductive some : proc -> prop, inductive may : proc -> prop by
  some P := may P ; may (new P) := nabla x, some (P x) ; may P := diamond may P.
Define nested coinductive all : proc -> prop, inductive must : proc -> prop by
  all P := must P ; must (new P) := nabla x, all (P x) ; must P := (exists Q, step P Q) /\ box must P.
Define nested coinductive lap : nat -> prop, inductive run : nat -> prop by
  lap N := run N ; run N := M #= (N + 3) mod 7 /\ (M = 0 /\ lap M \/ M \= 0 /\ run M).
Define inductive caller : nat -> prop by caller 0 ; caller M := caller N /\ lap N /\ N #< 5 /\ M #= N + 1.";

#[test]
fn bodies_may_have_binders_integers_and_operators() {
    let mut session = session(MODAL);
    for (goal, expected) in [
        ("some (new ping)", "proved"),
        ("some stop", "refuted"),
        ("all (new ping)", "refuted"),
        ("nabla x, some (pong x) /\\ not (all (pong x))", "proved"),
        ("forall n, between 0 20 n -> lap n", "proved"),
        ("lap N /\\ between 3 4 N", "proved"),
        ("forall n, caller n -> n #< 6", "proved"),
        ("caller 6", "refuted"),
    ] {
        let evidence = session.certify(goal).unwrap();
        assert_eq!(evidence.verdict().name(), expected, "{goal}: {evidence:?}");
        assert!(evidence.certificate().is_ok(), "{goal}: {evidence:?}");
    }
    assert_eq!(verdict(&mut session, "forall x, some (ping x)"), "proved");
    assert!(verdict(&mut session, "exists n, lap n").starts_with("unknown"));
}

#[test]
fn a_failure_that_is_no_refutation_decides_nothing_on_the_left() {
    let mut session = session(
        r"Define nested coinductive p : prop, inductive q : nat -> prop by
          p := forall x, q x ; q X := X = 0 /\ p \/ (X = 0 -> false) /\ p.",
    );
    assert_eq!(verdict(&mut session, "p"), "no_proof");
    assert!(verdict(&mut session, "p -> false").starts_with("unknown"));
}

#[test]
fn what_has_no_meaning_is_refused() {
    for (block, code, message) in [
        ("Define coinductive p : prop, inductive q : prop by p := q ; q := p.", 2, "Define nested"),
        ("Define nested coinductive p : prop, inductive q : prop by p := not q ; q := p.", 2, "left of `->`"),
        (
            "Define inductive w : prop -> prop by w F := F \\/ w F.
            Define nested coinductive p : prop, inductive q : prop by p := w q ; q := p.",
            2,
            "outside its nested block",
        ),
        (
            "Define nested coinductive w : prop -> prop, inductive v : prop -> prop by w F := F /\\ v F ; v F := w F.
            Define coinductive p : prop by p := w p.",
            2,
            "mix",
        ),
        ("Define nested : prop by nested. #assert nested.", 0, ""),
    ] {
        let run = linc(&["test", "-"], block);
        assert!(run.code == code && run.stderr.contains(message), "{block}\n{}", run.stderr);
    }
}

#[test]
fn the_rules_for_one_fixed_point_refuse_a_nested_block() {
    let text = "Define nested inductive u : prop, coinductive v : prop by u := v ; v := u.
        Define nested coinductive p : prop, inductive q : prop by p := q ; q := p.";
    for (statement, rest) in [
        ("v", "proof. CIR true true. trueR. trueR. trueR. qed."),
        ("q -> false", "proof. impR. IL 1 false false. init 1. init 1. init 1. qed."),
        ("u", "proof. IR X. qed."),
        ("p -> false", "proof. impR. CIL 1 X. qed."),
        (
            "v",
            "coinduction. lemma L1 v. clause 1. unfoldR. apply L1. qed. end. proof. apply L1. qed.",
        ),
    ] {
        let refusal =
            session(text).check(&format!("linc certificate 1. statement ({statement}). {rest}"));
        assert!(refusal.as_ref().unwrap_err().message().contains("nested"), "{refusal:?}");
    }
    let run = linc(
        &["prove", "-", "--timeout", "2"],
        &format!("{text} Theorem a : v. Theorem b : q -> false."),
    );
    assert!(run.code != 0 && !run.stdout.contains(": proved"), "{}", run.stdout);
}

#[test]
fn an_endless_run_is_a_lasso_whose_outermost_goal_is_inductive() {
    let goals = |goal: &str| {
        let json = linc(&["query", FAIRNESS, "-e", goal, "--why", "--json"], "").json();
        let trace = json["trace"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["goal"].as_str().unwrap().to_owned());
        Vec::from_iter(trace.skip(json["loop"].as_u64().unwrap() as usize))
    };
    assert_eq!(
        goals("seldom done idle"),
        ["quiet done idle", "quiet done sent", "seldom done done", "quiet done done"]
    );
    assert_eq!(goals("fair jammed"), ["soon jammed"]);
}

#[test]
fn the_export_keeps_the_order_and_the_kinds() {
    let export = linc(&["export", FAIRNESS], "").stdout;
    assert!(export.contains(r#"(nested (inductive "seldom") (coinductive "quiet"))"#), "{export}");
}

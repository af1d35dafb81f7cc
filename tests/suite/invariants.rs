//! Sweeps: where they decide an invariant, and where they must leave it to the tables.

use std::num::NonZeroUsize;

use crate::common::{seeds, session, verdict};
use fastrand::Rng;
use linc::{Session, Strategy, Verdict};

fn each_way(text: &str) -> impl Iterator<Item = Session> {
    [(Strategy::Tabled, 1), (Strategy::Tabled, 3), (Strategy::Breadth, 1)].into_iter().map(
        |(strategy, jobs)| {
            let mut session = session(text);
            session.set_strategy(strategy);
            session.set_jobs(NonZeroUsize::new(jobs).unwrap());
            session
        },
    )
}

#[test]
fn random_invariants_agree_with_iteration_and_are_certified() {
    for seed in 0..seeds(30) {
        let (random, count) = (&mut Rng::with_seed(seed), 40);
        let edges: Vec<_> = (0..70).map(|_| [(); 2].map(|()| random.usize(..count))).collect();
        let [bad, excused] = [(); 2].map(|()| random.usize(..count));
        let facts: Vec<_> =
            edges.iter().map(|[from, to]| format!("step [{from}] [{to}]")).collect();
        // An excused state holds by its second clause, after its first has assumed its successors.
        let text = format!(
            r"Define step : list nat -> list nat -> prop by {}.
            Define coinductive safe : list nat -> prop by
              safe S := (forall T, step S T -> safe T) /\ S \= [{bad}] ; safe [{excused}].",
            facts.join(" ; ")
        );
        let mut holds = vec![true; count];
        for state in (0..count * count).map(|it| it % count).filter(|&it| it != excused) {
            holds[state] =
                state != bad && edges.iter().all(|&[from, to]| from != state || holds[to]);
        }
        for mut session in each_way(&text) {
            let first = random.usize(..count);
            let evidence = session.certify(&format!("safe [{first}]")).unwrap();
            match (evidence.verdict(), holds[first]) {
                (Verdict::Proved, true) | (Verdict::Refuted, false) => {}
                other => panic!("seed {seed}, state {first}: {other:?}"),
            }
            for (state, &holds) in holds.iter().enumerate() {
                assert_eq!(
                    verdict(&mut session, &format!("safe [{state}]")) == "proved",
                    holds,
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn a_near_fault_is_found_among_infinitely_many_states() {
    let text = r"Define step : nat -> nat -> nat -> nat -> prop by
          step X Y X Z := Z #= Y + 1 ; step X Y Z Y := Z #= X + 1.
        Define coinductive safe : nat -> nat -> prop by
          safe X Y := not (X = 3 /\ Y = 4) /\ forall U V, step X Y U V -> safe U V.";
    each_way(text).for_each(|mut it| assert_eq!(verdict(&mut it, "safe 0 0"), "no_proof"));
}

#[test]
fn a_state_that_cannot_be_packed_goes_to_the_tables() {
    for (next, last) in [(r"lam (x\ x)", "proved"), ("s z", "proved"), ("bad", "no_proof")] {
        let long = format!("{}{next}{}", "s (".repeat(300), ")".repeat(300));
        let text = format!(
            r"Kind i type. Type z, bad i. Type s i -> i. Type lam (i -> i) -> i.
            Define step : i -> i -> prop by step z ({next}) ; step z ({long}) ; step (s X) X.
            Define coinductive safe : i -> prop by safe S := S \= bad /\ forall T, step S T -> safe T."
        );
        each_way(&text).for_each(|mut it| assert_eq!(verdict(&mut it, "safe z"), last));
    }
}

#[test]
fn packed_states_count_as_entries_and_serve_the_next_query() {
    let text = r"Define coinductive ring : nat -> prop by ring N := forall M, M #= (N + 1) mod 500 -> ring M.";
    for mut session in each_way(text) {
        for goal in ["ring 0", "ring 7"] {
            assert_eq!(verdict(&mut session, goal), "proved");
            assert_eq!(session.statistics().entries, 500);
        }
        assert_eq!(session.statistics().predicates[0].hits, 2);
    }
}

#[test]
fn an_endless_state_does_not_hide_a_fault_that_the_tables_find() {
    let text = r"Define step : nat -> nat -> prop by step 0 5 ; step 0 1 ; step 1 2 ; step 2 3.
        Define up : nat -> prop by up X := Y #= X + 1 /\ up Y.
        Define good : nat -> prop by good 0 ; good 1 ; good 2 ; good 5 := up 0.
        Define coinductive safe : nat -> prop by safe X := good X /\ forall Y, step X Y -> safe Y.";
    assert_eq!(verdict(&mut session(text), "safe 0"), "no_proof");
}

#[test]
fn an_open_goal_gives_its_other_answers_after_a_sweep_and_waves_have_given_up() {
    let text = r"Kind i type. Type a, b, c, d i. Type lam (i -> i) -> i. Type stuck i -> prop.
        Define edge : i -> i -> prop by edge a b ; edge b c ; edge c d ; edge d a.
        Define inductive reach : i -> prop by reach a ; reach Y := reach X /\ edge X Y.
        Define step : i -> i -> prop by step a (lam x\ x) ; step b c ; step b d.
        Define inductive good : i -> prop by good a ; good b ; good c := stuck c ; good (lam _).
        Define coinductive safe : i -> prop by safe X := good X /\ forall Y, step X Y -> safe Y.";
    for goal in [r"reach X /\ safe a /\ X = d", r"reach X /\ (safe b \/ X = d)"] {
        each_way(text).for_each(|mut it| assert_eq!(verdict(&mut it, goal), "proved", "{goal}"));
    }
}

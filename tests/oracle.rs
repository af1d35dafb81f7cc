//! The search agrees with fixed-point iteration, in whatever order the goals are asked.

mod common;

use std::num::NonZeroUsize;
use std::time::Duration;

use common::oracle::{Profile, World};
use linc::Strategy;

fn agrees(profile: Profile, strategy: Strategy, jobs: usize, seeds: u64) {
    let (seeds, mut verdicts) = (common::seeds(seeds), [0, 0]);
    let tableless = matches!(strategy, Strategy::Dfs | Strategy::Deepening);
    for seed in 0..seeds {
        let mut world = World::new(profile, seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        let mut session = common::session(&text);
        session.set_strategy(strategy);
        session.set_jobs(NonZeroUsize::new(jobs).unwrap());
        if tableless {
            session.set_timeout(Some(Duration::from_millis(5)));
        }
        for (goal, holds) in goals {
            let (verdict, expected) =
                (common::verdict(&mut session, &goal), if holds { "proved" } else { "no_proof" });
            assert!(
                verdict == expected || tableless && verdict.contains("time limit"),
                "seed {seed}: {goal}: {verdict}\n{text}"
            );
            verdicts[usize::from(holds)] += u64::from(verdict == expected);
        }
    }
    assert!(verdicts.iter().all(|&count| count > 5 * seeds), "too one-sided: {verdicts:?}");
}

#[test]
fn nested_fixed_points_with_ground_calls() {
    agrees(Profile::Ground, Strategy::Tabled, 1, 1000);
}

#[test]
fn left_recursion_and_calls_with_variables() {
    agrees(Profile::Open, Strategy::Tabled, 1, 1000);
}

#[test]
fn goals_that_wait_inside_tables() {
    agrees(Profile::Waiting, Strategy::Tabled, 1, 1000);
}

#[test]
fn breadth_portfolio_and_two_jobs() {
    for (strategy, jobs) in [
        (Strategy::Breadth, 1),
        (Strategy::Breadth, 3),
        (Strategy::Tabled, 2),
        (Strategy::Portfolio, 1),
    ] {
        [Profile::Ground, Profile::Open, Profile::Waiting]
            .into_iter()
            .for_each(|profile| agrees(profile, strategy, jobs, 200));
    }
}

#[test]
fn without_tables() {
    for strategy in [Strategy::Dfs, Strategy::Deepening] {
        agrees(Profile::Ground, strategy, 1, 100);
        agrees(Profile::Open, strategy, 1, 10);
    }
}

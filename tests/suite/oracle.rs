//! The search agrees with fixed-point iteration, in whatever order the goals are asked.

use crate::common;
use std::num::NonZeroUsize;
use std::time::Duration;

use crate::common::oracle::{Profile, World};
use linc::Strategy;

/// Such a strategy does not end on all of these goals.
fn is_tableless(strategy: Strategy) -> bool {
    matches!(strategy, Strategy::Dfs | Strategy::Deepening)
}

fn agrees(profile: Profile, strategy: Strategy, jobs: usize, seeds: u64) {
    let (seeds, mut verdicts) = (common::seeds(seeds), [0, 0]);
    let tableless = is_tableless(strategy);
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
    agrees(Profile::Ground, Strategy::Tabled, 1, 400);
}

#[test]
fn left_recursion_and_calls_with_variables() {
    agrees(Profile::Open, Strategy::Tabled, 1, 400);
}

#[test]
fn goals_that_wait_inside_tables() {
    agrees(Profile::Waiting, Strategy::Tabled, 1, 400);
}

#[test]
fn guards_on_the_left() {
    agrees(Profile::Guards, Strategy::Tabled, 1, 400);
}

#[test]
fn every_other_strategy_and_several_jobs() {
    let others = Strategy::ALL[1..].iter().map(|&strategy| (strategy, 1));
    for (strategy, jobs) in others.chain([(Strategy::Breadth, 3), (Strategy::Tabled, 2)]) {
        let seeds = if is_tableless(strategy) { [15, 2, 0, 3] } else { [30; 4] };
        let profiles = [Profile::Ground, Profile::Open, Profile::Waiting, Profile::Guards];
        for (profile, seeds) in profiles.into_iter().zip(seeds).filter(|it| it.1 > 0) {
            agrees(profile, strategy, jobs, seeds);
        }
    }
}

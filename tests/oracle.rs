//! The search agrees with fixed-point iteration, in whatever order the goals are asked.

mod common;

use common::oracle::{Profile, World};

fn agrees(profile: Profile, seeds: u64) {
    let seeds = common::seeds(seeds);
    let mut verdicts = [0, 0];
    for seed in 0..seeds {
        let mut world = World::new(profile, seed);
        let (text, mut goals) = (world.text(), world.goals());
        world.rng.shuffle(&mut goals);
        let mut session = common::session(&text);
        for (goal, holds) in goals {
            let expected = if holds { "proved" } else { "no_proof" };
            assert_eq!(
                common::verdict(&mut session, &goal),
                expected,
                "seed {seed}: {goal}\n{text}"
            );
            verdicts[usize::from(holds)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 10 * seeds), "too one-sided: {verdicts:?}");
}

#[test]
fn nested_fixed_points_with_ground_calls() {
    agrees(Profile::Ground, 1000);
}

#[test]
fn left_recursion_and_calls_with_variables() {
    agrees(Profile::Open, 1000);
}

#[test]
fn goals_that_wait_inside_tables() {
    agrees(Profile::Waiting, 1000);
}

//! Random specifications beyond the first order, for which no oracle knows the answers. The search
//! must not panic, prove a goal and its negation, or depend on the strategy, and the kernel must
//! accept what it proves.
//!
//! For a long run: `LINC_SEEDS=10000 cargo test --release --test suite higher_order -- --nocapture`.
//! `LINC_FIRST_SEED` skips seeds, and `LINC_VERBOSE` shows each verdict that has no certificate.

use crate::common;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use crate::common::generator::Generator;
use linc::{Fault, Session, Strategy, Verdict};

const GOALS_PER_SEED: usize = 20;

/// Each strategy with one job, the default first, and then the default with two.
fn settings() -> impl Iterator<Item = (Strategy, usize)> {
    Strategy::ALL.iter().map(|&it| (it, 1)).chain([(Strategy::default(), 2)])
}

/// Many goals do not end. A limit only turns a verdict into `unknown`, which no property forbids.
fn session(text: &str, (strategy, jobs): (Strategy, usize)) -> Session {
    let mut session = common::session(text);
    session.set_timeout(Some(Duration::from_millis(10)));
    session.set_strategy(strategy);
    session.set_jobs(NonZeroUsize::new(jobs).unwrap());
    session
}

/// Whether the goal is proved, if there is a verdict.
fn decided(verdict: &Verdict) -> Option<bool> {
    (!matches!(verdict, Verdict::Unknown(_))).then_some(matches!(verdict, Verdict::Proved))
}

#[derive(Default)]
struct Tally {
    counts: BTreeMap<String, usize>,
    failures: Vec<String>,
}

impl Tally {
    fn count(&mut self, what: &str) {
        *self.counts.entry(what.to_owned()).or_default() += 1;
    }

    /// Asks a goal under every strategy, and says whether it is proved.
    fn ask(&mut self, sessions: &mut [Session], goal: &str, context: &str) -> Option<bool> {
        let (main, rivals) = sessions.split_first_mut().unwrap();
        // A goal can be refused as not stratified.
        let evidence = main
            .certify(goal)
            .inspect_err(|it| assert_eq!(it.fault(), Fault::Definition, "{it}"))
            .ok()?;
        let verdict = decided(evidence.verdict());
        self.count(match evidence.verdict() {
            Verdict::Proved => "proved",
            Verdict::Refuted => "refuted",
            Verdict::NoProof => "no_proof",
            _ => "unknown",
        });
        if let (Some(true), Err(why)) = (verdict, evidence.certificate()) {
            let excuses = ["outside the logic", "formula as data", "compares formulas", "limit"];
            let excuse = excuses.into_iter().find(|it| why.message().contains(it));
            self.count(&format!("proved without a certificate: {}", excuse.unwrap_or("a gap")));
            let report = format!("{goal}: {}\n{context}", why.message());
            if std::env::var_os("LINC_VERBOSE").is_some() {
                println!("{report}");
            }
        }
        for (rival, name) in rivals.iter_mut().zip(settings().skip(1)).filter(|_| verdict.is_some())
        {
            if decided(&rival.ask(goal).unwrap()).is_some_and(|it| Some(it) != verdict) {
                self.failures.push(format!("{goal}: {name:?} disagrees\n{context}"));
            }
        }
        verdict
    }
}

#[test]
fn verdicts_are_consistent_and_certified() {
    let first = std::env::var("LINC_FIRST_SEED").map_or(0, |it| it.parse().unwrap());
    let (seeds, mut tally) = (common::seeds(60), Tally::default());
    for seed in first..first + seeds {
        let mut generator = Generator::new(seed);
        let context = format!("seed {seed}:\n{}", generator.text);
        let mut sessions: Vec<_> = settings().map(|it| session(&generator.text, it)).collect();
        for _ in 0..GOALS_PER_SEED {
            let (goal, negation) = generator.goal();
            let both = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                [&goal, &negation].map(|it| tally.ask(&mut sessions, it, &context))
            }));
            match both {
                Ok([Some(true), Some(true)]) if !generator.non_logical => tally
                    .failures
                    .push(format!("{goal}: proved, and so is its negation\n{context}")),
                Ok(_) => {}
                Err(_) => {
                    tally.failures.push(format!("{goal}: a panic\n{context}"));
                    break;
                }
            }
        }
    }
    println!("{:#?}", tally.counts);
    assert!(tally.failures.is_empty(), "{}", tally.failures.join("\n"));
    let enough = |verdict: &str| tally.counts[verdict] > 4 * seeds as usize;
    assert!(enough("proved") && enough("refuted"), "too few verdicts: {:?}", tally.counts);
}

//! Instances of a statement that seem to be false. The engine and the kernel have the last word.
//!
//! Several searches take turns. Some go through all derivations of the hypotheses by size, each in its own
//! order, and one draws random derivations. The turns are counted in work and the seed is fixed, so what
//! is found does not depend on the speed of the machine.

mod heap;
mod program;
mod property;
mod shrink;
mod solver;
mod unify;

pub use property::{Instance, Property};

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rustc_hash::FxHashSet;

use crate::derivation::Term;
use crate::spec::Spec;
use program::Program;
use solver::{Bounds, Event, Plan, Solver};

/// The work in one turn of a search.
const TURN: u64 = 1 << 12;
/// The rounds of turns in which a smaller counterexample may still turn up.
const AFTERWARDS: usize = 64;
/// A search pauses while it has this many instances that nobody has asked for.
const BACKLOG: usize = 32;
/// The largest size of derivations that are enumerated.
const LARGEST: u32 = 64;
/// The most instances that are remembered.
const REMEMBERED: usize = 1 << 16;
/// After this many false alarms, no instance is urgent.
const ALARMS: u32 = 4;

/// One of the searches.
struct Lane {
    solver: Solver,
    /// `None` if it is random.
    plan: Option<Plan>,
    /// How many searches it has begun. They go through the properties in turn.
    begun: usize,
    /// The work at which the current one is dropped.
    until: u64,
    /// The work that its turns so far add up to.
    due: u64,
    /// The instances that it could not decide.
    doubtful: VecDeque<Instance>,
}

impl Lane {
    /// Begins the next search, unless there is none.
    fn begin(&mut self, properties: usize) -> Option<()> {
        let (size, property) = ((self.begun / properties) as u32, self.begun % properties);
        let (plan, bounds) = match (self.plan, &mut self.solver.random) {
            (Some(plan), _) => {
                if property == 0 {
                    let is_incomplete = std::mem::take(&mut self.solver.incomplete);
                    (size == 0 || is_incomplete && size <= LARGEST).then_some(())?;
                }
                self.until = u64::MAX;
                (plan, Bounds { size, depth: 2 * size + 4 })
            }
            (None, random) => {
                let random = random.as_mut()?;
                let plans = [0, 0, 0, 1, 1, 2, 2].map(Plan::Derive);
                let plan = plans.get(random.usize(..=plans.len())).copied().unwrap_or(Plan::Guess);
                let (size, depth) = (random.u32(4..40), random.u32(2..8));
                self.until = self.solver.work() + 200 * u64::from(size);
                (plan, Bounds { size, depth })
            }
        };
        self.begun += 1;
        self.solver.begin(property, plan, bounds, &[]);
        Some(())
    }
}

pub struct Instances<'a> {
    spec: &'a Spec,
    pub properties: Vec<Property>,
    program: Rc<Program>,
    /// It is empty once all instances have been seen.
    lanes: Vec<Lane>,
    /// The instances that seem to be counterexamples, the smallest last.
    suspects: Vec<Instance>,
    /// What the lanes that have ended could not decide.
    doubtful: VecDeque<Instance>,
    seen: FxHashSet<Instance>,
    /// How often suspects have been handed out.
    alarms: u32,
    /// The time of all turns.
    pub spent: Duration,
}

impl<'a> Instances<'a> {
    pub fn new(spec: &'a Spec, statement: &Term) -> Instances<'a> {
        let mut properties = Property::all(spec, statement);
        let program = Rc::new(Program::new(spec, &mut properties));
        let is_new = |&order: &usize| {
            (0..order)
                .all(|it| program.goals.iter().any(|goal| goal.orders[it] != goal.orders[order]))
        };
        let plans = (0..3).filter(is_new).map(Plan::Derive).chain([Plan::Guess]).map(Some);
        let lane = |plan: Option<Plan>| {
            let solver = Solver::new(&program, plan.is_none().then(|| Rng::with_seed(0)));
            let (due, doubtful) = (solver.work(), VecDeque::new());
            Lane { solver, plan, begun: 0, until: 0, due, doubtful }
        };
        let lanes = plans.chain([None]).filter(|_| !properties.is_empty()).map(lane).collect();
        let (suspects, doubtful, seen, alarms, spent) = Default::default();
        Instances { spec, properties, program, lanes, suspects, doubtful, seen, alarms, spent }
    }

    /// Whether an instance is waiting that is worth an interruption of the proof search.
    pub fn is_urgent(&self) -> bool {
        !self.suspects.is_empty() && self.alarms < ALARMS
    }

    /// Gives each search a turn, and says whether any has taken it.
    pub fn round(&mut self) -> bool {
        let (started, count) = (Instant::now(), self.properties.len());
        let (mut has_worked, mut ended) = (false, None);
        for (place, lane) in self.lanes.iter_mut().enumerate() {
            let has_room =
                |lane: &Lane, suspects: usize| lane.doubtful.len().max(suspects) < BACKLOG;
            if !has_room(lane, self.suspects.len()) {
                continue;
            }
            has_worked = true;
            lane.due += match lane.plan {
                Some(Plan::Derive(_)) => TURN,
                Some(Plan::Guess) => TURN / 2,
                None => TURN * 2,
            };
            while lane.solver.work() < lane.due && has_room(lane, self.suspects.len()) {
                match lane.solver.advance(lane.due.min(lane.until)) {
                    Event::Paused if lane.solver.work() < lane.until => {}
                    Event::Paused | Event::Exhausted => {
                        if lane.begin(count).is_none() {
                            ended = Some(place);
                            break;
                        }
                    }
                    Event::Solution => {
                        let Some((values, is_sure)) = lane.solver.solution() else { continue };
                        let instance = Instance { property: (lane.begun - 1) % count, values };
                        if self.seen.len() == REMEMBERED {
                            self.seen.clear();
                        }
                        match (self.seen.insert(instance.clone()), is_sure) {
                            (false, _) => {}
                            (true, true) => self.suspects.push(instance),
                            (true, false) => lane.doubtful.push_back(instance),
                        }
                    }
                }
            }
            lane.due = lane.due.min(lane.solver.work());
            if ended.is_some() {
                break;
            }
        }
        // A search that has ended below the largest size has seen all that there is.
        if let Some(place) = ended {
            let is_complete = self.lanes[place].begun / count <= LARGEST as usize;
            let ended = if is_complete { 0..self.lanes.len() } else { place..place + 1 };
            self.doubtful.extend(self.lanes.drain(ended).flat_map(|it| it.doubtful));
        }
        self.spent += started.elapsed();
        has_worked
    }

    /// Whether there is no instance left.
    pub fn is_exhausted(&self) -> bool {
        self.lanes.is_empty() && self.suspects.is_empty() && self.doubtful.is_empty()
    }

    /// The next instances to look at, the smallest first, and whether they seem to be false. There may be
    /// none yet. The search for smaller ones ends when `halt` says so.
    pub fn next(&mut self, halt: &dyn Fn() -> bool) -> (Vec<Instance>, bool) {
        let has_doubts = self.lanes.iter().any(|it| !it.doubtful.is_empty());
        if self.suspects.is_empty() && self.doubtful.is_empty() && !has_doubts {
            self.round();
        }
        if self.is_urgent() {
            self.alarms += 1;
            return (self.smallest(halt), true);
        }
        let queues = self.lanes.iter_mut().map(|it| &mut it.doubtful).chain([&mut self.doubtful]);
        let queue = queues.filter(|it| !it.is_empty()).min_by_key(|it| it[0].size());
        let instance = self.suspects.pop().or_else(|| queue?.pop_front());
        (Vec::from_iter(instance), false)
    }

    /// The suspects, and what a little more search and shrinking make of them.
    fn smallest(&mut self, halt: &dyn Fn() -> bool) -> Vec<Instance> {
        let mut all = Vec::new();
        for _ in 0..AFTERWARDS {
            all.append(&mut self.suspects);
            all.sort_by_key(Instance::size);
            all.truncate(BACKLOG);
            if halt() || all[0].size() <= 2 * all[0].values.len() || !self.round() {
                break;
            }
        }
        let mut solver = Solver::new(&self.program, None);
        let property = &self.properties[all[0].property];
        all.extend(shrink::shrink(self.spec, &mut solver, property, all[0].clone()).drain(1..));
        all.sort_by_key(Instance::size);
        all
    }
}

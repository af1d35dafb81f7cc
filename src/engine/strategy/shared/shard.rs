//! The goals that one worker owns, and the edges that lead to them. It knows goals only as bytes.
//!
//! As in [waves](crate::engine::fixpoint::Waves), a goal is evaluated with those that it calls *assumed*, unless
//! it has been told that they have *turned*. The owner of a goal that turns tells all who have assumed it, and
//! they are evaluated again. When nothing is left to do, the goals that *stand* are a fixed point.
//!
//! At first a goal keeps only the first edge that leads to it. Those form a tree, so a turn goes up to the root if
//! each goal on the way turns too, as with an invariant. If one does not, the search begins again with all edges.
//! It also begins again now and then while goals turn, to leave behind those that the root no longer rests on.

use std::collections::VecDeque;

use super::record::{GoalId, ROOT, Record};
use super::set::{ByteSet, hash};
use crate::cluster::{Halt, Order, Task, WorkerId};
use crate::engine::mode::Time;

/// So many records are looked up side by side, so that their waits for memory overlap.
const BATCH: usize = 32;
/// The most goals, edges or notices.
const MOST: usize = 1 << 31;
const NO_EDGE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Queued,
    /// It has stood, and one that it assumed has turned.
    Doubted,
    Standing,
    Turned,
}

struct Goal {
    /// The last phase that has assumed it. Unless it has turned, its state and its edges are of that phase.
    phase: u32,
    state: State,
    /// The latest edge that leads to it.
    edge: u32,
    /// Later than each turn that it has been told of, or 0 if there is none.
    time: Time,
    is_gathered: bool,
}

struct Edge {
    worker: WorkerId,
    caller: GoalId,
    /// The one before it that leads to the same goal.
    next: u32,
}

/// The goals that an evaluation has called, one after another.
#[derive(Default)]
pub struct Calls {
    pub bytes: Vec<u8>,
    /// Where each ends, and whether it was known to have turned.
    pub ends: Vec<(usize, bool)>,
}

/// A record that no worker sends.
#[derive(Debug)]
pub struct Malformed;

pub struct Shard {
    keys: ByteSet,
    goals: Vec<Goal>,
    edges: Vec<Edge>,
    /// The number of a goal, and then the key of one that it has been told has turned.
    notices: ByteSet,
    queue: VecDeque<GoalId>,
    /// For each phase before this one, whether its search came to its end.
    were_complete: Vec<bool>,
    /// There is none once the phase has been halted.
    task: Option<Task>,
    /// The evaluations of this phase, and how many there were when it first met a turn.
    evaluations: u64,
    first_turn: Option<u64>,
    /// For each worker, the records for it.
    pub outboxes: Vec<Vec<u8>>,
    /// For worker 0: when the first goal has turned, if it has, and the records of the goals that it has gathered.
    pub root: Option<Time>,
    pub gathered: Vec<u8>,
}

/// The worker that owns a goal, among so many.
pub fn owner(key: &[u8], workers: usize) -> usize {
    (((hash(key) >> 32) * workers as u64) >> 32) as usize
}

fn notice(caller: GoalId, key: &[u8]) -> smallvec::SmallVec<[u8; 128]> {
    caller.to_le_bytes().iter().chain(key).copied().collect()
}

impl Shard {
    pub fn new(workers: usize) -> Shard {
        let (keys, goals, edges, notices, queue, were_complete, gathered) = Default::default();
        let (task, evaluations, first_turn, root) = Default::default();
        let outboxes = vec![Vec::new(); workers];
        Shard {
            keys,
            goals,
            edges,
            notices,
            queue,
            were_complete,
            task,
            evaluations,
            first_turn,
            outboxes,
            root,
            gathered,
        }
    }

    pub fn len(&self) -> usize {
        self.goals.len()
    }

    pub fn is_full(&self) -> bool {
        self.goals.len().max(self.edges.len()).max(self.notices.len()) >= MOST
    }

    /// The memory that its keys have taken.
    pub fn bytes(&self) -> usize {
        self.keys.bytes()
    }

    pub fn key(&self, goal: GoalId) -> &[u8] {
        self.keys.get(goal)
    }

    /// Whether a goal has been told that one that it calls has turned.
    #[inline]
    pub fn has_heard(&self, caller: GoalId, key: &[u8]) -> bool {
        self.goals[caller as usize].time > 0 && self.notices.find(&notice(caller, key)).is_some()
    }

    /// Ends a phase, and readies it for the next.
    pub fn begin(&mut self, Order { was_complete, task }: Order) {
        self.halt();
        self.were_complete.push(was_complete);
        self.edges.clear();
        (self.task, self.evaluations, self.first_turn, self.root) = (Some(task), 0, None, None);
        if let Task::Gather { .. } = task {
            self.goals.iter_mut().for_each(|goal| goal.is_gathered = false);
        }
    }

    /// Leaves the rest of the phase undone.
    pub fn halt(&mut self) {
        self.task = None;
        self.queue.clear();
        self.outboxes.iter_mut().for_each(Vec::clear);
    }

    pub fn is_halted(&self) -> bool {
        self.task.is_none()
    }

    pub fn has_work(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The goal to evaluate next.
    pub fn next(&mut self) -> Option<GoalId> {
        self.queue.pop_front()
    }

    /// Takes in the records that a worker has sent.
    pub fn receive(&mut self, from: WorkerId, mut bytes: &[u8]) -> Result<(), Malformed> {
        let mut batch = Vec::with_capacity(BATCH);
        while !bytes.is_empty() {
            while batch.len() < BATCH && !bytes.is_empty() {
                let (record, key) = Record::read(&mut bytes).ok_or(Malformed)?;
                let hash = hash(key);
                self.keys.prefetch(hash);
                batch.push((record, key, hash));
            }
            let guesses: [_; BATCH] = std::array::from_fn(|it| self.keys.guess(batch.get(it)?.2));
            for goal in guesses.into_iter().flatten() {
                prefetch_index::prefetch_index(&self.goals, goal as usize);
                prefetch_index::prefetch_index(self.key(goal), 0);
            }
            for (record, key, hash) in batch.drain(..) {
                match (record, self.task) {
                    (Record::Turned(caller, time), _) => self.hear(caller, key, time)?,
                    (Record::Assumed(caller), Some(Task::Search { keeps_edges, .. })) => {
                        self.assume((from, caller), (key, hash), keeps_edges)
                    }
                    (Record::Wanted, Some(Task::Gather { most })) => self.gather(key, most),
                    (Record::Settled(_), Some(Task::Gather { .. })) => {
                        record.write(key, &mut self.gathered)
                    }
                    (_, None) => {}
                    _ => return Err(Malformed),
                }
            }
        }
        Ok(())
    }

    fn is_settled(&self, goal: &Goal) -> bool {
        goal.state == State::Turned || self.were_complete.get(goal.phase as usize) == Some(&true)
    }

    #[inline]
    fn assume(
        &mut self,
        (worker, caller): (WorkerId, GoalId),
        (key, hash): (&[u8], u64),
        keeps_edges: bool,
    ) {
        let (phase, (id, is_new)) = (self.were_complete.len() as u32, self.keys.insert(hash, key));
        if is_new {
            self.goals.push(Goal {
                phase: u32::MAX,
                state: State::Queued,
                edge: NO_EDGE,
                time: 0,
                is_gathered: false,
            });
        }
        let is_settled = self.is_settled(&self.goals[id as usize]);
        let goal = &mut self.goals[id as usize];
        if goal.state == State::Turned {
            return Record::Turned(caller, goal.time)
                .write(key, &mut self.outboxes[worker as usize]);
        } else if is_settled || goal.phase == phase && !keeps_edges {
            return;
        } else if goal.phase != phase {
            (goal.phase, goal.state, goal.edge) = (phase, State::Queued, NO_EDGE);
            self.queue.push_back(id);
        }
        self.edges.push(Edge { worker, caller, next: goal.edge });
        goal.edge = self.edges.len() as u32 - 1;
    }

    /// A goal that `caller` has assumed has turned. That is news of the first importance.
    fn hear(&mut self, caller: GoalId, key: &[u8], time: Time) -> Result<(), Malformed> {
        if caller == ROOT {
            self.root = Some(time);
            return Ok(());
        }
        let (goal, notice) =
            (self.goals.get_mut(caller as usize).ok_or(Malformed)?, notice(caller, key));
        if goal.state != State::Turned && self.notices.insert(hash(&notice), &notice).1 {
            goal.time = goal.time.max(time.saturating_add(1));
            self.first_turn.get_or_insert(self.evaluations);
            if goal.state == State::Standing && self.task.is_some() {
                goal.state = State::Doubted;
                self.queue.push_front(caller);
            }
        }
        Ok(())
    }

    fn gather(&mut self, key: &[u8], most: u64) {
        let Some(id) = self.keys.find(key).filter(|&it| self.is_settled(&self.goals[it as usize]))
        else {
            return;
        };
        let goal = &mut self.goals[id as usize];
        if self.evaluations < most && !std::mem::replace(&mut goal.is_gathered, true) {
            let time = if goal.state == State::Turned { goal.time } else { 0 };
            Record::Settled(time).write(key, &mut self.outboxes[0]);
            self.queue.push_back(id);
            self.evaluations += 1;
        }
    }

    /// Takes in the evaluation of a goal. It may have a reason to halt the phase.
    pub fn conclude(&mut self, id: GoalId, has_turned: bool, calls: &Calls) -> Option<Halt> {
        let (task, goal) = (self.task?, &mut self.goals[id as usize]);
        let Task::Search { keeps_edges, patience } = task else {
            // A turn rests on earlier turns, and a goal that stands on those that it assumes.
            let has_turned = goal.state == State::Turned;
            self.send(Record::Wanted, calls, has_turned);
            return None;
        };
        self.evaluations += 1;
        let was_doubted = goal.state == State::Doubted;
        if has_turned {
            (goal.state, goal.time) = (State::Turned, goal.time.max(1));
            let (record, mut next) = (|caller| Record::Turned(caller, goal.time), goal.edge);
            while let Some(edge) = self.edges.get(next as usize) {
                record(edge.caller)
                    .write(self.keys.get(id), &mut self.outboxes[edge.worker as usize]);
                next = edge.next;
            }
            return None;
        }
        goal.state = State::Standing;
        self.send(Record::Assumed(id), calls, false);
        let is_due =
            self.first_turn.is_some_and(|first| self.evaluations >= patience.max(2 * first));
        (is_due || was_doubted && !keeps_edges).then_some(Halt::Again(self.evaluations))
    }

    /// Sends a record to the owners of the calls that had turned, or of the others.
    fn send(&mut self, record: Record, calls: &Calls, turned: bool) {
        let (mut start, workers) = (0, self.outboxes.len());
        for &(end, has_turned) in &calls.ends {
            let key = &calls.bytes[std::mem::replace(&mut start, end)..end];
            if has_turned == turned {
                record.write(key, &mut self.outboxes[owner(key, workers)]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::fixpoint::random::System;
    use crate::spec::Flavour;

    const WORKERS: usize = 3;

    /// Runs a phase, with its steps in a random order. Gives its halt, if it has one.
    fn run(system: &System, shards: &mut [Shard], random: &mut fastrand::Rng) -> Option<Halt> {
        let inductive = system.flavours[0] == Flavour::Inductive;
        while shards.iter().any(|it| it.has_work() || it.outboxes.iter().any(|it| !it.is_empty())) {
            let [from, to] = [(); 2].map(|()| random.usize(..WORKERS));
            let shard = &mut shards[from];
            if random.bool() {
                let records = std::mem::take(&mut shard.outboxes[to]);
                shards[to].receive(from as WorkerId, &records).unwrap();
            } else if let Some(goal) = shard.next() {
                let mut calls = Calls::default();
                let holds = system.evaluate(shard.key(goal)[0].into(), |callee| {
                    let has_turned = shard.has_heard(goal, &[callee as u8]);
                    calls.bytes.push(callee as u8);
                    calls.ends.push((calls.bytes.len(), has_turned));
                    has_turned == inductive
                });
                if let halt @ Some(_) = shard.conclude(goal, holds == inductive, &calls) {
                    return halt;
                }
            }
            if shards[0].root.is_some() {
                return Some(Halt::Decided);
            }
        }
        None
    }

    #[test]
    fn any_order_of_records_gives_the_values_of_plain_iteration() {
        for seed in 0..2000 {
            let (system, random) = (System::new(seed, 1), &mut fastrand::Rng::with_seed(seed));
            let (mut shards, mut was_complete) =
                ([(); WORKERS].map(|()| Shard::new(WORKERS)), false);
            let inductive = system.flavours[0] == Flavour::Inductive;
            let mut phase = |task, record: Record, root: u8| {
                shards.iter_mut().for_each(|it| it.begin(Order { was_complete, task }));
                record.write(&[root], &mut shards[0].outboxes[owner(&[root], WORKERS)]);
                let halt = run(&system, &mut shards, random);
                was_complete = halt.is_none();
                (halt, std::mem::take(&mut shards[0].gathered))
            };
            for root in 0..system.bodies.len().min(3) as u8 {
                let (mut keeps_edges, mut patience) = (false, 2);
                let has_turned = loop {
                    match phase(Task::Search { keeps_edges, patience }, Record::Assumed(ROOT), root)
                        .0
                    {
                        Some(Halt::Again(_)) => (keeps_edges, patience) = (true, 2 * patience),
                        halt => break halt.is_some(),
                    }
                };
                assert_eq!(
                    has_turned == inductive,
                    system.solution[usize::from(root)],
                    "seed {seed}"
                );
                let gathered = phase(Task::Gather { most: u64::MAX }, Record::Wanted, root).1;
                let mut rest = &gathered[..];
                assert!(!rest.is_empty());
                while let Some((record, key)) = Record::read(&mut rest) {
                    let holds = (record != Record::Settled(0)) == inductive;
                    assert_eq!(holds, system.solution[usize::from(key[0])], "seed {seed}");
                }
            }
        }
    }

    #[test]
    fn a_record_about_a_goal_that_it_lacks_is_refused() {
        let mut bytes = Vec::new();
        Record::Turned(7, 1).write(b"goal", &mut bytes);
        assert!(Shard::new(1).receive(0, &bytes).is_err());
        assert!(Shard::new(1).receive(0, &bytes[..3]).is_err());
    }
}

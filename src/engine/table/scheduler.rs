//! Who relies on which unsettled goal, and what has to run again when that changes.
//!
//! This is local solving of a system of equations, after Liu and Smolka. A closed goal that used
//! the provisional value of another is evaluated again if that value changes. Where either goal is
//! open, the rest of the caller's clause is frozen instead, and resumed for each new answer. A
//! component with nothing left to run has reached its fixed point, and is settled as a whole.

use std::num::NonZeroU32;

use prefetch_index::prefetch_index;
use rustc_hash::FxHashSet;

use super::components::{Components, NodeId};
use super::signature::Signature;
use super::tasks::{Running, Thread};
use super::{EntryId, Standing, Tables, Truth};
use crate::spec::Flavour;
use crate::term::Cell;

/// A goal that has been evaluated this often waits for the rest of the agenda before it is
/// evaluated again, so that one with many successors sees their changes in batches.
const OFTEN: u32 = 3;

/// A piece of work for a component.
pub enum Task {
    /// Search a goal from its clauses.
    Evaluate(NodeId),
    /// Give a consumer the answers that it has not seen.
    Feed(ConsumerId),
    /// Go on with a search that has paused after an answer.
    Resume(NodeId, Box<Thread>),
}

pub struct Goal {
    pub entry: EntryId,
    pub open: bool,
    /// Whether its search may have side effects.
    impure: bool,
    /// Until it is settled or forgotten.
    pub alive: bool,
    /// Whether it is due for an evaluation.
    pub stale: bool,
    pub running: bool,
    /// How many evaluations have begun.
    pub epoch: u32,
    /// The first link of the list of those who rely on it.
    dependants: Option<LinkId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConsumerId(u32);

/// The frozen rest of a clause of `owner`, which waits for the answers of `source`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Consumer {
    pub owner: NodeId,
    pub source: EntryId,
    pub request: Cell,
    pub signature: Signature,
}

/// The number of a link, from 1.
type LinkId = NonZeroU32;

#[derive(Clone, Copy)]
enum Dependant {
    /// This evaluation of a closed goal.
    Goal(NodeId, NonZeroU32),
    Consumer(ConsumerId),
}

#[derive(Default)]
pub struct Scheduler {
    pub components: Components<Task>,
    /// The tasks under way, each started by the one before.
    pub running: Vec<Running>,
    /// Threads that have ended, for their memory.
    pub spare: Vec<Thread>,
    goals: Vec<Goal>,
    /// Each with the number of answers that it has seen.
    consumers: Vec<(Consumer, u32)>,
    known_consumers: FxHashSet<Consumer>,
    links: Vec<(Dependant, Option<LinkId>)>,
    free_links: Vec<LinkId>,
}

impl Scheduler {
    /// How many tasks are under way.
    pub fn depth(&self) -> usize {
        self.running.len()
    }

    /// Whether no goal has been taken up.
    pub fn is_empty(&self) -> bool {
        self.goals.is_empty()
    }

    /// Whether the goal of the current task has no side effects, if there is a task.
    pub fn is_pure(&self) -> Option<bool> {
        self.running.last().map(|task| !self[task.owner].impure)
    }

    /// Takes up an unexplored entry, with the value that a loop gives it.
    pub fn explore(
        &mut self,
        tables: &mut Tables,
        entry: EntryId,
        flavour: Flavour,
        impure: bool,
    ) -> NodeId {
        tables.muted.iter_mut().filter(|_| impure).for_each(|muted| muted.push(entry));
        let (node, stored) = (self.components.add(flavour), &mut tables[entry]);
        stored.standing = Standing::Provisional(node);
        stored.truth = if flavour == Flavour::Inductive { Truth::No } else { Truth::Yes };
        let (open, alive, stale, running) = (stored.answers.is_some(), true, true, false);
        self.goals.push(Goal {
            entry,
            open,
            impure,
            alive,
            stale,
            running,
            epoch: 0,
            dependants: None,
        });
        node
    }

    /// Notes that the current evaluation of the closed goal `owner` used the value of `source`.
    #[inline(always)]
    pub fn rely(&mut self, owner: NodeId, source: NodeId) {
        let epoch = NonZeroU32::new(self[owner].epoch).expect("an evaluation has begun");
        self.link(source, Dependant::Goal(owner, epoch));
    }

    /// Does [`Self::rely`] for the current task, if its goal is closed, and `source` is closed, up to
    /// date and in a good loop with it.
    #[inline(always)]
    pub fn rely_in_loop(&mut self, source: NodeId, negated: bool) -> bool {
        let owner = self
            .running
            .last()
            .map(|task| task.owner)
            .filter(|&owner| !negated && !self[owner].open && !self[source].stale);
        let owner = owner.filter(|_| self.components.try_loop(source));
        let Some(owner) = owner else { return false };
        self.rely(owner, source);
        true
    }

    /// Begins to fetch what [`Self::rely_in_loop`] will read.
    #[inline(always)]
    pub fn prefetch(&self, source: NodeId) {
        prefetch_index(&self.goals, source.index());
        self.components.prefetch(source);
    }

    /// Adds a consumer, unless there is one just like it.
    pub fn add_consumer(&mut self, consumer: Consumer) -> Option<ConsumerId> {
        self.known_consumers.insert(consumer).then(|| {
            self.consumers.push((consumer, 0));
            ConsumerId(self.consumers.len() as u32 - 1)
        })
    }

    pub fn consumer(&self, consumer: ConsumerId) -> (Consumer, u32) {
        self.consumers[consumer.0 as usize]
    }

    /// Leaves a consumer to wait until `source` has more than the answers it has `seen`.
    pub fn park(&mut self, consumer: ConsumerId, source: NodeId, seen: u32) {
        self.consumers[consumer.0 as usize].1 = seen;
        self.link(source, Dependant::Consumer(consumer));
    }

    #[inline(always)]
    fn link(&mut self, source: NodeId, dependant: Dependant) {
        let id =
            self.free_links.pop().unwrap_or(LinkId::MIN.saturating_add(self.links.len() as u32));
        let link = (dependant, self[source].dependants.replace(id));
        match self.links.get_mut(id.get() as usize - 1) {
            Some(free) => *free = link,
            None => self.links.push(link),
        }
    }

    /// Takes one who still relies on `source` off its list.
    fn unlink(&mut self, source: NodeId) -> Option<Dependant> {
        loop {
            let number = self[source].dependants?;
            let (dependant, next) = self.links[number.get() as usize - 1];
            self[source].dependants = next;
            self.free_links.push(number);
            let current = match dependant {
                Dependant::Goal(node, epoch) => self[node].alive && self[node].epoch == epoch.get(),
                Dependant::Consumer(consumer) => self[self.consumer(consumer).0.owner].alive,
            };
            if current {
                return Some(dependant);
            }
        }
    }

    /// Takes in what a task has `found` for a closed goal.
    pub fn revise(&mut self, tables: &mut Tables, node: NodeId, found: Truth) {
        let (now, entry) = (tables.tick(), &mut tables[self[node].entry]);
        let (truth, last) = match self.components.flavour(node) {
            Flavour::Inductive => (entry.truth.max(found), Truth::Yes),
            Flavour::Coinductive => (entry.truth.min(found), Truth::No),
        };
        if std::mem::replace(&mut entry.truth, truth) == truth {
            return;
        }
        entry.time = now;
        if truth == last {
            entry.standing = Standing::Settled;
            self[node].alive = false;
        }
        self.notify(tables, node);
    }

    /// Schedules those who rely on a goal that has changed.
    ///
    /// To evaluate an impure goal again would repeat its side effects though nobody has called it.
    /// It is forgotten instead, together with all that rely on it.
    pub fn notify(&mut self, tables: &mut Tables, changed: NodeId) {
        let forgets = self[changed].impure && !self[changed].alive;
        let (mut source, mut forgotten) = (Some(changed), Vec::new());
        while let Some(current) = source {
            match self.unlink(current) {
                None => source = forgotten.pop(),
                Some(Dependant::Consumer(consumer)) => {
                    self.components.agenda(current).push_back(Task::Feed(consumer));
                }
                Some(Dependant::Goal(node, _)) if forgets && !self[node].running => {
                    self.forget(tables, node);
                    forgotten.push(node);
                }
                Some(Dependant::Goal(node, _)) if self[node].stale => {}
                Some(Dependant::Goal(node, epoch)) => {
                    self[node].stale = true;
                    match self.components.agenda(node) {
                        agenda if epoch.get() < OFTEN => agenda.push_front(Task::Evaluate(node)),
                        agenda => agenda.push_back(Task::Evaluate(node)),
                    }
                }
            }
        }
    }

    fn forget(&mut self, tables: &mut Tables, node: NodeId) {
        tables[self[node].entry].standing = Standing::Unexplored;
        self[node].alive = false;
    }

    /// The next task that can matter to `wanted`, whose component is dormant. If there is none,
    /// the component is settled.
    pub fn next_task(&mut self, tables: &mut Tables, wanted: NodeId) -> Option<Task> {
        if self[wanted].stale {
            return Some(Task::Evaluate(wanted));
        }
        while let Some(task) = self.components.next_task(wanted) {
            match task {
                Task::Evaluate(node) if !(self[node].alive && self[node].stale) => {}
                Task::Evaluate(node) => match self.unlink(node) {
                    None => self.forget(tables, node),
                    Some(dependant) => {
                        self.link(node, dependant);
                        return Some(task);
                    }
                },
                Task::Feed(consumer) if !self[self.consumer(consumer).0.owner].alive => {}
                Task::Feed(_) | Task::Resume(..) => return Some(task),
            }
        }
        self.settle(tables, wanted);
        None
    }

    /// Settles the dormant component of `node`, if it has nothing left to run.
    pub fn settle(&mut self, tables: &mut Tables, node: NodeId) {
        if !self.components.is_idle(node) {
            return;
        }
        for member in self.components.members(node) {
            let goal = &mut self.goals[member.index()];
            if std::mem::take(&mut goal.alive) {
                let entry = &mut tables[goal.entry];
                entry.standing = Standing::Settled;
                entry.answers.iter_mut().for_each(|answers| answers.seal());
            }
        }
    }

    /// Leaves all that is not settled to be searched again. The answers found so far still hold.
    pub fn abandon(self, tables: &mut Tables) {
        for goal in self.goals.iter().filter(|goal| goal.alive) {
            tables[goal.entry].standing = Standing::Unexplored;
        }
    }
}

impl std::ops::Index<NodeId> for Scheduler {
    type Output = Goal;

    fn index(&self, node: NodeId) -> &Goal {
        &self.goals[node.index()]
    }
}

impl std::ops::IndexMut<NodeId> for Scheduler {
    fn index_mut(&mut self, node: NodeId) -> &mut Goal {
        &mut self.goals[node.index()]
    }
}

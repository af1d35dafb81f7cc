//! Local solving of a system of equations, after Liu and Smolka.
//!
//! A *closed* goal has a truth value. In a loop it is provisionally false if it is inductive, and true
//! if it is coinductive. A closed goal that used the provisional value of another is evaluated again
//! if that value changes. An *open* goal has a growing list of answers. Where either goal is open, the
//! caller leaves a *consumer* instead, which is fed each new answer. A component with nothing left to
//! run has reached its fixed point, and is *completed* as a whole.
//!
//! The caller drives the solver: it [polls](Solver::poll) a goal, runs the [`Task`] that it gets,
//! and [finishes](Solver::finish) or [pauses](Solver::pause) that task. Tasks nest.

use std::num::NonZeroU32;

use prefetch_index::prefetch_index;

use super::components::{BadLoop, Components, NodeId};
use crate::spec::Flavour;

/// A goal that has been evaluated this often waits for the rest of the agenda before it is
/// evaluated again, so that one with many successors sees their changes in batches.
const OFTEN: u32 = 3;
/// A task pauses after this many answers that its caller does not ask for, to let the others run.
const TURN: u32 = 256;

/// The value of a closed goal. An inductive goal starts at `No` and can only rise; a coinductive
/// one starts at `Yes` and can only fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    No,
    /// It has a proof for which some goal waits for good.
    Maybe,
    Yes,
}

/// Where the values of goals are kept. They outlive the solver. `G` is the number of a goal.
pub trait Values<G> {
    /// The goal is taken up as `node`, with the value that a loop gives it.
    fn assume(&mut self, goal: G, node: NodeId, truth: Truth);

    fn truth(&self, goal: G) -> Truth;

    /// The provisional value of a closed goal changes.
    fn revise(&mut self, goal: G, truth: Truth);

    /// The value or the answers of the goal are final.
    fn settle(&mut self, goal: G);

    /// The goal has to be explored anew if it is wanted again.
    fn forget(&mut self, goal: G);
}

/// What the solver must know of a goal.
#[derive(Clone, Copy)]
pub struct Nature {
    pub flavour: Flavour,
    pub open: bool,
    /// Whether its evaluation may have side effects.
    pub impure: bool,
}

/// A piece of work for a component. `P` is the state of a task that has paused.
pub enum Task<P> {
    /// Search a goal from its clauses.
    Evaluate(NodeId),
    /// Give a consumer the answers that it has not seen.
    Feed(ConsumerId),
    /// Go on with a search that has paused after an answer.
    Resume(NodeId, P),
}

/// What a caller has to do to learn more about a goal that is not settled.
pub enum Poll<P> {
    /// Run this task, which has begun, and then look at the goal again.
    Run(Task<P>),
    /// The same, for a goal of the caller's own component whose value is out of date.
    Refresh(Task<P>),
    /// The goal is being searched. Go on with what is known, and leave a dependency.
    Loop,
    /// Nothing: its component has just been completed.
    Completed,
}

/// A goal that has been taken up.
pub struct Node<G> {
    pub goal: G,
    pub open: bool,
    pub impure: bool,
    /// Whether a consumer has worked for it.
    pub has_consumers: bool,
    /// Until it is settled or forgotten.
    alive: bool,
    /// Whether it is due for an evaluation.
    stale: bool,
    running: bool,
    /// How many evaluations have begun.
    epoch: u32,
    /// The first link of the list of those who depend on it.
    dependants: Option<LinkId>,
}

/// The number of a consumer, from 0 in the order in which they are added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConsumerId(pub u32);

/// The number of a link, from 1.
type LinkId = NonZeroU32;

#[derive(Clone, Copy)]
enum Dependant {
    /// This evaluation of a closed goal.
    Goal(NodeId, NonZeroU32),
    Consumer(ConsumerId),
}

/// A task under way.
struct Running {
    /// The goal that it searches for.
    owner: NodeId,
    /// The goal that its caller asks for.
    wanted: NodeId,
    /// The best proof so far, if the owner is closed.
    found: Truth,
    /// The new answers since it last paused, if the owner is open.
    answers: u32,
}

/// The goals that are not settled yet, who depends on which, and what has to run again.
pub struct Solver<G, P> {
    components: Components<Task<P>>,
    /// The tasks under way, each started by the one before.
    running: Vec<Running>,
    nodes: Vec<Node<G>>,
    /// For each consumer, the goal for whose search it works.
    owners: Vec<NodeId>,
    /// The lists of dependants: each link with the next.
    links: Vec<(Dependant, Option<LinkId>)>,
    free_links: Vec<LinkId>,
}

impl<G, P> Default for Solver<G, P> {
    fn default() -> Solver<G, P> {
        let (components, running, nodes, owners, links, free_links) = Default::default();
        Solver { components, running, nodes, owners, links, free_links }
    }
}

impl<G: Copy, P> Solver<G, P> {
    /// Whether no goal has been taken up.
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Whether a task is under way.
    pub fn is_running(&self) -> bool {
        !self.running.is_empty()
    }

    #[inline(always)]
    fn task(&mut self) -> &mut Running {
        self.running.last_mut().expect("a task is under way")
    }

    /// The goal that the current task searches for.
    #[inline(always)]
    pub fn owner(&self) -> NodeId {
        self.running.last().expect("a task is under way").owner
    }

    /// Takes up a goal that is not explored.
    pub fn explore(&mut self, values: &mut impl Values<G>, goal: G, nature: Nature) -> NodeId {
        let Nature { flavour, open, impure } = nature;
        let node = self.components.add(flavour);
        values.assume(
            goal,
            node,
            if flavour == Flavour::Inductive { Truth::No } else { Truth::Yes },
        );
        let (alive, stale, running) = (true, true, false);
        self.nodes.push(Node {
            goal,
            open,
            impure,
            has_consumers: false,
            alive,
            stale,
            running,
            epoch: 0,
            dependants: None,
        });
        node
    }

    /// The current task, or the query, wants more of `node`, perhaps under a negation.
    #[inline]
    pub fn poll(
        &mut self,
        values: &mut impl Values<G>,
        node: NodeId,
        negated: bool,
    ) -> Result<Poll<P>, BadLoop> {
        if self.components.is_active(node) {
            self.components.close_loop(node, negated)?;
            return Ok(match self[node].stale && !self[node].running {
                true => Poll::Refresh(self.begin(Task::Evaluate(node), node)),
                false => Poll::Loop,
            });
        }
        let Some(task) = self.next_task(values, node) else { return Ok(Poll::Completed) };
        self.components.activate(node, self.running.len(), negated);
        Ok(Poll::Run(self.begin(task, node)))
    }

    #[inline]
    fn begin(&mut self, task: Task<P>, wanted: NodeId) -> Task<P> {
        let owner = match task {
            Task::Evaluate(owner) => {
                let node = self.node_mut(owner);
                (node.stale, node.epoch) = (false, node.epoch + 1);
                owner
            }
            Task::Feed(consumer) => self.owners[consumer.0 as usize],
            Task::Resume(owner, _) => owner,
        };
        self.node_mut(owner).running = true;
        self.running.push(Running { owner, wanted, found: Truth::No, answers: 0 });
        task
    }

    /// The current task has found a proof of its closed goal. Says whether that is its first.
    pub fn found(&mut self, truth: Truth) -> bool {
        std::mem::replace(&mut self.task().found, truth) == Truth::No
    }

    /// The current task has found a new answer of its open goal. Says whether it should pause.
    #[inline]
    pub fn answered(&mut self, values: &mut impl Values<G>) -> bool {
        self.notify(values, self.owner());
        let task = self.task();
        task.answers += 1;
        task.owner == task.wanted || task.answers >= TURN
    }

    /// Puts the current task on the agenda, to be resumed from `state`.
    pub fn pause(&mut self, state: P) {
        let owner = self.leave().owner;
        self.components.agenda(owner).push_back(Task::Resume(owner, state));
        self.components.deactivate(self.running.len());
    }

    /// The current task has run its course.
    pub fn finish(&mut self, values: &mut impl Values<G>) {
        let Running { owner, found, .. } = self.leave();
        if !self[owner].open {
            self.revise(values, owner, found);
        }
        if let Some(component) = self.components.deactivate(self.running.len()) {
            self.complete(values, component);
        }
    }

    fn leave(&mut self) -> Running {
        let task = self.running.pop().expect("a task is under way");
        self.node_mut(task.owner).running = false;
        task
    }

    /// Notes that the current evaluation of a closed goal used the value of the closed goal `source`.
    #[inline(always)]
    pub fn depend(&mut self, source: NodeId) {
        let owner = self.owner();
        let epoch = NonZeroU32::new(self[owner].epoch).expect("an evaluation has begun");
        self.link(source, Dependant::Goal(owner, epoch));
    }

    /// Does [`Self::poll`] and [`Self::depend`] at once for a closed `source`, if that is all there is
    /// to do, and says whether it was. This is the commonest loop.
    #[inline(always)]
    pub fn try_depend(&mut self, source: NodeId, negated: bool) -> bool {
        let closed = self.running.last().is_some_and(|task| !self[task.owner].open);
        let plain = closed && !negated && !self[source].stale && self.components.try_loop(source);
        if plain {
            self.depend(source);
        }
        plain
    }

    /// Begins to fetch what [`Self::try_depend`] will read.
    #[inline(always)]
    pub fn prefetch(&self, source: NodeId) {
        prefetch_index(&self.nodes, source.index());
        self.components.prefetch(source);
    }

    /// A new consumer, which goes on with the current task when it is fed.
    pub fn add_consumer(&mut self) -> ConsumerId {
        self.node_mut(self.owner()).has_consumers = true;
        self.owners.push(self.owner());
        ConsumerId(self.owners.len() as u32 - 1)
    }

    /// Leaves a consumer to be fed once, when `source` next changes.
    pub fn subscribe(&mut self, consumer: ConsumerId, source: NodeId) {
        self.link(source, Dependant::Consumer(consumer));
    }

    /// Puts a consumer of the current task at the end of its agenda.
    pub fn feed_later(&mut self, consumer: ConsumerId) {
        self.components.agenda(self.owner()).push_back(Task::Feed(consumer));
    }

    /// Leaves all that is not settled to be searched again. The answers found so far still hold.
    pub fn abandon(self, values: &mut impl Values<G>) {
        self.nodes.iter().filter(|node| node.alive).for_each(|node| values.forget(node.goal));
    }

    #[inline(always)]
    fn node_mut(&mut self, node: NodeId) -> &mut Node<G> {
        &mut self.nodes[node.index()]
    }

    fn is_wanted(&self, consumer: ConsumerId) -> bool {
        self[self.owners[consumer.0 as usize]].alive
    }

    #[inline(always)]
    fn link(&mut self, source: NodeId, dependant: Dependant) {
        let id =
            self.free_links.pop().unwrap_or(LinkId::MIN.saturating_add(self.links.len() as u32));
        let link = (dependant, self.node_mut(source).dependants.replace(id));
        match self.links.get_mut(id.get() as usize - 1) {
            Some(free) => *free = link,
            None => self.links.push(link),
        }
    }

    /// Takes one who still depends on `source` off its list.
    fn unlink(&mut self, source: NodeId) -> Option<Dependant> {
        loop {
            let number = self[source].dependants?;
            let (dependant, next) = self.links[number.get() as usize - 1];
            self.node_mut(source).dependants = next;
            self.free_links.push(number);
            let current = match dependant {
                Dependant::Goal(node, epoch) => self[node].alive && self[node].epoch == epoch.get(),
                Dependant::Consumer(consumer) => self.is_wanted(consumer),
            };
            if current {
                return Some(dependant);
            }
        }
    }

    /// Takes in what a task has `found` for a closed goal. A value that can move no further is final.
    fn revise(&mut self, values: &mut impl Values<G>, node: NodeId, found: Truth) {
        let goal = self[node].goal;
        let before = values.truth(goal);
        let (truth, last) = match self.components.flavour(node) {
            Flavour::Inductive => (before.max(found), Truth::Yes),
            Flavour::Coinductive => (before.min(found), Truth::No),
        };
        if truth == before {
            return;
        }
        values.revise(goal, truth);
        if truth == last {
            values.settle(goal);
            self.node_mut(node).alive = false;
        }
        self.notify(values, node);
    }

    /// Schedules those who depend on a goal that has changed.
    ///
    /// To evaluate an impure goal again would repeat its side effects though nobody has called it.
    /// It is forgotten instead, together with all that depend on it.
    fn notify(&mut self, values: &mut impl Values<G>, changed: NodeId) {
        let forgets = self[changed].impure && !self[changed].alive;
        let (mut source, mut forgotten) = (Some(changed), Vec::new());
        while let Some(current) = source {
            match self.unlink(current) {
                None => source = forgotten.pop(),
                Some(Dependant::Consumer(consumer)) => {
                    self.components.agenda(current).push_back(Task::Feed(consumer));
                }
                Some(Dependant::Goal(node, _)) if forgets && !self[node].running => {
                    self.forget(values, node);
                    forgotten.push(node);
                }
                Some(Dependant::Goal(node, _)) if self[node].stale => {}
                Some(Dependant::Goal(node, epoch)) => {
                    self.node_mut(node).stale = true;
                    match self.components.agenda(node) {
                        agenda if epoch.get() < OFTEN => agenda.push_front(Task::Evaluate(node)),
                        agenda => agenda.push_back(Task::Evaluate(node)),
                    }
                }
            }
        }
    }

    fn forget(&mut self, values: &mut impl Values<G>, node: NodeId) {
        values.forget(self[node].goal);
        self.node_mut(node).alive = false;
    }

    /// The next task that can matter to `wanted`, whose component is dormant. If there is none,
    /// the component is completed.
    fn next_task(&mut self, values: &mut impl Values<G>, wanted: NodeId) -> Option<Task<P>> {
        if self[wanted].stale {
            return Some(Task::Evaluate(wanted));
        }
        while let Some(task) = self.components.next_task(wanted) {
            match task {
                Task::Evaluate(node) if !(self[node].alive && self[node].stale) => {}
                // A goal on which nobody depends any more is not worth another evaluation.
                Task::Evaluate(node) => match self.unlink(node) {
                    None => self.forget(values, node),
                    Some(dependant) => {
                        self.link(node, dependant);
                        return Some(task);
                    }
                },
                Task::Feed(consumer) if !self.is_wanted(consumer) => {}
                Task::Feed(_) | Task::Resume(..) => return Some(task),
            }
        }
        self.complete(values, wanted);
        None
    }

    /// Settles the goals of the dormant component of `node`, if it has nothing left to run.
    fn complete(&mut self, values: &mut impl Values<G>, node: NodeId) {
        if !self.components.is_idle(node) {
            return;
        }
        for member in self.components.members(node) {
            let member = &mut self.nodes[member.index()];
            if std::mem::take(&mut member.alive) {
                values.settle(member.goal);
            }
        }
    }
}

impl<G, P> std::ops::Index<NodeId> for Solver<G, P> {
    type Output = Node<G>;

    fn index(&self, node: NodeId) -> &Node<G> {
        &self.nodes[node.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::super::random::System;
    use super::*;

    #[derive(Clone, Copy, PartialEq)]
    enum Status {
        Unexplored,
        Provisional(NodeId),
        Settled,
    }

    type Table = Vec<(Status, Truth)>;

    impl Values<usize> for Table {
        fn assume(&mut self, goal: usize, node: NodeId, truth: Truth) {
            self[goal] = (Status::Provisional(node), truth);
        }

        fn truth(&self, goal: usize) -> Truth {
            self[goal].1
        }

        fn revise(&mut self, goal: usize, truth: Truth) {
            self[goal].1 = truth;
        }

        fn settle(&mut self, goal: usize) {
            self[goal].0 = Status::Settled;
        }

        fn forget(&mut self, goal: usize) {
            self[goal].0 = Status::Unexplored;
        }
    }

    /// The least that a caller has to do.
    fn solve(
        system: &System,
        solver: &mut Solver<usize, ()>,
        table: &mut Table,
        goal: usize,
        impure: bool,
    ) -> bool {
        loop {
            let nature = Nature { flavour: system.flavours[goal], open: false, impure };
            let node = match table[goal].0 {
                Status::Settled => break,
                Status::Provisional(node)
                    if goal.is_multiple_of(2) && solver.try_depend(node, false) =>
                {
                    break;
                }
                Status::Provisional(node) => node,
                Status::Unexplored => solver.explore(table, goal, nature),
            };
            match solver.poll(table, node, false).unwrap() {
                Poll::Run(_) | Poll::Refresh(_) => {
                    let owner = solver[solver.owner()].goal;
                    if system.evaluate(owner, |it| solve(system, solver, table, it, impure)) {
                        solver.found(Truth::Yes);
                    }
                    solver.finish(table);
                }
                Poll::Loop => {
                    solver.depend(node);
                    break;
                }
                Poll::Completed => {}
            }
        }
        table[goal].1 == Truth::Yes
    }

    #[test]
    fn it_agrees_with_plain_iteration_in_any_order_of_queries() {
        for seed in 0..2000 {
            let system = System::new(seed, 3);
            let mut table = vec![(Status::Unexplored, Truth::No); system.bodies.len()];
            let mut goals: Vec<usize> = (0..table.len()).collect();
            fastrand::Rng::with_seed(seed).shuffle(&mut goals);
            for goal in goals {
                let mut solver = Solver::default();
                let holds = solve(&system, &mut solver, &mut table, goal, seed % 4 == 0);
                assert_eq!(holds, system.solution[goal], "seed {seed}, goal {goal}");
                solver.abandon(&mut table);
            }
        }
    }

    #[test]
    fn a_consumer_is_fed_before_its_component_is_completed() {
        let (mut solver, mut table) =
            (Solver::<usize, ()>::default(), vec![(Status::Unexplored, Truth::No)]);
        let nature = Nature { flavour: Flavour::Inductive, open: true, impure: false };
        let node = solver.explore(&mut table, 0, nature);
        assert!(matches!(solver.poll(&mut table, node, false), Ok(Poll::Run(Task::Evaluate(_)))));
        assert!(matches!(solver.poll(&mut table, node, false), Ok(Poll::Loop)));
        let consumer = solver.add_consumer();
        solver.subscribe(consumer, node);
        assert!(solver.answered(&mut table));
        solver.pause(());
        assert!(matches!(solver.poll(&mut table, node, false), Ok(Poll::Run(Task::Feed(_)))));
        solver.finish(&mut table);
        assert!(table[0].0 != Status::Settled);
        assert!(matches!(solver.poll(&mut table, node, false), Ok(Poll::Run(Task::Resume(..)))));
        solver.finish(&mut table);
        assert!(table[0].0 == Status::Settled);
    }
}

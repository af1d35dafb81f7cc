//! Running the tasks of a component.
//!
//! A closed goal is evaluated on top of the search that called it. A task that can give answers
//! runs on a [`Thread`] of its own, so that it can pause after each: its table may be infinite.

use std::mem::swap;

use super::call::Cursor;
use super::components::NodeId;
use super::scheduler::{ConsumerId, Task};
use super::{EntryId, Truth};
use crate::engine::code::Native;
use crate::engine::machine::{Alternative, Choice, Machine, Step};
use crate::engine::waiting;
use crate::term::{Cell, Heap};

/// A task pauses after this many answers that its caller does not ask for, to let the others run.
const TURN: u32 = 256;
/// The most threads that are kept for their memory.
const SPARE_THREADS: usize = 64;

/// A line of search that is not running. Threads share only interned terms.
#[derive(Default)]
pub struct Thread {
    heap: Heap,
    choices: Vec<Choice>,
}

/// A task under way.
pub struct Running {
    /// The goal that it searches for.
    pub owner: NodeId,
    /// The goal that its caller asks for.
    wanted: NodeId,
    /// The best proof so far, if the owner is closed.
    pub found: Truth,
    /// The new answers since it last paused, if the owner is open.
    answers: u32,
    /// The number of the choice point that marks its end.
    pub base: usize,
    /// The thread of the caller, if the task has one of its own.
    caller: Option<Box<Thread>>,
}

impl Machine {
    pub(super) fn current_task(&mut self) -> &mut Running {
        self.scheduler.running.last_mut().expect("a tabled goal is searched within a task")
    }

    /// Starts a task for a caller that asks for `wanted`.
    pub(super) fn start_task(&mut self, task: Task, wanted: NodeId) -> Step {
        match task {
            Task::Evaluate(owner) => {
                let goal = &mut self.scheduler[owner];
                (goal.stale, goal.epoch) = (false, goal.epoch + 1);
                let thread = goal.open.then(|| self.new_thread());
                self.begin(owner, wanted, thread);
                self.evaluate(owner)
            }
            Task::Feed(consumer) => {
                let thread = self.new_thread();
                self.begin(self.scheduler.consumer(consumer).0.owner, wanted, Some(thread));
                self.feed(consumer)
            }
            Task::Resume(owner, thread) => {
                self.enter_task(owner, wanted, Some(thread));
                Step::Fail
            }
        }
    }

    fn new_thread(&mut self) -> Box<Thread> {
        Box::new(self.scheduler.spare.pop().unwrap_or_default())
    }

    fn switch(&mut self, thread: &mut Thread) {
        swap(&mut self.terms.heap, &mut thread.heap);
        swap(&mut self.choices, &mut thread.choices);
    }

    fn enter_task(&mut self, owner: NodeId, wanted: NodeId, mut caller: Option<Box<Thread>>) {
        let base = match &mut caller {
            Some(thread) => {
                self.switch(thread);
                0
            }
            None => self.choices.len(),
        };
        self.scheduler[owner].running = true;
        self.scheduler.running.push(Running {
            owner,
            wanted,
            found: Truth::No,
            answers: 0,
            base,
            caller,
        });
    }

    fn begin(&mut self, owner: NodeId, wanted: NodeId, thread: Option<Box<Thread>>) {
        self.enter_task(owner, wanted, thread);
        self.choose(Alternative::TaskDone, Cell::TRUE);
        waiting::begin_scope(&mut self.terms.heap);
    }

    /// Unfolds the goal of an entry, with new atoms for its parameters, which it leaves in the tables.
    pub fn load_goal(&mut self, entry: EntryId) -> Step {
        let mut atoms = std::mem::take(&mut self.tables.atoms);
        let (arguments, signature) = self.tables.key(entry);
        signature.instantiate(&mut self.terms, &mut atoms);
        for (register, &argument) in self.registers.near.iter_mut().zip(arguments) {
            *register = self.terms.thaw(argument, |_, parameter| atoms[parameter]);
        }
        (self.context, self.tables.atoms) = (signature.context(&self.terms), atoms);
        Step::Unfold(entry.predicate)
    }

    fn evaluate(&mut self, node: NodeId) -> Step {
        let (step, atoms) =
            (self.load_goal(self.scheduler[node].entry), std::mem::take(&mut self.tables.atoms));
        self.continuation = self.native_frame(Native::Answer, &atoms, Cell::TRUE);
        self.tables.atoms = atoms;
        step
    }

    /// Thaws the request of a consumer into a choice point.
    fn feed(&mut self, id: ConsumerId) -> Step {
        let ((consumer, seen), atoms) = (self.scheduler.consumer(id), &mut self.tables.atoms);
        consumer.signature.instantiate(&mut self.terms, atoms);
        let request = self.terms.thaw(consumer.request, |_, parameter| atoms[parameter]);
        self.choose(
            Alternative::Answers(Cursor { entry: consumer.source, seen, consumer: Some(id) }),
            request,
        );
        Step::Fail
    }

    /// The current task has found a new answer. It goes on, unless its caller waits for this one.
    pub(super) fn pause_if_due(&mut self) -> Step {
        let task = self.current_task();
        task.answers += 1;
        if task.owner == task.wanted || task.answers >= TURN {
            let (owner, depth) = (task.owner, self.scheduler.depth() - 1);
            if let Some(thread) = self.leave_task() {
                self.scheduler.components.agenda(owner).push_back(Task::Resume(owner, thread));
            }
            self.scheduler.components.deactivate(depth);
        }
        Step::Fail
    }

    /// The current task has run its course. Its caller asks again.
    #[inline(never)]
    pub fn finish_task(&mut self) -> Step {
        self.pop_choice();
        let &mut Running { owner, found, .. } = self.current_task();
        if let Some(mut thread) =
            self.leave_task().filter(|_| self.scheduler.spare.len() < SPARE_THREADS)
        {
            thread.heap.clear();
            self.scheduler.spare.push(*thread);
        }
        if !self.scheduler[owner].open {
            self.scheduler.revise(&mut self.tables, owner, found);
        }
        if let Some(component) = self.scheduler.components.deactivate(self.scheduler.depth()) {
            self.scheduler.settle(&mut self.tables, component);
        }
        Step::Fail
    }

    /// Goes back to the caller of the current task, and gives the thread of the task.
    fn leave_task(&mut self) -> Option<Box<Thread>> {
        let task = self.scheduler.running.pop()?;
        self.scheduler[task.owner].running = false;
        let mut thread = task.caller?;
        self.switch(&mut thread);
        Some(thread)
    }
}

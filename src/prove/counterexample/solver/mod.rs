//! Depth-first search for the derivations of some hypotheses at which a conclusion fails.
//!
//! The *size* of a derivation counts the recursive clauses that make up a term, and not those that
//! compute with a term that is given. Variables that no clause looks at stay open while the conclusion
//! holds for them. Only then do they get values, by their types.

mod arithmetic;
mod deciding;
mod filling;

use std::rc::Rc;

use fastrand::Rng;
use smallvec::{SmallVec, smallvec};

use super::heap::{Cell, Cells, Heap, Mark, Root};
use super::program::{Clause, Predicate, Program};
use crate::derivation::Term;
use crate::spec::Builtin;

/// The most clauses above each other.
const HEIGHT: u32 = 512;
/// The most work below one choice that adds to the size. A search that takes more is in a loop.
const STALL: u64 = 1 << 18;
/// The most nodes that a branch may add to the heap.
const ROOM: usize = 1 << 20;
/// Primes, so that each steps through all the alternatives of a choice.
const STRIDES: [u64; 4] = [1, 65_537, 104_729, 1_299_709];

/// The index of a [`Frame`] and so of those after it.
type List = Option<u32>;

#[derive(Clone, Copy)]
enum Task {
    Prove(Cell),
    /// Go on unless this fails.
    Check(Cell),
    /// Go on unless this holds whatever its variables are.
    Doubt(Cell),
    /// Try the goals that wait.
    Wake,
    /// Give values to the variables in a term of this type. The list holds the names in scope.
    Fill(Cell, usize, List),
    /// In such a list: the name of the frame's level has this type.
    Scope(usize),
}

#[derive(Clone, Copy)]
struct Frame {
    task: Task,
    next: List,
    level: u32,
    /// How many more clauses may stand above it.
    height: u32,
    /// How many of them may be recursive without a term to go by.
    depth: u32,
}

/// What backtracking restores, besides the heap.
#[derive(Clone, Copy, Default)]
struct State {
    goals: List,
    waiting: List,
    /// By how much the size may still grow.
    size: u32,
    /// Whether something has been assumed that could not be decided.
    unsure: bool,
}

/// Where a goal stands among its alternatives.
#[derive(Clone, Copy, Default)]
struct Cursor {
    tried: u32,
    /// The first alternative, and the index of a stride.
    order: (u32, u8),
}

impl Cursor {
    fn alternative(self, count: u32) -> usize {
        if self.order == (0, 0) {
            return self.tried as usize;
        }
        let step = STRIDES[usize::from(self.order.1)] * u64::from(self.tried);
        ((u64::from(self.order.0) + step) % u64::from(count)) as usize
    }
}

struct Choice {
    state: State,
    cursor: Cursor,
    mark: Mark,
    frames: usize,
    /// Whether it makes up a term.
    creative: bool,
}

/// How the hypotheses are satisfied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plan {
    /// By their clauses, in the order of this index.
    Derive(usize),
    /// By trying all values. It works for any formula.
    Guess,
}

/// Which derivations a search visits.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub size: u32,
    pub depth: u32,
}

pub enum Event {
    Solution,
    Exhausted,
    Paused,
}

pub struct Solver {
    program: Rc<Program>,
    heap: Heap,
    empty: Mark,
    frames: Vec<Frame>,
    choices: Vec<Choice>,
    state: State,
    /// Whether the current branch is over.
    failed: bool,
    /// Whether a bound has cut a branch short, or a goal could not be decided.
    pub incomplete: bool,
    /// If present, it orders the alternatives.
    pub random: Option<Rng>,
    nesting: u32,
    /// The work at which the searches inside the outermost give up.
    deadline: u64,
    /// The work at the latest creative choice.
    progress: u64,
    /// The values of the quantifiers, and the number of `nabla`s.
    values: (Cells, u32),
}

impl Solver {
    pub fn new(program: &Rc<Program>, random: Option<Rng>) -> Solver {
        Solver {
            program: Rc::clone(program),
            heap: program.heap.clone(),
            empty: program.heap.mark(),
            frames: Vec::new(),
            choices: Vec::new(),
            state: State::default(),
            failed: true,
            incomplete: false,
            random,
            nesting: 0,
            deadline: 0,
            progress: 0,
            values: Default::default(),
        }
    }

    pub fn work(&self) -> u64 {
        self.heap.work
    }

    /// Drops the current search and begins one for this goal. `given` may hold a term for each of its
    /// quantifiers, in which a variable stands for any term.
    pub fn begin(&mut self, goal: usize, plan: Plan, bounds: Bounds, given: &[Option<Term>]) {
        self.heap.restore(self.empty);
        self.heap.work += 1;
        self.frames.clear();
        self.choices.clear();
        (self.state, self.progress) =
            (State { size: bounds.size, ..State::default() }, self.work());
        self.failed = self.pose(goal, plan, bounds.depth, given).is_none();
        self.incomplete |= self.failed;
    }

    fn pose(&mut self, goal: usize, plan: Plan, depth: u32, given: &[Option<Term>]) -> Option<()> {
        let program = Rc::clone(&self.program);
        let goal = &program.goals[goal];
        let mut frame = Frame { task: Task::Wake, next: None, level: 0, height: HEIGHT, depth };
        let (mut values, mut fills) = (vec![None; goal.quantifiers.len()], Vec::new());
        for (place, &(sort, is_nabla)) in goal.quantifiers.iter().enumerate().rev() {
            let value = match given.get(place) {
                _ if is_nabla => self.heap.make(Root::Name(frame.level), &[]),
                Some(Some(term)) => self.heap.import(term, goal.levels)?,
                _ => self.heap.variable(frame.level, &[]),
            };
            if is_nabla {
                frame.next = self.add(Frame { task: Task::Scope(sort), ..frame });
                frame.level += 1;
            }
            values[place] = Some(value);
            fills.push(Task::Fill(value, sort, frame.next));
        }
        self.values = (values.iter().flatten().copied().collect(), goal.levels);
        self.heap.renew();
        let mut instance = |cell| self.heap.instantiate(cell, &mut values, 0);
        let (doubt, mut tasks) = (Task::Doubt(instance(goal.conclusion)?), Vec::new());
        match plan {
            Plan::Derive(order) => {
                for &hypothesis in &goal.orders[order] {
                    tasks.extend([Task::Prove(instance(hypothesis)?), Task::Wake, doubt]);
                }
                tasks.extend(fills.into_iter().chain([Task::Wake]));
            }
            Plan::Guess => {
                tasks = fills;
                for &hypothesis in &goal.orders[0] {
                    tasks.push(Task::Check(instance(hypothesis)?));
                }
            }
        }
        tasks.into_iter().chain([doubt]).rev().for_each(|task| self.push(task, frame));
        Some(())
    }

    /// The values at the current solution, and whether it is sure to be a counterexample.
    pub fn solution(&mut self) -> Option<(Vec<Term>, bool)> {
        let values = self.heap.export(&self.values.0, self.values.1);
        self.incomplete |= values.is_none();
        Some((values?, self.is_sure()))
    }

    fn is_sure(&self) -> bool {
        !self.state.unsure && self.state.waiting.is_none()
    }

    /// Looks for the next solution, until the work has come to `until`.
    pub fn advance(&mut self, until: u64) -> Event {
        self.run(0, until)
    }

    /// Like [`Self::advance`], above the first `base` choices.
    fn run(&mut self, base: usize, until: u64) -> Event {
        let program = Rc::clone(&self.program);
        while self.work() < until {
            if self.nesting == 0 && self.work() > self.progress + STALL {
                self.choices.truncate(
                    self.choices.iter().rposition(|it| it.creative).map_or(0, |it| it + 1),
                );
                (self.failed, self.incomplete, self.progress) = (true, true, self.work());
            }
            let mut cursor = None;
            if self.failed {
                let popped = (self.choices.len() > base).then(|| self.choices.pop());
                let Some(choice) = popped.flatten() else { return Event::Exhausted };
                self.heap.restore(choice.mark);
                self.frames.truncate(choice.frames);
                (self.state, cursor) = (choice.state, Some(choice.cursor));
            }
            let Some(goal) = self.state.goals else {
                self.failed = true;
                return Event::Solution;
            };
            self.heap.renew();
            self.heap.work += 1;
            self.failed = self.step(&program, goal, cursor).is_none();
            while let Some(sides) = self.heap.stuck.pop() {
                let equation = self.heap.make(Root::Symbol(Builtin::Equal.symbol()), &sides);
                self.postpone(Frame { task: Task::Prove(equation), ..self.frames[goal as usize] });
            }
            if std::mem::take(&mut self.heap.overflowed)
                || self.heap.len() > program.heap.len() + ROOM
            {
                (self.failed, self.incomplete) = (true, true);
            }
        }
        Event::Paused
    }

    fn add(&mut self, frame: Frame) -> List {
        self.frames.push(frame);
        Some(self.frames.len() as u32 - 1)
    }

    /// Makes a task the next goal, with the level and the bounds of `frame`.
    fn push(&mut self, task: Task, frame: Frame) {
        self.state.goals = self.add(Frame { task, next: self.state.goals, ..frame });
    }

    fn postpone(&mut self, frame: Frame) {
        self.state.waiting = self.add(Frame { next: self.state.waiting, ..frame });
    }

    /// Leaves a choice point, from which the current goal goes on at `cursor`.
    fn branch(&mut self, goal: u32, cursor: Cursor, creative: bool) {
        let (mark, frames) = (self.heap.mark(), self.frames.len());
        let state = State { goals: Some(goal), ..self.state };
        self.choices.push(Choice { state, cursor, mark, frames, creative });
    }

    /// The order of the alternatives of a new goal.
    fn cursor(&mut self, count: u32) -> Cursor {
        let random = self.random.as_mut().filter(|_| self.nesting == 0 && count > 1);
        let order = random.map(|it| (it.u32(..count), it.u8(..STRIDES.len() as u8)));
        Cursor { tried: 0, order: order.unwrap_or_default() }
    }

    /// Carries out the first goal, or gives `None` if that fails.
    fn step(&mut self, program: &Program, goal: u32, cursor: Option<Cursor>) -> Option<()> {
        let frame = self.frames[goal as usize];
        self.state.goals = frame.next;
        match frame.task {
            Task::Prove(formula) => self.prove(program, goal, formula, cursor),
            Task::Check(formula) => {
                let truth = self.decide(formula, frame.level);
                self.assume(truth)
            }
            Task::Doubt(formula) => match self.decide(formula, frame.level) {
                Some(true) => None,
                truth => {
                    self.state.unsure |= truth.is_none() && frame.next.is_none();
                    Some(())
                }
            },
            Task::Wake => {
                let mut waiting = self.state.waiting.take();
                while let Some(frame) = waiting.map(|it| self.frames[it as usize]) {
                    self.push(frame.task, frame);
                    waiting = frame.next;
                }
                Some(())
            }
            Task::Fill(..) => self.fill(program, goal, cursor),
            Task::Scope(_) => Some(()),
        }
    }

    /// Goes on unless something is known to be false.
    fn assume(&mut self, truth: Option<bool>) -> Option<()> {
        self.state.unsure |= truth.is_none();
        (truth != Some(false)).then_some(())
    }

    fn prove(
        &mut self,
        program: &Program,
        goal: u32,
        formula: Cell,
        cursor: Option<Cursor>,
    ) -> Option<()> {
        let (frame, formula) = (self.frames[goal as usize], self.heap.resolve(formula)?);
        let Root::Symbol(symbol) = self.heap[formula].root else { return self.assume(None) };
        let Some(builtin) = Builtin::of(symbol) else {
            return match program.predicates.get(&symbol) {
                None => self.assume(None),
                Some(it) if it.coinductive && self.nesting == 0 => self.test(frame, formula),
                Some(predicate) => self.call(predicate, goal, formula, cursor),
            };
        };
        match (builtin, &Cells::from_slice(self.heap.parts(formula))[..]) {
            (Builtin::True, _) => {}
            (Builtin::False, _) => return None,
            (Builtin::And, &[left, right]) => {
                self.push(Task::Prove(right), frame);
                self.push(Task::Prove(left), frame);
            }
            (Builtin::Or, sides @ [_, _]) => {
                let cursor = cursor.unwrap_or_else(|| self.cursor(2));
                if cursor.tried == 0 {
                    self.branch(goal, Cursor { tried: 1, ..cursor }, false);
                }
                self.push(Task::Prove(sides[cursor.alternative(2)]), frame);
            }
            (Builtin::Equal, &[left, right]) => self.heap.unify(left, right, 0)?,
            (Builtin::Exists, &[scope]) => {
                let variable = self.heap.variable(frame.level, &[]);
                let body = self.heap.apply(scope, &[variable]);
                self.push(Task::Prove(body), frame);
            }
            (Builtin::Nabla | Builtin::Forall, &[scope])
                if builtin == Builtin::Nabla || self.is_atomic(scope) =>
            {
                let body = self.heap.open(scope, frame.level);
                self.push(Task::Prove(body), Frame { level: frame.level + 1, ..frame });
            }
            (Builtin::Forall | Builtin::Implies, _) => self.test(frame, formula)?,
            (_, &[left, right]) if builtin.is_comparison() => {
                self.compare(frame, builtin, [left, right])?
            }
            _ => self.assume(None)?,
        }
        Some(())
    }

    /// Whether the scope of a `forall` is an atom, which is then derived for a new name.
    fn is_atomic(&self, scope: Cell) -> bool {
        let is_lambda = self.heap[scope].root == Root::Lambda;
        let body = if is_lambda { self.heap.part(scope, 0) } else { scope };
        matches!(self.heap[body].root, Root::Symbol(it) if Builtin::of(it).is_none())
    }

    /// Decides a formula that cannot make up terms, once it is closed.
    fn test(&mut self, frame: Frame, formula: Cell) -> Option<()> {
        if !self.heap.is_closed(formula)? {
            self.postpone(frame);
            return Some(());
        }
        let truth = match self.builtin(formula) {
            Some(_) => self.inside(|it| it.decide_guard(formula, frame.level)),
            None => self.decide(formula, frame.level),
        };
        self.assume(truth)
    }

    fn builtin(&self, cell: Cell) -> Option<Builtin> {
        if let Root::Symbol(symbol) = self.heap[cell].root { Builtin::of(symbol) } else { None }
    }

    fn call(
        &mut self,
        Predicate { clauses, subject, .. }: &Predicate,
        goal: u32,
        atom: Cell,
        cursor: Option<Cursor>,
    ) -> Option<()> {
        let (mut frame, count) = (self.frames[goal as usize], clauses.len() as u32);
        let mut arguments = Cells::from_slice(self.heap.parts(atom));
        for argument in &mut arguments {
            *argument = self.heap.resolve(*argument)?;
        }
        let inputs = match *subject {
            Some(place) => arguments.get(place..=place)?,
            None => &arguments[..arguments.len() - usize::from(arguments.len() > 1)],
        };
        let is_outermost = self.nesting == 0;
        let creative = is_outermost && inputs.iter().any(|&it| self.heap.flexible(it).is_some());
        // A recursive clause that fits any subject, such as transitivity, makes up a term too.
        let grows = |heap: &Heap, it: &Clause| {
            let is_open = |place: usize| matches!(heap[it.arguments[place]].root, Root::Bound(_));
            it.recursive && (creative || is_outermost && subject.is_some_and(is_open))
        };
        let deepens = |heap: &Heap, it: &Clause| {
            grows(heap, it) || it.recursive && is_outermost && subject.is_none() && count > 1
        };
        let mut cursor = cursor.unwrap_or_else(|| match self.cursor(count) {
            // Random terms would be tiny if most clauses ended them.
            it if creative && count > 0 && !clauses[it.alternative(count)].recursive => {
                self.cursor(count)
            }
            it => it,
        });
        let mut candidates = SmallVec::<[_; 2]>::new();
        while cursor.tried < count && candidates.len() < 2 {
            let clause = &clauses[cursor.alternative(count)];
            self.heap.work += 1;
            if !clause.arguments.iter().zip(&arguments).any(|(&a, &b)| self.clashes(a, b)) {
                if frame.height == 0
                    || self.state.size == 0 && grows(&self.heap, clause)
                    || frame.depth == 0 && deepens(&self.heap, clause)
                {
                    self.incomplete = true;
                } else {
                    candidates.push((clause, cursor));
                }
            }
            cursor.tried += 1;
        }
        let clause = candidates.first()?.0;
        if let Some(&(_, next)) = candidates.get(1) {
            self.branch(goal, next, creative);
        }
        if creative {
            self.progress = self.work();
        }
        self.state.size -= u32::from(grows(&self.heap, clause));
        frame.depth -= u32::from(deepens(&self.heap, clause));
        frame.height -= 1;
        let mut values: SmallVec<[_; 12]> = smallvec![None; clause.variables];
        for (&pattern, &argument) in clause.arguments.iter().zip(&arguments) {
            self.heap.match_head(pattern, argument, (&mut values, frame.level), 0)?;
        }
        if self.builtin(clause.body) != Some(Builtin::True) {
            let body = self.heap.instantiate(clause.body, &mut values, frame.level)?;
            self.push(Task::Prove(body), frame);
        }
        Some(())
    }

    /// Whether the root of an argument in a head rules out a resolved term.
    fn clashes(&self, pattern: Cell, cell: Cell) -> bool {
        let (one, other) = (self.heap[pattern].root, self.heap[cell].root);
        one != other
            && !matches!(one, Root::Bound(_) | Root::Lambda)
            && other != Root::Lambda
            && self.heap.flexible(cell).is_none()
    }
}

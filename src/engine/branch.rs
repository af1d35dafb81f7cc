//! Search without tables: the calls on the current branch, a check for loops among them, and a bound
//! on their number that is raised until it is not met.
//!
//! The branch is a list on the heap, so backtracking restores it. A call that returns does so by a frame.

use rustc_hash::FxHashSet;

use super::Environment;
use super::code::{Native, Program};
use super::machine::{Flow, Machine, Step, outside};
use super::trace::{decode_number, encode_number};
use crate::spec::{Flavour, Symbol};
use crate::term::{Cell, Heap, Renaming, Shape};

/// The address of the latest call, on the heap of a query.
const LATEST: usize = 2;

/// The state of iterative deepening.
pub struct Bound {
    depth: u32,
    increment: u32,
    /// Whether the current round has met the bound.
    met: bool,
    /// The step at which it began, and how many the round before took.
    started: u64,
    work: u64,
    /// The solutions of all rounds.
    solutions: FxHashSet<Vec<Cell>>,
}

impl Bound {
    pub fn new(step: u64) -> Bound {
        Bound {
            depth: 1,
            increment: 1,
            met: false,
            started: step,
            work: 0,
            solutions: FxHashSet::default(),
        }
    }
}

/// Makes room for the branch, as the third cell of a heap.
pub fn begin(heap: &mut Heap) {
    heap.cells.push(Cell::TRUE);
}

impl Machine {
    /// Unfolds the call in the registers, unless it is beyond the bound or closes a loop.
    #[inline(never)]
    pub fn call_on_branch(
        &mut self,
        program: &Program,
        outer: &Environment<'_>,
        predicate: Symbol,
        flavour: Option<Flavour>,
    ) -> Flow {
        let parent = self.terms.heap.cells[LATEST];
        let depth = self.terms.parts_of(parent).first().map_or(0, |&it| decode_number(it)) + 1;
        let goal = flavour.and_then(|_| self.closed_goal(program, predicate));
        let (coinductive, negated) =
            (flavour == Some(Flavour::Coinductive), self.context.is_negated());
        if let Some((key, pure)) = goal {
            let (mut ancestor, mut mixed) = (parent, false);
            while let &[_, other, kind, before] = self.terms.parts_of(ancestor) {
                if other == key && (mixed || negated && (!pure || kind.address() == 0)) {
                    let name = &outer.spec[predicate].name;
                    return Err(outside(format!(
                        "a loop through `{name}` passes a negation or both kinds of fixed point"
                    )));
                } else if other == key {
                    return Ok(if coinductive { Step::Proceed } else { Step::Fail });
                }
                mixed |= other != Cell::TRUE && kind.payload() != u32::from(coinductive);
                ancestor = before;
            }
            self.meter.steps += u64::from(depth / 64);
        }
        if let Some(bound) = self.bound.as_mut().filter(|bound| depth > bound.depth) {
            bound.met = true;
            // A left side that is not enumerated completely proves nothing.
            if self.context.is_left() {
                self.abandon_cases();
            }
            return Ok(Step::Fail);
        }
        self.continuation = self.native_frame(Native::Return, &[parent], self.continuation);
        if goal.is_some_and(|(_, pure)| pure) {
            self.continuation = self.barrier(Native::Once, self.continuation);
        }
        let parts = [
            encode_number(depth),
            goal.map_or(Cell::TRUE, |it| it.0),
            Cell::code(coinductive.into(), negated.into()),
            parent,
        ];
        let call = self.terms.heap.node(Shape::apply(4), &parts);
        self.terms.heap.assign(LATEST, call);
        Ok(Step::Unfold(predicate))
    }

    /// Runs the frame after a call on the branch.
    pub fn return_to(&mut self, parent: Cell) -> Step {
        self.terms.heap.assign(LATEST, parent);
        Step::Proceed
    }

    /// A round has ended. Begins the next, if the bound was met. It takes about twice the work.
    pub fn deepen(&mut self) -> Step {
        let Some(bound) = self.bound.as_mut().filter(|bound| bound.met) else {
            self.pop_choice();
            return Step::Fail;
        };
        let work = self.meter.steps - std::mem::replace(&mut bound.started, self.meter.steps);
        bound.increment = match work / std::mem::replace(&mut bound.work, work).max(1) {
            0 | 1 => bound.increment.saturating_mul(2).min(bound.depth),
            2 | 3 => bound.increment,
            _ => bound.increment.div_ceil(2),
        };
        (bound.depth, bound.met) = (bound.depth.saturating_add(bound.increment), false);
        Step::Proceed
    }

    /// Whether no round has had the current values of the unknowns as a solution.
    pub fn is_new_solution(&mut self) -> bool {
        let Some(bound) = &mut self.bound else { return true };
        let mut renaming = Renaming::default();
        bound
            .solutions
            .insert(self.unknowns.iter().map(|it| self.terms.freeze(it.1, &mut renaming)).collect())
    }
}

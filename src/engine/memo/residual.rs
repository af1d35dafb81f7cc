//! The *residual* of a closed goal of a [game](super::game): what is left of its body once the plain goals
//! are solved. It is a conjunction of *demands*, each a disjunction of conjunctions of tabled calls.
//!
//! The terms stay interned throughout, with the parameters of the goal. A case of an implication may equate
//! some eigenvariables, and so has a list of *names* of its own for those parameters.

use std::ops::Range;

use hashbrown::hash_table::{Entry, HashTable};
use smallvec::SmallVec;

use super::evaluation::{Evaluation, Stop};
use super::matching::{Frame, Stuck};
use super::procedure::{Binders, Deferred, Operation};
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Substitution, Tag, Terms, hash_cells};

/// What the machine pays for a case, in calls.
const CASE: u32 = 4;
/// For each demand, on average.
const MOST_ALTERNATIVES: usize = 6;

#[derive(Default)]
pub struct Residual {
    /// In the order in which the machine would come to them. Each is some of the alternatives.
    demands: Vec<Range<usize>>,
    /// Each is some of the calls.
    alternatives: Vec<Range<usize>>,
    calls: Vec<Call>,
    arguments: Vec<Cell>,
    /// The lists of names, one after another. The first is that of the goal.
    names: Vec<Cell>,
    parameters: usize,
    /// For a number of binders, what makes further parameters of their loose indices.
    openings: Vec<Option<Substitution>>,
    /// The calls that an earlier demand cannot do without.
    required: HashTable<usize>,
}

/// A call of a tabled predicate. After those of the goal, it has a parameter for each binder.
pub struct Call {
    pub predicate: Symbol,
    pub binders: Binders,
    arguments: Range<usize>,
    /// The place of its list of names.
    names: usize,
}

impl Residual {
    pub(super) fn restart(&mut self, names: &[Cell]) {
        self.demands.clear();
        self.alternatives.clear();
        self.calls.clear();
        self.arguments.clear();
        self.openings.clear();
        self.required.clear();
        self.names.clear();
        self.names.extend_from_slice(names);
        self.parameters = names.len();
    }

    /// For each demand, its alternatives.
    pub fn demands(
        &self,
    ) -> impl DoubleEndedIterator<Item = impl DoubleEndedIterator<Item = &[Call]> + ExactSizeIterator>
    {
        let calls = |alternative: &Range<usize>| &self.calls[alternative.clone()];
        self.demands.iter().map(move |demand| self.alternatives[demand.clone()].iter().map(calls))
    }

    /// Whether it has so many alternatives that the machine, which stops at the first good one, does less.
    pub(super) fn is_wide(&self) -> bool {
        self.alternatives.len() > MOST_ALTERNATIVES * self.demands.len().max(1)
    }

    /// Those of the goal.
    pub fn all_names(&self) -> &[Cell] {
        &self.names[..self.parameters]
    }

    /// The most binders of a call.
    pub fn depth(&self) -> usize {
        self.openings.len()
    }

    pub fn arguments(&self, call: &Call) -> &[Cell] {
        &self.arguments[call.arguments.clone()]
    }

    /// What the parameters of the goal stand for in a call.
    pub fn names(&self, call: &Call) -> &[Cell] {
        &self.names[call.names..][..self.parameters]
    }

    /// Drops each demand for one call that an earlier one has made. The two halves of a bisimulation ask for the
    /// same pairs.
    pub(super) fn drop_repeats(&mut self) {
        let (mut demands, mut required) =
            (std::mem::take(&mut self.demands), std::mem::take(&mut self.required));
        let hash = |&call: &usize| hash_cells(1, self.arguments(&self.calls[call]));
        let are_same = |one: &Call, other: &Call| {
            self.arguments(one).iter().zip(self.arguments(other)).all(|(a, b)| a == b)
                && (one.predicate, one.binders) == (other.predicate, other.binders)
                && (one.names == other.names || self.names(one) == self.names(other))
        };
        demands.retain(|demand| match &self.alternatives[demand.clone()] {
            [only] if only.len() == 1 => {
                let same = |&other: &usize| are_same(&self.calls[other], &self.calls[only.start]);
                match required.entry(hash(&only.start), same, hash) {
                    Entry::Occupied(_) => false,
                    Entry::Vacant(vacancy) => {
                        vacancy.insert(only.start);
                        true
                    }
                }
            }
            _ => true,
        });
        (self.demands, self.required) = (demands, required);
    }

    /// Whether each equation of a condition passes a test. The test gets what the two sides stand for, by the
    /// names at a place, and those names.
    #[inline(never)]
    fn each_equation(
        &mut self,
        terms: &Terms,
        (mut condition, place): (Cell, usize),
        test: impl Fn([Cell; 2], &mut [Cell]) -> bool,
    ) -> Result<bool, Stuck> {
        let (names, mut pending) =
            (&mut self.names[place..][..self.parameters], SmallVec::<[Cell; 4]>::new());
        loop {
            let [left, right]: [Cell; 2] = terms.array_of(condition);
            if condition.shape().builtin() == Some(Builtin::And) {
                pending.push(right);
                condition = left;
                continue;
            }
            let holds = test([meaning(left, names)?, meaning(right, names)?], names);
            match pending.pop() {
                Some(next) if holds => condition = next,
                _ => return Ok(holds),
            }
        }
    }

    /// Whether a condition holds on the right, where the names at a place cannot be bound.
    #[inline(always)]
    pub(super) fn holds(
        &mut self,
        terms: &Terms,
        condition: Cell,
        place: u32,
    ) -> Result<bool, Stuck> {
        if condition.shape().builtin() == Some(Builtin::Equal) {
            return self.are_equal(terms.array_of(condition), place);
        }
        self.each_equation(terms, (condition, place as usize), |[left, right], _| left == right)
    }

    /// Like [`Self::holds`], for one equation.
    #[inline(always)]
    pub(super) fn are_equal(&self, [left, right]: [Cell; 2], place: u32) -> Result<bool, Stuck> {
        let names = &self.names[place as usize..];
        Ok(meaning(left, names)? == meaning(right, names)?)
    }

    /// Solves the condition of a frame on the left, and gives the place of the names that it leads to.
    fn solve(&mut self, terms: &Terms, frame: Frame) -> Result<Option<usize>, Stuck> {
        let (old, new) = (frame.names as usize, self.names.len());
        if frame.condition == Cell::TRUE {
            return Ok(Some(old));
        }
        self.names.extend_from_within(old..old + self.parameters);
        let is_solved = self.each_equation(terms, (frame.condition, new), unify)?;
        self.names.truncate(if is_solved { usize::MAX } else { new });
        Ok(is_solved.then_some(new))
    }
}

/// What the side of an equation stands for. Only the machine unifies more than names and plain terms.
#[inline(always)]
fn meaning(side: Cell, names: &[Cell]) -> Result<Cell, Stuck> {
    match side.tag() {
        Tag::Parameter => Ok(names[side.payload() as usize]),
        _ if side.is_plain() => Ok(side),
        _ => Err(Stuck),
    }
}

/// Makes two names or plain terms equal in a list of them, if an eigenvariable can stand for the other.
fn unify([left, right]: [Cell; 2], names: &mut [Cell]) -> bool {
    let admits = |&[variable, value]: &[Cell; 2]| {
        variable.is(Tag::Eigen) && (value.is_plain() || value.level() <= variable.level())
    };
    let Some([variable, value]) = [[left, right], [right, left]].into_iter().find(admits) else {
        return left == right;
    };
    names.iter_mut().filter(|name| **name == variable).for_each(|name| *name = value);
    true
}

impl Evaluation<'_> {
    /// Adds the demands of each case of an implication. The machine proves the last case first.
    pub(super) fn cases(
        &mut self,
        code: &[Operation],
        at: usize,
        frame: Frame,
    ) -> Result<(), Stop> {
        let first = self.stacks.residual.demands.len();
        self.run(code, at, frame)?;
        self.stacks.residual.demands[first..].reverse();
        Ok(())
    }

    /// Adds the demands of one case, in the order that [`Self::cases`] puts right.
    pub(super) fn case(&mut self, code: &[Operation], at: usize, frame: Frame) -> Result<(), Stop> {
        let Some(names) = self.stacks.residual.solve(self.terms, frame)? else { return Ok(()) };
        self.cost = self.cost.saturating_add(CASE);
        self.cases(code, at, Frame { names: names as u32, condition: Cell::TRUE, ..frame })
    }

    pub(super) fn demand(
        &mut self,
        code: &[Operation],
        at: usize,
        frame: Frame,
    ) -> Result<(), Stop> {
        let first = self.stacks.residual.alternatives.len();
        let outcome = self.run(code, at, Frame { is_rigid: true, ..frame });
        let Residual { demands, alternatives, .. } = &mut self.stacks.residual;
        match outcome {
            Err(Stop::Stuck) => return outcome,
            Err(Stop::Found) if alternatives.len() == first + 1 => {}
            _ => demands.push(first..alternatives.len()),
        }
        Ok(())
    }

    /// Adds an alternative to the current demand. One without calls is the last that is needed.
    pub(super) fn alternative(&mut self, calls: &[Deferred], frame: Frame) -> Result<(), Stop> {
        let first = self.stacks.residual.calls.len();
        for &Deferred { predicate, ref arguments, binders } in calls {
            let (start, opening) = (self.stacks.residual.arguments.len(), self.opening(binders));
            for argument in arguments {
                let value = self.value(argument, frame.base)?;
                let value = self.terms.substitute(value, opening).ok_or(Stuck)?;
                self.terms.prepare_delay(value);
                self.stacks.residual.arguments.push(value);
            }
            let (arguments, names) = (start..start + arguments.len(), frame.names as usize);
            self.stacks.residual.calls.push(Call { predicate, binders, arguments, names });
        }
        self.stacks.residual.alternatives.push(first..first + calls.len());
        if calls.is_empty() { Err(Stop::Found) } else { Ok(()) }
    }

    #[inline(always)]
    fn opening(&mut self, binders: Binders) -> Option<Substitution> {
        let Residual { openings, parameters, .. } = &mut self.stacks.residual;
        while openings.len() < binders.count.into() {
            let images =
                (0..=openings.len()).rev().map(|it| Some(Cell::parameter(*parameters + it)));
            openings.push(Substitution::new(self.terms, &SmallVec::<[_; 8]>::from_iter(images), 0));
        }
        openings[usize::from(binders.count).checked_sub(1)?]
    }
}

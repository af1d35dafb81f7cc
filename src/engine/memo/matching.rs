//! Building and matching the terms of a procedure.
//!
//! The parameters of a call are distinct generic names, unless it is *symbolic*. Then each may come to be any
//! term without loose indices, and an answer has a *condition*: the equations that it needs.

use smallvec::SmallVec;

use super::evaluation::Evaluation;
use super::procedure::{Expression, Flexible, Pattern};
use crate::engine::compile::comparison::calculate;
use crate::spec::Builtin;
use crate::term::{Cell, Shape, Substitution, Summary, Tag};

/// What the machine pays to cross a binder, in calls.
const CROSSING: u32 = 8;
/// The most nodes of an equation between symbolic terms.
const LARGEST: usize = 1 << 8;

/// The call needs unification, or more than its bounds allow. The machine has to make it.
pub struct Stuck;

/// A call under way.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The place of its first value.
    pub base: usize,
    pub is_symbolic: bool,
    /// `true`, or a conjunction of equations without loose indices.
    pub condition: Cell,
    /// In a [residual](super::residual), the place of the names, and whether this is the right side.
    pub names: u32,
    pub is_rigid: bool,
}

impl Frame {
    pub fn new(base: usize, is_symbolic: bool) -> Frame {
        Frame { base, is_symbolic, condition: Cell::TRUE, names: 0, is_rigid: false }
    }
}

/// A test that spares most answers a match: a term whose root is a constant must have these bits.
#[derive(Clone, Copy)]
pub struct Sieve {
    mask: u64,
    bits: u64,
}

impl Sieve {
    const OPEN: Sieve = Sieve { mask: 0, bits: 0 };

    fn root(shape: Shape) -> Sieve {
        if shape.is(Tag::Constant) {
            Sieve { mask: u32::MAX.into(), bits: shape.0.into() }
        } else {
            Sieve::OPEN
        }
    }

    /// The first of each `width` cells from `start` on that passes.
    #[inline(always)]
    pub fn find(self, cells: &[Cell], mut start: usize, width: usize) -> Option<usize> {
        loop {
            let term = *cells.get(start)?;
            if term.0 & self.mask == self.bits || !term.is(Tag::Constant) {
                return Some(start);
            }
            start += width;
        }
    }
}

impl Evaluation<'_> {
    /// The sieve for the terms that match a pattern, if there is one.
    #[inline(always)]
    pub(super) fn sieve(&self, pattern: Option<&Pattern>, frame: Frame) -> Sieve {
        let term = match pattern {
            Some(Pattern::Node(shape, _)) => return Sieve::root(*shape),
            Some(Pattern::Equal(Expression::Constant(term))) => *term,
            Some(Pattern::Equal(Expression::Variable(Flexible {
                slot,
                names: 0,
                renaming: None,
            }))) => self.stacks.values[frame.base + slot],
            _ => return Sieve::OPEN,
        };
        if frame.is_symbolic {
            Sieve::root(term.shape())
        } else {
            Sieve { mask: u64::MAX, bits: term.0 }
        }
    }

    /// Adds to the condition of a frame, and says whether that may still hold.
    #[inline(always)]
    pub(super) fn assume(&mut self, condition: Cell, frame: &mut Frame) -> Result<bool, Stuck> {
        frame.condition = match [frame.condition, condition] {
            [_, Cell::TRUE] => return Ok(true),
            _ if frame.is_rigid => {
                return self.stacks.residual.holds(self.terms, condition, frame.names);
            }
            [Cell::TRUE, only] => only,
            both => self.terms.store.intern(Shape::constant(Builtin::And.symbol(), 2), &both),
        };
        Ok(true)
    }

    #[inline(always)]
    pub(super) fn value(&mut self, expression: &Expression, base: usize) -> Result<Cell, Stuck> {
        match *expression {
            Expression::Constant(term) => Ok(term),
            Expression::Variable(Flexible { slot, names: 0, renaming: None }) => {
                Ok(self.stacks.values[base + slot])
            }
            _ => self.build(expression, base),
        }
    }

    fn build(&mut self, expression: &Expression, base: usize) -> Result<Cell, Stuck> {
        match expression {
            Expression::Constant(term) => Ok(*term),
            &Expression::Variable(Flexible { slot, names, renaming }) => {
                self.instance(self.stacks.values[base + slot], names, renaming)
            }
            Expression::Application(function, arguments, below) => {
                let function = self.value(function, base)?;
                let images = arguments.iter().rev().map(|it| self.value(it, base).map(Some));
                let images = images.collect::<Result<SmallVec<[_; 2]>, Stuck>>()?;
                let renaming = Substitution::new(self.terms, &images, *below);
                self.instance(function, images.len(), renaming)
            }
            Expression::Node(shape, parts) => {
                if let [first, last] = &parts[..] {
                    let parts = [self.value(first, base)?, self.value(last, base)?];
                    return Ok(self.terms.store.intern(*shape, &parts));
                }
                let parts = parts.iter().map(|it| self.value(it, base));
                let parts = parts.collect::<Result<SmallVec<[Cell; 4]>, Stuck>>()?;
                Ok(self.terms.intern(*shape, &parts))
            }
            Expression::Calculation(..) => {
                Cell::small(self.integer(expression, base)?).ok_or(Stuck)
            }
        }
    }

    /// The body of a function of so many arguments, under a substitution.
    #[inline]
    fn instance(
        &mut self,
        function: Cell,
        arguments: usize,
        by: Option<Substitution>,
    ) -> Result<Cell, Stuck> {
        let body = (0..arguments).fold(function, |function, _| self.terms.body(function));
        self.cost = self.cost.saturating_add(CROSSING * arguments as u32);
        self.terms.substitute(body, by).ok_or(Stuck)
    }

    pub(super) fn integer(&mut self, expression: &Expression, base: usize) -> Result<i64, Stuck> {
        let Expression::Calculation(operator, operands) = expression else {
            return self.value(expression, base)?.as_small().ok_or(Stuck);
        };
        let left = self.integer(&operands[0], base)?;
        calculate(*operator, left, self.integer(&operands[1], base)?).ok_or(Stuck)
    }

    #[inline(always)]
    pub(super) fn matches(
        &mut self,
        pattern: &Pattern,
        term: Cell,
        frame: &mut Frame,
    ) -> Result<bool, Stuck> {
        match *pattern {
            Pattern::Bind(Flexible { slot, names: 0, renaming: None }) => {
                self.stacks.values[frame.base + slot] = term;
                Ok(true)
            }
            Pattern::Equal(ref expression) => {
                let other = self.value(expression, frame.base)?;
                Ok(other == term || frame.is_symbolic && self.equate(other, term, frame)?)
            }
            Pattern::Node(shape, _)
                if term.is(Tag::Constant) && shape.is(Tag::Constant) && term.shape() != shape =>
            {
                Ok(false)
            }
            _ => self.take_apart(pattern, term, frame),
        }
    }

    fn take_apart(
        &mut self,
        pattern: &Pattern,
        term: Cell,
        frame: &mut Frame,
    ) -> Result<bool, Stuck> {
        match pattern {
            Pattern::Equal(_) => self.matches(pattern, term, frame),
            &Pattern::Bind(Flexible { slot, renaming, .. }) => {
                let Some(body) = self.terms.substitute(term, renaming) else {
                    return self.clash(&[term], frame);
                };
                self.stacks.values[frame.base + slot] = body;
                Ok(true)
            }
            Pattern::Node(Shape::LAMBDA, body) => {
                let term = self.terms.body(term);
                self.matches(&body[0], term, frame)
            }
            _ if frame.is_symbolic && self.terms.head(term).is(Tag::Parameter) => Err(Stuck),
            Pattern::Node(shape, parts) if *shape == term.shape() => {
                for (number, pattern) in parts.iter().enumerate() {
                    if !self.matches(pattern, self.terms.part(term, number), frame)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Pattern::Node(..) if term.is(Tag::Lambda) => self.clash(&[term], frame),
            Pattern::Node(..) => Ok(false),
        }
    }

    /// Adds to the condition what makes two symbolic terms equal, and says whether anything can.
    #[inline(never)]
    fn equate(&mut self, left: Cell, right: Cell, frame: &mut Frame) -> Result<bool, Stuck> {
        // An action is mostly a constant with some names.
        let is_flat = |term| self.terms.parts_of(term).iter().all(|part| part.width() == 0);
        if left.is(Tag::Constant)
            && left.shape() == right.shape()
            && is_flat(left)
            && is_flat(right)
        {
            for number in 0..left.width() {
                if !self.equate_atoms(
                    [self.terms.part(left, number), self.terms.part(right, number)],
                    frame,
                )? {
                    return Ok(false);
                }
            }
            return Ok(true);
        } else if left.width() == 0 && right.width() == 0 {
            return self.equate_atoms([left, right], frame);
        }
        self.equate_terms(left, right, frame)
    }

    #[inline(always)]
    fn equate_atoms(
        &mut self,
        sides @ [left, right]: [Cell; 2],
        frame: &mut Frame,
    ) -> Result<bool, Stuck> {
        let either = |tag| left.is(tag) || right.is(tag);
        Ok(left == right
            || either(Tag::Parameter) && !either(Tag::Bound) && self.require(sides, frame)?)
    }

    /// Adds an equation without loose indices to the condition, and says whether that may still hold.
    #[inline(always)]
    fn require(&mut self, sides: [Cell; 2], frame: &mut Frame) -> Result<bool, Stuck> {
        if frame.is_rigid {
            return self.stacks.residual.are_equal(sides, frame.names);
        }
        let equation = self.terms.store.intern(Shape::constant(Builtin::Equal.symbol(), 2), &sides);
        self.assume(equation, frame)
    }

    #[inline(never)]
    fn equate_terms(&mut self, left: Cell, right: Cell, frame: &mut Frame) -> Result<bool, Stuck> {
        let mut pending = SmallVec::<[[Cell; 2]; 8]>::from_elem([left, right], 1);
        for _ in 0..LARGEST {
            let Some(sides @ [left, right]) = pending.pop() else { return Ok(true) };
            let summary = self.terms.summary(left).join(self.terms.summary(right));
            if left == right {
                continue;
            } else if !summary.has(Summary::PARAMETERS) {
                return Ok(false);
            } else if sides.iter().any(|side| self.terms.head(*side).is(Tag::Parameter)) {
                if summary.loose() > 0 {
                    return self.clash(&sides, frame);
                } else if !self.require(sides, frame)? {
                    return Ok(false);
                }
            } else if left.shape() == right.shape() {
                let parts = self.terms.parts_of(left).iter().zip(self.terms.parts_of(right));
                pending.extend(parts.map(|(&left, &right)| [left, right]));
            } else if sides.iter().any(|side| side.is(Tag::Lambda)) {
                return Err(Stuck);
            } else {
                return Ok(false);
            }
        }
        Err(Stuck)
    }

    /// Some terms do not match as they stand. That is final, unless a parameter could still drop an argument.
    fn clash(&self, terms: &[Cell], frame: &Frame) -> Result<bool, Stuck> {
        let mut pending = SmallVec::<[Cell; 8]>::from_slice(terms);
        for _ in 0..LARGEST {
            match pending.pop().filter(|_| frame.is_symbolic) {
                None => return Ok(false),
                Some(term) if term.is(Tag::Apply) && self.terms.head(term).is(Tag::Parameter) => {
                    break;
                }
                Some(term) if term.is_plain() => {}
                Some(term) => pending.extend_from_slice(self.terms.parts_of(term)),
            }
        }
        Err(Stuck)
    }
}

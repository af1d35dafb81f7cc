//! Building and matching the terms of a procedure.
//!
//! The parameters of a call are distinct generic names, unless it is *symbolic*. Then each may come to be any
//! term without loose indices, and an answer has a *condition*: the equations that it needs.

use smallvec::SmallVec;

use super::evaluation::Evaluation;
use super::procedure::{Expression, Flexible, Pattern};
use crate::engine::compile::comparison::calculate;
use crate::spec::Builtin;
use crate::term::{Cell, Shape, Substitution, Summary, Tag, Terms};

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
}

impl Frame {
    pub fn new(base: usize, is_symbolic: bool) -> Frame {
        Frame { base, is_symbolic, condition: Cell::TRUE }
    }

    #[inline]
    pub fn assume(&mut self, terms: &mut Terms, condition: Cell) {
        self.condition = match [self.condition, condition] {
            [Cell::TRUE, only] | [only, Cell::TRUE] => only,
            both => terms.store.intern(Shape::constant(Builtin::And.symbol(), 2), &both),
        };
    }
}

impl Evaluation<'_> {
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
            Pattern::Equal(expression) => {
                let other = self.value(expression, frame.base)?;
                Ok(other == term || frame.is_symbolic && self.equate(other, term, frame)?)
            }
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
        let mut pending = SmallVec::<[[Cell; 2]; 8]>::from_elem([left, right], 1);
        for _ in 0..LARGEST {
            let Some(sides @ [left, right]) = pending.pop() else { return Ok(true) };
            let summaries = sides.map(|side| self.terms.summary(side));
            if left == right {
                continue;
            } else if !summaries.iter().any(|it| it.has(Summary::PARAMETERS)) {
                return Ok(false);
            } else if sides.iter().any(|side| self.terms.head(*side).is(Tag::Parameter)) {
                if summaries.iter().any(|it| it.loose() > 0) {
                    return self.clash(&sides, frame);
                }
                let equal = Shape::constant(Builtin::Equal.symbol(), 2);
                let equation = self.terms.store.intern(equal, &sides);
                frame.assume(self.terms, equation);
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

//! Comparisons of integers, and `between`.
//!
//! They treat the variables that their side can bind alike, so they mean the same on both sides.

use smallvec::SmallVec;

use super::choices::Alternative;
use super::{Flow, Machine, Step, outside};
use crate::engine::compile::comparison::{Comparison, Item, Orders, calculate, postfix};
use crate::engine::compile::{Label, Native, Note, Operand};
use crate::engine::context::Context;
use crate::engine::runtime::Runtime;
use crate::engine::unify::Mismatch;
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Shape, Tag};

/// What is known of an expression.
#[derive(Clone, Copy)]
enum Value {
    Known(i64),
    /// `times * unknown + plus`, where the unknown is only added and subtracted.
    Linear {
        unknown: Cell,
        times: i128,
        plus: i128,
    },
    /// Nothing, until a variable is bound.
    Open,
    /// Nothing, until the right side binds a logic variable.
    Blocked,
}

/// Why a comparison is neither true nor false, whatever its variables come to be.
enum Undefined {
    Overflow,
    DivisionByZero,
    NoInteger(Cell),
}

impl Value {
    /// The sum of two values that are not both known, or with a `sign` of -1 their difference.
    fn add(self, sign: i128, other: Value) -> Value {
        use Value::{Blocked, Known, Linear, Open};
        match (self, other) {
            (Blocked, _) | (_, Blocked) => Blocked,
            (Linear { unknown, times, plus }, Known(other)) => {
                Linear { unknown, times, plus: plus + sign * i128::from(other) }
            }
            (Known(first), Linear { unknown, times, plus }) => {
                Linear { unknown, times: sign * times, plus: i128::from(first) + sign * plus }
            }
            (Linear { unknown, times, plus }, Linear { unknown: same, times: t, plus: p })
                if unknown == same =>
            {
                Linear { unknown, times: times + sign * t, plus: plus + sign * p }
            }
            _ => Open,
        }
    }

    fn combine(self, operator: Builtin, other: Value) -> Result<Value, Undefined> {
        Ok(match (self, operator, other) {
            (_, Builtin::Divide | Builtin::Modulo, Value::Known(0)) => {
                return Err(Undefined::DivisionByZero);
            }
            (Value::Known(left), _, Value::Known(right)) => {
                Value::Known(calculate(operator, left, right).ok_or(Undefined::Overflow)?)
            }
            (_, Builtin::Add, _) => self.add(1, other),
            (_, Builtin::Subtract, _) => self.add(-1, other),
            _ => self.add(1, other).add(1, Value::Open),
        })
    }
}

impl Machine {
    /// Runs a comparison of a clause, and goes on at `next`.
    #[inline(never)]
    pub(super) fn compare(&mut self, comparison: &Comparison, next: Label) -> Flow {
        let [left, right] = &comparison.sides;
        let known = self.known(right);
        if let [Item::Leaf(first @ Operand::Fresh(target))] = left[..] {
            if let Some(value) = known {
                self.registers[target] = self.terms.integer(value);
                return Ok(Step::Run(next));
            }
            self.part(first);
        } else if let Some((left, right)) = self.known(left).zip(known) {
            let holds = Orders::of(comparison.relation).hold(left, right);
            return Ok(if holds { Step::Run(next) } else { Step::Fail });
        }
        Ok(match self.decide(comparison) {
            Ok(flow) => match flow? {
                Step::Proceed => Step::Run(next),
                step => step,
            },
            // As a goal of its own it cannot hold either. But it then comes after the goals that have
            // been woken, one of which may be the guard that rules this case out.
            Err(_) => Step::Solve(self.formula(comparison)),
        })
    }

    /// Runs a comparison whose sides are in the registers.
    pub(super) fn compare_arguments(&mut self, runtime: &Runtime<'_>, relation: Builtin) -> Flow {
        let sides = [0, 1].map(|register| {
            let side = self.terms.resolve(self.registers[register]);
            postfix(&mut self.terms, side)
        });
        let comparison = Comparison { relation, sides };
        self.decide(&comparison).unwrap_or_else(|undefined| {
            let (goal, mut printer) = (self.formula(&comparison), self.printer(runtime.spec));
            let goal = printer.excerpt(&mut self.terms, goal);
            Err(outside(match undefined {
                Undefined::Overflow => format!("`{goal}` overflows: an integer has 64 bits"),
                Undefined::DivisionByZero => format!("`{goal}` has a division by zero"),
                Undefined::NoInteger(leaf) => {
                    let what = match self.terms.head(leaf).tag() {
                        Tag::Eigen => "stands for any value; give it a range with `between`",
                        Tag::Nominal => "is a name made by `nabla`, and no integer",
                        _ => "is no integer",
                    };
                    let leaf = printer.excerpt(&mut self.terms, leaf);
                    format!("`{goal}` cannot be evaluated: `{leaf}` {what}")
                }
            }))
        })
    }

    /// The value of an expression whose leaves are plainly integers, if it has one.
    #[inline(always)]
    fn known(&mut self, expression: &[Item]) -> Option<i64> {
        // The last value is kept apart from those before it.
        let (mut before, mut last) = (SmallVec::<[i64; 8]>::new(), 0);
        for &item in expression {
            last = match item {
                Item::Leaf(leaf) => {
                    before.push(last);
                    self.terms.as_integer(self.terms.heap.follow(self.leaf(leaf)))?
                }
                Item::Operator(operator) => calculate(operator, before.pop()?, last)?,
            };
        }
        Some(last)
    }

    #[inline(always)]
    fn leaf(&self, leaf: Operand) -> Cell {
        match leaf {
            Operand::Register(register) | Operand::Fresh(register) => self.registers[register],
            Operand::Constant(term) => term,
        }
    }

    /// Tests a comparison, solves it, or sets it aside.
    fn decide(&mut self, comparison: &Comparison) -> Result<Flow, Undefined> {
        let [left, right] = &comparison.sides;
        let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
        if let (Value::Known(left), Value::Known(right)) = (left, right) {
            let holds = Orders::of(comparison.relation).hold(left, right);
            return Ok(Ok(if holds { Step::Proceed } else { Step::Fail }));
        }
        Ok(match left.add(-1, right) {
            Value::Linear { unknown, times, plus }
                if comparison.relation == Builtin::Same && times != 0 =>
            {
                let solution = match times {
                    1 | -1 => -plus * times,
                    _ if plus % times == 0 => -plus / times,
                    _ => return Ok(Ok(Step::Fail)),
                };
                let value = self.terms.integer(solution.try_into().or(Err(Undefined::Overflow))?);
                self.equate(unknown, value)
            }
            Value::Blocked => self.mismatch(Mismatch::Blocked),
            _ => {
                let goal = self.formula(comparison);
                self.postpone(goal)
            }
        })
    }

    fn evaluate(&mut self, expression: &[Item]) -> Result<Value, Undefined> {
        let mut values = SmallVec::<[Value; 4]>::new();
        for &item in expression {
            let value = match item {
                Item::Leaf(leaf) => self.value_of(self.leaf(leaf))?,
                Item::Operator(operator) => {
                    let right = values.pop().unwrap_or(Value::Open);
                    values.pop().unwrap_or(Value::Open).combine(operator, right)?
                }
            };
            values.push(value);
        }
        Ok(values.pop().unwrap_or(Value::Open))
    }

    fn value_of(&mut self, term: Cell) -> Result<Value, Undefined> {
        let term = self.terms.resolve(term);
        match (self.terms.as_integer(term), self.terms.head(term)) {
            (Some(value), _) => Ok(Value::Known(value)),
            (_, head) if head.is(self.context.flexible()) => {
                Ok(Value::Linear { unknown: term, times: 1, plus: 0 })
            }
            (_, head) if head.is(Tag::Logic) => Ok(Value::Blocked),
            _ => Err(Undefined::NoInteger(term)),
        }
    }

    /// A comparison as a term.
    fn formula(&mut self, comparison: &Comparison) -> Cell {
        let node = |builtin: Builtin| Shape::constant(builtin.symbol(), 2);
        for &item in comparison.sides.iter().flatten() {
            let term = match item {
                Item::Leaf(leaf) => self.leaf(leaf),
                Item::Operator(operator) => self.terms.assemble(node(operator)),
            };
            self.terms.parts.push(term);
        }
        self.terms.assemble(node(comparison.relation))
    }

    /// Runs `between`. Its clause can only test an integer, so an unbound one is enumerated here.
    #[inline(never)]
    pub(super) fn between(&mut self, runtime: &Runtime<'_>, between: Symbol) -> Flow {
        let arguments = [0, 1, 2].map(|register| self.registers[register]);
        let [Ok(low), Ok(high), Ok(Value::Linear { unknown, .. })] =
            arguments.map(|argument| self.value_of(argument))
        else {
            return Ok(Step::Unfold(between));
        };
        self.note(Note::Clause(0), &[]);
        match (low, high) {
            (Value::Known(low), Value::Known(high)) if low > high => Ok(Step::Fail),
            (Value::Known(low), Value::Known(high)) => {
                let values = [unknown, self.terms.integer(high)];
                self.continuation = self.native_frame(Native::Equate, &values, self.continuation);
                self.choose(Alternative::Range(low), self.continuation);
                self.next_in_range(low)
            }
            (Value::Blocked, _) | (_, Value::Blocked) => self.mismatch(Mismatch::Blocked),
            _ => {
                let goal = self.current_goal(runtime.program, between);
                self.postpone(goal)
            }
        }
    }

    /// Serves the choice point of a `between`. The first frame holds its variable and its last value.
    pub(super) fn next_in_range(&mut self, value: i64) -> Flow {
        let [code, variable, last, next] = self.terms.array_of(self.continuation);
        (self.context, self.continuation) = (Context::of(code), next);
        match self.choices.last_mut() {
            Some(choice) if Some(value) < self.terms.as_integer(last) => {
                choice.alternative = Alternative::Range(value + 1);
            }
            _ => self.pop_choice(),
        }
        let value = self.terms.integer(value);
        self.equate(variable, value)
    }
}

//! The commonest instructions, specialised for the first-order fast path of the machine: each has a
//! fixed number of operands, and registers that fit in a byte.

use super::comparison::{Comparison, Item, Orders};
use super::instruction::Instruction;
use super::operand::{Label, Operand, Register};
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Shape};

/// Registers below 256. A bit of `fresh` is set for each that is a first occurrence of its variable,
/// and no such register comes up again among them.
#[derive(Clone, Copy)]
pub struct Near<const N: usize> {
    pub registers: [u8; N],
    pub fresh: u8,
}

/// The subject of a `Match` or the target of a `Build`, with the node.
#[derive(Clone, Copy)]
pub struct Node<const N: usize> {
    pub register: u8,
    pub shape: Shape,
    pub parts: Near<N>,
}

/// An operand of arithmetic: a register, or a small integer.
#[derive(Clone, Copy)]
pub enum Number {
    Register(u8),
    Small(i32),
}

/// A specialised instruction. The digit in a name is the number of operands.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Fast {
    /// `Match` with first occurrences alone.
    Split1(Node<1>),
    Split2(Node<2>),
    Split3(Node<3>),
    /// `Match` with a register and then a first occurrence, as in the result of a list's recursion.
    Append(Node<2>),
    /// `Match` with a first occurrence and then a register.
    Prepend(Node<2>),
    Match1(Node<1>),
    Match2(Node<2>),
    Match3(Node<3>),
    /// `Unify` with a constant of the clause, which any variable admits.
    Expect(u8, Cell),
    /// `Unify` with a register.
    Equate(u8, u8),
    /// `Build` of anything but an application.
    Build1(Node<1>),
    Build2(Node<2>),
    Push1(Label, Near<1>),
    Push2(Label, Near<2>),
    Push3(Label, Near<3>),
    Push4(Label, Near<4>),
    Push5(Label, Near<5>),
    Push6(Label, Near<6>),
    /// `Call`, with its moves as targets and sources. It may repeat the last to fill the array.
    Call0(Symbol),
    Call1(Symbol, [(u8, u8); 1]),
    Call2(Symbol, [(u8, u8); 2]),
    Call4(Symbol, [(u8, u8); 4]),
    /// Any other `Call` whose registers are near.
    Call,
    /// `Compare` of a register with an operand.
    Test(Orders, u8, Number),
    /// `Compare` that gives a first occurrence the result of one operator.
    Calculate(u8, Builtin, u8, Number),
    /// `Compare` by `#=` of a register with the result of one operator.
    Outcome(u8, Builtin, u8, Number),
    Fact,
    Proceed,
    Fail,
    /// The instruction has no specialised form.
    None,
}

impl<const N: usize> Near<N> {
    fn of(operands: &[Operand]) -> Option<Near<N>> {
        let mut near = Near { registers: [0; N], fresh: 0 };
        for (number, &operand) in <&[Operand; N]>::try_from(operands).ok()?.iter().enumerate() {
            let (register, fresh) = match operand {
                Operand::Fresh(register) => (register, true),
                Operand::Register(it) if !operands[..number].contains(&Operand::Fresh(it)) => {
                    (it, false)
                }
                _ => return None,
            };
            near.registers[number] = register.try_into().ok()?;
            near.fresh |= u8::from(fresh) << number;
        }
        Some(near)
    }
}

impl<const N: usize> Node<N> {
    fn of(register: Register, shape: Shape, parts: &[Operand]) -> Option<Node<N>> {
        Some(Node { register: register.try_into().ok()?, shape, parts: Near::of(parts)? })
    }
}

impl Fast {
    pub fn of(instruction: &Instruction) -> Fast {
        Fast::find(instruction).unwrap_or(Fast::None)
    }

    fn comparison(Comparison { relation, sides: [left, right] }: &Comparison) -> Option<Fast> {
        let number = |item| match item {
            Item::Leaf(Operand::Register(it)) => Some(Number::Register(it.try_into().ok()?)),
            Item::Leaf(Operand::Constant(it)) => Some(Number::Small(it.as_small()? as i32)),
            _ => None,
        };
        let [Item::Leaf(subject @ (Operand::Register(it) | Operand::Fresh(it)))] = left[..] else {
            return None;
        };
        let (register, is_new) = (it.try_into().ok()?, subject == Operand::Fresh(it));
        match right[..] {
            [other] if !is_new => Some(Fast::Test(Orders::of(*relation), register, number(other)?)),
            [first, second, Item::Operator(operator)] if *relation == Builtin::Same => {
                let (first, second) = match (number(first)?, number(second)?, operator) {
                    (Number::Register(first), second, _) => (first, second),
                    (first, Number::Register(second), Builtin::Add | Builtin::Multiply) => {
                        (second, first)
                    }
                    _ => return None,
                };
                Some(if is_new { Fast::Calculate } else { Fast::Outcome }(
                    register, operator, first, second,
                ))
            }
            _ => None,
        }
    }

    fn find(instruction: &Instruction) -> Option<Fast> {
        use Fast::*;
        use Operand::{Constant, Fresh, Register};
        let byte = |register: u32| u8::try_from(register).ok();
        Some(match *instruction {
            Instruction::Match { subject, shape, ref parts } => match parts[..] {
                [Fresh(_)] => Split1(Node::of(subject, shape, parts)?),
                [Fresh(_), Fresh(_)] => Split2(Node::of(subject, shape, parts)?),
                [Fresh(_), Fresh(_), Fresh(_)] => Split3(Node::of(subject, shape, parts)?),
                [Register(_), Fresh(_)] => Append(Node::of(subject, shape, parts)?),
                [Fresh(_), Register(_)] => Prepend(Node::of(subject, shape, parts)?),
                [_] => Match1(Node::of(subject, shape, parts)?),
                [_, _] => Match2(Node::of(subject, shape, parts)?),
                _ => Match3(Node::of(subject, shape, parts)?),
            },
            Instruction::Unify { subject, with: Constant(constant) } => {
                Expect(byte(subject)?, constant)
            }
            Instruction::Unify { subject, with: Register(other) } => {
                Equate(byte(subject)?, byte(other)?)
            }
            Instruction::Build { target, shape, ref parts }
                if !shape.is(crate::term::Tag::Apply) =>
            {
                match parts[..] {
                    [_] => Build1(Node::of(target, shape, parts)?),
                    _ => Build2(Node::of(target, shape, parts)?),
                }
            }
            Instruction::Push { resume, ref live } => match live.len() {
                1 => Push1(resume, Near::of(live)?),
                2 => Push2(resume, Near::of(live)?),
                3 => Push3(resume, Near::of(live)?),
                4 => Push4(resume, Near::of(live)?),
                5 => Push5(resume, Near::of(live)?),
                _ => Push6(resume, Near::of(live)?),
            },
            Instruction::Call { predicate, ref moves, recalls: false, .. } => {
                let pair = |&(target, source): &(u32, Operand)| match source {
                    Register(source) => Some((byte(target)?, byte(source)?)),
                    _ => Option::None,
                };
                let is_near = |&(target, source): &(u32, Operand)| {
                    byte(target).is_some()
                        && !matches!(source, Register(it) if byte(it).is_none())
                        && !matches!(source, Fresh(it) if it != target)
                };
                match moves.iter().map(pair).collect::<Option<Vec<_>>>().as_deref() {
                    Some(&[]) => Call0(predicate),
                    Some(&[a]) => Call1(predicate, [a]),
                    Some(&[a, b]) => Call2(predicate, [a, b]),
                    Some(&([a, b, c @ d] | [a, b, c, d])) => Call4(predicate, [a, b, c, d]),
                    _ => moves.iter().all(is_near).then_some(Call)?,
                }
            }
            Instruction::Compare(ref comparison) => Fast::comparison(comparison)?,
            Instruction::Proceed => Proceed,
            Instruction::Fail => Fail,
            _ => return Option::None,
        })
    }
}

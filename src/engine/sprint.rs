//! The first-order part of the machine, as one tight loop.
//!
//! It does what `execute` and `machine` would, for as long as no redex, no table, no goal that waits
//! and no real unification comes up. Then it hands the instruction over, which can still be run whole.

use super::code::{Instruction, Label, Native, Operand, Program};
use super::context::Context;
use super::machine::{Alternative, Choice, Machine, Step};
use crate::spec::Symbol;
use crate::term::{Cell, Heap, Mark, Place, Shape, Summary, Tag};

/// The commonest instructions, in a form that needs no loop and no check of a register's number.
#[derive(Clone, Copy)]
pub enum Shortcut {
    /// `Match` with first occurrences alone: the subject, and then their registers.
    Split1(Shape, [u8; 2]),
    Split2(Shape, [u8; 3]),
    /// `Match` with a register and then a first occurrence, as in the result of a list's recursion.
    Extend(Shape, [u8; 3]),
    /// `Call` with its arguments in place.
    Jump(Symbol),
    /// Any other instruction, whose registers have numbers below 256.
    Near,
    Far,
}

impl Shortcut {
    pub fn of(instruction: &mut Instruction) -> Shortcut {
        use Operand::{Fresh, Register};
        let mut highest = 0;
        instruction.registers(|register, _| highest = highest.max(*register));
        match *instruction {
            _ if highest > u8::MAX.into() => Shortcut::Far,
            Instruction::Match { subject, shape, ref parts } => match parts[..] {
                [Fresh(a)] => Shortcut::Split1(shape, [subject as u8, a as u8]),
                [Fresh(a), Fresh(b)] => Shortcut::Split2(shape, [subject as u8, a as u8, b as u8]),
                [Register(a), Fresh(b)] => {
                    Shortcut::Extend(shape, [subject as u8, a as u8, b as u8])
                }
                _ => Shortcut::Near,
            },
            Instruction::Call { predicate, ref moves, .. } if moves.is_empty() => {
                Shortcut::Jump(predicate)
            }
            _ => Shortcut::Near,
        }
    }
}

/// Why the loop cannot go on to the next instruction.
enum Halt {
    Clash,
    /// The instruction is for the whole machine.
    Beyond,
}

/// The parts of the machine that the loop uses.
struct Sprint<'a> {
    registers: &'a mut [Cell; 256],
    heap: &'a mut Heap,
    store: &'a [Cell],
    context: Context,
}

impl Machine {
    /// Runs from `label` on. `Step::Run` names an instruction that it has not run.
    #[inline(never)]
    pub fn sprint(&mut self, program: &Program, label: Label) -> Step {
        let Machine { terms, registers, choices, meter, continuation, .. } = self;
        let Some(registers) = registers
            .first_chunk_mut()
            .filter(|_| terms.heap.woken.is_empty() && self.bound.is_none())
        else {
            return Step::Run(label);
        };
        let mut it = Sprint {
            registers,
            heap: &mut terms.heap,
            store: terms.store.cells(),
            context: self.context,
        };
        let (mut label, shortcuts) = (label as usize, &program.shortcuts[..]);
        let step = loop {
            // A block of code ends in a call, or else in this step.
            let callee = 'clause: loop {
                let outcome = match shortcuts[label] {
                    Shortcut::Split1(shape, [subject, a]) => it.split(subject, shape, [a]),
                    Shortcut::Split2(shape, [subject, a, b]) => it.split(subject, shape, [a, b]),
                    Shortcut::Extend(shape, [subject, a, b]) => it.extend(subject, shape, [a, b]),
                    Shortcut::Jump(predicate) => break 'clause Ok(predicate),
                    Shortcut::Far => Err(Halt::Beyond),
                    Shortcut::Near => match &program.code[label] {
                        Instruction::Match { subject, shape, parts } => {
                            it.matches(*subject as u8, *shape, parts)
                        }
                        &Instruction::Unify {
                            subject,
                            with: with @ (Operand::Register(_) | Operand::Constant(_)),
                        } => {
                            let with = it.value(with);
                            it.equate(it.registers[subject as u8 as usize], with)
                        }
                        Instruction::Build { target, shape, parts } if !shape.is(Tag::Apply) => {
                            it.registers[*target as u8 as usize] = it.build(*shape, parts);
                            Ok(())
                        }
                        Instruction::Push { resume, live } => {
                            *continuation = it.frame(*resume, live, *continuation);
                            Ok(())
                        }
                        Instruction::Call { predicate, moves, .. } => {
                            moves.iter().for_each(|&(target, source)| {
                                it.registers[target as u8 as usize] = it.value(source)
                            });
                            break 'clause Ok(*predicate);
                        }
                        Instruction::Proceed => {
                            let Some(resume) = it.resume(continuation) else {
                                break 'clause Err(Step::Proceed);
                            };
                            label = resume;
                            continue;
                        }
                        Instruction::Fail => Err(Halt::Clash),
                        _ => Err(Halt::Beyond),
                    },
                };
                match outcome {
                    Ok(()) => label += 1,
                    Err(Halt::Clash) => break Err(Step::Fail),
                    Err(Halt::Beyond) => break Err(Step::Run(label as Label)),
                }
            };
            match callee {
                Ok(symbol) => {
                    let predicate = &program[symbol];
                    let candidates = predicate
                        .plain
                        .then(|| predicate.index.select_plainly(it.heap, it.registers, it.context))
                        .flatten();
                    let Some(candidates) = candidates.filter(|_| meter.count_plain_call(symbol))
                    else {
                        break Step::Call(symbol);
                    };
                    if !candidates.is_empty() {
                        let (clause, rest) = predicate.index.split_first(candidates);
                        if !rest.is_empty() {
                            it.heap
                                .cells
                                .extend(it.registers.iter().take(predicate.arity).copied());
                            let (mark, alternative) = (
                                it.heap.mark(),
                                Alternative::Clauses {
                                    predicate: symbol,
                                    context: it.context,
                                    rest,
                                },
                            );
                            it.heap.protect(mark);
                            choices.push(Choice { mark, frame: *continuation, alternative });
                        }
                        label = clause as usize;
                        continue;
                    }
                }
                Err(Step::Fail) => {}
                Err(step) => break step,
            }
            let Some(Choice { alternative: Alternative::Clauses { .. }, .. }) = choices.last()
            else {
                break Step::Fail;
            };
            (label, it.context, *continuation) =
                retry(program, choices, it.heap, &mut it.registers[..]);
        };
        self.context = it.context;
        step
    }
}

/// Backtracks to the next clause of the latest choice point. Gives its code, context and continuation.
#[inline(always)]
pub fn retry(
    program: &Program,
    choices: &mut Vec<Choice>,
    heap: &mut Heap,
    registers: &mut [Cell],
) -> (usize, Context, Cell) {
    let Some(&mut Choice {
        mark,
        frame,
        alternative: Alternative::Clauses { predicate: symbol, context, ref mut rest },
    }) = choices.last_mut()
    else {
        unreachable!("the caller has seen that clauses are left");
    };
    heap.restore(mark);
    let (predicate, clause);
    predicate = &program[symbol];
    (clause, *rest) = predicate.index.split_first(*rest);
    let before = mark.before(predicate.arity).address();
    (0..=u8::MAX)
        .zip(&heap.cells[before..])
        .for_each(|(register, &saved)| registers[register as usize] = saved);
    if rest.is_empty() {
        heap.cells.truncate(before);
        choices.pop();
        heap.protect(choices.last().map_or(Mark::default(), |choice| choice.mark));
    }
    (clause as usize, context, frame)
}

impl Sprint<'_> {
    #[inline(always)]
    fn fresh(&mut self, register: u32, shape: Shape) -> Cell {
        let variable = Cell::new(shape, Place::Bare, self.heap.cells.len());
        self.heap.cells.push(variable);
        self.registers[register as u8 as usize] = variable;
        variable
    }

    #[inline(always)]
    fn value(&mut self, operand: Operand) -> Cell {
        match operand {
            Operand::Register(register) => self.registers[register as u8 as usize],
            Operand::Constant(constant) => constant,
            Operand::Fresh(register) => self.fresh(register, self.context.witness()),
        }
    }

    /// Adds a part to the node that is being made.
    #[inline(always)]
    fn append(&mut self, operand: Operand, variable: Shape) {
        match operand {
            Operand::Fresh(register) => _ = self.fresh(register, variable),
            Operand::Register(register) => {
                self.heap.cells.push(self.registers[register as u8 as usize])
            }
            Operand::Constant(constant) => self.heap.cells.push(constant),
        }
    }

    #[inline(always)]
    fn frame(&mut self, resume: Label, live: &[Operand], next: Cell) -> Cell {
        let frame = Cell::new(Shape::apply(live.len() + 2), Place::Bare, self.heap.cells.len());
        self.heap.cells.push(self.context.with(resume));
        live.iter().for_each(|&operand| self.append(operand, self.context.witness()));
        self.heap.cells.push(next);
        frame
    }

    /// Takes the first frame, and gives its code, unless it is for the machine itself.
    #[inline(always)]
    fn resume(&mut self, continuation: &mut Cell) -> Option<usize> {
        let [code, values @ .., next] = &self
            .heap
            .cells
            .get(continuation.address()..)?
            .get(..continuation.payload() as usize)?
        else {
            return None;
        };
        if continuation.is_in(Place::Interned)
            || (code.payload() as usize) < Native::ALL.len()
            || values.len() > self.registers.len()
        {
            return None;
        }
        (0..=u8::MAX)
            .zip(values)
            .for_each(|(register, &value)| self.registers[register as usize] = value);
        (self.context, *continuation) = (Context::of(*code), *next);
        Some(code.payload() as usize)
    }

    #[inline(always)]
    fn summary(&self, term: Cell) -> Summary {
        Summary::of_leaf(term).unwrap_or_else(|| Summary(self.home(term)[term.address() - 1].0))
    }

    #[inline(always)]
    fn home(&self, term: Cell) -> &[Cell] {
        if term.is_in(Place::Interned) { self.store } else { &self.heap.cells }
    }

    #[inline(always)]
    fn build(&mut self, shape: Shape, parts: &[Operand]) -> Cell {
        // The cell for the summary is garbage if the node turns out bare.
        let (mut summary, first) = (
            Summary::EMPTY,
            self.heap.cells.len()
                + 1
                + parts.iter().filter(|it| matches!(it, Operand::Fresh(_))).count(),
        );
        for &part in parts {
            if let Operand::Fresh(register) = part {
                self.fresh(register, self.context.witness());
            }
        }
        self.heap.cells.push(Cell::TRUE);
        for &part in parts {
            let part = match part {
                Operand::Register(register) | Operand::Fresh(register) => {
                    self.heap.follow(self.registers[register as u8 as usize])
                }
                Operand::Constant(constant) => constant,
            };
            summary = summary.join(self.summary(part));
            self.heap.cells.push(part);
        }
        let summary = Summary::of_node(shape, [summary].into_iter());
        self.heap.cells[first - 1] = Cell(summary.0);
        Cell::new(shape, summary.place(), first)
    }

    /// Whether an unbound variable may hold a term that is no bound variable, by a look at its root.
    #[inline(always)]
    fn admits(&self, variable: Cell, term: Cell) -> bool {
        if term.is_ground() {
            // No nominal is deeper than the goal.
            variable.level() >= self.context.level()
                || self.summary(term).level() <= variable.level()
        } else {
            term.is(variable.tag()) && term != variable && term.level() <= variable.level()
        }
    }

    #[inline(always)]
    fn is_bindable(&self, term: Cell) -> bool {
        term.is(self.context.flexible()) && term.is_in(Place::Bare)
    }

    #[inline(always)]
    fn equate(&mut self, left: Cell, right: Cell) -> Result<(), Halt> {
        let (left, right) = (self.heap.follow(left), self.heap.follow(right));
        let (variable, term) = if left.is_variable() { (left, right) } else { (right, left) };
        if left == right {
            Ok(())
        } else if left.is_in(Place::Interned) && right.is_in(Place::Interned) {
            Err(Halt::Clash)
        } else if self.is_bindable(variable)
            && term.is_ground()
            && !term.is(Tag::Apply)
            && self.admits(variable, term)
        {
            self.heap.assign(variable.address(), term);
            Ok(())
        } else {
            Err(Halt::Beyond)
        }
    }

    /// `Match` with first occurrences alone.
    #[inline(always)]
    fn split<const N: usize>(
        &mut self,
        subject: u8,
        shape: Shape,
        targets: [u8; N],
    ) -> Result<(), Halt> {
        let subject = self.heap.follow(self.registers[subject as usize]);
        let parts: [Cell; N] = if subject.shape() == shape {
            *self
                .home(subject)
                .get(subject.address()..)
                .and_then(<[_]>::first_chunk)
                .ok_or(Halt::Beyond)?
        } else if self.is_bindable(subject) {
            let address = self.heap.cells.len();
            let parts = std::array::from_fn(|number| {
                Cell::new(subject.shape(), Place::Bare, address + number)
            });
            self.heap.assign(subject.address(), Cell::new(shape, Place::Bare, address));
            self.heap.cells.extend_from_slice(&parts);
            parts
        } else {
            return Err(if subject.is(Tag::Constant) { Halt::Clash } else { Halt::Beyond });
        };
        (0..N).for_each(|number| self.registers[targets[number] as usize] = parts[number]);
        Ok(())
    }

    /// `Match` with a register and then a first occurrence.
    #[inline(always)]
    fn extend(&mut self, subject: u8, shape: Shape, [first, rest]: [u8; 2]) -> Result<(), Halt> {
        let (subject, first) = (
            self.heap.follow(self.registers[subject as usize]),
            self.heap.follow(self.registers[first as usize]),
        );
        self.registers[rest as usize] = if self.is_bindable(subject) && self.admits(subject, first)
        {
            let address = self.heap.cells.len();
            let variable = Cell::new(subject.shape(), Place::Bare, address + 1);
            self.heap.assign(subject.address(), Cell::new(shape, Place::Bare, address));
            self.heap.cells.extend_from_slice(&[first, variable]);
            variable
        } else if subject.shape() == shape {
            let [part, last] = [0, 1].map(|number| self.home(subject)[subject.address() + number]);
            self.equate(part, first)?;
            last
        } else {
            return Err(if subject.is(Tag::Constant) { Halt::Clash } else { Halt::Beyond });
        };
        Ok(())
    }

    #[inline(always)]
    fn matches(&mut self, subject: u8, shape: Shape, parts: &[Operand]) -> Result<(), Halt> {
        let subject = self.heap.follow(self.registers[subject as usize]);
        if subject.shape() == shape {
            for (number, &operand) in parts.iter().enumerate() {
                let part = self.home(subject)[subject.address() + number];
                match operand {
                    Operand::Fresh(register) => self.registers[register as u8 as usize] = part,
                    Operand::Register(register) => {
                        self.equate(part, self.registers[register as u8 as usize])?
                    }
                    Operand::Constant(constant) => self.equate(part, constant)?,
                }
            }
        } else if self.is_bindable(subject) {
            let node = Cell::new(shape, Place::Bare, self.heap.cells.len());
            for &operand in parts {
                if let Operand::Register(register) = operand {
                    let part = self.heap.follow(self.registers[register as u8 as usize]);
                    self.admits(subject, part)
                        .then(|| self.heap.cells.push(part))
                        .ok_or(Halt::Beyond)?;
                } else {
                    self.append(operand, subject.shape());
                }
            }
            self.heap.assign(subject.address(), node);
        } else {
            return Err(if subject.is(Tag::Constant) { Halt::Clash } else { Halt::Beyond });
        }
        Ok(())
    }
}

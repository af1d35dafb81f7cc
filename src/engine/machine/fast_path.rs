//! The first-order fast path: one tight loop over specialised instructions.
//!
//! It does what `execute` and `search` would. An instruction that needs a β-reduction, the full unifier
//! or more memory is left undone, and `execute` runs it from its start. So the loop calls no function,
//! and its state stays in the processor's registers. It never wakes a goal.

use super::choices::{Alternative, SAVED};
use super::{Machine, Step};
use crate::engine::compile::comparison::{Orders, calculate};
use crate::engine::compile::fast::{Fast, Near, Node, Number};
use crate::engine::compile::{Instruction, Label, Native, Operand, Program};
use crate::engine::context::Context;
use crate::engine::unify::admits_root;
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Place, Shape, Summary, Tag};

/// Why the loop cannot go on to the next instruction.
enum Halt {
    Clash,
    /// The instruction needs the general code.
    SlowPath,
}

impl Machine {
    /// Whether the fast path may run: no goal has been woken, and nobody watches the calls.
    #[inline(always)]
    pub(super) fn may_hurry(&self) -> bool {
        self.terms.heap.woken.is_empty() && !self.mode.resolves_all && !self.probe.is_on()
    }

    /// Runs from `label` on. `Step::Run` names an instruction that it has not run.
    #[inline(never)]
    pub(super) fn fast_path(&mut self, program: &Program, label: Label) -> Step {
        use Fast::*;
        let (mut label, code) = (label as usize, &program.code.fast[..]);
        'code: loop {
            let outcome = 'instruction: {
                let symbol = match code[label] {
                    Split1(ref node) => break 'instruction self.matches(node, 1),
                    Split2(ref node) => {
                        // A list's recursion goes on to its result and its call without a dispatch.
                        let (result, next) = match (self.matches(node, 3), &code[label..]) {
                            (Ok(()), [_, Append(result), next, ..]) => (result, next),
                            (outcome, _) => break 'instruction outcome,
                        };
                        label += 1;
                        match (self.matches(result, 2), next) {
                            (Ok(()), &Call0(symbol)) => symbol,
                            (outcome, _) => break 'instruction outcome,
                        }
                    }
                    Split3(ref node) => break 'instruction self.matches(node, 7),
                    Append(ref node) => break 'instruction self.matches(node, 2),
                    Prepend(ref node) => break 'instruction self.matches(node, 1),
                    Match1(ref node) => break 'instruction self.matches(node, 0),
                    Match2(ref node) => break 'instruction self.matches(node, 0),
                    Match3(ref node) => break 'instruction self.matches(node, node.parts.fresh),
                    Expect(subject, constant) => break 'instruction self.expect(subject, constant),
                    Equate(left, right) => {
                        break 'instruction self.unify_roots(self.near(left), self.near(right));
                    }
                    Build1(ref node) => break 'instruction self.construct::<1, 2>(node),
                    Build2(ref node) => break 'instruction self.construct::<2, 3>(node),
                    Push1(resume, ref live) => break 'instruction self.push::<1, 3>(resume, live),
                    Push2(resume, ref live) => break 'instruction self.push::<2, 4>(resume, live),
                    Push3(resume, ref live) => break 'instruction self.push::<3, 5>(resume, live),
                    Push4(resume, ref live) => break 'instruction self.push::<4, 6>(resume, live),
                    Push5(resume, ref live) => break 'instruction self.push::<5, 7>(resume, live),
                    Push6(resume, ref live) => break 'instruction self.push::<6, 8>(resume, live),
                    Test(orders, left, right) => break 'instruction self.test(orders, left, right),
                    Calculate(target, operator, left, right) => {
                        let result = self.calculate(operator, left, right);
                        break 'instruction result.map(|it| self.set(target, it));
                    }
                    Outcome(subject, operator, left, right) => {
                        let result = self.calculate(operator, left, right);
                        break 'instruction result.and_then(|it| self.expect_small(subject, it));
                    }
                    Call0(symbol) => symbol,
                    Call1(symbol, ref moves) => self.place(symbol, moves),
                    Call2(symbol, ref moves) => self.place(symbol, moves),
                    Call4(symbol, ref moves) => self.place(symbol, moves),
                    Call => {
                        let Some(symbol) = self.place_any(&program.code.instructions[label]) else {
                            return Step::Run(label as Label);
                        };
                        symbol
                    }
                    Fact => match self.expect_all(&program.code.instructions[label]) {
                        Ok(()) => {
                            let Some(resume) = self.resume() else { return Step::Proceed };
                            label = resume as usize;
                            continue 'code;
                        }
                        halt => break 'instruction halt,
                    },
                    Proceed => {
                        let Some(resume) = self.resume() else { return Step::Proceed };
                        label = resume as usize;
                        continue 'code;
                    }
                    Fail => break 'instruction Err(Halt::Clash),
                    None => return Step::Run(label as Label),
                };
                match self.enter_clause(program, symbol) {
                    Ok(clause) => {
                        label = clause as usize;
                        continue 'code;
                    }
                    Err(Halt::Clash) => Err(Halt::Clash),
                    Err(Halt::SlowPath) => return Step::Call(symbol),
                }
            };
            label = match outcome {
                Ok(()) => label + 1,
                Err(Halt::SlowPath) => return Step::Run(label as Label),
                Err(Halt::Clash) => match self.retry(program) {
                    Some(clause) => clause as usize,
                    Option::None => return Step::Fail,
                },
            };
        }
    }

    #[inline(always)]
    fn near(&self, register: u8) -> Cell {
        self.registers.near[register as usize]
    }

    #[inline(always)]
    fn set(&mut self, register: u8, value: Cell) {
        self.registers.near[register as usize] = value;
    }

    /// Whether a term is a variable that may be bound here, and for which no goal waits.
    #[inline(always)]
    fn is_bindable(&self, term: Cell) -> bool {
        term.is_bare_variable(self.context.flexible())
    }

    /// Whether the root of a term that is no bound variable shows that `variable` may hold it.
    #[inline(always)]
    fn admits(&self, variable: Cell, term: Cell) -> bool {
        // No nominal is deeper than the goal.
        term.is_ground() && (variable.level() >= self.context.level() || term.is_plain())
            || admits_root(&self.terms, variable, term) == Some(true)
    }

    #[inline(always)]
    fn assign(&mut self, variable: Cell, value: Cell) -> Result<(), Halt> {
        self.terms.heap.try_assign(variable, value).ok_or(Halt::SlowPath)
    }

    #[inline(always)]
    fn expect(&mut self, subject: u8, constant: Cell) -> Result<(), Halt> {
        match self.terms.heap.follow(self.near(subject)) {
            subject if subject == constant => Ok(()),
            subject if self.is_bindable(subject) => self.assign(subject, constant),
            subject if subject.is_in(Place::Interned) => Err(Halt::Clash),
            _ => Err(Halt::SlowPath),
        }
    }

    /// `Fact`. What it has bound before it halts does no harm when the fact is tried again.
    #[inline(always)]
    fn expect_all(&mut self, fact: &Instruction) -> Result<(), Halt> {
        let Instruction::Fact { arguments, .. } = fact else { return Err(Halt::SlowPath) };
        (0..=u8::MAX).zip(arguments).try_for_each(|(register, &it)| self.expect(register, it))
    }

    #[inline(always)]
    fn unify_roots(&mut self, left: Cell, right: Cell) -> Result<(), Halt> {
        let (left, right) = (self.terms.heap.follow(left), self.terms.heap.follow(right));
        let (variable, term) = if self.is_bindable(left) { (left, right) } else { (right, left) };
        if left == right {
            Ok(())
        } else if left.is_in(Place::Interned) && right.is_in(Place::Interned) {
            Err(Halt::Clash)
        } else if self.is_bindable(variable)
            && !term.is(variable.tag())
            && !term.is(Tag::Apply)
            && self.admits(variable, term)
        {
            self.assign(variable, term)
        } else {
            Err(Halt::SlowPath)
        }
    }

    #[inline(always)]
    fn small(&self, number: Number) -> Result<i64, Halt> {
        match number {
            Number::Register(it) => {
                self.terms.heap.follow(self.near(it)).as_small().ok_or(Halt::SlowPath)
            }
            Number::Small(value) => Ok(value.into()),
        }
    }

    #[inline(always)]
    fn test(&self, orders: Orders, left: u8, right: Number) -> Result<(), Halt> {
        let holds = orders.hold(self.small(Number::Register(left))?, self.small(right)?);
        if holds { Ok(()) } else { Err(Halt::Clash) }
    }

    #[inline(always)]
    fn calculate(&self, operator: Builtin, left: u8, right: Number) -> Result<Cell, Halt> {
        let result = calculate(operator, self.small(Number::Register(left))?, self.small(right)?);
        result.and_then(Cell::small).ok_or(Halt::SlowPath)
    }

    /// Like [`Self::expect`], but only another integer is a clash.
    #[inline(always)]
    fn expect_small(&mut self, subject: u8, integer: Cell) -> Result<(), Halt> {
        match self.terms.heap.follow(self.near(subject)) {
            subject if subject == integer => Ok(()),
            subject if self.is_bindable(subject) => self.assign(subject, integer),
            subject => Err(subject.as_small().map_or(Halt::SlowPath, |_| Halt::Clash)),
        }
    }

    /// `Match`. Until it is through, it writes no register.
    #[inline(always)]
    fn matches<const N: usize>(&mut self, node: &Node<N>, fresh: u8) -> Result<(), Halt> {
        let subject = self.terms.heap.follow(self.near(node.register));
        let (registers, is_fresh) =
            (&node.parts.registers, |number: usize| fresh >> number & 1 == 1);
        let mut parts = [Cell::TRUE; N];
        if subject.shape() == node.shape {
            parts = self.terms.array_of(subject);
            for number in 0..N {
                if !is_fresh(number) {
                    self.unify_roots(parts[number], self.near(registers[number]))?;
                }
            }
        } else if self.is_bindable(subject) {
            let address = self.terms.heap.cells.len();
            for (number, part) in parts.iter_mut().enumerate() {
                if is_fresh(number) {
                    *part = Cell::new(subject.shape(), Place::Bare, address + number);
                    continue;
                }
                *part = self.terms.heap.follow(self.near(registers[number]));
                if !self.admits(subject, *part) {
                    return Err(Halt::SlowPath);
                }
            }
            self.terms.heap.try_append(parts).ok_or(Halt::SlowPath)?;
            self.assign(subject, Cell::new(node.shape, Place::Bare, address))?;
        } else {
            return Err(if subject.is(Tag::Constant) { Halt::Clash } else { Halt::SlowPath });
        }
        for number in 0..N {
            if is_fresh(number) {
                self.set(registers[number], parts[number]);
            }
        }
        Ok(())
    }

    /// `Build` of a node with `N` parts, and so of `WIDTH` cells with its summary.
    #[inline(always)]
    fn construct<const N: usize, const WIDTH: usize>(
        &mut self,
        node: &Node<N>,
    ) -> Result<(), Halt> {
        let mut cells = [Cell::TRUE; WIDTH];
        if node.parts.fresh != 0 {
            return Err(Halt::SlowPath);
        }
        for number in 0..N {
            cells[1 + number] = self.terms.heap.follow(self.near(node.parts.registers[number]));
        }
        let summary =
            Summary::of_node(node.shape, cells[1..].iter().map(|&it| self.terms.summary(it)));
        cells[0] = Cell(summary.0);
        let address = self.terms.heap.try_append(cells).ok_or(Halt::SlowPath)?;
        self.set(node.register, Cell::new(node.shape, summary.place(), address + 1));
        Ok(())
    }

    /// `Push` of a frame with `N` values, and so of `WIDTH` cells.
    #[inline(always)]
    fn push<const N: usize, const WIDTH: usize>(
        &mut self,
        resume: Label,
        live: &Near<N>,
    ) -> Result<(), Halt> {
        let (address, mut cells) = (self.terms.heap.cells.len(), [self.continuation; WIDTH]);
        cells[0] = self.context.with(resume);
        for (number, &register) in live.registers.iter().enumerate() {
            if live.fresh >> number & 1 == 1 {
                self.set(
                    register,
                    Cell::new(self.context.witness(), Place::Bare, address + 1 + number),
                );
            }
            cells[1 + number] = self.near(register);
        }
        self.terms.heap.try_append(cells).ok_or(Halt::SlowPath)?;
        self.continuation = Cell::new(Shape::apply(WIDTH), Place::Bare, address);
        Ok(())
    }

    /// Takes the first frame and gives its code, unless it is for the machine itself.
    #[inline(always)]
    fn resume(&mut self) -> Option<Label> {
        let (frame, home) = (self.continuation, self.terms.home(self.continuation));
        let &[code, ref values @ .., next] =
            home.get(frame.address()..frame.address() + frame.payload() as usize)?
        else {
            return None;
        };
        if (code.payload() as usize) < Native::ALL.len() || !self.registers.load_few(values) {
            return None;
        }
        (self.context, self.continuation) = (Context::of(code), next);
        Some(code.payload())
    }

    #[inline(always)]
    fn place<const N: usize>(&mut self, predicate: Symbol, moves: &[(u8, u8); N]) -> Symbol {
        moves.iter().for_each(|&(target, source)| self.set(target, self.near(source)));
        predicate
    }

    /// Does the moves of any call with near registers, or else none.
    #[inline(always)]
    fn place_any(&mut self, call: &Instruction) -> Option<Symbol> {
        let Instruction::Call { predicate, moves, .. } = call else { return None };
        // The variables for first occurrences, if there are any.
        let (mut address, witness) = (self.terms.heap.cells.len(), self.context.witness());
        for _ in moves.iter().filter(|it| matches!(it.1, Operand::Fresh(_))) {
            self.terms.heap.try_append([Cell::new(
                witness,
                Place::Bare,
                self.terms.heap.cells.len(),
            )])?;
        }
        for &(target, source) in moves {
            let value = match source {
                Operand::Register(register) => self.near(register as u8),
                Operand::Constant(constant) => constant,
                Operand::Fresh(_) => {
                    address += 1;
                    Cell::new(witness, Place::Bare, address - 1)
                }
            };
            self.set(target as u8, value);
        }
        Some(*predicate)
    }

    /// Unfolds a call, if that is all there is to it, and gives the code of its first clause.
    #[inline(always)]
    fn enter_clause(&mut self, program: &Program, symbol: Symbol) -> Result<Label, Halt> {
        let predicate = &program[symbol];
        if self.meter.is_due(1) {
            return Err(Halt::SlowPath);
        }
        if let Some(test) = &predicate.root_test
            && let Some(clause) = test.decide(&self.terms.heap, &mut self.registers.near)
        {
            self.meter.count_call(symbol);
            return Ok(clause);
        }
        if !predicate.fast {
            return Err(Halt::SlowPath);
        }
        let index = &predicate.index;
        let candidates = index
            .select_without_reducing(&self.terms, &mut self.registers.near, self.context)
            .ok_or(Halt::SlowPath)?;
        if candidates.is_empty() {
            self.meter.count_call(symbol);
            return Err(Halt::Clash);
        }
        let (clause, rest) = index.split_set(candidates);
        if !rest.is_empty() {
            let [a, b, c, d, ..] = self.registers.near;
            if predicate.arity > SAVED || self.choices.len() == self.choices.capacity() {
                return Err(Halt::SlowPath);
            }
            self.terms.heap.try_append([a, b, c, d]).ok_or(Halt::SlowPath)?;
            self.choose(
                Alternative::Clauses { predicate: symbol, context: self.context, rest },
                self.continuation,
            );
        }
        self.meter.count_call(symbol);
        Ok(clause)
    }
}

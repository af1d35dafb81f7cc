//! What each instruction does.

use super::code::{Instruction, Label, Operand, Program};
use super::machine::{Alternative, Flow, Machine, Step, outside};
use super::trace::Note;
use super::unify::Mismatch;
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Place, Shape, Tag};

impl Machine {
    /// Runs the code from `label` to the end of its block.
    #[inline(always)]
    pub fn run(&mut self, program: &Program, label: Label) -> Flow {
        for instruction in &program.code[label as usize..] {
            match instruction {
                Instruction::Match { subject, shape, parts } => {
                    if let Err(mismatch) =
                        self.match_parts(self.registers[*subject as usize], *shape, parts)
                    {
                        return self.mismatch(mismatch);
                    }
                }
                Instruction::Unify { subject, with } => {
                    let (subject, with) = (self.registers[*subject as usize], self.value(*with));
                    if let Err(mismatch) =
                        self.unifier.unify(&mut self.terms, subject, with, self.context)
                    {
                        return self.mismatch(mismatch);
                    }
                }
                Instruction::Build { target, shape, parts } => {
                    self.registers[*target as usize] = self.build(*shape, parts);
                }
                Instruction::Load { target, value } => {
                    self.registers[*target as usize] = self.value(*value)
                }
                Instruction::Forall(target) => {
                    self.registers[*target as usize] = self.eigenvariable()?
                }
                Instruction::Nabla(target) => self.registers[*target as usize] = self.nominal()?,
                Instruction::Push { resume, live } => self.continuation = self.frame(*resume, live),
                Instruction::Try { resume, live } => {
                    let frame = self.frame(*resume, live);
                    self.choose(Alternative::Frame, frame);
                }
                Instruction::Assume { formula, registers, negation } => {
                    self.assume(*formula, *registers as usize, *negation)?;
                }
                Instruction::Call { predicate, moves, .. } => {
                    for &(target, source) in moves {
                        self.registers[target as usize] = self.value(source);
                    }
                    return Ok(Step::Call(*predicate));
                }
                Instruction::Solve(goal) => return Ok(Step::Solve(self.registers[*goal as usize])),
                Instruction::Note { mark, values } => self.note_operands(*mark, values),
                Instruction::Untrace => self.context = self.context.untraced(),
                Instruction::Proceed => return Ok(Step::Proceed),
                Instruction::Fail => break,
            }
        }
        Ok(Step::Fail)
    }

    #[inline(always)]
    fn value(&mut self, operand: Operand) -> Cell {
        match operand {
            Operand::Register(register) => self.registers[register as usize],
            Operand::Constant(constant) => constant,
            Operand::Fresh(register) => self.fresh(register as usize, self.context.witness()),
        }
    }

    #[inline(never)]
    fn note_operands(&mut self, mark: Note, operands: &[Operand]) {
        let values: Vec<Cell> = operands.iter().map(|&operand| self.value(operand)).collect();
        self.note(mark, &values);
    }

    /// Makes the next cell of the heap a variable, and puts it in a register.
    #[inline(always)]
    fn fresh(&mut self, register: usize, shape: Shape) -> Cell {
        let variable = Cell::new(shape, Place::Bare, self.terms.heap.cells.len());
        self.terms.heap.cells.push(variable);
        self.registers[register] = variable;
        variable
    }

    #[inline(always)]
    fn frame(&mut self, resume: Label, live: &[Operand]) -> Cell {
        let frame =
            Cell::new(Shape::apply(live.len() + 2), Place::Bare, self.terms.heap.cells.len());
        self.terms.heap.cells.push(self.context.with(resume));
        for &operand in live {
            match operand {
                Operand::Register(register) => {
                    self.terms.heap.cells.push(self.registers[register as usize])
                }
                Operand::Constant(constant) => self.terms.heap.cells.push(constant),
                Operand::Fresh(register) => {
                    _ = self.fresh(register as usize, self.context.witness())
                }
            }
        }
        self.terms.heap.cells.push(self.continuation);
        frame
    }

    #[inline(always)]
    fn build(&mut self, shape: Shape, parts: &[Operand]) -> Cell {
        let first = self.terms.parts.len();
        for &part in parts {
            let part = self.value(part);
            self.terms.parts.push(self.terms.heap.follow(part));
        }
        if shape.is(Tag::Apply) && !self.terms.parts[first].is_variable() {
            return self.terms.apply_parts(parts.len());
        }
        self.terms.assemble(shape)
    }

    /// Unifies `subject` with a constant applied to `parts`.
    #[inline(always)]
    fn match_parts(
        &mut self,
        subject: Cell,
        shape: Shape,
        parts: &[Operand],
    ) -> Result<(), Mismatch> {
        let subject = self.terms.resolve(subject);
        if subject.shape() == shape {
            self.read(subject, parts)
        } else if subject.is(self.context.flexible()) {
            self.write(subject, shape, parts)
        } else if subject.is(Tag::Constant) {
            Err(Mismatch::Clash)
        } else {
            self.build_and_unify(subject, shape, parts)
        }
    }

    #[inline(always)]
    fn read(&mut self, subject: Cell, parts: &[Operand]) -> Result<(), Mismatch> {
        for (number, &operand) in parts.iter().enumerate() {
            let part = self.terms.part(subject, number);
            let expected = match operand {
                Operand::Fresh(register) => {
                    self.registers[register as usize] = part;
                    continue;
                }
                Operand::Register(register) => self.registers[register as usize],
                Operand::Constant(constant) => constant,
            };
            self.unifier.unify(&mut self.terms, part, expected, self.context)?;
        }
        Ok(())
    }

    /// Binds `variable` to a new node. A first occurrence needs no check, and takes its level.
    #[inline(always)]
    fn write(&mut self, variable: Cell, shape: Shape, parts: &[Operand]) -> Result<(), Mismatch> {
        let (node, mut admitted) =
            (Cell::new(shape, Place::Bare, self.terms.heap.cells.len()), true);
        for &operand in parts {
            match operand {
                Operand::Fresh(register) => _ = self.fresh(register as usize, variable.shape()),
                Operand::Register(register) => {
                    let part = self.terms.heap.follow(self.registers[register as usize]);
                    admitted = admitted && self.unifier.admits(&self.terms, variable, part);
                    self.terms.heap.cells.push(part);
                }
                Operand::Constant(constant) => self.terms.heap.cells.push(constant),
            }
        }
        if admitted {
            self.terms.heap.bind(variable, node);
            return Ok(());
        }
        self.unifier.unify(&mut self.terms, variable, node, self.context)
    }

    #[inline(never)]
    fn build_and_unify(
        &mut self,
        subject: Cell,
        shape: Shape,
        parts: &[Operand],
    ) -> Result<(), Mismatch> {
        let node = self.build(shape, parts);
        self.unifier.unify(&mut self.terms, subject, node, self.context)
    }

    /// ∀R: goes one level deeper, and gives the eigenvariable of that level.
    pub fn eigenvariable(&mut self) -> Result<Cell, Box<Diagnostic>> {
        if self.context.is_left() {
            return Err(outside("a `forall` stands on the left of an implication"));
        }
        let level = self.nominal()?.level();
        Ok(self.terms.heap.variable(Tag::Eigen, level))
    }

    /// ∇R or ∇L: goes one level deeper, and gives the nominal of that level.
    pub fn nominal(&mut self) -> Result<Cell, Box<Diagnostic>> {
        let too_deep = || Diagnostic::new(Fault::Limit, "the search is under too many quantifiers");
        self.context = self.context.deeper().ok_or_else(too_deep)?;
        Ok(Cell::nominal(self.context.level()))
    }
}

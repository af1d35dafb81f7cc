//! What each instruction does.

use smallvec::SmallVec;

use super::choices::Alternative;
use super::implication::Implication;
use super::{Abort, Flow, Machine, Step};
use crate::engine::compile::fast::Fast;
use crate::engine::compile::{Instruction, Label, Note, Operand, Program, Register, Template};
use crate::engine::unify::Mismatch;
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Place, Shape, Tag};

impl Machine {
    /// Runs the instruction at `label`, and those after it that the fast path cannot run.
    #[inline(never)]
    pub(super) fn run(&mut self, program: &Program, mut label: Label) -> Flow {
        loop {
            match self.execute(program, label)? {
                Step::Run(next) if matches!(program.code.fast[next as usize], Fast::None) => {
                    label = next
                }
                step => return Ok(step),
            }
        }
    }

    #[inline(always)]
    fn execute(&mut self, program: &Program, label: Label) -> Flow {
        let mut outcome = Ok(());
        match &program.code.instructions[label as usize] {
            Instruction::Match { subject, shape, parts } => {
                outcome = self.match_parts(*subject, *shape, parts)
            }
            Instruction::Unify { subject, with } => {
                let (subject, with) = (self.registers[*subject], self.value(*with));
                outcome = self.unify(subject, with);
            }
            Instruction::Abstract { subject, template } => {
                outcome = self.match_template(*subject, template)
            }
            Instruction::Fact { number, arguments } => {
                let mut pairs = (0..).zip(arguments);
                outcome = pairs
                    .try_for_each(|(at, &it): (Register, _)| self.unify(self.registers[at], it));
                if outcome.is_ok() {
                    self.note(Note::Clause(*number), &[]);
                    return Ok(Step::Proceed);
                }
            }
            Instruction::Build { target, shape, parts } => {
                self.registers[*target] = self.build(*shape, parts);
            }
            Instruction::Raised { target, nominals, registers } => {
                self.registers[*target] = self.raised(*nominals, registers)
            }
            Instruction::Load { target, value } => self.registers[*target] = self.value(*value),
            Instruction::Compare(comparison) => return self.compare(comparison, label + 1),
            Instruction::Forall(target) => self.registers[*target] = self.eigenvariable()?,
            Instruction::Nabla(target) => self.registers[*target] = self.nominal()?,
            Instruction::Push { resume, live } => self.continuation = self.frame(*resume, live),
            Instruction::Try { resume, live } => {
                let frame = self.frame(*resume, live);
                self.choose(Alternative::Frame, frame);
            }
            Instruction::Guard(guard) if self.context.is_left() => {
                if let Some(step) = self.compiled_guard(guard, label)? {
                    return Ok(step);
                }
            }
            Instruction::Guard(_) => {}
            &Instruction::Assume { guard, own, negation } => {
                self.assume(Implication::Compiled(guard, program.guard(guard)), own, negation)
            }
            Instruction::Once(variables) => self.once_if_closed(variables),
            Instruction::Call { predicate, moves, recalls, .. } => {
                for &(target, source) in moves {
                    self.registers[target] = self.value(source);
                }
                return Ok(if *recalls {
                    Step::Recall(*predicate)
                } else {
                    Step::Call(*predicate)
                });
            }
            Instruction::Solve(goal) => return Ok(Step::Solve(self.registers[*goal])),
            Instruction::Note { mark, values } => self.note_operands(*mark, values),
            Instruction::Untrace => self.context = self.context.untraced(),
            Instruction::Proceed => return Ok(Step::Proceed),
            Instruction::Fail => return Ok(Step::Fail),
        }
        outcome.map_or_else(|mismatch| self.mismatch(mismatch), |()| Ok(Step::Run(label + 1)))
    }

    #[inline(always)]
    fn unify(&mut self, left: Cell, right: Cell) -> Result<(), Mismatch> {
        self.unifier.unify(&mut self.terms, left, right, self.context)
    }

    #[inline(always)]
    pub(super) fn value(&mut self, operand: Operand) -> Cell {
        match operand {
            Operand::Register(register) => self.registers[register],
            Operand::Constant(constant) => constant,
            Operand::Fresh(register) => self.fresh(register, self.context.witness()),
        }
    }

    #[inline(never)]
    fn note_operands(&mut self, mark: Note, operands: &[Operand]) {
        let values: Vec<Cell> = operands.iter().map(|&operand| self.value(operand)).collect();
        self.note(mark, &values);
    }

    /// Makes the next cell of the heap a variable, and puts it in a register.
    #[inline(always)]
    fn fresh(&mut self, register: Register, shape: Shape) -> Cell {
        let variable = Cell::new(shape, Place::Bare, self.terms.heap.cells.len());
        self.terms.heap.cells.push(variable);
        self.registers[register] = variable;
        variable
    }

    #[inline(never)]
    fn frame(&mut self, resume: Label, live: &[Operand]) -> Cell {
        let address = self.terms.heap.append([self.context.with(resume)]);
        for &operand in live {
            match operand {
                Operand::Register(register) => self.terms.heap.cells.push(self.registers[register]),
                Operand::Constant(constant) => self.terms.heap.cells.push(constant),
                Operand::Fresh(register) => _ = self.fresh(register, self.context.witness()),
            }
        }
        self.terms.heap.cells.push(self.continuation);
        Cell::new(Shape::apply(live.len() + 2), Place::Bare, address)
    }

    #[inline(never)]
    fn build(&mut self, shape: Shape, parts: &[Operand]) -> Cell {
        if let &[first, second] = parts {
            let values = [self.part(first), self.part(second)];
            return self.combine(shape, &values);
        }
        let values: SmallVec<[Cell; 8]> = parts.iter().map(|&part| self.part(part)).collect();
        self.combine(shape, &values)
    }

    #[inline(always)]
    pub(super) fn part(&mut self, operand: Operand) -> Cell {
        let part = self.value(operand);
        self.terms.heap.follow(part)
    }

    /// A node, or the reduct of an application.
    #[inline(always)]
    pub(super) fn combine(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        match parts {
            [head, arguments @ ..] if shape.is(Tag::Apply) && !head.is_variable() => {
                self.terms.apply_lazily(*head, arguments)
            }
            _ => self.terms.make(shape, parts),
        }
    }

    /// Binds a variable to a new node, directly if it has been seen to admit that.
    #[inline(always)]
    fn bind(&mut self, variable: Cell, node: Cell, admitted: bool) -> Result<(), Mismatch> {
        if !admitted {
            return self.unify(variable, node);
        }
        self.terms.heap.bind(variable, node);
        Ok(())
    }

    /// Unifies `subject` with a constant applied to `parts`.
    #[inline(never)]
    fn match_parts(
        &mut self,
        subject: Register,
        shape: Shape,
        parts: &[Operand],
    ) -> Result<(), Mismatch> {
        let subject = self.terms.resolve(self.registers[subject]);
        if subject.shape() == shape {
            self.read(subject, parts)
        } else if subject.is(self.context.flexible()) {
            let node = Cell::new(shape, Place::Bare, self.terms.heap.cells.len());
            let mut admitted = true;
            for &part in parts {
                admitted &= self.write(subject, part);
            }
            self.bind(subject, node, admitted)
        } else if subject.is(Tag::Constant) {
            Err(Mismatch::Clash)
        } else {
            let node = self.build(shape, parts);
            self.unify(subject, node)
        }
    }

    #[inline(always)]
    fn read(&mut self, subject: Cell, parts: &[Operand]) -> Result<(), Mismatch> {
        for (number, &operand) in parts.iter().enumerate() {
            let part = self.terms.part(subject, number);
            match operand {
                Operand::Fresh(register) => self.registers[register] = part,
                Operand::Register(register) => self.unify(part, self.registers[register])?,
                Operand::Constant(constant) => self.unify(part, constant)?,
            }
        }
        Ok(())
    }

    /// Adds a cell to the value of `variable`, and says whether that admits it. A first occurrence
    /// needs no check, and takes the level of the variable.
    #[inline(always)]
    fn write(&mut self, variable: Cell, operand: Operand) -> bool {
        match operand {
            Operand::Fresh(register) => _ = self.fresh(register, variable.shape()),
            Operand::Constant(constant) => self.terms.heap.cells.push(constant),
            Operand::Register(register) => {
                let part = self.terms.heap.follow(self.registers[register]);
                self.terms.heap.cells.push(part);
                return self.unifier.admits(&mut self.terms, variable, part);
            }
        }
        true
    }

    #[inline(never)]
    fn match_template(&mut self, subject: Register, template: &Template) -> Result<(), Mismatch> {
        let subject = self.terms.heap.follow(self.registers[subject]);
        let (base, mut admitted) =
            (self.terms.heap.cells.len(), subject.is(self.context.flexible()));
        let (node, witness) = (
            template.write(&mut self.terms.heap.cells),
            if admitted { subject.shape() } else { self.context.witness() },
        );
        for (&hole, &operand) in template.holes.iter().zip(&template.operands) {
            self.terms.heap.cells[base + hole] = match operand {
                Operand::Fresh(register) => {
                    self.registers[register] = Cell::new(witness, Place::Bare, base + hole);
                    self.registers[register]
                }
                _ => {
                    let part = self.part(operand);
                    admitted = admitted && self.unifier.admits(&mut self.terms, subject, part);
                    part
                }
            };
        }
        self.bind(subject, node, admitted)
    }

    /// ∀R: goes one level deeper, and gives the eigenvariable of that level.
    pub(super) fn eigenvariable(&mut self) -> Result<Cell, Abort> {
        let level = self.nominal()?.level();
        Ok(self.terms.heap.variable(Tag::Eigen, level))
    }

    /// ∇R or ∇L: goes one level deeper, and gives the nominal of that level.
    pub(super) fn nominal(&mut self) -> Result<Cell, Abort> {
        let too_deep = || Diagnostic::new(Fault::Limit, "the search is under too many quantifiers");
        self.context = self.context.deeper().ok_or_else(too_deep)?;
        Ok(Cell::nominal(self.context.level()))
    }
}

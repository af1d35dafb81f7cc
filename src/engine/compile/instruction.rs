//! The instructions of the machine.
//!
//! Every goal runs in tail position. What remains to be done after it is a *frame* on the heap: a
//! node whose parts are a place in the code with its context, the values that the code needs, and
//! the next frame. Frames are never changed, so a continuation is a term like any other, and can
//! be frozen into a table or copied for each case of an implication.

use super::comparison::{Comparison, Item};
use super::note::Note;
use super::operand::{Label, Operand, Register};
use super::template::Template;
use crate::spec::Symbol;
use crate::syntax::Location;
use crate::term::{Cell, Level, Shape};

/// A `forall` or an implication of a clause.
#[derive(Debug)]
pub struct Guard {
    /// Interned, with a parameter for each of its free variables.
    pub formula: Cell,
    /// Their registers, and their names.
    pub variables: Box<[Operand]>,
    pub names: Box<[Box<str>]>,
    pub location: Option<Location>,
}

/// One step of the code of a clause.
#[derive(Debug)]
pub enum Instruction {
    /// Unifies `subject` with a constant applied to `parts`, without building that if it can.
    Match {
        subject: Register,
        shape: Shape,
        parts: Box<[Operand]>,
    },
    Unify {
        subject: Register,
        with: Operand,
    },
    /// Unifies `subject` with an abstraction that holds variables.
    Abstract {
        subject: Register,
        template: Box<Template>,
    },
    /// All of the clause of this number: unifies the first registers with ground terms, and proceeds.
    Fact {
        number: u32,
        arguments: Box<[Cell]>,
    },
    /// Builds a node. An application is reduced.
    Build {
        target: Register,
        shape: Shape,
        parts: Box<[Operand]>,
    },
    /// Builds an argument of a call that applies a variable to nominals, or a stand-in for it.
    /// `registers` holds the variable, the nominals, and then the variables of the other arguments.
    Raised {
        target: Register,
        nominals: usize,
        registers: Box<[Operand]>,
    },
    Load {
        target: Register,
        value: Operand,
    },
    /// Tests a comparison of integers, solves it, or sets it aside.
    Compare(Box<Comparison>),
    /// ∀R: a new eigenvariable, one level deeper.
    Forall(Register),
    /// ∇R or ∇L: a new nominal, one level deeper.
    Nabla(Register),
    /// Puts a frame in front of the continuation.
    Push {
        resume: Label,
        live: Box<[Operand]>,
    },
    /// Makes a frame the alternative to what follows.
    Try {
        resume: Label,
        live: Box<[Operand]>,
    },
    /// What follows is a `forall` or an implication. On the left it is a guard, which waits here until
    /// it is closed.
    Guard(Box<Guard>),
    /// ⊃R: what follows is the left side, and the first frame is the right side. `guard` is the
    /// instruction for the whole implication, and the last `own` levels are those of the quantifiers
    /// straight above it.
    Assume {
        guard: Label,
        own: Level,
        negation: bool,
    },
    /// If these hold no variable, one proof of what follows may be enough.
    Once(Box<[Operand]>),
    /// Moves the arguments into place, in this order, and calls.
    Call {
        predicate: Symbol,
        arity: u8,
        /// Whether the memo is asked first.
        recalls: bool,
        moves: Box<[(Register, Operand)]>,
    },
    /// Runs the formula in a register.
    Solve(Register),
    /// Adds to the trace, if one is being made here.
    Note {
        mark: Note,
        values: Box<[Operand]>,
    },
    /// What follows is left out of the trace.
    Untrace,
    Proceed,
    Fail,
}

/// What an instruction does with a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
}

impl Instruction {
    /// Visits the registers that it names, in the order in which it uses them.
    pub fn registers(&mut self, mut visit: impl FnMut(&mut Register, Use)) {
        use Instruction::*;
        let (read, operands, written): (_, &mut [Operand], _) = match self {
            Match { subject, parts, .. } => (Some(subject), parts, None),
            Unify { subject, with } => (Some(subject), std::slice::from_mut(with), None),
            Abstract { subject, template } => (Some(subject), &mut template.operands, None),
            Build { target, parts, .. } => (None, parts, Some(target)),
            Raised { target, registers, .. } => (None, registers, Some(target)),
            Load { target, value } => (None, std::slice::from_mut(value), Some(target)),
            Forall(target) | Nabla(target) => (None, &mut [], Some(target)),
            Push { live, .. } | Try { live, .. } | Note { values: live, .. } => (None, live, None),
            Guard(guard) => (None, &mut guard.variables, None),
            Once(variables) => (None, variables, None),
            Solve(goal) => (Some(goal), &mut [], None),
            Call { moves, .. } => {
                return moves.iter_mut().for_each(|(target, source)| {
                    source.register(&mut visit);
                    visit(target, Use::Write);
                });
            }
            Compare(comparison) => {
                return comparison.sides.iter_mut().rev().flatten().for_each(|item| {
                    if let Item::Leaf(leaf) = item {
                        leaf.register(&mut visit);
                    }
                });
            }
            Fact { .. } | Assume { .. } | Untrace | Proceed | Fail => return,
        };
        read.into_iter().for_each(|register| visit(register, Use::Read));
        operands.iter_mut().for_each(|operand| operand.register(&mut visit));
        written.into_iter().for_each(|register| visit(register, Use::Write));
    }
}

impl Operand {
    fn register(&mut self, visit: &mut impl FnMut(&mut Register, Use)) {
        match self {
            Operand::Register(register) => visit(register, Use::Read),
            Operand::Fresh(register) => visit(register, Use::Write),
            Operand::Constant(_) => {}
        }
    }
}

/// A frame that the machine runs itself. Its number is its label.
#[derive(Clone, Copy, Debug)]
pub enum Native {
    /// Runs the formula that it holds.
    Solve,
    /// The query is solved.
    Solution,
    /// The left side of an implication is solved.
    Case,
    /// A case of an implication is proved, and needs no other proof.
    Once,
    /// The goal of a subsearch is solved. It holds the parameters of that goal.
    Answer,
    /// The goal of a `_cut` or a `_not` is solved.
    Cut,
    /// The condition of an `_if` is solved.
    SoftCut,
    /// The goal of a `_distinct` is solved.
    Distinct,
    /// The resolver made it, and goes on from its values.
    Resume,
    /// A guard is solved.
    Guard,
    /// The next frame is a case that may not be one. If it fails, the goal that this frame holds waits for good.
    Otherwise,
    /// A call is proved. It holds what a later call is compared with, to find a loop.
    Ancestor,
    /// Proves the atom that it holds from its clauses.
    Unfold,
    /// Unifies the two terms that it holds.
    Equate,
    /// Cases of an implication that each call one tabled predicate. It holds a `Callee`, and then the
    /// arguments of each call, the first one last.
    Calls,
}

impl Native {
    pub const ALL: [Native; 15] = {
        use Native::*;
        [
            Solve, Solution, Case, Once, Answer, Cut, SoftCut, Distinct, Resume, Guard, Otherwise,
            Ancestor, Unfold, Equate, Calls,
        ]
    };
}

/// What a [`Native::Calls`] frame calls, and whether one proof of each call is enough.
#[derive(Clone, Copy)]
pub struct Callee {
    pub predicate: Symbol,
    pub once: bool,
}

impl Callee {
    pub fn encode(self) -> Cell {
        Cell::code(self.predicate.0, self.once.into())
    }

    pub fn decode(cell: Cell) -> Callee {
        Callee { predicate: Symbol(cell.payload()), once: cell.address() == 1 }
    }
}

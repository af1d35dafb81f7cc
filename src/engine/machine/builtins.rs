//! The connectives of formulas that are data, and the non-logical built-ins.

use rustc_hash::FxHashSet;

use super::choices::Alternative;
use super::{Flow, Machine, Step, outside};
use crate::engine::compile::{Native, Note};
use crate::engine::runtime::Runtime;
use crate::engine::unify::{Waiting, waiting};
use crate::spec::Builtin;
use crate::term::{Cell, Renaming, Rewrite, Tag, Terms, Visit};

/// The solutions that each `_distinct` has let through, with the number of its choice point.
#[derive(Default)]
pub struct Seen(Vec<(usize, FxHashSet<Cell>)>);

impl Machine {
    /// Runs a built-in whose arguments are in the registers.
    #[inline(never)]
    pub(super) fn builtin(&mut self, runtime: &mut Runtime<'_>, builtin: Builtin) -> Flow {
        let [first, second, third] = [0, 1, 2].map(|register| self.registers[register]);
        Ok(match builtin {
            Builtin::True => Step::Proceed,
            Builtin::False => Step::Fail,
            // These make terms, and no goal.
            Builtin::Tuple
            | Builtin::Add
            | Builtin::Subtract
            | Builtin::Multiply
            | Builtin::Divide
            | Builtin::Modulo
            | Builtin::Digits => Step::Fail,
            Builtin::And => {
                self.continuation = self.then(second);
                Step::Solve(first)
            }
            Builtin::Or => {
                let otherwise = self.then(second);
                self.note(Note::Disjunction, &[]);
                self.choose(Alternative::Frame, otherwise);
                self.note(Note::FirstSide, &[]);
                Step::Solve(first)
            }
            Builtin::Forall | Builtin::Implies => {
                let formula = self.current_goal(runtime.program, builtin.symbol());
                self.negative(formula)?
            }
            Builtin::Equal => self.equate(first, second)?,
            Builtin::Exists | Builtin::Nabla => {
                let name = match builtin {
                    Builtin::Nabla => self.nominal()?,
                    _ => self.terms.heap.variable(self.context.flexible(), self.context.level()),
                };
                self.note(
                    if builtin == Builtin::Exists { Note::Witness } else { Note::Name },
                    &[name],
                );
                Step::Solve(self.terms.apply(first, &[name]))
            }
            Builtin::Not => {
                let failure = self.then(Cell::FALSE);
                self.branch(first, Native::Cut, failure, self.continuation)
            }
            Builtin::If => {
                let (consequence, otherwise) = (self.then(second), self.then(third));
                self.branch(first, Native::SoftCut, consequence, otherwise)
            }
            Builtin::Cut => {
                self.continuation = self.barrier(Native::Cut, self.continuation);
                Step::Solve(first)
            }
            Builtin::Distinct => self.distinct(first),
            Builtin::Rigid => self.rigid(runtime, first)?,
            Builtin::Abstract => {
                let abstraction =
                    abstract_variables(&mut self.terms, self.context.flexible(), first, second);
                self.equate(third, abstraction)?
            }
            Builtin::Equivariant => holds(equivariant(&mut self.terms, first, second)),
            Builtin::Abort => return Err(outside("the search ran `_abort`")),
            Builtin::Same
            | Builtin::Different
            | Builtin::Less
            | Builtin::AtMost
            | Builtin::Greater
            | Builtin::AtLeast => self.compare_arguments(runtime, builtin)?,
            Builtin::Print
            | Builtin::PrintLine
            | Builtin::PrintString
            | Builtin::Read
            | Builtin::FilePrint
            | Builtin::FilePrintLine
            | Builtin::FilePrintString
            | Builtin::FileRead
            | Builtin::OpenInput
            | Builtin::CloseInput
            | Builtin::OpenOutput
            | Builtin::CloseOutput => self.input_or_output(runtime, builtin)?,
        })
    }

    pub(super) fn equate(&mut self, left: Cell, right: Cell) -> Flow {
        match self.unifier.unify(&mut self.terms, left, right, self.context) {
            Ok(()) => Ok(Step::Proceed),
            Err(mismatch) => self.mismatch(mismatch),
        }
    }

    /// The continuation with `goal` in front.
    fn then(&mut self, goal: Cell) -> Cell {
        self.solve_frame(Waiting { goal, context: self.context }, self.continuation)
    }

    fn branch(&mut self, condition: Cell, cut: Native, consequence: Cell, otherwise: Cell) -> Step {
        self.continuation = self.barrier(cut, consequence);
        self.choose(Alternative::Frame, otherwise);
        self.context = self.context.negated();
        Step::Solve(condition)
    }

    /// Runs a frame that [`Self::barrier`] made.
    pub(super) fn commit(&mut self, runtime: &Runtime<'_>, frame: Cell, cut: Native) -> Flow {
        let (height, moment) = (self.terms.part(frame, 1).address(), self.terms.part(frame, 2));
        let goals = waiting::since(&self.terms.heap, moment);
        if !goals.is_empty() {
            let goals = self.describe(runtime, &goals);
            return Err(outside(format!(
                "`_not`, `_if` and `_cut` cannot commit to a solution {goals}"
            )));
        }
        match cut {
            Native::SoftCut if height + 1 < self.choices.len() => {
                self.choices[height].alternative = Alternative::None;
            }
            _ => self.cut(height),
        }
        Ok(Step::Proceed)
    }

    fn distinct(&mut self, goal: Cell) -> Step {
        let (height, sets) = (self.choices.len(), &mut self.seen.0);
        sets.truncate(sets.partition_point(|(choice, _)| *choice < height));
        let number = Cell::code(0, sets.len());
        sets.push((height, FxHashSet::default()));
        self.continuation = self.native_frame(Native::Distinct, &[number, goal], self.continuation);
        self.choose(Alternative::None, Cell::TRUE);
        Step::Solve(goal)
    }

    /// Runs a frame that [`Self::distinct`] made. A solution counts as seen once it is certain.
    pub(super) fn pass_if_new(&mut self, frame: Cell) -> Step {
        let (number, goal) = (self.terms.part(frame, 1).address(), self.terms.part(frame, 2));
        let solution = self.terms.freeze(goal, &mut Renaming::default());
        let seen = &mut self.seen.0[number].1;
        let certain = waiting::remaining(&self.terms.heap).is_empty();
        holds(if certain { seen.insert(solution) } else { !seen.contains(&solution) })
    }

    fn rigid(&mut self, runtime: &Runtime<'_>, term: Cell) -> Flow {
        if self.terms.variables(term).iter().any(|variable| variable.is(self.context.flexible())) {
            let term = self.printer(runtime.spec).excerpt(&mut self.terms, term);
            return Err(outside(format!("`_rigid` found an unbound variable in `{term}`")));
        }
        Ok(Step::Proceed)
    }
}

fn holds(truth: bool) -> Step {
    if truth { Step::Proceed } else { Step::Fail }
}

/// Whether a permutation of the nominals takes one term to the other.
fn equivariant(terms: &mut Terms, left: Cell, right: Cell) -> bool {
    let [(left, from), (right, to)] = [left, right].map(|term| {
        let mut renaming = Renaming::default();
        renaming.restart(true);
        (terms.freeze(term, &mut renaming), renaming)
    });
    let corresponds = |(a, b): (&Cell, &Cell)| a == b || a.is(Tag::Nominal) && b.is(Tag::Nominal);
    left == right && from.atoms().iter().zip(to.atoms()).all(corresponds)
}

/// `_abstract`: puts one `binder` around `term` for each of its `flexible` variables, the first one
/// innermost.
fn abstract_variables(terms: &mut Terms, flexible: Tag, term: Cell, binder: Cell) -> Cell {
    let mut abstraction = Abstraction(Renaming::default(), flexible);
    let body = terms.rewrite(&mut abstraction, term, 0).unwrap_or(Cell::TRUE);
    abstraction.0.atoms().iter().fold(body, |body, _| {
        let scope = terms.abstract_over(1, body);
        terms.apply(binder, &[scope])
    })
}

/// Replaces each variable of one kind, together with its arguments, by a loose index.
struct Abstraction(Renaming, Tag);

impl Rewrite for Abstraction {
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        let term = terms.resolve(term);
        match terms.head(term) {
            head if head.is(self.1) => {
                Visit::Replace(Cell::bound(depth + self.0.number(head) as u32))
            }
            _ if term.is_ground() || term.width() == 0 => Visit::Replace(term),
            _ => Visit::Descend(term),
        }
    }
}

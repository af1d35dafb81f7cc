//! The values of the variables of a clause, and the questions about its parts that the engine answers.

use rustc_hash::{FxHashMap, FxHashSet};

use super::part::Part;
use super::roles::Roles;
use crate::engine::{Oracle, Question};
use crate::spec::{Builtin, Formula, Symbol, VariableId};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Level, Renaming, Shape, Summary, Tag};

/// Which goals of a run are explored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// All, which gives a shortest trace.
    All,
    /// Those that the search has settled.
    Known,
}

/// The work on one part of a clause costs about as much as so many steps of the engine.
const STEPS_PER_PART: u64 = 32;

/// An unbound variable. In a term it is a parameter.
#[derive(Clone, Copy)]
pub struct Unknown<'a> {
    pub shape: Shape,
    pub name: &'a str,
}

/// An interned formula, with the unknowns for its parameters in the order of their occurrence.
#[derive(Clone)]
pub struct Atom<'a> {
    pub term: Cell,
    pub unknowns: Vec<Unknown<'a>>,
}

/// What two atoms share if they are the same goal.
pub type Key = (Cell, Box<[Shape]>);

impl Atom<'_> {
    pub fn predicate(&self) -> Option<Symbol> {
        self.term.is(Tag::Constant).then(|| self.term.shape().symbol())
    }

    /// The same for two atoms that differ only in the names of their unknowns.
    pub fn key(&self) -> Key {
        (self.term, self.unknowns.iter().map(|it| it.shape).collect())
    }
}

/// The variables of a clause, at some point in its body.
#[derive(Clone)]
pub struct Scope<'a> {
    /// By variable. One whose quantifier has not been passed has none.
    pub values: Vec<Option<Cell>>,
    pub unknowns: Vec<Unknown<'a>>,
    pub level: Level,
}

impl<'a> Scope<'a> {
    /// That at the start of a goal, whose free variables are unknown.
    pub fn of(goal: &'a Formula) -> Scope<'a> {
        let values = vec![None; goal.variables.len()];
        let mut scope = Scope { values, unknowns: Vec::new(), level: 0 };
        goal.free_variables().for_each(|it| scope.pass(goal, Builtin::Exists, it));
        scope
    }

    /// Passes a quantifier on the right.
    pub fn pass(&mut self, formula: &'a Formula, quantifier: Builtin, variable: VariableId) {
        self.level += Level::from(quantifier != Builtin::Exists);
        self.values[variable.0] = Some(match quantifier {
            Builtin::Nabla => Cell::nominal(self.level),
            _ => {
                let kind = if quantifier == Builtin::Forall { Tag::Eigen } else { Tag::Logic };
                let name = &formula.variables[variable.0].name;
                self.unknowns.push(Unknown { shape: Shape::new(kind, self.level), name });
                Cell::parameter(self.unknowns.len() - 1)
            }
        });
    }

    fn question(&self, goal: Cell) -> Question {
        let (variables, level) = (self.unknowns.iter().map(|it| it.shape).collect(), self.level);
        Question { goal, variables, level, unfold: false, traced: false, snapshot: None }
    }

    /// Swaps logic variables and eigenvariables. The left side of an implication is searched as a
    /// goal on the right between two such swaps.
    pub fn mirrored(mut self) -> Scope<'a> {
        for Unknown { shape, .. } in &mut self.unknowns {
            let kind = if shape.is(Tag::Logic) { Tag::Eigen } else { Tag::Logic };
            *shape = Shape::new(kind, shape.payload());
        }
        self
    }
}

/// The value of a result, or `None` if its question has left the fragment.
pub fn if_decided<T>(result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
    match result {
        Err(reason) if reason.fault() == Fault::Fragment => Ok(None),
        result => result.map(Some),
    }
}

/// Puts instances of parts to the engine.
pub struct Inquirer<'a, 'e> {
    pub roles: &'a Roles<'a>,
    pub oracle: Oracle<'e>,
    /// The step of the engine at which to give up.
    last_step: u64,
    /// Each part that has been met as a term, with whether it [leads](Roles::leads).
    parts: FxHashMap<(*const Formula, usize), (Cell, bool)>,
}

impl<'a, 'e> Inquirer<'a, 'e> {
    pub fn new(roles: &'a Roles<'a>, oracle: Oracle<'e>, steps: u64) -> Inquirer<'a, 'e> {
        let last_step = oracle.steps().saturating_add(steps);
        Inquirer { roles, oracle, last_step, parts: FxHashMap::default() }
    }

    fn quoted(&mut self, part: Part<'a>) -> (Cell, bool) {
        *self.parts.entry(part.identity()).or_insert_with(|| {
            (self.oracle.terms().quote(part.term(), |it| it.0), self.roles.leads(part))
        })
    }

    pub fn leads(&mut self, part: Part<'a>) -> bool {
        self.quoted(part).1
    }

    /// An interned term with others for its parameters.
    fn substitute(&mut self, term: Cell, mut value: impl FnMut(usize) -> Cell) -> Cell {
        let terms = self.oracle.terms();
        match term.tag() {
            _ if term.is_plain() => term,
            Tag::Parameter => value(term.payload() as usize),
            _ => {
                let term = terms.thaw(term, |_, parameter| value(parameter));
                terms.freeze(term, &mut Renaming::default())
            }
        }
    }

    pub fn connect(&mut self, connective: Builtin, left: Cell, right: Cell) -> Cell {
        self.oracle.terms().intern(Shape::constant(connective.symbol(), 2), &[left, right])
    }

    /// The conjunction of `parts`, with the values of their variables.
    pub fn instance(&mut self, parts: &[Part<'a>], scope: &Scope<'a>) -> Cell {
        let mut conjunction = None;
        for &part in parts {
            let (term, _) = self.quoted(part);
            let term = self.substitute(term, |it| scope.values[it].unwrap_or(Cell::TRUE));
            conjunction = Some(conjunction.map_or(term, |it| self.connect(Builtin::And, it, term)));
        }
        conjunction.unwrap_or(Cell::TRUE)
    }

    /// An instance that stands by itself.
    pub fn atom(&mut self, parts: &[Part<'a>], scope: &Scope<'a>) -> Atom<'a> {
        let (term, mut numbers) = (self.instance(parts, scope), Renaming::default());
        let term = self.substitute(term, |it| Cell::parameter(numbers.number(Cell::parameter(it))));
        let unknowns = numbers.atoms().iter().map(|it| scope.unknowns[it.payload() as usize]);
        Atom { term, unknowns: unknowns.collect() }
    }

    /// Whether an instance holds a logic variable.
    pub fn is_open(&mut self, parts: &[Part<'a>], scope: &Scope<'a>) -> bool {
        let has_one = |unknowns: &[Unknown<'_>]| unknowns.iter().any(|it| it.shape.is(Tag::Logic));
        has_one(&scope.unknowns) && has_one(&self.atom(parts, scope).unknowns)
    }

    /// Makes the unknowns of `atom` new ones of `scope`, and gives its term there.
    pub fn import(&mut self, atom: &Atom<'a>, scope: &mut Scope<'a>) -> Cell {
        let first = scope.unknowns.len();
        scope.unknowns.extend(&atom.unknowns);
        self.substitute(atom.term, |it| Cell::parameter(first + it))
    }

    /// The same for two atoms that differ only in the names of their unknowns and nominals.
    pub fn equivariant_key(&mut self, atom: &Atom<'a>) -> Key {
        if atom.term.is_plain() {
            return atom.key();
        }
        let (term, mut renaming) = (self.thaw(atom.term, &atom.unknowns).0, Renaming::default());
        renaming.restart(true);
        let term = self.oracle.terms().freeze(term, &mut renaming);
        let mut levels = Vec::from_iter(renaming.atoms().iter().map(|it| it.level()));
        levels.sort_unstable();
        levels.dedup();
        let rank = |atom: &Cell| levels.partition_point(|&it| it < atom.level()) as u32;
        (term, renaming.atoms().iter().map(|it| Shape::new(it.tag(), rank(it))).collect())
    }

    /// A working term with a new variable for each unknown, and those variables.
    pub fn thaw(&mut self, term: Cell, unknowns: &[Unknown<'a>]) -> (Cell, Vec<Cell>) {
        let terms = self.oracle.terms();
        let new = |it: &Unknown<'_>| terms.heap.variable(it.shape.tag(), it.shape.payload());
        let variables = Vec::from_iter(unknowns.iter().map(new));
        (terms.thaw(term, |_, parameter| variables[parameter]), variables)
    }

    /// The symbols in an interned term, that at its head first. There are none if its head is none.
    pub fn symbols(&mut self, term: Cell) -> Vec<Symbol> {
        let (mut pending, mut seen) = (vec![term], FxHashSet::default());
        let mut symbols = Vec::new();
        while let Some(node) = pending.pop().filter(|_| term.is(Tag::Constant)) {
            if seen.insert(node) {
                symbols.extend(node.is(Tag::Constant).then(|| node.shape().symbol()));
                pending.extend(self.oracle.terms().parts_of(node).iter().rev());
            }
        }
        symbols
    }

    pub fn has_unknowns(&mut self, term: Cell) -> bool {
        self.oracle.terms().summary(term).has(Summary::PARAMETERS)
    }

    /// A scope with the unknowns of `atom`, and no variables.
    pub fn around(&mut self, atom: &Atom<'a>) -> Scope<'a> {
        let nominals = self.oracle.terms().summary(atom.term).level();
        let level = atom.unknowns.iter().map(|it| it.shape.payload()).fold(nominals, Level::max);
        Scope { values: Vec::new(), unknowns: atom.unknowns.clone(), level }
    }

    /// The scope at the body of a clause whose head has been unified with `atom`, if it can be.
    pub fn enter(
        &mut self,
        clause: &'a Formula,
        atom: &Atom<'a>,
    ) -> Result<Option<Scope<'a>>, Diagnostic> {
        let mut scope = Scope { values: vec![None; clause.variables.len()], ..self.around(atom) };
        let (head, _) = self.quoted(Part::head(clause));
        let (terms, mut is_matched) = (self.oracle.terms(), true);
        for (pattern, &argument) in terms.parts_of(head).iter().zip(terms.parts_of(atom.term)) {
            if pattern.is(Tag::Parameter) && scope.values[pattern.payload() as usize].is_none() {
                scope.values[pattern.payload() as usize] = Some(argument);
            } else if !pattern.is_plain() || *pattern != argument {
                let is_constant = pattern.is(Tag::Constant) || pattern.is(Tag::Literal);
                if is_constant && argument.is_plain() && pattern.shape() != argument.shape() {
                    return Ok(None);
                }
                is_matched = false;
            }
        }
        for variable in clause.free_variables() {
            if scope.values[variable.0].is_none() {
                scope.pass(clause, Builtin::Exists, variable);
            }
        }
        if is_matched {
            return Ok(Some(scope));
        }
        let head = self.instance(&[Part::head(clause)], &scope);
        let equation = self.connect(Builtin::Equal, head, atom.term);
        Ok(self.solutions(equation, &scope, 1)?.pop())
    }

    fn pose(&mut self, goal: Cell, scope: &Scope<'a>) {
        self.oracle.pose(&scope.question(goal));
    }

    /// Whether the tables have the value of an atom.
    pub fn is_settled(&mut self, atom: &[Part<'a>], scope: &Scope<'a>) -> bool {
        let goal = self.instance(atom, scope);
        self.oracle.time(&scope.question(goal)).is_some()
    }

    /// Whether the search for the conjunction of `parts` ends without a proof.
    pub fn fails(&mut self, parts: &[Part<'a>], scope: &Scope<'a>) -> Result<bool, Diagnostic> {
        let goal = self.instance(parts, scope);
        self.pose(goal, scope);
        Ok(if_decided(self.advance())? == Some(false))
    }

    fn advance(&mut self) -> Result<bool, Diagnostic> {
        let steps = self.last_step.saturating_sub(self.oracle.steps());
        self.oracle.advance_within(steps)?.ok_or_else(too_dear)
    }

    /// Counts the work on one part of a clause, and fails at a limit.
    pub fn count_step(&mut self) -> Result<(), Diagnostic> {
        self.last_step = self.last_step.saturating_sub(STEPS_PER_PART);
        self.oracle.count_step()?;
        if self.oracle.steps() < self.last_step { Ok(()) } else { Err(too_dear()) }
    }

    /// The scope under each of the first solutions of a formula.
    pub fn solutions(
        &mut self,
        goal: Cell,
        scope: &Scope<'a>,
        most: usize,
    ) -> Result<Vec<Scope<'a>>, Diagnostic> {
        let most = if self.has_unknowns(goal) { most } else { 1 };
        let mut solutions = Vec::new();
        self.pose(goal, scope);
        while solutions.len() < most && self.advance()? {
            let (bound, shapes) = self.oracle.solution();
            let mut unknowns =
                Vec::from_iter(shapes.into_iter().map(|shape| Unknown { shape, name: "_" }));
            for (old, new) in scope.unknowns.iter().zip(&bound).rev() {
                if new.is(Tag::Parameter) {
                    unknowns[new.payload() as usize].name = old.name;
                }
            }
            let update = |value: &Option<Cell>| Some(self.substitute((*value)?, |it| bound[it]));
            let values = scope.values.iter().map(update).collect();
            solutions.push(Scope { values, unknowns, level: scope.level });
        }
        Ok(solutions)
    }

    /// The scope under each solution of the left side of an implication.
    pub fn cases(
        &mut self,
        premises: &[Part<'a>],
        scope: &Scope<'a>,
    ) -> Result<Vec<Scope<'a>>, Diagnostic> {
        let goal = self.instance(premises, scope);
        let cases = self.solutions(goal, &scope.clone().mirrored(), usize::MAX)?;
        Ok(cases.into_iter().map(Scope::mirrored).collect())
    }
}

fn too_dear() -> Diagnostic {
    Diagnostic::new(Fault::Limit, "it takes many more steps than the search did")
}

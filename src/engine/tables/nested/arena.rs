//! From the clauses of a nested block to the moves of its game.
//!
//! A part of a body that mentions the block is an *obligation*, and any other is a *condition*. The prover chooses
//! a clause, a side of a disjunction and a solution of the conditions. The refuter chooses among the obligations
//! of a conjunction, and a case of an implication. The machine finds the solutions and the cases.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Games;
use super::clauses::Clauses;
use crate::engine::context::Context;
use crate::engine::fixpoint::Truth;
use crate::engine::machine::{Abort, Goal, Machine, Start, Step, outside};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::tables::{EntryId, Tables};
use crate::game::{Game, Player, Position};
use crate::spec::{Builtin, Spec, Symbol};
use crate::term::{Cell, Level, Renaming, Shape, Summary, Tag};

/// A formula to be proved. Its logic variables are its own.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    /// Interned, with a parameter for each variable.
    pub formula: Cell,
    variables: Vec<Shape>,
    level: Level,
}

impl Claim {
    /// A formula that has been frozen with this renaming.
    pub fn new(formula: Cell, renaming: &Renaming, level: Level) -> Claim {
        let variables =
            renaming.atoms().iter().map(|it| Shape::new(it.tag(), it.level())).collect();
        Claim { formula, variables, level }
    }

    fn with(&self, formula: Cell) -> Claim {
        Claim { formula, variables: self.variables.clone(), level: self.level }
    }

    fn add_variable(&mut self, kind: Tag) -> Cell {
        self.variables.push(Shape::new(kind, self.level));
        Cell::parameter(self.variables.len() - 1)
    }
}

pub struct Arena<'a> {
    tables: &'a mut Tables,
    machine: &'a mut Machine,
    games: &'a mut Games,
    /// Where the conditions stand: on the right, or in a guard.
    side: Context,
    mode: Mode,
    block: Option<Symbol>,
    pub game: Game,
    pub goals: FxHashMap<EntryId, Position>,
    /// The claims that are yet to become moves, each from some position.
    pending: Vec<(Position, Claim)>,
    /// Whether a claim has had an eigenvariable. Its failure is then no refutation.
    pub is_generic: bool,
}

fn connective(formula: Cell) -> Option<Builtin> {
    formula.is(Tag::Constant).then(|| formula.shape().builtin()).flatten()
}

impl<'a> Arena<'a> {
    pub fn new(
        tables: &'a mut Tables,
        machine: &'a mut Machine,
        games: &'a mut Games,
        side: Context,
    ) -> Arena<'a> {
        let mode =
            Mode { one_proof: false, resolves_all: false, snapshot: None, ..*machine.mode() };
        let (game, goals, pending) = (Game::new(), FxHashMap::default(), Vec::new());
        Arena {
            tables,
            machine,
            games,
            side,
            mode,
            block: None,
            game,
            goals,
            pending,
            is_generic: false,
        }
    }

    /// Builds the game for an atom, and gives its position.
    pub fn explore(&mut self, runtime: &mut Runtime<'_>, atom: Claim) -> Result<Position, Abort> {
        self.block = runtime.spec.block(atom.formula.shape().symbol()).next();
        let root = self.game.add_position(Player::Prover, 0);
        self.pending.push((root, atom));
        while let Some((from, claim)) = self.pending.pop() {
            self.machine.reset(runtime.program, self.mode);
            self.machine.count_step(runtime)?;
            let to = self.position(runtime, claim)?;
            self.game.add_move(from, to);
        }
        self.machine.check_budget(runtime).map(|()| root)
    }

    /// The position for a claim. Its moves are left pending.
    fn position(&mut self, runtime: &mut Runtime<'_>, mut claim: Claim) -> Result<Position, Abort> {
        let (spec, formula) = (runtime.spec, claim.formula);
        if formula == Cell::TRUE {
            return Ok(Game::TRUE);
        } else if !self.is_obligation(spec, formula) {
            let solutions = self.solve(runtime, self.side, formula, &claim.with(Cell::TRUE))?;
            self.is_generic |= claim.variables.iter().any(|it| it.is(Tag::Eigen));
            return Ok(if solutions.is_empty() { Game::FALSE } else { Game::TRUE });
        }
        let is_open = self.is_open(formula, &claim);
        if !is_open && matches!(connective(formula), Some(Builtin::Forall | Builtin::Implies)) {
            return self.universal(runtime, claim);
        }
        self.is_generic |= claim.variables.iter().any(|it| it.is(Tag::Eigen));
        if !is_open && self.is_own(spec, formula) {
            return self.goal(runtime, claim);
        }
        let conjuncts = self.conjuncts(spec, &mut claim);
        self.conjunction(runtime, conjuncts, claim)
    }

    /// A position with a move to each of some claims.
    fn choice(&mut self, owner: Player, claims: Vec<Claim>) -> Position {
        let position = self.game.add_position(owner, 0);
        self.pending.extend(claims.into_iter().map(|it| (position, it)));
        position
    }

    /// A closed atom of the block has one position, whose priority is that of its predicate.
    fn goal(&mut self, runtime: &mut Runtime<'_>, atom: Claim) -> Result<Position, Abort> {
        let (predicate, terms) = (atom.formula.shape().symbol(), self.machine.terms_mut());
        let variables = Vec::from_iter(
            atom.variables.iter().map(|it| terms.heap.variable(it.tag(), it.payload())),
        );
        let arguments = terms.parts_of(atom.formula).to_vec();
        self.machine.load_call(self.side.side_at(atom.level), &arguments, &variables);
        self.machine.meter_mut().count_call(predicate);
        let entry = self
            .tables
            .find_entry(self.machine, runtime.program, predicate)
            .expect("a closed goal has an entry");
        if let Some(truth) = self.tables.entries[entry].settled() {
            return Ok(if truth == Truth::Yes { Game::TRUE } else { Game::FALSE });
        } else if let Some(&known) = self.goals.get(&entry) {
            return Ok(known);
        }
        let priority = runtime.spec[predicate].definition.as_ref().and_then(|it| it.priority);
        let position = self.game.add_position(Player::Prover, priority.unwrap_or(0));
        self.goals.insert(entry, position);
        let bodies = self.unfold(runtime, atom.formula, Cell::TRUE, &atom)?;
        self.pending.extend(bodies.into_iter().map(|it| (position, it)));
        Ok(position)
    }

    /// For each clause whose head unifies with an atom, its body and then `rest`.
    fn unfold(
        &mut self,
        runtime: &mut Runtime<'_>,
        atom: Cell,
        rest: Cell,
        scope: &Claim,
    ) -> Result<Vec<Claim>, Abort> {
        let (predicate, terms) = (atom.shape().symbol(), self.machine.terms_mut());
        let clauses = self
            .games
            .clauses
            .entry(predicate)
            .or_insert_with(|| Clauses::new(runtime.spec, terms, predicate));
        let (first, mut bodies) = (scope.variables.len(), Vec::new());
        for clause in clauses.candidates(terms.parts_of(atom)) {
            let terms = self.machine.terms_mut();
            let [head, body] = [clause.head, clause.body].map(|it| {
                let renamed = terms.thaw(it, |_, parameter| Cell::parameter(first + parameter));
                terms.freeze(renamed, &mut Renaming::default())
            });
            let mut claim = scope.with(self.join(&[body, rest]));
            (0..clause.variables).for_each(|_| _ = claim.add_variable(Tag::Logic));
            let equation = self
                .machine
                .terms_mut()
                .intern(Shape::constant(Builtin::Equal.symbol(), 2), &[head, atom]);
            bodies.extend(self.solve(runtime, self.side, equation, &claim)?);
        }
        Ok(bodies)
    }

    /// `forall x…, A… -> B` has a move to `B` in each case.
    fn universal(
        &mut self,
        runtime: &mut Runtime<'_>,
        mut claim: Claim,
    ) -> Result<Position, Abort> {
        let mut premises = Vec::new();
        loop {
            let terms = self.machine.terms();
            claim.formula = match (connective(claim.formula), terms.parts_of(claim.formula)) {
                (Some(Builtin::Forall), &[scope]) => {
                    claim.level += 1;
                    let variable = claim.add_variable(Tag::Eigen);
                    self.apply(scope, variable)
                }
                (Some(Builtin::Implies), &[premise, consequence]) => {
                    premises.push(premise);
                    consequence
                }
                _ => break,
            };
        }
        let premise = self.join(&premises);
        let cases = self.solve(runtime, Context::new(true, 0), premise, &claim)?;
        Ok(self.choice(Player::Refuter, cases))
    }

    /// The conjuncts of a claim, with new variables and nominals for the `exists` and `nabla` above obligations,
    /// unless these stand by themselves.
    fn conjuncts(&mut self, spec: &Spec, claim: &mut Claim) -> Vec<Cell> {
        let (mut pending, mut conjuncts) = (vec![claim.formula], Vec::new());
        while let Some(formula) = pending.pop() {
            let is_only = pending.is_empty() && conjuncts.is_empty();
            let splits = |it: &Builtin| {
                self.is_obligation(spec, formula)
                    && (*it == Builtin::And || is_only || self.is_open(formula, claim))
            };
            match (connective(formula).filter(splits), self.machine.terms().parts_of(formula)) {
                (Some(Builtin::And), &[one, other]) => pending.extend([other, one]),
                (Some(Builtin::Exists), &[scope]) => {
                    pending.push(self.apply(scope, claim.add_variable(Tag::Logic)))
                }
                (Some(Builtin::Nabla), &[scope]) => {
                    claim.level += 1;
                    pending.push(self.apply(scope, Cell::nominal(claim.level)));
                }
                _ => conjuncts.push(formula),
            }
        }
        conjuncts
    }

    /// Closed obligations are independent. The other conjuncts are taken from the left, as far as they bind variables.
    fn conjunction(
        &mut self,
        runtime: &mut Runtime<'_>,
        conjuncts: Vec<Cell>,
        claim: Claim,
    ) -> Result<Position, Abort> {
        let spec = runtime.spec;
        let waits = |it: Cell| matches!(connective(it), Some(Builtin::Forall | Builtin::Implies));
        let (mut closed, mut conditions, mut rest, mut branching) =
            (Vec::new(), Vec::new(), Vec::new(), None);
        for &formula in &conjuncts {
            if branching.is_some() {
                rest.push(formula);
            } else if !self.is_obligation(spec, formula) {
                conditions.push(formula);
            } else if (conjuncts.len() > 1 || waits(formula) || self.is_own(spec, formula))
                && !self.is_open(formula, &claim)
            {
                closed.push(formula);
            } else {
                branching = (!waits(formula) && !self.is_own(spec, formula)).then_some(rest.len());
                rest.push(formula);
            }
        }
        if !conditions.is_empty() {
            let (condition, rest) = (self.join(&conditions), self.join(&[closed, rest].concat()));
            let solutions = self.solve(runtime, self.side, condition, &claim.with(rest))?;
            return Ok(self.choice(Player::Prover, solutions));
        } else if !closed.is_empty() {
            closed.extend((!rest.is_empty()).then(|| self.join(&rest)));
            return Ok(
                self.choice(Player::Refuter, closed.into_iter().map(|it| claim.with(it)).collect())
            );
        }
        let name = self.block.map_or("", |it| &spec[it].name);
        let unbound = || {
            outside(format!("the nested block of `{name}` calls itself with an unbound variable"))
        };
        let formula = rest.remove(branching.ok_or_else(unbound)?);
        let rest = self.join(&rest);
        let definition =
            formula.is(Tag::Constant).then(|| spec[formula.shape().symbol()].definition.as_ref());
        let sides = match (connective(formula), definition.flatten()) {
            (Some(Builtin::Or), _) => {
                let sides: [Cell; 2] = self.machine.terms().array_of(formula);
                sides.map(|side| claim.with(self.join(&[side, rest]))).into()
            }
            (_, Some(it)) if it.stratified && it.block_keyword.is_none() => {
                self.unfold(runtime, formula, rest, &claim)?
            }
            _ => {
                return Err(outside(format!(
                    "the nested block of `{name}` calls itself through a built-in or another fixed point"
                )));
            }
        };
        Ok(self.choice(Player::Prover, sides))
    }

    /// A claim under each solution of a condition that has the same variables.
    fn solve(
        &mut self,
        runtime: &mut Runtime<'_>,
        side: Context,
        condition: Cell,
        claim: &Claim,
    ) -> Result<Vec<Claim>, Abort> {
        let (context, variables) = (side.side_at(claim.level), claim.variables.clone());
        let terms = self.machine.terms_mut();
        let has_one = [condition, claim.formula]
            .iter()
            .any(|&it| !terms.summary(it).has(Summary::PARAMETERS));
        let goal = Goal { start: Start::Formula(condition), context, variables, names: Vec::new() };
        let (mut step, mut solutions) =
            (self.machine.pose(runtime.program, &goal, self.mode), Vec::new());
        while (solutions.is_empty() || !has_one)
            && self.machine.next_solution(runtime, &mut self.games.tables, step)?
        {
            let (values, renaming) = (self.machine.unknowns().to_vec(), &mut Renaming::default());
            let terms = self.machine.terms_mut();
            let instance = terms.thaw(claim.formula, |_, parameter| values[parameter]);
            solutions.push(Claim::new(terms.freeze(instance, renaming), renaming, claim.level));
            step = Step::Fail;
        }
        self.games.tables.abandon();
        if solutions.len() > 1 {
            let mut seen = FxHashSet::default();
            solutions.retain(|it| seen.insert(it.clone()));
        }
        Ok(solutions)
    }

    fn apply(&mut self, scope: Cell, argument: Cell) -> Cell {
        let terms = self.machine.terms_mut();
        let body = terms.apply(scope, &[argument]);
        terms.freeze(body, &mut Renaming::default())
    }

    fn join(&mut self, conjuncts: &[Cell]) -> Cell {
        let (terms, shape) = (self.machine.terms_mut(), Shape::constant(Builtin::And.symbol(), 2));
        let conjuncts = conjuncts.iter().rev().copied().filter(|&it| it != Cell::TRUE);
        conjuncts.reduce(|rest, first| terms.intern(shape, &[first, rest])).unwrap_or(Cell::TRUE)
    }

    fn is_own(&self, spec: &Spec, formula: Cell) -> bool {
        formula.is(Tag::Constant) && spec.block_of(formula.shape().symbol()) == self.block
    }

    /// Whether a formula calls the block, be it through an argument. Where a call hides in data, a game of
    /// its own decides it.
    fn is_obligation(&self, spec: &Spec, formula: Cell) -> bool {
        let (mut pending, terms) = (vec![formula], self.machine.terms());
        while let Some(term) = pending.pop() {
            match connective(term) {
                _ if self.is_own(spec, term) => return true,
                Some(Builtin::Implies) => pending.extend(terms.parts_of(term).get(1)),
                _ if term.is(Tag::Lambda)
                    || term.is(Tag::Constant)
                        && spec[term.shape().symbol()].ty.takes_formulas() =>
                {
                    pending.extend(terms.parts_of(term).iter().rev());
                }
                _ => {}
            }
        }
        false
    }

    /// Whether a part of a claim has a logic variable.
    fn is_open(&mut self, formula: Cell, claim: &Claim) -> bool {
        let mut is_open = false;
        if claim.variables.iter().any(|it| it.is(Tag::Logic)) {
            self.machine.terms_mut().thaw(formula, |_, parameter| {
                is_open |= claim.variables[parameter].is(Tag::Logic);
                Cell::parameter(parameter)
            });
        }
        is_open
    }
}

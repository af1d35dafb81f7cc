//! The solutions of a formula, in the order of the lengths of their runs.
//!
//! This is tabling, breadth first: Earley deduction with the weights of Nederhof's "Weighted deductive
//! parsing and Knuth's algorithm". It follows the goals of one block, and leaves all others to the
//! engine. Left and right recursion both take one question for each state.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::agenda::Agenda;
use super::graph::Length;
use super::part::{Form, Part, Parts};
use super::roles::{Run, takes_formulas};
use super::scope::{Atom, Inquirer, Key, Reach, Scope, if_decided};
use crate::spec::{Builtin, Formula, Symbol};
use crate::syntax::Diagnostic;
use crate::term::{Cell, Level};

pub type ProofId = usize;
type TableId = usize;
type ConsumerId = usize;

/// The calls of a body that have been followed, each with its proof.
pub type Premises<'a> = SmallVec<[(Part<'a>, ProofId); 1]>;

/// A shortest proof of one answer.
pub struct Proof<'a> {
    pub answer: Atom<'a>,
    pub clause: &'a Formula,
    pub scope: Scope<'a>,
    pub premises: Premises<'a>,
    length: Length,
}

/// A solution of a formula that was [posed](Proofs::pose).
pub struct Solution<'a> {
    /// The number that came with the formula.
    pub tag: usize,
    pub scope: Scope<'a>,
    pub premises: Premises<'a>,
    /// The depth at which it was posed, and the length of its runs.
    pub depth: Length,
}

/// Who gets the solutions of an [`Item`].
#[derive(Clone, Copy)]
enum Owner<'a> {
    Table(TableId, &'a Formula),
    Poser(usize),
}

/// A body that is proved up to some point.
#[derive(Clone)]
struct Item<'a> {
    owner: Owner<'a>,
    block: Symbol,
    /// What is left, the next part last, each with its level.
    rest: SmallVec<[(Part<'a>, Level); 2]>,
    scope: Scope<'a>,
    premises: Premises<'a>,
    depth: Length,
}

/// One call, up to the names of its unknowns.
struct Table<'a> {
    call: Atom<'a>,
    block: Symbol,
    /// That of its first caller.
    depth: Length,
    proofs: Vec<ProofId>,
    consumers: SmallVec<[ConsumerId; 2]>,
}

enum Task {
    /// To try the clauses.
    Evaluate(TableId),
    Feed(ConsumerId, ProofId),
}

pub struct Proofs<'a> {
    pub proofs: Vec<Proof<'a>>,
    /// The solutions that have been found and not yet taken.
    pub solutions: Vec<Solution<'a>>,
    /// Whether some solutions may be missing, since a goal has left the fragment or is out of reach.
    pub has_gaps: bool,
    reach: Reach,
    tables: Vec<Table<'a>>,
    calls: FxHashMap<(Key, Symbol), TableId>,
    answers: FxHashSet<(Key, TableId)>,
    /// The items that wait for the answers to their next part.
    consumers: Vec<Item<'a>>,
    agenda: Agenda<Task>,
}

impl<'a> Proofs<'a> {
    pub fn new(reach: Reach) -> Proofs<'a> {
        Proofs {
            proofs: Vec::new(),
            solutions: Vec::new(),
            has_gaps: false,
            reach,
            tables: Vec::new(),
            calls: FxHashMap::default(),
            answers: FxHashSet::default(),
            consumers: Vec::new(),
            agenda: Agenda::new(),
        }
    }

    /// No solution that is yet to be found has a lesser depth.
    pub fn depth(&self) -> Option<Length> {
        self.agenda.depth()
    }

    /// Begins to look for the solutions of a conjunction, whose unknowns are logic variables.
    pub fn pose(
        &mut self,
        inquirer: &mut Inquirer<'a, '_>,
        (parts, scope): (&[Part<'a>], Scope<'a>),
        Run { block, .. }: Run,
        (tag, depth): (usize, Length),
    ) -> Result<(), Diagnostic> {
        let rest = parts.iter().rev().map(|&it| (it, scope.level)).collect();
        let premises = Premises::new();
        let item = Item { owner: Owner::Poser(tag), block, rest, scope, premises, depth };
        self.advance(inquirer, item, None)
    }

    /// Runs the next task.
    pub fn work(&mut self, inquirer: &mut Inquirer<'a, '_>) -> Result<(), Diagnostic> {
        match self.agenda.pop() {
            None => Ok(()),
            Some((depth, Task::Evaluate(table))) => {
                let (call, block) = (self.tables[table].call.clone(), self.tables[table].block);
                let roles = inquirer.roles;
                for clause in call.predicate().into_iter().flat_map(|it| roles.clauses(it)) {
                    let entered = if_decided(inquirer.enter(clause, &call))?;
                    self.has_gaps |= entered.is_none();
                    let Some(scope) = entered.flatten() else { continue };
                    let rest = SmallVec::from_elem((Part::body(clause), scope.level), 1);
                    let (owner, premises) = (Owner::Table(table, clause), Premises::new());
                    self.advance(
                        inquirer,
                        Item { owner, block, rest, scope, premises, depth },
                        None,
                    )?;
                }
                Ok(())
            }
            Some((depth, Task::Feed(consumer, proof))) => {
                let mut item = Item { depth, ..self.consumers[consumer].clone() };
                let Some((part, _)) = item.rest.pop() else { return Ok(()) };
                item.premises.push((part, proof));
                let answer = inquirer.import(&self.proofs[proof].answer, &mut item.scope);
                let call = inquirer.instance(&[part], &item.scope);
                let equation =
                    (call != answer).then(|| inquirer.connect(Builtin::Equal, call, answer));
                self.advance(inquirer, item, equation)
            }
        }
    }

    /// Solves an equation, and then takes an item on to its next calls or to its end.
    fn advance(
        &mut self,
        inquirer: &mut Inquirer<'a, '_>,
        item: Item<'a>,
        mut equation: Option<Cell>,
    ) -> Result<(), Diagnostic> {
        let mut pending = vec![item];
        while let Some(mut item) = pending.pop() {
            inquirer.count_step()?;
            let conditions = take_conditions(inquirer, &mut item);
            if !conditions.is_empty() || equation.is_some() {
                let solved = solve(inquirer, item, equation.take(), &conditions)?;
                self.has_gaps |= solved.is_none();
                pending.extend(solved.into_iter().flatten().rev());
                continue;
            }
            let Some((part, level)) = item.rest.pop() else {
                self.complete(inquirer, item);
                continue;
            };
            match part.form() {
                Form::Or(first, second) => {
                    for side in [second, first] {
                        let mut item = item.clone();
                        item.rest.push((side, level));
                        pending.push(item);
                    }
                }
                Form::Quantifier(quantifier, variable, scope) => {
                    let highest = std::mem::replace(&mut item.scope.level, level);
                    item.scope.pass(part.formula, quantifier, variable);
                    item.rest.push((scope, item.scope.level));
                    item.scope.level = item.scope.level.max(highest);
                    pending.push(item);
                }
                _ => {
                    item.rest.push((part, level));
                    self.consume(inquirer, part, item);
                }
            }
        }
        Ok(())
    }

    /// Lets an item wait for the answers to a call.
    fn consume(&mut self, inquirer: &mut Inquirer<'a, '_>, part: Part<'a>, item: Item<'a>) {
        let (call, block, depth) = (inquirer.atom(&[part], &item.scope), item.block, item.depth);
        if self.reach == Reach::Known
            && call
                .predicate()
                .is_some_and(|it| inquirer.roles[it].is_entry && inquirer.roles[it].is_tabled)
            && !inquirer.is_open(&[part], &item.scope)
            && !inquirer.is_settled(&[part], &item.scope)
        {
            self.has_gaps = true;
            return;
        }
        let table = *self.calls.entry((call.key(), block)).or_insert_with(|| {
            let is_entry = call.predicate().is_some_and(|it| inquirer.roles[it].is_entry);
            self.agenda.push(depth + Length::from(is_entry), Task::Evaluate(self.tables.len()));
            let (proofs, consumers) = Default::default();
            self.tables.push(Table { call, block, depth, proofs, consumers });
            self.tables.len() - 1
        });
        let consumer = self.consumers.len();
        self.consumers.push(item);
        self.tables[table].consumers.push(consumer);
        for &proof in &self.tables[table].proofs {
            self.agenda.push(depth + self.proofs[proof].length, Task::Feed(consumer, proof));
        }
    }

    /// Hands on the solution of an item. The first proof of an answer is a shortest one.
    fn complete(&mut self, inquirer: &mut Inquirer<'a, '_>, item: Item<'a>) {
        let Item { scope, premises, depth, .. } = item;
        let (id, clause) = match item.owner {
            Owner::Poser(tag) => {
                return self.solutions.push(Solution { tag, scope, premises, depth });
            }
            Owner::Table(id, clause) => (id, clause),
        };
        let answer = inquirer.atom(&[Part::head(clause)], &scope);
        if self.answers.insert((answer.key(), id)) {
            let (table, proof) = (&mut self.tables[id], self.proofs.len());
            let length = depth - table.depth;
            self.proofs.push(Proof { answer, clause, scope, premises, length });
            table.proofs.push(proof);
            for &consumer in &table.consumers {
                self.agenda
                    .push(self.consumers[consumer].depth + length, Task::Feed(consumer, proof));
            }
        }
    }
}

/// Takes off the next parts that hold no step of the run.
fn take_conditions<'a>(inquirer: &mut Inquirer<'a, '_>, item: &mut Item<'a>) -> Parts<'a> {
    let mut conditions = Parts::new();
    while let Some((part, level)) = item.rest.pop() {
        if !is_followed(inquirer, part, item) {
            conditions.push(part);
        } else if let Form::And = part.form() {
            item.rest.extend(part.conjuncts().into_iter().rev().map(|it| (it, level)));
        } else {
            item.rest.push((part, level));
            break;
        }
    }
    conditions
}

fn is_followed<'a>(inquirer: &mut Inquirer<'a, '_>, part: Part<'a>, item: &Item<'a>) -> bool {
    let roles = inquirer.roles;
    let is_on_run = |symbol: Symbol| roles[symbol].run.is_some_and(|it| it.block == item.block);
    match part.form() {
        _ if !inquirer.leads(part) => false,
        Form::Implies(..) | Form::Quantifier(Builtin::Forall, ..) => false,
        Form::Atom if part.predicate().is_some_and(|it| !roles[it].is_higher_order) => {
            part.predicate().is_some_and(is_on_run)
        }
        Form::Atom => {
            let term = inquirer.instance(&[part], &item.scope);
            let symbols = inquirer.symbols(term);
            symbols.first().is_some_and(|&it| is_on_run(it) || roles[it].is_higher_order)
                && symbols.into_iter().any(is_on_run)
        }
        _ => part.symbols().any(is_on_run) || takes_formulas(part),
    }
}

/// The item under each solution of an equation and some conditions, or `None` if they cannot be listed.
fn solve<'a>(
    inquirer: &mut Inquirer<'a, '_>,
    mut item: Item<'a>,
    equation: Option<Cell>,
    conditions: &[Part<'a>],
) -> Result<Option<Vec<Item<'a>>>, Diagnostic> {
    let goal = inquirer.instance(conditions, &item.scope);
    let goal = equation.map_or(goal, |it| inquirer.connect(Builtin::And, it, goal));
    let mut scopes = if_decided(inquirer.solutions(goal, &item.scope, usize::MAX))?;
    if scopes.is_none() && !item.rest.is_empty() {
        // The conditions may wait for a variable that a later call binds.
        item.rest.insert_many(0, conditions.iter().rev().map(|&it| (it, item.scope.level)));
        scopes = if_decided(inquirer.solutions(equation.unwrap_or(Cell::TRUE), &item.scope, 1))?;
    }
    let Item { owner, block, rest, premises, depth, .. } = item;
    let under =
        |scope| Item { owner, block, rest: rest.clone(), scope, premises: premises.clone(), depth };
    Ok(scopes.map(|scopes| scopes.into_iter().map(under).collect()))
}

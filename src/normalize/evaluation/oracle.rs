//! Asking the kernel's evaluator about formulas, with the rows of the certificate.

use rustc_hash::FxHashMap;

use crate::derivation::{Head, Holds, Rank, Row, Term};
use crate::kernel::Refusal;
use crate::kernel::evaluation::{Evaluator, Id, Numbering, Root, Stop, Store, Tables};
use crate::spec::{Builtin, Flavour, Spec, Symbol};

/// The most steps for one question.
const FUEL: u64 = 1 << 28;

/// Closed terms for some variables.
pub type Values = FxHashMap<Head, Term>;

pub fn instance(formula: &Term, values: &Values) -> Term {
    formula.replace(Holds::VARIABLES, |head| values.get(head).cloned())
}

/// A row, in the terms of the evaluator.
struct Entry {
    table: usize,
    /// That of its failure.
    rank: Rank,
    answers: Vec<(Id, Rank)>,
}

/// What the check of a row may take from its own table.
#[derive(Clone, Copy)]
enum Reliance {
    /// The answers up to the first of this rank.
    Answers(Option<Rank>),
    /// The failures below this rank.
    Failures(Option<Rank>),
    /// All answers, with their ranks.
    Ranks,
}

/// The row whose check is being followed.
#[derive(Clone, Copy)]
struct Standpoint {
    table: usize,
    block: Option<Symbol>,
    reliance: Reliance,
}

#[derive(Clone, Copy)]
enum View {
    Assumed(bool),
    /// The answers of an entry, up to the first of this rank.
    Settled(usize, Option<Rank>),
    Ranked(usize),
}

#[derive(Default)]
struct Entries {
    all: Vec<Entry>,
    numbers: Numbering,
    standpoint: Option<Standpoint>,
}

impl Tables for Entries {
    type View = View;

    /// The formulas here have no marks. The kernel has seen to it that a call of the same block is marked
    /// or has an earlier row.
    fn consult(evaluator: &mut Evaluator<'_, Entries>, call: Id, _: bool) -> Result<View, Stop> {
        let Entries { all, numbers, standpoint } = &evaluator.tables;
        let row = numbers.get(call);
        let own = standpoint.filter(|it| {
            it.block == block(evaluator, call) && row.is_none_or(|row| all[row].table >= it.table)
        });
        let row = row.filter(|&row| own.is_none_or(|it| all[row].table == it.table));
        let is_closed = !evaluator.terms.store.parts(call).contains(&Id::HOLE);
        Ok(match (row, own.map(|it| it.reliance)) {
            (Some(row), Some(Reliance::Answers(limit))) => View::Settled(row, limit),
            (Some(row), Some(Reliance::Failures(Some(limit)))) if all[row].rank >= limit => {
                View::Assumed(true)
            }
            (Some(row), Some(Reliance::Ranks)) => View::Ranked(row),
            (Some(row), _) => View::Settled(row, None),
            (None, Some(Reliance::Answers(_))) => View::Assumed(false),
            (None, Some(Reliance::Failures(_))) if is_closed => View::Assumed(true),
            (None, _) => return Err(Stop::refusal("a call has no row")),
        })
    }

    fn answer(&self, view: View, index: usize) -> Option<(Id, Rank)> {
        match view {
            View::Assumed(holds) => (holds && index == 0).then_some((Id::HOLE, 0)),
            View::Settled(row, limit) => {
                let &(answer, rank) = self.all[row].answers.get(index)?;
                limit.is_none_or(|limit| rank < limit).then_some((answer, 0))
            }
            View::Ranked(row) => self.all[row].answers.get(index).copied(),
        }
    }
}

fn block(evaluator: &Evaluator<'_, Entries>, call: Id) -> Option<Symbol> {
    Some(evaluator.definition(call)?.block)
}

fn import_call<'t>(
    store: &mut Store<'_>,
    predicate: Symbol,
    arguments: impl Iterator<Item = Option<&'t Term>>,
) -> Result<Id, Refusal> {
    let arguments = arguments.map(|it| it.map_or(Ok(Id::HOLE), |it| store.import(it, None)));
    let arguments: Vec<_> = arguments.collect::<Result<_, _>>().map_err(Stop::into_refusal)?;
    Ok(store.make(Root::Symbol(predicate), &arguments))
}

fn import_answer<'t>(
    store: &mut Store<'_>,
    values: impl Iterator<Item = &'t Term>,
) -> Result<Id, Refusal> {
    let values = values.map(|it| store.import(it, None));
    let values: Vec<_> = values.collect::<Result<_, _>>().map_err(Stop::into_refusal)?;
    Ok(store.tuple(&values))
}

pub struct Oracle<'a> {
    evaluator: Evaluator<'a, Entries>,
    /// A solution counts only if its rank is below this.
    limit: Option<Rank>,
    /// A solution counts only if it gives no other values to these variables.
    pub chosen: Values,
}

impl<'a> Oracle<'a> {
    /// The kernel has accepted the tables.
    pub fn new(spec: &'a Spec, tables: &[Vec<Row>]) -> Result<Oracle<'a>, Refusal> {
        let mut evaluator = Evaluator::new(spec, &|| false, Entries::default(), 0);
        let (store, Entries { all, numbers, .. }) =
            (&mut evaluator.terms.store, &mut evaluator.tables);
        for (table, rows) in tables.iter().enumerate() {
            for Row { predicate, arguments, measure, answers } in rows {
                if spec.is_nested(*predicate) {
                    return Err(
                        "it is about a nested block, for which the core has no rule".to_owned()
                    );
                }
                let rank = measure.first().copied().unwrap_or(0);
                let call = import_call(store, *predicate, arguments.iter().map(Option::as_ref))?;
                let answers = answers
                    .iter()
                    .map(|it| Ok((import_answer(store, it.values.iter())?, it.rank.max(rank))));
                let answers = answers.collect::<Result<_, Refusal>>()?;
                numbers.set(call, all.len());
                all.push(Entry { table, rank, answers });
            }
        }
        Ok(Oracle { evaluator, limit: None, chosen: Values::default() })
    }

    /// From now on, evaluates as the check of the row for `call` did, if it has one. Its holes are the
    /// arguments with variables. `answer` is the instance of it that is to be proved, if any.
    pub fn follow(&mut self, call: &Term, answer: Option<&Term>) -> Result<(), Refusal> {
        (self.evaluator.tables.standpoint, self.limit) = (None, None);
        self.chosen.clear();
        let Head::Predicate(predicate) = *call.head() else { return Ok(()) };
        let (store, is_hole) =
            (&mut self.evaluator.terms.store, |it: &Term| it.holds(Holds::VARIABLES));
        let arguments = call.parts().iter().map(|it| (!is_hole(it)).then_some(it));
        let id = import_call(store, predicate, arguments)?;
        let Some(row) = self.evaluator.tables.numbers.get(id) else { return Ok(()) };
        let Entry { table, rank: failure, ref answers } = self.evaluator.tables.all[row];
        let mut rank = None;
        if let Some(answer) = answer {
            let values = call.parts().iter().zip(answer.parts()).filter(|it| is_hole(it.0));
            let answer = import_answer(store, values.map(|it| it.1))?;
            rank = answers.iter().find(|it| it.0 == answer).map(|it| it.1);
        }
        let is_inductive =
            self.evaluator.definition(id).is_some_and(|it| it.flavour() == Flavour::Inductive);
        let reliance = match answer {
            _ if is_hole(call) => Reliance::Ranks,
            Some(_) => Reliance::Answers(rank.filter(|_| is_inductive)),
            None => Reliance::Failures((!is_inductive).then_some(failure)),
        };
        self.limit = rank.filter(|_| is_hole(call));
        let block = block(&self.evaluator, id);
        self.evaluator.tables.standpoint = Some(Standpoint { table, block, reliance });
        Ok(())
    }

    /// The solutions that count, up to the first that has the chosen value for each variable.
    pub fn solutions(&mut self, formula: &Term) -> Vec<Values> {
        let variables = formula.names(Holds::VARIABLES);
        let is_determined = variables.iter().all(|it| self.chosen.contains_key(it));
        self.solutions_until(formula, |it| is_determined && it.len() == variables.len())
    }

    /// The first solution that counts.
    pub fn solution(&mut self, formula: &Term) -> Option<Values> {
        self.solutions_until(formula, |_| true).pop()
    }

    /// Whether the evaluation of a formula gives up before it has a solution, be it one that counts or not.
    pub fn is_stuck(&mut self, formula: &Term) -> bool {
        let outcome = evaluate(&mut self.evaluator, formula, |_, _| Err(Stop::Enough));
        !matches!(outcome, Ok(()) | Err(Stop::Enough))
    }

    /// Where the evaluation gives up, the list ends: the kernel has not gone further.
    fn solutions_until(
        &mut self,
        formula: &Term,
        is_last: impl Fn(&Values) -> bool,
    ) -> Vec<Values> {
        let (Oracle { evaluator, limit, chosen }, mut solutions) = (self, Vec::new());
        _ = evaluate(evaluator, formula, |values, rank| {
            let agrees = values.iter().all(|(x, value)| chosen.get(x).is_none_or(|it| it == value));
            let counts = agrees && limit.is_none_or(|limit| rank < limit);
            let is_enough = counts && is_last(&values);
            solutions.extend(counts.then_some(values));
            if is_enough { Err(Stop::Enough) } else { Ok(()) }
        });
        solutions
    }
}

/// The variables of a sequent are raised, so they stand outside a `nabla` for each of its nominals.
fn evaluate(
    evaluator: &mut Evaluator<'_, Entries>,
    formula: &Term,
    mut visit: impl FnMut(Values, Rank) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let variables = formula.names(Holds::VARIABLES);
    let index = |head: &Head| variables.iter().position(|it| it == head);
    let formula = formula
        .bind(Some(Builtin::Nabla), &formula.names(Holds::NOMINALS))
        .replace(Holds::VARIABLES, |head| Some(Term::atom(Head::Bound(index(head)? as u32))));
    evaluator.terms.fuel = FUEL;
    evaluator.solutions(&formula, &mut |values, rank| {
        let bound = variables.iter().zip(values).filter_map(|(x, it)| Some((x.clone(), it?)));
        visit(bound.collect(), rank)
    })
}

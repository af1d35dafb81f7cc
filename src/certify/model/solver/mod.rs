//! Finds the rows that an evaluation needs, as a local fixed point.
//!
//! A new goal has the value that a loop gives it. It *turns* when its clauses say otherwise, and the goals
//! that have read it are then evaluated again. The order in which goals turn gives their ranks.

mod nested;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::derivation::{Answer, Measure, Rank, Row};
use crate::game::{Game, Player, Position};
use crate::kernel::evaluation::{DEEPEST, Evaluator, Id, Numbering, Root, Stop, Store, Tables};
use crate::spec::{Flavour, Symbol};

/// Up to this depth a new goal is evaluated at once, as in a depth-first search.
const EAGER: usize = DEEPEST * 2 / 5;

type Number = u32;

pub struct Goal {
    call: Id,
    is_open: bool,
    is_coinductive: bool,
    answers: SmallVec<[(Id, Rank); 1]>,
    /// When it turned, if it is closed and has.
    turned: Option<Rank>,
    measure: Measure,
    /// While the game of its nested block is explored, its place there.
    position: Position,
    family: usize,
    is_queued: bool,
    /// Whether a game has decided it. Its calls are then those that the winning strategy leads to.
    is_played: bool,
    /// The table that it is in, once its value is final.
    table: Option<usize>,
    /// The goals of its family that it has called, in its last evaluation.
    calls: Vec<Number>,
    /// Those that have read it since it last changed.
    readers: Vec<Number>,
}

/// Goals that may call each other: those of one block, with the same formulas as arguments.
#[derive(Default)]
struct Family {
    queue: Vec<Number>,
    /// The goals that may not be final yet.
    members: Vec<Number>,
    /// Those that have turned, and are in no table yet.
    turned: Vec<Number>,
    has_open_goal: bool,
    is_active: bool,
}

#[derive(Default)]
pub struct Solver {
    goals: Vec<Goal>,
    numbers: Numbering,
    families: Vec<Family>,
    family_numbers: FxHashMap<(Symbol, Vec<Id>), usize>,
    /// The answers of all open goals.
    listed: rustc_hash::FxHashSet<(Number, Id)>,
    /// The goal that is being evaluated.
    current: Number,
    /// The goals that are called from outside their blocks.
    roots: Vec<Number>,
    /// The games that are being explored, each inside the one before. A rank is a position in the last.
    games: Vec<Game>,
    clock: Rank,
    tables: usize,
}

impl Tables for Solver {
    type View = Number;

    fn consult(
        evaluator: &mut Evaluator<'_, Solver>,
        call: Id,
        is_marked: bool,
    ) -> Result<Number, Stop> {
        let known = evaluator.tables.numbers.get(call).map(|it| it as Number);
        if !is_marked {
            let goal = known.unwrap_or_else(|| {
                let family = evaluator.family(call);
                evaluator.add_goal(call, family)
            });
            evaluator.tables.roots.push(goal);
            return evaluator.settle(goal).map(|()| goal);
        }
        let (caller, family) =
            (evaluator.tables.current, evaluator.tables[evaluator.tables.current].family);
        let goal = known.unwrap_or_else(|| evaluator.add_goal(call, family));
        if evaluator.tables[goal].family != family {
            evaluator.settle(goal)?;
        } else if evaluator.is_nested(goal) {
            evaluator.place(goal);
            return Ok(goal);
        } else if known.is_none() && evaluator.terms.depth < EAGER {
            evaluator.tables.families[family].queue.pop();
            evaluator.evaluate(goal)?;
        }
        let solver = &mut evaluator.tables;
        solver[caller].calls.push(goal);
        if solver[goal].table.or(solver[goal].turned.map(|_| 0)).is_none() {
            solver[goal].readers.push(caller);
        }
        Ok(goal)
    }

    fn answer(&self, goal: Number, index: usize) -> Option<(Id, Rank)> {
        match self[goal].position {
            Game::TRUE => Some((self[goal].answers.get(index)?.0, 0)),
            position => (index == 0).then_some((Id::HOLE, position)),
        }
    }

    fn both(&mut self, one: Rank, other: Rank) -> Rank {
        if one.min(other) == Game::TRUE {
            one.max(other)
        } else {
            self.fork(Player::Refuter, [one, other])
        }
    }

    fn either(&mut self, one: Rank, other: Rank) -> Rank {
        if one.min(other) == Game::TRUE {
            Game::TRUE
        } else {
            self.fork(Player::Prover, [one, other])
        }
    }
}

impl Evaluator<'_, Solver> {
    fn family(&mut self, call: Id) -> usize {
        let (block, arguments) = self.formula_arguments(call);
        let Solver { families, family_numbers, .. } = &mut self.tables;
        *family_numbers.entry((block, arguments)).or_insert_with(|| {
            families.push(Family::default());
            families.len() - 1
        })
    }

    /// The block of a call, and its arguments whose types have `prop`.
    fn formula_arguments(&self, call: Id) -> (Symbol, Vec<Id>) {
        let Root::Symbol(predicate) = self.terms.store.root(call) else {
            unreachable!("a call is an atom")
        };
        let types = self.spec[predicate].ty.results();
        let places = types.zip(self.terms.store.parts(call)).filter(|(ty, _)| {
            ty.children()
                .take(1)
                .flat_map(|it| it.nodes())
                .any(|it| *it.label() == crate::spec::TypeNode::PROP)
        });
        (self.spec.block(predicate).next().unwrap_or(predicate), places.map(|it| *it.1).collect())
    }

    fn add_goal(&mut self, call: Id, family: usize) -> Number {
        let is_open = self.terms.store.parts(call).contains(&Id::HOLE);
        let is_coinductive =
            self.definition(call).is_some_and(|it| it.flavour() == Flavour::Coinductive);
        let Solver { goals, numbers, families, .. } = &mut self.tables;
        let (number, answers) =
            (goals.len() as Number, is_coinductive.then_some((Id::HOLE, 0)).into_iter().collect());
        let (turned, table, calls, readers) = Default::default();
        goals.push(Goal {
            call,
            is_open,
            is_coinductive,
            answers,
            turned,
            measure: Measure::new(),
            position: Game::TRUE,
            family,
            is_queued: true,
            is_played: false,
            table,
            calls,
            readers,
        });
        numbers.set(call, number as usize);
        families[family].queue.push(number);
        families[family].members.push(number);
        families[family].has_open_goal |= is_open;
        number
    }

    /// Works on the family of a goal until its value is final. What has become final is one table.
    fn settle(&mut self, goal: Number) -> Result<(), Stop> {
        let family = self.tables[goal].family;
        if self.tables[goal].table.is_some() {
            return Ok(());
        } else if std::mem::replace(&mut self.tables.families[family].is_active, true) {
            return Err(Stop::refusal("a block calls itself through another"));
        }
        if self.is_nested(goal) {
            self.play(goal)?;
        }
        while (self.tables[goal].turned.is_none() || self.tables.families[family].has_open_goal)
            && let Some(next) = self.tables.families[family].queue.pop()
        {
            self.evaluate(next)?;
        }
        let Solver { goals, families, tables, .. } = &mut self.tables;
        let Family { queue, members, turned, has_open_goal, is_active } = &mut families[family];
        if queue.is_empty() {
            turned.append(members);
        }
        turned.drain(..).for_each(|it| _ = goals[it as usize].table.get_or_insert(*tables));
        (*tables, *has_open_goal, *is_active) = (*tables + 1, false, false);
        Ok(())
    }

    fn evaluate(&mut self, goal: Number) -> Result<(), Stop> {
        let Goal { call, is_open, is_coinductive, turned, is_queued, calls, .. } =
            &mut self.tables[goal];
        let (call, is_open, is_coinductive) = (*call, *is_open, *is_coinductive);
        *is_queued = false;
        if turned.is_some() {
            return Ok(());
        }
        calls.clear();
        let caller = std::mem::replace(&mut self.tables.current, goal);
        let outcome = match is_open {
            true => self.unfold(call, &mut |it, answer, _| {
                it.tables.add_answer(goal, answer);
                Ok(())
            }),
            false => self.unfolds_to_true(call).map(|holds| {
                if holds != is_coinductive {
                    self.tables.turn(goal);
                }
            }),
        };
        self.tables.current = caller;
        // The caller must not take the goal for one of its own conjuncts that has to wait.
        outcome.map_err(|stop| stop.into_refusal().into())
    }
}

impl Solver {
    fn add_answer(&mut self, goal: Number, answer: Id) {
        if self.listed.insert((goal, answer)) {
            let rank = self.change(goal);
            self[goal].answers.push((answer, rank));
        }
    }

    fn turn(&mut self, number: Number) {
        let (rank, goal) = (self.change(number), &mut self[number]);
        goal.turned = Some(rank);
        goal.measure.push(rank);
        if goal.answers.pop().is_none() {
            goal.answers.push((Id::HOLE, rank));
        }
        let family = goal.family;
        self.families[family].turned.push(number);
    }

    /// Has the readers of a goal evaluated again, and gives the next rank.
    fn change(&mut self, goal: Number) -> Rank {
        for reader in std::mem::take(&mut self[goal].readers) {
            if !std::mem::replace(&mut self[reader].is_queued, true) {
                let family = self[reader].family;
                self.families[family].queue.push(reader);
            }
        }
        self.clock += 1;
        self.clock
    }

    /// The calls of a goal that its row needs. For a closed one, those are the ones that have its value.
    fn reasons(&self, goal: Number) -> impl Iterator<Item = Number> {
        let own = &self[goal];
        own.calls.iter().copied().filter(move |&it| {
            let is_earlier =
                own.turned.is_none() || self[it].turned.is_some_and(|it| Some(it) < own.turned);
            own.is_played
                || own.is_open
                || self[it].is_open
                || is_earlier && own.answers.len() == self[it].answers.len()
        })
    }

    /// The rows that the roots need.
    pub fn tables(&self, store: &mut Store<'_>) -> Vec<Vec<Row>> {
        let (mut is_needed, mut pending) = (vec![false; self.goals.len()], self.roots.clone());
        while let Some(goal) = pending.pop() {
            if !std::mem::replace(&mut is_needed[goal as usize], true) {
                pending.extend(self.reasons(goal).filter(|&it| !is_needed[it as usize]));
            }
        }
        let mut tables = Vec::from_iter((0..self.tables).map(|_| Vec::new()));
        for (goal, _) in self.goals.iter().zip(is_needed).filter(|it| it.1) {
            if let Some(table) = goal.table {
                tables[table].push(goal.row(store));
            }
        }
        tables.retain(|it| !it.is_empty());
        tables
    }

    /// The last root if it is coinductive and fails, and the goals that it fails by, each by the next.
    pub fn failures(&self) -> impl Iterator<Item = Id> {
        let has_fallen = |goal: &Number| self[*goal].is_coinductive && self[*goal].turned.is_some();
        let first = self.roots.iter().copied().rfind(has_fallen);
        std::iter::successors(first, move |&it| self.reasons(it).filter(has_fallen).last())
            .map(|it| self[it].call)
    }
}

impl Goal {
    fn row(&self, store: &mut Store<'_>) -> Row {
        let Root::Symbol(predicate) = store.root(self.call) else {
            unreachable!("a call is an atom")
        };
        let arguments = SmallVec::<[Id; 8]>::from_slice(store.parts(self.call));
        let arguments: Vec<_> =
            arguments.iter().map(|&it| (it != Id::HOLE).then(|| store.export(it))).collect();
        let holes = arguments.iter().filter(|it| it.is_none()).count();
        let answer = |&(answer, rank): &(Id, Rank)| {
            let values = store.export(answer);
            Answer { rank, values: if holes == 1 { vec![values] } else { values.parts().to_vec() } }
        };
        Row {
            predicate,
            arguments,
            measure: self.measure.clone(),
            answers: self.answers.iter().map(answer).collect(),
        }
    }
}

impl std::ops::Index<Number> for Solver {
    type Output = Goal;

    fn index(&self, number: Number) -> &Goal {
        &self.goals[number as usize]
    }
}

impl std::ops::IndexMut<Number> for Solver {
    fn index_mut(&mut self, number: Number) -> &mut Goal {
        &mut self.goals[number as usize]
    }
}

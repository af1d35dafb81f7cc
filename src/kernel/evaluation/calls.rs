//! The answers to a call, from its clauses or from its row.
//!
//! A *call* is an atom with a hole for each argument that is not known. An *answer* has a closed term for
//! each hole.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::formulas::Next;
use super::scope::Scope;
use super::store::{Id, Ids, Root};
use super::terms::DEEPEST;
use super::{Evaluator, Stop, Tables};
use crate::derivation::Rank;
use crate::kernel::solve;
use crate::spec::{Builtin, Literal, Symbol};

/// From this depth on, a call is put off until the stack has been unwound.
const PUT_OFF: usize = DEEPEST * 3 / 5;

/// Where the answers to a call are, unless it is stuck.
pub type Memo = Option<Range<u32>>;

/// What is done with each answer, which comes with its rank.
pub type Sink<'s, E> = &'s mut dyn FnMut(&mut E, Id, Rank) -> Result<(), Stop>;

impl<T: Tables> Evaluator<'_, T> {
    pub(super) fn call(
        &mut self,
        predicate: Symbol,
        atom: Id,
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let (mut arguments, mut patterns) =
            (Ids::from_slice(self.terms.store.parts(atom)), Ids::new());
        for argument in &mut arguments {
            if self.terms.is_known(*argument, scope) {
                *argument = self.terms.fill(*argument, scope, 0)?;
            } else {
                patterns.push(std::mem::replace(argument, Id::HOLE));
            }
        }
        let call = self.terms.store.make(Root::Symbol(predicate), &arguments);
        let is_marked = self.terms.store.root(atom) == Root::Marked(predicate);
        let has_rows = is_marked
            || self.memos.get(call).is_none()
                && self.program.predicate(&mut self.terms.store, predicate)?.has_rows;
        match (has_rows, call.has_mark()) {
            (false, false) => return self.recall(call, &patterns, scope, next),
            (false, true) => return self.pass_marks(call, &patterns, scope, next),
            (true, true) => {
                return Err(Stop::refusal("a block calls itself through one with rows"));
            }
            (true, false) if !patterns.is_empty() && !self.admits_holes(call) => {
                return Err(Stop::Stuck);
            }
            (true, false) => {}
        }
        let (call, support) = self.terms.standardise(call)?;
        let is_calling = std::mem::take(&mut self.is_calling);
        let view = T::consult(self, call, is_marked);
        self.is_calling = is_calling;
        let (view, mut index) = (view?, 0);
        while let Some((answer, rank)) = self.tables.answer(view, index) {
            let answer = support.map_or(Ok(answer), |it| self.terms.restore(it, answer))?;
            self.answer(&patterns, (answer, rank), scope, next)?;
            index += 1;
        }
        Ok(())
    }

    /// A comparison is a call with at most one hole, which stands for a variable.
    pub(super) fn compare(
        &mut self,
        comparison: Id,
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let unknown = self.terms.store.loose(comparison) & !scope.known;
        if unknown.count_ones() > 1 {
            return Err(Stop::Stuck);
        }
        let pattern =
            (unknown != 0).then(|| self.terms.store.make(Root::Bound(unknown.ilog2()), &[]));
        let call = self.terms.fill(comparison, scope, 0)?;
        self.recall(call, pattern.as_slice(), scope, next)
    }

    /// Hands on the solution that an answer gives, if it matches the arguments that were not known.
    pub(super) fn answer(
        &mut self,
        patterns: &[Id],
        (answer, rank): (Id, Rank),
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        self.terms.step()?;
        // The unknown of a comparison may vanish under β. The empty answer then gives it no value.
        if answer == Id::HOLE && !patterns.is_empty() {
            return Err(Stop::Stuck);
        }
        let known = scope.known;
        let mut attempt = || {
            for (place, &pattern) in patterns.iter().enumerate() {
                let value = if patterns.len() == 1 {
                    answer
                } else {
                    self.terms.store.parts(answer)[place]
                };
                if !self.terms.matches(pattern, value, scope)? {
                    return Ok(());
                }
            }
            self.proceed(rank, scope, next)
        };
        let outcome = attempt();
        scope.known = known;
        outcome
    }

    /// Goes through the answers to a call that has no row. They are found once.
    fn recall(
        &mut self,
        call: Id,
        patterns: &[Id],
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let memo = match self.memos.get(call) {
            Some(memo) => memo,
            None if !self.is_calling => self.memoise_deepest_first(call)?,
            None if self.terms.depth < PUT_OFF => self.memoise(call)?,
            None => return Err(Stop::PutOff(call)),
        };
        for index in self.ranges[memo].clone().ok_or(Stop::Stuck)? {
            self.answer(patterns, (self.answers[index as usize], 0), scope, next)?;
        }
        Ok(())
    }

    /// Goes through the answers to a call with marks in its arguments. They hold only for the current row.
    fn pass_marks(
        &mut self,
        call: Id,
        patterns: &[Id],
        scope: &mut Scope,
        next: Next<'_, Self>,
    ) -> Result<(), Stop> {
        let (mut answers, mut places) = (Vec::new(), FxHashMap::default());
        Stop::settle(self.unfold(call, &mut |it, answer, rank| {
            let place = *places.entry(answer).or_insert(answers.len());
            match answers.get_mut(place) {
                Some((_, least)) => *least = it.tables.either(*least, rank),
                None => answers.push((answer, rank)),
            }
            if (answer, rank) == (Id::HOLE, 0) { Err(Stop::Enough) } else { Ok(()) }
        }))?;
        answers.into_iter().try_for_each(|answer| self.answer(patterns, answer, scope, next))
    }

    /// A call that another has put off is memoised first, and then that other begins again.
    fn memoise_deepest_first(&mut self, call: Id) -> Result<usize, Stop> {
        let (mut waiting, mut seen, mut next) = (Vec::new(), FxHashSet::default(), call);
        self.is_calling = true;
        let outcome = loop {
            match self.memoise(next) {
                Err(Stop::PutOff(deeper)) if seen.insert(deeper) => {
                    waiting.push(std::mem::replace(&mut next, deeper))
                }
                Err(Stop::PutOff(_)) => {
                    break Err(Stop::refusal("a call without a row needs itself"));
                }
                Ok(_) if !waiting.is_empty() => next = waiting.pop().unwrap_or(call),
                outcome => break outcome,
            }
        };
        self.is_calling = false;
        outcome
    }

    fn memoise(&mut self, call: Id) -> Result<usize, Stop> {
        let mut answers = smallvec::SmallVec::<[Id; 16]>::new();
        let outcome = self.unfold(call, &mut |_, answer, _| {
            answers.push(answer);
            if answer == Id::HOLE { Err(Stop::Enough) } else { Ok(()) }
        });
        let first = self.answers.len();
        let memo = match Stop::settle(outcome) {
            Err(Stop::Stuck) => None,
            Err(stop) => return Err(stop),
            Ok(()) => {
                // An answer is kept unless its last place is in this list.
                for answer in answers {
                    if self.places.get(answer).is_none_or(|place| place < first) {
                        self.places.set(answer, self.answers.len());
                        self.answers.push(answer);
                    }
                }
                let end = u32::try_from(self.answers.len() + 1)
                    .or(Err(Stop::refusal("it has too many answers")))?;
                Some(first as u32..end - 1)
            }
        };
        self.memos.set(call, self.ranges.len());
        self.ranges.push(memo);
        Ok(self.ranges.len() - 1)
    }

    /// Goes through the answers that the clauses give to a call. That of a closed call is a hole.
    pub fn unfold(&mut self, call: Id, sink: Sink<'_, Self>) -> Result<(), Stop> {
        let (store, arguments) = (&self.terms.store, Ids::from_slice(self.terms.store.parts(call)));
        let Root::Symbol(symbol) = store.root(call) else {
            return Err(Stop::refusal("a row is no atom"));
        };
        if Builtin::of(symbol).is_some_and(Builtin::is_comparison) {
            return self.calculate(call, sink);
        } else if let [low, high, Id::HOLE] = arguments[..]
            && self.spec.is_between(symbol)
        {
            let (low, high) = store.number(low).zip(store.number(high)).ok_or(Stop::Stuck)?;
            return (low..=high).try_for_each(|number| {
                self.terms.step()?;
                let answer = self.terms.store.literal(&Literal::Number(number));
                sink(self, answer, 0)
            });
        }
        let predicate = self.program.predicate(&mut self.terms.store, symbol)?;
        'clauses: for number in predicate.candidates(&self.terms.store, &arguments) {
            let clause = &predicate.clauses[number as usize];
            self.terms.step()?;
            if clause.arguments.len() != arguments.len() {
                return Err(Stop::refusal("an atom has the wrong number of arguments"));
            }
            let scope = &mut Scope::new(clause.variables, self.terms.store.level(call));
            let places = || clause.arguments.iter().copied().zip(arguments.iter().copied());
            for (pattern, argument) in places().filter(|it| it.1 != Id::HOLE) {
                if !self.terms.matches(pattern, argument, scope)? {
                    continue 'clauses;
                }
            }
            self.solve(clause.body, scope, &mut |it, scope| {
                let mut values = Ids::new();
                for (pattern, _) in places().filter(|it| it.1 == Id::HOLE) {
                    values.push(it.terms.instance(pattern, scope)?);
                }
                let answer =
                    if values.is_empty() { Id::HOLE } else { it.terms.store.tuple(&values) };
                sink(it, answer, scope.rank)
            })?;
        }
        Ok(())
    }

    fn calculate(&mut self, comparison: Id, sink: Sink<'_, Self>) -> Result<(), Stop> {
        let Some(result) = solve(&self.terms.store.export(comparison)).or(Err(Stop::Stuck))? else {
            return Ok(());
        };
        match result.parts() {
            [] => sink(self, Id::HOLE, 0),
            [unknown, value] if unknown.parts().is_empty() => {
                let answer = self.terms.store.import(value, None)?;
                sink(self, answer, 0)
            }
            _ => Err(Stop::Stuck),
        }
    }
}

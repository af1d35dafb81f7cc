//! Unfolding a goal of a game, such as a bisimulation, by its [residual](crate::engine::memo::Residual).
//!
//! The machine makes the tabled calls that it would have come to by itself, in the same order.

use smallvec::SmallVec;

use super::implication::MOST_CALLS;
use super::{Abort, Machine, Step};
use crate::engine::compile::Callee;
use crate::engine::memo::{Call, Inputs, Moded, Residual};
use crate::engine::runtime::Runtime;
use crate::spec::{Builtin, Symbol};
use crate::term::{Cell, Shape, Summary, Tag, Terms};

/// The names in the calls of a residual.
struct Names<'r> {
    residual: &'r Residual,
    /// For each depth of binders, a new nominal and a new eigenvariable. The calls are closed, and can share them.
    fresh: SmallVec<[[Cell; 2]; 2]>,
    /// It covers them all.
    summary: Summary,
}

type Arguments = SmallVec<[Cell; 2 * MOST_CALLS]>;

impl Machine {
    /// Unfolds the current call, of a game.
    #[inline(never)]
    pub(super) fn unfold_game(
        &mut self,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Result<Step, Abort> {
        let Some(residual) = self.find_residual(runtime, predicate) else {
            return Ok(self.unfold(runtime.program, predicate));
        };
        let mut names =
            Names { residual: &residual, fresh: SmallVec::new(), summary: Summary::EMPTY };
        for _ in 0..residual.depth() {
            let variable = self.eigenvariable()?;
            names.fresh.push([Cell::nominal(variable.level()), variable]);
        }
        let all = residual.all_names().iter().chain(names.fresh.as_flattened());
        names.summary = Summary::of_node(Shape::apply(2), all.map(|&it| self.terms.summary(it)));
        self.push_demands(&names);
        drop(names);
        self.memo.recycle(residual);
        Ok(Step::Proceed)
    }

    /// Asks the memo, if the call is closed and on the right.
    fn find_residual(&mut self, runtime: &Runtime<'_>, predicate: Symbol) -> Option<Residual> {
        // Unless keys are equivariant, they show the levels that the machine gives its nominals.
        if !(self.may_ask_memo() && self.mode.equivariant && self.terms.heap.woken.is_empty())
            || self.context.is_left()
            || self.context.is_guard()
        {
            return None;
        }
        let arity = runtime.program[predicate].arity;
        let call = Moded { predicate, inputs: Inputs::MAX >> (Inputs::BITS - arity as u32) };
        let Machine { memo, terms, meter, registers, recalled: room, .. } = self;
        let (procedure, _) = memo.procedure(runtime.spec, terms, call, true)?;
        let (arguments, names) = room.freeze(terms, registers.near[..arity].iter().copied());
        let is_rigid = |name: &Cell| name.is(Tag::Nominal) || name.is_bare_variable(Tag::Eigen);
        names
            .iter()
            .all(is_rigid)
            .then(|| memo.unfold((terms, meter), procedure, arguments, names))?
    }

    /// Puts the demands in front of the continuation. Those without a choice are looked up side by side.
    fn push_demands(&mut self, names: &Names<'_>) {
        let (mut callee, mut calls) = (None, Arguments::new());
        for alternatives in names.residual.demands().rev() {
            if alternatives.len() != 1 {
                self.flush_calls(callee.take(), &mut calls);
                let demand = names.disjunction(&mut self.terms, alternatives);
                self.push_once();
                self.push_goal(demand);
                continue;
            }
            for call in alternatives.flatten().rev() {
                let is_full = calls.len() == MOST_CALLS * names.residual.arguments(call).len();
                if is_full || callee != Some(call.predicate) {
                    self.flush_calls(callee.replace(call.predicate), &mut calls);
                }
                names.thaw(&mut self.terms, call, &mut calls);
            }
        }
        self.flush_calls(callee, &mut calls);
    }

    fn flush_calls(&mut self, callee: Option<Symbol>, calls: &mut Arguments) {
        callee
            .into_iter()
            .for_each(|predicate| self.push_calls(Callee { predicate, once: true }, calls));
        calls.clear();
    }
}

impl Names<'_> {
    /// Adds the arguments of a call to a list.
    #[inline(always)]
    fn thaw(&self, terms: &mut Terms, call: &Call, arguments: &mut Arguments) {
        let names = self.residual.names(call);
        let name = |_: &[Cell], parameter: usize| match parameter.checked_sub(names.len()) {
            None => names[parameter],
            Some(depth) => self.fresh[depth][usize::from(call.binders.universal >> depth & 1)],
        };
        for &argument in self.residual.arguments(call) {
            arguments.push(terms.delay_with(argument, self.summary, name));
        }
    }

    fn disjunction<'c>(
        &self,
        terms: &mut Terms,
        alternatives: impl DoubleEndedIterator<Item = &'c [Call]>,
    ) -> Cell {
        let join = |terms: &mut Terms, connective: Builtin, first, rest: Option<Cell>| {
            let shape = Shape::constant(connective.symbol(), 2);
            Some(rest.map_or(first, |rest| terms.heap.node(shape, &[first, rest])))
        };
        let mut arguments = Arguments::new();
        let disjunction = alternatives.rfold(None, |others, calls| {
            let conjunction = calls.iter().rfold(None, |rest, call| {
                arguments.clear();
                self.thaw(terms, call, &mut arguments);
                let goal =
                    terms.heap.node(Shape::constant(call.predicate, arguments.len()), &arguments);
                join(terms, Builtin::And, goal, rest)
            });
            join(terms, Builtin::Or, conjunction.unwrap_or(Cell::TRUE), others)
        });
        disjunction.unwrap_or(Cell::FALSE)
    }
}

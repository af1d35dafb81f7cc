//! Evaluating one goal of a [`Shard`], with the other goals of its block assumed.

use super::key::Keys;
use super::record::GoalId;
use super::shard::{Calls, Shard};
use crate::engine::machine::{Abort, Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::mode::Mode;
use crate::engine::runtime::Runtime;
use crate::engine::tables::{Lookup, Tables};
use crate::spec::{Flavour, Spec, Symbol};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Terms};

/// The most steps for one goal. It may be endless, and one that a single process never comes to.
const MOST_STEPS: u64 = 1 << 26;
/// It may always keep so many bytes from one goal for the next.
const ROOM: usize = 1 << 24;

/// A machine with its tables. They fill up with the goals of all workers, and so are soon replaced.
pub struct Evaluator {
    pub machine: Machine,
    tables: Tables,
    keys: Keys,
    /// Those of the last goal.
    pub calls: Calls,
    first_size: usize,
    /// The most steps that one goal has taken.
    dearest: u64,
}

impl Evaluator {
    pub fn new(machine: Machine, runtime: &Runtime<'_>) -> Evaluator {
        let (tables, keys, size) =
            (Tables::of(runtime.program), Keys::new(runtime.spec), machine.bytes());
        Evaluator { machine, tables, keys, calls: Calls::default(), first_size: size, dearest: 0 }
    }

    /// Whether it should be replaced, beside a shard of so many bytes. What many goals need, such as the table of
    /// another predicate, is not found anew for each.
    pub fn is_overgrown(&self, shard: usize) -> bool {
        self.machine.bytes() + self.tables.bytes() > 2 * self.first_size + ROOM.max(shard / 4)
            && self.machine.meter().steps() > 4 * self.dearest
    }

    /// Says whether a goal turns, with what it has been told.
    pub fn evaluate(
        &mut self,
        runtime: &mut Runtime<'_>,
        mode: Mode,
        shard: &Shard,
        goal: GoalId,
    ) -> Result<bool, Abort> {
        let Evaluator { machine, tables, keys, calls, .. } = self;
        machine.reset(runtime.program, Mode { packed: true, ..mode });
        machine.begin();
        machine.count_step(runtime)?;
        let (entry, flavour) = keys
            .read(runtime.program, machine.terms_mut(), tables, shard.key(goal))
            .ok_or_else(|| {
                Diagnostic::new(Fault::File, "what it was sent is no goal of this specification")
            })?;
        let step = tables.load_goal(machine, entry);
        calls.bytes.clear();
        calls.ends.clear();
        let (spec, is_inductive, is_guard) =
            (runtime.spec, flavour == Flavour::Inductive, machine.context().is_guard());
        let block = spec.block_of(entry.predicate);
        let mut assumer =
            Assumer { spec, block, is_inductive, is_guard, shard, goal, tables, keys, calls };
        let (first, outer) = (machine.meter().steps(), machine.meter_mut().tighten(MOST_STEPS));
        let holds = machine.next_solution(runtime, &mut assumer, step);
        if machine.meter_mut().relax(outer) && holds.is_err() {
            return Err(outside("one of them takes too long"));
        }
        self.dearest = self.dearest.max(machine.meter().steps() - first);
        Ok(holds? == is_inductive)
    }
}

/// A [`Resolver`] that notes the calls of the block, and leaves all others to the tables.
struct Assumer<'a> {
    spec: &'a Spec,
    block: Option<Symbol>,
    is_inductive: bool,
    /// Whether the goal is part of a guard, which the keys of its calls then say.
    is_guard: bool,
    shard: &'a Shard,
    goal: GoalId,
    tables: &'a mut Tables,
    keys: &'a mut Keys,
    calls: &'a mut Calls,
}

impl Assumer<'_> {
    /// Whether the call whose key begins at `start` is known to have turned.
    #[inline(always)]
    fn has_turned(&self, start: usize) -> bool {
        self.shard.has_heard(self.goal, &self.calls.bytes[start..])
    }
}

impl Resolver for Assumer<'_> {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        if self.spec.block_of(predicate) != self.block {
            return self.tables.call(machine, runtime, predicate);
        }
        let entry = match self.tables.look_up(machine, runtime, predicate)? {
            Lookup::Answered(step) => return Ok(step),
            Lookup::Entry(entry) => entry,
        };
        let (start, terms) = (self.calls.bytes.len(), machine.terms());
        if self.tables.lendable(runtime.program, terms, entry).is_none()
            || machine.context().is_negated()
        {
            return Err(outside(format!(
                "they call `{}` with variables",
                self.spec[predicate].name
            )));
        } else if !self.keys.write(terms, self.tables, entry, &mut self.calls.bytes) {
            return Err(outside("one of them is too large to send"));
        }
        let has_turned = self.has_turned(start);
        self.calls.ends.push((self.calls.bytes.len(), has_turned));
        Ok(if has_turned == self.is_inductive { Step::Proceed } else { Step::Fail })
    }

    fn resume(&mut self, machine: &mut Machine, runtime: &mut Runtime<'_>, event: Event) -> Flow {
        self.tables.resume(machine, runtime, event)
    }

    fn drop_proved(&mut self, machine: &mut Machine, predicate: Symbol, calls: &mut Vec<Cell>) {
        if self.spec.block_of(predicate) != self.block {
            self.tables.drop_proved(machine, predicate, calls);
        }
    }

    fn assumes(&mut self, terms: &Terms, predicate: Symbol, arguments: &[Cell]) -> bool {
        let start = self.calls.bytes.len();
        let is_assumed = !(self.is_inductive || self.is_guard || self.tables.is_evaluating())
            && self.spec.block_of(predicate) == self.block
            && self.spec[predicate].definition.as_ref().is_some_and(|it| it.tabled)
            && self.keys.write_ground(terms, predicate, arguments, &mut self.calls.bytes)
            && !self.has_turned(start);
        match is_assumed {
            true => self.calls.ends.push((self.calls.bytes.len(), false)),
            false => self.calls.bytes.truncate(start),
        }
        is_assumed
    }
}

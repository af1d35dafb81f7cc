//! Resolving calls without tables: a loop is noticed only among the calls on the current branch.
//!
//! The branch is a list on the heap, so backtracking restores it. Each link holds the depth of a call,
//! its key if it is a closed fixed point, its flavour and how deep in negations it is, and the link before.

use crate::engine::compile::Method;
use crate::engine::machine::{Event, Flow, Machine, Resolver, Step, outside};
use crate::engine::runtime::Runtime;
use crate::engine::tables::{Key, Tables};
use crate::spec::{Flavour, Symbol, Traits};
use crate::term::{Cell, Shape};

/// A [`Resolver`] that unfolds each call, unless it closes a loop or lies too deep.
#[derive(Default)]
pub struct Branch {
    /// The most calls on a branch.
    pub bound: Option<u32>,
    /// Set when a call fails only because of the bound.
    pub cut_off: bool,
    key: Key,
    /// For the nested blocks, whose games no branch can decide.
    tables: Tables,
}

impl Resolver for Branch {
    fn call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        predicate: Symbol,
    ) -> Flow {
        if runtime.program[predicate].nested {
            self.tables.extend(runtime.program);
            return self.tables.call(machine, runtime, predicate);
        }
        let (parent, method) = (machine.resolver_cell(), runtime.program[predicate].method);
        let depth = machine.terms().parts_of(parent).first().map_or(0, |it| it.as_u32()) + 1;
        let goal = (method != Method::Clauses)
            .then(|| self.key.closed_goal(machine, runtime.program, predicate))
            .flatten();
        let (coinductive, negated) =
            (method == Method::FixedPoint(Flavour::Coinductive), machine.context().is_negated());
        let nesting = 2 * machine.enumerations() + usize::from(negated);
        if let Some((key, pure)) = goal {
            let (mut ancestor, mut mixed) = (parent, false);
            while let &[_, other, kind, before] = machine.terms().parts_of(ancestor) {
                if other == key && (mixed || negated && !pure || kind.address() != nesting) {
                    let name = &runtime.spec[predicate].name;
                    return Err(outside(format!(
                        "a loop through `{name}` passes a negation or both kinds of fixed point"
                    )));
                } else if other == key {
                    return Ok(if coinductive { Step::Proceed } else { Step::Fail });
                }
                mixed |= other != Cell::TRUE && kind.payload() != u32::from(coinductive);
                ancestor = before;
            }
            // The walk along the branch takes time too, and the limits are checked by steps.
            machine.meter_mut().count_steps(u64::from(depth / 64));
        }
        if self.bound.is_some_and(|bound| depth > bound) {
            self.cut_off = true;
            // A left side that is not enumerated completely proves nothing, whatever guard this is in.
            while machine.enumerations() > 0 {
                machine.abandon_cases();
            }
            return Ok(Step::Fail);
        }
        machine.push_frame(&[parent]);
        if goal.is_some_and(|(_, pure)| pure) {
            machine.push_once();
        }
        let kind = Cell::code(coinductive.into(), nesting);
        let parts = [Cell::of_u32(depth), goal.map_or(Cell::TRUE, |it| it.0), kind, parent];
        let link = machine.terms_mut().heap.node(Shape::apply(4), &parts);
        machine.set_resolver_cell(link);
        let pure = !runtime.program[predicate].traits.has(Traits::IMPURE);
        Ok(match goal {
            None if coinductive && pure => machine.unfold_coinductively(runtime.program, predicate),
            _ => Step::Unfold(predicate),
        })
    }

    /// A call is proved, and leaves the branch.
    fn resume(&mut self, machine: &mut Machine, _: &mut Runtime<'_>, event: Event) -> Flow {
        let Event::Frame(frame) = event else { unreachable!("a branch leaves only frames behind") };
        machine.set_resolver_cell(machine.values_of(frame)[0]);
        Ok(Step::Proceed)
    }
}

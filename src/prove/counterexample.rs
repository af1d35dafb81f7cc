//! Small instances of a statement, among which one may be false.
//!
//! The clauses of its hypotheses propose values, and small terms fill what they leave open.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::backward::{Backward, Reach};
use super::bindings::unknown;
use super::clock::Clock;
use super::law::{Law, Source};
use super::values::{Sort, Values};
use crate::derivation::{Head, Holds, Term};
use crate::kernel::{Kernel, Sequent};
use crate::spec::Spec;

/// The most variables that are left open.
const MOST_OPEN: usize = 10;

/// Values for the variables of a law.
pub struct Instance {
    pub law: usize,
    pub values: Vec<Term>,
}

pub struct Instances<'a> {
    spec: &'a Spec,
    kernel: Kernel<'a>,
    clock: Rc<Clock<'a>>,
    values: Values<'a>,
    pub laws: Vec<Law>,
    seen: FxHashSet<(usize, Vec<Term>)>,
    /// Those of the current level, the next one last.
    pending: Vec<Instance>,
    level: usize,
}

impl<'a> Instances<'a> {
    /// The highest level, which is the depth of clauses and the extra size of terms.
    const LAST: usize = 12;

    pub fn new(spec: &'a Spec, statement: &Term, clock: Rc<Clock<'a>>) -> Instances<'a> {
        let (laws, (seen, pending, level)) =
            (Law::all(Source::Hypothesis(0), statement, true), Default::default());
        Instances {
            spec,
            kernel: Kernel::new(spec),
            clock,
            values: Values::new(spec),
            laws,
            seen,
            pending,
            level,
        }
    }

    fn propose(&mut self, law: usize) -> Option<()> {
        let Law { scopes, premises, conclusion, .. } = &self.laws[law];
        let sorts: Vec<Sort> =
            scopes.iter().map(|it| Sort::bound_by(self.spec, it)).collect::<Option<_>>()?;
        let (sequent, level) = (Sequent::goal(conclusion.clone()), self.level);
        let mut search =
            Backward::new(self.spec, &mut self.kernel, &self.clock, &sequent, &[], 2000 * level);
        let variables = search.bindings.several(sorts.len());
        let premises: Vec<Term> = premises.iter().map(|it| it.instantiate(&variables)).collect();
        let reach = Reach {
            depth: level as u32 - 1,
            deferring: true,
            inventing: true,
            solutions: 100 * level,
        };
        let solutions = search.run(&premises, &variables, reach);
        let most = (400 * level / solutions.len().max(1)).max(4);
        for solution in solutions.into_iter().take_while(|_| !self.clock.is_over()) {
            let (names, sorts) = open_variables(&self.values, &solution.values, &sorts);
            for size in (names.len()..names.len() + level).filter(|_| names.len() <= MOST_OPEN) {
                for row in self.values.rows(&sorts, size, most) {
                    let value =
                        |head: &Head| row.get(names.iter().position(|it| it == head)?).cloned();
                    let values: Vec<Term> = solution
                        .values
                        .iter()
                        .map(|it| it.replace(Holds::VARIABLES, value))
                        .collect();
                    if !values.iter().any(|it| it.holds(Holds::VARIABLES))
                        && self.seen.insert((law, values.clone()))
                    {
                        self.pending.push(Instance { law, values });
                    }
                }
            }
        }
        Some(())
    }
}

impl Iterator for Instances<'_> {
    type Item = Instance;

    fn next(&mut self) -> Option<Instance> {
        while self.pending.is_empty() && self.level < Self::LAST {
            self.level += 1;
            (0..self.laws.len()).for_each(|law| _ = self.propose(law));
            let size = |it: &Term| it.size() + usize::from(it.holds(Holds::NOMINALS));
            self.pending
                .sort_by_key(|it| std::cmp::Reverse(it.values.iter().map(size).sum::<usize>()));
        }
        self.pending.pop()
    }
}

/// The logic variables below the constants of some terms, and their sorts.
fn open_variables(values: &Values<'_>, terms: &[Term], sorts: &[Sort]) -> (Vec<Head>, Vec<Sort>) {
    let mut pending: Vec<(&Term, Sort)> = terms.iter().zip(sorts.iter().cloned()).collect();
    let (mut names, mut sorts) = (Vec::new(), Vec::new());
    let mut seen = FxHashSet::default();
    while let Some((term, sort)) = pending.pop() {
        match term.head() {
            _ if !term.holds(Holds::VARIABLES) || !seen.insert(term) => {}
            Head::Constant(constant) => pending.extend(
                term.parts().iter().zip(values.arguments(*constant, &sort).unwrap_or_default()),
            ),
            head if unknown(head).is_some() && term.parts().is_empty() && !names.contains(head) => {
                names.push(head.clone());
                sorts.push(sort);
            }
            _ => {}
        }
    }
    (names, sorts)
}

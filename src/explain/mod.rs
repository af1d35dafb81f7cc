//! The run behind a verdict.
//!
//! A search records nothing. Afterwards the clauses are read again, breadth first, and the engine is
//! asked about each part that holds no step of the run. So a trace is a shortest one, whatever the
//! strategy was. No verdict rests on anything here.

mod agenda;
mod failures;
mod graph;
mod narrator;
mod part;
mod proofs;
mod roles;
mod scope;
mod steps;
mod trace;

pub use scope::Reach;
pub use trace::{Trace, TraceEntry};

use crate::engine::Oracle;
use crate::spec::{Formula, Spec};
use crate::syntax::Diagnostic;
use failures::Failures;
use narrator::Narrator;
use part::Part;
use proofs::{Premises, Proofs};
use roles::Roles;
use scope::{Inquirer, Scope};

/// Why a goal has no proof. It is an error if that takes more than so many `steps` to find.
pub fn failure(
    spec: &Spec,
    oracle: Oracle<'_>,
    goal: &Formula,
    reach: Reach,
    steps: u64,
) -> Result<Trace, Diagnostic> {
    let roles = Roles::new(spec);
    let mut inquirer = Inquirer::new(&roles, oracle, steps);
    let (goal, scope) = (Part::body(goal), Scope::of(goal));
    if reach == Reach::Known {
        inquirer.fails(&[goal], &scope)?;
    }
    let mut failures = Failures::new(&mut inquirer, reach);
    let path = failures.shortest(goal, scope.clone())?;
    let findings = failures.findings();
    let mut narrator = Narrator::new(&mut inquirer, &findings.proofs.proofs);
    match path {
        Some(path) => narrator.path(&findings, &path)?,
        None => narrator.give_up(goal, &scope),
    }
    narrator.finish()
}

/// The run in a shortest proof of a goal, within so many `steps`.
pub fn proof(
    spec: &Spec,
    oracle: Oracle<'_>,
    goal: &Formula,
    reach: Reach,
    steps: u64,
) -> Result<Trace, Diagnostic> {
    let roles = Roles::new(spec);
    let mut inquirer = Inquirer::new(&roles, oracle, steps);
    let (goal, scope, mut proofs) = (Part::body(goal), Scope::of(goal), Proofs::new(reach));
    if let Some(run) = roles.main_run(goal.symbols()) {
        proofs.pose(&mut inquirer, (&[goal], scope.clone()), run, (0, 0))?;
    }
    while proofs.solutions.is_empty() && proofs.depth().is_some() {
        proofs.work(&mut inquirer)?;
    }
    let (premises, scope) = match proofs.solutions.drain(..).next() {
        Some(solution) => (solution.premises, solution.scope),
        None => {
            let term = inquirer.instance(&[goal], &scope);
            (Premises::new(), inquirer.solutions(term, &scope, 1)?.pop().unwrap_or(scope))
        }
    };
    let mut narrator = Narrator::new(&mut inquirer, &proofs.proofs);
    narrator.witness(goal, &premises, &scope, !proofs.has_gaps)?;
    narrator.finish()
}

//! `eval` and its tables, in terms of lemmas and the other derived rules.
//!
//! The steps are built on the kernel's sequents, and retrace the evaluation, so that they meet only the
//! calls that have rows. Each call that they meet becomes a lemma.

mod left;
mod lemmas;
mod oracle;
mod right;

use rustc_hash::FxHashMap;

use super::expand::{needed, opening};
use super::{Limits, Obstacle};
use crate::derivation::{Derivation, Head, Name, Rule, Step, Term};
use crate::elaborate::Guidance;
use crate::kernel::{Kernel, Premises, Scope, Sequent};
use crate::spec::{Builtin, Spec};
use left::Group;
use lemmas::Subject;
use oracle::{Oracle, Values};

/// A sequent that is still open, and how to go about it.
enum Task {
    /// Prove each conjunct of the conclusion, as an instance of the next pattern.
    Prove(Sequent),
    /// Take these hypotheses apart, the last group first, and prove the conclusion in each case.
    Analyse(Sequent, Vec<Group>),
    /// Pass so many guards of the hypothesis of this index. The rest of it is a false instance of the pattern.
    Counter { sequent: Sequent, index: usize, guards: usize, pattern: Term },
}

struct Retracer<'a> {
    spec: &'a Spec,
    kernel: Kernel<'a>,
    oracle: Oracle<'a>,
    limits: Limits,
    /// Those of the claims of the certificate, and then those of the new lemmas.
    statements: Vec<Term>,
    /// What each new lemma is about.
    subjects: Vec<Subject>,
    /// The index of its statement.
    known: FxHashMap<Subject, usize>,
    /// The steps of the current claim, and the number of those of all claims.
    steps: Vec<Step>,
    size: usize,
    /// The first one last.
    tasks: Vec<Task>,
    /// A *pattern* is a formula as the evaluation met it, with a variable for each value that it did not have
    /// yet. These are for the conjuncts that wait for a proof, the first one last.
    patterns: Vec<Term>,
    /// How many such variables have been named.
    unknowns: u32,
}

/// A derivation of the same statement, in which the theorem rests on no `eval`. The kernel has accepted
/// the given one.
pub fn retrace(
    spec: &Spec,
    mut derivation: Derivation,
    limits: Limits,
) -> Result<Derivation, Obstacle> {
    let mut retracer = Retracer {
        spec,
        kernel: Kernel::new(spec),
        oracle: Oracle::new(spec, &std::mem::take(&mut derivation.tables))?,
        limits,
        statements: derivation.claims().map(|it| it.statement.clone()).collect(),
        subjects: Vec::new(),
        known: FxHashMap::default(),
        steps: Vec::new(),
        size: 0,
        tasks: Vec::new(),
        patterns: Vec::new(),
        unknowns: 0,
    };
    derivation.relations.iter().try_for_each(|it| retracer.kernel.admit(it))?;
    let needed = needed(&derivation);
    let lemmas = derivation.sections.iter_mut().flat_map(|section| {
        let is_row = section.table.is_some();
        section.lemmas.iter_mut().map(move |it| (it, is_row))
    });
    for ((claim, is_row), is_needed) in lemmas.chain([(&mut derivation.theorem, false)]).zip(needed)
    {
        if is_needed && claim.steps.iter().any(|it| it.rule == Rule::Evaluate) {
            let opening = if is_row { opening(&claim.statement) } else { Vec::new() };
            retracer.replay(&claim.statement, &[&opening[..], &claim.steps].concat())?;
            claim.steps = std::mem::take(&mut retracer.steps).split_off(opening.len());
        }
    }
    retracer.add_lemmas(derivation)
}

impl Retracer<'_> {
    /// Adds some steps, with a derivation for each `eval`. Gives the sequents that they leave open.
    fn replay(&mut self, statement: &Term, steps: &[Step]) -> Result<Vec<Sequent>, Obstacle> {
        let mut open = vec![Sequent::goal(statement.clone())];
        for step in steps {
            let Some(sequent) = open.pop() else { break };
            if step.rule == Rule::Evaluate {
                self.aim(&sequent.conclusion.clone(), sequent)?;
                self.work()?;
            } else {
                open.extend(self.step(&sequent, step.clone())?.into_iter().rev());
            }
        }
        Ok(open)
    }

    fn work(&mut self) -> Result<(), Obstacle> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Prove(sequent) => self.prove(sequent)?,
                Task::Analyse(sequent, groups) => self.analyse(sequent, groups)?,
                Task::Counter { sequent, index, guards: 0, pattern } => {
                    self.counter(sequent, index, &pattern)?
                }
                Task::Counter { sequent, index, guards, pattern } => {
                    let mut premises = self.step(&sequent, Step::at(Rule::ImpliesL, index))?;
                    let rest =
                        |sequent| Task::Counter { sequent, index, guards: guards - 1, pattern };
                    self.tasks.extend(premises.pop().map(rest));
                    self.tasks.extend(premises.pop().map(Task::Prove));
                }
            }
        }
        Ok(())
    }

    /// Adds a step, and gives its premises.
    fn step(&mut self, sequent: &Sequent, step: Step) -> Result<Premises, Obstacle> {
        self.size += 1;
        self.limits.check(self.size)?;
        let scope =
            Scope { lemmas: &self.statements, proved: self.statements.len(), marking: None };
        let premises = self.kernel.apply(sequent, &step, scope)?;
        self.steps.push(step);
        Ok(premises)
    }

    /// Adds a step that has one premise.
    fn only(&mut self, sequent: &Sequent, step: Step) -> Result<Sequent, Obstacle> {
        self.step(sequent, step)?.pop().ok_or_else(|| self.lost(&sequent.conclusion))
    }

    /// A new variable of a pattern, applied to the nominals of `scope`.
    fn unknown(&mut self, scope: &Term) -> Term {
        self.unknowns += 1;
        let name = Name { letter: b'U', number: self.unknowns };
        crate::prove::raised(&Term::atom(Head::variable(name)), scope)
    }

    /// Settles an unknown by a solution, and gives its value. If it has none, any term will do, so it stays
    /// as an eigenvariable.
    fn choose(&mut self, unknown: &Term, solution: &Values) -> Term {
        let value = solution.get(unknown.head()).cloned().unwrap_or_else(|| unknown.with_parts([]));
        self.oracle.chosen.insert(unknown.head().clone(), value.clone());
        value.apply(unknown.parts())
    }

    fn lost(&self, formula: &Term) -> Obstacle {
        format!("the evaluation of `{}` cannot be retraced", formula.show(self.spec)).into()
    }
}

fn conjuncts(formula: &Term) -> Vec<Term> {
    let (mut pending, mut conjuncts) = (vec![formula], Vec::new());
    while let Some(next) = pending.pop() {
        match next.connective() {
            Some((Builtin::And, parts)) => pending.extend(parts.iter().rev()),
            _ => conjuncts.push(next.clone()),
        }
    }
    conjuncts
}

/// A balanced tree of `/\` or `\/` over some formulas.
fn join(connective: Builtin, formulas: &[Term]) -> Term {
    match formulas {
        [] if connective == Builtin::And => Term::formula(Builtin::True, []),
        [] => Term::formula(Builtin::False, []),
        [only] => only.clone(),
        _ => {
            let (left, right) = formulas.split_at(formulas.len() / 2);
            Term::formula(connective, [join(connective, left), join(connective, right)])
        }
    }
}

/// A nominal that is neither in a sequent nor in a pattern.
fn new_nominal(sequent: &Sequent, pattern: &Term) -> Term {
    sequent.clone().assuming([pattern.clone()]).new_nominal()
}

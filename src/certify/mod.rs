//! From a finished search to a derivation.
//!
//! The derivation is built on the kernel's sequents, from the root up. Wherever a rule needs a
//! choice, the engine is asked, and its tables are still full from the search. Each tabled goal
//! becomes one lemma. Nothing here is trusted: the kernel checks the result.

mod assemble;
mod counter;
mod guide;
mod in_place;
mod left;
mod lemmas;
mod model;
mod parameters;
mod right;
mod sharing;
mod theorems;
mod watch;

pub use model::Claims;
pub use watch::Watch;

use crate::derivation::{Claim, Derivation, Halt, Rule, Step, Term};
use crate::elaborate::Guidance;
use crate::engine::{Oracle, Snapshot};
use crate::kernel::{Kernel, Premises, Scope, Sequent};
use crate::spec::{Builtin, Spec, Symbol};
use crate::syntax::{Diagnostic, Fault};
use guide::{Guide, Trace};
use in_place::InPlace;
use lemmas::Lemmas;

/// A step on a formula with this many nodes may take long.
const DEAR: usize = 1 << 8;

/// Why there is no derivation.
pub enum Obstacle {
    /// The verdict rests on this built-in.
    NonLogical(Builtin),
    /// The search does not show how to prove some sequent.
    Gap(String),
    Limit(Diagnostic),
}

impl From<Diagnostic> for Obstacle {
    fn from(reason: Diagnostic) -> Obstacle {
        match reason.fault() {
            Fault::Limit | Fault::Interrupted => Obstacle::Limit(reason),
            _ => Obstacle::Gap(reason.message().to_owned()),
        }
    }
}

/// A sequent that is still open, and how to go about it.
enum Task {
    /// Ask the engine for a proof of the conclusion.
    Ask(Sequent),
    /// Go on with the latest trace.
    Follow(Sequent),
    /// The latest trace has been followed to its end.
    DropTrace,
    /// This atom has been proved in place, and this snapshot holds again.
    Unfolded(Term, Option<Snapshot>),
    /// Take the hypotheses apart. `certain` says that the conclusion holds in each case.
    Analyse { sequent: Sequent, certain: bool },
    /// Apply these steps, the first one last, and ask for their side premises. Then analyse.
    Preamble(Sequent, Vec<Step>),
    /// Assume instances of the hypothesis of this index, which is `forall x…, A… -> B`.
    Instantiate { sequent: Sequent, index: usize, plan: counter::Plan },
}

/// The derivation of one claim, as far as it has come.
#[derive(Default)]
struct Draft {
    steps: Vec<Step>,
    /// The first one last.
    tasks: Vec<Task>,
    traces: Vec<Trace>,
    /// The block that the first step marks.
    marking: Option<Symbol>,
    snapshot: Option<Snapshot>,
    in_place: InPlace,
    /// How many parameters have been named.
    parameters: u32,
    /// What a reader should be told of a refutation: values for quantified variables, and the
    /// coinductive goal that fails in turn, as the index of its lemma.
    values: Vec<String>,
    cause: Option<usize>,
}

pub struct Certifier<'a> {
    spec: &'a Spec,
    kernel: Kernel<'a>,
    guide: Guide<'a>,
    lemmas: Lemmas,
    draft: Draft,
}

/// A derivation, and for a refutation its counterexample in words.
pub struct Certified {
    pub derivation: Derivation,
    pub counterexample: Vec<String>,
}

impl<'a> Certifier<'a> {
    /// The oracle watches the limits between steps, and `halt` within one.
    pub fn new(spec: &'a Spec, oracle: Oracle<'a>, halt: Halt<'a>) -> Certifier<'a> {
        let (kernel, guide) = (Kernel::until(spec, halt), Guide::new(spec, oracle));
        Certifier { spec, kernel, guide, lemmas: Lemmas::default(), draft: Draft::default() }
    }

    /// Derives a closed formula that the engine proves, with `others` like it as lemmas.
    pub fn prove(mut self, goal: Term, others: Vec<Term>) -> Result<Certified, Obstacle> {
        let roots = others.into_iter().map(|formula| self.lemmas.add_formula(formula)).collect();
        self.draft.tasks.push(Task::Ask(Sequent::goal(goal.clone())));
        self.finish(goal, roots)
    }

    /// Derives `goal -> false` for a closed formula. After `preamble` has taken `goal` apart, the
    /// engine must fail on what is left of it.
    pub fn refute(mut self, goal: Term, mut preamble: Vec<Step>) -> Result<Certified, Obstacle> {
        let statement = negation(goal);
        let sequent = self.only(&Sequent::goal(statement.clone()), Step::new(Rule::ImpliesR))?;
        preamble.reverse();
        self.draft.tasks.push(Task::Preamble(sequent, preamble));
        self.finish(statement, Vec::new())
    }

    /// Whether the engine proves a formula, or `None` if about `patience` steps do not tell.
    pub fn evaluate(&mut self, formula: &Term, patience: u64) -> Result<Option<bool>, Obstacle> {
        self.guide.evaluate(formula, patience)
    }

    fn finish(mut self, statement: Term, roots: Vec<usize>) -> Result<Certified, Obstacle> {
        let draft = self.work()?;
        if !self.kernel.is_typable(vec![statement.clone()]) {
            return Err(Obstacle::Gap("it treats a formula as data".to_owned()));
        }
        let mut pending: Vec<usize> = citations(&draft.steps).chain(roots).collect();
        while let Some(lemma) = pending.pop() {
            if self.lemmas[lemma].draft.is_none() {
                let draft = self.derive_lemma(lemma)?;
                pending.extend(citations(&draft.steps));
                self.lemmas[lemma].draft = Some(draft);
            }
        }
        let counterexample = self.counterexample(&draft);
        let derivation =
            assemble::assemble(self.spec, self.lemmas, Claim { statement, steps: draft.steps })?;
        Ok(Certified { derivation, counterexample })
    }

    /// Carries out the tasks of the draft, and takes it.
    fn work(&mut self) -> Result<Finished, Obstacle> {
        while let Some(task) = self.draft.tasks.pop() {
            match task {
                Task::Ask(sequent) => self.ask(sequent, false)?,
                Task::Follow(sequent) => self.follow(sequent)?,
                Task::Preamble(sequent, mut steps) => match steps.pop() {
                    None => self.analyse(sequent, false)?,
                    Some(step) => {
                        let mut premises = self.step(&sequent, step)?;
                        self.draft.tasks.extend(premises.pop().map(|it| Task::Preamble(it, steps)));
                        self.draft.tasks.extend(premises.pop().map(Task::Ask));
                    }
                },
                Task::DropTrace => _ = self.draft.traces.pop(),
                Task::Unfolded(atom, snapshot) => {
                    self.draft.in_place.below.remove(&atom);
                    self.draft.snapshot = snapshot;
                }
                Task::Analyse { sequent, certain } => self.analyse(sequent, certain)?,
                Task::Instantiate { sequent, index, plan } => {
                    self.instantiate(sequent, index, plan)?
                }
            }
        }
        let Draft { mut steps, values, cause, .. } = std::mem::take(&mut self.draft);
        steps.shrink_to_fit();
        Ok(Finished { steps, values, cause })
    }

    /// Adds a step to the draft, and gives its premises.
    fn step(&mut self, sequent: &Sequent, step: Step) -> Result<Premises, Obstacle> {
        self.guide.count_step(sequent.formulas().any(|it| it.size() >= DEAR))?;
        let lemmas = self.lemmas.statements();
        let scope = Scope { lemmas, proved: lemmas.len(), marking: self.draft.marking.take() };
        let premises = self.kernel.apply(sequent, &step, scope).map_err(|why| {
            Obstacle::Gap(format!(
                "`{}` does not apply to `{}`: {why}",
                step.show(self.spec),
                sequent.show(self.spec)
            ))
        })?;
        self.draft.steps.push(step);
        Ok(premises)
    }

    /// Adds a step that has one premise.
    fn only(&mut self, sequent: &Sequent, step: Step) -> Result<Sequent, Obstacle> {
        self.step(sequent, step)?.pop().ok_or_else(|| self.gap(sequent))
    }

    fn gap(&self, sequent: &Sequent) -> Obstacle {
        Obstacle::Gap(format!("the search does not show `{}`", sequent.show(self.spec)))
    }

    /// The chain of goals from the theorem to the point of failure.
    fn counterexample(&self, theorem: &Finished) -> Vec<String> {
        let (mut lines, mut draft) = (Vec::new(), theorem);
        // The chain is well-founded, unless the derivation is about to be refused.
        for _ in 0..=self.lemmas.statements().len() {
            lines.extend(draft.values.iter().cloned());
            let Some(cause) = draft.cause.map(|lemma| &self.lemmas[lemma]) else { break };
            lines.push(format!("{} fails", cause.subject.show(self.spec)));
            draft = cause.draft.as_ref().unwrap_or(draft);
        }
        lines
    }
}

/// A [`Draft`] without open sequents.
struct Finished {
    steps: Vec<Step>,
    values: Vec<String>,
    cause: Option<usize>,
}

pub fn negation(formula: Term) -> Term {
    Term::formula(Builtin::Implies, [formula, Term::formula(Builtin::False, [])])
}

/// The indices of the lemmas that some steps cite.
fn citations(steps: &[Step]) -> impl Iterator<Item = usize> {
    steps.iter().filter(|step| step.rule.cites()).map(|step| step.lemma as usize - 1)
}

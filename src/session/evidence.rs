//! Making the certificate for a verdict.

use super::certificates::{Checking, restated, seal_within, statement, watch};
use super::statement::written;
use super::{Session, Verdict};
use crate::certify::{Certified, Certifier, Claims, Obstacle, Watch, negation};
use crate::engine::{Engine, Environment, Limits, Oracle, Purpose, Strategy, Streams};
use crate::spec::{Builtin, Formula, Spec, Symbol};
use crate::syntax::{Diagnostic, Fault};

/// After a search of fewer steps, a derivation is short enough to be read.
const READABLE: u64 = 1 << 12;
/// Finding the tables may take so many steps for each of the search, and some more.
const EFFORT: u64 = 64;
const LEAST_EFFORT: u64 = 1 << 20;

/// The form of certificate that is tried first. If a verdict has none of that form, it gets the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// Steps after a short search, and tables after a long one.
    #[default]
    Automatic,
    /// The invariants, from which the kernel evaluates the rest.
    Tables,
    /// Each rule of the derivation.
    Steps,
}

/// A verdict, with a certificate for it if there can be one.
#[derive(Clone, Debug)]
pub struct Evidence {
    verdict: Verdict,
    certificate: Result<String, Diagnostic>,
    counterexample: Vec<String>,
}

impl Evidence {
    pub(super) fn new(
        verdict: Verdict,
        certificate: Result<String, Diagnostic>,
        counterexample: Vec<String>,
    ) -> Evidence {
        Evidence { verdict, certificate, counterexample }
    }

    /// The verdict. A failure is [`Verdict::Refuted`] just if it has a certificate.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The text of a certificate that the kernel has accepted, or why there is none.
    pub fn certificate(&self) -> Result<&str, &Diagnostic> {
        self.certificate.as_deref()
    }

    /// For a refutation, the instances and the goals that fail, line by line.
    pub fn counterexample(&self) -> &[String] {
        &self.counterexample
    }
}

impl Session {
    /// Chooses the form of the certificates for goals.
    pub fn set_certificate_style(&mut self, style: Style) {
        self.style = style;
    }

    /// Like [`Self::ask`], and then certifies the goal or its negation. The free variables of the
    /// goal are existentially quantified. Certifying has a time limit of its own. If it reaches a limit,
    /// the verdict stands without a certificate.
    pub fn certify(&mut self, goal: &str) -> Result<Evidence, Diagnostic> {
        let goal = self.parse_goal(goal)?;
        let verdict = self.decide(&goal, Purpose::First);
        Ok(self.substantiate(&goal, verdict, &[]))
    }

    /// The names of the unproved theorems that a verdict leans on: those in its certificate, or if it
    /// has none, all that the tables rest on.
    pub(crate) fn leanings(&mut self, goal: &Formula, verdict: &Verdict) -> Vec<String> {
        let trusted = self.engine.trusted();
        if trusted.is_empty() || matches!(verdict, Verdict::Unknown(_)) {
            return Vec::new();
        }
        let report = self
            .substantiate(goal, verdict.clone(), &[])
            .certificate
            .and_then(|text| self.check(&text));
        report.map_or_else(
            |_| trusted.iter().map(|&it| self.spec.theorems()[it].name.clone()).collect(),
            |report| report.assumptions,
        )
    }

    /// Certifies the verdict that a search for `goal` has just given. `others` are goals that hold
    /// too, and become lemmas.
    pub(crate) fn substantiate(
        &mut self,
        goal: &Formula,
        verdict: Verdict,
        others: &[Formula],
    ) -> Evidence {
        if let Verdict::Unknown(reason) = &verdict {
            return Evidence::new(verdict.clone(), Err(reason.clone()), Vec::new());
        }
        let is_proved = matches!(verdict, Verdict::Proved);
        let (engine, mut outer) = self.parts();
        let gathered = match engine.gather(&mut outer, u64::MAX) {
            Ok(gathered) => gathered,
            Err(reason) => return Evidence::new(verdict, Err(excused(reason)), Vec::new()),
        };
        let mut symbols = (0..self.spec.declarations().len() as u32).map(Symbol);
        let prefers_tables = match self.style {
            // No step speaks of a nested block.
            Style::Automatic if symbols.any(|it| self.spec.is_nested(it)) => true,
            // Only steps keep the shortest counterexample that a breadth-first search has found.
            Style::Automatic if !is_proved && self.options.strategy == Strategy::Breadth => false,
            // The kernel would find the tables of a refutation by a search of its own, in one process.
            Style::Automatic if !is_proved && gathered.is_some_and(|it| it < READABLE as usize) => {
                false
            }
            Style::Automatic => {
                self.engine.effort() >= READABLE && self.engine.trusted().is_empty()
            }
            style => style == Style::Tables,
        };
        let task = Task { goal, others, is_proved, watch: watch(self.limits) };
        let outcome = match prefers_tables {
            true => task.by_tables(self).or_else(|_| task.by_steps(self)),
            false => task.by_steps(self).or_else(|reason| task.by_tables(self).or(Err(reason))),
        };
        match outcome {
            Ok((certificate, counterexample)) => {
                let verdict = if is_proved { verdict } else { Verdict::Refuted };
                Evidence { verdict, certificate: Ok(certificate), counterexample }
            }
            Err(reason) => Evidence::new(verdict, Err(excused(reason)), Vec::new()),
        }
    }
}

/// Says of a limit that it has only kept a verdict from its certificate.
fn excused(reason: Diagnostic) -> Diagnostic {
    match reason.fault() {
        Fault::Limit => Diagnostic::new(
            Fault::Limit,
            format!("the verdict has no certificate: {}", reason.message()),
        ),
        _ => reason,
    }
}

/// A verdict to be certified.
struct Task<'a> {
    goal: &'a Formula,
    others: &'a [Formula],
    is_proved: bool,
    watch: Watch<'static>,
}

/// The text of a certificate, and the lines of a counterexample.
type Sealed = Result<(String, Vec<String>), Diagnostic>;

impl Task<'_> {
    /// The tables of the search serve if they hold nothing of other queries, and the kernel asks for no
    /// other rows. A refutation also needs its counterexample, which they do not give.
    fn by_tables(&self, session: &mut Session) -> Sealed {
        let (engine, outer) = session.parts();
        let (spec, checking) = (outer.spec, Checking::with(outer.options.jobs));
        let steps = engine.effort().saturating_mul(EFFORT).saturating_add(LEAST_EFFORT);
        let goal = statement(spec, self.goal);
        let theorem = if self.is_proved { goal } else { negation(goal) };
        let claims =
            Claims { theorem, lemmas: self.others.iter().map(|it| statement(spec, it)).collect() };
        let settled = (self.is_proved && engine.began_afresh).then(|| {
            claims.by_settled_goals(
                spec,
                Oracle::new(engine, Environment { observer: outer.observer, ..outer }),
            )
        });
        let watch = self.watch.again().reporting(outer.observer);
        settled.and_then(|it| self.seal(spec, it, checking, &watch).ok()).map(Ok).unwrap_or_else(
            || {
                self.seal(
                    spec,
                    claims.by_evaluation(spec, &|| watch.is_over(), steps),
                    checking,
                    &watch,
                )
            },
        )
    }

    fn by_steps(&self, session: &mut Session) -> Sealed {
        let (engine, outer) = session.parts();
        let (spec, streams, halt) = (outer.spec, &mut Streams::muted(), || self.watch.is_over());
        let mut attempt = |engine: &mut Engine, guide| {
            let time = outer.limits.time.map(|it| it.saturating_sub(self.watch.started.elapsed()));
            let limits = Limits { time, ..outer.limits };
            let outer = Environment {
                spec,
                streams,
                options: outer.options,
                limits,
                observer: outer.observer,
            };
            let certifier = Certifier::new(spec, Oracle::guided(engine, outer, guide), &halt);
            let (goal, others) =
                (statement(spec, self.goal), self.others.iter().map(|it| statement(spec, it)));
            if self.is_proved {
                certifier.prove(goal, others.collect())
            } else {
                certifier.refute(goal, Vec::new())
            }
        };
        let guide = engine.guide(self.is_proved);
        let outcome = match attempt(engine, guide) {
            Err(Obstacle::Gap(_)) if guide.is_some() => attempt(engine, None),
            outcome => outcome,
        };
        let watch = self.watch.again().reporting(outer.observer);
        self.seal(spec, outcome, Checking::with(outer.options.jobs), &watch)
    }

    /// Writes a derivation, and has the kernel check the text.
    fn seal(
        &self,
        spec: &Spec,
        outcome: Result<Certified, Obstacle>,
        checking: Checking,
        watch: &Watch<'_>,
    ) -> Sealed {
        let Certified { derivation, counterexample } = outcome.map_err(|obstacle| {
            watch.is_over();
            watch
                .fault()
                .or(self.watch.fault())
                .unwrap_or_else(|| explain(spec, self.goal, obstacle))
        })?;
        let derivation = restated(derivation, written(spec, self.goal));
        Ok((seal_within(spec, derivation, checking, watch)?, counterexample))
    }
}

fn explain(spec: &Spec, goal: &Formula, obstacle: Obstacle) -> Diagnostic {
    let rests_on = |verb: &str, builtin: Builtin| {
        format!("it {verb} on `{}`, which is outside the logic", spec[builtin.symbol()].name)
    };
    let why = match obstacle {
        Obstacle::Limit(reason) => return reason,
        Obstacle::NonLogical(builtin) => rests_on("rests", builtin),
        Obstacle::Gap(why) => {
            spec.non_logical(goal).map_or(why, |builtin| rests_on("may rest", builtin))
        }
    };
    Diagnostic::new(Fault::Refused, format!("the verdict cannot be certified: {why}"))
}

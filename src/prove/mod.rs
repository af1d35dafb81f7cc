//! Proving theorems by induction and coinduction, and refuting them by small instances.
//!
//! Four searches take turns: the one here, that for equations, the engine on the whole statement, and
//! the engine on its instances. Nothing here is trusted: the kernel checks the result.

mod backward;
mod bindings;
mod clock;
mod counterexample;
mod equational;
mod forward;
mod functions;
mod invariant;
mod law;
mod merge;
mod refutation;
mod row;
mod script;
mod search;
mod theory;
mod values;

pub use bindings::Bindings;
pub use script::{Script, first_fresh, last, raised};
pub use theory::{Proof, Theory};

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use crate::certify::{Certified, Certifier};
use crate::derivation::{Halt, Head, Importer, Term};
use crate::elaborate::Guidance;
use crate::engine::{Engine, Environment, Limits, Options, Oracle, Progress};
use crate::kernel::Sequent;
use crate::spec::{Builtin, Flavour, Formula};
use crate::syntax::Diagnostic;
use clock::Clock;
use counterexample::Instances;
use invariant::Place;
use search::{Budget, Search, Stuck, introduction};

/// The largest budget.
const DEEPEST: u32 = 16;
/// How many steps the engine gets for one instance, and at first for the whole statement.
const PATIENCE: u64 = 200;
/// The engine gets this much time for each of its jobs, and this share of the time of the search.
const AT_FIRST: Duration = Duration::from_micros(500);
const SHARE: u32 = 5;

/// What the user says of a proof.
pub struct Hint {
    /// The index of the hypothesis for an induction; `None` asks for a coinduction.
    pub place: Place,
    pub invariant: Option<Term>,
}

/// Which of the searches a prover runs. Two threads may share them out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Job {
    All,
    Search,
    /// The two of the engine.
    Evaluate,
}

pub enum Finding {
    Proved(Proof),
    Refuted(Certified),
    /// The open sequent of the best attempt, and whether the time ran out.
    Unknown(Option<Sequent>, bool),
    /// The memory ran out, or the search was interrupted.
    Halted(Diagnostic),
    /// Why the hint does not apply.
    BadHint(String),
}

pub struct Prover<'a> {
    engine: &'a mut Engine,
    outer: Environment<'a>,
    statement: Term,
    /// The name of its last variable, which η-reduction may have taken with its binder.
    last_name: Box<str>,
    search: Search<'a>,
    instances: Rc<RefCell<Instances<'a>>>,
    /// For the whole statement. It is 0 once the engine can do no more.
    patience: u64,
    /// Whether the search has given its proof. It would find the same again.
    searched: bool,
    stage: functions::Stage<'a>,
}

impl<'a> Prover<'a> {
    /// The prover gives up after `time`, or when `over` is set.
    pub fn new(
        engine: &'a mut Engine,
        outer: Environment<'a>,
        theory: &Theory,
        theorem: &Formula,
        time: Duration,
        over: &'a AtomicBool,
    ) -> Prover<'a> {
        let statement = Importer::new(outer.spec, theorem).closure(Builtin::Forall);
        let last_name = theorem.variables.last().map(|it| it.name.clone()).unwrap_or_default();
        let clock = Rc::new(Clock::new(time, outer.limits, over));
        let mut search = Search::new(outer.spec, theory.statements(), Rc::clone(&clock));
        search.find_companions(&statement);
        let instances = Rc::new(RefCell::new(Instances::new(outer.spec, &statement)));
        Prover {
            engine,
            outer,
            statement,
            last_name,
            search,
            instances,
            patience: PATIENCE,
            searched: false,
            stage: functions::Stage::Unread,
        }
    }

    /// Who is told of the progress.
    pub fn observer(&mut self) -> &mut dyn FnMut(Progress) {
        self.outer.observer
    }

    /// Searches for a proof or a refutation. When it is run again, it looks for another.
    pub fn run(&mut self, hint: Option<&Hint>, job: Job) -> Finding {
        self.search.script.steps.clear();
        let searching = job != Job::Evaluate && !self.searched;
        if job == Job::All {
            self.share_time();
        }
        let hinted = match hint.map(|hint| self.prepare(hint)).transpose() {
            Ok(hinted) => hinted,
            Err(_) if self.time_left().is_zero() => None,
            Err(why) => return Finding::BadHint(why),
        };
        // A given invariant is held to: the user wants to know whether it is one.
        let bound = hint.is_some_and(|hint| hint.invariant.is_some());
        let (mut open, mut due, mut spent) = (None, Duration::ZERO, [Duration::ZERO; 2]);
        let mut last = Duration::ZERO;
        for moves in 0..=DEEPEST {
            if searching
                && !bound
                && let Some(proof) = self.by_functions(moves, last)
            {
                return Finding::Proved(proof);
            }
            let (started, budget) = (Instant::now(), Budget::new(moves));
            let mut outcome = Err(Stuck(None));
            if let Some((sequent, hint)) = hinted.as_ref().zip(hint).filter(|_| searching) {
                let claim = hint.invariant.clone().map_or_else(
                    || invariant::Claim::of(self.outer.spec, sequent, hint.place, |_| true),
                    invariant::Claim::given,
                );
                outcome = self.search.with_claim(sequent, hint.place, &claim, false, budget);
            }
            if outcome.is_err() && !bound && searching {
                let sequent =
                    hinted.clone().unwrap_or_else(|| Sequent::goal(self.statement.clone()));
                outcome = self.search.attempt(|it| it.solve(sequent, budget));
            }
            last = started.elapsed();
            match outcome {
                Ok(()) => {
                    self.searched = true;
                    return Finding::Proved(self.search.proof(&self.statement));
                }
                Err(Stuck(sequent)) => {
                    open = if bound { sequent.or(open) } else { open.or(sequent) }
                }
            }
            due += match job {
                Job::Search => Duration::ZERO,
                Job::Evaluate => AT_FIRST * (1 << moves),
                Job::All if moves == DEEPEST => self.time_left() / 2,
                Job::All => AT_FIRST + started.elapsed() / SHARE,
            };
            for (testing, spent) in [true, false].into_iter().zip(&mut spent) {
                let (started, time) = (Instant::now(), due.saturating_sub(*spent));
                if let Some(finding) =
                    if testing { self.test(time) } else { self.decide(time, !bound) }
                {
                    return finding;
                }
                *spent += started.elapsed();
            }
        }
        if let Some(reason) = self.search.clock.fault() {
            return Finding::Halted(reason);
        }
        let late = self.time_left().is_zero();
        let open = self.search.best.take().filter(|_| !bound).map(|best| best.1).or(open);
        Finding::Unknown(
            open.or(hinted).or_else(|| Some(Sequent::goal(self.statement.clone()))),
            late,
        )
    }

    /// Introduces the hypotheses of the statement, and checks that the hint fits what results.
    fn prepare(&mut self, hint: &Hint) -> Result<Sequent, String> {
        let (mut sequent, spec) = (Sequent::goal(self.statement.clone()), self.outer.spec);
        while let Some(step) = introduction(&sequent) {
            sequent = self.search.script.only(&sequent, step)?;
        }
        let count = sequent.hypotheses.len();
        let (atom, flavour, kind) = match hint.place {
            Some(index) => (
                sequent.hypotheses.get(index).ok_or(format!(
                    "expected the number of a hypothesis, of which there are {count}"
                ))?,
                Flavour::Inductive,
                "an inductive",
            ),
            None => (&sequent.conclusion, Flavour::Coinductive, "a coinductive"),
        };
        if self.search.flavour(atom) != Some(flavour) {
            return Err(format!("expected {kind} atom for this hint, found `{}`", atom.show(spec)));
        }
        if let (Some(invariant), &Head::Predicate(predicate)) = (&hint.invariant, atom.head())
            && !self.search.script.kernel.has_type_of(predicate, invariant)
        {
            return Err(format!(
                "expected an invariant of the type of the predicate in `{}`",
                atom.show(spec)
            ));
        }
        Ok(sequent)
    }

    fn time_left(&self) -> Duration {
        self.search.clock.time_left()
    }

    fn halt(&self) -> impl Fn() -> bool + use<'a> {
        let clock = Rc::clone(&self.search.clock);
        move || clock.time_left().is_zero()
    }

    fn certifier<'s>(&'s mut self, halt: Halt<'s>) -> Certifier<'s> {
        let limits = Limits { time: Some(self.time_left()), ..self.outer.limits };
        let Environment { spec, streams, observer, .. } = &mut self.outer;
        Certifier::new(
            spec,
            Oracle::new(
                self.engine,
                Environment { spec, streams, limits, options: Options::default(), observer },
            ),
            halt,
        )
    }

    /// Gives the whole statement to the engine, for ever more steps.
    fn decide(&mut self, time: Duration, may_prove: bool) -> Option<Finding> {
        let (started, statement) = (Instant::now(), self.statement.clone());
        let halt = self.halt();
        while self.patience > 0 && started.elapsed() < time.min(self.time_left()) {
            let patience = std::mem::take(&mut self.patience);
            let mut certifier = self.certifier(&halt);
            match certifier.evaluate(&statement, patience).ok()? {
                Some(true) if may_prove => {
                    return certifier
                        .prove(statement, Vec::new())
                        .ok()
                        .map(|it| Finding::Proved(Proof::Alone(it.derivation)));
                }
                Some(false) => {
                    return certifier.refute(statement, Vec::new()).ok().map(Finding::Refuted);
                }
                Some(true) => return None,
                None => drop(certifier),
            }
            self.patience = patience + patience / 2;
        }
        None
    }
}

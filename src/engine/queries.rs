//! One query after another, with the tables that they fill.

use std::collections::BTreeSet;

use super::compile::{Label, Program};
use super::context::Context;
use super::environment::Environment;
use super::machine::{Goal, Start};
use super::mode::{Mode, Theorems};
use super::runtime::Runtime;
#[cfg(feature = "cluster")]
use super::strategy::shared;
use super::strategy::{Begin, Peers, Search, Strategy, Workspace};
use super::streams::Streams;
use super::tables::{Counts, Listed, Tables};
#[cfg(feature = "cluster")]
use crate::cluster::Cluster;
use crate::spec::{Formula, Symbol, Traits};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Shape, Tag};

/// What a query is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Its solutions, each as often as it has a proof.
    Every,
    /// Its first solution.
    First,
    /// Its first solution, within Bedwyr's fragment: a goal that would wait ends the search. The
    /// tables of other queries are not used.
    Strict,
}

/// Answers one query after another, and keeps their tables.
pub struct Engine {
    program: Program,
    /// The same predicates for an [`Oracle`](super::Oracle), compiled when one is first needed.
    tracing: Program,
    workspace: Workspace,
    query: Option<Query>,
    /// The searches that can go over the last query again, if it failed and if it succeeded.
    guides: [Option<Begin>; 2],
    /// Whether the tables were empty before the last query.
    pub began_afresh: bool,
    /// Those of the next query.
    peers: Option<Box<dyn Peers>>,
}

/// The query under way.
struct Query {
    /// Where its code begins.
    code: Label,
    search: Box<dyn Search>,
    /// The tables that a strict query must not use.
    shelved: Option<Tables>,
}

impl Engine {
    pub fn new() -> Engine {
        Engine {
            program: Program::new(false),
            tracing: Program::new(true),
            workspace: Workspace::new(),
            query: None,
            guides: [None; 2],
            began_afresh: true,
            peers: None,
        }
    }

    /// Ends the query under way, and begins another.
    pub fn start(
        &mut self,
        env: &mut Environment<'_>,
        goal: &Formula,
        purpose: Purpose,
    ) -> Result<(), Diagnostic> {
        self.stop();
        self.workspace.peers = self.peers.take();
        if let Some(hazard) = env.spec.hazard(&[goal]) {
            return Err(Diagnostic::new(Fault::Fragment, hazard));
        }
        self.began_afresh = self.workspace.tables.bytes() == 0;
        let strict = purpose == Purpose::Strict;
        let shelved = strict.then(|| std::mem::take(&mut self.workspace.tables));
        let code = self.compile(env, goal)?;
        let pure = !env.spec.traits(goal).has(Traits::IMPURE);
        let theorems = theorems(env);
        // Bedwyr's fragment and its use of theorems are those of the default strategy.
        let (strategy, jobs) = match strict || theorems != Theorems::Ignored {
            true => (Strategy::default(), 1),
            false => (env.options.strategy, env.options.jobs.get()),
        };
        let mut mode = Mode {
            pure,
            one_proof: pure && purpose == Purpose::First,
            strict,
            equivariant: env.options.equivariant,
            observed: env.streams.debug.is_some(),
            theorems,
            jobs,
            ..Mode::default()
        };
        if let Some(peers) = &mut self.workspace.peers {
            let objection = objection_to_sharing(mode, strategy);
            objection.inspect(|why| peers.note(&|| why.to_string()));
            mode.shared = objection.is_none();
        }
        let names: Vec<Box<str>> = goal.named_variables().map(|(_, name)| name.into()).collect();
        let variables = vec![Shape::new(Tag::Logic, 0); names.len()];
        let goal = Goal { start: Start::Code(code), context: Context::default(), variables, names };
        self.query = Some(Query { code, search: strategy.begin()(goal, mode), shelved });
        Ok(())
    }

    /// Compiles what is new and the goal, and then starts the clock.
    fn compile(&mut self, env: &mut Environment<'_>, goal: &Formula) -> Result<Label, Diagnostic> {
        // Only a term that is too large for any search can reach a limit here.
        let limits = super::limits::Limits { time: None, ..env.limits };
        self.workspace.prepare(&mut self.program, env.spec, limits);
        let machine = &mut self.workspace.machine;
        let code = self.program.code.add_query(env.spec, machine.terms_mut(), goal);
        if let Err(fault) = machine.check_budget(&env.runtime(&self.program)) {
            *self = Engine::new();
            return Err(*fault);
        }
        machine.start_clock(env.spec, env.limits);
        Ok(code)
    }

    /// Looks for the next solution, and says whether there is one. An error ends the query.
    pub fn advance(&mut self, env: &mut Environment<'_>) -> Result<bool, Diagnostic> {
        let Some(query) = &mut self.query else { return Ok(false) };
        let outcome = query.search.advance(&mut self.workspace, &mut env.runtime(&self.program));
        if !matches!(outcome, Ok(true)) {
            self.stop();
        }
        outcome.map_err(|fault| *fault)
    }

    /// The names of the variables of the query, with their values in the current solution.
    pub fn bindings(
        &mut self,
        env: &mut Environment<'_>,
    ) -> Result<Vec<(String, String)>, Diagnostic> {
        self.workspace.machine.bindings(&env.runtime(&self.program)).map_err(|fault| *fault)
    }

    /// Ends the query under way. The tables keep only what is settled.
    pub fn stop(&mut self) {
        let Some(Query { code, search, shelved }) = self.query.take() else { return };
        self.guides = [false, true].map(|proved| search.guide(proved));
        self.program.code.remove_query(code);
        if let Some(peers) = self.workspace.peers.as_mut().filter(|it| !it.has_shared()) {
            peers.note(&|| "it has come to no new goal of a recursive `inductive` or `coinductive` predicate".to_owned());
        }
        self.workspace.finish();
        if let Some(shelved) = shelved {
            self.workspace.tables = shelved;
        }
    }

    /// Forgets the table of one predicate, or all tables.
    pub fn clear_tables(&mut self, predicate: Option<Symbol>) {
        self.stop();
        self.workspace.tables.clear(predicate);
    }

    /// The settled goals of a predicate; or those of all, each with the goals that it calls.
    pub fn listing(&mut self, env: Environment<'_>, predicate: Option<Symbol>) -> Vec<Listed> {
        let streams = &mut Streams::muted();
        let mut env = Environment { streams, observer: env.observer, ..env };
        self.between_queries(&mut env, |Workspace { machine, tables, .. }, runtime, mode| {
            tables.listing(machine, runtime, mode, predicate)
        })
    }

    /// Adds to the tables what the theorems draw from them, if that is asked for.
    pub fn saturate(&mut self, env: &mut Environment<'_>) {
        let rounds = env.options.saturation;
        if rounds > 0 {
            _ = self.between_queries(env, |Workspace { machine, tables, .. }, runtime, mode| {
                tables.saturate(machine, runtime, mode, rounds)
            });
        }
    }

    /// Works on the tables, with a clock of its own.
    fn between_queries<T>(
        &mut self,
        env: &mut Environment<'_>,
        work: impl FnOnce(&mut Workspace, &mut Runtime<'_>, Mode) -> T,
    ) -> T {
        self.stop();
        self.workspace.unpack();
        self.workspace.prepare(&mut self.program, env.spec, env.limits);
        let mode = Mode {
            equivariant: env.options.equivariant,
            observed: true,
            muted: true,
            ..Mode::default()
        };
        let result = work(&mut self.workspace, &mut env.runtime(&self.program), mode);
        self.workspace.finish();
        result
    }

    /// Ends the query under way, and lends what an oracle needs, with the clock started.
    pub(super) fn lend(&mut self, env: &Environment<'_>) -> (&Program, &mut Workspace) {
        self.stop();
        self.workspace.prepare(&mut self.tracing, env.spec, env.limits);
        self.workspace.unpack();
        (&self.tracing, &mut self.workspace)
    }

    /// Brings what the last query rests on from its peers into the tables, at most so many goals from each of their
    /// workers. Gives the number of those, unless the query has shared nothing.
    pub fn gather(
        &mut self,
        env: &mut Environment<'_>,
        most: u64,
    ) -> Result<Option<usize>, Diagnostic> {
        self.stop();
        if !self.workspace.peers.as_ref().is_some_and(|it| it.has_shared()) {
            return Ok(None);
        }
        self.workspace.prepare(&mut self.program, env.spec, env.limits);
        let (Workspace { machine, tables, peers }, runtime) =
            (&mut self.workspace, &mut env.runtime(&self.program));
        machine.reset(
            runtime.program,
            Mode { equivariant: machine.mode().equivariant, ..Mode::default() },
        );
        let count =
            peers.as_mut().map(|it| it.gather((machine, tables), runtime, most)).transpose();
        self.workspace.finish();
        count.map_err(|fault| *fault)
    }

    /// The search that finds again what the last query found, unless the default one does.
    pub fn guide(&mut self, proved: bool) -> Option<Begin> {
        self.stop();
        self.guides[usize::from(proved)]
    }

    /// The indices of the theorems that the tables rest on.
    pub fn trusted(&self) -> BTreeSet<usize> {
        self.workspace.tables.justifications().values().map(|it| it.theorem).collect()
    }

    /// The steps of all queries, and the most memory that the engine has been seen to take.
    pub fn totals(&self) -> (u64, usize) {
        let meter = self.workspace.machine.meter();
        (meter.steps(), meter.peak())
    }

    /// About the steps that all queries would have taken without the memo.
    pub fn effort(&self) -> u64 {
        self.workspace.machine.meter().effort()
    }

    /// The predicates that have been called, with the work done for each.
    pub fn counts(&self) -> impl Iterator<Item = (Symbol, Counts)> {
        let Workspace { machine, tables, .. } = &self.workspace;
        machine
            .meter()
            .calls()
            .map(|(symbol, calls)| (symbol, Counts { calls, ..tables.counts(symbol) }))
    }
}

#[cfg(feature = "cluster")]
impl Engine {
    /// On rank 0: lets the next query share its goals. `note` gets the reason if it cannot.
    pub fn lead(&mut self, cluster: &Cluster, note: Box<dyn FnOnce(String) + Send>) {
        self.peers = Some(Box::new(shared::Coordinator::new(cluster.clone(), note)));
    }

    /// On any other rank: works on the goals of the query of rank 0, which keeps the time.
    pub fn serve(
        &mut self,
        env: &mut Environment<'_>,
        cluster: &Cluster,
    ) -> Result<(), Diagnostic> {
        self.stop();
        env.limits.time = None;
        self.workspace.prepare(&mut self.program, env.spec, env.limits);
        let mode = Mode { equivariant: env.options.equivariant, ..Mode::default() };
        let outcome =
            shared::serve(cluster, &self.workspace.machine, mode, &mut env.runtime(&self.program));
        self.workspace.finish();
        outcome.map_err(|fault| *fault)
    }
}

/// Why a search cannot share any goal with other processes.
fn objection_to_sharing(mode: Mode, strategy: Strategy) -> Option<&'static str> {
    match strategy {
        _ if mode.strict => Some("`#assert_raise` keeps to the search of Bedwyr"),
        _ if mode.theorems != Theorems::Ignored => Some("it takes theorems on trust"),
        _ if mode.observed => Some("it shows each call"),
        Strategy::Tabled | Strategy::Breadth => None,
        _ => Some("only the strategies `tabled` and `breadth` share their goals"),
    }
}

fn theorems(env: &Environment<'_>) -> Theorems {
    match env.options.freezing.max(env.options.saturation) {
        0 => Theorems::Ignored,
        length => Theorems::Trusted(length),
    }
}

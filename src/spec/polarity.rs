//! Stratification, also through predicate arguments.
//!
//! A predicate must not call its own block under a negation, or inside a fixed point of the other
//! flavour. Each predicate gets a [`Summary`] of the routes on which it calls its parameters. Where
//! it hands its own block to a parameter, the summary says so, and each use is checked instead.
//!
//! This analysis can lose sight of a formula: in data, or in the argument of a function that is
//! itself passed to a function. [`super::hazards`] assumes the worst of those.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use super::elaborate::Spanned;
use super::types::TypeNode;
use super::{Builtin, Flavour, Formula, Node, Spec, Symbol, Term, VariableId};
use crate::syntax::Flaw;

/// What lies between a formula and a call inside it.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Route {
    /// An odd number of left sides of `->`.
    negated: bool,
    /// The flavours of the tabled blocks.
    fixed_points: BTreeSet<Flavour>,
    /// Argument places of functions not known yet: `(function, place)`. A function is a variable
    /// within a clause, and the number of a parameter in a summary.
    through: BTreeSet<(usize, usize)>,
    /// Whether it passes through a function that the analysis will never know.
    lost: bool,
}

impl Route {
    fn then(&self, inner: &Route) -> Route {
        Route {
            negated: self.negated != inner.negated,
            fixed_points: &self.fixed_points | &inner.fixed_points,
            through: &self.through | &inner.through,
            // A set does not count how often a function negates.
            lost: self.lost || inner.lost || !self.through.is_disjoint(&inner.through),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Callee {
    /// A variable within a clause, and the number of a parameter in a summary.
    Variable(usize),
    /// A recursive call of this predicate.
    Recursion(Symbol),
}

/// The calls that a predicate makes of its parameters, and through its parameters of its own block.
#[derive(Default)]
pub struct Summary(BTreeSet<(Callee, Route)>);

/// Calls, each with the position of a node to blame for it.
type Calls = BTreeMap<(Callee, Route), usize>;

/// What a term does when it is applied to enough arguments and run.
#[derive(Default)]
struct Behaviour {
    calls: Calls,
    /// The routes to each argument that is still to come.
    arguments: Vec<Vec<Route>>,
}

impl Behaviour {
    fn call(&mut self, route: &Route, inner: &Behaviour) {
        let calls = inner.calls.iter();
        self.calls.extend(calls.map(|((callee, rest), &at)| ((*callee, route.then(rest)), at)));
    }

    fn call_directly(&mut self, inner: &mut Behaviour) {
        if self.calls.len() < inner.calls.len() {
            std::mem::swap(&mut self.calls, &mut inner.calls);
        }
        self.calls.extend(take(&mut inner.calls));
    }

    /// Calls argument `place` on `route`, whether it is among those `given` or still to come.
    fn call_argument(&mut self, place: usize, route: Route, given: &[Behaviour]) {
        match place.checked_sub(given.len()) {
            None => self.call(&route, &given[place]),
            Some(later) => {
                self.arguments.resize(self.arguments.len().max(later + 1), Vec::new());
                self.arguments[later].push(route);
            }
        }
    }
}

struct Analysis<'a> {
    spec: &'a Spec,
    formula: &'a Formula,
    /// The block being defined, if any.
    block: Option<Symbol>,
    /// Whole loops, from a block back to itself, that arguments given in this formula complete.
    loops: Calls,
}

impl Analysis<'_> {
    fn behaviour(&mut self, term: Term<'_>, children: &mut [Behaviour]) -> Behaviour {
        let mut result = Behaviour::default();
        match *term.label() {
            Node::Variable(variable) if self.may_be_formula(variable) => {
                result
                    .calls
                    .insert((Callee::Variable(variable.0), Route::default()), term.position());
                for place in 0..self.formula.variables[variable.0].ty.arity() {
                    let route = Route { through: [(variable.0, place)].into(), ..Route::default() };
                    result.call_argument(place, route, children);
                }
            }
            Node::Lambda(variable) => {
                result = take(&mut children[0]);
                let mut routes = Vec::new();
                result.calls.retain(|(callee, route), _| {
                    let bound = *callee == Callee::Variable(variable.0);
                    routes.extend(bound.then(|| route.clone()));
                    !bound
                });
                if !(routes.is_empty() && result.arguments.is_empty()) {
                    result.arguments.insert(0, routes);
                }
            }
            Node::Redex => {
                result = take(&mut children[0]);
                for (place, routes) in take(&mut result.arguments).into_iter().enumerate() {
                    for route in routes {
                        result.call_argument(place, route, &children[1..]);
                    }
                }
            }
            Node::Symbol(symbol) if self.spec[symbol].definition.is_some() => {
                return self.predicate(symbol, term.position(), children);
            }
            _ => match term.builtin() {
                Some(Builtin::Implies) => {
                    result = take(&mut children[1]);
                    result.call(&Route { negated: true, ..Route::default() }, &children[0]);
                }
                Some(builtin) if !builtin.runs_arguments() && builtin != Builtin::Tuple => {}
                // `_not` and its like can be passed without their arguments.
                Some(builtin) if !builtin.is_notation() => {
                    for place in 0..self.spec[builtin.symbol()].ty.arity() {
                        result.call_argument(place, Route::default(), children);
                    }
                }
                // A constructor counts as running its arguments, since a caller may unpack them.
                _ => children.iter_mut().for_each(|child| result.call_directly(child)),
            },
        }
        result
    }

    fn may_be_formula(&self, variable: VariableId) -> bool {
        let ty = &self.formula.variables[variable.0].ty;
        ty.mentions(|node| matches!(node, TypeNode::PROP | TypeNode::Parameter(_)))
    }

    fn predicate(&mut self, symbol: Symbol, at: usize, given: &[Behaviour]) -> Behaviour {
        let mut result = Behaviour::default();
        let Some(definition) = &self.spec[symbol].definition else { return result };
        let fixed_points = match definition.priority {
            Some(_) => [Flavour::Inductive, Flavour::Coinductive].into(),
            None => definition.block_keyword.into_iter().collect(),
        };
        let entry = Route { fixed_points, ..Route::default() };
        if Some(definition.block) == self.block {
            result.calls.insert((Callee::Recursion(symbol), Route::default()), at);
        }
        for (callee, route) in &definition.summary.0 {
            for route in resolve(route, given) {
                match *callee {
                    Callee::Variable(place) => {
                        result.call_argument(place, entry.then(&route), given)
                    }
                    Callee::Recursion(_) => _ = self.loops.insert((*callee, route), at),
                }
            }
        }
        result
    }

    /// The calls of a goal or of the body of a clause, and the loops that it completes.
    fn run(spec: &Spec, formula: &Formula, body: Term<'_>, block: Option<Symbol>) -> Calls {
        let mut analysis = Analysis { spec, formula, block, loops: Calls::new() };
        let calls = body.fold(|term, children| analysis.behaviour(term, children)).calls;
        analysis.loops.extend(calls);
        analysis.loops
    }
}

/// What a route of a summary becomes when the functions that it passes through are `given`.
fn resolve(route: &Route, given: &[Behaviour]) -> BTreeSet<Route> {
    let lost = route.lost || route.through.iter().any(|it| it.0 >= given.len());
    let mut routes = BTreeSet::from([Route { through: BTreeSet::new(), lost, ..route.clone() }]);
    for &(function, place) in &route.through {
        if let Some(function) = given.get(function) {
            let inner = function.arguments.get(place).map_or(&[][..], Vec::as_slice);
            routes =
                routes.iter().flat_map(|outer| inner.iter().map(|it| outer.then(it))).collect();
        }
    }
    routes
}

/// Refuses a complete route from a predicate back to its own block if it breaks stratification.
fn check_loop(spec: &Spec, predicate: Symbol, route: &Route) -> Result<(), String> {
    let declaration = &spec[predicate];
    let name = &declaration.name;
    let flavour = declaration.definition.as_ref().map(|definition| definition.flavour());
    if route.negated {
        Err(format!("not stratified: `{name}` would depend on itself on the left of `->`"))
    } else if spec.is_nested(predicate) && !route.fixed_points.is_empty() {
        Err(format!(
            "not stratified: the recursion of `{name}` would pass a fixed point outside its nested block"
        ))
    } else if route.fixed_points.iter().any(|&other| Some(other) != flavour) {
        Err(format!(
            "not stratified: the recursion of `{name}` would mix induction and coinduction"
        ))
    } else {
        Ok(())
    }
}

/// Checks that the arguments in a goal keep the predicates that get them stratified.
pub(super) fn check_goal(spec: &Spec, goal: &Spanned) -> Result<(), Flaw> {
    for ((callee, route), at) in Analysis::run(spec, &goal.formula, goal.formula.root(), None) {
        if let Callee::Recursion(predicate) = callee {
            check_loop(spec, predicate, &route)
                .map_err(|it| Flaw::definition(goal.spans[at], it))?;
        }
    }
    Ok(())
}

/// The predicates within reach of a goal whose recursion passes through a function that is not known.
pub(super) fn lost(spec: &Spec, goal: &Formula) -> Vec<Symbol> {
    let calls = Analysis::run(spec, goal, goal.root(), None).into_keys();
    let lost = calls.filter_map(|(callee, route)| match callee {
        Callee::Recursion(predicate) if route.lost || !route.through.is_empty() => Some(predicate),
        _ => None,
    });
    lost.collect()
}

/// Checks the clauses of the last block, which begins at `block`, and gives it its summaries.
pub(super) fn check_block(
    spec: &mut Spec,
    block: Symbol,
    clauses: &[(Symbol, Spanned)],
) -> Result<(), Flaw> {
    let outcome = summarise_block(spec, clauses);
    let mut definitions: Vec<_> =
        spec.symbols[block.index()..].iter_mut().flat_map(|it| &mut it.definition).collect();
    // The summaries of a faulty block are unfinished, so its callers lose sight of their arguments.
    for definition in definitions.iter_mut().filter(|_| outcome.is_err()) {
        let route = Route { lost: true, ..Route::default() };
        definition.summary.0.insert((Callee::Recursion(block), route));
    }
    // A loop of an earlier block counts too: this block may be passed along it.
    let mut calls = definitions.iter().flat_map(|it| &it.summary.0);
    let handed = calls.any(|call| matches!(call.0, Callee::Recursion(_)));
    definitions.into_iter().for_each(|definition| definition.hands_itself_over = handed);
    outcome
}

/// Computes the summaries of a block as a least fixed point.
fn summarise_block(spec: &mut Spec, clauses: &[(Symbol, Spanned)]) -> Result<(), Flaw> {
    let mut changed = true;
    while take(&mut changed) {
        for (head, clause) in clauses {
            let found = summarise(spec, clauses, *head, clause)?;
            if let Some(definition) = &mut spec.symbols[head.index()].definition {
                found.into_iter().for_each(|call| changed |= definition.summary.0.insert(call));
            }
        }
    }
    Ok(())
}

/// What one clause adds to the summary of `predicate`.
fn summarise(
    spec: &Spec,
    clauses: &[(Symbol, Spanned)],
    predicate: Symbol,
    clause: &Spanned,
) -> Result<Vec<(Callee, Route)>, Flaw> {
    let (head, body) = (clause.formula.root().child(0), clause.formula.root().child(1));
    let block = spec[predicate].definition.as_ref().map(|definition| definition.block);
    let mut found = Vec::new();
    for ((callee, mut route), at) in Analysis::run(spec, &clause.formula, body, block) {
        let as_parameter = |&(function, place): &(usize, usize)| {
            let is_it = |argument: Term<'_>| argument.as_variable() == Some(VariableId(function));
            Some((head.children().position(is_it)?, place))
        };
        route.lost |= route.through.iter().any(|it| as_parameter(it).is_none());
        route.through = route.through.iter().filter_map(as_parameter).collect();
        match callee {
            Callee::Recursion(callee) if route.through.is_empty() => {
                check_loop(spec, callee, &route).map_err(|why| {
                    let cycle = spec
                        .cycle(clauses, predicate, callee)
                        .map(|it| format!("; the cycle is {it}"));
                    Flaw::definition(clause.spans[at], why + &cycle.unwrap_or_default())
                })?;
                found.extend(route.lost.then_some((Callee::Recursion(callee), route)));
            }
            Callee::Recursion(_) => found.push((callee, route)),
            Callee::Variable(variable) => {
                let is_it =
                    |node: Term<'_>| matches!(node.label(), Node::Variable(v) if v.0 == variable);
                let holders = head.children().enumerate().filter(|(_, it)| it.nodes().any(is_it));
                found.extend(holders.map(|(place, _)| (Callee::Variable(place), route.clone())));
            }
        }
    }
    Ok(found)
}

//! The cut reductions of the paper's first appendix, lowest cut first.
//!
//! A [`Closure`] is a multicut: those of its hypotheses that are cuts have derivations of their own.
//! When its last rule is a left rule on a cut formula, it *waits*, and the derivation of that formula
//! is looked at in its stead. Whatever rule acts on no cut formula is written out.

use std::iter::once;

use smallvec::smallvec;

use super::environment::{Closure, Environments, Hypothesis, Key, Scope, Value};
use super::expand::Expander;
use super::graph::{Inference, NodeId, variables};
use super::output::Output;
use super::{Obstacle, Reduction};
use crate::derivation::{Head, Holds, Name, Rule, Step, Term, Walk};
use crate::kernel::{Unifier, unify};
use crate::spec::Symbol;

/// A sequent of the result that is still open.
struct Task {
    current: Closure,
    /// Each has a left rule on the conclusion of the next, and the last on that of `current`.
    waiting: Vec<Closure>,
    /// The length of the history there.
    time: usize,
}

pub struct Reducer<'a, 'o> {
    pub(super) environments: Environments<'a>,
    pub(super) output: Output,
    /// The first one last.
    tasks: Vec<Task>,
    /// How many names have been made.
    names: u32,
    /// How many more reductions may be made. The cuts that are left then are written out.
    fuel: u64,
    observer: &'o mut dyn FnMut(Reduction),
    /// Whether a step has had a nominal.
    pub has_nominals: bool,
}

impl<'a, 'o> Reducer<'a, 'o> {
    pub fn new(
        source: Expander<'a>,
        root: NodeId,
        fuel: u64,
        observer: &'o mut dyn FnMut(Reduction),
    ) -> Self {
        let current = Closure { node: root, scope: None, hypotheses: smallvec![] };
        let tasks = vec![Task { current, waiting: Vec::new(), time: 0 }];
        Reducer {
            environments: Environments::new(source),
            output: Output::default(),
            tasks,
            names: 0,
            fuel,
            observer,
            has_nominals: false,
        }
    }

    pub fn run(&mut self) -> Result<Vec<Step>, Obstacle> {
        while let Some(Task { current, waiting, time }) = self.tasks.pop() {
            let limits = self.environments.source.graph.limits;
            limits.check(self.output.len())?;
            // What is carried along costs far less than a step that is written and checked.
            limits.check(self.environments.len() / 16)?;
            self.environments.history.truncate(time);
            if self.fuel == 0 && (!waiting.is_empty() || has_cuts(&current)) {
                self.write_cut(current, waiting);
            } else {
                self.step(current, waiting)?;
            }
        }
        Ok(std::mem::take(&mut self.output).finish())
    }

    pub(super) fn next(&mut self, current: Closure, waiting: Vec<Closure>) {
        self.tasks.push(Task { current, waiting, time: self.environments.history.len() });
    }

    fn report(&mut self, reduction: Reduction) {
        if self.fuel > 0 {
            self.fuel -= 1;
            (self.observer)(reduction);
        }
    }

    /// Reports that a rule moves below a multicut, if there is one.
    pub(super) fn commute(&mut self, rule: Rule, current: &Closure, waiting: &[Closure]) {
        if !waiting.is_empty() {
            self.report(Reduction::LeftCommutative(rule));
        } else if has_cuts(current) {
            self.report(Reduction::RightCommutative(rule));
        }
    }

    /// The premise of this number, with the same substitution and hypotheses.
    pub(super) fn premise(&self, closure: &Closure, number: usize) -> Closure {
        Closure {
            node: self.environments.source.graph[closure.node].premises[number],
            ..closure.clone()
        }
    }

    /// The premise of this number of a left rule, with `new` in the place of its hypothesis.
    pub(super) fn replacing(
        &self,
        closure: &Closure,
        number: usize,
        new: impl IntoIterator<Item = Hypothesis>,
    ) -> Closure {
        let (mut premise, index) = (self.premise(closure, number), self.rule(closure).index());
        premise.hypotheses.remove(index);
        premise.hypotheses.insert_many(index, new);
        premise
    }

    pub(super) fn rule(&self, closure: &Closure) -> &Step {
        match &self.environments.source.graph[closure.node].inference {
            Inference::Rule(step) => step,
            Inference::Instance { .. } => unreachable!("an instance is passed at once"),
        }
    }

    /// The formula that the rule acts on, as the node has it.
    pub(super) fn principal(&self, closure: &Closure) -> Term {
        let (sequent, step) =
            (&self.environments.source.graph[closure.node].sequent, self.rule(closure));
        if is_left(step.rule) { &sequent.hypotheses[step.index()] } else { &sequent.conclusion }
            .clone()
    }

    pub(super) fn new_name(&mut self, letter: u8) -> Name {
        self.names += 1;
        Name { letter, number: self.names }
    }

    fn new_nominal(&mut self) -> Term {
        self.has_nominals = true;
        Term::atom(Head::Nominal(self.new_name(b'N').number))
    }

    /// Gives new names to those in `terms` that the sequent of the node does not have.
    fn introduce(&mut self, closure: &mut Closure, terms: &[Term]) {
        let keys = |term: &Term| {
            let mut keys = Vec::new();
            term.walk::<()>(|it, _| {
                keys.extend(match *it.head() {
                    Head::Variable(name, _) => Some(Key::Variable(name)),
                    Head::Nominal(number) => Some(Key::Nominal(number)),
                    Head::Parameter(name, _) => Some(Key::Parameter(name)),
                    _ => None,
                });
                if it.holds(Holds::NAMES) || it.holds(Holds::PARAMETERS) {
                    Walk::Enter
                } else {
                    Walk::Skip
                }
            });
            keys
        };
        let new: Vec<Key> = terms.iter().flat_map(keys).collect();
        let sequent = &self.environments.source.graph[closure.node].sequent;
        let mut known: Vec<Key> =
            if new.is_empty() { Vec::new() } else { sequent.formulas().flat_map(keys).collect() };
        for key in new {
            if known.contains(&key) {
                continue;
            }
            let value = match key {
                Key::Variable(_) => Value::Term(
                    Term::atom(Head::variable(self.new_name(b'U'))),
                    self.environments.history.len(),
                ),
                Key::Nominal(_) => Value::Term(self.new_nominal(), 0),
                Key::Parameter(_) => Value::Parameter(self.new_name(b'X')),
            };
            self.environments.bind(&mut closure.scope, key, value);
            known.push(key);
        }
    }

    /// The terms of the rule, under the substitution.
    pub(super) fn terms(&mut self, closure: &mut Closure) -> Vec<Term> {
        let terms = self.rule(closure).terms.clone();
        self.introduce(closure, &terms);
        terms.iter().map(|term| self.environments.instance(term, closure)).collect()
    }

    /// Passes to the premise of `subst`, or of an instance.
    fn substitute(&mut self, mut current: Closure, values: &[(Name, Term)]) -> Closure {
        self.introduce(&mut current, &Vec::from_iter(values.iter().map(|it| it.1.clone())));
        let mut premise = self.premise(&current, 0);
        for (name, value) in values.iter().rev() {
            let value = self.environments.instance(value, &current);
            self.environments.bind_term(&mut premise.scope, Key::Variable(*name), value);
        }
        premise
    }

    fn step(&mut self, mut current: Closure, mut waiting: Vec<Closure>) -> Result<(), Obstacle> {
        let step = match &self.environments.source.graph[current.node].inference {
            Inference::Rule(step) => step.clone(),
            Inference::Instance { values, picked } => {
                let (values, hypotheses) =
                    (values.clone(), picked.iter().map(|&it| current.hypotheses[it]).collect());
                let premise = Closure { hypotheses, ..self.substitute(current, &values) };
                self.next(premise, waiting);
                return Ok(());
            }
        };
        let (rule, index) = (step.rule, step.index());
        let principal = is_left(rule).then(|| current.hypotheses[index]);
        let invariants = match self.principal(&current).head() {
            Head::Parameter(name, _) if matches!(rule, Rule::InductionRp | Rule::CoinductionLp) => {
                self.environments
                    .get(current.scope, Key::Parameter(*name))
                    .filter(|it| matches!(it, Value::Invariants(..)))
                    .cloned()
            }
            _ => None,
        };
        let next = match (rule, principal, invariants) {
            (Rule::InductionRp, _, Some(invariants)) => {
                self.report(Reduction::Parameter(rule));
                let body = self.environments.cut(self.premise(&current, 0));
                self.by_invariant(&current, &invariants, body)
            }
            (_, Some(hypothesis), Some(invariants)) => {
                self.report(Reduction::Parameter(rule));
                let body = self.by_invariant(&current, &invariants, hypothesis);
                let body = self.environments.cut(body);
                self.replacing(&current, 0, [body])
            }
            (Rule::Subst, ..) => {
                self.commute(rule, &current, &waiting);
                self.report(Reduction::Subst);
                let pairs = step.terms[..2 * step.number as usize].chunks(2);
                let values: Vec<_> = pairs
                    .flat_map(|pair| Some((*variables(once(&pair[0])).first()?, pair[1].clone())))
                    .collect();
                self.substitute(current, &values)
            }
            (Rule::Multicut, ..) => {
                self.commute(rule, &current, &waiting);
                self.introduce(&mut current, &step.terms);
                let mut main = self.premise(&current, step.terms.len());
                for number in 0..step.terms.len() {
                    main.hypotheses.push(self.environments.cut(self.premise(&current, number)));
                }
                main
            }
            (Rule::ContractL | Rule::WeakenL, Some(hypothesis), _) => {
                match hypothesis {
                    Hypothesis::Cut(_) => self.report(Reduction::Structural(rule)),
                    Hypothesis::Actual(_) => self.commute(rule, &current, &waiting),
                }
                let mut premise = self.premise(&current, 0);
                match rule {
                    Rule::ContractL => premise.hypotheses.push(hypothesis),
                    _ => _ = premise.hypotheses.remove(index),
                }
                premise
            }
            (Rule::Init, Some(Hypothesis::Cut(proof)), _) => {
                self.report(Reduction::RightCommutative(rule));
                self.environments.closures[proof].clone()
            }
            (Rule::Init, Some(hypothesis), _) if !waiting.is_empty() => {
                self.report(Reduction::LeftCommutative(rule));
                let mut resumed = waiting.swap_remove(waiting.len() - 1);
                let index = self.rule(&resumed).index();
                resumed.hypotheses[index] = hypothesis;
                resumed
            }
            (_, Some(Hypothesis::Cut(proof)), _) => {
                waiting.push(current);
                self.environments.closures[proof].clone()
            }
            (_, Some(Hypothesis::Actual(label)), _) => {
                return self.write_left(current, waiting, label);
            }
            (_, None, _) => match waiting.pop() {
                Some(left) => self.essential(current, left)?,
                None => {
                    self.write_right(current);
                    return Ok(());
                }
            },
        };
        self.next(next, waiting);
        Ok(())
    }

    /// The proof of an invariant, at the arguments of the principal atom and with this hypothesis.
    fn by_invariant(
        &mut self,
        closure: &Closure,
        invariants: &Value,
        hypothesis: Hypothesis,
    ) -> Closure {
        let atom = self.principal(closure);
        let (
            Head::Predicate(predicate) | Head::Parameter(_, predicate),
            Value::Invariants(all, scope),
        ) = (atom.head(), invariants)
        else {
            unreachable!("an invariant stands for a predicate");
        };
        let node = all[predicate.index() - all[0].0.index()].2;
        let mut proof = Closure { node, scope: *scope, hypotheses: smallvec![hypothesis] };
        for (name, argument) in (1..).map(Name::automatic).zip(atom.parts()) {
            let argument = self.environments.instance(argument, closure);
            self.environments.bind_term(&mut proof.scope, Key::Variable(name), argument);
        }
        proof
    }

    /// The invariants of IL or CIR, with the premises that prove them.
    fn invariants(&mut self, closure: &mut Closure) -> (Vec<(Symbol, Term, NodeId)>, Scope) {
        let (terms, graph) = (self.terms(closure), &self.environments.source.graph);
        let Head::Predicate(predicate) = *self.principal(closure).head() else {
            unreachable!("IL and CIR act on a predicate")
        };
        let premises = graph[closure.node]
            .premises
            .iter()
            .skip(usize::from(self.rule(closure).rule == Rule::CoinductionR));
        (
            graph
                .script
                .spec
                .block(predicate)
                .zip(terms)
                .zip(premises)
                .map(|((member, term), &node)| (member, term, node))
                .collect(),
            closure.scope,
        )
    }

    /// Gives the eigenvariable of forallR or existsL a value, abstracted over what it is raised over.
    pub(super) fn instantiate(&mut self, closure: &mut Closure, value: &Term) {
        let (name, support) = (
            variables(self.rule(closure).terms.iter())[0],
            self.principal(closure).names(Holds::NOMINALS),
        );
        let image =
            |nominal| self.environments.instance(&Term::atom(nominal), closure).head().clone();
        let support: Vec<Head> = support.into_iter().map(image).collect();
        self.environments.bind_term(
            &mut closure.scope,
            Key::Variable(name),
            value.bind(None, &support),
        );
    }

    pub(super) fn name_parameter(&mut self, closure: &mut Closure, value: Value) {
        let name = variables(self.rule(closure).terms.iter())[0];
        self.environments.bind(&mut closure.scope, Key::Parameter(name), value);
    }

    /// A right rule meets the left rule on its formula.
    fn essential(&mut self, mut right: Closure, mut left: Closure) -> Result<Closure, Obstacle> {
        let (rule, side) = (self.rule(&right).rule, self.rule(&right).index());
        self.report(Reduction::Essential(rule, self.rule(&left).rule));
        let mut number = 0;
        match rule {
            Rule::EqR => return self.after_equation(&left),
            Rule::AndR => {
                let sides =
                    [0, 1].map(|number| self.environments.cut(self.premise(&right, number)));
                return Ok(self.replacing(&left, 0, sides));
            }
            Rule::ImpliesR => {
                let mut body = self.premise(&right, 0);
                body.hypotheses.push(self.environments.cut(self.replacing(&left, 0, [])));
                let body = self.environments.cut(body);
                return Ok(self.replacing(&left, 1, [body]));
            }
            Rule::InductionR => {
                let (all, scope) = self.invariants(&mut left);
                let (number, invariants) = (all.len(), Value::Invariants(all.into(), scope));
                self.name_parameter(&mut right, invariants.clone());
                let body = self.environments.cut(self.premise(&right, 0));
                let instance = self.by_invariant(&left, &invariants, body);
                let instance = self.environments.cut(instance);
                return Ok(self.replacing(&left, number, [instance]));
            }
            Rule::CoinductionR => {
                let (all, scope) = self.invariants(&mut right);
                let invariants = Value::Invariants(all.into(), scope);
                let instance = self.environments.cut(self.premise(&right, 0));
                let body = self.by_invariant(&right, &invariants, instance);
                let body = self.environments.cut(body);
                self.name_parameter(&mut left, invariants);
                return Ok(self.replacing(&left, 0, [body]));
            }
            Rule::OrR => number = side,
            Rule::ForallR => {
                let witness = self.terms(&mut left).swap_remove(0);
                self.instantiate(&mut right, &witness);
            }
            Rule::ExistsR => {
                let witness = self.terms(&mut right).swap_remove(0);
                self.instantiate(&mut left, &witness);
            }
            _ => {
                // One of the two nominals must be free to become the other.
                let is_free = |it: &Closure| {
                    let nominal = self.rule(it).terms[0].head();
                    !self.environments.source.graph[it.node]
                        .sequent
                        .formulas()
                        .any(|it| it.mentions(Holds::NOMINALS, |it| it == nominal))
                };
                let (free, is_left_free) = (is_free(&left) || is_free(&right), is_free(&left));
                let (follower, leader) =
                    if is_left_free { (&mut left, &mut right) } else { (&mut right, &mut left) };
                let nominal = self.terms(leader).swap_remove(0);
                match self.rule(follower).terms[0].head().clone() {
                    Head::Nominal(number) if free => self.environments.bind_term(
                        &mut follower.scope,
                        Key::Nominal(number),
                        nominal,
                    ),
                    _ if self.terms(follower)[0] == nominal => {}
                    _ => return Err(Obstacle::Nominals),
                }
            }
        }
        let premise = self.environments.cut(self.premise(&right, 0));
        Ok(self.replacing(&left, number, [premise]))
    }

    /// The premise of eqL, once the substitution unifies its equation. It then factors through the most
    /// general unifier as it is, but for the variables that lost arguments there.
    pub(super) fn after_equation(&mut self, closure: &Closure) -> Result<Closure, Obstacle> {
        let equation = self.principal(closure);
        let Some(unifier) = unifier(&equation)? else { return Err(Obstacle::Nominals) };
        let mut premise = self.replacing(closure, 0, []);
        for name in variables(once(&equation)) {
            let variable = Term::atom(Head::variable(name));
            let Some(value) = unifier
                .substitution
                .get(name)
                .filter(|it| it.mentions(Holds::VARIABLES, |it| it == variable.head()))
            else {
                continue;
            };
            let arity =
                std::iter::successors(Some(value), |it| it.is_lambda().then(|| &it.parts()[0]))
                    .count()
                    - 1;
            let arguments: Vec<Term> =
                (0..arity).map(|_| Term::atom(Head::variable(self.new_name(b'U')))).collect();
            let kept: Vec<Head> =
                value.apply(&arguments).parts().iter().map(|it| it.head().clone()).collect();
            let shorter =
                self.environments.instance(&variable, closure).apply(&arguments).bind(None, &kept);
            self.environments.bind_term(&mut premise.scope, Key::Variable(name), shorter);
        }
        Ok(premise)
    }
}

fn is_left(rule: Rule) -> bool {
    rule.is_numbered() && !matches!(rule, Rule::OrR | Rule::Subst)
}

fn has_cuts(closure: &Closure) -> bool {
    closure.hypotheses.iter().any(|it| matches!(it, Hypothesis::Cut(_)))
}

pub fn unifier(equation: &Term) -> Result<Option<Unifier>, Obstacle> {
    match unify(once((equation.parts()[0].clone(), equation.parts()[1].clone())))? {
        Some(unifier) if !unifier.residue.is_empty() => Err(Obstacle::Fragment),
        unifier => Ok(unifier),
    }
}

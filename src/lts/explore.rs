//! The state space of a transition predicate.

use rustc_hash::{FxHashMap, FxHashSet};

use super::labels::{Labels, TAU};
use super::system::{Edge, State, System};
use crate::engine::{Oracle, Question};
use crate::spec::{Literal, Relation, Spec};
use crate::syntax::{Diagnostic, Fault};
use crate::term::{Cell, Printer, Renaming, Shape, Summary, Tag};

/// For each state that is allowed: how many transitions, and how many steps of search.
const TRANSITIONS: usize = 20;
const STEPS: u64 = 1000;
/// The most warnings about labels, and the most characters of a label in one.
const WARNINGS: usize = 5;
const SHOWN: usize = 200;
/// The label of every transition of a relation that has none. It is visible, so a deadlock shows.
const UNLABELLED: &str = "step";

pub struct StateSpace {
    pub system: System,
    pub labels: Labels,
    pub states: Vec<Cell>,
    /// About the actions that mean something else as the labels of a file.
    pub warnings: Vec<Diagnostic>,
}

impl StateSpace {
    /// Warns if the text of a new action does not come back from a file as itself. `tau` is meant to be
    /// silent. `texts` are those of the other actions.
    fn vet(&mut self, text: &str, texts: &mut FxHashSet<String>) {
        let mut reader = Labels::new(&[]);
        let (label, is_new) = (reader.read(text), texts.insert(text.to_owned()));
        let meaning = match reader.name(label) {
            _ if !is_new => "the same label as another action".to_owned(),
            name if name == text => return,
            _ if label == TAU => "silent, like `tau`".to_owned(),
            name => format!("the multi-action `{name:.SHOWN$}`, whose parts have no order"),
        };
        if self.warnings.len() < WARNINGS {
            let message = format!(
                "in an `.aut` file, the action `{text:.SHOWN$}` is {meaning}; rename it if that is not meant"
            );
            self.warnings.push(Diagnostic::new(Fault::Refused, message));
        }
    }
}

/// Fails if a limit was passed while terms were copied or printed, after which they may be incomplete.
pub fn check_limits(oracle: &mut Oracle<'_>) -> Result<(), Diagnostic> {
    match oracle.terms().budget.spent {
        true => {
            Err(Diagnostic::new(Fault::Limit, "exploring reached a limit of time, memory or size"))
        }
        false => Ok(()),
    }
}

/// The states that a relation reaches from its first one, in breadth-first order.
pub fn explore(
    spec: &Spec,
    oracle: &mut Oracle<'_>,
    Relation { step, start, labelled }: &Relation,
    most: usize,
) -> Result<StateSpace, Diagnostic> {
    if let Some(hazard) = spec.hazard(&[step, start]) {
        return Err(Diagnostic::new(Fault::Fragment, hazard));
    }
    let [step, start] =
        [step, start].map(|term| oracle.terms().quote(term.root(), |variable| variable.0));
    let mut space = StateSpace {
        system: System::default(),
        labels: Labels::new(&[]),
        states: vec![start],
        warnings: Vec::new(),
    };
    let mut texts = FxHashSet::default();
    let (mut numbers, mut actions, mut edges) =
        (FxHashMap::from_iter([(start, 0)]), FxHashMap::default(), Vec::new());
    let limit = |what: String| {
        Diagnostic::new(
            Fault::Limit,
            format!("exploring takes more than {what}; `--max-states` raises this limit"),
        )
    };
    let (transitions, steps) =
        (most.saturating_mul(TRANSITIONS), STEPS.saturating_mul(most as u64));
    let last_step = oracle.steps().saturating_add(steps);
    // The unknowns of each question: the label, if there is one, and the next state.
    let unknowns = 1 + usize::from(*labelled);
    while let Some(&state) = space.states.get(space.system.len()) {
        let arguments = [state, Cell::parameter(0), Cell::parameter(1)];
        let goal = oracle.terms().apply(step, &arguments[..=unknowns]);
        let (goal, variables) = (
            oracle.terms().freeze(goal, &mut Renaming::default()),
            vec![Shape::new(Tag::Logic, 0); unknowns],
        );
        oracle.pose(&Question {
            goal,
            variables,
            level: 0,
            unfold: false,
            traced: false,
            snapshot: None,
        });
        while oracle
            .advance_within(last_step.saturating_sub(oracle.steps()))?
            .ok_or_else(|| limit(format!("{steps} steps of search")))?
        {
            let (values, terms) = (oracle.values(), oracle.terms());
            if values.iter().any(|&value| terms.summary(value).has(Summary::PARAMETERS)) {
                let state = Printer::new(spec).print(terms, state);
                return Err(Diagnostic::new(
                    Fault::Fragment,
                    format!("a transition from `{state:.SHOWN$}` leaves a variable unbound"),
                ));
            }
            let (action, next) = (labelled.then_some(values[0]), values[unknowns - 1]);
            let label = *actions.entry(action).or_insert_with(|| {
                let Some(action) = action else { return space.labels.number(UNLABELLED) };
                let text = match terms.store.as_literal(action) {
                    Some(Literal::Text(text)) if !text.contains(['\n', '\r']) => text.to_string(),
                    _ => Printer::new(spec).print(terms, action),
                };
                space.vet(&text, &mut texts);
                space.labels.number(&text)
            });
            check_limits(oracle)?;
            let to = *numbers.entry(next).or_insert(space.states.len() as State);
            space.states.extend((to as usize == space.states.len()).then_some(next));
            edges.push(Edge { label, to });
            if space.states.len() > most || space.system.items.len() + edges.len() > transitions {
                return Err(limit(format!("{most} states or {transitions} transitions")));
            }
        }
        space.system.push(&mut edges);
    }
    check_limits(oracle).map(|()| space)
}

//! A statement as hypotheses and a conclusion, under `forall`s and `nabla`s.

use crate::derivation::{Annotation, Head, Holds, Importer, Rule, Step, Term, Walk};
use crate::prove::values::Sort;
use crate::spec::{Builtin, Spec};

/// The most steps to a conclusion, and the most properties in one statement.
const LONGEST: usize = 128;

#[derive(Clone)]
pub struct Quantifier {
    pub annotation: Annotation,
    pub sort: Sort,
    pub is_nabla: bool,
}

/// In its terms, the loose index 0 is the variable of the last quantifier.
#[derive(Clone)]
pub struct Property {
    /// The left rules that take the statement to the conclusion, without their terms.
    steps: Vec<Step>,
    /// The last one first.
    pub quantifiers: Vec<Quantifier>,
    pub hypotheses: Vec<Term>,
    pub conclusion: Term,
}

impl Property {
    /// One property for each side of a conjunction.
    pub fn all(spec: &Spec, statement: &Term) -> Vec<Property> {
        let (steps, quantifiers, hypotheses, mut all) = <(_, _, _, Vec<_>)>::default();
        let mut pending =
            vec![Property { steps, quantifiers, hypotheses, conclusion: statement.clone() }];
        while let Some(mut it) = pending.pop().filter(|_| all.len() < LONGEST) {
            let formula = it.conclusion.clone();
            let side = |dropped| [Step::at(Rule::AndL, 0), Step::at(Rule::WeakenL, dropped)];
            it.conclusion = match formula.connective().filter(|_| it.steps.len() < LONGEST) {
                Some((quantifier @ (Builtin::Forall | Builtin::Nabla), [scope])) => {
                    let Some(sort) = Sort::bound_by(spec, scope) else { continue };
                    let (annotation, is_nabla) = (scope.annotation(), quantifier == Builtin::Nabla);
                    it.hypotheses.iter_mut().for_each(|it| *it = it.shift(1));
                    it.quantifiers.insert(0, Quantifier { annotation, sort, is_nabla });
                    it.steps.push(Step::at(if is_nabla { Rule::NablaL } else { Rule::ForallL }, 0));
                    scope.body()
                }
                Some((Builtin::Implies, [hypothesis, rest])) => {
                    it.hypotheses.push(hypothesis.clone());
                    it.steps.push(Step::at(Rule::ImpliesL, 0));
                    rest.clone()
                }
                Some((Builtin::And, [left, right])) => {
                    let steps = [&it.steps[..], &side(0)].concat();
                    pending.push(Property { steps, conclusion: right.clone(), ..it.clone() });
                    it.steps.extend(side(1));
                    left.clone()
                }
                _ => {
                    let body = abbreviated(spec, &formula).filter(|_| it.steps.len() < LONGEST);
                    let Some(body) = body else {
                        all.push(it);
                        continue;
                    };
                    it.steps.push(Step::at(Rule::UnfoldL, 0));
                    body
                }
            };
            pending.push(it);
        }
        all
    }

    /// The left rules that take the statement to the conclusion, at these values.
    pub fn steps(&self, values: &[Term]) -> Vec<Step> {
        let mut values = values.iter().rev().cloned();
        let step = |step: &Step| match step.rule {
            Rule::ForallL | Rule::NablaL => step.clone().with(values.next().as_slice()),
            _ => step.clone(),
        };
        self.steps.iter().map(step).collect()
    }

    /// The number of its `nabla`s.
    pub fn levels(&self) -> u32 {
        self.quantifiers.iter().filter(|it| it.is_nabla).count() as u32
    }

    /// The variables in the last of several arguments of a hypothesis, which mostly depend on the others.
    pub fn results(&self) -> Vec<u32> {
        let [hypotheses, ..] = self.orders();
        hypotheses.iter().filter_map(|it| it.parts().get(1..)?.last()).flat_map(variables).collect()
    }

    /// The conjuncts of the hypotheses, in the orders in which they may be derived:
    /// - as written, but each as soon as the earlier ones have given values to its inputs;
    /// - with those about one variable last, so that the others make up only what they look at;
    /// - like that, from the right.
    pub fn orders(&self) -> [Vec<Term>; 3] {
        let (mut pending, mut written) = (Vec::from_iter(self.hypotheses.iter().rev()), Vec::new());
        while let Some(formula) = pending.pop() {
            match formula.connective() {
                Some((Builtin::And, [left, right])) => pending.extend([right, left]),
                _ => written.push(formula.clone()),
            }
        }
        let (unary, others): (Vec<_>, Vec<_>) = written
            .iter()
            .cloned()
            .partition(|it| matches!(it.parts(), [part] if matches!(part.head(), Head::Bound(_))));
        let backwards = others.iter().rev().chain(&unary).cloned().collect();
        let (mut eager, mut known) = (Vec::new(), Vec::new());
        while !written.is_empty() {
            let is_ready = |formula: &Term| {
                let parts = formula.parts();
                let inputs = &parts[..parts.len() - usize::from(parts.len() > 1)];
                let variables = Vec::from_iter(inputs.iter().flat_map(variables));
                !variables.is_empty() && variables.iter().all(|it| known.contains(it))
            };
            let is_test =
                |it: &Term| is_ready(it) && variables(it).iter().all(|it| known.contains(it));
            let ready = written.iter().take(LONGEST);
            let next = ready.clone().position(is_test).or(ready.clone().position(is_ready));
            let formula = written.remove(next.unwrap_or(0));
            known.extend(variables(&formula));
            eager.push(formula);
        }
        [eager, [others, unary].concat(), backwards]
    }
}

/// The formula for which an atom is only a name, if that has hypotheses or quantifiers of its own.
fn abbreviated(spec: &Spec, atom: &Term) -> Option<Term> {
    let Head::Predicate(symbol) = *atom.head() else { return None };
    let definition = spec[symbol].definition.as_ref().filter(|it| !it.recursive)?;
    let [clause] = definition.written_clauses() else { return None };
    let (importer, count) = (Importer::new(spec, clause), atom.parts().len());
    let head = clause.root().child(0).children().map(|it| importer.term(it));
    let is_formal = head.eq((0..count as u32).map(|it| Term::atom(Head::Bound(it))));
    let body = importer.term(clause.root().child(1));
    let is_negative =
        matches!(body.connective(), Some((Builtin::Forall | Builtin::Implies | Builtin::And, _)));
    (is_formal && is_negative && clause.free_variables().count() == count)
        .then(|| body.instantiate(atom.parts()))
}

/// The loose indices of a term.
fn variables(term: &Term) -> Vec<u32> {
    let mut indices = Vec::new();
    term.walk::<()>(|term, depth| {
        if let Head::Bound(index) = *term.head() {
            indices.extend(index.checked_sub(depth));
        }
        if term.loose() > depth { Walk::Enter } else { Walk::Skip }
    });
    indices
}

/// Values for the quantifiers of a property, the last one first.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Instance {
    pub property: usize,
    pub values: Vec<Term>,
}

impl Instance {
    /// The number of its nodes. A value with a generic name is less telling, and counts as larger.
    pub fn size(&self) -> usize {
        self.values.iter().map(|it| it.size() + 2 * usize::from(it.holds(Holds::NOMINALS))).sum()
    }
}

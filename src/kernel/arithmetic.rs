//! The rules for integers.
//!
//! A comparison holds just if all its leaves are numerals, no divisor is zero, and the two values, as
//! mathematical integers, are so related. The kernel refuses whatever it cannot calculate.

use smallvec::{SmallVec, smallvec};

use super::{Kernel, Premises, Refusal, Sequent, require};
use crate::derivation::{Head, Rule, Step, Term};
use crate::spec::{Builtin, Literal};

const TOO_LARGE: &str = "a number is too large";
const NOT_LINEAR: &str = "only `#=` is solved, for one unknown that is only added or subtracted";
/// The most operators and leaves of a side.
const LONGEST: usize = 1 << 24;

/// `times * unknown + plus`.
#[derive(Clone, Copy)]
struct Value<'a> {
    unknown: Option<&'a Term>,
    times: i128,
    plus: i128,
}

impl Kernel<'_> {
    pub(super) fn arithmetic_rule(
        &self,
        sequent: &Sequent,
        step: &Step,
    ) -> Result<Premises, Refusal> {
        if step.rule == Rule::EvaluateR {
            let (relation, difference) = difference(&sequent.conclusion)?;
            require(difference.unknown.is_none(), "the comparison has an unknown")?;
            require(holds(relation, difference.plus), "the comparison is false")?;
            return Ok(smallvec![]);
        }
        let hypothesis = sequent.hypothesis(step.index())?;
        let cases = match step.rule {
            Rule::EvaluateL => solve(hypothesis)?.into_iter().collect(),
            _ => self.split_range(hypothesis)?,
        };
        Ok(cases.into_iter().map(|case| sequent.replacing(step.index(), [case])).collect())
    }

    /// The cases of `between low high t`: `t` is `low`, or it is one of the rest.
    fn split_range(&self, atom: &Term) -> Result<SmallVec<[Term; 2]>, Refusal> {
        let is_between = matches!(*atom.head(), Head::Predicate(it) if self.spec.is_between(it));
        let (true, [low, high, term]) = (is_between, atom.parts()) else {
            return Err("the hypothesis is not the prelude's `between`".to_owned());
        };
        let (first, last) = number(low).zip(number(high)).ok_or("a bound is no numeral")?;
        let equation = (first <= last).then(|| equation(term, first));
        let rest = (first < last)
            .then(|| atom.with_parts([numeral(first + 1), high.clone(), term.clone()]));
        Ok(equation.into_iter().chain(rest).collect())
    }
}

/// What a comparison comes to: `true`, an equation for its unknown, or nothing if it cannot hold.
pub fn solve(comparison: &Term) -> Result<Option<Term>, Refusal> {
    let (relation, Value { unknown, times, plus }) = difference(comparison)?;
    let Some(unknown) = unknown else {
        return Ok(holds(relation, plus).then(|| Term::formula(Builtin::True, [])));
    };
    require(relation == Builtin::Same && times != 0, NOT_LINEAR)?;
    let total = plus.checked_neg().ok_or(TOO_LARGE)?;
    let solution = i64::try_from(total / times).or(Err(TOO_LARGE))?;
    Ok((total % times == 0).then(|| equation(unknown, solution)))
}

fn holds(relation: Builtin, difference: i128) -> bool {
    match relation {
        Builtin::Same => difference == 0,
        Builtin::Different => difference != 0,
        Builtin::Less => difference < 0,
        Builtin::AtMost => difference <= 0,
        Builtin::Greater => difference > 0,
        Builtin::AtLeast => difference >= 0,
        _ => unreachable!("`difference` admits only comparisons"),
    }
}

/// The relation of a comparison, and its left side minus its right side.
fn difference(formula: &Term) -> Result<(Builtin, Value<'_>), Refusal> {
    match formula.connective() {
        Some((relation, [left, right])) if relation.is_comparison() => {
            Ok((relation, operate(Builtin::Subtract, evaluate(left)?, evaluate(right)?)?))
        }
        _ => Err("the formula is no comparison of integers".to_owned()),
    }
}

fn evaluate(expression: &Term) -> Result<Value<'_>, Refusal> {
    let (mut pending, mut values) = (vec![(expression, false)], Vec::new());
    for _ in 0..LONGEST {
        let Some((term, ready)) = pending.pop() else { return Ok(values[0]) };
        match (term.connective(), number(term)) {
            (Some((operator, [left, right])), _) if operator.is_operator() && !ready => {
                pending.extend([(term, true), (right, false), (left, false)]);
            }
            (Some((operator, _)), _) if ready => {
                let first = values.len() - 2;
                values[first] = operate(operator, values[first], values[first + 1])?;
                values.pop();
            }
            (_, Some(number)) => {
                values.push(Value { unknown: None, times: 0, plus: number.into() })
            }
            _ => {
                require(matches!(term.head(), Head::Variable(..)), "an operand is no integer")?;
                values.push(Value { unknown: Some(term), times: 1, plus: 0 });
            }
        }
    }
    Err("the comparison is too large".to_owned())
}

fn operate<'a>(operator: Builtin, left: Value<'a>, right: Value<'a>) -> Result<Value<'a>, Refusal> {
    let (unknown, a, b) = (left.unknown.or(right.unknown), left.plus, right.plus);
    require(right.unknown.is_none() || right.unknown == unknown, NOT_LINEAR)?;
    let (times, plus) = match operator {
        Builtin::Add => (left.times + right.times, a.checked_add(b)),
        Builtin::Subtract => (left.times - right.times, a.checked_sub(b)),
        _ if unknown.is_some() => return Err(NOT_LINEAR.to_owned()),
        Builtin::Multiply => (0, a.checked_mul(b)),
        _ if b == 0 => return Err("it divides by zero".to_owned()),
        Builtin::Divide => (0, floor(a, b)),
        _ => (0, floor(a, b).and_then(|quotient| a.checked_sub(quotient.checked_mul(b)?))),
    };
    Ok(Value { unknown, times, plus: plus.ok_or(TOO_LARGE)? })
}

/// The greatest integer that is at most `a / b`. For a positive `b` that is Euclid's quotient.
fn floor(a: i128, b: i128) -> Option<i128> {
    a.checked_mul(b.signum())?.checked_div_euclid(b.checked_abs()?)
}

fn number(term: &Term) -> Option<i64> {
    match (term.head(), term.parts()) {
        (Head::Literal(Literal::Number(number)), []) => Some(*number),
        _ => None,
    }
}

fn numeral(number: i64) -> Term {
    Term::atom(Head::Literal(Literal::Number(number)))
}

fn equation(term: &Term, number: i64) -> Term {
    Term::formula(Builtin::Equal, [term.clone(), numeral(number)])
}

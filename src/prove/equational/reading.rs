//! Reading clauses as rewrite rules, and theorems as conditional equations.

use super::expression::{Arguments, Bank, Equation, Expr, LARGEST, Op, Pair, SortId};
use super::signature::{Function, Rule, Shape, Signature, Typing, general_atom, placeholder};
use crate::derivation::{Head, Term, Walk};
use crate::kernel::Clause;
use crate::prove::search::conjuncts;
use crate::spec::{Builtin, Symbol};

/// A theorem as an equation.
pub struct Reading {
    pub equation: Equation,
    /// What each variable under `forall` stands for, and each under `exists` in the conclusion.
    pub binders: Vec<Option<Expr>>,
    pub witnesses: Vec<Expr>,
    /// The variables that the equation takes to be of a sort, though no hypothesis is their typing.
    pub untyped: Vec<(Term, SortId)>,
    /// Whether the equation leaves out no hypothesis.
    pub is_exact: bool,
}

/// The variables, hypotheses and conclusion of a theorem.
pub struct Opened {
    pub variables: Vec<Term>,
    pub hypotheses: Vec<Term>,
    pub conclusion: Term,
}

impl Opened {
    pub fn new(statement: &Term) -> Option<Opened> {
        let (mut variables, mut hypotheses, mut conclusion) =
            (Vec::new(), Vec::new(), statement.clone());
        (statement.size() <= 4 * LARGEST).then_some(())?;
        loop {
            conclusion = match conclusion.connective() {
                Some((Builtin::Forall, [scope])) => {
                    variables.push(placeholder(b'X', variables.len()));
                    scope.apply(&variables[variables.len() - 1..])
                }
                Some((Builtin::Implies, [hypothesis, rest])) => {
                    hypotheses.extend(conjuncts(hypothesis));
                    rest.clone()
                }
                _ => return Some(Opened { variables, hypotheses, conclusion }),
            }
        }
    }
}

fn is_variable(term: &Term) -> bool {
    matches!((term.head(), term.parts()), (Head::Variable(..) | Head::Bound(_), []))
}

/// What the variables of one clause or theorem stand for.
struct Reader<'r, 'a> {
    signature: &'r mut Signature<'a>,
    bank: &'r mut Bank,
    meanings: Vec<(Term, Expr)>,
    holes: usize,
}

/// What to do about a variable.
#[derive(Clone, Copy, PartialEq)]
enum Variables {
    New,
    Known,
    Either,
}

impl Reader<'_, '_> {
    fn meaning(&self, variable: &Term) -> Option<Expr> {
        self.meanings.iter().find(|it| it.0 == *variable).map(|it| it.1)
    }

    fn expression(&mut self, term: &Term, sort: SortId, variables: Variables) -> Option<Expr> {
        let own = self.meaning(term).map(|it| self.signature.sort_of(self.bank, it));
        if variables != Variables::New
            && own.map_or(!is_variable(term), |own| own != sort)
            && let Some((typed, inclusion)) = self.signature.inclusion(sort)
        {
            return self.application(
                Op::Constructor(inclusion),
                std::slice::from_ref(term),
                &[typed],
                variables,
            );
        }
        if let Some(known) = self.meaning(term) {
            let fits =
                variables != Variables::New && self.signature.sort_of(self.bank, known) == sort;
            return fits.then_some(known);
        }
        if is_variable(term) {
            let hole = self.bank.leaf(Op::Hole(self.holes as u32, sort));
            self.holes += 1;
            self.meanings.push((term.clone(), hole));
            return (variables != Variables::Known).then_some(hole);
        }
        (term.size() <= LARGEST
            && !(variables == Variables::New && self.signature.is_opaque(sort)))
        .then_some(())?;
        let constructor = self.signature.constructor(sort, term.head())?;
        let fields = self.signature.constructors[constructor].fields.clone();
        self.application(Op::Constructor(constructor), term.parts(), &fields, variables)
    }

    fn application(
        &mut self,
        op: Op,
        terms: &[Term],
        sorts: &[SortId],
        variables: Variables,
    ) -> Option<Expr> {
        (terms.len() == sorts.len()).then_some(())?;
        let arguments =
            terms.iter().zip(sorts).map(|(term, &sort)| self.expression(term, sort, variables));
        let arguments = arguments.collect::<Option<Arguments>>()?;
        Some(self.bank.make(op, arguments)).filter(|&it| self.bank.size(it) <= LARGEST)
    }

    fn function(&self, atom: &Term) -> Option<usize> {
        self.signature.functions.iter().position(|it| Head::Predicate(it.predicate) == *atom.head())
    }

    /// Reads atoms of functions, each after those that give its inputs. A result that is a new variable
    /// stands for its call from then on. Any other is paired with its call.
    fn calls(
        &mut self,
        mut atoms: Vec<Term>,
        inputs: Variables,
        results: Variables,
    ) -> Option<Vec<Pair>> {
        let mut pairs = Vec::new();
        while !atoms.is_empty() {
            let is_awaited =
                |variable: &Term| is_variable(variable) && self.meaning(variable).is_none();
            let awaited: Vec<&Term> = atoms
                .iter()
                .filter_map(|it| it.parts().last())
                .filter(|it| is_awaited(it))
                .collect();
            let is_ready = |atom: &Term| {
                let mut given = atom.parts().iter().rev().skip(1);
                !given.any(|it| awaited.iter().any(|variable| mentions(it, variable)))
            };
            let atom = atoms.remove(atoms.iter().position(is_ready).unwrap_or(0));
            let (function, (result, given)) = (self.function(&atom)?, atom.parts().split_last()?);
            let Function { parameters, result: sort, .. } = &self.signature.functions[function];
            let (parameters, sort) = (parameters.clone(), *sort);
            let call = self.application(Op::Function(function), given, &parameters, inputs)?;
            if is_variable(result) && self.meaning(result).is_none() {
                self.meanings.push((result.clone(), call));
            } else {
                pairs.push((call, self.expression(result, sort, results)?));
            }
        }
        Some(pairs)
    }

    fn rule(mut self, clause: &Clause, parameters: &[SortId], sort: SortId) -> Option<Rule> {
        let (result, given) = clause.arguments.split_last()?;
        let patterns = given
            .iter()
            .zip(parameters)
            .map(|(it, &sort)| self.expression(it, sort, Variables::New));
        let patterns = patterns.collect::<Option<_>>()?;
        let body = if clause.is_fact() { Vec::new() } else { conjuncts(&clause.body) };
        let guards = self.calls(body, Variables::Known, Variables::New)?;
        let result = self.expression(result, sort, Variables::Known)?;
        let variables =
            (0..clause.variables.len() as u32).map(|it| self.meaning(&Term::atom(Head::Bound(it))));
        Some(Rule {
            patterns,
            guards,
            result,
            holes: self.holes,
            variables: variables.collect::<Option<_>>()?,
        })
    }

    fn equality(&mut self, formula: &Term) -> Option<Pair> {
        let (Builtin::Equal, [left, right]) = formula.connective()? else { return None };
        let sort = |side: &Term| match self.meaning(side) {
            Some(known) => Some(self.signature.sort_of(self.bank, known)),
            None => self
                .signature
                .constructors
                .iter()
                .find(|it| it.head == *side.head())
                .map(|it| it.sort),
        };
        let sort = if is_variable(right) {
            sort(right).or(sort(left))
        } else {
            sort(left).or(sort(right))
        }?;
        Some((
            self.expression(left, sort, Variables::Either)?,
            self.expression(right, sort, Variables::Either)?,
        ))
    }

    /// An equation between two different constants.
    fn absurdity(&mut self) -> Option<Pair> {
        let sort =
            self.signature.sorts.iter().find(|it| matches!(it.typing, Typing::Enumeration))?;
        let [one, other] = [0, 1].map(|it| self.bank.leaf(Op::Constructor(sort.constructors[it])));
        Some((one, other))
    }

    fn theorem(mut self, statement: &Term) -> Option<Reading> {
        let Opened { variables, hypotheses, mut conclusion } = Opened::new(statement)?;
        let (atoms, mut others): (Vec<_>, Vec<_>) =
            hypotheses.into_iter().partition(|it| self.function(it).is_some());
        let mut conditions = self.calls(atoms, Variables::Either, Variables::Either)?;
        others.retain(|it| self.equality(it).map(|it| conditions.push(it)).is_none());
        let mut witnesses = Vec::new();
        while let Some((Builtin::Exists, [scope])) = conclusion.connective() {
            witnesses.push(placeholder(b'W', witnesses.len()));
            conclusion = scope.apply(&witnesses[witnesses.len() - 1..]);
        }
        let (atoms, rest): (Vec<_>, Vec<_>) =
            conjuncts(&conclusion).into_iter().partition(|it| self.function(it).is_some());
        let before = self.meanings.len();
        let mut goals = self.calls(atoms, Variables::Either, Variables::Either)?;
        let is_fair = |it: &(Term, Expr)| witnesses.contains(&it.0) != self.bank.is_variable(it.1);
        self.meanings[before..].iter().all(is_fair).then_some(())?;
        for formula in &rest {
            let is_false = matches!(formula.connective(), Some((Builtin::False, _)));
            goals.push(if is_false { self.absurdity()? } else { self.equality(formula)? });
        }
        let [sides] = goals[..] else { return None };
        let mut untyped = Vec::new();
        for (variable, meaning) in &self.meanings {
            let sort = self.signature.sort_of(self.bank, *meaning);
            let typing = self.signature.typing(sort, variable);
            if self.bank.is_variable(*meaning) {
                (!witnesses.contains(variable)).then_some(())?;
                let is_typed = typing.as_ref().is_none_or(|it| others.contains(it));
                untyped.extend((!is_typed).then(|| (variable.clone(), sort)));
            }
            others.retain(|it| Some(it) != typing.as_ref());
        }
        let (equation, holes) = self.bank.close(&Equation { conditions, sides });
        let renumbered = self.bank.variables(equation.expressions());
        let mut meaning = |variable: &Term| {
            let meaning = self.meaning(variable)?;
            self.bank.variables([meaning]).iter().all(|it| holes.contains(it)).then_some(())?;
            Some(self.bank.map(meaning, &mut |expr, _| {
                Some(renumbered[holes.iter().position(|&it| it == expr)?])
            }))
        };
        let binders: Vec<_> = variables.iter().map(&mut meaning).collect();
        let witnesses = witnesses.iter().map(meaning).collect::<Option<_>>()?;
        let is_exact = others.is_empty() && binders.iter().all(Option::is_some);
        Some(Reading { equation, binders, witnesses, untyped, is_exact })
    }
}

fn mentions(term: &Term, variable: &Term) -> bool {
    let found = term.walk(|it, _| if it == variable { Walk::Stop(()) } else { Walk::Enter });
    found.is_some()
}

fn reader<'r, 'a>(signature: &'r mut Signature<'a>, bank: &'r mut Bank) -> Reader<'r, 'a> {
    Reader { signature, bank, meanings: Vec::new(), holes: 0 }
}

/// Adds a predicate to the functions, if its clauses read as rules. Whether it is one is still to be proved.
pub fn read_function(
    signature: &mut Signature<'_>,
    bank: &mut Bank,
    predicate: Symbol,
) -> Option<()> {
    let clauses = signature.kernel.clauses(&general_atom(signature.spec, predicate)).ok()?;
    let shapes = Shape::arguments(signature.spec, predicate)?;
    let mut parameters: Vec<_> =
        shapes.iter().map(|it| signature.sort(it)).collect::<Option<_>>()?;
    let result = parameters.pop()?;
    signature.functions.push(Function {
        predicate,
        parameters: parameters.clone(),
        result,
        rules: Vec::new(),
    });
    let rules = clauses.all.iter().map(|it| reader(signature, bank).rule(it, &parameters, result));
    let rules = rules.collect::<Option<_>>();
    let function = signature.functions.pop()?;
    signature.functions.push(Function { rules: rules?, ..function });
    Some(())
}

pub fn read_theorem(
    signature: &mut Signature<'_>,
    bank: &mut Bank,
    statement: &Term,
) -> Option<Reading> {
    reader(signature, bank).theorem(statement)
}

//! Writing equations as formulas, and their proofs as steps of the kernel.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::branch::{Branch, Progress, Stop};
use super::expression::{Equation, Expr, Filling, Op};
use super::induction::{Justification, Lemma, Proof, Split};
use super::reading::Reading;
use super::replay::{Induction, Replay, fronted, recall};
use super::rewriting::Law;
use super::signature::{equal, heads, joined, placeholder};
use crate::derivation::{Head, Term};
use crate::spec::Builtin;

/// A lemma that can be cited.
struct Written {
    statement: usize,
    /// What each of its variables under `forall` stands for.
    binders: Vec<Expr>,
    /// How it is reported, if it is new: with free variables.
    matrix: Option<Term>,
}

/// An equation as a formula: a variable for each hole and each call, and an atom for each call.
#[derive(Default)]
struct Flat {
    binders: Vec<Expr>,
    variables: Vec<Term>,
    premises: Vec<Term>,
}

/// What the instances in a proof refer to.
struct Laws<'l> {
    lemmas: &'l FxHashMap<usize, Written>,
    /// The binders of the lemma being proved.
    own: &'l [Expr],
}

/// The lemmas that the one with this number rests on, and itself, in order.
fn needed(lemmas: &[Lemma], goal: usize) -> Vec<usize> {
    let mut is_needed = vec![false; goal + 1];
    is_needed[goal] = true;
    for index in (0..=goal).rev() {
        let mut pending: Vec<&Proof> = match &lemmas[index].justification {
            Justification::Direct(proof) if is_needed[index] => vec![proof],
            Justification::Induction(split) if is_needed[index] => {
                split.cases.iter().map(|it| &it.1).collect()
            }
            _ => continue,
        };
        while let Some(proof) = pending.pop() {
            pending.extend(proof.split.iter().flat_map(|it| &it.cases).map(|it| &it.1));
            for (law, _) in proof.reasons.instances() {
                if let Law::Lemma(cited) = law {
                    is_needed[cited] = true;
                }
            }
        }
    }
    (0..=goal).filter(|&it| is_needed[it]).collect()
}

impl Replay<'_, '_> {
    /// Writes the lemmas that lead to `goal`, and last the theorem that was read as it. Gives those
    /// that are new, and say something else than the theorem.
    pub fn certify(
        &mut self,
        lemmas: &[Lemma],
        goal: usize,
        theorem: &Term,
        reading: &Reading,
    ) -> Option<Vec<Term>> {
        let (mut written, mut discovered) = (FxHashMap::default(), Vec::new());
        for index in needed(lemmas, goal) {
            let Lemma { equation, justification } = &lemmas[index];
            let lemma = match justification {
                Justification::Theorem(statement, binders) => {
                    Written { statement: *statement, binders: binders.clone(), matrix: None }
                }
                _ => self.write(equation, justification, &written)?,
            };
            let swapped = Equation {
                sides: (equation.sides.1, equation.sides.0),
                ..Equation::clone(equation)
            };
            let is_theorem =
                **equation == reading.equation || self.bank.close(&swapped).0 == reading.equation;
            discovered.extend(lemma.matrix.clone().filter(|_| !is_theorem));
            written.insert(index, lemma);
        }
        let branch = self.writer.begin(theorem);
        let progress = self.conclude(branch, reading, &Laws { lemmas: &written, own: &[] }, goal);
        self.writer.end(theorem.clone(), progress).map(|_| discovered)
    }

    fn conclude(
        &mut self,
        mut branch: Branch,
        reading: &Reading,
        laws: &Laws<'_>,
        goal: usize,
    ) -> Progress {
        let variables = self.bank.opening(&reading.equation);
        self.enter(&mut branch, reading.binders.iter().copied(), &variables)?;
        self.use_domains(&mut branch)?;
        self.instance(&mut branch, Law::Lemma(goal), &variables, laws)?;
        let witnesses: Vec<Expr> =
            reading.witnesses.iter().map(|&it| self.bank.fill(it, &variables)).collect();
        let witnesses = self.typed_values(&mut branch, &witnesses)?;
        self.writer.witness(branch, &witnesses)
    }

    /// Introduces the variables and hypotheses of a lemma.
    fn enter(
        &mut self,
        branch: &mut Branch,
        binders: impl Iterator<Item = Option<Expr>>,
        variables: &Filling,
    ) -> Progress {
        for (binder, name) in binders.zip(self.writer.introduce(branch)?) {
            if let Some(hole) = binder.filter(|&it| self.bank.is_variable(it)) {
                branch.values.push((self.bank.fill(hole, variables), name));
            }
        }
        self.writer.close(branch)
    }

    fn flatten(&self, flat: &mut Flat, expr: Expr) -> Term {
        if let Some(known) = flat.binders.iter().position(|&it| it == expr) {
            return flat.variables[known].clone();
        }
        let parts: Vec<Term> =
            self.bank.parts(expr).iter().map(|&it| self.flatten(flat, it)).collect();
        let variable = placeholder(b'X', flat.variables.len());
        match self.bank.op(expr) {
            Op::Constructor(it) => {
                return self.signature.constructors[it].apply(parts);
            }
            Op::Function(it) => flat.premises.push(self.atom(it, parts, variable.clone())),
            Op::Hole(_, sort) | Op::Variable(_, sort) => {
                flat.premises.extend(self.signature.typing(sort, &variable))
            }
        }
        flat.binders.push(expr);
        flat.variables.push(variable.clone());
        variable
    }

    fn atom(&self, function: usize, inputs: Vec<Term>, result: Term) -> Term {
        Term::new(
            Head::Predicate(self.signature.functions[function].predicate),
            inputs.into_iter().chain([result]),
        )
    }

    fn write(
        &mut self,
        equation: &Rc<Equation>,
        justification: &Justification,
        lemmas: &FxHashMap<usize, Written>,
    ) -> Option<Written> {
        let (variables, mut flat) = (self.bank.opening(equation), Flat::default());
        let split =
            if let Justification::Induction(split) = justification { Some(split) } else { None };
        let place =
            split.and_then(|split| variables.iter().position(|&it| it == Some(split.subject)));
        for hole in fronted(&self.bank.variables(equation.expressions()), place.unwrap_or(0)) {
            self.flatten(&mut flat, hole);
        }
        for &(left, right) in &equation.conditions {
            let result = self.flatten(&mut flat, right);
            let premise = match self.bank.op(left) {
                Op::Function(it) => {
                    let inputs = self
                        .bank
                        .parts(left)
                        .iter()
                        .map(|&it| self.flatten(&mut flat, it))
                        .collect();
                    self.atom(it, inputs, result)
                }
                _ => equal(&self.flatten(&mut flat, left), &result),
            };
            flat.premises.push(premise);
        }
        let conclusion = equal(
            &self.flatten(&mut flat, equation.sides.0),
            &self.flatten(&mut flat, equation.sides.1),
        );
        let (Flat { binders, variables: names, premises }, first) =
            (flat, usize::from(split.is_some()));
        let body = joined(Builtin::Implies, premises[first..].iter().cloned().chain([conclusion]));
        let matrix =
            joined(Builtin::Implies, premises[..first].iter().cloned().chain([body.clone()]));
        let rest = body.bind(Some(Builtin::Forall), &heads(&names[first..]));
        let statement =
            joined(Builtin::Implies, premises[..first].iter().cloned().chain([rest.clone()]));
        let statement = statement.bind(Some(Builtin::Forall), &heads(&names[..first]));

        let (mut branch, laws) = (self.writer.begin(&statement), &Laws { lemmas, own: &binders });
        let others = || binders[first..].iter().copied().map(Some);
        self.induction = None;
        let progress = match justification {
            Justification::Induction(split) => {
                let sort = self.signature.sort_of(self.bank, split.subject);
                let induction =
                    Induction { sort, claim: rest.bind(None, &heads(&names[..1])), place: place? };
                self.induct(branch, induction, split.subject, &mut |replay, mut case| {
                    replay.enter(&mut case, others(), &variables)?;
                    replay.case(case, split, laws)
                })
            }
            Justification::Direct(proof) => self
                .enter(&mut branch, others(), &variables)
                .and_then(|()| self.follow(branch, proof, laws)),
            Justification::Theorem(..) => return None,
        };
        Some(Written {
            statement: self.writer.end(statement, progress)?,
            binders,
            matrix: Some(matrix),
        })
    }

    fn instance(
        &mut self,
        branch: &mut Branch,
        law: Law,
        filling: &Filling,
        laws: &Laws<'_>,
    ) -> Progress {
        let (binders, statement) = match law {
            Law::Clause(function, index) => {
                return self.use_clause(branch, function, index, filling);
            }
            Law::Lemma(index) => {
                (&laws.lemmas[&index].binders[..], Some(laws.lemmas[&index].statement))
            }
            Law::Hypothesis => (laws.own, None),
        };
        let binders: Vec<Expr> = binders.iter().map(|&it| self.bank.fill(it, filling)).collect();
        let values = self.typed_values(branch, &binders)?;
        match statement {
            Some(statement) => self.writer.instantiate(branch, recall(statement), &values)?,
            None => self.use_hypothesis(branch, &values)?,
        }
        if statement.is_some() {
            self.writer.unpack(branch, branch.sequent.hypotheses.len() - 1)?;
        }
        self.writer.close(branch)
    }

    fn follow(&mut self, mut branch: Branch, proof: &Proof, laws: &Laws<'_>) -> Progress {
        let is_done = |branch: &Branch| matches!(branch.sequent.conclusion.parts(), [left, right] if left == right);
        for (law, filling) in proof.reasons.instances() {
            if !is_done(&branch) {
                self.instance(&mut branch, law, filling, laws)?;
            }
        }
        let Some(split) = proof.split.as_ref().filter(|_| !is_done(&branch)) else {
            return self.writer.establish(branch.sequent);
        };
        self.define(&mut branch, split.subject)?;
        let (sort, term) =
            (self.signature.sort_of(self.bank, split.subject), self.value(&branch, split.subject)?);
        self.split(branch, sort, &term, &mut |replay, case| replay.case(case, split, laws))
    }

    /// Follows the proof for the constructor that the subject has in this branch.
    fn case(&mut self, mut branch: Branch, split: &Split, laws: &Laws<'_>) -> Progress {
        let (sort, term) =
            (self.signature.sort_of(self.bank, split.subject), self.value(&branch, split.subject)?);
        let op = self.signature.known_constructor(sort, term.head()).map(Op::Constructor);
        let (pattern, proof) =
            split.cases.iter().find(|it| Some(self.bank.op(it.0)) == op).ok_or(Stop::Failed)?;
        branch
            .values
            .extend(self.bank.arguments(*pattern).into_iter().zip(term.parts().iter().cloned()));
        self.follow(branch, proof, laws)
    }
}

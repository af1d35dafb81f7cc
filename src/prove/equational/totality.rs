//! The lemma that a function has a result of its sort, for all arguments of theirs.

use super::branch::{Branch, Progress, Stop};
use super::expression::{Expr, Filling, Op, SortId};
use super::replay::{Induction, Replay, fronted};
use super::signature::{general_atom, heads, joined};
use crate::derivation::Term;
use crate::spec::Builtin;

/// The most splits above each other. It bounds the recursion.
const DEEPEST: usize = 12;

/// Why a term does not match a pattern.
enum Mismatch {
    Clash,
    /// It depends on the constructor of this term.
    Blocked(SortId, Term),
}

impl Replay<'_, '_> {
    /// Proves the next function total: by cases, or by an induction on one of its arguments.
    pub fn prove_total(&mut self) -> Option<()> {
        let (signature, index) = (self.signature, self.foundations.totality.len());
        let function = &signature.functions[index];
        let atom = general_atom(signature.spec, function.predicate);
        let (result, inputs) = atom.parts().split_last()?;
        let typed = [atom.clone()].into_iter().chain(signature.typing(function.result, result));
        let conclusion =
            joined(Builtin::And, typed).bind(Some(Builtin::Exists), &[result.head().clone()]);
        let variables: Vec<Expr> = (0..)
            .zip(&function.parameters)
            .map(|(number, &sort)| self.bank.leaf(Op::Variable(number, sort)))
            .collect();
        let call = self.bank.make(Op::Function(index), variables.iter().copied().collect());
        let quantified = |rest: Term, &place: &usize| {
            let parts = signature
                .typing(function.parameters[place], &inputs[place])
                .into_iter()
                .chain([rest]);
            joined(Builtin::Implies, parts)
                .bind(Some(Builtin::Forall), &heads(&inputs[place..=place]))
        };
        let places: Vec<usize> = (0..inputs.len()).collect();
        let recursive =
            places.iter().copied().filter(|&it| signature.is_recursive(function.parameters[it]));
        let lemma = [None].into_iter().chain(recursive.map(Some)).find_map(|subject| {
            let order = fronted(&places, subject.unwrap_or(0));
            let statement = order.iter().rfold(conclusion.clone(), quantified);
            let (branch, others) =
                (self.writer.begin(&statement), &order[usize::from(subject.is_some())..]);
            let each = &mut |replay: &mut Self, mut branch: Branch| {
                let names = replay.writer.introduce(&mut branch)?;
                branch.values.extend(others.iter().map(|&it| variables[it]).zip(names));
                replay.cover(branch, index, call, DEEPEST)
            };
            self.induction = None;
            let progress = match subject {
                None => each(self, branch),
                Some(place) => {
                    let claim = others
                        .iter()
                        .rfold(conclusion.clone(), quantified)
                        .bind(None, &heads(&inputs[place..=place]));
                    self.induct(
                        branch,
                        Induction { sort: function.parameters[place], claim, place },
                        variables[place],
                        each,
                    )
                }
            };
            Some((self.writer.end(statement, progress)?, subject.unwrap_or(0)))
        })?;
        self.foundations.totality.push(lemma);
        Some(())
    }

    /// Splits until a clause applies to a call.
    fn cover(&mut self, mut branch: Branch, function: usize, call: Expr, depth: usize) -> Progress {
        for (index, rule) in self.signature.functions[function].rules.iter().enumerate() {
            let arguments =
                self.bank.arguments(call).into_iter().zip(rule.patterns.iter().copied());
            let mut outcome = Ok(());
            for (expr, pattern) in arguments.chain(rule.guards.iter().copied()) {
                if outcome.is_ok() {
                    self.define(&mut branch, expr)?;
                    let value = self.value(&branch, expr)?;
                    outcome = self.bind(&mut branch, pattern, &value);
                }
            }
            match outcome {
                Err(Mismatch::Clash) => {}
                Err(Mismatch::Blocked(sort, term)) => {
                    let depth = depth.checked_sub(1).ok_or(Stop::Failed)?;
                    return self.split(branch, sort, &term, &mut |it, case| {
                        it.cover(case, function, call, depth)
                    });
                }
                Ok(()) => {
                    self.use_clause(&mut branch, function, index, &Filling::new())?;
                    let result = self.typed_values(&mut branch, &[rule.result])?;
                    return self.writer.witness(branch, &result);
                }
            }
        }
        Err(Stop::Failed)
    }

    /// Gives the holes of a pattern their parts of a term.
    fn bind(&self, branch: &mut Branch, pattern: Expr, term: &Term) -> Result<(), Mismatch> {
        let Op::Constructor(constructor) = self.bank.op(pattern) else {
            branch.values.push((pattern, term.clone()));
            return Ok(());
        };
        let sort = self.signature.constructors[constructor].sort;
        match self.signature.known_constructor(sort, term.head()) {
            None => Err(Mismatch::Blocked(sort, term.clone())),
            Some(other) if other != constructor => Err(Mismatch::Clash),
            Some(_) => self
                .bank
                .parts(pattern)
                .iter()
                .zip(term.parts())
                .try_for_each(|(&it, part)| self.bind(branch, it, part)),
        }
    }
}

//! Conjecturing lemmas from the bottom up, as QuickSpec does: small expressions that agree on all
//! tests are presumed equal.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Arguments, Equation, Expr, Op, SortId};
use super::induction::Reasoner;
use super::rewriting::{Facts, Reasons};
use super::testing::{PASSES, SMALL_TESTS};

/// How many variables each sort has.
const VARIABLES: u32 = 3;
/// The most expressions of one size with one root.
const MOST: usize = 6000;

/// The first expression that was found to have some values.
struct Class {
    expr: Expr,
    sort: SortId,
    /// In each test; `None` where it is too large.
    values: Vec<Option<Expr>>,
}

#[derive(Default)]
pub struct Explorer {
    classes: Vec<Class>,
    /// The classes by their values in the small tests.
    index: FxHashMap<Vec<Option<Expr>>, Vec<usize>>,
    /// The classes by the size of their expression, less one.
    levels: Vec<Vec<usize>>,
    seen: FxHashSet<Equation>,
}

impl Explorer {
    /// The closed conjectures whose larger side has the next size, the most general first.
    pub fn grow(&mut self, reasoner: &mut Reasoner<'_>) -> Vec<Equation> {
        let (signature, size) = (Rc::clone(&reasoner.rewriter.signature), self.levels.len() + 1);
        let variables = (0..signature.sorts.len())
            .flat_map(|sort| (0..VARIABLES).map(move |it| (Op::Hole(it, sort), &[][..])));
        let constructors = signature
            .constructors
            .iter()
            .enumerate()
            .map(|(index, it)| (Op::Constructor(index), &it.fields[..]));
        let functions = signature
            .functions
            .iter()
            .enumerate()
            .map(|(index, it)| (Op::Function(index), &it.parameters[..]));
        let mut conjectures = Vec::new();
        self.levels.push(Vec::new());
        for (op, sorts) in variables.chain(constructors).chain(functions) {
            for row in self.rows(sorts, size - 1) {
                if reasoner.is_full() || reasoner.clock.is_over() {
                    return Vec::new();
                }
                let Some(class) = self.evaluate(reasoner, op, &row) else { continue };
                let Some(sides) = self.classify(class) else { continue };
                let (closed, _) =
                    reasoner.rewriter.bank.close(&Equation { conditions: Vec::new(), sides });
                if self.seen.insert(closed.clone()) {
                    conjectures.push(closed);
                }
            }
        }
        let bank = &reasoner.rewriter.bank;
        conjectures.sort_by_cached_key(|it| {
            (Reverse(bank.variables(it.expressions()).len()), bank.size(it.sides.1))
        });
        conjectures
    }

    /// The ways to choose a class of each sort, with `size` nodes in all.
    fn rows(&self, sorts: &[SortId], size: usize) -> Vec<Vec<usize>> {
        let mut rows = vec![(Vec::new(), size)];
        for (place, &sort) in sorts.iter().enumerate() {
            let after = sorts.len() - place - 1;
            let longer = rows.iter().flat_map(|(row, left): &(Vec<usize>, usize)| {
                let sizes = if after == 0 { *left.max(&1) } else { 1 }..=left.saturating_sub(after);
                sizes.flat_map(move |own| {
                    let classes = self.levels[own - 1]
                        .iter()
                        .filter(move |&&it| self.classes[it].sort == sort);
                    classes.map(move |&it| ([&row[..], &[it]].concat(), left - own))
                })
            });
            rows = longer.take(MOST).collect();
        }
        rows.into_iter().filter(|it| it.1 == 0).map(|it| it.0).collect()
    }

    fn evaluate(&self, reasoner: &mut Reasoner<'_>, op: Op, row: &[usize]) -> Option<Class> {
        let (signature, bank) = (&reasoner.rewriter.signature, &mut reasoner.rewriter.bank);
        let expr = bank.make(op, row.iter().map(|&it| self.classes[it].expr).collect());
        let mut values = Vec::with_capacity(PASSES);
        for test in 0..PASSES {
            let arguments: Option<Arguments> =
                row.iter().map(|&it| self.classes[it].values[test]).collect();
            let value = arguments.and_then(|arguments| match op {
                Op::Hole(..) => reasoner.tester.value(signature, bank, expr, test),
                _ => reasoner.tester.apply(signature, bank, op, arguments, 0),
            });
            (value.is_some() || test >= SMALL_TESTS).then_some(())?;
            values.push(value);
        }
        Some(Class { expr, sort: signature.sort_of(bank, expr), values })
    }

    /// Pairs an expression with the one that it agrees with, or else makes it a class.
    fn classify(&mut self, new: Class) -> Option<(Expr, Expr)> {
        let alike = self.index.entry(new.values[..SMALL_TESTS].to_vec()).or_default();
        let agrees = |class: &&Class| {
            class
                .values
                .iter()
                .zip(&new.values)
                .all(|(a, b)| a.zip(*b).is_none_or(|it| it.0 == it.1))
        };
        if let Some(class) = alike.iter().map(|&it| &self.classes[it]).find(agrees) {
            return Some((new.expr, class.expr));
        }
        alike.push(self.classes.len());
        self.levels.last_mut()?.push(self.classes.len());
        self.classes.push(new);
        None
    }
}

impl Reasoner<'_> {
    /// Tries to prove the most general form of a conjecture. Says whether it is true and still open.
    pub fn consider(&mut self, conjecture: &Equation, budget: u32) -> bool {
        let sides = self.rewriter.normal_pair(
            &mut Facts::new(Vec::new()),
            conjecture.sides,
            &mut Reasons::default(),
        );
        let [sides] = self.rewriter.differences(sides)[..] else { return false };
        let general = self.generalisations(&Equation { conditions: Vec::new(), sides });
        general.first().is_some_and(|it| self.prove(&it.0, budget).is_none())
    }
}

//! The rules, and the arguments that each takes.

use std::ops::RangeInclusive;

use super::{Term, Ty};
use crate::spec::Flavour;

const ANY: usize = usize::MAX;

macro_rules! rules {
    ($($variant:ident $name:literal $number:literal $terms:expr;)*) => {
        /// A rule of Figure 1 of the paper, a rule for ∇, or from `UnfoldL` on a derived rule.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Rule { $($variant),* }

        impl Rule {
            pub fn named(name: &str) -> Option<Rule> {
                match name { $($name => Some(Rule::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Rule::$variant => $name),* }
            }

            /// Whether the rule takes a number.
            pub fn is_numbered(self) -> bool {
                match self { $(Rule::$variant => $number),* }
            }

            /// How many terms the rule takes.
            pub fn terms(self) -> RangeInclusive<usize> {
                match self { $(Rule::$variant => $terms),* }
            }
        }
    };
}

rules! {
    Init "init" true 0..=0;
    ContractL "cL" true 0..=0;
    WeakenL "wL" true 0..=0;
    Multicut "mc" false 1..=ANY;
    Subst "subst" true 1..=ANY;
    FalseL "falseL" true 0..=0;
    TrueR "trueR" false 0..=0;
    AndL "andL" true 0..=0;
    AndR "andR" false 0..=0;
    OrL "orL" true 0..=0;
    OrR "orR" true 0..=0;
    ImpliesL "impL" true 0..=0;
    ImpliesR "impR" false 0..=0;
    ForallL "forallL" true 1..=1;
    ForallR "forallR" false 1..=1;
    ExistsL "existsL" true 1..=1;
    ExistsR "existsR" false 1..=1;
    NablaL "nablaL" true 1..=1;
    NablaR "nablaR" false 1..=1;
    EqL "eqL" true 0..=0;
    EqR "eqR" false 0..=0;
    InductionL "IL" true 1..=ANY;
    InductionR "IR" false 1..=1;
    InductionRp "IRp" false 0..=0;
    CoinductionL "CIL" true 1..=1;
    CoinductionLp "CILp" true 0..=0;
    CoinductionR "CIR" false 1..=ANY;
    UnfoldL "unfoldL" true 0..=0;
    UnfoldR "unfoldR" false 0..=0;
    Case "case" true 0..=0;
    Clause "clause" true 0..=ANY;
    EvaluateR "evalR" false 0..=0;
    EvaluateL "evalL" true 0..=0;
    RangeL "rangeL" true 0..=0;
    Evaluate "eval" false 0..=0;
    Recall "recall" false 0..=0;
    Apply "apply" false 0..=ANY;
    Use "use" true 0..=ANY;
}

impl Rule {
    /// Whether the rule takes a lemma.
    pub fn cites(self) -> bool {
        self >= Rule::Recall
    }

    /// The rule of the core that a table stands for.
    pub fn for_table(flavour: Flavour) -> Rule {
        if flavour == Flavour::Inductive { Rule::InductionL } else { Rule::CoinductionR }
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Rule::EvaluateR | Rule::EvaluateL | Rule::RangeL)
    }

    pub fn is_derived(self) -> bool {
        self >= Rule::UnfoldL
    }
}

/// A rule with its arguments.
#[derive(Clone)]
pub struct Step {
    pub rule: Rule,
    /// A hypothesis, a side or a clause, counted from 1; for `subst`, the number of bindings.
    pub number: u32,
    /// Counted from 1.
    pub lemma: u32,
    /// What the type parameters of the lemma stand for, [packed](super::Types::pack).
    pub instance: Option<Ty>,
    pub terms: Box<[Term]>,
}

impl Step {
    pub fn new(rule: Rule) -> Step {
        Step { rule, number: 0, lemma: 0, instance: None, terms: Box::new([]) }
    }

    /// A rule applied to the hypothesis, the side or the clause with this index, from 0.
    pub fn at(rule: Rule, index: usize) -> Step {
        Step { number: index as u32 + 1, ..Step::new(rule) }
    }

    pub fn with(self, terms: impl Into<Box<[Term]>>) -> Step {
        Step { terms: terms.into(), ..self }
    }

    /// The step that cites the lemma with this index, from 0.
    pub fn citing(self, index: usize) -> Step {
        Step { lemma: index as u32 + 1, ..self }
    }

    /// The index that the number stands for. It is out of any range if the number is 0.
    pub fn index(&self) -> usize {
        (self.number as usize).wrapping_sub(1)
    }
}

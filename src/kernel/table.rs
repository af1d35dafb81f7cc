//! IL and CIR with a finite table as the invariant.
//!
//! Each row is unfolded once, with a *mark* on the recursive calls. A marked atom stands for the
//! invariant: "this is an instance of a row, or the predicate holds" in a coinduction, and "the
//! predicate holds, and so does what the rows say of this" in an induction.

use super::core::parts;
use super::{Kernel, Refusal, Sequent, require};
use crate::derivation::{Claim, Head, Name, Rule, Step, Term};
use crate::spec::{Builtin, Flavour, Symbol};

impl Kernel<'_> {
    /// The sequent that the steps of a row derive. `typed` is its statement, and `block` that of the rows
    /// before it.
    pub fn begin_row(
        &self,
        typed: &Term,
        row: &Claim,
        flavour: Flavour,
        block: &mut Option<Symbol>,
    ) -> Result<Sequent, Refusal> {
        let (root, own) = self.open_row(typed, flavour)?;
        require(*block.get_or_insert(own) == own, "a table is about one block")?;
        check_first_step(row.steps.first(), flavour).map(|()| root)
    }

    /// The sequent that proves a row, and the block that the row is about. The variables of
    /// `forall x…, nabla n…,` become `V1`… and `N1`…, and the rest is `p t` or `p t -> C`.
    pub fn open_row(&self, row: &Term, flavour: Flavour) -> Result<(Sequent, Symbol), Refusal> {
        let mut rest = row.clone();
        for (quantifier, number) in [Builtin::Forall, Builtin::Nabla].map(|it| (it, 1..)) {
            for number in number {
                let Ok([scope]) = parts(&rest, quantifier) else { break };
                let name = match quantifier {
                    Builtin::Forall => Head::Variable(Name::automatic(number), scope.annotation()),
                    _ => Head::Nominal(number),
                };
                rest = scope.apply(&[Term::typed(name, rest.ty(), [])]);
            }
        }
        let sequent = match (flavour, parts(&rest, Builtin::Implies)) {
            (Flavour::Coinductive, _) => Sequent::goal(rest.clone()),
            (Flavour::Inductive, Ok([atom, conclusion])) => {
                Sequent::goal(conclusion.clone()).assuming([atom.clone()])
            }
            (Flavour::Inductive, Err(_)) => {
                return Err("a row of an induction is an implication".to_owned());
            }
        };
        let atom = sequent.hypotheses.first().unwrap_or(&sequent.conclusion);
        let Head::Predicate(predicate) = *atom.head() else {
            return Err("the row is not about a predicate".to_owned());
        };
        self.definitions.require_flavour(predicate, flavour)?;
        Ok((sequent, self.definitions.definition(predicate)?.block))
    }
}

/// The derivation of a row must begin by unfolding its atom.
fn check_first_step(step: Option<&Step>, flavour: Flavour) -> Result<(), Refusal> {
    let unfoldings = match flavour {
        Flavour::Inductive => [Rule::Case, Rule::UnfoldL],
        Flavour::Coinductive => [Rule::Clause, Rule::UnfoldR],
    };
    require(
        step.is_some_and(|it| unfoldings.contains(&it.rule)),
        "step 1 does not unfold the atom of the row",
    )
}

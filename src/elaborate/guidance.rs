//! The questions about types that a search asks. The answers guide it, and prove nothing.

use std::rc::Rc;

use super::inference::Inference;
use super::relation_type;
use crate::derivation::{Instance, Relation, Step, Term};
use crate::kernel::{Context, Kernel, Premises, Refusal, Scope, Sequent};
use crate::spec::{Builtin, Symbol};

pub trait Guidance {
    /// Like [`Kernel::apply`], but the step must be well typed at some typing of the sequent. The next
    /// step may find another typing.
    fn apply_typed(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal>;

    /// Admits a relation, whose facts must be closed, free of formulas, and of one type.
    fn admit(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal>;

    /// Whether the conjunction of some formulas is well typed.
    fn is_typable(&mut self, formulas: Vec<Term>) -> bool;

    /// Whether a closed term has a type that `predicate` has.
    fn has_type_of(&mut self, predicate: Symbol, invariant: &Term) -> bool;
}

fn inferring<'a, T>(
    kernel: &mut Kernel<'a>,
    work: impl FnOnce(&mut Kernel<'a>, &Inference) -> T,
) -> T {
    let inference = Rc::new(Inference::default());
    inference.0.borrow_mut().annotated = true;
    let judge = std::mem::replace(&mut kernel.typing.judge, inference.clone());
    kernel.typing.active = true;
    let result = work(kernel, &inference);
    (kernel.typing.judge, kernel.typing.active) = (judge, false);
    result
}

impl Guidance for Kernel<'_> {
    fn apply_typed(
        &mut self,
        sequent: &Sequent,
        step: &Step,
        scope: Scope<'_>,
    ) -> Result<Premises, Refusal> {
        inferring(self, |kernel, _| {
            let mut hypotheses =
                kernel.typing.formulas(&mut Context::default(), sequent.formulas())?;
            let conclusion = hypotheses.remove(sequent.hypotheses.len());
            let index = (step.lemma as usize).wrapping_sub(1);
            let lemmas =
                &kernel.typing.formulas(&mut Context::default(), scope.lemmas.get(index))?;
            let scope = Scope { lemmas, proved: usize::from(index < scope.proved), ..scope };
            kernel.apply(
                &Sequent { hypotheses, conclusion },
                &Step { lemma: 1, ..step.clone() },
                scope,
            )
        })
    }

    fn admit(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal> {
        inferring(self, |kernel, inference| {
            relation_type(&mut kernel.typing, &mut inference.0.borrow_mut(), relation).map(drop)
        })
    }

    fn is_typable(&mut self, formulas: Vec<Term>) -> bool {
        let conjunction = formulas.into_iter().reduce(|a, b| Term::formula(Builtin::And, [a, b]));
        inferring(self, |it, _| it.typing.formulas(&mut Context::default(), &conjunction).is_ok())
    }

    fn has_type_of(&mut self, predicate: Symbol, invariant: &Term) -> bool {
        inferring(self, |Kernel { typing, .. }, inference| {
            let (scheme, findings) = (typing.declared(predicate).ty, &mut inference.0.borrow_mut());
            let ty = findings.unknowns.instantiate(&mut typing.types, scheme, &mut Instance::new());
            findings.infer(typing, &mut Context::default(), invariant, ty).is_ok()
        })
    }
}

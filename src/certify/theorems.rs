//! The goals that a theorem has settled, on trust.

use super::lemmas::Kind;
use super::{Certifier, Draft, Finished, Obstacle, Task};
use crate::derivation::{Importer, Rule, Step, Term};
use crate::kernel::Sequent;
use crate::spec::Builtin;

impl Certifier<'_> {
    /// Derives a consequence from its theorem. An assumed theorem has no steps.
    pub(super) fn by_theorem(&mut self, kind: Kind, statement: Term) -> Result<Finished, Obstacle> {
        self.draft = Draft::default();
        let Some((justification, values)) =
            self.guide.justification(&statement).filter(|_| kind == Kind::Consequence)
        else {
            return self.work();
        };
        let (kind, theorem) =
            (Kind::Assumed(justification.theorem), &self.spec.theorems()[justification.theorem]);
        let mut rest = Importer::new(self.spec, &theorem.statement).closure(Builtin::Forall);
        let known = self.lemmas.all.iter().position(|lemma| lemma.kind == kind);
        let mut steps =
            vec![Step::new(Rule::Recall).citing(
                known.unwrap_or_else(|| self.lemmas.add(kind, rest.clone(), rest.clone())),
            )];
        let (mut values, mut sides) = (values.into_iter(), justification.sides.into_iter());
        while let Some((connective, parts)) = rest.connective() {
            rest = match (connective, parts) {
                (Builtin::Forall, [scope]) => {
                    steps.push(Step::at(Rule::ForallL, 0).with(values.next().as_slice()));
                    scope.body()
                }
                (Builtin::Implies, [_, conclusion]) => {
                    steps.push(Step::at(Rule::ImpliesL, 0));
                    conclusion.clone()
                }
                _ => {
                    let side =
                        sides.next().ok_or_else(|| self.gap(&Sequent::goal(statement.clone())))?;
                    steps.extend([Step::at(Rule::AndL, 0), Step::at(Rule::WeakenL, 1 - side)]);
                    parts[side].clone()
                }
            };
        }
        steps.push(Step::at(Rule::Init, 0));
        steps.reverse();
        self.draft.tasks.push(Task::Preamble(Sequent::goal(statement), steps));
        self.work()
    }
}

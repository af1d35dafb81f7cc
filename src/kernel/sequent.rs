//! Sequents. Their eigenvariables are the variables that occur in them.

use smallvec::SmallVec;

use super::core::parts;
use super::typing::Typing;
use super::{Refusal, require};
use crate::derivation::{Head, Holds, Name, Term};
use crate::spec::{Builtin, Spec};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Sequent {
    pub hypotheses: SmallVec<[Term; 4]>,
    pub conclusion: Term,
}

impl Sequent {
    /// A sequent without hypotheses.
    pub fn goal(conclusion: Term) -> Sequent {
        Sequent { hypotheses: SmallVec::new(), conclusion }
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Term> {
        self.hypotheses.iter().chain([&self.conclusion])
    }

    pub fn hypothesis(&self, index: usize) -> Result<&Term, Refusal> {
        self.hypotheses.get(index).ok_or_else(|| "there is no hypothesis of that number".to_owned())
    }

    /// The same hypotheses with another conclusion.
    pub fn proving(&self, conclusion: Term) -> Sequent {
        Sequent { hypotheses: self.hypotheses.clone(), conclusion }
    }

    /// The sequent with more hypotheses at the end.
    pub fn assuming(mut self, hypotheses: impl IntoIterator<Item = Term>) -> Sequent {
        self.hypotheses.extend(hypotheses);
        self
    }

    /// The sequent with `new` in the place of a hypothesis that it has.
    pub fn replacing(&self, index: usize, new: impl IntoIterator<Item = Term>) -> Sequent {
        let (before, after) = (&self.hypotheses[..index], &self.hypotheses[index + 1..]);
        let hypotheses = before.iter().cloned().chain(new).chain(after.iter().cloned()).collect();
        Sequent { hypotheses, conclusion: self.conclusion.clone() }
    }

    pub fn map(&self, change: impl Fn(&Term) -> Term) -> Sequent {
        Sequent {
            hypotheses: self.hypotheses.iter().map(&change).collect(),
            conclusion: change(&self.conclusion),
        }
    }

    /// The automatic names after all those in the sequent.
    pub fn unused_names(&self) -> impl Iterator<Item = Name> + use<> {
        (self.formulas().map(Term::highest).max().unwrap_or(0) + 1..).map(Name::automatic)
    }

    /// An eigenvariable that is not in the sequent.
    pub fn new_variable(&self) -> Term {
        Term::atom(Head::variable(self.unused_names().next().unwrap_or(Name::automatic(0))))
    }

    /// The nominals after all those in the sequent.
    pub fn unused_nominals(&self) -> impl Iterator<Item = Term> + use<> {
        let used = self.formulas().flat_map(|formula| formula.names(Holds::NOMINALS));
        let highest = used.map(|it| if let Head::Nominal(number) = it { number } else { 0 }).max();
        (highest.unwrap_or(0) + 1..).map(|number| Term::atom(Head::Nominal(number)))
    }

    pub fn new_nominal(&self) -> Term {
        self.unused_nominals().next().unwrap_or_else(|| Term::atom(Head::Overflow))
    }

    /// The scope of `quantified` at a new eigenvariable, which is raised over its nominals.
    pub(super) fn at_eigenvariable(
        &self,
        typing: &mut Typing<'_>,
        (quantified, scope): (&Term, &Term),
        variable: &Term,
    ) -> Result<Term, Refusal> {
        let name = as_name(variable)?;
        let is_new = self.formulas().all(|it| it.occurrence(variable.head()).is_none());
        require(is_new, "the eigenvariable is not new")?;
        let binder = (&scope.annotation(), quantified.ty());
        Ok(scope.apply(&[typing.raised(name, binder, &support(scope))]))
    }

    pub fn show(&self, spec: &Spec) -> String {
        let hypotheses: Vec<_> = self.hypotheses.iter().map(|it| it.show(spec) + " ").collect();
        format!("{}⊢ {}", hypotheses.join("; "), self.conclusion.show(spec))
    }
}

/// The name that a step gives as a term.
pub fn as_name(term: &Term) -> Result<Name, Refusal> {
    match (term.head(), term.parts()) {
        (Head::Variable(name, _), []) => Ok(*name),
        _ => Err("its argument is not a name such as `X`".to_owned()),
    }
}

/// The nominals of a formula, in the order of their first occurrence.
pub fn support(formula: &Term) -> Vec<Term> {
    if !formula.holds(Holds::NOMINALS) {
        return Vec::new();
    }
    formula.occurrences(Holds::NOMINALS).into_iter().map(|it| it.with_parts([])).collect()
}

/// The scope of a `nabla` formula at a nominal that is not in it.
pub fn at_nominal(formula: &Term, nominal: &Term) -> Result<Term, Refusal> {
    let [scope] = parts(formula, Builtin::Nabla)?;
    let is_nominal = matches!((nominal.head(), nominal.parts()), (Head::Nominal(_), []));
    require(is_nominal, "its argument is not a nominal such as `N1`")?;
    require(scope.occurrence(nominal.head()).is_none(), "the nominal is not fresh")?;
    Ok(scope.apply(&[Term::typed(nominal.head().clone(), formula.ty(), [])]))
}

/// Whether a permutation of the nominals takes one formula to the other.
pub fn equivariant(left: &Term, right: &Term) -> bool {
    let closure = |formula: &Term| {
        let nominals = formula.names(Holds::NOMINALS);
        (nominals.len(), formula.bind(None, &nominals))
    };
    let alike = |left: (usize, Term), right| !left.1.holds(Holds::OVERFLOW) && left == right;
    left == right || left.holds(Holds::NOMINALS) && alike(closure(left), closure(right))
}

//! The side condition of the derived rules: the body of an atom is monotone in its own block.
//!
//! `docs/certificates.md` has the argument, under *Monotone bodies*.

use rustc_hash::FxHashSet;

use super::{Kernel, Refusal, require};
use crate::derivation::{Head, Holds, Name, Term};
use crate::spec::{Builtin, Subtree, Symbol, TypeNode};

/// The most atoms that one check opens, besides those that it begins with.
const MOST_OPENED: usize = 1 << 10;
/// The [`Term::size`] from which an atom that a check comes to is too large.
const HUGE: usize = u16::MAX as usize;
/// The letter of the parameters that stand for recursive calls. No certificate can write it.
const RECURSION: u8 = b'r';

/// A recursive call in the fixed point of this number. The one being checked has the number 0.
fn recursion(number: usize, predicate: Symbol) -> Head {
    Head::Parameter(Name { letter: RECURSION, number: number as u32 }, predicate)
}

/// Whether a term holds a recursive call in a fixed point of this number or a higher one.
fn recurs_from(term: &Term, number: usize) -> bool {
    term.mentions(Holds::PARAMETERS, |head| {
        matches!(head, Head::Parameter(it, _) if it.letter == RECURSION && it.number as usize >= number)
    })
}

/// Stands for any term without a recursive call.
fn anything() -> Term {
    Term::atom(Head::variable(Name { letter: RECURSION, number: 0 }))
}

/// Whether a term holds no formula, and does not call its own arguments.
fn is_inert(mut term: &Term) -> bool {
    while term.is_lambda() {
        term = &term.parts()[0];
    }
    !term.holds(Holds::FORMULAS) && !matches!(term.head(), Head::Bound(_))
}

impl Kernel<'_> {
    /// Requires that an atom of `predicate` is equivalent to its body.
    pub(super) fn require_monotone(
        &mut self,
        predicate: Symbol,
        atom: &Term,
    ) -> Result<(), Refusal> {
        let (spec, block) = (self.spec, self.definitions.definition(predicate)?.block);
        let always = self.monotone.get(&block).copied().unwrap_or_else(|| {
            let call = |it| Term::new(recursion(0, it), vec![anything(); spec[it].ty.arity()]);
            let always = self.is_positive(block)
                || self.calls_are_positive(spec.block(block).map(call).collect(), true);
            *self.monotone.entry(block).or_insert(always)
        });
        if always {
            return Ok(());
        }
        // A fault in the clauses has a better message.
        self.definitions.clauses(&mut self.typing, atom)?;
        let call = self.call_of(0, predicate, atom.parts(), false);
        let monotone = self.calls_are_positive(vec![call], false);
        require(monotone, "the definition is not stratified for these arguments")
    }

    /// A recursive call, with [`anything`] for each argument that is data, or with `blind` for all.
    fn call_of(&self, number: usize, predicate: Symbol, arguments: &[Term], blind: bool) -> Term {
        let argument = |(ty, argument): (Subtree<'_, TypeNode>, &Term)| {
            let may_be_prop = |it| matches!(it, TypeNode::PROP | TypeNode::Parameter(_));
            let is_data =
                ty.children().take(1).flat_map(|it| it.nodes()).all(|it| !may_be_prop(*it.label()));
            let forgotten = blind || is_inert(argument) || is_data && !recurs_from(argument, 0);
            if forgotten { anything() } else { argument.clone() }
        };
        let arguments = self.spec[predicate].ty.results().zip(arguments).map(argument);
        Term::new(recursion(number, predicate), arguments)
    }

    /// Opens `calls`, each recursive call that comes of them, and each other atom with such a call in
    /// its arguments. Says whether every recursive call has the polarity of its fixed point.
    fn calls_are_positive(&mut self, calls: Vec<Term>, blind: bool) -> bool {
        use Builtin::{And, Exists, Forall, Implies, Nabla, Or};
        let mut pending: Vec<_> = calls.iter().map(|it| (it.clone(), true)).collect();
        let (mut seen, mut opened) = (FxHashSet::default(), FxHashSet::default());
        // For each fixed point that has been entered, whether it stands positively.
        let mut polarities = vec![true];
        while let Some((formula, positive)) = pending.pop() {
            if formula.holds(Holds::OVERFLOW) {
                return false;
            }
            if !recurs_from(&formula, 0) || !seen.insert((formula.clone(), positive)) {
                continue;
            }
            let (number, predicate) = match (formula.head(), formula.connective()) {
                (_, Some((Implies, [left, right]))) => {
                    pending.extend([(left.clone(), !positive), (right.clone(), positive)]);
                    continue;
                }
                (_, Some((And | Or, sides))) => {
                    pending.extend(sides.iter().map(|it| (it.clone(), positive)));
                    continue;
                }
                (_, Some((Forall | Exists | Nabla, [scope]))) => {
                    pending.push((scope.apply(&[anything()]), positive));
                    continue;
                }
                (&Head::Predicate(predicate), None) => {
                    polarities.push(positive);
                    (polarities.len() - 1, predicate)
                }
                (&Head::Parameter(Name { letter: RECURSION, number }, predicate), _) => {
                    (number as usize, predicate)
                }
                _ => return false,
            };
            let arguments = formula.parts();
            if polarities[number] != positive || arguments.iter().any(|it| recurs_from(it, number))
            {
                return false;
            }
            let call = self.call_of(number, predicate, arguments, blind && number == 0);
            if !opened.insert(call.clone()) {
                continue;
            }
            let too_large = call.size() >= HUGE && !calls.contains(&call);
            if too_large || opened.len() > calls.len() + MOST_OPENED {
                return false;
            }
            let atom = Term::new(Head::Predicate(predicate), call.parts().iter().cloned());
            let Ok(clauses) = self.definitions.clauses(&mut self.typing, &atom) else {
                return false;
            };
            let recursion = |member| Term::atom(recursion(number, member));
            for clause in clauses.all.iter().filter(|it| !it.is_fact()) {
                let values = clause.values(call.parts(), |_| anything());
                let body = clause.instance(self.spec, clauses.block, &values, Some(&recursion));
                pending.push((body, positive));
            }
        }
        true
    }
}

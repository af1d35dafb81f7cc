//! The quick test of positivity, which does not depend on the arguments of an atom.
//!
//! Each argument place of a predicate gets the signs with which its clauses may use that argument.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Kernel;
use super::definitions::Clause;
use crate::derivation::{Head, Holds, Term};
use crate::spec::{Builtin, Symbol, TypeNode};

/// A set of signs, one bit for each.
type Signs = u8;
const POSITIVE: Signs = 1;
const NEGATIVE: Signs = 2;
const BOTH: Signs = 3;

fn times(outer: Signs, inner: Signs) -> Signs {
    let when = |sign: Signs, result: Signs| if outer & sign == 0 { 0 } else { result };
    when(POSITIVE, inner) | when(NEGATIVE, (inner & POSITIVE) << 1 | inner >> 1)
}

#[derive(Default)]
pub struct Variances {
    /// The signs of each argument of a predicate. One that is missing has both.
    signs: FxHashMap<Symbol, Vec<Signs>>,
    /// How many symbols have been looked at.
    done: u32,
}

impl Kernel<'_> {
    /// Whether a block calls itself only positively.
    pub(super) fn is_positive(&mut self, block: Symbol) -> bool {
        let spec = self.spec;
        let may_take_formulas = |it: Symbol| {
            let is_prop = |it| matches!(it, TypeNode::PROP | TypeNode::Parameter(_));
            spec[it].ty.root().nodes().rev().skip(1).any(|it| is_prop(*it.label()))
        };
        // A block calls only itself and earlier ones.
        while self.variances.done < block.0 {
            let earlier = Symbol(self.variances.done);
            if spec.block(earlier).any(may_take_formulas) {
                self.summarise(earlier);
            }
            self.variances.done += spec.block(earlier).count().max(1) as u32;
        }
        self.summarise(block)
    }

    /// Finds the least signs for the arguments of a block, and keeps them if it is positive.
    fn summarise(&mut self, block: Symbol) -> bool {
        let (members, mut definitions) = (self.spec.block(block), Vec::new());
        for member in members.clone() {
            self.variances.signs.insert(member, vec![0; self.spec[member].ty.arity()]);
            // No rule opens a predicate whose clauses are faulty, so it may be taken as false.
            let clauses = self.definitions.generic(&mut self.typing, member);
            definitions.extend(clauses.ok().map(|it| (member, it)));
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (member, clauses) in &definitions {
                for clause in clauses.all.iter().filter(|it| !it.is_fact()) {
                    let Some(uses) = self.uses(block, clause) else {
                        members.for_each(|it| _ = self.variances.signs.remove(&it));
                        return false;
                    };
                    let own = self.variances.signs.entry(*member).or_default();
                    for (place, signs) in uses {
                        changed |= signs & !own[place] != 0;
                        own[place] |= signs;
                    }
                }
            }
        }
        true
    }

    /// The signs with which a clause uses the arguments of its head, unless it may call its block
    /// negatively.
    fn uses(&self, block: Symbol, clause: &Clause) -> Option<Vec<(usize, Signs)>> {
        let (mut uses, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(&clause.body, 0, POSITIVE)];
        while let Some((term, depth, signs)) = pending.pop() {
            let matters = term.holds(Holds::FORMULAS) || term.loose() > depth;
            if !matters || !seen.insert((term.address(), depth, signs)) {
                continue;
            }
            let definition = match *term.head() {
                Head::Predicate(it) => self.spec[it].definition.as_ref(),
                _ => None,
            };
            let is_own = definition.is_some_and(|it| it.block == block);
            (!is_own || signs & NEGATIVE == 0).then_some(())?;
            if let Head::Bound(index) = *term.head()
                && let Some(variable) = index.checked_sub(depth)
            {
                uses.extend(clause.places[variable as usize].map(|place| (place, signs)));
            }
            let depth = depth + u32::from(term.is_lambda());
            for (place, part) in term.parts().iter().enumerate() {
                let inner = self.sign_of_part(term, place, definition.is_some());
                pending.push((part, depth, times(signs, inner)));
            }
        }
        Some(uses)
    }

    fn sign_of_part(&self, term: &Term, place: usize, is_defined: bool) -> Signs {
        use Builtin::{And, Exists, Forall, Implies, Nabla, Or};
        match (term.head(), term.connective().map(|it| it.0)) {
            (_, Some(Implies)) if place == 0 => NEGATIVE,
            (Head::Lambda(_), _) | (_, Some(Implies | And | Or | Forall | Exists | Nabla)) => {
                POSITIVE
            }
            (Head::Predicate(it), _) if is_defined => {
                self.variances.signs.get(it).and_then(|it| it.get(place).copied()).unwrap_or(BOTH)
            }
            // A predicate that no rule opens is taken not to depend on the formulas that it is given.
            (Head::Predicate(_), builtin) if !builtin.is_some_and(Builtin::is_notation) => 0,
            _ => BOTH,
        }
    }
}

//! The tabled atoms that get no lemma, and are unfolded where they stand.
//!
//! A lemma cannot hold a mark or a parameter. Nor can it name the shared subterms that hold its
//! variables, so it would spell them out as a tree.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lemmas::Kind;
use super::{Certifier, Obstacle, Task};
use crate::derivation::{Head, Holds, Step, Term};
use crate::kernel::Sequent;

/// An atom is unwieldy if it has this many nodes with names, and each is repeated so often on average.
const LARGE: usize = 1 << 9;
const REPEATED: usize = 16;
/// The most nodes that are looked at to tell.
const SAMPLE: usize = 1 << 14;
/// The most unfoldings on the left, in one claim, of one closed atom or of all others together.
const MOST_CASES: usize = 1 << 8;

/// What one claim has unfolded in place.
#[derive(Default)]
pub struct InPlace {
    /// The conclusions below the current sequent.
    pub below: FxHashSet<Term>,
    /// How often each closed hypothesis has been unfolded; the others count under `None`.
    cases: FxHashMap<Option<Term>, usize>,
}

/// Whether an atom holds a parameter, or a mark in its arguments.
pub fn has_no_lemma(atom: &Term) -> bool {
    matches!(atom.head(), Head::Parameter(..))
        || atom.parts().iter().any(|it| it.holds(Holds::PARAMETERS))
}

/// Whether the lemma for an atom would be far larger in writing than the atom is in memory.
pub fn is_unwieldy(atom: &Term) -> bool {
    if atom.size() < LARGE {
        return false;
    }
    let (mut pending, mut distinct) = (vec![atom], FxHashSet::default());
    for count in 0..SAMPLE {
        let Some(term) = pending.pop() else { break };
        distinct.insert(term);
        if count >= LARGE.max(REPEATED * distinct.len()) {
            return true;
        }
        pending.extend(term.parts().iter().filter(|it| it.holds(Holds::NAMES)));
    }
    false
}

impl Certifier<'_> {
    /// Proves the conclusion from its clauses, as the lemma of this kind would.
    pub(super) fn unfold_right(&mut self, sequent: Sequent, kind: Kind) -> Result<(), Obstacle> {
        let atom = sequent.conclusion.clone();
        if !self.draft.in_place.below.insert(atom.clone()) {
            return Err(self.loops(&atom));
        }
        let time = match kind {
            Kind::Proved(Some(time)) => Some(time),
            Kind::Proved(None) => self.guide.time(&atom)?,
            _ => None,
        };
        let snapshot = time.and_then(|time| self.snapshot(&atom, time));
        let outer = std::mem::replace(&mut self.draft.snapshot, snapshot);
        self.draft.tasks.push(Task::Unfolded(atom, outer));
        self.ask(sequent, true)
    }

    /// The step that unfolds a hypothesis.
    pub(super) fn unfold_left(&mut self, atom: &Term, index: usize) -> Result<Step, Obstacle> {
        let key = (!atom.holds(Holds::VARIABLES)).then(|| atom.clone());
        let count = self.draft.in_place.cases.entry(key).or_default();
        *count += 1;
        if *count > MOST_CASES { Err(self.loops(atom)) } else { Ok(self.case(atom, index)) }
    }

    fn loops(&self, atom: &Term) -> Obstacle {
        let atom = atom.show(self.spec);
        Obstacle::Gap(format!("the loop through `{atom}` takes a table inside another"))
    }
}

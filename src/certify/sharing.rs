//! Lemmas for the untabled atoms that come up on the left again and again.
//!
//! The states of a system share most of their parts. The search enumerates the steps of a part each
//! time that it meets it; a derivation lists them once.

use rustc_hash::FxHashMap;

use super::guide::Unknowns;
use super::lemmas::Kind;
use super::{Certifier, Obstacle};
use crate::derivation::{Head, Holds, Term};
use crate::spec::{Builtin, Symbol, Traits};

/// A smaller atom is unfolded in a few steps.
const LARGE: usize = 6;

/// The places of an atom that hold inputs, as bits. The others hold outputs.
type Mode = u64;

#[derive(Clone, Copy)]
enum Met {
    Once,
    Lemma(usize),
    /// The answers are not closed terms.
    Unsuited,
}

#[derive(Default)]
pub struct Sharing {
    /// The modes in which each predicate has been met.
    modes: FxHashMap<Symbol, Vec<Mode>>,
    /// By mode, and the predicate applied to the inputs alone.
    atoms: FxHashMap<(Mode, Term), Met>,
}

fn places(atom: &Term, mode: Mode) -> impl Iterator<Item = Term> {
    (0..).zip(atom.parts()).filter(move |(place, _)| mode >> place & 1 == 1).map(|it| it.1.clone())
}

fn key(atom: &Term, mode: Mode) -> (Mode, Term) {
    (mode, Term::new(atom.head().clone(), places(atom, mode)))
}

impl Certifier<'_> {
    /// The lemma that lists the answers to an untabled atom, with the terms that instantiate it
    /// there, if the atom is worth one.
    pub(super) fn shared_cases(
        &mut self,
        atom: &Term,
    ) -> Result<Option<(usize, Vec<Term>)>, Obstacle> {
        // A plain block calls only itself and earlier ones, so these lemmas are in no cycle.
        let Head::Predicate(predicate) = *atom.head() else { return Ok(None) };
        let plain =
            self.spec[predicate].definition.as_ref().is_some_and(|it| it.block_keyword.is_none());
        let data = !atom.holds(Holds::NOMINALS)
            && !atom.parts().iter().any(|it| it.holds(Holds::FORMULAS));
        let width = atom.parts().len();
        if !plain
            || !data
            || atom.size() < LARGE
            || width > 64
            || self.spec[predicate].traits != Traits::NONE
        {
            return Ok(None);
        }
        if !self
            .kernel
            .clauses(atom)
            .is_ok_and(|it| it.candidates(atom.parts()).any(|it| !it.1.is_fact()))
        {
            return Ok(None);
        }
        let ground = (0..).zip(atom.parts()).filter(|it| !it.1.holds(Holds::VARIABLES));
        let own: Mode = ground.map(|(place, _)| 1 << place).sum();
        let Sharing { modes, atoms } = &mut self.lemmas.sharing;
        let modes = modes.entry(predicate).or_default();
        // A lemma for fewer inputs serves too.
        for &mode in modes.iter().filter(|&&mode| mode & !own == 0) {
            if let Some(&Met::Lemma(lemma)) = atoms.get(&key(atom, mode)) {
                return Ok(Some((lemma, places(atom, !mode).collect())));
            }
        }
        let outputs: Vec<Term> = places(atom, !own).collect();
        let is_new = |(place, output): (usize, &Term)| {
            output.parts().is_empty() && !outputs[..place].contains(output)
        };
        if !outputs.iter().enumerate().all(is_new) {
            return Ok(None);
        }
        modes.extend(Some(own).filter(|own| !modes.contains(own)));
        let met = match atoms.get(&key(atom, own)) {
            None => Met::Once,
            Some(Met::Once) => self.list_cases(atom, &atom.names(Holds::VARIABLES))?,
            Some(&met) => met,
        };
        self.lemmas.sharing.atoms.insert(key(atom, own), met);
        Ok(if let Met::Lemma(lemma) = met { Some((lemma, outputs)) } else { None })
    }

    fn list_cases(&mut self, atom: &Term, variables: &[Head]) -> Result<Met, Obstacle> {
        let solutions = match self.guide.solutions(atom, Unknowns::All, variables) {
            Err(Obstacle::Gap(_)) => return Ok(Met::Unsuited),
            solutions => solutions?,
        };
        if solutions.iter().any(|it| it.is_empty() || it.iter().any(|it| it.holds(Holds::NAMES))) {
            return Ok(Met::Unsuited);
        }

        let sides = [atom.clone(), self.answers(solutions, variables)?];
        let statement =
            Term::formula(Builtin::Implies, sides).bind(Some(Builtin::Forall), variables);
        Ok(Met::Lemma(self.lemmas.add(Kind::Cases, atom.clone(), statement)))
    }
}

//! The theorems proved so far, and the certificate of each with the lemmas that it needs.

use std::rc::Rc;

use crate::derivation::{Claim, Derivation, Relation, Section, Step, Term};

/// How a theorem was proved.
pub enum Proof {
    Citing(Citing),
    /// With lemmas of its own, and no others.
    Alone(Derivation),
}

/// A proof whose steps cite earlier theorems, by their place in the theory, and lemmas of its own, which
/// are numbered after those.
pub struct Citing {
    pub theorem: Claim,
    /// How many theorems the theory had.
    pub earlier: usize,
    /// Each has one lemma. Those that are not cited stay out of the certificate.
    pub lemmas: Vec<Section>,
    /// The statements of the lemmas that were conjectured and are cited.
    pub discovered: Vec<Term>,
}

fn cited(claim: &Claim) -> impl Iterator<Item = usize> {
    claim.steps.iter().filter(|step| step.rule.cites()).map(|step| step.lemma as usize - 1)
}

impl Citing {
    /// For each earlier theorem and each lemma, whether the proof rests on it.
    fn needs(&self) -> Vec<bool> {
        let mut needed = vec![false; self.earlier + self.lemmas.len()];
        cited(&self.theorem).for_each(|it| needed[it] = true);
        for (index, section) in self.lemmas.iter().enumerate().rev() {
            if needed[self.earlier + index] {
                section.lemmas.iter().flat_map(cited).for_each(|it| needed[it] = true);
            }
        }
        needed
    }
}

impl Proof {
    fn claim(&self) -> &Claim {
        match self {
            Proof::Citing(citing) => &citing.theorem,
            Proof::Alone(derivation) => &derivation.theorem,
        }
    }

    /// The earlier theorems that it cites.
    fn cited(&self) -> Vec<usize> {
        let Proof::Citing(citing) = self else { return Vec::new() };
        let needed = citing.needs();
        (0..citing.earlier).filter(|&it| needed[it]).collect()
    }

    /// The lemmas that were conjectured for it.
    pub fn discovered(&self) -> &[Term] {
        if let Proof::Citing(citing) = self { &citing.discovered } else { &[] }
    }
}

#[derive(Default)]
pub struct Theory(Vec<Proof>);

fn renumbered(claim: &Claim, number: impl Fn(u32) -> u32) -> Claim {
    let step = |step: &Step| Step {
        lemma: if step.rule.cites() { number(step.lemma) } else { 0 },
        ..step.clone()
    };
    Claim { statement: claim.statement.clone(), steps: claim.steps.iter().map(step).collect() }
}

/// A derivation that is being put together.
#[derive(Default)]
struct Assembly {
    relations: Vec<Rc<Relation>>,
    sections: Vec<Section>,
    /// How many lemmas the sections have.
    count: u32,
}

impl Assembly {
    fn add(&mut self, section: &Section, number: impl Fn(u32) -> u32) {
        let lemmas: Vec<_> = section.lemmas.iter().map(|it| renumbered(it, &number)).collect();
        self.count += lemmas.len() as u32;
        self.sections.push(Section { table: section.table, lemmas });
    }

    /// Adds the lemmas of a proof, and gives its theorem. `numbers` has those of the earlier theorems.
    fn include(&mut self, proof: &Proof, numbers: &[u32]) -> Claim {
        match proof {
            Proof::Citing(citing) => {
                let (mut numbers, needed) = (numbers[..citing.earlier].to_vec(), citing.needs());
                for (section, &is_needed) in citing.lemmas.iter().zip(&needed[citing.earlier..]) {
                    numbers.push(self.count + 1);
                    if is_needed {
                        self.add(section, |lemma| numbers[lemma as usize - 1]);
                    }
                }
                renumbered(&citing.theorem, |lemma| numbers[lemma as usize - 1])
            }
            Proof::Alone(derivation) => {
                let offset = self.count;
                self.relations.extend(derivation.relations.iter().cloned());
                derivation.sections.iter().for_each(|it| self.add(it, |lemma| lemma + offset));
                renumbered(&derivation.theorem, |lemma| lemma + offset)
            }
        }
    }
}

impl Theory {
    pub fn statements(&self) -> Vec<Term> {
        self.0.iter().map(|proof| proof.claim().statement.clone()).collect()
    }

    pub fn add(&mut self, proof: Proof) {
        self.0.push(proof);
    }

    /// A proof, after the theorems that it rests on.
    pub fn derivation(&self, proof: &Proof) -> Derivation {
        let (mut needed, mut pending) = (vec![false; self.0.len()], proof.cited());
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut needed[index], true) {
                pending.extend(self.0[index].cited());
            }
        }
        let (mut assembly, mut numbers) = (Assembly::default(), vec![0; self.0.len()]);
        for (index, earlier) in self.0.iter().enumerate().filter(|it| needed[it.0]) {
            let lemma = assembly.include(earlier, &numbers);
            assembly.sections.push(Section { table: None, lemmas: vec![lemma] });
            assembly.count += 1;
            numbers[index] = assembly.count;
        }
        let theorem = assembly.include(proof, &numbers);
        let Assembly { relations, sections, .. } = assembly;
        Derivation { relations, sections, ..Derivation::new(theorem) }
    }
}

//! The theorems proved so far, and the certificate of each with the lemmas that it needs.

use crate::derivation::{Claim, Derivation, Section, Step, Term};

/// How a theorem was proved.
pub enum Proof {
    /// By steps that cite earlier theorems, by their place in the theory.
    Citing(Claim),
    /// With lemmas of its own.
    Alone(Derivation),
}

impl Proof {
    fn claim(&self) -> &Claim {
        match self {
            Proof::Citing(claim) => claim,
            Proof::Alone(derivation) => &derivation.theorem,
        }
    }

    fn cited(&self) -> Vec<usize> {
        let Proof::Citing(claim) = self else { return Vec::new() };
        claim
            .steps
            .iter()
            .filter(|step| step.rule.cites())
            .map(|step| step.lemma as usize - 1)
            .collect()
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
        let (mut relations, mut sections, mut numbers) =
            (Vec::new(), Vec::<Section>::new(), vec![0; self.0.len()]);
        let mut count = 0;
        let mut include =
            |proof: &Proof, numbers: &[u32], sections: &mut Vec<Section>, count: &mut u32| {
                let Proof::Alone(derivation) = proof else {
                    return renumbered(proof.claim(), |lemma| numbers[lemma as usize - 1]);
                };
                let offset = *count;
                relations.extend(derivation.relations.iter().cloned());
                for Section { table, lemmas } in &derivation.sections {
                    let lemmas: Vec<_> =
                        lemmas.iter().map(|it| renumbered(it, |lemma| lemma + offset)).collect();
                    *count += lemmas.len() as u32;
                    sections.push(Section { table: *table, lemmas });
                }
                renumbered(&derivation.theorem, |lemma| lemma + offset)
            };
        for (index, earlier) in self.0.iter().enumerate().filter(|it| needed[it.0]) {
            let lemma = include(earlier, &numbers, &mut sections, &mut count);
            sections.push(Section { table: None, lemmas: vec![lemma] });
            count += 1;
            numbers[index] = count;
        }
        let theorem = include(proof, &numbers, &mut sections, &mut count);
        Derivation { relations, sections, ..Derivation::new(theorem) }
    }
}

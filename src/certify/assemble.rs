//! Putting lemmas in order. Those that cite each other become one table.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::lemmas::{Kind, Lemmas};
use super::{Obstacle, citations};
use crate::derivation::{Claim, Derivation, Section};
use crate::spec::Spec;

pub fn assemble(
    spec: &Spec,
    mut lemmas: Lemmas,
    mut theorem: Claim,
) -> Result<Derivation, Obstacle> {
    let mut graph = DiGraph::<(), ()>::new();
    lemmas.all.iter().for_each(|_| _ = graph.add_node(()));
    for (index, lemma) in lemmas.all.iter().enumerate() {
        let cited = lemma.draft.iter().flat_map(|draft| citations(&draft.steps));
        graph.extend_with_edges(cited.map(|cited| (NodeIndex::new(index), NodeIndex::new(cited))));
    }
    // A component comes after all that it cites.
    let mut components = kosaraju_scc(&graph);
    components.retain(|component| lemmas[component[0].index()].draft.is_some());
    let assumed = |component: &Vec<NodeIndex>| {
        if let Kind::Assumed(it) = lemmas[component[0].index()].kind {
            Some(spec.theorems()[it].name.clone())
        } else {
            None
        }
    };
    components.sort_by_key(|component| assumed(component).is_none());
    let assumptions = components.iter().map_while(assumed).collect();
    let mut numbers = vec![0; lemmas.all.len()];
    for (number, lemma) in (1..).zip(components.iter().flatten()) {
        numbers[lemma.index()] = number;
    }
    let renumber = |claim: &mut Claim| {
        let citing = claim.steps.iter_mut().filter(|step| step.rule.cites());
        citing.for_each(|step| step.lemma = numbers[step.lemma as usize - 1]);
    };
    let mut sections = Vec::new();
    for component in components {
        let table = lemmas[component[0].index()].kind.table();
        let cyclic = component.len() > 1 || graph.contains_edge(component[0], component[0]);
        if cyclic
            && (table.is_none()
                || component.iter().any(|it| lemmas[it.index()].kind.table() != table))
        {
            return Err(Obstacle::Gap("the tables do not show which goals come first".to_owned()));
        }
        let claims = component.iter().map(|lemma| {
            let steps =
                lemmas[lemma.index()].draft.take().map(|draft| draft.steps).unwrap_or_default();
            let mut claim = Claim { statement: lemmas.statements()[lemma.index()].clone(), steps };
            renumber(&mut claim);
            claim
        });
        sections.push(Section { table, lemmas: claims.collect() });
    }
    renumber(&mut theorem);
    Ok(Derivation {
        assumptions,
        relations: lemmas.relations,
        sections,
        ..Derivation::new(theorem)
    })
}

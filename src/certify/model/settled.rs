//! Rows straight from the tables of the search.

use std::collections::{BTreeMap, BTreeSet};

use crate::certify::guide::Guide;
use crate::derivation::{Head, Holds, Importer, Row, Term};
use crate::spec::{Builtin, Spec, Symbol};

/// A table for each recursive block that some claims reach, with the goals that hold if they reach it on the
/// right, and those that fail if on the left. There is none if the search has had an open goal there.
pub fn tables<'t>(
    spec: &Spec,
    mut guide: Guide<'_>,
    claims: impl Iterator<Item = &'t Term>,
) -> Option<Vec<Vec<Row>>> {
    let (needs, mut tables) = (needs(spec, claims), BTreeMap::<Symbol, Vec<Row>>::new());
    for predicate in BTreeSet::from_iter(needs.iter().map(|it| it.0)) {
        let definition = spec[predicate].definition.as_ref()?;
        if definition.block_keyword.is_some() && definition.recursive {
            (definition.tabled && definition.priority.is_none()).then_some(())?;
            let rows = guide.rows(predicate, |holds| needs.contains(&(predicate, holds)))?;
            tables.entry(definition.block).or_default().extend(rows);
        }
    }
    Some(tables.into_values().filter(|it| !it.is_empty()).collect())
}

/// The defined predicates that some formulas reach, each with the values that their proofs may need of it.
fn needs<'t>(spec: &Spec, claims: impl Iterator<Item = &'t Term>) -> BTreeSet<(Symbol, bool)> {
    let (mut pending, mut needs) =
        (Vec::from_iter(claims.map(|it| (it.clone(), true))), BTreeSet::new());
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((formula, holds)) = pending.pop() {
        if !formula.holds(Holds::FORMULAS) || !seen.insert((formula.clone(), holds)) {
            continue;
        }
        let parts = formula.parts().iter().cloned();
        match (formula.connective(), formula.head()) {
            (Some((Builtin::Implies, _)), _) => pending.extend(parts.zip([!holds, holds])),
            (Some(_), _) | (_, Head::Lambda(_)) => pending.extend(parts.map(|it| (it, holds))),
            _ => pending.extend(parts.flat_map(|it| [(it.clone(), true), (it, false)])),
        }
        if let Head::Predicate(predicate) = *formula.head()
            && let Some(definition) = &spec[predicate].definition
            && needs.insert((predicate, holds))
        {
            let clauses = definition.written_clauses().iter();
            pending.extend(
                clauses.map(|it| (Importer::new(spec, it).term(it.root().child(1)), holds)),
            );
        }
    }
    needs
}

//! Explicit transition systems: their equivalences, the formulas that tell them apart, and the
//! certificates of both.

mod budget;
mod certificate;
mod distinguish;
mod evaluate;
mod explore;
mod formula;
mod labels;
mod refine;
mod simulation;
mod split;
mod system;
pub mod theory;
mod weak;

pub use crate::syntax::aut::Aut;
pub use explore::{check_limits, explore};
pub use labels::{Labels, names};
pub use system::{System, Union};

use crate::syntax::{Diagnostic, Fault};
use budget::Budget;
use certificate::Writer;
use evaluate::Evaluation;
use labels::TAU;
use refine::bisimilarity;
use simulation::Game;
use system::{NONE, Partition};

/// The most weak steps between the classes of branching bisimilarity.
const MAX_WEAK_STEPS: usize = 1 << 28;
/// A formula that no certificate needs may take this much work, and so much more for each state and edge.
const FORMULA_WORK: [usize; 2] = [1 << 25, 64];

/// What two transition systems are compared by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equivalence {
    /// Strong bisimilarity: silent steps count like all others.
    Strong,
    /// Branching bisimilarity: silent steps are skipped unless they make a choice.
    Branching,
    /// Weak bisimilarity: any silent steps may come before and after an action.
    Weak,
    /// No equivalence: the second system simulates the first.
    Simulation,
}

impl Equivalence {
    const ALL: [Equivalence; 4] =
        [Equivalence::Strong, Equivalence::Branching, Equivalence::Weak, Equivalence::Simulation];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["strong", "branching", "weak", "simulation"][self as usize]
    }

    fn skips_silence(self) -> bool {
        matches!(self, Equivalence::Branching | Equivalence::Weak)
    }
}

/// A system without silent cycles, whose silent edges lead to lower states, and how it comes about.
fn without_cycles(system: &System) -> (Partition, System) {
    let components = system.components(|_, edge| edge.label == TAU);
    let quotient = system.quotient(&components, false);
    (components, quotient)
}

/// The classes of branching bisimilarity, and their system without cycles.
fn branching_quotient(system: &System) -> (Partition, System) {
    let (components, acyclic) = without_cycles(system);
    let blocks = bisimilarity(&acyclic, true);
    let (order, quotient) = without_cycles(&acyclic.quotient(&blocks, false));
    (components.then(&blocks).then(&order), quotient)
}

/// The weak steps of a branching quotient. Where long silent paths make them many, a part of the work that
/// they would take goes into joining weakly bisimilar states first.
fn saturated(
    mut partition: Partition,
    mut quotient: System,
) -> Result<(Partition, System), Diagnostic> {
    let work = (weak::least_steps(&quotient) / 2).min(MAX_WEAK_STEPS);
    if work > 4 * quotient.size()
        && let Some(classes) = weak::classes(&quotient, &Budget::new(work))
    {
        let order;
        (order, quotient) = without_cycles(&quotient.quotient(&classes, false));
        partition = partition.then(&classes).then(&order);
    }
    let too_many = || {
        Diagnostic::new(
            Fault::Limit,
            format!("the system has more than {MAX_WEAK_STEPS} weak steps"),
        )
    };
    let steps = quotient.weak_steps(|state| state, &Budget::unlimited(), MAX_WEAK_STEPS);
    Ok((partition, steps.ok_or_else(too_many)?))
}

/// The classes of a bisimilarity, and for one that skips silence what they were found on: the
/// partition that leads there and a smaller system, on which formulas mean the same.
fn classes(
    system: &System,
    equivalence: Equivalence,
) -> Result<(Partition, Option<(Partition, System)>), Diagnostic> {
    if !equivalence.skips_silence() {
        return Ok((bisimilarity(system, false), None));
    }
    let (mut partition, mut quotient) = branching_quotient(system);
    if equivalence == Equivalence::Weak {
        (partition, quotient) = saturated(partition, quotient)?;
    }
    let mut classes = Partition { class: partition.class.clone(), ..partition };
    if equivalence == Equivalence::Weak {
        classes = classes.then(&bisimilarity(&quotient, false));
    }
    Ok((classes, Some((partition, quotient))))
}

/// The quotient of a system whose states are all reached from state 0, which stays the initial one.
pub fn minimize(system: &System, equivalence: Equivalence) -> Result<System, Diagnostic> {
    let (classes, _) = classes(system, equivalence)?;
    let mut order = Partition { class: vec![NONE; classes.count], count: 0 };
    for &class in &classes.class {
        if order.of(class) == NONE {
            order.class[class as usize] = order.count as u32;
            order.count += 1;
        }
    }
    Ok(system.quotient(&classes.then(&order), !equivalence.skips_silence()))
}

#[derive(Clone)]
pub struct Comparison {
    pub related: bool,
    /// If the systems are not related, a formula that holds of the first and not of the second,
    /// unless that is too dear.
    pub formula: Option<String>,
    /// The text of a certificate that the kernel has yet to see.
    pub certificate: Option<String>,
}

/// Compares the two systems of a union. If that has the places of its edges, makes a certificate,
/// and seeks the formula for that whatever it costs.
/// `observer` sees the verdict before the formula is sought, and again before the certificate is made.
pub fn compare(
    union: &Union,
    labels: &Labels,
    equivalence: Equivalence,
    observer: &mut dyn FnMut(&Comparison),
) -> Result<Comparison, Diagnostic> {
    let (classes, smaller) = classes(&union.system, equivalence)?;
    let roots = |partition: &Partition| [0, 1].map(|side| partition.of(union.roots[side]));
    let statement = theory::statement(equivalence, labels.hidden());
    let writer = |statement: &str| {
        union.places.is_some().then(|| Writer::new(union, labels, equivalence, statement))
    };
    let quotient = std::cell::LazyCell::new(|| union.system.quotient(&classes, true));
    let game =
        (equivalence == Equivalence::Simulation).then(|| Game::solve(&quotient, roots(&classes)));
    let related = game.as_ref().map_or(roots(&classes)[0] == roots(&classes)[1], |game| {
        game.attack(roots(&classes)).is_none()
    });
    let mut comparison = Comparison { related, formula: None, certificate: None };
    observer(&comparison);
    if related {
        comparison.certificate = writer(&statement).map(|it| it.related(&classes, game.as_ref()));
        return Ok(comparison);
    }
    let size = union.system.size() + smaller.as_ref().map_or(0, |it| it.1.size());
    let budget = &match union.places {
        Some(_) => Budget::unlimited(),
        None => Budget::new(FORMULA_WORK[0] + FORMULA_WORK[1] * size),
    };
    let found = match (&game, &smaller) {
        (Some(game), _) => distinguish::simulation(&quotient, game, roots(&classes), budget),
        (_, Some((partition, system))) => {
            distinguish::bisimilarity(system, equivalence, roots(partition), budget)
        }
        _ => distinguish::bisimilarity(&quotient, equivalence, roots(&classes), budget),
    };
    let unconfirmed = || {
        Diagnostic::new(Fault::Fragment, "the systems seem to differ, but no formula confirms it")
    };
    let evaluated = found.as_ref().and_then(|(diamonds, root)| {
        Some((Evaluation::new(&union.system, diamonds, *root, &union.roots, budget)?, *root))
    });
    let Some((evaluation, root)) = evaluated else {
        return if budget.is_spent() { Ok(comparison) } else { Err(unconfirmed()) };
    };
    if !evaluation.holds(root, union.roots[0]) || evaluation.holds(root, union.roots[1]) {
        return Err(unconfirmed());
    }
    comparison.formula = Some(evaluation.diamonds.show(root, labels));
    observer(&comparison);
    comparison.certificate =
        writer(&format!("{statement} -> false")).map(|it| it.apart(&evaluation, root));
    Ok(comparison)
}

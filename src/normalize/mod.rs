//! Cut elimination. `docs/normalize.md` relates it to the paper.
//!
//! Nothing here is trusted: the kernel checks the result.

mod environment;
mod evaluation;
mod expand;
mod graph;
mod output;
mod reduce;
mod table;
mod write;

use std::fmt;

use crate::derivation::{Claim, Derivation, Rule};
use crate::elaborate::{Effort, elaborate};
use crate::kernel::Refusal;
use crate::spec::Spec;
use expand::Expander;
use reduce::Reducer;

/// Why there is no normal form to show.
pub enum Obstacle {
    /// It, or what leads to it, has more steps than the limit.
    Size,
    /// An equation has left the pattern fragment.
    Fragment,
    /// A step depends on generic names in a way that the paper's reductions do not cover.
    Nominals,
    /// A step calculates.
    Integers,
    Other(Refusal),
}

impl From<Refusal> for Obstacle {
    fn from(why: Refusal) -> Obstacle {
        Obstacle::Other(why)
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// The most steps.
    pub size: usize,
    /// The most reductions. The cuts that are left then stay.
    pub reductions: Option<u64>,
}

impl Limits {
    fn check(self, size: usize) -> Result<(), Obstacle> {
        if size > self.size { Err(Obstacle::Size) } else { Ok(()) }
    }
}

/// A case of the paper's first appendix.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reduction {
    /// A right rule and a left rule on the cut formula.
    Essential(Rule, Rule),
    /// The derivation of the cut formula ends in this rule, and the main one in a left rule on it.
    LeftCommutative(Rule),
    /// The main derivation ends in this rule, which is no left rule on a cut formula.
    RightCommutative(Rule),
    /// `cL` or `wL` on a cut formula.
    Structural(Rule),
    /// The removal of `subst`.
    Subst,
    /// `IRp` or `CILp` on a parameter for which an invariant has been put.
    Parameter(Rule),
}

impl fmt::Display for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = |rule, otherwise| match rule {
            Rule::Init => "axiom",
            Rule::Multicut => "multicut",
            _ => otherwise,
        };
        match *self {
            Reduction::Essential(right, left) => {
                write!(f, "essential {}/{}", right.name(), left.name())
            }
            Reduction::LeftCommutative(rule) => {
                write!(f, "{} {}/-", kind(rule, "left-commutative"), rule.name())
            }
            Reduction::RightCommutative(rule) => {
                write!(f, "{} -/{}", kind(rule, "right-commutative"), rule.name())
            }
            Reduction::Structural(rule) => write!(f, "structural -/{}", rule.name()),
            Reduction::Subst => f.write_str("removal of subst"),
            Reduction::Parameter(rule) => {
                write!(f, "invariant for the parameter of {}", rule.name())
            }
        }
    }
}

/// The normal form of a derivation that the kernel has accepted, and the size of its expansion into
/// the core. `observer` sees each reduction.
pub fn normalize(
    spec: &Spec,
    derivation: Derivation,
    limits: Limits,
    observer: &mut dyn FnMut(Reduction),
) -> Result<(Derivation, usize), Obstacle> {
    if let Some(name) = derivation.assumptions.first() {
        return Err(Obstacle::Other(format!("it assumes the theorem `{name}`")));
    }
    let derivation = evaluation::retrace(spec, derivation, limits)?;
    let (source, root) = Expander::expand(spec, &derivation, limits)?;
    let (expanded, statement) = (source.graph.len(), derivation.theorem.statement.clone());
    let mut reducer = Reducer::new(source, root, limits.reductions.unwrap_or(u64::MAX), observer);
    let steps = reducer.run()?;
    limits.check(steps.len())?;
    let stated = |statement, steps| Derivation {
        written: derivation.written.clone(),
        types: derivation.types.clone(),
        ..Derivation::new(Claim { statement, steps })
    };
    let follows = |mut it| elaborate(spec, &mut it, Effort::All, &|| false).is_ok();
    if reducer.has_nominals && !follows(stated(statement.clone(), steps.clone())) {
        return Err(Obstacle::Nominals);
    }
    let normal = stated(statement, steps);
    Ok((normal, expanded))
}

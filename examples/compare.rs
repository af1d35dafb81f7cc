//! Compares two vending machines, and checks the certificate of the verdict.

use std::num::NonZeroUsize;

use linc::systems::{Aut, Equivalence, Pair};
use linc::{Diagnostic, Session, Text};

/// In one the customer chooses the drink, and in the other the coin does. `Aut::open` reads a file.
fn machines() -> Result<(Aut, Aut), Diagnostic> {
    let late = Aut::read("late", &include_bytes!("../specs/systems/late.aut")[..])?;
    let early = Aut::read("early", &include_bytes!("../specs/systems/early.aut")[..])?;
    Ok((late, early))
}

fn main() -> Result<(), Diagnostic> {
    let (late, early) = machines()?;
    let comparison = Pair::new(early, late, &[]).compare(Equivalence::Simulation, |_| {})?;
    assert!(comparison.is_related());
    println!("`late` simulates `early`");

    let (late, early) = machines()?;
    let comparison = Pair::certifying(late, early, &[]).compare(Equivalence::Strong, |_| {})?;
    assert!(!comparison.is_related());
    if let Some(formula) = comparison.formula() {
        println!("they are not bisimilar: only `late` satisfies {formula}");
    }

    // The certificate is checked against the files alone.
    let certificate = Text::new("certificate", &comparison.into_certificate(NonZeroUsize::MIN)?);
    let (late, early) = machines()?;
    let report = Session::for_systems(&late, &early, &certificate)?.check(certificate.as_str())?;
    println!("checked: {}", report.statement());
    Ok(())
}

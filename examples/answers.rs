//! Loads a specification, streams answers, and makes and checks a certificate.

use linc::{Diagnostic, Session, Verdict};

const MACHINES: &str = r"
    Kind state type.
    Type a, b, c, halt state.
    Define step : state -> state -> prop by step a a ; step b c ; step c b.
    Define coinductive sim : state -> state -> prop by
      sim P Q := forall R, step P R -> exists S, step Q S /\ sim R S.";

fn main() -> Result<(), Diagnostic> {
    let mut session = Session::new();
    session.load_str("machines", MACHINES)?;
    assert!(matches!(session.ask("sim a b")?, Verdict::Proved));

    // Each answer is found when the loop asks for it.
    for answer in session.query("step From To")? {
        println!("{}", answer?);
    }

    // A no has a certificate too.
    let evidence = session.certify("sim a halt")?;
    assert!(matches!(evidence.verdict(), Verdict::Refuted));
    let certificate = evidence.certificate().map_err(Diagnostic::clone)?;

    // Whoever has the definitions can check it, without any search.
    let mut sceptic = Session::new();
    sceptic.load_str("machines", MACHINES)?;
    let report = sceptic.check(certificate)?;
    assert_eq!(report.statement(), "sim a halt -> false");
    println!("checked: {}", report.statement());
    Ok(())
}

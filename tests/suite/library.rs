//! The library as a program that embeds it sees it, without the command.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};

use linc::certificates::{Bounds, Format, Requirements};
use linc::script::{Certification, Step, Typing};
use linc::systems::{Aut, Equivalence, Exploration, Pair, System};
use linc::{Fault, Session, Text, Verdict};

const GRAPH: &str = r"
    Kind node type.
    Type a, b, c node.
    Define edge : node -> node -> prop by edge a b ; edge b a ; edge b c.
    Define inductive path : node -> node -> prop by
      path X Y := edge X Y ; path X Y := path X Z /\ edge Z Y.";

fn graph() -> Session {
    let mut session = Session::new();
    session.load_str("graph", GRAPH).unwrap();
    session
}

fn step(session: &mut Session, typed: &str) -> Step {
    session.push_typed(Text::new("typed", typed));
    session.next_step().unwrap().unwrap()
}

#[test]
fn a_script_goes_on_after_an_error_and_ends_at_exit() {
    let (mut session, mut seen) = (graph(), Vec::new());
    let script = "#assert path a c.\n#assert path a d.\n#assert path c a.\n#exit.\n#assert true.";
    session.push_text(Text::new("script", script));
    while let Some(step) = session.next_step() {
        seen.push(match step {
            Ok(Step::Assertion(assertion)) => {
                let trial = session.test(&assertion, Certification::Required);
                assert!(trial.evidence().unwrap().certificate().is_ok());
                (trial.outcome().verdict().name(), trial.failure().and_then(|it| it.line()))
            }
            Ok(Step::Exit) => ("exit", None),
            Ok(_) => ("other", None),
            Err(error) => ("error", error.line()),
        });
    }
    assert_eq!(seen, [("proved", None), ("error", Some(2)), ("refuted", Some(3)), ("exit", None)]);
}

#[test]
fn the_answers_of_a_search_become_lemmas() {
    let mut session = graph();
    let Step::Query(typed) = step(&mut session, " path a X.") else { panic!() };
    for goal in [typed, session.goal("path a X").unwrap()] {
        assert_eq!(session.search_first(&goal).count(), 1);
        let mut search = session.search(&goal);
        let answers: Vec<_> = search.by_ref().map(Result::unwrap).collect();
        let outcome = search.finish();
        assert_eq!(answers.len(), 3);
        let mut length = |answers| {
            let evidence = session.evidence(&outcome, answers).unwrap();
            session.check(evidence.certificate().unwrap()).unwrap();
            evidence.certificate().unwrap().len()
        };
        assert!(length(&answers) > length(&[]));
    }
}

#[test]
fn a_search_that_is_finished_at_once_has_a_true_verdict() {
    let mut session = graph();
    for (goal, verdict) in [("path a c", "proved"), ("path c a", "no_proof")] {
        let goal = session.goal(goal).unwrap();
        assert_eq!(session.search(&goal).finish().verdict().name(), verdict);
    }
}

#[test]
fn what_another_specification_has_read_is_refused() {
    let mut session = graph();
    let goal = session.goal("path a c").unwrap();
    let outcome = session.search(&goal).finish();
    let Step::MetaCommand(show) = step(&mut session, "#show_table path.") else { panic!() };
    let Step::MetaCommand(reset) = step(&mut session, "#reset.") else { panic!() };
    session.execute(&reset).unwrap();
    for mut other in [session, graph()] {
        assert!(matches!(other.search(&goal).finish().verdict(), Verdict::Unknown(_)));
        assert!(other.evidence(&outcome, &[]).is_err() && other.execute(&show).is_err());
    }
}

#[test]
fn a_meta_command_leaves_its_file_to_the_caller() {
    let (mut session, directory) = (graph(), tempfile::tempdir().unwrap());
    let (goal, path) = (session.goal("path a c").unwrap(), directory.path().join("out.cert"));
    let outcome = session.search(&goal).finish();
    session.remember(&outcome);
    let Step::MetaCommand(save) = step(&mut session, &format!("#save_proof {path:?}.")) else {
        panic!()
    };
    let export = session.execute(&save).unwrap().unwrap();
    assert!(export.path == path && !path.exists());
    assert_eq!(session.check(&export.text).unwrap().statement(), "path a c");
}

#[test]
fn an_observer_can_interrupt_a_search() {
    static STOP: AtomicBool = AtomicBool::new(false);
    let mut session = Session::new();
    session
        .load_str("loop", "Define spin : nat -> prop by spin N := M #= N + 1 /\\ spin M.")
        .unwrap();
    session.set_interrupt(Some(&STOP));
    session.set_observer(|progress| STOP.store(progress.goals > 0, Ordering::Relaxed));
    let verdict = session.ask("spin 0").unwrap();
    assert!(matches!(verdict, Verdict::Unknown(reason) if reason.fault() == Fault::Interrupted));
}

#[test]
fn theorems_are_reported_in_order_or_by_name() {
    let mut session = graph();
    let theorems = "Theorem sink : forall x, edge c x -> false. Theorem back : path c a.";
    session.load_str("theorems", theorems).unwrap();
    let verdicts = session.prove_theorems().map(|it| it.evidence.unwrap().verdict().name());
    assert_eq!(Vec::from_iter(verdicts), ["proved", "refuted"]);
    assert_eq!(Vec::from_iter(session.prove_theorem("back").unwrap().map(|it| it.name)), ["back"]);
    assert!(session.prove_theorem("other").is_err());
}

#[test]
fn a_certificate_is_examined_drawn_and_normalised() {
    let mut session = graph();
    let evidence = session.certify("path a X /\\ edge X a").unwrap();
    let certificate = Text::new("certificate", evidence.certificate().unwrap());
    let mut requirements = Requirements::default();
    requirements.core = true;
    assert!(session.examine(&certificate, &requirements).unwrap_err().claim.is_some());
    let drawing = session.draw(&certificate, Format::Dot, NonZeroUsize::MIN).unwrap();
    assert!(drawing.text.starts_with("digraph") && drawing.omission.is_some());
    let mut seen = 0;
    let normal = session.normalize(&certificate, &Bounds::default(), |_| seen += 1).unwrap();
    assert_eq!(
        (normal.witnesses, normal.reductions.values().sum::<u64>()),
        (vec!["b".into()], seen)
    );
    let normal = Text::new("normal", &normal.certificate);
    session.examine(&normal, &requirements).unwrap();
    requirements.goal = Some("path a a".into());
    assert_eq!(session.examine(&normal, &requirements).unwrap_err().reason.fault(), Fault::Refused);
}

#[test]
fn a_predicate_is_explored_minimised_and_compared() {
    let mut session = graph();
    let step = Text::new("step", r#"x\ label\ y\ (label = "go" /\ edge x y)"#);
    let system = session.explore(&step, &Text::new("from", "a"), &Exploration::default()).unwrap();
    assert_eq!((system.size().states, system.size().transitions), (3, 3));
    let file = |system: &System| Aut::read("system", system.to_aut().as_bytes()).unwrap();
    let hidden = System::new(file(&system), &["go,absent"]);
    assert_eq!(hidden.warnings().len(), 1);
    let quotient = hidden.minimize(Equivalence::Branching).unwrap();
    assert_eq!(quotient.size().states, 1);
    for (equivalence, related) in [(Equivalence::Strong, false), (Equivalence::Weak, true)] {
        let pair = Pair::new(file(&system), file(&quotient), &["go"]);
        let comparison = pair.compare(equivalence, |_| {}).unwrap();
        assert_eq!((comparison.is_related(), comparison.formula().is_none()), (related, related));
        assert!(comparison.into_certificate(NonZeroUsize::MIN).is_err());
    }
    assert!(system.minimize(Equivalence::Simulation).is_err());
}

#[test]
fn each_measurement_begins_with_fresh_tables() {
    let mut session = graph();
    let Step::Assertion(assertion) = step(&mut session, "#assert path c a.") else { panic!() };
    let [once, thrice] = [1, 3].map(|runs| session.measure(&assertion, runs.try_into().unwrap()));
    assert!(!once.consistent && once.statistics.entries > 0);
    assert_eq!(once.statistics.steps, thrice.statistics.steps);
    assert!(session.statistics().predicates.is_empty());
}

#[test]
fn typing_is_finished_after_the_last_full_stop() {
    let states = ["% a.", "p. q", "p. q. % r"].map(Typing::of);
    assert_eq!(states, [Typing::Blank, Typing::Unfinished, Typing::Finished]);
}

//! `linc normalize`.

use crate::common;
use std::collections::BTreeSet;

use crate::common::{Run, directory, linc, linc_in};
use fastrand::Rng;

const DEFINITIONS: &str = r"
    Kind num type. Type z num. Type s num -> num.
    Define inductive even : num -> prop, inductive odd : num -> prop by
      even z ; even (s N) := odd N ; odd (s N) := even N.
    Define coinductive churn : num -> prop by churn _ := nabla n, churn n.
    Define coinductive from : num -> prop by from N := from (s N).";

enum Formula {
    /// With its text, and a proof if it is known to have one.
    Atom(String, Option<String>),
    Binary(&'static str, Box<Formula>, Box<Formula>),
    Quantified(&'static str, String, Box<Formula>),
}

impl std::fmt::Display for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Formula::Atom(text, _) => write!(f, "({text})"),
            Formula::Binary(connective, left, right) => write!(f, "({left} {connective} {right})"),
            Formula::Quantified(quantifier, name, body) => {
                write!(f, "({quantifier} ({name} : num), {body})")
            }
        }
    }
}

fn formula(rng: &mut Rng, depth: usize, scope: &[String]) -> Formula {
    let mut term = || rng.choice(scope).unwrap().clone();
    let (x, y, name) = (term(), term(), format!("X{}", rng.u32(1..1 << 20)));
    let atom =
        |text: &str, proof: Option<&str>| Formula::Atom(text.into(), proof.map(String::from));
    match rng.usize(if depth == 0 { 0..7 } else { 5..17 }) {
        0 => atom("false", None),
        1 => atom(&format!("s {x} = s {y}"), (x == y).then_some("eqR.")),
        2 => atom(&format!("even {x}"), (x == "z").then_some("clause 1.")),
        3 => atom("true", Some("trueR.")),
        4 => atom(&format!("{x} = {x}"), Some("eqR.")),
        5 => atom("even (s (s z))", Some("clause 2. clause 1. clause 1.")),
        6 => atom(&format!("from {x}"), Some(r"CIR (n\ true). trueR. trueR.")),
        roll @ 7..13 => {
            let [left, right] = [(); 2].map(|()| Box::new(formula(rng, depth - 1, scope)));
            Formula::Binary([r"/\", r"\/", "->"][roll % 3], left, right)
        }
        roll => {
            let body = formula(rng, depth - 1, &[scope, std::slice::from_ref(&name)].concat());
            Formula::Quantified(["forall", "exists"][roll % 2], name, Box::new(body))
        }
    }
}

/// Steps that prove a formula by right rules, if that is easy.
fn proof(formula: &Formula) -> Option<String> {
    Some(match formula {
        Formula::Atom(_, proof) => proof.clone()?,
        Formula::Binary(r"/\", left, right) => format!("andR. {} {}", proof(left)?, proof(right)?),
        Formula::Binary("->", _, right) => format!("impR. {}", proof(right)?),
        Formula::Binary(_, left, right) => proof(left)
            .map(|it| format!("orR 1. {it}"))
            .or(proof(right).map(|it| format!("orR 2. {it}")))?,
        Formula::Quantified(quantifier, name, body) => {
            format!("{quantifier}R {name}. {}", proof(body)?)
        }
    })
}

/// Steps that prove a formula from itself as the last hypothesis, number `n`, by a roundabout way.
fn detour(rng: &mut Rng, formula: &Formula, n: usize, fuel: &mut usize) -> String {
    let (next, roll) = (n + 1, if *fuel == 0 { 20 } else { rng.usize(..20) });
    *fuel -= usize::from(roll < 9);
    let mut again = |formula, n| detour(rng, formula, n, fuel);
    match (roll, formula) {
        (0..5, _) => format!("mc {formula}. {} {}", again(formula, n), again(formula, next)),
        (5, _) if n.is_multiple_of(2) => {
            format!("mc true {formula}. trueR. {} {}", again(formula, n), again(formula, n + 2))
        }
        (5, _) => format!("mc true. trueR. cL {n}. {}", again(formula, n + 2)),
        (6 | 7, _) => format!("cL {n}. {}", again(formula, next)),
        (8, _) => format!(
            "{} subst 1 W z {formula} {formula}. {}",
            "wL 1. ".repeat(n - 1),
            again(formula, 1)
        ),
        (9, _) => format!("init {n}."),
        (_, Formula::Atom(text, proof)) => match (&text[..2], roll % 2) {
            ("fa", _) => format!("falseL {n}."),
            ("tr", _) => "trueR.".into(),
            ("ev", 0) => format!("IL {n} even odd. unfoldR. init 1. unfoldR. init 1. init {n}."),
            ("fr", 0) => format!("CIR from. init {n}. unfoldL 1. init 1."),
            ("ev" | "fr", _) => format!("unfoldL {n}. unfoldR. init {n}."),
            _ if proof.is_none() && !text.contains('X') => format!("eqL {n}."),
            _ => format!("eqL {n}. eqR."),
        },
        (_, Formula::Binary(r"/\", a, b)) => {
            format!("andL {n}. andR. wL {next}. {} {}", again(a, n), again(b, next))
        }
        (_, Formula::Binary("->", a, b)) => {
            format!("impR. impL {n}. {} wL {next}. {}", again(a, n), again(b, n))
        }
        (_, Formula::Binary(_, a, b)) => {
            format!("orL {n}. orR 1. {} orR 2. {}", again(a, n), again(b, n))
        }
        (_, Formula::Quantified("forall", x, body)) => {
            format!("forallR {x}. forallL {n} {x}. {}", again(body, n))
        }
        (_, Formula::Quantified(_, x, body)) => {
            format!("existsL {n} {x}. existsR {x}. {}", again(body, n))
        }
    }
}

/// A statement, and a certificate for it that is full of cuts.
fn random_certificate(seed: u64) -> (String, String) {
    let rng = &mut Rng::with_seed(seed);
    let formula = formula(rng, 3, &["z".into(), "(s z)".into()]);
    let steps = detour(rng, &formula, 1, &mut 7);
    let (statement, steps) = match proof(&formula).filter(|_| rng.bool()) {
        Some(proof) => (formula.to_string(), format!("mc {formula}. {proof} {steps}")),
        None => (format!("({formula} -> {formula})"), format!("impR. {steps}")),
    };
    let text = format!("linc certificate 1. statement {statement}. proof. {steps} qed.");
    (statement, text)
}

const CASES: &str = "essential andR/andL, essential orR/orL, essential impR/impL, essential forallR/forallL, \
    essential existsR/existsL, essential eqR/eqL, essential IR/IL, essential CIR/CIL, \
    left-commutative andL/-, left-commutative orL/-, left-commutative impL/-, left-commutative forallL/-, \
    left-commutative existsL/-, left-commutative eqL/-, left-commutative IL/-, left-commutative CIL/-, \
    left-commutative falseL/-, left-commutative cL/-, left-commutative wL/-, left-commutative subst/-, \
    right-commutative -/andL, right-commutative -/orL, right-commutative -/impL, right-commutative -/eqL, \
    right-commutative -/IL, right-commutative -/subst, right-commutative -/andR, right-commutative -/impR, \
    right-commutative -/forallR, right-commutative -/IR, right-commutative -/CIR, \
    multicut mc/-, multicut -/mc, structural -/cL, structural -/wL, axiom init/-, axiom -/init, \
    removal of subst, invariant for the parameter of IRp, invariant for the parameter of CILp";

/// Random derivations normalise. Each case of reduction is also made the last one of some run, whose
/// result is then its reduct.
#[test]
fn random_derivations_and_the_reduct_of_each_case_keep_their_end_sequent() {
    let mut seen = BTreeSet::new();
    for seed in 0..common::seeds(120) {
        let (statement, text) = random_certificate(seed);
        let directory = directory(&[("d.def", DEFINITIONS), ("in", &text)]);
        let succeeds = |arguments: &[&str]| {
            let run = linc_in(directory.path(), arguments, "");
            assert_eq!(run.code, 0, "seed {seed}, {arguments:?}: {}\n{text}", run.stderr);
            run
        };
        let trace = succeeds(&["normalize", "in", "d.def", "-o", "out", "--trace"]).stderr;
        succeeds(&["check", "out", "d.def", "--core", "--cut-free", "--goal", &statement]);
        for (count, case) in (1..).zip(trace.lines()).filter(|it| seen.insert(it.1.to_owned())) {
            let run = succeeds(&[
                "normalize",
                "in",
                "d.def",
                "-o",
                "out",
                "--trace",
                "--reductions",
                &format!("{count}"),
            ]);
            assert_eq!(run.stderr.lines().last(), Some(case));
            succeeds(&["check", "out", "d.def", "--core", "--goal", &statement]);
        }
    }
    let missing: Vec<_> = CASES.split(", ").filter(|&case| !seen.contains(case)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

/// Normalises a certificate, and checks that the result is cut-free and has the same statement.
fn normalises(certificate: &str, file: &str) -> Run {
    let output = tempfile::NamedTempFile::new().unwrap();
    let output = output.path().to_str().unwrap();
    let run = linc(&["normalize", certificate, file, "-o", output], "");
    assert_eq!(run.code, 0, "{certificate}: {}", run.stderr);
    let (before, after) = (
        linc(&["check", certificate, file], ""),
        linc(&["check", output, file, "--core", "--cut-free"], ""),
    );
    assert_eq!((after.code, after.stdout), (0, before.stdout));
    run
}

#[test]
fn the_proofs_of_theorems_normalise() {
    for (name, seconds) in [("automatic", "120"), ("hinted", "120"), ("false", "0.5")] {
        let (file, folder) = (format!("tests/conformance/theorems/{name}.def"), directory(&[]));
        linc(
            &["prove", &file, "--timeout", seconds, "--cert-dir", folder.path().to_str().unwrap()],
            "",
        );
        let certificates: Vec<_> = folder.path().read_dir().unwrap().map(Result::unwrap).collect();
        assert!(certificates.len() >= 3);
        for certificate in certificates {
            normalises(certificate.path().to_str().unwrap(), &file);
        }
    }
}

#[test]
fn the_proofs_and_refutations_of_tabled_goals_normalise() {
    let (file, certificate) =
        ("tests/conformance/bedwyr/fixed_points.def", tempfile::NamedTempFile::new().unwrap());
    let (text, certificate) =
        (std::fs::read_to_string(file).unwrap(), certificate.path().to_str().unwrap());
    for assertion in text.split("\n#assert").skip(1) {
        let goal = assertion.trim_start_matches("_not").split_once('.').unwrap().0;
        assert_eq!(
            linc(&["query", file, "-e", goal, "--cert", certificate, "--json"], "").json()["certified"],
            true,
            "{goal}"
        );
        normalises(certificate, file);
    }
    for name in ["answers", "relation", "coinduction", "refutation"] {
        normalises(
            &format!("tests/fixtures/certificates-1/{name}.cert"),
            "tests/fixtures/certificates-1/definitions.def",
        );
    }
}

#[test]
fn the_examples_normalise_and_show_their_witness() {
    let run = normalises("specs/cuts/two_plus_three.cert", "specs/theories/arithmetic.def");
    assert_eq!(run.stdout, "witness: s (s (s (s (s z))))\n");
    normalises("specs/cuts/clocks_swapped.cert", "specs/theories/bisimilarity.def");
}

#[test]
fn what_cannot_be_normalised_gets_a_message_and_no_file() {
    let stuck = r"linc certificate 1. statement (forall g, g z = s z -> true).
        lemma L1 (forall x, x = s z -> true). forallR X. impR. eqL 1. trueR. qed.
        proof. forallR G. apply L1 (G z). qed.";
    let nominals = r"linc certificate 1. statement (nabla n, churn n).
        coinduction. lemma L1 (nabla n, churn n). clause 1. nablaR N2. apply L1 N2. qed. end.
        proof. apply L1. qed.";
    let directory = directory(&[
        ("d.def", DEFINITIONS),
        ("stuck", stuck),
        ("nominals", nominals),
        ("big", &random_certificate(1).1),
    ]);
    for (name, size, code, reason) in [
        ("stuck", "999", 3, "pattern fragment"),
        ("nominals", "999", 3, "generic names"),
        ("big", "1", 6, "--max-size"),
    ] {
        let run = linc_in(
            directory.path(),
            &["normalize", name, "d.def", "-o", "out", "--max-size", size],
            "",
        );
        assert!(run.code == code && run.stderr.contains(reason), "{}", run.stderr);
        assert_eq!(directory.path().read_dir().unwrap().count(), 4);
    }
}

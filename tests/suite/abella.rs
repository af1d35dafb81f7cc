//! Files as Abella writes them.

use crate::common::{Run, directory, linc_in};

const NUMBERS: &str = "Kind nat type. Type z nat. Type s nat -> nat.
    Define nat : nat -> prop by ; nat z ; nat (s N) := nat N.
    Theorem down : forall N, nat (s N) -> nat N. intros. case H1. search.";

fn prove_in(name: &str, text: &str) -> Run {
    let folder = directory(&[("numbers.thm", NUMBERS), (name, text)]);
    linc_in(folder.path(), &["prove", name, "--timeout", "120"], "")
}

/// The lines with verdicts for a file that follows the numbers.
#[track_caller]
fn verdicts(text: &str) -> Vec<String> {
    let run =
        prove_in("main.thm", &format!("Kind nat type. Type z nat. Import \"numbers\". {text}"));
    assert_eq!(run.stderr, "");
    let lines = run.stdout.strip_prefix("down: proved\n").unwrap().lines();
    lines.filter(|it| !it.starts_with(' ')).map(str::to_owned).collect()
}

#[test]
fn a_script_ends_at_the_next_command() {
    let text = r#"Set subgoals off. Close nat.
        Theorem both : nat z /\ nat (s z). split. /* Define /* . */ */ search. Set search_depth 9.
          Hyp : assert {a |- b}@. abbrev H1 "Theorem". exists z. search.
        Split both as zero, one. Show zero. Suspend nat X := X. Query nat z.
        Theorem wrong : forall (X Y : nat), nat X -> nat Y -> X = Y. skip.
        Quit. Theorem unread : false."#;
    assert_eq!(verdicts(text), ["both: proved", "wrong: refuted"]);
}

#[test]
fn define_is_inductive_and_codefine_is_coinductive() {
    let text = "Define least : prop by least := least. Theorem a : least -> false. induction on 1.
        CoDefine ping : prop, pong : prop by ping := pong ; pong := ping. Theorem b : pong. search.";
    assert_eq!(verdicts(text), ["a: proved", "b: proved"]);
}

#[test]
fn a_hint_in_a_script_need_not_fit() {
    let text =
        "Theorem a : nat z -> nat z. assert forall N, nat N -> true. induction on 2. search.";
    assert_eq!(verdicts(text), ["a: proved"]);
}

#[test]
fn the_object_types_and_type_parameters_are_known() {
    let text = "Type p o. Theorem a : forall (L : olist), member p (p :: L). search.
        Theorem b[A] : forall (X : A) (L : list A), member X (X :: L). search.";
    assert_eq!(verdicts(text), ["a: proved", "b: proved"]);
    assert_eq!(prove_in("own.thm", "Kind o type -> type. Type p o nat.").code, 0);
    assert_eq!(prove_in("other.def", "Type p o.").code, 1);
}

#[test]
fn what_is_lacking_or_misspelt_is_refused() {
    for (text, message) in [
        ("Specification \"a\". Theorem t : {p}. search.", "no `Specification`"),
        ("Define name : nat -> prop by nabla x, name x.", "no `nabla` in the head"),
        ("Import \"numbers\" with p := q.", "no `Import … with`"),
        ("Split missing.", "the name of a theorem"),
        ("Theorem t : true. search.\nLemma u : false.", "`Theorem`"),
        ("Theorem t : true.\ndefine p : prop by p.", "`Define`"),
        ("Import \"numbers\". Kind nat type -> type.", "the type `nat` exists"),
        ("Import \"numbers\". Type s nat.", "`s` is declared"),
        ("Import \"numbers\". Type nat nat -> prop.", "`nat` is declared"),
    ] {
        let run = prove_in("main.thm", text);
        assert!(run.stdout.is_empty() && run.stderr.contains(message), "{text}: {}", run.stderr);
        assert_eq!(run.stderr.matches("error:").count(), 1, "{}", run.stderr);
    }
}

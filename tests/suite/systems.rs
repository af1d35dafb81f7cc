//! `linc compare`, `linc minimize` and `linc explore`.

use crate::common;
use std::collections::BTreeSet;

use crate::common::{directory, linc, linc_in};
use fastrand::Rng;

const RELATIONS: [&str; 4] = ["strong", "branching", "weak", "simulation"];
const LABELS: [&str; 3] = ["tau", "a", "b"];

#[derive(Clone)]
struct System {
    states: usize,
    initial: usize,
    /// From, label and to. Label 0 is silent.
    transitions: Vec<[usize; 3]>,
}

impl System {
    fn random(rng: &mut Rng) -> System {
        let (states, labels) = (rng.usize(1..=9), rng.usize(1..=2));
        let transition = |rng: &mut Rng| {
            [
                rng.usize(..states),
                if rng.bool() { 0 } else { rng.usize(1..=labels) },
                rng.usize(..states),
            ]
        };
        let transitions = (0..rng.usize(states..=2 * states)).map(|_| transition(rng)).collect();
        System { states, initial: rng.usize(..states), transitions }
    }

    /// A system that is often still related.
    fn varied(&self, rng: &mut Rng) -> System {
        let mut other = self.clone();
        for _ in 0..rng.usize(1..=3) {
            let index = rng.usize(..other.transitions.len());
            let ([from, label, to], new) = (other.transitions[index], other.states);
            other.states += 1;
            match rng.usize(..4) {
                0 => other.transitions.extend([[from, label, new], [new, 0, to]]),
                1 => other
                    .transitions
                    .extend(self.after(to.min(self.states - 1), 0).map(|it| [from, label, it])),
                2 => other.transitions.extend([[from, 0, new], [new, label, to]]),
                _ => other.transitions[index][2] = rng.usize(..=new),
            }
        }
        rng.shuffle(&mut other.transitions);
        other
    }

    fn after(&self, state: usize, label: usize) -> impl Iterator<Item = usize> {
        self.transitions.iter().filter(move |it| it[..2] == [state, label]).map(|it| it[2])
    }

    fn silent(&self, state: usize) -> BTreeSet<usize> {
        (0..self.states).fold(BTreeSet::from([state]), |all, _| {
            all.iter().flat_map(|&it| self.after(it, 0).chain([it])).collect()
        })
    }

    fn aut(&self) -> String {
        let lines = self
            .transitions
            .iter()
            .map(|[from, label, to]| format!("({from},{},{to})\n", LABELS[*label]));
        format!(
            "des ({},{},{})\n{}",
            self.initial,
            self.transitions.len(),
            self.states,
            lines.collect::<String>()
        )
    }

    fn facts(&self, name: &str) -> String {
        let facts: Vec<_> = self
            .transitions
            .iter()
            .map(|[from, label, to]| format!("{name} {from} {:?} {to}", LABELS[*label]))
            .collect();
        format!("Define {name} : nat -> string -> nat -> prop by {}.\n", facts.join(" ; "))
    }
}

/// The greatest fixed point, by taking pairs away.
fn naive(relation: &str, left: &System, right: &System) -> BTreeSet<[usize; 2]> {
    let mut pairs: BTreeSet<_> =
        (0..left.states).flat_map(|p| (0..right.states).map(move |q| [p, q])).collect();
    let answers = |own: &System,
                   other: &System,
                   [p, q]: [usize; 2],
                   related: &dyn Fn(usize, usize) -> bool| {
        own.transitions.iter().filter(|it| it[0] == p).all(|&[_, a, u]| match relation {
            "weak" => other.silent(q).into_iter().any(|m| {
                a == 0 && related(u, m)
                    || other.after(m, a).flat_map(|v| other.silent(v)).any(|v| related(u, v))
            }),
            "branching" => {
                a == 0 && related(u, q)
                    || other
                        .silent(q)
                        .into_iter()
                        .any(|m| related(p, m) && other.after(m, a).any(|v| related(u, v)))
            }
            _ => other.after(q, a).any(|v| related(u, v)),
        })
    };
    loop {
        let stays = |&[p, q]: &[usize; 2]| {
            answers(left, right, [p, q], &|u, v| pairs.contains(&[u, v]))
                && (relation == "simulation"
                    || answers(right, left, [q, p], &|v, u| pairs.contains(&[u, v])))
        };
        let next: BTreeSet<_> = pairs.iter().copied().filter(stays).collect();
        if std::mem::replace(&mut pairs, next) == pairs {
            return pairs;
        }
    }
}

#[test]
fn all_relations_agree_with_a_naive_fixed_point_and_with_the_engine() {
    let mut verdicts = [[0; 2]; 4];
    for seed in 0..common::seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let left = System::random(rng);
        let right = if seed % 4 == 0 { System::random(rng) } else { left.varied(rng) };
        let directory = directory(&[("a.aut", &left.aut()), ("b.aut", &right.aut())]);
        let mut session = common::session(
            &(left.facts("left")
                + &right.facts("right")
                + include_str!("../../src/lts/theory.def")),
        );
        for (relation, verdicts) in RELATIONS.into_iter().zip(&mut verdicts) {
            let linc = |arguments: &[&str]| {
                linc_in(
                    directory.path(),
                    &[arguments, &["--equivalence", relation, "--json"]].concat(),
                    "",
                )
            };
            let expected = naive(relation, &left, &right).contains(&[left.initial, right.initial]);
            let run = linc(&["compare", "a.aut", "b.aut", "--cert", "c"]);
            let found =
                (run.json()["equivalent"].as_bool(), run.json()["certified"].as_bool(), run.code);
            assert_eq!(
                found,
                (Some(expected), Some(true), if expected { 0 } else { 4 }),
                "seed {seed}, {relation}: {}",
                run.stderr
            );
            assert_eq!(
                common::verdict(
                    &mut session,
                    &format!("{relation} {} {}", left.initial, right.initial)
                ) == "proved",
                expected
            );
            verdicts[usize::from(expected)] += 1;
            if relation != "simulation" {
                let (pairs, mut reached) =
                    (naive(relation, &right, &right), BTreeSet::from([right.initial]));
                (0..right.states).for_each(|_| {
                    reached.extend(Vec::from_iter(
                        right
                            .transitions
                            .iter()
                            .filter(|it| reached.contains(&it[0]))
                            .map(|it| it[2]),
                    ))
                });
                let classes = reached
                    .iter()
                    .filter(|&&p| !reached.range(..p).any(|&q| pairs.contains(&[p, q])));
                assert_eq!(
                    linc(&["minimize", "b.aut", "-o", "m.aut"]).json()["states"],
                    classes.count(),
                    "seed {seed}, {relation}"
                );
                assert_eq!(linc(&["compare", "b.aut", "m.aut"]).code, 0, "seed {seed}, {relation}");
            }
        }
    }
    assert!(verdicts.as_flattened().iter().all(|&count| count >= 10), "{verdicts:?}");
}

#[test]
fn a_certificate_is_about_its_initial_states_and_its_hidden_labels() {
    let (a, b) = ("des (0,2,3)\n(0,\"h(1, 2)\",1)\n(1,a,2)", "des (1,1,2)\n(1,a,0)");
    let directory =
        directory(&[("a.aut", a), ("b.aut", b), ("moved.aut", &b.replace("des (1", "des (0"))]);
    let linc = |arguments: &[&str]| linc_in(directory.path(), arguments, "");
    assert_eq!(linc(&["compare", "a.aut", "b.aut", "--equivalence", "weak"]).code, 4);
    assert_eq!(
        linc(&[
            "compare",
            "a.aut",
            "b.aut",
            "--equivalence",
            "weak",
            "--tau",
            "x,h(1, 2)",
            "--cert",
            "c"
        ])
        .code,
        0
    );
    assert_eq!(
        linc(&["check", "c", "a.aut", "b.aut"]).stdout,
        "valid: related \"weak\" (\"x\" :: \"h(1, 2)\" :: nil)\n"
    );
    assert_eq!(linc(&["check", "c", "a.aut", "moved.aut"]).code, 4);
    assert_eq!(linc(&["normalize", "c", "a.aut", "b.aut", "-o", "n"]).code, 0);
    assert_eq!(linc(&["check", "n", "a.aut", "b.aut", "--core", "--cut-free"]).code, 0);
}

#[test]
fn files_are_read_as_tools_write_them() {
    let plain = "des (0, 3, 2)\n(0, \"send(é, 2)\", 1)\n(1, \"i\", 0)\n(1, \"say \"à\", 1)\n";
    let latin: Vec<u8> = plain.chars().map(|c| c as u8).collect();
    let wide: Vec<u8> =
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        "des(0,3,2)   \r\n(0,send(é, 2),1)\r\n\r\n ( 1 , i , 0 ) \r\n(1,say \"à,1)".to_owned(),
        format!("\u{feff}{}", plain.replace('\n', "\r").replace(", 1)", ",\u{a0}1)\u{a0}")),
        "des (7000000, 3, 900000000)\n(7000000, \"send(é, 2)\", 5)\n(5, \"i\", 7000000)\n(5, \"say \"à\", 5)\n".to_owned(),
    ];
    let directory = directory(&[]);
    for bytes in texts.map(String::into_bytes).into_iter().chain([latin, wide]) {
        std::fs::write(directory.path().join("v.aut"), bytes).unwrap();
        let run = linc_in(directory.path(), &["minimize", "v.aut"], "");
        assert_eq!(run.stdout, plain, "{}", run.stderr);
    }
}

#[test]
fn a_faulty_file_is_blamed_at_its_line() {
    for (text, code, place) in [
        ("", 1, ":1:"),
        ("des (0, 2, 2)\n(0, a, 1)", 1, ":1:"),
        ("des (2, 0, 2)", 1, ":1:6"),
        ("\ndes (0, 1, 2)\n(0, a, 2)", 1, ":3:8"),
        ("des (0, 1, 2)\r\n(0, \"a, 1)", 1, ":2:5"),
        ("des (0, 1, 2)\n(0, a, -1)", 1, ":2:"),
        ("des (0, 1, 4000000000)\n(0, a, 1)", 6, ":1:12"),
    ] {
        let run = linc(&["minimize", "-"], text);
        assert!(
            run.code == code && run.stderr.contains(&format!("<stdin>{place}")),
            "{text}: {}",
            run.stderr
        );
    }
}

#[test]
fn long_chains_and_huge_formulas_stay_small() {
    let chain = |length: usize| {
        System {
            states: length + 1,
            initial: 0,
            transitions: (0..length).map(|it| [it, 1, it + 1]).collect(),
        }
        .aut()
    };
    // Each level needs both formulas of the level below.
    let ladder = |initial: usize| {
        let rung = |level: usize| {
            [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]]
                .map(|[from, to]| [3 * level + from, 1, 3 * level + 3 + to])
        };
        System {
            states: 200,
            initial,
            transitions: (0..60).flat_map(rung).chain([[180, 0, 199], [181, 2, 199]]).collect(),
        }
        .aut()
    };
    let directory = directory(&[
        ("a.aut", &chain(20_000)),
        ("b.aut", &chain(20_001)),
        ("c.aut", &ladder(0)),
        ("d.aut", &ladder(1)),
    ]);
    for relation in RELATIONS {
        assert_eq!(
            linc_in(
                directory.path(),
                &["compare", "b.aut", "a.aut", "--equivalence", relation],
                ""
            )
            .code,
            4
        );
    }
    let run = linc_in(directory.path(), &["compare", "c.aut", "d.aut", "--cert", "c"], "");
    assert!(
        run.code == 4 && run.stdout.contains(" where X1 = ") && run.stdout.len() < 20_000,
        "{}",
        run.stdout
    );
}

/// A silent chain whose states offer `a` and `b` in turn.
fn ladder(length: usize) -> String {
    let rung = |it: usize| [[it, 0, it + 1], [it, 1 + it % 2, length + 1]];
    System { states: length + 2, initial: 0, transitions: (0..length).flat_map(rung).collect() }
        .aut()
}

#[test]
fn a_verdict_comes_without_a_formula_that_is_too_dear() {
    let [a, b, c, d] = [2000, 2002, 40, 42].map(ladder);
    let directory = directory(&[("a.aut", &a), ("b.aut", &b), ("c.aut", &c), ("d.aut", &d)]);
    let compare = |arguments: &[&str]| {
        linc_in(
            directory.path(),
            &[&["compare", "--json", "--equivalence"], arguments].concat(),
            "",
        )
    };
    let run = compare(&["branching", "a.aut", "b.aut"]);
    assert!(run.code == 4 && run.json()["equivalent"] == false && run.json()["formula"].is_null());
    assert!(run.json()["reason"].as_str().unwrap().contains("--cert"));
    assert!(compare(&["branching", "c.aut", "d.aut"]).json()["formula"].is_string());
    assert_eq!(compare(&["branching", "c.aut", "d.aut", "--cert", "c"]).json()["certified"], true);
    assert_eq!(compare(&["weak", "a.aut", "b.aut"]).code, 0);
}

#[test]
fn a_long_silent_path_with_few_weak_classes_is_not_saturated() {
    let run = linc(&["minimize", "-", "--equivalence", "weak"], &ladder(30_000));
    assert!(run.stdout.starts_with("des (0, 5, 3)"), "{}{}", run.stdout, run.stderr);
}

#[test]
fn an_infinite_or_open_state_space_ends_with_a_message() {
    let file = "Define grow : list nat -> nat -> list nat -> prop by grow L 1 (0 :: L).
        Define wide : list nat -> nat -> list nat -> prop by wide L 1 L ; wide L A K := wide L A K.
        Define open : list nat -> nat -> list nat -> prop by open _ _ nil.";
    for (step, from, code) in [
        ("grow", "nil", 6),
        ("wide", "nil", 6),
        ("open", "nil", 3),
        ("grow", "1", 1),
        ("grow", "X", 1),
    ] {
        let run =
            linc(&["explore", "-", "--step", step, "--from", from, "--max-states", "1000"], file);
        assert_eq!((run.code, run.stdout.as_str()), (code, ""), "{step}: {}", run.stderr);
    }
}

#[test]
fn a_step_is_any_term_of_the_two_types() {
    let file = "tests/conformance/models/philosophers.def";
    for (step, states) in [
        ("step naive", 82),
        ("step ordered", 70),
        (r"s\ t\ exists a, step naive s a t", 82),
        // Those who never eat have one fork or none.
        (r"s\ a\ t\ (step naive s a t /\ not (exists i, a = eat i))", 32),
    ] {
        let run =
            linc(&["explore", file, "--step", step, "--from", "[0, 0, 0, 0, 0]", "--json"], "");
        assert_eq!(run.json()["states"], states, "{step}: {}", run.stderr);
    }
    let step = r"m\ n\ (n \= m /\ between 0 1 n)";
    let run = linc(&["explore", file, "--step", step, "--from", "0"], "");
    assert_eq!(run.stdout.replace(' ', ""), "des(0,2,2)\n(0,\"step\",1)\n(1,\"step\",0)\n");
}

#[test]
fn a_step_or_a_state_of_another_type_is_refused() {
    let file = "tests/conformance/models/philosophers.def";
    for (step, from, code, message) in [
        ("step", "[0]", 1, "write `step ARGUMENT`"),
        ("live naive", "[0]", 1, "found one of type `list nat -> prop`"),
        ("at", "[0]", 1, "or `state -> state -> prop`, found one of type `list nat -> nat -> nat"),
        (r"m\ n\ [m, n]", "0", 1, "found one of type `A -> A -> list A`"),
        ("member", "nil", 1, "found one of type `A -> list A -> prop`"),
        ("step naive", "0", 1, "found a term of type `nat`"),
        (r"m\ n\ (n #> m)", "0", 3, "waits for a variable"),
    ] {
        let run = linc(&["explore", file, "--step", step, "--from", from], "");
        assert!(run.code == code && run.stderr.contains(message), "{step}: {}", run.stderr);
    }
}

#[test]
fn a_fault_at_a_wide_character_marks_that_character() {
    let directory = common::directory(&[("a.aut", "des (0, 1, 2)\n(0, \"a\", é \n")]);
    let run = common::linc_in(directory.path(), &["minimize", "a.aut"], "");
    assert_eq!(run.code, 1);
    assert!(run.stderr.contains("a.aut:2:10"), "{}", run.stderr);
}

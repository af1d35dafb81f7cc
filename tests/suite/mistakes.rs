//! Habits from other languages: each gets one message, which says what to write.

use crate::common::{linc, seeds, specifications};
use linc::script::Step;
use linc::{Diagnostic, Session, Text};

const SIGNATURE: &str = "Kind node type. Type a, b, c node. Type f node -> node. \
    Define edge : node -> node -> prop by edge a b ; edge b a ; edge b c.\n";

/// The errors in a text, and how many of its assertions would be run.
fn read(text: &str) -> (Vec<Diagnostic>, usize) {
    let (mut session, mut errors, mut assertions) = (Session::new(), Vec::new(), 0);
    session.push_text(Text::new("test", text));
    while let Some(step) = session.next_step() {
        match step {
            Ok(step) => assertions += usize::from(matches!(step, Step::Assertion(_))),
            Err(error) => errors.push(error),
        }
    }
    (errors, assertions)
}

fn errors(text: &str) -> Vec<String> {
    read(&format!("{SIGNATURE}{text}")).0.iter().map(Diagnostic::to_string).collect()
}

/// Each line is a text, `⟿`, and a part of the one error that it gets. `⏎` ends a line of the text.
fn table(rows: &str, check: impl Fn(&str, &str, &str) -> bool) {
    let mut wrong = String::new();
    for row in rows.lines().map(str::trim).filter(|it| !it.is_empty()) {
        let (text, expected) = row.split_once(" ⟿ ").unwrap();
        let text = text.replace('⏎', "\n");
        match &errors(&text)[..] {
            [error] if check(&text, error, expected) => {}
            all => wrong += &format!("{row}\n{}\n\n", all.join("\n")),
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

fn advice(rows: &str) {
    table(rows, |_, error, expected| error.lines().next().unwrap().contains(expected));
}

/// The error shows a line with the expected part, and with that line the text has no error.
fn fixes(rows: &str) {
    table(rows, |text, error, expected| {
        let Some((_, help)) = error.split_once("help: line ") else { return false };
        let (number, mended) = help.split_once(" would read: ").unwrap();
        let mut lines: Vec<&str> = text.lines().collect();
        lines[number.parse::<usize>().unwrap() - 2] = mended;
        mended.contains(expected) && errors(&lines.join("\n")).is_empty()
    });
}

#[test]
fn each_faulty_line_of_the_sample_files_gets_its_fix() {
    let expected: &[(&str, &[(usize, &str)])] = &[
        ("arithmetic", &[(4, "`#>`"), (5, "`#=`"), (6, "`#<`")]),
        ("bang_equal", &[(4, r"`\=`")]),
        ("call_syntax", &[(4, "`a`, `b`, `c`"), (5, "2 arguments"), (6, "`edge a b`")]),
        ("comma_for_and", &[(4, r"`/\`")]),
        ("declarations", &[(4, "`%`"), (5, "without `:`"), (6, "`Kind t type.`"), (7, "`red`")]),
        ("dot_between_clauses", &[(6, "`;` for the `.` on line 5")]),
        ("list_brackets", &[]),
        ("lowercase_variable", &[(4, "`X`")]),
        ("missing_dot", &[(5, "`.` after `Y` on line 4")]),
        ("negations", &[(4, "`not (G)`"), (6, "`not (G)`"), (7, r"`\=`"), (9, r"`\=`")]),
        ("other_connectives", &[(4, "write `,`"), (5, r"`/\`"), (6, "`->`")]),
        ("other_types", &[(4, "remove the last"), (5, "`prop`"), (6, "`nat`")]),
        ("prolog_facts", &[(1, "by edge a b"), (2, "by edge b c"), (3, "by path X Y :=")]),
        ("prolog_neck", &[(4, "`:=`")]),
        ("semicolon_for_or", &[(4, r"`\/`")]),
        ("unicode", &[(7, r"`x\ t`"), (8, r"`(A -> B) /\ (B -> A)`")]),
        ("used_before_defined", &[(4, "move the `Define` on line 5")]),
    ];
    for (name, lines) in expected {
        let file = format!("tests/conformance/mistakes/{name}.def");
        let run = linc(&["test", &file], "");
        let errors: Vec<&str> = run.stderr.split("error: ").skip(1).collect();
        assert_eq!(errors.len(), lines.len(), "{}", run.stderr);
        assert_eq!(run.code == 0, lines.is_empty());
        for (error, (line, fix)) in errors.iter().zip(*lines) {
            assert!(error.lines().next().unwrap().contains(fix), "{fix}: {error}");
            assert!(error.contains(&format!("{file}:{line}:")), "{error}");
        }
    }
}

#[test]
fn a_loop_without_a_table_names_the_predicate_and_the_keyword() {
    for (flavour, predicate) in [("inductive", "path"), ("coinductive", "bisim")] {
        let file = format!("tests/conformance/mistakes/forgot_{flavour}.def");
        let run = linc(&["test", &file, "--max-memory", "64M"], "");
        let advice = format!("`Define {flavour} {predicate}`");
        assert!(run.code == 6 && run.stderr.contains(&advice), "{}", run.stderr);
        let text = std::fs::read_to_string(&file).unwrap();
        let mended = text.replace(&format!("Define {predicate}"), advice.trim_matches('`'));
        assert_eq!(linc(&["test", "-"], &mended).code, 0);
    }
}

#[test]
fn comparisons_of_integers() {
    fixes(
        r"
        #assert 1 #!= 0.⏎#assert true. ⟿ 1 #\= 0
        #assert 4 % 2 #= 0.⏎#assert true. ⟿ 4 mod 2
        #assert X #= (4 + 1)%2. ⟿ ) mod 2
        #assert X #\= a. ⟿ X \= a
        #assert X + 1 != 2. ⟿ 1 #\= 2
        ",
    );
    advice(
        r"
        #assert 0 #< N #=< 3. ⟿ `A #< B /\ B #=< C`
        #assert N in 1..3. ⟿ between Lo Hi X
        #assert N #= max 1 2. ⟿ define a predicate
        #assert N #= 2 ^ 3. ⟿ define a predicate
        #assert N #= 2 % Two, as said.⏎#assert true. ⟿ write `.` after `2`
        ",
    );
}

#[test]
fn quantifiers_and_arguments() {
    fixes(
        r"
        #assert exists X, Y, edge X Y. ⟿ exists X Y,
        #assert forall x, y, x = y -> edge x y. ⟿ forall x y,
        #assert Forall x, edge x x. ⟿ forall x
        #assert forall y edge a y -> false. ⟿ y, edge
        #assert_false edge a c. ⟿ #assert_not
        Kind d node. ⟿ Type d
        Define co-inductive p : prop by p. ⟿ coinductive p
        Define p : node, node -> prop by p a b. ⟿ node -> node
        ",
    );
    advice(
        r"
        #assert forall x in [a, b], edge x x. ⟿ member x L -> G
        #assert member a a :: nil. ⟿ (A :: B)
        Define p : list node -> prop by p X :: L := edge X a /\ p L. ⟿ `p (A :: B)`
        Define p : Node -> prop by p a. ⟿ did you mean `node`?
        Define p : node * node -> prop by p a b. ⟿ `p (A, B)`
        ",
    );
    assert!(errors("#assert true.\0")[0].contains("invisible character"));
}

#[test]
fn signs_of_other_languages() {
    fixes(
        r#"
        #assert edge a b || edge b a. ⟿ b \/ edge
        #assert a = b or b = b. ⟿ b \/ b
        #assert edge a b and edge b a. ⟿ b /\ edge
        #assert X = a & edge X b. ⟿ a /\ edge
        #assert edge a b ⇒ true. ⟿ b -> true
        #assert a == a. ⟿ a = a
        #assert a \== b. ⟿ a \= b
        #assert a /= b. ⟿ a \= b
        #assert a # b. ⟿ a \= b
        #assert a!=b. ⟿ a\=b
        #assert X!=b. ⟿ X\=b
        #assert 1 =< 2. ⟿ 1 #=< 2
        #assert 1 <= 2. ⟿ 1 #=< 2
        #assert 1 #<= 2. ⟿ 1 #=< 2
        #assert 1 + 1 #<= 2. ⟿ 1 + 1 #=< 2
        #assert 2 ≥ 1. ⟿ 2 #>= 1
        #assert 1 + 1 =:= 2. ⟿ 1 #= 2
        #assert 1 =\= 2. ⟿ 1 #\= 2
        #assert X is 3. ⟿ X #= 3
        #assert X is 3 * 4. ⟿ X #= 3 * 4
        #assert N + 1 < 3. ⟿ 1 #< 3
        #assert X = N + 1. ⟿ X #= N + 1
        #assert N mod 2 = 0. ⟿ 2 #= 0
        #assert N mod 2 == 0. ⟿ 2 #= 0
        #assert X=-1. ⟿ X= -1
        #assert fail. ⟿ false
        #assert True. ⟿ true
        #assert L = [H|T]. ⟿ (H :: T)
        #assert member a (X:Xs). ⟿ (X::Xs)
        #assert member a [a; b]. ⟿ [a, b]
        #assert X = 'one'. ⟿ "one"
        Define p : node -> prop by p X <- edge X a. ⟿ X := edge
        Define p : node -> prop by p X <= edge X a. ⟿ X := edge
        Define p : node -> prop by p X == edge X a. ⟿ X := edge
        Define p : node -> prop by p X = edge X a. ⟿ X := edge
        Define p : node -> prop by p X if edge X a. ⟿ X := edge
        Define p : node -> prop by p a | p b. ⟿ a ; p
        Type g node => node. ⟿ node -> node
        "#,
    );
    advice(
        r#"
        #assert edge a b <-> edge b a. ⟿ (A -> B) /\ (B -> A)
        #assert if a = b then true else false. ⟿ a clause for each case
        #assert !(a = b). ⟿ not (G)
        #assert !edge a b. ⟿ not (G)
        #assert true /\ (~ edge a b). ⟿ not (G)
        #assert (\x -> x) a = a. ⟿ x\ t
        #assert (fun x -> x) a = a. ⟿ x\ t
        #assert \A x : edge x x. ⟿ forall x, G
        #assert a \in [a]. ⟿ member X L
        #assert a ∈ [a]. ⟿ member X L
        #assert member a {a, b}. ⟿ [a, b]
        #assert member X 1..3. ⟿ between
        #assert L = [a, b | T]. ⟿ A :: B :: T
        #assert member (N + 1) [1]. ⟿ M #= N + 1
        #assert X #= 4 / 2. ⟿ div
        #assert X = “a”. ⟿ plain double quotes
        #assert X = 1.5. ⟿ numbers are integers
        Define p : node -> prop by p X := edge X a, !. ⟿ leave the cut out
        Define p : node -> prop by p X :- edge X a, edge a X. ⟿ `:=`
        Type né node. ⟿ ASCII
        Type l [node]. ⟿ list T
        Type l node list. ⟿ list nat
        "#,
    );
}

#[test]
fn comments_of_other_languages() {
    fixes(
        r#"
        -- Define it. "Soon⏎Type d node.⏎#assert d = d. ⟿ % Define
        # a remark⏎#assert true. ⟿ % a remark
        (* Type this; then that. *) Type d node. ⟿ /* Type this; then that. */
        Type d node. // a node. Or not⏎#assert d = d. ⟿ % a node
        Define p : node -> prop by⏎p a ; -- first; not last.⏎p b.⏎#assert p a. ⟿ % first
        Define p : node -> prop by⏎p a ; \* first⏎p b. ⟿ % first
        "#,
    );
}

#[test]
fn punctuation() {
    fixes(
        r"
        #assert X = a, Y = b. ⟿ a /\ Y
        #assert forall x, edge a x, x = b -> true. ⟿ forall x, edge a x /\ x
        #assert edge a b ; edge b a. ⟿ b \/ edge
        #assert exists x.⏎edge a x.⏎#assert true. ⟿ exists x,
        #assert edge(f(a), b). ⟿ edge (f(a)) b
        #assert member(a, [a, b]). ⟿ member a [a, b]
        #assert not edge a c. ⟿ not (edge a c)
        #assert true /\ (not X = a). ⟿ (not (X = a))
        #assert X := a. ⟿ X = a
        #assert true;⏎#assert true. ⟿ true.
        Define p : node -> prop by p X := (edge X a ; edge X b). ⟿ a \/ edge
        Define p : node -> prop by p X := X = a ; X = b.⏎#assert p b. ⟿ a \/ X
        Define p : node -> prop by p a, p b. ⟿ a ; p
        Define p : node -> prop by p a ;⏎#assert p a. ⟿ p a .
        Define p : node -> prop by⏎p X := edge X a⏎p X := edge X b. ⟿ X a ;
        Define p : node -> node -> prop by p(X, Y) := edge X Y. ⟿ by p X Y
        Define p : node -> prop⏎p a.⏎#assert p a. ⟿ prop by
        Define p : node -> prop⏎p X := edge X a. ⟿ prop by
        Define p : node -> prop := p a. ⟿ prop by p
        Define p : node -> prop where p a. ⟿ prop by p
        Define p : node -> prop.⏎p a.⏎#assert p a. ⟿ prop by
        Define p :: node -> prop by p a. ⟿ p : node
        Type d e g node.⏎#assert d = g. ⟿ d, e, g node
        Kind s t type.⏎Type d t. ⟿ s, t type
        Kind t Type.⏎Type d t. ⟿ t type
        Type t type.⏎Type d t. ⟿ Kind t
        ",
    );
    advice(
        r"
        #assert not (edge a b, edge b a). ⟿ `/\`
        #assert edge f a b. ⟿ `(f …)`
        #assert edge a b c. ⟿ 2 arguments after `edge`, found 3
        Define p : node -> prop by⏎p a⏎p b. ⟿ `;` if it begins a clause
        Define p X := edge X a. ⟿ Define p : TYPE -> prop by
        Define p : node -> node by p a. ⟿ `-> prop`
        Define p : node -> prop by edge X a -> p X. ⟿ HEAD := BODY
        Define p : prop by p.⏎edge c a. ⟿ move it into that on line 1
        Type colour = red | green. ⟿ `Kind colour type.`
        data Colour = Red | Green. ⟿ `Kind colour type.`
        ",
    );
}

#[test]
fn names_and_keywords() {
    fixes(
        r"
        #assert egde a b. ⟿ edge a b
        #assert Edge a b. ⟿ edge a b
        #assert forAll x, edge x x. ⟿ forall x
        #assert exist x, edge x x. ⟿ exists x
        #asert true. ⟿ #assert
        assert true. ⟿ #assert
        Defne p : prop by p.⏎#assert p. ⟿ Define
        Inductive p : prop by p. ⟿ Define inductive p
        CoInductive p : prop by p. ⟿ Define coinductive p
        Define inductiv p : prop by p.⏎#assert p. ⟿ inductive p
        kind t type.⏎Type d t. ⟿ Kind t
        type d node. ⟿ Type d
        Lemma t : true. ⟿ Theorem t
        Type d nod.⏎#assert d = a. ⟿ d node
        Define path : node -> prop by Path a. ⟿ by path a
        ",
    );
    advice(
        r"
        Define p : node -> prop by p x := edge x a. ⟿ `X` for a variable
        Define p : node -> Prop by p a. ⟿ did you mean `prop`?
        Define P : node -> prop by P a. ⟿ write `p`
        Type g Node -> nat. ⟿ did you mean `node`?
        Type d t.⏎Kind t type. ⟿ move the `Kind` on line 3
        #assert missing a. ⟿ `Define`
        ",
    );
    let run = linc(&["test", "-"], "Kind c type. Type red c. Define p : c -> prop by p Red.");
    assert!(run.code == 0 && run.stderr.contains("did you mean `red`?"), "{}", run.stderr);
}

#[test]
fn a_sign_that_the_file_declares_is_no_habit() {
    for sign in ["&&", "<", "--", "|", "=>", "+", ":-", "=="] {
        let declared = format!("Type {sign} node -> node -> node.\n");
        assert!(errors(&format!("{declared}#assert [a {sign} b] = [X {sign} Y].")).is_empty());
        let errors = errors(&format!("{declared}#assert egde (a {sign} b) a."));
        assert!(errors.len() == 1 && errors[0].contains("did you mean `edge`?"), "{errors:?}");
    }
    advice(
        r"
        #assert edge (a && b) a.⏎Type && node -> node -> node. ⟿ used before it is declared
        #assert forall or, edge or or /\ edge a 1. ⟿ of type `node`
        #assert X#<Y + 1 /\ egde a b. ⟿ did you mean `edge`?
        #assert X = a, b /\ edge a 1. ⟿ of type `node`
        Type g node * node -> node -> node. #assert edge (g (a, b) a) 1. ⟿ of type `node`
        ",
    );
}

#[test]
fn only_what_rests_on_an_error_is_passed_over() {
    let text = "Define p : node -> prop by p X :- edge X a.
        Define q : prop by q := p a.
        #assert q. #assert p a. #assert edge a b. #assert edge a.";
    let (errors, assertions) = read(&format!("{SIGNATURE}{text}"));
    let lines: Vec<_> = errors.iter().flat_map(Diagnostic::line).collect();
    assert_eq!((lines, assertions), (vec![2, 4], 3));
    let mut session = Session::new();
    assert!(session.load_str("first", "Type d nod.").is_err());
    assert!(session.load_str("second", "#assert d = d.").is_err());
    assert_eq!(linc(&[], "Type d nod.\nd = d.\n").stderr.matches("error: ").count(), 2);
}

#[test]
fn a_goal_gets_the_same_advice() {
    let error = Session::new().ask("X = 1, X < 2").unwrap_err();
    assert!(error.message().contains("`#<`"), "{error}");
}

#[test]
fn every_error_in_a_damaged_text_has_a_place_in_it() {
    let files = specifications("tests/conformance/mistakes");
    let texts: Vec<String> = files.iter().map(|it| std::fs::read_to_string(it).unwrap()).collect();
    let signs = r#"( ) [ ] , ; . : := = | \ ! != -- (* *) " /* not by Kind Type Define Theorem prop é X - #<"#;
    let signs: Vec<&str> = signs.split(' ').chain(["\n", "", ""]).collect();
    for seed in 0..seeds(3000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut words: Vec<&str> =
            texts[random.usize(..texts.len())].split_inclusive([' ', '\n', '.']).collect();
        for _ in 0..random.usize(1..12) {
            let (at, sign) = (random.usize(..words.len()), signs[random.usize(..signs.len())]);
            words.splice(at..=at, [sign, if random.bool() { " " } else { "" }]);
        }
        let text = words.concat();
        let line = text.lines().last().unwrap_or_default();
        for error in read(&text).0.into_iter().chain(Session::new().goal(line).err()) {
            assert!(error.line().is_some_and(|it| it <= text.lines().count() + 1), "{text}");
            assert!(error.to_string().contains(" --> "), "{text}");
        }
    }
}

#[test]
fn a_search_through_endless_states_does_not_blame_a_helper_for_its_lack_of_a_table() {
    let text = r"Define grow : list nat -> list nat -> prop by
            grow [] [0] ; grow (X :: L) (X :: M) := grow L M.
        Define inductive reach : list nat -> prop by reach [] ; reach M := reach L /\ grow L M.";
    let run = linc(&["query", "-", "-e", "forall l, reach l -> l = l", "--timeout", "0.3"], text);
    assert!(run.stderr.contains("`reach` has infinitely many states"), "{}", run.stderr);
    assert!(!run.stderr.contains("Define inductive grow"), "{}", run.stderr);
}

#[test]
fn an_implication_that_lacks_its_quantifier_is_told_so() {
    let text = format!(
        "{SIGNATURE}Define coinductive safe : node -> prop by safe S := edge S T -> safe T."
    );
    let run = linc(&["query", "-", "-e", "safe a"], &text);
    assert!(run.code == 3 && run.stderr.contains("`forall T, …`"), "{}", run.stderr);
}

#[test]
fn the_slips_of_a_first_protocol_name_their_fixes() {
    let text = r"Kind i type. Type a i. Type down i -> i.
        Define up : i -> prop by up R := R \= down _.
        Define well : i -> prop by well R := not (exists x, R = down x) /\ R = down _.
        Define holds : (i -> prop) -> prop by holds P := P a.";
    let directory = crate::common::directory(&[
        ("m.def", text),
        ("a.aut", "des (0, 1, 1)\n(0, \"yes 1\", 0)\n"),
    ]);
    let stderr =
        |arguments: &[&str]| crate::common::linc_in(directory.path(), arguments, "").stderr;
    let complaints = stderr(&["query", "m.def", "-e", r"holds (x\ x = a)"]);
    assert_eq!(complaints.matches("write `not (exists x, …)`").count(), 1, "{complaints}");
    assert!(
        complaints.contains("m.def:2:52") && complaints.contains(r"write `x\ (s = t)`"),
        "{complaints}"
    );
    assert!(stderr(&["minimize", "a.aut", "--tau", "yes"]).contains("as in `--tau 'yes 1'`"));
}

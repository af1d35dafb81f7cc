//! Derivations written by hand. Each side condition has one that meets it, and one that breaks just
//! that condition.

use crate::common;
use linc::{Fault, Session};

const SPECIFICATION: &str = r"
    Kind num, i type.
    Type z num. Type s num -> num. Type a, b i. Type f i -> i.
    Define inductive even : num -> prop by even z ; even (s (s N)) := even N.
    Define inductive ping : prop, inductive pong : prop by ping := pong ; pong := ping.
    Define inductive never : prop by never := never.
    Define coinductive ever : prop by ever := ever.
    Define coinductive stream : num -> prop by stream N := stream (s N).
    Define coinductive tick : prop by tick := tick.
    Define same : A -> A -> prop by same X X.
    Define some : prop by some := same (f X) (f X).
    Define holds : prop -> prop by holds P := P.
    Type opaque i -> prop.";

fn check(session: &Session, statement: &str, lemmas: &str, proof: &str) -> Result<(), String> {
    let text = format!("linc certificate 1. statement ({statement}). {lemmas} proof. {proof} qed.");
    session.check(&text).map(drop).map_err(|error| {
        assert_eq!(error.fault(), Fault::Refused, "{error}");
        error.message().to_owned()
    })
}

#[track_caller]
fn accepts_with(statement: &str, lemmas: &str, proof: &str) {
    assert_eq!(check(&common::session(SPECIFICATION), statement, lemmas, proof), Ok(()));
}

#[track_caller]
fn rejects_with(statement: &str, lemmas: &str, proof: &str, reason: &str) {
    let message = check(&common::session(SPECIFICATION), statement, lemmas, proof).unwrap_err();
    assert!(message.contains(reason), "{message}");
}

#[track_caller]
fn accepts(statement: &str, proof: &str) {
    accepts_with(statement, "", proof);
}

#[track_caller]
fn rejects(statement: &str, proof: &str, reason: &str) {
    rejects_with(statement, "", proof, reason);
}

#[test]
fn zero_and_successor_are_free() {
    accepts("forall x, z = s x -> false", "forallR X. impR. eqL 1.");
    accepts("forall x, x = s x -> false", "forallR X. impR. eqL 1.");
    accepts("forall x y, s x = s y -> x = y", "forallR X. forallR Y. impR. eqL 1. eqR.");
}

/// The paper's remark: `B p` is an invariant, so an atom on the left unfolds. The parameter of IR
/// is reached through a second induction.
#[test]
fn unfolding_follows_from_il_and_ir() {
    let body = |x: &str| format!(r"z = {x} /\ true \/ (exists n, s (s n) = {x} /\ even n)");
    let fold = "IR X. orL 1.
        orR 1. init 1.
        orR 2. existsL 1 M. existsR M. andL 1. andR. init 1.
          IL 2 X@even. IRp. init 1. init 2.";
    accepts(&format!("forall x, {} -> even x", body("x")), &format!("forallR Y. impR. {fold}"));
    let unfold = format!(
        r"forallR Y. impR. IL 1 (x\ ({})).
            orL 1. orR 1. init 1.
              orR 2. existsL 1 K. existsR K. andL 1. andR. init 1. wL 1. {fold}
            init 1.",
        body("x")
    );
    accepts(&format!("forall x, even x -> {}", body("x")), &unfold);
}

#[test]
fn an_unstratified_definition_has_the_core_rules_and_no_unfolding() {
    let mut session = Session::new();
    let fault = session.load_str("liar", "Define inductive p : prop by p := p -> false.");
    assert_eq!(fault.unwrap_err().fault(), Fault::Definition);
    let not_p = "lemma L1 (p -> false). impR. cL 1. UNFOLD 1. impL 1. init 1. falseL 1. qed.";
    for (left, right) in [("unfoldL", "unfoldR"), ("case", "clause 1")] {
        let proof = format!("recall L1. impL 1. {right}. apply L1. falseL 1.");
        let message = check(&session, "false", &not_p.replace("UNFOLD", left), &proof).unwrap_err();
        assert!(message.contains("not stratified"), "{message}");
        let message = check(&session, "p", "", &format!("{right}.")).unwrap_err();
        assert!(message.contains("not stratified"), "{message}");
    }
    // The core proves `p`, but `false` is no invariant, so it does not refute it.
    assert_eq!(check(&session, "p -> true", "", "impR. IL 1 true. trueR. trueR."), Ok(()));
    let refutation = "impR. IL 1 false. impL 1. init 1. falseL 1. falseL 1.";
    assert!(check(&session, "p -> false", "", refutation).is_err());
}

#[test]
fn a_rejection_names_the_step_the_rule_and_the_sequent() {
    rejects("even z -> ever", "impR. init 1.", "in the theorem, step 2, `init 1`, is refused");
    rejects("even z -> ever", "impR. init 1.", "even z ⊢ ever");
}

#[test]
fn the_steps_close_every_sequent_and_no_more() {
    accepts(r"true /\ true", "andR. trueR. trueR.");
    rejects(r"true /\ true", "andR. trueR.", "no step proves");
    rejects("true", "trueR. trueR.", "nothing left");
}

#[test]
fn a_rule_needs_its_connective_and_its_hypothesis() {
    for step in ["trueR", "andR", "orR 1", "impR", "forallR X", "existsR z", "nablaR N1", "eqR"] {
        rejects("false", &format!("{step}."), "another connective");
    }
    let left = [
        "falseL 1",
        "andL 1",
        "orL 1",
        "impL 1",
        "forallL 1 z",
        "existsL 1 X",
        "nablaL 1 N1",
        "eqL 1",
    ];
    for step in left {
        rejects("true -> false", &format!("impR. {step}."), "another connective");
    }
    for step in ["init 0", "init 2", "wL 2", "cL 2", "case 2", "unfoldL 2", "CILp 2", "IL 2 true"] {
        rejects("true -> true", &format!("impR. {step}."), "no hypothesis");
    }
    rejects(r"true \/ true", "orR 3. trueR.", "not 1 or 2");
    rejects("a = b", "eqR.", "differ");
}

#[test]
fn a_statement_is_closed_and_well_typed() {
    rejects("X = X", "eqR.", "not closed");
    rejects("N1 = N1", "eqR.", "not closed");
    rejects("X@ever -> X@ever", "impR. init 1.", "not closed");
    rejects("s a = s a", "eqR.", "ill-typed");
    rejects_with("true", "lemma L1 (X = X). eqR. qed.", "trueR.", "not closed");
}

#[test]
fn an_eigenvariable_is_new() {
    rejects("forall x y, s x = s y", "forallR X. forallR X. eqR.", "not new");
    rejects(
        "forall x, (exists y, even y) -> even x",
        "forallR X. impR. existsL 1 X. init 1.",
        "not new",
    );
    rejects(
        "forall x, even x -> forall y, even y",
        "forallR X. impR. forallR X. init 1.",
        "not new",
    );
    rejects("forall x, x = z", "forallR z. eqR.", "not a name");
    accepts("(exists y, even y) -> exists x, even x", "impR. existsL 1 X. existsR X. init 1.");
}

#[test]
fn a_parameter_is_new_and_goes_with_its_rule() {
    accepts("ever -> ever -> true", "impR. impR. CIL 1 X. CIL 2 Y. CILp 1. trueR.");
    rejects("ever -> ever -> true", "impR. impR. CIL 1 X. CIL 2 X. trueR.", "parameter is not new");
    rejects("ever -> never", "impR. CIL 1 X. IR X.", "parameter is not new");
    rejects("even z", "IRp.", "not begin with a parameter");
    rejects("ever -> true", "impR. CILp 1. trueR.", "not begin with a parameter");
    rejects("never", "IR X. IR Y.", "not begin with a predicate");
    rejects("never -> never", "impR. IR X. init 1.", "not the conclusion");
    rejects("never", "mc X@never. IRp. IRp.", "no step proves");
    rejects("true", "mc X@never. mc X@ever. IRp.", "coinductive");
    rejects("true", "mc (X@never -> true). impR. CILp 1.", "is inductive");
}

#[test]
fn each_fixed_point_rule_has_its_flavour() {
    accepts("ever", "CIR true. trueR. trueR.");
    rejects("never", "CIR true. trueR. trueR.", "is inductive");
    accepts("never -> false", "impR. IL 1 false. init 1. init 1.");
    rejects("ever -> false", "impR. IL 1 false. init 1. init 1.", "is coinductive");
    rejects("ever", "IR X.", "is coinductive");
    rejects("never -> true", "impR. CIL 1 X. trueR.", "is inductive");
    rejects("opaque a -> false", "impR. case 1.", "no definition");
    rejects("_abort -> false", "impR. case 1.", "no definition");
}

#[test]
fn an_invariant_is_closed_and_has_the_type_of_its_predicate() {
    accepts("forall x, stream x", r"forallR X. CIR (n\ true). trueR. trueR.");
    rejects("forall x, stream x", r"forallR X. CIR (n\ (X = X)). eqR. eqR.", "not closed");
    rejects("nabla x, stream x", r"nablaR N1. CIR (n\ (N1 = N1)). eqR. eqR.", "not closed");
    rejects(
        "forall x, even x -> true",
        r"forallR X. impR. IL 1 (n\ (X = X)). eqR. trueR.",
        "not closed",
    );
    rejects("stream z", r"CIR (n\ (f n = f n)). eqR. eqR.", "ill-typed");
    rejects("stream z", "CIR true. trueR. trueR.", "ill-typed");
}

#[test]
fn a_block_takes_one_invariant_for_each_predicate() {
    accepts("ping -> false", "impR. IL 1 false false. init 1. init 1. init 1.");
    rejects("ping -> false", "impR. IL 1 false. init 1. init 1.", "one invariant for each");
    rejects("ping -> false", "impR. IL 1 false true. init 1. trueR. init 1.", "not the conclusion");
}

#[test]
fn a_witness_is_a_well_typed_term() {
    accepts("exists (x : num), x = x", "existsR z. eqR.");
    rejects("exists (x : num), x = x", "existsR a. eqR.", "ill-typed");
    rejects("exists x, s x = s x", "existsR a. eqR.", "ill-typed");
    rejects("(forall x, even x) -> true", "impR. forallL 1 (s a). trueR.", "ill-typed");
    rejects(
        "forall y, even y -> exists x, f x = f x",
        "forallR Y. impR. existsR Y. eqR.",
        "ill-typed",
    );
    rejects("exists x, holds x", "existsR true. clause 1. trueR.", "a formula as data");
    rejects("exists x, x = x", "existsR true. eqR.", "holds a formula");
    accepts("some", "clause 1 a. clause 1.");
    rejects("some", "clause 1 z. clause 1.", "ill-typed");
    rejects("true", "mc (z = a -> true). impR. trueR. trueR.", "ill-typed");
    let lemma = "lemma L1 (forall (x : num), same x x). forallR X. clause 1. qed.";
    accepts_with("same z z", lemma, "apply L1 z.");
    rejects_with("same a a", lemma, "apply L1 a.", "ill-typed");
}

#[test]
fn eql_closes_a_branch_only_if_there_is_no_unifier() {
    rejects("forall x, s x = s z -> false", "forallR X. impR. eqL 1.", "no step proves");
    rejects(
        "forall g, g a = a -> false",
        "forallR G. impR. eqL 1.",
        "outside the pattern fragment",
    );
    rejects(
        "forall g x, x = f (g x) -> false",
        "forallR G. forallR X. impR. eqL 1.",
        "outside the pattern",
    );
    accepts(r"forall g, (x\ f (g x)) = (x\ x) -> false", "forallR G. impR. eqL 1.");
    accepts(r"forall y, (x\ f y) = (x\ f x) -> false", "forallR Y. impR. eqL 1.");
    rejects(
        r"forall g, (x\ f (g x)) = (x\ f x) -> false",
        "forallR G. impR. eqL 1.",
        "no step proves",
    );
    rejects("ever = tick -> false", "impR. eqL 1.", "a formula as data");
}

#[test]
fn a_nominal_is_fresh() {
    accepts("nabla x y, f x = f y -> false", "nablaR N1. nablaR N2. impR. eqL 1.");
    rejects("nabla x y, f x = f y", "nablaR N1. nablaR N1. eqR.", "not fresh");
    rejects("(nabla x y, same x y) -> true", "impR. nablaL 1 N1. nablaL 1 N1. trueR.", "not fresh");
    rejects("nabla x, x = a", "nablaR a. eqR.", "not a nominal");
    let lemma =
        "lemma L1 (forall x, nabla n, f x = f n -> false). forallR X. nablaR N1. impR. eqL 1. qed.";
    let start = "nablaR N1. nablaR N2.";
    accepts_with("nabla x y, f x = f y -> false", lemma, &format!("{start} apply L1 N1 N2."));
    rejects_with("nabla x, f x = f x -> false", lemma, "nablaR N1. apply L1 N1 N1.", "not fresh");
}

#[test]
fn an_eigenvariable_is_raised_and_init_permutes_nominals() {
    accepts("forall y, nabla x, f x = f y -> false", "forallR Y. nablaR N1. impR. eqL 1.");
    rejects(
        "nabla x, forall y, f x = f y -> false",
        "nablaR N1. forallR Y. impR. eqL 1.",
        "no step proves",
    );
    accepts("(nabla x, opaque x) -> nabla y, opaque y", "impR. nablaL 1 N1. nablaR N2. init 1.");
    let mixed = "nablaR N1. nablaR N2. impR. init 1.";
    rejects("nabla x y, same (f x) x -> same (f x) y", mixed, "not the conclusion");
}

#[test]
fn subst_gives_an_instance_of_its_premise() {
    accepts("even z -> even z", "impR. subst 1 X z (even X) (even X). init 1.");
    rejects(
        "even z -> even (s z)",
        "impR. subst 1 X z (even X) (even X). init 1.",
        "not that instance",
    );
    let escape = "nablaR N1. subst 1 X N1 (f X = f N1 -> false). impR. eqL 1.";
    rejects("nabla x, f x = f x -> false", escape, "cannot stand for a nominal");
    rejects("true", "subst 1 X z.", "too few terms");
}

#[test]
fn a_clause_matches_the_conclusion() {
    accepts("even (s (s z))", "clause 2. clause 1.");
    rejects("even (s z)", "clause 1.", "does not match");
    rejects("same a b", "clause 1.", "does not match");
    rejects("even z", "clause 3.", "no clause");
    rejects("some", "clause 1.", "one term for each");
    accepts("even (s z) -> false", "impR. case 1.");
    rejects("forall x, even (s x) -> false", "forallR X. impR. case 1.", "no step proves");
}

#[test]
fn a_lemma_comes_before_its_use() {
    accepts_with(
        "ever -> ever",
        "lemma L1 (ever -> ever). impR. init 1. qed.",
        "impR. use 1 L1. init 1.",
    );
    rejects_with("false", "lemma L1 false. apply L1. qed.", "apply L1.", "does not come before");
    let cycle = "lemma L1 false. apply L2. qed. lemma L2 false. apply L1. qed.";
    rejects_with("false", cycle, "apply L1.", "in lemma L1, step 1");
    rejects_with("false", "lemma L1 true. trueR. qed.", "apply L1.", "another formula");
    rejects_with("true", "lemma L1 true. trueR. qed.", "apply L1 z.", "more terms");
}

#[test]
fn a_row_serves_only_the_marked_atoms_of_its_table() {
    let table =
        |kind: &str, row: &str, steps: &str| format!("{kind}. lemma L1 ({row}). {steps} qed. end.");
    accepts_with("ever", &table("coinduction", "ever", "clause 1. apply L1."), "apply L1.");
    accepts_with(
        "never -> false",
        &table("induction", "never -> false", "case 1. use 1 L1."),
        "apply L1.",
    );
    for (kind, row, steps, reason) in [
        ("coinduction", "never", "clause 1. apply L1.", "is inductive"),
        ("induction", "ever -> false", "case 1. use 1 L1.", "is coinductive"),
        ("coinduction", "ever", "apply L1.", "does not unfold"),
        ("coinduction", "ever", "clause 1. recall L1.", "not proved yet"),
        ("coinduction", "ever", "clause 1. mc ever. apply L1.", "only a marked atom"),
        ("coinduction", "stream z", "clause 1. apply L1.", "another formula"),
        (
            "induction",
            "never -> ever",
            "case 1. mc (never -> ever). apply L1.",
            "only a marked atom",
        ),
        ("induction", "never", "case 1.", "is an implication"),
        ("coinduction", "false", "clause 1.", "no definition"),
    ] {
        rejects_with("true", &table(kind, row, steps), "trueR.", reason);
    }
    let mixed = "coinduction. lemma L1 ever. clause 1. apply L1. qed. lemma L2 tick. clause 1. apply L2. qed. end.";
    rejects_with("true", mixed, "trueR.", "one block");
}

#[test]
fn a_relation_is_its_closed_facts() {
    let (relation, lemma) =
        ("relation R1. fact a. fact b. end.", "lemma L1 (R1 (f a) -> false). impR. case 1. qed.");
    accepts_with("true", &format!("{relation} {lemma}"), "mc (R1 b). clause 2. trueR.");
    rejects_with("true", relation, "mc (R1 b). clause 1. trueR.", "does not match");
    rejects_with("true", relation, "mc (R1 z). clause 1. trueR.", "ill-typed");
    rejects_with("true", "relation R1. fact a. fact z. end.", "trueR.", "ill-typed");
    rejects_with("true", "relation R1. fact X. end.", "trueR.", "not closed");
    rejects_with("true", "relation R1. fact a. fact a b. end.", "trueR.", "one number");
    rejects_with("true", "relation R1. end.", "trueR.", "no fact");
}

/// Each of these certificates would derive `false` if its one flaw went unseen.
#[track_caller]
fn rejects_paradox(specification: &str, lemmas: &str, proof: &str, reason: &str) {
    let message = check(&common::session(specification), "false", lemmas, proof).unwrap_err();
    assert!(message.contains(reason), "{message}");
}

#[test]
fn a_block_that_hands_itself_over_unfolds_only_for_positive_arguments() {
    let specification = "Define q : (prop -> prop) -> prop by q R := R (q R).";
    let lemma = r"lemma L1 (q (x\ (x -> false)) -> false).
        impR. cL 1. unfoldL 1. impL 1. init 1. falseL 1. qed.";
    let proof = "recall L1. impL 1. unfoldR. apply L1. falseL 1.";
    rejects_paradox(specification, lemma, proof, "not stratified");
    let (statement, proof) = (r"q (x\ (x \/ true))", "unfoldR. orR 2. trueR.");
    assert_eq!(check(&common::session(specification), statement, "", proof), Ok(()));
    for body in [r"R (q (x\ (R x \/ true)))", r"R (q (x\ q R))"] {
        let changing =
            common::session(&format!("Define q : (prop -> prop) -> prop by q R := {body}."));
        assert!(check(&changing, statement, "", proof).unwrap_err().contains("not stratified"));
    }
}

#[test]
fn a_negation_cannot_hide_in_a_function_of_functions() {
    for definition in [r"p := k (n\ n p)", "p := k (flip p)"] {
        let specification = format!(
            "Define neg : prop -> prop by neg P := P -> false.
             Define flip : prop -> (prop -> prop) -> prop by flip P F := F P.
             Define k : ((prop -> prop) -> prop) -> prop by k F := F neg.
             Define p : prop by {definition}."
        );
        let lemma = "lemma L1 (p -> false). impR. cL 1. case 1. qed.";
        rejects_paradox(&specification, lemma, "recall L1.", "not stratified");
    }
}

#[test]
fn no_quantifier_equation_or_constructor_takes_a_formula() {
    let specification = r"
        Kind i type. Type c (i -> prop) -> i.
        Define any : A -> prop by any _.
        Define ex : (A -> prop) -> prop by ex F := exists x, F x.
        Define liar : prop by liar := ex (x\ (x = liar /\ (x -> false))).
        Define twice : prop -> prop -> prop by twice P P.
        Define same : A -> A -> prop by same X X.
        Define equal : A -> A -> prop by equal X Y := X = Y.
        Define boxed : A -> prop by boxed X := any (X :: nil).
        Define alike : A -> A -> prop by alike _ _.
        Define vain : A -> prop by vain X := exists y, alike X y.";
    for formula in [
        r"exists (p : prop), p",
        r"forall p, p -> p",
        r"nabla p, p",
        r"_rigid liar",
        r"any (c (x\ true))",
        r"any (liar :: nil)",
        r"any (liar, liar)",
    ] {
        rejects_paradox(specification, "", &format!("mc ({formula})."), "a formula as data");
    }
    let instances = [r"ex (p\ p)", "same true true", "equal true true", "boxed true", "vain true"];
    for atom in ["liar", "twice true true"].into_iter().chain(instances) {
        for rule in ["unfoldR", "IR X", "clause 1"] {
            let proof = format!("mc ({atom}). {rule}.");
            rejects_paradox(specification, "", &proof, "a formula as data");
        }
    }
}

#[test]
fn an_invariant_has_the_type_at_which_its_block_calls_it() {
    let session = common::session(
        "Kind i type. Type a i. Define p : prop, q : A -> prop by p := q a ; q _ := false.",
    );
    let message = check(&session, "p -> false", "", r"impR. IL 1 false (x\ (x = 1)).").unwrap_err();
    assert!(message.contains("ill-typed"), "{message}");
}

#[test]
fn a_function_applied_twice_may_negate_twice() {
    let specification = "Define neg : prop -> prop by neg P := P -> false.
        Define k : (prop -> prop) -> prop -> prop by k F X := F (F X) -> false.
        Define p : prop by p := k neg p.";
    rejects_paradox(specification, "", "mc p. unfoldR.", "not stratified");
}

/// The identity proves this at one typing, and the diagonal `x\ f (g x x)` refutes it at another.
const RETRACT: &str = "exists g, exists e, forall h, forall x, g (e h) x = h x";

const IDENTITY: &str = r"existsR (u\ u). existsR (u\ u). forallR H. forallR X. eqR.";

/// Refutes [`RETRACT`] as the first hypothesis.
const DIAGONAL: &str = r"existsL 1 G. existsL 1 E.
    forallL 1 (x\ f (G x x)). forallL 1 (E (x\ f (G x x))).
    subst 1 Y (G (E (x\ f (G x x))) (E (x\ f (G x x)))) false (Y = f Y). eqL 1.";

#[test]
fn a_cut_formula_and_a_lemma_have_one_typing() {
    let cut = format!("mc ({RETRACT}).");
    rejects("false", &format!("{cut} {IDENTITY} {DIAGONAL}"), "ill-typed");
    let holds = format!("lemma L1 ({RETRACT}). {IDENTITY} qed.");
    let fails = format!("{holds} lemma L2 (({RETRACT}) -> false). impR. {DIAGONAL} qed.");
    accepts_with("true", &fails, "trueR.");
    rejects_with("false", &fails, "recall L1. use 1 L2.", "different types");
    rejects_with("false", &holds, &format!("recall L1. {DIAGONAL}"), "ill-typed");
}

#[test]
fn a_statement_is_derived_for_all_the_types_that_it_leaves_open() {
    rejects(RETRACT, IDENTITY, "ill-typed");
    rejects(&format!("({RETRACT}) -> false"), &format!("impR. {DIAGONAL}"), "ill-typed");
    rejects(&format!("({RETRACT}) -> {RETRACT}"), "impR. init 1.", "different types");
    let typed = |ty| RETRACT.replace("exists e", &format!("exists (e : {ty})"));
    accepts(&typed("(A -> B) -> A -> B"), IDENTITY);
    accepts(&format!("({}) -> false", typed("(i -> i) -> i")), &format!("impR. {DIAGONAL}"));
}

/// This holds if `x` has the type `i`, and not if it is a number.
const CHOICE: &str = r"exists g (x : TYPE) y, g x = a /\ g y = b";
const CHOOSE: &str = r"existsR (u\ u). existsR a. existsR b. andR. eqR. eqR.";

#[test]
fn formulas_are_the_same_only_at_the_same_types() {
    let [true_one, false_one] = ["i", "nat"].map(|ty| CHOICE.replace("TYPE", ty));
    let lemma = format!("lemma L1 ({true_one}). {CHOOSE} qed.");
    let implied = format!("{lemma} lemma L2 (({0}) -> {0}). impR. init 1. qed.", false_one);
    for (lemmas, proof) in [
        ("", format!("mc ({true_one}). {CHOOSE} init 1.")),
        ("", format!("subst 0 ({true_one}). {CHOOSE}")),
        (&lemma, "apply L1.".to_owned()),
        (&implied, "recall L1. use 1 L2. init 1.".to_owned()),
    ] {
        rejects_with(&false_one, lemmas, &proof, "different types");
    }
    accepts_with(&true_one, &lemma, "apply L1.");
}

const POLYMORPHIC: &str = r"
    Kind i type. Type a, b i. Type f i -> i. Type cast A.
    Define inductive two : A -> prop by two X := exists g y, g X = a /\ g y = b.
    Define coinductive all : A -> prop by all X := two X.
    Define open : prop by open := exists g x y, g x = a /\ g y = b.
    Define inductive both : prop, inductive one : A -> prop by
      both := one a \/ one 1 ; one _ := both.
    Theorem narrow : exists (x : i), two x.
    Theorem hidden : (x : list i\ two x) nil.
    Theorem wide : forall x, two x.";

#[track_caller]
fn polymorphic(statement: &str, lemmas: &str, proof: &str, reason: Option<&str>) {
    match (check(&common::session(POLYMORPHIC), statement, lemmas, proof), reason) {
        (Err(message), Some(reason)) if message.contains(reason) => {}
        (outcome, _) => assert!(outcome.is_ok() && reason.is_none(), "{outcome:?}"),
    }
}

const ILL_TYPED: Option<&str> = Some("ill-typed");
const DIFFERENT: Option<&str> = Some("different types");
const TWO: &str = r"existsR (u\ u). existsR b. andR. eqR. eqR.";

#[test]
fn a_written_type_outlives_eta_reduction() {
    let proof = format!("existsR a. unfoldR. {TWO}");
    polymorphic("exists (x : i), two x", "", &proof, None);
    polymorphic("exists (x : nat), two x", "", &proof, ILL_TYPED);
    polymorphic(
        "(exists (x : i), two x) -> exists (x : nat), two x",
        "",
        "impR. init 1.",
        DIFFERENT,
    );
}

#[test]
fn a_report_has_the_types_that_its_statement_needs() {
    let session = common::session(POLYMORPHIC);
    let report = |statement, proof| {
        let text = format!("linc certificate 1. statement ({statement}). proof. {proof} qed.");
        session.check(&text).unwrap().statement().to_owned()
    };
    let proof = format!("existsR a. unfoldR. {TWO}");
    assert_eq!(report("exists (x : i), two x", &*proof), "exists (x1 : i), two x1");
    assert_eq!(report("exists (x : i), x = a", "existsR a. eqR."), "exists x1, x1 = a");
}

#[test]
fn a_formula_that_shares_its_parts_is_typed_once_for_each() {
    let terms = |leaf| {
        let doubling = (1..60).map(|it| format!(r"term T{} (T{it} /\ T{it}). ", it + 1));
        format!("term T1 ({leaf}). {}", doubling.collect::<String>())
    };
    let lemma = "lemma L1 (T60 -> T60). impR. init 1. qed.";
    accepts_with("true", &format!("{} {lemma}", terms("exists x, x = a")), "trueR.");
    accepts_with("true", &terms("exists x, x = x"), "mc (T60 -> T60). impR. init 1. trueR.");
}

#[test]
fn a_predicate_is_opened_at_the_type_of_its_atom() {
    let clause = r"clause 1. existsR (u\ a). existsR a.";
    for rule in ["unfoldR", "IR X", "clause 1"] {
        let proof = format!(r"{rule}. existsR (u\ a). existsR a.");
        polymorphic("two 1", "", &proof, ILL_TYPED);
    }
    polymorphic("two a", "", &format!("clause 1. {TWO}"), None);
    let row = format!("coinduction. lemma L1 (forall x, all x). clause 1. {clause} qed. end.");
    polymorphic("true", &row, "trueR.", ILL_TYPED);
    let induction = r"impR. IL 1 (x\ (exists (y : i), x = y)).";
    polymorphic("two 1 -> false", "", induction, ILL_TYPED);
}

#[test]
fn a_type_that_a_clause_leaves_open_is_not_chosen_by_a_step() {
    polymorphic("open", "", &format!("clause 1. {CHOOSE}"), ILL_TYPED);
    polymorphic("open -> open", "", "impR. unfoldL 1. unfoldR. init 1.", None);
}

#[test]
fn a_name_keeps_its_type() {
    let statement = "forall (x : nat), x = x -> exists (y : i), true";
    polymorphic(statement, "", "forallR X. impR. existsR X. trueR.", ILL_TYPED);
    polymorphic(
        statement,
        "",
        "forallR X. impR. subst 0 (exists y, true) (X = X).",
        Some("no step"),
    );
    let statement = r"nabla (n : nat), exists (y : i), n = n";
    polymorphic(statement, "", "nablaR N1. existsR N1. eqR.", ILL_TYPED);
    let statement = "(nabla (n : i), two n) -> nabla (n : nat), two n";
    polymorphic(statement, "", "impR. nablaL 1 N1. nablaR N2. init 1.", DIFFERENT);
    // `G` is raised over `N1`, and then loses that argument.
    let statement = "forall y, nabla (n : nat), forall g, y = f g -> exists (w : i), g = w";
    let start = "forallR Y. nablaR N1. forallR G. impR. eqL 1.";
    polymorphic(statement, "", &format!("{start} existsR G. eqR."), None);
    polymorphic(statement, "", &format!("{start} existsR (G 1)."), ILL_TYPED);
}

#[test]
fn a_constant_of_any_type_does_not_convert_its_argument() {
    let statement = "forall (x : nat), f (cast x) = f (cast a) -> true";
    polymorphic(statement, "", "forallR X. impR. eqL 1. trueR.", ILL_TYPED);
}

#[test]
fn a_constant_of_any_type_does_not_convert_through_a_clause() {
    let specification = "Kind i type. Type a i. Type f i -> i. Type cast A. Type id A -> A.
        Define twice : i -> i -> prop by twice X X.
        Define inner : i -> i -> prop by inner (id X) X.";
    let session = common::session(specification);
    for (ty, atom, is_typed) in [
        ("i", "twice (cast x) (cast a)", true),
        ("nat", "twice (cast x) (cast a)", false),
        ("nat", "inner (id (cast a)) (cast x)", false),
        ("i", r"twice (cast x) (cast (y\ a))", false),
    ] {
        let statement = format!("forall (x : {ty}), {atom} -> true");
        let outcome = check(&session, &statement, "", "forallR X. impR. case 1. trueR.");
        let is_refused = |it: &String| it.contains("`case 1`, is refused: it is ill-typed");
        assert!(outcome.as_ref().map_or_else(|it| !is_typed && is_refused(it), |()| is_typed));
    }
    // With one more argument, `id` does not match a head in which it has the type `i -> i`.
    assert!(
        check(&session, "inner (id f a) a", "", "clause 1.").unwrap_err().contains("not match")
    );
    // A head that gave it one more would match at any type.
    let head = "Define hidden : i -> prop by hidden (cast X) := X = 1.";
    let refusal = Session::new().load_str("test", &format!("{specification} {head}")).unwrap_err();
    assert_eq!(refusal.fault(), Fault::Definition);
}

#[test]
fn an_invariant_may_serve_a_block_at_several_types() {
    let proof = r"impR. IL 1 false (x\ false). orL 1. init 1. init 1. init 1. init 1.";
    polymorphic("both -> false", "", proof, None);
}

#[test]
fn an_assumed_theorem_is_no_more_general_than_it_is_stated() {
    let assume = |name| format!("assume L1 {name}.");
    polymorphic("exists (x : i), two x", &assume("narrow"), "apply L1.", None);
    polymorphic("exists (x : nat), two x", &assume("narrow"), "apply L1.", DIFFERENT);
    polymorphic("two nil", &assume("hidden"), "apply L1.", DIFFERENT);
    polymorphic(r"two a /\ two 1", &assume("wide"), "andR. apply L1 a. apply L1 1.", None);
}

#[test]
fn each_job_knows_the_typing_that_the_steps_of_a_lemma_chose() {
    let mut session = common::session(SPECIFICATION);
    let lemmas = format!("lemma L1 ({}). {CHOOSE} qed.", CHOICE.replace("(x : TYPE)", "x"));
    for jobs in 1..4 {
        session.set_jobs(jobs.try_into().unwrap());
        let verdict = |ty| check(&session, &CHOICE.replace("TYPE", ty), &lemmas, "apply L1.");
        assert!(verdict("i").is_ok() && verdict("nat").is_err());
    }
}

#[test]
fn programs_of_higher_order_have_certificates() {
    let mut session = common::session(
        r"Kind i type. Type f i -> i.
          Define two : ((prop -> prop) -> prop -> prop) -> prop by two K := K (x\ x) true.
          Define next : ((i -> i) -> i -> i) -> ((i -> i) -> i -> i) -> prop by
            next N (g\ x\ g (N g x)).
          Define ap : (A -> B) -> A -> B -> prop by ap F X (F X).",
    );
    for goal in [
        r"two (g\ x\ g (g x))",
        r"exists n, next (g\ x\ g x) n /\ next n (g\ x\ g (g (g x)))",
        r"exists y, ap (g\ x\ g (g x)) f y",
    ] {
        assert_eq!(session.certify(goal).unwrap().certificate().err().map(|it| it.message()), None);
    }
}

#[test]
fn a_goal_is_not_its_namesake_at_other_types() {
    let folder = tempfile::tempdir().unwrap();
    let [file, certificate] =
        ["a.def", "a.cert"].map(|it| folder.path().join(it).display().to_string());
    std::fs::write(&file, "Kind i type.").unwrap();
    let goal = |ty: &str| format!("exists g, exists (e : {ty} -> i), forall h, g (e h) = h");
    let proof = r"proof. existsR (u\ u). existsR (u\ u). forallR H. eqR. qed.";
    std::fs::write(&certificate, format!("linc certificate 1. statement ({}). {proof}", goal("i")))
        .unwrap();
    for (ty, code) in [("i", 0), ("(i -> i)", 4), ("nat", 4), ("A", 4)] {
        assert_eq!(
            common::linc(&["check", &certificate, &file, "--goal", &goal(ty)], "").code,
            code
        );
    }
}

#[test]
fn a_written_type_counts_in_each_copy_of_a_large_formula() {
    let padding = |count| r" \/ a = a".repeat(count);
    let copy = |ty| format!(r"(exists (x : {ty}), x = f x{})", padding(30));
    let statement = format!(r"{} \/ {}{}", copy("i -> i"), copy("i"), padding(2000));
    rejects(&statement, "trueR.", "ill-typed");
}

#[test]
fn a_ground_fact_is_an_equation_between_data() {
    let specification = r"Define identity : (prop -> prop) -> prop by identity (x\ x).";
    for rule in ["clause 1", "IR X"] {
        let proof = format!(r"mc (identity (x\ x)). {rule}.");
        rejects_paradox(specification, "", &proof, "a formula as data");
    }
}

#[test]
fn a_block_cannot_hide_in_an_earlier_one_that_hands_itself_over() {
    let specification = r"
        Define imp : prop -> prop -> prop by imp A B := A -> B.
        Define k : ((prop -> prop -> prop) -> prop) -> prop by k F := F imp.
        Define eq : (prop -> prop) -> (prop -> prop) -> prop by
          eq P Q := k (n\ n (eq Q Q) (eq P Q)).
        Define r : prop -> prop by r _ := eq r (x\ x) -> false.";
    rejects_paradox(specification, "", "mc (r false). unfoldR.", "not stratified");
}

#[test]
fn a_negation_cannot_hide_in_a_faulty_block() {
    let mut session = Session::new();
    let faulty = "Define u : prop, neg : prop -> prop by u := u -> false ; neg P := P -> false.";
    assert!(session.load_str("faulty", faulty).is_err());
    _ = session.load_str("liar", "Define p : prop by p := neg p.");
    for rule in ["unfoldR", "clause 1"] {
        let message = check(&session, "p", "", &format!("{rule}.")).unwrap_err();
        assert!(message.contains("not stratified"), "{message}");
    }
}

#[test]
fn an_assumed_theorem_is_well_typed() {
    let specification = "Theorem odd : true = true -> false.";
    rejects_paradox(specification, "assume L1 odd.", "recall L1.", "in lemma L1, it is ill-typed");
}

/// The derivation of `false` from a `p` that unfolds to `p -> false` in `depth` more steps.
fn liar(depth: usize) -> (String, String) {
    let (left, right) = ("unfoldL 1. ".repeat(depth + 1), "unfoldR. ".repeat(depth + 1));
    let lemma = format!("lemma L1 (p -> false). impR. cL 1. {left} impL 1. init 1. falseL 1. qed.");
    (lemma, format!("recall L1. impL 1. {right} apply L1. falseL 1."))
}

/// Whether the specification is refused, or else its `p` is not unfolded.
fn is_not_unfolded(specification: &str, depth: usize) -> bool {
    let (mut session, (lemma, proof)) = (Session::new(), liar(depth));
    if let Err(error) = session.load_str("test", specification) {
        return error.fault() == Fault::Definition;
    }
    let message = check(&session, "false", &lemma, &proof).unwrap_err();
    message.contains("step 3, `unfoldL 1`") && message.contains("not stratified")
}

#[test]
fn a_negation_cannot_hide_in_a_type_parameter() {
    let library = r"
        Define neg : prop -> prop by neg P := P -> false.
        Define app : (A -> prop) -> A -> prop by app P X := P X.
        Define via : (A -> B) -> (B -> prop) -> A -> prop by via F P X := P (F X).
        Define k : prop -> prop by k P := via neg (x\ x) P.
        Define flip : A -> (A -> prop) -> prop by flip X P := P X.";
    for (body, depth) in [
        ("app neg p", 2),
        (r"via neg (x\ x) p", 2),
        ("k p", 3),
        (r"flip neg (n\ n p)", 2),
        (r"app (n\ n p) neg", 2),
        ("app (flip p) neg", 3),
    ] {
        let specification = format!("{library} Define p : prop by p := {body}.");
        assert!(is_not_unfolded(&specification, depth), "{body}");
    }
}

#[test]
fn a_call_is_followed_through_other_fixed_points_and_through_its_block() {
    let library = r"
        Define k : ((prop -> prop) -> prop) -> prop by k F := F (x\ x).
        Define swap : (prop -> prop) -> prop -> prop -> prop by swap R P Q := P \/ swap R (R Q) P.";
    for definition in [
        r"p : prop, q : prop by p := k (n\ n q) ; q := k (n\ (n p -> false))",
        r"p : prop by p := k (n\ n (swap (x\ k (m\ (m x -> false))) false p))",
    ] {
        assert!(is_not_unfolded(&format!("{library} Define {definition}."), 1), "{definition}");
    }
    let session = common::session(&format!(
        r"{library} Define p : prop, q : prop by p := k (n\ n q) ; q := k (n\ (n p \/ true))."
    ));
    let proof = "unfoldR. unfoldR. unfoldR. unfoldR. orR 2. trueR.";
    assert_eq!(check(&session, "p", "", proof), Ok(()));
}

#[test]
fn what_is_derived_for_every_type_is_not_derived_for_formulas() {
    let specification = "Define ex : (A -> prop) -> prop by ex F := exists x, F x.";
    let (session, proof) = (common::session(specification), "unfoldR. existsR X. trueR.");
    let (general, special) = (r"ex (x\ true)", r"ex (x : prop\ true)");
    let lemma = format!("lemma L1 ({general}). {proof} qed.");
    assert!(check(&session, special, &lemma, "apply L1.").unwrap_err().contains("different types"));
    let certificate = format!("linc certificate 1. statement ({general}). proof. {proof} qed.");
    let directory = common::directory(&[("s", specification), ("c", &certificate)]);
    for (goal, code) in [(general, 0), (special, 4)] {
        let run = common::linc_in(directory.path(), &["check", "c", "s", "--goal", goal], "");
        assert_eq!(run.code, code, "{}", run.stderr);
    }
}

#[test]
fn a_reported_statement_reads_back_as_the_one_that_was_checked() {
    let session = common::session(POLYMORPHIC);
    let retract = |ty| {
        RETRACT.replace(", forall h", &format!(r", (k : {ty} -> i\ k e) = (k\ k e) /\ forall h"))
    };
    let identity = IDENTITY.replace("forallR H", "andR. eqR. forallR H");
    let diagonal = format!("impR. {}", DIAGONAL.replace("E.", "E. andL 1. wL 1."));
    let choose = r"unfoldR. existsR (u\ u a). existsR (u\ b). andR. eqR. eqR.";
    for (statement, proof, needed) in [
        (retract("((i -> i) -> i -> i)"), &*identity, "(x2 : (i -> i) -> i -> i)"),
        (format!("({}) -> false", retract("((i -> i) -> i)")), &*diagonal, "(x2 : (i -> i) -> i)"),
        (r"two (x : i\ x)".to_owned(), choose, r"two (x1 : i\ x1)"),
    ] {
        let report = |statement: &str| {
            let text = format!("linc certificate 1. statement ({statement}). proof. {proof} qed.");
            session.check(&text).unwrap().statement().to_owned()
        };
        let printed = report(&statement);
        assert!(printed.contains(needed), "{printed}");
        assert_eq!(report(&printed), printed);
    }
}

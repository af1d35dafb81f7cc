//! `linc lsp`, over its standard streams.

use serde_json::{Value, json};

use crate::common::editor::{Editor, frame, modern};
use crate::common::specifications;

const GRAPH: &str = "\
% The nodes.
Kind node type.
Type a, b, c node. % Not about `edge`.
Define edge : node -> node -> prop by edge a b ; edge b c.

% Far above.

% There is a way
% from one to the other.
Define inductive path : node -> node -> prop by
  path X X ;
  path X Z := edge X Y /\\ path Y Z.
";

/// A search that never ends, and takes ever more memory.
const RUNAWAY: &str = "Define inductive up : nat -> prop by up N := M #= N + 1 /\\ up M.\n";
/// One that never ends in any case.
const SPIN: &str = "#assert between 0 1000000000000000 N /\\ N #< 0.\n";

/// `LINE:COLUMN-LINE:COLUMN`.
fn span(range: &Value) -> String {
    let [start, end] =
        ["start", "end"].map(|it| format!("{}:{}", range[it]["line"], range[it]["character"]));
    format!("{start}-{end}")
}

fn message(diagnostic: &Value) -> &str {
    diagnostic["message"].as_str().unwrap()
}

/// Checks the line, the severity and a part of the message of each diagnostic.
#[track_caller]
fn expect(diagnostics: &[Value], expected: &[(u64, u64, &str)]) {
    let fits = |(it, &(line, severity, part)): (&Value, &(u64, u64, &str))| {
        it["range"]["start"]["line"] == line
            && it["severity"] == severity
            && message(it).contains(part)
    };
    let is_right =
        diagnostics.len() == expected.len() && diagnostics.iter().zip(expected).all(fits);
    assert!(is_right, "{diagnostics:#?}");
}

/// `FILE:LINE:COLUMN` for each location.
fn places(locations: &Value) -> String {
    let place = |it: &Value| {
        let (file, start) =
            (it["uri"].as_str().unwrap().rsplit('/').next().unwrap(), &it["range"]["start"]);
        format!("{file}:{}:{}", start["line"], start["character"])
    };
    locations
        .as_array()
        .map_or_else(|| place(locations), |all| Vec::from_iter(all.iter().map(place)).join(" "))
}

fn labels(items: &Value) -> Vec<&str> {
    items.as_array().unwrap().iter().map(|it| it["label"].as_str().unwrap()).collect()
}

/// The text of an ASCII document without its `«` and `»`, and the position of each `«`.
fn marked(text: &str) -> (String, Vec<[u32; 2]>) {
    let mut marks = Vec::new();
    for (number, line) in (0..).zip(text.lines()) {
        let column = |(at, _)| line[..at].chars().filter(char::is_ascii).count() as u32;
        marks.extend(line.match_indices('«').map(column).map(|it| [number, it]));
    }
    (text.replace(['«', '»'], ""), marks)
}

#[test]
fn the_conversation_has_an_order() {
    let mut editor = Editor::start(&[], &["--stdio"]);
    let code = |reply: Value| reply["error"]["code"].as_i64().unwrap();
    assert_eq!(code(editor.request("shutdown", Value::Null)), -32002);
    let early = json!({"uri": editor.uri("a.def"), "version": 1, "text": "Kind t type."});
    editor.notify("textDocument/didOpen", json!({"textDocument": early}));
    let capabilities = editor.initialize(json!({"textDocument": {"hover": 7}, "future": []}));
    assert_eq!(capabilities["positionEncoding"], "utf-16");
    assert_eq!(editor.ask("documentSymbol", "a.def", [0, 0]), Value::Null);
    assert_eq!(code(editor.request("initialize", json!({}))), -32600);
    assert_eq!(code(editor.request("textDocument/rename", json!({}))), -32601);
    assert_eq!(code(editor.request("$/anything", Value::Null)), -32601);
    editor.notify("$/anything", Value::Null);
    editor.notify("$/cancelRequest", json!({"id": 1}));
    assert_eq!(editor.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(code(editor.request("textDocument/hover", json!({}))), -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.code(), 0);
}

#[test]
fn the_exit_code_says_whether_there_was_a_shutdown() {
    for (stage, exits, code) in [(0, true, 1), (1, true, 1), (1, false, 1), (2, false, 0)] {
        let mut editor = Editor::start(&[], &[]);
        (stage > 0).then(|| editor.initialize(json!({})));
        (stage > 1).then(|| editor.request("shutdown", Value::Null));
        match exits {
            true => editor.notify("exit", Value::Null),
            false => editor.write("Content-Length: 100\r\n\r\n{"),
        }
        assert_eq!(editor.code(), code);
    }
}

#[test]
fn what_is_malformed_is_refused_and_the_server_goes_on() {
    let mut editor = Editor::new(&[]);
    editor.open("a.def", GRAPH);
    let document = json!({"uri": editor.uri("a.def"), "version": 9});
    let negative = json!({"textDocument": document, "position": {"line": -1, "character": 0}});
    for params in [Value::Null, json!([1]), json!({"textDocument": document}), negative] {
        assert_eq!(editor.request("textDocument/hover", params)["error"]["code"], -32602);
    }
    editor.write(&frame("{\"id\": "));
    assert_eq!(editor.take(&|it| it.get("id") == Some(&Value::Null))["error"]["code"], -32700);
    let part = json!([{"range": {"start": {"line": 0, "character": 0}}, "text": "x"}]);
    for params in [json!({}), json!({"textDocument": document, "contentChanges": part})] {
        editor.notify("textDocument/didChange", params);
        editor.take(&|it| it["method"] == "window/logMessage");
    }
    assert_eq!(places(&editor.ask("definition", "a.def", [3, 43])), "a.def:2:5");
}

#[test]
fn a_cancelled_request_gets_one_response() {
    let mut editor = Editor::new(&[]);
    editor.open("a.def", GRAPH);
    let params = json!({"textDocument": {"uri": editor.uri("a.def")}});
    let pair = |id: Value| {
        let request = json!({"id": id, "method": "textDocument/documentSymbol", "params": params});
        let cancel = json!({"method": "$/cancelRequest", "params": {"id": id}});
        frame(&request.to_string()) + &frame(&cancel.to_string())
    };
    let ids = [json!(-1), json!("two"), json!(-3)];
    editor.write(&ids.clone().map(pair).concat());
    // Whether the cancellation comes in time is a race.
    for id in ids {
        let reply = editor.take(&|it| it.get("id").is_some());
        assert_eq!(reply["id"], id);
        assert!(reply["result"].is_array() != (reply["error"]["code"] == -32800), "{reply}");
    }
}

#[test]
fn columns_are_in_the_units_that_were_agreed() {
    let text = "\u{feff}Kind t type. /* é𐐀 */ Type a u.\r\nType b t.\r/*𐐀*/ Type c t.\n";
    let offers = [
        (json!(null), "utf-16", 31, 14),
        (json!(["ebcdic", "utf-8", "utf-16"]), "utf-8", 36, 16),
        (json!(["utf-32"]), "utf-32", 30, 13),
    ];
    for (offer, name, error, column) in offers {
        let mut editor = Editor::start(&[], &[]);
        let capabilities = editor.initialize(json!({"general": {"positionEncodings": offer}}));
        assert_eq!(capabilities["positionEncoding"], name);
        let range = span(&editor.open("a.def", text)[0]["range"]);
        assert_eq!(range, format!("0:{error}-0:{}", error + 1));
        let hover = editor.ask("hover", "a.def", [2, column]);
        assert_eq!(span(&hover["range"]), format!("2:{column}-2:{}", column + 1));
        for nowhere in [[2, 3], [1, 99], [3, 0], [99, 0], [u32::MAX, u32::MAX]] {
            assert_eq!(editor.ask("hover", "a.def", nowhere), Value::Null);
        }
        editor.edit("a.def", "Kind t type. Type a t\r\n.");
        assert_eq!(span(&editor.ask("hover", "a.def", [0, 99])["range"]), "0:20-0:21");
    }
}

#[test]
fn a_document_keeps_its_uri() {
    let mut editor = Editor::new(&[("é [1]%.def", "Kind t type.")]);
    let text = "#include \"é [1]%.def\". Type a t.";
    for name in ["b%20c.def", "b[d] e.def", "untitled:Untitled-1", "git://host/a.def?x=/y"] {
        expect(&editor.open(name, text), &[]);
        assert_eq!(editor.ask("definition", name, [0, 28])["uri"], editor.uri(name));
        assert_eq!(places(&editor.ask("definition", name, [0, 30])), "%C3%A9%20%5B1%5D%25.def:0:5");
        editor.close(name);
    }
    editor.open("a.def", text);
    let other = format!("file://localhost{}/%c3%a9%20[1]%25.def", editor.root.display());
    editor.open(&other, "\nKind t type.");
    let found = editor.ask("definition", "a.def", [0, 30]);
    assert_eq!((&found["uri"], span(&found["range"])), (&json!(other), "1:5-1:6".to_owned()));
}

#[test]
fn each_error_is_shown_and_its_fix_mends_it() {
    let mut editor = Editor::new(&[]);
    let mut text = format!(
        "{GRAPH}Define p : node -> prop by p X :- edge X a.\nType d nod.\n#asert path a c.\n\
         Define q : node -> prop by q X.\n"
    );
    let mut diagnostics = editor.open("a.def", &text);
    let expected = [(12, 1, "`:=`"), (13, 1, "`node`"), (14, 1, "`assert`"), (15, 2, "singleton")];
    expect(&diagnostics, &expected);
    assert_eq!(editor.ask("codeAction", "a.def", [3, 0]), json!([]));
    let everything =
        json!({"start": {"line": 0, "character": 0}, "end": {"line": 99, "character": 0}});
    let mut params = json!({"textDocument": {"uri": editor.uri("a.def")}, "range": everything});
    params["context"] = json!({"only": ["refactor"]});
    assert_eq!(editor.request("textDocument/codeAction", params)["result"], json!([]));
    for (line, title) in
        [(12, "`:=` for `:-`"), (13, "`node` for `nod`"), (14, "`#assert` for `#asert`")]
    {
        let action = &editor.ask("codeAction", "a.def", [line, 0])[0];
        assert_eq!(action["title"], format!("Write {title}"));
        assert_eq!(action["diagnostics"][0], diagnostics[0]);
        let edit = &action["edit"]["documentChanges"][0]["edits"][0];
        let before: usize = text.split_inclusive('\n').take(line as usize).map(str::len).sum();
        let at = |end| before + edit["range"][end]["character"].as_u64().unwrap() as usize;
        text.replace_range(at("start")..at("end"), edit["newText"].as_str().unwrap());
        diagnostics = editor.edit("a.def", &text);
    }
    expect(&diagnostics, &expected[3..]);
    editor.close("a.def");
    expect(&editor.published("a.def", None), &[]);
}

#[test]
fn a_plain_editor_gets_plain_answers() {
    let mut editor = Editor::start(&[], &[]);
    let capabilities = editor.initialize(json!({"workspace": {"applyEdit": true}}));
    assert_eq!(capabilities["executeCommandProvider"]["commands"], json!(["linc.fix"]));
    editor.open("a.def", "Kind node type.\nType a nod.");
    let contents = json!({"kind": "plaintext", "value": "node : type\n\ntype"});
    assert_eq!(editor.ask("hover", "a.def", [0, 5])["contents"], contents);
    assert_eq!(places(&editor.ask("documentSymbol", "a.def", [0, 0])[1]["location"]), "a.def:1:0");
    let command = editor.ask("codeAction", "a.def", [1, 7])[0].take();
    editor.request("workspace/executeCommand", command.clone());
    let request = editor.take(&|it| it["method"] == "workspace/applyEdit");
    assert_eq!(request["params"]["edit"]["changes"][editor.uri("a.def")][0]["newText"], "node");
    editor.edit("a.def", "");
    assert_eq!(editor.request("workspace/executeCommand", command)["error"]["code"], -32801);
}

#[test]
fn a_file_follows_those_that_it_includes() {
    let files = [("graph.def", GRAPH), ("middle.def", "#include \"graph.def\".")];
    let mut editor = Editor::new(&files);
    expect(&editor.open("a.def", "\n#include \"middle.def\".\nType d node."), &[]);
    editor.open("graph.def", &format!("{GRAPH}Type e nod.\nKind t."));
    let diagnostics = editor.published("a.def", None);
    expect(&diagnostics, &[(1, 1, "in graph.def, line 13: ")]);
    assert!(message(&diagnostics[0]).ends_with("1 more error follows"));
    assert_eq!(places(&diagnostics[0]["relatedInformation"][0]["location"]), "graph.def:12:7");
    editor.close("graph.def");
    expect(&editor.published("a.def", None), &[]);
    std::fs::write(editor.root.join("middle.def"), "#include \"new.def\".  ").unwrap();
    while !editor.published("a.def", None).iter().any(|it| message(it).contains("cannot read")) {}
    editor.open("new.def", "Kind node type. #include \"./new.def\" \"a.def\".");
    expect(&editor.published("a.def", None), &[]);
    assert_eq!(places(&editor.ask("definition", "a.def", [1, 12])), "middle.def:0:0");
    expect(&editor.edit("a.def", "#transitions \"a.aut\" step start."), &[(0, 1, "cannot read")]);
    editor.open("a.aut", "des (0, 1, 2)\n(0, \"a\" 1)\n");
    expect(&editor.published("a.def", None), &[(0, 1, "in a.aut, line 2: ")]);
}

#[test]
fn a_built_in_library_has_no_file_until_one_is_opened() {
    let mut editor = Editor::new(&[]);
    expect(&editor.open("a.def", "#include \"temporal.def\".\n#typeof always."), &[]);
    assert!(editor.ask("hover", "a.def", [1, 8]).to_string().contains("in each state of each run"));
    assert_eq!(places(&editor.ask("references", "a.def", [1, 8])), "a.def:1:8");
    for position in [[0, 10], [1, 8]] {
        assert_eq!(editor.ask("definition", "a.def", position), Value::Null);
    }
    editor.open("temporal.def", "Type always nat.");
    assert_eq!(places(&editor.ask("definition", "a.def", [1, 8])), "temporal.def:0:5");
}

#[test]
fn hover_gives_the_type_the_fixed_point_and_the_comment() {
    let mut editor = Editor::new(&[("graph.def", GRAPH)]);
    let (text, marks) = marked(
        "#include \"graph.def\".
        /* Both. /* Nested. */
         * More. */
        Define coinductive «p : «node -> prop,
          % Only \\/ `this_`.
          «q : list  S % Why.
            -> prop
        by p «X := «path X «a /\\ «edge X X /\\ forall «l, q (X :: l) ; q L := «not (exists y, «member y L).
        Define nested coinductive r : prop, inductive «s : prop by r := s ; s := «print 1.
        Theorem «t : forall x,
          p x -> p x.",
    );
    expect(&editor.open("a.def", &text), &[]);
    let expected = [
        "p : node -> prop|coinductive predicate: a greatest fixed point, tabled|Both. /\\* Nested. \\*/\nMore.",
        "node : type|type|The nodes.",
        "q : list S -> prop|predicate: a greatest fixed point, not tabled|Only \\\\/ `this_`.",
        "X : node|variable",
        "path : node -> node -> prop|inductive predicate: a least fixed point, tabled|\
         There is a way\nfrom one to the other.",
        "a : node|constant",
        "edge : node -> node -> prop|predicate: a least fixed point, not tabled",
        "l : list node|variable",
        "not : prop -> prop|predicate: a least fixed point, not tabled|",
        "member : A -> list A -> prop|predicate: a least fixed point, not tabled",
        "s : prop|inductive predicate: a least fixed point in a nested block",
        "print : A -> prop|built-in predicate",
        "t : forall x, p x -> p x|theorem",
    ];
    assert_eq!(marks.len(), expected.len());
    for (&mark, expected) in marks.iter().zip(expected) {
        let hover = editor.ask("hover", "a.def", mark)["contents"]["value"].take();
        let expected =
            format!("~~~linc\n{}", expected.replacen('|', "\n~~~|", 1).replace('|', "\n\n"));
        let hover = hover.as_str().unwrap();
        assert!(
            hover == expected || expected.ends_with('\n') && hover.starts_with(&expected),
            "{hover}"
        );
    }
    assert_eq!(editor.ask("definition", "a.def", marks[9]), Value::Null);
}

#[test]
fn references_respect_scopes() {
    let mut editor = Editor::new(&[]);
    let start = "Kind t type. Type lam (t -> t) -> t. Define p : A -> prop.\n";
    for case in [
        "Type «a t. #assert p «a /\\ (forall a, p a /\\ p a) /\\ p «a /\\ exists b a, p a.",
        "Type «a t. #assert p a\\ lam b\\ a /\\ p «a. #assert (a\\ a) = (b\\ «a) /\\ p [a\\ a, b\\ «a].",
        "Type «a t. #assert p (a\\ forall b, p b /\\ p a) \\/ p (a\\ ¬ a = a /\\ p «a).",
        "Type a t. #assert forall («a : t) b, p «a /\\ (nabla a, p a) /\\ p (b, «a). #assert p a.",
        "Kind «a type. Type a «a. Define q : «a -> prop by q a := p (x : «a\\ a) /\\ forall y : «a, p a.",
        "Kind a type. Type «a a. #assert forall (x : a), x = «a. % a\n#assert p \"a\".",
        "Define q : t -> prop by q «X := p «X /\\ (exists X, p X) /\\ p «X ; q X := p X.",
        "Define q : nat -> prop by q «X := «X#<3 /\\ «X #> 1.",
        "#assert member 1 []. Define «member : t -> prop. #assert_not «member _. #show_def «member.",
        "#assert «member 1 []. #typeof «member. Type member t. #assert p member.",
        "Type l list t. Kind «list type. Type m «list.",
        "Type «+ nat -> nat -> nat. #assert p (1 «+ 2) /\\ (1 + 2) * 3 #= (4 + 5) /\\ p («+).",
        "Type «a t. Define q : t -> prop by q «a :- p «a ; q (((  ; q a\\ a ; q «a.",
        "Theorem «l : true. Type l t. Theorem m : p l. intros. apply «l. search.",
        "Type «a t. Theorem m : forall x, p x -> true. induction on 1 with x\\ x = «a. Qed.",
        "#transitions \"none.aut\" «step start. #assert «step 0 _ _.",
    ] {
        let (text, marks) = marked(&format!("{start}{}", case.replace('¬', "~")));
        editor.close("a.def");
        editor.open("a.def", &text.replace('~', "¬"));
        let expected =
            Vec::from_iter(marks.iter().map(|[line, column]| format!("a.def:{line}:{column}")));
        for mark in marks {
            assert_eq!(
                places(&editor.ask("references", "a.def", mark)),
                expected.join(" "),
                "{case}"
            );
        }
    }
}

#[test]
fn references_are_found_in_the_open_files_that_include_this_one() {
    let mut editor = Editor::new(&[("graph.def", GRAPH), ("part.def", "")]);
    editor.open("graph.def", &format!("\n{GRAPH}"));
    editor.open("part.def", "#typeof c.");
    editor.open("one.def", "#include \"graph.def\" \"part.def\".\n#typeof c.");
    editor.open("two.def", "#include \"./graph.def\".\n#typeof edge c.");
    editor.open("unrelated.def", GRAPH);
    let uses = "graph.def:4:56 one.def:1:8 part.def:0:8 two.def:1:13";
    for (name, position) in [("graph.def", [3, 11]), ("two.def", [1, 14]), ("part.def", [0, 8])] {
        assert_eq!(
            places(&editor.ask("references", name, position)),
            format!("graph.def:3:11 {uses}")
        );
        assert_eq!(places(&editor.ask("definition", name, position)), "graph.def:3:11");
    }
    let position = json!({"line": 1, "character": 8});
    let mut params = json!({"textDocument": {"uri": editor.uri("one.def")}, "position": position});
    params["context"] = json!({"includeDeclaration": false});
    assert_eq!(places(&editor.request("textDocument/references", params)["result"]), uses);
    assert_eq!(editor.ask("documentHighlight", "graph.def", [3, 11]).as_array().unwrap().len(), 2);
}

#[test]
fn the_outline_has_the_declarations_of_the_file_even_with_errors() {
    let mut editor = Editor::new(&[("graph.def", GRAPH)]);
    let text = "#include \"graph.def\".\n% Two.\nType d, e node.\nDefine p : prop by\n  p := (.\nTheorem t : p.";
    editor.open("a.def", text);
    let symbols = editor.ask("documentSymbol", "a.def", [0, 0]);
    let line = |it: &Value| {
        let (whole, name) = (span(&it["range"]), span(&it["selectionRange"]));
        format!("{} {} {} {whole} {name}", it["name"], it["kind"], it["detail"]).replace('"', "")
    };
    let expected = [
        "d 14 node 2:0-2:15 2:5-2:6",
        "e 14 node 2:0-2:15 2:8-2:9",
        "p 12 prop 3:0-4:9 3:7-3:8",
        "t 7 p 5:0-5:14 5:8-5:9",
    ];
    assert_eq!(Vec::from_iter(symbols.as_array().unwrap().iter().map(line)), expected);
}

#[test]
fn completion_offers_what_is_in_scope() {
    let mut editor = Editor::new(&[("graph.def", GRAPH)]);
    for (case, present, absent) in [
        ("#assert pa«", "path edge a member println forall", "node X Kind #assert late"),
        (
            "Define p : node -> prop by p Y := q ; p X := exists y, (nabla z, true) /\\ «",
            "X y p",
            "Y z",
        ),
        ("#assert path Fr«om To", "To", "From Fr"),
        ("Type d list «", "node nat list", "path a"),
        ("Define p : no«", "node prop by", "path"),
        ("#assert forall (x : «", "node", "path"),
        ("Define co«", "coinductive", "path"),
        ("#assert true.\n«", "Define #assert", "path #reset"),
        ("#«", "#assert_not", "path"),
        ("#assert true\n#as«", "#assert_not", "path"),
        ("Theorem l : true. Theorem m : true. apply «", "l", "path"),
    ] {
        for end in ["", "\nType late node."] {
            let (text, marks) = marked(&format!("#include \"graph.def\".\n{case}{end}"));
            editor.close("a.def");
            editor.open("a.def", &text);
            let items = editor.ask("completion", "a.def", marks[0]);
            let labels = labels(&items);
            assert!(present.split(' ').all(|it| labels.contains(&it)), "{case}: {labels:?}");
            assert!(!absent.split(' ').any(|it| labels.contains(&it)), "{case}: {labels:?}");
        }
    }
    editor.edit("a.def", "#assert_n % a\n/* b */ #assert p \"c\".");
    assert_eq!(span(&editor.ask("completion", "a.def", [0, 9])[0]["textEdit"]["range"]), "0:0-0:9");
    for inside in [[0, 13], [1, 4], [1, 20]] {
        assert_eq!(editor.ask("completion", "a.def", inside), Value::Null);
    }
}

#[test]
fn failures_come_with_their_traces_and_go_with_the_next_edit() {
    let library = format!("{GRAPH}#assert false.\nTheorem wrong : false.\n");
    let mut editor = Editor::new(&[("graph.def", &library)]);
    let text = "#include \"graph.def\".\n#assert path a c.\n#assert_not path a c.\n\
                #assert_raise true.\nTheorem right : forall x, path x x.\n\
                Theorem symmetric : forall x y, edge x y -> edge y x.\n\
                Theorem hinted : forall x y, edge x y -> true.\ninduction on 5. Qed.\n";
    expect(&editor.open("a.def", text), &[]);
    let (tally, diagnostics) = editor.tried("a.def");
    let expected = [
        (2, 1, "path b c"),
        (3, 1, "fragment"),
        (5, 1, "is refuted\n  for x = "),
        (7, 1, "hypothesis"),
    ];
    expect(&diagnostics, &expected);
    assert_eq!((&*tally, &*span(&diagnostics[0]["range"])), ("2 of 6 hold", "2:0-2:21"));
    expect(&editor.edit("a.def", "#include \"graph.def\".\n#assert_not path c a."), &[]);
    assert_eq!(editor.tried("a.def"), ("1 of 1 hold".to_owned(), Vec::new()));
    editor.open("graph.def", &GRAPH.replace("edge b c", "edge c a"));
    expect(&editor.tried("a.def").1, &[(1, 1, "expected no proof")]);
}

#[test]
fn what_rests_on_an_error_is_not_tried() {
    let mut editor = Editor::new(&[]);
    let text =
        "Define p : nat -> prop by p 1.\np 2.\n#assert p 2.\n#assert false.\nTheorem t : p 2.";
    editor.open("a.def", text);
    expect(&editor.tried("a.def").1, &[(1, 1, "outside a `Define`"), (3, 1, "assertion failed")]);
    editor.edit("a.def", "Theorem t : nothing.\nTheorem u : false.");
    expect(&editor.tried("a.def").1, &[(0, 1, "`nothing`"), (1, 1, "refuted")]);
}

#[test]
fn a_limit_is_named_and_the_next_assertion_is_tried() {
    for (limits, goal, reason) in [
        (["--timeout=0.3", "--max-memory=1G"], SPIN, "time limit of 0.3 s"),
        (["--timeout=100", "--max-memory=80M"], "#assert up 0.\n", "memory limit"),
    ] {
        let mut editor = Editor::start(&[], &limits);
        editor.initialize(modern());
        editor.open("a.def", &format!("{RUNAWAY}{goal}#assert false."));
        expect(&editor.tried("a.def").1, &[(1, 2, reason), (2, 1, "assertion failed")]);
    }
}

/// The process of the worker that is at the second assertion of a document.
#[cfg(target_os = "linux")]
fn spinning(editor: &mut Editor) -> std::path::PathBuf {
    editor.close("a.def");
    editor.open("a.def", &format!("#assert false.\n{SPIN}#assert false."));
    editor.published("a.def", None);
    let server = editor.server.id().to_string();
    let processes = std::fs::read_dir("/proc").unwrap().map(|it| it.unwrap().path());
    let mut workers = processes.filter(|it| status(it).get(1) == Some(&server));
    workers.next().unwrap()
}

/// The state of a process, its parent and so on, or nothing if it is gone.
#[cfg(target_os = "linux")]
fn status(process: &std::path::Path) -> Vec<String> {
    let line = std::fs::read_to_string(process.join("stat")).unwrap_or_default();
    line.rsplit(')').next().unwrap().split_whitespace().map(String::from).collect()
}

#[test]
#[cfg(target_os = "linux")]
fn a_runaway_search_blocks_nothing_and_outlives_nothing() {
    let mut editor = Editor::start(&[], &["--timeout", "1000"]);
    editor.initialize(modern());
    let worker = spinning(&mut editor);
    assert!(editor.ask("hover", "a.def", [1, 8]).is_object());
    editor.open("b.def", "#assert_not true.");
    expect(&editor.published("b.def", None), &[(0, 1, "assertion failed")]);
    assert!(!worker.exists());
    let worker = spinning(&mut editor);
    editor.edit("a.def", "");
    assert!(!worker.exists());
    let worker = spinning(&mut editor);
    editor.request("shutdown", Value::Null);
    assert!(!worker.exists());

    let mut editor = Editor::start(&[], &["--timeout", "1000"]);
    editor.initialize(modern());
    let worker = spinning(&mut editor);
    drop(editor);
    let is_gone = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        status(&worker).first().is_none_or(|state| state == "Z")
    };
    assert!((0..10_000).any(is_gone));
}

#[test]
fn a_specification_has_no_effects() {
    let mut editor = Editor::new(&[("input", "1.")]);
    let text = "Define inductive p : prop by p.\n#debug on.\n\
                #assert p /\\ println 1 /\\ printstr \"Content-Length: 2\\r\\n\\r\\n{}\".\n\
                #assert fopen_out \"out\" /\\ fprint \"out\" 1 /\\ fclose_out \"out\".\n\
                #save_table p \"table\". #export \"xml\". #save_proof \"proof\". #env. #show_table p.\n\
                Define get : nat -> prop by get X := read X.\n#assert get 1.\n\
                #assert fopen_in \"input\" /\\ fread \"input\" 1.\n#assert_raise fprint X 1.\n\
                #exit.\n#assert false. (";
    expect(&editor.open("a.def", text), &[]);
    let (tally, diagnostics) = editor.tried("a.def");
    expect(&diagnostics, &[(6, 3, "`read`"), (7, 3, "`fopen_in`"), (8, 3, "`fprint`")]);
    assert_eq!((&*tally, editor.root.read_dir().unwrap().count()), ("2 of 5 hold", 1));
    editor.request("shutdown", Value::Null);
    assert_eq!(editor.code(), 0);
}

#[test]
#[cfg(unix)]
fn only_ordinary_files_of_modest_size_are_read() {
    let mut editor = Editor::new(&[]);
    let made = std::process::Command::new("mkfifo").arg(editor.root.join("pipe")).status();
    assert!(made.unwrap().success());
    std::fs::File::create(editor.root.join("huge")).unwrap().set_len(1 << 30).unwrap();
    let (mut text, mut expected) = (String::new(), Vec::new());
    for (line, file) in (0..).step_by(2).zip(["pipe", "/dev/stdin", "/dev/zero", "huge"]) {
        text += &format!("#include \"{file}\".\n#transitions \"{file}\" step start.\n");
        expected.extend([line, line + 1].map(|it| (it, 2, "is not read in the editor")));
    }
    expect(&editor.open("a.def", &format!("{text}#assert start 0.\n#assert true.")), &expected);
    assert_eq!(editor.tried("a.def").0, "1 of 1 hold");
}

#[test]
fn thousands_of_errors_are_cut_short() {
    let mut editor = Editor::new(&[]);
    let lines = (0..2000).map(|it| format!("Type state{it} nat. #typeof stat{it}.\n"));
    let diagnostics = editor.open("a.def", &String::from_iter(lines));
    assert_eq!(diagnostics.len(), 200);
    assert!(message(&diagnostics[0]).contains("did you mean `state0`"));
    assert!(message(&diagnostics[199]).ends_with("1800 more errors follow"));
}

#[test]
fn every_name_in_the_examples_is_found() {
    let mut editor = Editor::new(&[]);
    for path in ["specs", "specs/calculi"].into_iter().flat_map(specifications) {
        let (text, uri) = (std::fs::read_to_string(path).unwrap(), "untitled:example");
        if text.contains("#include") || text.contains("#transitions") {
            continue;
        }
        // If all names are changed in just the places that the server gives, the file stays sound.
        editor.open(uri, &text);
        let position =
            |it: &Value| ["line", "character"].map(|key| it[key].as_u64().unwrap() as u32);
        let mut places = Vec::new();
        for symbol in editor.ask("documentSymbol", uri, [0, 0]).as_array().unwrap() {
            if symbol["name"].as_str().unwrap().starts_with(char::is_alphabetic) {
                let found =
                    editor.ask("references", uri, position(&symbol["selectionRange"]["start"]));
                places.extend(
                    found.as_array().unwrap().iter().map(|it| position(&it["range"]["start"])),
                );
            }
        }
        assert!(!places.is_empty());
        places.sort();
        let mut lines = Vec::from_iter(text.lines().map(|it| Vec::from_iter(it.chars())));
        places
            .iter()
            .rev()
            .for_each(|&[line, column]| lines[line as usize].insert(column as usize, '$'));
        expect(&editor.edit(uri, &String::from_iter(lines.join(&'\n'))), &[]);
        editor.close(uri);
    }
}

//! From the text of a certificate to a derivation. Each sentence is parsed as a term.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::{
    Annotation, Answer, Binder, Claim, Derivation, Halt, Head, Holds, Importer, Label, Measure,
    Name, Relation, Row, Rule, Section, Step, Term, Ty, Types, VERSION,
};
use crate::spec::{Builtin, Flavour, KindId, Literal, Spec, Symbol, TypeNode, spine};
use crate::syntax::ast::{self, ASCRIPTION, Expr, Form};
use crate::syntax::{Diagnostic, Flaw, Parser, Source, Span};

/// The highest number in a name, which leaves room for the names that rules add.
const MAX_NUMBER: u32 = 1 << 30;

/// The highest number of a type parameter.
const MAX_PARAMETER: u32 = 1 << 22;

/// The most bytes of a step that is remembered, and the most such steps.
const SHORT: usize = 32;
const KNOWN: usize = 1 << 20;

/// How many nodes are read between two questions whether to halt.
const CHECK_EVERY: usize = 1 << 10;

impl Derivation {
    /// Reads a certificate whose constants and predicates are those of `spec`.
    pub fn read(spec: &Spec, source: &Arc<Source>) -> Result<Derivation, Diagnostic> {
        Derivation::read_until(spec, source, &|| false)
    }

    /// Like [`Self::read`], but fails after a `halt`.
    pub fn read_until(
        spec: &Spec,
        source: &Arc<Source>,
        halt: Halt<'_>,
    ) -> Result<Derivation, Diagnostic> {
        let mut reader = Reader::new(spec, halt);
        let (mut arena, mut offset) = (Bump::new(), 0);
        // Most steps are written many times, and parsed once.
        let mut known = FxHashMap::<&str, Step>::default();
        loop {
            let rest = &source.text()[offset..];
            let length = rest.bytes().take(SHORT).position(|byte| byte == b'.');
            let in_steps = matches!(reader.place, Place::InLemma | Place::InProof);
            let short = length.filter(|_| in_steps).map(|length| &rest[..=length]);
            if let Some((text, step)) = short.and_then(|text| known.get_key_value(text)) {
                offset += text.len();
                reader.steps.push(step.clone());
                continue;
            }
            let count = reader.steps.len();
            arena.reset();
            let mut parser = Parser::new(&arena, source.text(), offset);
            parser.ascriptions = reader.version > 1;
            let sentence = parser.term_and_dot();
            let end = Span { start: offset, end: offset };
            offset = parser.offset();
            let outcome = match sentence {
                Ok(Some(sentence)) => reader.sentence(&sentence),
                Ok(None) => return reader.finish(end).map_err(|flaw| flaw.within(source)),
                Err(_) if reader.place == Place::Start => Err(reader.misplaced(end)),
                Err(flaw) => Err(flaw),
            };
            outcome.map_err(|flaw| flaw.within(source))?;
            let whole =
                short.filter(|text| end.start + text.len() == offset && known.len() < KNOWN);
            known.extend(whole.zip(reader.steps.get(count).cloned()));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Start,
    Between,
    InRelation,
    InLemma,
    InProof,
    Done,
}

struct Reader<'a> {
    spec: &'a Spec,
    halt: Halt<'a>,
    /// How many nodes have been read.
    nodes: Cell<usize>,
    place: Place,
    in_table: bool,
    statement: Option<Term>,
    assumptions: Vec<String>,
    relations: Vec<Rc<Relation>>,
    facts: Vec<Vec<Term>>,
    tables: Vec<Vec<Row>>,
    sections: Vec<Section>,
    steps: Vec<Step>,
    lemmas: u32,
    abbreviations: FxHashMap<u32, Term>,
    version: u32,
    types: RefCell<Types>,
    type_names: FxHashMap<u32, Ty>,
}

/// The number in a name such as `T12`, which has no leading zero.
fn number_after(letter: char, name: &str) -> Option<u32> {
    let digits = name.strip_prefix(letter).filter(|it| !it.starts_with('0'))?;
    digits.parse().ok().filter(|number| (1..=MAX_NUMBER).contains(number))
}

fn numbered(letter: char, name: &Expr<'_>) -> Result<u32, Flaw> {
    let number =
        if let Form::Variable(name) = name.form { number_after(letter, name) } else { None };
    number.ok_or_else(|| Flaw::input(name.span, format!("expected a name such as `{letter}1`")))
}

fn next_number(letter: char, name: &Expr<'_>, next: u32) -> Result<(), Flaw> {
    if numbered(letter, name)? == next {
        return Ok(());
    }
    Err(Flaw::input(name.span, format!("expected `{letter}{next}`, the next number")))
}

/// The two sides of `(term : type)`, or a term without a type.
fn ascribed<'a>(term: &'a Expr<'a>) -> (&'a Expr<'a>, Option<&'a Expr<'a>>) {
    match term.form {
        Form::Apply(Expr { form: Form::Name(ASCRIPTION), .. }, [term, ty]) => (term, Some(ty)),
        _ => (term, None),
    }
}

fn variable_name(name: &str) -> Option<Name> {
    let letter =
        *name.as_bytes().first().filter(|it| it.is_ascii_uppercase() && !b"NRT".contains(it))?;
    let number = if name.len() == 1 { 0 } else { number_after(letter as char, name)? };
    Some(Name { letter, number })
}

impl<'a> Reader<'a> {
    fn new(spec: &'a Spec, halt: Halt<'a>) -> Reader<'a> {
        let (relations, facts, sections, steps, abbreviations) = Default::default();
        Reader {
            spec,
            halt,
            nodes: Cell::new(0),
            place: Place::Start,
            in_table: false,
            statement: None,
            assumptions: Vec::new(),
            relations,
            facts,
            tables: Vec::new(),
            sections,
            steps,
            lemmas: 0,
            abbreviations,
            version: 0,
            types: RefCell::default(),
            type_names: FxHashMap::default(),
        }
    }

    fn misplaced(&self, span: Span) -> Flaw {
        let expected = match self.place {
            Place::Start => "`linc certificate` and a version",
            Place::Between if self.statement.is_none() => "`term` or `statement`",
            Place::Between if self.in_table => "`term`, `lemma` or `end`",
            Place::Between => {
                "`term`, `table`, a row, `relation`, `lemma`, `induction`, `coinduction` or `proof`"
            }
            Place::InRelation => "`fact` and its terms, or `end`",
            Place::InLemma | Place::InProof => "a rule or `qed`",
            Place::Done => "the end of the certificate",
        };
        Flaw::input(span, format!("expected {expected}"))
    }

    fn finish(self, end: Span) -> Result<Derivation, Flaw> {
        let misplaced = self.misplaced(end);
        let statement = self.statement.filter(|_| self.place == Place::Done).ok_or(misplaced)?;
        Ok(Derivation {
            assumptions: self.assumptions,
            relations: self.relations,
            tables: self.tables,
            sections: self.sections,
            theorem: Claim {
                statement: if self.version == 1 { statement.normal() } else { statement.clone() },
                steps: self.steps,
            },
            written: statement,
            types: self.types.into_inner(),
            version: self.version,
        })
    }

    fn sentence(&mut self, sentence: &Expr<'_>) -> Result<(), Flaw> {
        let (first, rest) = match sentence.form {
            Form::Apply(first, rest) => (first, rest),
            _ => (sentence, &[][..]),
        };
        let (Form::Name(word) | Form::Variable(word)) = first.form else {
            return Err(self.misplaced(first.span));
        };
        let stated = self.statement.is_some();
        match (self.place, word, rest) {
            (Place::Start, "linc", [Expr { form: Form::Name("certificate"), .. }, version]) => {
                let number =
                    if let Form::Number(it) = version.form { it.parse().ok() } else { None };
                self.version = number.filter(|it| (1..=VERSION).contains(it)).ok_or_else(|| {
                    let message = format!(
                        "expected version 1 to {VERSION}; a later version needs a later linc"
                    );
                    Flaw::input(version.span, message)
                })?;
                self.place = Place::Between;
            }
            (Place::Between, "term", [name, term]) => {
                if self.abbreviations.insert(numbered('T', name)?, self.term(term)?).is_some() {
                    return Err(Flaw::input(name.span, "expected a new name"));
                }
            }
            (Place::Between, "type", [definition]) if self.version > 1 => {
                let (name, ty) = ascribed(definition);
                let ty =
                    self.ty(ty.ok_or_else(|| Flaw::input(name.span, "expected `(T1 : type)`"))?)?;
                if self.type_names.insert(numbered('T', name)?, ty).is_some() {
                    return Err(Flaw::input(name.span, "expected a new name"));
                }
            }
            (Place::Between, "statement", [formula]) if !stated => {
                self.statement = Some(self.read(formula, self.version == 1)?)
            }
            (Place::Between, "induction" | "coinduction", []) if stated && !self.in_table => {
                let flavour =
                    if word == "induction" { Flavour::Inductive } else { Flavour::Coinductive };
                self.sections.push(Section { table: Some(flavour), lemmas: Vec::new() });
                self.in_table = true;
            }
            (Place::Between, "relation", [name]) if stated && !self.in_table => {
                next_number('R', name, self.relations.len() as u32 + 1)?;
                self.place = Place::InRelation;
            }
            (Place::Between, "table", [])
                if self.version > 1 && stated && self.sections.is_empty() =>
            {
                self.tables.push(Vec::new())
            }
            (Place::Between, "holds" | "fails" | "call" | "answer", [_, ..])
                if self.sections.is_empty() =>
            {
                self.entry(word, rest, sentence.span)?
            }
            (Place::InRelation, "fact", [_, ..]) => {
                self.facts.push(rest.iter().map(|term| self.term(term)).collect::<Result<_, _>>()?)
            }
            (Place::InRelation, "end", []) => {
                let (number, facts) =
                    (self.relations.len() as u32 + 1, std::mem::take(&mut self.facts));
                self.relations.push(Rc::new(Relation { number, facts }));
                self.place = Place::Between;
            }
            (Place::Between, "end", []) if self.in_table => self.in_table = false,
            (Place::Between, "assume", [name, theorem])
                if stated && self.sections.len() == self.assumptions.len() =>
            {
                self.assumption(name, theorem)?
            }
            (Place::Between, "lemma", [name, formula]) if stated => self.lemma(name, formula)?,
            (Place::Between, "proof", []) if stated && !self.in_table => {
                self.place = Place::InProof
            }
            (Place::InProof, "qed", []) => self.place = Place::Done,
            (Place::InLemma, "qed", []) => {
                if let Some(lemma) = self.sections.last_mut().and_then(|it| it.lemmas.last_mut()) {
                    lemma.steps = self.steps.drain(..).collect();
                }
                self.place = Place::Between;
            }
            (Place::InLemma | Place::InProof, ..) => {
                let rule = Rule::named(word).filter(|&it| it != Rule::Evaluate || self.version > 1);
                let rule = rule.ok_or_else(|| self.misplaced(first.span))?;
                self.steps.push(self.step(rule, rest, sentence.span)?);
            }
            _ => return Err(self.misplaced(sentence.span)),
        }
        Ok(())
    }

    /// A row, or an answer to the last one.
    fn entry(&mut self, word: &str, arguments: &[Expr<'_>], span: Span) -> Result<(), Flaw> {
        let expected = |what: &str| Flaw::input(span, format!("expected {what}"));
        let count = match word {
            "call" => 0,
            "answer" => 1,
            _ => arguments.len() - 1,
        };
        let rank = |it: &Expr<'_>| {
            if let Form::Number(digits) = it.form { digits.parse().ok() } else { None }
        };
        let measure: Option<Measure> = arguments[..count].iter().map(rank).collect();
        let (measure, terms) =
            (measure.ok_or_else(|| expected("a rank of 32 bits"))?, &arguments[count..]);
        if word == "answer" {
            let values = terms.iter().map(|it| self.term(it)).collect::<Result<_, _>>()?;
            let row = self.tables.last_mut().and_then(|it| it.last_mut()).filter(|it| it.is_open());
            row.ok_or_else(|| expected("`call` before `answer`"))?
                .answers
                .push(Answer { rank: measure[0], values });
            return Ok(());
        }
        let [atom] = terms else { return Err(expected("one atom")) };
        let (Expr { form: Form::Name(name), span }, parts) = spine(atom) else {
            return Err(expected("an atom"));
        };
        let argument =
            |it: &Expr<'_>| (!matches!(it.form, Form::Wildcard)).then(|| self.term(it)).transpose();
        let arguments = parts.into_iter().map(argument).collect::<Result<_, _>>()?;
        let answers = Vec::from_iter((word == "holds").then(Answer::default));
        let row = Row { predicate: self.spec.resolve(name, *span)?, arguments, measure, answers };
        if row.is_open() != (word == "call") {
            return Err(expected(
                "`call` for an atom with `_`, and `holds` or `fails` for any other",
            ));
        }
        self.tables
            .last_mut()
            .map(|it| it.push(row))
            .ok_or_else(|| expected("`table` before its rows"))
    }

    fn assumption(&mut self, name: &Expr<'_>, theorem: &Expr<'_>) -> Result<(), Flaw> {
        self.lemmas += 1;
        next_number('L', name, self.lemmas)?;
        let found = self
            .spec
            .theorems()
            .iter()
            .rfind(|it| matches!(theorem.form, Form::Name(name) if name == it.name));
        let found = found.ok_or_else(|| {
            Flaw::input(theorem.span, "expected the name of a `Theorem` of the files")
        })?;
        let statement = Importer::new(self.spec, &found.statement).closure(Builtin::Forall);
        self.assumptions.push(found.name.clone());
        self.sections
            .push(Section { table: None, lemmas: vec![Claim { statement, steps: Vec::new() }] });
        Ok(())
    }

    fn lemma(&mut self, name: &Expr<'_>, formula: &Expr<'_>) -> Result<(), Flaw> {
        self.lemmas += 1;
        next_number('L', name, self.lemmas)?;
        let lemma = Claim { statement: self.term(formula)?, steps: Vec::new() };
        match self.sections.last_mut() {
            Some(table) if self.in_table => table.lemmas.push(lemma),
            _ => self.sections.push(Section { table: None, lemmas: vec![lemma] }),
        }
        self.place = Place::InLemma;
        Ok(())
    }

    fn step(&self, rule: Rule, arguments: &[Expr<'_>], span: Span) -> Result<Step, Flaw> {
        let (mut step, mut arguments) = (Step::new(rule), arguments.iter());
        let expected =
            |what: &str| Flaw::input(span, format!("expected {what} after `{}`", rule.name()));
        if rule.is_numbered() {
            let Some(Form::Number(digits)) = arguments.next().map(|it| it.form) else {
                return Err(expected("a number"));
            };
            step.number = digits.parse().map_err(|_| expected("a number of 32 bits"))?;
        }
        if rule.cites() {
            let (lemma, instance) = ascribed(arguments.next().ok_or_else(|| expected("a lemma"))?);
            step.lemma = numbered('L', lemma)?;
            step.instance = instance.map(|it| self.ty(it)).transpose()?;
        }
        if !rule.terms().contains(&arguments.len()) {
            return Err(expected(match (*rule.terms().start(), *rule.terms().end()) {
                (_, 0) => "no term",
                (_, 1) => "one term",
                _ => "at least one term",
            }));
        }
        step.terms = arguments.map(|term| self.term(term)).collect::<Result<_, _>>()?;
        Ok(step)
    }

    fn term(&self, term: &Expr<'_>) -> Result<Term, Flaw> {
        self.read(term, false)
    }

    /// Converts a term that is β-normal as it is written. A statement of format 1 keeps all its binders.
    fn read(&self, term: &Expr<'_>, is_statement: bool) -> Result<Term, Flaw> {
        enum Job<'a> {
            Read(&'a Expr<'a>),
            Symbol(Symbol, usize),
            Head(Head, usize),
            /// Ends the scope of a name, which then has its outer depth again.
            Bind(&'a ast::Binder<'a>, Option<u32>),
        }
        let (mut jobs, mut results) = (vec![Job::Read(term)], Vec::new());
        let (mut scope, mut depth) = (FxHashMap::<&str, u32>::default(), 0);
        let mut parameters = Vec::new();
        let lambda = if is_statement { Term::written_lambda } else { Term::lambda };
        while let Some(job) = jobs.pop() {
            if self.nodes.replace(self.nodes.get() + 1).is_multiple_of(CHECK_EVERY) && (self.halt)()
            {
                return Err(Flaw::limit(term.span, "the reading was halted"));
            }
            let result = match job {
                Job::Symbol(symbol, width) => {
                    Term::symbol(self.spec, symbol, results.drain(results.len() - width..))
                }
                Job::Head(head, width) => Term::new(head, results.drain(results.len() - width..)),
                Job::Bind(binder, outer) => {
                    depth -= 1;
                    scope.remove(binder.name.text);
                    scope.extend(outer.map(|outer| (binder.name.text, outer)));
                    let body: Term = results.swap_remove(results.len() - 1);
                    if let (2.., Some(ty)) = (self.version, &binder.annotation) {
                        let domain = self.ty(ty)?;
                        let ty = self.types.borrow_mut().function(&[domain], Ty::PROP);
                        let scope = Term::lambda(Annotation::default(), body);
                        results.push(Term::new(Head::Ascription(ty), [scope]));
                        continue;
                    }
                    let annotation = self.annotation(binder, &mut parameters)?;
                    // Parameters are numbered by sentence, and the kernel may pass over known data.
                    let kept = is_statement && body.holds(Holds::FORMULAS)
                        || annotation.ty().is_some_and(|it| !it.is_polymorphic());
                    lambda(if kept { annotation } else { Annotation::default() }, body)
                }
                Job::Read(term) => {
                    let (head, mut parts) = spine(term);
                    let job = match head.form {
                        Form::Name(ASCRIPTION) if parts.len() == 2 => {
                            Job::Head(Head::Ascription(self.ty(parts.remove(1))?), 1)
                        }
                        Form::Name(name) | Form::Variable(name) if scope.contains_key(name) => {
                            Job::Head(Head::Bound(depth - scope[name]), parts.len())
                        }
                        Form::Name(name) => {
                            Job::Symbol(self.spec.resolve(name, head.span)?, parts.len())
                        }
                        Form::Variable(name) if !name.starts_with('T') => {
                            Job::Head(self.capitalised(name, head.span)?, parts.len())
                        }
                        _ if !parts.is_empty() => {
                            return Err(Flaw::input(term.span, "expected a term without redexes"));
                        }
                        Form::Connective(connective, sides) => {
                            parts.extend(sides);
                            Job::Symbol(Builtin::from(connective).symbol(), 2)
                        }
                        Form::Tuple(components) => {
                            parts.extend(components);
                            Job::Symbol(Builtin::Tuple.symbol(), parts.len())
                        }
                        Form::Lambda(binder, body) | Form::Quantified(_, binder, body) => {
                            if let Form::Quantified(quantifier, ..) = head.form {
                                jobs.push(Job::Symbol(Builtin::from(quantifier).symbol(), 1));
                            }
                            parts.push(body);
                            depth += 1;
                            Job::Bind(binder, scope.insert(binder.name.text, depth))
                        }
                        _ => {
                            results.push(self.leaf(head)?);
                            continue;
                        }
                    };
                    jobs.push(job);
                    jobs.extend(parts.into_iter().rev().map(Job::Read));
                    continue;
                }
            };
            results.push(result);
        }
        Ok(results.swap_remove(0))
    }

    /// Converts a type of format 2.
    fn ty(&self, ty: &Expr<'_>) -> Result<Ty, Flaw> {
        let (mut pending, mut results) = (vec![(ty, None)], Vec::new());
        while let Some((ty, root)) = pending.pop() {
            if let Some((label, width)) = root {
                let parts = results.split_off(results.len() - width);
                results.push(self.types.borrow_mut().make(label, &parts));
                continue;
            }
            if let Form::Variable(name) = ty.form
                && let Some(&known) =
                    number_after('T', name).and_then(|it| self.type_names.get(&it))
            {
                results.push(known);
                continue;
            }
            let (label, parts) = match ty.form {
                Form::Connective(_, sides) => (Some(Label::Node(TypeNode::Arrow)), &sides[..]),
                Form::Tuple(parts) => (Some(Label::Node(TypeNode::Tuple)), parts),
                Form::Apply(head, parts) => (self.constructor(head, parts.len()), parts),
                _ => (self.constructor(ty, 0), &[][..]),
            };
            let message = "expected a type: a constructor with its arguments, a parameter such as `A1`, or the name of one defined above";
            pending.push((
                ty,
                Some((label.ok_or_else(|| Flaw::input(ty.span, message))?, parts.len())),
            ));
            pending.extend(parts.iter().rev().map(|it| (it, None)));
        }
        Ok(results[0])
    }

    fn constructor(&self, head: &Expr<'_>, arity: usize) -> Option<Label> {
        let kinds = self.spec.kinds();
        let (Form::Name(name) | Form::Variable(name)) = head.form else { return None };
        let kind = match (head.form, name.split_once('@')) {
            (Form::Name(_), _) => self.spec.lookup_kind(name)?,
            (_, Some(("P", name))) => KindId(kinds.iter().position(|it| &*it.name == name)?),
            (_, Some((place, predicate))) => {
                let (clause, number) = place.split_once('A')?;
                let (clause, number) = (number_after('C', clause)?, number.parse::<u32>().ok()?);
                let (clause, number) = (clause as usize - 1, number.checked_sub(1)? as usize);
                return Some(Label::Hidden {
                    predicate: self.spec.lookup(predicate)?,
                    clause,
                    number,
                });
            }
            _ => {
                let number =
                    number_after('A', name).filter(|&it| it <= MAX_PARAMETER && arity == 0);
                return Some(Label::Node(TypeNode::Parameter(number? as usize - 1)));
            }
        };
        (kinds[kind.0].arity == arity).then_some(Label::Node(TypeNode::Named(kind)))
    }

    fn leaf(&self, leaf: &Expr<'_>) -> Result<Term, Flaw> {
        let literal = |literal| Term::atom(Head::Literal(literal));
        let term = match leaf.form {
            Form::Text(text) => Some(literal(Literal::Text(text.into()))),
            Form::Number(digits) => digits.parse().ok().map(Literal::Number).map(literal),
            Form::Variable(name) => {
                number_after('T', name).and_then(|it| self.abbreviations.get(&it)).cloned()
            }
            _ => None,
        };
        term.ok_or_else(|| {
            Flaw::input(leaf.span, "expected a term, or the name of one defined above")
        })
    }

    fn capitalised(&self, name: &str, span: Span) -> Result<Head, Flaw> {
        let head = match name.split_once('@') {
            Some((name, predicate)) => {
                let predicate = self.spec.resolve(predicate, span)?;
                variable_name(name).map(|name| Head::Parameter(name, predicate))
            }
            None => number_after('N', name)
                .map(Head::Nominal)
                .or_else(|| self.relation(name))
                .or(variable_name(name).map(Head::variable)),
        };
        let message = "expected an eigenvariable such as `X` or `Y2`, a nominal such as `N1`, a parameter such as `X@p`, or a relation defined above";
        head.ok_or_else(|| Flaw::input(span, message))
    }

    fn relation(&self, name: &str) -> Option<Head> {
        let relation = self.relations.get(number_after('R', name)? as usize - 1)?;
        Some(Head::Relation(Rc::clone(relation)))
    }

    fn annotation<'t>(
        &self,
        binder: &ast::Binder<'t>,
        parameters: &mut Vec<&'t str>,
    ) -> Result<Annotation, Flaw> {
        let Some(ty) = &binder.annotation else { return Ok(Annotation::default()) };
        let ty = Some(self.spec.read_type(ty, parameters)?);
        Ok(Annotation(Some(Rc::new(Binder { name: binder.name.text.into(), ty }))))
    }
}

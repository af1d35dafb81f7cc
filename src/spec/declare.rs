//! `Kind`, `Type`, `Define` and `#transitions`: the commands that extend a specification.

use std::sync::Arc;

use bumpalo::Bump;

use super::elaborate::Spanned;
use super::tree::Builder;
use super::types::{Kind, KindId, Type, TypeNode, kind_arity};
use super::{Builtin, Clauses, Declaration, Definition, Flavour, Loader, Spec, Symbol, Traits};
use super::{MAX_ARITY, MAX_SYMBOLS, PRELUDE, hazards, polarity, traits};
use crate::syntax::ast::{self, EMPTY_LIST, Expr, Name};
use crate::syntax::aut::Aut;
use crate::syntax::{Cause, Flaw, Parser, Source};

impl Spec {
    /// The built-ins and the prelude.
    pub fn new() -> Spec {
        let mut spec = Spec {
            kinds: Vec::new(),
            kind_names: Default::default(),
            symbols: Vec::new(),
            symbol_names: Default::default(),
            prelude: (0, 0),
            theorems: Vec::new(),
            olist: None,
            comparisons: usize::MAX.into(),
        };
        for name in TypeNode::PRIMITIVES {
            spec.add_kind(name, 0);
        }
        let arena = Bump::new();
        for builtin in Builtin::ALL {
            let (name, ty, traits) = builtin.description();
            let ty = Parser::new(&arena, ty, 0).ty();
            let ty = ty.and_then(|ty| spec.read_type(&ty, &mut Vec::new()));
            let ty = ty.expect("the types of the built-ins are well formed");
            spec.add_symbol(Declaration { name: name.into(), ty, traits, definition: None });
        }
        let mut loader = Loader::default();
        loader.push_text(Source::new("prelude", PRELUDE));
        assert!(loader.next(&mut spec).is_none(), "the prelude holds only sound declarations");
        spec.prelude = (spec.kinds.len(), spec.symbols.len());
        spec
    }

    /// A specification with these declarations, which must be faultless.
    #[cfg(test)]
    pub fn of(text: &str) -> Spec {
        let (mut spec, mut loader) = (Spec::new(), Loader::default());
        loader.push_text(Source::new("test", text));
        while let Some(request) = loader.next(&mut spec) {
            request.unwrap();
        }
        spec
    }

    fn add_kind(&mut self, name: &str, arity: usize) {
        self.kind_names.insert(name.into(), KindId(self.kinds.len()));
        self.kinds.push(Kind { name: name.into(), arity });
    }

    fn add_symbol(&mut self, declaration: Declaration) {
        self.symbol_names.insert(declaration.name.clone(), Symbol(self.symbols.len() as u32));
        self.symbols.push(declaration);
    }

    /// Declares Abella's `o`, and lets `olist` stand for the prelude's `list` of it.
    pub(super) fn declare_object_types(&mut self) {
        if self.lookup_kind("o").is_none() {
            self.add_kind("o", 0);
        }
        let list = self.kinds.iter().position(|it| &*it.name == "list").map(KindId);
        self.olist = list.zip(self.lookup_kind("o")).map(<[_; 2]>::from);
    }

    /// Drops from a `Kind` or a `Type` the names that a file has declared just so, as Abella does.
    pub(super) fn drop_repeated(&self, command: &mut ast::Command<'_>) {
        match command {
            ast::Command::Kind(names, kind) => names.retain(|name| {
                let old = self.lookup_kind(name.text).filter(|it| it.0 >= self.prelude.0);
                old.is_none_or(|it| kind_arity(kind).ok() != Some(self.kinds[it.0].arity))
            }),
            ast::Command::Type(names, ty) => {
                let Ok(ty) = self.read_type(ty, &mut Vec::new()) else { return };
                let labels = |ty: &Type| {
                    Vec::from_iter(ty.root().nodes().map(|it| (*it.label(), it.children().count())))
                };
                names.retain(|name| {
                    let old = self.lookup(name.text).filter(|it| it.index() >= self.prelude.1);
                    old.is_none_or(|it| {
                        self[it].definition.is_some() || labels(&self[it].ty) != labels(&ty)
                    })
                });
            }
            _ => {}
        }
    }

    pub(super) fn declare_kinds(
        &mut self,
        names: &[Name<'_>],
        kind: &Expr<'_>,
    ) -> Result<(), Flaw> {
        let arity = kind_arity(kind)?;
        for name in names {
            let taken =
                |&id: &KindId| id.0 >= self.prelude.0 || TypeNode::Named(id) == TypeNode::PROP;
            if self.kind_names.get(name.text).is_some_and(taken) {
                let message = format!("expected a new name, but the type `{}` exists", name.text);
                return Err(Flaw::definition(name.span, message));
            }
            self.add_kind(name.text, arity);
        }
        Ok(())
    }

    pub(super) fn declare_constants(
        &mut self,
        names: &[Name<'_>],
        written: &Expr<'_>,
    ) -> Result<(), Flaw> {
        let mut parameters = Vec::new();
        let ty = self.read_type(written, &mut parameters)?;
        // Terms carry no types at run time. That is sound as long as the type of a term determines
        // the types of its parts. Where the result type is a bare parameter, each use is checked too.
        for (number, parameter) in parameters.iter().enumerate() {
            if !ty.target().nodes().any(|node| *node.label() == TypeNode::Parameter(number)) {
                let message =
                    format!("expected the type variable `{parameter}` in the result type too");
                return Err(
                    self.mistaken_parameter(parameter, Flaw::definition(written.span, message))
                );
            }
        }
        names.iter().try_for_each(|name| self.declare(name, ty.clone(), None))
    }

    fn declare(
        &mut self,
        name: &Name<'_>,
        ty: Type,
        definition: Option<Definition>,
    ) -> Result<(), Flaw> {
        if let Some(old) = self.lookup(name.text)
            && !(Builtin::ALL.len()..self.prelude.1).contains(&old.index())
        {
            let (text, old) = (name.text, self.show_type(&self[old].ty));
            let message =
                format!("expected a new name, but `{text}` is declared with the type `{old}`");
            return Err(Flaw::definition(name.span, message));
        }
        if ty.arity() > MAX_ARITY {
            return Err(Flaw::limit(name.span, format!("expected at most {MAX_ARITY} arguments")));
        }
        if self.symbols.len() == MAX_SYMBOLS {
            return Err(Flaw::limit(name.span, format!("expected at most {MAX_SYMBOLS} names")));
        }
        self.add_symbol(Declaration {
            name: name.text.into(),
            ty,
            traits: Traits::NONE,
            definition,
        });
        if matches!(name.text, "nil" | "::") {
            self.choose_empty_list();
        }
        Ok(())
    }

    /// Lets `[]` be `nil` if that ends the lists of `::`. If `nil` has become something else, such
    /// as a process, `[]` keeps its constant, which is from then on printed so.
    fn choose_empty_list(&mut self) {
        let (Some(nil), Some(cons)) = (self.lookup("nil"), self.lookup("::")) else { return };
        if self[nil].ty.root().label() == self[cons].ty.target().label() {
            self.symbol_names.insert(EMPTY_LIST.into(), nil);
        } else if let Some(empty) = self.lookup(EMPTY_LIST).filter(|&it| it != nil) {
            self.symbols[empty.index()].name = EMPTY_LIST.into();
        }
    }

    /// The constants for which brackets stand: that of the empty list, and `::`.
    pub fn list_constants(&self) -> Option<(Symbol, Symbol)> {
        self.lookup(EMPTY_LIST).zip(self.lookup("::"))
    }

    /// Whether this is the `not` of the prelude, which stands for an implication.
    pub(super) fn is_negation(&self, symbol: Symbol) -> bool {
        symbol.index() < self.prelude.1 && &*self[symbol].name == "not"
    }

    /// Adds a block of mutually recursive predicates. If any part of it is faulty, none of them
    /// can be searched.
    pub(super) fn define(
        &mut self,
        ast::Block { nested, declarations, clauses }: &ast::Block<'_>,
        source: &Arc<Source>,
        warnings: &mut Vec<Flaw>,
    ) -> Result<(), Vec<Flaw>> {
        let block = Symbol(self.symbols.len() as u32);
        let keyword = declarations.iter().find_map(|declaration| declaration.keyword);
        let priorities = nested.then(|| priorities(declarations)).flatten();
        let declare = |(place, declaration)| match priorities.as_ref().map(|it| it[place]) {
            Some(priority) => self.declare_predicate(
                declaration,
                block,
                Some(Flavour::of(priority)),
                Some(priority),
            ),
            None => self.declare_predicate(declaration, block, keyword, None),
        };
        collect(declarations.iter().enumerate().map(declare))?;
        let clauses = collect(clauses.iter().map(|clause| self.clause_in(block, clause)))?;
        warnings.extend(clauses.iter().flat_map(|clause| clause.1.singletons(self)));
        warnings.extend(clauses.iter().flat_map(|clause| clause.1.negated_wildcards()));
        let stratified = polarity::check_block(self, block, &clauses).map_err(|flaw| vec![flaw]);
        traits::infer(self, block, &clauses);
        let hazards = hazards::of_block(self, block, clauses.iter().map(|it| &it.1.formula));
        let mut sorted = vec![Vec::new(); declarations.len()];
        for (symbol, clause) in clauses {
            sorted[symbol.index() - block.index()].push(Arc::new(clause.formula.within(source)));
        }
        let definitions =
            self.symbols[block.index()..].iter_mut().flat_map(|it| &mut it.definition);
        for (definition, clauses) in definitions.zip(sorted) {
            (definition.clauses, definition.stratified) =
                (Some(Clauses::new(clauses)), stratified.is_ok());
            definition.hazards = hazards;
        }
        stratified
    }

    /// Defines the transitions and the initial state of a file, each as a block of its own.
    pub(super) fn define_system(
        &mut self,
        [step, start]: &[Name<'_>; 2],
        file: Aut,
    ) -> Result<(), Flaw> {
        let (state, initial) = (TypeNode::NAT, file.initial);
        self.define_facts(step, &[state, TypeNode::STRING, state], |it| {
            Clauses::of_transitions(it, file)
        })?;
        self.define_facts(start, &[state], |it| Clauses::of_state(it, initial))
    }

    fn define_facts(
        &mut self,
        name: &Name<'_>,
        arguments: &[TypeNode],
        facts: impl FnOnce(Symbol) -> Clauses,
    ) -> Result<(), Flaw> {
        let (mut ty, predicate) = (Builder::new(), Symbol(self.symbols.len() as u32));
        for &argument in arguments {
            ty.push(TypeNode::Arrow, 2);
            ty.push(argument, 0);
        }
        ty.push(TypeNode::PROP, 0);
        let clauses = Some(facts(predicate));
        let definition = Definition { clauses, stratified: true, ..Definition::new(predicate) };
        self.declare(name, ty.finish(), Some(definition))
    }

    fn declare_predicate(
        &mut self,
        declaration: &ast::Declaration<'_>,
        block: Symbol,
        block_keyword: Option<Flavour>,
        priority: Option<u32>,
    ) -> Result<(), Flaw> {
        let mut parameters = Vec::new();
        let ty = self.read_type(&declaration.ty, &mut parameters)?;
        if !ty.is_predicate() {
            let message = "expected the type of a predicate, which ends in `prop`";
            let flaw = Flaw::definition(declaration.ty.span, message);
            return Err(match *ty.target().label() {
                TypeNode::Parameter(number) => self.mistaken_parameter(parameters[number], flaw),
                _ => flaw.advise("a result is one more argument, so write `-> prop` after it"),
            });
        }
        let tabled = declaration.keyword.is_some() || priority.is_some();
        let definition = Definition { block_keyword, priority, tabled, ..Definition::new(block) };
        self.declare(&declaration.name, ty, Some(definition))?;
        if declaration.keyword.is_some() && declaration.keyword != block_keyword {
            let message = "expected one kind of fixed point in a block, \
                           found both `inductive` and `coinductive`; write `Define nested` \
                           if they are to alternate, with the outermost first";
            return Err(Flaw::definition(declaration.name.span, message));
        }
        Ok(())
    }

    fn clause_in(
        &self,
        block: Symbol,
        clause: &ast::Clause<'_>,
    ) -> Result<(Symbol, Spanned), Flaw> {
        let (symbol, checked) = self.clause(clause)?;
        if symbol < block {
            let name = &self[symbol].name;
            let message =
                format!("expected a clause for a predicate of this `Define`, found `{name}`");
            return Err(Flaw::definition(clause.head.span, message).because(Cause::Head));
        }
        Ok((symbol, checked))
    }
}

/// The [priority](Definition::priority) of each predicate of a nested block, unless all are of one kind.
/// One without a keyword has that of the one before.
fn priorities(declarations: &[ast::Declaration<'_>]) -> Option<Vec<u32>> {
    let keywords = declarations.iter().scan(None, |last, it| {
        *last = it.keyword.or(*last);
        *last
    });
    let (keywords, mut priority) = (Vec::from_iter(keywords), 0);
    let rising = keywords.into_iter().rev().map(|keyword| {
        priority += u32::from(Flavour::of(priority) != keyword);
        priority
    });
    let mut priorities = Vec::from_iter(rising);
    priorities.reverse();
    (priorities.first() != priorities.last()).then_some(priorities)
}

/// All the values, or else all the flaws.
fn collect<T>(results: impl Iterator<Item = Result<T, Flaw>>) -> Result<Vec<T>, Vec<Flaw>> {
    let mut flaws = Vec::new();
    let values =
        results.filter_map(|result| result.map_err(|flaw| flaws.push(flaw)).ok()).collect();
    if flaws.is_empty() { Ok(values) } else { Err(flaws) }
}

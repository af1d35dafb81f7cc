//! From syntax trees to [`Formula`]s: names are resolved and types inferred, from the top down.

use std::collections::BTreeSet;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::formula::{Instance, Variable};
use super::infer::{Inference, Ty};
use super::tree::Builder;
use super::types::{Type, TypeNode};
use super::{Builtin, Formula, Literal, MAX_ARITY, Node, Spec, Symbol, VariableId, polarity};
use crate::syntax::ast::{Binder, Clause, Expr, Form, Quantifier};
use crate::syntax::{Cause, Diagnostic, Flaw, Parser, Source, Span};

/// A formula, and the span of each of its nodes.
pub(super) struct Spanned {
    pub formula: Formula,
    pub spans: Vec<Span>,
}

impl Spec {
    /// Checks a goal or the statement of a theorem.
    pub(super) fn goal(&self, goal: &Expr<'_>) -> Result<Formula, Flaw> {
        let mut elaborator = Elaborator::new(self);
        elaborator.run(Job::Check(goal, elaborator.prop))?;
        let goal = elaborator.finish()?;
        polarity::check_goal(self, &goal)?;
        Ok(goal.formula)
    }

    /// Reads a text that is one goal.
    pub fn parse_goal(&self, source: &std::sync::Arc<Source>) -> Result<Formula, Diagnostic> {
        let arena = Bump::new();
        let goal = Parser::new(&arena, source.text(), 0).lone_term();
        goal.and_then(|goal| self.goal(&goal))
            .map(|it| it.within(source))
            .map_err(|flaw| self.explain(source, flaw))
    }

    /// Reads a text that is one term of any type.
    pub fn parse_term(&self, source: &std::sync::Arc<Source>) -> Result<Formula, Diagnostic> {
        self.read_term(source, |term| self.term(term))
    }

    /// Like [`Self::parse_term`], with the most general type of the term.
    pub(super) fn parse_typed_term(
        &self,
        source: &std::sync::Arc<Source>,
    ) -> Result<(Formula, Type), Diagnostic> {
        self.read_term(source, |term| {
            let (formula, ty) = self.infer(term)?;
            Ok((
                formula,
                ty.ok_or_else(|| Flaw::limit(term.span, "the type of this term is too large"))?,
            ))
        })
    }

    fn read_term<T>(
        &self,
        source: &std::sync::Arc<Source>,
        check: impl Fn(&Expr<'_>) -> Result<T, Flaw>,
    ) -> Result<T, Diagnostic> {
        let arena = Bump::new();
        let term = Parser::new(&arena, source.text(), 0).lone_term();
        term.and_then(|term| check(&term)).map_err(|flaw| self.explain(source, flaw))
    }

    /// Checks a term of any type.
    pub(super) fn term(&self, term: &Expr<'_>) -> Result<Formula, Flaw> {
        self.infer(term).map(|it| it.0)
    }

    /// Checks a term, and gives its type in words.
    pub(super) fn typed_term(&self, term: &Expr<'_>) -> Result<(Formula, String), Flaw> {
        let (formula, ty) = self.infer(term)?;
        Ok((formula, ty.map_or_else(|| "…".to_owned(), |ty| self.show_type(&ty))))
    }

    /// Checks a term, and gives its type unless that is too large.
    fn infer(&self, term: &Expr<'_>) -> Result<(Formula, Option<Type>), Flaw> {
        let mut elaborator = Elaborator::new(self);
        let any = elaborator.types.unknown();
        elaborator.run(Job::Check(term, any))?;
        let ty = elaborator.types.generalise(any);
        Ok((elaborator.finish()?.formula, ty))
    }

    /// Checks a clause, and says which symbol is at its head.
    pub(super) fn clause(&self, clause: &Clause<'_>) -> Result<(Symbol, Spanned), Flaw> {
        let (head, arguments) = spine(&clause.head);
        if let Form::Quantified(Quantifier::Nabla, ..) = head.form {
            let message = "linc has no `nabla` in the head of a clause";
            return Err(Flaw::definition(head.span, message));
        }
        let Form::Name(name) = head.form else {
            return Err(Flaw::definition(
                head.span,
                "expected a predicate as the head of a clause",
            )
            .because(Cause::Head));
        };
        let symbol = self.resolve(name, head.span)?;
        let mut elaborator = Elaborator::new(self);
        elaborator.emit(Node::Clause, 2, clause.head.span);
        let ty = elaborator.types.rigid(&self[symbol].ty);
        elaborator.emit(Node::Symbol(symbol), arguments.len(), head.span);
        elaborator.apply(ty, &arguments, elaborator.prop, clause.head.span).map_err(|flaw| {
            self.misapplied(flaw, (head, Some(symbol)), &arguments, Some(TypeNode::PROP))
        })?;
        elaborator.drain()?;
        for argument in arguments {
            if let Form::Variable(_) | Form::Wildcard = argument.form {
                elaborator.allow_predicate(argument);
            }
        }
        let truth = Expr { span: clause.head.span, form: Form::Name("true") };
        elaborator.run(Job::Check(clause.body.as_ref().unwrap_or(&truth), elaborator.prop))?;
        Ok((symbol, elaborator.finish()?))
    }

    pub fn resolve(&self, name: &str, span: Span) -> Result<Symbol, Flaw> {
        self.lookup(name).ok_or_else(|| self.unknown_symbol(name, span))
    }
}

/// The head of an application, and all its arguments.
pub fn spine<'a>(mut term: &'a Expr<'a>) -> (&'a Expr<'a>, Vec<&'a Expr<'a>>) {
    let mut arguments = Vec::new();
    while let Form::Apply(head, last) = term.form {
        arguments.extend(last.iter().rev());
        term = head;
    }
    arguments.reverse();
    (term, arguments)
}

enum Job<'a> {
    Check(&'a Expr<'a>, Ty),
    /// Emits a node without children, which is not written.
    Leaf(Node, Span),
    /// The scope of a binder ends, and its name means again what it meant before.
    Restore(&'a str, Option<VariableId>),
}

struct Draft<'a> {
    name: &'a str,
    span: Span,
    ty: Ty,
    free: bool,
    /// The logic is first-order: only abstractions and the arguments of a head range over formulas.
    may_hold_prop: bool,
}

struct Elaborator<'a> {
    spec: &'a Spec,
    types: Inference,
    prop: Ty,
    jobs: Vec<Job<'a>>,
    builder: Builder<Node>,
    spans: Vec<Span>,
    variables: Vec<Draft<'a>>,
    scope: FxHashMap<&'a str, VariableId>,
    /// The type variables written in annotations, and the unknowns that they stand for.
    annotations: (Vec<&'a str>, Vec<Ty>),
    /// What stands for each type parameter at each use of a polymorphic symbol.
    instances: Vec<(Symbol, Ty)>,
    /// The uses of constants whose result type is a bare parameter, with what stands for that.
    open_results: Vec<(Symbol, Ty, Span)>,
    /// The uses of polymorphic tabled predicates, with what stands for their parameters.
    tabled: Vec<(Symbol, Vec<Ty>)>,
    /// The same for all polymorphic predicates, by position.
    parameters: Vec<(usize, Vec<Ty>)>,
}

impl<'a> Elaborator<'a> {
    fn new(spec: &'a Spec) -> Elaborator<'a> {
        let mut types = Inference::default();
        Elaborator {
            spec,
            prop: types.known(TypeNode::PROP, &[]),
            types,
            jobs: Vec::new(),
            builder: Builder::new(),
            spans: Vec::new(),
            variables: Vec::new(),
            scope: FxHashMap::default(),
            annotations: Default::default(),
            instances: Vec::new(),
            open_results: Vec::new(),
            tabled: Vec::new(),
            parameters: Vec::new(),
        }
    }

    fn run(&mut self, job: Job<'a>) -> Result<(), Flaw> {
        self.jobs.push(job);
        self.drain()
    }

    fn drain(&mut self) -> Result<(), Flaw> {
        while let Some(job) = self.jobs.pop() {
            match job {
                Job::Check(term, expected) => self.check(term, expected)?,
                Job::Leaf(node, span) => self.emit(node, 0, span),
                Job::Restore(name, Some(outer)) => _ = self.scope.insert(name, outer),
                Job::Restore(name, None) => _ = self.scope.remove(name),
            }
        }
        Ok(())
    }

    fn emit(&mut self, node: Node, children: usize, span: Span) {
        self.builder.push(node, children);
        self.spans.push(span);
    }

    /// Emits the root of `term`, and leaves jobs for its children.
    fn check(&mut self, term: &'a Expr<'a>, expected: Ty) -> Result<(), Flaw> {
        let (head, mut arguments) = spine(term);
        let (node, ty) = match head.form {
            Form::Name(name) | Form::Variable(name) if self.scope.contains_key(name) => {
                let variable = self.scope[name];
                (Node::Variable(variable), self.variables[variable.0].ty)
            }
            Form::Name(name) => match self.spec.resolve(name, head.span)? {
                not if self.spec.is_negation(not) && arguments.len() <= 1 => {
                    return self.negation(arguments.pop(), expected, term.span);
                }
                symbol => self.symbol(symbol, head.span),
            },
            Form::Variable(name) => self.free_variable(name, head.span),
            Form::Wildcard => self.free_variable("_", head.span),
            Form::Number(digits) => {
                let too_large = |_| Flaw::input(head.span, "expected a number that fits 64 bits");
                let number = Literal::Number(digits.parse().map_err(too_large)?);
                (Node::Literal(number), self.types.known(TypeNode::NAT, &[]))
            }
            Form::Text(text) => {
                (Node::Literal(Literal::Text(text.into())), self.types.known(TypeNode::STRING, &[]))
            }
            _ if !arguments.is_empty() => {
                let function = self.types.unknown();
                self.emit(Node::Redex, arguments.len() + 1, term.span);
                self.apply(function, &arguments, expected, term.span)?;
                self.jobs.push(Job::Check(head, function));
                return Ok(());
            }
            Form::Connective(connective, sides) => {
                arguments.extend(sides);
                self.symbol(Builtin::from(connective).symbol(), head.span)
            }
            Form::Tuple(parts) => {
                arguments.extend(parts);
                (Node::Symbol(Builtin::Tuple.symbol()), self.tuple_constructor(parts.len()))
            }
            Form::Quantified(quantifier, binder, body) => {
                self.expect(self.prop, expected, term.span)?;
                self.emit(Node::Symbol(Builtin::from(quantifier).symbol()), 1, term.span);
                return self.bind(binder, body, self.prop, false).map(drop);
            }
            Form::Lambda(binder, body) => {
                let to = self.types.unknown();
                let from = self.bind(binder, body, to, true)?;
                let ty = self.types.known(TypeNode::Arrow, &[from, to]);
                return self.expect(ty, expected, term.span);
            }
            Form::Apply(..) => unreachable!("the head of a spine is no application"),
        };
        let symbol = if let Node::Symbol(symbol) = node { Some(symbol) } else { None };
        self.emit(node, arguments.len(), head.span);
        self.apply(ty, &arguments, expected, term.span).map_err(|flaw| {
            self.spec.misapplied(flaw, (head, symbol), &arguments, self.types.root(expected))
        })
    }

    /// Emits `G -> false` for `not G`, and `g\ (g -> false)` for a bare `not`.
    fn negation(
        &mut self,
        formula: Option<&'a Expr<'a>>,
        expected: Ty,
        span: Span,
    ) -> Result<(), Flaw> {
        let (premise, ty) = match formula {
            Some(formula) => (Job::Check(formula, self.prop), self.prop),
            None => {
                let (variable, ty) = (VariableId(self.variables.len()), self.prop);
                self.variables.push(Draft {
                    name: "g",
                    span,
                    ty,
                    free: false,
                    may_hold_prop: true,
                });
                self.emit(Node::Lambda(variable), 1, span);
                (
                    Job::Leaf(Node::Variable(variable), span),
                    self.types.known(TypeNode::Arrow, &[ty, ty]),
                )
            }
        };
        self.emit(Node::Symbol(Builtin::Implies.symbol()), 2, span);
        self.jobs.extend([Job::Leaf(Node::Symbol(Builtin::False.symbol()), span), premise]);
        self.expect(ty, expected, span)
    }

    fn symbol(&mut self, symbol: Symbol, span: Span) -> (Node, Ty) {
        let (declared, mut parameters) = (&self.spec[symbol].ty, Vec::new());
        let ty = self.types.instantiate(declared, &mut parameters);
        if let TypeNode::Parameter(number) = *declared.target().label() {
            self.open_results.push((symbol, parameters[number], span));
        }
        if !parameters.is_empty()
            && self.spec[symbol].definition.as_ref().is_some_and(|it| it.tabled)
        {
            self.tabled.push((symbol, parameters.clone()));
        }
        if !parameters.is_empty() && declared.is_predicate() {
            self.parameters.push((self.builder.len(), parameters.clone()));
        }
        self.instances.extend(parameters.into_iter().map(|parameter| (symbol, parameter)));
        (Node::Symbol(symbol), ty)
    }

    fn tuple_constructor(&mut self, length: usize) -> Ty {
        let parts: Vec<Ty> = (0..length).map(|_| self.types.unknown()).collect();
        let tuple = self.types.known(TypeNode::Tuple, &parts);
        self.instances.push((Builtin::Tuple.symbol(), tuple));
        parts.iter().rfold(tuple, |to, &from| self.types.known(TypeNode::Arrow, &[from, to]))
    }

    fn free_variable(&mut self, name: &'a str, span: Span) -> (Node, Ty) {
        let (variable, ty) = (VariableId(self.variables.len()), self.types.unknown());
        self.variables.push(Draft { name, span, ty, free: true, may_hold_prop: false });
        if name != "_" {
            self.scope.insert(name, variable);
        }
        (Node::Variable(variable), ty)
    }

    /// Notes that a variable is a whole argument of the head.
    fn allow_predicate(&mut self, argument: &Expr<'_>) {
        let is_it = |draft: &&mut Draft<'_>| match argument.form {
            Form::Variable(name) => draft.free && draft.name == name,
            _ => draft.span == argument.span,
        };
        if let Some(draft) = self.variables.iter_mut().find(is_it) {
            draft.may_hold_prop = true;
        }
    }

    /// Emits an abstraction, leaves a job for its body, and gives the type of its variable.
    fn bind(
        &mut self,
        binder: &'a Binder<'a>,
        body: &'a Expr<'a>,
        body_type: Ty,
        may_hold_prop: bool,
    ) -> Result<Ty, Flaw> {
        let ty = match &binder.annotation {
            Some(written) => {
                let ty = self.spec.read_type(written, &mut self.annotations.0)?;
                self.types.instantiate(&ty, &mut self.annotations.1)
            }
            None => self.types.unknown(),
        };
        let (name, span) = (binder.name.text, binder.name.span);
        let variable = VariableId(self.variables.len());
        self.variables.push(Draft { name, span, ty, free: false, may_hold_prop });
        self.emit(Node::Lambda(variable), 1, span);
        let outer = self.scope.insert(name, variable);
        self.jobs.extend([Job::Restore(name, outer), Job::Check(body, body_type)]);
        Ok(ty)
    }

    /// Checks that a head of type `head` gives `expected` when it is applied to `arguments`.
    fn apply(
        &mut self,
        head: Ty,
        arguments: &[&'a Expr<'a>],
        expected: Ty,
        span: Span,
    ) -> Result<(), Flaw> {
        if arguments.len() > MAX_ARITY {
            return Err(Flaw::limit(
                span,
                format!("expected at most {MAX_ARITY} arguments or parts"),
            ));
        }
        let (first_job, mut result) = (self.jobs.len(), head);
        for argument in arguments {
            let Some((from, to)) = self.types.split_arrow(result) else {
                // A word such as `and` is the cause, and the number of arguments only its effect.
                if let Form::Name(name) = argument.form
                    && !self.scope.contains_key(name)
                {
                    self.spec.resolve(name, argument.span)?;
                }
                let head = self.show(head);
                let message = format!("expected no more arguments after a head of type `{head}`");
                return Err(Flaw::input(argument.span, message));
            };
            self.jobs.push(Job::Check(argument, from));
            result = to;
        }
        self.jobs[first_job..].reverse();
        self.expect(result, expected, span)
    }

    fn expect(&mut self, found: Ty, expected: Ty, span: Span) -> Result<(), Flaw> {
        if self.types.unify(found, expected) {
            return Ok(());
        }
        let (expected, found) = (self.show(expected), self.show(found));
        let message = format!("expected a term of type `{expected}`, found one of type `{found}`");
        Err(Flaw::input(span, message))
    }

    fn show(&mut self, ty: Ty) -> String {
        self.types.generalise(ty).map_or_else(|| "…".to_owned(), |ty| self.spec.show_type(&ty))
    }

    /// Refuses a constant that could take more arguments than its declaration shows. The type of
    /// `any X` says nothing of that of `X`, so `any X = any a` would give `X` a term of another type.
    fn refuse_casts(&mut self) -> Result<(), Flaw> {
        for &(symbol, result, span) in &self.open_results {
            if let Some(TypeNode::Arrow | TypeNode::Parameter(_)) = self.types.root(result) {
                let (name, ty) =
                    (&self.spec[symbol].name, self.spec.show_type(&self.spec[symbol].ty));
                let message = format!(
                    "the declaration `{name} : {ty}` is refused here, where its result may be a \
                     function: that would hide the type of an argument. Declare a constant for this type"
                );
                return Err(Flaw::definition(span, message));
            }
        }
        Ok(())
    }

    /// The distinct uses of polymorphic symbols at types that may hold formulas.
    fn instances(&self) -> Box<[Instance]> {
        if self.instances.is_empty() {
            return Box::default();
        }
        let prop = self.types.mentions(|node| node == TypeNode::PROP);
        let parameter = self.types.mentions(|node| matches!(node, TypeNode::Parameter(_)));
        let all = self.instances.iter().map(|&(symbol, ty)| Instance {
            symbol,
            at_prop: prop(ty),
            at_parameter: parameter(ty),
        });
        BTreeSet::from_iter(all.filter(|it| it.at_prop || it.at_parameter)).into_iter().collect()
    }

    fn finish(mut self) -> Result<Spanned, Flaw> {
        self.refuse_casts()?;
        let instances = self.instances();
        let specialised = self.tabled.iter().filter(|it| !self.types.are_independent(&it.1));
        let specialised = specialised.map(|it| it.0).collect();
        let mut variables = Vec::with_capacity(self.variables.len());
        for Draft { name, span, ty, free, may_hold_prop } in self.variables {
            let Some(ty) = self.types.generalise(ty) else {
                return Err(Flaw::limit(span, format!("the type of `{name}` is too large")));
            };
            if !may_hold_prop && ty.mentions(|node| node == TypeNode::PROP) {
                let ty = self.spec.show_type(&ty);
                let message = format!(
                    "expected a type without `prop` for the quantified variable `{name}`, found `{ty}`"
                );
                return Err(self.spec.mistaken_variable(name, Flaw::input(span, message)));
            }
            variables.push(Variable { name: name.into(), ty, free });
        }
        let written = |(position, values): (usize, Vec<Ty>)| {
            let values = values.into_iter().map(|it| self.types.generalise(it));
            Some((position, values.collect::<Option<_>>()?))
        };
        let parameters = self.parameters.into_iter().filter_map(written).collect();
        let tree = self.builder.finish();
        let guards = tree.root().nodes().filter(|it| it.is_negative());
        let guards = guards.map(|it| (it.position(), self.spans[it.position()])).collect();
        let formula = Formula {
            variables: variables.into(),
            tree,
            parameters,
            instances,
            specialised,
            guards,
            source: None,
        };
        Ok(Spanned { formula, spans: self.spans })
    }
}

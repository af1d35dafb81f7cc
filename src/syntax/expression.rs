//! Terms and types, by operator precedence on explicit stacks, so that nesting costs no Rust stack.

use bumpalo::Bump;

use super::arithmetic::{MINUS_SIGN, regroup};
use super::ast::{ASCRIPTION, Binder, Connective, EMPTY_LIST, Expr, Form, Name, Quantifier};
use super::lexer::{Token, unescape};
use super::{Flaw, Parser, Span};

/// The most operators and parentheses around a parenthesis.
const DEEPEST: usize = 1 << 21;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Parenthesis,
    Quantifier,
    Implies,
    Or,
    And,
    Not,
    Equal,
    Lambda,
    Tuple,
    Infix,
    Sum,
    Product,
    Apply,
    Atom,
}

/// An operator whose last operand is still being read.
#[derive(Clone, Copy)]
enum Operator<'a> {
    Parenthesis(Span),
    /// With the index of its first element.
    List(Span, usize),
    Not(Span),
    Differs,
    Quantifier(Quantifier, &'a Binder<'a>, Span),
    Lambda(&'a Binder<'a>),
    Connective(Connective),
    Infix(Name<'a>),
    Comparison(Name<'a>),
    /// With the index of its first operand.
    Tuple(usize),
    /// With the index of its head.
    Apply(usize),
}

impl Operator<'_> {
    fn binds(self, name: &str) -> bool {
        matches!(self, Operator::Quantifier(_, it, _) | Operator::Lambda(it) if it.name.text == name)
    }

    fn precedence(self) -> Precedence {
        match self {
            Operator::Parenthesis(_) | Operator::List(..) => Precedence::Parenthesis,
            Operator::Not(_) => Precedence::Not,
            Operator::Differs => Precedence::Equal,
            Operator::Quantifier(..) => Precedence::Quantifier,
            Operator::Connective(Connective::Implies) => Precedence::Implies,
            Operator::Connective(Connective::Or) => Precedence::Or,
            Operator::Connective(Connective::And) => Precedence::And,
            Operator::Connective(Connective::Equal) => Precedence::Equal,
            Operator::Comparison(_) => Precedence::Equal,
            Operator::Lambda(_) => Precedence::Lambda,
            Operator::Tuple(_) => Precedence::Tuple,
            Operator::Infix(_) => Precedence::Infix,
            Operator::Apply(_) => Precedence::Apply,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Grammar {
    Term,
    Type,
}

struct Stacks<'a> {
    arena: &'a Bump,
    operands: Vec<Expr<'a>>,
    operators: Vec<Operator<'a>>,
    /// The token that closes each open parenthesis or bracket.
    closers: Vec<Token<'a>>,
}

impl<'a> Stacks<'a> {
    fn top(&self) -> Option<Precedence> {
        self.operators.last().map(|operator| operator.precedence())
    }

    /// Gives their operands to the operators that bind tighter than `precedence`.
    fn reduce_above(&mut self, precedence: Precedence) {
        while self.top() > Some(precedence) {
            self.reduce();
        }
    }

    fn reduce(&mut self) {
        let Some(operator) = self.operators.pop() else { return };
        let first = match operator {
            Operator::Tuple(first) | Operator::Apply(first) | Operator::List(_, first) => first,
            Operator::Connective(_) | Operator::Infix(_) | Operator::Differs => {
                self.operands.len() - 2
            }
            Operator::Comparison(_) => self.operands.len() - 2,
            _ => self.operands.len() - 1,
        };
        let parts = &*self.arena.alloc_slice_copy(&self.operands[first..]);
        self.operands.truncate(first);
        let span = parts[0].span.to(parts[parts.len() - 1].span);
        let (span, form) = match operator {
            Operator::Parenthesis(open) => (open.to(span), parts[0].form),
            Operator::List(open, _) => (open.to(span), self.list(open, parts).form),
            Operator::Not(sign) => (sign.to(span), self.negation(parts[0])),
            Operator::Differs => {
                let form =
                    Form::Connective(Connective::Equal, self.arena.alloc([parts[0], parts[1]]));
                (span, self.negation(Expr { span, form }))
            }
            Operator::Quantifier(quantifier, binder, keyword) => {
                (keyword.to(span), Form::Quantified(quantifier, binder, &parts[0]))
            }
            Operator::Lambda(binder) => {
                (binder.name.span.to(span), Form::Lambda(binder, &parts[0]))
            }
            Operator::Connective(connective) => {
                (span, Form::Connective(connective, self.arena.alloc([parts[0], parts[1]])))
            }
            Operator::Infix(name) => {
                let head = Expr { span: name.span, form: Form::Name(name.text) };
                (span, Form::Apply(self.arena.alloc(head), parts))
            }
            Operator::Comparison(name) => {
                let head = Expr { span: name.span, form: Form::Name(name.text) };
                let sides = [parts[0], parts[1]].map(|side| regroup(self.arena, side));
                (span, Form::Apply(self.arena.alloc(head), self.arena.alloc(sides)))
            }
            Operator::Tuple(_) => (span, Form::Tuple(parts)),
            Operator::Apply(_) => (span, Form::Apply(&parts[0], &parts[1..])),
        };
        self.operands.push(Expr { span, form });
    }

    /// `formula -> false`.
    fn negation(&self, formula: Expr<'a>) -> Form<'a> {
        let falsity = Expr { span: formula.span, form: Form::Name("false") };
        Form::Connective(Connective::Implies, self.arena.alloc([formula, falsity]))
    }

    /// `a :: b :: []`, whose constructors all stand at the opening bracket.
    fn list(&self, open: Span, elements: &[Expr<'a>]) -> Expr<'a> {
        let cons = &*self.arena.alloc(Expr { span: open, form: Form::Name("::") });
        elements.iter().rfold(Expr { span: open, form: Form::Name(EMPTY_LIST) }, |rest, &first| {
            Expr { span: first.span, form: Form::Apply(cons, self.arena.alloc([first, rest])) }
        })
    }

    /// Begins a parenthesis or a list, which `closer` ends.
    fn open(&mut self, operator: Operator<'a>, closer: Token<'a>, span: Span) -> Result<(), Flaw> {
        if self.operators.len() >= DEEPEST {
            return Err(Flaw::limit(span, format!("expected at most {DEEPEST} levels of nesting")));
        }
        self.operators.push(operator);
        self.closers.push(closer);
        Ok(())
    }

    fn push_binary(&mut self, operator: Operator<'a>) {
        let precedence = operator.precedence();
        self.reduce_above(precedence);
        let to_the_left =
            matches!(precedence, Precedence::Or | Precedence::And | Precedence::Equal);
        if to_the_left && self.top() == Some(precedence) {
            self.reduce();
        }
        self.operators.push(operator);
    }

    /// Starts a tuple or an application at the last operand, or goes on with the current one.
    fn push_variadic(&mut self, operator: fn(usize) -> Operator<'a>) {
        let precedence = operator(0).precedence();
        self.reduce_above(precedence);
        if self.top() != Some(precedence) {
            self.operators.push(operator(self.operands.len() - 1));
        }
    }
}

impl<'a> Parser<'a> {
    /// Reads a term or a formula.
    pub fn term(&mut self) -> Result<Expr<'a>, Flaw> {
        self.expression(Grammar::Term)
    }

    /// Reads a type or a kind.
    pub fn ty(&mut self) -> Result<Expr<'a>, Flaw> {
        self.expression(Grammar::Type)
    }

    fn expression(&mut self, grammar: Grammar) -> Result<Expr<'a>, Flaw> {
        let (operands, operators, closers) = Default::default();
        let mut stacks = Stacks { arena: self.arena, operands, operators, closers };
        loop {
            let operand = self.operand(grammar, &mut stacks)?;
            stacks.operands.push(operand);
            if !self.operator(grammar, &mut stacks)? {
                return Ok(stacks.operands[0]);
            }
        }
    }

    /// Reads closing parentheses and then an operator. Gives `false` where the expression ends.
    fn operator(&mut self, grammar: Grammar, stacks: &mut Stacks<'a>) -> Result<bool, Flaw> {
        loop {
            let (token, span) = self.peek()?;
            match (grammar, token) {
                (_, Token::Connective(connective @ Connective::Implies))
                | (Grammar::Term, Token::Connective(connective)) => {
                    stacks.push_binary(Operator::Connective(connective));
                }
                (Grammar::Term, Token::Infix(text)) => {
                    stacks.push_binary(Operator::Infix(Name { text, span }));
                }
                (Grammar::Term, Token::Colon) if self.ascriptions && !stacks.closers.is_empty() => {
                    self.advance();
                    stacks.reduce_above(Precedence::Parenthesis);
                    let last = stacks.operands.len() - 1;
                    let ty = self.ty()?;
                    stacks.operands[last] = self.ascription(stacks.operands[last], ty)?;
                    continue;
                }
                (Grammar::Term, Token::Differs) => stacks.push_binary(Operator::Differs),
                (Grammar::Term, Token::Comma)
                    if stacks.closers.last() == Some(&Token::CloseList) =>
                {
                    stacks.reduce_above(Precedence::Parenthesis);
                }
                (Grammar::Term, Token::Star) => {
                    stacks.push_binary(Operator::Infix(Name { text: "*", span }));
                }
                (Grammar::Term, Token::Comparison(text)) => {
                    // An abstraction is no integer, so in `x\ x #< 3` the comparison is its body.
                    stacks.reduce_above(Precedence::Lambda);
                    let comparison = Operator::Comparison(Name { text, span });
                    match stacks.top() {
                        Some(Precedence::Lambda) => stacks.operators.push(comparison),
                        _ => stacks.push_binary(comparison),
                    }
                }
                (Grammar::Term, Token::Comma) | (Grammar::Type, Token::Star) => {
                    stacks.push_variadic(Operator::Tuple);
                }
                (_, Token::Lower(_) | Token::Upper(_) | Token::Wildcard | Token::Open)
                | (Grammar::Term, Token::Number(_) | Token::Text(_) | Token::Quantifier(_))
                | (Grammar::Term, Token::OpenList | Token::Not) => {
                    stacks.push_variadic(Operator::Apply);
                    return Ok(true);
                }
                _ => {
                    stacks.reduce_above(Precedence::Parenthesis);
                    let close = match stacks.closers.pop() {
                        None => return Ok(false),
                        Some(Token::Close) => self.expect(Token::Close, "`)`")?,
                        Some(closer) => self.expect(closer, "`,` or `]`")?,
                    };
                    stacks.reduce();
                    if let Some(inner) = stacks.operands.last_mut() {
                        inner.span.end = close.end;
                    }
                    continue;
                }
            }
            self.advance();
            return Ok(true);
        }
    }

    /// Reads opening parentheses and binders, and then an atom.
    fn operand(&mut self, grammar: Grammar, stacks: &mut Stacks<'a>) -> Result<Expr<'a>, Flaw> {
        loop {
            let (token, span) =
                self.peek_operand(|name| stacks.operators.iter().any(|it| it.binds(name)))?;
            let form = match (grammar, token) {
                (_, Token::Lower(text)) => Form::Name(text),
                (_, Token::Upper(text)) => Form::Variable(text),
                (_, Token::Wildcard) => Form::Wildcard,
                (Grammar::Term, Token::Infix("-")) => Form::Name(MINUS_SIGN),
                (Grammar::Term, Token::Number(digits)) => Form::Number(digits),
                (Grammar::Term, Token::Text(quoted)) => {
                    Form::Text(self.arena.alloc_str(&unescape(quoted)))
                }
                (_, Token::Open) => {
                    self.advance();
                    if let (Grammar::Term, (Token::Infix(text), sign)) = (grammar, self.peek()?) {
                        self.advance();
                        if text == "-" && self.peek()?.0 != Token::Close {
                            stacks.open(Operator::Parenthesis(span), Token::Close, span)?;
                            return Ok(Expr { span: sign, form: Form::Name(MINUS_SIGN) });
                        }
                        let close = self.expect(Token::Close, "`)` after the operator")?;
                        return Ok(Expr { span: span.to(close), form: Form::Name(text) });
                    }
                    stacks.open(Operator::Parenthesis(span), Token::Close, span)?;
                    continue;
                }
                (Grammar::Term, Token::OpenList) => {
                    self.advance();
                    if let (Token::CloseList, close) = self.peek()? {
                        self.advance();
                        return Ok(Expr { span: span.to(close), form: Form::Name(EMPTY_LIST) });
                    }
                    stacks.open(
                        Operator::List(span, stacks.operands.len()),
                        Token::CloseList,
                        span,
                    )?;
                    continue;
                }
                (Grammar::Term, Token::Not) => {
                    self.advance();
                    stacks.operators.push(Operator::Not(span));
                    continue;
                }
                (Grammar::Term, Token::Quantifier(quantifier)) => {
                    self.advance();
                    loop {
                        self.quantified(|binder| {
                            stacks.operators.push(Operator::Quantifier(quantifier, binder, span))
                        })?;
                        if self.accept(Token::Comma)? {
                            break;
                        }
                    }
                    continue;
                }
                (Grammar::Term, _) => return Err(self.expected("a term")),
                (Grammar::Type, _) => return Err(self.expected("a type")),
            };
            self.advance();
            if let (Grammar::Term, Some(text)) = (grammar, bindable(token))
                && matches!(self.peek()?.0, Token::Backslash | Token::Colon)
            {
                let binder = self.annotated(Name { text, span })?;
                if let (true, Some(ty)) = (self.ascriptions, binder.annotation) {
                    // The name is the end of the term whose type this is.
                    stacks.operands.push(Expr { span, form });
                    stacks.reduce_above(Precedence::Parenthesis);
                    let term = stacks.operands.swap_remove(stacks.operands.len() - 1);
                    return self.ascription(term, ty);
                }
                stacks.operators.push(Operator::Lambda(binder));
                self.expect(Token::Backslash, "`\\` and the body of the abstraction")?;
                continue;
            }
            return Ok(Expr { span, form });
        }
    }

    /// A term with its type, which a parenthesis must end.
    fn ascription(&mut self, term: Expr<'a>, ty: Expr<'a>) -> Result<Expr<'a>, Flaw> {
        if self.peek()?.0 != Token::Close {
            return Err(self.expected("`)` after the type"));
        }
        let head = self.arena.alloc(Expr { span: ty.span, form: Form::Name(ASCRIPTION) });
        Ok(Expr {
            span: term.span.to(ty.span),
            form: Form::Apply(head, self.arena.alloc([term, ty])),
        })
    }

    /// Reads `x` or `(x y : type)` after a quantifier.
    fn quantified(&mut self, mut bind: impl FnMut(&'a Binder<'a>)) -> Result<(), Flaw> {
        let (parenthesised, mut earlier) = (self.accept(Token::Open)?, Vec::new());
        let last = loop {
            let (token, span) = self.peek()?;
            let text =
                bindable(token).ok_or_else(|| self.expected("a variable to bind, then `,`"))?;
            self.advance();
            if !parenthesised || bindable(self.peek()?.0).is_none() {
                break self.annotated(Name { text, span })?;
            }
            earlier.push(Name { text, span });
        };
        if !earlier.is_empty() && last.annotation.is_none() {
            return Err(self.expected("`:` and the type of these variables"));
        }
        if parenthesised {
            self.expect(Token::Close, "`)`")?;
        }
        earlier.into_iter().for_each(|name| bind(self.arena.alloc(Binder { name, ..*last })));
        bind(last);
        Ok(())
    }

    fn annotated(&mut self, name: Name<'a>) -> Result<&'a Binder<'a>, Flaw> {
        let annotation = if self.accept(Token::Colon)? { Some(self.ty()?) } else { None };
        Ok(self.arena.alloc(Binder { name, annotation }))
    }
}

fn bindable<'a>(token: Token<'a>) -> Option<&'a str> {
    match token {
        Token::Lower("true" | "false") => None,
        Token::Lower(text) | Token::Upper(text) => Some(text),
        Token::Wildcard => Some("_"),
        _ => None,
    }
}

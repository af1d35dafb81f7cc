//! The two sides of a comparison of integers.
//!
//! Only there are `+`, `-`, `*`, `div` and `mod` arithmetic, and the left side is read before the
//! comparison is seen. So each side is first read like any term, and then grouped anew.

use bumpalo::Bump;

use super::Span;
use super::ast::{Expr, Form, Name};
use super::expression::Precedence;

/// The signs of the comparisons. None begins with an earlier one.
pub const COMPARISONS: [&str; 6] = ["#=<", "#>=", "#\\=", "#=", "#<", "#>"];

/// The name that a `-` without a left operand is read as. No specification can declare it.
pub const MINUS_SIGN: &str = "- …";

/// A piece of a side, in the order of the text.
#[derive(Clone, Copy)]
enum Piece<'a> {
    /// An operator, by the name of its built-in.
    Operator(Name<'a>),
    /// A term, which may be an argument of the one before it.
    Term(Expr<'a>),
    /// Terms and operators without parentheses around them.
    Sequence(Expr<'a>),
    Close(Span),
}

/// An operator whose right operand is still being read, or a parenthesis.
type Pending<'a> = (Precedence, Name<'a>);

struct Side<'a> {
    arena: &'a Bump,
    /// The next one last.
    pieces: Vec<Piece<'a>>,
    operands: Vec<Expr<'a>>,
    operators: Vec<Pending<'a>>,
}

/// Groups a side of a comparison as arithmetic. What is no arithmetic stays as it is.
pub fn regroup<'a>(arena: &'a Bump, side: Expr<'a>) -> Expr<'a> {
    let (pieces, operands, operators) = (vec![Piece::Sequence(side)], Vec::new(), Vec::new());
    Side { arena, pieces, operands, operators }.read().unwrap_or(side)
}

impl<'a> Side<'a> {
    fn read(mut self) -> Option<Expr<'a>> {
        self.operand()?;
        while let Some(piece) = self.next() {
            let operator = match piece {
                Piece::Operator(operator) => operator,
                Piece::Close(span) => {
                    self.reduce(Precedence::Sum)?;
                    self.operators.pop();
                    self.operands.last_mut()?.span = span;
                    continue;
                }
                Piece::Term(term) | Piece::Sequence(term) => {
                    let (operator, rest) = as_operator(term)?;
                    self.pieces.extend(rest.map(Piece::Term));
                    operator
                }
            };
            let is_sum = matches!(operator.text, "#+" | "#-");
            let precedence = if is_sum { Precedence::Sum } else { Precedence::Product };
            self.reduce(precedence)?;
            self.operators.push((precedence, operator));
            self.operand()?;
        }
        self.reduce(Precedence::Sum)?;
        self.operands.pop()
    }

    /// Reads minus signs and opening parentheses, and then a term with its arguments.
    fn operand(&mut self) -> Option<()> {
        let head = loop {
            match self.next()? {
                Piece::Operator(minus @ Name { text: "#-", span }) => {
                    self.operands.push(Expr { span, form: Form::Number("0") });
                    self.operators.push((Precedence::Apply, minus));
                }
                Piece::Term(group @ Expr { span, form: Form::Apply(..) }) => {
                    self.operators.push((Precedence::Parenthesis, Name { text: "(", span }));
                    self.pieces.push(Piece::Close(span));
                    self.split(group)?;
                }
                Piece::Term(head) => break head,
                _ => return None,
            }
        };
        let mut arguments = Vec::new();
        while let Some(&Piece::Term(argument)) = self.pieces.last()
            && as_operator(argument).is_none()
        {
            arguments.push(argument);
            self.pieces.pop();
        }
        self.operands.push(match arguments.last() {
            None => head,
            Some(last) => self.apply(head.span.to(last.span), head, &arguments),
        });
        Some(())
    }

    /// The next piece that is no sequence.
    fn next(&mut self) -> Option<Piece<'a>> {
        loop {
            match self.pieces.pop()? {
                Piece::Sequence(term)
                    if is_bare_application(term) && self.split(term).is_some() => {}
                Piece::Term(term) | Piece::Sequence(term) => {
                    return Some(match term.form {
                        Form::Name(MINUS_SIGN) => {
                            Piece::Operator(Name { text: "#-", span: term.span })
                        }
                        _ => Piece::Term(term),
                    });
                }
                piece => return Some(piece),
            }
        }
    }

    /// Puts the pieces of an application next, unless its infix operator is not one of arithmetic.
    fn split(&mut self, term: Expr<'a>) -> Option<()> {
        let Form::Apply(head, arguments) = term.form else { return None };
        let (Form::Name(sign), &[left, right], true) = (head.form, arguments, is_infix(term))
        else {
            self.pieces.extend(arguments.iter().rev().chain([head]).copied().map(Piece::Term));
            return Some(());
        };
        // In `X*-1` the two signs have been read as one.
        let operators: &[&str] = match sign {
            "+" => &["#+"],
            "-" => &["#-"],
            "*" => &["#*"],
            "+-" => &["#-", "#+"],
            "--" => &["#-", "#-"],
            "*-" => &["#-", "#*"],
            _ => return None,
        };
        self.pieces.push(Piece::Sequence(right));
        let operator = |&text| Piece::Operator(Name { text, span: head.span });
        self.pieces.extend(operators.iter().map(operator));
        self.pieces.push(Piece::Sequence(left));
        Some(())
    }

    /// Gives their operands to the operators that bind at least as tightly as `precedence`.
    fn reduce(&mut self, precedence: Precedence) -> Option<()> {
        while let Some((_, Name { text, span })) = self.operators.pop_if(|it| it.0 >= precedence) {
            let (right, left) = (self.operands.pop()?, self.operands.pop()?);
            let head = Expr { span, form: Form::Name(text) };
            self.operands.push(self.apply(left.span.to(right.span), head, &[left, right]));
        }
        Some(())
    }

    fn apply(&self, span: Span, head: Expr<'a>, arguments: &[Expr<'a>]) -> Expr<'a> {
        let form = Form::Apply(self.arena.alloc(head), self.arena.alloc_slice_copy(arguments));
        Expr { span, form }
    }
}

/// The operator that a term is after an operand, and what is left of it: `N -1` is `N - 1`.
fn as_operator(term: Expr<'_>) -> Option<(Name<'_>, Option<Expr<'_>>)> {
    let Expr { span, form } = term;
    let (Form::Name(written) | Form::Number(written)) = form else { return None };
    let (text, rest) = match form {
        _ if span.end - span.start != written.len() => return None,
        Form::Name("div") => ("#div", None),
        Form::Name("mod") => ("#mod", None),
        Form::Number(_) => {
            ("#-", Some(Expr { span, form: Form::Number(written.strip_prefix('-')?) }))
        }
        _ => return None,
    };
    Some((Name { text, span }, rest))
}

fn is_infix(term: Expr<'_>) -> bool {
    matches!(term.form, Form::Apply(head, [first, ..]) if first.span.start < head.span.start)
}

/// Whether a term is an application without parentheses around it.
fn is_bare_application(term: Expr<'_>) -> bool {
    let Form::Apply(head, [first, ..]) = term.form else { return false };
    term.span.start == head.span.start.min(first.span.start)
}

//! Commands. Terms and types are in [`super::expression`], and those with `#` in [`super::meta`].

use bumpalo::Bump;

use super::ast::{Block, Clause, Command, Declaration, Expr, Name};
use super::lexer::{Lexer, Token};
use super::{Cause, Flaw, Span, abella};

/// Reads commands from a text into an arena.
pub struct Parser<'a> {
    pub(super) arena: &'a Bump,
    /// Stands after the last token taken.
    lexer: Lexer<'a>,
    /// The next token and the lexer after it, once it has been looked at.
    peeked: Option<(Token<'a>, Span, Lexer<'a>)>,
    /// Stands before the current sentence.
    sentence: Lexer<'a>,
    /// Whether `(t : type)` is a term.
    pub ascriptions: bool,
}

impl<'a> Parser<'a> {
    /// Starts at byte `offset` of `text`.
    pub fn new(arena: &'a Bump, text: &'a str, offset: usize) -> Parser<'a> {
        let lexer = Lexer::new(text, offset);
        Parser { arena, sentence: lexer.clone(), lexer, peeked: None, ascriptions: false }
    }

    /// Where the next command begins.
    pub fn offset(&self) -> usize {
        self.lexer.offset()
    }

    /// Reads the next command, or gives `None` at the end of the text. With `queries`, a formula
    /// is a command too. After an error the parser stands at the command that follows.
    pub fn command(&mut self, queries: bool) -> Option<Result<(Command<'a>, Span), Flaw>> {
        self.sentence = self.lexer.clone();
        let start = self.offset();
        let result = match self.peek() {
            Ok((Token::End, _)) => return None,
            Ok((_, first)) => self
                .sentence(queries)
                .map(|command| (command, Span { start: first.start, end: self.offset() })),
            Err(flaw) => Err(flaw),
        };
        if result.is_err() {
            self.recover(start);
        }
        Some(result.map_err(|flaw| flaw.because(Cause::Syntax)))
    }

    /// Reads a text that is one term; the final dot is optional.
    pub fn lone_term(&mut self) -> Result<Expr<'a>, Flaw> {
        let term = self.term().and_then(|term| {
            self.accept(Token::Dot)?;
            self.expect(Token::End, "the end of the goal").map(|_| term)
        });
        term.map_err(|flaw| flaw.because(Cause::Syntax))
    }

    /// Reads a term and its full stop, or gives `None` at the end of the text.
    pub fn term_and_dot(&mut self) -> Result<Option<Expr<'a>>, Flaw> {
        if self.accept(Token::End)? {
            return Ok(None);
        }
        self.sentence = self.lexer.clone();
        let term = self.term()?;
        self.expect(Token::Dot, "`.`").map(|_| Some(term))
    }

    pub(super) fn peek(&mut self) -> Result<(Token<'a>, Span), Flaw> {
        if let Some((token, span, _)) = self.peeked {
            return Ok((token, span));
        }
        let mut ahead = self.lexer.clone();
        let (token, span) = ahead.next()?;
        self.peeked = Some((token, span, ahead));
        Ok((token, span))
    }

    /// Like [`Self::peek`], but `X#<Y` is a comparison, although a name may end in `#`. The name keeps
    /// its `#` if it may be a constant, or if the sentence has it in a place that leaves no doubt.
    pub(super) fn peek_operand(
        &mut self,
        is_bound: impl Fn(&str) -> bool,
    ) -> Result<(Token<'a>, Span), Flaw> {
        let (token, span) = self.peek()?;
        if let Some((Token::Upper(name) | Token::Lower(name), _, after)) = &self.peeked
            && let Some((stem, lexer)) = after.before_hash(name)
            && !matches!(stem, Token::Lower(stem) if !is_bound(stem))
            && !self.has_whole(token, name)
        {
            self.peeked = Some((stem, Span { end: span.end - 1, ..span }, lexer));
        }
        self.peek()
    }

    /// Whether the sentence has a name that ends in `#` with no comparison after it.
    fn has_whole(&self, token: Token<'a>, name: &'a str) -> bool {
        let mut lexer = self.sentence.clone();
        loop {
            match lexer.next() {
                Ok((Token::Dot | Token::End, _)) => return false,
                Ok((it, _)) if it == token && lexer.before_hash(name).is_none() => return true,
                _ => {}
            }
        }
    }

    /// Takes the token that [`Self::peek`] showed.
    pub(super) fn advance(&mut self) {
        if let Some((_, _, ahead)) = self.peeked.take() {
            self.lexer = ahead;
        }
    }

    pub(super) fn accept(&mut self, wanted: Token<'_>) -> Result<bool, Flaw> {
        let found = self.peek()?.0 == wanted;
        if found {
            self.advance();
        }
        Ok(found)
    }

    pub(super) fn expect(&mut self, wanted: Token<'_>, what: &str) -> Result<Span, Flaw> {
        let (_, span) = self.peek()?;
        if self.accept(wanted)? { Ok(span) } else { Err(self.expected(what)) }
    }

    /// Takes the full stop that ends a command. The first in `1..3` does not.
    fn full_stop(&mut self) -> Result<(), Flaw> {
        let stop = self.expect(Token::Dot, "`.`")?;
        let mut ahead = self.lexer.clone();
        if let Ok((Token::Dot, second)) = ahead.next()
            && second.start == stop.end
            && let Ok((Token::Number(_) | Token::Upper(_) | Token::Open, _)) = ahead.next()
        {
            return Err(Flaw::input(stop.to(second), "expected `.`, found `..`"));
        }
        Ok(())
    }

    /// The complaint that the next token is not `what`.
    pub(super) fn expected(&mut self, what: &str) -> Flaw {
        match self.peek() {
            Ok((Token::End, span)) => {
                Flaw::input(span, format!("expected {what}, found the end of the input"))
            }
            Ok((Token::Text(_), span)) => {
                Flaw::input(span, format!("expected {what}, found a string"))
            }
            Ok((_, span)) => {
                Flaw::input(span, format!("expected {what}, found `{}`", self.lexer.slice(span)))
            }
            Err(flaw) => flaw,
        }
    }

    /// Skips the rest of a faulty command that began at `start`.
    fn recover(&mut self, start: usize) {
        self.peeked = None;
        loop {
            let before = self.lexer.clone();
            match self.lexer.next() {
                Ok((Token::Dot | Token::End, _)) => return,
                Ok((token, _)) if token.begins_command() && before.offset() > start => {
                    self.lexer = before;
                    return;
                }
                _ => {}
            }
        }
    }

    fn sentence(&mut self, queries: bool) -> Result<Command<'a>, Flaw> {
        let (token, span) = self.peek()?;
        if token.begins_command() {
            self.advance();
        }
        // At the prompt, `Set x = a` is a query.
        let foreign = match token {
            Token::Upper(word) if !queries || word == "CoDefine" => {
                self.abella_command(word, span)?
            }
            _ => None,
        };
        if let Some(command) = foreign {
            return self.full_stop().map(|()| command);
        }
        let mut command = match token {
            Token::Keyword("Kind") => {
                Command::Kind(self.separated(Token::Comma, Self::name)?, self.ty()?)
            }
            Token::Keyword("Type") => {
                Command::Type(self.separated(Token::Comma, Self::constant)?, self.ty()?)
            }
            Token::Keyword("Define") => self.definition()?,
            Token::Keyword("Theorem") => {
                let name = self.name()?;
                self.type_parameters()?;
                self.expect(Token::Colon, "`:` and the statement")?;
                Command::Theorem(name, self.term()?, None)
            }
            Token::Hash(name) => self.meta_command(name, span)?,
            _ if queries => Command::Query(self.term()?),
            _ => return Err(self.expected("`Kind`, `Type`, `Define`, `Theorem` or a `#` command")),
        };
        // A command given on the command line may leave its dot out.
        if !(queries && self.accept(Token::End)?) {
            self.full_stop()?;
        }
        if let Command::Theorem(_, _, hint) = &mut command {
            *hint = abella::proof(&mut self.lexer, queries);
        }
        Ok(command)
    }

    pub(super) fn separated<T>(
        &mut self,
        separator: Token<'_>,
        item: fn(&mut Self) -> Result<T, Flaw>,
    ) -> Result<Vec<T>, Flaw> {
        let mut items = vec![item(self)?];
        while self.accept(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn name(&mut self) -> Result<Name<'a>, Flaw> {
        match self.peek()? {
            (Token::Lower(text), span) if !text.starts_with('_') => {
                self.advance();
                Ok(Name { text, span })
            }
            _ => Err(self.expected("a name that begins with a small letter")),
        }
    }

    fn constant(&mut self) -> Result<Name<'a>, Flaw> {
        let (Token::Infix(text), span) = self.peek()? else { return self.name() };
        self.advance();
        Ok(Name { text, span })
    }

    fn definition(&mut self) -> Result<Command<'a>, Flaw> {
        // `nested` is no keyword, and may be the name of a predicate.
        let mut ahead = self.lexer.clone();
        let nested = matches!(ahead.next(), Ok((Token::Lower("nested"), _)))
            && matches!(ahead.next(), Ok((Token::Flavour(_), _)));
        if nested {
            self.name()?;
        }
        Ok(Command::Define(Block { nested, ..self.block()? }))
    }

    pub(super) fn block(&mut self) -> Result<Block<'a>, Flaw> {
        let declarations = self.separated(Token::Comma, Self::declaration)?;
        let clauses = match self.accept(Token::Keyword("by"))? {
            true => {
                self.accept(Token::Semicolon)?;
                self.separated(Token::Semicolon, Self::clause)?
            }
            false => Vec::new(),
        };
        Ok(Block { nested: false, declarations, clauses })
    }

    fn declaration(&mut self) -> Result<Declaration<'a>, Flaw> {
        let mut keyword = None;
        if let (Token::Flavour(flavour), _) = self.peek()? {
            self.advance();
            keyword = Some(flavour);
        }
        let name = self.name()?;
        self.expect(Token::Colon, "`:` and the type of the predicate")?;
        Ok(Declaration { keyword, name, ty: self.ty()? })
    }

    fn clause(&mut self) -> Result<Clause<'a>, Flaw> {
        let head = self.term()?;
        let body = if self.accept(Token::DefinedAs)? { Some(self.term()?) } else { None };
        Ok(Clause { head, body })
    }
}

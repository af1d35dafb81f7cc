//! Finds the names of one command. It reads tokens and not a syntax tree, since the command that is being
//! edited seldom has one.

use super::index::{Command, Entity, FixedPoint, Index, Occurrence};
use super::items::Category;
use super::scopes::{Atom, Opening, Scopes};
use crate::spec::Flavour;
use crate::syntax::ast::Connective;
use crate::syntax::{Lexer, Location, Span, Token};

/// The names that mean arithmetic in a comparison, whatever has been declared.
const ARITHMETIC: [&str; 7] = ["+", "-", "+-", "--", "*-", "div", "mod"];

struct Reader<'a> {
    index: &'a mut Index,
    command: usize,
    text: &'a str,
    /// The last is the end of the command.
    words: Vec<(Token<'a>, Span)>,
    /// The number of the next word.
    at: usize,
}

/// Adds a command to the index.
pub fn read(index: &mut Index, location: &Location) {
    let Span { start, end } = location.span;
    let text = &location.source.text()[..end];
    let (mut lexer, mut words) = (Lexer::new(text, start), Vec::new());
    loop {
        match lexer.next() {
            Ok((Token::End, _)) => break,
            Ok((token @ (Token::Upper(name) | Token::Lower(name)), span)) => {
                // As in `X#<Y`.
                let stem = lexer.before_hash(name);
                match stem.filter(|_| index.lookup(Category::Constant, name).is_none()) {
                    Some((stem, rest)) => {
                        words.push((stem, Span { end: span.end - 1, ..span }));
                        lexer = rest;
                    }
                    None => words.push((token, span)),
                }
            }
            Ok(word) => words.push(word),
            Err(_) => {}
        }
    }
    let last = Span { start: end, end };
    let tokens = words.first().zip(words.last()).map_or(last, |(first, last)| first.1.to(last.1));
    words.push((Token::End, last));
    index.commands.push(Command { location: location.clone(), tokens, types: Vec::new() });
    Reader { command: index.commands.len() - 1, index, text, words, at: 0 }.command();
}

impl<'a> Reader<'a> {
    fn peek(&self) -> Token<'a> {
        self.words[self.at].0
    }

    fn next(&mut self) -> (Token<'a>, Span) {
        let word = self.words[self.at];
        self.at += usize::from(word.0 != Token::End);
        word
    }

    fn accept(&mut self, token: Token<'_>) -> bool {
        let found = self.peek() == token;
        self.at += usize::from(found);
        found
    }

    /// The blanks and comments before a word.
    fn gap(&self, word: usize) -> Span {
        let first = self.index.commands[self.command].location.span.start;
        let start = word.checked_sub(1).map_or(first, |it| self.words[it].1.end);
        Span { start, end: self.words[word].1.start }
    }

    /// The words from one up to the next, with one space for each gap.
    fn written(&self, first: usize) -> String {
        let mut line = String::new();
        for word in first..self.at {
            let (gap, span) = (self.gap(word), self.words[word].1);
            line.extend((word > first && gap.start < gap.end).then_some(' '));
            line.push_str(&self.text[span.start..span.end]);
        }
        line
    }

    fn note(&mut self, entity: usize, span: Span) {
        self.index.occurrences.push(Occurrence { command: self.command, span, entity });
    }

    fn refer(&mut self, category: Category, name: &str, span: Span) {
        self.index.lookup(category, name).into_iter().for_each(|it| self.note(it, span));
    }

    /// Takes the next word if a declaration can have it as its name.
    fn name(&mut self, category: Category) -> Option<Entity> {
        let (Token::Lower(name) | Token::Infix(name)) = self.peek() else { return None };
        let gap = self.gap(self.at);
        Some(Entity { gap, ..Entity::new(name, category, Some(self.command), self.next().1) })
    }

    fn declare(&mut self, entity: Entity) {
        let span = entity.span;
        let entity = self.index.declare(entity);
        self.note(entity, span);
    }

    fn command(&mut self) {
        match self.next().0 {
            Token::Keyword("Kind") => self.declarations(Category::Type),
            Token::Keyword("Type") => self.declarations(Category::Constant),
            Token::Keyword("Define") => self.block(None),
            Token::Upper("CoDefine") => self.block(Some(Flavour::Coinductive)),
            Token::Keyword("Theorem") => self.theorem(),
            Token::Hash("transitions") => self.transitions(),
            Token::Hash("debug" | "time" | "equivariant") => {}
            Token::Hash(_) | Token::Upper("Query") => self.clauses(),
            Token::Upper("Split" | "Show") => self.citation(),
            Token::Upper("Close") => {
                self.ty();
                while self.accept(Token::Comma) {
                    self.ty();
                }
            }
            Token::Upper(_) => {}
            // A clause that a stray full stop has parted from its `Define`.
            _ => {
                self.at = 0;
                self.clauses();
            }
        }
    }

    /// Reads a type, and gives it as it is written.
    fn ty(&mut self) -> String {
        let (first, mut depth) = (self.at, 0);
        loop {
            match self.words[self.at] {
                (Token::Lower(name), span) => self.refer(Category::Type, name, span),
                (Token::Open, _) => depth += 1,
                (Token::Close, _) if depth > 0 => depth -= 1,
                (Token::Upper(_) | Token::Wildcard | Token::Star, _) => {}
                (Token::Connective(Connective::Implies), _) => {}
                _ => break,
            }
            self.at += 1;
        }
        let stretch = self.gap(first).to(self.gap(self.at));
        self.index.commands[self.command].types.push(stretch);
        self.written(first)
    }

    /// The rest of a `Kind` or a `Type`.
    fn declarations(&mut self, category: Category) {
        let mut names = Vec::from_iter(self.name(category));
        while self.accept(Token::Comma) {
            names.extend(self.name(category));
        }
        let signature = self.ty();
        for name in names {
            self.declare(Entity { signature: signature.clone(), ..name });
        }
    }

    /// The rest of a `Define`, whose predicates may all have the keyword `implied`.
    fn block(&mut self, implied: Option<Flavour>) {
        let is_nested = matches!(
            self.words[self.at..],
            [(Token::Lower("nested"), _), (Token::Flavour(_), _), ..]
        );
        self.at += usize::from(is_nested);
        let mut predicates = Vec::new();
        loop {
            let (gap, mut own) = (self.gap(self.at), implied);
            if let Token::Flavour(flavour) = self.peek() {
                (own, self.at) = (Some(flavour), self.at + 1);
            }
            let Some(name) = self.name(Category::Predicate) else { break };
            self.accept(Token::Colon);
            predicates.push((own, Entity { gap, signature: self.ty(), ..name }));
            if !self.accept(Token::Comma) {
                break;
            }
        }
        let mut governing = predicates.iter().find_map(|it| it.0);
        for (own, predicate) in predicates {
            governing = own.or(governing);
            let fixed_point = Some(FixedPoint { own, governing, is_nested });
            self.declare(Entity { fixed_point, ..predicate });
        }
        self.accept(Token::Keyword("by"));
        self.clauses();
    }

    fn transitions(&mut self) {
        self.next();
        for signature in ["nat -> string -> nat -> prop", "nat -> prop"] {
            let Some(name) = self.name(Category::Predicate) else { return };
            let fixed_point = Some(FixedPoint::default());
            self.declare(Entity { signature: signature.to_owned(), fixed_point, ..name });
        }
    }

    fn theorem(&mut self) {
        let name = self.name(Category::Theorem);
        while !matches!(self.next().0, Token::Colon | Token::End) {}
        let first = self.at;
        self.clause();
        let theorem = name.map(|name| Entity { signature: self.written(first), ..name });
        // The proof text is in Abella's language. It has formulas only in an invariant.
        let mut is_induction = false;
        loop {
            match self.next().0 {
                Token::End => break,
                Token::Dot => is_induction = false,
                Token::Lower("induction" | "coinduction") => is_induction = true,
                Token::Lower("with") if is_induction => self.clause(),
                Token::Lower("apply" | "backchain") => self.citation(),
                _ => {}
            }
        }
        theorem.into_iter().for_each(|it| self.declare(it));
    }

    fn citation(&mut self) {
        if let (Token::Lower(name), span) = self.next() {
            self.refer(Category::Theorem, name, span);
        }
    }

    fn clauses(&mut self) {
        self.clause();
        while self.next().0 != Token::End {
            self.clause();
        }
    }

    /// Reads a clause or a goal, up to the token that ends it.
    fn clause(&mut self) {
        let (start, variables) = (self.gap(self.at).start, self.index.entities.len());
        let mut scopes = Scopes::default();
        scopes.atom.first = self.index.occurrences.len();
        while !matches!(self.peek(), Token::Semicolon | Token::Dot | Token::End) {
            self.word(&mut scopes);
        }
        let clause = Span { start, end: self.words[self.at].1.start };
        scopes.end(Opening::Parenthesis, clause.end);
        for variable in &mut self.index.entities[variables..] {
            (variable.clause, variable.scope) = (clause, clause);
        }
        for (variable, end) in scopes.ended {
            let variable = &mut self.index.entities[variable];
            variable.scope = Span { start: variable.span.end, end };
        }
    }

    /// Reads a word of a formula, or a binder.
    fn word(&mut self, scopes: &mut Scopes<'a>) {
        let ((token, span), noted) = (self.next(), self.index.occurrences.len());
        let mut connective = |loosest| {
            scopes.end(loosest, span.start);
            scopes.atom = Atom { first: noted, is_arithmetic: false };
        };
        match token {
            Token::DefinedAs => connective(Opening::Parenthesis),
            Token::Connective(Connective::Equal) | Token::Differs => connective(Opening::Lambda),
            Token::Connective(_) => connective(Opening::Not),
            Token::Comma if scopes.is_in_list() => scopes.end(Opening::Quantifier, span.start),
            Token::Open => scopes.open(Opening::Parenthesis, noted),
            Token::OpenList => scopes.open(Opening::List, noted),
            Token::Not => scopes.open(Opening::Not, noted),
            Token::Close | Token::CloseList => scopes.close(span.start),
            Token::Quantifier(_) => self.quantified(scopes),
            Token::Comparison(_) => self.comparison(scopes),
            Token::Lower(_) | Token::Upper(_) | Token::Wildcard
                if matches!(self.peek(), Token::Backslash | Token::Colon) =>
            {
                self.bind(scopes, Opening::Lambda, span);
            }
            Token::Lower(name) | Token::Infix(name)
                if scopes.atom.is_arithmetic && ARITHMETIC.contains(&name) => {}
            Token::Lower(name) | Token::Upper(name) if scopes.names.contains_key(name) => {
                self.note(scopes.names[name], span);
            }
            Token::Lower(name) | Token::Infix(name) => self.refer(Category::Constant, name, span),
            Token::Upper(name) => _ = scopes.names.insert(name, self.variable(span)),
            _ => {}
        }
    }

    /// Takes back the operators on the left of a comparison, which have turned out to be arithmetic.
    fn comparison(&mut self, scopes: &mut Scopes<'a>) {
        let Index { occurrences, entities, .. } = &mut *self.index;
        let mut left = occurrences.split_off(scopes.atom.first.min(occurrences.len()));
        left.retain(|it| !ARITHMETIC.contains(&&*entities[it.entity].name));
        occurrences.append(&mut left);
        scopes.atom = Atom { first: occurrences.len(), is_arithmetic: true };
    }

    /// Reads the variables of a quantifier, and its comma.
    fn quantified(&mut self, scopes: &mut Scopes<'a>) {
        loop {
            match self.peek() {
                Token::Open | Token::Close => self.at += 1,
                Token::Lower(_) | Token::Upper(_) | Token::Wildcard => {
                    let span = self.next().1;
                    self.bind(scopes, Opening::Quantifier, span);
                }
                _ => break,
            }
        }
        self.accept(Token::Comma);
    }

    /// Binds the name that has just been read, and reads its type if one is written.
    fn bind(&mut self, scopes: &mut Scopes<'a>, opening: Opening, span: Span) {
        let variable = self.variable(span);
        scopes.bind(opening, &self.text[span.start..span.end], variable);
        if self.accept(Token::Colon) {
            self.index.entities[variable].signature = self.ty();
        }
    }

    fn variable(&mut self, span: Span) -> usize {
        let (name, number) = (&self.text[span.start..span.end], self.index.entities.len());
        self.index.entities.push(Entity::new(name, Category::Variable, Some(self.command), span));
        self.note(number, span);
        number
    }
}

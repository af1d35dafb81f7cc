//! What Abella's files have and Bedwyr's lack: some commands, and proof scripts without `Qed.`

use super::ast::{Command, Flavour, Hint, Name};
use super::lexer::{Lexer, Token};
use super::{Flaw, Parser, Span};

const TACTICS: &str = "abbrev abort apply assert backchain case clear coinduction compute cut exists \
    induction inst intros left monotone permute rename right search skip split unabbrev undo unfold witness";

impl<'a> Parser<'a> {
    /// Reads the command that begins with the next token, `word`, if it is one of Abella's.
    pub(super) fn abella_command(
        &mut self,
        word: &str,
        span: Span,
    ) -> Result<Option<Command<'a>>, Flaw> {
        let read: fn(&mut Self) -> Result<Command<'a>, Flaw> = match word {
            "CoDefine" => Self::codefinition,
            "Import" => Self::import,
            "Query" => |it| it.term().map(Command::Query),
            "Split" => |it| {
                let theorem = it.name()?;
                if it.accept(Token::Lower("as"))? {
                    it.separated(Token::Comma, Self::name)?;
                }
                Ok(Command::Advice(Some(theorem)))
            },
            "Show" => |it| it.name().map(|_| Command::Advice(None)),
            "Close" => |it| it.separated(Token::Comma, Self::ty).map(|_| Command::Advice(None)),
            "Set" => |it| {
                it.name()?;
                match it.peek()?.0 {
                    Token::Lower(_) | Token::Number(_) | Token::Text(_) => it.advance(),
                    _ => return Err(it.expected("the value of the setting")),
                }
                Ok(Command::Advice(None))
            },
            "Suspend" => |it| {
                it.term()?;
                if it.accept(Token::DefinedAs)? {
                    it.term()?;
                }
                Ok(Command::Advice(None))
            },
            "Quit" => |_| Ok(Command::Quit),
            "Specification" => {
                self.advance();
                return self.file_name().map(|_| Some(Command::Specification(span)));
            }
            _ => return Ok(None),
        };
        self.advance();
        read(self).map(Some)
    }

    fn codefinition(&mut self) -> Result<Command<'a>, Flaw> {
        let mut block = self.block()?;
        for declaration in &mut block.declarations {
            if declaration.keyword.replace(Flavour::Coinductive).is_some() {
                let message = "expected no `inductive` or `coinductive` in a `CoDefine`";
                return Err(Flaw::input(declaration.name.span, message));
            }
        }
        Ok(Command::Define(block))
    }

    fn import(&mut self) -> Result<Command<'a>, Flaw> {
        let Name { mut text, span } = self.file_name()?;
        if let (Token::Lower("with"), span) = self.peek()? {
            let message = "linc has no `Import … with`: define the predicate in the imported file";
            return Err(Flaw::input(span, message));
        }
        if !text.ends_with(".def") && !text.ends_with(".thm") {
            text = self.arena.alloc_str(&format!("{text}.thm"));
        }
        Ok(Command::Include(vec![Name { text, span }]))
    }

    /// Passes over the `[A, B]` after the name of a theorem. Its type variables need no declaration here.
    pub(super) fn type_parameters(&mut self) -> Result<(), Flaw> {
        if self.accept(Token::OpenList)? {
            self.separated(Token::Comma, |it| match it.peek()?.0 {
                name @ Token::Upper(_) => it.accept(name),
                _ => Err(it.expected("a type variable")),
            })?;
            self.expect(Token::CloseList, "`,` or `]`")?;
        }
        Ok(())
    }
}

/// Passes over the proof text after a theorem, and gives its first hint. The text ends with `Qed.` if that
/// comes before the next command. Otherwise it must begin with a tactic, and ends before the first sentence
/// that looks like a command, so that a misspelt command is not passed over.
pub(super) fn proof(lexer: &mut Lexer<'_>, is_typed: bool) -> Option<Hint> {
    let (mut ahead, mut found) = (lexer.clone(), None);
    let (mut script, mut is_script, mut has_tactic) = (None, true, false);
    loop {
        found = found.or_else(|| hint(ahead.clone()));
        let mut words = ahead.clone();
        let [first, second, third] = [(); 3].map(|()| words.next().map_or(Token::End, |it| it.0));
        let is_tactic = |word| match word {
            Token::Lower(word) => TACTICS.split(' ').any(|it| it == word),
            _ => false,
        };
        let goes_on = match first {
            _ if second == Token::Colon => is_tactic(third),
            Token::Upper("Set" | "Show") => !is_typed,
            Token::Lower(_) | Token::Quantifier(_) if has_tactic && !is_typed => true,
            _ => is_tactic(first),
        };
        has_tactic |= is_tactic(first) || second == Token::Colon;
        is_script &= goes_on;
        // The text is in Abella's language, so it need not consist of our tokens.
        loop {
            match ahead.next().map(|it| it.0) {
                Ok(Token::Dot) => break,
                Ok(Token::Keyword("Qed")) if matches!(ahead.next(), Ok((Token::Dot, _))) => {
                    *lexer = ahead;
                    return found;
                }
                Ok(token) if token == Token::End || token.begins_command() => {
                    let (end, found): (_, Option<Hint>) = script?;
                    *lexer = end;
                    return found.map(|it| Hint { is_binding: it.invariant.is_some(), ..it });
                }
                _ => {}
            }
        }
        if is_script {
            script = Some((ahead.clone(), found));
        }
    }
}

/// The hint that begins here, if one does.
fn hint(mut lexer: Lexer<'_>) -> Option<Hint> {
    let (first, span) = lexer.next().ok()?;
    let mut next = || lexer.next().ok().map(|it| it.0);
    let hypothesis = match first {
        Token::Lower("coinduction") => None,
        Token::Lower("induction") => match (next()?, next()?) {
            (Token::Lower("on"), Token::Number(digits)) => Some(digits.parse().unwrap_or(0)),
            _ => return None,
        },
        _ => return None,
    };
    let invariant = (next()? == Token::Lower("with")).then(|| lexer.offset());
    Some(Hint { span, hypothesis, invariant, is_binding: true })
}

/// Whether a text uses the types `o` or `olist`, which Abella has built in, and declares neither.
pub fn needs_object_types(text: &str) -> bool {
    let (mut lexer, mut in_kind, mut is_used) = (Lexer::new(text, 0), false, false);
    loop {
        match lexer.next().map(|it| it.0) {
            Ok(Token::End) => return is_used,
            Ok(Token::Keyword("Kind")) => in_kind = true,
            Ok(Token::Dot) => in_kind = false,
            Ok(Token::Lower("o" | "olist")) if in_kind => return false,
            Ok(Token::Lower("o" | "olist")) => is_used = true,
            _ => {}
        }
    }
}

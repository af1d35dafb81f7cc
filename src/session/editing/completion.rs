//! The words that can be written at a point.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::items::{Category, Item};
use super::place::{Place, Point};
use super::{Analysis, comments};
use crate::syntax::{Lexer, Location, META_COMMANDS, Span, Token, is_infix};

const COMMANDS: [&str; 4] = ["Kind", "Type", "Define", "Theorem"];
const HEADING: [&str; 3] = ["inductive", "coinductive", "nested"];
const QUANTIFIERS: [&str; 3] = ["forall", "exists", "nabla"];

impl Analysis {
    /// The part of a word that stands before a point of the file, and all that is in scope there and could
    /// take its place. There is nothing to complete in a comment or a string.
    pub fn completions(&self, point: Point<'_>) -> Option<(Place, Vec<Item>)> {
        let (source, _) = self.overlay.texts.first()?;
        let (index, offset) = (self.index(), point.offset(source));
        let own = || (0..index.commands.len()).filter(|&it| Arc::ptr_eq(index.source(it), source));
        let current = own().rfind(|&it| index.commands[it].tokens.start < offset);
        let later = own().find(|&it| index.commands[it].tokens.start >= offset);
        let start = current.map_or(0, |it| index.commands[it].tokens.start);
        let (before, word) = typed(&source.text()[..offset], start)?;
        let holds = |span: Span| (span.start..=span.end).contains(&word.start);
        let is_type = current.is_some_and(|it| index.commands[it].types.iter().copied().any(holds));
        // What is declared or bound later hides what came before.
        let names = |wanted: &[Category]| {
            let visible = index.entities.iter().filter(|it| match it.category {
                _ if !wanted.contains(&it.category) || is_infix(&it.name) => false,
                Category::Variable => {
                    it.command == current && holds(it.scope) && it.span.start != word.start
                }
                _ => later.is_none_or(|later| it.command < Some(later)),
            });
            let visible = BTreeMap::from_iter(visible.map(|it| (&*it.name, it)));
            Vec::from_iter(
                visible.into_values().filter(|it| &*it.name != "_").map(|it| self.item(it)),
            )
        };
        let keywords = |words: &[&str]| Vec::from_iter(words.iter().map(|it| keyword(it, "")));
        let is_heading = !before.contains(&Token::Keyword("by"));
        let items = match before[..] {
            [] | [.., Token::Dot] => [keywords(&COMMANDS), meta_commands()].concat(),
            _ if source.text()[word.start..word.end].starts_with('#') => meta_commands(),
            [Token::Keyword("Kind"), ..] if is_type => keywords(&["type"]),
            [Token::Keyword("Define"), ..] if is_type && is_heading => {
                [names(&[Category::Type]), keywords(&["by"])].concat()
            }
            [Token::Keyword("Define"), ..] if is_heading => keywords(&HEADING),
            // The name is a new one.
            [Token::Keyword(_)] | [Token::Keyword("Kind" | "Type"), .., Token::Comma] => Vec::new(),
            _ if is_type => names(&[Category::Type]),
            [Token::Lower("apply" | "backchain")]
            | [.., Token::Dot, Token::Lower("apply" | "backchain")] => names(&[Category::Theorem]),
            _ => {
                let terms = names(&[Category::Variable, Category::Constant, Category::Predicate]);
                [terms, keywords(&QUANTIFIERS)].concat()
            }
        };
        Some((self.overlay.place(Location { source: Arc::clone(source), span: word }), items))
    }
}

/// The tokens of a text from `start` on, and the word at its very end, which may be empty. `None` if it ends
/// in a comment or a string.
fn typed(text: &str, start: usize) -> Option<(Vec<Token<'_>>, Span)> {
    let (mut lexer, mut tokens, end) = (Lexer::new(text, start), Vec::new(), text.len());
    loop {
        match lexer.next() {
            Ok((Token::End, last)) => {
                let comment = comments::comments(text, Span { start: last.end, end }).pop();
                let is_inside = |it: Span| it.end == end && !text[it.start..].starts_with("/*");
                return (!comment.is_some_and(is_inside))
                    .then_some((tokens, Span { start: end, end }));
            }
            Ok((
                Token::Lower(_)
                | Token::Upper(_)
                | Token::Hash(_)
                | Token::Keyword(_)
                | Token::Flavour(_)
                | Token::Quantifier(_)
                | Token::Wildcard,
                span,
            )) if span.end == end && text.is_char_boundary(end - 1) => return Some((tokens, span)),
            Ok((token, _)) => tokens.push(token),
            Err(flaw) => match lexer.slice(flaw.span) {
                "\"" | "/*" => return None,
                "#" if flaw.span.end == end => return Some((tokens, flaw.span)),
                _ => {}
            },
        }
    }
}

fn keyword(name: &str, comment: &str) -> Item {
    Item {
        name: name.to_owned(),
        category: Category::Keyword,
        signature: String::new(),
        summary: "keyword".to_owned(),
        comment: comment.to_owned(),
        declaration: None,
    }
}

/// The commands that a file may have.
fn meta_commands() -> Vec<Item> {
    let commands =
        META_COMMANDS.iter().filter(|it| !matches!(it[0], "reload" | "reset" | "session"));
    let item = |&[name, arguments, purpose]: &[&str; 3]| Item {
        signature: arguments.to_owned(),
        ..keyword(&format!("#{name}"), purpose)
    };
    commands.map(item).collect()
}

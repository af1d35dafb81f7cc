//! Questions about names: what one means, where it is used, and which a file declares.

use std::path::Path;
use std::sync::Arc;

use bumpalo::Bump;

use super::index::{Entity, FixedPoint};
use super::place::{Place, Point};
use super::{Analysis, comments};
use crate::spec::{Flavour, identity};
use crate::syntax::{Location, Parser, Source, Span};

/// What sort of thing a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    /// Declared by `Kind`.
    Type,
    /// Declared by `Type`.
    Constant,
    /// Defined, or built in.
    Predicate,
    /// Stated by `Theorem`.
    Theorem,
    /// Bound, or free in a clause or a goal.
    Variable,
    /// A word of the language, or a command that begins with `#`.
    Keyword,
}

impl Category {
    /// Types, theorems and terms do not share their names.
    pub(super) fn namespace(self) -> usize {
        match self {
            Category::Type => 0,
            Category::Theorem => 1,
            _ => 2,
        }
    }
}

/// Something that has a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Item {
    /// As it is written.
    pub name: String,
    /// What sort of thing it is.
    pub category: Category,
    /// Its kind, type or statement, in one line. It is empty if that is not known.
    pub signature: String,
    /// A few words on what it is, such as the kind of its fixed point.
    pub summary: String,
    /// The comment above its declaration, without the signs of a comment.
    pub comment: String,
    /// The name in its declaration, and that whole command. A built-in has neither.
    pub declaration: Option<(Place, Place)>,
}

impl Analysis {
    /// The name at a point, and what it means there. `file` is the [path](Place::path) of any file that was read.
    pub fn item_at(&self, file: &Path, point: Point<'_>) -> Option<(Place, Item)> {
        let (source, _) = self.overlay.texts.iter().find(|it| &*it.1 == file)?;
        let (index, offset) = (self.index(), point.offset(source));
        let touching = index.occurrences.iter().filter(|it| {
            (it.span.start..=it.span.end).contains(&offset)
                && Arc::ptr_eq(index.source(it.command), source)
        });
        let found = touching.max_by_key(|it| it.span.start)?;
        let entity = &index.entities[found.entity];
        let mut item = self.item(entity);
        if entity.category == Category::Variable && item.signature.is_empty() {
            item.signature = self.inferred_type(entity).unwrap_or_default();
        }
        Some((self.place(found.command, found.span), item))
    }

    /// The beginning of the file whose name stands at a point, in an `#include` or a `#transitions`.
    pub fn file_at(&self, point: Point<'_>) -> Option<Place> {
        let offset = point.offset(&self.overlay.texts.first()?.0);
        let (_, path) = self.overlay.links.iter().find(|(name, path)| {
            self.overlay.is_own(name)
                && (name.span.start..name.span.end).contains(&offset)
                && self.overlay.has(path)
        })?;
        let location = Location { source: Source::new("", ""), span: Span::default() };
        Some(Place { path: Some(identity(path).into()), location })
    }

    /// Each place that names an item, with its declaration. The item may come from another analysis.
    pub fn occurrences(&self, item: &Item) -> Vec<Place> {
        let (index, declared) = (self.index(), item.declaration.as_ref().map(|it| &it.0));
        let entity = index.entities.iter().position(|it| {
            (&*it.name, it.category) == (&item.name, item.category)
                && it.command.map(|command| self.place(command, it.span)).as_ref() == declared
        });
        let occurrences = index.occurrences.iter().filter(|it| Some(it.entity) == entity);
        occurrences.map(|it| self.place(it.command, it.span)).collect()
    }

    /// The types, constants, predicates and theorems of the file itself, in order.
    pub fn outline(&self) -> Vec<Item> {
        let index = self.index();
        let is_own = |command: usize| self.overlay.is_own(&index.commands[command].location);
        let entities = index.entities.iter().filter(|it| it.category != Category::Variable);
        entities.filter(|it| it.command.is_some_and(is_own)).map(|it| self.item(it)).collect()
    }

    fn place(&self, command: usize, span: Span) -> Place {
        self.overlay.place(Location { source: Arc::clone(self.index().source(command)), span })
    }

    pub(super) fn item(&self, entity: &Entity) -> Item {
        let index = self.index();
        let comment = entity.command.filter(|_| entity.category != Category::Variable).map(|it| {
            let (command, text) = (&index.commands[it], index.source(it).text());
            let before = Span { start: command.location.span.start, end: command.tokens.start };
            Some(comments::above(text, entity.gap))
                .filter(|own| !own.is_empty())
                .unwrap_or_else(|| comments::above(text, before))
        });
        let declaration = entity.command.map(|it| {
            let name = self.place(it, entity.span);
            (name.clone(), name.with(index.commands[it].tokens))
        });
        Item {
            name: entity.name.to_string(),
            category: entity.category,
            signature: entity.signature.clone(),
            summary: summary(entity),
            comment: comment.unwrap_or_default(),
            declaration,
        }
    }

    /// The type of a variable, if its clause has no error.
    fn inferred_type(&self, variable: &Entity) -> Option<String> {
        let (index, command) = (self.index(), variable.command?);
        // The clause is checked again, with the names as they stand at the end.
        let mut names = index.occurrences.iter().filter(|it| it.command == command);
        if names.any(|it| index.entities[it.entity].is_replaced) {
            return None;
        }
        let (arena, Location { source, span }) = (Bump::new(), &index.commands[command].location);
        let (parsed, _) = Parser::new(&arena, source.text(), span.start).command(false)?.ok()?;
        let formula = self.spec.formula_at(&parsed, variable.span.start)?;
        let written = Vec::from_iter(index.entities.iter().filter(|it| {
            (it.command, it.clause, &it.name) == (variable.command, variable.clause, &variable.name)
        }));
        let checked =
            Vec::from_iter(formula.variables.iter().filter(|it| *it.name == *variable.name));
        let rank = written.iter().position(|it| it.span == variable.span)?;
        (written.len() == checked.len()).then(|| self.spec.show_type(&checked[rank].ty))
    }
}

fn summary(entity: &Entity) -> String {
    let Some(FixedPoint { own, governing, is_nested }) = entity.fixed_point else {
        return match entity.category {
            Category::Type if entity.command.is_none() => "built-in type",
            Category::Type => "type",
            Category::Constant => "constant",
            Category::Predicate => "built-in predicate",
            Category::Theorem => "theorem",
            Category::Variable => "variable",
            Category::Keyword => "keyword",
        }
        .to_owned();
    };
    let (keyword, extreme) = match governing {
        Some(Flavour::Coinductive) => ("coinductive", "greatest"),
        _ => ("inductive", "least"),
    };
    match own {
        _ if is_nested => format!("{keyword} predicate: a {extreme} fixed point in a nested block"),
        Some(_) => format!("{keyword} predicate: a {extreme} fixed point, tabled"),
        None => format!("predicate: a {extreme} fixed point, not tabled"),
    }
}

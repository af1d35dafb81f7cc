//! Every name of a specification: where it is declared, and where it is used.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::items::Category;
use super::reader;
use crate::spec::{Builtin, Flavour, PRELUDE, Spec, TypeNode};
use crate::syntax::{Location, Source, Span, sentence_length};

/// What a `Define` says of the meaning of one of its predicates.
#[derive(Clone, Copy, Default)]
pub struct FixedPoint {
    /// The keyword that it carries.
    pub own: Option<Flavour>,
    /// The one that decides its meaning.
    pub governing: Option<Flavour>,
    pub is_nested: bool,
}

/// A name that is declared or bound. Its spans lie in the text of its command.
pub struct Entity {
    pub name: Box<str>,
    pub category: Category,
    /// The number of its command. A built-in has none.
    pub command: Option<usize>,
    pub span: Span,
    /// Its kind, type or statement, in one line.
    pub signature: String,
    /// The blanks and comments before it.
    pub gap: Span,
    pub fixed_point: Option<FixedPoint>,
    /// For a variable: the clause or the goal that has it, and the part of that where it can be used.
    pub clause: Span,
    pub scope: Span,
    /// Whether it is one of the prelude's, and its name has been declared again.
    pub is_replaced: bool,
}

impl Entity {
    pub fn new(name: &str, category: Category, command: Option<usize>, span: Span) -> Entity {
        let (signature, gap, fixed_point, clause, scope, is_replaced) = Default::default();
        let name = name.into();
        Entity {
            name,
            category,
            command,
            span,
            signature,
            gap,
            fixed_point,
            clause,
            scope,
            is_replaced,
        }
    }
}

/// A name in a text. That of a declaration is one too.
#[derive(Clone, Copy)]
pub struct Occurrence {
    pub command: usize,
    pub span: Span,
    pub entity: usize,
}

/// A command that has been read.
pub struct Command {
    /// It begins with the blanks and comments before it.
    pub location: Location,
    /// From its first token to its last.
    pub tokens: Span,
    /// The stretches of it in which a type stands, or is to stand.
    pub types: Vec<Span>,
}

#[derive(Default)]
pub struct Index {
    /// Those of the prelude, and then all others in the order in which they were read.
    pub commands: Vec<Command>,
    pub entities: Vec<Entity>,
    pub occurrences: Vec<Occurrence>,
    /// What each name means after the commands so far, in each [namespace](Category::namespace).
    names: [FxHashMap<Box<str>, usize>; 3],
    /// How many commands the prelude has.
    pub prelude: usize,
}

impl Index {
    pub fn new(spec: &Spec, commands: &[Location]) -> Index {
        let mut index = Index::default();
        let mut built_in = |name: &str, category, signature| {
            index.declare(Entity {
                signature,
                ..Entity::new(name, category, None, Span::default())
            });
        };
        TypeNode::PRIMITIVES.into_iter().for_each(|it| built_in(it, Category::Type, "type".into()));
        for builtin in Builtin::ALL {
            let declaration = &spec[builtin.symbol()];
            if !builtin.is_notation() || matches!(builtin, Builtin::True | Builtin::False) {
                built_in(&declaration.name, Category::Predicate, spec.show_type(&declaration.ty));
            }
        }
        let (source, mut start) = (Source::new("prelude", PRELUDE), 0);
        while let Some(length) = sentence_length(&source.text()[start..]) {
            let span = Span { start, end: start + length };
            reader::read(&mut index, &Location { source: Arc::clone(&source), span });
            start = span.end;
        }
        index.prelude = index.commands.len();
        commands.iter().for_each(|command| reader::read(&mut index, command));
        index
    }

    pub fn lookup(&self, category: Category, name: &str) -> Option<usize> {
        self.names[category.namespace()].get(name).copied()
    }

    /// Declares a name, and gives what it means from now on. Only those of the prelude and of theorems
    /// can be declared again.
    pub fn declare(&mut self, entity: Entity) -> usize {
        if let Some(number) = self.lookup(entity.category, &entity.name) {
            let old = &mut self.entities[number];
            let can_be_replaced = match old.command {
                Some(command) => command < self.prelude || old.category == Category::Theorem,
                None => old.category == Category::Type && &*old.name != "prop",
            };
            if !can_be_replaced {
                return number;
            }
            old.is_replaced = true;
        }
        self.names[entity.category.namespace()].insert(entity.name.clone(), self.entities.len());
        self.entities.push(entity);
        self.entities.len() - 1
    }

    pub fn source(&self, command: usize) -> &Arc<Source> {
        &self.commands[command].location.source
    }
}

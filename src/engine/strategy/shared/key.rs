//! A closed goal as bytes: its atom, and then its signature unless that is the one of a ground goal.

use crate::engine::compile::{Method, Program};
use crate::engine::tables::{EntryId, GROUND, Tables, is_closed_signature};
use crate::spec::{Flavour, Spec, Symbol, Traits};
use crate::term::{Cell, Codec, Contents, Terms, put_number, take_number};

pub struct Keys {
    codec: Codec,
    row: Vec<Cell>,
}

impl Keys {
    pub fn new(spec: &Spec) -> Keys {
        Keys { codec: Codec::new(spec), row: Vec::new() }
    }

    /// Adds the key of an entry to some bytes, unless it is too long.
    pub fn write(
        &mut self,
        terms: &Terms,
        tables: &Tables,
        entry: EntryId,
        bytes: &mut Vec<u8>,
    ) -> bool {
        let row = tables.row_of(entry);
        put_number(bytes, entry.predicate.0);
        self.codec.write(terms, row.strip_suffix(&[GROUND]).unwrap_or(row), bytes)
    }

    /// Like [`Self::write`], for a call on the right whose arguments may be ground as they stand.
    #[inline]
    pub fn write_ground(
        &mut self,
        terms: &Terms,
        predicate: Symbol,
        arguments: &[Cell],
        bytes: &mut Vec<u8>,
    ) -> bool {
        put_number(bytes, predicate.0);
        self.codec.write_ground(terms, arguments, bytes)
    }

    /// The entry with a key, and the flavour of its predicate. There is none unless it is a goal that can be shared.
    pub fn read(
        &mut self,
        program: &Program,
        terms: &mut Terms,
        tables: &mut Tables,
        mut key: &[u8],
    ) -> Option<(EntryId, Flavour)> {
        let (symbol, mut contents) = (Symbol(take_number(&mut key)?), Contents::default());
        let predicate = program.predicates().get(symbol.index()).filter(|it| !it.nested)?;
        let Method::FixedPoint(flavour) = predicate.method else { return None };
        let mut traits = predicate.traits;
        self.row.clear();
        for _ in 0..predicate.arity {
            let argument = self.codec.read(terms, &mut key, &mut contents)?;
            traits = traits | terms.store.summary(argument).traits();
            self.row.push(argument);
        }
        let signature = match key {
            [] => GROUND,
            _ => self.codec.read(terms, &mut key, &mut Contents::default())?,
        };
        self.row.push(signature);
        let is_goal = key.is_empty() && !contents.has_code && !traits.has(Traits::IMPURE);
        (is_goal && is_closed_signature(terms, signature, contents.parameters))
            .then(|| (tables.enter_closed(symbol, &self.row), flavour))
    }
}

//! The terms of an evaluation. Each is βη-normal and stored once, so equal terms have one number.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Stop;
use crate::derivation::{Annotation, Head, Term};
use crate::spec::{Builtin, Literal, Spec, Symbol, TypeNode};

/// The most variables and binders around a part of a term.
pub const WIDEST: u32 = u64::BITS;

/// The number of a term. Three bits of it say whether it has a loose index, a nominal and a mark, which saves
/// most looks at its node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id(u32);

impl Id {
    /// An argument that is not known. With parts, it is a tuple of values for such arguments.
    pub const HOLE: Id = Id(0);

    const LOOSE: u32 = 1 << 31;
    const NOMINAL: u32 = 1 << 30;
    const MARK: u32 = 1 << 29;

    pub fn has_mark(self) -> bool {
        self.0 & Id::MARK != 0
    }

    pub fn index(self) -> usize {
        (self.0 % Id::MARK) as usize
    }
}

pub type Ids = SmallVec<[Id; 8]>;

/// The number of a nominal, from 1.
pub type Level = u16;

/// All but `Lambda` are applied to the parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Root {
    Lambda,
    Bound(u32),
    Nominal(Level),
    Symbol(Symbol),
    /// A predicate in a clause of its own block, if that has tables.
    Marked(Symbol),
    Literal(u32),
    Hole,
}

impl Root {
    /// Tells it from all others. Its number has at most 29 bits.
    fn word(self) -> u32 {
        match self {
            Root::Lambda => 0,
            Root::Hole => 1,
            Root::Bound(index) => index << 3 | 2,
            Root::Nominal(level) => u32::from(level) << 3 | 3,
            Root::Symbol(symbol) => symbol.0 << 3 | 4,
            Root::Marked(symbol) => symbol.0 << 3 | 5,
            Root::Literal(number) => number << 3 | 6,
        }
    }
}

struct Node {
    root: Root,
    /// A bit for each loose index.
    loose: u64,
    /// Where the parts begin.
    first: u32,
    width: u16,
    /// The highest nominal.
    level: Level,
}

pub struct Store<'a> {
    spec: &'a Spec,
    nodes: Vec<Node>,
    parts: Vec<Id>,
    /// The terms of up to four parts, by their roots and parts in five words.
    narrow: FxHashMap<(u32, u32, u32, u32, u32), Id>,
    wide: FxHashMap<(Root, Ids), Id>,
    literals: Vec<Literal>,
    literal_numbers: FxHashMap<Literal, u32>,
    /// By address and marked block. Each entry holds its term, so that the address stays its own.
    imported: FxHashMap<(usize, Option<Symbol>), (Term, Id)>,
    exported: Vec<Option<Term>>,
}

impl<'a> Store<'a> {
    pub fn new(spec: &'a Spec) -> Store<'a> {
        let (nodes, parts, narrow, wide, literals, literal_numbers, imported, exported) =
            Default::default();
        let mut store = Store {
            spec,
            nodes,
            parts,
            narrow,
            wide,
            literals,
            literal_numbers,
            imported,
            exported,
        };
        store.make(Root::Hole, &[]);
        store
    }

    /// Whether the numbers of terms are about to run out.
    pub fn is_full(&self) -> bool {
        self.parts.len().max(self.nodes.len()) >= 1 << 28
    }

    pub fn root(&self, term: Id) -> Root {
        self.nodes[term.index()].root
    }

    pub fn parts(&self, term: Id) -> &[Id] {
        let Node { first, width, .. } = self.nodes[term.index()];
        &self.parts[first as usize..][..width.into()]
    }

    /// A bit for each loose index.
    pub fn loose(&self, term: Id) -> u64 {
        if term.0 & Id::LOOSE == 0 { 0 } else { self.nodes[term.index()].loose }
    }

    /// The highest nominal, or 0.
    pub fn level(&self, term: Id) -> Level {
        if term.0 & Id::NOMINAL == 0 { 0 } else { self.nodes[term.index()].level }
    }

    pub fn builtin(&self, term: Id) -> Option<Builtin> {
        if let Root::Symbol(symbol) = self.root(term) { Builtin::of(symbol) } else { None }
    }

    /// A root with its parts, which make no redex. An index is less than [`WIDEST`].
    pub fn make(&mut self, root: Root, parts: &[Id]) -> Id {
        let word = |place: usize| parts.get(place).map_or(u32::MAX, |it| it.0);
        let key = (parts.len() <= 4).then(|| (root.word(), word(0), word(1), word(2), word(3)));
        if let Some(&known) = match key {
            Some(key) => self.narrow.get(&key),
            None => self.wide.get(&(root, parts.into())),
        } {
            return known;
        }
        let (mut loose, mut level) = match root {
            Root::Bound(index) => (1 << index, 0),
            Root::Nominal(level) => (0, level),
            _ => (0, 0),
        };
        for &part in parts {
            (loose, level) = (loose | self.loose(part), level.max(self.level(part)));
        }
        loose >>= u32::from(root == Root::Lambda);
        let has_mark = matches!(root, Root::Marked(_)) || parts.iter().any(|it| it.has_mark());
        let bits = (u32::from(loose > 0) * Id::LOOSE)
            | (u32::from(level > 0) * Id::NOMINAL)
            | (u32::from(has_mark) * Id::MARK);
        let (term, first) = (Id(self.nodes.len() as u32 | bits), self.parts.len() as u32);
        self.nodes.push(Node { root, loose, first, width: parts.len() as u16, level });
        self.parts.extend_from_slice(parts);
        match key {
            Some(key) => self.narrow.insert(key, term),
            None => self.wide.insert((root, parts.into()), term),
        };
        term
    }

    /// Values for the holes of a call, as one term.
    pub fn tuple(&mut self, values: &[Id]) -> Id {
        if let [only] = values { *only } else { self.make(Root::Hole, values) }
    }

    pub fn literal(&mut self, literal: &Literal) -> Id {
        let number = *self.literal_numbers.entry(literal.clone()).or_insert_with(|| {
            self.literals.push(literal.clone());
            self.literals.len() as u32 - 1
        });
        self.make(Root::Literal(number), &[])
    }

    pub fn number(&self, term: Id) -> Option<i64> {
        let Root::Literal(index) = self.root(term) else { return None };
        if let Literal::Number(number) = self.literals[index as usize] {
            Some(number)
        } else {
            None
        }
    }

    /// A term without eigenvariables and parameters, with marks on the predicates of `block`.
    pub fn import(&mut self, term: &Term, block: Option<Symbol>) -> Result<Id, Stop> {
        let (mut pending, mut results) =
            (SmallVec::<[_; 8]>::from_elem((term, false), 1), Ids::new());
        while let Some((term, is_ready)) = pending.pop() {
            let (key, width) = ((term.address(), block), term.parts().len());
            let is_large = term.size() > 8;
            if !is_ready && width > 0 {
                match is_large.then(|| self.imported.get(&key)).flatten() {
                    Some(known) => results.push(known.1),
                    None => {
                        pending.push((term, true));
                        pending.extend(term.parts().iter().rev().map(|part| (part, false)));
                    }
                }
                continue;
            }
            let block_of = |it: Symbol| self.spec[it].definition.as_ref().map(|it| it.block);
            let root = match *term.head() {
                _ if self.is_full() => return Err(Stop::refusal("there are too many terms")),
                _ if width > usize::from(u8::MAX) => {
                    return Err(Stop::refusal("a term is too wide"));
                }
                Head::Lambda(_) => Root::Lambda,
                Head::Bound(index) if index < WIDEST => Root::Bound(index),
                Head::Nominal(number) if number < Level::MAX.into() => {
                    Root::Nominal(number as Level)
                }
                Head::Predicate(it) if block.is_some() && block_of(it) == block => Root::Marked(it),
                Head::Constant(it) if is_cast(self.spec, it) => {
                    return Err(Stop::refusal("a constant may hide the types of its arguments"));
                }
                Head::Constant(symbol) | Head::Predicate(symbol) => Root::Symbol(symbol),
                Head::Literal(ref literal) if width == 0 => {
                    results.push(self.literal(literal));
                    continue;
                }
                _ => return Err(Stop::refusal("a term is not closed, or has too many names")),
            };
            let first = results.len() - width;
            let result = self.make(root, &results[first..]);
            results.truncate(first);
            results.push(result);
            self.imported.extend(is_large.then(|| (key, (term.clone(), result))));
        }
        Ok(results[0])
    }

    /// The term as one of a derivation, in which a hole is an eigenvariable.
    pub fn export(&mut self, term: Id) -> Term {
        self.exported.resize(self.nodes.len(), None);
        let mut pending = Ids::from_elem(term, 1);
        loop {
            let next = pending[pending.len() - 1];
            if let Some(known) = &self.exported[next.index()] {
                pending.pop();
                if pending.is_empty() {
                    return known.clone();
                }
                continue;
            }
            let (parts, count) = (self.parts(next), pending.len());
            pending.extend(parts.iter().copied().filter(|it| self.exported[it.index()].is_none()));
            if pending.len() > count {
                continue;
            }
            let parts: SmallVec<[Term; 4]> =
                parts.iter().flat_map(|it| self.exported[it.index()].clone()).collect();
            self.exported[next.index()] = Some(match self.root(next) {
                Root::Symbol(it) | Root::Marked(it) => {
                    Term::symbol(self.spec, it, parts.into_iter())
                }
                Root::Lambda => Term::new(Head::Lambda(Annotation::default()), parts),
                Root::Bound(index) => Term::new(Head::Bound(index), parts),
                Root::Nominal(level) => Term::new(Head::Nominal(level.into()), parts),
                Root::Literal(it) => Term::atom(Head::Literal(self.literals[it as usize].clone())),
                Root::Hole => Term::new(Head::hole(), parts),
            });
        }
    }
}

/// Whether the result type of a declared constant is a parameter. Then a term that matching finds below it
/// may have another type than its variable.
fn is_cast(spec: &Spec, constant: Symbol) -> bool {
    Builtin::of(constant).is_none()
        && matches!(spec[constant].ty.target().label(), TypeNode::Parameter(_))
}

/// A number for some terms.
#[derive(Default)]
pub struct Numbering(Vec<u32>);

impl Numbering {
    pub fn get(&self, term: Id) -> Option<usize> {
        (*self.0.get(term.index())? as usize).checked_sub(1)
    }

    pub fn set(&mut self, term: Id, number: usize) {
        self.0.resize(self.0.len().max(term.index() + 1), 0);
        self.0[term.index()] = number as u32 + 1;
    }
}

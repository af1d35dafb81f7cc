//! Terms with logic variables, on a heap that backtracking cuts back.
//!
//! Only the terms of clauses and the bodies of abstractions have loose indices: whatever goes under a
//! binder first applies it to a new name.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::derivation::{Annotation, Head, Term};
use crate::spec::{Literal, Symbol};

/// The depth of the deepest term. It bounds the recursion.
const DEEPEST: u32 = 256;
/// The most work between two calls of [`Heap::renew`]. A small graph may be a huge tree.
const DEAREST: u64 = 1 << 16;
/// The names from this level on stand for the variables of abstractions.
const ENTERED: u32 = 1 << 24;
/// The generic names from this number on have come from outside.
const IMPORTED: u32 = 1 << 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cell(u32);

pub type Cells = SmallVec<[Cell; 4]>;

/// All but `Lambda` are applied to the parts of their node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Root {
    Symbol(Symbol),
    Number(i64),
    Text(u32),
    /// A nominal that any variable may hold.
    Generic(u32),
    /// The nominal of a `nabla` at this level. Only a variable of a higher level may hold it.
    Name(u32),
    Bound(u32),
    Variable(u32),
    Lambda,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub root: Root,
    first: u32,
    pub count: u32,
    /// How many abstractions it takes to close the term.
    loose: u32,
    /// Whether it holds no variable and no name.
    pub plain: bool,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub value: Option<Cell>,
    pub level: u32,
}

/// A state to come back to.
#[derive(Clone, Copy, Default)]
pub struct Mark([u32; 4]);

/// An operation gives `None` if a term is too large for it.
#[derive(Clone, Default)]
pub struct Heap {
    nodes: Vec<Node>,
    parts: Vec<Cell>,
    pub variables: Vec<Variable>,
    trail: Vec<u32>,
    texts: Vec<Arc<str>>,
    text_numbers: FxHashMap<Arc<str>, u32>,
    /// The variables below this number are rigid.
    pub frozen: u32,
    /// The equations outside the pattern fragment that unification has met.
    pub stuck: Vec<[Cell; 2]>,
    /// How many nodes have been visited. It is the clock of all that runs on the heap.
    pub work: u64,
    limit: u64,
    /// Whether a term has been too large.
    pub overflowed: bool,
}

impl std::ops::Index<Cell> for Heap {
    type Output = Node;

    fn index(&self, cell: Cell) -> &Node {
        &self.nodes[cell.0 as usize]
    }
}

impl Heap {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn mark(&self) -> Mark {
        let lengths = [self.nodes.len(), self.parts.len(), self.variables.len(), self.trail.len()];
        Mark(lengths.map(|it| it as u32))
    }

    pub fn restore(&mut self, Mark([nodes, parts, variables, trail]): Mark) {
        self.trail.drain(trail as usize..).for_each(|it| self.variables[it as usize].value = None);
        self.nodes.truncate(nodes as usize);
        self.parts.truncate(parts as usize);
        self.variables.truncate(variables as usize);
    }

    /// Allows the work for one more operation.
    pub fn renew(&mut self) {
        self.limit = self.work + DEAREST;
    }

    /// Counts the visit to a node at this depth.
    pub fn visit(&mut self, depth: u32) -> Option<()> {
        self.work += 1;
        let fits = depth <= DEEPEST && self.work <= self.limit;
        self.overflowed |= !fits;
        fits.then_some(())
    }

    pub fn parts(&self, cell: Cell) -> &[Cell] {
        &self.parts[self[cell].first as usize..][..self[cell].count as usize]
    }

    pub fn part(&self, cell: Cell, place: u32) -> Cell {
        self.parts[(self[cell].first + place) as usize]
    }

    pub fn make(&mut self, root: Root, parts: &[Cell]) -> Cell {
        let mut loose = if let Root::Bound(index) = root { index + 1 } else { 0 };
        let mut plain = !matches!(root, Root::Variable(_) | Root::Name(_));
        for &part in parts {
            (loose, plain) = (loose.max(self[part].loose), plain && self[part].plain);
        }
        loose = loose.saturating_sub(u32::from(root == Root::Lambda));
        let (first, count) = (self.parts.len() as u32, parts.len() as u32);
        self.parts.extend(parts.iter().copied());
        self.nodes.push(Node { root, first, count, loose, plain });
        Cell(self.nodes.len() as u32 - 1)
    }

    pub fn text(&mut self, text: &str) -> Root {
        Root::Text(*self.text_numbers.entry(text.into()).or_insert_with_key(|text| {
            self.texts.push(Arc::clone(text));
            self.texts.len() as u32 - 1
        }))
    }

    fn add_variable(&mut self, variable: Variable, arguments: &[Cell]) -> Cell {
        self.variables.push(variable);
        self.make(Root::Variable(self.variables.len() as u32 - 1), arguments)
    }

    /// A new variable, applied to some arguments.
    pub fn variable(&mut self, level: u32, arguments: &[Cell]) -> Cell {
        self.add_variable(Variable { value: None, level }, arguments)
    }

    pub fn assign(&mut self, variable: u32, value: Cell) {
        self.variables[variable as usize].value = Some(value);
        self.trail.push(variable);
    }

    /// An application, which is reduced when it is [resolved](Self::resolve).
    pub fn apply(&mut self, function: Cell, arguments: &[Cell]) -> Cell {
        if arguments.is_empty() {
            return function;
        }
        self.add_variable(Variable { value: Some(function), level: 0 }, arguments)
    }

    /// A function applied to the name of this level.
    pub fn open(&mut self, function: Cell, level: u32) -> Cell {
        let name = self.make(Root::Name(level), &[]);
        self.apply(function, &[name])
    }

    /// A level that no name has, and that no variable can see.
    pub fn unused_level(&self) -> u32 {
        ENTERED + self.nodes.len() as u32
    }

    /// The head normal form.
    #[inline]
    pub fn resolve(&mut self, mut cell: Cell) -> Option<Cell> {
        while let Node { root: Root::Variable(number), count, .. } = self[cell]
            && let Some(value) = self.variables[number as usize].value
        {
            if count > 0 {
                return self.reduce(cell);
            }
            cell = value;
        }
        Some(cell)
    }

    fn reduce(&mut self, mut cell: Cell) -> Option<Cell> {
        // The first one is last.
        let mut arguments = Cells::new();
        loop {
            self.visit(0)?;
            let root = self[cell].root;
            if let Root::Variable(number) = root
                && let Some(value) = self.variables[number as usize].value
            {
                arguments.extend(self.parts(cell).iter().rev().copied());
                cell = value;
            } else if arguments.is_empty() {
                return Some(cell);
            } else if root == Root::Lambda {
                cell = self.instantiate(self.part(cell, 0), &mut [arguments.pop()], 0)?;
            } else {
                arguments.extend(self.parts(cell).iter().rev().copied());
                arguments.reverse();
                return Some(self.make(root, &arguments));
            }
        }
    }

    /// The number of the variable at the head of a resolved term, if it may be bound.
    pub fn flexible(&self, cell: Cell) -> Option<u32> {
        match self[cell].root {
            Root::Variable(number) if number >= self.frozen => Some(number),
            _ => None,
        }
    }

    /// Replaces the loose index `i` by `values[i]`. One without a value gets a variable of `level`.
    pub fn instantiate(
        &mut self,
        cell: Cell,
        values: &mut [Option<Cell>],
        level: u32,
    ) -> Option<Cell> {
        self.substitute(cell, (values, level), 0, 0)
    }

    fn substitute(
        &mut self,
        cell: Cell,
        (values, level): (&mut [Option<Cell>], u32),
        binders: u32,
        depth: u32,
    ) -> Option<Cell> {
        let Node { root, count, loose, .. } = self[cell];
        if loose <= binders {
            return Some(cell);
        }
        self.visit(depth)?;
        let (mut parts, below) = (Cells::new(), binders + u32::from(root == Root::Lambda));
        for place in 0..count {
            parts.push(self.substitute(
                self.part(cell, place),
                (values, level),
                below,
                depth + 1,
            )?);
        }
        Some(match root {
            Root::Bound(index) if index >= binders => {
                let value = values.get_mut((index - binders) as usize)?;
                let value = *value.get_or_insert_with(|| self.variable(level, &[]));
                self.apply(value, &parts)
            }
            _ => self.make(root, &parts),
        })
    }

    /// Whether a term holds no variable without a value.
    pub fn is_closed(&mut self, cell: Cell) -> Option<bool> {
        let mut pending = SmallVec::<[Cell; 16]>::from_elem(cell, 1);
        while let Some(cell) = pending.pop() {
            self.visit(0)?;
            let cell = self.resolve(cell)?;
            match self[cell] {
                Node { plain: true, .. } => {}
                Node { root: Root::Variable(_), .. } => return Some(false),
                Node { root: Root::Lambda, .. } => {
                    pending.push(self.open(cell, self.unused_level()))
                }
                _ => pending.extend_from_slice(self.parts(cell)),
            }
        }
        Some(true)
    }

    /// A term of a derivation. Its first nominals are the names of `levels` many `nabla`s, and each
    /// occurrence of an eigenvariable becomes a new variable.
    pub fn import(&mut self, term: &Term, levels: u32) -> Option<Cell> {
        self.renew();
        self.import_at(term, levels, 0)
    }

    fn import_at(&mut self, term: &Term, levels: u32, depth: u32) -> Option<Cell> {
        self.visit(depth)?;
        let parts = term.parts().iter().map(|it| self.import_at(it, levels, depth + 1));
        let parts = parts.collect::<Option<Cells>>()?;
        let root = match *term.head() {
            Head::Lambda(_) => Root::Lambda,
            Head::Constant(symbol) | Head::Predicate(symbol) => Root::Symbol(symbol),
            Head::Literal(Literal::Number(number)) => Root::Number(number),
            Head::Literal(Literal::Text(ref text)) => self.text(text),
            Head::Bound(index) => Root::Bound(index),
            Head::Nominal(number) if number <= levels => Root::Name(number.checked_sub(1)?),
            Head::Nominal(number) => Root::Generic(IMPORTED + number),
            Head::Variable(..) => return Some(self.variable(levels, &parts)),
            _ => return None,
        };
        Some(self.make(root, &parts))
    }

    /// Some terms as those of a derivation, unless they hold a variable.
    pub fn export(&mut self, cells: &[Cell], levels: u32) -> Option<Vec<Term>> {
        let mut nominals = (0..levels).map(Root::Name).collect();
        self.renew();
        cells.iter().map(|&it| self.export_at(it, &mut nominals, &mut Vec::new(), 0)).collect()
    }

    fn export_at(
        &mut self,
        cell: Cell,
        nominals: &mut Vec<Root>,
        binders: &mut Vec<Root>,
        depth: u32,
    ) -> Option<Term> {
        self.visit(depth)?;
        let cell = self.resolve(cell)?;
        let Node { root, count, .. } = self[cell];
        let head = match root {
            Root::Symbol(symbol) => Head::Constant(symbol),
            Root::Number(number) => Head::Literal(Literal::Number(number)),
            Root::Text(number) => Head::Literal(Literal::Text(self.texts[number as usize].clone())),
            Root::Bound(_) | Root::Variable(_) => return None,
            Root::Lambda => {
                let level = self.unused_level();
                let body = self.open(cell, level);
                binders.push(Root::Name(level));
                let body = self.export_at(body, nominals, binders, depth + 1)?;
                binders.pop();
                return Some(Term::lambda(Annotation::default(), body));
            }
            name => match binders.iter().rev().position(|&it| it == name) {
                Some(index) => Head::Bound(index as u32),
                None => {
                    nominals.extend((!nominals.contains(&name)).then_some(name));
                    Head::Nominal(nominals.iter().position(|&it| it == name)? as u32 + 1)
                }
            },
        };
        let part = |place| self.export_at(self.part(cell, place), nominals, binders, depth + 1);
        Some(Term::new(head, (0..count).map(part).collect::<Option<Vec<_>>>()?))
    }
}

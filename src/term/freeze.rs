//! Between the tiers: freezing a working term into the store, and thawing it again.

use rustc_hash::FxHashMap;

use super::{Cell, Place, Rewrite, Shape, Summary, Tag, Terms, Visit};

/// Up to this many atoms, a linear search is faster than a hash table.
const FEW: usize = 16;

/// Numbers unbound variables, and perhaps nominals, in the order in which they are met.
#[derive(Default)]
pub struct Renaming {
    atoms: Vec<Cell>,
    /// The numbers of the atoms after the first few.
    numbers: FxHashMap<Cell, usize>,
    nominals: bool,
    /// A bit for each level of an atom, modulo 32, and the number of the first atom with that bit.
    levels: u32,
    firsts: [u32; 32],
}

impl Renaming {
    /// Forgets all atoms, and says whether nominals get numbers from now on.
    #[inline]
    pub fn restart(&mut self, nominals: bool) {
        if self.atoms.len() > FEW {
            self.numbers = FxHashMap::default();
        }
        self.atoms.clear();
        self.levels = 0;
        self.nominals = nominals;
    }

    /// The atom behind each parameter.
    pub fn atoms(&self) -> &[Cell] {
        &self.atoms
    }

    /// Gives the next number to `atom`.
    #[inline(always)]
    pub fn push(&mut self, atom: Cell) -> usize {
        let (number, level) = (self.atoms.len(), atom.level() % 32);
        if number >= FEW {
            self.note(atom, number);
        }
        if self.levels >> level & 1 == 0 {
            (self.levels, self.firsts[level as usize]) = (self.levels | 1 << level, number as u32);
        }
        self.atoms.push(atom);
        number
    }

    #[cold]
    fn note(&mut self, atom: Cell, number: usize) {
        self.numbers.insert(atom, number);
    }

    /// Names have levels of their own, so most need no search.
    #[inline(always)]
    pub fn number(&mut self, atom: Cell) -> usize {
        let level = atom.level() % 32;
        match self.firsts[level as usize] as usize {
            _ if self.levels >> level & 1 == 0 => self.push(atom),
            first if self.atoms[first] == atom => first,
            _ => self.search(atom),
        }
    }

    #[inline(never)]
    fn search(&mut self, atom: Cell) -> usize {
        let early = self.atoms.iter().take(FEW).position(|&known| known == atom);
        early.or_else(|| self.numbers.get(&atom).copied()).unwrap_or_else(|| self.push(atom))
    }

    /// What a term without parts is frozen to.
    #[inline(always)]
    pub(super) fn image(&mut self, atom: Cell) -> Cell {
        let is_numbered = atom.is_variable() || self.nominals && atom.is(Tag::Nominal);
        if is_numbered { Cell::parameter(self.number(atom)) } else { atom }
    }
}

impl Rewrite for Renaming {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        let term = terms.resolve_lazily(term);
        if term.is_plain()
            || term.is_in(Place::Interned) && !(self.nominals && terms.summary(term).level() > 0)
        {
            Visit::Replace(term)
        } else if term.width() == 0 {
            Visit::Replace(Cell::parameter(self.number(term)))
        } else if terms.is_closure(term) {
            Visit::Replace(terms.freeze_closure(term, self))
        } else {
            Visit::Descend(term)
        }
    }

    #[inline(always)]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _: u32) -> Cell {
        terms.intern(term.shape(), parts)
    }
}

impl Terms {
    /// The interned βη-normal form of a term, with parameters for the atoms that `renaming`
    /// numbers. Two terms freeze alike just if they are equal up to that renaming.
    #[inline(always)]
    pub fn freeze(&mut self, term: Cell, renaming: &mut Renaming) -> Cell {
        self.rewrite(renaming, term, 0).unwrap_or(Cell::TRUE)
    }

    /// Fills the parameters of an interned term with terms that have no loose indices.
    #[inline]
    pub fn thaw(&mut self, term: Cell, fill: impl FnMut(&mut Terms, usize) -> Cell) -> Cell {
        self.rewrite(&mut Thaw(fill), term, 0).unwrap_or(Cell::TRUE)
    }

    /// The unbound variables of a term, in the order of their first occurrence.
    pub fn variables(&mut self, term: Cell) -> Vec<Cell> {
        let mut renaming = Renaming::default();
        self.freeze(term, &mut renaming);
        renaming.atoms
    }

    /// Whether a term holds no unbound variable. It is `false` too if that takes more than so many `nodes`
    /// to tell, or if they are bounded and it takes a reduction.
    #[inline]
    pub fn is_closed(&mut self, term: Cell, nodes: usize) -> bool {
        self.rewrite(&mut Closed::new(nodes, Tag::Code), term, 0).is_some()
    }

    /// Like [`Self::is_closed`], but the term may hold eigenvariables.
    #[inline]
    pub fn lacks_logic_variables(&mut self, term: Cell, nodes: usize) -> bool {
        self.rewrite(&mut Closed::new(nodes, Tag::Eigen), term, 0).is_some()
    }

    /// The interned term with these parts, which are interned and make no β-redex.
    #[inline(always)]
    pub fn intern(&mut self, shape: Shape, parts: &[Cell]) -> Cell {
        let short = if shape == Shape::LAMBDA { self.eta_reduce(parts[0]) } else { None };
        short.unwrap_or_else(|| self.store.intern(shape, parts))
    }

    /// Does [`Self::intern`] with the last of [`Self::parts`], which it takes.
    pub fn intern_parts(&mut self, shape: Shape) -> Cell {
        self.take_parts(shape.width(), |terms, parts| terms.intern(shape, parts))
    }

    /// `f` if the interned `body` is `f x`, where `x` is its innermost loose index and is not
    /// in `f`.
    fn eta_reduce(&mut self, body: Cell) -> Option<Cell> {
        let width = body.width().checked_sub(1)?;
        if self.part(body, width) != Cell::bound(0) {
            return None;
        }
        let shape = match (body.tag(), body.shape().builtin()) {
            (_, Some(builtin)) if builtin.is_notation() => return None,
            (Tag::Constant, _) => Shape::constant(body.shape().symbol(), width),
            (Tag::Apply, _) => Shape::apply(width),
            _ => return None,
        };
        let parts =
            (0..width).map(|number| self.rewrite(&mut Strengthen, self.part(body, number), 0));
        match parts.collect::<Option<Vec<Cell>>>()?[..] {
            [head] if shape.is(Tag::Apply) => Some(head),
            ref parts => Some(self.store.intern(shape, parts)),
        }
    }
}

/// Stops at a variable that is not `spared`, or after so many nodes.
struct Closed {
    nodes: usize,
    spared: Tag,
    reduces: bool,
}

impl Closed {
    /// A bound on the nodes would not bound a reduction.
    fn new(nodes: usize, spared: Tag) -> Closed {
        Closed { nodes, spared, reduces: nodes == usize::MAX }
    }
}

impl Rewrite for Closed {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        let term = if self.reduces { terms.resolve_lazily(term) } else { terms.heap.follow(term) };
        if term.is_ground() || term.is(self.spared) {
            return Visit::Replace(term);
        } else if term.is_variable() || self.nodes == 0 {
            return Visit::Stop;
        } else if terms.is_closure(term) && terms.names(term).all(|it| it.width() == 0) {
            let mut names = terms.names(term);
            let is_closed = names.all(|it| !it.is_variable() || it.is(self.spared));
            return if is_closed { Visit::Replace(term) } else { Visit::Stop };
        }
        self.nodes -= 1;
        Visit::Descend(term)
    }

    #[inline(always)]
    fn leave(&mut self, _: &mut Terms, term: Cell, _: &[Cell], _: u32) -> Cell {
        term
    }
}

struct Thaw<F>(F);

impl<F: FnMut(&mut Terms, usize) -> Cell> Rewrite for Thaw<F> {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        if term.is(Tag::Parameter) {
            Visit::Replace(self.0(terms, term.payload() as usize))
        } else if terms.summary(term).has(Summary::PARAMETERS) {
            Visit::Descend(term)
        } else {
            Visit::Replace(term)
        }
    }
}

/// Takes an interned term out of one abstraction, and stops if that binds anything in it.
struct Strengthen;

impl Rewrite for Strengthen {
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        if terms.summary(term).loose() <= depth {
            Visit::Replace(term)
        } else if !term.is(Tag::Bound) {
            Visit::Descend(term)
        } else if term.payload() == depth {
            Visit::Stop
        } else {
            Visit::Replace(Cell::bound(term.payload() - 1))
        }
    }

    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _: u32) -> Cell {
        terms.store.intern(term.shape(), parts)
    }
}

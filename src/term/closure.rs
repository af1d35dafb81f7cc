//! Delayed thawing. A *closure* is an interned template with a name for each of its parameters, which are
//! numbered in the order of their first occurrence.
//!
//! A state goes from a key or an answer to the next key as a closure, so its cost is that of its names, and
//! not its size. To all other code it is a redex, which is reduced once, when it is looked into.

use smallvec::SmallVec;

use super::{Cell, Renaming, Rewrite, Shape, Summary, Tag, Terms, Visit};

/// A closure is an application whose parts are the template, this mark, the value or the mark again,
/// and the names.
const MARK: Cell = Cell::code(0, 0);
const VALUE: usize = 2;
const NAMES: usize = 3;

/// Some names, one after another on the heap.
#[derive(Clone, Copy)]
pub struct Scope {
    pub address: usize,
    pub summary: Summary,
}

type Names = SmallVec<[Cell; 24]>;

impl Terms {
    #[inline(always)]
    pub fn is_closure(&self, term: Cell) -> bool {
        term.is(Tag::Apply)
            && term.width() > NAMES
            && self.part(term, 1) == MARK
            && !self.part(term, 0).is(Tag::Code)
    }

    /// Does [`Self::thaw`] in constant time, if it has seen the term before.
    #[inline]
    pub fn delay(&mut self, term: Cell, mut fill: impl FnMut(&mut Terms, usize) -> Cell) -> Cell {
        let [template, order] = self.renumbered(term);
        if order == MARK {
            return self.thaw(template, fill);
        }
        let (first, mut summary) = (self.parts.len(), Summary::EMPTY);
        for number in 1..order.width() {
            let name = fill(self, self.part(order, number).payload() as usize);
            summary = summary.join(self.summary(name));
            self.parts.push(name);
        }
        let closure = self.begin_closure([template, order], summary);
        self.heap.cells.extend(self.parts.drain(first..));
        closure
    }

    /// Like [`Self::delay`], with names that exist. `name` gets the cells of the heap, and `summary` covers all
    /// that it gives.
    #[inline(always)]
    pub fn delay_with(
        &mut self,
        term: Cell,
        summary: Summary,
        name: impl Fn(&[Cell], usize) -> Cell,
    ) -> Cell {
        let renumbered = self.renumbered(term);
        self.close(renumbered, summary, name)
    }

    /// Like [`Self::delay`], with names that lie on the heap.
    #[inline(always)]
    pub fn delay_in(&mut self, term: Cell, scope: Scope) -> Cell {
        self.delay_with(term, scope.summary, |cells, parameter| cells[scope.address + parameter])
    }

    #[inline(always)]
    fn renumbered(&mut self, term: Cell) -> [Cell; 2] {
        if term.is_plain() || term.width() == 0 {
            return [term, MARK];
        }
        self.results.renumbered.get((term, 0)).unwrap_or_else(|| {
            let renumbered = self.renumber(term);
            self.results.renumbered.keep(&self.store, (term, 0), renumbered);
            renumbered
        })
    }

    /// Begins to fetch what [`Self::delay`] will read.
    #[inline(always)]
    pub fn prepare_delay(&self, term: Cell) {
        if !term.is_plain() {
            self.results.renumbered.prefetch((term, 0));
        }
    }

    /// The template of a term, and a list of the parameters of the term in the template's order. A term that
    /// is flat, or has no rigid root or no parameter, comes as it is, and with the mark.
    #[inline(never)]
    fn renumber(&mut self, term: Cell) -> [Cell; 2] {
        let is_deep = self.parts_of(term).iter().any(|part| part.width() > 0);
        let summary = self.summary(term);
        if !is_deep
            || term.is(Tag::Apply)
            || !summary.has(Summary::PARAMETERS)
            || summary.level() > 0
        {
            return [term, MARK];
        }
        let mut order = Renaming::default();
        let number = |parameter| Cell::parameter(order.number(parameter));
        let template = self.rewrite(&mut Rename(number), term, 0).unwrap_or(Cell::TRUE);
        [template, self.list(order.atoms())]
    }

    /// A node of the store that only holds some terms, after one other part.
    #[inline]
    fn list(&mut self, terms: &[Cell]) -> Cell {
        self.parts.push(MARK);
        self.parts.extend_from_slice(terms);
        self.intern_parts(Shape::apply(terms.len() + 1))
    }

    /// Makes all of a closure but its names, which must come next on the heap.
    #[inline(always)]
    fn begin_closure(&mut self, [template, order]: [Cell; 2], summary: Summary) -> Cell {
        if template.is(Tag::Lambda) {
            self.results.opened.prefetch((template, 0));
        }
        let address = self.heap.append([Cell(summary.0), template, MARK, MARK]) + 1;
        Cell::new(Shape::apply(NAMES + order.width() - 1), summary.place(), address)
    }

    #[inline(always)]
    fn close(
        &mut self,
        [template, order]: [Cell; 2],
        summary: Summary,
        name: impl Fn(&[Cell], usize) -> Cell,
    ) -> Cell {
        if order == MARK {
            return self.thaw(template, |terms, parameter| name(&terms.heap.cells, parameter));
        }
        let closure = self.begin_closure([template, order], summary);
        let cells = &mut self.heap.cells;
        for parameter in &self.store.cells[order.address()..][1..order.width()] {
            cells.push(name(cells, parameter.payload() as usize));
        }
        closure
    }

    /// The first parts of a closure like this one that has not been reduced.
    pub(super) fn unreduced(&self, closure: Cell) -> [Cell; NAMES] {
        [self.part(closure, 0), MARK, MARK]
    }

    /// Like [`Self::apply`], but a closure that is applied to a name stays one.
    #[inline]
    pub fn apply_lazily(&mut self, function: Cell, arguments: &[Cell]) -> Cell {
        let (&[name], true) = (arguments, self.is_closure(function)) else {
            return self.apply(function, arguments);
        };
        let (template, count) = (self.part(function, 0), function.width() - NAMES);
        if !template.is(Tag::Lambda) || name.width() > 0 || name.is(Tag::Bound) {
            return self.apply(function, arguments);
        }
        let opened = self.results.opened.get((template, 0)).unwrap_or_else(|| {
            let by = super::Substitution::new(self, &[Some(Cell::parameter(count))], 0);
            let body = self.substitute(self.part(template, 0), by).unwrap_or(Cell::TRUE);
            let opened = self.renumber(body);
            self.results.opened.keep(&self.store, (template, 0), opened);
            opened
        });
        let (summary, first) =
            (self.summary(function).join(self.summary(name)), function.address() + NAMES);
        self.close(opened, summary, |cells, it| if it < count { cells[first + it] } else { name })
    }

    /// The term that a closure stands for.
    pub(super) fn force(&mut self, closure: Cell) -> Cell {
        if self.part(closure, VALUE) == MARK {
            let name = |terms: &mut Terms, parameter| terms.part(closure, NAMES + parameter);
            let value = self.thaw(self.part(closure, 0), name);
            self.heap.assign(closure.address() + VALUE, value);
        }
        self.part(closure, VALUE)
    }

    /// Like [`Self::resolve`], but leaves a closure alone if none of its names has come to be a term that
    /// could hide or drop a variable.
    #[inline(always)]
    pub(super) fn resolve_lazily(&mut self, term: Cell) -> Cell {
        let term = self.heap.follow(term);
        if !term.is(Tag::Apply)
            || self.is_closure(term) && self.names(term).all(|it| it.width() == 0)
        {
            return term;
        }
        self.resolve(term)
    }

    /// What the names of a closure have come to be.
    #[inline(always)]
    pub(super) fn names(&self, closure: Cell) -> impl Iterator<Item = Cell> {
        self.parts_of(closure)[NAMES..].iter().map(|&name| self.heap.follow(name))
    }

    /// Does [`Self::freeze`] for a closure that has only names.
    #[inline(never)]
    pub(super) fn freeze_closure(&mut self, closure: Cell, renaming: &mut Renaming) -> Cell {
        let (template, width) = (self.part(closure, 0), closure.width() - NAMES);
        // A few small numbers make a word by themselves. It is greater than any address.
        let (mut word, mut is_small, mut is_identity) = (0, width <= 12, true);
        for (number, name) in self.names(closure).enumerate() {
            let image = renaming.image(name);
            is_identity &= image == Cell::parameter(number);
            is_small &= image.is(Tag::Parameter) && image.payload() < 32;
            word = word << 5 | u64::from(image.payload());
        }
        if is_identity {
            return template;
        } else if is_small && let Some([frozen, _]) = self.results.renamed.get((template, !word)) {
            return frozen;
        }
        let images: Names = self.names(closure).map(|name| renaming.image(name)).collect();
        let operation =
            (template, if is_small { !word } else { self.list(&images).address() as u64 });
        self.results.renamed.get(operation).map(|it| it[0]).unwrap_or_else(|| {
            let image = |parameter: Cell| images[parameter.payload() as usize];
            let frozen = self.rewrite(&mut Rename(image), template, 0).unwrap_or(Cell::TRUE);
            self.results.renamed.keep(&self.store, operation, [frozen; 2]);
            frozen
        })
    }
}

/// Replaces each parameter of an interned term by an interned term without parts.
struct Rename<F>(F);

impl<F: FnMut(Cell) -> Cell> Rewrite for Rename<F> {
    #[inline(always)]
    fn enter(&mut self, terms: &mut Terms, term: Cell, _: u32) -> Visit {
        if term.is(Tag::Parameter) {
            Visit::Replace(self.0(term))
        } else if terms.summary(term).has(Summary::PARAMETERS) {
            Visit::Descend(term)
        } else {
            Visit::Replace(term)
        }
    }

    #[inline(always)]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _: u32) -> Cell {
        if terms.has_parts(term, parts) { term } else { terms.intern_reduct(term.shape(), parts) }
    }
}

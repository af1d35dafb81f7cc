//! Equations with a flexible side: inversion, pruning and raising.
//!
//! A pattern is a flexible variable applied to distinct names that it cannot otherwise see: bound
//! variables, and nominals or rigid eigenvariables of a higher level.

use super::mismatch::Mismatch;
use crate::engine::context::Context;
use crate::term::{Cell, Level, Renaming, Rewrite, Shape, Tag, Terms, Visit};

/// Room for the arguments of two patterns.
#[derive(Default)]
pub struct Patterns {
    outer: Vec<Cell>,
    inner: Vec<Cell>,
}

impl Patterns {
    /// Solves `flexible = other`. Both are resolved, and `other` is no abstraction.
    pub fn solve(
        &mut self,
        terms: &mut Terms,
        flexible: Cell,
        other: Cell,
        context: Context,
    ) -> Result<(), Mismatch> {
        let head = terms.head(other);
        if head == terms.head(flexible) {
            return self.intersect(terms, flexible, other, context);
        }
        if read_pattern(terms, flexible, context, &mut self.outer) {
            self.invert(terms, terms.head(flexible), other, context)
        } else if head.is(context.flexible())
            && read_pattern(terms, other, context, &mut self.outer)
        {
            self.invert(terms, head, flexible, context)
        } else {
            Err(Mismatch::Stuck)
        }
    }

    /// `F xs = F ys`: `F` can use only the arguments on which the two agree.
    fn intersect(
        &mut self,
        terms: &mut Terms,
        left: Cell,
        right: Cell,
        context: Context,
    ) -> Result<(), Mismatch> {
        let Patterns { outer, inner } = self;
        let patterns =
            read_pattern(terms, left, context, outer) && read_pattern(terms, right, context, inner);
        if !patterns || outer.len() != inner.len() {
            return Err(Mismatch::Stuck);
        }
        if outer != inner {
            let (variable, kept) =
                (terms.head(left), |number: usize| outer[number] == inner[number]);
            restrict(terms, variable, variable.level(), &[], outer.len(), kept);
        }
        Ok(())
    }

    /// `variable outer = term`: binds the variable to `term` abstracted over `outer`.
    fn invert(
        &mut self,
        terms: &mut Terms,
        variable: Cell,
        term: Cell,
        context: Context,
    ) -> Result<(), Mismatch> {
        let Patterns { outer, inner } = self;
        let (cautious, trouble) = (false, Mismatch::Clash);
        let mut inversion = Inversion { variable, names: outer, inner, context, cautious, trouble };
        let body = terms.rewrite(&mut inversion, term, 0).ok_or(inversion.trouble)?;
        let value = terms.abstract_over(outer.len(), body);
        terms.heap.bind(variable, value);
        Ok(())
    }
}

/// Whether a resolved flexible term is a pattern. If so, `names` are its arguments.
fn read_pattern(terms: &mut Terms, term: Cell, context: Context, names: &mut Vec<Cell>) -> bool {
    names.clear();
    let level = terms.head(term).level();
    for number in 1..term.width() {
        let mut name = terms.resolve(terms.part(term, number));
        if name.is(Tag::Lambda) {
            let mut renaming = Renaming::default();
            let short = terms.freeze(name, &mut renaming);
            name = if short.is(Tag::Parameter) { renaming.atoms()[0] } else { short };
        }
        let unseen = match name.tag() {
            Tag::Bound => true,
            Tag::Nominal => name.level() > level,
            Tag::Eigen => !context.is_left() && name.level() > level,
            _ => false,
        };
        if !unseen || names.contains(&name) {
            return false;
        }
        names.push(name);
    }
    true
}

/// Binds `variable`, which takes `arity` arguments, to a new one of the given level, applied to
/// `raised` and to the arguments that are `kept`. Gives the new variable.
fn restrict(
    terms: &mut Terms,
    variable: Cell,
    level: Level,
    raised: &[Cell],
    arity: usize,
    kept: impl Fn(usize) -> bool,
) -> Cell {
    let (new, first) = (terms.heap.variable(variable.tag(), level), terms.parts.len());
    terms.parts.push(new);
    terms.parts.extend_from_slice(raised);
    let kept = (0..arity).filter(|&number| kept(number));
    terms.parts.extend(kept.map(|number| Cell::bound((arity - 1 - number) as u32)));
    let body = spine_from(terms, first);
    let value = terms.abstract_over(arity, body);
    terms.heap.bind(variable, value);
    new
}

/// The part at `first` applied to those after it, which are all taken.
fn spine_from(terms: &mut Terms, first: usize) -> Cell {
    match terms.parts.len() - first {
        1 => terms.parts.swap_remove(first),
        width => terms.assemble(Shape::apply(width)),
    }
}

/// Rewrites a term into the body of the value of `variable`, whose arguments are `names`.
struct Inversion<'a> {
    variable: Cell,
    names: &'a [Cell],
    inner: &'a mut Vec<Cell>,
    context: Context,
    /// Among the arguments of a flexible term that is no pattern. They may be dropped later, so
    /// nothing in them can fail the equation or restrict a variable.
    cautious: bool,
    trouble: Mismatch,
}

impl Inversion<'_> {
    fn stop(&mut self, trouble: Mismatch) -> Visit {
        self.trouble = trouble;
        Visit::Stop
    }

    /// How the value of the variable can refer to a name, under `depth` abstractions of its own.
    fn image(&self, name: Cell, depth: u32) -> Option<Cell> {
        let outside = match name.tag() {
            Tag::Bound if name.payload() >= depth => Cell::bound(name.payload() - depth),
            Tag::Nominal | Tag::Eigen if name.level() > self.variable.level() => name,
            _ => return Some(name),
        };
        let index = self.names.iter().rev().position(|&name| name == outside)?;
        Some(Cell::bound(depth + index as u32))
    }

    /// The names that `head` sees by its level, and would lose by sinking to the variable's.
    fn raised(&self, head: Cell) -> Vec<Cell> {
        let seen = |name: &Cell| !name.is(Tag::Bound) && name.level() <= head.level();
        self.names.iter().copied().filter(seen).collect()
    }

    fn flexible(&mut self, terms: &mut Terms, term: Cell, head: Cell, depth: u32) -> Visit {
        let level = self.variable.level();
        if self.cautious {
            return match (head == self.variable || head.level() > level, term == head) {
                (true, _) => self.stop(Mismatch::Stuck),
                (false, true) => Visit::Replace(term),
                (false, false) => Visit::Descend(term),
            };
        }
        match (read_pattern(terms, term, self.context, self.inner), head == self.variable) {
            (true, true) => self.stop(Mismatch::Clash),
            (false, true) => self.stop(Mismatch::Stuck),
            (true, false) if term == head && head.level() <= level => Visit::Replace(term),
            (true, false) => Visit::Replace(self.prune(terms, head, depth)),
            (false, false) => self.beyond_patterns(terms, term, head, depth),
        }
    }

    /// Restricts the pattern `head inner` to what the variable can refer to, and gives its image.
    fn prune(&mut self, terms: &mut Terms, mut head: Cell, depth: u32) -> Cell {
        let (level, raised) = (self.variable.level(), self.raised(head));
        let kept = |number: usize| self.image(self.inner[number], depth).is_some();
        if head.level() > level || !(0..self.inner.len()).all(kept) {
            head = restrict(terms, head, level.min(head.level()), &raised, self.inner.len(), kept);
        }
        let first = terms.parts.len();
        terms.parts.push(head);
        let names = raised.iter().chain(self.inner.iter());
        terms.parts.extend(names.filter_map(|&name| self.image(name, depth)));
        spine_from(terms, first)
    }

    /// A flexible term that is no pattern can stay as it is, if all of it is in scope.
    fn beyond_patterns(&mut self, terms: &mut Terms, term: Cell, head: Cell, depth: u32) -> Visit {
        if head.level() > self.variable.level() {
            // Lowering the head loses no solution, unless an argument can erase what it is given.
            for number in 1..term.width() {
                let argument = terms.resolve(terms.part(term, number));
                let root = terms.head(argument);
                if root.is(Tag::Lambda) || root.is(Tag::Logic) || root.is(self.context.flexible()) {
                    return self.stop(Mismatch::Stuck);
                }
            }
            restrict(terms, head, self.variable.level(), &self.raised(head), 0, |_| true);
        }
        self.cautious = true;
        let image = terms.rewrite(self, term, depth);
        self.cautious = false;
        image.map_or(Visit::Stop, Visit::Replace)
    }
}

impl Rewrite for Inversion<'_> {
    #[inline]
    fn enter(&mut self, terms: &mut Terms, term: Cell, depth: u32) -> Visit {
        let term = terms.resolve(term);
        let summary = terms.summary(term);
        if summary.loose() <= depth && summary.is_below(self.variable) {
            return Visit::Replace(term);
        }
        let head = terms.head(term);
        if head.is(self.context.flexible()) {
            self.flexible(terms, term, head, depth)
        } else if head.is(Tag::Logic) {
            self.stop(Mismatch::Blocked)
        } else if term.width() > 0 {
            Visit::Descend(term)
        } else if let Some(image) = self.image(term, depth) {
            Visit::Replace(image)
        } else {
            self.stop(if self.cautious { Mismatch::Stuck } else { Mismatch::Clash })
        }
    }

    #[inline(always)]
    fn leave(&mut self, terms: &mut Terms, term: Cell, parts: &[Cell], _: u32) -> Cell {
        let unmarked = !term.is_ground() && parts.iter().all(|part| part.is_ground());
        if terms.has_parts(term, parts) && !unmarked {
            term
        } else {
            terms.make(term.shape(), parts)
        }
    }
}

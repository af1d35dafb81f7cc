//! Higher-order pattern unification, for eqR and eqL alike.

use rustc_hash::FxHashSet;

use super::mismatch::Mismatch;
use super::pattern::Patterns;
use super::waiting::{Waiting, postpone};
use crate::engine::context::Context;
use crate::term::{Cell, Finding, Place, Renaming, Survey, Tag, Terms};

/// After this many equations, one that has been seen already is skipped: the terms may be small
/// graphs that unfold to huge trees.
const REMEMBER_AFTER: usize = 1 << 14;
/// The most nodes that [`Unifier::admits`] looks at. A larger term takes the general route, which
/// marks its ground parts, so that they are not looked at again. Once that has left a variable in such a
/// term, the heap keeps a survey.
const MOST_SCANNED: usize = 256;

/// Two terms under `depth` abstractions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Equation {
    left: Cell,
    right: Cell,
    depth: u32,
}

#[derive(Default)]
pub struct Unifier {
    /// Whether to report a stuck equation, where it would otherwise be postponed.
    strict: bool,
    equations: Vec<Equation>,
    unvisited: Vec<Cell>,
    /// Whether the latest term that was not admitted was too long to tell.
    was_long: bool,
    patterns: Patterns,
}

impl Unifier {
    /// It is `strict` if it postpones nothing.
    pub fn set_strictness(&mut self, strict: bool) {
        self.strict = strict;
    }

    /// Binds the variables that `context` makes flexible to the most general unifier of two terms,
    /// apart from the equations that it postpones.
    #[inline(always)]
    pub fn unify(
        &mut self,
        terms: &mut Terms,
        left: Cell,
        right: Cell,
        context: Context,
    ) -> Result<(), Mismatch> {
        let (left, right) = (terms.heap.follow(left), terms.heap.follow(right));
        if left == right {
            return Ok(());
        }
        if right.is_in(Place::Interned) {
            if left.is_in(Place::Interned) {
                return Err(Mismatch::Clash);
            }
            if left.is(context.flexible()) && terms.summary(right).level() <= left.level() {
                terms.heap.bind(left, right);
                return Ok(());
            }
        }
        self.solve(terms, Equation { left, right, depth: 0 }, context)
    }

    #[inline(never)]
    fn solve(
        &mut self,
        terms: &mut Terms,
        first: Equation,
        context: Context,
    ) -> Result<(), Mismatch> {
        self.equations.clear();
        let (mut equation, mut count) = (first, 0);
        let mut seen: Option<FxHashSet<Equation>> = None;
        loop {
            let (left, right) = (terms.resolve(equation.left), terms.resolve(equation.right));
            equation = Equation { left, right, ..equation };
            count += 1;
            if count % REMEMBER_AFTER == 0 && terms.overspent() {
                return Err(Mismatch::Clash);
            }
            if left != right
                && (count < REMEMBER_AFTER || seen.get_or_insert_default().insert(equation))
            {
                self.simplify(terms, equation, context)?;
            }
            match self.equations.pop() {
                Some(next) => equation = next,
                None => return Ok(()),
            }
        }
    }

    /// Solves an equation between two different resolved terms, or splits it into smaller ones.
    #[inline]
    fn simplify(
        &mut self,
        terms: &mut Terms,
        equation: Equation,
        context: Context,
    ) -> Result<(), Mismatch> {
        let Equation { left, right, depth } = equation;
        let heads = (terms.head(left), terms.head(right));
        if context.is_left() && (heads.0.is(Tag::Logic) || heads.1.is(Tag::Logic)) {
            return Err(Mismatch::Blocked);
        }
        // Binding the variable that sees more keeps the other from being lowered.
        let rank = |term: Cell, head: Cell| {
            head.is(context.flexible()).then(|| (head.level(), term == head, head.address()))
        };
        let (flexible, other) = match (rank(left, heads.0), rank(right, heads.1)) {
            (None, None) => return self.decompose(terms, equation),
            (first, second) if first < second => (right, left),
            _ => (left, right),
        };
        let closed = depth == 0 || terms.summary(other).loose() == 0;
        if flexible.is_variable() && closed && self.admits(terms, flexible, other) {
            terms.heap.bind(flexible, other);
            return Ok(());
        }
        if other.is(Tag::Lambda) {
            return self.decompose(terms, equation);
        }
        let outcome = self.patterns.solve(terms, flexible, other, context);
        if std::mem::take(&mut self.was_long) && !terms.heap.follow(flexible).is_ground() {
            terms.heap.survey.get_or_insert_with(|| Box::new(Survey::new()));
        }
        match outcome {
            Err(Mismatch::Stuck) if !self.strict => self.set_aside(terms, equation, context),
            outcome => outcome,
        }
    }

    /// Compares two roots, up to η, and leaves equations for the parts.
    #[inline]
    fn decompose(&mut self, terms: &mut Terms, equation: Equation) -> Result<(), Mismatch> {
        let Equation { left, right, depth } = equation;
        if left.is_in(Place::Interned) && right.is_in(Place::Interned) {
            return Err(Mismatch::Clash);
        }
        if left.is(Tag::Lambda) || right.is(Tag::Lambda) {
            let [left, right] = [left, right].map(|side| match side.tag() {
                Tag::Lambda => terms.part(side, 0),
                _ => terms.eta_expand(side),
            });
            self.equations.push(Equation { left, right, depth: depth + 1 });
        } else if left.shape() == right.shape() && left.width() > 0 {
            for (&left, &right) in terms.parts_of(left).iter().zip(terms.parts_of(right)).rev() {
                if left != right {
                    self.equations.push(Equation { left, right, depth });
                }
            }
        } else {
            return Err(Mismatch::Clash);
        }
        Ok(())
    }

    #[cold]
    fn set_aside(
        &mut self,
        terms: &mut Terms,
        equation: Equation,
        context: Context,
    ) -> Result<(), Mismatch> {
        let sides = [equation.left, equation.right];
        let sides = sides.map(|side| terms.abstract_over(equation.depth as usize, side));
        let mut renaming = Renaming::default();
        if terms.freeze(sides[0], &mut renaming) == terms.freeze(sides[1], &mut renaming) {
            return Ok(());
        }
        if context.is_left() && renaming.atoms().iter().any(|atom| atom.is(Tag::Logic)) {
            return Err(Mismatch::Blocked);
        }
        let goal = terms.equation(sides[0], sides[1]);
        postpone(terms, Waiting { goal, context });
        Ok(())
    }

    /// Whether a short scan or the heap's survey shows that `variable` can be bound to `term` as it
    /// stands: it does not occur there, and it sees all that does. `term` has no loose indices.
    #[inline(always)]
    pub fn admits(&mut self, terms: &mut Terms, variable: Cell, term: Cell) -> bool {
        admits_root(terms, variable, term)
            .unwrap_or_else(|| self.admits_node(terms, variable, term))
    }

    #[inline(never)]
    fn admits_node(&mut self, terms: &mut Terms, variable: Cell, node: Cell) -> bool {
        let is_surveyed = terms.heap.survey.as_ref().is_some_and(|it| it.has(node.address()));
        if is_surveyed && terms.survey(variable, node) == Some(Finding::Admitted) {
            return true;
        }
        self.scan(terms, node, |part| admits_root(terms, variable, part)).unwrap_or_else(|| {
            let finding = terms.survey(variable, node);
            self.was_long = finding.is_none();
            // The doubt may come from other terms, which a new survey will not hold.
            if finding == Some(Finding::Doubtful) {
                terms.heap.survey.iter_mut().for_each(|it| it.clear());
            }
            finding == Some(Finding::Admitted)
        })
    }

    /// Whether a short scan shows that `variable` does not occur in a term that is no bound variable.
    pub fn excludes(&mut self, terms: &Terms, variable: Cell, term: Cell) -> bool {
        let root = |term: Cell| match term.is_variable() {
            true => Some(term != variable),
            false => terms.summary(term).excludes(variable).then_some(true),
        };
        root(term).or_else(|| self.scan(terms, term, root)) == Some(true)
    }

    /// Whether the parts of a term pass a test, which gives `None` to go on to theirs, unless they are many.
    #[inline(always)]
    fn scan(
        &mut self,
        terms: &Terms,
        mut term: Cell,
        test: impl Fn(Cell) -> Option<bool>,
    ) -> Option<bool> {
        self.unvisited.clear();
        for _ in 0..MOST_SCANNED {
            for &part in terms.parts_of(term) {
                let part = terms.heap.follow(part);
                match test(part) {
                    Some(true) => {}
                    Some(false) => return Some(false),
                    None => self.unvisited.push(part),
                }
            }
            match self.unvisited.pop() {
                Some(next) => term = next,
                None => return Some(true),
            }
        }
        None
    }
}

/// [`Unifier::admits`] for a term that is no bound variable, if its parts need no look.
#[inline(always)]
pub fn admits_root(terms: &Terms, variable: Cell, term: Cell) -> Option<bool> {
    if term.is_variable() {
        // An eigenvariable is bound on the left, where a logic variable may not be touched.
        let allowed = term.is(Tag::Eigen) || variable.is(Tag::Logic);
        Some(allowed && term != variable && term.level() <= variable.level())
    } else if terms.summary(term).is_below(variable) {
        Some(true)
    } else {
        term.is_ground().then_some(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::unify::waiting;
    use crate::spec::Builtin;
    use crate::term::Shape;

    fn setting() -> (Terms, Unifier) {
        let mut terms = Terms::new();
        terms.store.learn(&crate::spec::Spec::new());
        waiting::begin_scope(&mut terms.heap);
        (terms, Unifier::default())
    }

    fn pair(terms: &mut Terms, first: Cell, second: Cell) -> Cell {
        terms.make(Shape::constant(Builtin::Tuple.symbol(), 2), &[first, second])
    }

    #[test]
    fn a_variable_holds_neither_itself_nor_a_deeper_name() {
        let ((mut terms, mut unifier), right) = (setting(), Context::new(false, 2));
        let variable = terms.heap.variable(Tag::Logic, 1);
        for (part, outcome) in [
            (variable, Err(Mismatch::Clash)),
            (Cell::nominal(2), Err(Mismatch::Clash)),
            (Cell::nominal(1), Ok(())),
        ] {
            let term = pair(&mut terms, Cell::TRUE, part);
            assert_eq!(unifier.unify(&mut terms, variable, term, right), outcome);
        }
    }

    #[test]
    fn each_side_binds_its_own_variables() {
        let (mut terms, mut unifier) = setting();
        let [logic, eigen] = [Tag::Logic, Tag::Eigen].map(|tag| terms.heap.variable(tag, 1));
        let mut unify =
            |term, left| unifier.unify(&mut terms, term, Cell::TRUE, Context::new(left, 1));
        assert_eq!(unify(eigen, false), Err(Mismatch::Clash));
        assert_eq!(unify(logic, true), Err(Mismatch::Blocked));
        assert_eq!((unify(eigen, true), unify(logic, false)), (Ok(()), Ok(())));
    }

    #[test]
    fn a_pattern_is_solved_and_any_other_application_waits() {
        let ((mut terms, mut unifier), right) = (setting(), Context::new(false, 1));
        let [function, other] = [0, 0].map(|level| terms.heap.variable(Tag::Logic, level));
        let (pattern, value) = (
            terms.apply(function, &[Cell::nominal(1)]),
            pair(&mut terms, Cell::nominal(1), Cell::TRUE),
        );
        assert_eq!(unifier.unify(&mut terms, pattern, value, right), Ok(()));
        let instance = terms.apply(function, &[Cell::FALSE]);
        assert_eq!(terms.parts_of(instance), [Cell::FALSE, Cell::TRUE]);

        let stuck = terms.apply(other, &[Cell::TRUE]);
        assert_eq!(unifier.unify(&mut terms, stuck, Cell::TRUE, right), Ok(()));
        assert_eq!(waiting::remaining(&terms.heap).len(), 1);
        unifier.set_strictness(true);
        let outcome = unifier.unify(&mut terms, stuck, Cell::TRUE, right);
        assert_eq!(outcome, Err(Mismatch::Stuck));
    }
}

//! Pattern unification on the heap. An equation outside the fragment is set aside.

use smallvec::SmallVec;

use super::heap::{Cell, Cells, Heap, Node, Root, Variable};

/// The levels of some names.
type Names = SmallVec<[u32; 8]>;

/// Why a variable cannot take a term.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Obstacle {
    Clash,
    /// It may once other variables have values.
    Stuck,
}

/// A variable that is being solved for.
struct Target {
    variable: u32,
    level: u32,
    /// Its arguments, and then the variables of the abstractions that have been entered.
    names: Names,
}

impl Heap {
    /// Unifies a part of the head of a clause with a term. `values` are those of the clause's variables.
    pub fn match_head(
        &mut self,
        pattern: Cell,
        cell: Cell,
        (values, level): (&mut [Option<Cell>], u32),
        depth: u32,
    ) -> Option<()> {
        self.visit(depth)?;
        let Node { root, count, .. } = self[pattern];
        if let (Root::Bound(index), 0) = (root, count)
            && let value @ None = &mut values[index as usize]
        {
            *value = Some(cell);
            return Some(());
        }
        let cell = self.resolve(cell)?;
        if matches!(root, Root::Symbol(_)) && (self[cell].root, self[cell].count) == (root, count) {
            return (0..count).try_for_each(|place| {
                let (pattern, cell) = (self.part(pattern, place), self.part(cell, place));
                self.match_head(pattern, cell, (values, level), depth + 1)
            });
        }
        let pattern = self.instantiate(pattern, values, level)?;
        self.unify(pattern, cell, depth)
    }

    /// Makes two terms equal, but for the equations that it adds to [`Self::stuck`].
    pub fn unify(&mut self, left: Cell, right: Cell, depth: u32) -> Option<()> {
        self.visit(depth)?;
        let (mut left, mut right) = (self.resolve(left)?, self.resolve(right)?);
        let (one, other) = (self[left], self[right]);
        if left == right || one.root == other.root && one.count + other.count == 0 {
            return Some(());
        }
        if one.root == Root::Lambda && other.count > 0 && self.flexible(right).is_some()
            || other.root == Root::Lambda && one.count > 0 && self.flexible(left).is_some()
        {
            return self.unify_bodies(left, right, depth);
        }
        // The younger variable gets the value.
        if self.flexible(left) < self.flexible(right) {
            (left, right) = (right, left);
        }
        if self.flexible(left).is_some() {
            for (flexible, term) in [(left, right), (right, left)] {
                match self.solve(flexible, term, depth) {
                    Ok(()) => return Some(()),
                    Err(Obstacle::Clash) => return None,
                    Err(Obstacle::Stuck) => {}
                }
            }
            self.stuck.push([left, right]);
            return Some(());
        }
        if one.root == Root::Lambda || other.root == Root::Lambda {
            return self.unify_bodies(left, right, depth);
        }
        ((one.root, one.count) == (other.root, other.count)).then_some(())?;
        (0..one.count)
            .try_for_each(|it| self.unify(self.part(left, it), self.part(right, it), depth + 1))
    }

    fn unify_bodies(&mut self, left: Cell, right: Cell, depth: u32) -> Option<()> {
        let level = self.unused_level();
        let [left, right] = [left, right].map(|it| self.open(it, level));
        self.unify(left, right, depth + 1)
    }

    /// The variable of a resolved term with its arguments, if these are distinct names that it cannot hold.
    fn pattern(&mut self, cell: Cell) -> Option<Target> {
        let variable = self.flexible(cell)?;
        let (level, mut names) = (self.variables[variable as usize].level, Names::new());
        for place in 0..self[cell].count {
            let part = self.resolve(self.part(cell, place))?;
            match self[part] {
                Node { root: Root::Name(name), count: 0, .. }
                    if name >= level && !names.contains(&name) =>
                {
                    names.push(name)
                }
                _ => return None,
            }
        }
        Some(Target { variable, level, names })
    }

    pub fn is_pattern(&mut self, cell: Cell) -> bool {
        self.pattern(cell).is_some()
    }

    fn solve(&mut self, flexible: Cell, term: Cell, depth: u32) -> Result<(), Obstacle> {
        let mut target = self.pattern(flexible).ok_or(Obstacle::Stuck)?;
        if self[term].root == self[flexible].root {
            let is_same = self.pattern(term).is_some_and(|it| it.names == target.names);
            return if is_same { Ok(()) } else { Err(Obstacle::Stuck) };
        }
        let body = match target.names.is_empty() && self.fits(&target, term, depth) {
            true => term,
            false => self.invert(&mut target, term, depth)?,
        };
        self.assign_abstraction(&target, body);
        Ok(())
    }

    fn assign_abstraction(&mut self, target: &Target, body: Cell) {
        let value = target.names.iter().fold(body, |body, _| self.make(Root::Lambda, &[body]));
        self.assign(target.variable, value);
    }

    /// Whether a variable can take a term as it is.
    fn fits(&mut self, target: &Target, cell: Cell, depth: u32) -> bool {
        let Node { root, count, plain, .. } = self[cell];
        let head_fits = match root {
            _ if plain => return true,
            _ if self.visit(depth).is_none() => false,
            Root::Name(name) => name < target.level,
            Root::Variable(number) => match self.variables[number as usize] {
                Variable { value: Some(it), .. } => self.fits(target, it, depth + 1),
                it => number != target.variable && it.level <= target.level,
            },
            _ => true,
        };
        head_fits && (0..count).all(|place| self.fits(target, self.part(cell, place), depth + 1))
    }

    /// A term with indices for the names of `target`. Its variables lose what `target` cannot hold.
    fn invert(&mut self, target: &mut Target, cell: Cell, depth: u32) -> Result<Cell, Obstacle> {
        let cell = self.visit(depth).and_then(|()| self.resolve(cell)).ok_or(Obstacle::Clash)?;
        let Node { mut root, count, plain, .. } = self[cell];
        match root {
            _ if plain => return Ok(cell),
            Root::Lambda => {
                target.names.push(self.unused_level());
                let body = self.open(cell, self.unused_level());
                let body = self.invert(target, body, depth + 1);
                target.names.pop();
                return body.map(|body| self.make(Root::Lambda, &[body]));
            }
            Root::Name(name) => match target.names.iter().rev().position(|&it| it == name) {
                Some(index) => root = Root::Bound(index as u32),
                None if name < target.level => {}
                None => return Err(Obstacle::Clash),
            },
            Root::Variable(number) if number == target.variable => return Err(Obstacle::Clash),
            Root::Variable(number) if number >= self.frozen => match self.pattern(cell) {
                Some(inner) if self.restrict(target, &inner) => {
                    return self.invert(target, cell, depth + 1);
                }
                None if self.variables[number as usize].level > target.level => {
                    return Err(Obstacle::Stuck);
                }
                _ => {}
            },
            _ => {}
        }
        let parts = (0..count).map(|place| self.invert(target, self.part(cell, place), depth + 1));
        match parts.collect::<Result<Cells, _>>() {
            Ok(parts) => Ok(self.make(root, &parts)),
            Err(_) if self.flexible(cell).is_some() => Err(Obstacle::Stuck),
            Err(obstacle) => Err(obstacle),
        }
    }

    /// Prunes and lowers a pattern so that `target` can hold it. Says whether there was a need.
    fn restrict(&mut self, target: &Target, inner: &Target) -> bool {
        let is_visible = |name: &u32| *name < target.level || target.names.contains(name);
        if inner.level <= target.level && inner.names.iter().all(is_visible) {
            return false;
        }
        let raised = target.names.iter().filter(|&&it| it < inner.level).map(|&it| Root::Name(it));
        let kept = (0..).zip(inner.names.iter().rev()).filter(|it| is_visible(it.1));
        let roots = raised.chain(kept.map(|it| Root::Bound(it.0)));
        let arguments: Cells = roots.map(|root| self.make(root, &[])).collect();
        let body = self.variable(inner.level.min(target.level), &arguments);
        self.assign_abstraction(inner, body);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::derivation::{Head, Term};
    use crate::spec::Symbol;

    const F: Symbol = Symbol(100);

    #[test]
    fn a_variable_holds_a_later_name_only_through_its_arguments() {
        let mut heap = Heap::default();
        heap.renew();
        let (outer, inner) = (heap.variable(0, &[]), heap.variable(1, &[]));
        let name = heap.make(Root::Name(0), &[]);
        assert!(heap.unify(outer, name, 0).is_none());
        let (applied, term) = (heap.open(outer, 0), heap.make(Root::Symbol(F), &[inner, inner]));
        heap.unify(applied, term, 0).unwrap();
        heap.unify(inner, name, 0).unwrap();
        let body = Term::new(Head::Constant(F), [0, 0].map(|it| Term::atom(Head::Bound(it))));
        assert!(heap.export(&[outer], 0) == Some(vec![Term::lambda(Default::default(), body)]));
    }

    #[test]
    fn a_cycle_is_a_clash_and_what_is_no_pattern_waits() {
        let mut heap = Heap::default();
        heap.renew();
        let (variable, constant) = (heap.variable(0, &[]), heap.make(Root::Symbol(F), &[]));
        let term = heap.make(Root::Symbol(F), &[variable]);
        assert!(heap.unify(variable, term, 0).is_none());
        let applied = heap.apply(variable, &[constant]);
        heap.unify(applied, constant, 0).unwrap();
        assert_eq!(heap.stuck.len(), 1);
    }
}

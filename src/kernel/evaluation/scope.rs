//! The values of the variables of a clause, and matching, which is the only way to get one.

use smallvec::{SmallVec, smallvec};

use super::Stop;
use super::store::{Id, Ids, Level, Root, WIDEST};
use super::terms::Terms;
use crate::derivation::Rank;

#[derive(Clone, Copy)]
pub struct Variable {
    /// It has no loose index, and counts only if the variable is known.
    value: Id,
    /// The highest nominal that the value may hold.
    level: Level,
}

/// What the loose indices stand for, at some point in a clause.
pub struct Scope {
    /// The innermost last.
    variables: SmallVec<[Variable; 16]>,
    /// A bit for each index that has a value.
    pub known: u64,
    /// No value holds a higher nominal.
    level: Level,
    /// The highest rank of the rows that have been used.
    pub rank: Rank,
}

impl Scope {
    /// So many unknown variables, at most [`WIDEST`].
    pub fn new(count: usize, level: Level) -> Scope {
        let variables = smallvec![Variable { value: Id::HOLE, level }; count];
        Scope { variables, known: 0, level, rank: 0 }
    }

    fn variable(&mut self, index: u32) -> &mut Variable {
        let place = self.variables.len() - 1 - index as usize;
        &mut self.variables[place]
    }

    pub fn value(&self, index: u32) -> Option<Id> {
        let place = self.variables.len() - 1 - index as usize;
        (self.known >> index & 1 == 1).then(|| self.variables[place].value)
    }

    /// Passes a binder. Its variable is unknown, or with `is_generic` a new nominal.
    pub fn enter(&mut self, terms: &mut Terms<'_>, is_generic: bool) -> Result<(), Stop> {
        if self.variables.len() == WIDEST as usize || self.level == Level::MAX {
            return Err(Stop::refusal("a clause has too many names"));
        }
        let nominal = is_generic.then(|| terms.store.make(Root::Nominal(self.level + 1), &[]));
        self.variables.push(Variable { value: nominal.unwrap_or(Id::HOLE), level: self.level });
        self.known = self.known << 1 | u64::from(is_generic);
        self.level += Level::from(is_generic);
        Ok(())
    }

    /// Leaves the innermost binder.
    pub fn leave(&mut self) {
        self.level = self.variables.pop().map_or(self.level, |it| it.level);
        self.known >>= 1;
    }

    /// Does some work outside the innermost binder.
    pub fn outside<T>(&mut self, work: impl FnOnce(&mut Scope) -> T) -> T {
        let (variable, known, level) = (*self.variable(0), self.known, self.level);
        self.leave();
        let result = work(self);
        self.variables.push(variable);
        (self.known, self.level) = (known, level);
        result
    }
}

impl Terms<'_> {
    /// Whether all the variables of a term have values.
    pub fn is_known(&self, term: Id, scope: &Scope) -> bool {
        self.store.loose(term) & !scope.known == 0
    }

    /// Whether a term, or the value of one of its variables, has a mark.
    pub fn has_mark(&self, term: Id, scope: &Scope) -> bool {
        let loose = self.store.loose(term);
        let mut indices = (0..WIDEST - loose.leading_zeros()).filter(|it| loose >> it & 1 == 1);
        term.has_mark() || indices.any(|it| scope.value(it).is_some_and(Id::has_mark))
    }

    /// A term with the values of its variables.
    pub fn instance(&mut self, term: Id, scope: &Scope) -> Result<Id, Stop> {
        if self.is_known(term, scope) { self.fill(term, scope, 0) } else { Err(Stop::Stuck) }
    }

    /// A term under `depth` abstractions, with a hole for each variable that has no value.
    pub fn fill(&mut self, term: Id, scope: &Scope, depth: u32) -> Result<Id, Stop> {
        if self.store.loose(term).unbounded_shr(depth) == 0 {
            return Ok(term);
        }
        let (root, parts) = (self.store.root(term), self.store.parts(term));
        let value = match root {
            Root::Bound(index) if index >= depth => {
                Some(scope.value(index - depth).unwrap_or(Id::HOLE))
            }
            _ => None,
        };
        if let (Some(value), []) = (value, parts) {
            return Ok(value);
        }
        let mut parts = Ids::from_slice(parts);
        self.nested(|it| {
            for part in &mut parts {
                *part = it.fill(*part, scope, depth + u32::from(root == Root::Lambda))?;
            }
            match value {
                Some(value) => it.apply(value, &parts),
                None if root == Root::Lambda => it.lambda(parts[0]),
                None => Ok(it.store.make(root, &parts)),
            }
        })
    }

    /// Gives the unknown variables of `pattern` the only values that make it `term`, which has no loose
    /// index, and says whether there are any.
    pub fn matches(&mut self, pattern: Id, term: Id, scope: &mut Scope) -> Result<bool, Stop> {
        let (root, width) = (self.store.root(pattern), self.store.parts(pattern).len());
        match root {
            _ if self.store.loose(pattern) == 0 => Ok(pattern == term),
            Root::Bound(index) => match scope.value(index) {
                Some(value) if width == 0 => Ok(value == term),
                Some(value) => {
                    let pattern = self.apply(value, &Ids::from_slice(self.store.parts(pattern)))?;
                    self.nested(|it| it.matches(pattern, term, scope))
                }
                None => self.assign(index, pattern, term, scope),
            },
            Root::Lambda => {
                scope.enter(self, true)?;
                let (body, nominal) = (self.store.parts(pattern)[0], scope.variable(0).value);
                let outcome = self.nested(|it| {
                    let term = it.apply(term, &[nominal])?;
                    it.matches(body, term, scope)
                });
                scope.leave();
                outcome
            }
            _ if root != self.store.root(term) || width != self.store.parts(term).len() => {
                Ok(false)
            }
            _ => self.nested(|it| {
                for place in 0..width {
                    if !it.matches(
                        it.store.parts(pattern)[place],
                        it.store.parts(term)[place],
                        scope,
                    )? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }),
        }
    }

    /// Matches an unknown variable, whose arguments must be distinct nominals that it cannot hold.
    fn assign(
        &mut self,
        index: u32,
        pattern: Id,
        mut term: Id,
        scope: &mut Scope,
    ) -> Result<bool, Stop> {
        let (level, mut seen) = (scope.variable(index).level, Ids::new());
        for place in (0..self.store.parts(pattern).len()).rev() {
            let argument = self.instance(self.store.parts(pattern)[place], scope)?;
            match (self.store.root(argument), self.store.parts(argument)) {
                (Root::Nominal(nominal), []) if nominal > level && !seen.contains(&argument) => {
                    term = self.bind(nominal, term)?;
                }
                _ => return Err(Stop::Stuck),
            }
            seen.push(argument);
        }
        scope.variable(index).value = term;
        scope.known |= 1 << index;
        Ok(self.store.level(term) <= level)
    }
}

//! Substitution in stored terms, and the bounds on all the work of an evaluation.

use rustc_hash::FxHashMap;

use super::Stop;
use super::store::{Id, Ids, Level, Root, Store, WIDEST};
use crate::derivation::Halt;
use crate::spec::{Builtin, Spec};

/// The most that the [weights](Terms::enter) of the calls under way may come to. It bounds the stack.
pub const DEEPEST: usize = 1000;
/// The steps between two questions whether to halt.
const CHECK_EVERY: u64 = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Change {
    /// Puts a term for the innermost loose index, and lowers the others.
    Substitute(Id),
    /// Raises the loose indices.
    Shift(u32),
    /// Puts the innermost index for a nominal.
    Bind(Level),
    /// Puts `N1`, `N2`, … for the nominals of a [support](Terms::support).
    Standardise(Id),
    /// Does the opposite.
    Restore(Id),
}

pub struct Terms<'a> {
    pub store: Store<'a>,
    halt: Halt<'a>,
    /// How many more steps may be made.
    pub fuel: u64,
    pub depth: usize,
    /// By the term and the number of abstractions around it.
    changed: FxHashMap<(Change, Id, u32), Id>,
    supports: FxHashMap<Id, Id>,
}

impl<'a> Terms<'a> {
    pub fn new(spec: &'a Spec, halt: Halt<'a>, fuel: u64) -> Terms<'a> {
        let (changed, supports) = Default::default();
        Terms { store: Store::new(spec), halt, fuel, depth: 0, changed, supports }
    }

    /// Counts a step.
    pub fn step(&mut self) -> Result<(), Stop> {
        self.fuel =
            self.fuel.checked_sub(1).ok_or_else(|| Stop::refusal("it takes too many steps"))?;
        if self.fuel.is_multiple_of(CHECK_EVERY) && ((self.halt)() || self.store.is_full()) {
            return Err(Stop::refusal(super::super::HALTED));
        }
        Ok(())
    }

    /// Counts a step that calls others. Its caller takes `weight` off the depth again.
    pub fn enter(&mut self, weight: usize) -> Result<(), Stop> {
        self.step()?;
        if self.depth + weight > DEEPEST {
            return Err(Stop::refusal("a term or a clause is nested too deeply"));
        }
        self.depth += weight;
        Ok(())
    }

    pub fn nested<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.enter(1)?;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// The normal form of a function at some arguments.
    pub fn apply(&mut self, mut function: Id, mut arguments: &[Id]) -> Result<Id, Stop> {
        while let (Root::Lambda, [first, rest @ ..]) = (self.store.root(function), arguments) {
            function = self.change(Change::Substitute(*first), self.store.parts(function)[0], 0)?;
            arguments = rest;
        }
        if arguments.is_empty() {
            return Ok(function);
        }
        let parts: Ids = self.store.parts(function).iter().chain(arguments).copied().collect();
        if parts.len() > usize::from(u8::MAX) {
            return Err(Stop::refusal("a term is too wide"));
        }
        Ok(self.store.make(self.store.root(function), &parts))
    }

    /// `λ. body`, or what it η-reduces to.
    pub fn lambda(&mut self, body: Id) -> Result<Id, Stop> {
        let (innermost, store) = (self.store.make(Root::Bound(0), &[]), &mut self.store);
        let (root, parts) = (store.root(body), Ids::from_slice(store.parts(body)));
        if let Some((&last, others)) = parts.split_last()
            && last == innermost
            && !matches!(root, Root::Lambda | Root::Bound(0))
            && !store.builtin(body).is_some_and(Builtin::is_notation)
            && others.iter().all(|&it| store.loose(it) & 1 == 0)
        {
            let function = store.make(root, others);
            return self.change(Change::Substitute(Id::HOLE), function, 0);
        }
        Ok(store.make(Root::Lambda, &[body]))
    }

    /// The body of the abstraction that a function is η-equal to.
    pub fn body(&mut self, function: Id) -> Result<Id, Stop> {
        if self.store.root(function) == Root::Lambda {
            return Ok(self.store.parts(function)[0]);
        }
        let function = self.change(Change::Shift(1), function, 0)?;
        let innermost = self.store.make(Root::Bound(0), &[]);
        self.apply(function, &[innermost])
    }

    /// The abstraction of a nominal from a term without loose indices.
    pub fn bind(&mut self, nominal: Level, term: Id) -> Result<Id, Stop> {
        let body = self.change(Change::Bind(nominal), term, 0)?;
        self.lambda(body)
    }

    /// A term with `N1`, `N2`, … for its nominals in the order of their occurrence, and its support
    /// if that has changed it.
    pub fn standardise(&mut self, term: Id) -> Result<(Id, Option<Id>), Stop> {
        let support = self.support(term)?;
        let standard = self.change(Change::Standardise(support), term, 0)?;
        Ok((standard, (standard != term).then_some(support)))
    }

    /// Puts the nominals of a support for `N1`, `N2`, ….
    pub fn restore(&mut self, support: Id, term: Id) -> Result<Id, Stop> {
        self.change(Change::Restore(support), term, 0)
    }

    /// A hole whose parts are the nominals of a term, in the order of their first occurrence.
    fn support(&mut self, term: Id) -> Result<Id, Stop> {
        if self.store.level(term) == 0 {
            return Ok(Id::HOLE);
        } else if let Some(&known) = self.supports.get(&term) {
            return Ok(known);
        }
        let (root, mut nominals) = (self.store.root(term), Ids::new());
        nominals.extend(matches!(root, Root::Nominal(_)).then(|| self.store.make(root, &[])));
        for part in Ids::from_slice(self.store.parts(term)) {
            let support = self.nested(|it| it.support(part))?;
            for nominal in self.store.parts(support) {
                nominals.extend((!nominals.contains(nominal)).then_some(*nominal));
            }
        }
        let support = self.store.make(Root::Hole, &nominals);
        self.supports.insert(term, support);
        Ok(support)
    }

    /// The image of a term that stands under `depth` abstractions.
    fn change(&mut self, change: Change, term: Id, depth: u32) -> Result<Id, Stop> {
        let is_affected = match change {
            Change::Substitute(_) | Change::Shift(_) => {
                self.store.loose(term).unbounded_shr(depth) != 0
            }
            Change::Bind(nominal) => self.store.level(term) >= nominal,
            Change::Standardise(_) | Change::Restore(_) => self.store.level(term) > 0,
        };
        if !is_affected || change == Change::Shift(0) {
            return Ok(term);
        } else if let Some(&known) = self.changed.get(&(change, term, depth)) {
            return Ok(known);
        }
        let image = self.nested(|it| it.change_parts(change, term, depth))?;
        self.changed.insert((change, term, depth), image);
        Ok(image)
    }

    fn change_parts(&mut self, change: Change, term: Id, depth: u32) -> Result<Id, Stop> {
        let (root, mut parts) = (self.store.root(term), Ids::from_slice(self.store.parts(term)));
        for part in &mut parts {
            *part = self.change(change, *part, depth + u32::from(root == Root::Lambda))?;
        }
        let nominals = |support| self.store.parts(support).iter().map(|&it| self.store.root(it));
        let root = match (root, change) {
            (Root::Lambda, _) => return self.lambda(parts[0]),
            (Root::Bound(index), Change::Substitute(value)) if index == depth => {
                let value = self.change(Change::Shift(depth), value, 0)?;
                return self.apply(value, &parts);
            }
            (Root::Bound(index), Change::Substitute(_)) if index > depth => {
                Some(Root::Bound(index - 1))
            }
            (Root::Bound(index), Change::Shift(by)) if index >= depth => {
                Some(Root::Bound(index + by))
            }
            (Root::Nominal(it), Change::Bind(nominal)) if it == nominal => Some(Root::Bound(depth)),
            (Root::Nominal(_), Change::Standardise(support)) => {
                nominals(support).position(|it| it == root).map(|it| Root::Nominal(it as Level + 1))
            }
            (Root::Nominal(it), Change::Restore(support)) => {
                nominals(support).nth(usize::from(it) - 1)
            }
            _ => Some(root),
        };
        let root = root.filter(|it| !matches!(it, Root::Bound(WIDEST..)));
        Ok(self.store.make(root.ok_or_else(|| Stop::refusal("a term has too many names"))?, &parts))
    }
}

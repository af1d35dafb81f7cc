//! Terms and formulas in βη-normal form, with de Bruijn indices.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxHashSet, FxHasher};
use smallvec::SmallVec;

use super::Ty;
use crate::spec::{Builtin, Literal, Symbol, Type};

/// After this many nodes a traversal remembers where it has been, as the term may be a small graph
/// that unfolds to a huge tree.
pub(super) const REMEMBER_AFTER: usize = 1 << 10;

/// Recursion may go through this many nodes. Whatever is larger takes an explicit stack.
pub(super) const SMALL: u16 = 400;

/// The name of an eigenvariable or of a parameter: a capital letter, perhaps with a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub letter: u8,
    /// 0 stands for no number.
    pub number: u32,
}

impl Name {
    /// The names that rules give by themselves: `V1`, `V2` and so on.
    pub fn automatic(number: u32) -> Name {
        Name { letter: b'V', number }
    }

    /// One of 32 bits.
    pub fn bit(self) -> u32 {
        1 << (u32::from(self.letter).wrapping_add(self.number) % 32)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            0 => write!(f, "{}", self.letter as char),
            number => write!(f, "{}{number}", self.letter as char),
        }
    }
}

/// How a variable was written.
pub struct Binder {
    pub name: Box<str>,
    pub ty: Option<Type>,
}

/// A [`Binder`] that guides inference and helps messages. It plays no part in comparing or checking terms.
#[derive(Clone, Default)]
pub struct Annotation(pub Option<Rc<Binder>>);

impl Annotation {
    pub fn ty(&self) -> Option<&Type> {
        self.0.as_ref()?.ty.as_ref()
    }
}

impl PartialEq for Annotation {
    fn eq(&self, _: &Annotation) -> bool {
        true
    }
}

impl Eq for Annotation {}

impl Hash for Annotation {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// A predicate given by finitely many closed facts. It abbreviates a disjunction of equations, and
/// stays small under substitution.
pub struct Relation {
    pub number: u32,
    /// The arguments of each fact.
    pub facts: Vec<Vec<Term>>,
}

impl PartialEq for Relation {
    fn eq(&self, other: &Relation) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Relation {}

impl Hash for Relation {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u32(self.number);
    }
}

/// The root of a term. All but `Lambda` are applied to the parts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Head {
    /// An abstraction over its one part.
    Lambda(Annotation),
    /// A symbol that makes terms.
    Constant(Symbol),
    /// A symbol that makes formulas; the connectives are among them.
    Predicate(Symbol),
    Relation(Rc<Relation>),
    Literal(Literal),
    Bound(u32),
    Variable(Name, Annotation),
    Nominal(u32),
    /// The paper's X^p.
    Parameter(Name, Symbol),
    /// The invariant of the table being checked, in the place of this predicate.
    Marked(Symbol),
    /// Says that its one part has this type. The kernel removes it when it checks the term.
    Ascription(Ty),
    /// Stands for a normal form that was too costly to reach. No rule accepts it.
    Overflow,
}

impl Head {
    pub fn variable(name: Name) -> Head {
        Head::Variable(name, Annotation::default())
    }

    /// The variable `_`, for an argument that is not known.
    pub fn hole() -> Head {
        Head::variable(Name { letter: b'_', number: 0 })
    }
}

/// A set of kinds of [`Head`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Holds(u8);

impl Holds {
    pub const VARIABLES: Holds = Holds(1);
    pub const NOMINALS: Holds = Holds(2);
    /// Predicates, connectives, parameters and marks.
    pub const FORMULAS: Holds = Holds(4);
    /// Parameters and marks.
    pub const PARAMETERS: Holds = Holds(8);
    pub const OVERFLOW: Holds = Holds(16);
    /// Heads that carry a [`Ty`], other than variables.
    pub const TYPES: Holds = Holds(32);
    pub const ASCRIPTIONS: Holds = Holds(64);
    /// Variables and nominals.
    pub const NAMES: Holds = Holds(3);
    /// Names and formulas.
    pub const ANY: Holds = Holds(7);
}

pub(super) type Parts = SmallVec<[Term; 3]>;

struct Node {
    head: Head,
    ty: Option<Ty>,
    parts: Parts,
    hash: u64,
    /// How many abstractions it takes to close the term.
    loose: u32,
    /// The [`Name::bit`]s of its variables.
    variables: u32,
    /// The highest number of an [automatic](Name::automatic) variable in it, or 0.
    highest: u32,
    /// The number of nodes when it is written out, up to the largest `u16`.
    size: u16,
    holds: u8,
}

impl Drop for Node {
    fn drop(&mut self) {
        // A small term is shallow, so its parts may drop theirs in turn.
        while self.size > SMALL
            && let Some(part) = self.parts.pop()
        {
            if let Some(mut last) = Rc::into_inner(part.0) {
                self.parts.append(&mut last.parts);
            }
        }
    }
}

/// A term in βη-normal form. Terms are equal just if they are α-equal.
#[derive(Clone)]
pub struct Term(Rc<Node>);

/// What a [`Term::walk`] does after it has seen a subterm.
pub enum Walk<T> {
    Enter,
    Skip,
    Stop(T),
}

impl Term {
    /// A head with its parts. For an abstraction that may be an η-redex, use [`Term::lambda`].
    pub fn new(head: Head, parts: impl IntoIterator<Item = Term>) -> Term {
        Term::typed(head, None, parts)
    }

    /// A head that may carry a type, with its parts.
    pub fn typed(head: Head, ty: Option<Ty>, parts: impl IntoIterator<Item = Term>) -> Term {
        Term::of_parts(head, ty, parts.into_iter().collect())
    }

    /// The head of this term and its type, with other parts.
    pub fn with_parts(&self, parts: impl IntoIterator<Item = Term>) -> Term {
        Term::typed(self.head().clone(), self.ty(), parts)
    }

    pub(super) fn of_parts(head: Head, ty: Option<Ty>, parts: Parts) -> Term {
        let mut hasher = FxHasher::default();
        head.hash(&mut hasher);
        let (mut loose, mut variables, mut highest, mut size, mut holds) = (0, 0, 0, 1u16, 0);
        match &head {
            Head::Bound(index) => loose = index + 1,
            Head::Variable(name, _) => {
                (variables, holds) = (name.bit(), Holds::VARIABLES.0);
                highest = if *name == Name::automatic(name.number) { name.number } else { 0 };
            }
            Head::Nominal(_) => holds = Holds::NOMINALS.0,
            Head::Predicate(_) | Head::Relation(_) => holds = Holds::FORMULAS.0,
            Head::Parameter(..) | Head::Marked(_) => {
                holds = Holds::FORMULAS.0 | Holds::PARAMETERS.0
            }
            Head::Ascription(_) => holds = Holds::ASCRIPTIONS.0,
            Head::Overflow => holds = Holds::OVERFLOW.0,
            Head::Lambda(_) | Head::Constant(_) | Head::Literal(_) => {}
        }
        if ty.is_some() && !matches!(head, Head::Variable(..)) {
            holds |= Holds::TYPES.0;
        }
        for Term(part) in &parts {
            hasher.write_u64(part.hash);
            (loose, highest) = (loose.max(part.loose), highest.max(part.highest));
            (variables, holds) = (variables | part.variables, holds | part.holds);
            size = size.saturating_add(part.size);
        }
        loose -= u32::from(loose > 0 && matches!(head, Head::Lambda(_)));
        let hash = hasher.finish();
        Term(Rc::new(Node { head, ty, parts, hash, loose, variables, highest, size, holds }))
    }

    pub fn atom(head: Head) -> Term {
        Term::new(head, [])
    }

    /// A connective applied to its parts.
    pub fn formula(connective: Builtin, parts: impl IntoIterator<Item = Term>) -> Term {
        Term::new(Head::Predicate(connective.symbol()), parts)
    }

    pub fn head(&self) -> &Head {
        &self.0.head
    }

    /// The type that the head carries: that of an eigenvariable or a nominal, or for a quantifier or a
    /// polymorphic predicate, what its type parameters stand for. It plays no part in the equality of
    /// terms: the kernel compares types apart.
    pub fn ty(&self) -> Option<Ty> {
        self.0.ty
    }

    pub fn parts(&self) -> &[Term] {
        &self.0.parts
    }

    /// The built-in at the head of a formula, with its parts.
    pub fn connective(&self) -> Option<(Builtin, &[Term])> {
        let Head::Predicate(symbol) = self.head() else { return None };
        Some((Builtin::of(*symbol)?, self.parts()))
    }

    /// The annotation of an abstraction.
    pub fn annotation(&self) -> Annotation {
        if let Head::Lambda(annotation) = self.head() {
            annotation.clone()
        } else {
            Annotation::default()
        }
    }

    pub fn is_lambda(&self) -> bool {
        matches!(self.head(), Head::Lambda(_))
    }

    /// Whether the term holds any of these kinds of head.
    pub fn holds(&self, kinds: Holds) -> bool {
        self.0.holds & kinds.0 != 0
    }

    /// How many abstractions it takes to close the term.
    pub fn loose(&self) -> u32 {
        self.0.loose
    }

    /// Whether the term may hold a variable with one of these [`Name::bit`]s.
    pub fn may_hold(&self, variables: u32) -> bool {
        self.0.variables & variables != 0
    }

    /// The highest number of an automatic variable in the term, or 0.
    pub fn highest(&self) -> u32 {
        self.0.highest
    }

    /// The number of nodes when it is written out, or 65535 if there are more.
    pub fn size(&self) -> usize {
        self.0.size.into()
    }

    /// Tells this copy of the term from others, for as long as it lives.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0) as usize
    }

    /// How many terms and other holders share this copy.
    pub(super) fn owners(&self) -> usize {
        Rc::strong_count(&self.0)
    }

    /// Visits subterms in prefix order, each with the number of abstractions around it. A shared
    /// subterm that has been visited at the same depth may be passed over.
    pub fn walk<'a, T>(&'a self, mut visit: impl FnMut(&'a Term, u32) -> Walk<T>) -> Option<T> {
        let mut pending = SmallVec::<[_; 16]>::from_elem((self, 0), 1);
        let (mut seen, mut count) = (FxHashSet::default(), 0);
        while let Some((term, depth)) = pending.pop() {
            count += 1;
            if count > REMEMBER_AFTER && !seen.insert((term.address(), depth)) {
                continue;
            }
            match visit(term, depth) {
                Walk::Enter => {
                    let depth = depth + u32::from(term.is_lambda());
                    pending.extend(term.parts().iter().rev().map(|part| (part, depth)));
                }
                Walk::Skip => {}
                Walk::Stop(result) => return Some(result),
            }
        }
        None
    }

    /// The distinct variables or nominals of the term, in the order of their first occurrence.
    pub fn names(&self, kinds: Holds) -> Vec<Head> {
        self.occurrences(kinds).into_iter().map(|it| it.head().clone()).collect()
    }

    /// The first subterm that begins with this variable or nominal.
    pub fn occurrence(&self, name: &Head) -> Option<&Term> {
        let may_hold = |term: &Term| match name {
            Head::Variable(name, _) => term.may_hold(name.bit()),
            _ => term.holds(Holds::NOMINALS),
        };
        self.walk(|term, _| match may_hold(term) {
            true if term.head() == name => Walk::Stop(term),
            true => Walk::Enter,
            false => Walk::Skip,
        })
    }

    /// The [`Term::occurrence`] of each of its [`Term::names`].
    pub fn occurrences(&self, kinds: Holds) -> Vec<&Term> {
        let (mut names, mut seen) = (Vec::new(), FxHashSet::default());
        self.walk::<()>(|term, _| {
            let kind = match term.head() {
                Head::Variable(..) => Holds::VARIABLES.0,
                Head::Nominal(_) => Holds::NOMINALS.0,
                _ => 0,
            };
            if kind & kinds.0 != 0 && seen.insert(term.head()) {
                names.push(term);
            }
            if term.holds(kinds) { Walk::Enter } else { Walk::Skip }
        });
        names
    }

    /// Whether a head of one of these kinds is `wanted`.
    pub fn mentions(&self, kinds: Holds, wanted: impl Fn(&Head) -> bool) -> bool {
        let found = self.walk(|term, _| match term.holds(kinds) {
            true if wanted(term.head()) => Walk::Stop(()),
            true => Walk::Enter,
            false => Walk::Skip,
        });
        found.is_some()
    }
}

impl PartialEq for Term {
    #[inline]
    fn eq(&self, other: &Term) -> bool {
        let (Term(left), Term(right)) = (self, other);
        Rc::ptr_eq(left, right) || left.hash == right.hash && self.equals(other)
    }
}

impl Term {
    fn equals(&self, other: &Term) -> bool {
        if self.0.size <= SMALL {
            return self.head() == other.head() && self.parts() == other.parts();
        }
        let mut pending = SmallVec::<[_; 16]>::new();
        let (mut next, mut seen, mut count) = (Some((self, other)), FxHashSet::default(), 0);
        while let Some((left, right)) = next {
            count += 1;
            let pair = (left.address(), right.address());
            if pair.0 != pair.1 && (count < REMEMBER_AFTER || seen.insert(pair)) {
                let (Term(left), Term(right)) = (left, right);
                if left.hash != right.hash
                    || left.head != right.head
                    || left.parts.len() != right.parts.len()
                {
                    return false;
                }
                pending.extend(left.parts.iter().zip(&right.parts));
            }
            next = pending.pop();
        }
        true
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

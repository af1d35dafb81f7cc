//! Simple types. Each is stored once, so two are equal just if their numbers are.

use std::num::NonZeroU32;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::spec::{Symbol, Type, TypeNode};

/// The number of a type in a store of [`Types`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty(NonZeroU32);

impl Ty {
    pub const PROP: Ty = Ty::at(0);
    pub const NAT: Ty = Ty::at(1);
    pub const STRING: Ty = Ty::at(2);

    const fn at(index: usize) -> Ty {
        Ty(NonZeroU32::MIN.saturating_add(index as u32))
    }

    /// Counted from 1.
    pub fn number(self) -> usize {
        self.0.get() as usize
    }
}

/// Some types, such as the parts of one.
pub type Tys = SmallVec<[Ty; 4]>;

/// What each type parameter stands for, as far as that is known.
pub type Instance = SmallVec<[Option<Ty>; 4]>;

/// The root of a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Node(TypeNode),
    /// A type that a clause leaves open. Its parts are the type parameters of the predicate.
    Hidden {
        predicate: Symbol,
        clause: usize,
        number: usize,
    },
    /// A type of which nothing is known. No certificate can write one.
    Opaque(usize),
}

#[derive(Clone)]
struct Entry {
    label: Label,
    parts: Tys,
    /// One more than the highest number of a parameter in it.
    parameters: usize,
    size: usize,
    has_prop: bool,
    has_opaque: bool,
}

/// The store that gives each [`Ty`] its meaning. The parts of a type come before it.
#[derive(Clone)]
pub struct Types {
    entries: Vec<Entry>,
    numbers: FxHashMap<(Label, Tys), Ty>,
}

impl Default for Types {
    fn default() -> Types {
        let mut types = Types { entries: Vec::new(), numbers: FxHashMap::default() };
        for node in [TypeNode::PROP, TypeNode::NAT, TypeNode::STRING] {
            types.node(node, &[]);
        }
        types
    }
}

impl Types {
    pub fn make(&mut self, label: Label, parts: &[Ty]) -> Ty {
        let entries = &mut self.entries;
        *self.numbers.entry((label, Tys::from_slice(parts))).or_insert_with(|| {
            let below = || parts.iter().map(|it| &entries[it.number() - 1]);
            let own = if let Label::Node(TypeNode::Parameter(it)) = label { it + 1 } else { 0 };
            let has_prop = matches!(label, Label::Node(_)) && below().any(|it| it.has_prop);
            entries.push(Entry {
                label,
                parts: Tys::from_slice(parts),
                parameters: below().map(|it| it.parameters).fold(own, usize::max),
                size: below().map(|it| it.size).fold(1, usize::saturating_add),
                has_prop: has_prop || label == Label::Node(TypeNode::PROP),
                has_opaque: matches!(label, Label::Opaque(_)) || below().any(|it| it.has_opaque),
            });
            Ty::at(entries.len() - 1)
        })
    }

    pub fn node(&mut self, node: TypeNode, parts: &[Ty]) -> Ty {
        self.make(Label::Node(node), parts)
    }

    fn entry(&self, ty: Ty) -> &Entry {
        &self.entries[ty.number() - 1]
    }

    pub fn all(&self) -> impl Iterator<Item = Ty> + use<> {
        (0..self.entries.len()).map(Ty::at)
    }

    pub fn shape(&self, ty: Ty) -> (Label, &[Ty]) {
        (self.entry(ty).label, &self.entry(ty).parts)
    }

    /// One more than the highest number of a parameter in a type.
    pub fn parameters(&self, ty: Ty) -> usize {
        self.entry(ty).parameters
    }

    /// The number of nodes when it is written out.
    pub fn size(&self, ty: Ty) -> usize {
        self.entry(ty).size
    }

    /// Whether a type is free of `prop`. A hidden type is, whatever it depends on.
    pub fn is_data(&self, ty: Ty) -> bool {
        !self.entry(ty).has_prop
    }

    pub fn has_opaque(&self, ty: Ty) -> bool {
        self.entry(ty).has_opaque
    }

    /// A type of the specification.
    pub fn import(&mut self, ty: &Type) -> Ty {
        ty.root().fold(|node, parts| self.node(*node.label(), parts))
    }

    /// The type of a function from `arguments` to `result`.
    pub fn function(&mut self, arguments: &[Ty], result: Ty) -> Ty {
        arguments.iter().rfold(result, |to, &from| self.node(TypeNode::Arrow, &[from, to]))
    }

    /// The types of at most `count` arguments of a function, and that of what it then gives.
    pub fn split(&self, mut ty: Ty, count: usize) -> (Tys, Ty) {
        let mut arguments = Tys::new();
        while let (Label::Node(TypeNode::Arrow), &[from, to]) = self.shape(ty)
            && arguments.len() < count
        {
            arguments.push(from);
            ty = to;
        }
        (arguments, ty)
    }

    /// The values of some parameters as one type: the only one, or their tuple.
    pub fn pack(&mut self, values: &[Ty]) -> Option<Ty> {
        match values {
            [] | [_] => values.first().copied(),
            _ => Some(self.node(TypeNode::Tuple, values)),
        }
    }

    /// The `count` types that have been [packed](Self::pack).
    pub fn unpack(&self, packed: Option<Ty>, count: usize) -> Option<Tys> {
        let values = match packed.map(|it| self.shape(it)) {
            Some((Label::Node(TypeNode::Tuple), parts)) if count > 1 => Tys::from_slice(parts),
            _ => packed.into_iter().collect(),
        };
        (values.len() == count).then_some(values)
    }

    /// A type with values for its parameters, unless one of them has none.
    pub fn instantiate(&mut self, scheme: Ty, values: &[Option<Ty>]) -> Option<Ty> {
        let leaf = |types: &Types, ty| match types.shape(ty).0 {
            Label::Node(TypeNode::Parameter(number)) => values.get(number).copied().flatten(),
            _ => (types.parameters(ty) == 0).then_some(ty),
        };
        let mut pending: SmallVec<[_; 8]> = smallvec![(scheme, false)];
        let mut images = FxHashMap::default();
        let image = |types: &Types, images: &FxHashMap<Ty, Ty>, ty| {
            leaf(types, ty).or_else(|| images.get(&ty).copied())
        };
        while let Some((ty, ready)) = pending.pop() {
            match self.shape(ty) {
                _ if image(self, &images, ty).is_some() => {}
                (_, []) => return None,
                (label, parts) if ready => {
                    let parts: Option<Tys> =
                        parts.iter().map(|&it| image(self, &images, it)).collect();
                    images.insert(ty, self.make(label, &parts?));
                }
                (_, parts) => {
                    pending.push((ty, true));
                    pending.extend(parts.iter().map(|&it| (it, false)));
                }
            }
        }
        image(self, &images, scheme)
    }

    /// Whether `ty` is an instance of `scheme`, at `values` and those that this adds to them.
    pub fn matches(&self, scheme: Ty, ty: Ty, values: &mut Instance) -> bool {
        let mut pending: SmallVec<[_; 8]> = smallvec![(scheme, ty)];
        let mut seen = FxHashSet::default();
        values.resize(values.len().max(self.parameters(scheme)), None);
        while let Some((scheme, ty)) = pending.pop() {
            let fits = match (self.shape(scheme), self.shape(ty)) {
                _ if self.parameters(scheme) == 0 => scheme == ty,
                ((Label::Node(TypeNode::Parameter(number)), _), _) => {
                    *values[number].get_or_insert(ty) == ty
                }
                ((one, schemes), (other, parts)) => {
                    if self.size(scheme) < 16 || seen.insert((scheme, ty)) {
                        pending.extend(schemes.iter().copied().zip(parts.iter().copied()));
                    }
                    one == other && schemes.len() == parts.len()
                }
            };
            if !fits {
                return false;
            }
        }
        true
    }
}

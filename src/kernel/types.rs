//! Simple types with unknowns, and their unification.
//!
//! A *closed* type holds no unknown. It is stored once, so two of them are equal just if their numbers
//! are. A [`TypeNode::Parameter`] in it is rigid: it equals only itself, until it is instantiated. With
//! a part, it is a *hidden* type: one that depends on that part in a way that the kernel is not told.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::derivation::Ty;
use crate::spec::{Type, TypeNode};

/// Some types, such as the parts of one, or the values of its parameters in their order.
pub type Tys = SmallVec<[Ty; 2]>;

struct Closed {
    label: TypeNode,
    parts: Tys,
    has_parameter: bool,
    has_prop: bool,
}

enum Open {
    /// An unknown that is `data` cannot come to hold `prop`.
    Unknown {
        data: bool,
    },
    Same(Ty),
    Known(TypeNode, Tys),
}

/// What [`Types::close`] makes of the unknowns that it meets.
pub enum Leftover {
    /// It stops at the first.
    Kept,
    /// New parameters, of which this is the number of the next.
    Parameters(usize),
    /// New hidden types, which depend on this closed type.
    Hidden(Ty),
}

/// The store that gives each [`Ty`] its meaning. Closed types have even numbers, and the others odd.
#[derive(Default)]
pub struct Types {
    closed: Vec<Closed>,
    numbers: FxHashMap<(TypeNode, Tys), Ty>,
    open: Vec<Open>,
    hidden: usize,
}

fn is_closed(ty: Ty) -> bool {
    ty.number().is_multiple_of(2)
}

fn place(ty: Ty) -> usize {
    ty.number() / 2
}

impl Types {
    /// Forgets all types but the closed ones.
    pub fn clear(&mut self) {
        self.open.clear();
    }

    fn add(&mut self, open: Open) -> Ty {
        self.open.push(open);
        Ty::new(2 * self.open.len() - 1)
    }

    /// A new unknown, which with `data` stands for a type without `prop`.
    pub fn unknown(&mut self, data: bool) -> Ty {
        self.add(Open::Unknown { data })
    }

    /// A constructor applied to its parts.
    pub fn known(&mut self, label: TypeNode, parts: &[Ty]) -> Ty {
        let parts: Tys = parts.iter().map(|&it| self.find(it)).collect();
        if !parts.iter().all(|&it| is_closed(it)) {
            return self.add(Open::Known(label, parts));
        }
        let closed = &mut self.closed;
        *self.numbers.entry((label, parts)).or_insert_with_key(|(_, parts)| {
            let is_parameter = matches!(label, TypeNode::Parameter(_)) && parts.is_empty();
            let below = || parts.iter().map(|&it| &closed[place(it)]);
            let has_parameter = is_parameter || below().any(|it| it.has_parameter);
            let has_prop = label == TypeNode::PROP || below().any(|it| it.has_prop);
            closed.push(Closed { label, parts: parts.clone(), has_parameter, has_prop });
            Ty::new(2 * closed.len() - 2)
        })
    }

    /// The closed type that is written so.
    pub fn import(&mut self, ty: &Type) -> Ty {
        ty.root().fold(|node, parts| self.known(*node.label(), parts))
    }

    /// The type of a function from `arguments` to `result`.
    pub fn function(&mut self, arguments: &[Ty], result: Ty) -> Ty {
        arguments.iter().rfold(result, |to, &from| self.known(TypeNode::Arrow, &[from, to]))
    }

    fn find(&mut self, mut ty: Ty) -> Ty {
        while !is_closed(ty)
            && let Open::Same(next) = self.open[place(ty)]
        {
            if !is_closed(next)
                && let Open::Same(further) = self.open[place(next)]
            {
                self.open[place(ty)] = Open::Same(further);
            }
            ty = next;
        }
        ty
    }

    /// The constructor and the parts of a type that has been found, unless it is an unknown.
    fn shape(&self, ty: Ty) -> Option<(TypeNode, &Tys)> {
        if is_closed(ty) {
            let Closed { label, parts, .. } = &self.closed[place(ty)];
            return Some((*label, parts));
        }
        let Open::Known(label, parts) = &self.open[place(ty)] else { return None };
        Some((*label, parts))
    }

    /// The closed type that `ty` is, once its unknowns have become `leftover`.
    pub fn close(&mut self, ty: Ty, leftover: &mut Leftover) -> Option<Ty> {
        let mut pending: SmallVec<[_; 8]> = smallvec![(ty, false)];
        while let Some((ty, ready)) = pending.pop() {
            let ty = self.find(ty);
            let closed = match (self.shape(ty), &mut *leftover) {
                _ if is_closed(ty) => continue,
                (Some((label, parts)), _) if ready => self.known(label, &parts.clone()),
                (Some((_, parts)), _) => {
                    pending.push((ty, true));
                    pending.extend(parts.iter().rev().map(|&it| (it, false)));
                    continue;
                }
                (None, Leftover::Kept) => return None,
                (None, Leftover::Parameters(next)) => {
                    *next += 1;
                    self.known(TypeNode::Parameter(*next - 1), &[])
                }
                (None, &mut Leftover::Hidden(part)) => {
                    self.hidden += 1;
                    self.known(TypeNode::Parameter(self.hidden), &[part])
                }
            };
            self.open[place(ty)] = Open::Same(closed);
        }
        Some(self.find(ty))
    }

    /// The closed type that `ty` is by now, or else a number that stands for it, and whether it is closed.
    pub fn current(&mut self, ty: Ty) -> (Ty, bool) {
        let closed = if is_closed(ty) { Some(ty) } else { self.close(ty, &mut Leftover::Kept) };
        (closed.unwrap_or_else(|| self.find(ty)), closed.is_some())
    }

    /// A closed type with `values` for its parameters. They grow by unknowns for data as needed.
    pub fn instantiate(&mut self, scheme: Ty, values: &mut Tys) -> Ty {
        let is_fixed = |types: &Types, ty| !is_closed(ty) || !types.closed[place(ty)].has_parameter;
        if is_fixed(self, scheme) {
            return scheme;
        }
        let mut pending: SmallVec<[_; 8]> = smallvec![(scheme, false)];
        let mut images = FxHashMap::default();
        while let Some((ty, ready)) = pending.pop() {
            let Closed { label, parts, .. } = &self.closed[place(ty)];
            let image = match (*label, &parts[..]) {
                _ if is_fixed(self, ty) || images.contains_key(&ty) => continue,
                (TypeNode::Parameter(number), []) => {
                    values.resize_with(values.len().max(number + 1), || self.unknown(true));
                    values[number]
                }
                (label, _) if ready => {
                    let parts: Tys = parts.iter().map(|it| *images.get(it).unwrap_or(it)).collect();
                    self.known(label, &parts)
                }
                _ => {
                    pending.push((ty, true));
                    pending.extend(parts.iter().map(|&it| (it, false)));
                    continue;
                }
            };
            images.insert(ty, image);
        }
        images[&scheme]
    }

    /// The types of the argument and of the result, if `ty` is or can become a function type.
    pub fn split_arrow(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        let ty = self.find(ty);
        if let Some((label, parts)) = self.shape(ty) {
            return (label == TypeNode::Arrow).then(|| (parts[0], parts[1]));
        }
        let (from, to) = (self.unknown(false), self.unknown(false));
        let arrow = self.function(&[from], to);
        self.solve(ty, arrow).then_some((from, to))
    }

    /// The types of so many arguments of a function, and that of what it then gives.
    pub fn split_arrows(&mut self, mut ty: Ty, count: usize) -> Option<(Tys, Ty)> {
        let mut arguments = Tys::new();
        for _ in 0..count {
            let (from, to) = self.split_arrow(ty)?;
            arguments.push(from);
            ty = to;
        }
        Some((arguments, ty))
    }

    /// Solves unknowns so that two types are equal, and tells whether that can be done.
    pub fn unify(&mut self, left: Ty, right: Ty) -> bool {
        if left == right {
            return true;
        }
        let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
        let mut seen = FxHashSet::default();
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.find(left), self.find(right));
            let consistent = match (self.shape(left), self.shape(right)) {
                _ if left == right => true,
                (Some((a, lefts)), Some((b, rights))) => {
                    if lefts.len() == 1 || seen.insert((left, right)) {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()));
                    }
                    a == b && lefts.len() == rights.len()
                }
                (Some(_), None) => self.solve(right, left),
                (None, _) => self.solve(left, right),
            };
            if !consistent {
                return false;
            }
        }
        true
    }

    /// Whether `ty` can be a type without `prop`, which it then stays.
    pub fn is_data(&mut self, ty: Ty) -> bool {
        if is_closed(ty) {
            return !self.closed[place(ty)].has_prop;
        }
        let data = self.unknown(true);
        self.solve(data, ty)
    }

    fn solve(&mut self, unknown: Ty, solution: Ty) -> bool {
        let data = matches!(self.open[place(unknown)], Open::Unknown { data: true });
        let mut pending: SmallVec<[_; 8]> = smallvec![solution];
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            let ty = self.find(ty);
            if ty == unknown || data && is_closed(ty) && self.closed[place(ty)].has_prop {
                return false;
            }
            match self.open.get_mut(place(ty)).filter(|_| !is_closed(ty)) {
                Some(Open::Unknown { data: other }) => *other |= data,
                Some(Open::Known(_, parts)) if seen.insert(ty) => pending.extend_from_slice(parts),
                _ => {}
            }
        }
        self.open[place(unknown)] = Open::Same(solution);
        true
    }
}

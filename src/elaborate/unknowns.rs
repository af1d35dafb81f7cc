//! Types with unknowns, and their unification.
//!
//! An unknown is an [opaque](Label::Opaque) type without parts. One with a part is rigid.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::derivation::{Instance, Label, Ty, Types, Tys};
use crate::spec::TypeNode;

struct Unknown {
    solution: Option<Ty>,
    /// Whether it cannot come to hold `prop`.
    data: bool,
}

/// What [`Unknowns::close`] makes of the unknowns that it meets.
pub enum Leftover {
    Kept,
    /// New parameters, of which this is the number of the next.
    Parameters(usize),
    /// New rigid types, which depend on this type.
    Rigid(Ty),
}

#[derive(Default)]
pub struct Unknowns(Vec<Unknown>);

fn number(types: &Types, ty: Ty) -> Option<usize> {
    if let (Label::Opaque(number), []) = types.shape(ty) { Some(number) } else { None }
}

impl Unknowns {
    /// A new unknown, which with `data` stands for a type without `prop`.
    pub fn fresh(&mut self, types: &mut Types, data: bool) -> Ty {
        self.0.push(Unknown { solution: None, data });
        types.make(Label::Opaque(self.0.len() - 1), &[])
    }

    /// A type with `values` for its parameters. They grow by unknowns for data as needed.
    pub fn instantiate(&mut self, types: &mut Types, scheme: Ty, values: &mut Instance) -> Ty {
        while values.len() < types.parameters(scheme) {
            values.push(Some(self.fresh(types, true)));
        }
        types.instantiate(scheme, values).unwrap_or(scheme)
    }

    fn find(&mut self, types: &Types, mut ty: Ty) -> Ty {
        while let Some(own) = number(types, ty)
            && let Some(next) = self.0[own].solution
        {
            ty = number(types, next).and_then(|it| self.0[it].solution).unwrap_or(next);
            self.0[own].solution = Some(ty);
        }
        ty
    }

    /// A type with the solutions of its unknowns, once the others have become `leftover`.
    pub fn close(&mut self, types: &mut Types, ty: Ty, leftover: &mut Leftover) -> Ty {
        let ty = self.find(types, ty);
        if !types.has_opaque(ty) {
            return ty;
        }
        let mut pending: SmallVec<[_; 8]> = smallvec![(ty, false)];
        let (mut images, mut results) = (FxHashMap::default(), Tys::new());
        while let Some((ty, ready)) = pending.pop() {
            let ty = self.find(types, ty);
            let (label, parts) = types.shape(ty);
            let image = match (number(types, ty), &mut *leftover) {
                _ if ready => {
                    let parts: Tys = results.drain(results.len() - parts.len()..).collect();
                    *images.entry(ty).or_insert(types.make(label, &parts))
                }
                _ if !types.has_opaque(ty) => ty,
                _ if images.contains_key(&ty) => images[&ty],
                (None, _) => {
                    pending.push((ty, true));
                    pending.extend(parts.iter().rev().map(|&it| (it, false)));
                    continue;
                }
                (Some(_), Leftover::Kept) => ty,
                (Some(own), Leftover::Parameters(next)) => {
                    *next += 1;
                    *self.0[own].solution.insert(types.node(TypeNode::Parameter(*next - 1), &[]))
                }
                (Some(own), &mut Leftover::Rigid(part)) => {
                    *self.0[own].solution.insert(types.make(label, &[part]))
                }
            };
            results.push(image);
        }
        results[0]
    }

    pub fn resolve(&mut self, types: &mut Types, ty: Ty) -> Ty {
        self.close(types, ty, &mut Leftover::Kept)
    }

    /// The types of so many arguments of a function, and that of what it then gives.
    pub fn split(&mut self, types: &mut Types, mut ty: Ty, count: usize) -> Option<(Tys, Ty)> {
        let mut arguments = Tys::new();
        while arguments.len() < count {
            ty = self.find(types, ty);
            if let Some(own) = number(types, ty) {
                let parts = [(); 2].map(|()| self.fresh(types, false));
                ty = types.node(TypeNode::Arrow, &parts);
                self.solve(types, own, ty).then_some(())?;
            }
            let (Label::Node(TypeNode::Arrow), &[from, to]) = types.shape(ty) else { return None };
            arguments.push(from);
            ty = to;
        }
        Some((arguments, ty))
    }

    /// Solves unknowns so that two types are equal, and tells whether that can be done.
    pub fn unify(&mut self, types: &Types, left: Ty, right: Ty) -> bool {
        if left == right {
            return true;
        }
        let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
        let mut seen = FxHashSet::default();
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.find(types, left), self.find(types, right));
            let consistent = match (number(types, left), number(types, right)) {
                _ if left == right => true,
                (Some(own), _) => self.solve(types, own, right),
                (_, Some(own)) => self.solve(types, own, left),
                _ => {
                    let ((a, lefts), (b, rights)) = (types.shape(left), types.shape(right));
                    if lefts.len() == 1 || seen.insert((left, right)) {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()));
                    }
                    a == b && lefts.len() == rights.len()
                }
            };
            if !consistent {
                return false;
            }
        }
        true
    }

    /// Whether `ty` can be a type without `prop`, which it then stays.
    pub fn is_data(&mut self, types: &mut Types, ty: Ty) -> bool {
        if !types.has_opaque(ty) {
            return types.is_data(ty);
        }
        self.fresh(types, true);
        self.solve(types, self.0.len() - 1, ty)
    }

    fn solve(&mut self, types: &Types, unknown: usize, solution: Ty) -> bool {
        let mut pending: SmallVec<[_; 8]> = smallvec![(solution, self.0[unknown].data)];
        let mut seen = FxHashSet::default();
        while let Some((ty, data)) = pending.pop() {
            let ty = self.find(types, ty);
            match (number(types, ty), types.shape(ty)) {
                (own, _) if own == Some(unknown) || data && !types.is_data(ty) => return false,
                (Some(other), _) => self.0[other].data |= data,
                (_, (label, parts)) if types.has_opaque(ty) && seen.insert((ty, data)) => {
                    let data = data && matches!(label, Label::Node(_));
                    pending.extend(parts.iter().map(|&it| (it, data)));
                }
                _ => {}
            }
        }
        self.0[unknown].solution = Some(solution);
        true
    }
}

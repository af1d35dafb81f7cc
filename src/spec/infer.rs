//! First-order unification of types that hold unknowns.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tree::Builder;
use super::types::{Type, TypeNode};

/// Inference shares subtypes and a [`Type`] does not, so a type can be too large to write out.
const MAX_TYPE_SIZE: usize = 1 << 20;

/// A type under inference.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty(usize);

enum Shape {
    Unknown,
    Same(Ty),
    /// A `Parameter` here is rigid: it equals only itself.
    Known(TypeNode, Range<usize>),
}

#[derive(Default)]
pub struct Inference {
    shapes: Vec<Shape>,
    children: Vec<Ty>,
    /// The parameter that each unknown left over has become.
    generalised: FxHashMap<Ty, usize>,
    rigid_parameters: usize,
}

impl Inference {
    pub fn unknown(&mut self) -> Ty {
        self.shapes.push(Shape::Unknown);
        Ty(self.shapes.len() - 1)
    }

    pub fn known(&mut self, label: TypeNode, children: &[Ty]) -> Ty {
        let start = self.children.len();
        self.children.extend_from_slice(children);
        self.shapes.push(Shape::Known(label, start..self.children.len()));
        Ty(self.shapes.len() - 1)
    }

    /// A copy of `ty` in which parameter `i` is `instances[i]`, which grows by unknowns as needed.
    pub fn instantiate(&mut self, ty: &Type, instances: &mut Vec<Ty>) -> Ty {
        ty.root().fold(|node, children| match *node.label() {
            TypeNode::Parameter(number) => {
                instances.resize_with(instances.len().max(number + 1), || self.unknown());
                instances[number]
            }
            label => self.known(label, children),
        })
    }

    /// A copy of `ty` whose parameters stand for any type: a clause may not specialise them.
    pub fn rigid(&mut self, ty: &Type) -> Ty {
        ty.root().fold(|node, children| {
            if let TypeNode::Parameter(number) = *node.label() {
                self.rigid_parameters = self.rigid_parameters.max(number + 1);
            }
            self.known(*node.label(), children)
        })
    }

    fn find(&mut self, mut ty: Ty) -> Ty {
        while let Shape::Same(next) = self.shapes[ty.0] {
            if let Shape::Same(further) = self.shapes[next.0] {
                self.shapes[ty.0] = Shape::Same(further);
            }
            ty = next;
        }
        ty
    }

    /// The argument and result types of `ty`, if it is or can become a function type.
    pub fn split_arrow(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        let ty = self.find(ty);
        match &self.shapes[ty.0] {
            Shape::Known(TypeNode::Arrow, sides) => {
                Some((self.children[sides.start], self.children[sides.start + 1]))
            }
            Shape::Known(..) => None,
            _ => {
                let (from, to) = (self.unknown(), self.unknown());
                let arrow = self.known(TypeNode::Arrow, &[from, to]);
                self.solve(ty, arrow).then_some((from, to))
            }
        }
    }

    pub fn unify(&mut self, left: Ty, right: Ty) -> bool {
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        let mut next = Some((left, right));
        while let Some((left, right)) = next {
            let (left, right) = (self.find(left), self.find(right));
            let consistent = match (&self.shapes[left.0], &self.shapes[right.0]) {
                _ if left == right => true,
                (Shape::Known(a, lefts), Shape::Known(b, rights)) => {
                    if !lefts.is_empty() && seen.insert((left, right)) {
                        let pairs = lefts.clone().zip(rights.clone());
                        pending.extend(pairs.map(|(l, r)| (self.children[l], self.children[r])));
                    }
                    a == b && lefts.len() == rights.len()
                }
                (Shape::Known(..), _) => self.solve(right, left),
                _ => self.solve(left, right),
            };
            if !consistent {
                return false;
            }
            next = pending.pop();
        }
        true
    }

    fn solve(&mut self, unknown: Ty, solution: Ty) -> bool {
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        let mut next = Some(solution);
        while let Some(ty) = next {
            let ty = self.find(ty);
            match &self.shapes[ty.0] {
                _ if ty == unknown => return false,
                Shape::Known(_, children) if !children.is_empty() && seen.insert(ty) => {
                    pending.extend_from_slice(&self.children[children.clone()]);
                }
                _ => {}
            }
            next = pending.pop();
        }
        self.shapes[unknown.0] = Shape::Same(solution);
        true
    }

    /// The root of a type, unless it is unknown.
    pub fn root(&mut self, ty: Ty) -> Option<TypeNode> {
        let ty = self.find(ty);
        if let Shape::Known(label, _) = self.shapes[ty.0] { Some(label) } else { None }
    }

    /// Whether some types are unknown, and differ.
    pub fn are_independent(&mut self, types: &[Ty]) -> bool {
        let mut seen = FxHashSet::default();
        types.iter().all(|&ty| self.root(ty).is_none() && seen.insert(self.find(ty)))
    }

    /// Makes a test of whether a type, as it is now, holds a label that is `wanted`.
    pub fn mentions(&self, wanted: impl Fn(TypeNode) -> bool) -> impl Fn(Ty) -> bool {
        let (mut edges, mut pending) = (Vec::new(), Vec::new());
        let is_wanted = |it: &Shape| matches!(it, Shape::Known(label, _) if wanted(*label));
        for (number, shape) in self.shapes.iter().enumerate() {
            pending.extend(is_wanted(shape).then_some(number));
            match shape {
                Shape::Unknown => {}
                Shape::Same(other) => edges.push((other.0, number)),
                Shape::Known(_, parts) => {
                    edges.extend(self.children[parts.clone()].iter().map(|it| (it.0, number)))
                }
            }
        }
        edges.sort_unstable();
        let mut holds = vec![false; self.shapes.len()];
        while let Some(part) = pending.pop() {
            if !std::mem::replace(&mut holds[part], true) {
                let wholes = edges[edges.partition_point(|it| it.0 < part)..].iter();
                pending.extend(wholes.take_while(|it| it.0 == part).map(|it| it.1));
            }
        }
        move |ty| holds[ty.0]
    }

    /// Writes `ty` out, with a new parameter for each unknown. Gives `None` if it is too large.
    pub fn generalise(&mut self, ty: Ty) -> Option<Type> {
        let mut builder = Builder::new();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            let ty = self.find(ty);
            if let Shape::Known(label, children) = &self.shapes[ty.0] {
                builder.push(*label, children.len());
                pending.extend(self.children[children.clone()].iter().rev());
            } else {
                let fresh = self.rigid_parameters + self.generalised.len();
                builder.push(TypeNode::Parameter(*self.generalised.entry(ty).or_insert(fresh)), 0);
            }
            if builder.len() > MAX_TYPE_SIZE {
                return None;
            }
        }
        Some(builder.finish())
    }
}

//! Trees laid out flat, in prefix order. A subtree is a slice, and nothing about them recurses.

use std::ops::Range;

#[derive(Clone, Debug)]
struct Entry<T> {
    label: T,
    /// The number of nodes in the subtree that starts here.
    size: usize,
}

/// A non-empty tree with labels of type `T`.
#[derive(Clone, Debug)]
pub struct Tree<T>(Box<[Entry<T>]>);

impl<T> Tree<T> {
    pub fn root(&self) -> Subtree<'_, T> {
        self.at(0)
    }

    /// The subtree at a [`Subtree::position`].
    pub fn at(&self, position: usize) -> Subtree<'_, T> {
        Subtree { entries: &self.0, position }
    }
}

/// A node of a [`Tree`] with all below it.
pub struct Subtree<'a, T> {
    entries: &'a [Entry<T>],
    position: usize,
}

impl<T> Clone for Subtree<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Subtree<'_, T> {}

impl<'a, T> Subtree<'a, T> {
    pub fn label(self) -> &'a T {
        &self.entries[self.position].label
    }

    /// The number of this node in the prefix order of the whole tree.
    pub fn position(self) -> usize {
        self.position
    }

    /// The positions of this node and of all below it.
    pub fn extent(self) -> Range<usize> {
        self.position..self.position + self.entries[self.position].size
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let end = self.extent().end;
        let at = move |position| (position < end).then_some(Subtree { position, ..self });
        std::iter::successors(at(self.position + 1), move |child| at(child.extent().end))
    }

    /// The child of this number, from 0.
    pub fn child(self, number: usize) -> Self {
        let first = Subtree { position: self.position + 1, ..self };
        (0..number).fold(first, |child, _| Subtree { position: child.extent().end, ..self })
    }

    /// This node and all below it, in prefix order.
    pub fn nodes(self) -> impl DoubleEndedIterator<Item = Self> {
        self.extent().map(move |position| Subtree { position, ..self })
    }

    /// Computes a value for each node from the values of its children, the last node first.
    pub fn fold<V>(self, mut combine: impl FnMut(Self, &mut [V]) -> V) -> V {
        let mut values = Vec::new();
        for node in self.nodes().rev() {
            let first = values.len() - node.children().count();
            values[first..].reverse();
            let value = combine(node, &mut values[first..]);
            values.truncate(first);
            values.push(value);
        }
        values.swap_remove(0)
    }
}

/// Makes a [`Tree`] from its nodes in prefix order.
pub struct Builder<T> {
    /// Until `finish`, `size` holds the number of children.
    entries: Vec<Entry<T>>,
}

impl<T> Builder<T> {
    pub fn new() -> Builder<T> {
        Builder { entries: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Adds a node whose `children` subtrees follow.
    pub fn push(&mut self, label: T, children: usize) {
        self.entries.push(Entry { label, size: children });
    }

    pub fn finish(mut self) -> Tree<T> {
        for position in (0..self.entries.len()).rev() {
            let children = 0..self.entries[position].size;
            let end = children.fold(position + 1, |child, _| child + self.entries[child].size);
            self.entries[position].size = end - position;
        }
        Tree(self.entries.into_boxed_slice())
    }
}

//! From the terms of a specification to interned terms.

use super::{Cell, Renaming, Shape, Terms};
use crate::spec::{Node, Term, VariableId};

impl Terms {
    /// The interned normal form of `term`, in which each variable that is bound outside it is the
    /// parameter with the number that `number` gives.
    pub fn quote(&mut self, term: Term<'_>, number: impl Fn(VariableId) -> usize) -> Cell {
        match term.label() {
            Node::Literal(literal) => return self.store.literal(literal),
            Node::Symbol(symbol) if term.extent().len() == 1 => return Cell::symbol(*symbol),
            _ => {}
        }
        let mut indices = term.occurrences();
        term.fold(|node, children: &mut [Cell]| {
            let shape = match node.label() {
                Node::Literal(literal) => return self.store.literal(literal),
                Node::Symbol(symbol) => Shape::constant(*symbol, children.len()),
                Node::Lambda(_) => Shape::LAMBDA,
                Node::Variable(variable) => {
                    let index = indices.pop().and_then(|(_, index)| index);
                    let head =
                        index.map_or_else(|| Cell::parameter(number(*variable)), Cell::bound);
                    if children.is_empty() {
                        return head;
                    }
                    self.parts.push(head);
                    Shape::apply(children.len() + 1)
                }
                Node::Redex => {
                    let reduct = self.apply(children[0], &children[1..]);
                    return self.freeze(reduct, &mut Renaming::default());
                }
                Node::Clause => unreachable!("a clause is not part of a term"),
            };
            self.parts.extend_from_slice(children);
            self.intern_parts(shape)
        })
    }
}

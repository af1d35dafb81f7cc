//! A term of a clause, laid out so that a copy of it can be written to the heap in one pass.

use rustc_hash::FxHashMap;

use super::code::Operand;
use crate::term::{Cell, Place, Summary, Tag, Terms};

#[derive(Debug)]
pub struct Template {
    pub pieces: Vec<Piece>,
    /// One for each `Piece::Operand`.
    pub operands: Vec<Operand>,
    /// The whole term, with an address that counts from the first piece.
    pub root: Cell,
}

/// What becomes one cell.
#[derive(Clone, Copy, Debug)]
pub enum Piece {
    Fixed(Cell),
    /// A node, whose address counts from the first piece.
    Node(Cell),
    Operand,
}

impl Template {
    /// Lays out an interned node that holds parameters. Gives their occurrences too, for which the
    /// caller supplies the operands.
    pub fn new(terms: &Terms, term: Cell) -> (Template, Vec<Cell>) {
        let (mut pieces, mut parameters, mut nodes) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let is_node =
            |part: &Cell| part.width() > 0 && terms.summary(*part).has(Summary::PARAMETERS);
        let mut pending = vec![(term, false)];
        while let Some((node, ready)) = pending.pop() {
            if nodes.contains_key(&node) {
                continue;
            } else if !ready {
                pending.push((node, true));
                let inner = terms.parts_of(node).iter().rev().filter(|part| is_node(part));
                pending.extend(inner.map(|&part| (part, false)));
                continue;
            }
            let summary = Summary::of_loose(terms.summary(node).loose());
            pieces
                .extend((summary.place() != Place::Bare).then_some(Piece::Fixed(Cell(summary.0))));
            nodes.insert(node, Cell::new(node.shape(), summary.place(), pieces.len()));
            pieces.extend(terms.parts_of(node).iter().map(|&part| {
                if part.is(Tag::Parameter) {
                    parameters.push(part);
                    return Piece::Operand;
                }
                nodes.get(&part).map_or(Piece::Fixed(part), |&node| Piece::Node(node))
            }));
        }
        (Template { pieces, operands: Vec::new(), root: nodes[&term] }, parameters)
    }
}

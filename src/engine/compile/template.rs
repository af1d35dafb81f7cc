//! A term of a clause, laid out so that a copy of it can be written to the heap in one pass.

use rustc_hash::FxHashMap;

use super::operand::Operand;
use crate::term::{Cell, Place, Summary, Tag, Terms};

/// The cells of a term. Addresses within it count from its first cell.
#[derive(Debug)]
pub struct Template {
    /// Each with whether it points into the template, and so moves with it.
    cells: Vec<(Cell, bool)>,
    /// The cells that are left for the operands.
    pub holes: Vec<usize>,
    pub operands: Vec<Operand>,
    root: Cell,
}

impl Template {
    /// Lays out an interned node that holds parameters. Gives their occurrences too, for which the
    /// caller supplies the operands.
    pub fn new(terms: &Terms, term: Cell) -> (Template, Vec<Cell>) {
        let (mut cells, mut holes, mut parameters) = (Vec::new(), Vec::new(), Vec::new());
        let is_node =
            |part: &Cell| part.width() > 0 && terms.summary(*part).has(Summary::PARAMETERS);
        let (mut pending, mut nodes) = (vec![(term, false)], FxHashMap::default());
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
            cells.extend((summary.place() != Place::Bare).then_some((Cell(summary.0), false)));
            nodes.insert(node, Cell::new(node.shape(), summary.place(), cells.len()));
            for &part in terms.parts_of(node) {
                if part.is(Tag::Parameter) {
                    holes.push(cells.len());
                    parameters.push(part);
                }
                cells.push(nodes.get(&part).map_or((part, false), |&node| (node, true)));
            }
        }
        (Template { cells, holes, operands: Vec::new(), root: nodes[&term] }, parameters)
    }

    /// Appends a copy to a heap, and gives its root. The holes are still to be filled.
    #[inline(always)]
    pub fn write(&self, heap: &mut Vec<Cell>) -> Cell {
        let base = heap.len();
        heap.extend(self.cells.iter().map(|&(cell, own)| cell.moved(if own { base } else { 0 })));
        self.root.moved(base)
    }
}

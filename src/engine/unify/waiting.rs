//! Goals that are set aside until a variable in them is bound.
//!
//! All the bookkeeping is on the heap, so backtracking undoes it. The first cell of a heap lists
//! the records of the goals set aside. A watched variable is followed by a list of its own.

use crate::engine::context::Context;
use crate::term::{Cell, Heap, Place, Shape, Terms};

/// The end of a list.
const END: Cell = Cell::TRUE;
/// The address of the list of all records.
const ALL: usize = 0;
/// The parts of a record.
const CONTEXT: usize = 0;
const GOAL: usize = 1;
const STILL_WAITS: usize = 2;

/// A formula to be solved in a context. A string in place of the formula stands for goals that
/// wait for good inside a tabled goal, and describes them.
#[derive(Clone, Copy)]
pub struct Waiting {
    pub goal: Cell,
    pub context: Context,
}

/// Hides the goals that wait so far. On an empty heap, makes room for the list.
pub fn begin_scope(heap: &mut Heap) {
    match heap.cells.first() {
        None => heap.cells.push(END),
        Some(&END) => {}
        Some(_) => heap.assign(ALL, END),
    }
}

/// Names the present moment, for [`since`].
pub fn now(heap: &Heap) -> Cell {
    heap.cells[ALL]
}

/// Sets a goal aside until one of the variables is bound that its context can bind.
pub fn postpone(terms: &mut Terms, Waiting { goal, context }: Waiting) {
    let variables = terms.variables(goal);
    let heap = &mut terms.heap;
    let record = heap.node(Shape::apply(3), &[context.untraced().with(0), goal, Cell::TRUE]);
    prepend(heap, ALL, record);
    for mut variable in variables.into_iter().filter(|variable| variable.is(context.flexible())) {
        if variable.is_in(Place::Bare) {
            let watched = Cell::new(variable.shape(), Place::Open, heap.cells.len());
            heap.cells.extend([watched, END]);
            heap.bind(variable, watched);
            variable = watched;
        }
        prepend(heap, variable.address() + 1, record);
    }
}

/// Takes the goals whose variables have been bound off the list, the latest first.
pub fn take_woken(heap: &mut Heap) -> Vec<Waiting> {
    let mut woken = Vec::new();
    while let Some(variable) = heap.woken.pop() {
        for record in records(heap, heap.cells[variable.address() + 1], END) {
            heap.assign(record.address() + STILL_WAITS, Cell::FALSE);
            woken.push(read(heap, record));
        }
    }
    woken
}

/// Whether a goal has been set aside in the current scope. It may have been woken since.
#[inline]
pub fn any(heap: &Heap) -> bool {
    now(heap) != END
}

/// The goals of the current scope that still wait, the latest first.
#[inline]
pub fn remaining(heap: &Heap) -> Vec<Waiting> {
    if any(heap) { since(heap, END) } else { Vec::new() }
}

/// The goals that were set aside after a moment and still wait, the latest first.
pub fn since(heap: &Heap, moment: Cell) -> Vec<Waiting> {
    records(heap, now(heap), moment).into_iter().map(|record| read(heap, record)).collect()
}

fn prepend(heap: &mut Heap, list: usize, record: Cell) {
    let link = heap.node(Shape::apply(2), &[record, heap.cells[list]]);
    heap.assign(list, link);
}

fn records(heap: &Heap, mut list: Cell, end: Cell) -> Vec<Cell> {
    let mut records = Vec::new();
    while list != end && list != END {
        let record = heap.cells[list.address()];
        if heap.cells[record.address() + STILL_WAITS] == Cell::TRUE {
            records.push(record);
        }
        list = heap.cells[list.address() + 1];
    }
    records
}

fn read(heap: &Heap, record: Cell) -> Waiting {
    let part = |number| heap.cells[record.address() + number];
    Waiting { goal: part(GOAL), context: Context::of(part(CONTEXT)) }
}

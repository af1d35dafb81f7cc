//! A Graphviz graph, with the conclusion at the bottom and a dashed edge from each cited lemma
//! or table.

use std::fmt::Write;

use super::{Listing, Picture};
use crate::lts::{Labels, System};

/// The most characters in a line of a label.
const LINE: usize = 80;

impl Picture<'_> {
    pub fn dot(&self) -> String {
        let mut text =
            String::from("digraph derivation {\n  node [shape=box, fontname=monospace];\n");
        if let Some(omission) = self.omission() {
            _ = writeln!(text, "  label=\"{omission}\";");
        }
        for tree in self.trees() {
            let name = tree.number.map_or("theorem".to_owned(), |number| format!("L{number}"));
            _ = writeln!(
                text,
                "  {name} [style=bold, label=\"{}\\n{}\"];",
                label(&tree.title),
                label(&tree.statement)
            );
            _ = writeln!(text, "  {name}_0 -> {name};");
            for (index, node) in tree.nodes.iter().enumerate() {
                let rest = if node.omitted > 0 { " …" } else { "" };
                _ = writeln!(
                    text,
                    "  {name}_{index} [label=\"[{}]{rest}\\n{}\"];",
                    label(&node.step),
                    label(&node.sequent)
                );
                for premise in &node.premises {
                    _ = writeln!(text, "  {name}_{premise} -> {name}_{index};");
                }
                if let Some(lemma) = node.cites.filter(|&lemma| self.shows(lemma)) {
                    _ = writeln!(text, "  L{lemma} -> {name}_{index} [style=dashed];");
                }
                if let Some(last) = self.listings.first().filter(|_| node.is_folded) {
                    _ = writeln!(text, "  table{} -> {name}_{index} [style=dashed];", last.number);
                }
            }
        }
        for Listing { number, lines } in &self.listings {
            let lines: String = lines.iter().map(|it| label(it) + "\\l").collect();
            _ = writeln!(text, "  table{number} [shape=note, label=\"Table {number}\\n{lines}\"];");
        }
        for (later, earlier) in self.listings.iter().zip(self.listings.iter().skip(1)) {
            _ = writeln!(
                text,
                "  table{} -> table{} [style=dashed];",
                earlier.number, later.number
            );
        }
        text + "}\n"
    }
}

/// A transition system whose initial state is 0, with a name for each state.
pub fn graph(system: &System, labels: &Labels, mut name: impl FnMut(u32) -> String) -> String {
    let mut text = "digraph system {\n  0 [peripheries=2];\n".to_owned();
    for state in system.states() {
        _ = writeln!(text, "  {state} [label=\"{}\"];", label(&name(state)));
        for edge in system.of(state) {
            _ = writeln!(
                text,
                "  {state} -> {} [label=\"{}\"];",
                edge.to,
                label(labels.spelling(edge.label))
            );
        }
    }
    text + "}\n"
}

/// Text as it may stand between the quotes of a label, broken into lines.
pub fn label(text: &str) -> String {
    let mut label = String::new();
    for (column, c) in (1..).zip(text.chars()) {
        match c {
            '"' | '\\' => label.extend(['\\', c]),
            '&' => label.push_str("&amp;"),
            _ if c.is_control() => label.push('\u{fffd}'),
            _ => label.push(c),
        }
        label.push_str(if column % LINE == 0 { "\\n" } else { "" });
    }
    label
}

//! Indented text. A sole premise follows its step, and several premises are bulleted.

use std::fmt::Write;

use super::Picture;

/// Deeper premises are indented no further.
const MAX_INDENT: usize = 32;

impl Picture<'_> {
    pub fn text(&self) -> String {
        let mut text = String::new();
        for tree in self.trees() {
            _ = writeln!(text, "{}: {}", tree.title, tree.statement);
            let mut pending = vec![(0, 1, false)];
            while let Some((index, depth, bullet)) = pending.pop() {
                let (node, indent) = (&tree.nodes[index], "  ".repeat(depth.min(MAX_INDENT) - 1));
                let (bullet, rest) =
                    (if bullet { '-' } else { ' ' }, if node.omitted > 0 { " …" } else { "" });
                _ = writeln!(text, "{indent}{bullet} {}    [{}]{rest}", node.sequent, node.step);
                let branches = node.premises.len() + node.omitted > 1;
                pending.extend(
                    node.premises
                        .iter()
                        .rev()
                        .map(|&it| (it, depth + usize::from(branches), branches)),
                );
            }
            text.push('\n');
        }
        for listing in &self.listings {
            _ = writeln!(text, "Table {}:", listing.number);
            listing.lines.iter().for_each(|line| _ = writeln!(text, "  {line}"));
            text.push('\n');
        }
        text.pop();
        text + &self.omission().map_or(String::new(), |it| format!("\n{it}\n"))
    }
}

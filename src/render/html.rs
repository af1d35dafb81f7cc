//! One page that needs nothing else, with a foldable tree for each claim.

use std::collections::VecDeque;
use std::fmt::Write;

use super::{Listing, Picture, Tree};

/// Browsers bound the nesting of elements, so a deeper branch goes on in a tree of its own.
const MAX_DEPTH: usize = 40;
/// Branches are unfolded to this depth at first.
const OPEN_DEPTH: usize = 3;
/// With more trees than this, the lemmas are folded at first.
const OPEN_TREES: usize = 20;

enum Job {
    /// A node with its depth, and whether it begins a branch.
    Node(usize, usize, bool),
    Close,
}

impl Picture<'_> {
    pub fn html(&self) -> String {
        let mut page = String::from(include_str!("page.html"));
        if let Some(omission) = self.omission() {
            _ = writeln!(page, "<p class=note>{omission}</p>");
        }
        for tree in self.trees() {
            let name = tree.number.map_or("theorem".to_owned(), |number| format!("L{number}"));
            let open =
                if tree.number.is_none() || self.trees.len() <= OPEN_TREES { " open" } else { "" };
            let (title, statement) = (escape(&tree.title), escape(&tree.statement));
            _ = writeln!(
                page,
                "<details class=claim id={name}{open}><summary><b>{title}</b> <code>{statement}</code></summary>"
            );
            let mut roots = VecDeque::from([0]);
            while let Some(root) = roots.pop_front() {
                if root > 0 {
                    _ = writeln!(page, "<p class=note id={name}-{root}>Continued</p>");
                }
                self.branch(&mut page, tree, &name, root, &mut roots);
            }
            page.push_str("</details>\n");
        }
        for Listing { number, lines } in &self.listings {
            let open = if self.listings.len() <= OPEN_TREES { " open" } else { "" };
            _ = writeln!(
                page,
                "<details class=claim id=table{number}{open}><summary><b>Table {number}</b></summary><pre>{}</pre></details>",
                escape(&lines.join("\n"))
            );
        }
        page + "</main></body></html>\n"
    }

    /// Writes the tree from `root`, and adds the branches that lie too deep to `roots`.
    fn branch(
        &self,
        page: &mut String,
        tree: &Tree,
        name: &str,
        root: usize,
        roots: &mut VecDeque<usize>,
    ) {
        let mut jobs = vec![Job::Node(root, 0, false)];
        while let Some(job) = jobs.pop() {
            let Job::Node(index, depth, begins) = job else {
                page.push_str("</details>\n");
                continue;
            };
            let node = &tree.nodes[index];
            let mut step = escape(&node.step);
            if depth > MAX_DEPTH {
                roots.push_back(index);
                step = format!("<a href=#{name}-{index}>continued below</a>");
            } else if let Some(lemma) = node.cites.filter(|&lemma| self.shows(lemma)) {
                step = format!("<a href=#L{lemma}>{step}</a>");
            } else if let Some(last) = self.listings.first().filter(|_| node.is_folded) {
                step = format!("<a href=#table{}>{step}</a>", last.number);
            }
            let rest = if node.omitted > 0 { " …" } else { "" };
            let line = format!(
                "<code>{}</code> <span class=rule>{step}{rest}</span>",
                escape(&node.sequent)
            );
            let premises = if depth > MAX_DEPTH { &[][..] } else { &node.premises };
            if begins && !premises.is_empty() {
                let open = if depth <= OPEN_DEPTH { " open" } else { "" };
                _ = writeln!(page, "<details{open}><summary>{line}</summary>");
                jobs.push(Job::Close);
            } else {
                _ = writeln!(page, "<div{}>{line}</div>", if begins { " class=leaf" } else { "" });
            }
            let branches = premises.len() + node.omitted > 1;
            jobs.extend(
                premises
                    .iter()
                    .rev()
                    .map(|&it| Job::Node(it, depth + usize::from(branches), branches)),
            );
        }
    }
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

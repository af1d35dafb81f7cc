//! A document of proof trees for pdfLaTeX, which needs no package. Each tree gets a page of its own
//! size, and a tree that would be too large for TeX goes on in numbered pieces.

use std::collections::VecDeque;
use std::fmt::Write;

use super::{Listing, Picture, Tree};

/// The most inferences on top of each other in one piece.
const MAX_HEIGHT: usize = 12;
/// The most leaves in one piece.
const MAX_LEAVES: usize = 5;
/// A piece of a table ends after this many bytes of rows.
const MAX_LISTING: usize = 4000;
/// The most characters in a line of a sequent.
const LINE: usize = 64;

const PREAMBLE: &str = r"\documentclass{article}
\hoffset=-1in \voffset=-1in
\newcommand{\sequent}[1]{\hbox{\small\ttfamily\begin{tabular}[b]{@{}l@{}}#1\end{tabular}}}
% \infer{rule}{conclusion}{premises}
\newcommand{\infer}[3]{\vbox{\offinterlineskip\halign{\hfil##\hfil&##\cr
  #3\cr\noalign{\kern2pt}\hrulefill&\smash{\lower2pt\hbox{\,\scriptsize\sffamily#1}}\cr\noalign{\kern2pt}#2\cr}}}
\newcommand{\piece}[2]{\setbox0\vbox{\kern1cm\hbox{\kern1cm\bfseries#1\kern1cm}\kern5mm
  \hbox{\kern1cm#2\kern1cm}\kern1cm}\pdfpagewidth\wd0 \pdfpageheight\ht0 \shipout\box0}
\begin{document}
";

/// The nodes at which the pieces of one tree begin.
struct Pieces {
    pending: VecDeque<usize>,
    /// How many have been numbered.
    count: usize,
    /// How many more leaves the current piece may get.
    leaves: usize,
}

impl Pieces {
    fn add(&mut self, node: usize) -> usize {
        self.pending.push_back(node);
        self.count += 1;
        self.count
    }
}

impl Picture<'_> {
    pub fn latex(&self) -> String {
        let mut text = String::from(PREAMBLE);
        for tree in self.trees() {
            let (mut pieces, mut number) = (Pieces { pending: [0].into(), count: 0, leaves: 0 }, 0);
            while let Some(root) = pieces.pending.pop_front() {
                let piece =
                    if number == 0 { String::new() } else { format!(": $\\Pi_{{{number}}}$") };
                (pieces.leaves, number) = (MAX_LEAVES - 1, number + 1);
                _ = writeln!(
                    text,
                    "\\piece{{{}{piece}}}{{{}}}",
                    title(&tree.title),
                    inference(tree, root, 1, &mut pieces)
                );
            }
        }
        for Listing { number, lines } in &self.listings {
            let mut rows = lines.iter().map(|it| sequent(it) + "%\n").peekable();
            while rows.peek().is_some() {
                let mut piece = String::new();
                while piece.len() < MAX_LISTING
                    && let Some(row) = rows.next()
                {
                    piece += &row;
                }
                _ = writeln!(text, "\\piece{{Table {number}}}{{\\vbox{{%\n{piece}}}}}");
            }
        }
        if let Some(omission) = self.omission() {
            _ = writeln!(text, "\\piece{{{omission}}}{{}}");
        }
        text + "\\end{document}\n"
    }
}

/// A title may hold the name of a theorem, whose signs only the typewriter font has.
fn title(title: &str) -> String {
    let mut text = String::new();
    for c in title.chars() {
        if c.is_ascii_alphanumeric() || " ,".contains(c) {
            text.push(c);
        } else {
            text.push_str("{\\mdseries\\ttfamily");
            character(&mut text, c);
            text.push('}');
        }
    }
    text
}

/// Writes a character in the typewriter font.
fn character(text: &mut String, c: char) {
    _ = match c {
        ' ' => text.write_str("\\ "),
        '…' => text.write_str("$\\ldots$"),
        _ if c.is_ascii_alphanumeric() || "(),.:;=".contains(c) => text.write_char(c),
        _ if c.is_ascii_graphic() => write!(text, "{{\\char{}}}", c as u32),
        _ => write!(text, "$\\langle$U+{:04X}$\\rangle$", c as u32),
    };
}

/// The recursion ends at [`MAX_HEIGHT`].
fn inference(tree: &Tree, index: usize, height: usize, pieces: &mut Pieces) -> String {
    let node = &tree.nodes[index];
    let more_leaves = node.premises.len().saturating_sub(1);
    let mut premises: Vec<String> = if height > MAX_HEIGHT && !node.premises.is_empty()
        || height > 1 && more_leaves > pieces.leaves
    {
        return format!(
            "\\infer{{}}{{{}}}{{$\\Pi_{{{}}}$}}",
            sequent(&node.sequent),
            pieces.add(index)
        );
    } else if more_leaves > pieces.leaves {
        let numbers: Vec<_> = node.premises.iter().map(|&premise| pieces.add(premise)).collect();
        vec![format!("$\\Pi_{{{}}} \\cdots \\Pi_{{{}}}$", numbers[0], numbers[more_leaves])]
    } else {
        pieces.leaves -= more_leaves;
        node.premises.iter().map(|&premise| inference(tree, premise, height + 1, pieces)).collect()
    };
    premises.extend((node.omitted > 0).then(|| "$\\cdots$".to_owned()));
    let lemma = node.cites.map_or(String::new(), |lemma| format!(" L{lemma}"));
    format!(
        "\\infer{{{}{lemma}}}{{{}}}{{%\n{}}}",
        node.rule,
        sequent(&node.sequent),
        premises.join("\\qquad")
    )
}

/// A sequent in lines, with symbols for the connectives outside strings.
fn sequent(mut rest: &str) -> String {
    const SYMBOLS: [(&str, &str); 7] = [
        ("⊢ ", r"$\vdash$\ "),
        (r"/\ ", r"$\land$\ "),
        (r"\/ ", r"$\lor$\ "),
        ("-> ", r"$\supset$\ "),
        ("forall ", r"$\forall$"),
        ("exists ", r"$\exists$"),
        ("nabla ", r"$\nabla$"),
    ];
    let (mut text, mut column, mut previous) = (String::from("\\sequent{"), 0, ' ');
    let (mut quoted, mut escaped) = (false, false);
    while let Some(c) = rest.chars().next() {
        if column >= LINE && previous == ' ' || column >= 2 * LINE {
            text.push_str("\\\\%\n\\quad ");
            column = 0;
        }
        column += 1;
        let symbol =
            SYMBOLS.iter().find(|it| !quoted && " (".contains(previous) && rest.starts_with(it.0));
        if let Some((written, symbol)) = symbol {
            text.push_str(symbol);
            (rest, previous) = (&rest[written.len()..], ' ');
            continue;
        }
        quoted ^= c == '"' && !escaped;
        escaped = quoted && c == '\\' && !escaped;
        character(&mut text, c);
        (rest, previous) = (&rest[c.len_utf8()..], c);
    }
    text + "}"
}

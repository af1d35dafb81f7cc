//! The comments between two tokens.

use crate::syntax::Span;

/// The comments in a stretch that has no token. One that is not closed runs to the end.
pub fn comments(text: &str, gap: Span) -> Vec<Span> {
    let (bytes, mut at, mut found) = (&text.as_bytes()[..gap.end], gap.start, Vec::new());
    while at < gap.end {
        let start = at;
        match bytes[at..] {
            [b'%', ..] | [b'#', b'!', ..] => {
                at += bytes[at..].iter().take_while(|&&it| it != b'\n').count();
            }
            [b'/', b'*', ..] => {
                let mut depth = 0;
                while at < gap.end && (depth > 0 || at == start) {
                    (depth, at) = match bytes[at..] {
                        [b'/', b'*', ..] => (depth + 1, at + 2),
                        [b'*', b'/', ..] => (depth - 1, at + 2),
                        _ => (depth, at + 1),
                    };
                }
            }
            _ => {
                at += 1;
                continue;
            }
        }
        found.push(Span { start, end: at });
    }
    found
}

/// What the comments right above the end of a gap say. A blank line parts a comment from what follows, and
/// one that follows a token on its line is about that.
pub fn above(text: &str, gap: Span) -> String {
    let (mut lines, mut next) = (Vec::new(), gap.end);
    for Span { start, end } in comments(text, gap).into_iter().rev() {
        let is_trailing = gap.start > 0 && !text[gap.start..start].contains('\n');
        let comment = &text[start..end];
        if is_trailing || text[end..next].matches('\n').count() > 1 || comment.starts_with('#') {
            break;
        }
        match comment.strip_prefix("/*") {
            Some(inside) => {
                let inside = inside.strip_suffix("*/").unwrap_or(inside).trim_matches('*');
                let bare = inside.lines().map(|it| it.trim().trim_start_matches("* "));
                lines.extend(bare.map(|it| if it == "*" { "" } else { it }).rev());
            }
            None => {
                let line = comment.trim_start_matches('%').trim_end();
                lines.push(line.strip_prefix(' ').unwrap_or(line));
            }
        }
        next = start;
    }
    lines.reverse();
    lines.join("\n").trim().to_owned()
}

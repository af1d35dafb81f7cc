//! The manual's list of the files that `check` rests on. With `LINC_BLESS=1` the lines are recounted.

use crate::common;
use std::path::{Path, PathBuf};

const PAGE: &str = "docs/certificates.md";

/// The table of files in the page.
fn table(page: &str) -> &str {
    let start = page.find("| The rules |").unwrap();
    &page[start..start + page[start..].find("\n\n").unwrap()]
}

fn files(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2).filter(|it| it.contains('/'))
}

fn source(file: &str) -> String {
    std::fs::read_to_string(Path::new("src").join(file)).unwrap()
}

#[test]
fn the_lines_are_counted_right() {
    let (page, mut total) = (std::fs::read_to_string(PAGE).unwrap(), 0);
    let recount = |row: &str| {
        let part = row.split('|').nth(1).unwrap().trim();
        let counts: Vec<_> = files(row).map(|it| (it, source(it).lines().count())).collect();
        let cells: Vec<_> =
            counts.iter().map(|(file, lines)| format!("`{file}` {lines}")).collect();
        let sum: usize = counts.iter().map(|it| it.1).sum();
        total += sum;
        match part {
            "Total" => format!("| Total | | {total} |"),
            _ => format!("| {part} | {} | {sum} |", cells.join(", ")),
        }
    };
    let recounted = table(&page).lines().map(recount).collect::<Vec<_>>().join("\n");
    if std::env::var_os("LINC_BLESS").is_some() {
        return std::fs::write(PAGE, page.replace(table(&page), &recounted)).unwrap();
    }
    assert!(table(&page) == recounted, "run with LINC_BLESS=1 to get:\n{recounted}");
}

#[test]
fn the_kernel_is_listed_and_reads_no_analysis() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let listed: Vec<_> = files(table(&page)).collect();
    assert!(!listed.iter().any(|it| it.starts_with("engine/") || it.starts_with("term/")));
    let mut pending = vec![PathBuf::from("src/kernel")];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|it| it.unwrap().path()));
            continue;
        }
        let file = listed.iter().find(|it| path == Path::new("src").join(it));
        let text = source(file.unwrap_or_else(|| panic!("{} is not listed", path.display())));
        for import in text.split("crate::").skip(1) {
            let below = ["kernel", "derivation", "spec", "syntax"];
            assert!(below.iter().any(|it| import.starts_with(it)), "{}", path.display());
        }
        for finding in [".stratified", ".hands_itself_over", ".recursive", ".repeats", ".traits"] {
            assert!(!text.contains(finding), "{} reads {finding}", path.display());
        }
    }
}

#[test]
fn the_export_in_the_manual_is_true() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let block = |opening| page.split_once(opening).unwrap().1.split_once("```").unwrap().0;
    let export = common::session(block("```def even.def\n")).export_definitions().unwrap();
    assert!(export.ends_with(block("```export even.def\n")), "{export}");
}

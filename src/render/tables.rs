//! Tables in Bedwyr's three forms: a list, a definition, and XML.

use std::fmt::Write;

use super::html::escape;
use crate::engine::Listed;
use crate::spec::{Spec, Symbol};

pub fn list(name: &str, goals: &[Listed]) -> String {
    let lines = goals
        .iter()
        .map(|goal| format!(" [{}] {}\n", if goal.holds { 'P' } else { 'D' }, goal.text));
    format!("Table for {name} contains (P=Proved, D=Disproved):\n{}", lines.collect::<String>())
}

/// The facts `proved p t…` and `disproved p t…`. A goal that has quantifiers, or whose predicate is
/// polymorphic, does not fit these, and is the one argument of `proved_goal` or `disproved_goal`.
pub fn definition(spec: &Spec, predicate: Symbol, goals: &[Listed]) -> String {
    let (name, ty) = (&spec[predicate].name, spec.show_type(&spec[predicate].ty));
    let is_whole = |goal: &Listed| goal.quantified || spec[predicate].ty.is_polymorphic();
    let mut text = format!(
        "% Table for {name} contains :\nDefine proved : ({ty}) -> {ty},\n  disproved : ({ty}) -> {ty}"
    );
    if goals.iter().any(is_whole) {
        text += ",\n  proved_goal : prop -> prop, disproved_goal : prop -> prop";
    }
    for (number, goal) in goals.iter().enumerate() {
        _ = write!(
            text,
            " {}\n  {}",
            if number == 0 { "by" } else { ";" },
            if goal.holds { "proved" } else { "disproved" }
        );
        _ = if is_whole(goal) {
            write!(text, "_goal ({})", goal.text)
        } else {
            write!(text, " {}", goal.text)
        };
    }
    text + ".\n"
}

/// The tree of calls. A goal is a `son` where it is first met, a `loop` below itself, and else a `cut`.
pub fn skeleton(goals: &[Listed], timestamp: u64) -> String {
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE skeleton SYSTEM \"bedwyr.dtd\">\n\
         <?xml-stylesheet type=\"text/xsl\" href=\"bedwyr-skeleton.xsl\"?>\n<skeleton timestamp=\"{timestamp}\">\n"
    );
    let mut is_called = vec![false; goals.len()];
    goals.iter().flat_map(|goal| &goal.calls).for_each(|&callee| is_called[callee] = true);
    let mut roots: Vec<usize> = (0..goals.len()).collect();
    roots.sort_by_key(|&goal| is_called[goal]);
    // For each goal that has been met, whether its element is still open.
    let mut open: Vec<Option<bool>> = vec![None; goals.len()];
    for root in roots {
        let mut pending = Vec::from_iter(open[root].is_none().then_some((root, true)));
        while let Some((goal, entering)) = pending.pop() {
            let atom = escape(&goals[goal].text.replace(char::is_control, "\u{fffd}"));
            let (value, id) = (if goals[goal].holds { "proved" } else { "disproved" }, goal + 1);
            match open[goal] {
                _ if !entering => {
                    open[goal] = Some(false);
                    text += "</son>\n";
                }
                Some(open) => {
                    let element = if open { "loop" } else { "cut" };
                    _ = writeln!(
                        text,
                        "<{element} value=\"{value}\" ref=\"{id}\">{atom}</{element}>"
                    );
                }
                None => {
                    open[goal] = Some(true);
                    _ = writeln!(text, "<son value=\"{value}\" id=\"{id}\"><atom>{atom}</atom>");
                    pending.push((goal, false));
                    pending.extend(goals[goal].calls.iter().rev().map(|&callee| (callee, true)));
                }
            }
        }
    }
    text + "</skeleton>\n"
}

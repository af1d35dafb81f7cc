//! `linc normalize`.

use linc::certificates::{Bounds, NormalForm};
use serde_json::{Value, json};

use super::arguments::Normalize;
use super::console::Console;
use super::{check, files, guard};

pub fn run(arguments: &Normalize, console: &mut Console) {
    if arguments.json {
        guard::json_at_limit(json!({"normalized": false}));
    }
    let result = attempt(arguments, console);
    guard::dismiss();
    if arguments.json {
        console.say(result.unwrap_or_else(|| json!({"normalized": false})));
    }
}

fn attempt(arguments: &Normalize, console: &mut Console) -> Option<Value> {
    let (session, text) =
        check::open(&arguments.certificate, &arguments.files, &arguments.search, console)?;
    let mut bounds = Bounds::default();
    (bounds.steps, bounds.reductions) = (arguments.max_size, arguments.reductions);
    let outcome = session.normalize(&text, &bounds, |reduction| {
        if arguments.trace {
            console.note(reduction);
        }
    });
    let normal = console.report(outcome)?;
    console
        .deliver(Some(&arguments.output), &normal.certificate, session.files_read())
        .then_some(())?;
    let (before, expanded, after) =
        (normal.steps_before, normal.steps_expanded, normal.steps_after);
    let NormalForm { witnesses, reductions: counts, .. } = normal;
    if !arguments.json {
        let comment = if files::is_stdout(&arguments.output) { "% " } else { "" };
        witnesses
            .iter()
            .for_each(|witness| console.say(format_args!("{comment}witness: {witness}")));
    }
    if arguments.search.stats && !arguments.json {
        counts
            .iter()
            .for_each(|(reduction, count)| console.note(format_args!("{count:>10} {reduction}")));
        let total: u64 = counts.values().sum();
        console.note(format_args!(
            "{total} reductions; {before} steps before, {expanded} in the core, {after} after"
        ));
    }
    let reductions: Value =
        counts.iter().map(|(reduction, count)| (reduction.to_string(), *count)).collect();
    Some(
        json!({"normalized": true, "witnesses": witnesses, "before": before, "expanded": expanded, "after": after, "reductions": reductions}),
    )
}

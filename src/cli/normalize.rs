//! `linc normalize`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::arguments::Normalize;
use super::check::load;
use super::console::Console;
use super::{files, guard};
use crate::derivation::{Derivation, Rule};
use crate::kernel::Restrictions;
use crate::normalize::{Limits, Obstacle, Reduction, normalize};
use crate::session::certificates::{Checking, check, seal};
use crate::{Diagnostic, Fault};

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
    let (session, derivation) = load(&arguments.certificate, &arguments.files, console)?;
    let (spec, mut counts) = (&session.spec, BTreeMap::<Reduction, u64>::new());
    console.report(check(spec, &derivation, &mut |_| {}))?;
    let mut observer = |reduction| {
        *counts.entry(reduction).or_default() += 1;
        if arguments.trace {
            console.note(reduction);
        }
    };
    let limits = Limits { size: arguments.max_size, reductions: arguments.reductions };
    let outcome = normalize(spec, &derivation, limits, &mut observer);
    let (normal, expanded) =
        console.report(outcome.map_err(|obstacle| explain(obstacle, limits)))?;
    let size = |it: &Derivation| it.claims().map(|claim| claim.steps.len()).sum::<usize>();
    let (before, after) = (size(&derivation), size(&normal));
    let witnesses = normal.theorem.steps.iter().take_while(|step| step.rule == Rule::ExistsR);
    let witnesses: Vec<String> = witnesses.map(|step| step.terms[0].text(spec, 1 << 26)).collect();
    let text = console.report(seal(
        spec,
        normal,
        Checking {
            restrictions: Restrictions { core: true, cut_free: limits.reductions.is_none() },
            jobs: arguments.search.jobs,
        },
    ))?;
    console.deliver(Some(&arguments.output), &text, session.inputs()).then_some(())?;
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

fn explain(obstacle: Obstacle, limits: Limits) -> Diagnostic {
    let why = match obstacle {
        Obstacle::Size => {
            let message = format!(
                "normalising takes more than {} steps; `--max-size` raises this limit",
                limits.size
            );
            return Diagnostic::new(Fault::Limit, message);
        }
        Obstacle::Fragment => "an instance takes an eqL out of the pattern fragment".to_owned(),
        Obstacle::Nominals => "a step with generic names has no reduction".to_owned(),
        Obstacle::Other(why) => why,
    };
    Diagnostic::new(Fault::Fragment, format!("the certificate cannot be normalised: {why}"))
}

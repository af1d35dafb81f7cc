//! A trace as a value and as text.

use std::fmt;

/// Of a long trace, the text shows so many entries at the start, and so many at the end.
const FIRST: usize = 10;
const LAST: usize = 30;

/// A term in writing.
#[derive(Clone, Debug, Default)]
pub(super) struct Phrase {
    /// As an answer has it, with `::` in lists.
    pub plain: String,
    /// As the text of a trace has it, with lists in brackets.
    pub shown: String,
}

/// The value of a variable on the way.
#[derive(Clone, Debug)]
pub(super) struct Binding {
    pub name: String,
    pub value: Phrase,
    /// Whether an entry next to it has it as an argument.
    pub is_evident: bool,
}

/// One state of a [`Trace`]. Its terms are in the syntax of specifications.
#[derive(Clone, Debug, Default)]
pub struct TraceEntry {
    pub(super) goal: Phrase,
    pub(super) with: Vec<Binding>,
    pub(super) challenge: Option<Phrase>,
    pub(super) answer: Option<Phrase>,
    pub(super) by: Option<Phrase>,
}

impl TraceEntry {
    /// The tabled goal.
    pub fn goal(&self) -> &str {
        &self.goal.plain
    }

    /// The variables of its clause with the values that lead on from it, such as the action taken.
    pub fn with(&self) -> impl Iterator<Item = (&str, &str)> {
        self.with.iter().map(|it| (it.name.as_str(), it.value.plain.as_str()))
    }

    /// If the step only chooses among other predicates, the call that was taken, with `_` for the states.
    pub fn by(&self) -> Option<&str> {
        self.by.as_ref().map(|it| &*it.plain)
    }

    /// In a game such as a bisimulation, the move that has to be answered here.
    pub fn challenge(&self) -> Option<&str> {
        self.challenge.as_ref().map(|it| &*it.plain)
    }

    /// The answer to the challenge that holds out longest, if there is any.
    pub fn answer(&self) -> Option<&str> {
        self.answer.as_ref().map(|it| &*it.plain)
    }
}

/// The run behind a verdict, from the initial state on. As text, a long one lacks its middle.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The values that lead to the first entry.
    pub(super) start: TraceEntry,
    pub(super) entries: Vec<TraceEntry>,
    pub(super) loop_start: Option<usize>,
    pub(super) conclusion: String,
    pub(super) may_be_longer: bool,
}

impl Trace {
    /// The tabled goals on the way. There are none if the verdict has no run behind it.
    pub fn entries(&self) -> &[TraceEntry] {
        &self.entries
    }

    /// If the run is endless, the index of the entry that follows the last.
    pub fn loop_start(&self) -> Option<usize> {
        self.loop_start
    }

    /// What happens at the end, in words.
    pub fn conclusion(&self) -> &str {
        &self.conclusion
    }

    /// Whether no trace is shorter. That is not known if the search for one has reached a limit.
    pub fn is_shortest(&self) -> bool {
        !self.may_be_longer
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.entries.len();
        let width = count.saturating_sub(1).to_string().len() + 2;
        let indent = if count == 0 { 2 } else { width + 4 };
        let details = |f: &mut fmt::Formatter<'_>, entry: &TraceEntry| {
            let shown = entry.with.iter().filter(|it| !it.is_evident);
            let with = Vec::from_iter(shown.map(|it| match it.name.trim_end_matches('\'') {
                "_" => it.value.shown.clone(),
                _ => format!("{} = {}", it.name, it.value.shown),
            }));
            let with = (!with.is_empty() && entry.challenge.is_none()).then(|| with.join(", "));
            let [by, challenge, answer] = [&entry.by, &entry.challenge, &entry.answer]
                .map(|it| it.as_ref().map(|it| &it.shown));
            [("with", with.as_ref()), ("by", by), ("challenge:", challenge), ("answer:   ", answer)]
                .into_iter()
                .filter_map(|(label, text)| Some((label, text?)))
                .try_for_each(|(label, text)| writeln!(f, "{:indent$}{label} {text}", ""))
        };
        writeln!(f, "trace{}:", if self.may_be_longer { " (perhaps not a shortest)" } else { "" })?;
        details(f, &self.start)?;
        let hidden = if count > FIRST + LAST + 1 { FIRST..count - LAST } else { 0..0 };
        for (index, entry) in self.entries.iter().enumerate() {
            if !hidden.contains(&index) || self.loop_start == Some(index) {
                writeln!(f, "{index:width$}  {}", entry.goal.shown)?;
                details(f, entry)?;
            }
            if !hidden.is_empty() && index == hidden.start {
                writeln!(
                    f,
                    "{:>width$}  entries {index} to {} are in `--json`",
                    "…",
                    hidden.end - 1
                )?;
            }
        }
        write!(f, "  {}", self.conclusion)
    }
}

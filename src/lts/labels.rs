//! What the labels of a file mean: their encoding, multi-actions, and hiding.

use encoding_rs::WINDOWS_1252;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::aut::Aut;

pub type Label = u32;
/// The silent action.
pub const TAU: Label = 0;

/// The labels of one or two systems. `i`, `tau` and the hidden ones are all [`TAU`].
pub struct Labels {
    names: Vec<String>,
    numbers: FxHashMap<String, Label>,
    hidden: Vec<String>,
    /// The places in `hidden` that have matched a label.
    matched: FxHashSet<usize>,
    /// How the files spell the silent action.
    silent: Option<&'static str>,
}

impl Labels {
    pub fn new(hidden: &[String]) -> Labels {
        Labels {
            names: vec!["tau".to_owned()],
            numbers: FxHashMap::from_iter([("tau".to_owned(), TAU)]),
            hidden: hidden.to_vec(),
            matched: FxHashSet::default(),
            silent: None,
        }
    }

    /// The label for each of the spellings in a file.
    pub fn of(&mut self, file: &Aut) -> Vec<Label> {
        file.texts().map(|text| self.read(&text)).collect()
    }

    /// Like [`Self::of`], as linc 0.1.0 read them: each spelling had an encoding of its own and
    /// was one action, and offers were not hidden with their gate. Its certificates spell labels so.
    pub fn formerly_of(&mut self, file: &Aut) -> Vec<Label> {
        let label = |bytes: &[u8]| {
            let text = std::str::from_utf8(bytes)
                .map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into);
            let is_hidden = self.hidden.iter().any(|name| has_name(&text, name));
            if is_hidden { TAU } else { self.number(&text) }
        };
        file.spellings.iter().map(AsRef::as_ref).map(label).collect()
    }

    /// The label that a text stands for: its visible actions, in alphabetical order.
    pub fn read(&mut self, text: &str) -> Label {
        let mut actions = actions(text);
        if let [action] = actions[..] {
            return if self.hides(|name| is_named(action, name)) {
                TAU
            } else {
                self.number(action)
            };
        }
        if self.hides(|name| self::actions(name) == actions) {
            return TAU;
        }
        actions.retain(|action| {
            !self.hides(|name| is_named(action, name)) && silent_spelling(action).is_none()
        });
        if actions.is_empty() { TAU } else { self.number(&actions.join("|")) }
    }

    /// Whether one of the hidden names `matches`.
    fn hides(&mut self, matches: impl Fn(&str) -> bool) -> bool {
        let mut found = false;
        for (place, _) in self.hidden.iter().enumerate().filter(|(_, name)| matches(name)) {
            self.matched.insert(place);
            found = true;
        }
        found
    }

    /// The label with just this name.
    pub fn number(&mut self, name: &str) -> Label {
        if let Some(spelling) = silent_spelling(name) {
            self.silent.get_or_insert(spelling);
            return TAU;
        }
        *self.numbers.entry(name.to_owned()).or_insert_with(|| {
            self.names.push(name.to_owned());
            self.names.len() as Label - 1
        })
    }

    /// The name of a label; that of [`TAU`] is `tau`.
    pub fn name(&self, label: Label) -> &str {
        &self.names[label as usize]
    }

    /// The name of a label as the files have it.
    pub fn spelling(&self, label: Label) -> &str {
        self.silent.filter(|_| label == TAU).unwrap_or(self.name(label))
    }

    /// The names that were given to be hidden.
    pub fn hidden(&self) -> &[String] {
        &self.hidden
    }

    /// A label that is a name and then more words, as `explore` writes an action with arguments.
    pub fn beginning_with(&self, name: &str) -> Option<&str> {
        self.names
            .iter()
            .map(String::as_str)
            .find(|it| it.strip_prefix(name).is_some_and(|it| it.starts_with(' ')))
    }

    /// Those of them that have hidden nothing.
    pub fn unmatched(&self) -> impl Iterator<Item = &str> {
        let names = self.hidden.iter().map(String::as_str).enumerate();
        names
            .filter(|(place, name)| {
                !self.matched.contains(place) && silent_spelling(name).is_none()
            })
            .map(|(_, name)| name)
    }
}

/// The names in a list with commas. A comma between brackets or quotes is part of a name.
pub fn names(list: &str) -> impl Iterator<Item = String> {
    split(list, ',').into_iter().filter(|name| !name.is_empty()).map(String::from)
}

fn silent_spelling(name: &str) -> Option<&'static str> {
    ["i", "tau"].into_iter().find(|&it| it == name)
}

/// The sorted actions of a multi-action, such as mCRL2's `a(1)|b(2)`. Any other text is one action.
fn actions(text: &str) -> Vec<&str> {
    let is_action = |part: &&str| {
        let rest = &part[gate(part).len()..];
        let is_balanced = split(&format!("{part}|"), '|').len() == 2;
        is_balanced
            && part.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && (rest.is_empty()
                || rest.starts_with('(')
                || rest.trim_start().starts_with(['!', '?']))
    };
    let mut parts = split(text, '|');
    if parts.len() == 1 || !parts.iter().all(is_action) {
        return vec![text];
    }
    parts.sort_unstable();
    parts
}

/// The trimmed parts between the separators that stand outside brackets and quotes.
fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut quoted) = (0usize, false);
    let separates = |c: char| {
        match c {
            '"' => quoted = !quoted,
            '(' | '[' | '{' if !quoted => depth += 1,
            ')' | ']' | '}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == separator && depth == 0 && !quoted
    };
    text.split(separates).map(str::trim).collect()
}

/// The name of an action, without its arguments or offers.
fn gate(action: &str) -> &str {
    let end = action.find(|c: char| c.is_whitespace() || "(!?".contains(c));
    &action[..end.unwrap_or(action.len())]
}

/// Whether an action is `name` or `name(…)`.
fn has_name(action: &str, name: &str) -> bool {
    action.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}

/// Whether hiding `name` hides an action. It also hides CADP's `name !1 ?x`.
fn is_named(action: &str, name: &str) -> bool {
    let has_offers = || {
        let offers = action[name.len()..].trim_start().strip_prefix(['!', '?']);
        offers.is_some_and(|offers| !offers.is_empty())
    };
    has_name(action, name) || gate(action) == name && has_offers()
}

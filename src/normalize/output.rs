//! The derivation that the reductions leave, whose hypotheses have labels and no order. Contraction
//! and weakening are put in at the end, where they are needed.

use smallvec::SmallVec;

use super::environment::Label;
use crate::derivation::{Rule, Step};

/// A sequent with more hypotheses than this loses those that it does not use.
const TIDY: usize = 4;

struct Line {
    step: Step,
    principal: Option<Label>,
    /// For each premise, the labels of its new hypotheses.
    premises: SmallVec<[std::ops::Range<usize>; 2]>,
}

#[derive(Default)]
pub struct Output {
    /// In prefix order.
    lines: Vec<Line>,
    /// For each label, the lines that use it.
    uses: Vec<Vec<usize>>,
}

impl Output {
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Adds a step whose premises have so many new hypotheses each, and gives the label of the first.
    /// The others follow it.
    pub fn add(
        &mut self,
        step: Step,
        principal: Option<Label>,
        new: impl IntoIterator<Item = usize>,
    ) -> Label {
        let first = self.uses.len();
        principal.iter().for_each(|label| self.uses[label.0].push(self.lines.len()));
        let labels = |count: usize| {
            self.uses.resize(self.uses.len() + count, Vec::new());
            self.uses.len() - count..self.uses.len()
        };
        let premises = new.into_iter().map(labels).collect();
        self.lines.push(Line { step, principal, premises });
        Label(first)
    }

    /// The steps, with numbers for the labels.
    pub fn finish(self) -> Vec<Step> {
        // For each line, where its derivation ends.
        let mut ends = vec![0; self.lines.len()];
        for (index, line) in self.lines.iter().enumerate().rev() {
            ends[index] = line.premises.iter().fold(index + 1, |next, _| ends[next]);
        }
        let is_used = |label: usize, from: usize, end: usize| {
            let uses = &self.uses[label];
            uses.get(uses.partition_point(|&line| line < from)).is_some_and(|&line| line < end)
        };
        let (mut steps, mut open) = (Vec::new(), vec![Vec::<usize>::new()]);
        for (index, Line { mut step, principal, premises }) in self.lines.into_iter().enumerate() {
            let mut labels = open.pop().unwrap_or_default();
            for place in (0..labels.len()).rev() {
                if labels.len() > TIDY
                    && !premises.is_empty()
                    && !is_used(labels[place], index, ends[index])
                {
                    labels.remove(place);
                    steps.push(Step::at(Rule::WeakenL, place));
                }
            }
            let mut place = labels.len();
            if let Some(Label(label)) = principal {
                place = labels.iter().position(|&it| it == label).unwrap_or(place);
                if is_used(label, index + 1, ends[index]) {
                    steps.push(Step::at(Rule::ContractL, place));
                    place = labels.len();
                } else if place < labels.len() {
                    labels.remove(place);
                }
                step.number = place as u32 + 1;
            }
            let count = premises.len();
            for (number, new) in premises.into_iter().enumerate().rev() {
                let is_closed = match step.rule {
                    Rule::InductionL => number + 1 < count,
                    rule => rule == Rule::CoinductionR && number > 0,
                };
                let (before, after) =
                    if is_closed { (&[][..], &[][..]) } else { labels.split_at(place) };
                open.push(before.iter().copied().chain(new).chain(after.iter().copied()).collect());
            }
            steps.push(step);
        }
        steps
    }
}

//! One goal, from its search to its evidence.

use std::sync::Arc;

use super::{Answer, Answers, Evidence, Identity, Session, Verdict};
use crate::engine::Purpose;
use crate::spec::Formula;
use crate::syntax::{Diagnostic, Location, Source, Span, sentence_length};

/// A well-typed formula. It has a meaning only in the session that read it.
#[derive(Clone)]
pub struct Goal {
    formula: Arc<Formula>,
    owner: Identity,
    location: Location,
    /// Whether more goals of its script may follow, for which the tables are to be saturated.
    scripted: bool,
}

impl Goal {
    /// Where it is written.
    pub fn location(&self) -> &Location {
        &self.location
    }

    pub(super) fn scripted(formula: Arc<Formula>, location: Location, session: &Session) -> Goal {
        Goal { formula, owner: session.identity, location, scripted: true }
    }

    pub(super) fn formula(&self, session: &Session) -> Result<&Formula, Diagnostic> {
        session.owns(self.owner).map(|()| &*self.formula)
    }

    /// The goal together with the equations of one of its answers.
    fn instance(&self, answer: &Answer, session: &Session) -> Result<Formula, Diagnostic> {
        let Location { source, span } = &self.location;
        let goal = &source.text()[span.start..span.end];
        let goal = &goal[..sentence_length(goal).map_or(goal.len(), |length| length - 1)];
        let equations = answer.bindings().map(|(name, value)| format!("{name} = ({value}) /\\ "));
        session.parse_goal(&format!("{}({goal}\n)", equations.collect::<String>()))
    }
}

/// A search under way. As with [`Answers`], an error is its last item.
pub struct Search<'a> {
    session: &'a mut Session,
    goal: Goal,
    purpose: Purpose,
    started: bool,
    found: bool,
    /// Why there may be answers that were not found.
    reason: Option<Diagnostic>,
}

impl Iterator for Search<'_> {
    type Item = Result<Answer, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.reason.is_some() || self.found && self.purpose == Purpose::First {
            return None;
        }
        let next = if std::mem::replace(&mut self.started, true) {
            Answers(self.session).next()?
        } else {
            let formula = self.goal.formula(self.session);
            match formula.and_then(|formula| self.session.answers(formula, self.purpose)) {
                Ok(mut answers) => answers.next()?,
                Err(reason) => Err(reason),
            }
        };
        self.found |= next.is_ok();
        self.reason = next.as_ref().err().cloned();
        Some(next)
    }
}

impl Search<'_> {
    /// The next line of the session's input, such as a reply to "more?". `None` at its end.
    pub fn read_line(&mut self) -> std::io::Result<Option<String>> {
        self.session.streams.input.line()
    }

    /// Ends the search. If no answer has been asked for, it looks for one first.
    pub fn finish(mut self) -> Outcome {
        if !self.started {
            self.next();
        }
        let (engine, mut outer) = self.session.parts();
        engine.stop();
        if self.goal.scripted {
            engine.saturate(&mut outer);
        }
        let verdict = match self.reason {
            _ if self.found => Verdict::Proved,
            Some(reason) => Verdict::Unknown(reason),
            None => Verdict::NoProof,
        };
        Outcome { goal: self.goal, verdict }
    }
}

/// A goal with the verdict that a search gave it.
#[derive(Clone)]
pub struct Outcome {
    pub(super) goal: Goal,
    pub(super) verdict: Verdict,
}

impl Outcome {
    /// The verdict.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }
}

impl Session {
    /// Reads a goal, whose capitalised free names are its variables.
    pub fn goal(&self, text: &str) -> Result<Goal, Diagnostic> {
        let source = Source::new("<goal>", text);
        let formula = Arc::new(self.spec.parse_goal(&source)?);
        let location = Location { span: Span { start: 0, end: source.text().len() }, source };
        Ok(Goal { formula, owner: self.identity, location, scripted: false })
    }

    /// Like [`Self::query`], with an [`Outcome`] at the end that can be certified.
    pub fn search(&mut self, goal: &Goal) -> Search<'_> {
        let (goal, purpose) = (goal.clone(), Purpose::Every);
        Search { session: self, goal, purpose, started: false, found: false, reason: None }
    }

    /// Like [`Self::search`] for the first answer alone, which can save work.
    pub fn search_first(&mut self, goal: &Goal) -> Search<'_> {
        Search { purpose: Purpose::First, ..self.search(goal) }
    }

    /// Certifies an outcome, as [`Self::certify`] does. The certificate gets a lemma for each of
    /// `answers`. It is an error if they do not fit the goal.
    pub fn evidence(
        &mut self,
        outcome: &Outcome,
        answers: &[Answer],
    ) -> Result<Evidence, Diagnostic> {
        let formula = outcome.goal.formula(self)?;
        let lemmas = answers.iter().map(|answer| outcome.goal.instance(answer, self));
        let lemmas = lemmas.collect::<Result<Vec<_>, _>>()?;
        Ok(self.substantiate(formula, outcome.verdict.clone(), &lemmas))
    }

    /// The names of the unproved theorems that an outcome leans on. There are none unless the
    /// search takes theorems on trust: see [`Self::set_freezing`].
    pub fn assumptions(&mut self, outcome: &Outcome) -> Result<Vec<String>, Diagnostic> {
        Ok(self.leanings(outcome.goal.formula(self)?, &outcome.verdict))
    }

    /// Searches for one proof.
    pub(super) fn outcome(&mut self, goal: &Goal, purpose: Purpose) -> Outcome {
        let verdict =
            goal.formula(self).map_or_else(Verdict::Unknown, |it| self.decide(it, purpose));
        Outcome { goal: goal.clone(), verdict }
    }
}

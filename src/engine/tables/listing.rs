//! The settled goals, for a person to read and for a certificate.

use rustc_hash::FxHashMap;

use super::Tables;
use super::entries::{EntryId, Status};
use crate::engine::fixpoint::Truth;
use crate::engine::machine::Machine;
use crate::engine::mode::{Mode, Time};
use crate::engine::runtime::Runtime;
use crate::spec::{Spec, Symbol};
use crate::term::{Cell, Printer, Tag, Terms};

/// A settled goal that has no variable to bind.
pub struct Listed {
    pub holds: bool,
    /// Under its quantifiers.
    pub text: String,
    pub quantified: bool,
    /// The places in the list of the goals that it calls, if they were asked for.
    pub calls: Vec<usize>,
}

/// A settled goal without variables.
pub struct Settled {
    /// Frozen, with a parameter for each nominal.
    pub arguments: smallvec::SmallVec<[Cell; 4]>,
    pub holds: bool,
    /// When it got that value.
    pub time: Time,
}

impl Tables {
    /// The settled goals of a predicate, unless any of its goals has had a variable.
    pub fn closed_goals(&self, terms: &Terms, predicate: Symbol) -> Option<Vec<Settled>> {
        let mut goals = Vec::new();
        for entry in self.entries.all(Some(predicate)) {
            let ((arguments, signature), time) =
                (self.entries.key(entry), self.entries[entry].time);
            (0..signature.len())
                .all(|it| signature.shape(terms, it).is(Tag::Nominal))
                .then_some(())?;
            let truth = self.entries[entry].settled().filter(|&it| it != Truth::Maybe);
            goals.extend(truth.map(|it| Settled {
                arguments: arguments.into(),
                holds: it == Truth::Yes,
                time,
            }));
        }
        Some(goals)
    }

    /// The goal of an entry under its quantifiers, and whether it has any.
    fn show(&self, terms: &mut Terms, spec: &Spec, entry: EntryId) -> (String, bool) {
        let (mut atoms, mut text) = (Vec::new(), String::new());
        self.entries.key(entry).1.instantiate(terms, &mut atoms);
        let (goal, mut printer) = (self.entries.goal(terms, entry, &atoms), Printer::new(spec));
        atoms.sort_by_key(|atom| atom.level());
        for &atom in &atoms {
            let quantifier = match atom.tag() {
                Tag::Logic => "exists",
                Tag::Eigen => "forall",
                _ => "nabla",
            };
            text += &format!("{quantifier} {}, ", printer.print(terms, atom));
        }
        (text + &printer.print(terms, goal), !atoms.is_empty())
    }

    /// The settled goals of one predicate; or those of all, each run once more to see what it calls.
    pub fn listing(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        mode: Mode,
        predicate: Option<Symbol>,
    ) -> Vec<Listed> {
        let decided =
            |&entry: &EntryId| self.entries[entry].settled().is_some_and(|it| it != Truth::Maybe);
        let is_guard = |entry| self.entries.key(entry).1.context(machine.terms()).is_guard();
        let entries: Vec<_> =
            self.entries.all(predicate).filter(|it| decided(it) && !is_guard(*it)).collect();
        let places: FxHashMap<EntryId, usize> = entries.iter().copied().zip(0..).collect();
        let list = |&entry: &EntryId| {
            machine.reset(runtime.program, mode);
            self.calls = Some(Vec::new());
            if predicate.is_none() {
                machine.begin();
                let step = self.load_goal(machine, entry);
                _ = machine.next_solution(runtime, self, step);
                self.abandon();
            }
            let calls = self.calls.take().into_iter().flatten();
            let calls = calls.filter_map(|it| places.get(&it).copied()).collect();
            let (text, quantified) = self.show(machine.terms_mut(), runtime.spec, entry);
            Listed { holds: self.entries[entry].truth == Truth::Yes, text, quantified, calls }
        };
        entries.iter().map(list).collect()
    }

    /// Notes a call of an entry, for [`Self::listing`] or for `#debug`.
    #[cold]
    pub(super) fn observe_call(
        &mut self,
        machine: &mut Machine,
        runtime: &mut Runtime<'_>,
        entry: EntryId,
    ) {
        self.calls.iter_mut().for_each(|calls| calls.push(entry));
        if let Some(log) = &mut runtime.streams.debug {
            let news = match (self.entries[entry].status, self.entries[entry].settled()) {
                (Status::Unexplored, _) => "Proving",
                (Status::Settled, None) => "Answered by the table:",
                (_, Some(Truth::Yes)) => "Proved by the table:",
                (_, Some(Truth::No)) => "Disproved by the table:",
                _ => "Met again:",
            };
            let (goal, _) = self.show(machine.terms_mut(), runtime.spec, entry);
            _ = writeln!(log, "[Debug] {news} {goal}");
        }
    }
}

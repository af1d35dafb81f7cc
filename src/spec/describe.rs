//! What a specification says of itself: its names and its cycles.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::elaborate::Spanned;
use super::{Builtin, Flavour, Formula, Node, Spec, Symbol, Term, TypeNode};
use crate::syntax::ast::{Command, EMPTY_LIST};
use crate::syntax::{Flaw, is_infix};

impl Spec {
    /// The names that can be written, the built-ins among them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.symbol_names
            .keys()
            .map(|name| &**name)
            .filter(|name| name.starts_with(|c: char| c.is_alphabetic() || c == '_'))
    }

    /// The sentence that tells what to do about a loop of a plain predicate.
    pub fn tabling_advice(&self, predicate: Symbol) -> String {
        let name = &self[predicate].name;
        format!(
            "Write `Define inductive {name}` if a loop should fail, as in reachability, or \
             `Define coinductive {name}` if it should hold, as in an invariant or a bisimulation"
        )
    }

    /// The declared types, constants and predicates, for `#env`.
    pub fn environment(&self) -> String {
        let mut text = "*** Types ***\n".to_owned();
        for kind in self.kinds.iter().skip(TypeNode::PRIMITIVES.len()) {
            text += &format!("   {} : {}*\n", kind.name, "* -> ".repeat(kind.arity));
        }
        let mut symbols: Vec<_> = self
            .symbol_names
            .iter()
            .filter(|&(name, &it)| Builtin::of(it).is_none() && &**name != EMPTY_LIST)
            .map(|(_, &it)| &self[it])
            .collect();
        symbols.sort_by_key(|it| &it.name);
        for (title, defined) in [("Constants", false), ("Predicates", true)] {
            text += &format!("*** {title} ***\n");
            for symbol in symbols.iter().filter(|it| it.definition.is_some() == defined) {
                let mark = match symbol
                    .definition
                    .as_ref()
                    .filter(|it| it.tabled)
                    .map(|it| it.flavour())
                {
                    Some(Flavour::Inductive) => 'I',
                    Some(Flavour::Coinductive) => 'C',
                    None => ' ',
                };
                let name = if is_infix(&symbol.name) {
                    format!("({})", symbol.name)
                } else {
                    symbol.name.to_string()
                };
                text += &format!(" {mark} {name} : {}\n", self.show_type(&symbol.ty));
            }
        }
        text
    }

    /// The clause, goal or term of a command that stands at an offset, if it has no error.
    pub fn formula_at(&self, command: &Command<'_>, offset: usize) -> Option<Formula> {
        match command {
            Command::Define(block) => {
                let clause = block.clauses.iter().rfind(|it| it.head.span.start <= offset)?;
                self.clause(clause).ok().map(|it| it.1.formula)
            }
            Command::Theorem(_, goal, _) if offset < goal.span.end => self.goal(goal).ok(),
            Command::Assert(_, goal) | Command::Query(goal) => self.goal(goal).ok(),
            Command::TypeOf(term) => self.term(term).ok(),
            _ => None,
        }
    }

    /// The shortest cycle that begins with a call of `callee` by `caller`, among the clauses of a block.
    pub(super) fn cycle(
        &self,
        clauses: &[(Symbol, Spanned)],
        caller: Symbol,
        callee: Symbol,
    ) -> Option<String> {
        let (mut pending, mut before) =
            (VecDeque::from([callee]), FxHashMap::from_iter([(callee, callee)]));
        while let Some(predicate) = pending.pop_front().filter(|_| !before.contains_key(&caller)) {
            for node in clauses
                .iter()
                .filter(|it| it.0 == predicate)
                .flat_map(|it| it.1.formula.root().child(1).nodes())
            {
                if let Node::Symbol(next) = *node.label() {
                    before.entry(next).or_insert_with(|| {
                        pending.push_back(next);
                        predicate
                    });
                }
            }
        }
        let back = std::iter::successors(before.contains_key(&caller).then_some(caller), |it| {
            Some(before[it]).filter(|_| *it != callee)
        });
        let names: Vec<&str> = back.chain([caller]).map(|it| &*self[it].name).collect();
        (names.len() > 1).then(|| names.into_iter().rev().collect::<Vec<_>>().join(" → "))
    }
}

impl Spanned {
    /// A warning for each variable of a clause that is written once.
    pub(super) fn singletons(&self, spec: &Spec) -> Vec<Flaw> {
        let mut places = vec![(0, 0); self.formula.variables.len()];
        for node in self.formula.root().nodes() {
            if let Node::Variable(variable) = node.label() {
                places[variable.0] = (places[variable.0].0 + 1, node.position());
            }
        }
        let singletons = self.formula.named_variables().filter(|it| places[it.0.0].0 == 1);
        let warning =
            |name| format!("`{name}` is a singleton variable; write `_` if that is meant");
        singletons
            .map(|(variable, name)| {
                let flaw = Flaw::definition(self.spans[places[variable.0].1], warning(name));
                spec.mistaken_variable(name, flaw)
            })
            .collect()
    }

    /// A warning for each `_` in a negation. It is a variable of the whole clause, for which the negation waits in vain.
    pub(super) fn negated_wildcards(&self) -> Vec<Flaw> {
        let message = "this `_` is quantified outside the negation, which will wait for its value; \
                       to say that there is none, write `not (exists x, …)`";
        let (mut negated_until, mut flaws) = (0, Vec::new());
        for node in self.formula.root().child(1).nodes() {
            let is_false = |it: Term<'_>| it.builtin() == Some(Builtin::False);
            if node.builtin() == Some(Builtin::Implies)
                && node.children().nth(1).is_some_and(is_false)
            {
                negated_until = negated_until.max(node.extent().end);
            }
            let variable = node.as_variable().map(|it| &self.formula.variables[it.0]);
            if node.position() < negated_until
                && variable.is_some_and(|it| it.free && &*it.name == "_")
            {
                flaws.push(Flaw::definition(self.spans[node.position()], message));
            }
        }
        flaws
    }
}

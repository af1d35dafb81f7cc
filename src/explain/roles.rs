//! Which predicates make runs, read off their clauses.

use super::part::{Form, Part};
use crate::spec::{Builtin, Flavour, Formula, Spec, Symbol, TypeNode};
use crate::syntax::Source;

/// The connectives, for formulas that are passed as arguments. Below its abstractions, each is the head and
/// the body of its own clause.
const CONNECTIVES: [&str; 6] = [
    r"A\ B\ (A /\ B)",
    r"A\ B\ (A \/ B)",
    r"A\ B\ (A -> B)",
    r"A\ (forall x, A x)",
    r"A\ (exists x, A x)",
    r"A\ (nabla x, A x)",
];

/// A recursive block with tables, whose proofs are runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Run {
    pub block: Symbol,
    /// Whether each recursive call takes an argument apart. Such a block, like `member`, more likely
    /// tests a state than steps from one to the next.
    pub structural: bool,
}

/// What a symbol is to a trace.
#[derive(Clone, Copy, Default)]
pub struct Role {
    /// Whether its goals are entries of a trace: its block is recursive, and it is tabled if any of
    /// the block is.
    pub is_entry: bool,
    /// Whether its block calls itself, and has tables or is universal.
    pub is_recursive: bool,
    pub is_tabled: bool,
    pub is_coinductive: bool,
    /// Present if a loop through it may fail. That happens if the highest priority on the loop is odd.
    pub priority: Option<u32>,
    /// Whether its block is nested, or calls itself under `forall` or `->` or through another predicate.
    pub is_universal: bool,
    /// Whether it can reach an entry.
    pub leads: bool,
    /// Whether it takes formulas, which may reach one.
    pub is_higher_order: bool,
    /// The run that a proof of it holds.
    pub run: Option<Run>,
}

pub struct Roles<'a> {
    pub spec: &'a Spec,
    roles: Vec<Role>,
    connectives: Vec<Formula>,
}

impl<'a> Roles<'a> {
    pub fn new(spec: &'a Spec) -> Roles<'a> {
        let parse = |text| spec.parse_term(&Source::new("<connective>", text));
        let connectives = CONNECTIVES.map(|it| parse(it).expect("a connective is a term")).into();
        let mut roles = Roles { spec, roles: Vec::new(), connectives };
        while let Some(declaration) = spec.declarations().get(roles.roles.len()) {
            let symbol = Symbol(roles.roles.len() as u32);
            match declaration.definition {
                Some(_) => roles.add_block(symbol),
                None => roles.roles.push(Role::default()),
            }
        }
        for connective in &roles.connectives {
            for symbol in Part::head(connective).symbols() {
                roles.roles[symbol.index()].is_higher_order = true;
            }
        }
        roles
    }

    fn add_block(&mut self, block: Symbol) {
        let spec = self.spec;
        let members = spec.block(block);
        let definitions = members.clone().flat_map(|it| &spec[it].definition);
        let clauses = definitions.clone().flat_map(|it| it.written_clauses());
        let bodies = clauses.map(|clause| Part::body(clause));
        let is_own = |symbol: Symbol| symbol >= block;
        let is_tabled = definitions.clone().any(|it| it.tabled);
        let existential = |part: Part<'_>| {
            use Builtin::{Exists, Nabla};
            matches!(part.form(), Form::And | Form::Or(..) | Form::Quantifier(Exists | Nabla, ..))
        };
        let recursive = bodies.clone().flat_map(|body| body.leaves(existential));
        let mut recursive = recursive.filter(|part| part.symbols().any(is_own));
        let is_universal = spec.is_nested(block)
            || recursive.clone().any(|part| !part.predicate().is_some_and(is_own));
        let is_recursive = is_universal || is_tabled && recursive.clone().next().is_some();
        let earlier = Vec::from_iter(bodies.flat_map(Part::symbols).filter(|&it| !is_own(it)));
        let leads = is_recursive || earlier.iter().any(|&it| self[it].leads);
        let own = Run { block, structural: recursive.all(is_structural) };
        let inherited = self.main_run(earlier.into_iter());
        for (symbol, definition) in members.zip(definitions) {
            let is_coinductive = definition.flavour() == Flavour::Coinductive;
            self.roles.push(Role {
                is_entry: is_recursive && definition.tabled == is_tabled,
                is_recursive,
                is_tabled,
                is_coinductive,
                priority: definition.priority.or((!is_coinductive).then_some(1)),
                is_universal,
                leads,
                is_higher_order: spec[symbol].ty.takes_formulas(),
                run: match is_recursive {
                    true if spec.is_nested(block) => None,
                    true => (!is_coinductive || !is_universal).then_some(own),
                    false => inherited,
                },
            });
        }
    }

    /// The run to follow in a proof that mentions these symbols: the first, but rather not a
    /// structural one.
    pub fn main_run(&self, symbols: impl Iterator<Item = Symbol>) -> Option<Run> {
        symbols.filter_map(|it| self[it].run).min_by_key(|run| run.structural)
    }

    /// The clauses of a predicate or of a connective. Transitions lead to no entry, and are left to the oracle.
    pub fn clauses(&self, symbol: Symbol) -> impl Iterator<Item = &Formula> {
        let clauses = self.spec[symbol].definition.iter().flat_map(|it| it.written_clauses());
        let connectives = Builtin::of(symbol).map_or(&[][..], |_| &self.connectives);
        let is_its = move |it: &&Formula| Part::head(it).term().builtin() == Builtin::of(symbol);
        clauses.map(|it| &**it).chain(connectives.iter().filter(is_its))
    }

    /// Whether a search for `part` may reach an entry.
    pub fn leads(&self, part: Part<'_>) -> bool {
        part.symbols().any(|it| self[it].leads) || takes_formulas(part)
    }

    /// Whether the failure of a goal of this predicate may have a run behind it. That of an inductive
    /// one like `reach` only says that there is no run.
    pub fn fails_by_a_run(&self, symbol: Symbol) -> bool {
        match self[symbol] {
            role if role.is_recursive => role.is_coinductive || role.is_universal,
            role => role.leads || role.is_higher_order,
        }
    }
}

impl std::ops::Index<Symbol> for Roles<'_> {
    type Output = Role;

    fn index(&self, symbol: Symbol) -> &Role {
        &self.roles[symbol.index()]
    }
}

/// Whether a variable of `part` stands for a formula or a predicate.
pub fn takes_formulas(part: Part<'_>) -> bool {
    part.variables().any(|it| part.formula.variables[it.0].ty.mentions(|ty| ty == TypeNode::PROP))
}

/// Whether an argument of a call is a variable from inside that argument of the head.
fn is_structural(call: Part<'_>) -> bool {
    Part::head(call.formula).children().zip(call.children()).any(|(whole, piece)| {
        whole.term().as_variable().is_none()
            && piece.term().as_variable().is_some_and(|it| whole.mentions(it))
    })
}

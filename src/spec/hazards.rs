//! The worst case, for formulas that travel where the check of stratification cannot follow.
//!
//! [`polarity`] follows a formula through the parameters of predicates. It loses one that is handed
//! to an unknown function, and it does not look inside data. Such a formula may turn up wherever a
//! variable is run as a goal, or wherever two formulas are compared. So each block records what kinds
//! of such places it can reach, and a goal that combines them dangerously is not searched.

use rustc_hash::FxHashMap;

use super::formula::Instance;
use super::{Builtin, Formula, Node, Spec, Symbol, Term, TypeNode, polarity};

/// The places at which a variable is run, and a recursive call must not be.
#[derive(Clone, Copy, Default)]
struct Places {
    /// On the left of an implication. A block that mentions itself there counts too.
    negated: bool,
    /// For each flavour, inside this tabled predicate.
    tables: [Option<Symbol>; 2],
}

impl Places {
    fn include(&mut self, other: Places) {
        self.negated |= other.negated;
        self.tables = either(self.tables, other.tables);
    }
}

fn either(one: [Option<Symbol>; 2], other: [Option<Symbol>; 2]) -> [Option<Symbol>; 2] {
    [one[0].or(other[0]), one[1].or(other[1])]
}

/// What a formula does with formulas, by itself or through the definitions that it mentions. Each
/// field that names a symbol names one culprit.
#[derive(Clone, Copy, Default)]
pub struct Hazards {
    /// A variable is run as a goal.
    runs: bool,
    places: Places,
    /// The places that are inside arguments, and so can be handed to any predicate.
    passed_places: Places,
    /// For each flavour, a predicate that is an argument in a clause of its own block.
    passed: [Option<Symbol>; 2],
    /// A formula is put into a term, or stands for a type parameter.
    data: bool,
    /// Two formulas may be unified.
    compares: bool,
    /// Two terms whose type is a parameter of the block may be unified. A caller does not inherit this.
    compares_parameters: bool,
    /// A symbol in an argument that unification would misjudge: a built-in that only writes and so means
    /// `true`, a polymorphic predicate over a variable, which could get a value of another type, or an
    /// operator of arithmetic, which is no value.
    misjudged: Option<Symbol>,
}

impl Hazards {
    fn inherit(&mut self, other: &Hazards) {
        self.runs |= other.runs;
        self.places.include(other.places);
        self.passed_places.include(other.passed_places);
        self.data |= other.data;
        self.compares |= other.compares;
        self.misjudged = self.misjudged.or(other.misjudged);
        self.passed = either(self.passed, other.passed);
    }

    /// Notes that a variable may be run at `position`.
    fn run_at(&mut self, position: Position) {
        self.places.negated |= position.left;
        self.passed_places.negated |= position.left_within_argument;
    }
}

/// Where a subterm stands.
#[derive(Clone, Copy, Default)]
struct Position {
    /// Where the innermost argument around it begins. The parts of a connective are no arguments.
    argument: Option<usize>,
    /// The innermost polymorphic predicate around it that is in an argument, and where that begins.
    polymorphic: Option<(Symbol, usize)>,
    /// On the left of an implication, and of one that is itself in an argument.
    left: bool,
    left_within_argument: bool,
}

/// Gathers the hazards of a goal, or of the clauses of one block.
struct Survey<'a> {
    spec: &'a Spec,
    block: Option<Symbol>,
    hazards: Hazards,
}

impl Survey<'_> {
    fn is_own(&self, symbol: Symbol) -> bool {
        self.block.is_some_and(|block| symbol >= block)
    }

    /// Goes through a goal, or through an `argument` of a head.
    fn walk(&mut self, formula: &Formula, root: Term<'_>, argument: bool) {
        let position =
            Position { argument: argument.then_some(root.position()), ..Position::default() };
        let (mut pending, mut quantifiers) = (vec![(root, position)], FxHashMap::default());
        while let Some((term, mut position)) = pending.pop() {
            match *term.label() {
                Node::Symbol(symbol) => self.symbol(term, symbol, &mut position),
                Node::Variable(variable) => {
                    if formula.variables[variable.0].ty.is_predicate() {
                        self.hazards.runs = true;
                        self.hazards.run_at(position);
                    }
                    // A variable that the argument quantifies by itself cannot be bound from outside.
                    let outer =
                        |&(_, start): &(_, usize)| quantifiers.get(&variable) < Some(&start);
                    self.hazards.misjudged = self
                        .hazards
                        .misjudged
                        .or(position.polymorphic.filter(outer).map(|it| it.0));
                }
                _ => {}
            }
            let builtin = term.builtin();
            if let Some(Builtin::Forall | Builtin::Exists | Builtin::Nabla) = builtin
                && let Node::Lambda(variable) = term.child(0).label()
            {
                quantifiers.insert(*variable, term.position());
            }
            let runs = builtin.is_some_and(Builtin::runs_arguments)
                || matches!(term.label(), Node::Lambda(_));
            // The sides of a comparison are a part of it, and no arguments that are passed on.
            let runs = runs || builtin.is_some_and(|it| it.is_comparison() || it.is_operator());
            pending.extend(term.children().enumerate().map(|(number, child)| {
                let left = builtin == Some(Builtin::Implies) && number == 0;
                let inner = Position {
                    argument: if runs { position.argument } else { Some(child.position()) },
                    left: position.left || left,
                    left_within_argument: position.left_within_argument
                        || left && position.argument.is_some(),
                    ..position
                };
                (child, inner)
            }));
        }
    }

    fn symbol(&mut self, term: Term<'_>, symbol: Symbol, position: &mut Position) {
        let (declaration, own) = (&self.spec[symbol], self.is_own(symbol));
        let hazards = &mut self.hazards;
        if position.argument.is_some() && Builtin::of(symbol).is_some_and(Builtin::is_operator) {
            hazards.misjudged.get_or_insert(symbol);
        }
        if !declaration.ty.is_predicate() {
            // The type of a term that this constant makes does not show that it holds a formula.
            let hides = declaration.ty.mentions(|node| node == TypeNode::PROP);
            (hazards.data, hazards.compares) = (hazards.data || hides, hazards.compares || hides);
            return;
        }
        let writes = Builtin::of(symbol).is_some_and(Builtin::prints);
        let polymorphic = declaration.ty.is_polymorphic();
        if let Some(start) = position.argument.filter(|_| writes || polymorphic) {
            position.polymorphic = Some((symbol, start));
            // The arguments that are still to come may be variables.
            if writes || term.children().count() < declaration.ty.arity() {
                hazards.misjudged.get_or_insert(symbol);
            }
        }
        let Some(definition) = &declaration.definition else { return };
        hazards.inherit(&definition.hazards);
        if own || definition.hazards.runs {
            hazards.run_at(*position);
        }
        if position.argument.is_some() {
            hazards.passed_places.include(definition.hazards.places);
        }
        if own && position.argument.is_some() {
            hazards.passed[definition.flavour() as usize].get_or_insert(symbol);
        }
    }

    fn instance(&mut self, &Instance { symbol, at_prop, at_parameter }: &Instance) {
        let compares = match (Builtin::of(symbol), &self.spec[symbol].definition) {
            (Some(builtin), _) => builtin.compares(),
            (_, Some(_)) if self.is_own(symbol) => self.hazards.compares_parameters,
            (_, definition) => definition.as_ref().is_some_and(|it| it.hazards.compares_parameters),
        };
        self.hazards.data |= at_prop;
        self.hazards.compares |= compares && at_prop;
        self.hazards.compares_parameters |= compares && at_parameter;
    }

    /// A head compares what it meets with its formulas, and with the variables that it repeats.
    fn head(&mut self, clause: &Formula) {
        let mut seen = vec![false; clause.variables.len()];
        for argument in clause.root().child(0).children() {
            self.walk(clause, argument, true);
            for node in argument.nodes() {
                match *node.label() {
                    Node::Symbol(symbol) => {
                        self.hazards.compares |= self.spec[symbol].ty.is_predicate()
                    }
                    Node::Variable(it) if std::mem::replace(&mut seen[it.0], true) => {
                        let ty = &clause.variables[it.0].ty;
                        self.hazards.compares |= ty.mentions(|node| node == TypeNode::PROP);
                        self.hazards.compares_parameters |= ty.is_polymorphic();
                    }
                    _ => {}
                }
            }
        }
    }
}

/// The hazards of the last block, which begins at `block` and has these clauses.
pub(super) fn of_block<'a>(
    spec: &Spec,
    block: Symbol,
    clauses: impl Iterator<Item = &'a Formula> + Clone,
) -> Hazards {
    let mut survey = Survey { spec, block: Some(block), hazards: Hazards::default() };
    for clause in clauses.clone() {
        survey.head(clause);
        survey.walk(clause, clause.root().child(1), false);
    }
    // The first round finds out whether the block compares, and the second where it calls itself so.
    let instances = clauses.flat_map(|clause| &clause.instances);
    instances.clone().chain(instances).for_each(|instance| survey.instance(instance));
    let mut hazards = survey.hazards;
    for predicate in spec.block(block).filter(|_| hazards.runs) {
        if let Some(definition) = spec[predicate].definition.as_ref().filter(|it| it.tabled) {
            hazards.places.tables[definition.flavour() as usize].get_or_insert(predicate);
        }
    }
    if hazards.passed != [None; 2] {
        hazards.passed_places.include(hazards.places);
    }
    hazards
}

impl Spec {
    /// Why a search for a goal made of these `parts` might give a wrong verdict, if it might.
    pub fn hazard(&self, parts: &[&Formula]) -> Option<String> {
        let mut survey = Survey { spec: self, block: None, hazards: Hazards::default() };
        for part in parts {
            survey.walk(part, part.root(), false);
            part.instances.iter().for_each(|instance| survey.instance(instance));
        }
        let hazards = survey.hazards;
        if let Some(symbol) = hazards.misjudged.filter(|_| hazards.compares) {
            return Some(format!(
                "the search may compare formulas that hold `{}`, which equality cannot judge",
                self[symbol].name
            ));
        }
        if !hazards.runs || hazards.passed == [None; 2] {
            return None;
        }
        // As data, a formula can get anywhere. Otherwise it only goes down, into calls.
        let anywhere = hazards.data || hazards.compares;
        let lost = match anywhere {
            true => hazards.passed.into_iter().flatten().collect(),
            false => parts.iter().flat_map(|part| polarity::lost(self, part)).collect::<Vec<_>>(),
        };
        lost.into_iter().find_map(|predicate| {
            let (definition, mut places) =
                (self[predicate].definition.as_ref()?, hazards.passed_places);
            places.include(if anywhere { hazards.places } else { definition.hazards.places });
            let place = match places.tables[1 - definition.flavour() as usize] {
                Some(table) => {
                    format!("inside `{}`, a fixed point of the other kind", self[table].name)
                }
                None if places.negated => "on the left of `->`".to_owned(),
                None => return None,
            };
            Some(format!(
                "the recursion of `{}` may not be stratified: it passes itself on as an argument, \
                 which may be run {place}",
                self[predicate].name
            ))
        })
    }
}

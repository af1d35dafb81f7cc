//! Asking the engine about the formulas of a derivation.
//!
//! The eigenvariables of a sequent are raised over their nominals, so in the engine they all stand
//! outside every `nabla`: at level 1, with the nominals at the levels after it.

use rustc_hash::FxHashMap;

use super::Obstacle;
use crate::derivation::{Annotation, Answer, Head, Holds, Name, Row, Term};
use crate::engine::{Justification, Note, Oracle, Question, Snapshot, Time};
use crate::spec::{Flavour, Spec, Symbol};
use crate::term::{Cell, Level, Shape, Summary, Tag};

/// The level of the first nominal.
const FIRST_NOMINAL: Level = 2;
/// A row with more nominals gets eigenvariables for the rest, and the kernel refuses it.
const MOST_NOMINALS: u32 = 1 << 10;
/// The letter of the eigenvariables that stand for the variables that a solution leaves unbound.
pub const UNBOUND: u8 = b'Z';

/// Which eigenvariables of a formula the engine may bind.
#[derive(Clone, Copy)]
pub enum Unknowns<'a> {
    None,
    /// All, and to terms without nominals.
    All,
    /// These, and to any terms.
    These(&'a [Head]),
}

/// What the parameters and the nominals of the engine's terms mean in a derivation.
#[derive(Clone)]
pub struct Dictionary {
    parameters: Vec<Option<Term>>,
    /// By level, from [`FIRST_NOMINAL`].
    nominals: Vec<Option<Term>>,
    /// The terms with parameters or nominals that have been translated.
    known: FxHashMap<Cell, Term>,
}

impl Dictionary {
    /// Says what the eigenvariable or the nominal of a quantifier is.
    pub fn define(&mut self, name: Cell, meaning: Term) {
        let (meanings, number) = match name.tag() {
            Tag::Nominal => (&mut self.nominals, (name.level() - FIRST_NOMINAL) as usize),
            _ => (&mut self.parameters, name.payload() as usize),
        };
        meanings.resize(meanings.len().max(number + 1), None);
        if meanings[number].replace(meaning.clone()).is_some_and(|old| old != meaning) {
            self.known.clear();
        }
    }

    /// A nominal for the engine's nominal of this level, which none of a lower level has.
    pub fn new_nominal(&self, level: Level) -> Term {
        let number = |it: &Term| if let Head::Nominal(number) = it.head() { *number } else { 0 };
        let outer = self.nominals.iter().take((level - FIRST_NOMINAL) as usize).flatten();
        Term::atom(Head::Nominal(outer.map(number).max().unwrap_or(0) + 1))
    }
}

/// The choices of one proof.
pub struct Trace {
    /// The next one last.
    pub notes: Vec<(Note, Cell)>,
    pub dictionary: Dictionary,
}

pub struct Guide<'a> {
    spec: &'a Spec,
    oracle: Oracle<'a>,
    /// The terms without variables and nominals that have been translated, in each direction.
    cells: FxHashMap<Term, Cell>,
    terms: FxHashMap<Cell, Term>,
    /// How many eigenvariables have been made for unbound variables.
    unbound: u32,
}

impl<'a> Guide<'a> {
    pub fn new(spec: &'a Spec, oracle: Oracle<'a>) -> Guide<'a> {
        Guide { spec, oracle, cells: FxHashMap::default(), terms: FxHashMap::default(), unbound: 0 }
    }

    /// Fails at a limit. Only a `dear` step looks at the clock each time.
    pub fn count_step(&mut self, dear: bool) -> Result<(), Obstacle> {
        self.oracle.count_step()?;
        Ok(if dear { self.oracle.check_limits() } else { Ok(()) }?)
    }

    /// Whether the engine proves a formula.
    pub fn holds(&mut self, formula: &Term, snapshot: Option<Snapshot>) -> Result<bool, Obstacle> {
        let (question, _) = self.question(formula, Unknowns::None);
        self.oracle.pose(&Question { snapshot, ..question });
        Ok(self.oracle.advance()?)
    }

    /// Like [`Self::holds`], but a proof for which goals still wait will do.
    pub fn may_hold(
        &mut self,
        formula: &Term,
        snapshot: Option<Snapshot>,
    ) -> Result<bool, Obstacle> {
        let (question, _) = self.question(formula, Unknowns::None);
        Ok(self.oracle.best_solution(&Question { snapshot, ..question })?)
    }

    /// Like [`Self::holds`], but gives `None` after about `patience` steps.
    pub fn evaluate(&mut self, formula: &Term, patience: u64) -> Result<Option<bool>, Obstacle> {
        let (question, _) = self.question(formula, Unknowns::None);
        self.oracle.pose(&question);
        Ok(self.oracle.advance_within(patience)?)
    }

    /// The instance of a theorem that has settled an atom, if one has, with its values as terms.
    pub fn justification(&mut self, atom: &Term) -> Option<(Justification, Vec<Term>)> {
        let (question, mut dictionary) =
            self.oracle.trusts_theorems().then(|| self.question(atom, Unknowns::None))?;
        let justification = self.oracle.justification(question.goal)?;
        let values =
            justification.values.iter().map(|&value| self.term(value, &mut dictionary)).collect();
        Some((justification, values))
    }

    /// When the tables got the value of an atom, which is searched if they have none.
    pub fn time(&mut self, atom: &Term) -> Result<Option<Time>, Obstacle> {
        self.holds(atom, None)?;
        let (question, _) = self.question(atom, Unknowns::None);
        Ok(self.oracle.time(&question))
    }

    /// The trace of the first proof of a formula.
    pub fn trace(
        &mut self,
        formula: &Term,
        unfold: bool,
        snapshot: Option<Snapshot>,
    ) -> Result<Option<Trace>, Obstacle> {
        let (question, dictionary) = self.question(formula, Unknowns::None);
        let question = Question { unfold, traced: true, snapshot, ..question };
        Ok(if self.oracle.best_solution(&question)? {
            Some(Trace { notes: self.oracle.trace()?, dictionary })
        } else {
            None
        })
    }

    /// The distinct solutions of a formula: in each, a value for each of `variables`.
    pub fn solutions(
        &mut self,
        formula: &Term,
        unknowns: Unknowns<'_>,
        variables: &[Head],
    ) -> Result<Vec<Vec<Term>>, Obstacle> {
        let (question, mut dictionary) = self.question(formula, unknowns);
        let names = formula.names(Holds::VARIABLES);
        // An unknown that stays unbound is a new variable like any other.
        for (meaning, shape) in dictionary.parameters.iter_mut().zip(&question.variables) {
            meaning.take_if(|_| shape.is(Tag::Logic));
        }
        self.oracle.pose(&question);
        let (mut solutions, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        while self.oracle.advance()? {
            let values = self.oracle.values();
            if seen.insert(values.clone()) {
                let mut dictionary = dictionary.clone();
                let value = |variable| match names.iter().position(|name| name == variable) {
                    Some(number) => self.term(values[number], &mut dictionary),
                    None => self.new_variable(),
                };
                solutions.push(variables.iter().map(value).collect());
            }
        }
        Ok(solutions)
    }

    /// The rows for the settled goals of a predicate whose values are `wanted`, unless any of its goals has
    /// had a variable.
    pub fn rows(&mut self, predicate: Symbol, wanted: impl Fn(bool) -> bool) -> Option<Vec<Row>> {
        let mut goals = self.oracle.closed_goals(predicate)?;
        // The tables may hold a goal once for each side, and the first gives its rank.
        let mut seen = rustc_hash::FxHashSet::default();
        goals.sort_by_key(|it| it.time);
        goals.retain(|it| wanted(it.holds) && seen.insert(it.arguments.clone()));
        let nominals = (1..=MOST_NOMINALS).map(|it| Some(Term::atom(Head::Nominal(it))));
        let mut dictionary = Dictionary {
            parameters: nominals.collect(),
            nominals: Vec::new(),
            known: FxHashMap::default(),
        };
        let is_inductive =
            self.spec[predicate].definition.as_ref()?.flavour() == Flavour::Inductive;
        let rows = goals.iter().map(|goal| {
            let arguments =
                goal.arguments.iter().map(|&it| Some(self.term(it, &mut dictionary))).collect();
            let measure = (goal.holds == is_inductive).then_some(goal.time).into_iter().collect();
            Row {
                predicate,
                arguments,
                measure,
                answers: Vec::from_iter(goal.holds.then(Answer::default)),
            }
        });
        Some(rows.collect())
    }

    /// The frozen terms that come with a note.
    pub fn cells_of(&mut self, terms: Cell) -> Vec<Cell> {
        self.oracle.terms().parts_of(terms).iter().skip(1).copied().collect()
    }

    fn new_variable(&mut self) -> Term {
        self.unbound += 1;
        Term::atom(Head::variable(Name { letter: UNBOUND, number: self.unbound }))
    }

    fn question(&mut self, formula: &Term, unknowns: Unknowns<'_>) -> (Question, Dictionary) {
        let (variables, nominals) =
            (formula.names(Holds::VARIABLES), formula.names(Holds::NOMINALS));
        let level = FIRST_NOMINAL - 1 + nominals.len() as Level;
        let shapes = variables.iter().map(|variable| match unknowns {
            Unknowns::All => Shape::new(Tag::Logic, 0),
            Unknowns::These(unknowns) if unknowns.contains(variable) => {
                Shape::new(Tag::Logic, level)
            }
            _ => Shape::new(Tag::Eigen, 1),
        });
        let atoms = variables.iter().zip((0..).map(Cell::parameter));
        let atoms =
            atoms.chain(nominals.iter().zip((FIRST_NOMINAL..).map(Cell::nominal))).collect();
        let (goal, variables_shapes) = (self.cell(formula, &atoms), shapes.collect());
        let meanings =
            |heads: Vec<Head>| heads.into_iter().map(|head| Some(Term::atom(head))).collect();
        (
            Question {
                goal,
                variables: variables_shapes,
                level,
                unfold: false,
                traced: false,
                snapshot: None,
            },
            Dictionary {
                parameters: meanings(variables),
                nominals: meanings(nominals),
                known: FxHashMap::default(),
            },
        )
    }

    /// The interned form of a term. A mark or a parameter means its predicate again.
    fn cell(&mut self, term: &Term, atoms: &FxHashMap<&Head, Cell>) -> Cell {
        let (mut pending, mut open) = (vec![(term, false)], FxHashMap::default());
        let terms = self.oracle.terms();
        while let Some((term, ready)) = pending.pop() {
            // A formula is seldom asked about twice, but its arguments are.
            let lasting = !term.holds(Holds::NAMES) && !term.holds(Holds::FORMULAS);
            let known = if lasting { &mut self.cells } else { &mut open };
            let width = term.parts().len();
            if !ready
                && width > 0
                && let Some(&cell) = known.get(term)
            {
                terms.parts.push(cell);
                continue;
            }
            let (shape, head) = match term.head() {
                Head::Lambda(_) => (Shape::LAMBDA, None),
                Head::Constant(it)
                | Head::Predicate(it)
                | Head::Marked(it)
                | Head::Parameter(_, it) => (Shape::constant(*it, width), None),
                Head::Literal(literal) => {
                    (Shape::apply(width + 1), Some(terms.store.literal(literal)))
                }
                Head::Bound(index) => (Shape::apply(width + 1), Some(Cell::bound(*index))),
                other => (
                    Shape::apply(width + 1),
                    Some(atoms.get(other).copied().unwrap_or(Cell::FALSE)),
                ),
            };
            if width == 0 {
                terms.parts.push(head.unwrap_or(Cell::atom(shape)));
            } else if ready {
                let cell = terms.intern_parts(shape);
                terms.parts.push(cell);
                known.insert(term.clone(), cell);
                if lasting {
                    self.terms.entry(cell).or_insert_with(|| term.clone());
                }
            } else {
                terms.parts.extend(head);
                pending.push((term, true));
                pending.extend(term.parts().iter().rev().map(|part| (part, false)));
            }
        }
        terms.parts.pop().unwrap_or(Cell::FALSE)
    }

    /// The meaning of a frozen term. A parameter that has none yet becomes a new eigenvariable.
    pub fn term(&mut self, cell: Cell, dictionary: &mut Dictionary) -> Term {
        let (mut pending, mut results) = (vec![(cell, false)], Vec::<Term>::new());
        while let Some((cell, ready)) = pending.pop() {
            let terms = self.oracle.terms();
            let summary = terms.summary(cell);
            let lasting = !summary.has(Summary::PARAMETERS) && summary.level() == 0;
            if !ready
                && let Some(term) = if lasting { &self.terms } else { &dictionary.known }.get(&cell)
            {
                results.push(term.clone());
                continue;
            }
            if !ready && cell.width() > 0 {
                pending.push((cell, true));
                pending.extend(terms.parts_of(cell).iter().rev().map(|&part| (part, false)));
                continue;
            }
            let (parts, number) =
                (results.split_off(results.len() - cell.width()), cell.payload() as usize);
            let term = match (cell.tag(), terms.store.as_literal(cell)) {
                (_, Some(literal)) => Term::atom(Head::Literal(literal)),
                (Tag::Constant, _) => {
                    Term::symbol(self.spec, cell.shape().symbol(), parts.into_iter())
                }
                (Tag::Lambda, _) => Term::lambda(Annotation::default(), parts[0].clone()),
                (Tag::Apply, _) => parts[0].apply(&parts[1..]),
                (Tag::Bound, _) => Term::atom(Head::Bound(cell.payload())),
                (tag, _) => {
                    let meaning = match tag {
                        Tag::Nominal => dictionary.nominals.get(number - FIRST_NOMINAL as usize),
                        _ => dictionary.parameters.get(number),
                    };
                    let meaning = meaning.cloned().flatten().unwrap_or_else(|| self.new_variable());
                    dictionary.define(cell, meaning.clone());
                    meaning
                }
            };
            if lasting { &mut self.terms } else { &mut dictionary.known }
                .insert(cell, term.clone());
            results.push(term);
        }
        results.swap_remove(0)
    }
}

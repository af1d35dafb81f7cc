//! The sorts and constructors of the functional view.
//!
//! Types are open, so a sort is a type with a formula that says which terms belong to it: its
//! *typing*. That is a predicate such as `isnum x`. If the specification has none, any predicate
//! that recurses through the type will do, as in `exists l, length l x`.

use super::expression::{Bank, Expr, Op, SortId};
use crate::derivation::{Head, Name, Term};
use crate::kernel::{Kernel, Sequent};
use crate::prove::search::conjuncts;
use crate::spec::{Builtin, Flavour, Spec, Subtree, Symbol, TypeNode};

/// The most nodes of a type, sorts of a signature, and arguments of a predicate that serves as a
/// typing. They bound the recursion.
const LARGEST_TYPE: usize = 64;
const MOST_SORTS: usize = 32;
const WIDEST: usize = 4;
/// The most clauses of a predicate in the view, and the most constants of an enumeration.
pub const MOST_CLAUSES: usize = 32;

/// A type.
#[derive(Clone, PartialEq)]
pub struct Shape(TypeNode, Vec<Shape>);

impl Shape {
    fn of(ty: Subtree<'_, TypeNode>, parameters: &[(TypeNode, &Shape)]) -> Shape {
        ty.fold(|node, parts: &mut [Shape]| {
            let value = parameters.iter().find(|it| it.0 == *node.label());
            value.map_or_else(|| Shape(*node.label(), parts.to_vec()), |it| it.1.clone())
        })
    }

    /// The types of the arguments of a predicate.
    pub fn arguments(spec: &Spec, predicate: Symbol) -> Option<Vec<Shape>> {
        let ty = &spec[predicate].ty;
        let places = ty.results().take(ty.arity()).map(|it| Shape::of(it.child(0), &[]));
        (ty.root().extent().len() <= LARGEST_TYPE && !ty.takes_formulas()).then(|| places.collect())
    }

    /// Whether the types are the same, but for type parameters below the root.
    fn fits(&self, other: &Shape) -> bool {
        let is_open = |it: &Shape| matches!(it.0, TypeNode::Parameter(_));
        let mut parts = self.1.iter().zip(&other.1);
        is_open(self) && is_open(other)
            || self.0 == other.0
                && self.1.len() == other.1.len()
                && parts.all(|(a, b)| is_open(a) || is_open(b) || a.fits(b))
    }

    /// The types of the arguments of a constant, if it makes terms of this type.
    fn fields(&self, spec: &Spec, head: &Head) -> Option<Vec<Shape>> {
        let ty = match *head {
            Head::Literal(_) => return Some(Vec::new()),
            Head::Constant(it) if it == Builtin::Tuple.symbol() => {
                return (self.0 == TypeNode::Tuple).then(|| self.1.clone());
            }
            Head::Constant(it) if Builtin::of(it).is_none() => &spec[it].ty,
            _ => return None,
        };
        let target = ty.target();
        if *target.label() != self.0 || ty.root().extent().len() > LARGEST_TYPE {
            return None;
        }
        let is_parameter = |it: &(TypeNode, &Shape)| matches!(it.0, TypeNode::Parameter(_));
        let labels = target.children().map(|it| *it.label());
        let parameters: Vec<_> = labels.zip(&self.1).filter(is_parameter).collect();
        Some(ty.results().take(ty.arity()).map(|it| Shape::of(it.child(0), &parameters)).collect())
    }
}

/// What a typing has for one argument of its predicate.
#[derive(Clone, PartialEq)]
pub enum Slot {
    Subject,
    /// A variable under `exists`.
    Any,
    Constant(Term),
}

#[derive(Clone)]
pub enum Typing {
    /// Every term belongs to the sort, and nothing takes it apart.
    Opaque,
    /// A disjunction of equations with constants.
    Enumeration,
    Inductive(Symbol, Vec<Slot>),
}

pub struct Sort {
    shape: Shape,
    pub typing: Typing,
    pub constructors: Vec<usize>,
}

pub struct Constructor {
    /// A hole, if it only takes a member of a sort as one of the opaque sort of the same type.
    pub head: Head,
    pub sort: SortId,
    pub fields: Vec<SortId>,
}

impl Constructor {
    pub fn apply(&self, mut fields: Vec<Term>) -> Term {
        if self.head == Head::hole() {
            fields.swap_remove(0)
        } else {
            Term::new(self.head.clone(), fields)
        }
    }
}

/// A clause as a rewrite rule.
pub struct Rule {
    pub patterns: Vec<Expr>,
    /// Each call whose result has to match a pattern, with that pattern.
    pub guards: Vec<(Expr, Expr)>,
    pub result: Expr,
    pub holes: usize,
    /// What each variable of the clause stands for.
    pub variables: Vec<Expr>,
}

/// A relation whose last argument is a total function of the others.
pub struct Function {
    pub predicate: Symbol,
    pub parameters: Vec<SortId>,
    pub result: SortId,
    pub rules: Vec<Rule>,
}

pub struct Signature<'a> {
    pub spec: &'a Spec,
    pub kernel: Kernel<'a>,
    /// The predicates that may serve as typings, the best first.
    candidates: Vec<Symbol>,
    pub sorts: Vec<Sort>,
    pub constructors: Vec<Constructor>,
    /// Each comes after those that it calls.
    pub functions: Vec<Function>,
}

/// An eigenvariable that is about to be bound.
pub fn placeholder(letter: u8, number: usize) -> Term {
    Term::atom(Head::variable(Name { letter, number: number as u32 + 1 }))
}

pub fn heads(variables: &[Term]) -> Vec<Head> {
    variables.iter().map(|it| it.head().clone()).collect()
}

/// Formulas joined by a connective, to the right.
pub fn joined(connective: Builtin, parts: impl IntoIterator<Item = Term>) -> Term {
    let parts = Vec::from_iter(parts).into_iter().rev();
    let whole = parts.reduce(|rest, part| Term::formula(connective, [part, rest]));
    whole.unwrap_or_else(|| Term::formula(Builtin::True, []))
}

pub fn equal(left: &Term, right: &Term) -> Term {
    Term::formula(Builtin::Equal, [left.clone(), right.clone()])
}

/// Whether a predicate is inductive, alone in its block, and has few clauses.
pub fn is_simple(spec: &Spec, predicate: Symbol) -> bool {
    spec[predicate].definition.as_ref().is_some_and(|it| {
        it.flavour() == Flavour::Inductive
            && it.priority.is_none()
            && it.clauses.as_ref().is_some_and(|it| it.len() <= MOST_CLAUSES)
            && spec.block(predicate).count() == 1
    })
}

/// A predicate applied to placeholders.
pub fn general_atom(spec: &Spec, predicate: Symbol) -> Term {
    Term::new(
        Head::Predicate(predicate),
        (0..spec[predicate].ty.arity()).map(|it| placeholder(b'Y', it)),
    )
}

/// The atom of a typing, and its variables under `exists`.
fn typing_atom(predicate: Symbol, slots: &[Slot], subject: &Term) -> (Term, Vec<Head>) {
    let mut others = Vec::new();
    let arguments = slots.iter().enumerate().map(|(place, slot)| match slot {
        Slot::Subject => subject.clone(),
        Slot::Constant(it) => it.clone(),
        Slot::Any => {
            others.push(placeholder(b'O', place).head().clone());
            placeholder(b'O', place)
        }
    });
    (Term::new(Head::Predicate(predicate), arguments), others)
}

impl<'a> Signature<'a> {
    pub fn new(spec: &'a Spec, candidates: Vec<Symbol>) -> Signature<'a> {
        let (sorts, constructors, functions) = Default::default();
        Signature { spec, kernel: Kernel::new(spec), candidates, sorts, constructors, functions }
    }

    pub fn sort_of(&self, bank: &Bank, expr: Expr) -> SortId {
        match bank.op(expr) {
            Op::Variable(_, sort) | Op::Hole(_, sort) => sort,
            Op::Constructor(it) => self.constructors[it].sort,
            Op::Function(it) => self.functions[it].result,
        }
    }

    pub fn is_opaque(&self, sort: SortId) -> bool {
        matches!(self.sorts[sort].typing, Typing::Opaque)
    }

    pub fn is_recursive(&self, sort: SortId) -> bool {
        let mut constructors = self.sorts[sort].constructors.iter();
        !self.is_opaque(sort)
            && constructors.any(|&it| self.constructors[it].fields.contains(&sort))
    }

    /// The formula that says that a term belongs to a sort.
    pub fn typing(&self, sort: SortId, subject: &Term) -> Option<Term> {
        match &self.sorts[sort].typing {
            Typing::Opaque => None,
            Typing::Enumeration => Some(self.cases(sort, subject, None)),
            Typing::Inductive(predicate, slots) => {
                let (atom, others) = typing_atom(*predicate, slots, subject);
                Some(atom.bind(Some(Builtin::Exists), &others))
            }
        }
    }

    /// The formula that says that a constructor makes `subject`, of fields that belong to their sorts.
    /// With a claim, it also says that of the fields of the same sort.
    pub fn cases(&self, sort: SortId, subject: &Term, claim: Option<&Term>) -> Term {
        let case = |&constructor: &usize| {
            let (term, mut parts) = self.construction(constructor);
            let fields = term.parts().iter().zip(&self.constructors[constructor].fields);
            let smaller = fields.filter(|it| *it.1 == sort).map(|it| std::slice::from_ref(it.0));
            parts.extend(smaller.filter_map(|it| Some(claim?.apply(it))));
            parts.insert(0, equal(subject, &term));
            joined(Builtin::And, parts).bind(Some(Builtin::Exists), &heads(term.parts()))
        };
        joined(Builtin::Or, self.sorts[sort].constructors.iter().map(case))
    }

    /// A constructor applied to placeholders, and their typings.
    pub fn construction(&self, constructor: usize) -> (Term, Vec<Term>) {
        let Constructor { head, fields, .. } = &self.constructors[constructor];
        let term = Term::new(head.clone(), (0..fields.len()).map(|it| placeholder(b'F', it)));
        let typings =
            fields.iter().zip(term.parts()).filter_map(|(&sort, it)| self.typing(sort, it));
        let typings = typings.collect();
        (term, typings)
    }

    pub fn known_constructor(&self, sort: SortId, head: &Head) -> Option<usize> {
        self.sorts[sort]
            .constructors
            .iter()
            .copied()
            .find(|&it| self.constructors[it].head == *head)
    }

    /// The constructor of a sort with this head. An opaque sort takes any.
    pub fn constructor(&mut self, sort: SortId, head: &Head) -> Option<usize> {
        self.known_constructor(sort, head).or_else(|| {
            let shapes =
                self.sorts[sort].shape.fields(self.spec, head).filter(|_| self.is_opaque(sort))?;
            let fields = shapes.iter().map(|it| self.sort(it)).collect::<Option<_>>()?;
            Some(self.add_constructor(Constructor { head: head.clone(), sort, fields }))
        })
    }

    /// For an opaque sort whose type has a sort with a typing too: that, and the constructor that includes it.
    pub fn inclusion(&mut self, sort: SortId) -> Option<(SortId, usize)> {
        let is_typed = |&it: &SortId| {
            !self.is_opaque(it) && self.sorts[it].shape.fits(&self.sorts[sort].shape)
        };
        let typed = (0..self.sorts.len()).find(is_typed).filter(|_| self.is_opaque(sort))?;
        let new = Constructor { head: Head::hole(), sort, fields: vec![typed] };
        Some((
            typed,
            self.known_constructor(sort, &new.head).unwrap_or_else(|| self.add_constructor(new)),
        ))
    }

    /// The sort for a field of which a typing says nothing. Its type gets a typing first, if it has one.
    fn opaque_sort(&mut self, shape: &Shape) -> Option<SortId> {
        let (count, first) = (self.sorts.len(), self.sort(shape)?);
        // Such constants are examples of elements, and not all of them.
        if first >= count && matches!(self.sorts[first].typing, Typing::Enumeration) {
            self.sorts[first].typing = Typing::Opaque;
        }
        let known = (0..self.sorts.len())
            .find(|&it| self.is_opaque(it) && self.sorts[it].shape.fits(shape));
        known.or_else(|| self.add_sort(shape))
    }

    fn add_constructor(&mut self, constructor: Constructor) -> usize {
        self.sorts[constructor.sort].constructors.push(self.constructors.len());
        self.constructors.push(constructor);
        self.constructors.len() - 1
    }

    fn add_sort(&mut self, shape: &Shape) -> Option<SortId> {
        (self.sorts.len() < MOST_SORTS).then_some(())?;
        self.sorts.push(Sort {
            shape: shape.clone(),
            typing: Typing::Opaque,
            constructors: Vec::new(),
        });
        Some(self.sorts.len() - 1)
    }

    /// The sort for a type. Its typing is chosen at the first call.
    pub fn sort(&mut self, shape: &Shape) -> Option<SortId> {
        let exact = self.sorts.iter().position(|it| it.shape == *shape);
        if let Some(known) = exact.or_else(|| self.sorts.iter().position(|it| it.shape.fits(shape)))
        {
            return Some(known);
        }
        let sort = self.add_sort(shape)?;
        let found = self.candidates.clone().into_iter().find_map(|predicate| {
            self.slots(predicate, shape).into_iter().find_map(|slots| {
                let constructors = self.read_typing(sort, predicate, &slots)?;
                Some((Typing::Inductive(predicate, slots), constructors))
            })
        });
        if let Some((typing, constructors)) = found.or_else(|| self.enumeration(sort)) {
            self.sorts[sort].typing = typing;
            for constructor in constructors {
                self.add_constructor(constructor);
            }
        }
        Some(sort)
    }

    fn enumeration(&self, sort: SortId) -> Option<(Typing, Vec<Constructor>)> {
        let mut constructors = Vec::new();
        for head in (0..self.spec.declarations().len() as u32).map(|it| Head::Constant(Symbol(it)))
        {
            match self.sorts[sort].shape.fields(self.spec, &head).map(|it| it.len()) {
                Some(0) => constructors.push(Constructor { head, sort, fields: Vec::new() }),
                Some(_) => return None,
                None => {}
            }
        }
        (2..=MOST_CLAUSES)
            .contains(&constructors.len())
            .then_some((Typing::Enumeration, constructors))
    }

    /// The ways to put a subject of this type into a predicate.
    fn slots(&mut self, predicate: Symbol, shape: &Shape) -> Vec<Vec<Slot>> {
        let shapes = Shape::arguments(self.spec, predicate).filter(|it| it.len() <= WIDEST);
        let clauses = self.kernel.clauses(&general_atom(self.spec, predicate));
        let (Some(shapes), Ok(clauses)) = (shapes, clauses) else { return Vec::new() };
        let mut rows = vec![Vec::new()];
        for (place, own) in shapes.iter().enumerate() {
            let mut choices = vec![Slot::Any];
            if own.fits(shape) {
                let is_constant =
                    |it: &&Term| matches!((it.head(), it.parts()), (Head::Constant(_), []));
                let constant = clauses.all.iter().map(|it| &it.arguments[place]).find(is_constant);
                choices.push(Slot::Subject);
                choices.extend(constant.cloned().map(Slot::Constant));
            }
            let longer =
                |row: &Vec<Slot>| Vec::from_iter(choices.chunks(1).map(|it| [row, it].concat()));
            rows = rows.iter().flat_map(longer).collect();
        }
        rows.retain(|it| it.contains(&Slot::Subject));
        rows
    }

    /// The constructors of a sort, if each case of this typing applies one to distinct variables, and
    /// asks only for typings of those.
    fn read_typing(
        &mut self,
        sort: SortId,
        predicate: Symbol,
        slots: &[Slot],
    ) -> Option<Vec<Constructor>> {
        let (subject, shape) = (placeholder(b'S', 0), self.sorts[sort].shape.clone());
        let sequent = Sequent::goal(equal(&subject, &subject))
            .assuming([typing_atom(predicate, slots, &subject).0]);
        let (mut cases, mut constructors) = (Vec::new(), Vec::<Constructor>::new());
        self.kernel.cases(&sequent, 0, None, |_, case| cases.push(case)).ok()?;
        let is_variable = |it: &Term| matches!((it.head(), it.parts()), (Head::Variable(..), []));
        for case in cases {
            let (term, mut fields) = (&case.conclusion.parts()[0], Vec::new());
            let mut body: Vec<Term> = case.hypotheses.iter().flat_map(conjuncts).collect();
            let shapes =
                shape.fields(self.spec, term.head()).filter(|it| it.len() == term.parts().len())?;
            for (place, (field, own)) in term.parts().iter().zip(&shapes).enumerate() {
                (is_variable(field) && !term.parts()[..place].contains(field)).then_some(())?;
                let is_recursion = |atom: &Term| {
                    *atom.head() == Head::Predicate(predicate)
                        && slots.iter().zip(atom.parts()).all(|(slot, part)| match slot {
                            Slot::Subject => part == field,
                            Slot::Any => is_variable(part),
                            Slot::Constant(it) => part == it,
                        })
                };
                fields.push(if *own == shape {
                    body.remove(body.iter().position(is_recursion)?);
                    sort
                } else if let Some(at) =
                    body.iter().position(|it| it.parts() == std::slice::from_ref(field))
                {
                    let other = self.sort(own)?;
                    (self.typing(other, field)? == body.remove(at)).then_some(other)?
                } else {
                    self.opaque_sort(own)?
                });
            }
            body.is_empty().then_some(())?;
            match constructors.iter().find(|it| it.head == *term.head()) {
                Some(known) => (known.fields == fields).then_some(())?,
                None => constructors.push(Constructor { head: term.head().clone(), sort, fields }),
            }
        }
        let recursive = constructors.iter().filter(|it| it.fields.contains(&sort)).count();
        (recursive < constructors.len() && (recursive > 0 || slots.len() == 1))
            .then_some(constructors)
    }
}

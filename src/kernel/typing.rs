//! Types. Every formula and term that a step brings in must be typable together with its sequent.
//!
//! Types are inferred, since constants may be polymorphic. A written type constrains its variable.
//!
//! No type parameter stands for a type with `prop`, and no constructor takes a formula. That keeps
//! the quantifiers and equality first-order. Otherwise Cantor's argument would derive `false`.
//!
//! A formula may have several typings, and two steps may choose different ones. So its truth must not
//! depend on the choice, as that of `exists f e, forall h x, f (e h) x = h x` does. Within a term, a
//! variable is therefore applied to no function but a name.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Refusal, Sequent, require};
use crate::derivation::{Annotation, Head, Holds, Name, Relation, Term, Walk};
use crate::spec::{Builtin, Inference, Literal, Spec, Symbol, Ty, Type, TypeNode};

/// After this many nodes an inference gives each closed subterm just one type, as a formula may be
/// a small graph that unfolds to a huge tree.
const SHARE_AFTER: usize = 1 << 12;
/// A ground term with fewer nodes than this is not worth remembering.
const SMALL: usize = 4;

const ILL_TYPED: &str = "it is ill-typed, or treats a formula as data";
const THIRD_ORDER: &str = "a variable is applied to a function that is not a name";

pub struct Typing<'a> {
    spec: &'a Spec,
    /// The principal typings of terms without variables and loose indices.
    ground: FxHashMap<Term, Principal>,
    relations: FxHashMap<Head, Type>,
    /// Whether a variable may be applied to any function. Only a typing that is chosen once allows it.
    pub third_order: bool,
}

/// The type of a function from the nominals of a term to that term.
struct Principal {
    nominals: Vec<u32>,
    ty: Type,
}

fn is_ground(term: &Term) -> bool {
    term.loose() == 0
        && !term.holds(Holds::VARIABLES)
        && !term.holds(Holds::FORMULAS)
        && term.size() >= SMALL
}

impl<'a> Typing<'a> {
    pub fn new(spec: &'a Spec) -> Typing<'a> {
        Typing {
            spec,
            ground: FxHashMap::default(),
            relations: FxHashMap::default(),
            third_order: false,
        }
    }

    /// Gives a relation the most general type that all its facts have.
    pub fn relation(&mut self, relation: &Rc<Relation>) -> Result<(), Refusal> {
        let mut problem = Problem::default();
        let places: Vec<Ty> = relation.facts[0].iter().map(|_| problem.types.unknown()).collect();
        for (term, &ty) in relation.facts.iter().flat_map(|fact| fact.iter().zip(&places)) {
            self.check(&mut problem, term, ty)?;
        }
        let prop = problem.types.known(TypeNode::PROP, &[]);
        let ty = problem.function(&places, prop).ok_or(ILL_TYPED)?;
        self.relations.insert(Head::Relation(Rc::clone(relation)), ty);
        Ok(())
    }

    /// Requires `formulas` to be formulas, under one type for each eigenvariable; and likewise a
    /// function applied to arguments, which is checked before it is reduced.
    pub fn formulas<'t>(
        &mut self,
        formulas: impl IntoIterator<Item = &'t Term>,
        redex: Option<(&'t Term, &'t [Term])>,
    ) -> Result<(), Refusal> {
        let mut problem = Problem::default();
        let prop = problem.types.known(TypeNode::PROP, &[]);
        for formula in formulas {
            self.check(&mut problem, formula, prop)?;
            // Each formula has nominals of its own.
            problem.nominals.clear();
            problem.shared.clear();
        }
        let Some((function, arguments)) = redex else { return self.finish(problem) };
        let mut ty = prop;
        for argument in arguments.iter().rev() {
            let from = problem.types.unknown();
            self.check(&mut problem, argument, from)?;
            ty = problem.types.known(TypeNode::Arrow, &[from, ty]);
        }
        self.check(&mut problem, function, ty)?;
        self.finish(problem)
    }

    /// Requires first-order terms that fit the variables of `function`, which are annotated so.
    pub fn witnesses(
        &mut self,
        sequent: &Sequent,
        annotations: &[Annotation],
        witnesses: &[Term],
        function: impl FnOnce() -> Term,
    ) -> Result<(), Refusal> {
        require(
            !witnesses.iter().any(|it| it.holds(Holds::FORMULAS)),
            "a witness holds a formula",
        )?;
        let mut problem = Problem::default();
        for (annotation, witness) in annotations.iter().zip(witnesses) {
            // A ground term of the one type that its variable can have needs no context.
            let Some(ty) =
                annotation.ty().filter(|ty| !ty.is_polymorphic() && !witness.holds(Holds::NAMES))
            else {
                return self.formulas(sequent.formulas(), Some((&function(), witnesses)));
            };
            let ty = problem.types.instantiate(ty, &mut Vec::new());
            self.check(&mut problem, witness, ty)?;
        }
        Ok(())
    }

    /// Whether `atom` has a predicate of one type, and a loose index for each of `witnesses` below
    /// constants only. If such an instance is part of a sequent, its witnesses are well typed.
    pub fn is_anchored(&self, atom: &Term, witnesses: &[Term]) -> bool {
        let mut anchored = 0u64;
        atom.walk::<()>(|term, _| match (term.head(), term.parts()) {
            (&Head::Bound(index @ ..64), []) => {
                anchored |= 1 << index;
                Walk::Skip
            }
            (Head::Constant(_), _) if term.loose() > 0 => Walk::Enter,
            (&Head::Predicate(it), _)
                if self.spec[it].definition.is_some() && !self.spec[it].ty.is_polymorphic() =>
            {
                Walk::Enter
            }
            _ => Walk::Skip,
        });
        anchored.trailing_ones() as usize >= witnesses.len()
            && !witnesses.iter().any(|it| it.holds(Holds::FORMULAS))
    }

    /// Whether no argument of `predicate` has `prop` in its type.
    pub fn takes_data(&self, predicate: Symbol) -> bool {
        let nodes = self.spec[predicate].ty.root().nodes();
        nodes.filter(|it| *it.label() == TypeNode::PROP).count() == 1
    }

    /// Requires a closed term to have a type that `predicate` has.
    pub fn invariant(&mut self, predicate: Symbol, invariant: &Term) -> Result<(), Refusal> {
        let mut problem = Problem::default();
        let ty = problem.types.instantiate_at_data(&self.spec[predicate].ty);
        self.check(&mut problem, invariant, ty)?;
        self.finish(problem)
    }

    fn check(&mut self, problem: &mut Problem, term: &Term, expected: Ty) -> Result<(), Refusal> {
        require(problem.check(self, term, expected, true), ILL_TYPED)
    }

    /// Checks what can be told only when all constraints are in.
    fn finish(&self, Problem { mut types, arguments, .. }: Problem) -> Result<(), Refusal> {
        let mut kind = |ty| types.is_function_and_predicate(ty);
        let second_order =
            arguments.iter().all(|&(argument, head)| !kind(argument).0 || kind(head).1);
        require(second_order || self.third_order, THIRD_ORDER)
    }

    /// Finds the type of a ground term, after those of its ground parts.
    fn learn(&mut self, term: &Term) -> Option<&Principal> {
        let mut pending =
            Vec::from_iter((!self.ground.contains_key(term)).then_some((term, false)));
        while let Some((term, ready)) = pending.pop() {
            if ready {
                let mut problem = Problem::default();
                let ty = problem.types.unknown();
                problem.check(self, term, ty, false).then_some(())?;
                let (nominals, types): (_, Vec<Ty>) = problem.nominals.drain().unzip();
                let ty = problem.function(&types, ty)?;
                self.ground.insert(term.clone(), Principal { nominals, ty });
            } else if !self.ground.contains_key(term) {
                pending.push((term, true));
                pending
                    .extend(term.parts().iter().filter(|it| is_ground(it)).map(|it| (it, false)));
            }
        }
        self.ground.get(term)
    }
}

/// One system of constraints on types.
#[derive(Default)]
struct Problem {
    types: Inference,
    variables: FxHashMap<Name, Ty>,
    nominals: FxHashMap<u32, Ty>,
    /// By their address.
    shared: FxHashMap<usize, Ty>,
    /// For each argument of a variable that is not a name, its type and that of the variable.
    arguments: Vec<(Ty, Ty)>,
    nodes: usize,
}

/// What a bound variable stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Binding {
    /// It is bound by `nabla`, or by an abstraction within a term.
    Name,
    Variable,
}

impl Problem {
    /// Whether `term` can have the type `expected`. With `learning`, the types of its ground parts
    /// are added to `typing`.
    fn check(
        &mut self,
        typing: &mut Typing<'_>,
        term: &Term,
        expected: Ty,
        learning: bool,
    ) -> bool {
        let (mut pending, mut binders) = (vec![(term, expected, 0, None)], Vec::new());
        while let Some((term, expected, depth, quantifier)) = pending.pop() {
            binders.truncate(depth);
            self.nodes += 1;
            let known = match is_ground(term) {
                true if learning => typing.learn(term),
                true => typing.ground.get(term),
                false => None,
            };
            let mut known = match known.map(|principal| self.instance(principal)) {
                Some(None) => return false,
                instance => instance.flatten(),
            };
            if known.is_none() && self.nodes > SHARE_AFTER && term.loose() == 0 && term.size() > 64
            {
                known = self.shared.insert(term.address(), expected);
            }
            let found = if let Some(ty) = known {
                Some(ty)
            } else if learning && is_ground(term) {
                None
            } else if let Head::Lambda(annotation) = term.head() {
                let (from, to) = (self.annotated(annotation), self.types.unknown());
                let formula = term.holds(Holds::FORMULAS);
                binders.push((
                    from,
                    quantifier.unwrap_or(if formula { Binding::Variable } else { Binding::Name }),
                ));
                pending.push((&term.parts()[0], to, depth + 1, None));
                Some(self.types.known(TypeNode::Arrow, &[from, to]))
            } else {
                let binding = |term: &Term| match *term.head() {
                    Head::Bound(index) => binders.iter().nth_back(index as usize).map(|it| it.1),
                    Head::Nominal(_) => Some(Binding::Name),
                    Head::Variable(..) => Some(Binding::Variable),
                    _ => None,
                };
                let quantifier = match term.connective() {
                    Some((Builtin::Forall | Builtin::Exists, _)) => Some(Binding::Variable),
                    Some((Builtin::Nabla, _)) => Some(Binding::Name),
                    _ => None,
                };
                let flexible = binding(term) == Some(Binding::Variable);
                let is_name =
                    |part: &Term| part.parts().is_empty() && binding(part) == Some(Binding::Name);
                self.head(typing, term, &binders).and_then(|head| {
                    term.parts().iter().try_fold(head, |function, part| {
                        let (from, to) = self.types.split_arrow(function)?;
                        self.arguments.extend((flexible && !is_name(part)).then_some((from, head)));
                        pending.push((part, from, depth, quantifier));
                        Some(to)
                    })
                })
            };
            if !found.is_some_and(|found| self.types.unify(found, expected)) {
                return false;
            }
        }
        true
    }

    /// The type of a function from `arguments` to `result`, written out.
    fn function(&mut self, arguments: &[Ty], result: Ty) -> Option<Type> {
        let arrow = |to, &from| self.types.known(TypeNode::Arrow, &[from, to]);
        let ty = arguments.iter().rfold(result, arrow);
        self.types.generalise(ty)
    }

    fn instance(&mut self, Principal { nominals, ty }: &Principal) -> Option<Ty> {
        let function = self.types.instantiate_at_data(ty);
        nominals.iter().try_fold(function, |function, &number| {
            let (from, to) = self.types.split_arrow(function)?;
            let nominal = *self.nominals.entry(number).or_insert(from);
            self.types.unify(nominal, from).then_some(to)
        })
    }

    fn annotated(&mut self, annotation: &Annotation) -> Ty {
        match annotation.ty().filter(|ty| !ty.is_polymorphic()) {
            Some(ty) => self.types.instantiate(ty, &mut Vec::new()),
            None => self.types.unknown(),
        }
    }

    fn head(&mut self, typing: &Typing<'_>, term: &Term, binders: &[(Ty, Binding)]) -> Option<Ty> {
        let (spec, types) = (typing.spec, &mut self.types);
        Some(match term.head() {
            Head::Constant(symbol) if *symbol == Builtin::Tuple.symbol() => {
                let parts: Vec<Ty> = term.parts().iter().map(|_| types.data()).collect();
                let tuple = types.known(TypeNode::Tuple, &parts);
                parts.iter().rfold(tuple, |to, &from| types.known(TypeNode::Arrow, &[from, to]))
            }
            Head::Constant(symbol) if spec[*symbol].ty.mentions(|it| it == TypeNode::PROP) => {
                return None;
            }
            Head::Constant(symbol)
            | Head::Predicate(symbol)
            | Head::Parameter(_, symbol)
            | Head::Marked(symbol) => types.instantiate_at_data(&spec[*symbol].ty),
            head @ Head::Relation(_) => types.instantiate_at_data(typing.relations.get(head)?),
            Head::Literal(Literal::Number(_)) => types.known(TypeNode::NAT, &[]),
            Head::Literal(Literal::Text(_)) => types.known(TypeNode::STRING, &[]),
            Head::Bound(index) => binders.iter().nth_back(*index as usize)?.0,
            Head::Nominal(number) => *self.nominals.entry(*number).or_insert_with(|| types.data()),
            Head::Variable(name, annotation) => {
                let written = self.annotated(annotation);
                let ty = *self.variables.entry(*name).or_insert(written);
                self.types.unify(ty, written).then_some(ty)?
            }
            Head::Lambda(_) | Head::Overflow => return None,
        })
    }
}

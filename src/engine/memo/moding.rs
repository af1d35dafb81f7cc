//! From the clauses of a predicate to a [`Procedure`], if they are *well moded*: from left to right, each
//! goal has the values that it needs, and each output has one at the end.

use super::procedure::{
    Expression, Flexible, Inputs, Moded, Operation, Pattern, Procedure, ProcedureId,
};
use crate::engine::compile::comparison::Orders;
use crate::engine::compile::select::clauses_of;
use crate::spec::{Builtin, Formula, Node, Spec, Term};
use crate::term::{Cell, Shape, Substitution, Summary, Tag, Terms};

/// The most clauses of a procedure, and the deepest nesting of one. The machine takes any other.
const MOST_CLAUSES: usize = 1 << 10;
pub(super) const DEEPEST: usize = 64;

/// Gives the procedure for a call with these inputs, and the inputs that it takes.
pub type Callees<'c> = &'c mut dyn FnMut(Moded) -> Option<(ProcedureId, Inputs)>;

pub fn compile(
    spec: &Spec,
    terms: &mut Terms,
    Moded { predicate, inputs }: Moded,
    callees: Callees<'_>,
) -> Option<Procedure> {
    if spec[predicate].definition.as_ref()?.tabled {
        return super::game::compile(spec, terms, predicate, callees);
    }
    let (arity, count) = (spec[predicate].ty.arity(), inputs.count_ones() as usize);
    let is_plain = spec[predicate].definition.as_ref()?.block_keyword.is_none();
    let clauses = clauses_of(spec, predicate).filter(|it| is_plain && it.len() <= MOST_CLAUSES)?;
    let (mut procedure, mut roots) =
        (Procedure { inputs: count, outputs: arity - count, ..Procedure::default() }, Vec::new());
    for clause in clauses.iter() {
        let clause = &*clause;
        procedure.clauses.push(procedure.code.len());
        procedure.variables = procedure.variables.max(count + clause.variables.len());
        let mut compiler = Compiler::new(spec, terms, callees, clause, &mut procedure.code, count);
        roots.push(compiler.clause(inputs)?);
    }
    index(&mut procedure, &roots);
    Some(procedure)
}

/// Lists the clauses by the input for which the most of them have a root.
fn index(procedure: &mut Procedure, roots: &[Vec<Option<Shape>>]) {
    let rooted = |&input: &usize| roots.iter().filter(|it| it[input].is_some()).count();
    procedure.selector = (0..procedure.inputs).rev().max_by_key(rooted).unwrap_or(0);
    let Procedure { clauses, selector, by_root, unrooted, .. } = procedure;
    for (&start, roots) in clauses.iter().zip(roots) {
        match roots.get(*selector).copied().flatten() {
            Some(root) => by_root.entry(root).or_insert_with(|| unrooted.clone()).push(start),
            None => by_root.values_mut().chain([&mut *unrooted]).for_each(|it| it.push(start)),
        }
    }
}

/// What is known of a variable, with the number of `nabla`s around its quantifier.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Unknown(u32),
    /// And with the number of names that it was applied to.
    Known(u32, usize),
    /// That of a `nabla`.
    Name(u32),
    /// It has a value after just one side of a disjunction.
    Uncertain,
}

pub(super) struct Compiler<'a> {
    pub spec: &'a Spec,
    terms: &'a mut Terms,
    callees: Callees<'a>,
    clause: &'a Formula,
    pub code: &'a mut Vec<Operation>,
    /// The slot of the first variable.
    first: usize,
    states: Vec<State>,
    /// The number of `nabla`s and abstractions around the current point.
    pub depth: u32,
}

impl<'a> Compiler<'a> {
    /// For a clause whose variables come after so many `inputs`.
    pub fn new(
        spec: &'a Spec,
        terms: &'a mut Terms,
        callees: Callees<'a>,
        clause: &'a Formula,
        code: &'a mut Vec<Operation>,
        inputs: usize,
    ) -> Compiler<'a> {
        let states = vec![State::Unknown(0); clause.variables.len()];
        Compiler { spec, terms, callees, clause, code, first: inputs, states, depth: 0 }
    }

    /// Matches the inputs against these arguments of the head.
    pub fn head(&mut self, given: &[Cell]) -> Option<()> {
        for (slot, &argument) in given.iter().enumerate() {
            let input = Expression::Variable(Flexible { slot, names: 0, renaming: None });
            let pattern = self.pattern(argument, DEEPEST)?;
            self.code.push(Operation::Match(input, pattern));
        }
        Some(())
    }

    /// Gives the root that the head asks of each input.
    fn clause(&mut self, inputs: Inputs) -> Option<Vec<Option<Shape>>> {
        let root = self.clause.root();
        let (given, wanted) = split(&self.quote_arguments(root.child(0)), inputs);
        self.head(&given)?;
        self.goal(root.child(1), DEEPEST)?;
        let answer = self.expressions(&wanted, DEEPEST)?;
        self.code.push(Operation::Answer(answer));
        let is_rigid = |it: &Cell| it.is(Tag::Constant) || it.is(Tag::Literal);
        Some(given.iter().map(|it| is_rigid(it).then(|| it.shape())).collect())
    }

    pub fn goal(&mut self, goal: Term<'_>, room: usize) -> Option<()> {
        let room = room.checked_sub(1)?;
        match goal.builtin() {
            Some(Builtin::True) => {}
            Some(Builtin::False) => self.code.push(Operation::Fail),
            Some(Builtin::And) => goal.children().try_for_each(|it| self.goal(it, room))?,
            Some(Builtin::Or) => self.disjunction(goal, room)?,
            Some(Builtin::Exists) => {
                let body = self.enter(goal, State::Unknown(self.depth))?;
                self.goal(body, room)?
            }
            Some(Builtin::Nabla) => {
                let body = self.enter(goal, State::Name(self.depth))?;
                self.under_binder(|it| it.goal(body, room))?
            }
            Some(Builtin::Forall | Builtin::Implies) => self.guard(goal, room)?,
            Some(relation) if relation == Builtin::Equal || relation.is_comparison() => {
                self.relation(relation, goal)?
            }
            _ => self.call(goal)?,
        }
        Some(())
    }

    /// The body of a quantified formula.
    pub fn enter<'t>(&mut self, goal: Term<'t>, state: State) -> Option<Term<'t>> {
        let Node::Lambda(variable) = goal.child(0).label() else { return None };
        self.states[variable.0] = state;
        Some(goal.child(0).child(0))
    }

    pub fn under_binder<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Emits an operation that names the place after what `work` emits.
    pub fn spanning(
        &mut self,
        operation: fn(usize) -> Operation,
        work: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let place = self.code.len();
        self.code.push(Operation::Fail);
        work(self)?;
        self.code[place] = operation(self.code.len());
        Some(())
    }

    fn disjunction(&mut self, goal: Term<'_>, room: usize) -> Option<()> {
        let (place, mut other) = (self.code.len(), self.states.clone());
        self.code.push(Operation::Fail);
        self.goal(goal.child(0), room)?;
        self.code[place] = Operation::Either(self.code.len() + 1);
        std::mem::swap(&mut self.states, &mut other);
        self.spanning(Operation::Jump, |it| it.goal(goal.child(1), room))?;
        for (state, _) in self.states.iter_mut().zip(other).filter(|it| *it.0 != it.1) {
            *state = State::Uncertain;
        }
        Some(())
    }

    /// A closed `forall x, A -> B` holds unless `B` fails for a solution of `A`.
    fn guard(&mut self, mut goal: Term<'_>, room: usize) -> Option<()> {
        self.require_closed(goal)?;
        self.spanning(Operation::Unless, |it| {
            while goal.is_negative() {
                goal = match goal.builtin() {
                    Some(Builtin::Forall) => it.enter(goal, State::Unknown(it.depth))?,
                    _ => it.goal(goal.child(0), room).map(|()| goal.child(1))?,
                };
            }
            it.require_closed(goal)?;
            it.spanning(Operation::Unless, |it| {
                it.goal(goal, room).map(|()| it.code.push(Operation::Witness))
            })?;
            it.code.push(Operation::Witness);
            Some(())
        })
    }

    pub fn require_closed(&self, goal: Term<'_>) -> Option<()> {
        let variables = goal.nodes().filter_map(|node| match node.label() {
            Node::Variable(variable) => Some(self.states[variable.0]),
            _ => None,
        });
        let mut free = variables.zip(goal.occurrences()).filter(|(_, (_, index))| index.is_none());
        free.all(|it| matches!(it.0, State::Known(..) | State::Name(_))).then_some(())
    }

    fn relation(&mut self, relation: Builtin, goal: Term<'_>) -> Option<()> {
        let [left, right] = self.quote_arguments(goal)[..] else { return None };
        let operation = match [left, right].map(|side| self.expression(side, DEEPEST)) {
            [Some(left), Some(right)] if relation != Builtin::Equal => {
                Operation::Compare(Orders::of(relation), left, right)
            }
            [Some(known), _] => self.equation(relation, known, right)?,
            [_, known] => self.equation(relation, known?, left)?,
        };
        self.code.push(operation);
        Some(())
    }

    fn equation(&mut self, relation: Builtin, known: Expression, other: Cell) -> Option<Operation> {
        let known = match relation {
            Builtin::Equal => known,
            // The sum makes sure that it is an integer.
            Builtin::Same if other.is(Tag::Parameter) => {
                let zero = Expression::Constant(Cell::small(0)?);
                Expression::Calculation(Builtin::Add, Box::new([known, zero]))
            }
            _ => return None,
        };
        Some(Operation::Match(known, self.pattern(other, DEEPEST)?))
    }

    fn call(&mut self, goal: Term<'_>) -> Option<()> {
        let &Node::Symbol(predicate) = goal.label() else { return None };
        self.spec[predicate].definition.as_ref().filter(|it| !it.tabled)?;
        let arguments = self.quote_arguments(goal);
        let mut known = 0;
        for (place, &argument) in (0..).zip(&arguments) {
            let bit = Inputs::from(self.expression(argument, DEEPEST).is_some());
            known |= bit.checked_shl(place)?;
        }
        let operation = match arguments[..] {
            [low, high, value] if self.spec.is_between(predicate) && known == 0b011 => {
                let (low, high) = (self.expression(low, DEEPEST)?, self.expression(high, DEEPEST)?);
                Operation::Between(low, high, self.pattern(value, DEEPEST)?)
            }
            _ => {
                let (callee, inputs) = (self.callees)(Moded { predicate, inputs: known })?;
                let (given, wanted) = split(&arguments, inputs);
                let given = self.expressions(&given, DEEPEST)?;
                Operation::Call(callee, given, self.patterns(&wanted, DEEPEST)?)
            }
        };
        self.code.push(operation);
        Some(())
    }

    pub fn quote_arguments(&mut self, atom: Term<'_>) -> Vec<Cell> {
        atom.children().map(|argument| self.terms.quote(argument, |variable| variable.0)).collect()
    }

    /// The variable at the head of a term, with its slot and its arguments, unless the head is rigid.
    fn flexible(&self, term: Cell) -> Option<(State, usize, Vec<Cell>)> {
        let head = Some(self.terms.head(term)).filter(|it| it.is(Tag::Parameter))?;
        let variable = head.payload() as usize;
        let arguments = self.terms.parts_of(term).iter().skip(1).copied().collect();
        let state = self.states[variable];
        (term == head || !matches!(state, State::Name(_))).then_some((
            state,
            self.first + variable,
            arguments,
        ))
    }

    pub fn expressions(&mut self, terms: &[Cell], room: usize) -> Option<Box<[Expression]>> {
        terms.iter().map(|&term| self.expression(term, room)).collect()
    }

    /// There is none if a variable has no value.
    fn expression(&mut self, term: Cell, room: usize) -> Option<Expression> {
        if !self.terms.summary(term).has(Summary::PARAMETERS) && !is_operation(term) {
            return Some(Expression::Constant(term));
        }
        let room = room.checked_sub(1)?;
        match self.flexible(term) {
            Some((State::Name(outside), ..)) => {
                Some(Expression::Constant(Cell::bound(self.depth - 1 - outside)))
            }
            Some((State::Known(scope, names), slot, arguments)) => {
                let arguments = self.expressions(&arguments, room)?;
                self.instance(slot, names, arguments, self.depth - scope)
            }
            Some(_) => None,
            None => {
                let parts = self.parts(term, |it, parts| it.expressions(parts, room))?;
                Some(match term.shape().builtin().filter(|it| it.is_operator()) {
                    Some(operator) => Expression::Calculation(operator, parts.try_into().ok()?),
                    None => Expression::Node(term.shape(), parts),
                })
            }
        }
    }

    /// A variable that got its value applied to so many `names`, now applied to `arguments`, so many binders
    /// `below` its quantifier.
    fn instance(
        &mut self,
        slot: usize,
        names: usize,
        arguments: Box<[Expression]>,
        below: u32,
    ) -> Option<Expression> {
        let abstracted = |count, body| {
            (0..count).fold(body, |body, _| Expression::Node(Shape::LAMBDA, Box::new([body])))
        };
        // Each argument that is missing is a new binder.
        let missing = names.saturating_sub(arguments.len()) as u32;
        let mut images: Vec<_> = (0..missing).map(|index| Some(Cell::bound(index))).collect();
        let shift = Substitution::new(self.terms, &[], missing);
        for argument in arguments.iter().rev() {
            images.push(argument.as_constant().and_then(|it| self.terms.substitute(it, shift)));
        }
        if images.contains(&None) {
            let body = Expression::Variable(Flexible { slot, names: 0, renaming: None });
            let function = Box::new(abstracted(names as u32, body));
            return Some(Expression::Application(function, arguments, below));
        }
        let renaming = Substitution::new(self.terms, &images, below + missing);
        let variable = Flexible { slot, names: images.len() - names, renaming };
        Some(abstracted(missing, Expression::Variable(variable)))
    }

    fn parts<T>(&mut self, term: Cell, work: impl FnOnce(&mut Self, &[Cell]) -> T) -> T {
        let parts = self.terms.parts_of(term).to_vec();
        match term.tag() {
            Tag::Lambda => self.under_binder(|it| work(it, &parts)),
            _ => work(self, &parts),
        }
    }

    fn patterns(&mut self, terms: &[Cell], room: usize) -> Option<Box<[Pattern]>> {
        terms.iter().map(|&term| self.pattern(term, room)).collect()
    }

    /// There is none if a variable without a value is applied to anything but distinct names that it
    /// cannot hold.
    fn pattern(&mut self, term: Cell, room: usize) -> Option<Pattern> {
        let room = room.checked_sub(1)?;
        match self.flexible(term) {
            Some((State::Unknown(scope), slot, arguments)) => {
                let mut images = vec![None; (self.depth - scope) as usize];
                for (index, &argument) in (0..).zip(arguments.iter().rev()) {
                    let name = self.expression(argument, room)?.as_constant()?;
                    let image = images.get_mut(name.payload() as usize);
                    let image = image.filter(|it| it.is_none() && name.is(Tag::Bound))?;
                    *image = Some(Cell::bound(index));
                }
                self.states[slot - self.first] = State::Known(scope, arguments.len());
                let renaming = Substitution::new(self.terms, &images, arguments.len() as u32);
                Some(Pattern::Bind(Flexible { slot, names: 0, renaming }))
            }
            None if self.terms.summary(term).has(Summary::PARAMETERS) => {
                let parts = self.parts(term, |it, parts| it.patterns(parts, room))?;
                Some(Pattern::Node(term.shape(), parts))
            }
            _ => self.expression(term, room).map(Pattern::Equal),
        }
    }
}

impl Expression {
    fn as_constant(&self) -> Option<Cell> {
        if let Expression::Constant(term) = self { Some(*term) } else { None }
    }
}

fn is_operation(term: Cell) -> bool {
    term.shape().builtin().is_some_and(Builtin::is_operator)
}

/// The inputs and the outputs among some arguments.
fn split(arguments: &[Cell], inputs: Inputs) -> (Vec<Cell>, Vec<Cell>) {
    let those = |bit| (0..).zip(arguments).filter(move |it| inputs >> it.0 & 1 == bit);
    (those(1).map(|it| *it.1).collect(), those(0).map(|it| *it.1).collect())
}

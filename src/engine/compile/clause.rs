//! From clauses and queries to instructions.
//!
//! A variable is made only when it is first needed, so `exists` costs nothing, and a first
//! occurrence in a head or an equation merely names what it meets. The variables that are still
//! unmade at a `forall`, a `nabla` or an implication are made before it, at their proper level.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::coalesce::coalesce;
use super::comparison::{Comparison, Item, postfix};
use super::fast::Fast;
use super::instruction::{Callee, Guard, Instruction, Native};
use super::note::Note;
use super::operand::{Label, Operand, Register};
use super::relations::{is_relation, mentions_a_table};
use super::stand_in::takes_stand_in;
use super::template::Template;
use crate::spec::{Builtin, Formula, MAX_ARITY, Node, Spec, Symbol, Term, Traits, VariableId};
use crate::term::{Cell, Level, Summary, Tag, Terms};

/// The instructions of a specification, followed by those of the current query.
pub struct Code {
    pub instructions: Vec<Instruction>,
    /// For each instruction, its form for the fast path.
    pub fast: Vec<Fast>,
    /// How many registers they use.
    pub registers: usize,
    /// Whether they can make traces. A plain search runs code that cannot, and so does not pay.
    pub tracing: bool,
}

impl Code {
    /// The first labels are those of the native frames.
    pub fn new(tracing: bool) -> Code {
        let instructions = Native::ALL.iter().map(|_| Instruction::Fail).collect();
        Code { instructions, fast: Vec::new(), registers: MAX_ARITY + 1, tracing }
    }

    /// Compiles the clause of this number, and adds the interned arguments of its head to `heads`.
    pub fn add_clause(
        &mut self,
        spec: &Spec,
        terms: &mut Terms,
        (number, clause): (usize, &Formula),
        heads: &mut Vec<Cell>,
    ) -> Label {
        Compiler::new(self, spec, terms, clause).clause(number, heads)
    }

    /// Like [`Self::add_clause`] for a ground fact, which becomes one instruction.
    pub fn add_fact(
        &mut self,
        terms: &mut Terms,
        (number, fact): (usize, &Formula),
        heads: &mut Vec<Cell>,
    ) -> Label {
        let first = heads.len();
        heads.extend(fact.root().child(0).children().map(|it| terms.quote(it, |it| it.0)));
        self.instructions
            .push(Instruction::Fact { number: number as u32, arguments: heads[first..].into() });
        self.fast.resize(self.instructions.len() - 1, Fast::None);
        self.fast.push(if self.tracing { Fast::None } else { Fast::Fact });
        self.instructions.len() as Label - 1
    }

    /// Compiles a query, which expects its named variables in the first registers.
    pub fn add_query(&mut self, spec: &Spec, terms: &mut Terms, goal: &Formula) -> Label {
        let label = self.instructions.len() as Label;
        let mut compiler = Compiler::new(self, spec, terms, goal);
        compiler.enter(goal.named_variables().map(|(variable, _)| variable));
        compiler.body(label, goal.root());
        label
    }

    /// Drops the query that begins at `label`.
    pub fn remove_query(&mut self, label: Label) {
        self.instructions.truncate(label as usize);
        self.fast.truncate(label as usize);
    }
}

/// Goals that a frame resumes, the first one last.
struct Block<'a> {
    /// The instruction that makes the frame.
    origin: usize,
    live: Vec<VariableId>,
    goals: Vec<Term<'a>>,
}

struct Compiler<'a> {
    code: &'a mut Code,
    spec: &'a Spec,
    terms: &'a mut Terms,
    formula: &'a Formula,
    /// For each variable, the positions of its binder, if it has one, and of its occurrences.
    positions: Vec<Vec<usize>>,
    /// The registers of the variables that have been made.
    homes: FxHashMap<VariableId, Register>,
    /// The variables of the `nabla`s so far.
    nominals: FxHashSet<VariableId>,
    /// For the position of each goal that only quantifiers, conjunctions and right sides part from a
    /// `forall` or an implication above it: how many quantifiers.
    chained: FxHashMap<usize, Level>,
    /// How many registers the current block uses.
    registers: Register,
    /// Whether the code of this block may have woken a goal.
    unified: bool,
    /// Whether its calls may ask the memo.
    may_recall: bool,
    blocks: Vec<Block<'a>>,
}

impl<'a> Compiler<'a> {
    fn new(
        code: &'a mut Code,
        spec: &'a Spec,
        terms: &'a mut Terms,
        formula: &'a Formula,
    ) -> Compiler<'a> {
        let mut positions = vec![Vec::new(); formula.variables.len()];
        for node in formula.root().nodes() {
            if let Node::Variable(variable) | Node::Lambda(variable) = node.label() {
                positions[variable.0].push(node.position());
            }
        }
        let (homes, blocks) = (FxHashMap::default(), Vec::new());
        Compiler {
            may_recall: !code.tracing && mentions_a_table(spec, formula.root()),
            code,
            spec,
            terms,
            formula,
            positions,
            homes,
            nominals: FxHashSet::default(),
            chained: FxHashMap::default(),
            registers: 0,
            unified: false,
            blocks,
        }
    }

    fn clause(mut self, number: usize, heads: &mut Vec<Cell>) -> Label {
        let (label, root) = (self.code.instructions.len() as Label, self.formula.root());
        self.registers = root.child(0).children().count() as Register;
        for (register, argument) in (0..).zip(root.child(0).children()) {
            let template = self.template(argument);
            heads.push(template);
            self.match_against(register, template);
        }
        if self.code.tracing {
            self.note(Note::Clause(number as u32), &self.formula.undetermined_variables());
        }
        self.body(label, root.child(1));
        label
    }

    /// Begins a block whose first registers hold `live`.
    fn enter(&mut self, live: impl Iterator<Item = VariableId>) {
        self.homes = live.zip(0..).collect();
        self.registers = self.homes.len() as Register;
        self.code.registers = self.code.registers.max(self.homes.len());
        self.unified = false;
    }

    /// Compiles the rest of the block that begins at `start`, and those that it leaves.
    fn body(&mut self, start: Label, goal: Term<'a>) {
        self.block(vec![goal]);
        coalesce(&mut self.code.instructions[start as usize..]);
        while let Some(Block { origin, live, goals }) = self.blocks.pop() {
            let label = self.code.instructions.len() as Label;
            if let Instruction::Push { resume, .. } | Instruction::Try { resume, .. } =
                &mut self.code.instructions[origin]
            {
                *resume = label;
            }
            self.enter(live.into_iter());
            self.block(goals);
            coalesce(&mut self.code.instructions[label as usize..]);
        }
        let Code { instructions, fast, .. } = self.code;
        fast.extend(instructions[fast.len()..].iter().map(Fast::of));
    }

    fn block(&mut self, mut goals: Vec<Term<'a>>) {
        while let Some(goal) = goals.pop() {
            match goal.builtin() {
                Some(Builtin::True) => {}
                Some(Builtin::False) => return self.emit(Instruction::Fail),
                Some(Builtin::And) => {
                    if let Some(&own) = self.chained.get(&goal.position()) {
                        self.chained.extend(goal.children().map(|it| (it.position(), own)));
                    }
                    goals.extend([goal.child(1), goal.child(0)])
                }
                Some(Builtin::Exists) if !goals.is_empty() && self.may_be_closed(goal) => {
                    self.conjunct(goal, &mut goals)
                }
                Some(Builtin::Exists) => {
                    self.note(Note::Witness, bound_by(goal).as_slice());
                    goals.push(goal.child(0).child(0));
                }
                Some(Builtin::Equal) => self.equation(goal.child(0), goal.child(1)),
                Some(relation) if relation.is_comparison() => self.comparison(relation, goal),
                _ if !goals.is_empty() => self.conjunct(goal, &mut goals),
                // Woken goals run before a frame does, and must not be left behind a choice.
                Some(Builtin::Or | Builtin::Implies) if self.unified => {
                    let live = self.defer(vec![goal], None);
                    self.emit(Instruction::Push { resume: 0, live });
                }
                Some(Builtin::Or) => {
                    self.note(Note::Disjunction, &[]);
                    let live = self.defer(vec![goal.child(1)], None);
                    self.emit(Instruction::Try { resume: 0, live });
                    self.note(Note::FirstSide, &[]);
                    goals.push(goal.child(0));
                }
                Some(Builtin::Implies) => {
                    self.implication(goal);
                    goals.push(goal.child(0));
                }
                Some(quantifier @ (Builtin::Forall | Builtin::Nabla)) => {
                    self.make_variables(goal);
                    let own = self.chained.get(&goal.position()).copied();
                    if own.is_none() && quantifier == Builtin::Forall {
                        self.guard(goal);
                    }
                    if own.is_some() || quantifier == Builtin::Forall {
                        self.chained
                            .insert(goal.child(0).child(0).position(), own.unwrap_or(0) + 1);
                    }
                    let register = self.register();
                    self.homes.extend(bound_by(goal).map(|variable| (variable, register)));
                    self.nominals.extend(bound_by(goal).filter(|_| quantifier == Builtin::Nabla));
                    self.emit(match quantifier {
                        Builtin::Forall => Instruction::Forall(register),
                        _ => Instruction::Nabla(register),
                    });
                    self.note(Note::Name, bound_by(goal).as_slice());
                    goals.push(goal.child(0).child(0));
                }
                _ => return self.call(goal),
            }
        }
        self.emit(Instruction::Proceed);
    }

    /// Puts the other `goals` into a frame, and leaves `goal` as the only one.
    ///
    /// Another proof of a closed goal would only make them fail again in the same way.
    fn conjunct(&mut self, goal: Term<'a>, goals: &mut Vec<Term<'a>>) {
        let repeats = self.spec.repeats(goal) || goal.builtin() == Some(Builtin::Exists);
        let once = repeats && self.may_be_closed(goal);
        let live = self.defer(std::mem::replace(goals, vec![goal]), Some(goal));
        self.emit(Instruction::Push { resume: 0, live });
        if once {
            let variables = self.free_in(goal).into_iter().map(|it| self.variable(it)).collect();
            self.emit(Instruction::Once(variables));
        }
    }

    /// Whether no variable of a goal is new there.
    fn may_be_closed(&self, goal: Term<'a>) -> bool {
        variables(goal).all(|it| !self.is_bound_outside(it, goal) || self.homes.contains_key(&it))
    }

    fn is_bound_outside(&self, variable: VariableId, goal: Term<'a>) -> bool {
        self.formula.variables[variable.0].free || self.positions[variable.0][0] < goal.position()
    }

    /// The variables of `goal` that are bound outside it, in order.
    fn free_in(&self, goal: Term<'a>) -> Vec<VariableId> {
        let mut free: Vec<_> =
            variables(goal).filter(|&it| self.is_bound_outside(it, goal)).collect();
        free.sort_unstable();
        free.dedup();
        free
    }

    /// Emits `Guard` for a goal whose variables have been made, and gives its label.
    fn guard(&mut self, goal: Term<'a>) -> Label {
        let (free, label) = (self.free_in(goal), self.code.instructions.len() as Label);
        let guard = Guard {
            formula: self.terms.quote(goal, |variable| free.partition_point(|&it| it < variable)),
            variables: free.iter().map(|it| Operand::Register(self.homes[it])).collect(),
            names: free.iter().map(|it| self.formula.variables[it.0].name.clone()).collect(),
            location: self.formula.location(goal),
        };
        self.emit(Instruction::Guard(Box::new(guard)));
        label
    }

    /// Leaves `goals` to a block of their own, and gives the values for the frame that the next
    /// instruction makes. They include the variables shared with `first`, which runs before.
    fn defer(&mut self, goals: Vec<Term<'a>>, first: Option<Term<'a>>) -> Box<[Operand]> {
        let extent = goals[goals.len() - 1].position()..goals[0].extent().end;
        let shared = first.into_iter().flat_map(variables);
        let known = self.homes.keys().copied().chain(shared);
        let mut live: Vec<_> = known.filter(|&variable| self.occurs(variable, &extent)).collect();
        live.sort_unstable();
        live.dedup();
        let operands = live.iter().map(|&variable| self.variable(variable)).collect();
        self.blocks.push(Block { origin: self.code.instructions.len(), live, goals });
        operands
    }

    fn implication(&mut self, goal: Term<'a>) {
        self.make_variables(goal);
        let (guard, own) =
            (self.guard(goal), self.chained.get(&goal.position()).copied().unwrap_or(0));
        self.chained.insert(goal.child(1).position(), own);
        let impure = |it: Term<'_>| matches!(*it.label(), Node::Symbol(it) if self.spec[it].traits.has(Traits::IMPURE));
        let negation = goal.child(1).builtin() == Some(Builtin::False) && !goal.nodes().any(impure);
        if self.code.tracing {
            self.emit(Instruction::Untrace);
        }
        let right = goal.child(1);
        let frame = match *right.label() {
            Node::Symbol(symbol) if self.is_tabled(symbol) && right.children().next().is_some() => {
                let arguments: Vec<Cell> = right.children().map(|it| self.template(it)).collect();
                let callee = Operand::Constant(Callee { predicate: symbol, once: false }.encode());
                let live =
                    [callee].into_iter().chain(arguments.into_iter().map(|it| self.build(it)));
                Instruction::Push { resume: Native::Calls as Label, live: live.collect() }
            }
            _ => Instruction::Push { resume: 0, live: self.defer(vec![right], None) },
        };
        self.emit(frame);
        self.emit(Instruction::Assume { guard, own, negation });
    }

    fn is_tabled(&self, predicate: Symbol) -> bool {
        self.spec[predicate].definition.as_ref().is_some_and(|definition| definition.tabled)
    }

    /// Makes the variables of `goal` that are bound outside it.
    fn make_variables(&mut self, goal: Term<'a>) {
        for variable in variables(goal) {
            if self.is_bound_outside(variable, goal)
                && let value @ Operand::Fresh(target) = self.variable(variable)
            {
                self.emit(Instruction::Load { target, value });
            }
        }
    }

    fn equation(&mut self, left: Term<'a>, right: Term<'a>) {
        let names = |variable: Term<'_>, other: Term<'_>| {
            let variable = variable.as_variable();
            variable.is_some_and(|it| {
                !self.homes.contains_key(&it) && !self.occurs(it, &other.extent())
            })
        };
        let swap = names(left, right)
            || !names(right, left) && left.as_variable().is_none() && right.as_variable().is_some();
        let (subject, pattern) = if swap { (right, left) } else { (left, right) };
        let (subject, pattern) = (self.template(subject), self.template(pattern));
        let subject = self.load(subject);
        self.match_against(subject, pattern);
    }

    /// A variable that is a whole side of `#=` goes to the left, where it need not be made.
    fn comparison(&mut self, relation: Builtin, goal: Term<'a>) {
        let mut sides = [0, 1].map(|side| self.template(goal.child(side)));
        let is_new = |it: &Self, side| !it.homes.contains_key(&variable_of(side));
        let solves = relation == Builtin::Same;
        if solves
            && sides[1].is(Tag::Parameter)
            && (!sides[0].is(Tag::Parameter) || is_new(self, sides[1]))
        {
            sides.reverse();
        }
        let mut expressions = sides.map(|side| postfix(self.terms, side));
        for (side, expression) in expressions.iter_mut().enumerate().rev() {
            let may_be_new = solves && side == 0 && sides[0].is(Tag::Parameter);
            for item in expression {
                if let Item::Leaf(Operand::Constant(template)) = *item {
                    *item = Item::Leaf(match self.build(template) {
                        value @ Operand::Fresh(target) if !may_be_new => {
                            self.emit(Instruction::Load { target, value });
                            Operand::Register(target)
                        }
                        operand => operand,
                    });
                }
            }
        }
        self.unified |= solves;
        self.emit(Instruction::Compare(Box::new(Comparison { relation, sides: expressions })));
    }

    fn call(&mut self, goal: Term<'a>) {
        let Node::Symbol(predicate) = *goal.label() else {
            let goal = self.template(goal);
            let register = self.load(goal);
            return self.emit(Instruction::Solve(register));
        };
        let arguments: Vec<Cell> =
            goal.children().map(|argument| self.template(argument)).collect();
        self.registers = self.registers.max(arguments.len() as Register);
        let mut moves = Vec::new();
        for (target, &argument) in (0..).zip(&arguments).filter(|it| !it.1.is(Tag::Parameter)) {
            let raised = self.raised(goal, target as usize, argument);
            moves.push((target, raised.unwrap_or_else(|| self.build(argument))));
        }
        for (target, &argument) in (0..).zip(&arguments).filter(|it| it.1.is(Tag::Parameter)) {
            let once = arguments.iter().filter(|&&other| other == argument).count() == 1;
            let new = once && !self.homes.contains_key(&variable_of(argument));
            moves.push((
                target,
                if new { Operand::Fresh(target) } else { Operand::Register(self.load(argument)) },
            ));
        }
        let moves = self.in_safe_order(moves);
        let recalls = self.may_recall && is_relation(self.spec, predicate);
        self.emit(Instruction::Call { predicate, arity: arguments.len() as u8, recalls, moves });
    }

    /// Emits `Raised` for an argument of a call, if it is a variable applied to the variables of
    /// `nabla`s, and a stand-in pays.
    fn raised(&mut self, goal: Term<'a>, number: usize, argument: Cell) -> Option<Operand> {
        let (head, names) = self.terms.parts_of(argument).split_first()?;
        let is_nominal =
            |it: &Cell| it.is(Tag::Parameter) && self.nominals.contains(&variable_of(*it));
        let is_raised =
            argument.is(Tag::Apply) && head.is(Tag::Parameter) && names.iter().all(is_nominal);
        if !(is_raised && takes_stand_in(self.spec, goal, number)) {
            return None;
        }
        let others =
            goal.children().enumerate().filter(|it| it.0 != number).flat_map(|it| variables(it.1));
        let others = others.filter(|it| self.homes.contains_key(it) && !self.nominals.contains(it));
        let all: Vec<_> =
            self.terms.parts_of(argument).iter().map(|&it| variable_of(it)).chain(others).collect();
        let homes = all.iter().map(|it| self.homes.get(it).map(|&home| Operand::Register(home)));
        let (registers, nominals) = (homes.collect::<Option<_>>()?, names.len());
        let target = self.register();
        self.emit(Instruction::Raised { target, nominals, registers });
        Some(Operand::Register(target))
    }

    /// Orders simultaneous moves so that none overwrites the source of a later one.
    fn in_safe_order(&mut self, mut moves: Vec<(Register, Operand)>) -> Box<[(Register, Operand)]> {
        moves.retain(|&(target, source)| source != Operand::Register(target));
        let mut ordered = Vec::new();
        while let Some(&(first, _)) = moves.first() {
            let is_read = |register| moves.iter().any(|it| it.1 == Operand::Register(register));
            if let Some(safe) = moves.iter().position(|it| !is_read(it.0)) {
                ordered.push(moves.remove(safe));
                continue;
            }
            let spare = self.register();
            ordered.push((spare, Operand::Register(first)));
            for (_, source) in moves.iter_mut().filter(|it| it.1 == Operand::Register(first)) {
                *source = Operand::Register(spare);
            }
        }
        ordered.into()
    }

    /// Unifies a register with a template, from left to right, and the leaves of a node before its other
    /// parts. On the left the order shows: an equation ends at the first logic variable that it meets.
    fn match_against(&mut self, subject: Register, template: Cell) {
        let mut pending = vec![(subject, template)];
        let mut matched = FxHashMap::default();
        while let Some((subject, template)) = pending.pop() {
            if template.is(Tag::Parameter) && !self.homes.contains_key(&variable_of(template)) {
                self.homes.insert(variable_of(template), subject);
                continue;
            }
            self.unified = true;
            if template.is(Tag::Lambda) && !self.is_leaf(template) {
                let (mut template, parameters) = Template::new(self.terms, template);
                template.operands = parameters.into_iter().map(|it| self.leaf(it)).collect();
                let template = Box::new(template);
                self.emit(Instruction::Abstract { subject, template });
            } else if self.is_leaf(template) || !template.is(Tag::Constant) {
                let with = self.build(template);
                self.emit(Instruction::Unify { subject, with });
            } else if let Some(earlier) = matched.insert(template, subject) {
                self.emit(Instruction::Unify { subject, with: Operand::Register(earlier) });
            } else {
                let (mut leaves, mut nodes) = (Vec::new(), Vec::new());
                let parts = self.terms.parts_of(template).to_vec().into_iter().map(|part| {
                    if part.is(Tag::Parameter)
                        && (leaves.is_empty() || !self.homes.contains_key(&variable_of(part)))
                    {
                        return self.leaf(part);
                    }
                    let register = self.register();
                    if self.is_leaf(part) { &mut leaves } else { &mut nodes }
                        .push((register, part));
                    Operand::Fresh(register)
                });
                let parts = parts.collect();
                pending.extend(leaves.into_iter().chain(nodes).rev());
                self.emit(Instruction::Match { subject, shape: template.shape(), parts });
            }
        }
    }

    /// Builds a template from the leaves up.
    fn build(&mut self, template: Cell) -> Operand {
        if self.is_leaf(template) {
            return self.leaf(template);
        }
        let (mut pending, mut built) = (vec![(template, false)], FxHashMap::default());
        while let Some((node, ready)) = pending.pop() {
            if self.is_leaf(node) || built.contains_key(&node) {
                continue;
            }
            let parts = self.terms.parts_of(node).to_vec();
            if ready {
                let operand = |part| built.get(&part).copied().unwrap_or_else(|| self.leaf(part));
                let (parts, target) = (parts.into_iter().map(operand).collect(), self.register());
                self.emit(Instruction::Build { target, shape: node.shape(), parts });
                built.insert(node, Operand::Register(target));
            } else {
                pending.push((node, true));
                pending.extend(parts.into_iter().rev().map(|part| (part, false)));
            }
        }
        built[&template]
    }

    /// Builds a template in a register.
    fn load(&mut self, template: Cell) -> Register {
        let value = self.build(template);
        let target = match value {
            Operand::Register(register) => return register,
            Operand::Fresh(register) => register,
            Operand::Constant(_) => self.register(),
        };
        self.emit(Instruction::Load { target, value });
        target
    }

    /// A term with its variables as parameters.
    fn template(&mut self, term: Term<'_>) -> Cell {
        self.terms.quote(term, |variable| variable.0)
    }

    fn is_leaf(&self, template: Cell) -> bool {
        template.is(Tag::Parameter) || !self.terms.summary(template).has(Summary::PARAMETERS)
    }

    fn leaf(&mut self, template: Cell) -> Operand {
        match template.tag() {
            Tag::Parameter => self.variable(variable_of(template)),
            _ => Operand::Constant(template),
        }
    }

    fn variable(&mut self, variable: VariableId) -> Operand {
        if let Some(&home) = self.homes.get(&variable) {
            return Operand::Register(home);
        }
        let home = self.register();
        self.homes.insert(variable, home);
        Operand::Fresh(home)
    }

    fn occurs(&self, variable: VariableId, extent: &Range<usize>) -> bool {
        let positions = &self.positions[variable.0];
        let next = positions.partition_point(|&position| position < extent.start);
        positions.get(next).is_some_and(|position| extent.contains(position))
    }

    fn register(&mut self) -> Register {
        self.registers += 1;
        self.code.registers = self.code.registers.max(self.registers as usize);
        self.registers - 1
    }

    fn note(&mut self, mark: Note, variables: &[VariableId]) {
        if self.code.tracing {
            let values = variables.iter().map(|&variable| self.variable(variable)).collect();
            self.emit(Instruction::Note { mark, values });
        }
    }

    fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
    }
}

/// The variable of a quantified formula.
fn bound_by(formula: Term<'_>) -> Option<VariableId> {
    if let Node::Lambda(variable) = formula.child(0).label() { Some(*variable) } else { None }
}

fn variable_of(parameter: Cell) -> VariableId {
    VariableId(parameter.payload() as usize)
}

/// The occurrences of variables in a term.
fn variables(term: Term<'_>) -> impl Iterator<Item = VariableId> {
    term.nodes().filter_map(|node| match node.label() {
        Node::Variable(variable) => Some(*variable),
        _ => None,
    })
}

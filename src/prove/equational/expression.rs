//! First-order terms in which functions stand for relations. Equal terms have one number.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The most nodes of an expression that is worked on. It bounds the recursion over expressions.
pub const LARGEST: usize = 300;

/// An index into the sorts of the signature.
pub type SortId = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

/// The root of an expression. The order is the precedence of the path order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    /// A variable of the goal at hand, which is rigid.
    Variable(u32, SortId),
    /// A variable of a clause or of a lemma, which matching gives a value.
    Hole(u32, SortId),
    Constructor(usize),
    Function(usize),
}

pub type Arguments = SmallVec<[Expr; 4]>;
/// The two sides of an equation.
pub type Pair = (Expr, Expr);
/// The values of holes, by their numbers.
pub type Filling = SmallVec<[Option<Expr>; 8]>;

/// A conditional equation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Equation {
    pub conditions: Vec<Pair>,
    pub sides: Pair,
}

impl Equation {
    /// The sides of the conclusion, and then those of the conditions.
    pub fn expressions(&self) -> impl Iterator<Item = Expr> {
        [&self.sides].into_iter().chain(&self.conditions).flat_map(|it| [it.0, it.1])
    }

    pub fn map(&self, mut change: impl FnMut(Expr) -> Expr) -> Equation {
        let mut both = |it: &Pair| (change(it.0), change(it.1));
        Equation {
            sides: both(&self.sides),
            conditions: self.conditions.iter().map(both).collect(),
        }
    }
}

struct Node {
    op: Op,
    arguments: Arguments,
    size: usize,
}

#[derive(Default)]
pub struct Bank {
    nodes: Vec<Node>,
    numbers: FxHashMap<(Op, Arguments), Expr>,
}

impl Bank {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn make(&mut self, op: Op, arguments: Arguments) -> Expr {
        *self.numbers.entry((op, arguments)).or_insert_with_key(|(_, arguments)| {
            let sizes = arguments.iter().map(|it| self.nodes[it.0 as usize].size);
            let size = sizes.fold(1, usize::saturating_add);
            self.nodes.push(Node { op, arguments: arguments.clone(), size });
            Expr(self.nodes.len() as u32 - 1)
        })
    }

    pub fn leaf(&mut self, op: Op) -> Expr {
        self.make(op, Arguments::new())
    }

    pub fn op(&self, expr: Expr) -> Op {
        self.nodes[expr.0 as usize].op
    }

    pub fn arguments(&self, expr: Expr) -> Arguments {
        Arguments::from_slice(self.parts(expr))
    }

    pub fn parts(&self, expr: Expr) -> &[Expr] {
        &self.nodes[expr.0 as usize].arguments
    }

    pub fn size(&self, expr: Expr) -> usize {
        self.nodes[expr.0 as usize].size
    }

    pub fn is_call(&self, expr: Expr) -> bool {
        matches!(self.op(expr), Op::Function(_))
    }

    pub fn is_constructed(&self, expr: Expr) -> bool {
        matches!(self.op(expr), Op::Constructor(_))
    }

    pub fn is_variable(&self, expr: Expr) -> bool {
        matches!(self.op(expr), Op::Variable(..) | Op::Hole(..))
    }

    pub fn contains(&self, expr: Expr, part: Expr) -> bool {
        expr == part
            || self.size(expr) > self.size(part)
                && self.parts(expr).iter().any(|&it| self.contains(it, part))
    }

    /// The distinct subexpressions, in prefix order.
    pub fn within(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        let (mut pending, mut found) = (Vec::from_iter(roots), Vec::new());
        pending.reverse();
        while let Some(expr) = pending.pop() {
            if !found.contains(&expr) {
                found.push(expr);
                pending.extend(self.parts(expr).iter().rev());
            }
        }
        found
    }

    /// The distinct variables and holes, in the order of their first occurrence.
    pub fn variables(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        self.within(roots).into_iter().filter(|&it| self.is_variable(it)).collect()
    }

    /// Replaces the outermost subexpressions for which `image` gives something.
    pub fn map(&mut self, expr: Expr, image: &mut impl FnMut(Expr, Op) -> Option<Expr>) -> Expr {
        image(expr, self.op(expr)).unwrap_or_else(|| {
            let mut arguments = self.arguments(expr);
            arguments.iter_mut().for_each(|it| *it = self.map(*it, image));
            if arguments[..] == *self.parts(expr) {
                expr
            } else {
                self.make(self.op(expr), arguments)
            }
        })
    }

    pub fn replace(&mut self, expr: Expr, old: Expr, new: Expr) -> Expr {
        self.map(expr, &mut |it, _| (it == old).then_some(new))
    }

    /// A pattern with values for its holes. A hole without one stays.
    pub fn fill(&mut self, pattern: Expr, filling: &[Option<Expr>]) -> Expr {
        self.map(pattern, &mut |_, op| match op {
            Op::Hole(number, _) => *filling.get(number as usize)?,
            _ => None,
        })
    }

    /// Extends `filling` so that it makes `pattern` into `expr`. If it cannot, it may be changed.
    pub fn matches(&self, pattern: Expr, expr: Expr, filling: &mut Filling) -> bool {
        if let Op::Hole(number, _) = self.op(pattern) {
            return *filling[number as usize].get_or_insert(expr) == expr;
        }
        let mut pairs = self.parts(pattern).iter().zip(self.parts(expr));
        self.op(pattern) == self.op(expr) && pairs.all(|(&a, &b)| self.matches(a, b, filling))
    }

    /// The lexicographic path order. With `always`, it has to hold for all values of the holes.
    pub fn exceeds(&self, left: Expr, right: Expr, always: bool) -> bool {
        if left == right || always && self.is_variable(right) {
            return left != right && self.contains(left, right);
        }
        let (ours, theirs) = (self.parts(left), self.parts(right));
        let above = |all: &[Expr]| all.iter().all(|&it| self.exceeds(left, it, always));
        let inside =
            |any: &[Expr]| any.iter().any(|&it| it == right || self.exceeds(it, right, always));
        match self.op(left).cmp(&self.op(right)) {
            Ordering::Greater => above(theirs),
            Ordering::Less => inside(ours),
            Ordering::Equal => {
                let at = ours.iter().zip(theirs).take_while(|it| it.0 == it.1).count();
                if self.exceeds(ours[at], theirs[at], always) {
                    above(&theirs[at + 1..])
                } else {
                    inside(&ours[at + 1..])
                }
            }
        }
    }

    /// An equation with holes for its variables, numbered as they occur, and the variable of each hole.
    pub fn close(&mut self, equation: &Equation) -> (Equation, Vec<Expr>) {
        let variables = self.variables(equation.expressions());
        let holes: Vec<Expr> =
            (0..).zip(&variables).map(|(number, &it)| self.renamed(it, number, Op::Hole)).collect();
        let hole = &mut |expr, _| Some(holes[variables.iter().position(|&it| it == expr)?]);
        (equation.map(|it| self.map(it, hole)), variables)
    }

    /// The variable or hole with this number, of the sort of `variable`.
    pub fn renamed(&mut self, variable: Expr, number: u32, kind: fn(u32, SortId) -> Op) -> Expr {
        match self.op(variable) {
            Op::Variable(_, sort) | Op::Hole(_, sort) => self.leaf(kind(number, sort)),
            _ => variable,
        }
    }

    /// For each hole of a [closed](Self::close) equation, the variable with its number.
    pub fn opening(&mut self, equation: &Equation) -> Filling {
        let holes = self.variables(equation.expressions());
        (0..).zip(holes).map(|(number, it)| Some(self.renamed(it, number, Op::Variable))).collect()
    }
}

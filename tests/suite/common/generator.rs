//! Random well-typed specifications and goals beyond the first order: predicate arguments,
//! polymorphism, λ-terms, `nabla`, open goals, integers and built-ins.

use std::fmt;

use fastrand::Rng;
use linc::Session;

const SIGNATURE: &str =
    "Kind i type. Type a, b i. Type f i -> i. Type g i -> i -> i. Type lam (i -> i) -> i.\n";

#[derive(Clone, PartialEq)]
enum Type {
    Individual,
    Integer,
    Prop,
    /// The one type parameter of a predicate.
    Parameter,
    List(Box<Type>),
    Arrow(Box<Type>, Box<Type>),
}

use Type::{Arrow, Individual, Integer, List, Parameter, Prop};

fn arrow(from: Type, to: Type) -> Type {
    Arrow(from.into(), to.into())
}

impl Type {
    /// The types of the arguments, and that of the result.
    fn split(&self) -> (Vec<Type>, &Type) {
        let (mut arguments, mut result) = (Vec::new(), self);
        while let Arrow(from, to) = result {
            arguments.push((**from).clone());
            result = to;
        }
        (arguments, result)
    }

    fn holds(&self, part: &Type) -> bool {
        match self {
            List(element) => element.holds(part),
            Arrow(from, to) => from.holds(part) || to.holds(part),
            _ => self == part,
        }
    }

    fn at(&self, instance: &Type) -> Type {
        match self {
            Parameter => instance.clone(),
            List(element) => List(element.at(instance).into()),
            Arrow(from, to) => arrow(from.at(instance), to.at(instance)),
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Individual => write!(f, "i"),
            Integer => write!(f, "nat"),
            Prop => write!(f, "prop"),
            Parameter => write!(f, "A"),
            List(element) => write!(f, "(list {element})"),
            Arrow(from, to) => write!(f, "({from} -> {to})"),
        }
    }
}

/// A specification, and a source of goals for it.
pub struct Generator {
    rng: Rng,
    pub text: String,
    /// Whether it may use the built-ins that are outside the logic.
    pub non_logical: bool,
    predicates: Vec<(String, Type)>,
    /// How many of the last predicates are being defined.
    own: usize,
    scope: Vec<(String, Type)>,
    names: usize,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let member = arrow(Parameter, arrow(List(Parameter.into()), Prop));
        let mut generator = Generator {
            rng: Rng::with_seed(seed),
            text: SIGNATURE.to_owned(),
            non_logical: seed % 8 == 7,
            predicates: vec![("member".to_owned(), member)],
            own: 0,
            scope: Vec::new(),
            names: 0,
        };
        (0..generator.rng.usize(3..7)).for_each(|_| generator.block());
        generator
    }

    /// A goal, and the closed formula that says that it has no instance.
    pub fn goal(&mut self) -> (String, String) {
        self.scope = (0..self.rng.usize(..5).saturating_sub(2))
            .map(|it| (format!("X{it}"), Individual))
            .collect();
        let depth = self.rng.usize(..4);
        let goal = self.formula(depth);
        let binders: String = self.scope.iter().map(|it| format!("exists {}, ", it.0)).collect();
        let negation = format!("({binders}{goal}) -> false");
        (goal, negation)
    }

    /// Adds a block, unless it is refused as not stratified.
    fn block(&mut self) {
        let keyword = self.pick(&["", "inductive", "inductive", "coinductive"]);
        let first = self.predicates.len();
        self.own = self.pick(&[1, 1, 1, 2]);
        let mut declarations = Vec::new();
        for number in first..first + self.own {
            let ty = self.predicate_type();
            let keyword = if number > first && self.rng.bool() { "" } else { keyword };
            declarations.push(format!("{keyword} p{number} : {ty}"));
            self.predicates.push((format!("p{number}"), ty));
        }
        let mut clauses = Vec::new();
        for number in first..first + self.own {
            (0..self.rng.usize(1..4)).for_each(|_| clauses.push(self.clause(number)));
        }
        let text = format!(
            "{}Define {} by\n  {}.\n",
            self.text,
            declarations.join(", "),
            clauses.join(" ;\n  ")
        );
        match Session::new().load_str("generated", &text) {
            Ok(()) => self.text = text,
            Err(error) if error.message().contains("not stratified") => {
                self.predicates.truncate(first)
            }
            Err(error) => panic!("{error}\n{text}"),
        }
        self.own = 0;
    }

    fn predicate_type(&mut self) -> Type {
        let (property, operator) = (arrow(Individual, Prop), arrow(Prop, Prop));
        let arguments = match self.rng.usize(..21) {
            0 | 1 => vec![],
            2..=4 => vec![Individual],
            5 | 6 => vec![Individual, Individual],
            7 => vec![arrow(Individual, Individual), Individual],
            8 | 9 => vec![Prop],
            10 | 11 => vec![property, Individual],
            12 => vec![operator],
            13 => vec![arrow(operator, Prop)],
            14 => vec![arrow(property.clone(), property), Individual],
            15 => vec![arrow(Parameter, Prop), Parameter],
            16 => vec![arrow(Parameter, Prop), List(Parameter.into())],
            17 => vec![Integer],
            18 => vec![Integer, Integer],
            19 => vec![arrow(Integer, Prop), Integer],
            _ => vec![arrow(Parameter, Prop), Parameter, Parameter],
        };
        arguments.into_iter().rfold(Prop, |to, from| arrow(from, to))
    }

    fn clause(&mut self, number: usize) -> String {
        let (mut head, ty) = self.predicates[number].clone();
        self.scope.clear();
        for argument in ty.split().0 {
            head += &format!(" {}", self.pattern(&argument, 2));
        }
        match self.rng.usize(..4) {
            0 => head,
            depth => format!("{head} := {}", self.formula(depth - 1)),
        }
    }

    /// An argument of a head.
    fn pattern(&mut self, ty: &Type, depth: usize) -> String {
        let known: Vec<_> = self.scope.iter().filter(|it| it.1 == *ty).cloned().collect();
        match (ty, self.rng.usize(..8)) {
            (_, 0 | 1) if !known.is_empty() => self.pick(&known).0,
            (Individual, 2 | 3) => self.pick(&["a", "b"]).to_owned(),
            (Integer, 2 | 3) => self.numeral(),
            (Individual, 4) if depth > 0 => format!("(f {})", self.pattern(ty, depth - 1)),
            (Individual, 5) if self.rng.bool() => {
                format!("(lam {})", self.pattern(&arrow(Individual, Individual), 0))
            }
            (List(_), 2) => "nil".to_owned(),
            (List(_), 3) => "[]".to_owned(),
            (List(element), 7) => format!("[{}]", self.pattern(element, 0)),
            (List(element), 4..=6) if depth > 0 => {
                format!("({} :: {})", self.pattern(element, 0), self.pattern(ty, 0))
            }
            _ => self.declare("V", ty),
        }
    }

    fn declare(&mut self, stem: &str, ty: &Type) -> String {
        self.names += 1;
        let name = format!("{stem}{}", self.names);
        self.scope.push((name.clone(), ty.clone()));
        name
    }

    fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.rng.usize(..all.len())].clone()
    }

    fn formula(&mut self, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else { return self.atom(1) };
        match self.rng.usize(..18) {
            0..=2 => format!("({} /\\ {})", self.formula(inner), self.formula(inner)),
            3 | 4 => format!("({} \\/ {})", self.formula(inner), self.formula(inner)),
            5 | 6 => format!("({} -> {})", self.formula(inner), self.formula(inner)),
            7 => match self.formula(inner) {
                formula if formula.len() % 3 == 0 => format!("(not {formula})"),
                formula if formula.len() % 3 == 1 => format!("(¬ {formula})"),
                formula => format!("({formula} -> false)"),
            },
            8..=11 => {
                let quantifier = self.pick(&["exists", "exists", "forall", "nabla"]);
                let ty =
                    self.pick(&[Individual, Individual, Individual, arrow(Individual, Individual)]);
                let (name, body) = (self.declare("x", &ty), self.formula(inner));
                self.scope.pop();
                format!("({quantifier} ({name} : {ty}), {body})")
            }
            12 if self.non_logical => {
                let (control, count) =
                    self.pick(&[("_not", 1), ("_cut", 1), ("_distinct", 1), ("_if", 3)]);
                let goals: Vec<_> = (0..count).map(|_| self.formula(inner)).collect();
                format!("({control} {})", goals.join(" "))
            }
            16 | 17 => self.over_integers(inner),
            _ => self.atom(2),
        }
    }

    fn atom(&mut self, depth: usize) -> String {
        loop {
            let atom = match self.rng.usize(..27) {
                0 => Some(self.pick(&["true", "false"]).to_owned()),
                1..=4 => {
                    let ty = self.instance();
                    let sign = self.pick(&[" = ", " = ", " = ", " = ", " \\= ", " ≠ "]);
                    self.application("", &[ty.clone(), ty], depth, sign)
                }
                5 => self.builtin(),
                6..=12 => self.variable(&Prop, depth),
                24..=26 => Some(self.comparison()),
                _ if depth > 0 => self.call(&Prop, depth),
                _ => None,
            };
            if let Some(atom) = atom {
                return atom;
            }
        }
    }

    /// A quantifier over integers, whose guard comes before or after the formula that it guards.
    fn over_integers(&mut self, depth: usize) -> String {
        let [low, high] = [(); 2].map(|()| self.expression(0));
        let (value, name) = (self.expression(1), self.declare("x", &Integer));
        let guard =
            self.pick(&[format!("between {low} {high} {name}"), format!("{name} #= {value}")]);
        let body = self.formula(depth);
        self.scope.pop();
        match self.rng.usize(..3) {
            0 => format!("(forall {name}, {guard} -> {body})"),
            1 => format!("(exists {name}, {guard} /\\ {body})"),
            _ => format!("(exists {name}, {body} /\\ {guard})"),
        }
    }

    fn comparison(&mut self) -> String {
        let relation = self.pick(&["#=", "#=", "#\\=", "#<", "#=<", "#>", "#>="]);
        let depth = self.rng.usize(..3);
        format!("({} {relation} {})", self.expression(depth / 2), self.expression(depth))
    }

    fn expression(&mut self, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else {
            return self.term(&Integer, 0).unwrap();
        };
        let operator = self.pick(&["+", "+", "-", "-", "*", "div", "mod"]);
        format!("({} {operator} {})", self.expression(inner), self.expression(inner))
    }

    fn numeral(&mut self) -> String {
        self.pick(&["0", "1", "1", "2", "2", "3", "(-1)"]).to_owned()
    }

    fn builtin(&mut self) -> Option<String> {
        let (x, y) = (self.term(&Individual, 1)?, self.term(&Individual, 1)?);
        Some(match self.rng.usize(..if self.non_logical { 6 } else { 3 }) {
            0 => format!("(print {x})"),
            1 => "(printstr \"s\")".to_owned(),
            2 => "(exists text, printstr text)".to_owned(),
            3 => format!("(_rigid {x})"),
            4 => format!("(_eqvt {x} {y})"),
            _ => format!("(_abstract {x} lam {y})"),
        })
    }

    /// A type for a parameter, or for an equation.
    fn instance(&mut self) -> Type {
        match self.rng.usize(..16) {
            0 => Prop,
            1 => List(Individual.into()),
            2 => arrow(Individual, Individual),
            5 => Integer,
            3 | 4 if self.scope.iter().any(|it| it.1 == Parameter) => Parameter,
            _ => Individual,
        }
    }

    /// `head` with arguments of these types, if there are any.
    fn application(
        &mut self,
        head: &str,
        types: &[Type],
        depth: usize,
        between: &str,
    ) -> Option<String> {
        let inner = depth.saturating_sub(1);
        let arguments: Vec<_> =
            types.iter().map(|ty| self.term(ty, inner)).collect::<Option<_>>()?;
        Some(if arguments.is_empty() {
            head.to_owned()
        } else {
            format!("({head} {})", arguments.join(between))
        })
    }

    /// A head of this type, applied to as many arguments as leave a term of the `wanted` one.
    fn applied(&mut self, head: &str, ty: &Type, wanted: &Type, depth: usize) -> Option<String> {
        let (mut arguments, mut rest) = (Vec::new(), ty);
        while rest != wanted {
            let Arrow(from, to) = rest else { return None };
            arguments.push((**from).clone());
            rest = to;
        }
        (depth > 0 || arguments.is_empty())
            .then(|| self.application(head, &arguments, depth, " "))?
    }

    fn variable(&mut self, wanted: &Type, depth: usize) -> Option<String> {
        let mut scope = self.scope.clone();
        self.rng.shuffle(&mut scope);
        scope.iter().find_map(|(name, ty)| self.applied(name, ty, wanted, depth))
    }

    fn call(&mut self, wanted: &Type, depth: usize) -> Option<String> {
        let count = self.predicates.len();
        let first = if self.own > 0 && self.rng.usize(..4) == 0 { count - self.own } else { 0 };
        let (name, mut ty) = self.predicates[self.rng.usize(first..count)].clone();
        if ty.holds(&Parameter) {
            let instance = if self.rng.usize(..8) == 0 { Prop } else { self.instance() };
            ty = ty.at(&instance);
        }
        self.applied(&name, &ty, wanted, depth)
    }

    fn term(&mut self, ty: &Type, depth: usize) -> Option<String> {
        if (*ty == Parameter || self.rng.usize(..5) < 3)
            && let Some(term) = self.variable(ty, depth)
        {
            return Some(term);
        }
        match (ty, self.rng.usize(..8)) {
            (Parameter, _) => None,
            (Integer, _) => Some(self.numeral()),
            (Prop, 0..=2) => self.call(ty, depth).or_else(|| Some(self.atom(depth))),
            (Prop, 3) if depth > 0 => Some(self.formula(1)),
            (Prop, _) => Some(self.atom(depth)),
            (Individual, 0 | 1) => self.application("f", &[Individual], depth, " "),
            (Individual, 2) if depth > 0 => {
                self.application("g", &[Individual, Individual], depth, " ")
            }
            (Individual, 3) if depth > 0 => {
                self.application("lam", &[arrow(Individual, Individual)], depth, " ")
            }
            (Individual, _) => Some(self.pick(&["a", "b"]).to_owned()),
            (List(_), 0 | 1) => Some("nil".to_owned()),
            (List(element), length @ 2..=4) => {
                let elements = (2..length).map(|_| self.term(element, depth.saturating_sub(1)));
                Some(format!("[{}]", elements.collect::<Option<Vec<_>>>()?.join(", ")))
            }
            (Arrow(from, to), 7) if **from == Prop && **to == Prop => Some("not".to_owned()),
            (List(element), _) => {
                self.application("", &[(**element).clone(), ty.clone()], depth, " :: ")
            }
            (Arrow(from, to), choice) => {
                let short = (choice < 3).then(|| self.call(ty, depth)).flatten();
                short.or_else(|| {
                    // The body of a predicate may call its argument once more than the depth allows.
                    let more = usize::from(depth == 0 && from.holds(&Prop));
                    let (name, body) = (self.declare("y", from), self.term(to, depth + more));
                    self.scope.pop();
                    Some(format!("({name}\\ {})", body?))
                })
            }
        }
    }
}

//! The specification as the kernel sees it, in a text for other checkers. `docs/certificates.md` has the
//! grammar.

use std::fmt::Write;

use super::Session;
use crate::derivation::{Head, Importer, Label, Term, Ty};
use crate::kernel::{Clause, Kernel};
use crate::spec::{Builtin, Flavour, KindId, Literal, Spec, Symbol, Theorem, TypeNode};
use crate::syntax::{Diagnostic, Fault};

/// The most bytes of one term or type. With shared parts it can be far longer than its source.
const LONGEST: usize = 1 << 28;

impl Session {
    /// The kinds, constants, definitions and theorems, with their types written out and without any
    /// notation, as `linc export` prints them.
    pub fn export_definitions(&self) -> Result<String, Diagnostic> {
        let spec = &self.spec;
        let text = "(linc-export 1)\n".to_owned();
        let mut export = Export { spec, kernel: Kernel::new(spec), text };
        for (number, kind) in spec.kinds().iter().enumerate() {
            _ = writeln!(export.text, "(kind {} {})", kind_name(spec, KindId(number)), kind.arity);
        }
        let mut symbols = (0..spec.declarations().len() as u32).map(Symbol);
        let done = symbols.try_for_each(|it| export.symbol(it));
        done.and_then(|()| spec.theorems().iter().try_for_each(|it| export.theorem(it)))
            .ok_or_else(|| {
                Diagnostic::new(Fault::Limit, "a term is too large to be written out")
            })?;
        Ok(export.text)
    }
}

/// A name in quotes. One of the prelude that has been declared again begins with `P@`.
fn quoted(name: &str, is_current: bool) -> String {
    Literal::Text(format!("{}{name}", if is_current { "" } else { "P@" }).into()).to_string()
}

fn kind_name(spec: &Spec, kind: KindId) -> String {
    let name = &spec.kinds()[kind.0].name;
    quoted(name, spec.lookup_kind(name) == Some(kind))
}

fn name(spec: &Spec, symbol: Symbol) -> String {
    quoted(&spec[symbol].name, spec.lookup(&spec[symbol].name) == Some(symbol))
}

enum Piece {
    Text(&'static str),
    Type(Ty),
    Term(Term),
}

struct Export<'a> {
    spec: &'a Spec,
    kernel: Kernel<'a>,
    text: String,
}

impl Export<'_> {
    fn symbol(&mut self, symbol: Symbol) -> Option<()> {
        let (spec, builtin) = (self.spec, Builtin::of(symbol));
        if builtin.is_some_and(|it| it.prints() || matches!(it, Builtin::Tuple | Builtin::Digits)) {
            return Some(());
        }
        let word = if builtin.is_some() { "builtin" } else { "constant" };
        let word = if spec[symbol].definition.is_some() { "predicate" } else { word };
        _ = write!(self.text, "({word} {}", name(spec, symbol));
        let ty = self.kernel.typing.declared(symbol).ty;
        self.write([Piece::Type(ty), Piece::Text(")\n")])?;
        match &spec[symbol].definition {
            Some(definition) if spec.block(symbol).last() == Some(symbol) => {
                let flavour = |it: Symbol| match spec[it].definition.as_ref().map(|it| it.flavour())
                {
                    Some(Flavour::Coinductive) => "coinductive",
                    _ => "inductive",
                };
                let nested = definition.priority.is_some();
                let member = |it| match nested {
                    true => format!("({} {})", flavour(it), name(spec, it)),
                    false => name(spec, it),
                };
                let members: Vec<_> = spec.block(symbol).map(member).collect();
                let word = if nested { "nested" } else { flavour(symbol) };
                _ = writeln!(self.text, "({word} {})", members.join(" "));
                spec.block(symbol).try_for_each(|it| self.clauses(it))
            }
            _ => Some(()),
        }
    }

    fn clauses(&mut self, predicate: Symbol) -> Option<()> {
        let (spec, own) = (self.spec, self.kernel.typing.own_parameters(predicate));
        let arguments = vec![Term::atom(Head::hole()); spec[predicate].ty.arity()];
        if self.kernel.any_clauses(&Term::new(Head::Predicate(predicate), arguments)).is_err() {
            _ = writeln!(self.text, "(refused {})", name(spec, predicate));
            return Some(());
        }
        let clauses = spec[predicate].definition.iter().flat_map(|it| it.all_clauses());
        for (index, clause) in clauses.enumerate() {
            let Clause { types, arguments, body, .. } =
                Clause::import(&mut self.kernel.typing, (predicate, index, &clause), &own).ok()?;
            _ = write!(self.text, "(clause {} (variables", name(spec, predicate));
            let variables = types.into_iter().map(Piece::Type).chain([Piece::Text(") (head")]);
            let head = arguments.into_iter().map(Piece::Term).chain([Piece::Text(")")]);
            self.write(variables.chain(head).chain([Piece::Term(body), Piece::Text(")\n")]))?;
        }
        Some(())
    }

    fn theorem(&mut self, theorem: &Theorem) -> Option<()> {
        let types = &mut self.kernel.typing.types;
        let importer = Importer::typed(self.spec, &theorem.statement, types, |_, it| Some(it))?;
        _ = write!(self.text, "(theorem {}", quoted(&theorem.name, true));
        self.write([Piece::Term(importer.closure(Builtin::Forall)), Piece::Text(")\n")])
    }

    /// Writes each type and term after a space.
    fn write(&mut self, pieces: impl IntoIterator<Item = Piece>) -> Option<()> {
        let (mut pending, end) = (Vec::from_iter(pieces), self.text.len() + LONGEST);
        pending.reverse();
        while let Some(piece) = pending.pop() {
            let (opening, parts) = match piece {
                _ if self.text.len() > end => return None,
                Piece::Text(text) => {
                    self.text.push_str(text);
                    continue;
                }
                Piece::Type(ty) => self.split_type(ty),
                Piece::Term(term) => self.split_term(&term)?,
            };
            _ = write!(self.text, " ({opening}");
            pending.push(Piece::Text(")"));
            pending.extend(parts.into_iter().rev());
        }
        Some(())
    }

    fn split_type(&self, ty: Ty) -> (String, Vec<Piece>) {
        let (label, parts) = self.kernel.typing.types.shape(ty);
        let opening = match label {
            Label::Node(TypeNode::Named(kind)) => kind_name(self.spec, kind),
            Label::Node(TypeNode::Arrow) => "arrow".to_owned(),
            Label::Node(TypeNode::Tuple) => "product".to_owned(),
            Label::Node(TypeNode::Parameter(number)) => format!("parameter {}", number + 1),
            Label::Hidden { predicate, clause, number } => {
                format!("hidden {} {} {}", name(self.spec, predicate), clause + 1, number + 1)
            }
            Label::Opaque(_) => unreachable!("only inference makes an opaque type"),
        };
        (opening, parts.iter().copied().map(Piece::Type).collect())
    }

    fn split_term(&mut self, term: &Term) -> Option<(String, Vec<Piece>)> {
        let mut pieces = Vec::new();
        let opening = match *term.head() {
            Head::Lambda(_) => "lambda".to_owned(),
            Head::Bound(index) => format!("variable {index}"),
            Head::Literal(ref literal) => format!("literal {literal}"),
            Head::Constant(symbol) if symbol == Builtin::Tuple.symbol() => "tuple".to_owned(),
            Head::Constant(symbol) | Head::Predicate(symbol) => {
                let count = self.kernel.typing.declared(symbol).parameters;
                let values = self.kernel.typing.types.unpack(term.ty(), count).unwrap_or_default();
                if !values.is_empty() {
                    pieces.push(Piece::Text(" (at"));
                    pieces.extend(values.into_iter().map(Piece::Type).chain([Piece::Text(")")]));
                }
                name(self.spec, symbol)
            }
            _ => return None,
        };
        pieces.extend(term.parts().iter().cloned().map(Piece::Term));
        Some((opening, pieces))
    }
}

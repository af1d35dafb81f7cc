//! What a type error at the head of an application says about the way it is written.

use crate::spec::{Builtin, Spec, Symbol, TypeNode};
use crate::syntax::ast::{Expr, Form};
use crate::syntax::{Cause, Fault, Flaw};

/// The most constants that a message lists.
const EXAMPLES: usize = 4;

impl Spec {
    /// A better flaw for `head` applied to `arguments`, where a type with the root `expected` is
    /// wanted. `symbol` is what the head stands for, unless it is a variable or a literal.
    pub(in crate::spec) fn misapplied(
        &self,
        flaw: Flaw,
        (head, symbol): (&Expr<'_>, Option<Symbol>),
        arguments: &[&Expr<'_>],
        expected: Option<TypeNode>,
    ) -> Flaw {
        if flaw.fault != Fault::Input || flaw.cause != Cause::Other {
            return flaw;
        }
        match (head.form, symbol, arguments) {
            (Form::Tuple(_), ..) if expected == Some(TypeNode::PROP) => {
                flaw.advise("`,` builds a tuple, so write `/\\` for a conjunction")
            }
            (_, Some(symbol), [Expr { form: Form::Lambda(..), .. }, _])
                if symbol == Builtin::Equal.symbol() && expected == Some(TypeNode::Arrow) =>
            {
                flaw.advise("`\\` binds tighter than `=`, so write `x\\ (s = t)`")
            }
            (Form::Name(_), Some(symbol), _) => self.miscounted(flaw, symbol, arguments, expected),
            (_, None, [Expr { form: Form::Number(digits), .. }]) if digits.starts_with('-') => flaw
                .advise(format!(
                    "write `- {}` with a space to subtract, inside a comparison such as `#=`",
                    &digits[1..]
                )),
            (Form::Number(_) | Form::Text(_), _, []) => self.with_examples(flaw, expected),
            _ => flaw,
        }
    }

    fn miscounted(
        &self,
        flaw: Flaw,
        symbol: Symbol,
        arguments: &[&Expr<'_>],
        expected: Option<TypeNode>,
    ) -> Flaw {
        let (name, ty) = (&self[symbol].name, &self[symbol].ty);
        let (arity, given) = (ty.arity(), arguments.len());
        let is_open = matches!(ty.target().label(), TypeNode::Parameter(_));
        if is_open || given == arity || given < arity && expected == Some(TypeNode::Arrow) {
            return flaw;
        }
        let (plural, written) = (if arity == 1 { "" } else { "s" }, self.show_type(ty));
        let message = format!(
            "expected {arity} argument{plural} after `{name}`, found {given}; its type is `{written}`"
        );
        let flaw = Flaw::input(flaw.span, message);
        let symbol_of = |argument: &&Expr<'_>| match argument.form {
            Form::Name(name) => self.lookup(name).map(|it| &self[it]),
            _ => None,
        };
        let extra = arguments.get(arity).and_then(symbol_of).filter(|it| it.ty.is_predicate());
        match (extra, arguments.iter().filter_map(symbol_of).find(|it| it.ty.arity() > 0)) {
            _ if given < arity => flaw,
            (Some(next), _) => flaw.advise(format!(
                "write `/\\` before `{}`, or `;` if it begins a clause",
                next.name
            )),
            (_, Some(inner)) => flaw.advise(format!("write `({} …)` in parentheses", inner.name)),
            (None, None) if arity == 0 => {
                flaw.advise("write `,` between the elements of a list or a tuple")
            }
            (None, None) if *ty.root().child(0).label() == TypeNode::Tuple => {
                flaw.advise(format!("write `{name} (A, B)` for a tuple"))
            }
            (None, None) => flaw,
        }
    }

    /// Names some constants of the type that was expected.
    fn with_examples(&self, flaw: Flaw, expected: Option<TypeNode>) -> Flaw {
        let constants =
            self.symbols[Builtin::ALL.len()..].iter().filter(|it| it.definition.is_none());
        let fitting =
            constants.filter(|it| Some(*it.ty.root().label()) == expected && it.ty.arity() == 0);
        let names: Vec<&str> = fitting.take(EXAMPLES).map(|it| &*it.name).collect();
        match names.is_empty() {
            true => flaw,
            false => {
                flaw.advise(format!("write a term of that type, such as `{}`", names.join("`, `")))
            }
        }
    }
}

//! The connectives and the built-in predicates: the symbols that every specification begins with.

use super::{Symbol, Traits};
use crate::syntax::ast::{Connective, Quantifier};

macro_rules! builtins {
    ($($variant:ident $name:literal $ty:literal $traits:ident;)*) => {
        /// A symbol with a fixed meaning. Its number is its [`Symbol`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin { $($variant),* }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),*];

            /// The name, the type as a user would write it, and the traits.
            pub(super) fn description(self) -> (&'static str, &'static str, Traits) {
                match self { $(Builtin::$variant => ($name, $ty, Traits::$traits)),* }
            }
        }
    };
}

builtins! {
    True "true" "prop" NONE;
    False "false" "prop" NONE;
    And "/\\" "prop -> prop -> prop" NONE;
    Or "\\/" "prop -> prop -> prop" NONE;
    Implies "->" "prop -> prop -> prop" NEGATIVE;
    Equal "=" "A -> A -> prop" NONE;
    Forall "forall" "(A -> prop) -> prop" NEGATIVE;
    Exists "exists" "(A -> prop) -> prop" NONE;
    Nabla "nabla" "(A -> prop) -> prop" NONE;
    // Tuples of every length share this constructor; each is typed where it stands.
    Tuple "," "A" NONE;
    Not "_not" "prop -> prop" IMPURE;
    If "_if" "prop -> prop -> prop -> prop" IMPURE;
    Cut "_cut" "prop -> prop" ORDERED;
    Distinct "_distinct" "prop -> prop" ORDERED;
    Rigid "_rigid" "A -> prop" IMPURE;
    Abstract "_abstract" "A -> ((B -> A) -> A) -> A -> prop" IMPURE;
    Equivariant "_eqvt" "A -> A -> prop" IMPURE;
    Abort "_abort" "prop" IMPURE;
    Print "print" "A -> prop" ORDERED;
    PrintLine "println" "A -> prop" ORDERED;
    PrintString "printstr" "string -> prop" ORDERED;
    Read "read" "A -> prop" ORDERED;
    FilePrint "fprint" "string -> A -> prop" ORDERED;
    FilePrintLine "fprintln" "string -> A -> prop" ORDERED;
    FilePrintString "fprintstr" "string -> string -> prop" ORDERED;
    FileRead "fread" "string -> A -> prop" ORDERED;
    OpenInput "fopen_in" "string -> prop" ORDERED;
    CloseInput "fclose_in" "string -> prop" ORDERED;
    OpenOutput "fopen_out" "string -> prop" ORDERED;
    CloseOutput "fclose_out" "string -> prop" ORDERED;
    Same "#=" "nat -> nat -> prop" NONE;
    Different "#\\=" "nat -> nat -> prop" NONE;
    Less "#<" "nat -> nat -> prop" NONE;
    AtMost "#=<" "nat -> nat -> prop" NONE;
    Greater "#>" "nat -> nat -> prop" NONE;
    AtLeast "#>=" "nat -> nat -> prop" NONE;
    // The operators are written without their `#`, and stand only below a comparison or each other.
    Add "#+" "nat -> nat -> nat" NONE;
    Subtract "#-" "nat -> nat -> nat" NONE;
    Multiply "#*" "nat -> nat -> nat" NONE;
    Divide "#div" "nat -> nat -> nat" NONE;
    Modulo "#mod" "nat -> nat -> nat" NONE;
    // The engine's constructor of large integers. It cannot be written.
    Digits "#digits" "nat -> nat -> nat -> nat" NONE;
}

impl Builtin {
    pub const fn symbol(self) -> Symbol {
        Symbol(self as u32)
    }

    pub fn of(symbol: Symbol) -> Option<Builtin> {
        Builtin::ALL.get(symbol.index()).copied()
    }

    /// Whether the built-in only writes, and so means `true`.
    pub fn prints(self) -> bool {
        use Builtin::{CloseOutput, FilePrint, FilePrintLine, FilePrintString, OpenOutput};
        use Builtin::{Print, PrintLine, PrintString};
        matches!(self, Print | PrintLine | PrintString)
            || matches!(
                self,
                FilePrint | FilePrintLine | FilePrintString | OpenOutput | CloseOutput
            )
    }

    /// Whether the built-in is a comparison of integers.
    pub fn is_comparison(self) -> bool {
        use Builtin::{AtLeast, AtMost, Different, Greater, Less, Same};
        matches!(self, Same | Different | Less | AtMost | Greater | AtLeast)
    }

    /// Whether the built-in is an operator of arithmetic.
    pub fn is_operator(self) -> bool {
        use Builtin::{Add, Divide, Modulo, Multiply, Subtract};
        matches!(self, Add | Subtract | Multiply | Divide | Modulo)
    }

    /// Whether the built-in has no meaning in the logic.
    pub fn is_non_logical(self) -> bool {
        self.description().2.has(Traits::IMPURE) && !self.prints()
    }

    /// Whether the built-in is a connective, arithmetic, or the constructor of tuples. There is no way to write
    /// these without their arguments, so η-reduction leaves them alone.
    pub fn is_notation(self) -> bool {
        !self.description().2.has(Traits::IMPURE)
    }

    /// Whether the built-in unifies or compares its arguments.
    pub fn compares(self) -> bool {
        use Builtin::{Abstract, Equal, Equivariant, FileRead, Read};
        matches!(self, Equal | Abstract | Equivariant | Read | FileRead)
    }

    /// Whether the arguments are goals to run, and not data to look at.
    pub fn runs_arguments(self) -> bool {
        use Builtin::{And, Cut, Distinct, Exists, Forall, If, Implies, Nabla, Not, Or};
        matches!(self, And | Or | Implies | Forall | Exists | Nabla | Not | If | Cut | Distinct)
    }
}

impl From<Connective> for Builtin {
    fn from(connective: Connective) -> Builtin {
        match connective {
            Connective::Implies => Builtin::Implies,
            Connective::Or => Builtin::Or,
            Connective::And => Builtin::And,
            Connective::Equal => Builtin::Equal,
        }
    }
}

impl From<Quantifier> for Builtin {
    fn from(quantifier: Quantifier) -> Builtin {
        match quantifier {
            Quantifier::Forall => Builtin::Forall,
            Quantifier::Exists => Builtin::Exists,
            Quantifier::Nabla => Builtin::Nabla,
        }
    }
}

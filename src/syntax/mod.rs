//! From bytes to syntax trees with spans, and the diagnostics that point back at the bytes.

mod abella;
mod arithmetic;
pub(crate) mod ast;
pub(crate) mod aut;
mod diagnostic;
mod expression;
mod lexer;
mod meta;
mod parser;
mod source;

pub(crate) use abella::needs_object_types;
pub(crate) use diagnostic::{Cause, Flaw, nearest};
pub use diagnostic::{Diagnostic, Fault};
pub(crate) use expression::Precedence;
pub(crate) use lexer::{Lexer, Token, is_blank, is_infix, sentence_length};
pub(crate) use meta::META_COMMANDS;
pub(crate) use parser::Parser;
pub use source::Location;
pub(crate) use source::{Source, Span, unreadable};

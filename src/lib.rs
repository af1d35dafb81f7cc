//! x
mod spec;
mod syntax;
